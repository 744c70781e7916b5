"""`pmuplace rollout`."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from pmuplace.base.wording import counted, first_few, listed, plural, unbroken, wrapped
from pmuplace.cli.columns import closing, table_lines
from pmuplace.cli.common import DONE, UNFINISHED, note, progress, say, say_json, screen_width
from pmuplace.cli.options import GridOptions, Json, Narrowing, SearchOptions, StudyOptions
from pmuplace.cli.output import check_targets, say_opening, solved
from pmuplace.cli.stages import AMOUNT, StageOptions, numbers
from pmuplace.errors import InputError
from pmuplace.output.purchase import purchase_table
from pmuplace.output.summary import (
    amount,
    caveat,
    counted_in,
    is_narrowed,
    json_number,
    labels_json,
    wiring_legend,
)
from pmuplace.results.result import require_placements
from pmuplace.solver import make_budget
from pmuplace.staging.curve import Coverage, Point, budget_in_words, plan_coverage
from pmuplace.staging.stages import Rollout, Stage, allowances, plan_rollout
from pmuplace.staging.targets import Targets
from pmuplace.study.study import Study

_MOST_SITES = 12  # shown for a budget below the whole one


def rollout(
    grid: GridOptions,
    rules: StudyOptions,
    search: SearchOptions,
    narrowing: Narrowing,
    order: StageOptions,
    budget: Annotated[
        str | None,
        Option(
            metavar="K",
            help="Instead: the most that 1 to K PMUs observe. With --costs or --price, K is money.",
        ),
    ] = None,
    export: Annotated[
        Path | None, Option(metavar="FILE", help="Write the plan, as .csv or .xlsx.")
    ] = None,
    export_sites: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write the sites that it ends on, with wiring and cost."),
    ] = None,
    as_json: Json = False,
) -> int:
    """Plan what to buy first, ending on an optimal placement; or see what a budget observes."""
    if [order.stages, order.spend, budget].count(None) != 2:
        raise InputError(
            "give either --stages, such as --stages 3,3,5, or --spend in money, for an order of "
            "purchase; or --budget for the most that a budget can observe."
        )
    sizes, sums = order.amounts()
    whole = numbers(budget, AMOUNT, "--budget takes one number, as in 4 or 250000", most=1)
    check_targets(
        grid, rules, [export, export_sites], inputs=[*narrowing.texts, str(order.weights)]
    )
    opened = grid.read()
    study, best = rules.resolve(opened), None
    targets = order.targets(opened, study)
    given = None if whole else allowances(study, sizes, sums)
    plan: Coverage | Rollout
    if whole and not narrowing.texts and not (opened.saved and is_narrowed(opened.saved)):
        with progress() as report:
            limits = make_budget(search.time_limit, report=report)
            plan = plan_coverage(study, whole[0], targets, limits)
    else:
        with solved(opened, study, search) as (found, limits):
            require_placements(best := narrowing.applied(opened, found), "rollout")
            if given:
                plan = plan_rollout(best, given, targets, limits)
            else:
                plan = plan_coverage(study, whole[0], targets, limits, best)
    if export is not None:
        plan.table().save(export)
    if export_sites is not None:
        purchase_table(study, plan.placement).save(export_sites)
    if as_json:
        if best is not None and (warning := caveat(best)):
            note(warning)
        say_json(_json(study, plan))
    else:
        say_opening(opened.network, study, best)
        text = _Text(study, targets, best is not None and is_narrowed(best), screen_width())
        for line in text.rollout(plan) if isinstance(plan, Rollout) else text.curve(plan):
            say(line)
    return DONE if plan.exact else UNFINISHED


class _Text:
    """A plan in a planner's words."""

    def __init__(self, study: Study, targets: Targets, narrowed: bool, width: int) -> None:
        self._narrowed = narrowed
        self._study, self._sites, self._width = study, study.catalogue, width
        self._asked, self._weight = targets.size, targets.weighed(int(targets.weight.sum()))
        self._titles = ["observed", *["weight"] * targets.weighted, "buy"]

    def rollout(self, plan: Rollout) -> list[str]:
        study, unit = self._study, counted_in(self._sites)
        end = "such a placement" if self._narrowed else "an optimal placement"
        rows = [["stage", plural(unit), *["cost"] * study.priced, *self._titles]]
        start = Stage((), plan.observed_at_start, 0, True)
        start.cost, start.weight = Decimal(0), plan.weight_at_start
        sites = len(study.installed)
        for number, stage in enumerate([start, *plan.stages]):
            sites += len(stage.buses)
            buy = self._names(stage.buses, None) if number else "(installed)"
            cost = [amount(stage.cost)] * study.priced
            if number or sites:
                rows.append([str(number), f"{sites:,}", *cost, *self._reached(stage), buy])
        verdict = "Best found, and not proved best: the search was stopped early."
        if plan.exact:
            verdict = f"Exact: no order that ends on {end} observes more, earliest stage first."
        body = self._body(rows, verdict, plan.notes, plan.placement)
        observed = listed([f"{stage.observed:,}" for stage in plan.stages or [start]])
        headline = (
            f"{'Exact' if plan.exact else 'Best found'}: in {counted(len(plan.stages), 'stage')}, "
            f"{observed} of the {self._all_buses()} are observed."
        )
        return closing(body, headline, self._width)

    def curve(self, plan: Coverage) -> list[str]:
        study, last = self._study, plan.curve[-1]
        rows = [["budget", *["cost"] * study.priced, *self._titles]]
        for point in plan.curve:
            figures = amount(Decimal(point.budget)), *[amount(point.cost)] * study.priced
            buy = self._names(point.placement, None if point is last else _MOST_SITES)
            rows.append([*figures, *self._reached(point), buy])
        verdict = "Exact: each row is the most that its budget can observe."
        if not plan.exact:
            verdict = (
                "The search was stopped early: a row with a bound is only the best found, and "
                "budgets that it did not reach are left out."
            )
        notes = [*plan.notes]
        if self._narrowed:
            notes.append("Each row buys only part of one such placement.")
        budget = budget_in_words(study, last.budget, bool(study.installed))
        reached = f"{last.observed:,} of the {self._all_buses()}"
        if last.weight is not None and self._weight is not None:
            reached = (
                f"a weight of {amount(last.weight)} out of {amount(self._weight)}, at {reached}"
            )
        at_least = "at least " * (not last.exact)
        headline = f"{budget[0].upper()}{budget[1:]} can observe {at_least}{reached}."
        body = self._body(rows, verdict, notes, last.placement)
        return [*wrapped(headline, self._width), *closing(body, headline, self._width)]

    def _body(
        self, rows: list[list[str]], verdict: str, notes: Sequence[str], placement: Sequence[str]
    ) -> list[str]:
        new = [name for name in placement if name not in self._study.installed]
        words = verdict, *notes, self._counting(), wiring_legend(self._sites, new)
        after = (line for text in words for line in wrapped(text, self._width))
        return ["", *table_lines(rows, self._width), "", *after]

    def _names(self, names: Sequence[str], most: int | None) -> str:
        new = [name for name in names if not self._study.is_installed[self._sites.position[name]]]
        room = most and most * (2 if self._sites.network.labels else 1)
        return first_few(self._sites.titles(new), room) or "nothing"

    def _reached(self, step: Stage | Point) -> Iterator[str]:
        shares = [(Decimal(step.observed), Decimal(self._asked))]
        if step.weight is not None and self._weight is not None:
            shares.append((step.weight, self._weight))
        for place, (part, whole) in enumerate(shares, 1):
            is_open = place == len(shares) and part < step.bound
            # Rounded down, so that 100% means all.
            share = f"{amount(part)} ({100 * part // whole if whole else 100}%)"
            yield unbroken(share + f", at most {amount(Decimal(step.bound))}" * is_open)

    def _all_buses(self) -> str:
        return counted(self._asked, "bus") + " asked for" * (self._study.observe is not None)

    def _counting(self) -> str:
        study = self._study
        rules = {
            "after every loss or outage of the study": study.pmu_loss or study.line_outage,
            "in every state": study.states,
            "twice if it is a redundant one": study.redundant,
        }
        applying = listed([words for words, applies in rules.items() if applies])
        return f"A bus counts once it is observed {applying}." if applying else ""


def _json(study: Study, plan: Coverage | Rollout) -> dict[str, Any]:
    def number(value: Decimal | int | None) -> int | float | None:
        return json_number(value) if isinstance(value, Decimal) else value

    def fields(step: Stage | Point) -> dict[str, Any]:
        own = step._asdict() | {"exact": step.exact, "cost": step.cost, "weight": step.weight}
        return {key: number(value) for key, value in own.items()}

    sites = study.catalogue
    content = {
        "exact": plan.exact,
        "buses": len(study.main.network.buses),
        "asked": plan.asked,
        "placement": plan.placement,
        "labels": labels_json(sites, sites.mask(plan.placement)),
        "notes": plan.notes,
    }
    if isinstance(plan, Coverage):
        return content | {"observed": plan.observed, "curve": list(map(fields, plan.curve))}
    return (
        {"status": str(plan.status)}
        | content
        | {
            "observed_at_start": plan.observed_at_start,
            "weight_at_start": number(plan.weight_at_start),
            "stages": list(map(fields, plan.stages)),
        }
    )
