"""Which unknown voltages the equations of zero-injection buses and flow meters leave unresolved."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pmuplace.base.arrays import Ints
from pmuplace.base.jit import Runner
from pmuplace.base.ragged import Ragged
from pmuplace.covering.unknowns import NO_CIRCUIT
from pmuplace.observability.matching import (
    INTACT,
    OUTAGE,
    Links,
    Pattern,
    Work,
    keep_unresolved,
    work_room,
)
from pmuplace.observability.rank import GenericAdmittances, undetermined
from pmuplace.study.conductors import Conductors
from pmuplace.study.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Incidence:
    """The members of all equations, as arrays.

    The current balance of node z is equation z, and its members are z and then its neighbours.
    The flow meter on conductor c is equation `nodes + c`, and its members are the two ends.
    """

    nodes: int
    members: Ragged  # per equation
    needs: Ints  # per item of `members`: the one outage that takes it out of its equation

    @classmethod
    def of(cls, scenario: Scenario) -> "Incidence":
        graph, metered = scenario.graph, scenario.metered
        nodes, outage = graph.nodes, outage_of_conductors(graph)
        near, far, both_ways = graph.ends.ravel(), graph.ends[:, ::-1].ravel(), outage.repeat(2)
        # The balance of a node without a branch says nothing.
        in_balance = scenario.balanced[near]
        near, far, both_ways = near[in_balance], far[in_balance], both_ways[in_balance]
        centres, centre_needs = _sole_outages(near, both_ways)
        pairs, pair_needs = _sole_outages(near * nodes + far, both_ways)
        equation = np.concatenate([centres, pairs // nodes, (nodes + metered).repeat(2)])
        node = np.concatenate([centres, pairs % nodes, graph.ends[metered].ravel()])
        needs = np.concatenate([centre_needs, pair_needs, outage[metered].repeat(2)])
        members = Ragged.of_pairs(nodes + len(graph.ends), equation, node)
        return cls(nodes, members, needs[np.argsort(equation, kind="stable")])

    @cached_property
    def holding(self) -> Ragged:
        """For each node, the equations that hold it, in rising order."""
        return self.members.transposed(self.nodes)

    @cached_property
    def holding_needs(self) -> Ints:
        """`needs`, per item of `holding`."""
        return self.needs[np.argsort(self.members.item, kind="stable")]

    def pattern(self, run: Runner, sequential: bool) -> Pattern:
        holding = links(run, self.holding, self.holding_needs)
        return Pattern(holding, links(run, self.members, self.needs), sequential)

    @cached_property
    def interpreted(self) -> tuple[Pattern, Work]:
        """For questions about a few nodes, which are not worth a call of compiled code."""
        run = Runner(compiled=False)
        return self.pattern(run, False), work_room(run, self.nodes, len(self.members))


def links(run: Runner, lists: Ragged, needs: Ints) -> Links:
    return Links(run.flat(lists.start), run.flat(lists.item), run.flat(needs))


def outage_of_conductors(graph: Conductors) -> Ints:
    """For each conductor, the outage that takes it: its circuit.

    A three-winding transformer goes out as a whole, under the number of its first winding.
    """
    network = graph.network
    far, outage = network.branches.ends.max(axis=1), np.arange(len(network.branches.ends))
    windings = np.flatnonzero(far >= len(network.buses))
    _, first, star = np.unique(far[windings], return_index=True, return_inverse=True)
    outage[windings] = windings[first][star]
    return outage[graph.circuit]


def _sole_outages(keys: Ints, outage: Ints) -> tuple[Ints, Ints]:
    """The distinct keys of some conductors, each with the outage that takes all of its own."""
    distinct, first, group = np.unique(keys, return_index=True, return_inverse=True)
    sole = outage[first]
    sole[group[outage != sole[group]]] = NO_CIRCUIT
    return distinct, sole


@dataclass(frozen=True, eq=False)
class Equations:
    """Each equation ties together the voltages of its members."""

    incidence: Incidence
    sequential: bool
    outage: int = INTACT
    _admittances: GenericAdmittances = field(default_factory=GenericAdmittances)

    @classmethod
    def of(cls, scenario: Scenario) -> "Equations":
        return cls(Incidence.of(scenario), scenario.sequential)

    def after(self, outage: int) -> "Equations":
        """The equations that an outage leaves."""
        return replace(self, outage=outage)

    def members(self, equation: int) -> Sequence[int]:
        return self._in_service(self.incidence.interpreted[0].members, equation)

    def holding(self, node: int) -> Sequence[int]:
        """The equations that hold a node's voltage."""
        return self._in_service(self.incidence.interpreted[0].holding, node)

    def is_metered(self, node: int) -> bool:
        equations = self.holding(node)
        return bool(equations) and equations[-1] >= self.incidence.nodes

    def linked(self, seeds: Iterable[int], is_unknown: Callable[[int], bool]) -> Iterator[int]:
        """The unknown seeds, then the unknowns that equations link to them, nearest first."""
        found = [node for node in dict.fromkeys(seeds) if is_unknown(node)]
        seen, used = set(found), set()
        for node in found:
            yield node
            for equation in self.holding(node):
                if equation not in used:
                    used.add(equation)
                    for other in self.members(equation):
                        if other not in seen:
                            seen.add(other)
                            if is_unknown(other):
                                found.append(other)

    def clusters(self, unknown: set[int]) -> Iterator[set[int]]:
        """`unknown`, split into sets that share no equation."""
        left = set(unknown)
        for node in sorted(unknown):
            if node in left:
                cluster = set(self.linked([node], unknown.__contains__))
                left -= cluster
                yield cluster

    def unresolved(self, unknown: Iterable[int]) -> set[int]:
        """What stays unknown when all other voltages are known: the largest fort in `unknown`."""
        left = self._by_pattern(set(unknown), sequential=True)
        if self.sequential or not left:
            return left
        # Flow meters can be dependent on each other and on a balance, which a matching misses.
        metered = set(self.linked(filter(self.is_metered, left), left.__contains__))
        return self._by_pattern(left - metered, sequential=False).union(
            *map(self._by_rank, self.clusters(metered))
        )

    def _in_service(self, lists: Links, index: int) -> list[int]:
        low, high = lists.start[index], lists.start[index + 1]
        if self.outage == INTACT:
            return lists.item[low:high]
        return [lists.item[e] for e in range(low, high) if lists.needs[e] != self.outage]

    def _by_pattern(self, unknown: set[int], *, sequential: bool) -> set[int]:
        (holding, members, _), work = self.incidence.interpreted
        nodes, work.counters[OUTAGE] = list(unknown), self.outage
        size = keep_unresolved(
            Pattern(holding, members, sequential), work, nodes, len(nodes), False
        )
        return set(nodes[:size])

    def _by_rank(self, cluster: set[int]) -> set[int]:
        equations = sorted({equation for node in cluster for equation in self.holding(node)})
        return undetermined(cluster, [self._coefficients(z, cluster) for z in equations])

    def _coefficients(self, equation: int, unknown: set[int]) -> dict[int, int]:
        """A balance sums the currents to each neighbour; a flow meter has just one such term."""
        centre, *others = self.members(equation)
        terms = {node: -self._admittances.between(centre, node) for node in others}
        terms[centre] = -sum(terms.values())
        return {node: value for node, value in terms.items() if node in unknown}
