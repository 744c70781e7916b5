"""Good covers without proof: greedy, rounded from a relaxation, and by exact search near one."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Bools, Floats, Ints
from pmuplace.base.budget import Budget
from pmuplace.covering.model import FREE, CoveringModel, Row
from pmuplace.engine.elimination.effort import affordable, runner_for
from pmuplace.engine.elimination.passes import Effort, eliminate
from pmuplace.engine.presolve.reductions import reduce_keeping_ties

BrokenRows = Callable[[Bools], list[Row]]  # some hidden rows that a cover breaks, if there are any

_RANKS_PER_DOUBLING = 8  # of a column's merit; within a rank the greedy cover picks at random
# Rounding: a value over one of these is taken for 1, the next only if that leaves too much open.
_SURE_LEVELS, _NEARLY_ZERO = (0.99, 0.7, 0.5), 0.01
_LIKELY = 0.4  # from this value on, a column of a part that stays wide starts the greedy cover
# The chance that a neighbourhood holds an average column of the cover at its value. It rises after
# a neighbourhood that had to shrink more than `_FEW_RETRIES` times, and otherwise falls.
_FIRST_HOLD, _MOST_HOLD, _HOLD_MORE, _HOLD_LESS, _FEW_RETRIES = 0.4, 100, 1.1, 0.9, 2
_HOLD_TIED = 0.25  # of that chance, for a column that is known to vary
_HOLD_UNUSED = 0.8  # the chance for a column that neither the cover nor the relaxation uses
# Where a neighbourhood is too wide, this share of the cover's columns there is held too, and a
# share of all that grows with the square of the retries, so that ten retries leave none free.
_SHRINK_COVER, _SHRINK_ALL = 0.25, 0.01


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
    """Some cover, from `chosen` on: the most unmet demand for its weight first, none to spare.

    Each round settles all columns that come first in every one of their rows. Coarse ranks and
    random ties keep the rounds few.
    """
    cover = model.value == 1 if chosen is None else chosen.copy()
    short, free = model.demand - model.supply(cover), model.value == FREE
    share = (np.maximum(model.weight, 1) / max(1, int(model.weight.max(initial=0)))).astype(float)
    dearness = _RANKS_PER_DOUBLING * np.log2(np.maximum(share, 1e-300))
    luck = np.random.default_rng(0).permutation(model.columns) / model.columns
    live = np.flatnonzero(free[model.column])
    while len(live := live[(short[model.row[live]] > 0) & ~cover[model.column[live]]]):
        row, column = model.row[live], model.column[live]
        met = np.bincount(column, np.minimum(model.coefficient[live], short[row]))[column]
        rank = np.rint(_RANKS_PER_DOUBLING * np.log2(met) - dearness[column])
        taken = _leaders(model, live, rank + luck[column])
        cover[model.column[taken]] = True
        short[model.row[taken]] -= model.coefficient[taken]
    return _without_spare(model, cover, np.rint(dearness) + luck)


def _without_spare(model: CoveringModel, cover: Bools, rank: Floats) -> Bools:
    """Drop the columns that no row needs, those of the highest rank first."""
    short = model.demand - model.supply(cover)
    live = np.flatnonzero((cover & (model.value == FREE) & (model.weight > 0))[model.column])
    while len(live):
        needed = ~cover
        needed[model.column[live[short[model.row[live]] + model.coefficient[live] > 0]]] = True
        live = live[~needed[model.column[live]]]
        spare = _leaders(model, live, rank[model.column[live]])
        cover[model.column[spare]] = False
        short[model.row[spare]] += model.coefficient[spare]
    return cover


def _leaders(model: CoveringModel, entries: Ints, rank: Floats) -> Ints:
    """Those of `entries` whose column has the highest rank in each of its rows."""
    row, column = model.row[entries], model.column[entries]
    top, beaten = np.full(len(model.demand), -np.inf), np.zeros(model.columns, bool)
    np.maximum.at(top, row, rank)
    beaten[column[rank < top[row]]] = True
    return entries[~beaten[column]]


def solve_around(
    model: CoveringModel, cover: Bools, free: Bools, budget: Budget, effort: Effort
) -> tuple[Ties, bool]:
    """The best covers that agree with `cover` outside `free`, and whether some part was too wide.

    In such a part the cover stays as it is, but for what reduction changes.
    """
    value = np.where(free & (model.value == FREE), FREE, cover)
    return _solve_narrow_parts(model, value, cover, budget, effort)


def round_relaxation(model: CoveringModel, x: Floats, budget: Budget, effort: Effort) -> Ties:
    """The best covers that agree with a fractional solution wherever it is sure enough."""
    for sure in _SURE_LEVELS:
        value = np.where(x > sure, 1, np.where(x < _NEARLY_ZERO, 0, FREE))
        unmet = model.supply(value != 0) < model.demand
        value[model.column[unmet[model.row]]] = FREE
        value = np.where(model.value == FREE, value, model.value)
        ties, wide = _solve_narrow_parts(model, value, x > _LIKELY, budget, effort)
        if not wide or budget.spent():
            break
    return ties


def _solve_narrow_parts(
    model: CoveringModel, value: Ints, hint: Bools, budget: Budget, effort: Effort
) -> tuple[Ties, bool]:
    run = runner_for(model, budget)
    rest = reduce_keeping_ties(model.fixing(value), run)
    optima = eliminate(rest, run, affordable(effort, run), budget)
    cover = (rest.value == 1) | optima.witness
    if not optima.wide:
        return Ties(cover, optima.varied), False
    unsolved = optima.unsolved(rest.value)
    return Ties.of(greedy_cover(model, cover | (unsolved & hint))), True


def solve_neighbourhood(
    model: CoveringModel,
    cover: Bools,
    free: Bools,
    budget: Budget,
    effort: Effort,
    broken: BrokenRows,
) -> tuple[Ties, list[Row], int]:
    """The best true covers that agree with `cover` outside `free`, or outside a part of it.

    Also returns the hidden rows met, and how often `free` had to shrink where it was too wide.
    """
    random, retries, met = np.random.default_rng(int(free.sum())), 0, list[Row]()
    free = free & (model.value == FREE)
    model = model.only_rows(model.supply(cover & ~free) < model.demand)
    while not budget.spent():
        run = runner_for(model, budget)
        rest = reduce_keeping_ties(model.fixing(np.where(free, FREE, cover)), run)
        optima = eliminate(rest, run, affordable(effort, run), budget)
        found = Ties((rest.value == 1) | optima.witness, optima.varied)
        if optima.wide:
            retries += 1
            unsolved = optima.unsolved(rest.value)
            chance = np.where(cover, _SHRINK_COVER, 0) + _SHRINK_ALL * retries**2
            free &= ~unsolved | (random.random(len(free)) > chance)
        elif rows := broken(found.cover):
            model, met = model.with_rows(rows), met + rows
        else:
            return found, met, retries
    return Ties.of(cover), met, retries


def search_neighbourhoods(
    model: CoveringModel,
    ties: Ties,
    budget: Budget,
    effort: Effort,
    patience: int,
    broken: BrokenRows = lambda _: [],
    x: Floats | None = None,
) -> Iterator[Ties]:
    """Lighter covers and more ties, until `patience` tries in a row bring no cheaper one.

    Holding some columns at their values cuts a wide model into narrow pieces, which elimination
    solves exactly. Those held are drawn from the cover, the more likely the more rows have nothing
    to spare without them: such columns seldom move, and holding one settles many rows.

    Given `x`, a solution of the relaxation, those that agree with it are held instead.
    """
    random = np.random.default_rng([len(model.demand), np.flatnonzero(ties.cover).sum()])
    hold, idle = _FIRST_HOLD, 0
    while idle < patience and not budget.spent():
        free = random.random(model.columns) > _chance_to_hold(model, ties, hold, x)
        found, rows, retries = solve_neighbourhood(model, ties.cover, free, budget, effort, broken)
        model = model.with_rows(rows)
        hold = min(_MOST_HOLD, hold * (_HOLD_MORE if retries > _FEW_RETRIES else _HOLD_LESS))
        idle = 0 if model.cost[found.cover].sum() < model.cost[ties.cover].sum() else idle + 1
        ties = ties.merged(model, found)
        yield ties


def _chance_to_hold(model: CoveringModel, ties: Ties, hold: float, x: Floats | None) -> Floats:
    if x is not None:
        unused = np.where(x < _NEARLY_ZERO, _HOLD_UNUSED, 0)
        return np.where(ties.cover, hold * (0.5 + x), unused)
    tight = model.supply(ties.cover) <= model.demand
    needed = np.bincount(model.column, tight[model.row], model.columns) + 0.5
    odds = np.where(ties.cover, (needed / needed[ties.cover].mean()) ** 2, 0)
    return hold * np.where(ties.varied, _HOLD_TIED * odds, odds)
