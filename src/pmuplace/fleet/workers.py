"""The two places where jobs run: processes of our own, and somebody else's executor."""

import itertools
import logging
import math
import os
import pickle
import signal
import tempfile
import time
import warnings
import weakref
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from threading import Event
from typing import Any

from pmuplace.base.budget import Budget
from pmuplace.base.child_process import interpreter
from pmuplace.base.version import __version__
from pmuplace.fleet.cluster import dask_cancellation, dask_threads, is_dask
from pmuplace.fleet.job import Job, WorkerError
from pmuplace.fleet.processes import Processes

_QUEUED = 4  # jobs in flight for each worker, so that none waits for the next
_RECOUNT_SECONDS = 2.0
_log = logging.getLogger("pmuplace")
_halts: "weakref.WeakValueDictionary[str, Event]" = weakref.WeakValueDictionary()
_dask_processes = Processes()


class LocalWorkers:
    """Processes on this machine, which read the user's files where they are.

    A program with no Python interpreter to start does the jobs itself, one at a time.
    """

    def __init__(self, jobs: int | None) -> None:
        self._has_python = interpreter() is not None
        self._size = (jobs or cores()) if self._has_python else 1
        if jobs and jobs > self._size:
            _log.warning("This program has no Python interpreter to start, so jobs run one by one.")
        self._threads = ThreadPoolExecutor(self._size)
        self._processes = Processes()
        self._halt = Event()

    def window(self) -> int:
        """The most jobs to have in flight."""
        return _QUEUED * self._size

    def submit(self, job: Job) -> Future[bytes]:
        if not self._has_python:
            return self._threads.submit(lambda: pickle.dumps(job.run(halt=self._halt)))
        return self._threads.submit(self._processes.run, pickle.dumps(job), None, self._halt.is_set)

    def close(self) -> None:
        """End every process, busy or not."""
        self._halt.set()
        self._threads.shutdown(cancel_futures=True)
        self._processes.close()


class ExecutorWorkers:
    """The workers of an executor, which may be anywhere. It stays open for its owner."""

    def __init__(self, executor: Executor, jobs: int | None) -> None:
        self._executor, self._jobs = executor, jobs
        self._size: int = getattr(executor, "_max_workers", None) or cores()
        self._counted = -math.inf
        self._task = _dask_task() if is_dask(executor) else run_shipped
        self._batch, self._serial = os.urandom(16).hex(), itertools.count()
        self._halt = _halts[self._batch] = Event()

    def window(self) -> int:
        """The most jobs to have in flight. A cluster may grow and shrink."""
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            threads = dask_threads(self._executor)
            if threads == 0 and self._size:
                _log.warning("The cluster has no workers. Waiting for one.")
            self._size = self._size if threads is None else threads
            self._counted = time.monotonic()
        return self._jobs or _QUEUED * max(1, self._size)

    def submit(self, job: Job) -> Future[bytes]:
        # The serial number keeps Dask from answering a second try with the result of the first.
        ticket = self._batch, next(self._serial)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._executor.submit(self._task, __version__, pickle.dumps(job), *ticket)

    def close(self) -> None:
        """Stop the searches that run in threads of this process."""
        self._halt.set()


def run_shipped(version: str, job: bytes, batch: str, _serial: int) -> bytes:
    """What an executor runs: from a pickled job to its pickled outcome."""
    if version != __version__:
        raise WorkerError(f"the worker has pmuplace {__version__}, and the client {version}.")
    with tempfile.TemporaryDirectory(prefix="pmuplace-", ignore_cleanup_errors=True) as scratch:
        if (cancelled := dask_cancellation()) and interpreter():
            # In a process of its own, a job can be stopped, does not share the GIL, and cannot
            # take down one worker after another as Dask tries it again.
            return _dask_processes.run(job, scratch, cancelled)
        return pickle.dumps(pickle.loads(job).run(scratch, _halts.get(batch)))


def _dask_task() -> Callable[..., bytes]:
    """What to submit to Dask in place of `run_shipped`.

    A worker dies of a task that it cannot unpickle. An inner function is pickled whole, so a
    worker without pmuplace only fails the job, and the scheduler does not need pmuplace at all.
    """

    def pmuplace_job(*arguments: Any) -> bytes:
        from importlib import import_module

        return bytes(import_module("pmuplace.fleet.workers").run_shipped(*arguments))

    return pmuplace_job


def _restore_ctrl_c() -> None:
    """A pool that forks during a batch would inherit its handler, which stops nothing there."""
    if getattr(signal.getsignal(signal.SIGINT), "__module__", None) == Budget.__module__:
        signal.signal(signal.SIGINT, signal.default_int_handler)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_restore_ctrl_c)


def cores() -> int:
    """The number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
