"""Troubles for workers, set off by the name of the file that they read.

Python imports this at its start when the folder is on PYTHONPATH.
"""

import os
import signal
import sys
import time
from pathlib import Path


def on_open(event, arguments):
    if event != "open" or not isinstance(arguments[0], str | Path) or arguments[1] != "r":
        return
    path, signs = Path(arguments[0]), Path(os.environ["FAULT_SIGNS"])
    if (hidden := os.environ.get("FAULT_HIDDEN")) and path.resolve().is_relative_to(hidden):
        raise FileNotFoundError(2, "No such file or directory", str(path))
    if path.suffix != ".csv":
        return
    if path.stem == "deadly" or (path.stem == "unlucky" and not (signs / "struck").exists()):
        (signs / ("struck" if path.stem == "unlucky" else f"died-{os.getpid()}")).touch()
        os.kill(os.getpid(), signal.SIGKILL)
    if path.stem == "slow":
        (signs / f"slow-{os.getpid()}").touch()
        deadline = time.monotonic() + 60
        while not (signs / "go").exists() and time.monotonic() < deadline:
            time.sleep(0.02)
    if path.stem == "noisy":
        os.write(1, b"a library says hello\n")
        # On Windows, SciPy cannot load while a pipe on standard input is being read.
        assert os.path.samestat(os.fstat(0), Path(os.devnull).stat())


if "pmuplace.fleet.worker_process" in " ".join(sys.orig_argv):
    sys.addaudithook(on_open)
