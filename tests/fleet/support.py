"""Small fleets, an answer for each by brute force, and executors that tests can watch."""

import contextlib
import csv
import itertools
import os
import random
import subprocess
import sys
import time
from concurrent.futures import Executor, Future
from pathlib import Path

import psutil

FAULTS = Path(__file__).with_name("faults")
MASTER = "Clear\nNew Circuit.c bus1=a\nRedirect {lines}\n"
LINES = "New Line.ab bus1=a bus2=b\nNew Line.bc bus1=b bus2=c\n"


def write(path, text):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def tree(size, seed=0):
    draw = random.Random(seed)
    return [(draw.randint(max(1, bus - 3), bus - 1), bus) for bus in range(2, size + 1)]


def chain(size):
    return [(bus, bus + 1) for bus in range(1, size)]


def lattice(side):
    cells = list(itertools.product(range(side), repeat=2))
    steps = [(x, y, x + dx, y + dy) for x, y in cells for dx, dy in ((0, 1), (1, 0))]
    return [(f"n{x}_{y}", f"n{u}_{v}") for x, y, u, v in steps if max(u, v) < side]


def feeder(path, edges):
    return write(path, "from,to\n" + "".join(f"{a},{b}\n" for a, b in edges))


def pypsa_folder(folder):
    write(f"{folder}/buses.csv", "name,v_nom\na,110\nb,110\nc,110\n")
    write(f"{folder}/lines.csv", "name,bus0,bus1,x\nab,a,b,1\nbc,b,c,1\n")


def brute_force(edges, pmu_loss=0):
    """PMUs, SORI and the count in decimal."""
    near = {bus: {bus} for edge in edges for bus in edge}
    for a, b in edges:
        near[a].add(b)
        near[b].add(a)
    for size in range(1, len(near) + 1):
        soris = [
            sum(len(near[bus]) for bus in chosen)
            for chosen in itertools.combinations(near, size)
            if all(len(seen.intersection(chosen)) > pmu_loss for seen in near.values())
        ]
        if soris:
            return size, max(soris), str(soris.count(max(soris)))
    return None


def figures(row):
    return row.pmus, row.sori, row.count


def table(out="out"):
    with Path(out, "table.csv").open(newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def statuses(out="out"):
    rows = table(out) if Path(out, "table.csv").exists() else []
    return {Path(row["source"]).stem: row["status"] for row in rows}


@contextlib.contextmanager
def start(*arguments):
    """The command, in a process group of its own as a shell would run it."""
    with subprocess.Popen(
        [sys.executable, "-m", "pmuplace", "batch", "--out", "out", *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as command:
        try:
            yield command
        finally:
            command.kill()


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found


def slow_worker(signs):
    """The process that is stuck on slow.csv, once there is one."""
    sign = until(lambda: next(signs.glob("slow-*"), None))
    return psutil.Process(int(sign.name.removeprefix("slow-")))


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def fault_environment(signs):
    path = os.pathsep.join(filter(None, [str(FAULTS), os.environ.get("PYTHONPATH")]))
    return {"PYTHONPATH": path, "FAULT_SIGNS": str(signs)}


class Inline(Executor):
    """Runs each job as it is submitted, and counts them. `around` may wrap the call."""

    def __init__(self, around=lambda call: call()):
        self.submitted, self._around = 0, around

    def submit(self, function, *arguments):
        self.submitted += 1
        future = Future()
        try:
            future.set_result(self._around(lambda: function(*arguments)))
        except Exception as error:
            future.set_exception(error)
        return future
