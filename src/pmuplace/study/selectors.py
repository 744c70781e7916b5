"""Selectors, such as `kv>=230 & area=5`, which stand wherever buses are listed."""

import operator
import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from pmuplace.base.arrays import Bools, Floats
from pmuplace.base.wording import counted, listed, named_buses, suggestion
from pmuplace.errors import InputError
from pmuplace.network import Network
from pmuplace.network.labels import bus_name
from pmuplace.network.order import natural_order
from pmuplace.readers.phases import phase_counts
from pmuplace.study.bus_facts import places_of, plant_capacity, tie_ends

_PLACES = ("area", "zone", "substation")
# The subjects that are numbers, each with the unit that may follow one.
_UNITS = {"kv": "kv", "plant_mw": "mw", "phases": ""}
_WORDS = ("generators", "ties")
_SUBJECTS = (*_UNITS, *_PLACES, *_WORDS)
_SIGNS = "<>=!≥≤≠"
_START = (
    rf"\s*(?:(?:{'|'.join([*_UNITS, *_PLACES])})\s*[{_SIGNS}]|(?:{'|'.join(_WORDS)})\s*(?:[&|]|$))"
)
_SELECTOR = re.compile(_START, re.IGNORECASE)
_AND = re.compile(f"&+(?={_START})", re.IGNORECASE)  # any other & may be part of a name
_CONDITION = re.compile(rf"\s*(\w*)\s*([{_SIGNS}]*)\s*(.*?)\s*", re.DOTALL)
_LIKE_A_CONDITION = re.compile(r"\s*[^\W\d]\w*\s*(?:[<=≥≤≠]|[>!]=|>\s*\d)")
_MORE_THAN_A_NAME = re.compile(rf"[&<>=≥≤≠]|\s(?:and|or)\s+(?={_START})", re.IGNORECASE)
_EQUAL, _UNEQUAL = ("=", "=="), ("!=", "≠")
_ORDERS: dict[str, Callable[[Any, Any], Any]] = {
    ">=": operator.ge, "≥": operator.ge, ">": operator.gt,
    "<=": operator.le, "≤": operator.le, "<": operator.lt,
}  # fmt: skip
_TABLE = "Give them in a bus table (--bus-table), or name the buses."


class _Condition(NamedTuple):
    subject: str
    sign: str
    value: str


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


def is_like_a_selector(text: str) -> bool:
    """Whether a text that names nothing was probably meant as a selector."""
    return bool(_LIKE_A_CONDITION.match(text) or _AND.search(text))


def bus_named(network: Network, text: str) -> int:
    """`network.index`, with an error that fits a mistyped selector too."""
    if is_like_a_selector(text) and text not in network:
        raise _unknown_condition(text, text.partition("&")[0])
    return network.index(text)


def select(network: Network, items: Iterable[str], warnings: list[str]) -> Bools:
    """The buses that some names, labels, substations and selectors stand for."""
    chosen = np.zeros(len(network.buses), bool)
    for item in items:
        if is_selector(network, item):
            chosen |= selected(network, item, warnings)
        elif item not in network and (substation := network.substation_named(item)):
            places = places_of(network, "substation")
            chosen |= places.of_bus == places.number[substation]
        else:
            chosen[bus_named(network, item)] = True
    return chosen


def selected(network: Network, selector: str, warnings: list[str]) -> Bools:
    """The buses that meet all the conditions of a selector."""
    selection = _Selection(network, selector, warnings)
    mask = np.ones(len(network.buses), bool)
    for condition in _conditions(selector):
        mask &= selection.meeting(condition)
    if not mask.any():
        hints = "".join(hint for _, hint in selection.missing)
        warnings.append(f"{selector!r} finds no bus in {network.name}.{hints}")
    else:
        warnings += [f"In {selector!r}: {lack}{hint}" for lack, hint in selection.missing]
    if selector.strip().lower() in _WORDS and selector in network:
        warnings.append(f"{selector!r} is read as a selector, though a bus has that label.")
    return mask


