"""The standard studies of the built-in IEEE cases: the table of docs/cases.md."""

import warnings
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import pmuplace

CASES = [f"ieee{size}" for size in (14, 24, 30, 33, 39, 57, 69, 118, 300)]
ZERO = {"zero_injection": "auto"}
STUDIES: dict[str, dict[str, Any]] = {
    "plain": {},
    "PMU loss": {"pmu_loss": 1},
    "line outage": {"line_outage": True},
    "ZI": ZERO,
    "ZI, sequential": ZERO | {"zib_model": "sequential"},
    "ZI, PMU loss": ZERO | {"pmu_loss": 1},
    "ZI, line outage": ZERO | {"line_outage": True},
    "substations": {"sites": "substations"},
}


def cell(best: pmuplace.Placements) -> str:
    assert best.count is not None
    count = (
        f"{best.count:,}" if best.count < 10**6 else f"{Decimal(best.count):.1e}".replace("+", "")
    )
    return f"**{best.pmus}** / {best.sori} / {count}"


def table() -> Iterator[str]:
    rows = [["case", "ZI buses", *STUDIES], ["---"] * (2 + len(STUDIES))]
    for name in CASES:
        network = pmuplace.read(name)
        cells = [cell(pmuplace.solve(network, **study)) for study in STUDIES.values()]
        rows.append([f"`{name}`", str((~network.injection).sum()), *cells])
    return (f"| {' | '.join(row)} |" for row in rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # that each bus of a feeder is a substation of its own
    print(*table(), sep="\n")
