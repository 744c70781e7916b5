"""PowerWorld's binary case, whose layout is not published, so that powerio decodes only a part."""

from collections import defaultdict

from pmuplace.base.wording import named_buses
from pmuplace.readers.grid import Grid
from pmuplace.readers.powerio_case import Case, powerio_tables, winding_ratio
from pmuplace.readers.record import expecting

_TOLERANCE_MVA = 0.1  # PowerWorld's default for a solved case


def read_binary(data: bytes) -> Grid:
    """The grid of a .pwb file, with warnings of what may be missing from it."""
    with expecting("PowerWorld"):
        case = Case(powerio_tables(data, "pwb", "a PowerWorld binary case (save it as .aux)"))
        warnings = case.grid.warnings
        warnings.append(
            "A .pwb file is read only in part: every branch counts as a closed line or "
            "transformer, and DC lines and substations are left out. Save the case as .aux to "
            "have it read whole."
        )
        if stars := sorted(case.three_transformer_ends()):
            warnings.append(
                "The star point of a three-winding transformer is no place for a PMU. "
                f"Check {named_buses([str(bus) for bus in stars])}."
            )
        # The stored power flow shows what the tables hide: an injection, or an open branch.
        unbalanced = _settle_generators(case)
        loaded = {row["bus"] for row in case.tables["loads"] if row["p"] or row["q"]}
        solved = len(loaded & unbalanced) < len(loaded) / 2
        if not solved:
            warnings.append("The case is not solved, so its zero-injection buses are not known.")
        elif unbalanced:
            warnings.append(
                f"The stored power flow does not balance at "
                f"{named_buses([str(bus) for bus in sorted(unbalanced)])}: a branch may be open "
                "there, or a device missing. An injection is assumed."
            )
            for bus in unbalanced:
                case.inject(bus)
        return case.finish(states_injections=solved)


def _settle_generators(case: Case) -> set[int]:
    """Switch off the generators that give nothing, and return the buses that do not balance."""
    outflow = _outflow(case)
    generating = {row["bus"] for row in case.tables["generators"]}
    quiet = {bus for bus in generating if abs(outflow[bus]) <= _TOLERANCE_MVA}
    for row in case.tables["generators"]:
        output = complex(row["pg"], row["qg"])
        if row["bus"] in quiet and abs(output) > 2 * _TOLERANCE_MVA:
            row["in_service"] = False  # it has a set point, but nothing flows from it
        elif row["in_service"]:
            outflow[row["bus"]] -= output
    return {bus for bus, power in outflow.items() if not abs(power) <= _TOLERANCE_MVA}


def _outflow(case: Case) -> dict[int, complex]:
    """The MVA that the branches, loads and shunts take from each bus."""
    volts = {
        bus: winding_ratio(float(row["vm"]), float(row["va"]), 0, None)
        for bus, row in case.buses.items()
    }
    outflow: dict[int, complex] = defaultdict(complex)
    for branch in case.branches:
        impedance, shunt_near, shunt_far, tap = branch.section
        near, far = volts[branch.near] / tap, volts[branch.far]
        current = (near - far) / impedance if impedance else 0j
        outflow[branch.near] += case.base * near * (current + shunt_near * near).conjugate()
        outflow[branch.far] += case.base * far * (shunt_far * far - current).conjugate()
    for row in case.tables["loads"]:
        outflow[row["bus"]] += complex(row["p"], row["q"])
    for row in case.tables["shunts"]:
        outflow[row["bus"]] += complex(row["g"], -row["b"]) * abs(volts[row["bus"]]) ** 2
    return outflow
