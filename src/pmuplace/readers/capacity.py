"""A generator's capacity, which every format has its own number for not stating."""

import math
import re

from pmuplace.base.arrays import Floats
from pmuplace.errors import InputError
from pmuplace.readers.record import Record

_NINES = re.compile(r"9999+0*(?:\.9*0*)?")  # such as 9999, PSS/E's default
_LEAST_PLACEHOLDER = 9999
_UNLIMITED_MW = 1e6


def stated_mw(mw: float) -> float:
    """A limit of generation as a capacity, or NaN where it stands for no limit."""
    digits = f"{abs(mw):.7g}"  # all that single precision keeps, which some programs use
    if not abs(mw) < _UNLIMITED_MW or _NINES.fullmatch(digits):
        return math.nan
    return float(digits) if mw > 0 else 0.0


def stated_column(limits: Floats) -> Floats:
    """`stated_mw` of a long column, in which most values need no change."""
    mw = limits.copy()
    odd = ~((mw >= 0) & (mw < _LEAST_PLACEHOLDER) & (mw == mw.round(3)))
    mw[odd] = list(map(stated_mw, mw[odd].tolist()))
    return mw


def capacity(row: Record, field: str, scale: float = 1) -> float:
    """The capacity in a field, in units of `scale` MW. A word there is no reason to refuse."""
    try:
        return stated_mw(row.number(field) * scale)
    except InputError:
        return math.nan
