"""pandapower networks, live or in JSON. The file is read as data: `from_json` would import
the modules that it names.
"""

import cmath
import math
import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from pmuplace.errors import InputError
from pmuplace.readers.grid import (
    UNKNOWN,
    Device,
    Grid,
    GridBuilder,
    Section,
    star_impedances,
    tee_section,
)
from pmuplace.readers.record import (
    Record,
    circuit_count,
    expecting,
    parse_json,
    ratio,
    with_magnitude,
)
from pmuplace.readers.text import Source

_GENERATORS = ("ext_grid", "gen", "sgen", "asymmetric_sgen")
_LOADS = ("load", "asymmetric_load", "motor", "storage", "ward", "xward", "svc", "ssc")
_CONVERTERS = ("vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc", "bi_vsc")
_SIDES = ("hv", "mv", "lv")
# Version 1 had other names, and powers in kilowatts.
_OLD_NAMES = (
    ("^vsc", "vk"), ("^tp_mid", "tap_neutral"), ("^tp_st_", "tap_step_"), ("^tp_", "tap_"),
)  # fmt: skip
_OLD_POWER = re.compile(r"(sn(?:_.v)?|p|q)_k(va|w|var)")


def read_pandapower(source: Source) -> Grid:
    """A file that `pandapower.to_json` wrote, in any version."""
    with expecting("pandapower"):
        return _Net(_unwrapped(parse_json(source.text))).grid()


def grid_from_pandapower(net: Mapping[str, Any]) -> Grid:
    """A live `pandapowerNet`, or any mapping of its table names to lists of rows."""
    with expecting("pandapower"):
        return _Net(net).grid()


def _unwrapped(value: Any) -> Any:
    if isinstance(value, dict) and "_object" in value:
        value = value["_object"]
    return parse_json(value) if isinstance(value, str) else value


def _rows(table: Any) -> list[tuple[Any, dict[str, Any]]]:
    """The index and fields of each row, from any form in which a table is kept."""
    if hasattr(table, "to_dict"):
        return list(zip(table.index, table.to_dict("records"), strict=True))
    table = _unwrapped(table) or {}
    if isinstance(table, list):
        return table
    if "columns" in table and "data" in table:
        rows = (dict(zip(table["columns"], row, strict=True)) for row in table["data"])
        return list(zip(table["index"], rows, strict=True))
    by_index: dict[Any, dict[str, Any]] = defaultdict(dict)
    for column, values in table.items():
        for index, value in values.items():
            by_index[index][column] = value
    return list(by_index.items())


def _modernised(fields: dict[str, Any]) -> dict[str, Any]:
    if not any(name.endswith(("_kva", "_kvar")) for name in fields):
        return fields
    modern = {}
    for name, value in fields.items():
        if power := _OLD_POWER.fullmatch(name):
            name, value = f"{power[1]}_m{power[2]}", float(value) / 1000 if value else None
        for old, new in _OLD_NAMES:
            name = re.sub(old, new, name)
        modern[name] = value
    return modern


