"""A table of text cells, and the numbers in it."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Self

import numpy as np

from pmuplace.base.arrays import Floats, Ints
from pmuplace.errors import InputError

MAX_CELLS = 10**8
_NUMBER = re.compile(r"[-+\u2212]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' \u00a0\u202f])\d{3}(?:\1\d{3})*((?!\1)[.,]\d+)?")
# What a spreadsheet leaves in a cell whose formula failed.
FAILED_FORMULA = re.compile(r"#(?:N/A\b|NV\b|NAME\?|(?:REF|VALUE|NUM|NULL|DIV/0|BEZUG|WERT)!)")
_UNKNOWN = {"na", "n/a", "n.a.", "n.a", "nan", "-nan", "<na>", "null", "?", "tbd", "unknown"}
NOTHING = {"", "-", "\u2013", "\u2014", "--", "none"}


@dataclass(frozen=True, eq=False)
class Table:
    """Rows of trimmed cells, padded to one width. Empty rows and comments are gone."""

    cells: list[str]  # row after row
    width: int
    lines: Ints  # where each row is in the file
    widths: Ints  # how many cells each row had before padding
    delimiter: str = ""  # empty for a workbook, and a space for aligned text
    comment: str = ""  # the comment just above the first row, which may be its header
    sheet: str = ""
    headed: bool = False  # the first row is known to be a header

    @classmethod
    def from_rows(cls, rows: Iterable[tuple[int, Sequence[str]]]) -> Self:
        """The table of some rows, each with its line."""
        cells: list[str] = []
        lines: list[int] = []
        widths, width = [], 0
        for line, row in rows:
            if any(row):
                width = max(width, len(row))
                check_size(width * (len(lines) + 1))
                cells += row
                lines.append(line)
                widths.append(len(row))
        return cls.from_cells(cells, lines, widths)

    @classmethod
    def from_cells(cls, cells: list[str], lines: list[int], widths: list[int]) -> Self:
        """The table of some rows laid end to end, given the line and the width of each."""
        width = max(widths, default=0)
        check_size(width * len(lines))
        if len(cells) != width * len(lines):
            starts = np.cumsum([0, *widths[:-1]]).tolist()
            padded = (
                cells[start : start + size] + [""] * (width - size)
                for start, size in zip(starts, widths, strict=True)
            )
            cells = list(chain.from_iterable(padded))
        return cls(cells, width, np.array(lines, np.int64), np.array(widths, np.int64))

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, row: int) -> list[str]:
        """The cells of a row."""
        return self.cells[row * self.width : (row + 1) * self.width]

    def column(self, column: int) -> list[str]:
        """The cells of a column."""
        return self.cells[column :: self.width]

    def filled(self, row: int) -> int:
        """How many cells of a row hold something."""
        return sum(map(bool, self.row(row)))

    def rows(self, start: int, stop: int | None = None) -> Self:
        """A run of rows."""
        if not start and stop is None:
            return self
        cells = self.cells[start * self.width : stop and stop * self.width]
        return replace(
            self, cells=cells, lines=self.lines[start:stop], widths=self.widths[start:stop]
        )

    def without_rows(self, rows: set[int]) -> Self:
        """The other rows."""
        keep = [row for row in range(len(self)) if row not in rows]
        cells = list(chain.from_iterable(map(self.row, keep)))
        return replace(self, cells=cells, lines=self.lines[keep], widths=self.widths[keep])

    def without_empty_columns(self) -> Self:
        """The columns that hold something."""
        keep = [column for column in map(self.column, range(self.width)) if any(column)]
        if len(keep) == self.width:
            return self
        cells = list(chain.from_iterable(zip(*keep, strict=True)))
        return replace(self, cells=cells, width=len(keep), widths=np.full(len(self), len(keep)))

    def error(self, cause: str, row: int) -> InputError:
        """An error at a row."""
        return InputError(cause, line=int(self.lines[row]))

    def numbers(self, column: int, what: str) -> Floats:
        """A column as numbers, with NaN where a value is missing."""
        cells = self.column(column)
        try:
            return np.fromiter(map(float, cells), np.float64, len(cells))
        except ValueError:
            pass
        cells = [ungrouped(cell) for cell in cells]
        for row, cell in enumerate(cells):
            if not (is_number(cell) or is_unknown(cell) or cell.casefold() in (*NOTHING, "inf")):
                raise self.error(f"{what} is {cell[:40]!r}, which is not a number.", row)
        return np.array([number(cell) if is_number(cell) else np.nan for cell in cells])


def check_size(cells: int) -> None:
    """Refuse a table that has reached more cells than the limit."""
    if cells > MAX_CELLS:
        raise InputError(f"the table is over the limit of {MAX_CELLS:,} cells.")


def is_unknown(cell: str) -> bool:
    """Whether a cell says that its value is not known, as a blank or a dash does not."""
    return cell.casefold() in _UNKNOWN or FAILED_FORMULA.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with a decimal point or a decimal comma."""
    return _NUMBER.fullmatch(cell) is not None


def ungrouped(cell: str) -> str:
    """A number without the marks between its thousands, where they can be nothing else."""
    grouped = GROUPED.fullmatch(cell)
    if grouped and (grouped[2] or cell.count(grouped[1]) > 1 or grouped[1] not in ".,"):
        return cell.replace(grouped[1], "")
    return cell


def number(cell: str) -> float:
    """The value of a cell for which `is_number` holds."""
    return float(cell.replace(",", ".").replace("\u2212", "-"))
