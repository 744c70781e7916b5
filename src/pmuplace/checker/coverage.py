"""What some sites observe in one network, intact and after each event.

A node is a voltage: that of a bus or, with `phases`, of one phase of it. An event changes little,
so only the voltages that rested on what it takes away are worked out again. An event is judged by
the nodes that it loses: those asked for, and observed before but not after.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Set
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Ints
from pmuplace.checker.equations import System, reached
from pmuplace.study.scenario import Scenario
from pmuplace.study.sight import VOLTAGE

Nodes = tuple[int, ...]
Terms = dict[int, list[int]]  # equations, each with its nodes


class Circuit(NamedTuple):
    """What an outage takes, with all its phases: a line, or a three-winding transformer."""

    terminals: Nodes  # buses
    branches: Nodes


class Coverage:
    """The phasors of some sites, and the equations of the study."""

    def __init__(self, scenario: Scenario, sites: Ints) -> None:
        graph = scenario.graph
        self.scenario, self.asked = scenario, scenario.asked.tolist()
        self._ends: list[list[int]] = graph.ends.tolist()  # of each conductor
        self.observers: list[dict[int, list[int]]] = [{} for _ in range(graph.nodes)]
        """For each node, the sites that observe it directly, each with the branches it uses."""
        self.sees: dict[int, list[int]] = defaultdict(list)
        for site, node, branch in self._sightings(sites):
            self.observers[node].setdefault(site, []).append(branch)
            self.sees[site].append(node)
        self._own_substation: list[int] = scenario.sight.sole_substation.tolist()
        spans, far = list(pairwise(graph.adjacency.start.tolist())), graph.adjacency.node.tolist()
        balanced = np.flatnonzero(scenario.balanced).tolist()
        self._terms: Terms = {z: [z, *far[slice(*spans[z])]] for z in balanced}
        self._terms |= {-1 - wire: self._ends[wire] for wire in scenario.metered.tolist()}
        self._held_by: dict[int, list[int]] = defaultdict(list)
        for equation, nodes in self._terms.items():
            for node in nodes if len(nodes) > 1 else ():
                self._held_by[node].append(equation)
        self.system = System(
            self._held_by.__getitem__, self._terms.__getitem__, not scenario.sequential
        )
        unknown = {node for node, seen_by in enumerate(self.observers) if not seen_by}
        self.through = self.system.resolve(unknown)
        """For each node that is observed indirectly, the equations that it rests on."""
        self.hidden = unknown - self.through.keys()
        self.unobserved = sorted(node for node in self.hidden if self.asked[node])

    def losses(self, most: int) -> Iterator[tuple[Nodes, list[int]]]:
        """The sets of up to `most` sites whose loss loses a node, and that hold no smaller one.

        A loss matters only if it takes all the observers of some node. If the equations make up
        for that, it can only be made worse by taking all the observers of a node that they use.
        """
        by_size: dict[int, set[Nodes]] = defaultdict(set)
        for seen_by in self.observers:
            if 0 < len(seen_by) <= most:
                by_size[len(seen_by)].add(tuple(seen_by))
        fatal: dict[int, list[set[int]]] = defaultdict(list)  # by their first site
        while by_size:
            for sites in sorted(by_size.pop(min(by_size))):
                gone = set(sites)
                if any(smaller <= gone for site in sites for smaller in fatal.get(site, ())):
                    continue
                doubtful, regained = self._after(gone)
                if lost := self.unspared(self._lost(doubtful, regained), gone):
                    fatal[sites[0]].append(gone)
                    yield sites, lost
                elif len(sites) < most:
                    for node in self._sources(doubtful, regained):
                        if len(worse := gone.union(self.observers[node])) <= most:
                            by_size[len(worse)].add(tuple(sorted(worse)))

    def outages(self) -> Iterator[tuple[Circuit, list[int]]]:
        """The circuits whose outage loses a node: lines first, then three-winding transformers."""
        for circuit in self.circuits:
            if lost := self.lost(out=circuit):
                yield circuit, lost

    def lost(self, gone: Set[int] = frozenset(), out: Circuit | None = None) -> list[int]:
        """The nodes that are lost without some sites, and perhaps a circuit."""
        return self._lost(*self._after(gone, out))

    def unspared(self, nodes: Iterable[int], lost: Set[int]) -> list[int]:
        """Without the nodes deep inside a `lost` substation, which nothing else could see."""
        return [node for node in nodes if self._own_substation[node] not in lost]

    @cached_property
    def circuits(self) -> list[Circuit]:
        network = self.scenario.network
        lines, legs = [], defaultdict(list)
        for branch, (low, high) in enumerate(np.sort(network.branches.ends, axis=1).tolist()):
            if high < len(network.buses):
                lines.append(Circuit((low, high), (branch,)))
            else:
                legs[high].append((low, branch))
        windings = (zip(*sorted(legs[star]), strict=True) for star in sorted(legs))
        return sorted(lines) + [Circuit(tuple(dict.fromkeys(at)), own) for at, own in windings]

    @cached_property
    def useful(self) -> System:
        """The equations that can make up for the loss of a site."""
        return self._without_spent(self.system)

    def frees_equations(self, circuit: Circuit) -> bool:
        """Whether an outage both puts nodes in doubt and may bring spent equations into use.

        It does so only where one phase of the circuit is observed, and another is not.
        """
        changed = self._changed_by(circuit)
        return not self._spent.isdisjoint(changed) and bool(
            self._resting_on(self._blind(frozenset(), circuit), changed)
        )

    def _sightings(self, sites: Ints) -> Iterator[tuple[int, int, int]]:
        """Each site, a node that one of its phasors shows, and the branch that it is taken on."""
        at_bus = self.scenario.graph.at.lists()
        phasors = (column.tolist() for column in self.scenario.sight.phasors(sites))
        for site, bus, branch, end in zip(*phasors, strict=True):
            if branch == VOLTAGE:
                shown = at_bus[bus]
            else:
                shown = [self._ends[wire][1 - end] for wire in self._wires[branch]]
            yield from ((site, node, branch) for node in shown)

    @cached_property
    def _wires(self) -> list[list[int]]:
        """For each branch, its conductors."""
        return self.scenario.graph.of_circuit.lists()

    @cached_property
    def _parallel(self) -> Counter[frozenset[int]]:
        """How many conductors join each pair of nodes."""
        return Counter(map(frozenset, self._ends))

    def _after(self, gone: Set[int], out: Circuit | None = None) -> tuple[set[int], Terms]:
        """The nodes that an event puts in doubt, and those that the equations give again."""
        changed = {} if out is None else self._changed_by(out)
        doubtful = self._resting_on(self._blind(gone, out), changed)
        if not doubtful or not self._terms:
            return doubtful, {}

        def terms(equation: int) -> list[int]:
            return changed.get(equation, self._terms[equation])

        def held_by(node: int) -> list[int]:
            own = self._held_by[node]
            return [z for z in own if z not in changed or (node in terms(z) and len(terms(z)) > 1)]

        system = System(held_by, terms, self.system.simultaneous) if changed else self.system
        if self._spent.isdisjoint(changed):
            system = self._without_spent(system)
        return doubtful, system.resolve(system.linked(doubtful, self.hidden.__contains__))

    def _blind(self, gone: Set[int], out: Circuit | None) -> list[int]:
        """The nodes that are observed directly before an event, and not after."""
        branches = set(() if out is None else out.branches)
        near = [node for site in gone for node in self.sees[site]]
        near += (node for b in branches for wire in self._wires[b] for node in self._ends[wire])
        return [
            node
            for node in near
            if (seen_by := self.observers[node])
            and all(site in gone or branches.issuperset(used) for site, used in seen_by.items())
        ]

    def _changed_by(self, out: Circuit) -> Terms:
        """The equations that an outage leaves with fewer terms, or none."""
        if not self._terms:
            return {}
        wires = [wire for branch in out.branches for wire in self._wires[branch]]
        changed: Terms = {-1 - wire: [] for wire in wires if -1 - wire in self._terms}
        pairs = [frozenset(self._ends[wire]) for wire in wires]
        for pair in pairs:
            if pairs.count(pair) == self._parallel[pair]:
                for z in filter(self._terms.__contains__, pair):
                    terms = changed.get(z, self._terms[z])
                    changed[z] = [node for node in terms if node == z or node not in pair]
        return changed

    @cached_property
    def _gives(self) -> dict[int, list[int]]:
        gives = defaultdict(list)
        for node, equations in self.through.items():
            for equation in equations:
                gives[equation].append(node)
        return gives

    def _resting_on(self, blind: list[int], changed: Iterable[int]) -> set[int]:
        """The `blind` nodes, and all whose voltage came from them or from a `changed` equation."""

        def given_by(equations: Iterable[int]) -> list[int]:
            return [node for equation in equations for node in self._gives.get(equation, ())]

        return reached(blind + given_by(changed), lambda node: given_by(self._held_by[node]))

    def _without_spent(self, system: System) -> System:
        spent, held_by = self._spent, system.held_by
        return system._replace(held_by=lambda node: [z for z in held_by(node) if z not in spent])

    @cached_property
    def _spent(self) -> set[int]:
        """The equations that can make up for no event, since unknown voltages use them up.

        Leaving them out keeps an event local where most of a grid is unobserved. The argument is
        by counting unknowns, so it is not made where they are solved for along with flow meters.
        """
        metered = (n for n in self.hidden if any(z < 0 for z in self._held_by[n]))
        kept = self.system.linked(
            metered if self.system.simultaneous else (), self.hidden.__contains__
        )
        return {z for node in self.hidden - kept for z in self._held_by[node]}

    def _lost(self, doubtful: set[int], regained: Terms) -> list[int]:
        return sorted(node for node in doubtful if self.asked[node] and node not in regained)

    def _sources(self, doubtful: set[int], regained: Terms) -> list[int]:
        """The directly observed nodes from which the `regained` voltages are worked out."""

        def inputs(node: int) -> list[int]:
            equations = (regained if node in doubtful else self.through).get(node, ())
            return [other for equation in equations for other in self._terms[equation]]

        return [node for node in reached(regained, inputs) - doubtful if self.observers[node]]
