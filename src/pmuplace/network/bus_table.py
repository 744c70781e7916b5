"""A user's bus table, whose rows find their buses by name, by old name or by label."""

import os
from typing import Any

from pmuplace.base.wording import listed, plural
from pmuplace.network.closed_switches import one_bus
from pmuplace.network.labels import LabelIndex
from pmuplace.readers.grid import Grid
from pmuplace.readers.text import Source, located


def apply_bus_table(grid: Grid, bus_table: Any) -> None:
    """Give `grid` what a file or a Python table says of its buses."""
    from pmuplace.readers.tabular.bus_rows import Aliases
    from pmuplace.readers.tabular.buses import add_bus_table, bus_sheet
    from pmuplace.readers.tabular.frames import table_from_object
    from pmuplace.readers.tabular.sheets import read_tables

    aliases = Aliases(LabelIndex(enumerate(grid.facts.label)).find, one_bus(grid))
    if isinstance(bus_table, str | os.PathLike):
        with located(bus_table):
            unused = add_bus_table(grid, bus_sheet(read_tables(Source(bus_table))), aliases)
    else:
        unused = add_bus_table(grid, table_from_object(bus_table, of_buses=True), aliases)
    if unused:
        columns = f"{plural('column', len(unused))} {listed(unused)}"
        grid.warnings.append(f"Did not use the bus table's {columns}.")
