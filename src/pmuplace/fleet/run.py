"""A batch from start to end: find what is missing or changed, and have that done."""

import logging
import os
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import closing
from numbers import Integral
from pathlib import Path

from pmuplace.base.budget import Budget, Progress
from pmuplace.errors import InputError
from pmuplace.fleet.job import Settings, failure
from pmuplace.fleet.job_queue import JobQueue
from pmuplace.fleet.output_folder import OutputFolder, open_output
from pmuplace.fleet.rows import BatchRow
from pmuplace.fleet.studies import NamedStudy
from pmuplace.fleet.tasks import FleetNetwork, Task, fleet_networks
from pmuplace.network.reading import bus_columns_named
from pmuplace.readers.formats import format_named
from pmuplace.readers.text import decoding
from pmuplace.results.saved import is_saved
from pmuplace.solver import METHODS, make_budget
from pmuplace.study.keywords import one_of

ShowProgress = Callable[[Progress], None]
_log = logging.getLogger("pmuplace")


def run_batch(
    sources: object,
    out: str | os.PathLike[str],
    studies: list[NamedStudy],
    settings: Settings,
    executor: Executor | None,
    jobs: int | None,
    report: ShowProgress = lambda _: None,
) -> list[BatchRow]:
    """`batch`, for studies that are checked already."""
    _check_options(settings, executor, jobs)
    report(Progress("finding networks"))
    fleet = fleet_networks(sources, Path(out), studies)
    _warn_of_unused_options(fleet, settings)
    with open_output(Path(out)) as output:
        tasks = _missing(fleet, studies, settings, output, report)
        stop = Budget()
        with stop.catching_interrupt():
            try:
                with closing(JobQueue(tasks, executor, jobs)) as queue:
                    _work(queue, len(tasks), output, stop, report)
            finally:
                output.write_table()
    if stop.halted():
        raise KeyboardInterrupt
    return output.rows()


def _check_options(settings: Settings, executor: object, jobs: object) -> None:
    one_of("method", settings.method, METHODS)
    make_budget(settings.time_limit, settings.memory_limit)
    if settings.format is not None:
        format_named(settings.format)
    bus_columns_named(settings.columns)
    with decoding(settings.encoding):
        pass  # it refuses a name that is no encoding
    if jobs is not None and not (isinstance(jobs, Integral) and int(jobs) > 0):
        raise InputError(f"jobs is a whole number, 1 or more, not {jobs!r}.")
    if executor is not None and not isinstance(executor, Executor):
        hint = " Pass client.get_executor()." if hasattr(executor, "get_executor") else ""
        raise InputError(
            f"executor is a concurrent.futures.Executor, not a {type(executor).__name__}.{hint}"
        )


def _warn_of_unused_options(fleet: list[FleetNetwork], settings: Settings) -> None:
    given = [name for name in ("format", "columns") if getattr(settings, name) is not None]
    if given and all(network.path and is_saved(network.path) for network in fleet):
        for name in given:
            _log.warning("--%s is not used, since every source is a saved result.", name)


def _missing(
    fleet: list[FleetNetwork],
    studies: list[NamedStudy],
    settings: Settings,
    output: OutputFolder,
    report: ShowProgress,
) -> list[Task]:
    """Give the output all its rows, and return the tasks for those that it cannot fill."""
    tasks = []
    for done, network in enumerate(fleet):
        report(Progress("looking for changes", done, len(fleet), unit="networks"))
        positions = [output.add(network, study.name) for study in studies]
        try:
            source = network.input_files()
        except Exception as error:
            for position in positions:
                output.fill(position, failure(error).row)
            continue
        for position, study in zip(positions, studies, strict=True):
            task = Task(position, network, source, study, settings)
            if not output.reuse(task):
                tasks.append(task)
    return tasks


def _work(
    queue: JobQueue, total: int, output: OutputFolder, stop: Budget, report: ShowProgress
) -> None:
    done = 0
    while queue.busy() and not stop.halted():
        report(Progress("solving", done, total, unit="rows"))
        output.keep_table_current()
        for task, outcome in queue.step():
            output.record(task, outcome)
            done += 1
    for task, outcome in queue.finished():
        output.record(task, outcome)
