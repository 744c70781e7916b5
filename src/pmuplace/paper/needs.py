"""What the buses still need, once some PMUs are placed and some sites are ruled out.

A set of columns is an integer with a bit for each.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from operator import or_

import numpy as np

from pmuplace.base.arrays import Bools
from pmuplace.covering.model import CoveringModel

# How many more observations a bus needs; the columns that could give one; those that give two.
Need = tuple[int, int, int]
Needs = tuple[Need, ...]


def bits_of(columns: Bools) -> int:
    return sum(1 << column for column in np.flatnonzero(columns).tolist())


def members(bits: int) -> Iterator[int]:
    while bits:
        yield (bits & -bits).bit_length() - 1
        bits &= bits - 1


def columns_in(needs: Needs) -> int:
    return reduce(or_, (sites for _, sites, _ in needs), 0)


def needs_of(model: CoveringModel) -> list[Need]:
    """The need of each row, with nothing decided."""
    sites, double = [0] * len(model.demand), [0] * len(model.demand)
    entries = model.row.tolist(), model.column.tolist(), model.coefficient.tolist()
    for row, column, coefficient in zip(*entries, strict=True):
        sites[row] |= 1 << column
        double[row] |= (coefficient > 1) << column
    return list(zip(model.demand.tolist(), sites, double, strict=True))


def decide(needs: Iterable[Need], taken: int, refused: int) -> tuple[int, Needs]:
    """`taken` with the columns that some bus then cannot do without, and the needs left open.

    After this any one more column can be refused, and every need can still be met.
    """
    newly = taken
    while True:
        left, forced, undecided = set(), 0, ~(newly | refused)
        for demand, sites, double in needs:
            demand -= (sites & newly).bit_count() + (double & newly).bit_count()
            if demand > 0:
                sites &= undecided
                double &= undecided if demand > 1 else 0
                slack = sites.bit_count() + double.bit_count() - demand
                forced |= sites if slack == 0 else double if slack == 1 else 0
                left.add((demand, sites, double))
        if not forced:
            return taken, tuple(sorted(left))
        needs, newly, taken = left, forced, taken | forced


def apart(needs: Needs) -> list[Needs]:
    """The groups of needs that share no column."""
    groups: list[int] = []
    for _, sites, _ in needs:
        for group in [group for group in groups if group & sites]:
            groups.remove(group)
            sites |= group
        groups.append(sites)
    return [tuple(need for need in needs if need[1] & group) for group in groups]


def essential(needs: Needs) -> Needs:
    """Without the needs that are met whenever another one is."""

    def implies(one: Need, other: Need) -> bool:
        return (
            one != other and one[0] >= other[0] and not (one[1] & ~other[1] or one[2] & ~other[2])
        )

    return tuple(need for need in needs if not any(implies(other, need) for other in needs))


def floor(needs: Needs, weight: Sequence[int]) -> int:
    """A weight that no cover is under: each need is charged what its columns can still bear."""
    total, charged = 0, dict[int, int]()
    for demand, sites, double in sorted(needs, key=lambda need: need[1].bit_count() - need[0]):
        columns = list(members(sites))
        charge = min(weight[column] - charged.get(column, 0) for column in columns)
        if charge:
            total += charge * ((demand + 1) // 2 if double else demand)
            for column in columns:
                charged[column] = charged.get(column, 0) + charge
    return total
