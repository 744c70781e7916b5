"""One network under one study: all that a worker does."""

import time
from dataclasses import dataclass, replace
from pathlib import Path
from threading import Event
from typing import NamedTuple

from pmuplace.errors import InfeasibleError, InputError, MissingExtraError
from pmuplace.fleet.files import FileBundle, JobFiles, NotPortableError
from pmuplace.fleet.rows import ERROR, FAILED, INFEASIBLE, BatchRow, row_of, study_row
from pmuplace.fleet.studies import PortableStudy
from pmuplace.network import Network, read
from pmuplace.placements import Placements, load
from pmuplace.readers.text import decoding
from pmuplace.results.saved import dumps, is_saved
from pmuplace.solver import make_budget, solve_study
from pmuplace.study.study import Study


class Settings(NamedTuple):
    """How every network of a batch is read and searched."""

    format: str | None
    columns: tuple[str | int, str | int] | None
    method: str
    time_limit: float | None
    memory_limit: float
    encoding: str | None = None


class LoadedStudy(NamedTuple):
    """What the files of a job say."""

    network: Network
    study: Study
    solved: Placements | None  # where the source is a saved result of this very study


class JobOutcome(NamedTuple):
    row: BatchRow
    saved: bytes | None = None
    repeatable: bool = False  # whether the same input would give it again


@dataclass(frozen=True)
class Job:
    source: str
    built_in: bool
    rules: PortableStudy
    settings: Settings
    bundles: tuple[FileBundle, ...] = ()  # the files, for a worker that cannot see them
    loaded: LoadedStudy | None = None  # or what they say, where they would not survive the journey

    def read(self, files: JobFiles) -> LoadedStudy:
        """Read the network. Its study is the saved one, if any, overridden by the rules."""
        source = self.source if self.built_in else files.path(self.source)
        format, columns, *_, encoding = self.settings

        def read_state(path: Path) -> Network:
            if is_saved(path):
                return load(path).network
            is_alike = path.suffix.lower() == Path(source).suffix.lower()
            if not is_alike:
                return read(str(path))
            return read(str(path), format=format, columns=columns, bus_table=table)

        saved = load(source) if not self.built_in and is_saved(source) else None
        with decoding(encoding):
            table = self.rules.bus_table(files)
            if saved is None:
                network = read(source, format=format, columns=columns, bus_table=table)
            else:
                network = read(saved.network, bus_table=table)
            earlier = None if saved is None else saved.study
            study = self.rules.applied_to(network, earlier, files, read_state)
        same = saved is not None and saved.network is network and saved.study == study
        return LoadedStudy(network, study, saved if same else None)

    def run(self, scratch: str | None = None, halt: Event | None = None) -> JobOutcome | None:
        """The outcome, whatever goes wrong. None asks for the job again, with its `loaded`."""
        start, files = time.perf_counter(), JobFiles()
        try:
            if scratch is not None:
                files.unpack(self.bundles, Path(scratch))
            outcome = self._solve(self.loaded or self.read(files), halt or Event())
        except NotPortableError:
            return None
        except Exception as error:
            outcome = failure(error, files)
        seconds = round(time.perf_counter() - start, 3)
        return outcome._replace(row=replace(outcome.row, seconds=seconds))

    def _solve(self, loaded: LoadedStudy, halt: Event) -> JobOutcome:
        network, study, best = loaded
        budget = make_budget(self.settings.time_limit, self.settings.memory_limit)
        budget = replace(budget, halts=(halt, *budget.halts))
        try:
            if best is None:
                best = solve_study(network, study, self.settings.method, budget)
        except InfeasibleError as error:
            row = replace(study_row(network, study), status=INFEASIBLE, error=str(error))
            return JobOutcome(row, repeatable=not budget.halted())
        return JobOutcome(row_of(best, study), dumps(best), repeatable=not budget.halted())


def failure(error: BaseException, files: JobFiles | None = None) -> JobOutcome:
    """The outcome of a job that raised `error`."""
    message = (files or JobFiles()).in_users_words(str(error))
    if isinstance(error, InputError):
        return JobOutcome(BatchRow(status=ERROR, error=message), repeatable=not _may_pass(error))
    named = message if isinstance(error, WorkerError) else f"{type(error).__name__}: {message}"
    return JobOutcome(BatchRow(status=FAILED, error=named.removesuffix(": ")))


class WorkerError(Exception):
    """A worker could not do its job, through no known fault of the input."""


def _may_pass(error: BaseException | None) -> bool:
    """Whether the machine, rather than the content of a file, is behind `error`."""
    while error is not None and not isinstance(error, OSError | MemoryError | MissingExtraError):
        error = error.__context__
    return error is not None
