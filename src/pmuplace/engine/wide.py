"""A component too wide for a quick elimination: find the columns on which all optima agree."""

import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pmuplace.arrays import Bools, Ints
from pmuplace.engine.budget import WORKER, Budget
from pmuplace.engine.eliminate import Effort, eliminate
from pmuplace.engine.local import Ties, cost_bound, greedy_cover, wander
from pmuplace.engine.milp import minimise
from pmuplace.engine.model import CoveringModel
from pmuplace.engine.reduce import reduce_keeping_ties
from pmuplace.engine.runners import DEEP, runner_for

_LARGEST_EXACT = 10**7  # weight that floating point is trusted to tell from the next integer
_FLIPS_PER_UNIT = 16  # flips that make up for one unit of weight in the search for ties
_HEAD_START = 3.0  # seconds that HiGHS has to itself
_FOR_TIES = Effort(work=100_000, widest=14)
_FOR_COVERS = Effort(work=4_000_000, widest=30)


class Finding(NamedTuple):
    """What is known of a wide component."""

    ties: Ties
    bound: int  # no cover costs less
    optimal: bool  # the cover is proved to be
    loose: Bools | None  # every optimum agrees with the cover on all other columns


def first_finding(part: CoveringModel, hint: Bools | None) -> Finding:
    """What can be had at once."""
    return Finding(Ties.of(greedy_cover(part, hint)), cost_bound(part), False, None)


def investigate(
    part: CoveringModel,
    known: Finding,
    budget: Budget,
    report: Callable[[str, float | None], None],
    *,
    classify: bool,
) -> Finding:
    """Prove an optimum and, if asked to `classify`, find the loose columns.

    If HiGHS is slow, a second thread tries a deep elimination, which wins on lattices, and then
    goes on improving the cover. Whichever finishes first, the optima are the same.
    """
    race, own = budget.portion(1), [known]

    def compete() -> None:
        if not race.halts[-1].wait(_HEAD_START):
            own[0] = _without_highs(part, known, race)

    rival = threading.Thread(target=compete, name=WORKER)
    rival.start()
    try:
        found = _with_highs(part, known, race, report, classify)
    finally:
        race.halt()
        rival.join()
    if found.loose is not None:
        return found
    if own[0].loose is not None:
        return own[0]
    return found._replace(ties=found.ties.meeting(part, own[0].ties))


def _without_highs(part: CoveringModel, known: Finding, race: Budget) -> Finding:
    run = runner_for(part, race, hard=True)
    if race.spent() or not run.compiled:
        return known
    rest = reduce_keeping_ties(part, run)
    optima = eliminate(rest, run, DEEP, race)
    if optima.wide:
        return known._replace(ties=wander(part, known.ties, run, race, _FOR_COVERS, patience=500))
    race.halt()
    cover = (rest.value == 1) | optima.witness
    return Finding(Ties(cover, optima.varied), int(part.cost[cover].sum()), True, optima.varied)


def _with_highs(
    part: CoveringModel,
    known: Finding,
    budget: Budget,
    report: Callable[[str, float | None], None],
    classify: bool,
) -> Finding:
    # Rounding weights down keeps every bound true, but proves no optimum.
    unit = -(-int(part.weight.max()) // _LARGEST_EXACT)
    rounded = (part.weight // unit).astype(np.int64)
    if not known.optimal:
        outcome = minimise(
            part, rounded, known.ties.cover, budget, lambda gap: report("proving the optimum", gap)
        )
        bound = max(known.bound, -(-outcome.bound * unit // part.scale))
        ties = known.ties.meeting(part, Ties.of(outcome.cover))
        known = Finding(ties, bound, outcome.proved and unit == 1, None)
        if not outcome.proved:
            return known
    if known.optimal and not classify:
        return known
    report("classifying buses", 0.0 if known.optimal else None)
    if unit == 1:
        return _flip(part, known, _FLIPS_PER_UNIT * rounded, 1, budget)
    return _flip(part, known, rounded, part.columns + 1, budget)


def _flip(
    part: CoveringModel, known: Finding, objective: Ints, reward: int, budget: Budget
) -> Finding:
    """Reward each flip of a column that has not flipped yet, until the best cover has none.

    Then any cover that flips one is worse by at least `reward`, which outweighs all rounding.
    This is the paper's perturbation, for all columns at once. It is many times faster than
    holding the optimum with a row, and a cover that only nearly ties does no harm: the columns
    that it loosens are decided exactly afterwards.
    """
    run, ties = runner_for(part, budget), known.ties
    reference, loose = ties.cover, np.zeros_like(ties.cover)
    while True:
        ties = wander(part, ties, run, budget, _FOR_TIES, patience=8 if run.compiled else 2)
        loose |= ties.varied | (ties.cover != reference)
        flips = np.where(loose, 0, np.where(reference, -reward, reward))
        outcome = minimise(part, objective - flips, ties.cover, budget, lambda _: None)
        ties = ties.meeting(part, Ties.of(outcome.cover))
        flipped = (outcome.cover != reference) & ~loose
        if not outcome.proved or not flipped.any():
            return known._replace(ties=ties, loose=loose if outcome.proved else None)
        loose |= flipped
