"""The options that state a study: its keywords as flags, and its file."""

from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from pmuplace.cli.common import note, note_warnings
from pmuplace.cli.options.grid import GridOptions, Opened
from pmuplace.study.layers import Layer, layered_study, saved_layer
from pmuplace.study.study import Study
from pmuplace.study.toml_files import StudyFile, read_study_file
from pmuplace.study.typed import LISTS, Typed, named_files

_MOST_STUDY_WARNINGS = 30  # each is about something that the user gave
_seen = partial(Option, rich_help_panel="What must be seen")
_helps = partial(Option, rich_help_panel="What already helps")
_bought = partial(Option, rich_help_panel="What is bought")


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
        note_warnings(study.warnings, "`pmuplace solve --json` lists more.", _MOST_STUDY_WARNINGS)
        return study
