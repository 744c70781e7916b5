"""HiGHS, asked for one cover, with its answer checked in integers."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Bools, Floats, Ints
from pmuplace.base.budget import Budget
from pmuplace.covering.model import CoveringModel
from pmuplace.engine.milp.fringe import Program, integer_program
from pmuplace.engine.milp.highs import Highs

_NOISE = 0.25  # that a floating-point bound on an integer objective is allowed
# On an easy model the heuristics take longer than the proof, and a restart repeats most of it.
_AS_IT_STANDS: dict[str, object] = {
    "mip_allow_restart": False,
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")},
}
# Elimination has done what presolve would, and probing its tables is slow.
_WITHOUT_FRINGE: dict[str, object] = {"presolve": "off", "mip_detect_symmetry": False}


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
    program = integer_program(model, objective, start, fringe, budget)

    def consider(values: Floats) -> None:
        nonlocal best
        cover = program.cover(values > 0.5)
        if model.is_cover(cover) and objective[cover].sum() <= objective[best].sum():
            best = cover

    def raise_bound(dual_bound: float) -> None:
        nonlocal bound
        if math.isfinite(dual_bound):
            bound = max(bound, program.offset + math.ceil(dual_bound - _NOISE))

    def on_bound(dual_bound: float, _: float) -> None:
        raise_bound(dual_bound)
        on_step(Outcome(best, bound, False))

    # A tighter tolerance is the second try, for a cover that was optimal only before rounding.
    for tolerance in 1e-6, 1e-9:
        if budget.spent() or bound >= objective[best].sum():
            break
        answer = _highs(program, tolerance, fringe > 0).minimise(
            program.cost,
            (np.arange(len(program.cost)), program.start),
            budget,
            on_solution=consider,
            on_bound=on_bound,
        )
        if answer.values is not None:
            consider(answer.values)
        raise_bound(answer.bound)
    reached = int(objective[best].sum())
    return Outcome(best, min(reached, bound), bound >= reached)


def _highs(program: Program, tolerance: float, without_fringe: bool) -> Highs:
    size, rows = len(program.cost), program.rows
    options = _WITHOUT_FRINGE if without_fringe else _AS_IT_STANDS
    highs = Highs(np.zeros(size), np.ones(size), mip_feasibility_tolerance=tolerance, **options)
    highs.add_rows(rows.indptr, rows.indices, rows.data, program.lower, program.upper)
    return highs
