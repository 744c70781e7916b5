"""HiGHS, asked for one cover, with its answer checked in integers."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.base.budget import Budget
from pmuplace.covering.model import CoveringModel
from pmuplace.engine.milp.fringe import Program, core_program

_NOISE = 0.25  # that a floating-point bound on an integer objective is allowed
# On an easy model these take longer than the proof.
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
    on_step: Callable[[Outcome], None],
    fringe: int,
) -> Outcome:
    """Minimise an integer `objective` over the covers of `model`, from the cover `start`.

    With `fringe`, the model's narrow fringe is first eliminated into tables of that size.
    """
    best, bound = start, int(np.minimum(objective, 0).sum())
    if budget.spent():
        return Outcome(best, bound, False)
    program = core_program(model, objective, start, fringe, budget)

    def consider(values: Any) -> None:
        nonlocal best
        cover = program.cover(np.asarray(values) > 0.5)
        if model.is_cover(cover) and objective[cover].sum() <= objective[best].sum():
            best = cover

    def raise_bound(dual_bound: float) -> None:
        nonlocal bound
        if math.isfinite(dual_bound):
            bound = max(bound, program.offset + math.ceil(dual_bound - _NOISE))

    def on_poll(event: Any) -> None:
        if budget.spent():
            event.interrupt()
        elif math.isfinite(dual_bound := event.data_out.mip_dual_bound):
            raise_bound(dual_bound)
            on_step(Outcome(best, bound, False))

    # A tighter tolerance is the second try, for a cover that was optimal only before rounding.
    for tolerance in 1e-6, 1e-9:
        if budget.spent() or bound >= objective[best].sum():
            break
        highs = _highs(program, tolerance, budget.left(), fringe > 0)
        highs.cbMipImprovingSolution.subscribe(lambda event: consider(event.data_out.mip_solution))
        highs.cbMipInterrupt.subscribe(on_poll)
        if budget.watch(highs.run, stop=lambda: None):
            solution, info = highs.getSolution(), highs.getInfo()
            if solution.value_valid:
                consider(solution.col_value)
            # Stopped before it has a bound, HiGHS gives 0.
            if info.valid and (info.mip_dual_bound or highs.getModelStatus().name == "kOptimal"):
                raise_bound(info.mip_dual_bound)
    reached = int(objective[best].sum())
    return Outcome(best, min(reached, bound), bound >= reached)


def _highs(program: Program, tolerance: float, seconds: float, core: bool) -> Any:
    import highspy

    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0.0)  # the default accepts covers that are not optimal
    highs.setOptionValue("mip_feasibility_tolerance", tolerance)
    highs.setOptionValue("time_limit", seconds)
    if core:  # elimination has done what presolve would, and probing the tables is slow
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("mip_detect_symmetry", False)
    else:  # a restart repeats the root's work, which is most of an easy solve
        highs.setOptionValue("mip_allow_restart", False)
    for heuristic in ("feasibility_jump",) if core else _HEURISTICS:
        highs.setOptionValue(f"mip_heuristic_run_{heuristic}", False)
    size, rows = len(program.cost), program.rows
    every = np.arange(size, dtype=np.int32)
    highs.addVars(size, np.zeros(size), np.ones(size))
    highs.changeColsCost(size, every, program.cost.astype(float))
    highs.changeColsIntegrality(size, every, np.ones(size, np.uint8))
    matrix = (rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    highs.addRows(len(program.lower), program.lower, program.upper, *matrix)
    highs.setSolution(size, every, program.start.astype(float))
    return highs
