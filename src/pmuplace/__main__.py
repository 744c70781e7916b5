"""The entry point of the command, and of `python -m pmuplace`."""

import gc
import sys


def main() -> None:
    # Imports and readers make many lasting objects, which the collector would scan over and over.
    gc.set_threshold(100_000)
    try:
        from pmuplace import cli
        from pmuplace.base.streams import prepare_streams

        prepare_streams()
        cli.main()
    except KeyboardInterrupt:  # while the modules load; after that, each command sees to it
        sys.exit(130)
    finally:
        gc.freeze()  # and once more at exit


if __name__ == "__main__":
    main()
