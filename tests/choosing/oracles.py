"""Random studies, and each criterion worked out densely from its definition."""

import random
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import combinations

import numpy as np
from brute_force import network_of
from scipy.linalg import null_space
from sources import matpower_case

import pmuplace
from pmuplace.covering.family import Status


@cache
def solved_case(name, **study):
    return pmuplace.solve(pmuplace.read(matpower_case(name)), **study)


def unfinished(best, status=Status.OPTIMAL):
    """`best`, as if the search had stopped inside its first subnetwork and one primary bus."""
    family = best.family
    columns = np.array([*family.choices[0].columns, np.flatnonzero(family.always)[0]])
    bound = best.pmus - 1 if status == Status.FEASIBLE else None
    stopped = replace(family, status=status, unfinished=np.sort(columns), bound=bound)
    return pmuplace.Placements(best.network, best.study, stopped)


def random_network(draw, size):
    """Rings, chains and pairs, loosely joined, since those have many optima."""
    edges, at = [], 0
    while at < size:
        part = list(range(at, min(size, at + draw.randint(2, 7))))
        edges += zip(
            part, part[1:] + part[:1] * (len(part) > 1 and draw.random() < 0.7), strict=False
        )
        if at and draw.random() < 0.6:
            edges.append((draw.randrange(at), draw.choice(part)))
        at += len(part)
    transformers = [draw.sample(range(size), 3) for _ in range(draw.choice([0, 0, 1, 2]))]
    network = network_of(size, edges, transformers)
    numbers, m = np.random.default_rng(draw.randrange(10**6)), len(network.branches.ends)
    branches = network.branches._replace(
        impedance=numbers.uniform(0.01, 0.3, m) + 1j * numbers.uniform(0.05, 0.9, m),
        shunt=1j * numbers.uniform(0, 0.2, (m, 2)),
        tap=numbers.uniform(0.9, 1.1, m) * np.exp(1j * numbers.uniform(-0.3, 0.3, m)),
    )
    shunt, generator = 0.1j * numbers.random(network.nodes), numbers.random(size) < 0.4
    return replace(network, branches=branches, shunt=shunt, generator=generator)


