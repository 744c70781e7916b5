"""What the tap changers of a CIM transformer end do at their present steps."""

import cmath
import math
from typing import NamedTuple

from pmuplace.readers.cgmes.profiles import NOTHING, Model
from pmuplace.readers.cgmes.rdf import Resource

_CHANGERS = (
    *("RatioTapChanger", "PhaseTapChangerTabular", "PhaseTapChangerLinear"),
    *("PhaseTapChangerSymmetrical", "PhaseTapChangerAsymmetrical"),
)


class Step(NamedTuple):
    """A factor on the end's rated voltage, and percentages by which the transformer's data move."""

    ratio: complex = 1
    impedance: complex = 0
    admittance: complex = 0


def tap_steps(model: Model, end: Resource, reactance: float) -> list[Step]:
    """The step of each tap changer. `reactance` is the transformer's, in ohms at this end."""
    field = "TransformerWinding" if end.kind == "TransformerWinding" else "TransformerEnd"
    changers = (changer for kind in _CHANGERS for changer in model.referring(kind, field, end))
    return [_step(model, changer, reactance) for changer in changers]


def _step(model: Model, changer: Resource, reactance: float) -> Step:
    neutral = changer.amount("neutralStep", 0)
    position = changer.amount("normalStep", neutral)
    for solved in model.referring("SvTapStep", "TapChanger", changer):
        position = solved.amount("position", position)
    position = changer.amount("step", position)
    for table in "RatioTapChangerTable", "PhaseTapChangerTable":
        points = model.referring(f"{table}Point", table, model.follow(changer, table))
        point = next((point for point in points if point.amount("step") == position), NOTHING)
        if point is not NOTHING:
            ratio = cmath.rect(point.amount("ratio", 1), math.radians(point.amount("angle", 0)))
            return Step(ratio, point.phasor("r", "x"), point.phasor("g", "b"))
    if changer.kind == "RatioTapChanger":
        return Step(1 + (position - neutral) * changer.amount("stepVoltageIncrement", 0) / 100)
    ratio = _phase_ratio(changer, position - neutral)
    # The reactance of a phase shifter grows from xMin at no shift to xMax at the largest.
    least, most = changer.amount("xMin", 0) or reactance, changer.amount("xMax", 0)
    limits = (changer.amount(limit, neutral) - neutral for limit in ("lowStep", "highStep"))
    widest = max(cmath.phase(_phase_ratio(changer, steps)) for steps in limits)
    if not (0 < least <= most and reactance and widest > 1e-9):
        return Step(ratio)
    if changer.kind == "PhaseTapChangerAsymmetrical":
        share = math.tan(cmath.phase(ratio)) / math.tan(widest)
    else:
        share = math.sin(cmath.phase(ratio) / 2) / math.sin(widest / 2)
    return Step(ratio, 100j * ((least + (most - least) * share**2) / reactance - 1))


def _phase_ratio(changer: Resource, steps: float) -> complex:
    boost = steps * changer.amount("voltageStepIncrement", 0) / 100
    if changer.kind == "PhaseTapChangerAsymmetrical":
        return 1 + cmath.rect(boost, math.radians(changer.amount("windingConnectionAngle", 90)))
    shift = math.radians(steps * changer.amount("stepPhaseShiftIncrement", 0))
    return cmath.rect(1, shift or 2 * math.atan(boost / 2))
