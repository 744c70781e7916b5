"""From the tables of a file, or of Python, to a grid."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import chain

import numpy as np

from pmuplace.base.wording import listed
from pmuplace.errors import InputError
from pmuplace.readers.grid import Device, Devices, Facts, Grid, Lines, Switches
from pmuplace.readers.names import numbered
from pmuplace.readers.phases import blank_warnings
from pmuplace.readers.tabular.branches import grid_from_branches
from pmuplace.readers.tabular.bus_columns import Columns, branch_layout, named_ends, named_header
from pmuplace.readers.tabular.buses import (
    add_bus_table,
    add_device_table,
    bus_labels,
    bus_sheets_among,
    names_buses_of,
)
from pmuplace.readers.tabular.headers import TRANSFORMER, find_header, is_named
from pmuplace.readers.tabular.matrices import grid_from_matrix_table
from pmuplace.readers.tabular.sheets import read_tables
from pmuplace.readers.tabular.table import Table
from pmuplace.readers.text import Source

_SWITCHES = "switch|(?:circuit)?breaker|disconnector"
_BRANCHES = f"branch|line|edge|cable|{TRANSFORMER}|{_SWITCHES}"
_DEVICES = {
    Device.LOAD: "load|demand|consumer|motor|storage|batter(?:y|ies)|pq",
    Device.GENERATOR: "gen|generator|generation|plant|source|slack|pv",
}


def grid_from_file(
    source: Source, format: str | None, columns: Columns | None, needs_buses: bool
) -> Grid:
    """The grid in a file's tables. Unless it `needs_buses`, a faulty sheet of them is left out."""
    tables = read_tables(source)
    if len(tables) == 1:
        return grid_from_table(tables[0], format, columns)
    if {"bus", "ext_grid"} <= {table.sheet for table in tables}:
        raise InputError("this workbook is a pandapower network. Save it with to_json instead.")
    bus_sheets = bus_sheets_among(tables)
    others = [table for table in tables if table not in bus_sheets]
    sheets = (
        [table for table in others if is_named(table, _BRANCHES)]
        or _only([table for table in others if named_header(table)])
        or _only([table for table in others if table.width > 1 and len(table) > 1] or others)
    )
    if not sheets:
        raise InputError("no sheet of the workbook holds branches.")
    grids = []
    for table in sheets:
        with _in_sheet(table):
            grids.append(_as_its_sheet_says(_one_table(table, format, columns), table))
    grid = _joined(grids)
    grid.warnings += blank_warnings(grid.lines.phases)
    labels = bus_labels(grid, bus_sheets[0]) if bus_sheets else {}
    for table in [table for table in tables if table not in sheets]:
        for kind, words in _DEVICES.items():
            with _in_sheet(table):
                if is_named(table, words) and add_device_table(grid, table, kind, labels):
                    sheets.append(table)
    # Beside a sheet of buses, one of substations has a row for each of those, not for each bus.
    for table in bus_sheets[:1]:
        with suppress(*() if needs_buses else (InputError,)), _in_sheet(table):
            if names_buses_of(grid, table):
                add_bus_table(grid, table)
                sheets.append(table)
    used = {table.sheet for table in sheets}
    if unread := [repr(table.sheet) for table in tables if table.sheet not in used]:
        grid.warnings.append(f"Sheets that were not read: {listed(unread)}.")
    return grid


@contextmanager
def _in_sheet(table: Table) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"in sheet {table.sheet!r}, {error.cause}", line=error.line) from None


def _as_its_sheet_says(grid: Grid, table: Table) -> Grid:
    """The grid with every line a transformer or a switch, if its sheet is named for those."""
    lines, switches = grid.lines, grid.switches
    if is_named(table, TRANSFORMER):
        grid.lines = lines._replace(transformer=np.ones(len(lines.ends), np.bool_))
    elif is_named(table, _SWITCHES):
        grid.switches = Switches.of_lines(Lines.joined([switches.as_lines(), lines]))
        grid.lines = lines.only(np.zeros(len(lines.ends), np.bool_))
    return grid


def _only(sheets: list[Table]) -> list[Table]:
    if len(sheets) > 1:
        raise InputError(
            f"the branches could be in sheet {listed([repr(table.sheet) for table in sheets])}. "
            "Name the sheet that holds them 'branches', or save it as a file of its own."
        )
    return sheets


def grid_from_table(table: Table, format: str | None, columns: Columns | None) -> Grid:
    """The grid of one table, which is a matrix or has a row for each branch."""
    grid = _one_table(table, format, columns)
    grid.warnings += blank_warnings(grid.lines.phases)
    return grid


def _one_table(table: Table, format: str | None, columns: Columns | None) -> Grid:
    certain = format == "matrix"
    may_be_matrix = certain or not (format or columns or _has_branch_header(table))
    if may_be_matrix and (matrix := grid_from_matrix_table(table, certain)):
        return matrix
    grid = grid_from_branches(branch_layout(table, columns))
    grid.format = "table"
    return grid


def _has_branch_header(table: Table) -> bool:
    # The labels `Bus 1, Bus 2` of a matrix look like one, but come again down the side.
    headed = find_header(table, lambda header: len(named_ends(header)) == 1)
    return headed is not None and headed[0][named_ends(headed[0])[0][1]] not in headed[1].column(0)


def _joined(grids: list[Grid]) -> Grid:
    """One grid from sheets of lines, of transformers and of switches."""
    if len(grids) == 1:
        return grids[0]
    names, nodes = numbered(chain.from_iterable(grid.names for grid in grids))
    parts = np.split(nodes, np.cumsum([len(grid.names) for grid in grids]))
    lines, switches, devices = [], [], []
    labels: dict[str, str] = {}
    for grid, node in zip(grids, parts, strict=False):
        lines.append(grid.lines._replace(ends=node[grid.lines.ends]))
        switches.append(grid.switches.as_lines()._replace(ends=node[grid.switches.ends]))
        devices.append(grid.devices._replace(node=node[grid.devices.node]))
        labels |= {
            bus: text for bus, text in zip(grid.names, grid.facts.label, strict=False) if text
        }
    joined = Lines.joined(lines)
    return replace(
        Grid.plain(names, joined.ends),
        lines=joined,
        switches=Switches.of_lines(Lines.joined(switches)),
        devices=Devices.joined(devices),
        facts=Facts([labels.get(name, "") for name in names] if labels else ()),
        per_unit=all(grid.per_unit for grid in grids),
        warnings=[warning for grid in grids for warning in grid.warnings],
        format="table",
    )
