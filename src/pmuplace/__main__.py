"""The entry point of the command, and of `python -m pmuplace`."""

import sys


def main() -> None:
    try:
        from pmuplace import cli

        cli.main()
    except KeyboardInterrupt:  # while the modules load; after that, each command sees to it
        sys.exit(130)


if __name__ == "__main__":
    main()
