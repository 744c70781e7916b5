"""The project's one adapter to HiGHS. Its answers are floating point, for the caller to check."""

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pmuplace.base.arrays import Floats, Ints
from pmuplace.base.budget import Budget

_SLICE = 1.0  # seconds for which the simplex method runs between looks at the budget
# These only save time, and not every release of HiGHS has them.
_OPTIONAL = {"mip_heuristic_run_feasibility_jump", "mip_find_analytic_centre"}


class MipResult(NamedTuple):
    """What HiGHS claims of an integer program."""

    values: Floats | None  # the best solution found
    bound: float  # no solution has a lower objective; -inf until one is known


class Vertex(NamedTuple):
    """An optimum of the linear relaxation."""

    objective: float
    values: Floats
    reduced_costs: Floats
    prices: Floats  # of the rows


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
            status = highs.setOptionValue(name, value)
            if name not in _OPTIONAL:
                _require(status, f"the option {name}={value!r}")
        self._cost: ArrayLike | None = None
        self._every = np.arange(np.size(lower), dtype=np.int32)
        limits = np.asarray(lower, float), np.asarray(upper, float)
        _require(highs.addVars(len(self._every), *limits), "the variables")

    def add_rows(
        self, start: Ints, variable: Ints, value: ArrayLike, at_least: ArrayLike, at_most: ArrayLike
    ) -> None:
        """Bound some sums. Row i has the entries `start[i]` to `start[i + 1]`."""
        size = len(start) - 1
        lower, upper = (np.full(size, limit, float) for limit in (at_least, at_most))
        entries = (len(variable), start[:-1], variable, np.asarray(value, float))
        _require(self._highs.addRows(size, lower, upper, *entries), "some rows")

    def delete_rows(self, rows: Ints) -> None:
        _require(self._highs.deleteRows(len(rows), rows.astype(np.int32)), "to delete some rows")

    def set_bounds(self, lower: ArrayLike, upper: ArrayLike) -> None:
        limits = np.asarray(lower, float), np.asarray(upper, float)
        _require(self._highs.changeColsBounds(len(self._every), self._every, *limits), "the bounds")

    def minimise(
        self,
        cost: ArrayLike,
        known: tuple[Ints, ArrayLike],
        budget: Budget,
        *,
        whole: ArrayLike = True,
        on_bound: Callable[[float, float], None] = lambda *_: None,
    ) -> MipResult:
        """Solve with the `whole` variables as integers, from some variables and their values.

        Meanwhile `on_bound` is told the bound and the gap. A solve that fails proves no bound.
        """
        highs, size = self._highs, len(self._every)
        self._aim(cost, budget)
        kinds = np.full(size, whole, np.uint8)
        _require(highs.changeColsIntegrality(size, self._every, kinds), "the integer variables")
        # A start that is refused, as one outside the bounds is, only makes the solve slower.
        highs.setSolution(len(known[0]), known[0].astype(np.int32), np.asarray(known[1], float))
        values, bound, failed = None, -math.inf, False

        def run() -> None:
            nonlocal failed
            failed = _is_error(highs.run())

        def improve(event: Any) -> None:
            nonlocal values
            values = np.array(event.data_out.mip_solution)

        def poll(event: Any) -> None:
            nonlocal bound
            if math.isfinite(event.data_out.mip_dual_bound) and not budget.spent():
                bound = max(bound, event.data_out.mip_dual_bound)
                on_bound(bound, event.data_out.mip_gap)
            event.interrupt(budget.spent())

        highs.cbMipImprovingSolution.subscribe(improve)
        highs.cbMipInterrupt.subscribe(poll)
        if budget.watch(run, stop=lambda: None):
            highs.cbMipImprovingSolution.unsubscribe(improve)
            highs.cbMipInterrupt.unsubscribe(poll)
            solution, info = highs.getSolution(), highs.getInfo()
            if solution.value_valid:
                values = np.array(solution.col_value)
            last = info.mip_dual_bound
            # Stopped before it has a bound, HiGHS gives 0.
            if info.valid and math.isfinite(last) and (last or self._is_optimal()):
                bound = max(bound, last)
        return MipResult(values, -math.inf if failed else bound)

    def relax(self, cost: ArrayLike, budget: Budget, seconds: float = math.inf) -> Vertex | None:
        """Solve without integers. None if that fails, or outlasts the budget or `seconds` of CPU.

        The simplex method takes up where it stopped, so it runs in slices, and needs no watching.
        """
        highs, start, turn = self._highs, time.thread_time(), _SLICE
        while (left := seconds - (time.thread_time() - start)) > 0 and not budget.spent():
            self._aim(cost, budget.within(min(turn, left + 0.01)))
            if _is_error(highs.run()):
                return None
            if highs.getModelStatus().name != "kTimeLimit":
                break
            if not highs.getBasis().valid:
                turn *= 2  # stopped inside a presolved program, it starts all over
        else:
            return None
        if not self._is_optimal():
            return None
        solution = highs.getSolution()
        arrays = map(np.array, (solution.col_value, solution.col_dual, solution.row_dual))
        return Vertex(highs.getObjectiveValue(), *arrays)

    def _aim(self, cost: ArrayLike, budget: Budget) -> None:
        if cost is not self._cost:
            self._cost = cost
            costs = np.asarray(cost, float)
            _require(self._highs.changeColsCost(len(costs), self._every, costs), "the costs")
        # HiGHS's clock runs on from one solve to the next.
        limit = self._highs.getRunTime() + budget.left()
        _require(self._highs.setOptionValue("time_limit", limit), "the time limit")

    def _is_optimal(self) -> bool:
        return bool(self._highs.getModelStatus().name == "kOptimal")


def _is_error(status: Any) -> bool:
    return bool(status.name == "kError")


def _require(status: Any, what: str) -> None:
    """HiGHS goes on without what it refuses, and would then solve another program."""
    if _is_error(status):
        raise RuntimeError(f"HiGHS refused {what}.")
