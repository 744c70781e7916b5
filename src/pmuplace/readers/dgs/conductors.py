"""The phases of the elements in a DGS export.

A three-phase terminal has the conductors a, b and c. Smaller ones call theirs DP1 and DP2, or SP,
whichever phases feed them, so those are traced.
"""

import re
from collections.abc import Mapping

from pmuplace.base.wording import counted, listed
from pmuplace.readers.dgs.cubicles import WINDINGS, End
from pmuplace.readers.dgs.tables import Export
from pmuplace.readers.phase_tracing import PhaseTracer, Point, numbered_phase
from pmuplace.readers.phases import S1, S2
from pmuplace.readers.record import Record

_SIZES = {0: 3, 1: 3, 2: 2, 3: 2, 4: 2, 5: 2, 6: 1, 7: 1}  # phases, by a terminal's `phtech`
_SPLIT = (2, 3)  # the technologies BI and BI-N
_NUMBERS = {"dp1": 1, "dp2": 2, "sp": 1, "l1": 1, "l2": 2, "l3": 3, "a": 1, "b": 2, "c": 3, "n": 0}
_CONDUCTOR = re.compile("|".join(_NUMBERS))
_STATING = {
    "ElmTerm": {"phtech"},
    "StaCubic": {"cPhInfo", "nphase"},
    "TypLne": {"nlnph"},
    "ElmCoup": {"nphase"},
}


def branch_phases(
    export: Export, branches: Mapping[str, list[End]], warnings: list[str]
) -> dict[str, list[int]]:
    """For each branch and switch, the mask at each end. Empty if the export states no phases."""
    if not any(fields & export.types.get(kind, {}).keys() for kind, fields in _STATING.items()):
        return {}
    guessed: dict[str, None] = {}
    wired = {key: _conductors(export, key, ends, guessed) for key, ends in branches.items()}
    points = [point for sides in wired.values() for side in sides for point in side]
    tracer = PhaseTracer(points)
    for key, (near, *others) in wired.items():
        row = export.objects[key]
        if row.kind in WINDINGS:
            for far in others:
                tracer.couple(near, far, centre_tapped=False)
        else:
            for pair in zip(near, others[0], strict=False):
                tracer.wire(*pair, export.in_service(row) and all(e.closed for e in branches[key]))
    phases = tracer.trace(_known(export, points))
    if guessed:
        warnings.append(
            f"The export does not say which phases {counted(len(guessed), 'element')} of fewer "
            f"than three are on ({listed([*guessed], 5)}); the first were taken. Export the "
            "cubicles' cPhInfo."
        )
    return {
        key: [sum({phases[point] for point in side}) for side in sides]
        for key, sides in wired.items()
    }


def _size(terminal: Record) -> int:
    return _SIZES.get(terminal.integer("phtech", 0), 3)


def _known(export: Export, points: list[Point]) -> dict[Point, int]:
    """The conductors whose terminals say what they are."""
    has_sizes, known = "phtech" in export.types["ElmTerm"], {}
    third = {key for key, number in points if number == 3}
    for key, number in points:
        terminal = export.objects[key]
        if terminal.number("phtech") in _SPLIT:
            known[key, number] = S1 if number == 1 else S2
        elif key in third or (has_sizes and _size(terminal) == 3):
            known[key, number] = numbered_phase((key, number))
    return known


def _conductors(
    export: Export, key: str, ends: list[End], guessed: dict[str, None]
) -> list[list[Point]]:
    """At each end of an element, the terminal's conductors that its own phases are on, in order."""
    row = export.objects[key]
    sizes = [_size(export.objects[end.terminal]) for end in ends]
    sides = []
    for end, size in zip(ends, sizes, strict=True):
        cubicle = export.objects[end.cubicle]
        text = re.sub(r"[\W_]", "", cubicle.text("cPhInfo", "").lower())
        if text and not _CONDUCTOR.sub("", text):
            numbers = [_NUMBERS[name] for name in _CONDUCTOR.findall(text)]
        else:
            is_small_winding = row.kind in WINDINGS and size < 3
            count = size if is_small_winding else _count(export, row, cubicle, min(sizes))
            numbers = [cubicle.integer(f"it2p{at + 1}", at) + 1 for at in range(count)]
            if is_unset := len({number for number in numbers if number > 0}) < count:
                numbers = [*range(1, count + 1)]
            numbers = [number for number in numbers if number <= size]  # the next is the neutral
            if 0 < count < size and (is_unset or not cubicle.text("it2p1", "")):
                guessed[row.text("loc_name", key)] = None
        sides.append([(end.terminal, number) for number in dict.fromkeys(numbers) if number > 0])
    # Only a transformer can have more phases at one end than at the other.
    return sides if row.kind in WINDINGS else [side[: min(map(len, sides))] for side in sides]


def _count(export: Export, row: Record, cubicle: Record, at_most: int) -> int:
    """How many conductors an element has beside its neutral, as it, its type or a cubicle says."""
    model = export.target(row, "typ_id") or row
    for holder, field in (model, "nlnph"), (model, "nt2ph"), (row, "nphase"), (cubicle, "nphase"):
        # Programs write 0 for what they do not know, but a neutral has no phases indeed.
        if holder.integer(field, 0) > 0 or (
            holder.text(field, "") and holder.number("nneutral") > 0
        ):
            return min(max(holder.integer(field), 0), 3 if row.kind in WINDINGS else at_most)
    return at_most
