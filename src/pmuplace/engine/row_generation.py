"""Models with too many rows to list: add a row only once a good cover breaks it."""

import time
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.base.budget import Budget, Progress
from pmuplace.covering.family import Family, Status
from pmuplace.covering.model import FREE, CoveringModel
from pmuplace.engine.equations.deepening import Deepening
from pmuplace.engine.hidden_rows import HiddenRows
from pmuplace.engine.row_pool import RowPool
from pmuplace.engine.search import Backbone, Search, all_optima, fix_backbone
from pmuplace.engine.stable_order import in_stable_order

_OVERTIME = 1.0  # seconds past the limit in which what was found is checked
_FIRST_TURN = 0.6  # seconds; if a solve takes longer, rows are first sought in cheaper ways
# Forts settle most studies in less time than an elimination with the equations takes at least.
_HEAD_START, _HEAD_START_PER_COLUMN = 0.2, 0.0012  # seconds
# A turn grows by the first factor, or by the second once the rows in hand seem to be enough.
_LONGER, _FAR_LONGER = 1.5, 4
_TIGHT = 0.1  # the most that a relaxation may give beyond the demand of a row that a proof needs
_REPAIRING = 3  # while the gap is wide, a turn must be so many times as long as the last repair


def all_optima_lazily(model: CoveringModel, hidden: HiddenRows, budget: Budget) -> Family:
    """Every optimum of `model` and its `hidden` rows.

    Once a true cover weighs no more than the optima of the rows in hand, the true optima are
    among those. Rows are then added until none of them breaks one. Where either step is slow, the
    equations behind the rows go into an elimination.
    """
    budget.report(Progress("finding forts"))
    turns = _Turns(pool := RowPool(model, hidden, budget))
    try:
        family = _all_optima(turns)
    except TimeoutError:
        unfinished = np.flatnonzero(model.value == FREE)
        if pool.best is not None and pool.is_optimal:
            return Family(pool.best, (), Status.OPTIMAL, unfinished)
        return Family(_fall_back(pool, turns.cover), (), Status.FEASIBLE, unfinished, pool.bound)
    return in_stable_order(family, pool)


def with_proving_rows(
    model: CoveringModel, hidden: HiddenRows, optimum: Bools, budget: Budget
) -> CoveringModel:
    """`model`, with enough hidden rows that no cover is lighter than the true cover `optimum`.

    Raises `TimeoutError` if the budget runs out first.
    """
    turns = _Turns(pool := RowPool(model, hidden, budget))
    pool.record(optimum)
    turns.search, has_counted = replace(turns.search, hint=optimum), False
    while (backbone := turns.solve()).gap is not None or not pool.reaches(backbone.cover):
        if backbone.gap and not has_counted:  # forts alone are slow to show the cost
            x, has_counted = pool.relax(budget), True
            tight = (row for row in pool.counting_rows if x[list(row[0])].sum() < row[1] + _TIGHT)
            pool.add(tight)
        turns.prepare_next(backbone)
    return pool.model


class _Turns:
    """Solves of the rows in hand, ever longer, each followed by a search for more rows."""

    def __init__(self, pool: RowPool) -> None:
        self.pool, self.cover = pool, pool.stated.value == 1
        # Of a search with only the rows in hand, the bound holds, but the cover need not.
        self.search = Search(
            replace(pool.budget, report=lambda at: pool.raise_bound(at.bound or 0))
        )
        self._start, self._seconds, self._repairing = time.monotonic(), _FIRST_TURN, 0.0

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    def solve(self) -> Backbone:
        """Solve the rows in hand as far as this turn allows, and repair the cover."""
        pool, began = self.pool, time.monotonic()
        turn = self.search.budget.portion(1).within(self._seconds)

        def on_cover(weight: int) -> None:
            # A cover that beats the best true one is likely false, and new rows would void a proof.
            is_suspect = pool.is_near and weight < pool.best_weight
            if is_suspect and time.monotonic() > began + _FIRST_TURN:
                turn.halt()

        backbone = fix_backbone(pool.model, replace(self.search, budget=turn, on_cover=on_cover))
        self.cover, is_proved = backbone.cover, backbone.gap is None
        bound = int(pool.stated.cost[self.cover].sum()) - (backbone.gap or 0)
        self.search = replace(self.search, least_cost=max(self.search.least_cost, bound))
        pool.raise_bound(bound)
        is_worth_it = is_proved or not pool.is_far or _REPAIRING * self._repairing < self._seconds
        if is_worth_it and not pool.reaches(self.cover):
            began = time.monotonic()
            pool.repair(self.cover, backbone.value == FREE, is_optimum=is_proved)
            self._repairing = time.monotonic() - began
        return backbone

    def prepare_next(self, backbone: Backbone) -> None:
        """Raises `TimeoutError` if there is no time for another turn."""
        pool = self.pool
        pool.budget.insist()
        if backbone.unfinished.any():
            pool.round_relaxation()
        if backbone.gap is not None:
            pool.improve()
            if pool.reaches(self.cover) and pool.is_near:
                self._seconds = _FAR_LONGER * self._seconds + self.elapsed
            else:
                self._seconds *= _LONGER
        hint = pool.best if pool.is_near or pool.reaches(self.cover) else self.cover
        self.search = replace(self.search, hint=hint)


