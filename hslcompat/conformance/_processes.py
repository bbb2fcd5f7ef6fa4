"""Telling how a process that ran a probe came to its end."""

import signal


def describe_end(status: int, errors: bytes) -> str:
    """Finish a sentence whose subject is the routine that was running. `errors` is its stderr."""
    if status < 0:
        return f"crashed: {signal.strsignal(-status)}"
    lines = [line.strip() for line in errors.decode(errors="replace").splitlines()]
    last = [line for line in lines if line and not line.startswith(("#", "at ", "Error term"))][-1:]
    return ": ".join([f"stopped the program with exit code {status}", *last])
