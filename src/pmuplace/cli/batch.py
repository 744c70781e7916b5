"""`pmuplace batch`."""

from collections import Counter
from contextlib import nullcontext
from dataclasses import asdict
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from pmuplace.base.wording import counted
from pmuplace.cli.common import BAD_INPUT, DONE, FAILS, UNFINISHED, note, progress, say, say_json
from pmuplace.cli.options import Json, RuleOptions, SearchOptions
from pmuplace.covering.family import Status
from pmuplace.fleet.rows import ERROR, FAILED, INFEASIBLE, BatchRow
from pmuplace.network.reading import bus_columns_named
from pmuplace.output.summary import json_number

# The first status that any row has gives the exit code.
_EXIT_CODES = {
    ERROR: BAD_INPUT,
    FAILED: BAD_INPUT,
    INFEASIBLE: FAILS,
    Status.FEASIBLE: UNFINISHED,
    Status.OPTIMAL: UNFINISHED,
    Status.COMPLETE: DONE,
}
_MOST_NOTES = 10
_MOST_WARNINGS = 3


def batch(
    sources: Annotated[
        list[str],
        Argument(
            metavar="SOURCE...",
            help="Grid files, folders to search, saved results, or built-in networks.",
        ),
    ],
    *,
    out: Annotated[
        Path, Option(metavar="FOLDER", help="Where table.csv and the saved results go.")
    ] = Path("pmuplace-results"),
    study: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="A study in a TOML file; repeat it for more. Flags override."),
    ] = None,
    rules: RuleOptions,
    search: SearchOptions,
    format: Annotated[
        str | None, Option(metavar="NAME", help="The files' format, if it is not recognised.")
    ] = None,
    columns: Annotated[
        str | None, Option(metavar="FROM,TO", help="The two bus columns of every table.")
    ] = None,
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="Of text that is not Unicode, such as cp1251.")
    ] = None,
    jobs: Annotated[
        int | None, Option(metavar="N", help="The most jobs at once; by default, one a core.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    as_json: Json = False,
) -> int:
    """Solve many networks under one or more studies, into one table.

    Run again, it does only what is missing or changed. The limits are for each row. The exit
    code is 2 if any row is an error or failed, else 1 if any is infeasible, else 3 if any is not
    complete.
    """
    from pmuplace.fleet.cluster import dask_executor
    from pmuplace.fleet.job import Settings
    from pmuplace.fleet.run import run_batch
    from pmuplace.fleet.studies import named_studies
    from pmuplace.fleet.tasks import TABLE

    studies = named_studies(study, rules.keywords())
    settings = Settings(format, bus_columns_named(columns), **asdict(search), encoding=encoding)
    cluster = nullcontext() if scheduler is None else dask_executor(scheduler)
    try:
        with cluster as executor, progress() as report:
            rows = run_batch(sources, out, studies, settings, executor, jobs, report)
    except KeyboardInterrupt:
        note(f"The rows that are done are kept in {out}. The same command does the rest.")
        raise
    _note_troubles(rows)
    _note_warnings(rows)
    if as_json:
        say_json({"table": str(out / TABLE), "rows": [_row_json(row) for row in rows]})
    else:
        _say_totals(rows, out / TABLE)
    statuses = {row.status for row in rows}
    return next(code for status, code in _EXIT_CODES.items() if status in statuses)


def _note_troubles(rows: list[BatchRow]) -> None:
    troubled = [row for row in rows if row.error]
    for row in troubled[:_MOST_NOTES]:
        source = "" if str(row.error).startswith(row.source) else f"{row.source}: "
        note(f"{row.status} ({row.study}): {source}{row.error}")
    if len(troubled) > _MOST_NOTES:
        note(f"The table gives the causes of {len(troubled) - _MOST_NOTES:,} more.")


def _note_warnings(rows: list[BatchRow]) -> None:
    """Each text once, with the first row that has it."""
    alike: dict[str, list[BatchRow]] = {}
    for row in rows:
        if row.warnings:
            alike.setdefault(row.warnings, []).append(row)
    for text, (first, *others) in islice(alike.items(), _MOST_WARNINGS):
        more = f" and {counted(len(others), 'more row')}" if others else ""
        note(f"warning: {first.source} ({first.study}){more}: {text}")
    if len(alike) > _MOST_WARNINGS:
        warned = {row.source for row in rows if row.warnings}
        note(f"warning: the table gives all the warnings, for {counted(len(warned), 'network')}.")


def _say_totals(rows: list[BatchRow], table: Path) -> None:
    totals = Counter(row.status for row in rows)
    parts = [f"{totals[status]:,} {status}" for status in reversed(_EXIT_CODES) if totals[status]]
    say(f"{counted(len(rows), 'row')} in {table}: {', '.join(parts)}.")
    if reused := sum(row.reused for row in rows):
        say(f"{reused:,} kept from an earlier run, {len(rows) - reused:,} done now.")
    if unfinished := totals[Status.OPTIMAL] + totals[Status.FEASIBLE]:
        say(f"NOT COMPLETE: the search stopped early in {counted(unfinished, 'row')}.")


def _row_json(row: BatchRow) -> dict[str, Any]:
    cells = asdict(row).items()
    return {key: json_number(cell) if isinstance(cell, Decimal) else cell for key, cell in cells}
