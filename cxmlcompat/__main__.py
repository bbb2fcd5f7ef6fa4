"""`python -m cxmlcompat` is the `cxmlcompat` command."""

from cxmlcompat._tools.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
