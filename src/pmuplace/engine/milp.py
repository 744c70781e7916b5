"""HiGHS, asked for one cover, with its answer checked in integers."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pmuplace.arrays import Bools, Ints
from pmuplace.engine.budget import Budget
from pmuplace.engine.model import CoveringModel

# These search for what elimination near the incumbent finds faster.
_HEURISTICS = ("rins", "rens", "root_reduced_cost", "feasibility_jump")


class Outcome(NamedTuple):
    cover: Bools  # the best found
    bound: int  # no cover has a lower objective
    proved: bool  # the cover reaches the bound


def minimise(
    model: CoveringModel,
    objective: Ints,
    start: Bools,
    budget: Budget,
    on_gap: Callable[[float], None],
) -> Outcome:
    """Minimise an integer `objective` over the covers of `model`, from the cover `start`."""
    best, bound = start, float(np.minimum(objective, 0).sum())

    def consider(values: Any) -> None:
        nonlocal best
        cover = np.asarray(values) > 0.5
        if model.is_cover(cover) and objective[cover].sum() <= objective[best].sum():
            best = cover

    def on_poll(event: Any) -> None:
        nonlocal bound
        bound = max(bound, event.data_out.mip_dual_bound)
        on_gap(1 - bound / max(1, int(objective[best].sum())))
        if budget.spent():
            event.interrupt()

    # A tighter tolerance is the second try, for a cover that was optimal only before rounding.
    for tolerance in 1e-6, 1e-9:
        if budget.spent():
            break
        highs = _highs(model, objective, best, tolerance, budget.left())
        highs.cbMipImprovingSolution.subscribe(lambda event: consider(event.data_out.mip_solution))
        highs.cbMipInterrupt.subscribe(on_poll)
        if budget.watch(highs.run, stop=lambda: None):
            solution, info = highs.getSolution(), highs.getInfo()
            if solution.value_valid:
                consider(solution.col_value)
            if info.valid and math.isfinite(info.mip_dual_bound):
                bound = max(bound, info.mip_dual_bound)
        if math.ceil(bound - 0.25) >= objective[best].sum():
            break
    reached = int(objective[best].sum())
    return Outcome(best, min(reached, math.ceil(bound - 0.25)), bound - 0.25 > reached - 1)


def _highs(
    model: CoveringModel, objective: Ints, start: Bools, tolerance: float, seconds: float
) -> Any:
    import highspy

    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0.0)  # the default accepts covers that are not optimal
    highs.setOptionValue("mip_feasibility_tolerance", tolerance)
    highs.setOptionValue("time_limit", seconds)
    for heuristic in _HEURISTICS:
        highs.setOptionValue(f"mip_heuristic_run_{heuristic}", False)
    size, rows = model.columns, len(model.demand)
    every = np.arange(size, dtype=np.int32)
    highs.addVars(size, np.zeros(size), np.ones(size))
    highs.changeColsCost(size, every, objective.astype(float))
    highs.changeColsIntegrality(size, every, np.ones(size, np.uint8))
    matrix = (len(model.column), model.start[:-1], model.column, model.coefficient.astype(float))
    highs.addRows(rows, model.demand.astype(float), np.full(rows, np.inf), *matrix)
    highs.setSolution(size, every, start.astype(float))
    return highs
