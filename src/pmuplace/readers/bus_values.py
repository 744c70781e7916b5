"""The small tables that go with a study: lists of buses, and a value for each bus."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal

from pmuplace.base.wording import listed
from pmuplace.errors import InputError
from pmuplace.readers.archive import is_zip
from pmuplace.readers.names import cell_name
from pmuplace.readers.tabular.delimited import GAPS, SPACES, split_line, split_text
from pmuplace.readers.tabular.headers import columns_of, find_header, folded, without_titles
from pmuplace.readers.tabular.sheets import read_tables
from pmuplace.readers.tabular.table import GROUPED, Table, is_number, ungrouped
from pmuplace.readers.text import Source, located

Has = Callable[[str], bool]
_SYNONYMS = {"cost": "cost|price|capex", "weight": "weight|priority|preference|score|importance"}
_LIST_HEADER = re.compile(
    "(installed|existing|forbid(den)?|zeroinjection|zib|pmu|placement)s?(bus(es)?)?"
)


def read_bus_list(file: Source | str | os.PathLike[str], network_has: Has) -> list[tuple[int, str]]:
    """The line and name of each bus in a file. A name may be one that the network lacks."""
    source = file if isinstance(file, Source) else Source(file)
    with located(source.path):
        # Split on nothing at first: a line may be one name with blanks or commas in it.
        table = _sheet(source, "bus") if is_zip(source.data) else split_text(source.text, "\x01")
        wide = _sheet(source, "bus")
        headed = _header(wide, lambda row: _list_column(row, network_has), network_has)
        if headed := headed or _lone_header(table, network_has):
            header, body = headed
            if sum(map(bool, header)) > 1 and (found := _list_column(header, network_has)):
                column = _best_column(body, found, network_has)
                return _listed_buses(header, body, column, network_has)
            first = int(body.lines[0]) if len(body) else int(table.lines[-1]) + 1
            table = table.rows(int((table.lines < first).sum()))
        return [
            (line, name_in(name, network_has))
            for row, line in enumerate(table.lines.tolist())
            for cell in table.row(row)
            for name in _names_in(cell, network_has)
        ]


def read_bus_values(
    path: str | os.PathLike[str], what: str, network_has: Has
) -> list[tuple[int, str, Decimal]]:
    """The line, bus and exact value of each row. `what` names the value: cost or weight."""
    with located(path):
        source = Source(path)
        table = _sheet(source, what)
        if table.delimiter in (SPACES, GAPS):
            # A name may have blanks in it: `Bus 1,5` is not bus `Bus` at 1.5.
            table = max(
                (table, *_other_splits(source.text)),
                key=lambda split: sum(_fit(split.row(at), network_has) for at in range(len(split))),
            )
        body, bus_column, value_column = _value_layout(table, what, network_has)
        if not len(body):
            raise InputError(f"the table has a header but no {what}s.")
        values = body.column(value_column)
        mark = _decimal_mark(values, body.delimiter)
        rows = []
        for line, bus, value in zip(
            body.lines.tolist(), body.column(bus_column), values, strict=True
        ):
            with located(path, line):
                if not bus or not value:
                    raise InputError(f"bus {bus} has no {what}." if bus else "this row has no bus.")
                rows.append((line, name_in(bus, network_has), _decimal(value, what, mark)))
        return rows


def _other_splits(text: str) -> Iterator[Table]:
    """The rows parted at commas, and at their last blank."""
    with suppress(InputError):
        yield split_text(text, ",")
    with suppress(InputError):
        lines = split_text(text, "\x01")
        rows = (cell.rsplit(maxsplit=1) for cell in lines.column(0))
        table = Table.from_rows(zip(lines.lines.tolist(), rows, strict=True))
        yield replace(table, delimiter=SPACES)


def _fit(row: list[str], has: Has) -> int:
    """1 for a row that begins with a bus, and 2 if a number follows it."""
    known = has(name_in(row[0], has))
    return known + (known and len(row) > 1 and is_number(ungrouped(_bare(row[1]))))


def _sheet(source: Source, word: str) -> Table:
    tables = read_tables(source)
    named = [table for table in tables if word in folded(table.sheet)]
    tables = (
        named
        or [table for table in tables if word in folded(" ".join(table.rows(0, 5).cells))]
        or tables
    )
    if len(tables) > 1:
        sheets = listed([repr(table.sheet) for table in tables])
        raise InputError(f"the table could be in sheet {sheets}. Save it as a file of its own.")
    return tables[0]


def _header(
    table: Table, fits: Callable[[list[str]], object], has: Has
) -> tuple[list[str], Table] | None:
    """The header and the body, provided that no row above the body begins with a bus."""
    headed = find_header(table, fits)
    for row in range(len(table) - len(headed[1]) if headed else 0):
        cells = [cell for cell in table.row(row) if cell]
        if any(has(name_in(name, has)) for name in (cells[0], " ".join(cells), ",".join(cells))):
            return None
    return headed


def _lone_header(table: Table, has: Has) -> tuple[list[str], Table] | None:
    """A header of one word, which names with blanks in them hide in aligned text."""
    return (table.row(0), table.rows(1)) if _list_column(table.row(0), has) else None


def name_in(cell: str, has: Has) -> str:
    """The bus in a cell, which may have the apostrophe that keeps it text in a spreadsheet."""
    return next(filter(has, (cell, cell_name(cell), cell.removeprefix("'"))), cell_name(cell))


def _names_in(cell: str, has: Has) -> list[str]:
    if not cell or has(cell):
        return [cell] if cell else []
    for delimiter in (";", ",", "\t", GAPS, SPACES):
        parts = [part for part in split_line(cell, delimiter) if part]
        if parts != [cell] and (
            delimiter != SPACES or any(has(name_in(part, has)) for part in parts)
        ):
            return [name for part in parts for name in _names_in(part, has)]
    return [cell]


def _list_column(header: list[str], has: Has) -> list[int]:
    if any(is_number(cell) or has(name_in(cell, has)) for cell in header if cell):
        return []
    titled = [at for at, cell in enumerate(header) if _LIST_HEADER.fullmatch(folded(cell))]
    return [*_site_column(header), *columns_of(header, "bus")] or titled


def _site_column(header: list[str]) -> list[int]:
    """The first column, if it is headed `site`. Further right, that word tells where a bus is."""
    return [0] * (folded(header[0]) in ("site", "sites"))


def _listed_buses(header: list[str], body: Table, column: int, has: Has) -> list[tuple[int, str]]:
    cells = body.column(column)
    # Lists side by side have their own lengths, but a row of particulars needs its bus.
    if "" in cells and sum(bool(_LIST_HEADER.fullmatch(folded(cell))) for cell in header) < 2:
        row = cells.index("")
        if any(cells[row:]) or body.filled(row) > 1:
            raise body.error("this row has no bus.", row)
    rows = zip(body.lines.tolist(), cells, strict=True)
    return [(line, name_in(cell, has)) for line, cell in rows if cell]


def _best_column(body: Table, columns: list[int], has: Has) -> int:
    return max(columns, key=lambda at: sum(has(name_in(cell, has)) for cell in body.column(at)))


def _value_layout(table: Table, what: str, has: Has) -> tuple[Table, int, int]:
    """The rows of data, and the columns of the bus and of its value."""

    def value_columns(header: list[str]) -> list[int]:
        exact = [at for at, cell in enumerate(header) if folded(cell) in (what, f"{what}s")]
        return exact or [
            at
            for at, cell in enumerate(header)
            if re.search(_SYNONYMS.get(what, what), folded(cell))
        ]

    def fits(header: list[str]) -> bool:
        words = [cell for cell in header if cell]
        named = value_columns(header) or columns_of(header, "bus")
        return (
            len(words) > 1
            and bool(named)
            and not any(is_number(cell) or has(cell) for cell in words)
        )

    header, body = _header(table, fits, has) or ([], without_titles(table, 2))
    if (
        not header
        and len(body) > 1
        and not any(has(cell) or re.search(r"\d", cell) for cell in body.row(0))
    ):
        header, body = body.row(0), body.rows(1)
    used = [at for at in range(body.width) if any(body.column(at)) or (header and header[at])]
    values = value_columns(header)
    named = [at for at in columns_of(header, "bus") if at not in values]
    explicit = [at for at in named if re.search("bus|node", folded(header[at]))]
    buses = [*_site_column(header or [""]), *(explicit or named)]
    buses = buses or [at for at in used if at not in values][:1]
    values = values or [at for at in used if at not in buses]
    if len(values) > 1:
        values = [
            at
            for at in values
            if any(
                re.search(r"\d", cell) and not re.search(r"[^\W\deE]", cell)
                for cell in body.column(at)
            )
        ] or values
    if not buses or len(values) != 1:
        odd = int((body.widths != 2).argmax()) if len(body) else 0
        raise InputError(
            f"each row needs a bus and its {what}; with more columns, head those two 'bus' and "
            f"'{what}'. A decimal comma needs semicolons or tabs between the cells.",
            line=int(body.lines[odd]) if len(body) else None,
        )
    for at in used if header and body.delimiter in (",", SPACES) else []:
        if not header[at] and at > max(*buses, *values) and all(header[:at]):
            row = next(row for row, cell in enumerate(body.column(at)) if cell)
            raise body.error(
                "this row has more cells than the header. Write numbers as 1234.5.", row
            )
    return body, _best_column(body, buses, has), values[0]


def _decimal_mark(cells: list[str], delimiter: str) -> str:
    """The decimal mark, if some value shows it; 1,234 alone does not."""
    marks = set()
    for cell in map(_bare, cells):
        if not (grouped := GROUPED.fullmatch(cell)):
            marks |= set(cell) & {".", ","}
        elif grouped[2]:
            marks.add(grouped[2][0])
        elif cell.count(grouped[1]) > 1 and grouped[1] in ".,":
            marks.add("," if grouped[1] == "." else ".")
    if len(marks) == 1:
        return marks.pop()
    return "" if delimiter == ";" or marks or any("," in cell for cell in cells) else "."


def _bare(cell: str) -> str:
    return cell.strip("$\u20ac\u00a3\u00a5 \u00a0").replace("\u2212", "-")


def _decimal(cell: str, what: str, mark: str) -> Decimal:
    text = ungrouped(_bare(cell))
    if grouped := GROUPED.fullmatch(text):
        if not mark:
            raise InputError(
                f"the {what} {cell!r} could be {text.replace(grouped[1], '')} or "
                f"{text.replace(grouped[1], '.')}0. Write it as one of those."
            )
        text = text if grouped[1] == mark else text.replace(grouped[1], "")
    if not is_number(text) or len(text.lower().partition("e")[2]) > 4:
        raise InputError(f"the {what} {cell[:40]!r} is not a number.")
    return Decimal(text.replace(",", "."))
