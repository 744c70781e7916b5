"""Time, memory and Ctrl-C: when the search must stop, and what it says meanwhile."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple

DEFAULT_MEMORY_LIMIT = 1024  # megabytes
WORKER = "pmuplace-worker"
_GRACE = 1.5  # seconds that a worker gets to stop before it is left behind
_POLL = 0.05  # seconds; on Windows, Ctrl-C is noticed only between two waits
_ECHO = 0.3  # seconds within which a wrapper such as timeout(1) passes the same Ctrl-C on again


class Progress(NamedTuple):
    """Where a search stands."""

    stage: str
    done: int = 0
    total: int = 0  # 0 where the stage has nothing to count
    gap: float | None = None  # relative, of the component in hand
    unit: str = "components"
    best: int | None = None  # the cost of the best whole cover known, in the model's units
    bound: int | None = None  # no cover of the whole model costs less


@dataclass(frozen=True)
class Budget:
    """The limits of one search."""

    deadline: float = math.inf  # on the clock of time.monotonic
    memory: int = DEFAULT_MEMORY_LIMIT * 2**20  # bytes, for tables and diagrams
    report: Callable[[Progress], None] = lambda _: None
    halts: tuple[threading.Event, ...] = field(default_factory=lambda: (threading.Event(),))

    def left(self) -> float:
        """Seconds to go."""
        return 0.0 if self.halted() else max(0.0, self.deadline - time.monotonic())

    def halted(self) -> bool:
        return any(halt.is_set() for halt in self.halts)

    def halt(self) -> None:
        """Spend this budget now, and those made from it."""
        self.halts[-1].set()

    def spent(self) -> bool:
        return self.left() == 0

    def insist(self) -> None:
        """Raise `TimeoutError` if the budget is spent, for work that has no partial result."""
        if self.spent():
            raise TimeoutError

    def portion(self, fraction: float) -> "Budget":
        """A budget with that fraction of the time to go, which can be halted on its own."""
        deadline = time.monotonic() + fraction * self.left()
        return replace(self, deadline=deadline, halts=(*self.halts, threading.Event()))

    def within(self, seconds: float) -> "Budget":
        return replace(self, deadline=min(self.deadline, time.monotonic() + seconds))

    def overtime(self, seconds: float) -> "Budget":
        """This budget, or a short new one if it is spent: what was found must be put in order."""
        if self.left() > seconds:
            return self
        return replace(self, deadline=time.monotonic() + seconds, halts=(threading.Event(),))

    def quiet(self) -> "Budget":
        return replace(self, report=lambda _: None)

    def watch(self, work: Callable[[], object], stop: Callable[[], object]) -> bool:
        """Do `work` in a thread and call `stop` when time is up. False if it did not end.

        Native code holds up Python's signal handlers, so it cannot run in the main thread.
        """
        errors: list[BaseException] = []
        # Before Python 3.13, Ctrl-C during `join` makes a running thread seem to have ended.
        ended = threading.Event()

        def guarded() -> None:
            try:
                work()
            except BaseException as error:
                errors.append(error)
            ended.set()

        thread = threading.Thread(target=guarded, name=WORKER)
        thread.start()
        try:
            while not ended.is_set() and not self.spent():
                ended.wait(min(_POLL, self.left()))
        finally:
            if not ended.is_set():
                stop()
                ended.wait(_GRACE)
        if has_ended := ended.is_set():
            thread.join()
        if errors:
            raise errors[0]
        return has_ended

    @contextmanager
    def catching_interrupt(self) -> Iterator[None]:
        """Let the first Ctrl-C spend the budget. A second one raises, as usual."""
        ours = threading.current_thread() is threading.main_thread()
        if not ours or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return
        first = math.inf

        def on_interrupt(*_: object) -> None:
            nonlocal first
            if time.monotonic() - first > _ECHO:
                raise KeyboardInterrupt
            first = min(first, time.monotonic())
            self.halt()

        signal.signal(signal.SIGINT, on_interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
