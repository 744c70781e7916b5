"""The natural order of bus names: 2 before 10."""

import re

import numpy as np

from pmuplace.base.arrays import Ints

_DIGITS = re.compile("[0-9]+")
_PLAIN_NUMBERS = re.compile(r"(?:(?:[1-9][0-9]{0,17}|0) )*+")


def natural_order(names: list[str]) -> Ints:
    """The positions of `names`, sorted with runs of digits as numbers and letter case aside."""
    joined = " ".join(names) + " "
    if joined.count(" ") == len(names) and _PLAIN_NUMBERS.fullmatch(joined):
        return np.argsort(np.fromiter(map(int, names), np.int64, len(names)), kind="stable")
    keys = [f"{_DIGITS.sub(_by_length, name.casefold())}\0{name}" for name in names]
    return np.array(sorted(range(len(names)), key=keys.__getitem__), np.int64)


def _by_length(run: re.Match[str]) -> str:
    digits = run[0].lstrip("0")
    return f"0{chr(min(len(digits) + 1, 0xFFFF))}{digits}"
