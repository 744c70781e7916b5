"""What the loss of PMUs, or of a circuit, leaves unresolved around zero-injection buses."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from pmuplace.engine.budget import Budget
from pmuplace.network import Network
from pmuplace.observability.equations import Equations
from pmuplace.study import Study


class Breach(NamedTuple):
    """Nodes that a placement leaves unresolved after one event."""

    nodes: set[int]
    equations: Equations  # as the event leaves them
    outage: bool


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
        unknown = {i for i in within if not observers[i]}
        if nodes := equations.unresolved(unknown):
            yield Breach(nodes, equations, False)
        if self._study.pmu_loss:
            yield from self._after_losses(observers, budget)
        if self._study.line_outage:
            yield from self._after_outages(observers, budget)

    def _after_losses(self, observers: dict[int, list[int]], budget: Budget) -> Iterator[Breach]:
        """Grow each set of lost PMUs only by those that a fort reaching it could also lose."""
        equations, most = self.equations, self._study.pmu_loss
        waiting = [
            frozenset([j]) for j in {j for js in observers.values() if len(js) <= most for j in js}
        ]
        tried = set(waiting)
        while waiting:
            budget.insist()
            lost, met = waiting.pop(), set[int]()

            def is_unknown(node: int, lost: frozenset[int] = lost, met: set[int] = met) -> bool:
                if node not in observers:
                    return False
                if len(lost.union(observers[node])) <= most:
                    met.update(observers[node])
                return lost.issuperset(observers[node])

            seeds = [i for j in lost for i in equations.around(j)]
            if nodes := equations.unresolved(equations.linked(seeds, is_unknown)):
                yield Breach(nodes, equations, False)
            more = {lost | {j} for j in met} - tried
            tried |= more
            waiting += more

    def _after_outages(self, observers: dict[int, list[int]], budget: Budget) -> Iterator[Breach]:
        exposed = {i for i, js in observers.items() if len(js) < 2 and i not in js}
        for centre, others in self._outages(exposed):
            budget.insist()
            equations = self.equations.without(centre, others)

            def is_unknown(node: int, equations: Equations = equations) -> bool:
                if node not in exposed or (node >= self._size and len(equations.around(node)) == 1):
                    return False
                return not any(j in equations.around(node) for j in observers[node])

            # A fort with no node at an end of the circuit is one of the intact network too.
            if nodes := equations.unresolved(equations.linked([centre, *others], is_unknown)):
                yield Breach(nodes, equations, True)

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
