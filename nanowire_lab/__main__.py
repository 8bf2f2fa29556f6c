"""`python -m nanowire_lab` is the `nanowire-lab` command."""

from nanowire_lab.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
