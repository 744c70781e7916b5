"""The tables in a file: one in text, and one for each visible sheet of a workbook."""

import io
import warnings
from dataclasses import replace

from pmuplace.errors import InputError
from pmuplace.readers.archive import is_zip, open_zip
from pmuplace.readers.names import value_name
from pmuplace.readers.tables.delimited import split_text
from pmuplace.readers.tables.table import Table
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
    except InputError:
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
        tables = []
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some writers state a wrong size
            rows = (_cells(row) for row in sheet.iter_rows(values_only=True))
            table = Table.from_rows(enumerate(rows, 1))
            if len(table) and sheet.sheet_state == "visible":
                tables.append(replace(table, sheet=sheet.title))
    return tables


def _cells(row: tuple[object, ...]) -> list[str]:
    # A spreadsheet shows 15 digits, and 0.1 + 0.2 as 0.3.
    values = (float(f"{value:.15g}") if isinstance(value, float) else value for value in row)
    cells = [value_name(value).strip() for value in values]
    while cells and not cells[-1]:
        cells.pop()
    return cells
