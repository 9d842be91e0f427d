"""`python -m gravpso` is the command."""

from gravpso.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
