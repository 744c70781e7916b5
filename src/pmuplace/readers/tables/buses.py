"""The bus table that may come with a branch table: injections and coordinates."""

import re

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.base.wording import named_buses
from pmuplace.errors import InputError
from pmuplace.readers.grid import BASE_MVA, Device, Devices, Grid, Node
from pmuplace.readers.names import cell_name
from pmuplace.readers.tables.branches import truth
from pmuplace.readers.tables.headers import columns_of, find_header, folded
from pmuplace.readers.tables.table import Table, is_number, ungrouped

_FACTS = ("load", "generation", "zero_injection", "kind", "north", "closed")
_SOURCES = {"2", "3", "pv", "ref", "slack", "swing", "source", "gen", "generator", "reference"}
_ISOLATED = {"4", "isolated"}


def is_bus_header(header: list[str]) -> bool:
    """Whether a header names buses, and something about them that is of use."""
    return any(columns_of(header, role) for role in _FACTS) and (
        bool(columns_of(header, "bus")) or not header[0]
    )


def bus_sheet(tables: list[Table]) -> Table:
    """The table of a file that is about buses."""
    fitting = [table for table in tables if find_header(table, is_bus_header)]
    named = [table for table in fitting if folded(table.sheet).startswith(("bus", "node"))]
    return (named or fitting or tables)[0]


def add_bus_table(grid: Grid, table: Table) -> None:
    """Give the buses of `grid` what `table` says of them."""
    if not (headed := find_header(table, is_bus_header)):
        raise InputError(
            "a bus table needs a header with a bus column and at least one of load, generation, "
            "type, zero_injection, or x and y."
        )
    header, body = headed
    if len(body) > 1 and not any(
        re.search(r"\d", cell) or cell in grid.names for cell in body.row(0)
    ):
        body = body.rows(1)  # units
    branch_buses = len(grid.names)
    nodes = _nodes(grid, header, body)
    east, north = columns_of(header, "east"), columns_of(header, "north")
    if east and north:
        grid.coordinates = np.full((len(grid.names), 2), np.nan)
        for axis, column in enumerate((east[0], north[0])):
            grid.coordinates[nodes, axis] = body.numbers(column, header[column])
    kinds = [
        folded(cell_name(cell)) for at in columns_of(header, "kind")[:1] for cell in body.column(at)
    ] or [""] * len(body)
    out = np.array([kind in _ISOLATED for kind in kinds])
    for column in columns_of(header, "closed"):
        if folded(header[column]) != "state":
            out |= ~truth(body, column, header[column], blank=True)
    grid.kinds[nodes[out]] = Node.OUT_OF_SERVICE
    unlisted = np.setdiff1d(np.arange(branch_buses), nodes)
    _add_devices(
        grid, header, body, nodes, np.array([kind in _SOURCES for kind in kinds]), unlisted
    )


def _nodes(grid: Grid, header: list[str], body: Table) -> Ints:
    """The node of each row, from the bus column that matches the branch table best."""
    positions = {name: node for node, name in enumerate(grid.names)}
    options = [list(map(cell_name, body.column(at))) for at in columns_of(header, "bus") or [0]]
    names = max(options, key=lambda names: sum(name in positions for name in names))
    if not any(name in positions for name in names):
        raise InputError("none of the buses in this table is in the branch table.")
    seen = set()
    for row, name in enumerate(names):
        if not name or name in seen:
            raise body.error(
                f"bus {name} is listed twice." if name else "this row has no bus.", row
            )
        seen.add(name)
        positions.setdefault(name, len(positions))
    grid.kinds = np.pad(grid.kinds, (0, len(positions) - len(grid.names)))
    grid.names = list(positions)
    return np.array([positions[name] for name in names], np.int64)


def _add_devices(
    grid: Grid, header: list[str], body: Table, nodes: Ints, sources: Bools, unlisted: Ints
) -> None:
    loads, flags = columns_of(header, "load"), columns_of(header, "zero_injection")
    generation = columns_of(header, "generation")
    loaded = _any_nonzero(header, body, loads)
    for column in flags:
        loaded |= ~truth(body, column, header[column], blank=False)
    shunt = np.zeros(len(body), np.complex128)
    for role, unit in (("conductance", 1), ("susceptance", 1j)):
        for column in columns_of(header, role):
            shunt += unit * np.nan_to_num(body.numbers(column, header[column])) / BASE_MVA
    if grid.states_injections and not (loads or flags):
        return  # a built-in network keeps its own
    # The shunts of an admittance matrix stay, and so do the DC links of a branch table.
    own = (grid.devices.kind == Device.SHUNT) | (not grid.states_injections)
    grid.states_injections = bool(loads or flags)
    if len(unlisted):
        outcome = "; they are not taken as zero-injection" if grid.states_injections else ""
        lacking = named_buses([grid.names[node] for node in unlisted])
        grid.warnings.append(f"The bus table lacks {lacking}{outcome}.")
    if (
        loads
        and not (generation or flags or sources.any())
        and "injection" not in folded(header[loads[0]])
    ):
        grid.warnings.append(
            "The bus table names no generator or source, so a bus with no load counts as "
            "zero-injection. Add a generation or type column if that is wrong."
        )
    groups = {
        Device.LOAD: np.concatenate([nodes[loaded], unlisted]),
        Device.GENERATOR: nodes[sources | _any_nonzero(header, body, generation)],
        Device.SHUNT: nodes[shunt != 0],
    }
    at = np.concatenate(list(groups.values()))
    added = Devices(
        at,
        np.repeat(list(groups), [len(group) for group in groups.values()]),
        np.ones(len(at), np.bool_),
        np.pad(shunt[shunt != 0], (len(at) - len(groups[Device.SHUNT]), 0)),
    )
    grid.devices = Devices._make(
        np.concatenate([old[own], new]) for old, new in zip(grid.devices, added, strict=True)
    )


def _any_nonzero(header: list[str], body: Table, columns: list[int]) -> Bools:
    nonzero = np.zeros(len(body), np.bool_)
    for column in columns:
        if any(is_number(ungrouped(cell)) for cell in body.column(column)):
            nonzero |= np.nan_to_num(body.numbers(column, header[column])) != 0
        else:
            nonzero |= truth(body, column, header[column], blank=False)
    return nonzero
