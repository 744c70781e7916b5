"""Grids from Python objects."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import Any

from pmuplace.errors import InputError
from pmuplace.readers.grid import Grid
from pmuplace.readers.names import numbered, value_name


def grid_from_edges(edges: Iterable[Any], buses: Iterable[Any], name: str) -> Grid:
    """One line for each pair in `edges`. `buses` may add some that have none."""
    if isinstance(edges, str | bytes) or not isinstance(edges, Iterable):
        raise InputError(f"the edges are a list of pairs of buses, not {type(edges).__name__}.")
    if isinstance(buses, str) or not isinstance(buses, Iterable):
        buses = [buses]
    lone = [value_name(bus) for bus in buses]
    names, nodes = numbered(chain(lone, map(value_name, _ends(edges))))
    if not names:
        raise InputError("there are no edges and no buses.")
    if "" in names:
        at = int((nodes == names.index("")).argmax()) - len(lone)
        raise InputError(f"edge {at // 2 + 1} lacks a bus." if at >= 0 else "a bus has no name.")
    grid = Grid.plain(names, nodes[len(lone) :].reshape(-1, 2))
    grid.name, grid.format, grid.keeps_lone_buses = name, "edges", True
    return grid


def _ends(edges: Iterable[Any]) -> Iterator[Any]:
    for position, edge in enumerate(edges, 1):
        try:
            near, far, *rest = edge
        except (TypeError, ValueError):
            rest = [None]
        # A third item may be networkx's dictionary of attributes, but never a third bus.
        if isinstance(edge, str) or (rest and not isinstance(rest[0], Mapping)):
            raise InputError(f"edge {position} is not a pair of buses: {edge!r:.60}.")
        yield near
        yield far
