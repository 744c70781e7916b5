"""The work of a batch: the networks that its sources hold, each under every study."""

import logging
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from pmuplace.base.version import __version__
from pmuplace.base.wording import printable
from pmuplace.errors import InputError
from pmuplace.fleet.files import InputFiles, JobFiles, NotPortableError, digest, place
from pmuplace.fleet.job import Job, Settings
from pmuplace.fleet.studies import NamedStudy
from pmuplace.network import read
from pmuplace.readers.builtin import BUILT_IN, packaged_case
from pmuplace.readers.sources import grid_sources, source_files

# What an output folder holds.
TABLE, SAVED, JOURNAL, LOCK = "table.csv", "saved", ".pmuplace-journal", ".pmuplace-lock"
_log = logging.getLogger("pmuplace")


@dataclass(frozen=True)
class FleetNetwork:
    """One network of the fleet."""

    shown: str  # as the user wrote it, or would
    path: Path | None  # in full; None for a built-in network
    empty: bool = False  # a folder that was searched in vain

    def input_files(self) -> InputFiles:
        """Its files as they are now. Raises `InputError` if they cannot be read."""
        if self.path is None:
            return InputFiles(Path(self.shown), lambda _: [])  # it changes only with the version
        if self.empty:
            raise InputError("there is no grid file in this folder or below it.", self.shown)
        if not os.path.lexists(self.path):
            read(self.shown)  # for its guess at what was meant
        return InputFiles(Path(self.shown), source_files)


@dataclass(frozen=True, eq=False)
class Task:
    """One row that is to be filled."""

    position: int
    network: FleetNetwork
    source: InputFiles
    study: NamedStudy
    settings: Settings

    @property
    def key(self) -> str:
        """A digest of all that decides a complete result, which the limits do not."""
        format, columns, method, *_, encoding = self.settings
        inputs = self.source.digest, self.study.digest
        return digest(__version__, *inputs, format, columns, method, encoding)

    def unchanged(self) -> bool:
        """Whether `key` is still true of the files."""
        return all(files.unchanged() for files in (self.source, *self.study.inputs))

    def job(self) -> Job:
        """The job, for a worker that sees the user's files."""
        return Job(self.network.shown, self.network.path is None, self.study.rules, self.settings)

    def shipped_job(self, *, portable: bool) -> Job:
        """The job, for a worker that does not: with its files if it can be, else read here."""
        job = self.job()
        if portable and not job.built_in:
            try:
                bundles = [files.bundle() for files in (self.source, *self.study.inputs)]
                return replace(job, bundles=tuple(bundles))
            except NotPortableError:
                pass
        return replace(job, loaded=job.read(JobFiles()))


def fleet_networks(sources: Any, out: Path, studies: list[NamedStudy]) -> list[FleetNetwork]:
    """The networks in `sources`, once each, without the files of the studies or of `out`."""
    several = isinstance(sources, Iterable) and not isinstance(sources, str)
    side_files = {file for study in studies for input in study.inputs for file in input.files}
    out = Path(os.path.realpath(out))
    found: dict[Path | str, FleetNetwork] = {}
    for source in sources if several else [sources]:
        for network in _networks_in(source, out):
            is_output = network.path is not None and _is_output(network.path, out)
            if network.path not in side_files and not is_output:
                found.setdefault(network.path or network.shown, network)
            elif network.path == place(Path(source)):  # named itself, as *.csv would
                owner = "this batch's output" if is_output else "a study"
                _log.warning("%s belongs to %s, so it has no row.", printable(network.shown), owner)
    if not found:
        raise InputError("there is no network to solve. The output folder is never read as input.")
    return list(found.values())


def _networks_in(source: object, out: Path) -> Iterator[FleetNetwork]:
    if not isinstance(source, str | os.PathLike) or "\0" in str(source) or source == "":
        raise InputError(
            f"a source is a path or the name of a built-in network, not {source!r:.60}."
        )
    if source in BUILT_IN and not os.path.lexists(source):
        yield FleetNetwork(str(source), None)
        return
    source = packaged_case(source) or source
    top = place(Path(source))
    if not os.path.isdir(top):  # noqa: PTH112 - unlike Path.is_dir, it never raises
        yield FleetNetwork(str(Path(source)), top)
    elif (grids := _grids_under(Path(source), out)) or top == out:
        yield from grids
    else:
        yield FleetNetwork(str(Path(source)), top, empty=True)


def _grids_under(folder: Path, out: Path) -> list[FleetNetwork]:
    """The grids under `folder`, less what batches wrote there. Results count if it is theirs."""
    top = place(folder)
    has_journal = cache(lambda parent: os.path.exists(parent / JOURNAL))  # noqa: PTH110

    def is_written(path: Path) -> bool:
        if top in out.parents and out in (path, *path.parents):
            return True
        if path.name == TABLE:
            return has_journal(path.parent)
        owner = path.parent.parent
        return path.parent.name == SAVED and top in owner.parents and has_journal(owner)

    found = (FleetNetwork(str(path), place(path)) for path in grid_sources(folder))
    return [network for network in found if network.path and not is_written(network.path)]


def _is_output(path: Path, out: Path) -> bool:
    own = [out / name for name in (TABLE, SAVED, JOURNAL, LOCK)]
    return path in own or path.parent == out / SAVED
