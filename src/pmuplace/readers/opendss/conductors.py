"""Which conductors of a circuit are phases, and which phases. A neutral observes nothing."""

from collections import defaultdict
from collections.abc import Iterator

from pmuplace.readers.opendss.elements import Element
from pmuplace.readers.opendss.engine import LOADS
from pmuplace.readers.phase_tracing import PhaseTracer, Point, numbered_phase

Phases = dict[Point, int]  # the bit of each node that is a phase
_USUAL = {1, 2, 3}  # the nodes that are phases by custom
_USUAL_NEUTRAL = 4


def node_phases(elements: list[Element]) -> Phases:
    """The phase of each node that has one, as it comes from the source."""
    live = _live_nodes(elements)
    points = (point for element in elements for end in element.terminals for point in end.points)
    tracer = PhaseTracer(point for point in points if point in live)
    for element in elements:
        if element.is_series:
            near, far = element.terminals
            for at, ends in enumerate(zip(near.points, far.points, strict=True)):
                if live.issuperset(ends):
                    tracer.wire(*ends, near.closed[at] and far.closed[at])
        elif element.windings:
            first, *others = (
                [point for point in dict.fromkeys(end.points) if point in live]
                for end in element.terminals
            )
            is_tapped = _centre_tap(element) is not None
            for other in [others[0] + others[1]] if is_tapped else others:
                tracer.couple(first, other, is_tapped)
    # Other sources may number their nodes in any way. The first may be three of one phase each.
    fed = [point for source in elements if source.kilovolts for point in source.terminals[0].points]
    return tracer.trace({at: numbered_phase(at) for at in fed if at in live and at[0] == fed[0][0]})


def _centre_tap(element: Element) -> Point | None:
    """The node between the two halves of a secondary."""
    if element.phases != 1 or len(element.windings) != 3:
        return None
    shared = set(element.terminals[1].points).intersection(element.terminals[2].points)
    return shared.pop() if len(shared) == 1 else None


def _live_nodes(elements: list[Element]) -> set[Point]:
    """The nodes that are phases. All along a conductor they are, or else none is.

    It is a phase if a source or a winding feeds it as one, and else a neutral if it is joined to
    one or earthed. With no sign of either, it is a phase if it has a node from 1 to 3.
    """
    nodes: dict[str, set[int]] = defaultdict(set)
    for element in elements:
        for terminal in element.terminals:
            nodes[terminal.bus].update(terminal.nodes)
    # Node 4 beside the usual three is their neutral, unless a node 5 shows a second circuit.
    earthed = {(bus, 0) for bus, own in nodes.items() if 0 in own} | {
        (bus, _USUAL_NEUTRAL) for bus, own in nodes.items() if own >= _USUAL and 5 not in own
    }
    wires: dict[Point, list[Point]] = defaultdict(list)
    for element in elements:
        near, far = element.terminals[0], element.terminals[-1]
        if near.bus != far.bus and element.is_series:
            for here, there in zip(near.points, far.points, strict=True):
                wires[here].append(there)
                wires[there].append(here)

    def along(starts: list[Point]) -> set[Point]:
        reached = set()
        while starts:
            if (point := starts.pop()) not in reached and point not in earthed:
                reached.add(point)
                starts += wires.get(point, ())
        return reached

    signs = [sign for element in elements for sign in _signs(element)]
    fed = along([point for point, is_phase in signs if is_phase])
    returns = [point for point, is_phase in signs if not is_phase]
    neutral = along(returns + [other for point in earthed for other in wires.get(point, ())])
    neutral -= fed
    # Either end of a one-phase winding may be the live one.
    fed |= along(
        [
            min(ends, key=lambda point: (point in neutral, point[1] not in _USUAL))
            for element in elements
            if element.phases == 1 and element.windings
            for ends in _winding_ends(element)
            if ends and not fed.issuperset(ends)
        ]
    )
    usual = [(bus, node) for bus, own in nodes.items() for node in own & _USUAL]
    return fed | along([point for point in usual if point not in neutral and point not in fed])


def _signs(element: Element) -> Iterator[tuple[Point, bool]]:
    """The nodes that an element shows to be phases (true) or neutrals (false)."""
    count, near = element.phases, element.terminals[0]
    if element.kilovolts:
        yield from ((point, True) for point in near.points)
    elif element.kind in LOADS and not any(near.nodes[count:]):
        yield from ((point, True) for point in near.points if point[1] in _USUAL)
    elif element.kind in LOADS and count == len(_USUAL):
        yield from ((point, False) for point in near.points[count:])
    elif element.kind == "reactor" and count == 1 and not any(element.terminals[-1].nodes):
        yield near.points[0], False
    elif tap := _centre_tap(element):
        yield tap, False
    elif count > 1:
        for terminal, winding in zip(element.terminals, element.windings, strict=False):
            yield from ((point, True) for point in terminal.points[:count])
            yield from ((point, False) for point in terminal.points[count:] if not winding.is_delta)


def _winding_ends(element: Element) -> list[list[Point]]:
    """For each winding of a one-phase transformer, its ends other than earth or a centre tap."""
    tap = _centre_tap(element)
    return [[at for at in end.points if at[1] and at != tap] for end in element.terminals]


def phase_conductors(element: Element, phases: Phases) -> list[int]:
    """The conductors of a series element that run from a phase to a phase."""
    near, far = element.terminals
    pairs = zip(near.points, far.points, strict=True)
    return [at for at, (here, there) in enumerate(pairs) if here in phases and there in phases]


def terminal_phases(element: Element, phases: Phases) -> list[tuple[int, int]]:
    """For each terminal the mask of its phases, and of those that are open beside closed ones."""
    ends = element.terminals
    conductors = (
        phase_conductors(element, phases) if element.is_series else range(len(ends[0].points))
    )
    is_closed = all(all(end.closed) for end in ends)
    found = []
    for end in ends:
        whole = closed = 0
        for at in conductors:
            bit = phases.get(end.points[at], 0)
            whole |= bit
            if is_closed or (end.closed[at] and sum(other.closed[at] for other in ends) > 1):
                closed |= bit
        found.append((whole, whole & ~closed if closed else 0))
    return found


def live_windings(element: Element, phases: Phases) -> list[bool]:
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
