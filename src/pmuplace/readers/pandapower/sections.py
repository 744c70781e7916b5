"""The per-unit data of pandapower's elements."""

import cmath
import math
from collections import defaultdict

from pmuplace.readers.grid import Section, star_impedances, tee_section
from pmuplace.readers.record import Record, ratio, with_magnitude

SIDES = ("hv", "mv", "lv")
_SWITCH_ANGLE = math.atan2(1, 2)  # pandapower's default gives a switch twice as much r as x


class Sections:
    """Converts rows to the network's base, given the `kilovolts` of its buses."""

    def __init__(self, settings: Record) -> None:
        self.kilovolts: dict[int, float] = defaultdict(lambda: math.nan)
        self._base = settings.number("sn_mva", 1) or 1
        self._omega = 2 * math.pi * settings.number("f_hz", 50)

    def shunt(self, row: Record) -> complex:
        """The admittance of a shunt."""
        kilovolts = self.kilovolts[row.integer("bus")]
        power = complex(row.number("p_mw", 0), -row.number("q_mvar", 0)) * row.number("step", 1)
        return power * (kilovolts / (row.number("vn_kv", 0) or kilovolts)) ** 2 / self._base

    def switch(self, row: Record) -> Section:
        """A switch that has an impedance."""
        ohms = self.kilovolts[row.integer("bus")] ** 2 / self._base
        return Section(cmath.rect(row.number("z_ohm") / ohms, _SWITCH_ANGLE))

    def line(self, row: Record) -> Section:
        """A line."""
        ohms = self.kilovolts[row.integer("from_bus")] ** 2 / self._base
        length = row.number("length_km")
        series = complex(row.number("r_ohm_per_km"), row.number("x_ohm_per_km")) * length / ohms
        capacitive = self._omega * row.number("c_nf_per_km", 0) * 1e-9
        half = complex(row.number("g_us_per_km", 0) * 1e-6, capacitive) * length * ohms / 2
        return Section(series, half, half)

    def impedance(self, row: Record) -> Section:
        """A series impedance, with its forward values."""
        rating = row.number("sn_mva") / self._base
        near, far = (
            complex(row.number(f"g{end}_pu", 0), row.number(f"b{end}_pu", 0)) for end in "ft"
        )
        series = complex(row.number("rft_pu"), row.number("xft_pu"))
        return Section(ratio(series, rating), near * rating, far * rating)

    def _short_circuit(self, row: Record, infix: str, rating: float) -> complex:
        percent = with_magnitude(
            row.number(f"vkr{infix}_percent", 0), row.number(f"vk{infix}_percent")
        )
        return ratio(percent / 100 * self._base, rating)

    def _magnetising(self, row: Record, rating: float) -> complex:
        power = with_magnitude(
            row.number("pfe_kw", 0) / 1000, row.number("i0_percent", 0) / 100 * rating
        )
        return complex(power.real, -abs(power.imag)) / self._base

    def _nominal(self, row: Record, side: str) -> float:
        return row.number(f"vn_{side}_kv") / self.kilovolts[row.integer(f"{side}_bus")] or math.nan

    def transformer(self, row: Record) -> Section:
        """A transformer with two windings."""
        rating = row.number("sn_mva")
        series = self._short_circuit(row, "", rating)
        near = complex(
            series.real * row.number("leakage_resistance_ratio_hv", 0.5),
            series.imag * row.number("leakage_reactance_ratio_hv", 0.5),
        )
        high, low = (self._nominal(row, side) * _tap_factor(row, side) for side in ("hv", "lv"))
        tee = tee_section(near, self._magnetising(row, rating), series - near)
        return tee.behind(high * _turn(row.number("shift_degree", 0)), low)

    def three_windings(self, row: Record) -> tuple[list[Section], complex]:
        """The three legs, and the admittance at the star point."""
        ratings = [row.number(f"sn_{side}_mva") for side in SIDES]
        between = (
            self._short_circuit(row, f"_{side}", min(ratings[at], ratings[(at + 1) % 3]))
            for at, side in enumerate(SIDES)
        )
        loss_side = row.text("loss_side", "hv")
        legs = []
        for side, rating, series in zip(SIDES, ratings, star_impedances(*between), strict=True):
            middle = self._magnetising(row, rating) if side == loss_side else 0
            outer = self._nominal(row, side) * _turn(-row.number(f"shift_{side}_degree", 0))
            tap = _tap_factor(row, side)
            ratios = (outer, 1 / tap) if row.flag("tap_at_star_point", False) else (outer * tap, 1)
            legs.append(tee_section(series / 2, middle, series / 2).behind(*ratios))
        return legs, self._magnetising(row, ratings[0]) if loss_side == "star" else 0


def _turn(degrees: float) -> complex:
    return cmath.rect(1, math.radians(degrees))


def _tap_factor(row: Record, side: str) -> complex:
    """What the tap changers on one side multiply its rated voltage by."""
    factor: complex = 1
    for tap in ("tap", "tap2"):
        steps = row.number(f"{tap}_pos") - row.number(f"{tap}_neutral")
        if row.text(f"{tap}_side", "") != side or math.isnan(steps):
            continue
        old_kind = "Ideal" if row.flag(f"{tap}_phase_shifter", False) else "Ratio"
        typed = f"{tap}_changer_type" in row.fields
        kind = row.text(f"{tap}_changer_type", "") if typed else old_kind
        change = steps * row.number(f"{tap}_step_percent", 0) / 100
        degrees = row.number(f"{tap}_step_degree", 0)
        if kind == "Ideal":
            factor *= _turn(steps * degrees or math.degrees(2 * math.asin(change / 2)))
        elif kind in ("Ratio", "Symmetrical"):
            factor *= 1 + change * _turn(degrees)
    return factor
