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

TARGETS = {
    "case2383wp": 0.2,
    "case9241pegase": 0.2,
    "case13659pegase": 0.2,
    "case_ACTIVSg25k": 0.2,
    "case_ACTIVSg70k": 0.2,
    "case_ACTIVSg2000": 3,
}
RUNS = 5


def against_highs() -> None:
    header("grid", "PMU loss", "all optima (ms)", "HiGHS, one (ms)", "ratio", "target")
    for name, target in TARGETS.items():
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
                target,
            )


def against_the_paper() -> None:
    network = case("case300")
    auto = median(timed(partial(count_and_classes, network)) for _ in range(RUNS))
    hybrid = timed(partial(count_and_classes, network, method="hybrid"))
    header("grid", "auto (ms)", "hybrid (s)", "times faster", "target")
    row("case300", f"{1e3 * auto:.1f}", f"{hybrid:.1f}", f"{hybrid / auto:,.0f}", "1,000")


def whole_command() -> None:
    path, peaks = MATPOWER / "case_ACTIVSg70k.m", []

    def command() -> None:
        words = [sys.executable, "-m", "pmuplace", "solve", str(path)]
        _, status, usage = os.wait4(subprocess.Popen(words, stdout=subprocess.DEVNULL).pid, 0)
        assert status == 0
        peaks.append(usage.ru_maxrss / 1024)

    runs = [(timed(command), timed(partial(powerio.parse, path))) for _ in range(1 + RUNS)][1:]
    ours, theirs = map(median, zip(*runs, strict=True))
    header("grid", "command (s)", "powerio's parse (s)", "ratio", "target", "peak memory (MB)")
    row(
        path.stem,
        f"{ours:.2f}",
        f"{theirs:.2f}",
        f"{ours / theirs:.1f}",
        4,
        f"{max(peaks[1:]):.0f}",
    )


def zero_injection() -> None:
    header("grid with zero injection", "status", "PMUs", "SORI", "digits in the count", "seconds")
    for name in "case2383wp", "case9241pegase":
        network, found = case(name), []
        solve = partial(count_and_classes, network, zero_injection="auto", time_limit=600)
        seconds = timed(lambda found=found, solve=solve: found.append(solve()))
        best = found[0]
        digits = len(str(best.count_at_least))
        row(name, best.status, f"{best.pmus:,}", f"{best.sori:,}", digits, f"{seconds:.1f}")


if __name__ == "__main__":
    whole_command()  # first: a child's peak memory starts from its parent's
    against_highs()
    against_the_paper()
    zero_injection()