def further_values(network: Network, selector: str, items: Iterable[str]) -> list[str]:
    """The first of the items after a selector, while they look like values: 3 in `zone=2,3`."""
    subject, sign, value = _conditions(selector)[-1]
    found: list[str] = []
    for text in items if sign in (*_EQUAL, *_UNEQUAL) else ():
        item = _AND.split(text)[0].strip()  # as in `area=5,6 & kv>=230`
        if subject in _PLACES:
            places = places_of(network, subject)
            is_alike = value.isdigit() and item.isdigit() and len(item) <= len(value)
            is_value = is_alike or bool(places.find(item))
            # A substation that is inferred may have the name of its only bus.
            is_value &= subject != "substation" or bool(network.substations.stated)
        else:
            level = _number(subject, item)
            levels = _Selection(network, selector, []).amounts(subject)
            is_value = level is not None and level in _snapped(levels, level)
        if not is_value:
            break
        found.append(text)
    return found


def number_with_comma(network: Network, selector: str, item: str) -> str | None:
    """The selector that was meant, if a comma seems to have cut its number: `plant_mw>=1,200`."""
    subject, _, value = _conditions(selector)[-1]
    whole, digits = value.rpartition("|")[2], re.match(r"\d*", item)
    if not (whole.isdecimal() and digits and digits[0]):
        return None
    if subject == "plant_mw" and len(whole) == 1 and len(digits[0]) == 3:
        return f"{selector}{item}"
    if subject == "kv" and network.kv is not None:
        level = float(f"{whole}.{digits[0]}")
        if not level.is_integer() and level in _snapped(network.kv, level):
            return f"{selector}.{item}"
    return None


def _conditions(selector: str) -> list[_Condition]:
    matches = filter(None, map(_CONDITION.fullmatch, _AND.split(selector)))
    return [_Condition(parts[1].lower(), parts[2], parts[3]) for parts in matches]


