"""Bus tables: a row for each bus, which adds to a grid of any format."""

from collections import defaultdict

import numpy as np

from pmuplace.base.arrays import Bools
from pmuplace.base.wording import named_buses
from pmuplace.errors import InputError
from pmuplace.readers.grid import Device, Grid, Node
from pmuplace.readers.names import cell_name
from pmuplace.readers.tabular.bus_columns import named_header
from pmuplace.readers.tabular.bus_facts import add_facts
from pmuplace.readers.tabular.bus_rows import Aliases, BusRows, NodeFinder, matched_rows
from pmuplace.readers.tabular.capacities import capacities
from pmuplace.readers.tabular.headers import REMARK, columns_of, find_header, folded, is_named
from pmuplace.readers.tabular.injections import add_devices, add_injections, nonzero
from pmuplace.readers.tabular.status import is_state, not_understood, status_columns, truth
from pmuplace.readers.tabular.table import Table, is_number, is_unknown

_FACTS = (
    "load", "generation", "zero_injection", "kind", "north", "closed",
    "label", "kv", "area", "zone", "substation", "plant_mw",
)  # fmt: skip
_SOURCES = {"2", "3", "pv", "ref", "slack", "swing", "source", "gen", "generator", "reference"}
_ISOLATED = {"4", "isolated"}
# What our own tables say of a bus, and the columns that tell those tables from any other.
_EXPORTED = {
    "class", "share", "subnetwork", "boimin", "boimax", "status", "asked", "candidate", "site",
    "sites", "buses", "wiredto", "voltages", "currents", "cost", "phases", "phasenames", "stage",
    "observed", "proof", "weight",
}  # fmt: skip
_ONLY_EXPORTED = {"boimin", "wiredto"}


def bus_sheets_among(tables: list[Table]) -> list[Table]:
    """The sheets that are named for buses, then those named for substations."""
    stations = [table for table in tables if is_named(table, "(?:sub)?station")]
    return [table for table in tables if is_named(table, "bus(?:bar)?|node")] + [
        table for table in stations if not named_header(table)
    ]


def bus_sheet(tables: list[Table]) -> Table:
    """The table of a file that is about buses."""
    fitting = [table for table in tables if find_header(table, _is_bus_header)]
    begun = [table for table in fitting if folded(table.sheet).startswith(("bus", "node"))]
    return (begun or bus_sheets_among(fitting) or fitting or tables)[0]


def names_buses_of(grid: Grid, table: Table) -> bool:
    """Whether a sheet is a bus table. One named for substations may be about something else."""
    headed = find_header(table, _is_bus_header)
    return headed is not None and (
        "station" not in folded(table.sheet) or NodeFinder(grid).key_column(*headed) is not None
    )


def add_bus_table(grid: Grid, table: Table, aliases: Aliases | None = None) -> list[str]:
    """Give the buses of `grid` what `table` says of them. Returns the columns left unused."""
    if headed := find_header(table, _is_bus_header):
        header, body = headed
        if _ONLY_EXPORTED.intersection(map(folded, header)):
            header = ["remark" if folded(title) in _EXPORTED else title for title in header]
        rows = matched_rows(grid, header, body, NodeFinder(grid, aliases))
    else:
        rows = _bare_coordinates(grid, table, aliases)
    fused = np.arange(len(grid.names))
    if aliases:
        fused[: len(aliases.fused)] = aliases.fused
    add_facts(grid, rows, fused)
    kinds = [
        folded(cell_name(cell)) for at in rows.take("kind", 1) for cell in rows.body.column(at)
    ] or [""] * len(rows.body)
    add_injections(grid, rows, np.array([kind in _SOURCES for kind in kinds]), fused)
    out = np.array([kind in _ISOLATED for kind in kinds]) | ~_in_service(rows, grid.warnings)
    grid.kinds[rows.nodes[out]] = Node.OUT_OF_SERVICE
    return _unused(rows)


def _unused(rows: BusRows) -> list[str]:
    """The filled columns that were not read, but for remarks and further numbers of the rows."""
    aside = rows.used.union(rows.columns("bus"))
    if folded(rows.header[0]) in ("", "unnamed0", "row"):
        aside.add(0)
    return [
        repr(title) if title else f"number {column + 1}"
        for column, title in enumerate(rows.header)
        if column not in aside
        and not REMARK.fullmatch(folded(title))
        and set(rows.body.column(column)) - {"", "NaN"}
    ]


