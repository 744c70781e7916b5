"""Which phase each conductor is, in formats that number the conductors of every bus anew."""

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping, Sequence

from pmuplace.readers.phases import S1, S2, SPLIT_PHASE, A, B, C

Point = tuple[str, int]  # a bus, and the number of one of its conductors, from 1
_IN_ORDER = (A, B, C)


def numbered_phase(point: Point) -> int:
    """The phase that a conductor's number stands for, where nothing else is known."""
    return _IN_ORDER[(point[1] - 1) % len(_IN_ORDER)]


def bank_unit(mask: int, is_winding: bool) -> int:
    """The `Lines.unit` of an element on these phases. Windings across two phases may share one."""
    if mask.bit_count() > 2:
        return 0
    return 1 << (SPLIT_PHASE.bit_length() + mask) if is_winding and mask.bit_count() == 2 else mask


class PhaseTracer:
    """Follows each phase from where it is known, along conductors and through transformers.

    The conductors of one bus get different phases, as long as there are enough of those.
    """

    def __init__(self, points: Iterable[Point]) -> None:
        self._at: dict[str, list[Point]] = defaultdict(list)
        for point in dict.fromkeys(points):
            self._at[point[0]].append(point)
        self._wires: dict[Point, list[tuple[Point, bool]]] = defaultdict(list)
        self._windings: dict[Point, list[tuple[Sequence[Point], Sequence[Point], bool]]]
        self._windings = defaultdict(list)
        self._phase: dict[Point, int] = {}

    def wire(self, near: Point, far: Point, closed: bool) -> None:
        """Add a conductor of a line or switch."""
        self._wires[near].append((far, closed))
        self._wires[far].append((near, closed))

    def couple(self, near: Sequence[Point], far: Sequence[Point], centre_tapped: bool) -> None:
        """Add two windings on one core. The `far` one may be the two legs around a centre tap."""
        for point in near:
            self._windings[point].append((near, far, centre_tapped))
        for point in far:
            self._windings[point].append((far, near, False))

    def trace(self, known: Mapping[Point, int]) -> dict[Point, int]:
        """The phase of every point. A part with none `known` goes by its numbers."""
        self._spread(known)
        # The largest buses go first, since their numbers are the likeliest to be true.
        for points in sorted(self._at.values(), key=len, reverse=True):
            if rest := {at: numbered_phase(at) for at in points if at not in self._phase}:
                self._spread(rest)
        return self._phase

    def _spread(self, seeds: Mapping[Point, int]) -> None:
        """Lines go before transformers, and whatever is open goes last."""
        ahead, behind_open = deque(seeds.items()), deque[tuple[Point, int]]()
        at_windings = deque[Point]()
        while ahead or at_windings or behind_open:
            if at_windings and not ahead:
                for near, far, centre_tapped in self._windings[at_windings.popleft()]:
                    ahead.extend(self._through(near, far, centre_tapped))
                continue
            point, phase = (ahead or behind_open).popleft()
            if point not in self._phase:
                phase = self._phase[point] = self._free(point, phase)
                for other, closed in self._wires.get(point, ()):
                    (ahead if closed else behind_open).append((other, phase))
                if point in self._windings:
                    at_windings.append(point)

    def _through(
        self, near: Sequence[Point], far: Sequence[Point], centre_tapped: bool
    ) -> Iterable[tuple[Point, int]]:
        """The phases that one winding gives to another."""
        fed = [self._phase[point] for point in near if point in self._phase]
        if not far or (len(fed) < len(near) == len(far) and not centre_tapped):
            pairs = zip(near, far, strict=False)
            return [(there, self._phase[here]) for here, there in pairs if here in self._phase]
        if len(far) > len(near) and set(near) <= set(far):  # a booster in series with its phase
            self._phase |= {point: fed[0] for point in far if point not in self._phase}
            return [(to, fed[0]) for point in far for to, _ in self._wires.get(point, ())]
        if len(fed) == len(far) and not centre_tapped:
            return zip(far, fed, strict=True)
        # One unit of a bank, or a delta winding with a corner earthed.
        if len(self._at[far[0][0]]) > 2 or len(near) > len(far) > 1:
            return [(point, numbered_phase(point)) for point in far]
        return zip(far, (S1, S2) if len(far) == 2 else fed, strict=False)

    def _free(self, point: Point, wanted: int) -> int:
        """`wanted`, unless another conductor of the bus is that phase, as a loop can make it."""
        points = self._at[point[0]]
        taken = [*map(self._phase.get, points)]
        if wanted not in taken or len(points) > len(_IN_ORDER):
            return wanted
        alike = (S1, S2) if wanted & SPLIT_PHASE else ()
        return next(at for at in (*alike, numbered_phase(point), *_IN_ORDER) if at not in taken)
