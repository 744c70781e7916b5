"""`coverage`: the most buses that a number of PMUs can observe."""

from dataclasses import dataclass
from typing import NamedTuple, Unpack

import numpy as np

from pmuplace.base.arrays import Bools
from pmuplace.base.budget import Budget, Progress
from pmuplace.base.wording import counted
from pmuplace.errors import InputError
from pmuplace.network import Network, read
from pmuplace.output.spreadsheet import Table
from pmuplace.results.result import Placement
from pmuplace.solver import make_budget
from pmuplace.study.keywords import make_study, whole_number
from pmuplace.study.study import Study, StudyKeywords


class Point(NamedTuple):
    """The best use of one budget."""

    budget: int  # new PMUs, at most
    observed: int  # buses
    bound: int  # no placement within the budget observes more
    placement: Placement  # installed PMUs too

    @property
    def exact(self) -> bool:
        return self.observed == self.bound


@dataclass(frozen=True, repr=False)
class Coverage:
    """What each budget up to some number of PMUs can observe."""

    curve: tuple[Point, ...]  # by rising budget; a time limit may leave some out, but not the last
    exact: bool  # every budget is there, and is proved best

    @property
    def observed(self) -> int:
        """The buses that the whole budget observes."""
        return self.curve[-1].observed

    @property
    def placement(self) -> Placement:
        """Where the whole budget goes."""
        return self.curve[-1].placement

    def table(self) -> Table:
        """A row for each budget."""
        most = max(len(point.placement) for point in self.curve)
        rows = [
            (
                *point[:3],
                "exact" if point.exact else "best found",
                *point.placement,
                *[None] * (most - len(point.placement)),
            )
            for point in self.curve
        ]
        pmus = (f"pmu_{place + 1}" for place in range(most))
        return Table("coverage", ("budget", "observed", "bound", "proof", *pmus), rows)

    def __repr__(self) -> str:
        last = self.curve[-1]
        return (
            f"<Coverage of {counted(last.observed, 'bus')} by {counted(last.budget, 'PMU')} "
            f"({'exact' if last.exact else 'best found'})>"
        )


def coverage(
    network: Network,
    budget: int,
    *,
    time_limit: float | None = None,
    **study: Unpack[StudyKeywords],
) -> Coverage:
    """The most buses that `budget` new PMUs can observe, and the same for each smaller number.

    Each budget has its own best placement, which need not be part of the next or of an optimal
    one. The study keywords are those of `solve`, except `costs`. After `time_limit` seconds, or
    Ctrl-C, the result is the best found: see its `exact`.
    """
    limits = make_budget(time_limit)
    network = read(network)
    return plan_coverage(network, make_study(network, study), budget, limits)


def plan_coverage(network: Network, study: Study, pmus: int, budget: Budget) -> Coverage:
    """`coverage`, for a study that is checked already."""
    from pmuplace.staging.observing import Observer
    from pmuplace.staging.planner import Planner

    if not whole_number("budget", pmus):
        raise InputError("budget is a number of PMUs, 1 or more, not 0.")
    if study.costs:
        raise InputError("a budget counts PMUs, so it cannot honour costs (--costs). Drop them.")
    observer = Observer(network, study)
    every = np.arange(observer.buses)
    installed = np.isin(every, network.indices(study.installed))
    sites = ~installed & ~np.isin(every, network.indices(study.forbid))
    planner = Planner(observer, installed, sites)
    steps = min(pmus, observer.buses)  # beyond that the curve is flat

    def best_use(new: int, start: Bools, done: int) -> tuple[Point, Bools]:
        size = len(study.installed) + min(new, steps)
        at = Progress("planning", done, steps, unit="budgets")
        (cover,), bound = planner.improved(
            [observer.extended(start, sites, size)], [size], budget, at
        )
        return Point(new, observer.count(cover), bound, network.names(cover)), cover

    curve: list[Point] = []
    # Where PMUs add nothing, a point keeps the smaller placement before it.
    before, cover = Point(0, observer.count(installed), 0, study.installed), installed
    with budget.catching_interrupt():
        last, _ = best_use(pmus, installed, 0)  # first, since it is the answer if time runs out
        for new in range(1, min(pmus, steps + 1)):
            if before.observed < last.bound:
                if budget.spent():
                    break
                point, cover = best_use(new, cover, new)
            else:
                point = last._replace(budget=new)
            curve.append(before := _no_worse(point, before))
    curve.append(_no_worse(last, before))
    exact = len(curve) >= steps and all(point.exact for point in curve)
    if budget.halted() and exact:
        raise KeyboardInterrupt  # nothing in the result would show it
    return Coverage(tuple(curve), exact)


def _no_worse(point: Point, before: Point) -> Point:
    if before.observed < point.observed:
        return point
    return point._replace(observed=before.observed, placement=before.placement)
