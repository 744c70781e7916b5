"""`pmuplace check`."""

from dataclasses import replace
from typing import Annotated

from typer import Argument, Option

from pmuplace.base.wording import counted
from pmuplace.checker import Check
from pmuplace.checker.verdict import check_json, ranks_of, verdict
from pmuplace.checker.words import Report
from pmuplace.cli.common import DONE, FAILS, UNFINISHED, note, say, say_json, screen_width
from pmuplace.cli.options import GridOptions, Json, Opened, SearchOptions, StudyOptions
from pmuplace.errors import InfeasibleError, InputError
from pmuplace.output.summary import is_narrowed
from pmuplace.study.study import Study


def check(
    grid: GridOptions,
    rules: StudyOptions,
    buses: Annotated[
        list[str] | None,
        Argument(
            metavar="SITES",
            help="Where the PMUs are: 2 6 9, or 2,6,9, or a file. By default, the one placement "
            "of a saved result.",
        ),
    ] = None,
    pmus: Annotated[
        list[str] | None, Option(metavar="SITES", help="The same, as an option.")
    ] = None,
    numerical: Annotated[
        bool, Option("--numerical", help="Confirm by the rank of the measurement matrix.")
    ] = False,
    distance: Annotated[
        bool, Option("--distance", help="Solve the study, and say how far from optimal this is.")
    ] = False,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="For the search that --distance needs.")
    ] = None,
    whole: Annotated[bool, Option("--all", help="Name every bus and event, however many.")] = False,
    as_json: Json = False,
) -> int:
    """Judge a placement: what it observes, and what breaks it. Exits 1 if it fails."""
    if time_limit is not None and not distance:
        note("warning: --time-limit is not used: it limits the search of --distance.")
    opened = grid.read()
    study = rules.resolve(opened)
    given = [*(buses or []), *(pmus or [])]
    checked = Check(opened.network, study, opened.names(given) if given else _own(opened, study))
    ranks = ranks_of(checked) if numerical else {}
    away = None
    if distance:
        if opened.saved is not None and is_narrowed(opened.saved):  # the nearest may not be in it
            opened = replace(opened, saved=None)
        try:
            away = checked.distance(SearchOptions(time_limit=time_limit).result(opened, study))
        except InfeasibleError as error:  # the placement fails, and the report still says how
            for line in f"There is no optimum to compare with. {error}".split("\n"):
                note(line)
    if as_json:
        say_json(check_json(checked, ranks, away))
    else:
        for line in Report(checked, whole=whole, width=screen_width()).lines(ranks, away):
            say(line)
    if not verdict(checked, ranks):
        return FAILS
    return UNFINISHED if away is not None and away.status != "complete" else DONE


def _own(opened: Opened, study: Study) -> tuple[str, ...]:
    """What is checked where no site is named: a saved placement, or the installed sites alone."""
    saved = opened.saved
    if saved is not None and saved.count_at_least == 1:
        return saved[0]
    if study.installed:
        if saved is not None:
            held = counted(saved.count_at_least, "placement")
            note(f"warning: only the installed sites are checked, and none of the {held} saved.")
        return ()
    if saved is None:
        raise InputError("name the buses that have a PMU, as in: pmuplace check seven_bus 2 4")
    raise InputError(
        f"this holds {counted(saved.count_at_least, 'placement')}. Name the sites to check, or "
        "pick one with `pmuplace choose --save`.",
        opened.options.network,
    )
