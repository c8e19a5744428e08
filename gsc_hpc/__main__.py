"""`python -m gsc_hpc` is the command `gsc`."""

from gsc_hpc.cli import main

if __name__ == "__main__":
    main()
