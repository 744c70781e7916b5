"""The options that name a network, a study and a search, and the result that they lead to."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from pmuplace.base.budget import DEFAULT_MEMORY_LIMIT
from pmuplace.base.wording import listed
from pmuplace.cli.common import note, plain_progress, progress
from pmuplace.covering.family import Status
from pmuplace.network import Network, read
from pmuplace.network.reading import bus_columns_named
from pmuplace.output.progress import SearchWords
from pmuplace.output.summary import is_narrowed
from pmuplace.placements import Placements, load
from pmuplace.readers.text import decoding
from pmuplace.results.saved import is_saved
from pmuplace.solver import make_budget, solve_study
from pmuplace.study.files import buses_from
from pmuplace.study.layers import Layer, layered_study, saved_layer
from pmuplace.study.study import Study
from pmuplace.study.toml_files import StudyFile, read_study_file
from pmuplace.study.typed import LISTS, Typed, named_files

Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
_MOST_WARNINGS = 8
_MOST_STUDY_WARNINGS = 30  # each is about something that the user gave
_reading = partial(Option, rich_help_panel="Reading the network")
_seen = partial(Option, rich_help_panel="What must be seen")
_helps = partial(Option, rich_help_panel="What already helps")
_bought = partial(Option, rich_help_panel="What is bought")
_searching = partial(Option, rich_help_panel="Searching")


@dataclass(frozen=True)
class Opened:
    """A network, and the result that came with it if its file was a saved one."""

    network: Network
    saved: Placements | None
    options: "GridOptions"

    def names(self, texts: Iterable[str] | None, topic: str = "placement") -> list[str]:
        """The buses, sites and selectors in the arguments of a flag."""
        with self.options.decoding():
            return buses_from(self.network, texts or [], topic)


@dataclass(frozen=True)
class GridOptions:
    network: Annotated[
        str,
        Argument(
            metavar="NETWORK",
            help="A grid file or folder, a saved result, or a built-in network such as ieee33.",
        ),
    ]
    format: Annotated[
        str | None, _reading(metavar="NAME", help="The file's format, if it is not recognised.")
    ] = None
    encoding: Annotated[
        str | None, _reading(metavar="NAME", help="Of text that is not Unicode, such as cp1251.")
    ] = None
    columns: Annotated[
        str | None,
        _reading(metavar="FROM,TO", help="A table's two bus columns, by name or number from 1."),
    ] = None
    bus_table: Annotated[
        Path | None,
        _reading(metavar="FILE", help="The buses' labels, kV, substations, coordinates or loads."),
    ] = None
    open: Annotated[
        list[str] | None,
        _reading(metavar="BRANCHES", help="Open these first: pairs such as 7-8,9-10, or names."),
    ] = None
    close: Annotated[
        list[str] | None, _reading(metavar="BRANCHES", help="Close these branches or switches.")
    ] = None

    def read(self, *, warn: bool = True) -> Opened:
        """Read the network. With `warn`, its warnings go to standard error."""
        saved = load(self.network) if self.format is None and is_saved(self.network) else None
        if saved is not None and not (self.open or self.close or self.bus_table or self.columns):
            return Opened(saved.network, saved, self)
        network = read(
            self.network if saved is None else saved.network,
            format=self.format,
            columns=bus_columns_named(self.columns),
            bus_table=self.bus_table,
            open=self.open or None,
            close=self.close or None,
            encoding=self.encoding,
        )
        if warn:
            _warn(network.warnings, "`pmuplace info` lists more.")
        return Opened(network, saved, self)

    def read_state(self, path: Path) -> Network:
        """Another state. A file of the same kind as the main one is read in the same way."""
        if is_saved(path):
            return load(path).network
        if path.suffix.lower() != Path(self.network).suffix.lower():
            return read(str(path), encoding=self.encoding)
        return read(
            str(path),
            format=self.format,
            columns=bus_columns_named(self.columns),
            bus_table=self.bus_table,
            encoding=self.encoding,
        )

    @contextmanager
    def decoding(self) -> Iterator[None]:
        """Read the lists and tables within by `--encoding`, and warn of any guess."""
        with decoding(self.encoding) as guesses:
            yield
        _warn(guesses)


@dataclass(frozen=True)
class RuleOptions:
    """The study keywords as flags. None means that the flag was not given."""

    observe: Annotated[
        list[str] | None,
        _seen(
            metavar="BUSES",
            help="Only these must be observed. BUSES is a list such as 2,6,9, a file, or a "
            "selector: 'kv>=230', 'area=2|3', 'zone!=2', substation=NAME, generators, ties, "
            "'plant_mw>=300', phases=3.",
        ),
    ] = None
    redundant: Annotated[
        list[str] | None, _seen(metavar="BUSES", help="These must be observed twice.")
    ] = None
    phases: Annotated[
        bool | None, _seen(help="Observe every phase of each bus.", show_default=False)
    ] = None
    pmu_loss: Annotated[
        int | None, _seen(metavar="K", help="Stay observable after the loss of any K PMUs.")
    ] = None
    line_outage: Annotated[
        bool | None, _seen(help="Stay observable with any one circuit out.", show_default=False)
    ] = None
    states: Annotated[
        list[str] | None,
        _seen("--state", metavar="FILE", help="Hold in this other state too. May be repeated."),
    ] = None
    installed: Annotated[
        list[str] | None,
        _helps(metavar="SITES", help="PMUs already there: buses, sites, or wirings like '4>5+7'."),
    ] = None
    zero_injection: Annotated[
        list[str] | None,
        _helps(metavar="auto|strict|BUSES", help="Buses whose injection is zero or metered."),
    ] = None
    flows: Annotated[
        list[str] | None,
        _helps(metavar="BRANCHES", help="Flow meters: 2-3,3-4, or a table of two columns."),
    ] = None
    zib_model: Annotated[
        str | None, _helps(metavar="MODEL", help="simultaneous (the default) or sequential.")
    ] = None
    sites: Annotated[
        str | None, _bought(metavar="KIND", help="buses (the default), or whole substations.")
    ] = None
    channels: Annotated[
        int | None, _bought(metavar="L", help="A PMU measures at most L circuits.")
    ] = None
    candidates: Annotated[
        list[str] | None, _bought(metavar="BUSES", help="A new site may measure only these.")
    ] = None
    forbid: Annotated[
        list[str] | None, _bought(metavar="SITES", help="Buses or sites that cannot take a PMU.")
    ] = None
    prices: Annotated[
        list[str] | None,
        _bought(
            "--price", "--prices", metavar="PRICES", help="As site=120000,bus=10000,channel=500."
        ),
    ] = None
    costs: Annotated[
        list[str] | None,
        _bought(
            metavar="FILE", help="A table of bus or site, and cost. Others cost 1, or --price."
        ),
    ] = None
    tie_break: Annotated[
        str | None,
        _bought(metavar="RULE", help="sori (the default), or none to keep every cheapest one."),
    ] = None

    def keywords(self) -> dict[str, Any]:
        """The flags that were given, with their lists still as they were typed."""
        given = {field.name: getattr(self, field.name) for field in fields(RuleOptions)}
        return {
            key: list(map(Typed, value)) if key in LISTS else value
            for key, value in given.items()
            if value is not None and value != []
        }


@dataclass(frozen=True)
class StudyOptions(RuleOptions):
    study: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="A study in a TOML file. A flag overrides it, or adds to a list: --forbid +12.",
        ),
    ] = None

    @cached_property
    def _file(self) -> StudyFile:
        return read_study_file(self.study)

    def amended(self, grid: GridOptions) -> GridOptions:
        """`grid`, with the bus table of the study file unless a flag gives another."""
        with grid.decoding():
            table = self._file.bus_table
        if table is not None and grid.bus_table not in (None, table):
            note(f"warning: --bus-table replaces {table}, which {self.study} names.")
        return replace(grid, bus_table=grid.bus_table or table)

    def files(self) -> list[Path]:
        """The files that the study may be read from."""
        layers = self._file.layer, Layer(self.keywords())
        named = (own.path for layer in layers for own in named_files(layer.keywords, layer.find))
        return [*filter(None, [self.study]), *named]

    def resolve(self, opened: Opened) -> Study:
        """The saved study if there is one, then the file's keywords, then the flags."""
        saved = saved_layer(None if opened.saved is None else opened.saved.study)
        with opened.options.decoding():
            layers = saved, self._file.layer, Layer(self.keywords())
            study = layered_study(opened.network, layers, opened.options.read_state)
        _warn(study.warnings, "`pmuplace solve --json` lists more.", _MOST_STUDY_WARNINGS)
        return study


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


def _warn(
    warnings: Sequence[str], rest: str = "there are more.", most: int = _MOST_WARNINGS
) -> None:
    for warning in warnings if len(warnings) <= most else [*warnings[:most], rest]:
        note(f"warning: {warning}")
