"""Bus names from the cells of a table, or from Python values."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Iterable
from itertools import count
from numbers import Real
from typing import TypeVar

import numpy as np

from pmuplace.base.arrays import Ints
from pmuplace.base.wording import listed

Key = TypeVar("Key", bound=Hashable)
_WHOLE_FLOAT = re.compile(r"(\d+)[.,]0+|\d\.\d+[eE]\+\d\d")
_SPACE = re.compile("[\xa0\u1680\u2000-\u200a\u202f\u205f]")
_ZERO_WIDTH = re.compile("[\u200b\u2060\ufeff]")


def plain_spaces(text: str) -> str:
    """`text` with a space for each no-break or thin one, and none of zero width."""
    return text if text.isascii() else _ZERO_WIDTH.sub("", _SPACE.sub(" ", text))


def numbered(keys: Iterable[Key]) -> tuple[list[Key], Ints]:
    """The distinct keys in order of first use, and each key's position among them."""
    positions: dict[Key, int] = defaultdict(count().__next__)
    nodes = np.fromiter(map(positions.__getitem__, keys), np.int64)
    return list(positions), nodes


def cell_name(cell: str) -> str:
    """The bus that a cell names. A spreadsheet's 7.0 is bus 7, but 007 and 7.10 are as typed."""
    if cell.isdigit() or not (match := _WHOLE_FLOAT.fullmatch(cell)):
        return cell
    return match[1] or (str(int(float(cell))) if float(cell).is_integer() else cell)


def value_name(value: object) -> str:
    """The text of a Python value: 7.0 is "7", and a missing value is empty."""
    if type(value) in (str, int):
        return str(value)
    if value is None or str(value) in ("nan", "<NA>", "NaT"):
        return ""
    if isinstance(value, Real) and not isinstance(value, bool) and float(value).is_integer():
        return str(int(value))  # type: ignore[call-overload]
    return str(value)


def stated_name(text: str) -> str:
    """The name of an area or a substation, or nothing for a word that programs write for none."""
    return "" if text.lower() in ("none", "null", "nan", "n/a", "<na>", "-", "-1") else text


def other_names(branches: Iterable[tuple[str, Iterable[str]]]) -> list[tuple[str, str]]:
    """`Grid.other_names`, from each branch's own name and its others.

    Where branches share a name of their own, another that only some of them have is left out: it
    would open them all.
    """
    shared: dict[str, set[str]] = {}
    for own, others in branches:
        names = set(filter(None, others))
        shared[own] = shared.get(own, names) & names
    return [(other, own) for own, others in shared.items() for other in sorted(others)]


def cell_text(value: object) -> str:
    """A Python value as the cell of a table."""
    return plain_spaces(value_name(value)).strip()


def lookalike_warnings(names: list[str], things: str) -> list[str]:
    """Names that are probably one name typed two ways, though only the user can know."""
    joined = "\0" + "\0".join(names)
    plain = unicodedata.normalize("NFKC", joined).casefold().replace(" ", "")
    plain = re.sub(r"\0(?:0+(?=\d))", "\0", plain.replace(".\0", "\0").removesuffix("."))
    keys = plain.split("\0")[1:]
    if plain == joined or len(keys) != len(names):
        return []
    if len(set(keys)) == len(keys):
        return []
    alike = defaultdict(list)
    for key, name in zip(keys, names, strict=True):
        alike[key].append(repr(name))
    groups = [" / ".join(group) for group in alike.values() if len(group) > 1]
    return [f"Names that look alike were read as different {things}: {listed(groups, 5)}."]
