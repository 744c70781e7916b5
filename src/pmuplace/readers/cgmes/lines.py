"""The electrical data of CIM lines and shunts, in ohms and siemens."""

import math

from pmuplace.readers.cgmes.profiles import Model
from pmuplace.readers.cgmes.rdf import Resource
from pmuplace.readers.grid import Section


def line_section(model: Model, line: Resource) -> Section:
    """A line, a series compensator or an equivalent branch: its positive sequence."""
    code = model.follow(line, "PerLengthImpedance")
    if "x" in line.fields or not code.kind:
        impedance, charging = line.phasor("r", "x", math.nan), line.phasor("gch", "bch")
    else:
        if code.kind == "PerLengthPhaseImpedance":
            entries = model.referring("PhaseImpedanceData", "PhaseImpedance", code)
            impedance, charging = (_positive_sequence(entries, *parts) for parts in ("rx", "gb"))
        else:
            impedance, charging = code.phasor("r", "x", math.nan), code.phasor("gch", "bch")
        impedance, charging = impedance * line.amount("length"), charging * line.amount("length")
    return Section(impedance, charging / 2, charging / 2)


def _positive_sequence(entries: list[Resource], real: str, imaginary: str) -> complex:
    """The mean self term of a phase matrix, less the mean mutual term."""
    # Older models number the entries of the lower triangle, row by row.
    diagonal = {size * (size + 1) // 2 for size in range(1, len(entries) + 1)}
    own: list[complex] = []
    mutual: list[complex] = []
    for entry in entries:
        if "row" in entry.fields:
            is_own = entry.amount("row") == entry.amount("column")
        else:
            is_own = entry.amount("sequenceNumber") in diagonal
        (own if is_own else mutual).append(entry.phasor(real, imaginary))
    return _mean(own or [complex("nan")]) - _mean(mutual or [0])


def _mean(values: list[complex]) -> complex:
    return sum(values) / len(values)


def shunt_admittance(model: Model, shunt: Resource) -> complex:
    """A shunt, with the sections that are switched in."""
    if shunt.kind == "EquivalentShunt":
        return shunt.phasor("g", "b")
    solved = model.referring("SvShuntCompensatorSections", "ShuntCompensator", shunt)
    count = shunt.amount("normalSections", 0)
    for source in *solved, shunt:
        count = source.amount("sections", count)
    points = model.referring("NonlinearShuntCompensatorPoint", "NonlinearShuntCompensator", shunt)
    if points:
        return sum(
            point.phasor("g", "b") for point in points if point.amount("sectionNumber") <= count
        )
    return count * shunt.phasor("gPerSection", "bPerSection")
