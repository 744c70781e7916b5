"""Observability straight from its definitions, slowly, and random studies to try it on."""

import itertools

import networkx as nx
import numpy as np
from hypothesis import strategies as st

from pmuplace import Network
from pmuplace.network.model import Branches


def network_of(size, lines, transformers=(), impedance=None):
    """Buses named from 0, with lines and three-winding transformers."""
    legs = [(bus, size + star) for star, buses in enumerate(transformers) for bus in buses]
    ends = np.array([*lines, *legs], np.int64).reshape(-1, 2)
    if impedance is None:
        impedance = np.random.default_rng(len(ends)).uniform(0.5, 2, (len(ends), 2)) @ [1, 1j]
    branches = Branches(
        ends,
        np.array(impedance, complex),
        np.zeros((len(ends), 2), complex),
        np.ones(len(ends), complex),
        (),
    )
    buses = tuple(map(str, range(size)))
    return Network(name="test", buses=buses, branches=branches, stars=len(transformers))


def random_network(rng, most):
    """A tree with some lines cut and some added, so with islands, loops and parallel circuits."""
    size = rng.randint(1, most)
    lines = [(rng.randrange(bus), bus) for bus in range(1, size) if rng.random() < 0.9]
    if size > 1:
        lines += [rng.sample(range(size), 2) for _ in range(rng.choice([0, 1, 3, size]))]
    stars = rng.choice([0, 0, 1, 2]) if size > 2 else 0
    return network_of(size, lines, [rng.sample(range(size), 3) for _ in range(stars)])


def some(rng, network, *shares):
    share = rng.choice(shares)
    return [bus for bus in network.buses if rng.random() < share]


def random_rules(rng, network):
    return {
        "pmu_loss": rng.choice([0, 0, 1, 1, 2, 3]),
        "line_outage": rng.random() < 0.5,
        "zero_injection": some(rng, network, 0, 0.4, 0.7, 1) if rng.random() < 0.85 else None,
        "zib_model": rng.choice(["simultaneous", "sequential"]),
    }


randoms = st.randoms(use_true_random=True)


def unobserved(network, pmus, rules, out=()):
    """The buses left open with the branches `out` taken away."""
    size, pmus = len(network.buses), set(map(int, pmus))
    kept = [b for b in range(len(network.branches.ends)) if b not in out]
    ends, admittance = network.branches.ends[kept], 1 / network.branches.impedance[kept]
    unit = np.eye(network.nodes, dtype=complex)
    rows, kirchhoff = [0 * unit[0], *(unit[pmu] for pmu in pmus)], 0 * unit
    for (a, b), y in zip(ends, admittance, strict=True):
        current = y * (unit[a] - unit[b])
        kirchhoff[a] += current
        kirchhoff[b] -= current
        rows += [current] * (a in pmus or b in pmus)
    zero = rules.get("zero_injection")
    zero = [] if zero is None else [*map(int, zero), *range(size, network.nodes)]
    if rules.get("zib_model") == "sequential":
        known = np.any(rows, axis=0)
        for _, z in itertools.product(zero, zero):
            if np.count_nonzero(kirchhoff[z][~known]) == 1:
                known |= kirchhoff[z] != 0
    else:
        _, singular, right = np.linalg.svd(np.array([*rows, *kirchhoff[zero]]))
        known = np.abs(right[(singular > 1e-11).sum() :]).sum(axis=0) < 1e-9
    return {str(bus) for bus in range(size) if not known[bus]}


def circuits(network):
    """The terminals of each circuit, and its branches."""
    size, ends = len(network.buses), network.branches.ends
    for branch, pair in enumerate(ends):
        if pair.max() < size:
            yield network.names(np.sort(pair)), [branch]
    for star in range(size, network.nodes):
        legs = np.flatnonzero(ends[:, 1] == star).tolist()
        yield network.names(np.sort(ends[legs, 0])), legs


def failures(network, pmus, rules):
    """Each event that loses buses, with those buses; no loss that holds a smaller one."""
    before, found = unobserved(network, pmus, rules), []

    def note(gone, terminals, out):
        if lost := unobserved(network, set(pmus) - set(gone), rules, out) - before:
            found.append((gone, terminals, tuple(sorted(lost, key=int))))

    for size in range(1, rules.get("pmu_loss", 0) + 1):
        for gone in itertools.combinations(pmus, size):
            if not any(set(smaller) <= set(gone) for smaller, _, _ in found):
                note(gone, (), ())
    for terminals, out in circuits(network) if rules.get("line_outage") else ():
        note((), terminals, out)
    return found


def islands(network, hidden):
    graph = nx.Graph(network.branches.ends.tolist())
    graph.add_nodes_from(range(network.nodes))
    graph.remove_nodes_from(map(int, hidden))
    parts = ({n for n in part if n < len(network.buses)} for part in nx.connected_components(graph))
    return {network.names(sorted(part)) for part in parts if part}
