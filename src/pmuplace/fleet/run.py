"""A batch from start to end: find what is missing or changed, and have that done."""

import os
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import closing
from numbers import Integral
from pathlib import Path

from pmuplace.base.budget import Budget, Progress
from pmuplace.errors import InputError
from pmuplace.fleet.dispatch import Dispatcher
from pmuplace.fleet.job import Settings, mishap
from pmuplace.fleet.ledger import Ledger, open_ledger
from pmuplace.fleet.rows import Row
from pmuplace.fleet.studies import NamedStudy
from pmuplace.fleet.tasks import Member, Task, members
from pmuplace.network.reading import bus_columns_named
from pmuplace.readers.formats import format_named
from pmuplace.solver import METHODS, make_budget
from pmuplace.study.keywords import one_of

Report = Callable[[Progress], None]


def run_batch(
    sources: object,
    out: str | os.PathLike[str],
    studies: list[NamedStudy],
    settings: Settings,
    executor: Executor | None,
    jobs: int | None,
    report: Report = lambda _: None,
) -> list[Row]:
    """`batch`, for studies that are checked already."""
    _check_options(settings, executor, jobs)
    report(Progress("finding networks"))
    fleet = members(sources, Path(out), studies)
    with open_ledger(Path(out)) as ledger:
        tasks = _missing(fleet, studies, settings, ledger, report)
        stop = Budget()
        with stop.catching_interrupt():
            try:
                with closing(Dispatcher(tasks, executor, jobs)) as dispatcher:
                    _work(dispatcher, len(tasks), ledger, stop, report)
            finally:
                ledger.write_table()
    if stop.halted():
        raise KeyboardInterrupt
    return ledger.rows()


def _check_options(settings: Settings, executor: object, jobs: object) -> None:
    one_of("method", settings.method, METHODS)
    make_budget(settings.time_limit, settings.memory_limit)
    if settings.format is not None:
        format_named(settings.format)
    bus_columns_named(settings.columns)
    if jobs is not None and not (isinstance(jobs, Integral) and int(jobs) > 0):
        raise InputError(f"jobs is a whole number, 1 or more, not {jobs!r}.")
    if executor is not None and not isinstance(executor, Executor):
        hint = " Pass client.get_executor()." * hasattr(executor, "get_executor")
        raise InputError(
            f"executor is a concurrent.futures.Executor, not a {type(executor).__name__}.{hint}"
        )


def _missing(
    fleet: list[Member],
    studies: list[NamedStudy],
    settings: Settings,
    ledger: Ledger,
    report: Report,
) -> list[Task]:
    """Give the ledger all its rows, and return the tasks for those that it cannot fill."""
    tasks = []
    for done, member in enumerate(fleet):
        report(Progress("looking for changes", done, len(fleet), unit="networks"))
        positions = [ledger.add(member, study.name) for study in studies]
        try:
            source = member.tracked()
        except Exception as error:
            for position in positions:
                ledger.fill(position, mishap(error).row)
            continue
        for position, study in zip(positions, studies, strict=True):
            task = Task(position, member, source, study, settings)
            if not ledger.reuse(task):
                tasks.append(task)
    return tasks


def _work(dispatcher: Dispatcher, total: int, ledger: Ledger, stop: Budget, report: Report) -> None:
    done = 0
    while dispatcher.busy() and not stop.halted():
        report(Progress("solving", done, total, unit="rows"))
        ledger.keep_table_current()
        for task, outcome in dispatcher.step():
            ledger.record(task, outcome)
            done += 1
    for task, outcome in dispatcher.finished():
        ledger.record(task, outcome)
