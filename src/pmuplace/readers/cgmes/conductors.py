"""The phases of the lines and switches of a CIM model."""

from collections.abc import Iterable

from pmuplace.readers.cgmes.profiles import Model
from pmuplace.readers.cgmes.rdf import Resource
from pmuplace.readers.phases import NEUTRAL, S1, S2, THREE_PHASES, A, B, C

_BITS = {"A": A, "B": B, "C": C, "1": S1, "2": S2}


def phase_mask(codes: Iterable[str]) -> int:
    """The mask of codes such as `PhaseCode.AN` and `SinglePhaseKind.s1`.

    It is `NEUTRAL` if they name only that, and 0 if they name no known conductor.
    """
    letters = {letter for code in codes for letter in code.rpartition(".")[2]}
    return NEUTRAL if letters == {"N"} else sum(_BITS.get(letter, 0) for letter in letters)


def terminal_phases(model: Model, terminal: str) -> int:
    """The mask that a terminal states."""
    return phase_mask([model[terminal].link("phases")])


def winding_phases(model: Model, end: Resource, terminal: str) -> int:
    """The mask of one end of a transformer or tank; 0 if it is not stated."""
    own = phase_mask([end.link("orderedPhases") or end.link("phases")])
    return max(own or terminal_phases(model, terminal), 0)


def line_phases(model: Model, line: Resource, terminals: list[str]) -> tuple[int, int]:
    """The masks at the two ends: of its conductors, or else of its terminals."""
    conductors = model.referring("ACLineSegmentPhase", "ACLineSegment", line)
    own = phase_mask(conductor.link("phase") for conductor in conductors)
    near, far = (own or terminal_phases(model, terminals[at]) for at in (0, -1))
    return near or far, far or near


def closed_poles(model: Model, switch: Resource) -> dict[Resource, bool]:
    """The poles of a switch that are on a phase, if it lists them, and whether each is closed."""
    poles = {}
    for pole in model.referring("SwitchPhase", "Switch", switch):
        is_open = pole.flag("open", "open" not in switch.fields and pole.flag("normalOpen", False))
        if phase_mask([pole.link("phaseSide1")]) != NEUTRAL:
            poles[pole] = pole.flag("closed", not is_open)
    return poles


def switch_phases(
    model: Model, switch: Resource, terminals: list[str]
) -> tuple[tuple[int, int], tuple[int, int]]:
    """The masks at the two sides, and those of the poles that are open beside closed ones."""
    poles = model.referring("SwitchPhase", "Switch", switch)
    near, far = _sides(poles)
    if not near:
        near, far = line_phases(model, switch, terminals)
    states = closed_poles(model, switch)
    opened = _sides([pole for pole, closed in states.items() if not closed])
    return (near, far), opened if any(states.values()) else (0, 0)


def _sides(poles: list[Resource]) -> tuple[int, int]:
    near = phase_mask(pole.link("phaseSide1") or pole.link("phaseSide2") for pole in poles)
    return near, phase_mask(pole.link("phaseSide2") or pole.link("phaseSide1") for pole in poles)


def states_phases(model: Model) -> bool:
    """Whether anything that joins nodes is on fewer than three phases, as in a feeder."""
    codes = {
        resource.link(field)
        for kind, field in (
            ("Terminal", "phases"),
            ("SwitchPhase", "phaseSide1"),
            ("TransformerTankEnd", "phases"),
            ("TransformerTankEnd", "orderedPhases"),
        )
        for resource in model.all(kind)
    }
    return any(0 < phase_mask([code]) != THREE_PHASES for code in codes)
