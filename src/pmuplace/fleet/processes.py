"""Worker processes that each take one job at a time, so that a death has one known victim.

`ProcessPoolExecutor` fails every job when one process dies, cannot stop a job that has begun, and
either forks a process that may have threads or runs the user's script again in each worker.
"""

import contextlib
import logging
import os
import pickle
import subprocess
import threading
from collections.abc import Callable
from queue import Empty, SimpleQueue
from typing import IO, cast

from pmuplace.base.child_process import start_child
from pmuplace.fleet.job import WorkerError
from pmuplace.fleet.worker_process import GREETING, Kind, receive, send, serve

_IDLE_SECONDS = 5.0
_POLL_SECONDS = 0.1
_SIGKILL = 9  # which Windows does not name
_WINDOWS_CRASHES = 0xC0000000  # exit codes from here up
_log = logging.getLogger("pmuplace")


class Processes:
    """Starts a process for each caller that finds none idle, and ends those that stay idle."""

    def __init__(self) -> None:
        self._idle: dict[_Process, threading.Timer] = {}
        self._lock = threading.Lock()
        self._warned: set[str] = set()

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
        return _Process(self._warn_once)

    def _warn_once(self, warning: str) -> None:
        """What one worker has to say of this machine, they all have."""
        with self._lock:
            is_new = warning not in self._warned
            self._warned.add(warning)
        if is_new:
            _log.warning("%s", warning)

    def _retire(self, process: "_Process") -> None:
        with self._lock:
            if timer := self._idle.pop(process, None):
                timer.cancel()
                process.end()


class _Process:
    def __init__(self, warn: Callable[[str], None]) -> None:
        self._popen = start_child(
            serve,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
        )
        self._requests = cast(IO[bytes], self._popen.stdin)
        self._outcomes: SimpleQueue[bytes | None] = SimpleQueue()  # None once it has ended
        threading.Thread(target=self._listen, args=[warn], daemon=True).start()

    def ask(self, request: bytes, cancelled: Callable[[], bool]) -> bytes:
        with contextlib.suppress(OSError):  # it has died, as the end of its messages will show
            send(self._requests, Kind.JOB, request)
        while not cancelled():
            with contextlib.suppress(Empty):
                if outcome := self._outcomes.get(timeout=_POLL_SECONDS):
                    return outcome
                raise WorkerError(f"the worker process {self._fate()}.")
        raise WorkerError("the job was cancelled.")

    def alive(self) -> bool:
        return self._popen.poll() is None

    def end(self) -> None:
        self._popen.kill()
        self._popen.wait()
        with contextlib.suppress(OSError):
            self._requests.close()

    def _listen(self, warn: Callable[[str], None]) -> None:
        with cast(IO[bytes], self._popen.stdout) as messages, contextlib.suppress(OSError):
            while (line := messages.readline()) and not line.endswith(GREETING):
                pass
            for kind, content in receive(messages):
                if kind == Kind.OUTCOME:
                    self._outcomes.put(content)
                elif kind == Kind.WARNING:
                    warn(content.decode())
        self._outcomes.put(None)

    def _fate(self) -> str:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._popen.wait(2)
        code = self._popen.returncode
        if code is None:
            return "stopped answering"
        if code >= _WINDOWS_CRASHES:
            return f"crashed with status 0x{code:X}"
        if code >= 0:
            return f"ended with exit code {code}"
        hint = ", as happens when memory runs out" if code == -_SIGKILL else ""
        return f"was killed by signal {-code}{hint}"
