"""What the commands that go on from a result share: its time limit, text and table files."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from pmuplace.base.budget import Budget
from pmuplace.base.wording import wrapped
from pmuplace.cli.common import progress, say, screen_width
from pmuplace.cli.options import GridOptions, Opened, SearchOptions, StudyOptions
from pmuplace.covering.family import Status
from pmuplace.errors import InputError
from pmuplace.network import Network
from pmuplace.output.spreadsheet import table_suffix
from pmuplace.output.summary import caveat, headline, opening
from pmuplace.placements import Placements
from pmuplace.results.saved import is_saved
from pmuplace.solver import make_budget
from pmuplace.study.study import Study

_AFTER_A_STOP = 2.0  # seconds for the step after a solve that was itself stopped


def check_targets(
    grid: GridOptions,
    rules: StudyOptions,
    tables: Sequence[Path | None],
    *,
    save: Path | None = None,
    others: Sequence[Path | None] = (),
    inputs: Sequence[str] = (),
) -> None:
    """Before any work, refuse a file that cannot be written, or that is one of the inputs."""
    for path in filter(None, tables):
        table_suffix(path)
    named = filter(None, [grid.bus_table, *rules.files()])
    read = [*map(str, named), *(name.removeprefix("@") for name in inputs)]
    targets = list(filter(None, [*tables, *others, save]))
    for place, path in enumerate(targets):
        # A saved result may be brought up to date in place.
        sources = read if path is save and is_saved(path) else [grid.network, *read]
        if any(_same_file(path, source) for source in sources):
            raise InputError("this is one of the inputs, and would be lost. Use a new name.", path)
        if _full_name(path) in map(_full_name, targets[:place]):
            raise InputError("two outputs are given this one name.", path)
        if not os.path.isdir(path.parent):  # noqa: PTH112 - unlike Path.is_dir, it never raises
            raise InputError("cannot be written: its folder does not exist.", path)


def _full_name(path: Path) -> str:
    """One spelling for a file that need not exist: Windows ignores letter case."""
    return os.path.normcase(os.path.realpath(path))


def _same_file(first: Path, second: str) -> bool:
    try:
        return first.is_file() and first.samefile(second)
    except (OSError, ValueError):
        return False


@contextmanager
def solved(
    opened: Opened, study: Study, search: SearchOptions
) -> Iterator[tuple[Placements, Budget]]:
    """The result, and what is left of the time limit for the next step, with its progress shown."""
    budget = make_budget(search.time_limit)
    best = search.result(opened, study)
    if best is not opened.saved and best.status != Status.COMPLETE:
        budget = make_budget(_AFTER_A_STOP)
    with progress() as report:
        yield best, replace(budget, report=report)


def say_paragraph(text: str, indent: str = "") -> None:
    """Some text, wrapped to the screen between words."""
    for line in wrapped(text, screen_width(), indent, indent):
        say(line)


def say_opening(network: Network, study: Study, best: Placements | None = None) -> None:
    """The network and the study, and the optimum if there is a result."""
    say_paragraph(opening(network, study))
    if best is not None:
        say_paragraph(headline(best))
        say_paragraph(caveat(best) or "")
