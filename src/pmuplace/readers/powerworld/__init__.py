"""PowerWorld cases: auxiliary text files, and binary ones."""

from pmuplace.readers.grid import Grid
from pmuplace.readers.text import Source

BINARY_START = (15000).to_bytes(8, "little")


def read_powerworld(source: Source) -> Grid:
    """A binary or an auxiliary file, whichever it is."""
    from pmuplace.readers.powerworld.auxiliary import read_auxiliary
    from pmuplace.readers.powerworld.binary import read_binary

    if source.data.startswith(BINARY_START) or b"\0" * 8 in source.data[:32]:
        return read_binary(source.data)
    return read_auxiliary(source.text)
