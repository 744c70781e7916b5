"""Radial feeders of 100,000 and 1,000,000 buses, each solved in a process of its own.

Time is that of `solve`, to the count and classes. Memory is the whole process's peak, less what
it held before the network was made.
"""

import multiprocessing
import resource
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from common import count_and_classes, header, row, timed

import pmuplace
from pmuplace.base.compiler import load_compiled

SIZES = (100_000, 1_000_000)


def feeder(shape: str, size: int) -> pmuplace.Network:
    bus, random = np.arange(1, size), np.random.default_rng(0)
    parent = {
        "path": bus - 1,
        "star": 0 * bus,
        "random tree": random.integers(0, bus),
        # Long runs of line, with a lateral now and then.
        "feeder": np.maximum(
            0, bus - np.where(random.random(size - 1) < 0.8, 1, random.integers(1, 200, size - 1))
        ),
    }[shape]
    return pmuplace.Network.from_edges(zip(parent.tolist(), bus.tolist(), strict=True))


def measure(shape: str, size: int, pmu_loss: int) -> tuple[float, float, float]:
    """Seconds, megabytes added, and megabytes in all."""
    load_compiled()
    count_and_classes(feeder(shape, 2000))
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    network = feeder(shape, size)
    seconds = min(timed(lambda: count_and_classes(network, pmu_loss=pmu_loss)) for _ in range(2))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return seconds, peak - before, peak


if __name__ == "__main__":
    header(
        "shape",
        "PMU loss",
        "100,000 (s)",
        "1,000,000 (s)",
        "time ratio",
        "memory ratio",
        "peak (MB)",
    )
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        for shape in "path", "star", "random tree", "feeder":
            for loss in 0, 1:
                small, large = (pool.submit(measure, shape, size, loss).result() for size in SIZES)
                ratios = (f"{large[k] / small[k]:.1f}" for k in (0, 1))
                row(shape, loss, f"{small[0]:.3f}", f"{large[0]:.2f}", *ratios, f"{large[2]:,.0f}")
