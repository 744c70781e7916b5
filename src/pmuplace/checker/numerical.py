"""Observability by the rank of the measurement matrix, which is never made dense."""

import cmath
import heapq
import random
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Ints
from pmuplace.network import Network
from pmuplace.network.model import Branches
from pmuplace.study.conductors import Conductors
from pmuplace.study.measurement import admittance_matrix, flow_matrix, measurement_matrix
from pmuplace.study.scenario import Scenario
from pmuplace.study.sight import VOLTAGE, Phasors

_ROUNDING = 1e-11  # a sum this far below its largest term is zero
_PIVOT = 0.3  # a pivot is at least this share of the largest entry in its row
_Coefficients = dict[
    int, tuple[complex, float]
]  # column -> its value, and the largest term that made it


class Rank(NamedTuple):
    """The measurements determine every bus voltage exactly if `rank` equals `voltages`."""

    rank: int
    voltages: int  # of the buses or their phases, and of the star points that some equation holds
    unobserved: tuple[str, ...]  # the buses asked for whose voltage is left open


def numerical_rank(scenario: Scenario, sites: Ints) -> Rank:
    """The rank of the equations of the sites' phasors, zero-injection buses and flow meters."""
    graph, network, measured = scenario.graph, scenario.network, scenario.sight.phasors(sites)
    if graph.by_phase:
        network, measured = _network_by_phase(graph), _phasors_by_phase(graph, measured)
    matrices = [measurement_matrix(network, measured)]
    if scenario.balanced.any():
        matrices.append(admittance_matrix(network, np.flatnonzero(scenario.balanced)))
    if len(scenario.metered):
        matrices.append(flow_matrix(network, scenario.metered))
    rows: list[_Coefficients] = [
        {j: (value, abs(value)) for j, value in zip(columns, values, strict=True) if value}
        for lists in (matrix.tolil() for matrix in matrices)
        for columns, values in zip(lists.rows, lists.data, strict=True)
    ]
    voltages = set(range(graph.bus_nodes)).union(*rows)
    pivots = _eliminate(rows)
    moving = _null_vector(voltages, pivots)
    unobserved = sorted(node for node in moving if scenario.asked[node])
    return Rank(len(pivots), len(voltages), graph.names(unobserved))


def _network_by_phase(graph: Conductors) -> Network:
    """Each phase voltage as a bus, and each conductor as a branch with its circuit's impedance."""
    network, circuit, own = graph.network, graph.circuit, graph.network.branches
    return replace(
        network,
        buses=network.names(graph.bus[: graph.bus_nodes]),
        stars=graph.nodes - graph.bus_nodes,
        branches=Branches(
            graph.ends, own.impedance[circuit], own.shunt[circuit], own.tap[circuit], ()
        ),
        shunt=None if network.shunt is None else network.shunt[graph.bus],
    )


def _phasors_by_phase(graph: Conductors, measured: Phasors) -> Phasors:
    """The phasors in that network: one for each phase of a bus, and each conductor of a circuit."""
    is_voltage = measured.branch == VOLTAGE
    nodes = graph.at.take(measured.bus[is_voltage]).item
    wires = graph.of_circuit.take(measured.branch[~is_voltage])
    end = measured.end[~is_voltage][wires.owner]
    at = np.append(nodes, graph.ends[wires.item, end])
    branch = np.append(np.full(len(nodes), VOLTAGE), wires.item)
    return Phasors(np.zeros_like(at), at, branch, np.append(np.zeros_like(nodes), end))


def _eliminate(rows: list[_Coefficients]) -> dict[int, _Coefficients]:
    """Gaussian elimination, shortest row first: each pivot's column and row, in that order."""
    holding: dict[int, set[int]] = defaultdict(set)
    for i, row in enumerate(rows):
        for j in row:
            holding[j].add(i)
    waiting = sorted((len(row), i) for i, row in enumerate(rows))
    pivots: dict[int, _Coefficients] = {}
    while waiting:
        length, i = heapq.heappop(waiting)
        row = rows[i]
        if not row or length != len(row):
            continue
        rows[i] = {}
        for j in row:
            holding[j].remove(i)
        floor = _PIVOT * max(abs(value) for value, _ in row.values())
        pivot = min((j for j in row if abs(row[j][0]) >= floor), key=lambda j: len(holding[j]))
        pivots[pivot] = row
        for other in holding.pop(pivot):
            _clear(rows[other], row, pivot)
            for j in row.keys() - {pivot}:
                (holding[j].add if j in rows[other] else holding[j].discard)(other)
            heapq.heappush(waiting, (len(rows[other]), other))
    return pivots


def _clear(target: _Coefficients, row: _Coefficients, pivot: int) -> None:
    """Subtract from `target` the multiple of `row` that clears the `pivot` column."""
    factor = target.pop(pivot)[0] / row[pivot][0]
    for j, (value, size) in row.items():
        if j != pivot:
            total, largest = target.pop(j, (0j, 0.0))
            total, largest = total - factor * value, max(largest, abs(factor) * size)
            if abs(total) > _ROUNDING * largest:
                target[j] = total, largest


def _null_vector(voltages: set[int], pivots: dict[int, _Coefficients]) -> dict[int, complex]:
    """A random change of voltages that alters no measurement. It moves all that are left open."""
    draw = random.Random(0).uniform
    change = {j: cmath.rect(draw(1, 2), draw(0, 7)) for j in sorted(voltages - pivots.keys())}
    for pivot, row in reversed(pivots.items()):
        terms = [value * change[j] for j, (value, _) in row.items() if j in change]
        if terms and abs(sum(terms)) > _ROUNDING * max(map(abs, terms)):
            change[pivot] = -sum(terms) / row[pivot][0]
    return change
