"""Selectors, such as `kv>=230 & area=5`, which stand wherever buses are listed."""

import operator
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.base.wording import counted, listed, suggestion
from pmuplace.errors import InputError
from pmuplace.network import Network
from pmuplace.network.labels import bus_name, folded
from pmuplace.network.order import natural_order

_START = r"\s*(?:(?:kv|area|zone|substation)\s*[<>=!≥≤]|generators\s*(?:&|$))"
_SELECTOR = re.compile(_START, re.IGNORECASE)
_AND = re.compile(f"&+(?={_START})", re.IGNORECASE)  # any other & is part of a name
_CONDITION = re.compile(r"\s*(\w+)\s*([<>=!≥≤]*)\s*(.*?)\s*", re.DOTALL)
_COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    ">=": operator.ge, "≥": operator.ge, ">": operator.gt, "=": operator.eq,
    "<=": operator.le, "≤": operator.le, "<": operator.lt, "==": operator.eq,
}  # fmt: skip
_TABLE = "Give them in a bus table (--bus-table), or name the buses."


def items_of(given: Any) -> list[str]:
    """The items of a list of buses, sites or selectors, as text. A lone one is a list of one."""
    if given is None:
        return []
    if getattr(given, "ndim", None) == 0:
        given = given.item()
    if hasattr(given, "columns"):  # which is what iterating over a pandas table would give
        raise InputError("give one column of the table, not all of it.")
    lone = isinstance(given, str) or not isinstance(given, Iterable)
    return [item if type(item) is str else _name(item) for item in ([given] if lone else given)]


def _name(item: object) -> str:
    if isinstance(item, bool | np.bool_):  # a mask would be read as buses 0 and 1
        raise InputError(f"{item} is no bus. List the buses by name or number.")
    return bus_name(item)


def is_selector(network: Network, text: str) -> bool:
    """Whether `text` is meant as a selector. A bus's name wins over one."""
    return bool(_SELECTOR.match(text)) and not network.has_name(text)


def select(network: Network, items: Iterable[str], warnings: list[str]) -> Bools:
    """The buses that some names, labels and selectors stand for."""
    chosen = np.zeros(len(network.buses), bool)
    for item in items:
        if is_selector(network, item):
            chosen |= selected(network, item, warnings)
        else:
            chosen[network.index(item)] = True
    return chosen


def selected(network: Network, selector: str, warnings: list[str]) -> Bools:
    """The buses that meet all the conditions of a selector."""
    mask, hints = np.ones(len(network.buses), bool), list[str]()
    for condition in _AND.split(selector):
        parts = _CONDITION.fullmatch(condition)
        assert parts is not None  # it starts as _START does
        subject, sign, value = parts[1].lower(), parts[2], parts[3]
        if subject == "generators":
            mask &= _generators(network, selector, sign + value)
        elif subject == "kv":
            mask &= _by_voltage(network, selector, sign, value, warnings)
        elif sign not in ("=", "==") or not value:
            raise InputError(f"{selector!r} is no selector: write {subject}=NAME.")
        else:
            mask &= _by_name(network, selector, subject, value, hints)
    if not mask.any():
        warnings.append(f"{selector!r} finds no bus in {network.name}.{''.join(hints)}")
    return mask


def _generators(network: Network, selector: str, rest: str) -> Bools:
    if rest:
        raise InputError(f"{selector!r} is no selector: {rest!r} is not understood.")
    if network.generator is None:
        raise InputError(f"{network.name} does not say where its generators are. {_TABLE}")
    return network.generator


def _by_voltage(
    network: Network, selector: str, sign: str, value: str, warnings: list[str]
) -> Bools:
    number = re.fullmatch(r"(\d+\.?\d*|\.\d+)\s*(?:kv)?", value, re.IGNORECASE)
    if sign not in _COMPARISONS or number is None:
        raise InputError(
            f"{selector!r} is no selector: write kv, one of >=, >, =, < and <=, and a number. "
            "Join conditions with &."
        )
    if network.kv is None:
        raise InputError(
            f"{network.name} does not state the kV of its buses, which {selector!r} needs. {_TABLE}"
        )
    if unknown := int(np.isnan(network.kv).sum()):
        warnings.append(f"{selector!r} passes over {counted(unknown, 'bus')} of unknown kV.")
    # A file that holds 13.8 in single precision gives 13.80000019.
    level = float(number[1])
    kv = np.where(np.isclose(network.kv, level, rtol=1e-6, atol=0), level, network.kv)
    mask: Bools = _COMPARISONS[sign](kv, level)
    return mask


class _Places(NamedTuple):
    """The areas, zones or substations of a network."""

    number: dict[str, int]  # by name
    by_key: dict[str, list[int]]
    of_bus: Ints


# A list may have a selector for each of thousands of substations.
_PLACES: WeakKeyDictionary[Network, dict[str, _Places]] = WeakKeyDictionary()


def _places(network: Network, subject: str) -> _Places:
    known = _PLACES.setdefault(network, {})
    if subject not in known:
        column: Sequence[str] = network.areas if subject == "area" else network.zones
        if subject == "substation":
            names, of_bus, _ = network.substations
            column = [names[place] for place in of_bus.tolist()]
        number = {name: place for place, name in enumerate(filter(None, dict.fromkeys(column)))}
        by_key: dict[str, list[int]] = {}
        for name, place in number.items():
            by_key.setdefault(_key(name), []).append(place)
        known[subject] = _Places(number, by_key, np.array([number.get(n, -1) for n in column]))
    return known[subject]


def _by_name(network: Network, selector: str, subject: str, value: str, hints: list[str]) -> Bools:
    number, by_key, of_bus = _places(network, subject)
    value = value[1:-1] if value[0] == value[-1] and value[0] in "'\"" else value
    fitting = [number[value]] if value in number else by_key.get(_key(value), [])
    if not fitting and not (network.substations.stated if subject == "substation" else len(of_bus)):
        raise InputError(
            f"{network.name} does not state its {subject}s, which {selector!r} needs. {_TABLE}"
        )
    if not fitting:
        known = list(number)
        in_order = [known[place] for place in natural_order(known)]
        hints.append(suggestion(value, known) or f" Its {subject}s are {listed(in_order, 8)}.")
    return np.isin(of_bus, fitting)


def _key(name: str) -> str:
    """Area 05 is area 5."""
    return name.lstrip("0") if name.isdigit() else folded(name)
