"""`coverage`: the most that a budget can observe, in sites or in money."""

import decimal
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

from pmuplace.base.arrays import Bools
from pmuplace.base.budget import Budget, Progress
from pmuplace.base.wording import counted
from pmuplace.errors import InputError
from pmuplace.network import Network, read
from pmuplace.output.purchase import purchase_table
from pmuplace.output.spreadsheet import Table
from pmuplace.output.summary import amount, is_narrowed
from pmuplace.placements import Placements
from pmuplace.results.result import Placement, require_placements
from pmuplace.solver import make_budget
from pmuplace.staging.prices import money, site_prices, units_within
from pmuplace.staging.targets import Targets
from pmuplace.study.costs import Cost
from pmuplace.study.keywords import warned_study, whole_number
from pmuplace.study.study import Study, StudyKeywords

if TYPE_CHECKING:
    from pmuplace.staging.planner import Planner

_FEW_STEPS = 20  # of money, as where all sites cost alike; beyond that, a curve is in tenths


class _Point(NamedTuple):
    budget: int | Decimal  # new sites, at most; or money, where sites have costs
    observed: int  # buses asked for
    bound: int | Decimal  # no placement within the budget observes more buses, or more weight
    placement: Placement  # installed sites too


class Point(_Point):
    """The best use of one budget. It unpacks as its first four values."""

    cost: Decimal  # of the new sites
    weight: Decimal | None = None  # of the observed buses, if there are weights

    @property
    def exact(self) -> bool:
        return (self.observed if self.weight is None else self.weight) == self.bound


@dataclass(frozen=True, repr=False)
class Coverage:
    """What a budget can observe, and each smaller one."""

    curve: tuple[Point, ...]  # by rising budget; a time limit may leave some out, but not the last
    exact: bool  # every budget is there, and is proved best
    asked: int = field(kw_only=True)  # the buses that count
    notes: tuple[str, ...] = field(kw_only=True)
    _study: Study = field(kw_only=True, compare=False)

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
        more = ["weight"] * (self.curve[-1].weight is not None) + ["cost"] * self._study.priced
        rows = [
            (
                *point[:3],
                "exact" if point.exact else "best found",
                *(getattr(point, name) for name in more),
                *point.placement,
                *[None] * (most - len(point.placement)),
            )
            for point in self.curve
        ]
        pmus = (f"pmu_{place + 1}" for place in range(most))
        return Table("coverage", ("budget", "observed", "bound", "proof", *more, *pmus), rows)

    def site_table(self) -> Table:
        """The sites of the whole budget: where each is, what it measures and what it costs."""
        return purchase_table(self._study, self.placement)

    def __repr__(self) -> str:
        last = self.curve[-1]
        return (
            f"<Coverage of {counted(last.observed, 'bus')} by "
            f"{budget_in_words(self._study, last.budget)} "
            f"({'exact' if last.exact else 'best found'})>"
        )


def budget_in_words(study: Study, budget: int | Decimal, new: bool = False) -> str:
    """`4 PMUs`, or `a budget of 250,000`."""
    if study.priced:
        return f"a budget of {amount(Decimal(budget))}"
    return counted(int(budget), "new " * new + study.catalogue.unit)


def coverage(
    network: Network | Placements,
    budget: Cost,
    *,
    weights: Mapping[Any, Any] | None = None,
    time_limit: float | None = None,
    **study: Unpack[StudyKeywords],
) -> Coverage:
    """The most buses that `budget` can observe, and the same for smaller budgets.

    `budget` is a number of new sites; with `costs` or `prices` it is money. Buses count as in
    `rollout`. Each budget has its own best placement, which need not be part of the next or of an
    optimal one. The study keywords are those of `solve`.

    In place of the network and the keywords, a result gives its own. If it was narrowed, by `where`
    or by a choice, each budget buys part of one of its placements.

    After `time_limit` seconds, or Ctrl-C, the result is the best found: see its `exact`.
    """
    limits, best = make_budget(time_limit), None
    if isinstance(network, Placements):
        if study:
            raise InputError("a result has its own study. For another, give its network.")
        best, made = network, network.study
    else:
        made = warned_study(read(network), study)
    return plan_coverage(made, budget, Targets(made, weights), limits, best)


