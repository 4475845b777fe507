"""`python -m vsim` is the `vsim` command."""

from vsim.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
