"""Feeders by phase: all optima against HiGHS finding one, and a feeder of ten times the size.

HiGHS gets a row for each phase voltage, built here. Building the rows is not timed, but ours is.
"""

import multiprocessing
import sys
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from common import count_and_classes, header, row, timed
from planning import FEEDER, RUNS, compare
from scipy import sparse

import pmuplace
from pmuplace.base.compiler import load_compiled

SIZES = (5_000, 50_000, 500_000)
BITS = 1 << np.arange(5)
THREE_PHASES = 7


def phase_rows(network: pmuplace.Network) -> Any:
    """For each phase voltage, the buses from which a PMU observes it."""
    ends, size = network.branches.ends, len(network.buses)
    branch, end, phase = np.nonzero(network.branches.phases[:, :, None] & BITS)
    voltage = np.unique(ends[branch, end] * len(BITS) + phase, return_inverse=True)[1]
    sites = np.concatenate([ends[branch, end], ends[branch, 1 - end]])
    rows = sparse.coo_array((np.ones(len(sites)), (np.tile(voltage, 2), sites)))
    return (rows.tocsr() > 0)[:, :size]


def generated(size: int) -> pmuplace.Network:
    """Long runs of line with a lateral now and then, which keeps one phase of its trunk."""
    random, edges, phases = np.random.default_rng(0), [], [THREE_PHASES]
    for bus in range(1, size):
        is_lateral = random.random() < 0.2
        trunk = np.flatnonzero(np.array(phases[-200:]) == THREE_PHASES) if is_lateral else []
        parent = max(0, bus - 200) + int(random.choice(trunk)) if len(trunk) else bus - 1
        keeps_all = not len(trunk) or random.random() < 0.3
        phases.append(phases[parent] if keeps_all else int(random.choice(BITS[:3])))
        edges.append((parent, bus))
    network = pmuplace.Network.from_edges(edges)
    masks = np.array(phases)[network.branches.ends.max(axis=1)]
    return replace(network, branches=network.branches._replace(phases=np.c_[masks, masks]))


def measure(size: int) -> tuple[int, float, float]:
    """PMUs, seconds, and the most megabytes that the solve holds at once."""
    load_compiled()
    network = generated(size)
    pmus = count_and_classes(network, phases=True).pmus
    seconds = median(
        timed(lambda: count_and_classes(replace(network), phases=True)) for _ in range(RUNS)
    )
    tracemalloc.start()
    count_and_classes(replace(network), phases=True)
    return pmus, seconds, tracemalloc.get_traced_memory()[1] / 2**20


if __name__ == "__main__":
    load_compiled()
    if (path := Path(sys.argv[1]) if sys.argv[1:] else FEEDER).exists():
        header("study", "PMUs", "all optima (ms)", "HiGHS, one (ms)", "ratio")
        feeder = pmuplace.read(path)
        rows = phase_rows(feeder)
        compare("8500-node feeder, by phase", feeder, {"phases": True}, rows, rows.sum(axis=0))
    else:
        print("Give the path of the 8500-node feeder's Master.dss to compare with HiGHS.")
    header("generated buses", "PMUs", "seconds", "MB", "time ratio", "memory ratio")
    spawn, before = multiprocessing.get_context("spawn"), None
    with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool:
        for size in SIZES:
            pmus, *now = pool.submit(measure, size).result()
            ratios = [f"{now[at] / before[at]:.1f}" if before else "" for at in (0, 1)]
            row(f"{size:,}", f"{pmus:,}", f"{now[0]:.3f}", f"{now[1]:.1f}", *ratios)
            before = now
