"""A utility's studies: all optima against HiGHS finding one. Medians of alternating runs.

HiGHS gets the textbook's rows, built here, and building them is not timed. Our time includes
finding the substations, matching the states and building the model.
"""

import random
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import highspy
import numpy as np
from common import case, connectivity, count_and_classes, header, row, timed
from scipy import sparse
from scipy.sparse.csgraph import connected_components

import pmuplace

FEEDER = Path(__file__).resolve().parents[2] / "shared/grids/opendss/8500-Node/Master.dss"
RUNS = 5


def one_optimum(rows: Any, gain: Any) -> tuple[float, int, int]:
    """Seconds, sites and SORI of one weighted ILP at gap 0, in which each row needs one site."""
    rows, size = sparse.csr_array(rows, dtype=float), len(gain)
    every = np.arange(size, dtype=np.int32)
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.addVars(size, np.zeros(size), np.ones(size))
    highs.changeColsCost(size, every, (gain.sum() + 1 - gain).astype(float))
    highs.changeColsIntegrality(size, every, np.ones(size, np.uint8))
    entries = rows.nnz, rows.indptr[:-1], rows.indices, rows.data
    highs.addRows(rows.shape[0], np.ones(rows.shape[0]), np.full(rows.shape[0], np.inf), *entries)
    seconds = timed(highs.run)
    chosen = np.round(highs.getSolution().col_value)
    return seconds, int(chosen.sum()), int(gain @ chosen)


def compare(title: str, network: pmuplace.Network, study: dict, rows: Any, gain: Any) -> None:
    best = count_and_classes(network, **study)
    assert one_optimum(rows, gain)[1:] == (best.pmus, best.sori)

    def ours() -> float:
        fresh = replace(network)  # without what the last run worked out, but as `read` leaves it
        _ = fresh.adjacency
        return timed(partial(count_and_classes, fresh, **study))

    runs = [(ours(), one_optimum(rows, gain)[0]) for _ in range(RUNS)]
    own, theirs = map(median, zip(*runs, strict=True))
    row(title, f"{best.pmus:,}", f"{1e3 * own:,.0f}", f"{1e3 * theirs:,.0f}", f"{own / theirs:.2f}")


def substations(name: str) -> None:
    network = case(name)
    size, ends = len(network.buses), network.branches.ends[network.branches.transformer]
    joined = sparse.coo_array((np.ones(len(ends)), tuple(ends.T)), (size, size))
    inside = sparse.csr_array((np.ones(size), (range(size), connected_components(joined)[1])))
    rows = (connectivity(network) @ inside) > 0
    compare(f"{name}, substations", network, {"sites": "substations"}, rows, rows.sum(axis=0))


def high_voltage(name: str) -> None:
    network = case(name)
    rows = connectivity(network)[network.kv >= 230]
    compare(f"{name}, 230 kV and up", network, {"observe": "kv>=230"}, rows, rows.sum(axis=0))


def switching_states(path: Path) -> None:
    """Each state closes a tie and opens a line of the loop that it makes, as operators do."""
    network, draw = pmuplace.read(path), random.Random(0)
    switches = network.records.filed.switches
    ties = [
        name for name, closed in zip(switches.names, switches.closed, strict=True) if not closed
    ]
    states: list[pmuplace.Network] = []
    while len(states) < 9:
        looped = pmuplace.read(network, close=[draw.choice(ties)])
        line = draw.choice([name for name in looped.branches.names if name.startswith("line")])
        state = pmuplace.read(looped, open=[line])
        if state.islands == network.islands and len(state.buses) >= len(looped.buses):
            states.append(state)
    size, blocks = len(network.buses), [connectivity(network)]
    for state in states:
        at = (np.ones(size), ([state.index(bus) for bus in network.buses], range(size)))
        blocks.append((connectivity(state) @ sparse.csr_array(at, (len(state.buses), size))) > 0)
    gain = blocks[0].sum(axis=0)
    compare(
        "8500-node feeder, ten states", network, {"states": states}, sparse.vstack(blocks), gain
    )


def channels(name: str) -> None:
    header("grid", "channels", "sites", "PMUs", "seconds")
    network = case(name)
    for limit in 1, 4:
        best = count_and_classes(network, channels=limit)
        seconds = timed(partial(count_and_classes, network, channels=limit))
        row(name, limit, f"{len(best.sites):,}", f"{best.pmus:,}", f"{seconds:.2f}")


if __name__ == "__main__":
    header("study", "sites bought", "all optima (ms)", "HiGHS, one (ms)", "ratio")
    substations("case9241pegase")
    substations("case_ACTIVSg70k")
    high_voltage("case_ACTIVSg70k")
    feeder = Path(sys.argv[1]) if len(sys.argv) > 1 else FEEDER
    if feeder.exists():
        switching_states(feeder)
    channels("case2383wp")
