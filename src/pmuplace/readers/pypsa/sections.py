"""The per-unit data of PyPSA's lines and transformers."""

import cmath
import math

from pmuplace.readers.grid import BASE_MVA, Section, tee_section
from pmuplace.readers.record import Record, ratio, with_magnitude


def line_section(row: Record, kind: Record | None, ohms: float) -> Section:
    """A line, of a type if it has one, on a base of `ohms`."""
    series = complex(row.number("r", 0), row.number("x", 0))
    shunt = complex(row.number("g", 0), row.number("b", 0))
    if kind:
        length, omega = row.number("length", 0), 2 * math.pi * kind.number("f_nom", 50)
        series = complex(kind.number("r_per_length", 0), kind.number("x_per_length", 0)) * length
        shunt = complex(shunt.real, omega * kind.number("c_per_length", 0) * 1e-9 * length)
    return Section(series / ohms or Section().impedance, shunt * ohms / 2, shunt * ohms / 2)


def scaled(section: Section, parallel: float) -> Section:
    """Several circuits as one."""
    series, near, far, tap = section
    return Section(series / parallel, near * parallel, far * parallel, tap)


def transformer_section(row: Record, kind: Record | None) -> Section:
    """A transformer, of a type if it has one."""
    rated = kind or row
    rating, turns = rated.number("s_nom", 0) / BASE_MVA, row.number("tap_ratio", 1) or 1
    series = complex(row.number("r", 0), row.number("x", 0))
    shunt = complex(row.number("g", 0), row.number("b", 0))
    if kind:
        series = with_magnitude(kind.number("vscr", 0), kind.number("vsc", 0)) / 100
        losses = ratio(kind.number("pfe", 0) / 1000, kind.number("s_nom", 0)).real
        shunt = with_magnitude(losses, kind.number("i0", 0) / 100).conjugate()
        steps = row.number("tap_position", 0) - kind.number("tap_neutral", 0)
        turns = 1 + steps * kind.number("tap_step", 0) / 100
    series, shunt = ratio(series, rating) or Section().impedance, shunt * rating
    section = Section(series, shunt / 2, shunt / 2)
    if row.text("model", "t") == "t":
        section = tee_section(series / 2, shunt, series / 2)
    shift = cmath.rect(1, math.radians(rated.number("phase_shift", 0)))
    return (
        section.behind(shift, turns)
        if rated.number("tap_side", 0)
        else section.behind(turns * shift, 1)
    )
