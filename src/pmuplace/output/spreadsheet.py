"""A table of results, as CSV, xlsx or pandas."""

import csv
import io
import math
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO

from pmuplace.base.atomic import replacing
from pmuplace.base.wording import counted, csv_cell, printable
from pmuplace.errors import InputError, import_extra

Cell = str | int | float | Decimal | Fraction | None  # None: there is none, or it is not proved
_XLSX_ROWS, _XLSX_COLUMNS = 2**20 - 1, 2**14
_XLSX_ESCAPED = re.compile("_(?=x[0-9A-Fa-f]{4}_)|[\ufffe\uffff]")


@dataclass(frozen=True, repr=False)
class Table:
    """Rows under named columns. Bus names are text, and stay text wherever they are written."""

    name: str
    columns: tuple[str, ...]
    rows: Sequence[tuple[Cell, ...]]

    def __repr__(self) -> str:
        return f"<Table of {self.name}: {counted(len(self.rows), 'row')}>"

    def to_pandas(self) -> Any:
        """A `pandas.DataFrame`."""
        pandas = import_extra("pandas", "pandas", "A DataFrame")
        frame = pandas.DataFrame(
            [tuple(map(_plain, row)) for row in self.rows], columns=self.columns
        )
        for place, column in enumerate(self.columns):
            cells = [row[place] for row in self.rows]
            kinds = set(map(type, cells))
            if kinds == {int, type(None)}:  # which pandas would turn into floats
                frame[column] = pandas.array(cells, dtype="Int64")
            elif kinds == {type(None)}:
                frame[column] = math.nan
        return frame

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a `.csv` or `.xlsx` file, whole or not at all."""
        as_xlsx = table_suffix(path) == ".xlsx"
        if as_xlsx and (len(self.rows) > _XLSX_ROWS or len(self.columns) > _XLSX_COLUMNS):
            raise InputError(
                f"{counted(len(self.rows), 'row')} of {len(self.columns):,} columns do not fit "
                "in a spreadsheet. Write a .csv file instead.",
                path,
            )
        with replacing(path) as stream:
            (self._write_xlsx if as_xlsx else self._write_csv)(stream)

    def _write_csv(self, stream: BinaryIO) -> None:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(
            map(_csv_value, row) for row in (self.columns, *self.rows)
        )
        content = text.getvalue()
        # Without the mark, Excel takes UTF-8 for the local code page.
        stream.write(content.encode("ascii" if content.isascii() else "utf-8-sig"))

    def _write_xlsx(self, stream: BinaryIO) -> None:
        from openpyxl import Workbook
        from openpyxl.cell import WriteOnlyCell

        book = Workbook(write_only=True)
        sheet = book.create_sheet(self.name)
        sheet.freeze_panes = "A2"

        def written(value: Cell) -> Any:
            if not isinstance(value, str) and value not in (math.inf, -math.inf):
                return _plain(value)
            text = _XLSX_ESCAPED.sub(lambda found: f"_x{ord(found[0]):04X}_", printable(str(value)))
            cell = WriteOnlyCell(sheet, text)
            cell.data_type = "s"  # never a formula or an error value
            if csv_cell(text) != text:
                cell.quotePrefix = True  # nor after someone edits the cell
            return cell

        for row in self.columns, *self.rows:
            sheet.append(list(map(written, row)))
        book.save(stream)


def table_suffix(path: str | os.PathLike[str]) -> str:
    """`.csv` or `.xlsx`, or `InputError`."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".csv", ".xlsx"):
        raise InputError("a table is written as .csv or .xlsx; end the name with one.", path)
    return suffix


def _plain(cell: Cell) -> str | int | float | None:
    return float(cell) if isinstance(cell, Decimal | Fraction) else cell


def _csv_value(cell: Cell) -> Cell:
    if isinstance(cell, str):
        return csv_cell(printable(cell))
    return float(cell) if isinstance(cell, Fraction) else cell
