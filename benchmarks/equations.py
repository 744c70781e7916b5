"""Everyday studies that have equations, warm, under a time limit.

    python benchmarks/equations.py [--limit 10] [GRID[:STUDY[:CHANNELS[:zero]]] ...]

The researcher's table has the IEEE cases with 1 to 4 channels, with and without zero injection. The
utility's has large grids with zero injection, observed from 200 kV up. A part of a name that is
left empty stands for all: `ieee57:loss:2:zero` is one cell, `:outage` a column of both tables.
"""

import argparse
import time
import warnings
from collections.abc import Iterator
from itertools import product
from typing import Any

from common import case, count_and_classes, header, row

import pmuplace
from pmuplace.base.compiler import load_compiled

IEEE = ("ieee14", "ieee24", "ieee30", "ieee39", "ieee57", "ieee118", "ieee300")
CHANNELS = ("1", "2", "3", "4")
EQUATIONS: dict[str, dict[str, Any]] = {"none": {}, "zero": {"zero_injection": "auto"}}
EVENTS: dict[str, dict[str, Any]] = {
    "plain": {},
    "loss": {"pmu_loss": 1},
    "outage": {"line_outage": True},
}
UTILITIES = ("case_ACTIVSg500", "case_ACTIVSg2000", "case2383wp")
PRICES = {"site": 120_000, "bus": 10_000, "channel": 500}
PLANS = EVENTS | {"priced": {"line_outage": True, "sites": "substations", "prices": PRICES}}


class Table:
    """Solves the cells that are wanted, and tallies how they end."""

    def __init__(self, wanted: list[str], limit: float) -> None:
        self._wanted, self._limit = [text.split(":") for text in wanted or [""]], limit
        self._ends: list[str] = []

    def wants(self, *name: str) -> bool:
        return any(
            all(part in ("", own) for part, own in zip(wanted, name, strict=False))
            for wanted in self._wanted
        )

    def cell(self, network: pmuplace.Network, study: dict[str, Any]) -> str:
        """The seconds to `complete`, or else what was reached."""
        start = time.perf_counter()
        best = count_and_classes(network, time_limit=self._limit, **study)
        self._ends.append(best.status)
        if best.status == "complete":
            return f"{time.perf_counter() - start:.1f}"
        if best.status == "optimal":
            return "optimal, no count"
        return f"{best.gap:.1%}" if best.gap else "0%, SORI open"

    def tally(self) -> None:
        complete, unproved = self._ends.count("complete"), self._ends.count("feasible")
        print(f"\n{complete} of {len(self._ends)} complete; optimum not proved in {unproved}.")


def researcher(table: Table) -> None:
    header("grid", "channels", *EVENTS, *(f"{event}, zero injection" for event in EVENTS))
    for name, channels in product(IEEE, CHANNELS):
        if any(cells := list(_researchers_row(table, name, channels))):
            row(name, channels, *cells)
    table.tally()


def _researchers_row(table: Table, name: str, channels: str) -> Iterator[str]:
    for equations, event in product(EQUATIONS, EVENTS):
        study = {"channels": int(channels), **EQUATIONS[equations], **EVENTS[event]}
        is_wanted = table.wants(name, event, channels, equations)
        yield table.cell(pmuplace.read(name), study) if is_wanted else ""


def utility(table: Table) -> None:
    header("grid", *PLANS)
    shared = {"observe": "kv>=200", "zero_injection": "auto"}
    for name in UTILITIES:
        if wanted := [plan for plan in PLANS if table.wants(name, plan, "all", "zero")]:
            network = case(name)
            row(
                name,
                *(table.cell(network, shared | PLANS[p]) if p in wanted else "" for p in PLANS),
            )
    table.tally()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cells", nargs="*")
    parser.add_argument("--limit", type=float, default=10)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)  # of the grids' own data
    load_compiled()
    researcher(Table(arguments.cells, arguments.limit))
    utility(Table(arguments.cells, arguments.limit))
