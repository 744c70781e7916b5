"""The grid of a network that powerio has parsed."""

import cmath
import json
import math
import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

from pmuplace.base.wording import counted, listed
from pmuplace.errors import InputError
from pmuplace.readers.grid import Device, GridBuilder, Node, Section, star_impedances
from pmuplace.readers.record import expecting

Row = dict[str, Any]
Places = Mapping[str, tuple[float, float]]  # by substation
_DEVICES = {"generators": Device.GENERATOR, "shunts": Device.SHUNT} | dict.fromkeys(
    ("loads", "storage", "static_var_compensators"), Device.LOAD
)
_CONVERTERS = ("voltage_source_converters", "line_commutated_converters")


def parse(data: bytes, format: str, title: str) -> Row:
    """powerio's model of a file that is in memory, from which it can reach no other."""
    import powerio

    try:
        module = powerio.parse(
            data, format=format, name="grid.zip" if format == "cgmes" else "grid"
        )
        # Only the serialised form has the names of buses.
        model: Row = json.loads(powerio.serialize(module).text or "")["value"]["data"]
    except (powerio.PowerIOError, ValueError) as error:
        detail = re.sub(r"^[A-Z_.]+: (.{0,20} read error: )?|grid\.zip/", "", str(error))
        if "references missing" in detail:
            detail += "; is a profile or the boundary set absent?"
        raise InputError(f"this cannot be read as {title}: {detail:.400}") from None
    return model


def translate(
    model: Row, title: str, *, numbered: bool = False, places: Places | None = None
) -> GridBuilder:
    """The elements of a model. Buses go by number if `numbered`, and otherwise by name."""
    with expecting(title):
        return _Model(model, numbered, places or {}).translate()


def _id(reference: Row | None) -> str:
    return reference["local_id"] if reference else ""


def _number(row: Row, field: str) -> float:
    return float(row.get(field) or 0)


def _tap(row: Row) -> complex:
    return cmath.rect(_number(row, "tap") or 1, math.radians(_number(row, "shift")))


