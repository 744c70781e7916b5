"""`coverage`: the most that a budget can observe, in sites or in money."""

import decimal
import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

from pmuplace.base.arrays import Bools
from pmuplace.base.budget import Budget, Progress
from pmuplace.base.wording import counted
from pmuplace.errors import InputError
from pmuplace.network import Network, read
from pmuplace.output.exports import placement_cells
from pmuplace.output.purchase import purchase_table
from pmuplace.output.spreadsheet import Table
from pmuplace.output.summary import amount, is_narrowed
from pmuplace.placements import Placements
from pmuplace.results.result import Placement, require_placements
from pmuplace.solver import make_budget
from pmuplace.staging.prices import site_prices, units_within, whole_budget
from pmuplace.staging.targets import Targets
from pmuplace.study.costs import Cost
from pmuplace.study.keywords import warned_study
from pmuplace.study.study import Study, StudyKeywords

if TYPE_CHECKING:
    from pmuplace.staging.planner import Planner

NO_TIE_BREAK = "A budget breaks no ties by SORI, so the tie-break has no effect on it."
_FEW_STEPS = 20  # of money, as where all sites cost alike; beyond that, a curve is in tenths


class _Point(NamedTuple):
    budget: int | Decimal  # new sites, at most, as an int; or money, as a Decimal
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
        pmus, cells = placement_cells(self._study, (point.placement for point in self.curve), most)
        more = [] if self.curve[-1].weight is None else ["weight"]
        if self._study.priced:
            more.append("cost")
        rows = [
            (
                *point[:3],
                "exact" if point.exact else "best found",
                *(getattr(point, name) for name in more),
                *own,
            )
            for point, own in zip(self.curve, cells, strict=True)
        ]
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
    if isinstance(budget, Decimal):
        return f"a budget of {amount(budget)}"
    return counted(budget, f"new {study.catalogue.unit}" if new else study.catalogue.unit)


def coverage(
    network: Network | Placements,
    budget: Cost,
    *,
    weights: Mapping[Any, Any] | None = None,
    time_limit: float | None = None,
    **study: Unpack[StudyKeywords],
) -> Coverage:
    """The most buses that `budget` can observe, and the same for smaller budgets.

    `budget` is a number of new sites. With `costs` or `prices` it is money, unless it is given as
    `"30 sites"`. Buses count as in `rollout`. Each budget has its own best placement, which need
    not be part of the next or of an optimal one. The study keywords are those of `solve`.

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
        if study.get("tie_break") == "sori":
            warnings.warn(NO_TIE_BREAK, stacklevel=2)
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
    whole = whole_budget(study, given)
    smaller = _smaller_budgets(study, whole, allowed & ~study.is_installed)
    in_money = isinstance(whole, Decimal)
    observer, prices = Observer(study, targets, allowed), site_prices(study, in_money)
    planner = Planner(observer, study.is_installed, prices.units, ending, for_curve=True)
    notes = [*targets.notes]
    limits = [units_within(prices, size) for size in (*smaller, whole)]
    with budget.catching_interrupt():
        found, finished = _best_uses(study, planner, limits, in_money, budget)
        if study.priced and not in_money:
            (cover, bound), at = found[-1], Progress("finding the cheapest")
            cover = planner.cheapest_within(cover, limits[-1], study.site_costs.units, budget, at)
            found[-1], finished = (cover, bound), finished and not budget.spent()
            notes.append(
                "The whole budget buys the cheapest sites that do so well; others may not."
            )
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
    return Coverage(tuple(curve), exact, asked=targets.size, notes=tuple(notes), _study=study)


def _smaller_budgets(study: Study, whole: int | Decimal, on_sale: Bools) -> Sequence[int | Decimal]:
    """The budgets of the curve before the one that is given."""
    if isinstance(whole, int):
        return range(1, min(whole, len(on_sale) + 1))  # beyond that the curve is flat
    costs, unit = study.site_costs, study.catalogue.unit
    if on_sale.any() and whole < (least := costs.worth(int(costs.units[on_sale].min()))):
        raise InputError(
            f"with costs or prices a budget is money, and {amount(whole)} buys nothing: the "
            f"cheapest {unit} costs {amount(least)}. For a number of {unit}s, give it as "
            f"'{math.ceil(whole)} sites'."
        )
    if (units := units_within(costs, whole)) <= _FEW_STEPS:
        return [size for size in map(costs.worth, range(1, units + 1)) if size < whole]
    with decimal.localcontext(prec=decimal.MAX_PREC):
        tenths = ((whole * tenth).scaleb(-1).normalize() for tenth in range(1, 10))
        return [Decimal(format(size, "f")) for size in tenths]


def _best_uses(
    study: Study, planner: "Planner", limits: Sequence[int], in_money: bool, budget: Budget
) -> tuple[list[tuple[Bools, int]], bool]:
    """The best sites and a bound for the first limits and for the last, and whether that is all."""

    def best_use(limit: int, start: Bools, done: int) -> tuple[Bools, int]:
        at = Progress("planning", done, len(limits), unit="budgets")
        (cover,), bound = planner.improved([planner.extended(start, limit)], [limit], budget, at)
        return planner.cheapened(cover, budget, at) if in_money else cover, bound

    # The whole budget comes first, since it is the answer if time runs out.
    last, ceiling = best_use(limits[-1], study.is_installed, 0)
    finished = not (in_money and budget.spent())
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
            finished &= not (in_money and budget.spent())
        found.append((kept := max(kept, cover, key=planner.worth), bound))
    return [*found, (max(kept, last, key=planner.worth), ceiling)], finished
