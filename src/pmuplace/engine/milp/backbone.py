"""A component too wide for a quick elimination: find the columns on which all optima agree."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Bools
from pmuplace.base.budget import Budget
from pmuplace.covering.model import CoveringModel
from pmuplace.engine.elimination.effort import eliminate_deeply, runner_for
from pmuplace.engine.elimination.passes import Effort
from pmuplace.engine.local_search import Ties, greedy_cover, search_neighbourhoods, solve_around
from pmuplace.engine.milp.branch_and_cut import BranchAndCut
from pmuplace.engine.milp.relaxation import first_bound
from pmuplace.engine.presolve.reductions import reduce_keeping_ties
from pmuplace.engine.row_weighting import search_by_row_weights

_HEAD_START = 0.5  # seconds in which most components are done, and need no second thread
_THOROUGH = Effort(work=2_000_000, widest=30)
_STEPS_PER_COLUMN = 200  # of the first row weighting
_MORE_STEPS = 1.25  # each further one is so much longer, as the easy gains are gone
_PATIENCE = 10  # neighbourhoods in a row that are searched in vain


class Finding(NamedTuple):
    """What is known of a wide component."""

    ties: Ties
    cost: int  # of the cover
    gain: int
    bound: int  # no cover costs less
    optimal: bool = False  # whether the cover is proved optimal
    complete: bool = False  # whether all optima agree with it outside `ties.varied`
    tree: BranchAndCut | None = None  # a search that was stopped, and can go on


def greedy_finding(part: CoveringModel, hint: Bools | None) -> Finding:
    """A cover and a bound that take no search."""
    cover = greedy_cover(part, hint)
    return Finding(
        Ties.of(cover), int(part.cost[cover].sum()), int(part.gain[cover].sum()), first_bound(part)
    )


def find_backbone(
    part: CoveringModel, known: Finding, budget: Budget, note: Callable[[Finding], None]
) -> None:
    """Branch and cut, and `note` what is known as it grows.

    If that is slow, a second thread improves the cover and tries a deep elimination, which wins on
    lattices. Whichever finishes first, the optima are the same.
    """
    budget = replace(budget.portion(1), memory=budget.memory // 2)
    step = int(np.gcd.reduce(part.weight))  # the least by which two covers can differ

    def finding(ties: Ties, least: int, complete: bool) -> Finding:
        cost, gain = int(part.cost[ties.cover].sum()), int(part.gain[ties.cover].sum())
        optimal = known.optimal or complete or least > part.weigh(ties.cover) - step
        bound = cost if optimal else max(known.bound, -(-least // part.scale))
        return Finding(ties, cost, gain, bound, optimal, complete, None if complete else tree)

    tree = known.tree or BranchAndCut(part, known.ties, budget)
    tree.budget, tree.least_cost = budget, known.bound
    tree.on_step = lambda: note(finding(tree.ties, tree.bound, False))
    complete = False
    with ThreadPoolExecutor(1) as pool:
        second = pool.submit(_assist, tree, budget)
        try:
            with suppress(TimeoutError):
                tree.solve()
                complete = True
        finally:
            budget.halt()
    eliminated = second.result()
    note(finding(eliminated or tree.ties, tree.bound, complete or eliminated is not None))


def _assist(tree: BranchAndCut, budget: Budget) -> Ties | None:
    """Hand lighter covers to the tree. Returns all optima if elimination finds them first."""
    part = tree.part
    budget.halts[-1].wait(_HEAD_START)
    while not budget.spent() and not runner_for(part, budget).compiled:
        budget.halts[-1].wait(_HEAD_START)
    if budget.spent():
        return None
    run, steps = runner_for(part, budget), _STEPS_PER_COLUMN * part.columns
    _improve(tree, steps, budget)
    rest = reduce_keeping_ties(part, run)
    if not (optima := eliminate_deeply(rest, budget)).wide:
        budget.halt()
        return Ties((rest.value == 1) | optima.witness, optima.varied)
    # Once only ties in cost are left to break, the tree is better off with the processor.
    while not budget.spent() and part.weigh(tree.ties.cover) - tree.bound >= part.scale:
        steps = int(steps * _MORE_STEPS)
        _improve(tree, steps, budget)
    return None


def _improve(tree: BranchAndCut, steps: int, budget: Budget) -> None:
    """Row weighting lowers the cost. Exact search then joins the best of both covers, and more."""
    part = tree.part
    other = search_by_row_weights(part, tree.ties.cover, steps, budget)
    found, _ = solve_around(part, other, other != tree.ties.cover, budget, _THOROUGH)
    tree.record(found)
    for ties in search_neighbourhoods(part, tree.ties, budget, _THOROUGH, _PATIENCE):
        tree.record(ties)
