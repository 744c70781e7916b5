"""A table of the cost or the weight of each bus."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal

from pmuplace.errors import InputError
from pmuplace.readers.tabular.delimited import GAPS, SPACES, split_text
from pmuplace.readers.tabular.headers import columns_of, folded, without_titles
from pmuplace.readers.tabular.table import GROUPED, Table, is_number, ungrouped
from pmuplace.readers.text import located
from pmuplace.study.tables.reader import TOPICS, StudyTable, site_column


def read_values(table: StudyTable) -> list[tuple[int, str, Decimal]]:
    """The line, bus and exact value of each row."""
    what, sheet = table.topic, table.sheet
    if sheet.delimiter in (SPACES, GAPS):
        # A name may have blanks in it: `Bus 1,5` is not bus `Bus` at 1.5.
        sheet = max(
            (sheet, *_other_splits(table.source.text)),
            key=lambda split: sum(_fit(table, split.row(at)) for at in range(len(split))),
        )
    buses, values = map(table.take, _laid_out(table, sheet))
    if not buses:
        raise InputError(f"the table has a header but no {what}s.")
    mark = _decimal_mark(values, table.body.delimiter)
    rows = []
    for line, bus, value in zip(table.lines, buses, values, strict=True):
        with located(table.source.path, line):
            if not bus or not value:
                raise InputError(f"bus {bus} has no {what}." if bus else "this row has no bus.")
            rows.append((line, table.name_in(bus), _decimal(value, what, mark)))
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


def _fit(table: StudyTable, row: list[str]) -> int:
    """1 for a row that begins with a bus, and 2 if a number follows it."""
    known = table.knows(row[0])
    return known + (known and len(row) > 1 and is_number(ungrouped(_bare(row[1]))))


def _laid_out(table: StudyTable, sheet: Table) -> tuple[int, int]:
    """Find the header and the body. Returns the columns of the bus and of its value."""
    what, has = table.topic, table.words.has

    def value_columns(header: list[str]) -> list[int]:
        exact = [at for at, cell in enumerate(header) if folded(cell) in (what, f"{what}s")]
        return exact or [
            at for at, cell in enumerate(header) if re.search(TOPICS[what], folded(cell))
        ]

    def fits(header: list[str]) -> bool:
        words = [cell for cell in header if cell]
        named = value_columns(header) or columns_of(header, "bus")
        return (
            len(words) > 1
            and bool(named)
            and not any(is_number(cell) or has(cell) for cell in words)
        )

    header, body = table.headed(sheet, fits) or ([], without_titles(sheet, 2))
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
    buses = [*site_column(header), *(explicit or named)]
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
    table.lay_out(header, body)
    return table.best_column(buses), values[0]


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
