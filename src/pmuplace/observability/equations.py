"""Which unknown voltages the equations of zero-injection buses and flow meters leave unresolved."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from pmuplace.base.ragged import Ragged
from pmuplace.observability.rank import GenericAdmittances, undetermined
from pmuplace.study.scenario import Scenario

Lists = Mapping[int, Sequence[int]]


class Outage(NamedTuple):
    """A circuit, or a three-winding transformer as a whole, that is out."""

    ends: tuple[int, ...]  # its terminals
    branch: int  # -1 for a three-winding transformer
    star: int  # -1 for a circuit
    parts: bool  # no parallel circuit stays in service


class Resolution(NamedTuple):
    """What the equations make of some unknown voltages."""

    unresolved: set[int]
    gives: dict[int, Sequence[int]]  # for each equation in use, the nodes that rest on it


@dataclass(frozen=True, eq=False)
class Equations:
    """Each equation ties together the voltages of its members.

    The current balance of node z is equation z, and its members are z and then its neighbours.
    The flow meter on branch b is equation `nodes + b`, and its members are the two ends.
    """

    nodes: int
    sequential: bool
    _members: Lists
    _holding: Sequence[Sequence[int]]
    _admittances: GenericAdmittances = field(default_factory=GenericAdmittances)
    # What an outage makes differ from the two lists above.
    _changed_members: Lists = field(default_factory=dict)
    _changed_holding: Lists = field(default_factory=dict)

    @classmethod
    def of(cls, scenario: Scenario) -> "Equations":
        network = scenario.network
        around = Ragged(*network.adjacency[:2])
        # The balance of a node without a branch says nothing.
        balanced = np.flatnonzero(scenario.balanced & (around.lengths > 0))
        neighbours = zip(balanced.tolist(), around.take(balanced).lists(), strict=True)
        members = {z: [z, *others] for z, others in neighbours}
        for branch in scenario.metered.tolist():
            members[network.nodes + branch] = network.branches.ends[branch].tolist()
        holding: list[list[int]] = [[] for _ in range(network.nodes)]
        for equation, nodes in members.items():
            for node in nodes:
                holding[node].append(equation)
        return cls(network.nodes, scenario.sequential, members, holding)

    def after(self, outage: Outage) -> "Equations":
        """The equations that an outage leaves."""
        cuts = [(outage.star, end) for end in outage.ends] if outage.star >= 0 else [outage.ends]
        members: dict[int, Sequence[int]] = {}
        for near, far in cuts if outage.parts else ():
            for z, gone in (near, far), (far, near):
                if z in self._members:
                    kept = [node for node in members.get(z, self._members[z]) if node != gone]
                    members[z] = kept if len(kept) > 1 else []
        if outage.branch >= 0 and self.nodes + outage.branch in self._members:
            members[self.nodes + outage.branch] = []
        holding = {
            node: [z for z in self._holding[node] if node in members.get(z, [node])]
            for node in (*outage.ends, *[outage.star] * (outage.star >= 0))
        }
        return replace(self, _changed_members=members, _changed_holding=holding)

    def members(self, equation: int) -> Sequence[int]:
        changed = self._changed_members
        return changed[equation] if equation in changed else self._members[equation]

    def holding(self, node: int) -> Sequence[int]:
        """The equations that hold a node's voltage."""
        changed = self._changed_holding
        return changed[node] if node in changed else self._holding[node]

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
        return self.resolve(unknown).unresolved

    def resolve(self, unknown: Iterable[int]) -> Resolution:
        """First one unknown at a time; then, unless the model is sequential, the rest together."""
        holding = {node: self.holding(node) for node in unknown}
        gives = _one_by_one(holding)
        if self.sequential or not holding:
            return Resolution(set(holding), gives)
        unresolved: set[int] = set()
        # Flow meters can be dependent on each other and on a balance, which a matching misses.
        metered = [node for node, own in holding.items() if own and own[-1] >= self.nodes]
        for cluster in self.clusters(set(self.linked(metered, holding.__contains__))):
            equations = sorted({equation for node in cluster for equation in holding.pop(node)})
            left = undetermined(cluster, [self._coefficients(z, cluster) for z in equations])
            unresolved |= left
            gives |= dict.fromkeys(equations, sorted(cluster - left))
        partner: dict[int, int] = {}
        unresolved |= _underdetermined(holding, partner) | self._floating(holding)
        gives |= {equation: (node,) for equation, node in partner.items()}
        return Resolution(unresolved, gives)

    def _coefficients(self, equation: int, unknown: set[int]) -> dict[int, int]:
        """A balance sums the currents to each neighbour; a flow meter has just one such term."""
        centre, *others = self.members(equation)
        row = {node: -self._admittances.between(centre, node) for node in others}
        row[centre] = -sum(row.values())
        return {node: value for node, value in row.items() if node in unknown}

    def _floating(self, unknown: Lists) -> set[int]:
        """Islands of nothing but unknown zero-injection nodes: their equations sum to zero."""
        floating = {node for node, equations in unknown.items() if node in equations}
        anchored = [node for node in floating if not floating.issuperset(self.members(node))]
        while anchored:
            node = anchored.pop()
            if node in floating:
                floating.remove(node)
                anchored += self.members(node)
        return floating


def _one_by_one(holding: dict[int, Sequence[int]]) -> dict[int, Sequence[int]]:
    """Take from `holding` each node that is the only unknown of an equation, until none is."""
    gives: dict[int, Sequence[int]] = {}
    unknowns: dict[int, set[int]] = {}
    for node, equations in holding.items():
        for equation in equations:
            unknowns.setdefault(equation, set()).add(node)
    ready = [equation for equation, nodes in unknowns.items() if len(nodes) == 1]
    while ready:
        if nodes := unknowns[equation := ready.pop()]:
            (node,) = gives[equation] = tuple(nodes)
            for other in holding.pop(node):
                unknowns[other].remove(node)
                if len(unknowns[other]) == 1:
                    ready.append(other)
    return gives


def _underdetermined(holding: Lists, partner: dict[int, int]) -> set[int]:
    """The unknowns that some maximum matching to equations leaves out.

    One such matching goes into `partner`, as the node of each equation.
    """
    left_out: set[int] = set()
    for seed in holding:
        # Breadth first for an augmenting path. None leads through a set that had none before.
        came_from: dict[int, tuple[int, int] | None] = {seed: None}
        queue, step = [seed], None
        for node in queue:
            free = next((z for z in holding[node] if z not in partner), None)
            if free is not None:
                step = (node, free)
                break
            for z in holding[node]:
                if partner[z] not in came_from and partner[z] not in left_out:
                    came_from[partner[z]] = (node, z)
                    queue.append(partner[z])
        if step is None:
            left_out.update(queue)
        while step is not None:
            node, z = step
            partner[z], step = node, came_from[node]
    return left_out
