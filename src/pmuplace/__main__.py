"""`python -m pmuplace`."""

from pmuplace.cli import main

if __name__ == "__main__":
    main()
