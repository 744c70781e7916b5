"""`rollout`: the order of purchase, after Dua et al., IEEE Trans. Power Delivery 23(4), 2008."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from pmuplace.base.arrays import Bools
from pmuplace.base.budget import Budget, Progress
from pmuplace.base.wording import counted, listed
from pmuplace.covering.family import Status
from pmuplace.errors import InputError
from pmuplace.output.purchase import purchase_table
from pmuplace.output.spreadsheet import Cell, Table
from pmuplace.output.summary import amount
from pmuplace.placements import Placements
from pmuplace.results.result import Placement, require_placements
from pmuplace.solver import make_budget
from pmuplace.staging.prices import money, site_prices, units_within
from pmuplace.staging.targets import Targets
from pmuplace.study.costs import Cost
from pmuplace.study.keywords import whole_number
from pmuplace.study.study import Study


class _Stage(NamedTuple):
    buses: tuple[str, ...]  # the sites that are bought now
    observed: int  # buses asked for, by all sites so far
    bound: int | Decimal  # no plan that does as well earlier observes more buses, or more weight
    exact: bool  # this stage and all before it are proved best


class Stage(_Stage):
    """One purchase, and where it leaves the grid. It unpacks as its first four values."""

    cost: Decimal  # of the sites that are bought now
    weight: Decimal | None = None  # of the observed buses, if there are weights


@dataclass(frozen=True, repr=False)
class Rollout:
    """An order of purchase that ends on `placement`."""

    stages: tuple[Stage, ...]
    placement: Placement  # installed sites too
    observed_at_start: int  # by the installed sites
    status: Status  # of the placements that it was chosen among
    notes: tuple[str, ...]  # how the stages or the weights differ from those given
    asked: int = field(kw_only=True)  # the buses that count
    weight_at_start: Decimal | None = field(kw_only=True)
    _study: Study = field(kw_only=True, compare=False)

    @property
    def exact(self) -> bool:
        """Whether it is proved that no order, towards any optimal placement, does better."""
        return self.status == Status.COMPLETE and all(stage.exact for stage in self.stages)

    def table(self) -> Table:
        """A row for each site, in the order of purchase. The installed ones are stage 0."""
        start = Stage(self._study.installed, self.observed_at_start, 0, True)
        start.weight, weighted = self.weight_at_start, self.weight_at_start is not None
        steps = [(n, stage) for n, stage in enumerate([start, *self.stages]) for _ in stage.buses]
        sites = purchase_table(self._study, [j for s in (start, *self.stages) for j in s.buses])
        rows: list[tuple[Cell, ...]] = []
        for (number, stage), (name, *facts) in zip(steps, sites.rows, strict=True):
            proof = "exact" if stage.exact else "best found", str(self.status)
            weight = [stage.weight] if weighted else []
            rows.append((number, name, stage.observed, *proof, *facts, *weight))
        site, *about = sites.columns
        columns = ("stage", site, "observed", "proof", "status", *about)
        return Table("rollout", (*columns, "weight") if weighted else columns, rows)

    def __repr__(self) -> str:
        observed = listed([f"{stage.observed:,}" for stage in self.stages])
        claim = "exact" if self.exact else "best found"
        return (
            f"<Rollout in {counted(len(self.stages), 'stage')}, observing "
            f"{observed or self.observed_at_start} buses ({claim})>"
        )


class Allowances(NamedTuple):
    """What each stage may buy: so many sites, or sites for so much money."""

    each: Sequence[int | Decimal]
    in_money: bool


def rollout(
    best: Placements,
    stages: Iterable[int] | None = None,
    *,
    spend: Iterable[Cost] | None = None,
    weights: Mapping[Any, Any] | None = None,
    time_limit: float | None = None,
) -> Rollout:
    """The order of purchase that observes most after each stage and ends on an optimal placement.

    `stages` are the numbers of sites to buy. Instead, `spend` is the money for each stage, and what
    one leaves goes to the next. An earlier stage always comes before a later one, and the end is
    chosen among all placements of `best`. If the stages buy too little, one more buys the rest.

    A bus that is asked for counts once it is observed as the study asks: after every event, in
    every state, and on every phase. `weights` gives the importance of buses, which is otherwise 1.

    After `time_limit` seconds, or Ctrl-C, the result is the best found: see its `exact`.
    """
    budget = make_budget(time_limit)
    require_placements(best, "rollout")
    given = allowances(best.study, stages, spend)
    return plan_rollout(best, given, Targets(best.study, weights), budget)


def allowances(study: Study, stages: Any, spend: Any) -> Allowances:
    """The stages as numbers of sites or as money, or `InputError`."""
    if (stages is None) == (spend is None):
        raise InputError("give either stages, as numbers of PMUs, or spend, as amounts of money.")
    name, given = ("stages", stages) if spend is None else ("spend", spend)
    if isinstance(given, str) or not isinstance(given, Iterable):
        kind = "numbers of PMUs, such as [3, 3, 5]" if spend is None else "amounts, one a stage"
        raise InputError(f"{name} is a list of {kind}, not {given!r}.")
    if spend is not None and not study.priced:
        raise InputError(
            "stages in money need costs or prices (--costs, --price). Without them, give numbers "
            "of PMUs as stages (--stages)."
        )
    each = [(whole_number if spend is None else money)("a stage", size) for size in given]
    if not each or 0 in each:
        raise InputError("a rollout needs at least one stage, and each stage at least one PMU.")
    return Allowances(each, spend is not None)


def plan_rollout(best: Placements, given: Allowances, targets: Targets, budget: Budget) -> Rollout:
    """`rollout`, for stages that are checked already."""
    from pmuplace.staging.ending import Ending
    from pmuplace.staging.observing import Observer
    from pmuplace.staging.planner import Planner

    study, family, installed = best.study, best.family, best.study.is_installed
    observer = Observer(study, targets, family.always | family.varied)
    prices = site_prices(study, given.in_money)
    limits = [units_within(prices, total) for total in accumulate(given.each)]
    size, (fewest, most) = len(study.installed) + limits[-1], best.pmu_range
    ending = Ending(family, size if fewest <= size < most and not given.in_money else None)
    planner = Planner(observer, installed, prices.units, ending)
    covers: list[Bools] = []
    bounds: list[int] = []
    placement = ending.holding(installed)
    with budget.catching_interrupt():
        for stage, limit in enumerate(limits):
            assert placement is not None  # only plans that have an ending are kept
            start = planner.extended(covers[-1] if covers else installed, limit, placement)
            at = Progress("planning", stage, len(limits), unit="stages")
            covers, bound = planner.improved([*covers, start], limits[: stage + 1], budget, at)
            bounds.append(bound)
            if (covers[-1] > placement).any():
                placement = ending.holding(covers[-1])
    assert placement is not None
    covers.append(placement)
    # A stage buys in full, even sites that add nothing yet. The last is filled first, so that what
    # it takes is there for the others.
    for stage in reversed(range(len(limits))):
        covers[stage] = planner.extended(covers[stage], limits[stage], covers[stage + 1])
    made, exact, whole = [], best.status == Status.COMPLETE, int(targets.weight.sum())
    if not exact:  # a placement that was not found may do better
        bounds = [whole] * len(bounds)
    for (before, after), bound in zip(
        pairwise([installed, *covers]), [*bounds, whole], strict=True
    ):
        worth, bought = observer.worth(after), after & ~before
        exact &= worth >= bound
        if (before < placement).any():
            most_worth = targets.amount(max(bound, worth))
            step = Stage(study.catalogue.named(bought), observer.count(after), most_worth, exact)
            step.cost, step.weight = study.site_costs.total(bought), targets.weighed(worth)
            made.append(step)
    if budget.halted() and exact:
        raise KeyboardInterrupt  # nothing in the result would show it
    return Rollout(
        tuple(made),
        study.catalogue.named(placement),
        observer.count(installed),
        best.status,
        (*_notes(study, given, prices.total(placement), len(made)), *targets.notes),
        asked=targets.size,
        weight_at_start=targets.weighed(observer.worth(installed)),
        _study=study,
    )


def _notes(study: Study, given: Allowances, needed: Decimal, stages: int) -> list[str]:
    if (allowed := sum(given.each)) == needed:
        return []
    outcome = "one more stage buys the rest" if allowed < needed else "the rollout ends early"
    if not given.in_money:
        sites = counted(int(allowed), study.catalogue.unit)
        return [f"The stages buy {sites} and the placement needs {needed:,}, so {outcome}."]
    if allowed > needed and stages == len(given.each):
        outcome = f"{amount(allowed - needed)} is left"
    return [
        f"The stages have {amount(Decimal(allowed))} and the placement costs {amount(needed)}, "
        f"so {outcome}."
    ]
