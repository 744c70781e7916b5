"""The paper's integer linear programs, solved by HiGHS and checked in integers."""

import math
from typing import Any

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.base.budget import Budget
from pmuplace.covering.model import CoveringModel
from pmuplace.engine.milp.minimise import Outcome
from pmuplace.paper.limits import TooHard


class Program:
    """The constraints A x >= b over binary x, kept in HiGHS from one objective to the next."""

    def __init__(self, model: CoveringModel) -> None:
        import highspy

        self._model, self._cost = model, -1
        self._every = np.arange(model.columns, dtype=np.int32)
        self._highs = highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("mip_rel_gap", 0.0)
        highs.setOptionValue("mip_feasibility_tolerance", 1e-9)  # so that rounding keeps the cost
        # Each ILP starts from a solution, so the search for a first one would only cost time.
        highs.setOptionValue("mip_heuristic_run_feasibility_jump", False)
        highs.addVars(model.columns, (model.value == 1) * 1.0, (model.value != 0) * 1.0)
        highs.changeColsIntegrality(model.columns, self._every, np.ones(model.columns, np.uint8))
        b = model.demand.astype(float)
        a = model.start[:-1], model.column, model.coefficient.astype(float)
        highs.addRows(len(b), b, np.full(len(b), np.inf), len(model.column), *a)

    def hold_cost(self, cost: int) -> None:
        """Add the paper's row that holds the number of PMUs, or their cost, at the minimum."""
        self._cost = cost
        self._highs.addRow(cost, cost, len(self._every), self._every, self._model.cost * 1.0)

    def minimise(self, objective: Ints, known: Bools, budget: Budget) -> Outcome:
        """The best solution, or the best found in time. `known` is any solution."""
        highs, best, bound = self._highs, known, int(np.minimum(objective, 0).sum())
        if budget.spent():
            return Outcome(best, bound, proved=False)

        def poll(event: Any) -> None:
            event.interrupt(budget.spent())

        highs.changeColsCost(len(self._every), self._every, objective.astype(float))
        highs.setSolution(len(self._every), self._every, known.astype(float))
        highs.cbMipInterrupt.subscribe(poll)
        if budget.watch(highs.run, stop=lambda: None):
            highs.cbMipInterrupt.unsubscribe(poll)
            solution, info = highs.getSolution(), highs.getInfo()
            found = np.asarray(solution.col_value) > 0.5
            if solution.value_valid and self._allows(found):
                best = min(found, known, key=lambda cover: int(objective[cover].sum()))
            if info.valid and math.isfinite(info.mip_dual_bound):
                bound = max(bound, math.ceil(info.mip_dual_bound - 0.25))
        reached = int(objective[best].sum())
        if bound < reached and not budget.spent():
            raise TooHard("HiGHS gave an answer that does not hold in exact arithmetic")
        return Outcome(best, min(bound, reached), proved=bound >= reached)

    def _allows(self, cover: Bools) -> bool:
        return self._model.is_cover(cover) and self._cost in (-1, self._model.cost[cover].sum())
