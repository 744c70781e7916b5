"""`explain` on every site of a plan, against HiGHS solving the same re-solves one by one.

HiGHS gets a sample of the sites, each forbidden in turn in the textbook's model, and building the
model is not timed. It finds just some best plan, while ours is also the nearest. Times are those of
the processor.
"""

import random
import time
from statistics import median
from typing import Any

import highspy
import numpy as np
from common import case, connectivity, header, row, weights

import pmuplace

SAMPLE, RUNS = 20, 3
UTILITY = {
    "sites": "substations",
    "observe": "area=5 & kv>=230",
    "candidates": "area=5 & kv>=230",
    "redundant": "area=5 & plant_mw>=1000",
    "line_outage": True,
    "prices": {"site": 120_000, "bus": 10_000, "channel": 500},
}


def without_bus(matrix: Any, bus: int) -> tuple[float, int, int]:
    """Seconds, PMUs and SORI of one weighted ILP at gap 0, with no PMU at a bus."""
    size = matrix.shape[0]
    every = np.arange(size, dtype=np.int32)
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.addVars(size, np.zeros(size), (every != bus).astype(float))
    highs.changeColsCost(size, every, weights(matrix).astype(float))
    highs.changeColsIntegrality(size, every, np.ones(size, np.uint8))
    entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    highs.addRows(size, np.ones(size), np.full(size, np.inf), *entries)
    start = time.process_time()
    highs.run()
    seconds, chosen = time.process_time() - start, np.round(highs.getSolution().col_value)
    return seconds, int(chosen.sum()), int((matrix @ chosen).sum())


def explained(best: pmuplace.Placements) -> tuple[float, pmuplace.Explanation]:
    start = time.process_time()
    explanation = pmuplace.explain(best)
    assert explanation.exact
    return time.process_time() - start, explanation


def against_highs(name: str) -> None:
    network = case(name)
    best, matrix = pmuplace.solve(network), connectivity(network)
    _, explanation = explained(best)  # which also loads the compiled code
    theirs = []
    for entry in random.Random(0).sample(explanation.sites, SAMPLE):
        seconds, pmus, sori = without_bus(matrix, network.index(entry.site))
        assert (entry.extra_cost, entry.missing_sori) == (pmus - best.pmus, best.sori - sori)
        theirs.append(seconds)
    own, every = median(explained(best)[0] for _ in range(RUNS)), np.mean(theirs) * best.pmus
    row(name, f"{best.pmus:,}", f"{own:.2f}", f"{every:,.0f}", f"{own / every:.4f}")


def study(title: str, name: str, **keywords: Any) -> None:
    network = case(name)
    start = time.process_time()
    best = pmuplace.solve(network, **keywords)
    solving = time.process_time() - start
    seconds, explanation = explained(best)
    sizes = len(explanation.sites), len(explanation.rules)
    row(f"{name}, {title}", *(f"{size:,}" for size in sizes), f"{solving:.2f}", f"{seconds:.2f}")


if __name__ == "__main__":
    header("grid", "sites", "explain (s)", "HiGHS, each site (s)", "ratio")
    for grid in "case2383wp", "case9241pegase":
        against_highs(grid)
    header("study", "sites", "rules", "solve (s)", "explain (s)")
    study("one area's plan", "case_ACTIVSg2000", **UTILITY)
    study("line outages", "case2383wp", line_outage=True)
    study("zero injection", "case300", zero_injection="auto")
    study("zero injection", "case2383wp", zero_injection="auto")
