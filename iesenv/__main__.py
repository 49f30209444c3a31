"""`python -m iesenv` is the `iesenv` command."""

from iesenv.cli import main

if __name__ == "__main__":
    main()
