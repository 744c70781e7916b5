"""Models with too many rows to list: add a row only once an optimum breaks it."""

from contextlib import suppress
from dataclasses import replace
from typing import Protocol

import numpy as np

from pmuplace.base.arrays import Bools
from pmuplace.base.budget import Budget, Progress
from pmuplace.covering.family import Family, Status
from pmuplace.covering.model import FREE, CoveringModel, Row
from pmuplace.engine.elimination.effort import quick, runner_for
from pmuplace.engine.local_search import greedy_cover, solve_around
from pmuplace.engine.search import Search, all_optima

_OVERTIME, _REPAIRING = 1.5, 15.0  # seconds


class HiddenRows(Protocol):
    """The rows that a model leaves out. Any cover of them stays one when columns are added."""

    def broken_by(self, cover: Bools, budget: Budget) -> set[Row]:
        """Some rows that `cover` breaks, if it breaks any. Raises `TimeoutError` if it must."""

    def broken_within(self, family: Family, budget: Budget) -> set[Row]:
        """The same for all covers of a family at once."""

    def safeguards(self, cover: Bools) -> set[Row]:
        """For when time is up: rows, stricter than the true ones, that make `cover` a true one."""


def all_optima_lazily(model: CoveringModel, hidden: HiddenRows, budget: Budget) -> Family:
    """Every optimum of `model` and its `hidden` rows.

    Once a true cover weighs no more than the optima of the rows in hand, the true optima are
    among those. Rows are then added until none of them breaks one.
    """
    search, every_column = Search(budget), np.flatnonzero(model.value == FREE)
    best: Bools | None = None
    bound = 0
    while True:
        # Some time is kept for repairing, without which a stopped search has only a poor cover.
        most = budget.within(max(0.75 * budget.left(), budget.left() - _REPAIRING))
        family = all_optima(model, replace(search, budget=most, hint=best))
        cover = family.at(0)
        proved = family.status != Status.FEASIBLE
        bound = max(bound, int(model.cost[cover].sum()) if proved else family.bound or 0)
        model, repaired = repair(model, cover, hidden, budget)
        if best is None or model.weigh(repaired) <= model.weigh(best):
            best = repaired
        if proved and model.weigh(best) == model.weigh(cover):
            return verify_every_optimum(model, best, hidden, replace(search, hint=best))
        if budget.spent() or not proved:
            return Family(best, (), Status.FEASIBLE, every_column, bound)
        budget.report(Progress("adding forts", gap=1 - model.weigh(cover) / model.weigh(best)))


def repair(
    model: CoveringModel, cover: Bools, hidden: HiddenRows, budget: Budget
) -> tuple[CoveringModel, Bools]:
    """A true cover near `cover`, and the model with the rows that were met on the way.

    Solving again only around the broken rows is cheap, and finds rows that would otherwise each
    cost a solve of the whole.
    """
    run = runner_for(model, budget)
    with suppress(TimeoutError):
        while rows := hidden.broken_by(cover, budget.overtime(_OVERTIME / 3)):
            budget.insist()
            model = model.with_rows(sorted(rows))
            free = np.zeros_like(cover)
            free[[j for columns, _ in rows for j in columns]] = True
            cover = greedy_cover(model, cover)
            for _ in range(3):
                touched = model.supply(free) > 0
                free[model.column[touched[model.row]]] = True
                free &= model.value == FREE
                found, wide = solve_around(model, cover, free, budget, quick(run))
                if wide:
                    break
                cover = found.cover
        return model, cover
    # A column that looks spare may be there for a hidden row, so all are held.
    held = model.fixing(np.where(cover, 1, model.value))
    return model, greedy_cover(held.with_rows(sorted(hidden.safeguards(cover))))


def verify_every_optimum(
    model: CoveringModel, best: Bools, hidden: HiddenRows, search: Search
) -> Family:
    """Add rows until no optimum breaks one, given `best`, a true cover that is optimal."""
    budget, unfinished = search.budget, np.flatnonzero(model.value == FREE)
    family = all_optima(model, search)
    classified = family.status == Status.COMPLETE
    undecided = family.varied | (family.always != best)
    if family.status == Status.FEASIBLE:
        undecided[:] = False
    if classified:
        unfinished = np.flatnonzero(undecided)
    model = model.fixing(np.where(undecided, FREE, best))
    budget = budget.overtime(_OVERTIME)
    with suppress(TimeoutError):
        while True:
            budget.insist()
            budget.report(Progress("checking every placement against the forts"))
            family = all_optima(model, replace(search, budget=budget))
            if family.status == Status.FEASIBLE:
                break
            if rows := hidden.broken_within(family, budget):
                model = model.with_rows(sorted(rows))
            elif classified and family.status == Status.COMPLETE:
                return family
            else:
                return replace(family, status=Status.OPTIMAL, unfinished=unfinished)
    if classified and not len(unfinished):
        return Family(best, ())
    return Family(best, (), Status.OPTIMAL, unfinished)
