"""From the tables of a pandapower network to a grid."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from pmuplace.errors import InputError
from pmuplace.readers.builder import GridBuilder
from pmuplace.readers.capacity import capacity
from pmuplace.readers.grid import Device, Grid, Section
from pmuplace.readers.names import stated_name
from pmuplace.readers.node_breaker import mark_junctions
from pmuplace.readers.pandapower.sections import SIDES, Sections
from pmuplace.readers.pandapower.tables import is_table, modernised, records, unwrapped
from pmuplace.readers.record import Electrical, Record, circuit_count, unknown_table_warning
from pmuplace.readers.states import stated_state
from pmuplace.readers.unknown_tables import is_passive

_GENERATORS = ("ext_grid", "gen", "sgen", "asymmetric_sgen")
_LOADS = (
    "load", "asymmetric_load", "motor", "storage", "ward", "xward", "svc", "ssc",
    "vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc", "bi_vsc", "dcline",
)  # fmt: skip
_OTHERS = (
    "bus", "switch", "line", "trafo", "trafo3w", "impedance", "tcsc", "shunt", "measurement",
    "controller", "group",
)  # fmt: skip
_NODE_TYPES = ("n", "auxiliary")  # pandapower's word for a bus that is no busbar, and SimBench's
_SWITCHED = ("l", "t", "t3")  # the kinds of element, beside buses, that a switch may lead to
_NO_ELEMENTS = re.compile("_|res_|.*(geodata|characteristic)")
_TERMINAL = re.compile(r"((from|to|hv|mv|lv|ac)_)?bus\d?")


class Net:
    """A network's tables by name."""

    def __init__(self, net: Mapping[str, Any]) -> None:
        self._net = net
        self._grid = GridBuilder()
        scalars = {key: unwrapped(net[key]) for key in ("sn_mva", "sn_kva", "f_hz") if key in net}
        self._sections = Sections(Record("the network", modernised(scalars)))
        self._electrical = Electrical()
        self._not_busbars: set[str] = set()
        # By the kind and index of an element, the buses at which its switches are open.
        self._open: dict[tuple[str, int], set[int]] = defaultdict(set)

    def grid(self) -> Grid:
        """Every element, in service or not."""
        if "bus" not in self._net:
            raise InputError("there is no bus table: this is not a pandapower network.")
        self._buses()
        self._switches()
        for row in self._table("line"):
            self._branch(row, "l", "from_bus", "to_bus", self._sections.line)
        for row in (two_windings := self._table("trafo")):
            self._branch(row, "t", "hv_bus", "lv_bus", self._sections.transformer)
        for row in self._table("impedance"):
            self._branch(row, "", "from_bus", "to_bus", self._sections.impedance)
        for row in self._table("tcsc"):
            self._branch(row, "", "from_bus", "to_bus", lambda _: Section())
        for row in (three_windings := self._table("trafo3w")):
            self._three_windings(row)
        self._devices()
        self._measured_injections()
        self._unknown_tables()
        if any(
            row.flag("tap_dependency_table", False) or row.flag("tap_dependent_impedance", False)
            for row in (*two_windings, *three_windings)
        ):
            self._grid.warnings.append("Tap-dependent transformer tables were not applied.")
        self._grid.warnings += self._electrical.warnings()
        grid = self._grid.finish()
        in_bays = {*grid.switches.ends.ravel().tolist()} - {*grid.devices.node.tolist()}
        mark_junctions(grid, self._not_busbars & {grid.names[node] for node in in_bays})
        # pandapower writes its tables even when they are empty.
        grid.states_injections = "load" in self._net and any(
            map(self._net.__contains__, _GENERATORS)
        )
        return grid

    def _table(self, name: str) -> list[Record]:
        return records(self._net, name)

    def _buses(self) -> None:
        for row in self._table("bus"):
            bus = row.integer("index")
            kv = self._electrical.base_voltage(row, "vn_kv")
            self._sections.kilovolts[bus] = kv
            self._grid.bus(bus, stated_state(row, "in_service"))
            if row.first("type") in _NODE_TYPES:
                self._not_busbars.add(str(bus))
            self._grid.describe(
                bus,
                label=row.first("name"),
                kv=kv,
                area=stated_name(row.first("area")),
                zone=stated_name(row.first("zone")),
                substation=stated_name(row.first("substation", "Substation_id")),
            )
            if point := re.search(r"\[\s*([-+.\deE]+),\s*([-+.\deE]+)", row.text("geo", "")):
                self._grid.place(bus, float(point[1]), float(point[2]))
        for row in self._table("bus_geodata"):
            self._grid.place(row.integer("index"), row.number("x"), row.number("y"))

    def _switches(self) -> None:
        for row in self._table("switch"):
            kind, bus, element = row.text("et"), row.integer("bus"), row.integer("element")
            closed = stated_state(row, "closed", required=True) and row.flag("in_service")
            name = row.first("name") or row.kind
            if kind in _SWITCHED:
                if not closed:
                    self._open[kind, element].add(bus)
            elif kind != "b":
                raise row.error(f"has {kind!r:.40} for et, which must be b, l, t or t3")
            elif row.number("z_ohm", 0) > 0:
                section = self._electrical.of(row, self._sections.switch, Section())
                self._grid.line(bus, element, closed, section, name)
            else:
                self._grid.switch(bus, element, closed, name)

    def _closed(self, row: Record, kind: str, buses: list[int]) -> list[bool]:
        """Whether an element is connected at each of its buses."""
        opened = self._open.get((kind, row.integer("index")), set())
        if not opened.issubset(buses):  # pandapower opens it for a switch at any other bus too
            opened = opened | {buses[-1 if kind == "t" else 0]}
        in_service = stated_state(row, "in_service")
        return [in_service and bus not in opened for bus in buses]

    def _branch(
        self, row: Record, kind: str, near: str, far: str, data: Callable[[Record], Section]
    ) -> None:
        ends = row.integer(near), row.integer(far)
        at_near, at_far = self._closed(row, kind, list(ends))
        section = self._electrical.of(row, data, Section())
        self._grid.other_names.append((row.first("name"), row.kind))
        for _ in range(circuit_count(row, "parallel")):
            self._grid.line(*ends, (at_near, at_far), section, row.kind, transformer=kind == "t")

    def _three_windings(self, row: Record) -> None:
        unknown = [Section()] * 3, 0j
        sections, magnetising = self._electrical.of(row, self._sections.three_windings, unknown)
        buses = [row.integer(f"{side}_bus") for side in SIDES]
        legs = zip(buses, self._closed(row, "t3", buses), sections, strict=True)
        self._grid.other_names.append((row.first("name"), row.kind))
        self._grid.star(legs, row.kind, magnetising)

    def _devices(self) -> None:
        for names, kind in ((_GENERATORS, Device.GENERATOR), (_LOADS, Device.LOAD)):
            for name in names:
                for row in self._table(name):
                    for end in ("from_bus", "to_bus") if name == "dcline" else ("bus",):
                        mw = _capacity(row) if kind == Device.GENERATOR else math.nan
                        self._grid.device(row.integer(end), kind, row.flag("in_service"), mw=mw)
        for row in self._table("shunt"):
            admittance = self._electrical.of(row, self._sections.shunt, 0j)
            self._grid.device(row.integer("bus"), Device.SHUNT, row.flag("in_service"), admittance)

    def _measured_injections(self) -> None:
        """A network for state estimation may have no loads, but only their measurements."""
        for row in self._table("measurement"):
            is_power = row.first("measurement_type", "type") in ("p", "q")
            if is_power and row.first("element_type") == "bus" and row.number("value") != 0:
                bus = row.integer("element" if row.first("element") else "bus")
                self._grid.device(bus, Device.LOAD)

    def _unknown_tables(self) -> None:
        """Users and later versions add tables. One that names a bus may well inject there."""
        for name, table in self._net.items():
            known = name in (*_GENERATORS, *_LOADS, *_OTHERS) or _NO_ELEMENTS.match(str(name))
            if known or not is_table(table):
                continue
            rows = set()
            with suppress(InputError, LookupError, TypeError, ValueError, AttributeError):
                for row in self._table(name):
                    for field in () if is_passive(name, row.fields) else row.fields:
                        bus = row.first(field) if _TERMINAL.fullmatch(str(field)) else ""
                        if bus.isdecimal() and int(bus) in self._grid:
                            live = row.first("in_service").lower() not in ("false", "0")
                            self._grid.device(int(bus), Device.LOAD, live)
                            rows.add(row.kind)
            if rows:
                self._grid.warnings.append(unknown_table_warning(name, len(rows)))


def _capacity(row: Record) -> float:
    """A generator's limit, or else its rating. Version 1 counts generation as negative."""
    for field, scale in ("max_p_mw", 1), ("min_p_kw", -1e-3), ("sn_mva", 1):
        if row.first(field):
            return capacity(row, field, scale)
    return math.nan
