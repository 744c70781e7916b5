"""How often each bus is observed, and each bus equipped, over all the placements of a result."""

from collections import defaultdict

import numpy as np

from pmuplace.base.arrays import Ints
from pmuplace.base.ragged import Ragged
from pmuplace.covering.diagram import BOTH, NOTHING, PICK, Diagram
from pmuplace.covering.family import Family
from pmuplace.results.result import Result

_MOST_CELLS = 2 * 10**7


def boi_range(best: Result) -> tuple[Ints, Ints]:
    """The fewest and the most sites that observe each bus directly."""
    sight, size = best.study.main.sight, len(best.network.buses)
    return count_range(best.family, sight.observed.only(sight.observed.item < size), size)


def seen_anyway(best: Result) -> tuple[int, int]:
    """How many buses that are not asked for every placement observes directly, and some do."""
    fewest, most = boi_range(best)
    others = ~best.study.main.asked[: len(fewest)]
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
