"""A study as a covering model, with one column for each bus."""

import math
from decimal import Decimal
from fractions import Fraction

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.covering.model import FREE, CoveringModel
from pmuplace.network import Network
from pmuplace.study.keywords import Study


def whole_costs(network: Network, study: Study) -> tuple[Ints, Decimal]:
    """The cost of a new PMU at each bus as a whole number of one unit, and that unit."""
    cost, unit = np.ones(len(network.buses), np.int64), Decimal(1)
    if study.costs:
        places = max(0, *(-int(price.as_tuple().exponent) for price in study.costs.values()))
        scaled = {
            price: int(Fraction(price) * 10**places) for price in {*study.costs.values(), unit}
        }
        whole = [scaled[study.costs.get(bus, unit)] for bus in network.buses]
        divisor = math.gcd(*whole) or 1
        fits = max(whole) // divisor * len(whole) < 2**62
        cost = np.array([price // divisor for price in whole], np.int64 if fits else object)
        unit = Decimal(f"{divisor}e-{places}")
    cost[network.indices(study.installed)] = 0
    return cost, unit


def equation_nodes(network: Network, study: Study) -> Bools:
    """The nodes whose current balance is a known equation."""
    known = np.zeros(network.nodes, bool)
    if study.zero_injection is not None:
        known[network.indices(study.zero_injection)] = True
        known[len(network.buses) :] = True
    return known


def covering_model(network: Network, study: Study) -> tuple[CoveringModel, Ints]:
    """The model, and the bus of each row.

    Only a bus that is in no zero-injection equation gets a row. The others are left to the forts.
    """
    size = len(network.buses)
    start, far, circuits = network.adjacency
    near = np.repeat(np.arange(network.nodes), np.diff(start))
    in_equation = equation_nodes(network, study)
    in_equation[near[in_equation[far]]] = True
    row_bus = np.flatnonzero(~in_equation[:size])
    if network.stars or len(row_bus) < size:
        kept = (near < size) & (far < size) & ~in_equation[near]
        near, far, circuits = near[kept], far[kept], circuits[kept]
    # Each bus goes in among its neighbours, where it keeps them in rising order.
    lengths = network.degree[row_bus]
    first = np.concatenate([[0], np.cumsum(lengths + 1)])
    own = first[:-1] + np.bincount(near[far < near], minlength=size)[row_bus]
    is_neighbour = np.ones(first[-1], bool)
    is_neighbour[own] = False
    column, coefficient = np.empty(first[-1], np.int64), np.ones(first[-1], np.int64)
    column[own], column[is_neighbour] = row_bus, far
    demand = 1 + min(study.pmu_loss, size)
    # Two PMUs that observe a bus already do so through any one outage.
    if study.line_outage and not study.pmu_loss:
        demand, coefficient[own], coefficient[is_neighbour] = 2, 2, np.minimum(circuits, 2)
    value = np.full(size, FREE)
    value[network.indices(study.installed)] = 1
    value[network.indices(study.forbid)] = 0
    cost, _ = whole_costs(network, study)
    demands = np.full(len(row_bus), demand)
    model = CoveringModel(first, column, coefficient, demands, cost, network.degree + 1, value)
    return model, row_bus
