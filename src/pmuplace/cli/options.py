"""The options that name a network, a study and a search, and the result that they lead to."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, cast

from typer import Argument, Option

from pmuplace.base.budget import DEFAULT_MEMORY_LIMIT
from pmuplace.cli.common import note, progress
from pmuplace.network import Network, read
from pmuplace.network.reading import bus_columns_named
from pmuplace.placements import Placements, load
from pmuplace.results.saved import is_saved
from pmuplace.solver import make_budget, solve_study
from pmuplace.study.files import BUS_LISTS, buses_from, study_from, values_from
from pmuplace.study.keywords import Study, StudyKeywords, make_study

Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
_MOST_WARNINGS = 8


@dataclass(frozen=True)
class Opened:
    """A network, and the result that came with it if its file was a saved one."""

    network: Network
    saved: Placements | None


@dataclass(frozen=True)
class GridOptions:
    network: Annotated[
        str,
        Argument(
            metavar="NETWORK",
            help="A grid file or folder, a saved result, or seven_bus, ieee33, ieee34, ieee123.",
        ),
    ]
    format: Annotated[
        str | None, Option(metavar="NAME", help="The file's format, if it is not recognised.")
    ] = None
    columns: Annotated[
        str | None,
        Option(metavar="FROM,TO", help="A table's two bus columns, by name or number from 1."),
    ] = None
    bus_table: Annotated[
        Path | None, Option(metavar="FILE", help="Injections and coordinates for a branch table.")
    ] = None
    open: Annotated[
        list[str] | None,
        Option(metavar="BRANCHES", help="Open these first: pairs such as 7-8,9-10, or names."),
    ] = None
    close: Annotated[
        list[str] | None, Option(metavar="BRANCHES", help="Close these branches or switches first.")
    ] = None

    def read(self, *, warn: bool = True) -> Opened:
        """Read the network. With `warn`, its warnings go to standard error."""
        if self.format is None and is_saved(self.network):
            saved = load(self.network)
            if self.open or self.close:
                return Opened(read(saved.network, open=self.open, close=self.close), None)
            return Opened(saved.network, saved)
        network = read(
            self.network,
            format=self.format,
            columns=bus_columns_named(self.columns),
            bus_table=self.bus_table,
            open=self.open or None,
            close=self.close or None,
        )
        if warn:
            for warning in network.warnings[:_MOST_WARNINGS]:
                note(f"warning: {warning}")
            if len(network.warnings) > _MOST_WARNINGS:
                note("warning: `pmuplace info` lists more.")
        return Opened(network, None)


@dataclass(frozen=True)
class RuleOptions:
    """The study keywords as flags. None means that the flag was not given."""

    pmu_loss: Annotated[
        int | None, Option(metavar="K", help="Stay observable after the loss of any K PMUs.")
    ] = None
    line_outage: Annotated[
        bool | None, Option(help="Stay observable with any one circuit out.", show_default=False)
    ] = None
    zero_injection: Annotated[
        list[str] | None,
        Option(metavar="auto|BUSES", help="Buses whose injection is zero or metered."),
    ] = None
    zib_model: Annotated[
        str | None, Option(metavar="MODEL", help="simultaneous (the default) or sequential.")
    ] = None
    installed: Annotated[
        list[str] | None,
        Option(
            metavar="BUSES", help="PMUs already there. BUSES is a list such as 2,6,9, or a file."
        ),
    ] = None
    forbid: Annotated[
        list[str] | None, Option(metavar="BUSES", help="Buses that cannot take a PMU.")
    ] = None
    costs: Annotated[
        Path | None, Option(metavar="FILE", help="A table of bus and cost; other buses cost 1.")
    ] = None

    def keywords(self, network: Network) -> StudyKeywords:
        given: dict[str, Any] = {key: getattr(self, key) for key in StudyKeywords.__annotations__}
        given = {key: value for key, value in given.items() if value is not None and value != []}
        for key in given.keys() & BUS_LISTS:
            given[key] = buses_from(network, given[key])
        if self.costs is not None:
            given["costs"] = values_from(network, self.costs, "cost")
        return cast(StudyKeywords, given)


@dataclass(frozen=True)
class StudyOptions(RuleOptions):
    study: Annotated[
        Path | None, Option(metavar="FILE", help="A study in a TOML file; flags override it.")
    ] = None

    def resolve(self, opened: Opened) -> Study:
        """The saved study if there is one, then the file's keywords, then the flags."""
        keywords = opened.saved.study.keywords() if opened.saved is not None else StudyKeywords()
        if self.study is not None:
            keywords |= study_from(opened.network, self.study)
        return make_study(opened.network, keywords | self.keywords(opened.network))


@dataclass(frozen=True)
class SearchOptions:
    method: Annotated[
        str, Option(metavar="NAME", help="auto, or the paper's hybrid or exhaustive.")
    ] = "auto"
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="Stop then, with what is proved (exit 3).")
    ] = None
    memory_limit: Annotated[
        float, Option(metavar="MB", help="The most that the engine's tables may take.")
    ] = DEFAULT_MEMORY_LIMIT

    def result(
        self, opened: Opened, study: Study, explain: Callable[[str], None] | None = None
    ) -> Placements:
        """The saved result if it is of this study, and otherwise a new one."""
        if opened.saved is not None and explain is None:
            if opened.saved.study == study:
                return opened.saved
            note("The study differs from the saved one, so it is solved anew.")
        lines: list[str] = []
        with progress() as report:
            budget = make_budget(self.time_limit, self.memory_limit, report)
            best = solve_study(opened.network, study, self.method, budget, lines.append)
        if explain is not None:  # only now, so that the progress line is not drawn among them
            for line in lines:
                explain(line)
        return best


def result_of(grid: GridOptions, study: StudyOptions, search: SearchOptions) -> Placements:
    """Read, and solve unless the file holds the result."""
    opened = grid.read()
    return search.result(opened, study.resolve(opened))
