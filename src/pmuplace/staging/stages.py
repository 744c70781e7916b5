"""`rollout`: the order of purchase, after Dua et al., IEEE Trans. Power Delivery 23(4), 2008."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Bools
from pmuplace.base.budget import Budget, Progress
from pmuplace.base.wording import counted, listed
from pmuplace.covering.family import Status
from pmuplace.errors import InputError
from pmuplace.output.spreadsheet import Table
from pmuplace.placements import Placements
from pmuplace.results.result import Placement, require_placements
from pmuplace.solver import make_budget
from pmuplace.study.keywords import whole_number


class Stage(NamedTuple):
    """One purchase, and where it leaves the grid."""

    buses: tuple[str, ...]  # that get a PMU now
    observed: int  # buses, by all PMUs so far
    bound: int  # no plan that does as well in the earlier stages observes more
    exact: bool  # this stage and all before it are proved best


@dataclass(frozen=True, repr=False)
class Rollout:
    """An order of purchase that ends on `placement`."""

    stages: tuple[Stage, ...]
    placement: Placement  # installed PMUs too
    observed_at_start: int  # by the installed PMUs
    status: Status  # of the placements that it was chosen among
    notes: tuple[str, ...]  # how the stages differ from those asked for

    @property
    def exact(self) -> bool:
        """Whether it is proved that no order, towards any optimal placement, does better."""
        return self.status == Status.COMPLETE and all(stage.exact for stage in self.stages)

    def table(self) -> Table:
        """A row for each PMU to buy."""
        rows = [
            (
                number,
                bus,
                stage.observed,
                "exact" if stage.exact else "best found",
                str(self.status),
            )
            for number, stage in enumerate(self.stages, 1)
            for bus in stage.buses
        ]
        return Table("rollout", ("stage", "bus", "observed", "proof", "status"), rows)

    def __repr__(self) -> str:
        observed = listed([f"{stage.observed:,}" for stage in self.stages])
        claim = "exact" if self.exact else "best found"
        return (
            f"<Rollout in {counted(len(self.stages), 'stage')}, observing "
            f"{observed or self.observed_at_start} buses ({claim})>"
        )


def rollout(best: Placements, stages: Iterable[int], *, time_limit: float | None = None) -> Rollout:
    """The order of purchase that observes most after each stage and ends on an optimal placement.

    `stages` are the numbers of PMUs to buy. An earlier stage always comes before a later one, and
    the end is chosen among all placements of `best`. If the stages buy too few, one more buys the
    rest; if too many, the last ones buy fewer. Under `pmu_loss` or `line_outage`, a bus counts
    once it stays observed through every such event.

    After `time_limit` seconds, or Ctrl-C, the result is the best found: see its `exact`.
    """
    budget = make_budget(time_limit)
    require_placements(best, "rollout")
    return plan_rollout(best, stage_sizes(stages), budget)


def stage_sizes(stages: Iterable[int]) -> list[int]:
    """The numbers of PMUs to buy, or `InputError`."""
    if isinstance(stages, str) or not isinstance(stages, Iterable):
        raise InputError(f"stages is a list of numbers of PMUs, such as [3, 3, 5], not {stages!r}.")
    sizes = [whole_number("a stage", size) for size in stages]
    if not sizes or 0 in sizes:
        raise InputError("a rollout needs at least one stage, and each stage at least one PMU.")
    return sizes


def plan_rollout(best: Placements, stages: list[int], budget: Budget) -> Rollout:
    """`rollout`, for stages that are checked already."""
    from pmuplace.staging.observing import Observer
    from pmuplace.staging.planner import Ending, Planner

    network, family = best.network, best._family
    observer = Observer(network, best.study)
    installed = np.isin(np.arange(observer.buses), network.indices(best.study.installed))
    sizes = list(accumulate(stages, initial=int(installed.sum())))[1:]
    fewest, most = best.pmu_range
    ending = Ending(family, sizes[-1] if fewest <= sizes[-1] < most else None)
    planner = Planner(observer, installed, (family.always | family.varied) & ~installed, ending)
    covers: list[Bools] = []
    bounds: list[int] = []
    placement = ending.holding(installed)
    with budget.catching_interrupt():
        for stage, size in enumerate(sizes):
            assert placement is not None  # only plans that have an ending are kept
            start = observer.extended(covers[-1] if covers else installed, placement, size)
            at = Progress("planning", stage, len(sizes), unit="stages")
            covers, bound = planner.improved([*covers, start], sizes[: stage + 1], budget, at)
            bounds.append(bound)
            if (covers[-1] > placement).any():
                placement = ending.holding(covers[-1])
    assert placement is not None
    covers.append(placement)
    for stage in reversed(
        range(len(sizes))
    ):  # a stage buys in full, even PMUs that add nothing yet
        covers[stage] = observer.extended(covers[stage], covers[stage + 1], sizes[stage])
    if best.status != Status.COMPLETE:  # a placement that was not found may do better
        bounds = [observer.buses] * len(bounds)
    made, exact = [], best.status == Status.COMPLETE
    for (before, after), bound in zip(
        pairwise([installed, *covers]), [*bounds, observer.buses], strict=True
    ):
        observed = observer.count(after)
        exact &= observed >= bound
        if bought := network.names(after & ~before):
            made.append(Stage(bought, observed, max(bound, observed), exact))
    if budget.halted() and exact:
        raise KeyboardInterrupt  # nothing in the result would show it
    notes = _notes(sum(stages), int((placement & ~installed).sum()))
    return Rollout(
        tuple(made), network.names(placement), observer.count(installed), best.status, notes
    )


def _notes(asked: int, needed: int) -> tuple[str, ...]:
    if asked == needed:
        return ()
    outcome = "one more stage buys the rest" if asked < needed else "the rollout ends early"
    return (
        f"The stages buy {counted(asked, 'PMU')} and the placement needs {needed:,}, so {outcome}.",
    )
