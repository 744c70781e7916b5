"""The curve of `coverage` for three studies, under a time limit (20 s, or the argument)."""

import sys
import time
from typing import Any

from common import case, header, row

import pmuplace
from pmuplace.base.compiler import load_compiled

STUDIES: list[tuple[str, int, str, dict[str, Any]]] = [
    ("case2383wp", 100, "plain", {}),
    ("case300", 40, "zero injection", {"zero_injection": "auto"}),
    (
        "case_ACTIVSg2000",
        30,
        "substations, 230 kV and up, line outage",
        {"sites": "substations", "observe": "kv>=230", "line_outage": True},
    ),
]

if __name__ == "__main__":
    limit = float(sys.argv[1]) if len(sys.argv) > 1 else 20
    load_compiled()
    header("grid", "study", "budget", "observed", "points proved", "seconds")
    for name, budget, title, study in STUDIES:
        network, start = case(name), time.perf_counter()
        found = pmuplace.coverage(network, budget, time_limit=limit, **study)
        seconds = time.perf_counter() - start
        proved = sum(point.exact for point in found.curve)
        row(name, title, budget, found.observed, f"{proved} of {budget}", f"{seconds:.1f}")
