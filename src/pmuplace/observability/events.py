"""What the loss of PMUs, or of a circuit, leaves unresolved around zero-injection buses."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from pmuplace.base.budget import Budget
from pmuplace.network import Network
from pmuplace.observability.equations import Equations
from pmuplace.study.keywords import Study


class Breach(NamedTuple):
    """Nodes that a placement leaves unresolved after one event."""

    nodes: set[int]
    equations: Equations  # as the event leaves them
    outage: bool


class _Intact(NamedTuple):
    """A placement before any event."""

    observers: dict[int, list[int]]  # the PMUs that observe each node directly
    unresolved: set[int]
    gives: dict[int, int]  # the node that each equation in use stands for


class Events:
    """The intact network and the study's events, each judged only near where it happens."""

    def __init__(self, network: Network, study: Study) -> None:
        self._network, self._study, self._size = network, study, len(network.buses)
        self.equations = Equations.of(network, study)
        self.in_equations = {i for i in range(network.nodes) if self.equations.holding(i)}

    def exposed(self, has_pmu: Callable[[int], bool], within: set[int], budget: Budget) -> set[int]:
        """The nodes of `within` that some event leaves unresolved."""
        return set().union(*(breach.nodes for breach in self.breaches(has_pmu, within, budget)))

    def breaches(
        self, has_pmu: Callable[[int], bool], within: set[int], budget: Budget
    ) -> Iterator[Breach]:
        """Every fort in `within` that has too few PMUs lies inside one of these.

        Raises `TimeoutError` if the budget runs out among the events.
        """
        equations = self.equations
        observers = {i: [j for j in equations.around(i) if has_pmu(j)] for i in within}
        intact = _Intact(observers, *equations.resolve(i for i in within if not observers[i]))
        if intact.unresolved:
            yield Breach(intact.unresolved, equations, False)
        if self._study.pmu_loss:
            yield from self._after_losses(intact, budget)
        if self._study.line_outage:
            yield from self._after_outages(intact, budget)

    def _after_losses(self, intact: _Intact, budget: Budget) -> Iterator[Breach]:
        """Grow each set of lost PMUs only by those that a fort reaching it could also lose."""
        equations, observers, most = self.equations, intact.observers, self._study.pmu_loss
        tried = {frozenset([j]) for js in observers.values() if len(js) <= most for j in js}
        waiting = list(tried)
        while waiting:
            budget.insist()
            lost = waiting.pop()
            near = [i for j in lost for i in equations.around(j) if i in observers]
            blinded = [i for i in near if lost.issuperset(observers[i])]
            if nodes := self._undone(intact, blinded, equations):
                yield Breach(nodes, equations, False)
            if len(lost) < most:
                more = {lost | {j} for j in self._also_lost(observers, lost, near)} - tried
                tried |= more
                waiting += more

    def _also_lost(
        self, observers: dict[int, list[int]], lost: frozenset[int], near: list[int]
    ) -> set[int]:
        """The PMUs at the rim of what is unknown around `near`."""
        met: set[int] = set()

        def is_unknown(node: int) -> bool:
            if node in observers and len(lost.union(observers[node])) <= self._study.pmu_loss:
                met.update(observers[node])
            return node in observers and lost.issuperset(observers[node])

        deque(self.equations.linked(near, is_unknown), maxlen=0)
        return met

    def _after_outages(self, intact: _Intact, budget: Budget) -> Iterator[Breach]:
        """A fort with no node at an end of the circuit is one of the intact network too."""
        observers = intact.observers
        exposed = {i for i, js in observers.items() if len(js) < 2 and i not in js}
        for centre, others in self._outages(exposed):
            budget.insist()
            equations = self.equations.without(centre, others)
            ends = [i for i in (centre, *others) if i in exposed and i < self._size]
            blinded = [i for i in ends if not any(j in equations.around(i) for j in observers[i])]
            # The star point of a transformer that is out is no longer there.
            if nodes := self._undone(
                intact, blinded, equations, centre if centre >= self._size else -1
            ):
                yield Breach(nodes, equations, True)

    def _undone(
        self, intact: _Intact, blinded: list[int], equations: Equations, gone: int = -1
    ) -> set[int]:
        """What is unresolved around the nodes that an event blinds.

        Only a node that was resolved by way of those can change, which is far fewer than all the
        unknowns linked to them.
        """
        shaken, seen = list(blinded), set(blinded)
        for node in shaken:
            for z in self.equations.around(node):
                if (dependent := intact.gives.get(z, node)) not in seen:
                    seen.add(dependent)
                    shaken.append(dependent)

        def is_unknown(node: int) -> bool:
            return node != gone and (node in seen or node in intact.unresolved)

        return equations.unresolved(equations.linked(blinded, is_unknown))

    def _outages(self, nodes: set[int]) -> Iterable[tuple[int, tuple[int, ...]]]:
        """The outages that part one of `nodes` from a neighbour, each as a node and its losses."""
        start, node, circuits = self._network.adjacency
        outages: set[tuple[int, tuple[int, ...]]] = set()
        for i in nodes:
            span = slice(start[i], start[i + 1])
            for j, parallel in zip(node[span].tolist(), circuits[span].tolist(), strict=True):
                if (star := max(i, j)) >= self._size:  # a transformer goes out as a whole
                    outages.add((star, tuple(self.equations.around(star)[1:])))
                elif parallel == 1:
                    outages.add((min(i, j), (max(i, j),)))
        return sorted(outages)
