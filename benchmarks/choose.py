"""Choosing against solving, in one warm process. Reading the grid is not timed."""

import random
import tempfile
import time
from decimal import Decimal
from functools import partial
from pathlib import Path

from common import case, count_and_classes, header, row, timed

import pmuplace
from pmuplace.study.files import values_from

RUNS = 5


def prefer(name: str) -> None:
    """A weight on every bus. The target is at most 1 times the solve."""
    network, draw = case(name), random.Random(0)
    count_and_classes(network)
    solve = min(timed(partial(count_and_classes, network)) for _ in range(RUNS))
    kinds = {
        "decimals, as from a file": lambda: Decimal(draw.randrange(10_000)) / 100,
        "whole numbers": lambda: draw.randrange(100),
        "floats": draw.random,
    }
    header(f"--prefer on {name}", "choose (s)", "solve (s)", "ratio (target 1)")
    for kind, weight in kinds.items():
        weights = {bus: weight() for bus in network.buses}
        runs = (partial(pmuplace.choose, pmuplace.solve(network), weights) for _ in range(RUNS))
        seconds = min(map(timed, runs))
        row(kind, f"{seconds:.3f}", f"{solve:.3f}", f"{seconds / solve:.2f}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "weights.csv")
        path.write_text("".join(f"{bus},{draw.random():.3f}\n" for bus in network.buses))
        seconds = timed(lambda: values_from(network, path, "weight"))
    print(f"\nReading a table of {len(network.buses):,} weights takes {seconds:.2f} s more.")


def others(name: str) -> None:
    """The target for variance is a minute."""
    best = pmuplace.solve(case(name))
    pmuplace.choose(pmuplace.solve("ieee33"), "variance")
    quarter = best.pmus // 4
    header(name, "seconds", "result")
    for title, work in {
        "--by variance (target 60 s)": partial(pmuplace.choose, best, "variance"),
        "--by robustness": partial(pmuplace.choose, best, "robustness"),
        "rollout in four equal stages": partial(pmuplace.rollout, best, [quarter] * 3),
    }.items():
        start = time.perf_counter()
        exact = work().exact
        row(title, f"{time.perf_counter() - start:.1f}", "exact" if exact else "best found")


def under_rules(name: str) -> None:
    """Rollouts and budgets where a bus needs several PMUs. Each may take a minute."""
    header(f"{name}: four equal stages, and a budget of half", "rollout (s)", "budget (s)")
    for study in {"pmu_loss": 1}, {"line_outage": True}, {"pmu_loss": 1, "zero_injection": "auto"}:
        best, cells = pmuplace.solve(case(name), **study), []
        for plan, size in (
            (pmuplace.rollout, [best.pmus // 4] * 3),
            (pmuplace.coverage, best.pmus // 2),
        ):
            start = time.perf_counter()
            exact = plan(best, size, time_limit=60).exact
            cells.append(f"{time.perf_counter() - start:.1f}{'' if exact else ', best found'}")
        row(", ".join(study), *cells)


if __name__ == "__main__":
    prefer("case_ACTIVSg70k")
    others("case2383wp")
    under_rules("case118")
