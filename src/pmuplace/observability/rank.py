"""The unknowns that linear equations leave open, for generic admittances.

Admittances are drawn at random from the integers modulo a large prime, where elimination has no
rounding. A minor that is not zero for all admittances is a polynomial of degree at most n, so it
vanishes at such a point with a probability of at most n / 2^127 (Schwartz and Zippel).
"""

import heapq
import random
from collections import defaultdict
from collections.abc import Iterable

PRIME = 2**127 - 1
Terms = dict[int, int]  # of one equation: each unknown's coefficient


class GenericAdmittances:
    """A random admittance for each pair of nodes, the same each time it is asked for."""

    def __init__(self) -> None:
        draw = random.Random(0).randrange
        self._drawn: dict[tuple[int, int], int] = defaultdict(lambda: draw(1, PRIME))

    def between(self, near: int, far: int) -> int:
        return self._drawn[min(near, far), max(near, far)]


def undetermined(unknown: Iterable[int], rows: list[Terms]) -> set[int]:
    """The unknowns that can change while every row still sums to zero."""
    pivots = _eliminate(rows)
    draw = random.Random(1).randrange
    change = {node: draw(1, PRIME) for node in sorted(unknown) if node not in pivots}
    for pivot, row in reversed(pivots.items()):
        if total := sum(value * change[j] for j, value in row.items() if j in change) % PRIME:
            change[pivot] = PRIME - total
    return set(change)


def _eliminate(rows: list[Terms]) -> dict[int, Terms]:
    """Sparse Gaussian elimination, shortest row first: each pivot, with its row scaled to 1."""
    holding: dict[int, set[int]] = defaultdict(set)
    for place, row in enumerate(rows):
        for j in row:
            holding[j].add(place)
    waiting = sorted((len(row), place) for place, row in enumerate(rows))
    pivots: dict[int, Terms] = {}
    while waiting:
        length, place = heapq.heappop(waiting)
        if not length or length != len(row := rows[place]):
            continue
        rows[place] = {}
        for j in row:
            holding[j].remove(place)
        pivot = min(row, key=lambda j: len(holding[j]))
        inverse = pow(row.pop(pivot), -1, PRIME)
        row = pivots[pivot] = {j: value * inverse % PRIME for j, value in row.items()}
        for other in holding.pop(pivot):
            target = rows[other]
            factor = target.pop(pivot)
            for j, value in row.items():
                if rest := (target.pop(j, 0) - factor * value) % PRIME:
                    target[j] = rest
                    holding[j].add(other)
                else:
                    holding[j].discard(other)
            heapq.heappush(waiting, (len(target), other))
    return pivots
