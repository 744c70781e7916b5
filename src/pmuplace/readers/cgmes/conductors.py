"""The phases of the lines and switches of a CIM model."""

from collections.abc import Iterable

import numpy as np

from pmuplace.base.wording import listed
from pmuplace.readers.cgmes.profiles import Model
from pmuplace.readers.cgmes.rdf import Resource
from pmuplace.readers.grid import Grid
from pmuplace.readers.phases import NEUTRAL, S1, S2, THREE_PHASES, A, B, C, phases_at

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
    near, far = near or far, far or near
    if near.bit_count() != far.bit_count():  # a terminal may state the phases of its node
        near = far = min(near, far, key=int.bit_count)
    return near, far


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


def letter_shared_legs(grid: Grid) -> None:
    """Call the legs s1 and s2 A and B at a node that has lettered phases too.

    The centre-tapped tank of a four-wire delta bank states legs, but the lines from it state ABC.
    """
    ends = np.concatenate([grid.lines.ends, grid.switches.ends])
    held = phases_at(len(grid.names), ends, np.vstack([grid.lines.phases, grid.switches.phases]))
    for part in grid.lines, grid.switches:
        is_lettered = held[part.ends] & THREE_PHASES != 0
        for masks in part.phases, part.open_phases:
            masks[is_lettered] = (masks & THREE_PHASES | masks // S1)[is_lettered]


def phase_codes(model: Model) -> set[str]:
    """The codes, such as `AN`, by which anything that joins nodes states its phases."""
    links = {
        resource.link(field)
        for kind, field in (
            ("Terminal", "phases"),
            ("ACLineSegmentPhase", "phase"),
            ("SwitchPhase", "phaseSide1"),
            ("TransformerTankEnd", "phases"),
            ("TransformerTankEnd", "orderedPhases"),
        )
        for resource in model.all(kind)
    }
    return {link.rpartition(".")[2] for link in links}


def states_phases(codes: set[str]) -> bool:
    """Whether some are of fewer than three phases, as in a feeder."""
    return any(0 < phase_mask([code]) != THREE_PHASES for code in codes)


def unknown_phase_warnings(codes: set[str]) -> list[str]:
    """What is said of codes such as `XN`, which stands for one phase but does not say which."""
    if unknown := sorted(code for code in codes - {"", "none"} if not phase_mask([code])):
        return [f"What has the phases {listed(unknown, 5)} was taken as three-phase."]
    return []
