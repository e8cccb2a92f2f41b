"""`python -m gapbs_framework` is the `gapbs` command."""

from gapbs_framework._cli import main

if __name__ == "__main__":
    raise SystemExit(main())
