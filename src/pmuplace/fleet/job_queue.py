"""Keeping workers busy, with few jobs in flight, and getting over the loss of one."""

import logging
import pickle
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait

from pmuplace.errors import InputError
from pmuplace.fleet.cluster import dask_lost
from pmuplace.fleet.job import JobOutcome, WorkerError, failure
from pmuplace.fleet.tasks import Task
from pmuplace.fleet.workers import ExecutorWorkers, LocalWorkers, cores

_POLL_SECONDS = 0.1
_log = logging.getLogger("pmuplace")


class JobQueue:
    """Runs tasks. One whose worker is lost gets a second try, since it may have been blameless."""

    def __init__(self, tasks: Iterable[Task], executor: Executor | None, jobs: int | None) -> None:
        self._executor, self._jobs = executor, jobs
        self._workers = LocalWorkers(jobs) if executor is None else ExecutorWorkers(executor, jobs)
        self._waiting = deque(tasks)
        self._running: dict[Future[bytes], Task] = {}
        self._tried: set[Task] = set()
        self._not_portable: set[Task] = set()

    def busy(self) -> bool:
        return bool(self._waiting or self._running)

    def step(self) -> Iterator[tuple[Task, JobOutcome]]:
        """Send out jobs, and give the outcomes that are ready within a moment."""
        for _ in range(min(len(self._waiting), self._workers.window() - len(self._running))):
            task = self._waiting.popleft()
            if outcome := self._submit(task):
                yield task, outcome
        wait(self._running, _POLL_SECONDS, FIRST_COMPLETED)
        done = [future for future in self._running if future.done()]
        if self._executor is not None and dask_lost(self._executor):
            self._running.clear()  # there is nobody to tell that they are given up
            raise _stopped("the connection to the Dask scheduler is lost")
        for future in done:
            if future in self._running:  # the last one may have shown that the executor is broken
                task = self._running.pop(future)
                if outcome := self._collect(task, future):
                    yield task, outcome

    def finished(self) -> Iterator[tuple[Task, JobOutcome]]:
        """The outcomes that came in since the last step."""
        for future, task in self._running.items():
            if _succeeded(future) and (outcome := pickle.loads(future.result())):
                yield task, outcome

    def close(self) -> None:
        """Give up the jobs in flight."""
        try:
            for future in reversed(self._running):  # the queued first, lest they start
                future.cancel()
        finally:
            self._workers.close()

    def _submit(self, task: Task) -> JobOutcome | None:
        try:
            if isinstance(self._workers, LocalWorkers):
                job = task.job()
            else:
                job = task.shipped_job(portable=task not in self._not_portable)
        except Exception as error:
            return failure(error)
        try:
            self._running[self._workers.submit(job)] = task
        except BrokenExecutor:
            self._go_local(task)
        except Exception as error:
            raise _stopped(f"the executor takes no more jobs ({error})") from error
        return None

    def _collect(self, task: Task, future: Future[bytes]) -> JobOutcome | None:
        error = WorkerError("the job was cancelled.") if future.cancelled() else future.exception()
        if isinstance(error, BrokenExecutor):
            self._go_local(task)
            return None
        if error is None:
            outcome: JobOutcome | None = pickle.loads(future.result())
            if outcome is not None:
                return outcome
            self._not_portable.add(task)
        elif task in self._tried:
            return failure(error)
        else:
            self._tried.add(task)
        self._waiting.appendleft(task)
        return None

    def _go_local(self, task: Task) -> None:
        """A broken executor is past mending, and does not say which job broke it."""
        _log.warning("The executor is broken. The remaining jobs run in local processes.")
        lost = [future for future in self._running if not _succeeded(future)]
        self._waiting.extendleft(reversed([task, *map(self._running.pop, lost)]))
        self._workers.close()
        self._workers = LocalWorkers(min(self._jobs or cores(), cores()))


def _stopped(cause: str) -> InputError:
    return InputError(f"{cause}. The rows that are done are kept; run again for the rest.")


def _succeeded(future: Future[bytes]) -> bool:
    return future.done() and not future.cancelled() and future.exception() is None
