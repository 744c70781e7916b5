"""The first `pmuplace solve` on a new install, against a later one with the cache filled."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from common import MATPOWER, header, row, timed

from pmuplace.base.file_lock import file_lock

CASES = (
    "case300",
    "case_ACTIVSg2000",
    "case2383wp",
    "case9241pegase",
    "case_ACTIVSg70k",
    "case_SyntheticUSA",
)


def command(name: str, cache: str) -> float:
    words = [sys.executable, "-m", "pmuplace", "solve", MATPOWER / f"{name}.m"]
    env = os.environ | {"NUMBA_CACHE_DIR": cache}
    return timed(lambda: subprocess.run(words, env=env, check=True, capture_output=True))


def wait_for_the_compiler(cache: str) -> None:
    time.sleep(2)
    for lock in Path(cache).rglob("lock"):
        with file_lock(lock, wait=True):
            pass


if __name__ == "__main__":
    header("grid", "first (s)", "later (s)", "ratio")
    for name in sys.argv[1:] or CASES:
        with tempfile.TemporaryDirectory() as cache:
            first = command(name, cache)
            wait_for_the_compiler(cache)
            later = median(command(name, cache) for _ in range(3))
        row(name, f"{first:.2f}", f"{later:.2f}", f"{first / later:.2f}")
