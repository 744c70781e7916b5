"""The paper's integer linear programs, solved by HiGHS and checked in integers."""

import math
from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.base.budget import Budget
from pmuplace.covering.model import CoveringModel
from pmuplace.engine.milp.highs import Highs
from pmuplace.paper.limits import TooHard


class Outcome(NamedTuple):
    cover: Bools  # the best found
    bound: int  # no cover has a lower objective
    proved: bool  # the cover reaches the bound


class CoveringIlp:
    """The constraints A x >= b over binary x, kept in HiGHS from one objective to the next."""

    def __init__(self, model: CoveringModel) -> None:
        self._model, self._cost, self._every = model, -1, np.arange(model.columns)
        # The tight tolerance is so that rounding a solution keeps its cost.
        self._highs = Highs(model.value == 1, model.value != 0, mip_feasibility_tolerance=1e-9)
        self._highs.add_rows(model.start, model.column, model.coefficient, model.demand, np.inf)

    def hold_cost(self, cost: int) -> None:
        """Add the paper's row that holds the number of PMUs, or their cost, at the minimum."""
        self._cost = cost
        start = np.array([0, len(self._every)])
        self._highs.add_rows(start, self._every, self._model.cost, cost, cost)

    def minimise(self, objective: Ints, known: Bools, budget: Budget) -> Outcome:
        """The best solution, or the best found in time. `known` is any solution."""
        best, bound = known, int(np.minimum(objective, 0).sum())
        if budget.spent():
            return Outcome(best, bound, proved=False)
        answer = self._highs.minimise(objective, (self._every, known), budget)
        if answer.values is not None and self._allows(found := answer.values > 0.5):
            best = min(found, known, key=lambda cover: int(objective[cover].sum()))
        if math.isfinite(answer.bound):
            bound = max(bound, math.ceil(answer.bound - 0.25))
        reached = int(objective[best].sum())
        if bound < reached and not budget.spent():
            raise TooHard("HiGHS gave an answer that does not hold in exact arithmetic")
        return Outcome(best, min(bound, reached), proved=bound >= reached)

    def _allows(self, cover: Bools) -> bool:
        return self._model.is_cover(cover) and self._cost in (-1, self._model.cost[cover].sum())
