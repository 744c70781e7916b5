"""The options that lead from a study to its result, and narrow that."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Annotated

from typer import Option

from pmuplace.base.budget import DEFAULT_MEMORY_LIMIT
from pmuplace.base.wording import listed
from pmuplace.cli.common import note, plain_progress, progress
from pmuplace.cli.options.grid import GridOptions, Opened
from pmuplace.cli.options.study import StudyOptions
from pmuplace.covering.family import Status
from pmuplace.output.progress import SearchWords
from pmuplace.output.summary import is_narrowed
from pmuplace.placements import Placements
from pmuplace.solver import make_budget, solve_study
from pmuplace.study.study import Study

_searching = partial(Option, rich_help_panel="Searching")


@dataclass(frozen=True)
class SearchOptions:
    method: Annotated[
        str, _searching(metavar="NAME", help="auto, or the paper's hybrid or exhaustive.")
    ] = "auto"
    time_limit: Annotated[
        float | None, _searching(metavar="SECONDS", help="Stop then, with what is proved (exit 3).")
    ] = None
    memory_limit: Annotated[
        float, _searching(metavar="MB", help="The most that the engine's tables may take.")
    ] = DEFAULT_MEMORY_LIMIT

    def result(
        self, opened: Opened, study: Study, explain: Callable[[str], None] | None = None
    ) -> Placements:
        """The saved result if it is of this study, and otherwise a new one."""
        if opened.saved is not None and explain is None:
            if opened.saved.network is opened.network and opened.saved.study == study:
                self._warn_if_idle(opened.saved)
                return opened.saved
            note("The study differs from the saved one, so it is solved anew.")
        if opened.saved is not None and is_narrowed(opened.saved):
            note("warning: the saved result was narrowed or chosen from, which the new one is not.")
        lines: list[str] = []
        # The paper's methods are followed step by step.
        with progress(SearchWords(study) if self.method == "auto" else plain_progress) as report:
            budget = make_budget(self.time_limit, self.memory_limit, report)
            best = solve_study(opened.network, study, self.method, budget, lines.append)
        if explain is not None:  # only now, so that the progress line is not drawn among them
            for line in lines:
                explain(line)
        return best

    def _warn_if_idle(self, saved: Placements) -> None:
        """A time limit is not idle beside a complete result: it also bounds the steps after it."""
        is_unfinished = saved.status != Status.COMPLETE
        flags = {
            "--method": self.method != "auto",
            "--memory-limit": self.memory_limit != DEFAULT_MEMORY_LIMIT,
            "--time-limit": self.time_limit is not None and is_unfinished,
        }
        if idle := [flag for flag, is_idle in flags.items() if is_idle]:
            note(
                f"warning: the saved result is used as it is, with no search under {listed(idle)}. "
                "To search again, solve the grid file."
            )


@dataclass(frozen=True)
class Narrowing:
    include: Annotated[
        list[str] | None, Option(metavar="SITES", help="Only the placements with all of these.")
    ] = None
    exclude: Annotated[
        list[str] | None, Option(metavar="SITES", help="Only the placements with none of these.")
    ] = None

    @property
    def texts(self) -> list[str]:
        return [*(self.include or []), *(self.exclude or [])]

    def applied(self, opened: Opened, best: Placements) -> Placements:
        """The placements that fit, which may be none."""
        if not self.texts:
            return best
        return best.where(opened.names(self.include), opened.names(self.exclude, "forbid"))


def result_of(
    grid: GridOptions, study: StudyOptions, search: SearchOptions, narrowing: Narrowing
) -> Placements:
    """Read, solve unless the file holds the result, and narrow."""
    opened = grid.read()
    return narrowing.applied(opened, search.result(opened, study.resolve(opened)))
