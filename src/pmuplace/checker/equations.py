"""Which unknown voltages the zero-injection equations give.

The equation of a zero-injection node ties together its own voltage and its neighbours', and goes
by that node's number.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Container, Iterable

Around = Callable[[int], list[int]]  # a node and its neighbours


def resolve(
    unknown: set[int], around: Around, equations: Container[int], *, simultaneous: bool
) -> dict[int, int]:
    """Each `unknown` node that the equations determine, with the equation that it takes.

    Every other node that the equations mention must be known.
    """
    usable = {
        node: [z for z in around(node) if z in equations]
        for node in sorted(unknown - _whole_islands(unknown, around))
    }
    taken = _one_by_one(usable)
    if simultaneous:
        taken |= _together({node: zs for node, zs in usable.items() if node not in taken})
    return taken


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


def _whole_islands(unknown: set[int], around: Around) -> set[int]:
    """The islands with no known voltage. Their equations fix no phase angle, however many."""
    shore = (node for node in unknown if not unknown.issuperset(around(node)))
    return unknown - reached(shore, lambda node: unknown.intersection(around(node)))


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
