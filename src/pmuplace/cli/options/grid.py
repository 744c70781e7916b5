"""The options that name a network and say how to read it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pmuplace.cli.common import note_warnings
from pmuplace.network import Network, read
from pmuplace.network.reading import bus_columns_named
from pmuplace.placements import Placements, load
from pmuplace.readers.text import decoding
from pmuplace.results.saved import is_saved
from pmuplace.study.files import buses_from

_reading = partial(Option, rich_help_panel="Reading the network")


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
            note_warnings(network.warnings, "`pmuplace info` lists more.")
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
        note_warnings(guesses)
