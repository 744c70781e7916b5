"""A fleet of generated feeders: a serial loop against `pmuplace.batch`, and the second run.

    python benchmarks/fleet.py [--feeders 1000] [--workers N]

Every way reads each file, solves it and saves the result. The cluster is on loopback, and is up
before its clock starts, as an existing one would be; local processes start on the clock. Workers
switch to the compiled engine after a while, so the serial loop is timed with that as well.
"""

import argparse
import logging
import random
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from distributed import Client, LocalCluster

import pmuplace
from pmuplace.base.compiler import load_compiled
from pmuplace.fleet.workers import cores


def write_feeder(path: Path, draw: random.Random) -> None:
    """A radial feeder of 50 to 1,000 buses: runs of line, with a lateral every five or so."""
    buses = range(2, round(50 * 20 ** draw.random()) + 1)
    lines = ((draw.randrange(1, bus) if draw.random() < 0.2 else bus - 1, bus) for bus in buses)
    path.write_text("from,to\n" + "".join(f"{near},{far}\n" for near, far in lines))


def serial(fleet: Path, out: Path) -> list[tuple[int, int, str]]:
    out.mkdir()
    answers = []
    for path in sorted(fleet.iterdir()):
        best = pmuplace.solve(path)
        best.save(out / f"{path.stem}.json")
        answers.append((best.pmus, best.sori, str(best.count)))
    return answers


def loopback_cluster(workers: int, scratch: Path) -> LocalCluster:
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(scratch),
        silence_logs=logging.ERROR,
    )


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def compare(fleet: Path, scratch: Path, workers: int) -> None:
    start = time.perf_counter()
    expected = serial(fleet, scratch / "serial")
    base = time.perf_counter() - start
    print(f"{'':<26}{'solved':>7}{'seconds':>9}{'of serial':>11}{'client MB':>11}")

    def show(name: str, solved: int, seconds: float) -> None:
        print(
            f"{name:<26}{solved:>7}{seconds:>9.2f}{seconds / base:>11.3f}{peak_megabytes():>11.0f}"
        )

    def timed(name: str, out: str, **where: object) -> None:
        start = time.perf_counter()
        rows = pmuplace.batch(fleet, scratch / out, **where)
        show(name, sum(not row.reused for row in rows), time.perf_counter() - start)
        if [(row.pmus, row.sori, row.count) for row in rows] != expected:
            raise SystemExit(f"{name}: the answers differ from those of the serial loop.")

    show("serial loop", len(expected), base)
    timed("local processes", "local", jobs=workers)
    timed("again, nothing changed", "local", jobs=workers)
    for path in sorted(fleet.iterdir())[::100]:
        path.write_text(path.read_text() + "\n")
    timed("again, 1 in 100 changed", "local", jobs=workers)
    with loopback_cluster(workers, scratch) as cluster, Client(cluster) as client:
        timed("Dask on loopback", "dask", executor=client.get_executor())
    start = time.perf_counter()
    load_compiled()
    show("serial loop, compiled", len(serial(fleet, scratch / "warm")), time.perf_counter() - start)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--feeders", type=int, default=1000)
    parser.add_argument("--workers", type=int, default=cores())
    options, draw = parser.parse_args(), random.Random(0)
    # A new install compiles the engine once. That is kept off the clock, and out of this process.
    warm = "from pmuplace.base.compiler import load_compiled; load_compiled()"
    subprocess.run([sys.executable, "-c", warm], check=True)
    with tempfile.TemporaryDirectory() as scratch:
        fleet = Path(scratch, "fleet")
        fleet.mkdir()
        for number in range(options.feeders):
            write_feeder(fleet / f"feeder{number:06}.csv", draw)
        print(f"{options.feeders:,} feeders, {options.workers} workers, {cores()} cores")
        compare(fleet, Path(scratch), options.workers)


if __name__ == "__main__":
    main()
