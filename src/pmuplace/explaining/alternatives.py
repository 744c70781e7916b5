"""For each of many sites, the best plan that differs from a placement there.

The cheap ways come first, so that a time limit leaves as much proved as it can: the family of
optima, then elimination in the part of the model that a site touches, then a plan near the
placement, and last branch and cut.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.base.budget import Budget, Progress
from pmuplace.covering.family import Status
from pmuplace.covering.mirrors import with_mirrors
from pmuplace.covering.model import FREE, CoveringModel, Row
from pmuplace.engine.elimination.effort import quick, runner_for
from pmuplace.engine.elimination.passes import eliminate
from pmuplace.engine.local_search import solve_around
from pmuplace.engine.presolve.reductions import reduce_keeping_ties
from pmuplace.engine.search import Search, fix_backbone
from pmuplace.explaining.parts import Part, parts_around
from pmuplace.observability.forts import Forts
from pmuplace.observability.rows import covering_model
from pmuplace.output.summary import is_narrowed
from pmuplace.results.proof import proving_model
from pmuplace.results.result import Result

_FIRST_SHARE = 0.7  # of the time for the quick proofs; the rest is kept for finding some plan
_HARD_SITES = 4  # a hard site gets one part in so many of the time left, and others get a turn
_STEPS = 3  # from a site through its rows to other sites, within which a plan is sought


class Alternative(NamedTuple):
    """A plan, by the sites at which it differs from the placement."""

    changes: Ints | None  # None if there is no such plan or, unless `exact`, none was found
    exact: bool


def best_alternatives(
    best: Result, placement: Bools, sites: Iterable[int], budget: Budget
) -> dict[int, Alternative]:
    """For each site, of the best plans that differ from `placement` there, one that is nearest."""
    search = _AlternativeFinder(best, placement, sites, budget)
    if best.status == Status.COMPLETE and not is_narrowed(best):
        search.look_in_family()
    if search.waiting:
        is_optimal = best.status != Status.FEASIBLE
        with suppress(TimeoutError):
            search.rule_out()
            if is_optimal:
                search.prove(budget.portion(_FIRST_SHARE), wide=False)
        with suppress(TimeoutError):
            search.look_nearby(budget)
            if is_optimal:
                search.prove(budget, wide=True)
    return search.found


class _AlternativeFinder:
    """The plans found so far, and the rows known. Its steps raise `TimeoutError` if they must."""

    def __init__(self, best: Result, placement: Bools, sites: Iterable[int], budget: Budget):
        self._best, self._placement, self._report = best, placement, budget.report
        self.found = dict.fromkeys(sites, Alternative(None, False))
        self.waiting = set(self.found)
        self._forts, self._plain = Forts(best.study), covering_model(best.study)
        self._model = _with_fewest_changes(self._plain, placement)
        self._has_proof = not self._forts  # that the placement is optimal under the rows known

    def look_in_family(self) -> None:
        """Where another optimal placement will do, only one subnetwork changes."""
        family, placement = self._best.family, self._placement
        has = set(np.flatnonzero(placement).tolist())
        for site in sorted(self.waiting & family.choice_of.keys()):
            choice = family.choices[family.choice_of[site]]
            others = choice.given({site: site not in has})
            assert others is not None  # the site varies within its choice
            _, nearest = others.best(lambda j: 1 if j in has else -1)
            changes = has.intersection(choice.columns).symmetric_difference(nearest.at(0))
            self._note(site, np.array(sorted(changes)), exact=True)

    def rule_out(self) -> None:
        """Settle the sites that are forbidden, and those that a row cannot do without."""
        model = self._model
        allowed = model.value != 0
        spare = model.supply(allowed) - model.demand
        hopeless = ~allowed
        hopeless[model.column[model.coefficient > spare[model.row]]] = True
        for site in self.waiting.intersection(np.flatnonzero(hopeless).tolist()):
            self._note(site, None, exact=True)

    def prove(self, budget: Budget, *, wide: bool) -> None:
        """Solve around each site, and again for those whose plan breaks a fort.

        Unless `wide`, a site is left waiting if elimination cannot solve its part.
        """
        if self.waiting and not self._has_proof:
            self._report(Progress("finding the forts that prove the optimum"))
            proof = proving_model(self._best.study, self._placement, budget.quiet())
            self._model, self._has_proof = _with_fewest_changes(proof, self._placement), True
        trying = set(self.waiting)
        while trying:
            self.rule_out()
            columns, rows = np.array(sorted(trying & self.waiting), np.int64), set[Row]()
            value = self._model.value.copy()
            value[columns] = FREE  # an installed site too
            trying = set()
            for site, part in parts_around(self._model.fixing(value), columns, budget):
                budget.insist()
                changes, is_best = self._solve_part(site, part, budget, wide)
                if changes is None:
                    continue
                if broken := self._broken(changes, budget):
                    rows |= broken
                else:
                    self._note(site, changes, exact=is_best)
                trying |= {site} & self.waiting
            self._model = self._model.with_rows(sorted(rows))

    def look_nearby(self, budget: Budget) -> None:
        """For each waiting site, the best plan that changes only sites near it."""
        for site in sorted(self.waiting):
            free = np.arange(len(self._placement)) == site
            for _ in range(_STEPS):
                model = self._model
                free[model.column[model.supply(free)[model.row] > 0]] = True
            while site in self.waiting:
                budget.insist()
                if not self._try_nearby(site, free, budget):
                    break

    def _try_nearby(self, site: int, free: Bools, budget: Budget) -> bool:
        """True if the plan broke a fort, whose sites are then among the `free` ones."""
        start, value = self._placement.copy(), self._model.value.copy()
        start[site] = value[site] = not start[site]
        model = self._model.fixing(value)
        effort = quick(runner_for(model, budget))
        cover = solve_around(model, start, free, budget, effort)[0].cover
        changes = np.flatnonzero(cover != self._placement)
        if not (rows := self._broken(changes, budget)):
            self._note(site, changes, exact=False)
            return False
        self._model = self._model.with_rows(sorted(rows))
        free[[j for columns, _ in rows for j in columns]] = True
        self.rule_out()
        return True

    def _solve_part(
        self, site: int, part: Part, budget: Budget, wide: bool
    ) -> tuple[Ints | None, bool]:
        """The changes that the rows known ask for, if any are found, and whether they are best."""
        before = self._placement[part.columns]
        model = part.model.fixing(np.where(part.columns == site, ~before, FREE))
        if wide:
            share = budget.portion(1 / min(len(self.waiting), _HARD_SITES)).quiet()
            cover, is_best = self._branch_and_cut(site, part.columns, model, share)
            return part.columns[cover != before], is_best
        run = runner_for(model, budget)
        rest = reduce_keeping_ties(model, run)
        optima = eliminate(rest, run, quick(run), budget)
        cover = (rest.value == 1) | optima.witness
        return None if optima.wide else part.columns[cover != before], True

    def _branch_and_cut(
        self, site: int, columns: Ints, model: CoveringModel, budget: Budget
    ) -> tuple[Bools, bool]:
        """First the ties in cost and SORI, as a relaxation is blind to the weight of one change."""
        hint = self._plan(self.found[site].changes)[columns]
        hint[columns == site] = not self._placement[site]
        plain = replace(model, cost=self._plain.cost[columns], gain=self._plain.gain[columns])
        plain = with_mirrors(plain)
        mirrors = np.ones(plain.columns - model.columns, bool)
        ties = fix_backbone(plain, Search(budget, np.append(hint, mirrors)))
        cover, value = ties.cover[: model.columns], ties.value[: model.columns]
        if ties.unfinished.any():
            return cover, False
        nearest = fix_backbone(model.fixing(value), Search(budget, cover))
        return nearest.cover, nearest.gap is None

    def _plan(self, changes: Ints | None) -> Bools:
        plan = self._placement.copy()
        if changes is not None:
            plan[changes] ^= True
        return plan

    def _broken(self, changes: Ints, budget: Budget) -> set[Row]:
        return self._forts.broken_by(self._plan(changes), budget) if self._forts else set()

    def _note(self, site: int, changes: Ints | None, *, exact: bool) -> None:
        """Keep what is proved, or else the better plan."""
        known, weigh = self.found[site].changes, self._model.weigh
        if exact or known is None or weigh(self._plan(changes)) < weigh(self._plan(known)):
            self.found[site] = Alternative(changes, exact)
        if exact:
            self.waiting.remove(site)
        done, total = len(self.found) - len(self.waiting), len(self.found)
        self._report(Progress("finding the best plan without each site", done, total, unit="sites"))


def _with_fewest_changes(model: CoveringModel, placement: Bools) -> CoveringModel:
    """The model with one objective: cost, then SORI, then the changes from a placement."""
    scale = model.columns + 1  # more than any number of changes
    weight = model.weight.astype(object) * scale + np.where(placement, -1, 1)
    fits = np.abs(weight).max(initial=0) * model.columns < 2**61
    return replace(model, cost=weight.astype(np.int64 if fits else object), gain=0 * model.gain)
