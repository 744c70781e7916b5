"""Criteria that are a sum over the sites: exact on any family, in one pass."""

import decimal
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pmuplace.base.wording import named_buses
from pmuplace.choosing.levels import Amount, Levels, Piece, Sets, combinations, leading, level
from pmuplace.choosing.ranking import Comparison, Value
from pmuplace.covering.diagram import BOTH, EITHER, NOTHING, PICK, Diagram
from pmuplace.covering.family import Family
from pmuplace.errors import InputError
from pmuplace.network import Bus
from pmuplace.study.naming import mentions
from pmuplace.study.study import Study
from pmuplace.study.weights import decimals

_EXACT = decimal.Context(prec=decimal.MAX_PREC)


@dataclass(frozen=True)
class Critical:
    """A criterion: the greatest sum, over these buses, of the sites that observe each directly."""

    buses: Iterable[Bus] | Bus


class Weights:
    """The greatest sum of `weight`, which holds an int, a float or a decimal for each site."""

    def __init__(self, name: str, weight: NDArray[Any], notes: Iterable[str] = ()) -> None:
        self.names: tuple[str, ...] = (name,)
        self.notes = tuple(notes)
        self._weight = weight

    def pieces(self, family: Family, comparison: Comparison) -> Iterator[tuple[Decimal, Piece]]:
        # Only the uncertain sites need their weights as whole numbers of one unit.
        columns = list(family.choice_of)
        exact = decimals(self._weight[columns].tolist())
        places = max((-int(number.as_tuple().exponent) for number in set(exact)), default=0)
        whole = dict(zip(columns, (int(n.scaleb(places, _EXACT)) for n in exact), strict=True))
        with decimal.localcontext(_EXACT):
            fixed = sum(decimals(self._weight[family.always].tolist()))
        for amount, piece in _by_weight(family, whole.__getitem__, comparison.top):
            yield _EXACT.subtract(Decimal(int(amount)).scaleb(-places, _EXACT), fixed), piece

    def values(self, key: Decimal) -> tuple[Value, ...]:
        total = _EXACT.minus(key).normalize(_EXACT)
        return (Decimal(format(total, "f")) if self._weight.dtype == object else int(total),)


def _by_weight(
    family: Family, weight: Callable[[int], int], top: int
) -> Iterator[tuple[Amount, Piece]]:
    """Pieces of `family` under minus the weight of their uncertain sites."""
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


def generator_weights(study: Study) -> Weights:
    """For each site, the generator buses whose voltage it measures."""
    network, buses = study.main.network, study.catalogue.buses
    if network.generator is None:
        raise InputError(
            f"{network.name} does not say which buses have a generator. Give those buses a "
            "weight of 1 in a table instead."
        )
    return Weights("generators", buses.sums(network.generator[buses.item]))


def critical_weights(study: Study, critical: Critical) -> Weights:
    """For each site, the critical voltages that it observes directly in the main network."""
    sites, main, notes = study.catalogue, study.main.single_line, list[str]()
    is_critical = np.zeros_like(main.asked)
    for site, wiring in mentions(sites, critical.buses, notes):
        is_critical[wiring.bus if wiring else sites.grounds[site or 0]] = True
    if not is_critical.any():
        raise InputError(" ".join(["no critical bus is named.", *notes]))
    if not (is_critical & main.asked).any():
        raise InputError("none of the critical buses is asked for. Add them to --observe.")
    if others := main.network.names(np.flatnonzero(is_critical & ~main.asked)):
        titles = named_buses(list(map(main.network.title, others)), 8)
        notes.append(f"Critical but not asked for, and so not counted: {titles}.")
    if study.phases:
        notes.append("Each phase of a critical bus counts, as it does in SORI.")
    observed, counted = study.main.sight.observed, (is_critical & main.asked)[study.main.graph.bus]
    return Weights("critical", observed.sums(counted[observed.item]), notes)
