"""Criteria that are a sum over the PMU buses: exact on any family, in one pass."""

import decimal
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from pmuplace.arrays import Ints
from pmuplace.choosing.levels import Levels, Piece, Sets, combinations, leading, level
from pmuplace.choosing.search import Effort, Value
from pmuplace.engine.diagram import BOTH, EITHER, NOTHING, PICK, Diagram
from pmuplace.engine.family import Family
from pmuplace.errors import InputError
from pmuplace.network import Bus, Network
from pmuplace.study import exact_decimal

_EXACT = decimal.Context(prec=decimal.MAX_PREC)
_DIGITS = 15  # that a float holds reliably


@dataclass(frozen=True)
class Critical:
    """A criterion: the greatest sum, over these buses, of the PMUs that observe each directly."""

    buses: Iterable[Bus] | Bus


class Weights:
    """The greatest sum of `weight`, a whole number for each bus, in units of 10^-places."""

    notes: tuple[str, ...] = ()

    def __init__(self, name: str, weight: Ints, places: int | None = None) -> None:
        self.names: tuple[str, ...] = (name,)
        self._weight, self._places = weight, places

    def pieces(self, family: Family, effort: Effort) -> Iterator[tuple[int, Piece]]:
        weight = self._weight.item
        best = family.best(weight)
        if best.count >= effort.top:
            yield -int(self._weight[best.at(0)].sum()), lambda: best
            return
        fixed = int(self._weight[family.always].sum())
        groups = [_levels(choice, weight, effort.top) for choice in family.choices]
        for amount, piece in combinations(family, groups):
            yield int(amount) - fixed, piece

    def values(self, key: int) -> tuple[Value, ...]:
        if self._places is None:
            return (-key,)
        total = Decimal(-key).scaleb(-self._places, _EXACT).normalize(_EXACT)
        return (Decimal(format(total, "f")),)


def _levels(choice: Diagram, weight: Callable[[int], int], top: int) -> Levels:
    """The `top` heaviest sets of a choice and their ties, under minus their weights."""
    by_node: list[Levels] = []
    for kind, a, b in choice.nodes.tolist():
        levels: Levels = {}
        if kind == NOTHING:
            levels[0] = Sets().add()
        elif kind == PICK:
            levels[-weight(a)] = Sets().add(a)
        elif kind == EITHER:
            for amount, sets in (*by_node[a].items(), *by_node[b].items()):
                level(levels, amount).add(sets)
        elif kind == BOTH:
            for rank, (first, left) in enumerate(by_node[a].items(), 1):
                # Past that many, `top` pairs are strictly better.
                for second, right in list(by_node[b].items())[: top // rank]:
                    level(levels, first + second).add(left, right)
        by_node.append(leading(levels, top))
    return by_node[-1]


def generator_weights(network: Network) -> Weights:
    """One for each PMU at a generator bus."""
    if network.generator is None:
        raise InputError(
            f"{network.name} does not say which buses have a generator. Give those buses a "
            "weight of 1 in a table instead."
        )
    return Weights("generators", network.generator.astype(np.int64))


def critical_weights(network: Network, critical: Critical) -> Weights:
    """For each bus, the critical buses that a PMU there observes."""
    is_critical = np.zeros(network.nodes, np.int64)
    is_critical[network.indices(critical.buses)] = 1
    if not is_critical.any():
        raise InputError("no critical bus is named.")
    start, node, _ = network.adjacency
    running = np.concatenate([[0], np.cumsum(is_critical[node])])
    return Weights("critical", (is_critical + np.diff(running[start]))[: len(network.buses)])


def given_weights(network: Network, weights: Mapping[Any, Any]) -> Weights:
    """The user's weights, as exact decimals. A bus that is left out weighs nothing."""
    if isinstance(weights, Mapping):
        buses, values = list(weights), list(weights.values())
    else:  # a pandas Series, whose index may hold a bus twice
        buses, values = [bus for bus, _ in weights.items()], [v for _, v in weights.items()]
    nodes = _nodes(network, buses)
    whole, places = _whole_quickly(values) or _whole(buses, values)
    if int(np.abs(whole).max(initial=0)) * len(whole) >= 2**62:
        whole = whole.astype(object)
    weight = np.zeros(len(network.buses), whole.dtype)
    weight[nodes] = whole
    if len(clash := np.flatnonzero(weight[nodes] != whole)):
        raise InputError(f"bus {network.buses[nodes[clash[0]]]} is given two weights.")
    return Weights("weight", weight, places)


def _nodes(network: Network, buses: list[Any]) -> Ints:
    if tuple(buses) == network.buses:
        return np.arange(len(buses))
    nodes = list(map(network._positions.get, map(str, buses)))
    try:
        if None in nodes:
            nodes = [
                network.index(b) if i is None else i for b, i in zip(buses, nodes, strict=True)
            ]
    except InputError as error:
        raise InputError(f"weights: {error}") from None
    return np.array(nodes, np.int64)


def _whole_quickly(values: list[Any]) -> tuple[Ints, int] | None:
    """What `_whole` gives, all at once, if these are ints and floats of few digits."""
    if not set(map(type, values)) <= {int, float, bool, np.int64, np.float64}:
        return None
    try:
        numbers = np.array(values, np.float64)
    except OverflowError:
        return None
    for places in range(_DIGITS + 1):
        whole = np.rint(numbers * 10**places)
        if not (np.abs(whole) < 10**_DIGITS).all():
            break
        if (whole / 10**places == numbers).all():
            return whole.astype(np.int64), places
    return None


def _whole(buses: list[Any], values: list[Any]) -> tuple[Ints, int]:
    """The values as whole numbers of 10^-places, and `places`."""
    # A float and a decimal may be equal, and yet stand for different numbers.
    texts = list(zip(map(type, values), map(str, values), strict=True))
    exact = {}
    for text, at in dict(zip(texts, itertools.count())).items():
        try:
            value = values[at]
            exact[text] = exact_decimal(int(value) if isinstance(value, bool | np.bool_) else value)
        except InputError as error:
            raise InputError(f"the weight of bus {buses[at]}: {error}") from None
    places = max(0, *(-int(number.as_tuple().exponent) for number in exact.values()))
    whole = {text: int(number.scaleb(places, _EXACT)) for text, number in exact.items()}
    return np.array(list(map(whole.__getitem__, texts)), object), places