class _Net:
    def __init__(self, net: Mapping[str, Any]) -> None:
        self._net = net
        self._grid = GridBuilder()
        scalars = {key: _unwrapped(net[key]) for key in ("sn_mva", "sn_kva", "f_hz") if key in net}
        settings = Record("the network", _modernised(scalars))
        self._base = settings.number("sn_mva", 1) or 1
        self._omega = 2 * math.pi * settings.number("f_hz", 50)
        self._kilovolts: dict[int, float] = defaultdict(lambda: math.nan)
        self._open: set[tuple[str, int, int]] = set()  # kind of element, its index, the bus

    def grid(self) -> Grid:
        if "bus" not in self._net:
            raise InputError("there is no bus table: this is not a pandapower network.")
        self._buses()
        for row in self._table("switch"):
            kind, bus, element = row.text("et"), row.integer("bus"), row.integer("element")
            if kind == "b":
                self._grid.switch(bus, element, row.flag("closed"))
            elif not row.flag("closed"):
                self._open.add((kind, element, bus))
        for row in self._table("line"):
            self._branch(row, "l", "from_bus", "to_bus", self._line(row))
        for row in self._table("trafo"):
            self._branch(row, "t", "hv_bus", "lv_bus", self._transformer(row))
        for row in self._table("impedance"):
            self._branch(row, "", "from_bus", "to_bus", self._impedance(row))
        for row in self._table("tcsc"):
            self._branch(row, "", "from_bus", "to_bus", Section(UNKNOWN))
        for row in self._table("trafo3w"):
            self._three_windings(row)
        self._devices()
        if any(
            row.flag("tap_dependency_table", False) or row.flag("tap_dependent_impedance", False)
            for row in (*self._table("trafo"), *self._table("trafo3w"))
        ):
            self._grid.warnings.append("Tap-dependent transformer tables were not applied.")
        return self._grid.finish()

    def _table(self, name: str) -> list[Record]:
        return [
            Record(f"{name} {index}", {**_modernised(fields), "index": index})
            for index, fields in _rows(self._net.get(name))
        ]

    def _buses(self) -> None:
        for row in self._table("bus"):
            bus = row.integer("index")
            self._grid.bus(bus, row.flag("in_service"))
            self._kilovolts[bus] = row.number("vn_kv") or math.nan
            point = re.search(r"\[\s*([-+.\deE]+),\s*([-+.\deE]+)", row.text("geo", ""))
            if point:
                self._grid.place(bus, float(point[1]), float(point[2]))
        for row in self._table("bus_geodata"):
            self._grid.place(row.integer("index"), row.number("x"), row.number("y"))

    def _devices(self) -> None:
        for names, kind in ((_GENERATORS, Device.GENERATOR), (_LOADS + _CONVERTERS, Device.LOAD)):
            for row in (row for name in names for row in self._table(name)):
                self._grid.device(row.integer("bus"), kind, row.flag("in_service"))
        for row in self._table("dcline"):
            for end in ("from_bus", "to_bus"):
                self._grid.device(row.integer(end), Device.LOAD, row.flag("in_service"))
        for row in self._table("shunt"):
            bus = row.integer("bus")
            power = complex(row.number("p_mw", 0), -row.number("q_mvar", 0)) * row.number("step", 1)
            scale = self._kilovolts[bus] / (row.number("vn_kv", 0) or self._kilovolts[bus])
            admittance = power * scale**2 / self._base
            self._grid.device(bus, Device.SHUNT, row.flag("in_service"), admittance)

    def _is_closed(self, row: Record, kind: str, end: str) -> bool:
        switch = kind, row.integer("index"), row.integer(end)
        return row.flag("in_service") and switch not in self._open

    def _branch(self, row: Record, kind: str, near: str, far: str, section: Section) -> None:
        closed = self._is_closed(row, kind, near), self._is_closed(row, kind, far)
        for _ in range(circuit_count(row, "parallel")):
            self._grid.line(row.integer(near), row.integer(far), closed, section, row.kind)

    def _line(self, row: Record) -> Section:
        ohms = self._kilovolts[row.integer("from_bus")] ** 2 / self._base
        length = row.number("length_km")
        series = complex(row.number("r_ohm_per_km"), row.number("x_ohm_per_km")) * length / ohms
        capacitive = self._omega * row.number("c_nf_per_km", 0) * 1e-9
        half = complex(row.number("g_us_per_km", 0) * 1e-6, capacitive) * length * ohms / 2
        return Section(series, half, half)

    def _impedance(self, row: Record) -> Section:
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
        return row.number(f"vn_{side}_kv") / self._kilovolts[row.integer(f"{side}_bus")] or math.nan

    def _transformer(self, row: Record) -> Section:
        rating = row.number("sn_mva")
        series = self._short_circuit(row, "", rating)
        near = complex(
            series.real * row.number("leakage_resistance_ratio_hv", 0.5),
            series.imag * row.number("leakage_reactance_ratio_hv", 0.5),
        )
        high, low = (self._nominal(row, side) * _tap_factor(row, side) for side in ("hv", "lv"))
        tee = tee_section(near, self._magnetising(row, rating), series - near)
        return tee.behind(high * _turn(row.number("shift_degree", 0)), low)

    def _three_windings(self, row: Record) -> None:
        ratings = [row.number(f"sn_{side}_mva") for side in _SIDES]
        between = (
            self._short_circuit(row, f"_{side}", min(ratings[at], ratings[(at + 1) % 3]))
            for at, side in enumerate(_SIDES)
        )
        loss_side = row.text("loss_side", "hv")
        legs = []
        for side, rating, series in zip(_SIDES, ratings, star_impedances(*between), strict=True):
            middle = self._magnetising(row, rating) if side == loss_side else 0
            outer = self._nominal(row, side) * _turn(-row.number(f"shift_{side}_degree", 0))
            tap = _tap_factor(row, side)
            ratios = (outer, 1 / tap) if row.flag("tap_at_star_point", False) else (outer * tap, 1)
            section = tee_section(series / 2, middle, series / 2).behind(*ratios)
            legs.append(
                (row.integer(f"{side}_bus"), self._is_closed(row, "t3", f"{side}_bus"), section)
            )
        self._grid.star(
            legs, row.kind, self._magnetising(row, ratings[0]) if loss_side == "star" else 0
        )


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
