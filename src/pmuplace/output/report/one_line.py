"""The one-line diagram of a study: the nodes and lines of all its states, and their voltages."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Bools, Floats, Ints
from pmuplace.base.ragged import Ragged
from pmuplace.output.report.layout import Graph, distinct_pairs
from pmuplace.output.report.marks import Level, level_looks
from pmuplace.readers.phases import phase_counts
from pmuplace.study.scenario import Scenario
from pmuplace.study.states import Match
from pmuplace.study.study import Study

_MOST_LEVELS = 4  # as many weights of line as the eye tells apart


class State(NamedTuple):
    """The main network or another state, in the nodes of the diagram."""

    scenario: Scenario
    node: Ints  # for each of its own nodes
    ends: Ints  # of its branches
    fused: Ints  # (k, 2): a main bus that it fuses with another, and that other

    @property
    def pairs(self) -> Ints:
        return distinct_pairs(np.concatenate([self.ends, self.fused]))


class OneLine:
    """The main network's nodes keep their numbers. Those that only other states have follow."""

    def __init__(self, study: Study) -> None:
        self._network = network = study.main.network
        self.names = [*network.buses, *[""] * network.stars]  # a star point has none
        self.labels = [*network.labels, *[""] * (network.nodes - len(network.labels))]
        self._kv = [*_kv(study.main.sight.match), *[np.nan] * network.stars]
        self._known: dict[str | tuple[int, ...], int] = {}  # star points go by their terminals
        for star, terminals in enumerate(_terminals(study.main.sight.match), len(network.buses)):
            key = tuple(terminals)
            while self._known.setdefault(key, star) != star:  # transformers in parallel
                key += (-1,)
        own = np.arange(network.nodes)
        main = State(study.main, own, network.branches.ends, np.zeros((0, 2), np.int64))
        self.states = [main, *map(self._added, study.scenarios[1:])]
        self.pairs = distinct_pairs(np.concatenate([state.pairs for state in self.states]))

    def __len__(self) -> int:
        return len(self.names)

    def _added(self, scenario: Scenario) -> State:
        state, in_state, origin = match = scenario.sight.match
        size, kv = len(state.buses), _kv(match)
        node = np.append(origin, np.full(state.stars, -1))
        for bus in np.flatnonzero((origin < 0) | (in_state[origin] != np.arange(size))).tolist():
            name, label = state.buses[bus], state.labels[bus] if state.labels else ""
            node[bus] = self._node(name, name, label, kv[bus])
        for star, terminals in enumerate(_terminals(match), size):
            key = tuple(sorted(node[terminals].tolist()))
            while self._known.get(key, -1) in node[size:star]:
                key += (-1,)
            node[star] = self._node(key, "", "", np.nan)
        here = np.flatnonzero(in_state >= 0)
        fused = np.column_stack([here, node[in_state[here]]])
        return State(scenario, node, node[state.branches.ends], fused[fused[:, 1] != here])

    def _node(self, key: str | tuple[int, ...], name: str, label: str, kv: float) -> int:
        if key not in self._known:
            self._known[key] = len(self.names)
            self.names.append(name)
            self.labels.append(label)
            self._kv.append(kv)
        return self._known[key]

    @property
    def graph(self) -> Graph:
        _, coordinates, source = Graph.of(self._network)
        more = len(self) - len(source)
        coordinates = np.concatenate([coordinates, np.full((more, 2), np.nan)])
        return Graph(self.pairs, coordinates, np.append(source, np.zeros(more, bool)))

    @cached_property
    def around(self) -> list[list[int]]:
        """The neighbours of each node."""
        near, far = np.concatenate([self.pairs[:, ::-1], self.pairs]).T
        return Ragged.of_pairs(len(self), near, far).lists()

    def in_service(self, state: State) -> Bools:
        """Which of `pairs` a state joins."""
        return np.isin(self._codes(self.pairs), self._codes(state.pairs))

    def _codes(self, pairs: Ints) -> Ints:
        codes: Ints = pairs @ np.array([len(self), 1])
        return codes

    @cached_property
    def phases(self) -> Ints | None:
        """For each of `pairs`, the phases that its circuits carry together: 1, 2 or 3.

        None unless the network states them, and they differ from line to line.
        """
        masks = np.zeros_like(self.pairs)  # at the lower and the higher node
        for state in self.states:
            if (own := state.scenario.network.branches.phases) is not None:
                order, apart = state.ends.argsort(axis=1), state.ends[:, 0] != state.ends[:, 1]
                ends, own = (np.take_along_axis(at, order, 1)[apart] for at in (state.ends, own))
                places = np.searchsorted(self._codes(self.pairs), self._codes(ends))
                np.bitwise_or.at(masks, places, own)
        # A centre-tapped transformer has two legs on one side, but carries one phase.
        counts = phase_counts(masks).min(axis=1)
        counts = np.where(counts == 0, 3, np.minimum(counts, 3)).astype(np.int64)
        return counts if (counts < 3).any() else None

    def phases_of(self, state: State) -> Ints:
        """For each of a state's branches, the `phases` of the line that stands for it."""
        assert self.phases is not None
        wanted = self._codes(np.sort(state.ends, axis=1))
        places = np.searchsorted(self._codes(self.pairs), wanted)
        return np.asarray(self.phases.take(places, mode="clip"))

    def asked(self, state: State) -> Bools:
        """The nodes that a state asks for. A star point counts if all its buses do."""
        asked, scenario = np.zeros(len(self), bool), state.scenario
        graph, buses = scenario.graph, len(scenario.network.buses)
        asked[state.node[:buses]], asked[state.node[buses:]] = graph.least(scenario.asked), True
        near, far = np.concatenate([state.ends, state.ends[:, ::-1]]).T
        asked[near[np.isin(near, state.node[buses:]) & ~asked[far]]] = False
        return asked

    @cached_property
    def switched(self) -> Bools:
        """Which of `pairs` are joined in some states only."""
        return np.asarray(~np.all(list(map(self.in_service, self.states)), axis=0))

    @cached_property
    def kv(self) -> Floats:
        """For each node; a star point has that of its highest winding. NaN where it is unknown."""
        kv = np.array(self._kv, float)
        near, far = np.concatenate([self.pairs, self.pairs[:, ::-1]]).T
        stars = np.array([not name for name in self.names])[near]
        np.fmax.at(kv, near[stars], kv[far[stars]])
        return kv

    @cached_property
    def levels(self) -> tuple[list[Level], Ints]:
        """A few voltage levels, the lowest first, and the level of each node.

        A line has the lower level of its ends. Where a grid has many voltages, near ones share.
        """
        known = self.kv > 0
        values, place, counts = np.unique(self.kv[known], return_inverse=True, return_counts=True)
        # By square roots, the low voltages share before the levels of transmission do.
        starts = _level_starts(np.sqrt(values), np.sqrt(counts))
        level = np.zeros(len(self), np.int64)
        level[known] = np.searchsorted(starts, place, "right") - known.all()
        spans = zip(starts, [*starts[1:], len(values)], strict=False)
        names = [
            " to ".join(dict.fromkeys([f"{values[low]:.4g}", f"{values[high - 1]:.4g}"])) + " kV"
            for low, high in spans
        ]
        asked = self.asked(self.states[0])[self.pairs].all(axis=1)
        lines = self.pairs[asked] if asked.any() else self.pairs
        usual = int(np.bincount(level[lines].min(axis=1), minlength=1).argmax())
        firm = self.phases is not None or not asked.all()
        looks = level_looks(names if known.all() else ["kV not stated", *names], usual, firm)
        if self.phases is not None:  # they have the weight, which leaves voltage the shade
            looks = [look._replace(weight=1) for look in looks]
        return looks, level


def _level_starts(values: Floats, weights: Floats) -> list[int]:
    """Where each of a few runs of rising values starts, by Ward's merging of neighbours."""
    starts = list(range(len(values)))
    while len(starts) > _MOST_LEVELS:
        weight = np.add.reduceat(weights, starts)
        mean = np.add.reduceat(weights * values, starts) / weight
        spread = np.diff(mean) ** 2 / (1 / weight[1:] + 1 / weight[:-1])
        del starts[int(spread.argmin()) + 1]
    return starts


def _kv(match: Match) -> list[float]:
    network = match.network
    return [np.nan] * len(network.buses) if network.kv is None else network.kv.tolist()


def _terminals(match: Match) -> list[list[int]]:
    """The buses of each three-winding transformer."""
    network = match.network
    return Ragged(*network.adjacency[:2]).take(np.arange(len(network.buses), network.nodes)).lists()
