"""A lock between processes, which the system frees when its holder dies."""

import errno
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_POLL_SECONDS = 0.1
_HELD = (errno.EAGAIN, errno.EACCES)  # as POSIX and Windows say it


@contextmanager
def file_lock(path: Path, *, wait: bool = False) -> Iterator[bool]:
    """Lock the file `path`, which is made if need be. Gives False if another holds the lock."""
    with path.open("ab") as file:
        # The system's own wait is deaf to Ctrl-C on Windows, and gives up there after 10 s.
        while not (ours := _try_lock(file.fileno())) and wait:
            time.sleep(_POLL_SECONDS)
        try:
            yield ours
        finally:
            if ours:
                with suppress(OSError):  # a forked process would keep the lock past the close
                    _set_lock(file.fileno(), locked=False)


def _try_lock(descriptor: int) -> bool:
    try:
        _set_lock(descriptor, locked=True)
    except OSError as error:
        return error.errno not in _HELD  # on a file system without locks, go on without one
    return True


def _set_lock(descriptor: int, *, locked: bool) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK if locked else msvcrt.LK_UNLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB if locked else fcntl.LOCK_UN)
