"""The project's one adapter to HiGHS. Its answers are floating point, for the caller to check."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pmuplace.base.arrays import Floats, Ints
from pmuplace.base.budget import Budget


class Answer(NamedTuple):
    """What HiGHS claims of an integer program."""

    values: Floats | None  # the best solution found
    bound: float  # no solution has a lower objective; -inf until one is known


class Relaxation(NamedTuple):
    """An optimum of the linear relaxation."""

    objective: float
    values: Floats
    reduced_costs: Floats


class Highs:
    """A program to minimise, whose rows are kept from one objective to the next.

    `options` are HiGHS's own. Each solve stops when its budget is spent.
    """

    def __init__(self, lower: ArrayLike, upper: ArrayLike, **options: object) -> None:
        import highspy

        self._highs = highs = highspy.Highs()
        highs.silent()
        # The default gap accepts what is not optimal. Every solve here starts from a solution, so
        # feasibility jump, which looks for a first one, would only cost time.
        ours = {"mip_rel_gap": 0.0, "mip_heuristic_run_feasibility_jump": False}
        for name, value in (ours | options).items():
            highs.setOptionValue(name, value)
        self._every = np.arange(np.size(lower), dtype=np.int32)
        highs.addVars(len(self._every), np.asarray(lower, float), np.asarray(upper, float))

    def add_rows(
        self, start: Ints, variable: Ints, value: ArrayLike, at_least: ArrayLike, at_most: ArrayLike
    ) -> None:
        """Bound some sums. Row i has the entries `start[i]` to `start[i + 1]`."""
        size = len(start) - 1
        lower, upper = (np.full(size, limit, float) for limit in (at_least, at_most))
        entries = (len(variable), start[:-1], variable, np.asarray(value, float))
        self._highs.addRows(size, lower, upper, *entries)

    def minimise(
        self,
        cost: ArrayLike,
        known: tuple[Ints, ArrayLike],
        budget: Budget,
        *,
        whole: ArrayLike = True,
        on_solution: Callable[[Floats], None] = lambda _: None,
        on_bound: Callable[[float, float], None] = lambda *_: None,
    ) -> Answer:
        """Solve with the `whole` variables as integers, from some variables and their values.

        Meanwhile `on_solution` is told each better solution, and `on_bound` the bound and the gap.
        """
        highs, size = self._highs, len(self._every)
        self._aim(cost, budget)
        highs.changeColsIntegrality(size, self._every, np.full(size, whole, np.uint8))
        highs.setSolution(len(known[0]), known[0].astype(np.int32), np.asarray(known[1], float))
        values, bound = None, -math.inf

        def improve(event: Any) -> None:
            nonlocal values
            on_solution(values := np.array(event.data_out.mip_solution))

        def poll(event: Any) -> None:
            nonlocal bound
            if math.isfinite(event.data_out.mip_dual_bound) and not budget.spent():
                bound = max(bound, event.data_out.mip_dual_bound)
                on_bound(bound, event.data_out.mip_gap)
            event.interrupt(budget.spent())

        highs.cbMipImprovingSolution.subscribe(improve)
        highs.cbMipInterrupt.subscribe(poll)
        if budget.watch(highs.run, stop=lambda: None):
            highs.cbMipImprovingSolution.unsubscribe(improve)
            highs.cbMipInterrupt.unsubscribe(poll)
            solution, info = highs.getSolution(), highs.getInfo()
            if solution.value_valid:
                values = np.array(solution.col_value)
            last = info.mip_dual_bound
            # Stopped before it has a bound, HiGHS gives 0.
            if info.valid and math.isfinite(last) and (last or self._is_optimal()):
                bound = max(bound, last)
        return Answer(values, bound)

    def relax(self, cost: ArrayLike, budget: Budget) -> Relaxation | None:
        """Solve a program that has no integers yet. None if the budget runs out first."""
        highs = self._highs
        self._aim(cost, budget)

        def poll(event: Any) -> None:
            event.interrupt(budget.spent())

        highs.cbSimplexInterrupt.subscribe(poll)
        if not (budget.watch(highs.run, stop=lambda: None) and self._is_optimal()):
            return None
        highs.cbSimplexInterrupt.unsubscribe(poll)
        solution = highs.getSolution()
        values, reduced_costs = np.array(solution.col_value), np.array(solution.col_dual)
        return Relaxation(highs.getObjectiveValue(), values, reduced_costs)

    def _aim(self, cost: ArrayLike, budget: Budget) -> None:
        self._highs.changeColsCost(len(self._every), self._every, np.asarray(cost, float))
        # HiGHS's clock runs on from one solve to the next.
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + budget.left())

    def _is_optimal(self) -> bool:
        return bool(self._highs.getModelStatus().name == "kOptimal")
