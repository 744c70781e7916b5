"""The tables of a result: its buses, its placements, and what a placement measures.

Each row of a table about the optimal placements carries the result's status, so that no copy of
it passes for complete when it is not.
"""

import math
from collections import Counter, defaultdict
from itertools import islice

import numpy as np

from pmuplace.base.arrays import Ints
from pmuplace.base.wording import brief
from pmuplace.covering.diagram import BOTH, NOTHING, PICK, Diagram
from pmuplace.errors import InputError
from pmuplace.network import Network
from pmuplace.output.spreadsheet import Cell, Table
from pmuplace.results.result import Result
from pmuplace.study.keywords import whole_number
from pmuplace.study.phasors import VOLTAGE, node_name, phasors

_MOST_CELLS = 2 * 10**7


def bus_table(best: Result) -> Table:
    """Each bus's class, share, subnetwork and range of BOI."""
    if not best:
        raise InputError("there is no placement here, so the buses have no class.")
    network, family = best.network, best._family
    classes = ("primary", "uncertain", "trivial", "undecided")
    class_of = {bus: name for name in classes for bus in getattr(best, name)}
    fewest, most = (bound.tolist() for bound in _boi_range(best))
    unproved = _observers(network, best._unfinished.astype(np.int64)).tolist()
    rows: list[tuple[Cell, ...]] = []
    for j, bus in enumerate(network.buses):
        share, place = best.share(bus), family.choice_of.get(j)
        rows.append(
            (
                bus,
                class_of[bus],
                None if math.isnan(share) else share,
                None if place is None else place + 1,
                *((None, None) if unproved[j] else (fewest[j], most[j])),
                str(best.status),
            )
        )
    columns = ("bus", "class", "share", "subnetwork", "boi_min", "boi_max", "status")
    return Table("buses", columns, rows)


def placement_table(best: Result, limit: int | None, sample: int | None, seed: int | None) -> Table:
    """A row for each placement, with a column for each PMU."""
    size = best.count_at_least if sample is None else whole_number("sample", sample)
    size = size if limit is None else min(size, whole_number("limit", limit))
    most = best.pmu_range[1] if best else 0
    if size * most > _MOST_CELLS:
        raise InputError(
            f"{brief(size)} placements are too many for one table. Ask for at most "
            f"{_MOST_CELLS // most:,}, with a limit or a sample."
        )
    placements = islice(best if sample is None else best._sampled(size, seed), size * bool(best))
    status = str(best.status)
    rows = [(status, *buses, *[None] * (most - len(buses))) for buses in placements]
    return Table("placements", ("status", *(f"pmu_{place + 1}" for place in range(most))), rows)


def measurement_table(network: Network, pmus: Ints) -> Table:
    """Each voltage phasor, and each current phasor with the branch end where it is taken."""
    branches, measured = network.branches, phasors(network, pmus)
    circuits: Counter[tuple[int, int]] = Counter()
    rows: list[tuple[Cell, ...]] = []
    for bus, branch, end in zip(*(column.tolist() for column in measured), strict=True):
        if branch == VOLTAGE:
            rows.append((network.buses[bus], "voltage", None, None, None, None))
            continue
        far = int(branches.ends[branch, 1 - end])
        circuits[bus, far] += 1
        name = branches.names[branch] if branches.names else ""
        where = (node_name(network, far), circuits[bus, far], ("from", "to")[end], name or None)
        rows.append((network.buses[bus], "current", *where))
    return Table("measurements", ("bus", "phasor", "towards", "circuit", "end", "branch"), rows)


def _observers(network: Network, pmus: Ints) -> Ints:
    """For each bus, the sum of `pmus` over it and the buses next to it."""
    start, node, _ = network.adjacency
    padded = np.append(pmus, np.zeros(network.stars, np.int64))
    running = np.concatenate([[0], np.cumsum(padded[node])])
    return pmus + np.diff(running[start])[: len(pmus)]


def _boi_range(best: Result) -> tuple[Ints, Ints]:
    """The fewest and the most PMUs that observe each bus directly. Subnetworks add up."""
    network, family = best.network, best._family
    start, node, _ = network.adjacency
    fewest = _observers(network, family.always.astype(np.int64))
    most = fewest.copy()
    for choice in family.choices:
        sites: dict[int, list[int]] = defaultdict(list)
        for j in choice.columns:
            for i in j, *node[start[j] : start[j + 1]].tolist():
                if i < len(network.buses):
                    sites[i].append(j)
        most[[i for i in sites if len(sites[i]) == 1]] += 1
        shared = [i for i in sites if len(sites[i]) > 1]
        room = max(1, _MOST_CELLS // len(choice.nodes))
        for at in range(0, len(shared), room):
            buses = shared[at : at + room]
            low, high = _spans(choice, [sites[i] for i in buses])
            fewest[buses] += low
            most[buses] += high
    return fewest, most


def _spans(choice: Diagram, groups: list[list[int]]) -> tuple[Ints, Ints]:
    """For each group of columns, the fewest and the most of them in one set."""
    groups_of: dict[int, list[int]] = defaultdict(list)
    for place, columns in enumerate(groups):
        for j in columns:
            groups_of[j].append(place)
    nothing = np.zeros((2, len(groups)), np.int32)
    greatest = []  # for each node: minus the fewest, and the most
    for kind, a, b in choice.nodes.tolist():
        if kind == NOTHING or (kind == PICK and a not in groups_of):
            greatest.append(nothing)
        elif kind == PICK:
            greatest.append(nothing.copy())
            greatest[-1][:, groups_of[a]] = [[-1], [1]]
        elif greatest[a] is nothing and greatest[b] is nothing:
            greatest.append(nothing)
        else:
            greatest.append((np.add if kind == BOTH else np.maximum)(greatest[a], greatest[b]))
    return -greatest[-1][0].astype(np.int64), greatest[-1][1].astype(np.int64)
