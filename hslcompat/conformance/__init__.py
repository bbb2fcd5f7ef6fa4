"""What the four libraries are known to do, as facts that can be checked on any implementation."""

__all__: list[str] = []
