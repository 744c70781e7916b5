"""Which voltages some equations determine, by elimination with random admittances.

The arithmetic is modulo a prime, so nothing is rounded, and the chance that admittances cancel by
coincidence is below 10^-30.
"""

import hashlib
from collections import defaultdict
from collections.abc import Mapping

_PRIME = 2**130 - 5


def determined(unknown: set[int], equations: Mapping[int, list[int]]) -> dict[int, int]:
    """Each unknown that the equations determine, with the equation that was solved for it.

    An equation lists a node and then others: the currents from the node to those have a known sum.
    """
    solved: dict[int, dict[int, int]] = {}  # each pivot as a sum over unknowns that are no pivots
    used_by: dict[int, set[int]] = defaultdict(set)
    source: dict[int, int] = {}
    for equation in sorted(equations, key=lambda equation: len(equations[equation])):
        row: dict[int, int] = {}
        centre, *others = equations[equation]
        for other in others:
            admittance = _admittance(centre, other)
            for node, sign in (centre, 1), (other, -1):
                if node in unknown:
                    _add(row, solved.get(node, {node: 1}), sign * admittance)
        if not row:
            continue
        pivot = min(row, key=lambda node: len(used_by[node]))
        scale = -pow(row.pop(pivot), -1, _PRIME)
        solved[pivot], source[pivot] = _add({}, row, scale), equation
        for earlier in [pivot, *used_by.pop(pivot)]:
            _add(solved[earlier], solved[pivot], solved[earlier].pop(pivot, 0))
            for node in row:
                used_by[node].add(earlier)
    return {node: source[node] for node, rest in solved.items() if not rest}


def _add(total: dict[int, int], terms: Mapping[int, int], factor: int) -> dict[int, int]:
    for node, value in terms.items() if factor else ():
        total[node] = (total.get(node, 0) + factor * value) % _PRIME
        if not total[node]:
            del total[node]
    return total


def _admittance(near: int, far: int) -> int:
    return int.from_bytes(hashlib.sha256(f"{min(near, far)} {max(near, far)}".encode()).digest())
