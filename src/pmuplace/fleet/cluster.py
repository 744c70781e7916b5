"""What is particular to Dask."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Executor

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
        with contextlib.suppress(OSError):  # a lost scheduler has been reported by now
            client.close(timeout=2)


def dask_threads(executor: Executor) -> int | None:
    """How many tasks the cluster behind `executor` can run now; None if that is not known."""
    client = getattr(executor, "_client", None)
    if client is None or not hasattr(client, "nthreads"):
        return None
    try:
        return sum(client.nthreads(callback_timeout=1).values())
    except (OSError, RuntimeError, AttributeError):  # the jobs will show if it is gone for good
        return None


def dask_cancellation() -> Callable[[], bool] | None:
    """In a Dask task, a test of whether its client has given it up or is gone. Elsewhere None."""
    if "distributed" not in sys.modules:
        return None
    try:
        worker = sys.modules["distributed"].get_worker()
    except ValueError:
        return None
    task = worker.state.tasks.get(worker.get_current_task())
    return lambda: task is None or task.state == "cancelled"
