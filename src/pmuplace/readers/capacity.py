"""A generator's capacity, which every format has its own number for not stating."""

import math
import re

from pmuplace.errors import InputError
from pmuplace.readers.record import Record

_NINES = re.compile(r"9999+0*(?:\.9*0*)?")  # such as 9999, PSS/E's default
_UNLIMITED_MW = 1e6


def stated_mw(mw: float) -> float:
    """A limit of generation as a capacity, or NaN where it stands for no limit."""
    digits = f"{abs(mw):.7g}"  # all that single precision keeps, which some programs use
    if not abs(mw) < _UNLIMITED_MW or _NINES.fullmatch(digits):
        return math.nan
    return float(digits) if mw > 0 else 0.0


def capacity(row: Record, field: str, scale: float = 1) -> float:
    """The capacity in a field, in units of `scale` MW. A word there is no reason to refuse."""
    try:
        return stated_mw(row.number(field) * scale)
    except InputError:
        return math.nan
