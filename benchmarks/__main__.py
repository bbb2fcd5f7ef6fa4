"""`python -m benchmarks` runs every benchmark, each in a process of its own, with these options."""

import subprocess
import sys
from pathlib import Path


def main() -> int:
    failed = []
    for path in sorted(Path(__file__).parent.glob("[a-z]*.py")):
        if 'if __name__ == "__main__":' in path.read_text():
            print(f"== {path.stem}", flush=True)
            command = [sys.executable, "-m", f"benchmarks.{path.stem}", *sys.argv[1:]]
            if subprocess.run(command).returncode:
                failed.append(path.stem)
    if failed:
        print(f"failed: {', '.join(failed)}", file=sys.stderr)
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
