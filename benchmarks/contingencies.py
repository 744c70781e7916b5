"""Line outages, zero injection and PMU loss on six large grids, warm, under a time limit.

    python benchmarks/contingencies.py [--limit 30] [GRID[:STUDY] ...]

With no grid named it runs the whole table, and then the line outages against HiGHS finding one
optimum. `case2383wp:both` is one cell, and `:zero` one column.
"""

import argparse
import time
import warnings
from functools import partial
from statistics import median
from typing import Any

from common import case, count_and_classes, header, one_optimum, outage_rows, row, timed

import pmuplace
from pmuplace.base.compiler import load_compiled

GRIDS = (
    "case2383wp",
    "case_ACTIVSg2000",
    "case9241pegase",
    "case_ACTIVSg10k",
    "case13659pegase",
    "case_ACTIVSg25k",
)
STUDIES: dict[str, dict[str, Any]] = {
    "outage": {"line_outage": True},
    "zero": {"zero_injection": "auto"},
    "both": {"line_outage": True, "zero_injection": "auto"},
    "loss": {"zero_injection": "auto", "pmu_loss": 1},
}
TITLES = ("line outage", "zero injection", "both", "zero injection, PMU loss")
AGAINST_HIGHS = ("case2383wp", "case9241pegase", "case_ACTIVSg10k", "case13659pegase")


def cell(network: pmuplace.Network, study: str, limit: float) -> str:
    """The seconds to `complete`, or else what was reached and when the search returned."""
    start = time.perf_counter()
    best = count_and_classes(network, time_limit=limit, **STUDIES[study])
    seconds = time.perf_counter() - start
    if best.status == "complete":
        return f"{seconds:.1f}"
    if best.status == "optimal":
        return f"optimal, no count ({seconds:.0f} s)"
    return f"{best.pmus:,} / {best.bound:,} ({best.gap:.1%}, {seconds:.0f} s)"


def table(cells: list[str], limit: float) -> None:
    wanted = [text.partition(":")[::2] for text in cells or GRIDS]
    header("grid", *TITLES)
    for name in dict.fromkeys([*GRIDS, *(grid for grid, _ in wanted if grid)]):
        chosen = {study for grid, study in wanted if grid in (name, "")}
        if chosen:
            network = case(name)
            row(name, *(cell(network, s, limit) if chosen & {s, ""} else "" for s in STUDIES))


def against_highs() -> None:
    header("grid, line outage", "all optima (s)", "HiGHS, one (s)", "ratio")
    for name in AGAINST_HIGHS:
        network = case(name)
        solve = partial(count_and_classes, network, line_outage=True)
        baseline = partial(one_optimum, network, outage_rows(network))
        best = solve()
        runs = [(timed(solve), baseline()) for _ in range(3)]
        assert all(found[1:] == (best.pmus, best.sori) for _, found in runs)
        ours, theirs = median(run[0] for run in runs), median(run[1][0] for run in runs)
        row(name, f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cells", nargs="*")
    parser.add_argument("--limit", type=float, default=30)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)  # of the grids' own data
    load_compiled()
    table(arguments.cells, arguments.limit)
    if not arguments.cells:
        against_highs()
