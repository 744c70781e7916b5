"""Row-weighting local search for a cheap cover.

The search holds a set of columns that costs less than the best cover. Each step adds a column for
one unmet row and drops those that are missed least. Rows that stay unmet count for more and more,
which drives it out of local optima.
"""

import time
from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Bools, Flat, Wide
from pmuplace.base.budget import Budget
from pmuplace.base.jit import array, entry_kernel, kernel
from pmuplace.covering.model import CoveringModel
from pmuplace.engine.elimination.effort import runner_for

_UNMET, _COST, _BEST, _STEP, _SEED = range(5)  # places in _Weighting.counters
_DEAREST = 1 << 12  # costs are scaled down to this, so that their products with scores fit
_TURN = 0.05  # seconds between looks at the clock
_MULTIPLIER, _MODULUS = 48271, 2**31 - 1  # of the Park-Miller random numbers
_LEAST_SCORE, _MOST_SCORE = 1, -1  # which column comes first


class _Lists(NamedTuple):
    """The columns of each row, or the rows of each column."""

    start: Flat
    member: Flat
    coefficient: Flat


class _Weighting(NamedTuple):
    cost: Wide  # per column
    chosen: Flat
    best: Flat  # the last cover met
    score: Wide  # the urgency of the demand that only this column meets, or that it would meet
    changed: Wide  # the step at which it was last added or dropped
    rested: Flat  # 0 from when it is dropped until a column that shares a row changes
    tournament: Flat  # a binary tree over the columns, whose node 1 is the one to drop next
    short: Flat  # per row: its demand less its supply
    urgency: Wide
    unmet: Flat  # the rows that are short
    place: Flat  # per row: where it is in `unmet`
    counters: Wide


