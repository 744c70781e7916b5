"""Which conductors of a circuit are phases. A neutral or an earth wire observes nothing."""

from collections import defaultdict

from pmuplace.readers.opendss.elements import Element

Point = tuple[str, int]  # a bus, and one of its nodes


def phase_nodes(elements: list[Element]) -> set[Point]:
    """Nodes 1 to 3 of every bus, and the higher ones that are fed as phases.

    Node 4 beside those three is their neutral, unless a node 5 shows a second circuit.
    """
    nodes: dict[str, set[int]] = defaultdict(set)
    wires: dict[Point, list[Point]] = defaultdict(list)
    reached = []
    for element in elements:
        for terminal in element.terminals:
            nodes[terminal.bus].update(terminal.nodes)
            fed = (element.windings or element.kilovolts) and element.phases == 3
            reached += [
                (terminal.bus, node)
                for at, node in enumerate(terminal.nodes)
                if 1 <= node <= 3 or (fed and at < 3)
            ]
        if element.is_series:
            near, far = element.terminals
            for here, there in zip(near.nodes, far.nodes, strict=True):
                wires[near.bus, here].append((far.bus, there))
                wires[far.bus, there].append((near.bus, here))
    phases: set[Point] = set()
    while reached:
        bus, node = point = reached.pop()
        is_neutral = node == 4 and 5 not in nodes[bus] and nodes[bus] & {1, 2, 3}
        if node and not is_neutral and point not in phases:
            phases.add(point)
            reached += wires.get(point, ())
    return phases


def phase_conductors(element: Element, phases: set[Point]) -> list[int]:
    """The conductors of a series element that run from a phase to a phase."""
    near, far = element.terminals
    return [
        at
        for at, (here, there) in enumerate(zip(near.nodes, far.nodes, strict=True))
        if (near.bus, here) in phases and (far.bus, there) in phases
    ]


def live_windings(element: Element, phases: set[Point]) -> list[bool]:
    """Whether each winding of a transformer is connected, on a limb that another one shares."""
    limbs = []
    for terminal, winding in zip(element.terminals, element.windings, strict=True):
        closed = {at for at in range(element.phases) if terminal.closed[at]}
        if not any((terminal.bus, node) in phases for node in terminal.nodes):
            closed = set()
        elif element.phases == 1:
            closed = closed if all(terminal.closed) else set()
        elif winding.is_delta:
            closed = set(range(element.phases)) if len(closed) > 1 else set()
        limbs.append(closed)
    alone = sum(map(bool, limbs)) == 1  # it still draws its magnetising current
    return [
        bool(own and (alone or any(own & other for other in limbs if other is not own)))
        for own in limbs
    ]
