"""Make `python -m lafbf` the same as the `lafbf` command."""

from ._cli import main

if __name__ == "__main__":
    raise SystemExit(main())