def bus_labels(grid: Grid, table: Table) -> dict[str, list[int]]:
    """The nodes that bear each label of a bus table, by its folded text."""
    finder, labelled = NodeFinder(grid), defaultdict[str, list[int]](list)
    headed = find_header(table, _is_bus_header)
    if headed and (key := finder.key_column(*headed)) is not None:
        header, body = headed
        for column in columns_of(header, "label")[:1]:
            for bus, label in zip(body.column(key), body.column(column), strict=True):
                labelled[folded(label)] += finder.find(bus)
    labelled.pop("", None)
    return dict(labelled)


def add_device_table(grid: Grid, table: Table, kind: Device, labels: dict[str, list[int]]) -> bool:
    """Add a sheet with a row for each load or generator, if it names buses of the grid."""
    aliases = Aliases(lambda cell: labels.get(folded(cell), []), np.arange(len(grid.names)))
    finder = NodeFinder(grid, aliases)
    headed = find_header(table, lambda header: columns_of(header, "bus"))
    if not headed:
        return False
    header, body = headed
    if any("bus" in folded(header[at]) for at in columns_of(header, "bus")):
        # The other such columns number the devices.
        own = {at for at in columns_of(header, "bus") if "bus" not in folded(header[at])}
        header = ["?" if at in own else title for at, title in enumerate(header)]
    if (key := finder.key_column(header, body)) is None:
        return False
    found = [finder.find(cell) for cell in body.column(key)]
    if lost := [cell for cell, at in zip(body.column(key), found, strict=True) if cell and not at]:
        grid.warnings.append(
            f"The grid lacks {named_buses([*dict.fromkeys(lost)])} of the sheet {table.sheet!r}."
        )
    for row in [row for row, nodes in enumerate(found) if len(nodes) > 1][:1]:
        raise body.error(f"{body.row(row)[key]!r} fits several buses. Name one by its number.", row)
    body = body.without_rows({row for row, nodes in enumerate(found) if not nodes})
    rows = BusRows(header, body, key, np.array([nodes[0] for nodes in found if nodes]), set())
    there = np.ones(len(body), np.bool_)
    if kind == Device.LOAD and (loads := rows.columns("load")):
        there = np.logical_or(*nonzero(rows, loads + rows.columns("generation"), strict=False))
    mw = np.full(len(body), np.nan)
    try:
        mw = capacities(rows, "capacity") if kind == Device.GENERATOR else mw
    except InputError as error:
        grid.warnings.append(f"No capacities were read in sheet {table.sheet!r}: {error}")
    live = _in_service(rows, grid.warnings)
    add_devices(grid, rows.nodes[there], kind, live[there], mw=mw[there])
    return True


def _is_bus_header(header: list[str]) -> bool:
    """Whether a header names buses, and something else about them that is of use."""
    keys = columns_of(header, "bus") or ([] if header[0] else [0])
    facts = {column for role in _FACTS for column in columns_of(header, role)}
    return any(facts - {key} for key in keys)


def _bare_coordinates(grid: Grid, table: Table, aliases: Aliases | None) -> BusRows:
    """Rows of bus, x and y with no header, as in OpenDSS, where the last row of a bus counts."""
    table = table.without_empty_columns()
    if table.width != 3 or not all(map(is_number, table.row(0)[1:])):
        raise InputError(
            "a bus table needs a header with a bus column and at least one of name, kV, area, "
            "zone, substation, load, generation, plant_mw, type, zero_injection, or x and y."
        )
    if grid.format != "opendss":
        grid.warnings.append("The bus table has no header, so it was read as bus, x and y.")
    finder = NodeFinder(grid, aliases, any_case=True)
    return matched_rows(grid, ["bus", "x", "y"], table, finder, repeats=True)


def _in_service(rows: BusRows, warnings: list[str]) -> Bools:
    live = np.ones(len(rows.body), np.bool_)
    for column in status_columns(rows.header, rows.body):
        title, cells = rows.header[column], rows.body.column(column)
        if folded(title) == "state" or column == rows.key:
            continue
        rows.used.add(column)
        stated = np.array([bool(cell) and not is_unknown(cell) for cell in cells])
        if any(map(is_state, set(cells))):
            known = rows.body.without_rows(set(np.flatnonzero(~stated).tolist()))
            live[stated] &= truth(known, column, title, blank=True)
        elif stated.any():
            warnings.append(not_understood(title, cells))
    return live
