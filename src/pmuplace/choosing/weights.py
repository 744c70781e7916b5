"""Criteria that are a sum over the PMU buses: exact on any family, in one pass."""

import decimal
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pmuplace.base.arrays import Ints
from pmuplace.choosing.levels import Amount, Levels, Piece, Sets, combinations, leading, level
from pmuplace.choosing.ranking import Effort, Value
from pmuplace.covering.diagram import BOTH, EITHER, NOTHING, PICK, Diagram
from pmuplace.covering.family import Family
from pmuplace.errors import InputError
from pmuplace.network import Bus, Network
from pmuplace.study.costs import exact_decimal

_EXACT = decimal.Context(prec=decimal.MAX_PREC)


@dataclass(frozen=True)
class Critical:
    """A criterion: the greatest sum, over these buses, of the PMUs that observe each directly."""

    buses: Iterable[Bus] | Bus


class Weights:
    """The greatest sum of `weight`, which holds an int, a float or a decimal for each bus."""

    notes: tuple[str, ...] = ()

    def __init__(self, name: str, weight: NDArray[Any]) -> None:
        self.names: tuple[str, ...] = (name,)
        self._weight = weight

    def pieces(self, family: Family, effort: Effort) -> Iterator[tuple[Decimal, Piece]]:
        # Only the uncertain buses need their weights as whole numbers of one unit.
        columns = list(family.choice_of)
        exact = _decimals(self._weight[columns].tolist())
        places = max((-int(number.as_tuple().exponent) for number in set(exact)), default=0)
        whole = dict(zip(columns, (int(n.scaleb(places, _EXACT)) for n in exact), strict=True))
        with decimal.localcontext(_EXACT):
            fixed = sum(_decimals(self._weight[family.always].tolist()))
        for amount, piece in _by_weight(family, whole.__getitem__, effort.top):
            yield _EXACT.subtract(Decimal(int(amount)).scaleb(-places, _EXACT), fixed), piece

    def values(self, key: Decimal) -> tuple[Value, ...]:
        total = _EXACT.minus(key).normalize(_EXACT)
        return (Decimal(format(total, "f")) if self._weight.dtype == object else int(total),)


def _decimals(numbers: list[int | float | Decimal]) -> list[Decimal]:
    """`exact_decimal` of each, for numbers that are checked already."""
    return [Decimal(f"{n:.15g}" if isinstance(n, float) else n) for n in numbers]


def _by_weight(
    family: Family, weight: Callable[[int], int], top: int
) -> Iterator[tuple[Amount, Piece]]:
    """Pieces of `family` under minus the weight of their uncertain buses."""
    heaviest = [_heaviest(choice, weight) for choice in family.choices]
    taken = [j for _, columns, _ in heaviest for j in columns]
    always = family.always.copy()
    always[taken] = True
    tied = tuple(choice for _, _, choice in heaviest if choice is not None)
    best = replace(family, always=always, choices=tied)
    if best.count >= top:
        return iter([(-sum(total for total, _, _ in heaviest), lambda: best)])
    return combinations(family, [_levels(choice, weight, top) for choice in family.choices])


def _heaviest(
    choice: Diagram, weight: Callable[[int], int]
) -> tuple[int, list[int], Diagram | None]:
    """The greatest weight, the columns in all sets that reach it, and any choice that is left."""
    nodes = choice.nodes.tolist()
    totals: list[int] = []
    for kind, a, b in nodes:
        if kind < BOTH:
            totals.append(weight(a) if kind == PICK else 0)
        else:
            totals.append(totals[a] + totals[b] if kind == BOTH else max(totals[a], totals[b]))
    # One set usually wins outright, and reading it off is much quicker than making a diagram.
    columns, waiting = [], [len(nodes) - 1]
    while waiting:
        kind, a, b = nodes[waiting.pop()]
        if kind == PICK:
            columns.append(a)
        elif kind == BOTH:
            waiting += a, b
        elif kind == EITHER:
            if totals[a] == totals[b]:
                return totals[-1], *choice.best(weight)[1].settled()
            waiting.append(a if totals[a] > totals[b] else b)
    return totals[-1], columns, None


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
    if not _are_plain(values):
        values = list(map(_checked, buses, values))
    weight = np.zeros(len(network.buses), object)
    weight[nodes] = np.fromiter(values, object, len(values))
    for at in np.flatnonzero(np.bincount(nodes, minlength=1)[nodes] > 1).tolist():
        first, second = _decimals([values[at], weight[nodes[at]]])
        if first != second:
            bus = network.buses[nodes[at]]
            raise InputError(f"bus {bus} is given two weights, {first} and {second}.")
    return Weights("weight", weight)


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


def _are_plain(values: list[Any]) -> bool:
    """Whether all are finite numbers of ordinary types and sizes: a quick test of a long list."""
    kinds = set(map(type, values))
    if kinds == {Decimal}:
        sizes = set(map(Decimal.adjusted, values))
        return all(map(Decimal.is_finite, values)) and max(map(abs, sizes)) < 300
    try:
        return kinds <= {int, bool, float, np.float64} and math.isfinite(sum(values))
    except OverflowError:
        return False


def _checked(bus: object, value: object) -> Decimal:
    try:
        return exact_decimal(int(value) if isinstance(value, bool | np.bool_) else value)
    except InputError as error:
        raise InputError(f"the weight of bus {bus}: {error}") from None
