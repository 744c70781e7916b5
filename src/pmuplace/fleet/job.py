"""One network under one study: all that a worker does."""

import time
from dataclasses import dataclass, replace
from pathlib import Path
from threading import Event
from typing import NamedTuple

from pmuplace.errors import InfeasibleError, InputError, MissingExtraError
from pmuplace.fleet.files import Desk, NotPortableError, Parcel
from pmuplace.fleet.rows import ERROR, FAILED, INFEASIBLE, Row, row_of
from pmuplace.fleet.studies import Rules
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


class Problem(NamedTuple):
    """What the files of a job say."""

    network: Network
    study: Study
    solved: Placements | None  # where the source is a saved result of this very study


class Outcome(NamedTuple):
    row: Row
    saved: bytes | None = None
    lasting: bool = False  # whether the same input would give it again


@dataclass(frozen=True)
class Job:
    source: str
    built_in: bool
    rules: Rules
    settings: Settings
    parcels: tuple[Parcel, ...] = ()  # the files, for a worker that cannot see them
    problem: Problem | None = None  # or what they say, where they would not survive the journey

    def read(self, desk: Desk) -> Problem:
        """Read the network. Its study is the saved one, if any, overridden by the rules."""
        source = self.source if self.built_in else desk.path(self.source)
        format, columns, *_, encoding = self.settings

        def read_state(path: Path) -> Network:
            if is_saved(path):
                return load(path).network
            is_alike = path.suffix.lower() == Path(source).suffix.lower()
            return read(str(path), format=format, columns=columns) if is_alike else read(str(path))

        saved = load(source) if not self.built_in and is_saved(source) else None
        with decoding(encoding):
            network = (
                read(source, format=format, columns=columns) if saved is None else saved.network
            )
            earlier = {} if saved is None else saved.study.keywords()
            study = self.rules.applied_to(network, earlier, desk, read_state)
        same = saved is not None and saved.study == study
        return Problem(network, study, saved if same else None)

    def run(self, scratch: str | None = None, halt: Event | None = None) -> Outcome | None:
        """The outcome, whatever goes wrong. None asks for the job again, with its `problem`."""
        start, desk = time.perf_counter(), Desk()
        try:
            if scratch is not None:
                desk.unpack(self.parcels, Path(scratch))
            outcome = self._solve(self.problem or self.read(desk), halt or Event())
        except NotPortableError:
            return None
        except Exception as error:
            outcome = mishap(error, desk)
        seconds = round(time.perf_counter() - start, 3)
        return outcome._replace(row=replace(outcome.row, seconds=seconds))

    def _solve(self, problem: Problem, halt: Event) -> Outcome:
        network, study, best = problem
        budget = make_budget(self.settings.time_limit, self.settings.memory_limit)
        budget = replace(budget, halts=(halt, *budget.halts))
        try:
            if best is None:
                best = solve_study(network, study, self.settings.method, budget)
        except InfeasibleError as error:
            row = Row(status=INFEASIBLE, buses=len(network.buses), rules=study.describe())
            return Outcome(replace(row, error=str(error)), lasting=not budget.halted())
        return Outcome(row_of(best), dumps(best), lasting=not budget.halted())


def mishap(error: BaseException, desk: Desk | None = None) -> Outcome:
    """The outcome of a job that raised `error`."""
    message = (desk or Desk()).in_users_words(str(error))
    if isinstance(error, InputError):
        return Outcome(Row(status=ERROR, error=message), lasting=not _may_pass(error))
    named = message if isinstance(error, WorkerError) else f"{type(error).__name__}: {message}"
    return Outcome(Row(status=FAILED, error=named.removesuffix(": ")))


class WorkerError(Exception):
    """A worker could not do its job, through no known fault of the input."""


def _may_pass(error: BaseException | None) -> bool:
    """Whether the machine, rather than the content of a file, is behind `error`."""
    while error is not None and not isinstance(error, OSError | MemoryError | MissingExtraError):
        error = error.__context__
    return error is not None
