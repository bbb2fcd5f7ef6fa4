"""The commands that check an implementation or a port: `conform`, `compare` and `replay`."""
