"""`pmuplace report`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from pmuplace.base.budget import Progress
from pmuplace.cli.common import exit_code, note, progress, say
from pmuplace.cli.options import GridOptions, Narrowing, SearchOptions, StudyOptions, result_of
from pmuplace.output.report import check_width, output_format, write_reports
from pmuplace.output.summary import caveat, headline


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
) -> int:
    """Draw all optimal placements, as an interactive page or a figure."""
    check_width(width)
    for path in outputs:  # before a search that may be long
        output_format(path)
    best = result_of(grid, rules, search, narrowing)
    with progress() as show:
        show(Progress("drawing"))
        write_reports(best, outputs, width)
    say(headline(best))
    if warning := caveat(best):
        say(warning)
    for path in outputs:
        note(f"Wrote {path}")
    return exit_code(best)
