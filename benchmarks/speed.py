"""All optima against HiGHS finding one, the paper's method, and the whole command against parsing.

Each figure is the median of runs that alternate with their baseline's, after a warm-up.
"""

import os
import subprocess
import sys
from functools import partial
from statistics import median

import powerio
from common import MATPOWER, case, count_and_classes, header, loss_rows, one_optimum, row, timed

from pmuplace.base.compiler import load_compiled

GRIDS = (
    "case2383wp",
    "case9241pegase",
    "case13659pegase",
    "case_ACTIVSg25k",
    "case_ACTIVSg70k",
    "case_ACTIVSg2000",
)
RUNS = 5
FILL_THE_CACHE = "from pmuplace.base.compiler import load_compiled; load_compiled()"


def against_highs() -> None:
    header("grid", "PMU loss", "all optima (ms)", "HiGHS, one (ms)", "ratio")
    for name in GRIDS:
        network = case(name)
        for loss in 0, 1:
            best, rows = count_and_classes(network, pmu_loss=loss), loss_rows(network, loss)
            assert one_optimum(network, rows)[1:] == (best.pmus, best.sori)
            solve = partial(count_and_classes, network, pmu_loss=loss)
            runs = [(timed(solve), one_optimum(network, rows)[0]) for _ in range(RUNS)]
            ours, theirs = map(median, zip(*runs, strict=True))
            row(
                name,
                loss,
                f"{1e3 * ours:,.1f}",
                f"{1e3 * theirs:,.0f}",
                f"{ours / theirs:.3f}",
            )


def against_the_paper() -> None:
    network = case("case300")
    auto = median(timed(partial(count_and_classes, network)) for _ in range(RUNS))
    hybrid = timed(partial(count_and_classes, network, method="hybrid"))
    header("grid", "auto (ms)", "hybrid (s)", "times faster")
    row("case300", f"{1e3 * auto:.1f}", f"{hybrid:.1f}", f"{hybrid / auto:,.0f}")


def whole_command() -> None:
    path, peaks = MATPOWER / "case_ACTIVSg70k.m", []

    def command() -> None:
        words = [sys.executable, "-m", "pmuplace", "solve", str(path)]
        _, status, usage = os.wait4(subprocess.Popen(words, stdout=subprocess.DEVNULL).pid, 0)
        assert status == 0
        peaks.append(usage.ru_maxrss / 1024)

    runs = [(timed(command), timed(partial(powerio.parse, path))) for _ in range(1 + RUNS)][1:]
    ours, theirs = map(median, zip(*runs, strict=True))
    header("grid", "command (s)", "powerio's parse (s)", "ratio", "peak memory (MB)")
    row(
        path.stem,
        f"{ours:.2f}",
        f"{theirs:.2f}",
        f"{ours / theirs:.1f}",
        f"{max(peaks[1:]):.0f}",
    )


if __name__ == "__main__":
    subprocess.run([sys.executable, "-c", FILL_THE_CACHE], check=True)
    whole_command()  # first: a child's peak memory starts from its parent's
    load_compiled()
    against_highs()
    against_the_paper()