class _Selection:
    """One selector on one network."""

    def __init__(self, network: Network, selector: str, warnings: list[str]) -> None:
        self._network, self._selector, self._warnings = network, selector, warnings
        self.missing: list[tuple[str, str]] = []  # each value that no bus has, and a hint

    def meeting(self, condition: _Condition) -> Bools:
        """The buses that meet one of the conditions."""
        if condition.subject in _PLACES:
            return self._by_place(*condition)
        if condition.subject in _UNITS:
            return self._by_amount(*condition)
        if condition.value:
            raise self._malformed(condition.value, f"{condition.value!r} is not understood.")
        network = self._network
        if condition.subject == "ties":
            if not any(network.areas):
                raise self._unstated("its areas")
            return tie_ends(network)
        if network.generator is None:
            raise InputError(f"{network.name} does not say where its generators are. {_TABLE}")
        return network.generator

    def amounts(self, subject: str) -> Floats:
        """A number for each bus; NaN for one that meets no condition on it."""
        network = self._network
        if subject in network.not_saved:
            raise InputError(
                f"{network.name} was saved without the {subject} that {self._selector!r} needs. "
                "Read the grid file itself."
            )
        if subject == "phases":
            if network.phases is None:
                advice = "A branch table can give them, in a column 'phases'."
                raise self._unstated("its phases", advice)
            return phase_counts(network.phases).astype(np.float64)
        if subject == "plant_mw":
            if network.plant_mw is None:
                advice = "A bus table (--bus-table) can give it, in a column 'plant_mw'."
                raise self._unstated("the capacity of its generators", advice)
            capacity, unranked = plant_capacity(network)
            if unranked:
                self._warn(
                    f"takes each bus of unknown kV in {counted(unranked, 'substation')}, since "
                    "it may be the highest."
                )
            if network.unrated is not None and network.unrated.any():
                buses = named_buses(network.names(network.unrated), 6)
                self._warn(f"counts as 0 MW the generators at {buses}, which state no capacity.")
            return capacity
        if network.kv is None:
            raise self._unstated("the kV of its buses")
        if unknown := int(np.isnan(network.kv).sum()):
            self._warn(f"passes over {counted(unknown, 'bus')} of unknown kV.")
        return network.kv

    def _by_amount(self, subject: str, sign: str, value: str) -> Bools:
        texts = value.split("|")
        levels = [level for text in texts if (level := _number(subject, text)) is not None]
        is_ordered = sign in _ORDERS and len(texts) == 1
        if len(levels) < len(texts) or not (is_ordered or sign in (*_EQUAL, *_UNEQUAL)):
            raise self._malformed(
                value,
                f"write {subject}, one of >=, >, =, !=, < and <=, and a number. Join conditions "
                "with &, and the values of = or != with |.",
            )
        amounts = self.amounts(subject)
        if is_ordered:
            mask: Bools = _ORDERS[sign](_snapped(amounts, levels[0]), levels[0])
            return mask
        mask = np.zeros(len(amounts), bool)
        for level in levels:
            mask |= (own := _snapped(amounts, level) == level)
            if not own.any():
                self.missing.append((f"no bus has {subject}={level:g}.", ""))
        return mask if sign in _EQUAL else ~mask & ~np.isnan(amounts)

    def _by_place(self, subject: str, sign: str, value: str) -> Bools:
        places = places_of(self._network, subject)
        # A name may hold a | of its own.
        texts = [value] if places.find(_unquoted(value)) else value.split("|")
        names = [_unquoted(text.strip()) for text in texts]
        if sign not in (*_EQUAL, *_UNEQUAL) or not all(names):
            raise self._malformed(
                "", f"write {subject}=NAME, {subject}=NAME|NAME or {subject}!=NAME."
            )
        found = [self._places_named(subject, name) for name in names]
        mask = np.isin(places.of_bus, [place for own in found for place in own])
        if sign in _EQUAL:
            return mask
        if nowhere := int((places.of_bus < 0).sum()):
            self._warn(f"takes in {counted(nowhere, 'bus')} with no {subject}.")
        return ~mask

    def _places_named(self, subject: str, name: str) -> list[int]:
        network, places = self._network, places_of(self._network, subject)
        if found := places.find(name):
            # Of the labels that fit, this takes the one that is spaced alike, or refuses them.
            only = network.substation_named(name) if subject == "substation" else None
            return found if only is None else places.find(only)
        known = list(places.number)
        hint = suggestion(name, known)
        pieces = re.split(r"[\s,;+/]+(?:(?:and|or) +)?", name)
        runs_on = places.find(pieces[0]) and any(own.lower() in _SUBJECTS for own in pieces[1:])
        if _MORE_THAN_A_NAME.search(name) or name.lower() in _WORDS or runs_on:
            raise self._malformed(
                name,
                f"{name!r} is no {subject}.{hint} Join conditions with &, and values with |. "
                "For the buses of either of two selectors, list both.",
            )
        if not (network.substations.stated if subject == "substation" else known):
            raise self._unstated(f"its {subject}s")
        if all(map(places.find, pieces)) or ("," in name and places.find(pieces[0])):
            hint = f" For several, write {subject}={'|'.join(pieces)}."
        if not hint:
            hint = f" Its {subject}s are {listed([known[at] for at in natural_order(known)], 8)}."
        self.missing.append((f"{network.name} has no {subject} {name!r}.", hint))
        return []

    def _warn(self, text: str) -> None:
        self._warnings.append(f"{self._selector!r} {text}")

    def _malformed(self, value: str, advice: str) -> InputError:
        """An error that names the unknown condition in `value` if there is one, or else advises."""
        if stray := value.partition("&")[2].strip("& "):
            return _unknown_condition(self._selector, stray)
        return InputError(f"{self._selector!r} is no selector: {advice}")

    def _unstated(self, what: str, advice: str = _TABLE) -> InputError:
        return InputError(
            f"{self._network.name} does not state {what}, which {self._selector!r} needs. {advice}"
        )


def _unknown_condition(selector: str, condition: str) -> InputError:
    subject = _conditions(condition)[0].subject
    near = [known for known in _SUBJECTS if known.endswith(f"_{subject}")]
    hint = "" if subject in _SUBJECTS else suggestion(next(iter(near), subject), _SUBJECTS)
    forms = [*(f"{own}=N" for own in _UNITS), *(f"{own}=NAME" for own in _PLACES), *_WORDS]
    return InputError(
        f"{selector!r} is no selector: {condition.strip()!r} is not a condition.{hint} "
        f"The conditions are {listed(forms)}."
    )


def _number(subject: str, text: str) -> float | None:
    found = re.fullmatch(rf"\s*(\d+\.?\d*|\.\d+)\s*(?:{_UNITS[subject]})?\s*", text, re.IGNORECASE)
    return None if found is None else float(found[1])


def _snapped(amounts: Floats, level: float) -> Floats:
    """A file that holds 13.8 in single precision gives 13.80000019."""
    return np.where(np.isclose(amounts, level, rtol=1e-6, atol=0), level, amounts)


def _unquoted(value: str) -> str:
    is_quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "'\""
    return value[1:-1] if is_quoted else value