def search_by_row_weights(model: CoveringModel, cover: Bools, steps: int, budget: Budget) -> Bools:
    """The cheapest cover within so many steps of `cover`, in a model without fixed columns."""
    run, size, height = runner_for(model, budget), model.columns, len(model.demand)
    order = np.argsort(model.column, kind="stable")
    firsts = np.searchsorted(model.column[order], np.arange(size + 1))
    rows = _Lists(*map(run.flat, (model.start, model.column, model.coefficient)))
    columns = _Lists(*map(run.flat, (firsts, model.row[order], model.coefficient[order])))
    cost = np.maximum(1, model.cost // (1 + model.cost.max() // _DEAREST))
    useful = np.minimum(model.coefficient, model.demand[model.row])
    state = _Weighting(
        cost=run.flat(cost, wide=True),
        chosen=run.zeros(size),
        best=run.flat(cover),
        score=run.flat(np.bincount(model.column, useful, size).astype(int), wide=True),
        changed=run.zeros(size, wide=True),
        rested=run.flat(np.ones(size, int)),
        tournament=run.flat(np.full(2 * size, -1)),
        short=run.flat(model.demand),
        urgency=run.flat(np.ones(height, int), wide=True),
        unmet=run.flat(np.arange(height)),
        place=run.flat(np.arange(height)),
        counters=run.flat([height, 0, cost[cover].sum(), 0, steps % 2**30], wide=True),
    )
    turn = 1  # steps between looks at the clock; what one costs varies a thousandfold
    while (left := steps - state.counters[_STEP]) > 0 and not budget.spent():
        start = time.monotonic()
        if not run(_search)(rows, columns, state, min(left, turn)):
            break
        turn = 2 * turn if time.monotonic() - start < _TURN else max(1, turn // 2)
    return array(state.best) > 0


@entry_kernel
def _search(rows: _Lists, columns: _Lists, s: _Weighting, steps: int) -> bool:
    """Returns False if no cover can be cheaper."""
    if s.counters[_STEP] == 0:
        for j in range(len(s.best)):
            if s.best[j]:
                _flip(rows, columns, s, j)
                _replay(s, j)
    for _ in range(steps):
        s.counters[_STEP] += 1
        added = -1
        if s.counters[_UNMET]:
            added = _column_to_add(rows, s)
            _flip(rows, columns, s, added)
        else:
            s.counters[_BEST] = s.counters[_COST]
            for j in range(len(s.best)):
                s.best[j] = s.chosen[j]
        while s.counters[_COST] >= s.counters[_BEST]:
            dropped = s.tournament[1] if s.tournament[1] >= 0 else added
            if dropped < 0:
                return False
            _flip(rows, columns, s, dropped)
            _replay(s, dropped)
        for k in range(s.counters[_UNMET]):
            _urge(rows, s, s.unmet[k])
        if added >= 0:  # only now may it be dropped
            _replay(s, added)
    return True


@kernel
def _column_to_add(rows: _Lists, s: _Weighting) -> int:
    """For a random unmet row: the most urgency for its cost, and then the longest unchanged."""
    s.counters[_SEED] = (s.counters[_SEED] * _MULTIPLIER + 1) % _MODULUS
    i, best = s.unmet[s.counters[_SEED] % s.counters[_UNMET]], -1
    for e in range(rows.start[i], rows.start[i + 1]):
        j = rows.member[e]
        if not s.chosen[j] and (
            best < 0
            or s.rested[j] > s.rested[best]
            or (s.rested[j] == s.rested[best] and _comes_first(s, j, best, _MOST_SCORE))
        ):
            best = j
    return best


@kernel
def _comes_first(s: _Weighting, j: int, k: int, sign: int) -> bool:
    """By score for the cost, and among equals the column that is longest unchanged."""
    lead = sign * (s.score[j] * s.cost[k] - s.score[k] * s.cost[j])
    return lead < 0 or (lead == 0 and s.changed[j] < s.changed[k])


@kernel
def _flip(rows: _Lists, columns: _Lists, s: _Weighting, j: int) -> None:
    """Add or drop column j, and bring the unmet rows and its neighbours' scores up to date."""
    sign = 1 - 2 * s.chosen[j]
    s.chosen[j], s.changed[j], s.rested[j] = 1 - s.chosen[j], s.counters[_STEP], 0
    s.counters[_COST] += sign * s.cost[j]
    for e in range(columns.start[j], columns.start[j + 1]):
        i = columns.member[e]
        before, after = s.short[i], s.short[i] - sign * columns.coefficient[e]
        s.short[i] = after
        if after > 0 >= before:
            s.unmet[s.counters[_UNMET]], s.place[i] = i, s.counters[_UNMET]
            s.counters[_UNMET] += 1
        elif before > 0 >= after:
            s.counters[_UNMET] -= 1
            last = s.unmet[s.counters[_UNMET]]
            s.unmet[s.place[i]], s.place[last] = last, s.place[i]
        for f in range(rows.start[i], rows.start[i + 1]):
            k, gives = rows.member[f], rows.coefficient[f]
            if k != j:
                s.rested[k] = 1
                change = _contribution(s, k, gives, after) - _contribution(s, k, gives, before)
                s.score[k] += s.urgency[i] * change
                if change and s.chosen[k] and s.tournament[len(s.best) + k] >= 0:
                    _replay(s, k)


@kernel
def _urge(rows: _Lists, s: _Weighting, i: int) -> None:
    """Make an unmet row count for more."""
    s.urgency[i] += 1
    for f in range(rows.start[i], rows.start[i + 1]):
        k = rows.member[f]
        s.score[k] += _contribution(s, k, rows.coefficient[f], s.short[i])
        if s.chosen[k]:
            _replay(s, k)


@kernel
def _contribution(s: _Weighting, j: int, gives: int, short: int) -> int:
    """How much more a row lacks without column j than with it."""
    return min(gives, max(0, short + gives * s.chosen[j]))


@kernel
def _replay(s: _Weighting, j: int) -> None:
    """Bring the tournament up to date with column j."""
    node = len(s.best) + j
    s.tournament[node] = j if s.chosen[j] else -1
    while node > 1:
        a, b = s.tournament[node], s.tournament[node ^ 1]
        node >>= 1
        winner = a if b < 0 or (a >= 0 and _comes_first(s, a, b, _LEAST_SCORE)) else b
        if winner == s.tournament[node] and winner != j:
            return
        s.tournament[node] = winner
