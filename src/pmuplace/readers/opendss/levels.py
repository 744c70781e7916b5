"""The nominal voltage of each bus, line to line, with no power flow."""

import functools
import math
from collections import defaultdict, deque
from itertools import permutations

from pmuplace.readers.opendss.elements import Element

_NEAR = 1.16  # voltages this close are one level, as are 208 V and 240 V


def nominal_kilovolts(elements: list[Element], listed: list[float]) -> dict[str, float]:
    """The levels that spread from each source, along lines and through transformers.

    Each is the nearest of the `listed` voltage bases, or where none is near, the rating of the
    source or winding that feeds it. Parts with no source take the ratings of their windings.
    """
    # From each bus: another, the ratings of any windings between them, and whether that is closed.
    ways: dict[str, list[tuple[str, float, float, bool]]] = defaultdict(list)
    seeds = [(source.terminals[0].bus, source.kilovolts) for source in elements if source.kilovolts]
    centre_taps: dict[str, float] = {}  # the voltage across both halves
    stacked, straps = _series_windings(elements)
    for element in elements:
        ratings = [winding.kilovolts for winding in element.windings]
        for series, common in stacked.get(element.name, ()):
            ratings[series] += ratings[common]
        if element.name in straps or not (element.is_series or (ratings and min(ratings) > 0)):
            continue
        ends = list(zip(element.terminals, ratings or [1, 1], strict=True))
        seeds += [(terminal.bus, rating) for terminal, rating in ends if ratings]
        if element.phases == 1 and len(ends) == 3 and ends[1][0].bus == ends[2][0].bus:
            centre_taps[ends[1][0].bus] = (ratings[1] + ratings[2]) / math.sqrt(3)
        for near, here in ends:
            for far, there in ends:
                if far.bus != near.bus:
                    closed = all(any(end.closed[: element.phases]) for end in (near, far))
                    ways[near.bus].append((far.bus, here, there, closed))
    levels: dict[str, float] = {}
    nominal = functools.cache(functools.partial(_nominal, listed))  # most transformers are alike
    for seed, rating in seeds:
        if seed in levels:
            continue
        # Lines go before transformers, and whatever is open goes last.
        queue, behind_open = deque([(seed, nominal(rating))]), deque[tuple[str, float]]()
        while queue or behind_open:
            bus, level = (queue or behind_open).popleft()
            if bus in levels or not 0 < level < math.inf:
                continue
            levels[bus] = level
            for other, here, there, closed in ways[bus]:
                beyond = level
                if here != there:  # or else it is a line or a regulator
                    fed = level * there / here
                    rated = there if _apart(fed, there) < _NEAR else fed
                    beyond = nominal(rated, centre_taps.get(other, 0))
                add = queue.appendleft if here == there else queue.append
                (add if closed else behind_open.append)((other, beyond))
    return levels


def _series_windings(elements: list[Element]) -> tuple[dict[str, list[tuple[int, int]]], set[str]]:
    """The autotransformers that are built from one-phase units, and the straps that make them so.

    A strap leads from the foot of a series winding to the head of the common one, at another bus.
    Each unit comes with the places of those two windings.
    """
    strapped = {
        frozenset([(near.bus, here), (far.bus, there)]): element.name
        for element in elements
        if element.is_series
        for near, far in [element.terminals]
        for here, there in zip(near.nodes, far.nodes, strict=True)
        if here and there and here != there and near.bus != far.bus
    }
    stacked, straps = defaultdict(list), set()
    for element in elements if strapped else ():
        ends = enumerate(element.terminals if element.windings and element.phases == 1 else ())
        for (series, upper), (common, lower) in permutations(ends, 2):
            between = frozenset([(upper.bus, upper.nodes[1]), (lower.bus, lower.nodes[0])])
            if between in strapped:
                stacked[element.name].append((series, common))
                straps.add(strapped[between])
    return stacked, straps


def _nominal(listed: list[float], kilovolts: float, centre_tapped: float = 0) -> float:
    near = [base for base in listed if _apart(base, kilovolts) < _NEAR]
    if near:
        return min(near, key=lambda base: _apart(base, kilovolts))
    if _apart(centre_tapped, kilovolts) < _NEAR:
        kilovolts = round(centre_tapped, 5)
    if kilovolts == round(kilovolts, 5):
        return kilovolts
    # It was worked out, as from a phase voltage: 2.4 kV stands for 4.16, and 7.2 kV for 12.47.
    return float(f"{kilovolts:.{3 if kilovolts < 10 else 4}g}")


def _apart(one: float, other: float) -> float:
    return max(one / other, other / one) if one > 0 and other > 0 else math.inf
