"""The capacity of plants in a bus table, or in a sheet of generators."""

import re

import numpy as np

from pmuplace.base.arrays import Floats
from pmuplace.readers.names import numbered
from pmuplace.readers.tabular.bus_rows import BusRows
from pmuplace.readers.tabular.headers import folded
from pmuplace.readers.tabular.table import NOTHING, is_number, is_unknown, number, ungrouped

_MEGAWATTS = {"kw": 1e-3, "mw": 1, "gw": 1e3}
_AMOUNT = re.compile(r"(.*?) *([kmg]w)?\Z", re.DOTALL)
_ONE_MARK = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # between thousands, or before decimals


def capacities(rows: BusRows, role: str) -> Floats:
    """The MW in the first column with a role. NaN where a row states none."""
    for column in rows.take(role, most=1):
        title = rows.header[column]
        scale = _MEGAWATTS.get(folded(title)[-2:], 1)
        cells, codes = numbered(rows.body.column(column))
        values = []
        for code, cell in enumerate(cells):
            try:
                values.append(_megawatts(cell, scale, rows.body.delimiter))
            except ValueError as fault:
                cause = f"{title} is {cell[:40]!r}, which {fault}."
                raise rows.body.error(cause, int((codes == code).argmax())) from None
        return np.array(values, np.float64)[codes]
    return np.full(len(rows.body), np.nan)


def _megawatts(cell: str, scale: float, delimiter: str) -> float:
    if cell.casefold() in NOTHING or is_unknown(cell):
        return np.nan
    digits, unit = _AMOUNT.findall(cell.casefold())[0]
    if _ONE_MARK.fullmatch(digits):
        if delimiter == ";":  # as where the comma is the decimal mark, but not only there
            raise ValueError("may have thousands or decimals. Write it without that mark")
        digits = digits.replace(",", "")
    if not is_number(digits := ungrouped(digits)) or not 0 <= number(digits) < np.inf:
        raise ValueError("is not a capacity of 0 or more")
    return number(digits) * _MEGAWATTS.get(unit, scale)
