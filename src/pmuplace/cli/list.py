"""`pmuplace list`."""

import csv
import json
import sys
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import Annotated

from typer import Option

from pmuplace.base.wording import brief, csv_cell, printable
from pmuplace.cli.common import exit_code, note, say
from pmuplace.cli.options import GridOptions, Narrowing, SearchOptions, StudyOptions, result_of
from pmuplace.cli.output import check_targets
from pmuplace.errors import InputError
from pmuplace.output.summary import caveat
from pmuplace.results.result import Placement

_ENDLESS = 10**6


def list_(
    grid: GridOptions,
    rules: StudyOptions,
    search: SearchOptions,
    narrowing: Narrowing,
    limit: Annotated[int | None, Option(min=0, metavar="N", help="Stop after N.")] = None,
    sample: Annotated[
        int | None, Option(min=0, metavar="N", help="Draw N uniformly; one may come twice.")
    ] = None,
    seed: Annotated[int | None, Option(metavar="N", help="Makes --sample repeatable.")] = None,
    as_csv: Annotated[bool, Option("--csv", help="Print CSV, a row for each.")] = False,
    as_jsonl: Annotated[
        bool, Option("--jsonl", "--json", help="Print JSON Lines, an array for each.")
    ] = False,
    export: Annotated[
        Path | None, Option(metavar="FILE", help="Write them to a .csv or .xlsx file instead.")
    ] = None,
) -> int:
    """Print the optimal placements, one on each line."""
    if as_csv + as_jsonl + (export is not None) > 1:
        raise InputError("give only one of --csv, --jsonl and --export.")
    if seed is not None and sample is None:
        raise InputError("--seed goes with --sample.")
    check_targets(grid, rules, [export], inputs=narrowing.texts)
    best = result_of(grid, rules, search, narrowing)
    if warning := caveat(best):
        note(warning)
    if not best:
        note("None of the placements fits --include and --exclude.")
    if export is not None:
        best.placement_table(limit=limit, sample=sample, seed=seed).save(export)
    if export is not None or not best:
        return exit_code(best)
    if limit is None and sample is None and best.count_at_least > _ENDLESS:
        note(f"There are {brief(best.count_at_least)}. --limit or --sample gives a few.")
    chosen = best if sample is None else best._sampled(sample, seed)
    placements = islice(chosen, None if limit is None else min(limit, sys.maxsize))
    if as_csv:
        _print_csv(placements, best.pmu_range[1])
    else:
        for placement in placements:
            say(json.dumps(placement) if as_jsonl else ", ".join(placement))
    return exit_code(best)


def _print_csv(placements: Iterable[Placement], most: int) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(f"pmu_{place + 1}" for place in range(most))
    for placement in placements:
        cells = [csv_cell(printable(bus)) for bus in placement]
        writer.writerow(cells + [""] * (most - len(cells)))
