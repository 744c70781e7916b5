"""Calling a function of this package in a new Python process."""

import os
import re
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

_PYTHON = re.compile(r"(platform-)?python[\d.]*[dtw]*(_d)?(\.exe)?", re.IGNORECASE)
# On Windows: a hidden console of its own, which neither Ctrl-C nor the closing of the user's
# window reaches. With no console at all, a venv's launcher would open a visible one.
_CREATE_NEW_PROCESS_GROUP, _CREATE_NO_WINDOW = 0x200, 0x8000000


def interpreter() -> str | None:
    """The Python that can import what this process does, or None if there is none.

    Where Python is embedded or frozen, `sys.executable` is empty or names the host program.
    """
    if getattr(sys, "frozen", False):
        return None
    if sys.platform == "win32":
        names = ["python.exe", "Scripts/python.exe"]
    else:
        names = [f"bin/python{sys.version_info.major}.{sys.version_info.minor}"]
    beside_library = [
        Path(prefix, name) for prefix in (sys.exec_prefix, sys.base_exec_prefix) for name in names
    ]
    for path in Path(sys.executable or ""), *beside_library:
        if _PYTHON.fullmatch(path.name) and os.access(path, os.X_OK):
            return str(path)
    return None


def start_child(
    function: Callable[..., object], *texts: str, **options: Any
) -> subprocess.Popen[bytes]:
    """Start a process that calls `function(*texts)`, with the `options` of `Popen`.

    Ctrl-C does not reach it, so its parent decides when it ends. May raise `OSError`.
    """
    if (python := interpreter()) is None:
        raise FileNotFoundError("this program has no Python interpreter to start")
    if sys.platform == "win32":
        options["creationflags"] = _CREATE_NEW_PROCESS_GROUP | _CREATE_NO_WINDOW
    else:
        options["start_new_session"] = True
    module, name = function.__module__, function.__name__
    code = (
        f"import sys; sys.path[:] = sys.argv[1:]; from {module} import {name}; {name}(*{texts!a})"
    )
    search_path = [str(Path(entry).absolute()) for entry in sys.path]
    return subprocess.Popen([python, "-c", code, *search_path], **options)
