"""The electrical data of IIDM equipment, in ohms and siemens."""

import cmath
import math

from pmuplace.readers.grid import Section
from pmuplace.readers.per_unit import corrected
from pmuplace.readers.record import ratio
from pmuplace.readers.xiidm.document import Tag


def line_section(line: Tag, half: str = "") -> Section:
    """A line, or with `half` as `_1` or `_2`, one half of a tie line before version 1.10."""
    return Section(
        line.phasor(f"r{half}", f"x{half}", math.nan),
        line.phasor(f"g1{half}", f"b1{half}"),
        line.phasor(f"g2{half}", f"b2{half}"),
    )


def boundary_section(line: Tag) -> Section:
    """A boundary line, from its bus to the boundary point."""
    return Section(line.phasor("r", "x", math.nan), line.phasor("g", "b"))


def winding_section(transformer: Tag, leg: str, turns: complex) -> Section:
    """A two-winding transformer, or its leg `1`, `2` or `3`. `turns` is its rated ratio."""
    impedance = transformer.phasor(f"r{leg}", f"x{leg}", math.nan)
    shunt = transformer.phasor(f"g{leg}", f"b{leg}")
    for changer in transformer.children:
        if changer.kind in (f"ratioTapChanger{leg}", f"phaseTapChanger{leg}"):
            steps = list(changer.inside("step"))
            position = changer.amount("tapPosition", changer.amount("solvedTapPosition"))
            if 0 <= (at := position - changer.amount("lowTapPosition", 0)) < len(steps):
                step = steps[int(at)]
                impedance = corrected(impedance, step.phasor("r", "x"))
                shunt = corrected(shunt, step.phasor("g", "b"))
                shift = math.radians(step.amount("alpha", 0))
                turns = ratio(turns, cmath.rect(step.amount("rho", 1), shift))
    return Section(impedance, shunt, 0, turns)


def shunt_admittance(shunt: Tag) -> complex:
    """A shunt compensator, with the sections that are switched in."""
    count = shunt.amount("sectionCount", shunt.amount("currentSectionCount", 0))
    for model in shunt.inside("shuntNonLinearModel"):
        sections = list(model.inside("section"))
        return sections[int(count) - 1].phasor("g", "b") if 1 <= count <= len(sections) else 0
    model = next(shunt.inside("shuntLinearModel"), shunt)
    return count * model.phasor("gPerSection", "bPerSection")
