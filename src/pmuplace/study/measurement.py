"""The linear equations that tie phasors and injections to the bus voltages."""

from typing import Any

import numpy as np

from pmuplace.base.arrays import Complexes, Ints
from pmuplace.base.wording import counted, listed
from pmuplace.errors import InputError
from pmuplace.network import Network
from pmuplace.study.sight import VOLTAGE, Phasors

Sparse = Any  # a scipy.sparse array


def measurement_matrix(network: Network, measured: Phasors) -> Sparse:
    """H, with a column for each node, star points included: the phasors are H times the voltages.

    Raises `InputError` if a measured branch has an unknown or zero impedance.
    """
    from scipy.sparse import csr_array

    voltages = np.flatnonzero(measured.branch == VOLTAGE)
    currents = np.flatnonzero(measured.branch != VOLTAGE)
    branch, end = measured.branch[currents], measured.end[currents]
    values = np.concatenate([np.ones(len(voltages)), _currents(network, branch, end).ravel()])
    rows = np.concatenate([voltages, np.repeat(currents, 2)])
    columns = np.concatenate([measured.bus[voltages], network.branches.ends[branch].ravel()])
    return csr_array((values, (rows, columns)), shape=(len(measured.bus), network.nodes))


def flow_matrix(network: Network, branches: Ints) -> Sparse:
    """The same for flow meters, each taken as the current into its branch's `from` end."""
    none = np.zeros_like(branches)
    return measurement_matrix(
        network, Phasors(none, network.branches.ends[branches, 0], branches, none)
    )


def admittance_matrix(network: Network, nodes: Ints | None = None) -> Sparse:
    """The bus admittance matrix, or its rows for some distinct `nodes`, in the order given.

    A row times the voltages is the current injected at its node, so the rows of zero-injection
    nodes are their equations. Raises `InputError` if a branch at one of the nodes has an unknown
    or zero impedance.
    """
    from scipy.sparse import csr_array

    nodes = np.arange(network.nodes) if nodes is None else nodes
    row_of = np.full(network.nodes, -1)
    row_of[nodes] = np.arange(len(nodes))
    ends = network.branches.ends
    branch, end = np.nonzero(row_of[ends] >= 0)
    shunt = np.zeros(len(nodes)) if network.shunt is None else network.shunt[nodes]
    values = np.concatenate([shunt, _currents(network, branch, end).ravel()])
    if len(unknown := nodes[~np.isfinite(shunt)]):
        names = listed([node_name(network, node) for node in unknown.tolist()])
        raise InputError(f"{network.name} gives no usable shunt admittance at {names}.")
    rows = np.concatenate([row_of[nodes], np.repeat(row_of[ends[branch, end]], 2)])
    columns = np.concatenate([nodes, ends[branch].ravel()])
    return csr_array((values, (rows, columns)), shape=(len(nodes), network.nodes))


def node_name(network: Network, node: int) -> str:
    """A bus's name, or words for a star point, which has none."""
    stars_before = node - len(network.buses)
    return network.buses[node] if stars_before < 0 else f"star point {stars_before + 1}"


def _currents(network: Network, branch: Ints, end: Ints) -> Complexes:
    """For each branch end, the two factors that give its current from the end voltages."""
    branches = network.branches
    with np.errstate(all="ignore"):
        factors: Complexes = branches.two_ports()[branch, end]
    unusable = np.unique(branch[~np.isfinite(factors).all(axis=1)])
    if not len(unusable):
        return factors
    if np.isnan(branches.impedance).all():
        raise InputError(
            f"{network.name} has no impedances, and this needs them. Use a grid file that has "
            "them, or a branch table with columns r and x."
        )
    zero = branches.impedance[unusable] == 0
    at_fault = unusable[zero] if zero.any() else unusable
    pairs = ["-".join(node_name(network, i) for i in pair) for pair in branches.ends[at_fault]]
    fault, remedy = "no usable impedance", "Give each its resistance and reactance."
    if zero.any():
        fault, remedy = "zero impedance", "Give each a small reactance, or join its two buses."
    raise InputError(
        f"{network.name} has {fault} on {counted(len(pairs), 'branch')} ({listed(pairs)}), so "
        f"the current there does not follow from the voltages. {remedy}"
    )
