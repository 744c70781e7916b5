"""A table with two buses in each row, such as that of the flow meters."""

import os
from collections.abc import Callable

from pmuplace.errors import InputError
from pmuplace.network.elements import split_pair
from pmuplace.readers.names import cell_name
from pmuplace.readers.tabular.bus_columns import named_ends, named_header
from pmuplace.readers.tabular.sheets import read_tables
from pmuplace.readers.text import Source, located


def read_pairs(
    path: str | os.PathLike[str], is_bus: Callable[[str], bool]
) -> list[tuple[int, str, str]]:
    """The line and the two buses of each row. A row may also be one cell, as in `2-3`."""
    with located(path):
        table, *others = read_tables(Source(path))
        if others:
            raise InputError("the workbook has several sheets. Save the flow meters on their own.")
        columns = None
        if (headed := named_header(table)) and len(ends := named_ends(headed[0])) == 1:
            table, columns = headed[1], ends[0]
        pairs: list[tuple[int, str, str]] = []
        for row, line in enumerate(table.lines.tolist()):
            cells = [cell if is_bus(cell) else cell_name(cell) for cell in table.row(row)]
            cells = [cells[at] for at in columns] if columns else list(filter(None, cells))
            if len(cells) == 1:
                cells = list(split_pair(cells[0], is_bus) or cells)
            has_digit = any(letter.isdigit() for cell in cells for letter in cell)
            if not (pairs or columns or any(map(is_bus, cells)) or (has_digit and len(cells) == 2)):
                continue  # a title, or a header in other words
            if len(cells) != 2 or not all(cells):
                raise InputError(
                    "each row needs two buses. With more columns, head those two 'from' and 'to'.",
                    line=line,
                )
            pairs.append((line, cells[0], cells[1]))
        if not pairs and not columns:
            raise InputError("no row of this table names two buses of the network.")
        return pairs