def plan_coverage(
    study: Study, given: Cost, targets: Targets, budget: Budget, best: Placements | None = None
) -> Coverage:
    """`coverage`, for a study that is checked already."""
    from pmuplace.staging.ending import Ending
    from pmuplace.staging.observing import Observer
    from pmuplace.staging.planner import Planner

    allowed, ending, complete = ~study.is_forbidden, None, True
    if best is not None and is_narrowed(best):
        require_placements(best, "a budget")
        allowed, ending = best.family.always | best.family.varied, Ending(best.family, None)
        complete = best.count is not None
    *smaller, whole = _budgets(study, given, allowed & ~study.is_installed)
    observer, prices = Observer(study, targets, allowed), site_prices(study, study.priced)
    planner = Planner(observer, study.is_installed, prices.units, ending, for_curve=True)
    limits = [units_within(prices, size) for size in (*smaller, whole)]
    with budget.catching_interrupt():
        found, finished = _best_uses(study, planner, limits, budget)
    curve = []
    for size, (cover, bound) in zip([*smaller[: len(found) - 1], whole], found, strict=True):
        bound = bound if complete else int(targets.weight.sum())
        names = study.catalogue.named(cover)
        curve.append(point := Point(size, observer.count(cover), targets.amount(bound), names))
        point.cost = study.site_costs.total(cover)
        point.weight = targets.weighed(observer.worth(cover))
    exact = finished and all(point.exact for point in curve)
    if budget.halted() and exact:
        raise KeyboardInterrupt  # nothing in the result would show it
    return Coverage(tuple(curve), exact, asked=targets.size, notes=(*targets.notes,), _study=study)


def _budgets(study: Study, given: Cost, on_sale: Bools) -> Sequence[int | Decimal]:
    """The budgets of the curve, which ends on the one that is given."""
    if not study.priced:
        if not (sites := whole_number("budget", given)):
            raise InputError("budget is a number of PMUs, 1 or more, not 0.")
        return [*range(1, min(sites, len(on_sale) + 1)), sites]  # beyond that the curve is flat
    whole, costs = money("with costs or prices, budget", given), study.site_costs
    if on_sale.any() and whole < (least := costs.worth(int(costs.units[on_sale].min()))):
        raise InputError(
            f"with costs or prices a budget is money, and {amount(whole)} buys nothing: the "
            f"cheapest {study.catalogue.unit} costs {amount(least)}."
        )
    if (units := units_within(costs, whole)) <= _FEW_STEPS:
        return [*(size for size in map(costs.worth, range(1, units + 1)) if size < whole), whole]
    with decimal.localcontext(prec=decimal.MAX_PREC):
        tenths = ((whole * tenth).scaleb(-1).normalize() for tenth in range(1, 10))
        return [*(Decimal(format(size, "f")) for size in tenths), whole]


def _best_uses(
    study: Study, planner: "Planner", limits: Sequence[int], budget: Budget
) -> tuple[list[tuple[Bools, int]], bool]:
    """The best sites and a bound for the first limits and for the last, and whether that is all."""

    def best_use(limit: int, start: Bools, done: int) -> tuple[Bools, int]:
        at = Progress("planning", done, len(limits), unit="budgets")
        (cover,), bound = planner.improved([planner.extended(start, limit)], [limit], budget, at)
        return planner.cheapened(cover, budget, at) if study.priced else cover, bound

    # The whole budget comes first, since it is the answer if time runs out.
    last, ceiling = best_use(limits[-1], study.is_installed, 0)
    finished = not (study.priced and budget.spent())
    found: list[tuple[Bools, int]] = []
    # Where more sites add nothing, a budget keeps the smaller placement before it.
    kept = cover = study.is_installed
    for done, limit in enumerate(limits[:-1], 1):
        bound = ceiling
        if planner.worth(kept) < ceiling:
            if budget.spent():
                finished = False
                break
            cover, bound = best_use(limit, cover, done)
            finished &= not (study.priced and budget.spent())
        found.append((kept := max(kept, cover, key=planner.worth), bound))
    return [*found, (max(kept, last, key=planner.worth), ceiling)], finished
