"""The command's two output streams, alike on every system."""

import errno
import io
import os
import sys


def prepare_streams() -> None:
    """Write UTF-8 to files and pipes, and never fail on a character that a terminal lacks.

    Windows would give a file its local code page, which cannot hold every bus name.
    """
    for name in "stdout", "stderr":
        stream = getattr(sys, name)
        if stream is None:  # it is closed, or this is pythonw.exe
            setattr(sys, name, open(os.devnull, "w", errors="replace"))  # noqa: PTH123, SIM115
        elif isinstance(stream, io.TextIOWrapper):
            is_settled = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=None if is_settled else "utf-8", errors="backslashreplace")


def is_closed_pipe(error: OSError) -> bool:
    """Whether the reader of our output has gone. Windows calls that an invalid argument."""
    if sys.platform == "win32" and error.errno == errno.EINVAL:
        return error.filename is None
    return isinstance(error, BrokenPipeError)
