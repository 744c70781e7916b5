"""Which unknown voltages the equations give.

The equation of a zero-injection node ties together its own voltage and its neighbours', and goes
by that node's number. That of a flow meter ties together the two ends of its circuit, and goes by
a negative number.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

from pmuplace.checker.linear import determined

Lookup = Callable[[int], list[int]]


class System(NamedTuple):
    """The equations of a network, intact or after an outage."""

    held_by: Lookup  # a node's equations
    terms: Lookup  # an equation's nodes; that of a zero-injection node has that one first
    simultaneous: bool

    def linked(self, starts: Iterable[int], unknown: Callable[[int], bool]) -> set[int]:
        """`starts`, and the unknown nodes that equations lead to from there."""
        return reached(
            starts,
            lambda node: filter(unknown, (n for z in self.held_by(node) for n in self.terms(z))),
        )

    def resolve(self, unknown: set[int]) -> dict[int, list[int]]:
        """Each `unknown` node that the equations determine, with the equations that it rests on.

        The one that is said to give it comes first. Every other node must be known.
        """
        usable = {node: self.held_by(node) for node in sorted(unknown)}
        found = {node: [z] for node, z in _one_by_one(usable).items()}
        if not self.simultaneous:
            return found
        rest = unknown - found.keys()
        for node in sorted(rest):
            # Among flow meters, having an equation for each unknown is not enough.
            if node in rest and any(z < 0 for z in usable[node]):
                block = self.linked([node], rest.__contains__)
                rest -= block
                equations = {z: self.terms(z) for member in sorted(block) for z in usable[member]}
                found |= _resting_on_all(determined(block, equations), list(equations), usable)
        rest -= self._whole_islands(rest)
        matched = _together({node: usable[node] for node in sorted(rest)})
        return found | {node: [z] for node, z in matched.items()}

    def _whole_islands(self, unknown: set[int]) -> set[int]:
        """Islands of unknown zero-injection nodes alone. Their equations fix no phase angle."""
        zero = {node for node in unknown if node in self.held_by(node)}
        shore = (node for node in zero if not zero.issuperset(self.terms(node)))
        return zero - reached(shore, lambda node: zero.intersection(self.terms(node)))


def reached(starts: Iterable[int], step: Callable[[int], Iterable[int]]) -> set[int]:
    """`starts`, and all that any number of steps lead to."""
    found = set(starts)
    waiting = list(found)
    while waiting:
        for node in step(waiting.pop()):
            if node not in found:
                found.add(node)
                waiting.append(node)
    return found


def _resting_on_all(
    solved: dict[int, int], equations: list[int], usable: dict[int, list[int]]
) -> dict[int, list[int]]:
    """Each `solved` node rests on all the equations of its block.

    Only one node lists them, and the others list an equation that holds that node. Following the
    lists comes to the same, and they do not grow with the square of the block.
    """
    if not solved:
        return {}
    first = next(iter(solved))
    others = {node: [equation, usable[first][0]] for node, equation in solved.items()}
    return others | {first: [solved[first], *equations]}


def _one_by_one(usable: dict[int, list[int]]) -> dict[int, int]:
    """An equation with one unknown gives it, again and again."""
    unknowns: dict[int, set[int]] = defaultdict(set)
    for node, equations in usable.items():
        for z in equations:
            unknowns[z].add(node)
    ready = deque(sorted(z for z, nodes in unknowns.items() if len(nodes) == 1))
    taken = {}
    while ready:
        equation = ready.popleft()
        if unknowns[equation]:
            (node,) = unknowns[equation]
            taken[node] = equation
            for z in usable[node]:
                unknowns[z].remove(node)
                if len(unknowns[z]) == 1:
                    ready.append(z)
    return taken


def _together(usable: dict[int, list[int]]) -> dict[int, int]:
    """The nodes that have an equation in every largest matching (Dulmage and Mendelsohn)."""
    taken: dict[int, int] = {}
    holder: dict[int, int] = {}
    spent: set[int] = set()  # equations that too many nodes compete for
    for root in usable:
        wanted_by: dict[int, int] = {}
        free = _free_equation(root, usable, holder, spent, wanted_by)
        if free is None:
            spent.update(wanted_by)
        while free is not None:
            node = wanted_by[free]
            released = taken.get(node)
            taken[node], holder[free] = free, node
            free = released
    return {node: z for node, z in taken.items() if z not in spent}


def _free_equation(
    root: int,
    usable: dict[int, list[int]],
    holder: dict[int, int],
    spent: set[int],
    wanted_by: dict[int, int],
) -> int | None:
    """The end of an augmenting path from `root`. `wanted_by` gets the way back."""
    nodes = [root]
    for node in nodes:
        for z in usable[node]:
            if z not in wanted_by and z not in spent:
                wanted_by[z] = node
                if z not in holder:
                    return z
                nodes.append(holder[z])
    return None
