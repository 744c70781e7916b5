"""The most that one stage can observe, keeping what the earlier stages observe."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Bools, Floats, Ints
from pmuplace.base.budget import Budget, Progress
from pmuplace.covering.model import FREE
from pmuplace.staging.ending import Ending
from pmuplace.staging.greedy import Greedy
from pmuplace.staging.knapsack import Knapsack, forced, row_terms
from pmuplace.staging.observing import Observer
from pmuplace.staging.program import Program
from pmuplace.staging.tree import Outcome, Tree

_FINEST = 10**7  # parts of a limit that the solver is trusted to tell apart
Plan = list[Bools]  # for each stage, the sites in place after it


class _Model(NamedTuple):
    program: Program
    pmus: list[Ints]  # a block for each stage
    seen: list[Ints]


class Planner:
    """Plans in which the `installed` sites stay, and others are bought within limits on `price`."""

    def __init__(
        self,
        observer: Observer,
        installed: Bools,
        price: Ints,
        ending: Ending | None,
        *,
        for_curve: bool = False,
    ) -> None:
        """`for_curve` says that many limits follow, each of one stage, so a long setup pays."""
        self._for_curve = for_curve
        self._observer, self._installed, self._price = observer, installed, price
        self._ending, self.worth = ending, observer.worth
        # For each finished stage, the sites and the targets that all its best plans agree on.
        self._forced_pmus: dict[int, Ints] = {}
        self._forced_seen: dict[int, Ints] = {}
        self._too_dear: list[tuple[int, Bools]] = []  # sets that rounding let through, by price
        self._knapsacks: dict[bytes, Knapsack | None] = {}
        self._tree: Tree | None = None
        rows = observer.rows_without_equations()
        self._greedy = Greedy(rows, observer.targets.weight, price)
        # Where a target needs several sites, adding one at a time and the relaxation are both weak.
        self._needs_several = (rows.demand > 1).any() or (np.bincount(rows.node) > 1).any()

    def extended(self, cover: Bools, limit: int, within: Bools | None = None) -> Bools:
        """`cover` filled up greedily, from the sites `within` or else from some ending."""
        if within is None and self._ending is not None:
            within = self._ending.holding(cover)
        within = self._observer.allowed if within is None else within
        filled = self._greedy.filled(cover, within, limit)
        if not self._needs_several:
            return filled
        return max(filled, self._greedy.peeled(cover, within, limit), key=self.worth)

    def improved(
        self, plan: Plan, limits: Sequence[int], budget: Budget, at: Progress
    ) -> tuple[Plan, int]:
        """A plan that does no worse than `plan` and ends best, and a bound on that last stage.

        A plan is nested sets of sites within `limits`. The bound is reached unless time runs out.
        """
        observer, stage = self._observer, len(plan) - 1
        budget.report(at)
        on_sale = np.sort(self._price[observer.allowed & ~self._installed])
        bound = observer.ceiling(self._installed, int((np.cumsum(on_sale) <= limits[-1]).sum()))
        marginals = last = None
        if observer.worth(plan[-1]) < bound:
            observer.prepare(budget)
            self._narrow(plan[:-1], limits[:-1], budget)
            plan, bound, marginals = self._tabulated(plan, limits, bound, budget, at)
        # With unequal prices the relaxation is too weak for a search without cuts.
        is_by_count = self._for_curve and self._price.max(initial=0) <= 1
        if is_by_count and marginals is None and observer.worth(plan[0]) < bound:
            cover, most, last = self._branched(plan[0], limits[0], budget)
            plan, bound = [cover], math.floor(min(bound, most))
        while (worth := observer.worth(plan[-1])) < bound and not budget.spent():
            if marginals is not None:
                last = forced(marginals, worth)
            plan, limit, again = self._attempt(plan, limits, last, budget, at)
            if observer.worth(plan[-1]) <= limit + 0.25 < bound:
                bound = math.floor(limit + 0.25)
            if not again:
                break
        worth = observer.worth(plan[-1])
        if marginals is not None:
            self._forced_pmus[stage] = forced(marginals, worth)
        return plan, max(bound, worth)

    def cheapened(self, cover: Bools, budget: Budget, at: Progress) -> Bools:
        """The cheapest set of sites that is worth as much as `cover`, as far as time allows."""
        worth, limit, last = self.worth(cover), self._paid(cover), None
        if not limit or budget.spent():
            return cover
        if knapsack := self._knapsack(self._installed, limit, budget):
            found = knapsack.best(limit)[1] | self._installed
            is_cheapest = knapsack.best(self._paid(found) - 1)[0] < worth <= self.worth(found)
            if is_cheapest and self._is_plan([found], [limit]):
                return found
            last = forced(knapsack.marginals(limit, budget), worth)
        return self._cheapest(cover, limit, self._price, last, budget, at)

    def cheapest_within(
        self, cover: Bools, limit: int, cost: Ints, budget: Budget, at: Progress
    ) -> Bools:
        """The same by another `cost` than the price, which stays within `limit`."""
        last = None
        if knapsack := self._knapsack(self._installed, limit, budget):
            last = forced(knapsack.marginals(limit, budget), self.worth(cover))
        return self._cheapest(cover, limit, cost, last, budget, at)

    def _cheapest(
        self, cover: Bools, limit: int, cost: Ints, last: Ints | None, budget: Budget, at: Progress
    ) -> Bools:
        worth, paid, again = self.worth(cover), int(cost[cover].sum()), True
        while again and paid and not budget.spent():
            program, (pmus,), (seen,) = model = self._model([cover], [limit], last)
            program.total(seen, self._observer.targets.weight, at_least=worth - 0.5)
            values, _ = program.maximise(pmus, -_coarse(cost, paid)[0], budget, at)
            (found,), again = self._found(model, values, [cover], [limit], budget)
            if self.worth(found) >= worth:
                return min(found, cover, key=lambda own: int(cost[own].sum()))
        return cover

    def _tabulated(
        self, plan: Plan, limits: Sequence[int], bound: int, budget: Budget, at: Progress
    ) -> tuple[Plan, int, Floats | None]:
        """The same as `improved` as far as the knapsack settles it, and its marginals.

        Of the earlier stages it knows only the sites that they surely buy, and of the equations
        only some forts, so it is a relaxation.
        """
        owned = self._installed | (self._forced_pmus.get(len(plan) - 2, FREE) == 1)
        room = limits[-1] - self._paid(owned)
        if (knapsack := self._knapsack(owned, room, budget)) is None:
            return plan, bound, None
        most, bought = knapsack.best(room)
        if self._is_plan(found := [*plan[:-1], owned | bought], limits):
            plan = max(plan, found, key=lambda own: self.worth(own[-1]))
        settled = self._observer.worth(plan[-1]) == most
        if settled and self._ending is None:  # and so no later stage
            return plan, most, None
        marginals = knapsack.marginals(room, budget)
        if not settled and not budget.spent():
            plan, _, _ = self._attempt(plan, limits, forced(marginals, most), budget, at)
        return plan, min(bound, most), marginals

    def _branched(self, start: Bools, limit: int, budget: Budget) -> Outcome:
        """What a short branch and bound makes of a single stage."""
        if budget.spent():
            return Outcome(start, math.inf, np.full(len(start), FREE))
        if self._tree is None or self._tree.limit < limit:
            program, (pmus,), (seen,) = self._model([start], [limit], None)
            self._tree = Tree(self._observer, program, pmus, seen, self._price, limit)

        def is_allowed(cover: Bools) -> bool:
            return self._is_plan([cover | self._installed], [limit])

        return self._tree.search(start, limit, is_allowed, budget)

    def _knapsack(self, owned: Bools, room: int, budget: Budget) -> Knapsack | None:
        key = owned.tobytes()
        known = self._knapsacks.get(key)
        if key not in self._knapsacks or (known is not None and known.limit < room):
            known = self._new_knapsack(owned, room, budget, for_curve=self._for_curve)
        # Small tables are filled again far sooner than a solver finds the forts that they lack.
        while self._observer.resolvers and known and not known.is_large:
            cover = owned | known.best(room)[1]
            if not self._observer.learn(cover, self._observer.claimed(cover), budget):
                break
            if not (tighter := self._new_knapsack(owned, known.limit, budget, for_curve=False)):
                break
            known = tighter
        self._knapsacks = {key: known}
        return known

    def _new_knapsack(
        self, owned: Bools, room: int, budget: Budget, *, for_curve: bool
    ) -> Knapsack | None:
        if not self._needs_several or budget.spent():
            return None
        rows, weight = self._observer.known_rows(), self._observer.targets.weight
        ruled_out = self._ending.terms(owned) if self._ending else ()
        terms = [*row_terms(rows, weight, owned), *ruled_out]
        return Knapsack.solved(terms, self._price, room, budget, for_curve=for_curve)

    def _attempt(
        self, plan: Plan, limits: Sequence[int], last: Ints | None, budget: Budget, at: Progress
    ) -> tuple[Plan, float, bool]:
        """One solve: the better plan, the solver's bound, and whether another may find more."""
        observer, model = self._observer, self._model(plan, limits, last)
        values, limit = model.program.maximise(model.seen[-1], observer.targets.weight, budget, at)
        found, again = self._found(model, values, plan, limits, budget)
        return max(plan, found, key=lambda own: list(map(observer.worth, own))), limit, again

    def _found(
        self,
        model: _Model,
        values: Floats | None,
        plan: Plan,
        limits: Sequence[int],
        budget: Budget,
    ) -> tuple[Plan, bool]:
        """The solver's plan if it is one, or else `plan`; and whether it led to new rows."""
        if values is None:
            return plan, False
        found, again = [values[block] > 0.5 for block in model.pmus], False
        for cover, seen, limit in zip(found, model.seen, limits, strict=True):
            again |= self._observer.learn(cover, values[seen] > 0.5, budget)
            if self._paid(cover) > limit:
                self._too_dear.append((self._paid(cover), cover & (self._price > 0)))
                again = True
        if again:
            self._tree = None  # the next will have the new rows
        return found if self._is_plan(found, limits) else plan, again

    def _narrow(self, plan: Plan, limits: Sequence[int], budget: Budget) -> None:
        """Fix most of the finished stages, which keeps a late stage's program small."""
        if plan and not budget.spent():
            program, pmus, seen = self._model(plan, limits, self._forced_pmus.get(len(plan) - 1))
            relaxed = program.relaxation(seen[-1], self._observer.targets.weight).solve(budget)
            if relaxed is None:
                return
            values = relaxed.forced(self._observer.worth(plan[-1]))
            for stage in range(len(plan)):
                self._forced_pmus[stage] = values[pmus[stage]]
                self._forced_seen[stage] = values[seen[stage]]

    def _model(self, plan: Plan, limits: Sequence[int], last: Ints | None) -> _Model:
        """The program, which starts from `plan`. `last` fixes sites of the last stage."""
        program, observer, installed = Program(), self._observer, self._installed
        pmus = [program.variables(len(c), installed, observer.allowed, start=c) for c in plan]
        seen = list(map(partial(observer.add_to, program), pmus, plan))
        on_sale = observer.allowed & ~installed
        for stage, limit in enumerate(limits):
            price, most = _coarse(self._price, limit)
            program.total(pmus[stage], price, at_most=most)
            for sites in (sites for paid, sites in self._too_dear if paid > limit):
                program.total(pmus[stage][sites], at_most=sites.sum() - 1)
            if stage:
                program.within(pmus[stage - 1][on_sale], pmus[stage][on_sale])
                worth = observer.worth(plan[stage - 1])
                program.total(seen[stage - 1], observer.targets.weight, at_least=worth)
                for block, values in (pmus, self._forced_pmus), (seen, self._forced_seen):
                    if stage - 1 in values:
                        program.fix(block[stage - 1], values[stage - 1])
        if last is not None:
            program.fix(pmus[-1], last)
        if self._ending is not None:
            self._ending.add_to(program, pmus[-1], plan[-1])
        return _Model(program, pmus, seen)

    def _paid(self, cover: Bools) -> int:
        return int(self._price[cover].sum())

    def _is_plan(self, plan: Plan, limits: Sequence[int]) -> bool:
        """The solver's answer, checked without its tolerances."""
        chain = [self._installed, *plan, self._observer.allowed]
        return (
            all((earlier <= later).all() for earlier, later in pairwise(chain))
            and all(self._paid(cover) <= limit for cover, limit in zip(plan, limits, strict=True))
            and (self._ending is None or self._ending.holding(plan[-1]) is not None)
        )


def _coarse(price: Ints, limit: int) -> tuple[Ints, int]:
    """Prices and a limit in units that suit the solver. Whatever fitted still does."""
    unit = 1 + limit // _FINEST
    return np.minimum(price // unit, limit // unit + 1).astype(np.int64), limit // unit
