"""Reproduce the results and the times of Chen et al., Energies 12(8):1552, 2019.

Exits 1 if the three methods disagree, or if a figure differs from the paper's.
"""

import argparse
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array, eye_array

import pmuplace
from pmuplace.output.summary import choice_in_words

METHODS = ("hybrid", "exhaustive", "auto")
# PMUs, primary buses, uncertain buses and placements, as the paper's text gives them.
PUBLISHED = {
    "seven_bus": (2, 2, 0, 1),
    "ieee33": (11, 8, 6, 4),
    "ieee34": (12, 11, 2, 2),
    "ieee123": (45, 42, 7, 12),
}


def one_ilp(network: pmuplace.Network, pmu_loss: int) -> Callable[[], object]:
    """A call that finds one optimum, with count and SORI in one objective."""
    start, neighbour, _ = network.adjacency
    size = len(network.buses)
    a = csr_array((np.ones(len(neighbour)), neighbour, start), (size, size)) + eye_array(size)
    g = network.degree + 1
    return partial(
        milp,
        g.sum() + 1 - g,
        constraints=LinearConstraint(a, lb=1 + pmu_loss),
        integrality=np.ones(size),
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0},
    )


def seconds(work: Callable[[], object], repeats: int) -> float:
    """The least time of some runs."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def reproduce(name: str, pmu_loss: int, every_placement: bool) -> bool:
    """Print one study's results. True if they are as they should be."""
    best, *others = (pmuplace.solve(name, method=m, pmu_loss=pmu_loss) for m in METHODS)
    print(f"{name}, {'loss of one PMU' if pmu_loss else 'no PMU loss'}")
    print(f"  PMUs {best.pmus}, SORI {best.sori}, optimal placements {best.count}")
    for title in "primary", "uncertain", "trivial":
        buses = getattr(best, title)
        print(f"  {title} ({len(buses)}): {', '.join(buses) or 'none'}")
    for subnetwork in best.subnetworks:
        print(f"  subnetwork: {choice_in_words(subnetwork, whole=True)}")
    for placement in best if every_placement else ():
        print(f"  placement: {', '.join(placement)}")
    tests = {"the three methods agree": all(list(other) == list(best) for other in others)}
    if not pmu_loss:
        figures = best.pmus, len(best.primary), len(best.uncertain), best.count
        tests["as published"] = figures == PUBLISHED[name]
    print("  " + "; ".join(f"{test}: {'yes' if met else 'NO'}" for test, met in tests.items()))
    print()
    return all(tests.values())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="runs of each timing")
    parser.add_argument("--placements", action="store_true", help="list every placement")
    options = parser.parse_args()
    studies = [(name, pmu_loss) for pmu_loss in (0, 1) for name in PUBLISHED]
    met = [reproduce(name, pmu_loss, options.placements) for name, pmu_loss in studies]

    titles = "PMU loss", "one ILP", *METHODS, "hybrid/auto"
    print("Milliseconds, from a loaded network:")
    print(f"{'network':10}" + "".join(f"{title:>13}" for title in titles))
    for name, pmu_loss in studies:
        network = pmuplace.read(name)
        solves = [partial(pmuplace.solve, network, method=m, pmu_loss=pmu_loss) for m in METHODS]
        times = [seconds(work, options.repeats) for work in (one_ilp(network, pmu_loss), *solves)]
        cells = [1000 * taken for taken in times] + [times[1] / times[3]]
        print(f"{name:10}{pmu_loss:13}" + "".join(f"{cell:13.1f}" for cell in cells))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
