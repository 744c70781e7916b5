"""From the tables of a file, or of Python, to a grid."""

import re
from dataclasses import replace
from itertools import chain

import numpy as np

from pmuplace.base.wording import listed
from pmuplace.errors import InputError
from pmuplace.readers.grid import Devices, Grid, Lines, Switches
from pmuplace.readers.names import numbered
from pmuplace.readers.tables.branches import grid_from_branches
from pmuplace.readers.tables.bus_columns import Columns, branch_layout, named_ends, named_header
from pmuplace.readers.tables.buses import add_bus_table, is_bus_header
from pmuplace.readers.tables.headers import find_header, folded
from pmuplace.readers.tables.matrices import grid_from_matrix_table
from pmuplace.readers.tables.sheets import read_tables
from pmuplace.readers.tables.table import Table
from pmuplace.readers.text import Source

_BRANCH_SHEET = re.compile(
    r"(branch|line|edge|cable|transformer|trafo|switch|breaker)(e?s)?(data|table|list)?"
)
_BUS_SHEET = re.compile(r"(bus|node)(s?e?s)?(data|table|list)?")


def grid_from_file(
    source: Source, format: str | None, columns: Columns | None, own_buses: bool
) -> Grid:
    """The grid in a file's tables. With `own_buses`, a sheet of buses is its bus table."""
    tables = read_tables(source)
    if len(tables) == 1:
        return grid_from_table(tables[0], format, columns)
    if {"bus", "ext_grid"} <= {table.sheet for table in tables}:
        raise InputError("this workbook is a pandapower network. Save it with to_json instead.")
    bus_sheets = [table for table in tables if _BUS_SHEET.fullmatch(folded(table.sheet))]
    others = [table for table in tables if table not in bus_sheets]
    sheets = (
        [table for table in others if _BRANCH_SHEET.fullmatch(folded(table.sheet))]
        or _only([table for table in others if named_header(table)])
        or _only([table for table in others if table.width > 1 and len(table) > 1] or others)
    )
    if not sheets:
        raise InputError("no sheet of the workbook holds branches.")
    grids = []
    for table in sheets:
        try:
            grids.append(grid_from_table(table, format, columns))
        except InputError as error:
            raise InputError(f"in sheet {table.sheet!r}, {error.cause}", line=error.line) from None
    grid = _joined(
        grids, [folded(table.sheet).startswith(("switch", "breaker")) for table in sheets]
    )
    for table in bus_sheets[:own_buses]:
        if find_header(table, is_bus_header):
            add_bus_table(grid, table)
            sheets.append(table)
    used = {table.sheet for table in sheets}
    if unread := [repr(table.sheet) for table in tables if table.sheet not in used]:
        grid.warnings.append(f"Sheets that were not read: {listed(unread)}.")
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


def _joined(grids: list[Grid], are_switches: list[bool]) -> Grid:
    """One grid from sheets of lines, of transformers and of switches."""
    if are_switches == [False]:
        return grids[0]
    names, nodes = numbered(chain.from_iterable(grid.names for grid in grids))
    parts = np.split(nodes, np.cumsum([len(grid.names) for grid in grids]))
    lines, switches, devices = [], [], []
    for grid, node, all_switches in zip(grids, parts, are_switches, strict=False):
        own = grid.lines._replace(ends=node[grid.lines.ends])
        switches.append(grid.switches._replace(ends=node[grid.switches.ends]))
        devices.append(grid.devices._replace(node=node[grid.devices.node]))
        if all_switches:
            switches.append(Switches(own.ends, own.closed[:, 0]))
        lines.append(own.only(np.full(len(own.ends), not all_switches)))
    labels = [name for part in lines for name in part.names or [""] * len(part.ends)]
    arrays = [np.concatenate(column) for column in list(zip(*lines, strict=True))[:-1]]
    return replace(
        Grid.plain(names, arrays[0]),
        lines=Lines._make([*arrays, labels if any(labels) else []]),
        switches=Switches(
            np.concatenate([part.ends for part in switches]),
            np.concatenate([part.closed for part in switches]),
        ),
        devices=Devices._make(np.concatenate(column) for column in zip(*devices, strict=True)),
        per_unit=all(grid.per_unit for grid in grids),
        warnings=[warning for grid in grids for warning in grid.warnings],
        format="table",
    )
