"""A table of branches, such as that of the flow meters."""

from pmuplace.errors import InputError
from pmuplace.network.elements import split_pair
from pmuplace.readers.names import cell_name
from pmuplace.readers.tabular.bus_columns import named_ends, named_header
from pmuplace.readers.tabular.delimited import SPACES
from pmuplace.readers.tabular.headers import columns_of
from pmuplace.study.tables.reader import StudyTable
from pmuplace.study.tables.status import Status, left_out


def read_pairs(table: StudyTable) -> list[tuple[int, str, str]]:
    """The line and the two buses of each meter in service. They may be one cell, as in `2-3`."""
    columns, is_bus = _end_columns(table) or _pair_column(table), table.words.is_bus
    body = table.body if columns else table.sheet
    pairs: dict[int, tuple[int, str, str]] = {}
    for row, line in enumerate(body.lines.tolist()):
        cells = [own[row] for own in columns] if columns else list(filter(None, body.row(row)))
        cells = [cell if is_bus(cell) else cell_name(cell) for cell in cells]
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
        pairs[row] = line, cells[0], cells[1]
    if not pairs and not columns:
        raise InputError("no row of this table names two buses of the network.")
    names = {row: f"{near}-{far}" for row, (_, near, far) in pairs.items()}
    dropped = left_out(table, names)
    table.retired += [names[row] for row, status in dropped.items() if status is Status.GONE]
    return [pair for row, pair in pairs.items() if row not in dropped]


def read_branches(table: StudyTable) -> list[str | tuple[str, str]]:
    """The branches and switches to open or close, each by its two buses or by its name."""
    if columns := _end_columns(table):
        return [(cell_name(near), cell_name(far)) for near, far in zip(*columns, strict=True)]
    sheet = table.sheet
    if headed := table.headed(sheet, lambda row: _name_columns(table, row)):
        table.lay_out(*headed)
        return list(filter(None, table.take(_name_columns(table, table.header)[0])))
    branches: list[str | tuple[str, str]] = []
    for row in range(len(sheet)):
        cells = [cell_name(cell) for cell in sheet.row(row) if cell]
        if len(cells) == 2 and all(map(table.words.is_bus, cells)):
            branches.append((cells[0], cells[1]))
        elif sheet.delimiter == SPACES and not all("-" in cell.strip("-") for cell in cells):
            branches.append(" ".join(cells))
        else:
            branches += cells
    return branches


def _end_columns(table: StudyTable) -> list[list[str]]:
    """The cells under `from` and `to`, if the table has such a header."""
    headed = named_header(table.sheet)
    if not headed or len(ends := named_ends(headed[0])) != 1:
        return []
    table.lay_out(*headed)
    return [table.take(at) for at in ends[0]]


def _pair_column(table: StudyTable) -> list[list[str]]:
    """The cells of the one column, among others under a header, that holds pairs such as `2-3`."""
    sheet, is_bus = table.sheet, table.words.is_bus

    def is_pair(cell: str) -> bool:
        pair = split_pair(cell, is_bus)
        return not is_bus(cell) and pair is not None and all(map(is_bus, pair))

    header, body = sheet.row(0), sheet.rows(1)
    if sheet.filled(0) < 2 or not len(body) or any(is_bus(own) or is_pair(own) for own in header):
        return []
    columns = [at for at, cell in enumerate(body.row(0)) if is_pair(cell)]
    if len(columns) != 1 or body.filled(0) < 2:
        return []
    table.lay_out(header, body)
    return [table.take(columns[0])]


def _name_columns(table: StudyTable, header: list[str]) -> list[int]:
    if any(letter.isdigit() for cell in header for letter in cell):
        return []  # `Line 1` is a name
    own = [at for at, cell in enumerate(header) if cell.lower() in (table.topic, "switch")]
    return [*own, *columns_of(header, "name")]