def _all_optima(turns: _Turns) -> Family:
    """Raises `TimeoutError` if the optimum is not proved."""
    pool, has_eliminated = turns.pool, False
    while True:
        backbone = turns.solve()
        is_proved = backbone.gap is None and pool.reaches(backbone.cover)
        if is_proved and not backbone.unfinished.any():
            return _verify(turns, backbone)
        # With the optimum proved, all that is left to do is to list its many ties.
        if not has_eliminated and (is_proved or turns.elapsed > _head_start(pool.stated.value)):
            has_eliminated = True
            with suppress(TimeoutError):
                deepening = Deepening.of(pool, pool.stated.value)
                if deepening and (family := deepening.optima()):
                    return family
        if is_proved:
            search = replace(turns.search, hint=pool.best)
            return _verify(turns, fix_backbone(pool.model, search))
        turns.prepare_next(backbone)


def _head_start(value: Ints) -> float:
    return max(_HEAD_START, _HEAD_START_PER_COLUMN * int((value == FREE).sum()))


def _verify(turns: _Turns, backbone: Backbone) -> Family:
    """The true optima among those of the rows in hand, given that the best true cover is one."""
    pool, best = turns.pool, turns.pool.best
    assert best is not None
    pool.raise_least_weight(pool.stated.weigh(best))
    is_classified = not backbone.unfinished.any()
    undecided = (backbone.value == FREE) | (backbone.cover != best)
    unfinished = np.flatnonzero(undecided if is_classified else pool.stated.value == FREE)
    value, family = np.where(undecided, FREE, best), None
    if is_classified and not len(unfinished):
        return Family(best, ())
    search = replace(turns.search, budget=pool.budget.overtime(_OVERTIME).quiet(), hint=best)
    with suppress(TimeoutError):
        if is_classified and (deepening := Deepening.of(pool, value)):
            brief = search.budget.within(max(_head_start(value), turns.elapsed / 2))
            family = _true_optima(pool, value, replace(search, budget=brief))
            if family is None or family.status != Status.COMPLETE:
                family = deepening.optima()
    if (family := family or _true_optima(pool, value, search)) is None:
        return Family(best, (), Status.OPTIMAL, unfinished)
    if is_classified and family.status == Status.COMPLETE:
        return family
    return replace(family, status=Status.OPTIMAL, unfinished=unfinished)


def _true_optima(pool: RowPool, value: Ints, search: Search) -> Family | None:
    """Add rows until no optimum that fits `value` breaks one. None if time runs out first."""
    with suppress(TimeoutError):
        while True:
            search.budget.insist()
            pool.report("checking every placement against the forts")
            family = all_optima(pool.model.fixing(value), search)
            if family.status == Status.FEASIBLE:
                break
            if not (rows := pool.hidden.broken_within(family, search.budget)):
                return family
            pool.add(rows)
    return None


def _fall_back(pool: RowPool, cover: Bools) -> Bools:
    """Time is up. Do no worse than stricter rows would, from nothing or else from `cover` on."""
    model, budget = pool.stated, pool.budget.quiet()  # stricter rows imply those that were found

    def completed(held: Bools) -> Bools:
        strict = pool.hidden.safeguarded(model, held, budget.overtime(_OVERTIME / 2))
        # A column that looks spare may be there for a hidden row, so all are held.
        return fix_backbone(strict.fixing(np.where(held, 1, model.value)), Search(budget)).cover

    covers = [completed(np.zeros_like(cover))]
    if pool.best is not None:
        covers.insert(0, pool.best)
    elif time.monotonic() < budget.deadline + _OVERTIME:
        covers.append(completed(cover))
    return min(covers, key=model.weigh)
