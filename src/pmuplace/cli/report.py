"""`pmuplace report`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from pmuplace.base.budget import Progress
from pmuplace.cli.common import UNFINISHED, exit_code, note, say
from pmuplace.cli.options import GridOptions, Narrowing, SearchOptions, StudyOptions
from pmuplace.cli.output import solved
from pmuplace.cli.stages import StageOptions
from pmuplace.errors import InputError
from pmuplace.explaining import explain_within
from pmuplace.output.report import check_width, output_format, write_reports
from pmuplace.output.report.proposal import caveats
from pmuplace.output.summary import caveat, headline
from pmuplace.staging.stages import allowances, plan_rollout


def report(
    grid: GridOptions,
    rules: StudyOptions,
    search: SearchOptions,
    narrowing: Narrowing,
    outputs: Annotated[
        list[Path],
        Option(
            "--output",
            "-o",
            metavar="FILE",
            help="A page (.html) or a figure (.svg, .png, .pdf). May be given several times.",
        ),
    ],
    width: Annotated[
        float | None, Option(metavar="INCHES", help="A figure's width; by default, to suit.")
    ] = None,
    explain: Annotated[
        bool, Option("--explain", help="Add each site's reason and price, and each rule's cost.")
    ] = False,
    *,
    order: StageOptions,
) -> int:
    """Draw all optimal placements, as an interactive page or a figure.

    With --explain, --stages or --spend, it also makes the case for one of them.
    """
    check_width(width)
    for path in outputs:  # before a search that may be long
        output_format(path)
    sizes, sums = order.amounts()
    if sizes and sums:
        raise InputError("give either --stages or --spend for an order of purchase, not both.")
    if order.weights and not (sizes or sums):
        raise InputError("--weights guide an order of purchase, so add --stages or --spend.")
    opened = grid.read()
    study = rules.resolve(opened)
    staging = (sizes or sums) and (allowances(study, sizes, sums), order.targets(opened, study))
    explanation = rollout = None
    with solved(opened, study, search) as (found, budget):
        best = narrowing.applied(opened, found)
        if best and staging:
            rollout = plan_rollout(best, staging[0], staging[1], budget)
        if best and explain:  # of the placement on which the rollout ends, if there is one
            ending = rollout.placement if rollout else None
            explanation = explain_within(best, None, budget, ending)
        budget.report(Progress("drawing"))
        write_reports(best, outputs, width, explanation, rollout)
    unproved = caveats(explanation, rollout)
    for line in filter(None, [headline(best), caveat(best), *unproved]):
        say(line)
    for path in outputs:
        note(f"Wrote {path}")
    return UNFINISHED if unproved else exit_code(best)
