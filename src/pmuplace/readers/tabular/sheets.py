"""The tables in a file: one in text, and one for each visible sheet of a workbook."""

import io
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from pmuplace.errors import InputError
from pmuplace.readers.archive import is_zip, open_zip
from pmuplace.readers.names import cell_text
from pmuplace.readers.tabular.delimited import split_text
from pmuplace.readers.tabular.table import Table, check_size
from pmuplace.readers.text import Source

_OLE = b"\xd0\xcf\x11\xe0"


def read_tables(source: Source) -> list[Table]:
    """The tables that hold something; at least one."""
    if source.data.startswith(_OLE):
        raise InputError("this is an old or password-protected Excel file. Save it as plain .xlsx.")
    if not is_zip(source.data):
        return [split_text(source.text)]
    if "xl/workbook.xml" not in open_zip(source.data).namelist():
        raise InputError(
            "this zip archive is not an .xlsx workbook. Save the table as .xlsx or CSV."
        )
    try:
        sheets = _sheets(source.data)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its XML and zip layers raise
        raise InputError(f"the workbook is damaged ({error}).") from None
    if not sheets:
        raise InputError("the workbook is empty.")
    return sheets


def _sheets(data: bytes) -> list[Table]:
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles, which do not matter here
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        tables: list[Table] = []
        for sheet in book.worksheets:
            if sheet.sheet_state == "visible":
                sheet.reset_dimensions()  # some writers state a wrong size
                before = sum(len(table.cells) for table in tables)
                if len(table := _table(sheet.iter_rows(values_only=True), before)):
                    tables.append(replace(table, sheet=sheet.title))
    return tables


def _table(rows: Iterable[Sequence[object]], cells_before: int) -> Table:
    """Only filled cells are kept until the size is known: one far to the right widens every row."""
    filled: dict[int, dict[int, str]] = {}
    width = 0
    for line, row in enumerate(rows, 1):
        if cells := {at: text for at in _used(row) if (text := _text(row[at]))}:
            filled[line], width = cells, max(width, max(cells) + 1)
            check_size(cells_before + width * len(filled))
    return Table.from_rows(
        (line, [cells.get(at, "") for at in range(max(cells) + 1)])
        for line, cells in filled.items()
    )


def _used(row: Sequence[object]) -> Iterator[int]:
    for start in range(0, len(row), 256):
        block = row[start : start + 256]
        if block.count(None) < len(block):
            yield from (at for at, value in enumerate(block, start) if value is not None)


def _text(value: object) -> str:
    # A spreadsheet shows 15 digits, and 0.1 + 0.2 as 0.3.
    return cell_text(float(f"{value:.15g}") if isinstance(value, float) else value)
