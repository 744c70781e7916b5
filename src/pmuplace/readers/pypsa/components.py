"""From PyPSA's components, wherever they are kept, to a grid."""

import math
import re
from collections import defaultdict
from collections.abc import Collection
from typing import Protocol

from pmuplace.base.wording import counted, listed, named_buses
from pmuplace.readers.builder import GridBuilder
from pmuplace.readers.capacity import capacity
from pmuplace.readers.grid import BASE_MVA, Device, Grid, Section
from pmuplace.readers.names import stated_name
from pmuplace.readers.pypsa.sections import line_section, scaled, transformer_section
from pmuplace.readers.record import (
    Electrical,
    Record,
    circuit_count,
    expecting,
    unknown_table_warning,
)
from pmuplace.readers.text import located
from pmuplace.readers.unknown_tables import is_passive

FLOW_MW = 1e-3  # less than this in a result is a solver's noise
_DEVICES = {
    "generators": Device.GENERATOR,
    **dict.fromkeys(("loads", "storage_units", "stores", "links", "processes"), Device.LOAD),
    "shunt_impedances": Device.SHUNT,
}
_SUPPLY_AND_DEMAND = ("generators", "loads", "storage_units", "stores")
COMPONENTS = ("buses", "lines", "transformers", "line_types", "transformer_types", *_DEVICES)
_DC = re.compile(r"\b([hml]v)?dc(\b|_)", re.IGNORECASE)
_NO_ELEMENTS = ("global_constraints", "sub_networks", "carriers", "shapes", "networks")


class Store(Protocol):
    """Where the components of a network are kept."""

    def names(self) -> list[str]:
        """The tables that there are. Those in `COMPONENTS` may be left out."""

    def table(self, name: str) -> list[Record]:
        """The rows of a table, each with its `name`, and its `scenario` if there are any."""

    def periods(self) -> list[float]:
        """The investment periods, in order."""

    def flowing(self, buses: Collection[str]) -> set[str]:
        """Those of some buses whose time series of net power is not zero."""


def grid_from_components(store: Store) -> Grid:
    """The grid of the first investment period."""
    with expecting("PyPSA"):
        return _Components(store).grid()


