"""What some sites observe in one network, intact and after each event.

An event changes little, so only the voltages that rested on what it takes away are worked out
again. An event is judged by the buses that it loses: those asked for, and observed before but not
after.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np

from pmuplace.base.arrays import Ints
from pmuplace.checker.equations import System, reached
from pmuplace.study.scenario import Scenario
from pmuplace.study.sight import VOLTAGE

Nodes = tuple[int, ...]
Event = tuple[Nodes, list[int]]  # the sites lost or the circuit's terminals; the buses lost


class Coverage:
    """The phasors of some sites, and the equations of the study."""

    def __init__(self, scenario: Scenario, sites: Ints) -> None:
        network = scenario.network
        self._buses, self.asked = len(network.buses), scenario.asked.tolist()
        self._ends: list[list[int]] = network.branches.ends.tolist()
        start, far = network.adjacency.start.tolist(), network.adjacency.node.tolist()
        self.around = [[node, *far[a:b]] for node, (a, b) in enumerate(pairwise(start))]
        self.observers: list[dict[int, list[int]]] = [{} for _ in self.around]
        """For each node, the sites that observe it directly, each with the branches it uses."""
        self._sees: dict[int, list[int]] = defaultdict(list)
        phasors = (column.tolist() for column in scenario.sight.phasors(sites))
        for site, bus, branch, end in zip(*phasors, strict=True):
            node = bus if branch == VOLTAGE else self._ends[branch][1 - end]
            self.observers[node].setdefault(site, []).append(branch)
            self._sees[site].append(node)
        self._own_substation: list[int] = scenario.sight.sole_substation.tolist()
        self._terms = {z: self.around[z] for z in np.flatnonzero(scenario.balanced).tolist()}
        self._terms |= {-1 - branch: self._ends[branch] for branch in scenario.metered.tolist()}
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

    def losses(self, most: int) -> Iterator[Event]:
        """The sets of up to `most` sites whose loss loses a bus, and that hold no smaller one.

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
                near = (node for site in sites for node in self._sees[site])
                doubtful = self._resting_on([n for n in near if gone.issuperset(self.observers[n])])
                regained = self._regained(doubtful, self.system)
                # Nothing else could see a bus deep inside a substation that is lost.
                lost = [
                    n for n in self._lost(doubtful, regained) if self._own_substation[n] not in gone
                ]
                if lost:
                    fatal[sites[0]].append(gone)
                    yield sites, lost
                elif len(sites) < most:
                    for node in self._sources(doubtful, regained):
                        if len(worse := gone.union(self.observers[node])) <= most:
                            by_size[len(worse)].add(tuple(sorted(worse)))

    def outages(self) -> Iterator[Event]:
        """The circuits whose outage loses a bus: lines first, then three-winding transformers."""
        circuits: dict[Nodes, list[int]] = defaultdict(list)
        for branch, ends in enumerate(self._ends):
            if max(ends) < self._buses:
                circuits[tuple(sorted(ends))].append(branch)
        for (a, b), parallel in sorted(circuits.items()):
            # Any site or meter that uses a later circuit of a pair uses the first one too.
            branch, alone = parallel[0], len(parallel) == 1
            blind = [
                end
                for end in (a, b)
                if self.observers[end]
                and all(used == [branch] for used in self.observers[end].values())
            ]
            balanced = self._terms.keys() & {a, b} if alone else ()
            changed = {z: _without(self.around[z], a + b - z) for z in balanced}
            if lost := self._after_outage(blind, changed | {-1 - branch: []}):
                yield (a, b), lost
        for star in range(self._buses, len(self.around)):
            terminals = self.around[star][1:]
            changed = {bus: _without(self.around[bus], star) for bus in terminals}
            if lost := self._after_outage([], changed | {star: []}):
                yield tuple(terminals), lost

    def _after_outage(self, blind: list[int], changed: dict[int, list[int]]) -> list[int]:
        """The buses lost if `blind` are no longer seen, and some equations have other terms."""
        doubtful = self._resting_on(blind, changed)
        if not doubtful:
            return []

        def terms(equation: int) -> list[int]:
            return changed.get(equation, self._terms[equation])

        def held_by(node: int) -> list[int]:
            own = self._held_by[node]
            return [z for z in own if z not in changed or (node in terms(z) and len(terms(z)) > 1)]

        after = System(held_by, terms, self.system.simultaneous)
        return self._lost(doubtful, self._regained(doubtful, after))

    @cached_property
    def _gives(self) -> dict[int, list[int]]:
        gives = defaultdict(list)
        for node, equations in self.through.items():
            for equation in equations:
                gives[equation].append(node)
        return gives

    def _resting_on(self, blind: list[int], changed: Iterable[int] = ()) -> set[int]:
        """The `blind` nodes, and all whose voltage came from them or from a `changed` equation."""

        def given_by(equations: Iterable[int]) -> list[int]:
            return [node for equation in equations for node in self._gives.get(equation, ())]

        return reached(blind + given_by(changed), lambda node: given_by(self._held_by[node]))

    def _regained(self, doubtful: set[int], system: System) -> dict[int, list[int]]:
        if not self._terms:
            return {}
        spent, held_by = self._spent, system.held_by
        system = system._replace(held_by=lambda n: [z for z in held_by(n) if z not in spent])
        return system.resolve(system.linked(doubtful, self.hidden.__contains__))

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

    def _lost(self, doubtful: set[int], regained: dict[int, list[int]]) -> list[int]:
        return sorted(node for node in doubtful if self.asked[node] and node not in regained)

    def _sources(self, doubtful: set[int], regained: dict[int, list[int]]) -> list[int]:
        """The directly observed nodes from which the `regained` voltages are worked out."""

        def inputs(node: int) -> list[int]:
            equations = (regained if node in doubtful else self.through).get(node, ())
            return [other for equation in equations for other in self._terms[equation]]

        return [node for node in reached(regained, inputs) - doubtful if self.observers[node]]


def _without(nodes: list[int], gone: int) -> list[int]:
    return [node for node in nodes if node != gone]
