"""Cheap covers and bounds, and exact search near a cover."""

import heapq
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.base.budget import Budget
from pmuplace.covering.model import FREE, CoveringModel
from pmuplace.engine.elimination.passes import Effort, eliminate
from pmuplace.engine.jit import Runner
from pmuplace.engine.presolve.reductions import reduce_keeping_ties


class Ties(NamedTuple):
    """A cover, and the columns on which known covers of the same weight differ."""

    cover: Bools
    varied: Bools

    @classmethod
    def of(cls, cover: Bools) -> "Ties":
        return cls(cover, np.zeros_like(cover))

    def merged(self, model: CoveringModel, other: "Ties") -> "Ties":
        """The lighter of two, or all that is known if they tie."""
        lead = model.weigh(self.cover) - model.weigh(other.cover)
        if lead:
            return other if lead > 0 else self
        return Ties(other.cover, self.varied | other.varied | (self.cover != other.cover))


def greedy_cover(model: CoveringModel, chosen: Bools | None = None) -> Bools:
    """Some cover, from `chosen` on: the most unmet demand for its weight first."""
    cover = model.value == 1 if chosen is None else chosen.copy()
    short = (model.demand - model.supply(cover)).tolist()
    rows, gives = _by_column(model, model.row), _by_column(model, model.coefficient)
    weight = np.maximum(model.weight, 1).tolist()

    def price(j: int) -> int:
        """The weight of column j for each unit that it would meet; 0 if it meets none."""
        met = sum(min(a, short[i]) for i, a in zip(rows[j], gives[j], strict=True) if short[i] > 0)
        return int(1 + weight[j] // met) if met else 0

    heap = sorted((price(j), j) for j in np.flatnonzero((model.value == FREE) & ~cover).tolist())
    while heap:
        stale, j = heapq.heappop(heap)
        if (fresh := price(j)) == stale and fresh:
            cover[j] = True
            for i, a in zip(rows[j], gives[j], strict=True):
                short[i] -= a
        elif fresh:
            heapq.heappush(heap, (fresh, j))
    for j in np.flatnonzero(cover & (model.value == FREE) & (model.weight > 0)).tolist():
        if all(short[i] + a <= 0 for i, a in zip(rows[j], gives[j], strict=True)):
            cover[j] = False
            for i, a in zip(rows[j], gives[j], strict=True):
                short[i] += a
    return cover


def cost_bound(model: CoveringModel, rounds: int = 0) -> int:
    """A cost that no cover of a model without fixed columns is under.

    Any prices on the rows give a Lagrangian bound. At first each column spreads its cost evenly
    over what it gives, and each row takes the lowest such price. Rounds of subgradient ascent then
    near the linear relaxation, long before the simplex method does on the largest grids.
    """
    dearest = max(1, int(model.cost.max()))
    cost = (model.cost / dearest).astype(float)
    gives = np.maximum(1, np.bincount(model.column, model.coefficient, model.columns))
    price = np.minimum.reduceat((cost / gives)[model.column], model.start[:-1])
    step = price.mean() / 4
    for _ in range(rounds):
        earned = np.bincount(model.column, model.coefficient * price[model.row], model.columns)
        price = np.maximum(0, price + step * (model.demand - model.supply(earned > cost)))
        step *= 0.002 ** (1 / rounds)
    # The bound itself is worked out in integers, so rounding cannot make it false.
    parts = 1 << 30
    whole = (price * parts).astype(np.int64)
    earnings = np.zeros(model.columns, np.int64)
    np.add.at(earnings, model.column, model.coefficient * whole[model.row])
    losses = np.minimum(0, model.cost.astype(object) * parts - earnings.astype(object) * dearest)
    paid = int((whole * model.demand).sum()) * dearest + losses.sum()
    return max(0, int(-(-paid // parts)))


def solve_around(
    model: CoveringModel, cover: Bools, free: Bools, run: Runner, budget: Budget, effort: Effort
) -> Ties | None:
    """All best covers that agree with `cover` outside `free`. None if that is too wide."""
    rest = reduce_keeping_ties(model.fixing(np.where(free, FREE, cover)), run)
    optima = eliminate(rest, run, effort, budget)
    return None if optima.wide else Ties((rest.value == 1) | optima.witness, optima.varied)


def search_neighbourhoods(
    model: CoveringModel, ties: Ties, run: Runner, budget: Budget, effort: Effort, patience: int
) -> Iterator[Ties]:
    """Lighter covers and more ties, until `patience` tries in a row bring nothing new.

    Holding some columns at their values cuts a wide model into narrow pieces, which elimination
    solves exactly. Those held are drawn from the cover, the more likely the more rows have nothing
    to spare without them: such columns seldom move, and holding one settles many rows.
    """
    random = np.random.default_rng(np.flatnonzero(ties.cover).sum())
    held, idle = 0.3, 0
    while idle < patience and not budget.spent():
        tight = model.supply(ties.cover) < 1 + model.demand
        needed = np.bincount(model.column, tight[model.row], model.columns) + 0.5
        odds = (needed / needed[ties.cover].mean()) ** 4 * ties.cover
        free = random.random(model.columns) > held * np.where(ties.varied, odds / 4, odds)
        found = solve_around(model, ties.cover, free, run, budget, effort)
        held = min(100, held * (1.15 if found is None else 0.93))
        met = ties if found is None else ties.merged(model, found)
        lighter = model.weigh(met.cover) < model.weigh(ties.cover)
        idle = 0 if lighter or met.varied.sum() > ties.varied.sum() else idle + 1
        yield (ties := met)


def _by_column(model: CoveringModel, per_entry: Ints) -> list[list[int]]:
    order = np.argsort(model.column, kind="stable")
    limits = np.searchsorted(model.column[order], np.arange(model.columns + 1)).tolist()
    values = per_entry[order].tolist()
    return [values[low:high] for low, high in pairwise(limits)]
