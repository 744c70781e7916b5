"""A component too wide for a quick elimination: find the columns on which all optima agree."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.base.budget import Budget
from pmuplace.covering.model import CoveringModel
from pmuplace.engine.elimination.compiling import eliminate_deeply, runner_for
from pmuplace.engine.elimination.passes import Effort
from pmuplace.engine.local_search import Ties, cost_bound, greedy_cover, search_neighbourhoods
from pmuplace.engine.milp.minimise import Outcome, minimise
from pmuplace.engine.presolve.reductions import reduce_keeping_ties

_LARGEST_EXACT = 10**7  # weight that floating point is trusted to tell from the next integer
_PLAIN_SECONDS = 4.0  # for one solve of the rows as they are, before the component counts as hard
_FRINGE = 128  # entries in a table of the fringe; more tighten the bound but slow HiGHS's cuts
_ASCENT, _ASCENT_WORK = 400, 5 * 10**7  # rounds for a first bound, and entries in all of them
_LIGHT = Effort(work=100_000, widest=14)
_THOROUGH = Effort(work=2_000_000, widest=30)
Report = Callable[[str, float], None]  # told the stage and the gap


class Finding(NamedTuple):
    """What is known of a wide component."""

    ties: Ties
    bound: int  # no cover costs less
    optimal: bool  # whether the cover is proved optimal
    undecided: Bools | None  # the columns outside the backbone, or a few more; None until proved


def greedy_finding(part: CoveringModel, hint: Bools | None) -> Finding:
    """A cover and a bound that take no search."""
    return Finding(Ties.of(greedy_cover(part, hint)), cost_bound(part), False, None)


def investigate(
    part: CoveringModel, known: Finding, budget: Budget, report: Report, *, classify: bool
) -> Finding:
    """Prove an optimum and, if asked to `classify`, find the undecided columns.

    While HiGHS is slow, a second thread improves the cover and tries a deep elimination, which
    wins on lattices. Whichever finishes first, the optima are the same.
    """
    race = _Race(part, known, replace(budget.portion(1), memory=budget.memory // 2), report)
    with ThreadPoolExecutor(1) as pool:
        rival = pool.submit(race.solve_by_elimination)
        try:
            race.solve_by_milp(classify)
        finally:
            race.budget.halt()
    rival.result()
    return race.result or Finding(race.ties, race.bound, race.optimal, None)


class _Race:
    """What two threads know of one component."""

    def __init__(self, part: CoveringModel, known: Finding, budget: Budget, report: Report) -> None:
        self.part, self.budget, self.report = part, budget, report
        self.ties, self.bound, self.optimal, _ = known
        self.result: Finding | None = None
        self.hard = False
        self._lock = threading.Lock()
        # Rounding weights down keeps every bound true, but proves no optimum.
        self._unit = -(-int(part.weight.max()) // _LARGEST_EXACT)

    def solve_by_milp(self, classify: bool) -> None:
        rounded, exact = (self.part.weight // self._unit).astype(np.int64), self._unit == 1
        if not self.optimal:
            outcome = self._minimise(rounded, self._raise_bound)
            self._raise_bound(outcome.bound)
            if not outcome.proved:
                return
            self.optimal = exact
        if exact and classify:
            # The more flips it takes to make up for one unit of weight, the fewer near ties.
            self.find_backbone(min(256, 16 * _LARGEST_EXACT // int(rounded.max())) * rounded, 1)
        elif not exact:
            self.find_backbone(rounded, self.part.columns + 1)

    def solve_by_elimination(self) -> None:
        compiled = runner_for(self.part, self.budget).compiled
        if self.budget.halts[-1].wait(1.0 if compiled else _PLAIN_SECONDS + 1):
            return
        rounds = min(_ASCENT, _ASCENT_WORK // len(self.part.column))
        self.bound = max(cost_bound(self.part, rounds), self.bound)
        run = runner_for(self.part, self.budget, hard=True)
        if self.budget.spent() or not run.compiled:
            return
        self._search_neighbourhoods(_THOROUGH, patience=20, until_optimal=True)
        rest = reduce_keeping_ties(self.part, run)
        optima = eliminate_deeply(rest, self.budget)
        if optima.wide:
            while self._search_neighbourhoods(_THOROUGH, patience=300, until_optimal=True):
                pass
            return
        ties = Ties((rest.value == 1) | optima.witness, optima.varied)
        self.result = Finding(ties, int(self.part.cost[ties.cover].sum()), True, ties.varied)
        self.budget.halt()

    def find_backbone(self, objective: Ints, reward: int) -> None:
        """Reward each flip of a column that has not flipped yet, until the best cover has none.

        Then any cover that flips one is worse by at least `reward`, which outweighs all rounding.
        This is the paper's perturbation, for all columns at once. It is many times faster than
        holding the optimum with a row, and a cover that only nearly ties does no harm: the
        columns that it leaves undecided are decided exactly afterwards.
        """
        self.report("classifying buses", 0.0)
        reference, undecided = self.ties.cover, np.zeros(self.part.columns, bool)
        compiled = runner_for(self.part, self.budget).compiled
        while True:
            # A tie found here saves a solve, so the harder the solves, the longer the search.
            if self.hard:
                self._search_neighbourhoods(_THOROUGH, patience=30)
            else:
                self._search_neighbourhoods(_LIGHT, patience=12 if compiled else 2)
            undecided |= self.ties.varied | (self.ties.cover != reference)
            flips = np.where(undecided, 0, np.where(reference, -reward, reward))
            outcome = self._minimise(objective - flips, lambda _: None)
            flipped = (outcome.cover != reference) & ~undecided
            if not outcome.proved:
                return
            if not flipped.any():
                ties = self.ties
                undecided |= ties.varied | (ties.cover != reference)
                self.result = Finding(ties, self.bound, self.optimal, undecided)
                return
            undecided |= flipped

    def _minimise(self, objective: Ints, on_bound: Callable[[int], None]) -> Outcome:
        """Solve the rows as they are, and if that is slow, with the fringe eliminated."""
        part, budget = self.part, self.budget
        if not self.hard:
            trial = budget.within(_PLAIN_SECONDS)
            plain = budget.portion(1).within(3 * _PLAIN_SECONDS)

            def on_step(step: Outcome) -> None:
                on_bound(step.bound)
                # A gap of less than one column is worth some more time.
                if trial.spent() and objective[step.cover].sum() - step.bound > objective.mean():
                    plain.halt()

            outcome = minimise(part, objective, self.ties.cover, plain, on_step, fringe=0)
            self._record(Ties.of(outcome.cover))
            if outcome.proved or budget.spent():
                return outcome
            self.hard = True
        fringe = _FRINGE if runner_for(part, budget, hard=True).compiled else 0
        outcome = minimise(
            part, objective, self.ties.cover, budget, lambda step: on_bound(step.bound), fringe
        )
        self._record(Ties.of(outcome.cover))
        return outcome

    def _search_neighbourhoods(
        self, effort: Effort, patience: int, *, until_optimal: bool = False
    ) -> bool:
        """Search near the cover. True if that led to a lighter one."""
        before = self.part.weigh(self.ties.cover)
        run = runner_for(self.part, self.budget)
        for ties in search_neighbourhoods(self.part, self.ties, run, self.budget, effort, patience):
            if until_optimal and self.optimal:
                return False
            self._record(ties)
        return self.part.weigh(self.ties.cover) < before

    def _record(self, ties: Ties) -> None:
        with self._lock:
            self.ties = ties.merged(self.part, self.ties)

    def _raise_bound(self, rounded: int) -> None:
        self.bound = max(self.bound, -(-rounded * self._unit // self.part.scale))
        self.report(
            "proving the optimum", 1 - self.bound / int(self.part.cost[self.ties.cover].sum())
        )
