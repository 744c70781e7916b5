"""A limit on what the parts of a good cover can waste, from the prices of the linear relaxation.

A cover weighs the Lagrangian bound, plus the reduced cost of each column that it sets against its
sign, plus the price of each unit that it gives a row beyond the demand. The rest of a cover cannot
take such waste back, so a part is dropped once its waste passes the gap. Any one of the tied sets
of columns in an entry can be judged for all, since they have the same completions.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pmuplace.base.arrays import Bools, Ints
from pmuplace.covering.model import FREE
from pmuplace.engine.equations.leaves import NO_COLUMN
from pmuplace.engine.milp.cuts import Inequalities
from pmuplace.engine.milp.relaxation import Bound

Shorts = NDArray[np.int16]
# Waste is rounded down to so many bits of the gap, and so many rows count in one join. Their sum
# then fits in 16 bits, which makes a join several times quicker.
_GAP_BITS, _MOST_ROWS = 8, 120


class Prices(NamedTuple):
    """A bound from rows that all true covers meet, and the most that a cover of interest weighs."""

    rows: Inequalities
    bound: Bound
    cutoff: int


class Waste(NamedTuple):
    """Arrays per entry of a table."""

    total: Shorts
    supply: dict[int, Shorts]  # to each priced row that other leaves serve too, up to its demand


class Surcharge(NamedTuple):
    """What entries x and y of two tables waste together: `table[kind[x], y]`."""

    kind: Shorts
    table: Shorts


class WasteLimit:
    """For the tables of some leaves, each of which is a free column or wastes nothing."""

    def __init__(self, prices: Prices, value: Ints, columns: Ints) -> None:
        gap = prices.bound.spare(prices.cutoff)
        shift = max(0, gap.bit_length() - _GAP_BITS)
        self.gap = gap >> shift
        priced = (price := prices.bound.price >> shift) > 0
        matrix, demand = prices.rows.take(priced)
        self._price = np.minimum(price[priced], self.gap + 1).tolist()
        self._short = np.maximum(demand - matrix @ (value == 1), 0).tolist()
        reduced = prices.bound.reduced_cost[columns]
        self._if_chosen, self._if_not = (
            (own.clip(0) >> shift).tolist() for own in (reduced, -reduced)
        )
        self._gives: list[dict[int, int]] = [{} for _ in columns]
        self._leaves = [0] * len(demand)  # per row, as a mask
        entries = matrix[:, columns].tocoo()
        is_free = ((columns != NO_COLUMN) & (value[columns] == FREE))[entries.col]
        listed = (own[is_free].tolist() for own in (entries.row, entries.col, entries.data))
        for row, leaf, given in zip(*listed, strict=True):
            self._gives[leaf][row] = given
            self._leaves[row] |= 1 << leaf
        self._surplus: dict[int, Shorts] = {}

    def of_leaf(self, leaf: int, is_chosen: Bools) -> Waste:
        if is_chosen.all():
            return Waste(np.zeros(len(is_chosen), np.int16), {})
        spent, supply = self._if_chosen[leaf], {}
        for row, given in self._gives[leaf].items():
            spent += self._price[row] * max(0, given - self._short[row])
            if self._short[row]:
                supply[row] = is_chosen * np.int16(min(given, self._short[row]))
        either = (min(own, self.gap + 1) for own in (spent, self._if_not[leaf]))
        return Waste(np.where(is_chosen, *either).astype(np.int16), supply)

    def surcharges(self, a: Waste, b: Waste) -> list[Surcharge]:
        """For each row that both tables serve, the price of what they give it too much."""
        rows = sorted(a.supply.keys() & b.supply.keys(), key=lambda row: -self._price[row])
        for row in set(rows) - self._surplus.keys():
            given = np.arange(self._short[row] + 1)
            price = (given[:, None] + given - self._short[row]).clip(0) * self._price[row]
            self._surplus[row] = np.minimum(price, self.gap + 1).astype(np.int16)
        return [
            Surcharge(a.supply[row], self._surplus[row].take(b.supply[row], axis=1))
            for row in rows[:_MOST_ROWS]
        ]

    def supply(self, a: Waste, b: Waste, left: Ints, right: Ints, leaves: int) -> dict[int, Shorts]:
        """That of some pairs of entries, in the join of their tables, which has these leaves."""
        supply = {}
        for row in sorted(a.supply.keys() | b.supply.keys()):
            if not self._leaves[row] & ~leaves:
                continue
            if row not in b.supply:
                supply[row] = a.supply[row].take(left)
            elif row not in a.supply:
                supply[row] = b.supply[row].take(right)
            else:
                both = a.supply[row].take(left) + b.supply[row].take(right)
                supply[row] = np.minimum(both, self._short[row])
        return supply


def charged(left: Shorts, right: Shorts, surcharges: Sequence[Surcharge], block: slice) -> Shorts:
    """The waste of each entry in a block of one table together with each entry of the other."""
    if len(right) > len(left[block]) // 64:
        total: Shorts = left[block, None] + right
        for kind, table in surcharges:
            total += table.take(kind[block], axis=0)
        return total
    # NumPy is quick only along long rows.
    total = right[:, None] + left[block]
    for kind, table in surcharges:
        total += table.T.take(kind[block], axis=1)
    return total.T
