"""`pmuplace rollout`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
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
from pmuplace.solver import METHODS, make_budget
from pmuplace.staging.curve import NO_TIE_BREAK, Coverage, Point, budget_in_words, plan_coverage
from pmuplace.staging.prices import IN_SITES
from pmuplace.staging.stages import Rollout, Stage, allowances, plan_rollout
from pmuplace.staging.targets import Targets
from pmuplace.study.keywords import one_of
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
            help="Instead: the most that 1 to K PMUs observe. With --costs or --price, K is money, "
            "unless it is like 30sites.",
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
    whole = _budget(budget)
    check_targets(
        grid, rules, [export, export_sites], inputs=[*narrowing.texts, str(order.weights)]
    )
    opened = grid.read()
    study, best = rules.resolve(opened), None
    targets = order.targets(opened, study)
    given = None if whole else allowances(study, sizes, sums)
    plan: Coverage | Rollout
    if whole and not narrowing.texts and not (opened.saved and is_narrowed(opened.saved)):
        if one_of("method", search.method, METHODS) != "auto":
            note("warning: a budget needs no optimal placement, so --method has no effect on it.")
        if rules.tie_break == "sori":
            note(f"warning: {NO_TIE_BREAK}")
        with progress() as report:
            limits = make_budget(search.time_limit, search.memory_limit, report)
            plan = plan_coverage(study, whole[0], targets, limits)
    else:
        with solved(opened, study, search) as (found, limits):
            require_placements(best := narrowing.applied(opened, found), "rollout")
            limits = replace(limits, memory=make_budget(None, search.memory_limit).memory)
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


def _budget(text: str | None) -> Any:
    if text is not None and IN_SITES.fullmatch(text):
        return [text]
    return numbers(text, AMOUNT, "--budget takes one number, as in 4, 250000 or 30sites", most=1)


class _Text:
    """A plan in a planner's words."""

    def __init__(self, study: Study, targets: Targets, narrowed: bool, width: int) -> None:
        self._narrowed = narrowed
        self._study, self._sites, self._width = study, study.catalogue, width
        self._asked, self._weight = targets.size, targets.weighed(int(targets.weight.sum()))
        self._titles = [
            *(["cost"] if study.priced else []),
            "observed",
            *(["weight"] if targets.weighted else []),
            "buy",
        ]

    def rollout(self, plan: Rollout) -> list[str]:
        study, unit = self._study, counted_in(self._sites)
        end = "such a placement" if self._narrowed else "an optimal placement"
        rows = [["stage", plural(unit), *self._titles]]
        start = Stage((), plan.observed_at_start, 0, True)
        start.cost, start.weight = Decimal(0), plan.weight_at_start
        sites = len(study.installed)
        for number, stage in enumerate([start, *plan.stages]):
            sites += len(stage.buses)
            buy = self._names(stage.buses, None) if number else "(installed)"
            if number or sites:
                rows.append([str(number), f"{sites:,}", *self._reached(stage), buy])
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
        rows = [["budget", *self._titles]]
        for point in plan.curve:
            buy = self._names(point.placement, None if point is last else _MOST_SITES)
            rows.append([amount(Decimal(point.budget)), *self._reached(point), buy])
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
        at_least = "" if last.exact else "at least "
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
        if self._study.priced:
            yield amount(step.cost)
        shares = [(Decimal(step.observed), Decimal(self._asked))]
        if step.weight is not None and self._weight is not None:
            shares.append((step.weight, self._weight))
        for place, (part, whole) in enumerate(shares, 1):
            # Rounded down, so that 100% means all.
            share = f"{amount(part)} ({100 * part // whole if whole else 100}%)"
            if place == len(shares) and part < step.bound:
                share += f", at most {amount(Decimal(step.bound))}"
            yield unbroken(share)

    def _all_buses(self) -> str:
        buses = counted(self._asked, "bus")
        return buses if self._study.observe is None else f"{buses} asked for"

    def _counting(self) -> str:
        study = self._study
        rules = {
            "after every loss or outage of the study": study.pmu_loss or study.line_outage,
            "in every state": study.states,
            "on every phase": study.phases,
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
        return content | {
            "observed": plan.observed,
            "budget_in": "money" if isinstance(plan.curve[-1].budget, Decimal) else "sites",
            "curve": list(map(fields, plan.curve)),
        }
    return (
        {"status": str(plan.status)}
        | content
        | {
            "observed_at_start": plan.observed_at_start,
            "weight_at_start": number(plan.weight_at_start),
            "stages": list(map(fields, plan.stages)),
        }
    )
