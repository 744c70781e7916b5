"""What the loss of sites, or of a circuit, leaves unresolved among the buses in equations."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pmuplace.base.budget import Budget
from pmuplace.base.ragged import Ragged
from pmuplace.observability.equations import Equations, Outage, Resolution
from pmuplace.study.scenario import Scenario
from pmuplace.study.sight import VOLTAGE


class Event(NamedTuple):
    """What happens to the network: nothing, the loss of some sites, or an outage."""

    equations: Equations  # as it leaves them
    lost: frozenset[int] = frozenset()
    outage: Outage | None = None


class Breach(NamedTuple):
    """Nodes that a placement leaves unresolved after one event, and those of them that matter."""

    nodes: set[int]
    targets: set[int]  # never empty
    event: Event


class _Intact(NamedTuple):
    """A placement before any event."""

    observers: dict[int, list[int]]  # the chosen sites that observe each node directly
    resolution: Resolution


class Events:
    """One network, intact and after each event. An event is judged only near where it happens."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.equations = Equations.of(scenario)
        self.nothing = Event(self.equations)
        self._asked = set(np.flatnonzero(scenario.asked & scenario.in_equation).tolist())
        self.in_equations = set(self.equations.linked(sorted(self._asked), lambda _: True))
        """The nodes that equations link to a bus that is asked for. No others matter."""
        spared = np.flatnonzero(scenario.spared)
        own = scenario.sight.sole_substation[spared] if len(spared) else spared
        self.spared_by = dict(zip(spared.tolist(), own.tolist(), strict=True))
        """For each bus that need not survive the loss of its substation, that site."""
        self._sites = scenario.sight.observers.lists()

    def sites(self, node: int, outage: Outage | None = None) -> Sequence[int]:
        """The sites that observe a node directly, with a circuit out or none."""
        if outage is None or node not in outage.ends or outage.branch < 0:
            return self._sites[node]
        return [j for j, via in self._vias(node) if via != outage.branch]

    def breach(self, nodes: set[int], event: Event) -> Breach | None:
        """Unresolved nodes as a breach, unless the study can do without them all."""
        targets = nodes & self._asked
        if self.spared_by and event.lost:
            targets = {node for node in targets if self.spared_by.get(node) not in event.lost}
        return Breach(nodes, targets, event) if targets else None

    def exposed(self, has_pmu: Callable[[int], bool], budget: Budget) -> set[int]:
        """The buses asked for that some event leaves unresolved."""
        breaches = self.breaches(has_pmu, self.in_equations, budget)
        return set().union(*(breach.targets for breach in breaches))

    def breaches(
        self, has_pmu: Callable[[int], bool], within: set[int], budget: Budget
    ) -> Iterator[Breach]:
        """Every fort in `within` that has too few sites lies inside one of these.

        Raises `TimeoutError` if the budget runs out among the events.
        """
        observers = {i: [j for j in self._sites[i] if has_pmu(j)] for i in within}
        intact = _Intact(observers, self.equations.resolve(i for i in within if not observers[i]))
        if breach := self.breach(intact.resolution.unresolved, self.nothing):
            yield breach
        if self.scenario.pmu_loss:
            yield from self._after_losses(intact, budget)
        if self.scenario.line_outage:
            yield from self._after_outages(intact, budget)

    def _after_losses(self, intact: _Intact, budget: Budget) -> Iterator[Breach]:
        """Grow each set of lost sites only by those that a fort reaching it could also lose."""
        observers, most = intact.observers, self.scenario.pmu_loss
        tried = {frozenset([j]) for js in observers.values() if len(js) <= most for j in js}
        waiting = list(tried)
        while waiting:
            budget.insist()
            lost = waiting.pop()
            near = [i for j in lost for i in self._observed[j] if i in observers]
            blinded = [i for i in near if lost.issuperset(observers[i])]
            if breach := self._undone(intact, blinded, Event(self.equations, lost)):
                yield breach
            if len(lost) < most:
                more = {lost | {j} for j in self._also_lost(observers, lost, near)} - tried
                tried |= more
                waiting += more

    def _also_lost(
        self, observers: dict[int, list[int]], lost: frozenset[int], near: list[int]
    ) -> set[int]:
        """The chosen sites at the rim of what is unknown around `near`."""
        met: set[int] = set()

        def is_unknown(node: int) -> bool:
            if node in observers and len(lost.union(observers[node])) <= self.scenario.pmu_loss:
                met.update(observers[node])
            return node in observers and lost.issuperset(observers[node])

        deque(self.equations.linked(near, is_unknown), maxlen=0)
        return met

    def _after_outages(self, intact: _Intact, budget: Budget) -> Iterator[Breach]:
        """A fort with no node at an end of the circuit is one of the intact network too.

        So an outage matters only through those of its ends that no site then observes directly.
        """
        blinded: dict[Outage, list[int]] = {}
        for node, chosen in intact.observers.items():
            if node < len(self.scenario.network.buses):
                vias = {via for j, via in self._vias(node) if j in chosen} if chosen else set()
                if len(vias) < 2 and VOLTAGE not in vias:
                    for outage in self.outages_at(node):
                        if vias <= {outage.branch}:
                            blinded.setdefault(outage, []).append(node)
        for outage in sorted(blinded):
            budget.insist()
            event = Event(self.equations.after(outage), outage=outage)
            if breach := self._undone(intact, blinded[outage], event):
                yield breach

    def outages_at(self, bus: int) -> Iterable[Outage]:
        """The outages at a bus. Of parallel circuits, only the first has meters or channels."""
        network = self.scenario.network
        start, node, circuits = network.adjacency
        for at in range(start[bus], start[bus + 1]):
            if (far := int(node[at])) >= len(network.buses):
                yield Outage(tuple(node[start[far] : start[far + 1]].tolist()), -1, far, True)
            else:
                ends = min(bus, far), max(bus, far)
                yield Outage(ends, int(self._first_circuit[at]), -1, bool(circuits[at] == 1))

    def _undone(self, intact: _Intact, blinded: list[int], event: Event) -> Breach | None:
        """What is unresolved around the nodes that an event blinds.

        Only a node that was resolved by way of those can change, which is far fewer than all the
        unknowns linked to them.
        """
        unresolved, gives = intact.resolution
        shaken, seen, used = list(blinded), set(blinded), set()
        for node in shaken:
            for equation in self.equations.holding(node):
                if equation in gives and equation not in used:
                    used.add(equation)
                    shaken += [other for other in gives[equation] if other not in seen]
                    seen.update(gives[equation])
        linked = event.equations.linked(blinded, lambda node: node in seen or node in unresolved)
        return self.breach(event.equations.unresolved(linked), event)

    def _vias(self, node: int) -> Iterable[tuple[int, int]]:
        """Each site that observes a node, and the circuit that it needs for that, if just one."""
        return zip(self._sites[node], self._via[node], strict=True)

    @cached_property
    def _via(self) -> list[list[int]]:
        sight = self.scenario.sight
        return Ragged(sight.observers.start, sight.via).lists()

    @cached_property
    def _observed(self) -> list[list[int]]:
        return self.scenario.sight.observed.lists()

    @cached_property
    def _first_circuit(self) -> list[int]:
        network = self.scenario.network
        around = Ragged(*network.adjacency[:2])
        return list(network.first_circuits(around.owner, around.item).tolist())
