"""When a worker turns to the compiled engine.

One small feeder is solved before that could be loaded, but a stream of them repays it many times.
A worker pays for loading, or for compiling, once it has worked for about as long as that takes.
"""

import contextlib
import time
from collections.abc import Iterator

from pmuplace.engine.elimination.compiling import load_compiled

_LOADING_SECONDS, _COMPILING_SECONDS = 1.0, 25.0


def warming() -> Iterator[None]:
    """Take a step before each job."""
    start = time.process_time()
    for seconds, load in (_LOADING_SECONDS, _load_if_cached), (_COMPILING_SECONDS, load_compiled):
        while time.process_time() - start < seconds:
            yield
        with contextlib.suppress(Exception):  # a job that needs it will tell what is wrong
            load()


def _load_if_cached() -> None:
    from numba.core import event

    class Refusal(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            raise LookupError("the engine is not in the cache")

        on_end = on_start

    with event.install_listener("numba:compile", Refusal()):
        load_compiled()
