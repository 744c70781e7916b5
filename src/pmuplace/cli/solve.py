"""`pmuplace solve`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from pmuplace.cli.common import UNFINISHED, exit_code, note, say, say_json, screen_width
from pmuplace.cli.options import GridOptions, Json, SearchOptions, StudyOptions
from pmuplace.cli.output import check_targets
from pmuplace.errors import InputError
from pmuplace.output.model_file import NOT_PROVED, model_suffix, write_model
from pmuplace.output.summary import summary_json, summary_lines
from pmuplace.solver import make_budget


def solve(
    grid: GridOptions,
    rules: StudyOptions,
    search: SearchOptions,
    whole: Annotated[
        bool, Option("--all", help="Name every site and choice, however many.")
    ] = False,
    explain: Annotated[
        bool, Option("--explain", help="With --method hybrid, print the outcome of each step.")
    ] = False,
    save: Annotated[
        Path | None, Option(metavar="FILE", help="Save the result; every command can open it.")
    ] = None,
    export: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write each bus's class, share and BOI, as .csv or .xlsx."),
    ] = None,
    export_sites: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write each site's class, wiring and cost, likewise."),
    ] = None,
    export_model: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write the model for another solver, as .mps or .lp."),
    ] = None,
    as_json: Json = False,
) -> int:
    """Find all optimal placements, and say where to install."""
    if explain and search.method != "hybrid":
        raise InputError("--explain tells the steps of the paper's method: add --method hybrid.")
    if export_model is not None:
        model_suffix(export_model)
    check_targets(grid, rules, [export, export_sites], save=save, others=[export_model])
    opened = grid.read()
    steps = (note if as_json else say) if explain else None
    study = rules.resolve(opened)
    budget = make_budget(search.time_limit)  # of which the model's forts get what the search leaves
    best = search.result(opened, study, steps)
    if save is not None:
        best.save(save)
    if export is not None:
        best.bus_table().save(export)
    if export_sites is not None:
        best.site_table().save(export_sites)
    lacks_proof = export_model is not None and not write_model(best, export_model, budget)
    if lacks_proof:
        note(f"warning: {NOT_PROVED}")
    if as_json:
        content = summary_json(best)
        # A saved result of the same study knows nothing of how that was worded this time.
        say_json(content | {"warnings": [*dict.fromkeys([*study.warnings, *content["warnings"]])]})
    else:
        for line in summary_lines(best, whole=whole, width=screen_width()):
            say(line)
    return UNFINISHED if lacks_proof else exit_code(best)