class _Model:
    def __init__(self, model: Row, numbered: bool, places: Places) -> None:
        self._model, self._numbered, self._places = model, numbered, places
        self._grid = GridBuilder()
        self._base = model["base_mva"]
        self._detail: Mapping[str, list[Row]] = defaultdict(
            list, model.get("detailed_connectivity") or {}
        )
        self._about = {_id(row["component"]): row for row in self._detail["component_metadata"]}
        self._bus_of: dict[str, int] = {
            _id(row["component"]): row["calculated_bus"]
            for row in self._detail["connectivity_nodes"] + self._detail["bus_breaker_buses"]
            if row.get("calculated_bus") is not None
        }
        self._terminals: dict[str, list[Row]] = defaultdict(list)
        for row in sorted(self._detail["terminals"], key=lambda row: row["terminal"]):
            self._terminals[_id(row["equipment"])].append(row)

    def translate(self) -> GridBuilder:
        self._buses()
        self._switches()
        for row in self._model["branches"]:
            self._branch(row)
        for row in self._model["transformers_3w"]:
            self._three_windings(row)
        self._devices()
        self._unknown_equipment()
        return self._grid

    def _name(self, uid: str) -> str:
        """In CGMES an identifier is a UUID, and people know the name. In XIIDM they know the id."""
        name = (
            self._about.get(uid, {}).get("name") if self._model["source_format"] == "cgmes" else ""
        )
        return str(name or uid).strip()

    def _bus_at(self, terminal: Row) -> int | None:
        known = (
            self._bus_of.get(_id(terminal.get(end))) for end in ("bus", "connectable_bus", "node")
        )
        return next((bus for bus in known if bus is not None), None)

    def _buses(self) -> None:
        busbars = {
            _id(row["component"]): self._bus_at(row) for row in self._detail["busbar_sections"]
        }
        levels = {
            bus: level for level in self._detail["voltage_levels"] for bus in level.get("buses", [])
        }
        with_busbar = set(busbars.values())
        names = {
            row["id"]: str(row["id"]) if self._numbered else (row.get("name") or row["uid"]).strip()
            for row in self._model["buses"]
        }
        uses = Counter(names.values())
        for row in self._model["buses"]:
            bus, level = row["id"], levels.get(row["id"], {})
            name = names[bus] if uses[names[bus]] == 1 else f"{names[bus]} ({row['uid']})"
            bare = level.get("topology_kind") == "node_breaker" and bus not in with_busbar
            self._grid.bus(
                bus, row["kind"] != "ISOLATED", name, Node.JUNCTION if bare else Node.BUS
            )
            if place := self._places.get(_id(level.get("substation"))):
                self._grid.place(bus, *place)
        # powerio has fused these already; their names must still find the bus.
        merged = {
            _id(row["component"]): row.get("calculated_bus")
            for row in self._detail["bus_breaker_buses"]
        }
        for uid, bus in (merged | busbars).items():
            if bus in names and self._name(uid) not in uses:
                self._grid.bus(uid, name=self._name(uid), kind=Node.JUNCTION)
                self._grid.tie(bus, uid)

    def _switches(self) -> None:
        between_buses = {row.get("uid") for row in self._model["switches"]}
        for row in self._model["switches"]:
            self._grid.switch(row["from"], row["to"], row["closed"])
        for row in self._detail["switches"]:
            near, far = (
                self._bus_of.get(_id(row[end]["component"])) for end in ("endpoint1", "endpoint2")
            )
            if (
                _id(row["component"]) not in between_buses
                and near
                and far
                and (row["open"] or near == far)
            ):
                self._grid.switch(near, far, not row["open"])

    def _closed(self, row: Row, terminals: int) -> list[bool]:
        """Each terminal's state. powerio has one flag for a whole element, which hides them."""
        uid = row.get("uid", "")
        connected = [terminal["connected"] for terminal in self._terminals.get(uid, [])]
        if len(connected) != terminals or all(connected):
            return [row["in_service"]] * terminals
        properties = self._about.get(uid, {}).get("properties", {})
        out = any(
            key.endswith("inService") and value == "false" for key, value in properties.items()
        )
        return [state and not out for state in connected]

    def _branch(self, row: Row) -> None:
        half = _number(row, "b") / 2
        charging = row.get("charging") or {"b_fr": half, "b_to": half}
        near, far = (
            complex(_number(charging, f"g_{end}"), _number(charging, f"b_{end}"))
            for end in ("fr", "to")
        )
        section = Section(complex(_number(row, "r"), _number(row, "x")), near, far, _tap(row))
        closed = self._closed(row, 2)
        terminals = self._terminals.get(row.get("uid", ""))
        if terminals and self._bus_at(terminals[0]) != row["from"]:
            closed.reverse()
        name = self._name(row["uid"]) if self._detail["terminals"] else ""
        self._grid.line(row["from"], row["to"], (closed[0], closed[1]), section, name)

    def _three_windings(self, row: Row) -> None:
        between = (complex(_number(z, "r"), _number(z, "x")) for z in row["z"])
        legs = [
            (winding["bus"], closed, Section(impedance, tap=_tap(winding)))
            for winding, closed, impedance in zip(
                row["windings"], self._closed(row, 3), star_impedances(*between), strict=True
            )
        ]
        magnetising = complex(_number(row, "mag_g"), _number(row, "mag_b"))
        self._grid.star(legs, self._name(row.get("uid", "")), magnetising)

    def _devices(self) -> None:
        for table, kind in _DEVICES.items():
            for row in self._model[table]:
                power = complex(_number(row, "g"), _number(row, "b")) if kind == Device.SHUNT else 0
                self._grid.device(row["bus"], kind, self._closed(row, 1)[0], power / self._base)
        for row in self._model["hvdc"]:
            for end in ("from", "to"):
                self._grid.device(row[end], Device.LOAD, row["in_service"])
        for row in (row for table in _CONVERTERS for row in self._detail[table]):
            self._injections(self._terminals[_id(row["component"])])

    def _injections(self, terminals: list[Row]) -> None:
        for terminal in terminals:
            if (bus := self._bus_at(terminal)) is not None:
                self._grid.device(bus, Device.LOAD, terminal["connected"])

    def _unknown_equipment(self) -> None:
        """Equipment of a class that powerio passes over must not vanish unseen."""
        unknown = {
            uid: terminals
            for uid, terminals in self._terminals.items()
            if terminals and terminals[0]["equipment"]["component_type"] == "cgmes_object"
        }
        for uid, terminals in unknown.items():
            if (
                len(
                    {self._bus_at(terminal) for terminal in terminals if terminal["connected"]}
                    - {None}
                )
                > 1
            ):
                raise InputError(
                    f"{self._name(uid)} joins buses, but is of a class that is not read."
                )
            self._injections(terminals)
        if unknown:
            self._grid.warnings.append(
                f"Took {counted(len(unknown), 'device')} of a class that is not read as "
                f"injections: {listed([self._name(uid) for uid in unknown], 5)}."
            )
