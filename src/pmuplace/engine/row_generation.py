"""Models with too many rows to list: add a row only once a good cover breaks it."""

import time
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pmuplace.base.arrays import Bools
from pmuplace.base.budget import Budget
from pmuplace.covering.family import Family, Status
from pmuplace.covering.model import FREE, CoveringModel
from pmuplace.engine.hidden_rows import HiddenRows, Knowledge
from pmuplace.engine.search import Backbone, Search, all_optima, fix_backbone

_OVERTIME = 1.0  # seconds past the limit in which what was found is checked
_FIRST_TURN = 0.6  # seconds; if a solve takes longer, rows are first sought in cheaper ways


def all_optima_lazily(model: CoveringModel, hidden: HiddenRows, budget: Budget) -> Family:
    """Every optimum of `model` and its `hidden` rows.

    Once a true cover weighs no more than the optima of the rows in hand, the true optima are
    among those. Rows are then added until none of them breaks one.
    """
    known, start, seconds = Knowledge(model, hidden, budget), time.monotonic(), _FIRST_TURN
    repairing = 0.0  # far from a proof, a repair must be short beside the solve that it follows
    # Of a search with only the rows in hand, the bound holds, but the cover need not.
    search = Search(replace(budget, report=lambda at: known.raise_bound(at.bound or 0)))
    with suppress(TimeoutError):
        while True:
            turn = replace(search, budget=search.budget.within(seconds))
            backbone = fix_backbone(known.model, turn)
            cover, proved = backbone.cover, backbone.gap is None
            known.raise_bound(int(model.cost[cover].sum()) - (backbone.gap or 0))
            if not known.reaches(cover) and (proved or not known.is_far or repairing < seconds):
                began = time.monotonic()
                known.repair(cover, backbone.value == FREE)
                repairing = 3 * (time.monotonic() - began)
            if proved and known.reaches(cover):
                return verify_every_optimum(known, backbone, search)
            budget.insist()
            if not proved:
                known.improve()
                # A proof is worth much more time only once the rows in hand seem to be enough.
                enough = known.reaches(cover) and not known.is_far
                seconds = 4 * seconds + time.monotonic() - start if enough else 1.5 * seconds
            search = replace(search, hint=known.best if known.reaches(cover) else cover)
    best = _fall_back(known, cover)
    return Family(best, (), Status.FEASIBLE, np.flatnonzero(model.value == FREE), known.bound)


def _fall_back(known: Knowledge, cover: Bools) -> Bools:
    """Time is up. Do no worse than stricter rows would, from `cover` on or from nothing."""
    model, budget = known.model, known.budget.quiet()
    covers = [] if known.best is None else [known.best]
    for held in [np.zeros_like(cover)] + [cover] * (not covers):
        if held.any() and time.monotonic() > budget.deadline + _OVERTIME:
            break  # the try from nothing has given a true cover, and another would overrun
        strict = known.hidden.safeguarded(model, held, budget.overtime(_OVERTIME / 2))
        # A column that looks spare may be there for a hidden row, so all are held.
        strict = strict.fixing(np.where(held, 1, model.value))
        covers.append(fix_backbone(strict, Search(budget)).cover)
    return min(covers, key=model.weigh)


def verify_every_optimum(known: Knowledge, backbone: Backbone, search: Search) -> Family:
    """Add rows until no optimum breaks one, given a true cover that is optimal."""
    best, budget = known.best, known.budget
    assert best is not None
    if backbone.unfinished.any():
        backbone = fix_backbone(known.model, replace(search, hint=best))
    classified = not backbone.unfinished.any()
    undecided = (backbone.value == FREE) | (backbone.cover != best)
    unfinished = np.flatnonzero(undecided if classified else known.model.value == FREE)
    model = known.model.fixing(np.where(undecided, FREE, best))
    budget = budget.overtime(_OVERTIME)
    with suppress(TimeoutError):
        while True:
            budget.insist()
            known.raise_bound(0, "checking every placement against the forts")
            family = all_optima(model, replace(search, budget=budget.quiet(), hint=best))
            if family.status == Status.FEASIBLE:
                break
            if rows := known.hidden.broken_within(family, budget):
                model = model.with_rows(sorted(rows))
            elif classified and family.status == Status.COMPLETE:
                return family
            else:
                return replace(family, status=Status.OPTIMAL, unfinished=unfinished)
    if classified and not len(unfinished):
        return Family(best, ())
    return Family(best, (), Status.OPTIMAL, unfinished)