class _Components:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._grid = GridBuilder()
        self._electrical = Electrical()
        self._ohms: dict[str, float] = defaultdict(lambda: math.nan)
        self._not_ac: set[str] = set()
        self._bare: set[str] = set()  # the AC buses with no device, in service or not
        self._periods = store.periods()
        self._other_periods: dict[str, None] = {}  # the assets that the first one lacks
        self._scenario = ""
        self._states_injections = False

    def grid(self) -> Grid:
        buses = self._store.table("buses")
        scenarios = list(dict.fromkeys(row.first("scenario") for row in buses))
        if len({row.text("name") for row in buses}) * len(scenarios) == len(buses) > 0:
            self._scenario = scenarios[0]
        lines, transformers = (self._first(self._store.table(n)) for n in ("lines", "transformers"))
        wired = {row.text(end) for row in lines + transformers for end in ("bus0", "bus1")}
        self._buses(self._first(buses), wired)
        self._branches(lines, "line_types")
        self._branches(transformers, "transformer_types")
        self._devices()
        if self._bare and (flowing := sorted(self._store.flowing(self._bare))):
            for bus in flowing:
                self._grid.device(bus, Device.LOAD)
            self._states_injections = True
            self._warn(f"A time series, but no component, has power at {named_buses(flowing)}.")
        if self._periods:
            absent = listed(list(self._other_periods), 6)
            self._warn(
                f"Assets are those of the first investment period, {self._periods[0]:g}."
                + (f" Not yet built, or retired: {absent}." if absent else "")
            )
        if self._scenario and len(scenarios) > 1:
            self._warn(
                f"Branches are those of the first scenario, {self._scenario!r}. "
                "An injection counts in whichever scenario it is active."
            )
        self._grid.warnings += self._electrical.warnings()
        grid = self._grid.finish()
        grid.states_injections = self._states_injections
        return grid

    def _warn(self, warning: str) -> None:
        self._grid.warnings.append(warning)

    def _first(self, rows: list[Record]) -> list[Record]:
        """The rows of the first scenario."""
        own = ("", self._scenario)
        return [row for row in rows if not self._scenario or row.first("scenario") in own]

    def _is_active(self, row: Record) -> bool:
        if not row.flag("active") or not self._periods:
            return row.flag("active")
        if not (exists := self._exists(row)):
            self._other_periods[row.text("name")] = None
        return exists

    def _exists(self, row: Record) -> bool:
        """Whether an asset is built and not yet retired in the first period, if there are any."""
        built = row.number("build_year", 0) if self._periods else 0
        return all(
            built <= at < built + row.number("lifetime", math.inf) for at in self._periods[:1]
        )

    def _capacity(self, row: Record) -> float:
        """That of the first scenario and period. The default of 0 states none."""
        counts = self._first([row]) and self._exists(row)
        return (capacity(row, "p_nom") or math.nan) if counts else math.nan

    def _buses(self, rows: list[Record], wired: set[str]) -> None:
        for row in rows:
            name, carrier = row.text("name"), row.text("carrier", "AC")
            # Heat, hydrogen, battery and DC buses have no phasor to measure.
            is_dc = _DC.search(carrier) or row.first("dc").lower() in ("true", "t", "1")
            if is_dc or (carrier.lower() not in ("ac", "electricity") and name not in wired):
                self._not_ac.add(name)
                continue
            with located(row.file, row.line):
                self._grid.bus(name)
            kv = self._electrical.base_voltage(row, "v_nom", 1)
            self._grid.describe(
                name,
                label=row.first("label", "long_name", "osm_name"),
                kv=math.nan if kv == 1 else kv,  # the default, which states nothing
                area=stated_name(row.first("area", "country")),
                zone=stated_name(row.first("zone")),
                substation=stated_name(row.first("substation", "substation_id", "station_id")),
            )
            self._grid.place(name, row.number("x", 0), row.number("y", 0))
            self._ohms[name] = kv * kv / BASE_MVA or math.nan
            self._bare.add(name)
        if self._not_ac:
            self._warn(f"Left out {counted(len(self._not_ac), 'bus')} whose carrier is not AC.")

    def _branches(self, rows: list[Record], types: str) -> None:
        known = {row.text("name"): row for row in self._store.table(types)}
        is_transformer = types == "transformer_types"

        def section(row: Record) -> Section:
            kind = known.get(row.text("type", ""))
            if is_transformer:
                return transformer_section(row, kind)
            return line_section(row, kind, self._ohms[row.text("bus0")])

        unknown = 0
        for row in rows:
            near, far, kind = row.text("bus0"), row.text("bus1"), row.text("type", "")
            if near in self._not_ac or far in self._not_ac:
                self._device(row, Device.LOAD)  # power leaves the AC grid here
                continue
            circuits, data = 1, Section()
            if kind and kind not in known:
                unknown += 1
            else:
                data = self._electrical.of(row, section, data)
            if kind:
                # The field scales the type's data. Only a whole number of it counts circuits.
                parallel = row.number("num_parallel", 1)
                circuits = circuit_count(row, "num_parallel") if float(parallel).is_integer() else 1
                data = scaled(data, parallel / (circuits or 1) or 1)
            closed = self._is_active(row) and circuits > 0
            for _ in range(circuits or 1):
                self._grid.line(
                    near, far, closed, data, row.text("name"), transformer=is_transformer
                )
        if unknown:
            self._warn(
                f"No impedance for {counted(unknown, 'branch')} of a type that is not among the "
                f"{types}. PyPSA's standard types are found when PyPSA is installed."
            )

    def _devices(self) -> None:
        for name, kind in _DEVICES.items():
            rows = self._store.table(name)
            rows = self._first(rows) if kind == Device.SHUNT else rows
            # An empty table is not written, so with none of these the file is a topology alone.
            self._states_injections |= bool(rows) and name in _SUPPLY_AND_DEMAND
            if loose := [row.text("name") for row in rows if not self._device(row, kind)]:
                self._warn(f"Left out {name.replace('_', ' ')} with no bus: {listed(loose, 6)}.")
        for name in self._store.names():
            rows = [] if name in (*COMPONENTS, *_NO_ELEMENTS) else self._store.table(name)
            rows = [row for row in rows if not is_passive(name, row.fields)]
            if count := sum(self._device(row, Device.LOAD) for row in rows):
                self._warn(unknown_table_warning(name, count))

    def _device(self, row: Record, kind: Device) -> bool:
        """Add a device at each of a row's ports, and say whether it has any."""
        ports = (str(field) for field in row.fields)
        buses = [row.text(port, "") for port in ports if port.rstrip("0123456789") == "bus"]
        buses = [bus for bus in buses if bus in self._grid or stated_name(bus)]
        mw = self._capacity(row) if kind == Device.GENERATOR else math.nan
        for bus in buses:
            if bus not in self._not_ac:
                siemens = self._electrical.of(row, _siemens, 0j) if kind == Device.SHUNT else 0
                admittance = siemens and siemens * self._ohms[bus]
                self._grid.device(bus, kind, self._is_active(row), admittance, mw=mw)
                self._bare.discard(bus)
        return bool(buses)


def _siemens(row: Record) -> complex:
    return complex(row.number("g", 0), row.number("b", 0))
