"""Small random networks, and their optimal placements by trying every one.

Nothing here uses forts, matchings or covering rows: observability is the rank of the measurement
equations with random admittances, judged event by event.
"""

from fractions import Fraction
from functools import cache
from itertools import combinations

import numpy as np
from hypothesis import strategies as st

from pmuplace.network.model import Branches
from pmuplace.network.public import Network


def network_of(size, edges, transformers=()):
    """Buses "0", "1", ... with these circuits and three-winding transformers."""
    legs = [(bus, size + star) for star, three in enumerate(transformers) for bus in three]
    ends = np.array([*edges, *legs], np.int64).reshape(-1, 2)
    unknown = np.full(len(ends), np.nan, complex)
    branches = Branches(
        ends, unknown, np.zeros((len(ends), 2), complex), np.ones(len(ends), complex), ()
    )
    buses = tuple(map(str, range(size)))
    return Network(name="test", buses=buses, branches=branches, stars=len(transformers))


@st.composite
def graphs(draw, most=10):
    """(size, edges): a tree, cycle, clique or random graph, with twins, parallels and islands."""
    size = draw(st.integers(1, most))
    pairs = list(combinations(range(size), 2))
    shape = draw(st.sampled_from(["tree", "cycle", "clique", "sparse", "dense"]))
    if shape == "tree":
        edges = [(draw(st.integers(max(0, j - 3), j - 1)), j) for j in range(1, size)]
    elif shape == "cycle":
        edges = [(j, (j + 1) % size) for j in range(size) if size > 1]
    elif shape == "clique":
        edges = pairs
    else:
        edges = [
            pair for pair in pairs if draw(st.integers(0, 3)) < (1 if shape == "sparse" else 2)
        ]
    if pairs:
        edges = edges + draw(st.lists(st.sampled_from(pairs), max_size=2))
    if edges:
        edges = edges + draw(st.lists(st.sampled_from(edges), max_size=2))
    if size < most and draw(st.booleans()):
        twin = draw(st.integers(0, size - 1))
        edges = edges + [(a + b - twin, size) for a, b in edges if twin in (a, b)]
        edges += [(twin, size)] * draw(st.booleans())
        size += 1
    if size + 2 <= most and draw(st.booleans()):
        edges, size = [*edges, (size, size + 1)], size + 2
    return size, edges


@st.composite
def studies(draw, most=8):
    """(network, keywords), with any combination of the rules."""
    size, edges = draw(graphs(most))
    bus = st.integers(0, size - 1)
    three = st.lists(bus, min_size=3, max_size=3, unique=True)
    transformers = draw(st.lists(three, max_size=2)) if size >= 3 else []
    installed = draw(st.sets(bus, max_size=2))
    prices = st.sampled_from(["0", "0.1", "0.2", "0.3", "1", "1.5", "2"])
    some = st.lists(st.booleans(), min_size=size, max_size=size).map(np.flatnonzero).map(list)
    study = {
        "pmu_loss": draw(st.sampled_from([0, 0, 0, 1, 1, 2])),
        "line_outage": draw(st.booleans()),
        "zero_injection": draw(st.one_of(st.none(), some, some, st.just(list(range(size))))),
        "zib_model": draw(st.sampled_from(["simultaneous", "sequential"])),
        "installed": sorted(installed),
        "forbid": sorted(draw(st.sets(bus, max_size=2)) - installed),
        "costs": draw(st.one_of(st.none(), st.dictionaries(bus, prices))),
    }
    return network_of(size, edges, transformers), study


def judge(network, study):
    """A function that says whether a set of bus numbers meets the study."""
    size, ends = len(network.buses), network.branches.ends.tolist()
    random = np.random.default_rng(1)
    admittance = random.uniform(1, 2, len(ends)) * np.exp(1j * random.uniform(-1, 1, len(ends)))
    zero = study.get("zero_injection")
    equations = [] if zero is None else [*zero, *range(size, network.nodes)]
    outages = {
        (k,)
        if max(pair) < size
        else tuple(n for n, other in enumerate(ends) if max(other) == max(pair))
        for k, pair in enumerate(ends)
    }

    @cache
    def laplacian(out):
        matrix = np.zeros((network.nodes, network.nodes), complex)
        for k, (a, b) in enumerate(ends):
            if k not in out:
                matrix[np.ix_([a, b], [a, b])] += admittance[k] * np.array([[1, -1], [-1, 1]])
        return matrix

    @cache
    def observes(pmus, out=()):
        # A voltage and the currents at its bus give the voltages at the far ends.
        known = np.abs(laplacian(out)[list(pmus)]).sum(axis=0) > 0
        known[list(pmus)] = True
        rows = laplacian(out)[equations]
        if study.get("zib_model") == "sequential":
            for _ in range(network.nodes):
                for row in rows:
                    if np.count_nonzero(row * ~known) == 1:
                        known |= row != 0
            return known[:size].all()
        if known[:size].all() or not equations:
            return known[:size].all()
        _, values, basis = np.linalg.svd(rows[:, ~known])
        null_space = basis[np.count_nonzero(values > 1e-9) :]
        return np.abs(null_space[:, np.flatnonzero(~known) < size]).max(initial=0) < 1e-9

    def meets(pmus):
        left = max(0, len(pmus) - study.get("pmu_loss", 0))
        return (
            observes(pmus)
            and all(map(observes, combinations(pmus, left)))
            and (not study.get("line_outage") or all(observes(pmus, out) for out in outages))
        )

    return meets


def optima(network, study):
    """The set of optimal placements, and their cost and SORI; None if there is no placement."""
    size, meets = len(network.buses), judge(network, study)
    installed, forbidden = set(study.get("installed", ())), set(study.get("forbid", ()))
    costs = study.get("costs") or {}
    pairs = {frozenset(pair) for pair in network.branches.ends.tolist() if max(pair) < size}

    def rank(pmus):
        cost = sum(Fraction(costs.get(bus, 1)) for bus in pmus if bus not in installed)
        return cost, -sum(1 + sum(bus in pair for pair in pairs) for bus in pmus)

    subsets = (pmus for k in range(size + 1) for pmus in combinations(range(size), k))
    allowed = [pmus for pmus in subsets if installed <= set(pmus) and forbidden.isdisjoint(pmus)]
    if not meets(allowed[-1]):
        return None
    best = next(rank(pmus) for pmus in sorted(allowed, key=rank) if meets(pmus))
    found = {tuple(map(str, pmus)) for pmus in allowed if rank(pmus) == best and meets(pmus)}
    return found, best[0], -best[1]
