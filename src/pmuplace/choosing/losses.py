"""The buses that each failure leaves unobserved, as terms over the uncertain sites.

A failure is the loss of one site in one state. It has the number `state * sites + site`.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from pmuplace.choosing.ranking import Chosen
from pmuplace.covering.family import Family
from pmuplace.observability.equations import Equations
from pmuplace.study.scenario import Scenario


class Unresolved:
    """Which nodes of a cluster stay unresolved, given the uncertain sites that are chosen."""

    def __init__(
        self, nodes: set[int], equations: Equations, scenario: Scenario, family: Family
    ) -> None:
        self._equations, observers = equations, scenario.sight.observers
        self._sites = {
            i: [j for j in observers[i].tolist() if j in family.choice_of] for i in nodes
        }
        self.scope = frozenset(j for sites in self._sites.values() for j in sites)
        """The uncertain sites that it depends on."""

    def __call__(self, chosen: Chosen) -> set[int]:
        unknown = (i for i, sites in self._sites.items() if chosen.isdisjoint(sites))
        return self._equations.unresolved(unknown)


class Loss:
    """What one failure loses among some nodes that share no equation or bus with others at risk."""

    def __init__(
        self, failure: int, site: int, unresolved: Unresolved, counted: dict[int, int]
    ) -> None:
        self.failure, self.scope = failure, unresolved.scope
        self._site, self._unresolved, self._counted = site, unresolved, counted
        self._known: dict[Chosen, int] = {}

    def __call__(self, chosen: Chosen) -> int:
        near = self.scope & chosen
        if near not in self._known:
            self._known[near] = self._lost(near)
        return self._known[near]

    def _lost(self, near: Chosen) -> int:
        if self._site in self.scope and self._site not in near:
            return 0
        lost = self._counted.keys() & self._unresolved(near - {self._site})
        return len({self._counted[node] for node in lost})


def losses(
    family: Family, states: Sequence[tuple[Scenario, Equations]]
) -> tuple[Counter[int], list[Loss]]:
    """For each failure what it loses in every placement, and the terms that add to that in some."""
    certain: Counter[int] = Counter()
    terms = []
    for state, (scenario, equations) in enumerate(states):
        for site, nodes, counted in _at_risk(family, scenario, equations):
            unresolved = Unresolved(nodes, equations, scenario, family)
            term = Loss(state * len(family.always) + site, site, unresolved, counted)
            if term.scope:
                terms.append(term)
            else:
                certain[term.failure] += term(frozenset())
    return certain, terms


def _at_risk(
    family: Family, scenario: Scenario, equations: Equations
) -> Iterator[tuple[int, set[int], dict[int, int]]]:
    """The clusters at each site that the other primary sites leave unresolved. No more can be lost.

    With each come the buses of its nodes that count: those asked for, unless the study spares them
    this loss. A bus is lost with any one of its phases.
    """
    sight, asked = scenario.sight, set(np.flatnonzero(scenario.asked).tolist())
    spared_by = {i: sight.sole_substation[i] for i in np.flatnonzero(scenario.spared).tolist()}
    observers = sight.observers.sums(family.always[sight.observers.item]).tolist()
    bus_of = scenario.graph.bus.tolist()

    def clusters(near: set[int], primary: bool) -> list[set[int]]:
        unknown = equations.linked(sorted(near), lambda i: observers[i] == (primary and i in near))
        found = equations.clusters(equations.unresolved(unknown))
        return _joined_at_buses((nodes for nodes in found if not near.isdisjoint(nodes)), bus_of)

    for site in np.flatnonzero(family.always | family.varied).tolist():
        for nodes in clusters(set(sight.observed[site].tolist()), bool(family.always[site])):
            if counted := {i: bus_of[i] for i in nodes & asked if spared_by.get(i) != site}:
                yield site, nodes, counted


def _joined_at_buses(clusters: Iterable[set[int]], bus_of: list[int]) -> list[set[int]]:
    """The clusters, with those that hold phases of one bus made one, so that it counts once."""
    holding: dict[int, set[int]] = {}
    for nodes in clusters:
        joined = nodes.union(*(holding.get(bus_of[i], ()) for i in nodes))
        holding |= {bus_of[i]: joined for i in joined}
    return list({id(nodes): nodes for nodes in holding.values()}.values())
