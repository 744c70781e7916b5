"""`pmuplace rollout`."""

import re
from pathlib import Path
from typing import Annotated

from typer import Option

from pmuplace.base.wording import counted
from pmuplace.cli.common import DONE, UNFINISHED, note, progress, say, say_json
from pmuplace.cli.options import GridOptions, Json, SearchOptions, StudyOptions
from pmuplace.cli.output import check_targets, say_columns, say_opening, say_paragraph, solved
from pmuplace.errors import InputError
from pmuplace.network import Network
from pmuplace.output.summary import caveat
from pmuplace.placements import Placements
from pmuplace.results.result import require_placements
from pmuplace.solver import make_budget
from pmuplace.staging.curve import Coverage, Point, plan_coverage
from pmuplace.staging.refusals import require_stageable
from pmuplace.staging.stages import Rollout, Stage, plan_rollout, stage_sizes
from pmuplace.study.study import Study

_MOST_BUSES = 12  # shown for a budget below the whole one


def rollout(
    grid: GridOptions,
    rules: StudyOptions,
    search: SearchOptions,
    stages: Annotated[
        str | None, Option(metavar="N,N,...", help="How many PMUs each stage buys.")
    ] = None,
    budget: Annotated[
        int | None, Option(min=1, metavar="K", help="Instead: the most that 1 to K PMUs observe.")
    ] = None,
    export: Annotated[
        Path | None, Option(metavar="FILE", help="Write the plan, as .csv or .xlsx.")
    ] = None,
    as_json: Json = False,
) -> int:
    """Plan what to buy first, ending on an optimal placement; or see what a budget observes."""
    if (stages is None) == (budget is None):
        raise InputError(
            "give either --stages, such as --stages 3,3,5, for an order of purchase, or --budget "
            "for the most that a number of PMUs can observe."
        )
    sizes = [] if stages is None else _sizes(stages)
    check_targets(grid, rules, [export])
    opened = grid.read()
    network, study = opened.network, rules.resolve(opened)
    require_stageable(network, study)
    plan: Coverage | Rollout
    if budget is not None:
        with progress() as report:
            limits = make_budget(search.time_limit, report=report)
            plan = plan_coverage(network, study, budget, limits)
    else:
        with solved(opened, study, search) as (best, limits):
            require_placements(best, "rollout")
            plan = plan_rollout(best, sizes, limits)
    if export is not None:
        plan.table().save(export)
    if isinstance(plan, Coverage):
        _coverage_json(network, plan) if as_json else _say_coverage(network, study, plan)
    else:
        _rollout_json(best, plan) if as_json else _say_rollout(best, plan)
    return DONE if plan.exact else UNFINISHED


def _sizes(text: str) -> list[int]:
    words = re.split(r"\s*[,;]\s*|\s+", text.strip(" ,;"))
    if not all(re.fullmatch("[0-9]{1,15}", word) for word in words):
        raise InputError(f"--stages takes numbers of PMUs, as in --stages 3,3,5; not {text!r}.")
    return stage_sizes(map(int, words))


def _say_rollout(best: Placements, plan: Rollout) -> None:
    network, study = best.network, best.study
    say_opening(network, study, best)
    say()
    pmus = len(study.installed)
    rows = [["stage", "PMUs", "observed", "buy"]]
    if study.installed:
        rows.append(["0", f"{pmus:,}", _share(network, plan.observed_at_start), "(installed)"])
    for number, stage in enumerate(plan.stages, 1):
        pmus += len(stage.buses)
        rows.append([str(number), f"{pmus:,}", _observed(network, stage), ", ".join(stage.buses)])
    say_columns(rows)
    say()
    verdict = (
        "Exact: no order that ends on an optimal placement observes more, earliest stage first."
    )
    if not plan.exact:
        verdict = "Best found, and not proved best: the search was stopped early."
    for line in verdict, *plan.notes, _counting(study):
        say_paragraph(line)


def _say_coverage(network: Network, study: Study, plan: Coverage) -> None:
    installed, last = set(study.installed), plan.curve[-1]

    def new(point: Point) -> str:
        buses = [bus for bus in point.placement if bus not in installed]
        hidden = 0 if point is last else len(buses) - _MOST_BUSES
        return (
            ", ".join(buses[:_MOST_BUSES]) + f" and {hidden:,} more"
            if hidden > 0
            else ", ".join(buses)
        )

    say_opening(network, study)
    pmus = counted(last.budget, "new PMU" if installed else "PMU")
    seen = f"{last.observed:,} of the {counted(len(network.buses), 'bus')}"
    say(f"{pmus} can observe {'' if last.exact else 'at least '}{seen}.")
    say()
    rows = [[f"{point.budget:,}", _observed(network, point), new(point)] for point in plan.curve]
    say_columns([["budget", "observed", "buy"], *rows])
    say()
    say_paragraph(
        "Exact: each row is the most that its budget can observe."
        if plan.exact
        else "The search was stopped early: a row with a bound is only the best found, and "
        "budgets that it did not reach are left out."
    )
    say_paragraph(_counting(study))


def _share(network: Network, observed: int) -> str:
    # Rounded down, so that 100% means every bus.
    return f"{observed:,} ({100 * observed // len(network.buses)}%)"


def _observed(network: Network, step: Stage | Point) -> str:
    bound = f", at most {step.bound:,}" * (step.observed < step.bound)
    return _share(network, step.observed) + bound


def _counting(study: Study) -> str:
    if not (study.pmu_loss or study.line_outage):
        return ""
    return "A bus counts as observed once it stays so after every loss or outage of the study."


def _rollout_json(best: Placements, plan: Rollout) -> None:
    if warning := caveat(best):
        note(warning)
    say_json(
        {
            "status": str(best.status),
            "exact": plan.exact,
            "buses": len(best.network.buses),
            "observed_at_start": plan.observed_at_start,
            "stages": [stage._asdict() for stage in plan.stages],
            "placement": plan.placement,
            "notes": plan.notes,
        }
    )


def _coverage_json(network: Network, plan: Coverage) -> None:
    say_json(
        {
            "exact": plan.exact,
            "buses": len(network.buses),
            "observed": plan.observed,
            "placement": plan.placement,
            "curve": [point._asdict() | {"exact": point.exact} for point in plan.curve],
        }
    )
