"""From ohms and siemens to per unit on the system base."""

import cmath

from pmuplace.readers.grid import BASE_MVA, Section


def ohms_per_unit(kv: float) -> float:
    """The base impedance of a voltage level. NaN if its voltage is unknown or absurd."""
    return kv * kv / BASE_MVA if 1e-9 < kv < 1e9 else float("nan")


def known_admittance(siemens: complex, kv: float) -> complex:
    """An admittance to earth per unit, or 0 where it is unknown."""
    admittance = siemens * ohms_per_unit(kv)
    return admittance if cmath.isfinite(admittance) else 0


def physical_section(section: Section, kv_from: float, kv_to: float) -> Section:
    """A section in ohms and siemens, whose tap is a ratio of volts, between two voltage levels."""
    base = ohms_per_unit(kv_to)
    if not (base > 0 and ohms_per_unit(kv_from) > 0 and is_ratio(section.tap)):
        return Section()
    return Section(
        section.impedance / base,
        known_admittance(section.shunt_from, kv_to),
        known_admittance(section.shunt_to, kv_to),
        section.tap * (kv_to / kv_from),
    )


def is_ratio(tap: complex) -> bool:
    """Whether a transformer could have this ratio."""
    return cmath.isfinite(tap) and 1e-9 < abs(tap) < 1e9


def corrected(value: complex, percent: complex) -> complex:
    """`value` with each part changed by a percentage, as the step of a tap changer gives them."""
    return complex(value.real * (1 + percent.real / 100), value.imag * (1 + percent.imag / 100))
