"""Worker processes that each take one job at a time, so that a death has one known victim.

`ProcessPoolExecutor` fails every job when one process dies, cannot stop a job that has begun, and
either forks a process that may have threads or runs the user's script again in each worker.
"""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from queue import Empty, SimpleQueue
from typing import IO, cast

from pmuplace.fleet.job import WorkerError

_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_IDLE_SECONDS = 5.0
_POLL_SECONDS = 0.1


class Processes:
    """Starts a process for each caller that finds none idle, and ends those that stay idle."""

    def __init__(self) -> None:
        self._idle: dict[_Process, threading.Timer] = {}
        self._lock = threading.Lock()

    def run(self, job: bytes, scratch: str | None, cancelled: Callable[[], bool]) -> bytes:
        """The pickled outcome of a pickled job. Raises `WorkerError` if its process ends first."""
        process = self._take()
        try:
            outcome = process.ask(pickle.dumps((job, scratch)), cancelled)
        except BaseException:
            process.end()
            raise
        timer = threading.Timer(_IDLE_SECONDS, self._retire, [process])
        timer.daemon = True
        with self._lock:
            self._idle[process] = timer
        timer.start()
        return outcome

    def close(self) -> None:
        """End the idle processes."""
        for process in list(self._idle):
            self._retire(process)

    def _take(self) -> "_Process":
        with self._lock:
            while self._idle:
                process, timer = self._idle.popitem()
                timer.cancel()
                if process.alive():
                    return process
                process.end()
        return _Process()

    def _retire(self, process: "_Process") -> None:
        with self._lock:
            if timer := self._idle.pop(process, None):
                timer.cancel()
                process.end()


class _Process:
    def __init__(self) -> None:
        self._popen = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
            start_new_session=True,  # Ctrl-C is for the batch, which then ends its workers
        )
        self._requests = cast(IO[bytes], self._popen.stdin)
        self._answers = _listen(cast(IO[bytes], self._popen.stdout), at_end=lambda: None)

    def ask(self, request: bytes, cancelled: Callable[[], bool]) -> bytes:
        with contextlib.suppress(OSError):  # it has died, as the end of its answers will show
            _send(self._requests, request)
        while not cancelled():
            with contextlib.suppress(Empty):
                if answer := self._answers.get(timeout=_POLL_SECONDS):
                    return answer
                raise WorkerError(f"the worker process {self._fate()}.")
        raise WorkerError("the job was cancelled.")

    def alive(self) -> bool:
        return self._popen.poll() is None

    def end(self) -> None:
        self._popen.kill()
        self._popen.wait()
        with contextlib.suppress(OSError):
            self._requests.close()

    def _fate(self) -> str:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._popen.wait(2)
        code = self._popen.returncode
        if code is None or code >= 0:
            return "stopped answering" if code is None else f"ended with exit code {code}"
        hint = ", as happens when memory runs out" * (code == -signal.SIGKILL)
        return f"was killed by signal {-code}{hint}"


def serve() -> None:
    """Do jobs until the parent closes the pipe or dies, be that in the middle of one."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = os.fdopen(os.dup(1), "wb")
    with contextlib.suppress(OSError):
        os.dup2(2, 1)  # what a library prints must not get among the answers
    requests = _listen(os.fdopen(os.dup(0), "rb"), at_end=lambda: os._exit(0))
    while request := requests.get():
        job, scratch = pickle.loads(request)
        outcome = pickle.dumps(pickle.loads(job).run(scratch))
        with contextlib.suppress(OSError):
            _send(answers, outcome)


def _send(stream: IO[bytes], message: bytes) -> None:
    stream.write(len(message).to_bytes(8))
    stream.write(message)
    stream.flush()


def _listen(stream: IO[bytes], at_end: Callable[[], None]) -> SimpleQueue[bytes]:
    """The messages in `stream` as they come, and then an empty one."""
    messages: SimpleQueue[bytes] = SimpleQueue()

    def pump() -> None:
        with stream, contextlib.suppress(OSError, MemoryError, OverflowError):
            while size := int.from_bytes(stream.read(8)):
                if len(message := stream.read(size)) == size:
                    messages.put(message)
        at_end()
        messages.put(b"")

    threading.Thread(target=pump, daemon=True).start()
    return messages
