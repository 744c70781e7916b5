"""What is particular to Dask."""

import contextlib
import logging
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from typing import Any

from pmuplace.errors import InputError, import_extra

_CONNECT_SECONDS = 10


@contextlib.contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    """An executor on the running cluster whose scheduler is at `address`."""
    if not address.strip():
        raise InputError("--scheduler takes an address, such as tcp://127.0.0.1:8786.")
    distributed = import_extra("distributed", "dask", "--scheduler")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    try:
        yield client.get_executor(pure=False)
    finally:
        # A lost scheduler has been reported by now, and Dask would log a traceback for it.
        log = logging.getLogger("distributed.client")
        was_disabled, log.disabled = log.disabled, True
        with contextlib.suppress(OSError):
            client.close(timeout=2)
        log.disabled = was_disabled


def is_dask(executor: Executor) -> bool:
    return _client_of(executor) is not None


def dask_threads(executor: Executor) -> int | None:
    """How many tasks the cluster behind `executor` can run now; None if that is not known."""
    if (client := _client_of(executor)) is None:
        return None
    try:
        return sum(client.nthreads(callback_timeout=1).values())
    except (OSError, RuntimeError, AttributeError):  # the jobs will show if it is gone for good
        return None


def dask_lost(executor: Executor) -> bool:
    """Whether `executor` has lost its scheduler. Dask then takes jobs that it never answers."""
    client = _client_of(executor)
    return client is not None and client.status != "running"


def dask_cancellation() -> Callable[[], bool] | None:
    """In a Dask task, a test that is true once nobody waits for it. Elsewhere None."""
    if "distributed" not in sys.modules:
        return None
    try:
        worker = sys.modules["distributed"].get_worker()
    except ValueError:
        return None
    task = worker.state.tasks.get(worker.get_current_task())
    return lambda: task is None or task.state == "cancelled" or worker.status.name == "closing"


def _client_of(executor: Executor) -> Any:
    client = getattr(executor, "_client", None)
    return client if hasattr(client, "nthreads") else None
