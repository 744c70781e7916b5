"""How often each bus is observed, and each bus equipped, over all the placements of a result."""

from collections import defaultdict
from operator import add

import numpy as np

from pmuplace.base.arrays import Ints
from pmuplace.base.ragged import Ragged
from pmuplace.covering.diagram import BOTH, NOTHING, PICK, Diagram
from pmuplace.covering.family import Family
from pmuplace.results.result import Result

_MOST_CELLS = 2 * 10**7
_Counts = set[tuple[int, ...]]  # for each of some covers, how many columns it has from each group


def boi_range(best: Result) -> tuple[Ints, Ints]:
    """The fewest and the most sites that observe each bus directly: by phase, its least phase."""
    sight, graph = best.study.main.sight, best.study.main.graph
    observed = sight.observed.only(sight.observed.item < graph.bus_nodes)
    low, high = count_range(best.family, observed, graph.bus_nodes)
    fewest, most = graph.least(low), graph.least(high)
    # The phases of a bus need not all be at their most in one placement.
    for bus in np.flatnonzero(fewest < most).tolist() if graph.by_phase else ():
        groups = {frozenset(sight.observers[node].tolist()) for node in graph.at[bus].tolist()}
        if len(groups := {own for own in groups if not any(other < own for other in groups)}) > 1:
            most[bus] = _greatest_least(best.family, list(groups))
    return fewest, most


def seen_anyway(best: Result) -> tuple[int, int]:
    """How many buses that are not asked for every placement observes directly, and some do."""
    fewest, most = boi_range(best)
    others = ~best.study.main.single_line.asked[: len(fewest)]
    return int((others & (fewest > 0)).sum()), int((others & (most > 0)).sum())


def count_range(family: Family, buses_of: Ragged, size: int) -> tuple[Ints, Ints]:
    """For each of `size` buses, the fewest and the most sites in a placement that list it.

    Subnetworks are independent, so their ranges add up.
    """
    fewest = np.bincount(buses_of.take(np.flatnonzero(family.always)).item, minlength=size)
    most = fewest.copy()
    for choice in family.choices:
        sites: dict[int, list[int]] = defaultdict(list)
        for j in choice.columns:
            for i in buses_of[j].tolist():
                sites[i].append(j)
        most[[i for i in sites if len(sites[i]) == 1]] += 1
        shared = [i for i in sites if len(sites[i]) > 1]
        room = max(1, _MOST_CELLS // len(choice.nodes))
        for at in range(0, len(shared), room):
            buses = shared[at : at + room]
            low, high = _spans(choice, [sites[i] for i in buses])
            fewest[buses] += low
            most[buses] += high
    return fewest, most


def bus_shares(best: Result) -> list[float]:
    """For each bus, the fraction of the placements that measure its voltage; NaN if not proved."""
    family, shares = best.family, []
    for sites in best.study.catalogue.at_bus.lists():
        varied = [j for j in sites if j in family.choice_of]
        if best.family.is_unfinished[sites].any():
            shares.append(float("nan"))
        elif family.always[sites].any() or not varied:
            shares.append(float(family.always[sites].any()))
        elif len(varied) == 1:
            shares.append(best.family.share(varied[0]))
        else:
            without = 1.0
            for place in {family.choice_of[j] for j in varied}:
                choice = family.choices[place]
                rest = choice.given(dict.fromkeys(varied, False))
                without *= rest.count / choice.count if rest else 0
            shares.append(1 - without)
    return shares


def _spans(choice: Diagram, groups: list[list[int]]) -> tuple[Ints, Ints]:
    """For each group of columns, the fewest and the most of them in one set."""
    groups_of: dict[int, list[int]] = defaultdict(list)
    for place, columns in enumerate(groups):
        for j in columns:
            groups_of[j].append(place)
    nothing = np.zeros((2, len(groups)), np.int32)
    greatest = []  # for each node: minus the fewest, and the most
    for kind, a, b in choice.nodes.tolist():
        if kind == NOTHING or (kind == PICK and a not in groups_of):
            greatest.append(nothing)
        elif kind == PICK:
            greatest.append(nothing.copy())
            greatest[-1][:, groups_of[a]] = [[-1], [1]]
        elif greatest[a] is nothing and greatest[b] is nothing:
            greatest.append(nothing)
        else:
            greatest.append((np.add if kind == BOTH else np.maximum)(greatest[a], greatest[b]))
    return -greatest[-1][0].astype(np.int64), greatest[-1][1].astype(np.int64)


def _greatest_least(family: Family, groups: list[frozenset[int]]) -> int:
    """The greatest number of columns that one cover has from each of the groups at once."""

    def sums(left: _Counts, right: _Counts) -> _Counts:
        return {tuple(map(add, one, other)) for one in left for other in right}

    columns, none = frozenset[int]().union(*groups), {(0,) * len(groups)}
    reached = {tuple(int(family.always[list(group)].sum()) for group in groups)}
    for place in {family.choice_of[j] for j in columns if j in family.choice_of}:
        by_node: list[_Counts] = []
        for kind, a, b in family.choices[place].nodes.tolist():
            if kind == PICK and a in columns:
                by_node.append({tuple(int(a in group) for group in groups)})
            elif kind in (NOTHING, PICK) or (by_node[a] is none and by_node[b] is none):
                by_node.append(none)
            elif kind == BOTH:
                by_node.append(sums(by_node[a], by_node[b]))
            else:
                by_node.append(by_node[a] | by_node[b])
        reached = sums(reached, by_node[-1])
    return max(map(min, reached))
