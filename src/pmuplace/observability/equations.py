"""Which unknown voltages the zero-injection equations leave unresolved."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

from pmuplace.network import Network
from pmuplace.observability.rows import equation_nodes
from pmuplace.study.keywords import Study


class Equations:
    """The equation of node z ties together z and its neighbours.

    `changed` holds the closed neighbourhoods that an outage makes differ from `around`.
    """

    def __init__(
        self,
        around: Sequence[Sequence[int]],
        has_equation: Sequence[bool],
        sequential: bool,
        changed: Mapping[int, Sequence[int]],
    ) -> None:
        self._around, self._changed = around, changed
        self.has_equation, self._sequential = has_equation, sequential

    @classmethod
    def of(cls, network: Network, study: Study) -> "Equations":
        start, node = network.adjacency.start.tolist(), network.adjacency.node.tolist()
        around = [[i, *node[low:high]] for i, (low, high) in enumerate(pairwise(start))]
        known = equation_nodes(network, study).tolist()
        return cls(around, known, study.zib_model == "sequential", {})

    def without(self, centre: int, others: Sequence[int]) -> "Equations":
        """With `centre` cut off from `others`."""
        changed = {i: [j for j in self._around[i] if j != centre] for i in others}
        changed[centre] = [j for j in self._around[centre] if j not in others]
        return Equations(self._around, self.has_equation, self._sequential, changed)

    def around(self, node: int) -> Sequence[int]:
        """The node and its neighbours."""
        return self._changed[node] if node in self._changed else self._around[node]

    def holding(self, node: int) -> list[int]:
        """The equations that hold a node's voltage."""
        return [z for z in self.around(node) if self.has_equation[z]]

    def linked(self, seeds: Iterable[int], is_unknown: Callable[[int], bool]) -> Iterator[int]:
        """The unknown seeds, then the unknowns that equations link to them, nearest first."""
        found = [node for node in dict.fromkeys(seeds) if is_unknown(node)]
        seen, used = set(found), set()
        for node in found:
            yield node
            for z in self.around(node):
                if self.has_equation[z] and z not in used:
                    used.add(z)
                    for other in self.around(z):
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
        return self.resolve(unknown)[0]

    def resolve(self, unknown: Iterable[int]) -> tuple[set[int], dict[int, int]]:
        """What stays unknown, and the node that each equation in use stands for."""
        holding = {node: self.holding(node) for node in unknown}
        gives: dict[int, int] = {}
        members: dict[int, set[int]] = {}
        for node, equations in holding.items():
            for z in equations:
                members.setdefault(z, set()).add(node)
        # The equation of a node without a branch says nothing.
        ready = [z for z, nodes in members.items() if len(nodes) == 1 and len(self.around(z)) > 1]
        while ready:
            if nodes := members[equation := ready.pop()]:
                node = gives[equation] = next(iter(nodes))
                for z in holding.pop(node):
                    members[z].remove(node)
                    if len(members[z]) == 1:
                        ready.append(z)
        if self._sequential or not holding:
            return set(holding), gives
        return _underdetermined(holding, gives) | self._floating(holding), gives

    def _floating(self, unknown: Mapping[int, object]) -> set[int]:
        """Islands of nothing but unknown zero-injection nodes: their equations sum to zero."""
        floating = {node for node in unknown if self.has_equation[node]}
        anchored = [i for i in floating if not floating.issuperset(self.around(i))]
        while anchored:
            node = anchored.pop()
            if node in floating:
                floating.remove(node)
                anchored += self.around(node)
        return floating


def _underdetermined(holding: Mapping[int, list[int]], partner: dict[int, int]) -> set[int]:
    """The unknowns that some maximum matching to equations leaves out. One goes into `partner`."""
    loose: set[int] = set()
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
                if partner[z] not in came_from and partner[z] not in loose:
                    came_from[partner[z]] = (node, z)
                    queue.append(partner[z])
        if step is None:
            loose.update(queue)
        while step is not None:
            node, z = step
            partner[z], step = node, came_from[node]
    return loose