def random_result(seed, sizes, most):
    """A solved study with 2 to `most` optima, under some mixture of the rules."""
    draw = random.Random(seed)
    while True:
        size = draw.randint(*sizes)
        network, special = random_network(draw, size), draw.sample(range(size), 2)
        study = draw.choice(
            [
                {},
                {},
                {"pmu_loss": 1},
                {"line_outage": True},
                *(
                    {"zero_injection": draw.sample(range(size), size // part), "zib_model": model}
                    for model in ("simultaneous", "sequential")
                    for part in (2, 4)
                ),
            ]
        )
        if draw.random() < 0.3:
            study |= {"installed": special[:1], "forbid": special[1:]}
        if draw.random() < 0.3:  # the price of the SORI, so that optima differ in size
            study["costs"] = dict(enumerate((network.degree + 1).tolist()))
        try:
            best = pmuplace.solve(network, **study)
        except pmuplace.InfeasibleError:
            continue
        if 2 <= best.count <= most:
            return best


def assert_ranks_as_brute_force(best, criteria, top):
    def key(placement):
        return [float(sign * v) for _, values, sign in criteria for v in values(placement)]

    keys = {placement: key(placement) for placement in best}
    expected = sorted(keys.values(), key=lambda values: [float(f"{v:.9g}") for v in values])
    choice = pmuplace.choose(best, *(wish for wish, _, _ in criteria), top=top)
    assert choice.exact
    assert len({ranked.placement for ranked in choice.ranking}) == min(top, best.count)
    for (placement, values), wanted in zip(choice.ranking, expected, strict=False):
        assert np.allclose(keys[placement], wanted, rtol=1e-9, atol=0)
        truth = [float(v) for _, oracle, _ in criteria for v in oracle(placement)]
        assert np.allclose(list(map(float, values.values())), truth, rtol=1e-9, atol=0)
    assert choice.ties == sum(np.allclose(k, expected[0], rtol=1e-10, atol=0) for k in expected)
    return choice


class Oracle:
    """Works on placements by name, with dense matrices."""

    def __init__(self, network, study):
        self.network, self.study, self.size = network, study, len(network.buses)
        self.ends = network.branches.ends.tolist()
        zero = study.zero_injection
        equations = (
            [] if zero is None else [*map(network.index, zero), *range(self.size, network.nodes)]
        )
        self.equations = [i for i in equations if any(i in pair for pair in self.ends)]
        numbers = np.random.default_rng(0)
        self.laplacian = np.zeros((network.nodes, network.nodes))
        for pair in self.ends:
            self.laplacian[np.ix_(pair, pair)] += numbers.uniform(1, 2) * np.array(
                [[1, -1], [-1, 1]]
            )
        self._seen, self.variance = cache(self._seen), cache(self.variance)

    def _seen(self, pmus, out=None):
        known = np.zeros(self.network.nodes, bool)
        known[list(pmus)] = True
        for k, pair in enumerate(self.ends):
            if k != out and not pmus.isdisjoint(pair):
                known[pair] = True
        rows = self.laplacian[self.equations]
        if self.study.zib_model == "sequential":
            while len(ready := rows[np.count_nonzero(rows * ~known, axis=1) == 1]):
                known |= ready.any(axis=0)
        elif len(rows) and not known.all():
            known[~known] = np.abs(null_space(rows[:, ~known], 1e-10)).max(axis=1, initial=0) < 1e-9
        return frozenset(np.flatnonzero(known[: self.size]).tolist())

    def nodes(self, placement):
        return frozenset(map(self.network.index, placement))

    def observed(self, placement):
        """The number of buses that stay observed through every event of the study."""
        pmus = self.nodes(placement)
        left = combinations(pmus, max(0, len(pmus) - self.study.pmu_loss))
        seen = [self._seen(frozenset(working)) for working in left]
        if self.study.line_outage:
            seen += [self._seen(pmus, out) for out in range(len(self.ends))]
        return len(frozenset.intersection(*seen))

    def robustness(self, placement):
        pmus = self.nodes(placement)
        lost = [self.size - len(self._seen(pmus - {pmu})) for pmu in pmus]
        return max(lost), Fraction(sum(lost), len(lost))

    def boi(self, placement, bus):
        node = self.network.index(bus)
        near = {node}.union(*(pair for pair in self.ends if node in pair))
        return len(near & self.nodes(placement))

    def current(self, k, end):
        """The current into branch k at one end, as factors of the node voltages."""
        branches, voltage = self.network.branches, np.zeros((2, self.network.nodes), complex)
        voltage[[0, 1], self.ends[k]] = 1 / branches.tap[k], 1  # at the ends of the pi section
        inner = (voltage[end] - voltage[1 - end]) / branches.impedance[k]
        inner += voltage[end] * branches.shunt[k, end]
        return inner if end else inner / branches.tap[k].conjugate()

    def variance(self, placement, voltage=1e-3, current=1e-3):
        pmus, unit = self.nodes(placement), np.eye(self.network.nodes)
        at = [(node, k, end) for k, pair in enumerate(self.ends) for end, node in enumerate(pair)]
        rows = [unit[j] / voltage for j in pmus]
        rows += [self.current(k, end) / current for node, k, end in at if node in pmus]
        balances = [
            self.network.shunt[z] * unit[z] + sum(self.current(k, e) for i, k, e in at if i == z)
            for z in self.equations
        ]
        basis = null_space(np.array(balances)) if balances else unit
        estimator = basis @ np.linalg.pinv(np.array(rows) @ basis, 1e-13)
        return float((np.abs(estimator[: self.size]) ** 2).sum() / self.size)
