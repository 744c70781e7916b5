"""Grids from Python objects."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from pmuplace.base.arrays import Ints
from pmuplace.errors import InputError
from pmuplace.readers.builder import GridBuilder
from pmuplace.readers.grid import Grid
from pmuplace.readers.names import numbered, value_name
from pmuplace.readers.record import expecting


def grid_from_edges(edges: Iterable[Any], buses: Iterable[Any], name: str) -> Grid:
    """One line for each pair in `edges`. `buses` may add some that have none.

    A third item holds the attributes of an edge, as in a networkx graph.
    """
    if isinstance(edges, str | bytes) or not isinstance(edges, Iterable):
        raise InputError(f"the edges are a list of pairs of buses, not {type(edges).__name__}.")
    if isinstance(buses, str) or not isinstance(buses, Iterable):
        buses = [buses]
    lone = [value_name(bus) for bus in buses]
    attributes: dict[int, Mapping[str, Any]] = {}
    names, nodes = _numbered(lone, list(_ends(edges, attributes)))
    if not names:
        raise InputError("there are no edges and no buses.")
    if "" in names:
        at = int((nodes == names.index("")).argmax()) - len(lone)
        raise InputError(f"edge {at // 2 + 1} lacks a bus." if at >= 0 else "a bus has no name.")
    ends = nodes[len(lone) :].reshape(-1, 2)
    grid = _with_attributes(names, ends, attributes) if attributes else Grid.plain(names, ends)
    grid.name, grid.format, grid.keeps_lone_buses = name, "edges", True
    return grid


def _with_attributes(
    names: list[str], ends: Ints, attributes: Mapping[int, Mapping[str, Any]]
) -> Grid:
    from pmuplace.readers.networkx import add_circuits

    builder = GridBuilder()
    for name in names:
        builder.bus(name)
    circuits = [
        (names[near], names[far], attributes.get(position, {}))
        for position, (near, far) in enumerate(ends.tolist(), 1)
    ]
    with expecting("edge"):
        add_circuits(builder, circuits, stars=(), directed=True)
        return replace(builder.finish(), states_injections=False)


def _numbered(lone: list[str], ends: list[Any]) -> tuple[list[str], Ints]:
    if lone or set(map(type, ends)) != {int} or max(map(abs, ends)) >= 2**63:
        return numbered(chain(lone, map(value_name, ends)))
    numbers, nodes = np.unique(np.array(ends, np.int64), return_inverse=True)
    return list(map(str, numbers.tolist())), nodes


def _ends(edges: Iterable[Any], attributes: dict[int, Mapping[str, Any]]) -> Iterator[Any]:
    """The buses of each edge in turn. Those with `attributes` add them, by position from 1."""
    for position, edge in enumerate(edges, 1):
        try:
            near, far, *rest = edge
        except (TypeError, ValueError):
            rest = [None]
        # A third item may be networkx's dictionary of attributes, but never a third bus.
        if isinstance(edge, str) or (rest and not isinstance(rest[0], Mapping)):
            raise InputError(f"edge {position} is not a pair of buses: {edge!r:.60}.")
        if rest and rest[0]:
            attributes[position] = rest[0]
        yield near
        yield far


def grid_from_object(source: Any) -> Grid:
    """The grid of a live object other than a table. No library is imported to recognise it."""
    kinds = {
        f"{kind.__module__.partition('.')[0]}.{kind.__name__}" for kind in type(source).__mro__
    }
    if "pandapower.pandapowerNet" in kinds:
        from pmuplace.readers.pandapower import grid_from_pandapower

        return _named(grid_from_pandapower(source), "pandapower", source.get("name"))
    if "pypsa.Network" in kinds:
        from pmuplace.readers.pypsa import grid_from_pypsa

        return _named(grid_from_pypsa(source), "pypsa", source.name)
    if "networkx.Graph" in kinds:
        from pmuplace.readers.networkx import grid_from_graph

        return _named(grid_from_graph(source), "networkx", source.name)
    if isinstance(source, Mapping) and "bus" in source and "branch" in source:
        from pmuplace.readers.matpower import grid_from_case

        return _named(grid_from_case(source), "matpower", "")
    if isinstance(source, Mapping) and _has_ids(source.get("node")):
        from pmuplace.readers.power_grid_model import grid_from_arrays

        return _named(grid_from_arrays(source), "power-grid-model", "")
    if isinstance(source, Mapping):  # each bus with its neighbours
        with expecting("adjacency"):
            edges = [edge for bus, others in source.items() for edge in _edges_from(bus, others)]
        # A pair that is listed from both of its ends is one circuit.
        once = {frozenset(map(value_name, edge[:2])): edge for edge in edges}
        return grid_from_edges(once.values(), source, "network")
    if hasattr(source, "tocoo") or _is_square(source):
        return grid_from_matrix(source)
    if not isinstance(source, Iterable) or isinstance(source, bytes) or hasattr(source, "read"):
        raise InputError(
            f"a grid cannot be read from an object of type {type(source).__name__}. Give a path, "
            "a list of edges, a table, a matrix, or a pandapower, PyPSA or networkx object."
        )
    return grid_from_edges(
        source.tolist() if isinstance(source, np.ndarray) else source, (), "network"
    )


def grid_from_matrix(matrix: Any) -> Grid:
    """The grid of a SciPy or NumPy matrix, whose buses are numbered from 1."""
    from pmuplace.readers.tabular.matrices import grid_from_entries

    with expecting("matrix"):
        if hasattr(matrix, "tocoo"):
            matrix = matrix.tocsr(copy=True).tocoo()  # which sums any duplicate entries
        else:
            matrix = np.asarray(matrix, np.complex128)
        if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
            raise InputError(f"a connectivity or admittance matrix is square, not {matrix.shape}.")
        rows, columns = matrix.nonzero()
        values = (
            matrix.data[matrix.data != 0] if hasattr(matrix, "tocoo") else matrix[rows, columns]
        )
    names = [str(bus + 1) for bus in range(matrix.shape[0])]
    return grid_from_entries(
        names, rows.astype(np.int64), columns.astype(np.int64), values.astype(np.complex128)
    )


def _has_ids(nodes: Any) -> bool:
    """Whether this is a table of nodes, as power-grid-model keeps one: by rows or by columns."""
    if isinstance(nodes, Mapping):
        return isinstance(nodes.get("id"), np.ndarray)
    return isinstance(nodes, np.ndarray) and "id" in (nodes.dtype.names or ())


def _is_square(source: Any) -> bool:
    """Whether nested lists or an array are a matrix. Two pairs are edges, unless all 0 or 1."""
    if not isinstance(source, list | tuple | np.ndarray) or getattr(source, "ndim", 2) != 2:
        return False
    size = len(source)
    if not size or not all(
        isinstance(row, list | np.ndarray) and len(row) == size for row in source
    ):
        return False
    values = np.asarray(source)
    if values.dtype.kind not in "biufc":
        return False
    return (
        size != 2
        or values.dtype.kind in "bc"
        or bool(np.isin(values, (0, 1)).all() and values[0, 0] == values[1, 1])
    )


def _edges_from(bus: Any, others: Any) -> list[tuple[Any, ...]]:
    """The edges to one neighbour, to several, or to those that are the keys of their attributes."""
    if isinstance(others, Mapping):
        return [(bus, far, own if isinstance(own, Mapping) else {}) for far, own in others.items()]
    is_several = isinstance(others, Iterable) and not isinstance(others, str)
    return [(bus, far) for far in (others if is_several else [others])]


def _named(grid: Grid, format: str, name: object) -> Grid:
    grid.format, grid.name = format, value_name(name) or "network"
    return grid
