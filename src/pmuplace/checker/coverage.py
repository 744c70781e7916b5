"""What some PMUs observe, in the intact network and after each event.

An event changes little, so only the voltages that rested on what it takes away are worked out
again. Events are judged by the buses that they lose: those observed before, and not after.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import pairwise

from pmuplace.checker.equations import reached, resolve
from pmuplace.network import Network
from pmuplace.study.keywords import Study

Nodes = tuple[int, ...]
Event = tuple[Nodes, list[int]]  # the PMUs lost or the circuit's terminals; the buses lost


class Coverage:
    """The PMUs at some nodes of a network, under a study's zero-injection rules."""

    def __init__(self, network: Network, study: Study, pmus: list[int]) -> None:
        self._buses, self._adjacency = len(network.buses), network.adjacency
        self._simultaneous = study.zib_model == "simultaneous"
        start, far = network.adjacency.start.tolist(), network.adjacency.node.tolist()
        self.around = [[node, *far[a:b]] for node, (a, b) in enumerate(pairwise(start))]
        self.observers: list[list[int]] = [[] for _ in self.around]
        """For each node, the PMUs that observe it directly."""
        for pmu in pmus:
            for node in self.around[pmu]:
                self.observers[node].append(pmu)
        zero: set[int] = set()
        if study.zero_injection is not None:
            zero = {*map(network.index, study.zero_injection), *range(self._buses, network.nodes)}
        unknown = {node for node, seen_by in enumerate(self.observers) if not seen_by}
        self.through = resolve(
            unknown, self.around.__getitem__, zero, simultaneous=self._simultaneous
        )
        """For each node that is observed indirectly, the equation that gives it."""
        hidden = unknown - self.through.keys()
        self.unobserved = sorted(node for node in hidden if node < self._buses)
        # An equation that holds a hidden voltage gives nothing, before an event or after.
        self._equations = zero.difference(*(self.around[node] for node in hidden))

    def losses(self, most: int) -> Iterator[Event]:
        """The sets of up to `most` PMUs whose loss loses a bus, and that hold no smaller one.

        A loss matters only if it takes all the observers of some node. If the equations make up
        for that, it can only be made worse by taking all the observers of a node that they use.
        """
        by_size: dict[int, set[Nodes]] = defaultdict(set)
        for seen_by in self.observers:
            if 0 < len(seen_by) <= most:
                by_size[len(seen_by)].add(tuple(seen_by))
        fatal: dict[int, list[set[int]]] = defaultdict(list)  # by their first PMU
        while by_size:
            for pmus in sorted(by_size.pop(min(by_size))):
                gone = set(pmus)
                if any(smaller <= gone for pmu in pmus for smaller in fatal.get(pmu, ())):
                    continue
                doubtful, regained = self._after_loss(gone)
                if lost := self._lost(doubtful, regained):
                    fatal[pmus[0]].append(gone)
                    yield pmus, lost
                elif len(pmus) < most:
                    for node in self._sources(doubtful, regained):
                        if len(worse := gone.union(self.observers[node])) <= most:
                            by_size[len(worse)].add(tuple(sorted(worse)))

    def outages(self) -> Iterator[Event]:
        """The circuits whose outage loses a bus: lines first, then three-winding transformers."""
        around, observers = self.around, self.observers
        for a, b in self._single_circuits():
            blind = [near for near, far in ((a, b), (b, a)) if observers[near] == [far]]
            if doubtful := self._resting_on(blind, changed=(a, b)):
                cut = {a: _without(around[a], b), b: _without(around[b], a)}
                if lost := self._lost(doubtful, self._regained(doubtful, cut)):
                    yield (a, b), lost
        for star in range(self._buses, len(around)):
            terminals = around[star][1:]
            doubtful = self._resting_on([], changed=around[star]) - {star}
            cut = {bus: _without(around[bus], star) for bus in terminals}
            if lost := self._lost(doubtful, self._regained(doubtful, cut)):
                yield tuple(terminals), lost

    def _single_circuits(self) -> Iterator[tuple[int, int]]:
        """The pairs of buses that just one circuit joins. A parallel one would stand in."""
        circuits = iter(self._adjacency.circuits.tolist())
        for near, *neighbours in self.around:
            for far in neighbours:
                if next(circuits) == 1 and near < far < self._buses:
                    yield near, far

    @cached_property
    def _gives(self) -> dict[int, int]:
        return {z: node for node, z in self.through.items()}

    def _after_loss(self, gone: set[int]) -> tuple[set[int], dict[int, int]]:
        near = (node for pmu in gone for node in self.around[pmu])
        doubtful = self._resting_on([n for n in near if gone.issuperset(self.observers[n])])
        return doubtful, self._regained(doubtful, {})

    def _resting_on(self, blind: list[int], changed: Iterable[int] = ()) -> set[int]:
        """The `blind` nodes, and all whose voltage came from them or from a `changed` equation."""
        gives = self._gives

        def given_by(equations: Iterable[int]) -> list[int]:
            return [gives[z] for z in equations if z in gives]

        return reached(blind + given_by(changed), lambda node: given_by(self.around[node]))

    def _regained(self, doubtful: set[int], cut: dict[int, list[int]]) -> dict[int, int]:
        if not self._equations:
            return {}

        def around(node: int) -> list[int]:
            return cut.get(node) or self.around[node]

        return resolve(doubtful, around, self._equations, simultaneous=self._simultaneous)

    def _lost(self, doubtful: set[int], regained: dict[int, int]) -> list[int]:
        return sorted(node for node in doubtful if node < self._buses and node not in regained)

    def _sources(self, doubtful: set[int], regained: dict[int, int]) -> list[int]:
        """The directly observed nodes from which the `regained` voltages are worked out."""

        def inputs(node: int) -> list[int]:
            equation = (regained if node in doubtful else self.through).get(node)
            return [] if equation is None else self.around[equation]

        return [node for node in reached(regained, inputs) - doubtful if self.observers[node]]


def _without(nodes: list[int], gone: int) -> list[int]:
    return [node for node in nodes if node != gone]
