"""`python -m hslcompat` is the `hslcompat` command."""

from hslcompat._tools.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
