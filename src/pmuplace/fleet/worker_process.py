"""The inside of a worker process, and the messages that pass between it and its parent."""

import contextlib
import logging
import os
import pickle
import signal
import threading
import time
from collections.abc import Iterator
from enum import IntEnum
from typing import IO

GREETING = b"pmuplace worker\n"  # whatever comes before it was printed while Python started
_HEARTBEAT_SECONDS = 0.25


class Kind(IntEnum):
    JOB = 1
    OUTCOME = 2
    WARNING = 3
    HEARTBEAT = 4


def send(stream: IO[bytes], kind: Kind, content: bytes = b"") -> None:
    stream.write(kind.to_bytes(1) + len(content).to_bytes(8))
    stream.write(content)
    stream.flush()


def receive(stream: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    """The kind and content of each whole message, until the other side is gone."""
    with contextlib.suppress(OSError, MemoryError, OverflowError):
        while len(header := stream.read(9)) == 9:
            size = int.from_bytes(header[1:])
            if len(content := stream.read(size)) == size:
                yield header[0], content


def serve() -> None:
    """Do jobs until the parent closes the pipe or dies, be that in the middle of one.

    On Windows, a library such as SciPy cannot load while a thread waits for standard input
    (numpy#24290). So the pipe is taken off standard input, and is read only between jobs.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    jobs, parent = os.fdopen(os.dup(0), "rb"), _Parent(os.fdopen(os.dup(1), "wb"))
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    try:
        os.dup2(2, 1)  # what a library prints must not get among the messages
    except OSError:
        os.dup2(nowhere, 1)
    logging.getLogger("pmuplace").addHandler(parent)
    threading.Thread(target=parent.watch, daemon=True).start()
    for _, request in receive(jobs):
        job, scratch = pickle.loads(request)
        parent.tell(Kind.OUTCOME, pickle.dumps(pickle.loads(job).run(scratch)))
    os._exit(0)  # a solver that ignored its stop would hold up the exit


class _Parent(logging.Handler):
    """The pipe to the parent, which also takes the log. Once it breaks, this process ends."""

    def __init__(self, pipe: IO[bytes]) -> None:
        super().__init__()
        self._pipe, self._writing = pipe, threading.Lock()
        pipe.write(GREETING)

    def tell(self, kind: Kind, content: bytes = b"") -> None:
        try:
            with self._writing:
                send(self._pipe, kind, content)
        except OSError:
            os._exit(0)

    def emit(self, record: logging.LogRecord) -> None:
        self.tell(Kind.WARNING, record.getMessage().encode(errors="backslashreplace"))

    def watch(self) -> None:
        """Notice the parent's death by writing to it, which needs no read that blocks."""
        while True:
            self.tell(Kind.HEARTBEAT)
            time.sleep(_HEARTBEAT_SECONDS)
