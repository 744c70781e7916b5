"""`read`: from whatever holds a grid to a network."""

import os
from typing import Any

from pmuplace.network.model import Network
from pmuplace.network.rules import build_network
from pmuplace.readers.builtin import BUILT_IN, read_built_in
from pmuplace.readers.matpower import read_m
from pmuplace.readers.tables.grids import grid_from_tables
from pmuplace.readers.tables.sheets import read_tables
from pmuplace.readers.text import Source, located


def read(
    source: Any,
    *,
    format: str | None = None,
    columns: tuple[str | int, str | int] | None = None,
    bus_table: Any = None,
) -> Network:
    """The network in a file, a built-in feeder or a list of edges."""
    if isinstance(source, Network):
        return source
    if not isinstance(source, str | os.PathLike):
        return Network.from_edges(source)
    if source in BUILT_IN:
        return build_network(read_built_in(str(source)))
    file = Source(source)
    with located(source):
        if file.path.suffix == ".m":
            grid = read_m(file)
        else:
            grid = grid_from_tables(read_tables(file), format, columns)
        grid.name = file.path.stem
        return build_network(grid)
