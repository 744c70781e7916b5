"""The paper's hybrid method, step by step as in its section 3."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.base.budget import Budget, Progress
from pmuplace.covering.diagram import Diagram
from pmuplace.covering.family import Family, Status
from pmuplace.covering.model import FREE, CoveringModel
from pmuplace.engine.local_search import greedy_cover
from pmuplace.network import Network
from pmuplace.paper import limits
from pmuplace.paper.exhaustive import SubsetSearch
from pmuplace.paper.ilp import CoveringIlp, Outcome
from pmuplace.paper.needs import bits_of, decide, needs_of
from pmuplace.paper.steps import Steps
from pmuplace.paper.subnetworks import Subnetwork, groups_of, merged
from pmuplace.study.study import Study

_MOST_COST = 10**6  # in whole units; above it the row "cost = minimum" is not safe in floats
_HEAD_START = 5.0  # seconds of ILPs before their pace is judged


class Hybrid:
    """One run of the method."""

    def __init__(
        self,
        network: Network,
        study: Study,
        model: CoveringModel,
        budget: Budget,
        explain: Callable[[str], None],
    ) -> None:
        if model.cost.max() > _MOST_COST:
            raise limits.TooHard("the costs have more than the 6 digits that its ILPs hold exactly")
        self._sight, self._model, self._budget = study.main.sight, model, budget
        self._tell = Steps(network, study, explain)
        self._began, self._solved = time.monotonic(), 0

    def run(self) -> Family:
        model, program = self._model, CoveringIlp(self._model)
        self._budget.report(Progress("step 1, the minimum"))
        first = self._paced(program, model.cost, greedy_cover(model))
        if first.proved:
            self._tell.minimum(first.cover)
            program.hold_cost(first.bound)
        solutions = self._perturbed(program, first.cover) if first.proved else []
        if not solutions:
            self._tell.stopped(2 if first.proved else 1)
            return limits.unproved(model, first.cover, first.bound)
        distinct = np.unique(solutions, axis=0)[::-1]
        if len(solutions) < 2 * model.columns:
            self._tell.stopped(2)
            known = Family(np.zeros(model.columns, bool), (_diagram(distinct),))
            unfinished = np.flatnonzero(model.value == FREE)
            family = known.narrowed(dict(enumerate(known.choices)))
            return replace(family, status=Status.OPTIMAL, unfinished=unfinished)
        self._tell.solutions(len(solutions), distinct)

        primary, trivial = np.logical_and.reduce(distinct), ~np.logical_or.reduce(distinct)
        uncertain = ~(primary | trivial)
        self._tell.classes(primary, uncertain, trivial)

        groups = groups_of(self._sight, model, uncertain)
        subnetworks = merged(groups)
        self._tell.subnetworks(groups, subnetworks)

        family = self._searched(subnetworks, primary, trivial, distinct)
        self._tell.summary(family)
        return family

    def _perturbed(self, program: CoveringIlp, known: Bools) -> list[Bools]:
        """Step 2: maximise SORI 2n times, with each entry of g raised by 1/2, then lowered."""
        size, solutions = self._model.columns, list[Bools]()
        for sign in 1, -1:
            for column in range(size):
                self._budget.report(Progress("step 2", len(solutions), 2 * size, unit="ILPs"))
                doubled = 2 * self._model.gain  # which keeps the objective in integers
                doubled[column] += sign
                known, _, proved = self._paced(program, -doubled, known)
                if not proved:
                    return solutions
                solutions.append(known)
        return solutions

    def _searched(
        self, subnetworks: list[Subnetwork], primary: Bools, trivial: Bools, distinct: Bools
    ) -> Family:
        """Step 5: each subnetwork's least number of PMUs by ILP, then its exhaustive search."""
        model, choices, unfinished = self._model, list[Diagram](), np.zeros_like(primary)
        needs, taken, refused = needs_of(model), bits_of(primary), bits_of(trivial)
        self._tell.searching(len(subnetworks))
        for place, (candidates, _, rows) in enumerate(subnetworks):
            self._budget.report(Progress("step 5", place, len(subnetworks), unit="subnetworks"))
            own = _restricted(model, primary, candidates, rows)
            _, cost, proved = CoveringIlp(own).minimise(
                own.cost, distinct[0] & candidates, self._budget
            )
            _, left = decide((needs[row] for row in np.flatnonzero(rows)), taken, refused)
            try:
                if not proved:
                    raise limits.Stopped
                found = SubsetSearch(model, self._budget).choices(
                    bits_of(candidates), left, cost * model.scale
                )
            except limits.Stopped:
                choices.append(_diagram(np.unique(distinct & candidates, axis=0)))
                unfinished |= candidates
            else:
                choices += found
                self._tell.searched(place, Family(np.zeros_like(primary), tuple(found)))
        status = Status.OPTIMAL if unfinished.any() else Status.COMPLETE
        return Family(primary, tuple(choices), status, np.flatnonzero(unfinished))

    def _paced(self, program: CoveringIlp, objective: Ints, known: Bools) -> Outcome:
        """One ILP of steps 1 and 2. With no time limit, they must keep a pace that can finish."""
        budget, count = self._budget, 2 * self._model.columns + 1
        self._solved += 1
        if limits.has_time_limit(budget):
            return program.minimise(objective, known, budget)
        due = self._began + _HEAD_START + limits.MOST_ILP_SECONDS * self._solved / count
        outcome = program.minimise(objective, known, replace(budget, deadline=due))
        if not outcome.proved and not budget.halted():
            raise limits.TooHard(
                f"at the pace so far its {count:,} ILPs would take over an hour, and it goes "
                "further only under a time limit"
            )
        return outcome


def _restricted(
    model: CoveringModel, primary: Bools, candidates: Bools, rows: Bools
) -> CoveringModel:
    """The paper's A_sub and b_sub: a subnetwork's buses need what primary buses do not give."""
    demand = np.where(rows, np.maximum(model.demand - model.supply(primary), 0), 0)
    return replace(model, demand=demand, value=np.where(candidates, FREE, 0))


def _diagram(covers: Bools) -> Diagram:
    return Diagram.of_sets(np.flatnonzero(cover).tolist() for cover in covers)
