"""A bus-branch case as powerio parses it, open to correction before it becomes a grid.

powerio keeps the core tables of a format. Each reader adds what else its format can state.
"""

import cmath
import json
import math
import re
from collections import Counter, defaultdict
from collections.abc import Container, Sequence
from dataclasses import dataclass
from typing import Any

from pmuplace.errors import InputError
from pmuplace.readers.builder import GridBuilder
from pmuplace.readers.capacity import stated_mw
from pmuplace.readers.grid import BASE_MVA, Device, Grid, Node, Section
from pmuplace.readers.names import other_names
from pmuplace.readers.node_breaker import mark_junctions

Fields = dict[str, Any]
_DEVICES = {
    "loads": Device.LOAD,
    "storage": Device.LOAD,
    "generators": Device.GENERATOR,
    "shunts": Device.SHUNT,
}


@dataclass
class Branch:
    """A line, a transformer, one winding of a transformer, or a switch."""

    near: int
    far: int
    closed: bool
    section: Section
    name: str
    transformer: bool = False
    switch: bool = False
    other_names: Sequence[str] = ()  # by which a user may also open or close it

    def add_shunt(self, bus: int, admittance: complex) -> None:
        """Add a shunt that is switched with the branch, at the end where `bus` is."""
        impedance, near, far, tap = self.section
        if bus == self.near:
            self.section = Section(impedance, near + admittance * abs(tap) ** 2, far, tap)
        else:
            self.section = Section(impedance, near, far + admittance, tap)


class Case:
    """Buses by number, branches and devices. What powerio has no table for goes into `grid`.

    powerio refuses an element at an undefined bus, so a reader defines such buses for it and
    lists them as `undefined`.
    """

    def __init__(self, tables: Fields, undefined: Container[int] = ()) -> None:
        self.tables = tables
        self.base = float(self.tables["base_mva"]) or BASE_MVA
        self.buses: dict[int, Fields] = {
            row["id"]: row for row in self.tables["buses"] if row["id"] not in undefined
        }
        self.branches = [_branch(row) for row in self.tables["branches"]]
        self.stars: set[int] = set()  # the buses that stand for a transformer's star point
        self.junctions: set[int] = set()  # those that are points in a bay, and no busbars
        self.out_of_service = {bus for bus, row in self.buses.items() if row["kind"] == "ISOLATED"}
        self.grid = GridBuilder()
        self._injections: list[tuple[int, Device, bool, float]] = []

    def inject(
        self, bus: int, in_service: bool = True, kind: Device = Device.LOAD, mw: float = math.nan
    ) -> None:
        """Add an injection that powerio passes over."""
        self._injections.append((bus, kind, in_service, mw))

    def new_star(self) -> int:
        """The number of a star point for which the file has no bus."""
        self.stars.add(star := -1 - len(self.stars))
        return star

    def finish(self, states_injections: bool = True) -> Grid:
        """The grid. `states_injections` is whether a bus with no device is known to have none."""
        for table, kind in _DEVICES.items():
            for row in self.tables[table]:
                if kind == Device.SHUNT:
                    admittance = complex(float(row["g"]), float(row["b"])) / self.base
                    self.grid.device(row["bus"], kind, row["in_service"], admittance)
                elif kind == Device.GENERATOR:
                    self.inject(row["bus"], row["in_service"], kind, stated_mw(float(row["pmax"])))
                else:
                    self.inject(row["bus"], row["in_service"], kind)
        if not any(on and kind == Device.GENERATOR for _, kind, on, _ in self._injections):
            self._supply_from_reference()
        for bus, kind, in_service, mw in self._injections:
            self.grid.device(bus, kind, in_service, mw=mw)
        # Whatever a file calls it, a node with more than windings at it is a bus.
        self.stars -= {bus for bus, *_ in self._injections}
        self.stars -= {end for b in self.branches if not b.transformer for end in (b.near, b.far)}
        self.stars -= {b.near for b in self.branches if {b.near, b.far} <= self.stars}
        self._add_buses()
        for branch in self.branches:
            self._add_branch(branch)
        self.grid.other_names += other_names((b.name, b.other_names) for b in self.branches)
        grid = self.grid.finish()
        grid.states_injections = states_injections
        mark_junctions(grid, set(map(str, self.junctions)))
        return grid

    def bay_nodes(self) -> set[int]:
        """The buses that look like points between a line and its busbar, where none is marked.

        One has switches and no device. It holds the end of one line, or else it lies between two
        switches, unless it is all that joins two such ends.
        """
        lines = Counter(end for b in self.branches if not b.switch for end in (b.near, b.far))
        beyond = defaultdict(list)
        for switch in (branch for branch in self.branches if branch.switch):
            beyond[switch.near].append(switch.far)
            beyond[switch.far].append(switch.near)
        bare = beyond.keys() - self._with_devices()
        ends = {bus for bus in bare if lines[bus] == 1}
        between = {bus for bus in bare if not lines[bus] and len(beyond[bus]) == 2}
        return ends | {bus for bus in between if not ends.issuperset(beyond[bus])}

    def three_transformer_ends(self) -> set[int]:
        """The buses that look like star points: three transformers run to each, and no more."""
        arrivals = Counter(branch.far for branch in self.branches if branch.transformer)
        ends = Counter(end for branch in self.branches for end in (branch.near, branch.far))
        return {bus for bus in arrivals if arrivals[bus] == ends[bus] == 3} - self._with_devices()

    def _with_devices(self) -> set[int]:
        listed = {row["bus"] for table in _DEVICES for row in self.tables[table]}
        return listed | {bus for bus, *_ in self._injections}

    def _supply_from_reference(self) -> None:
        """With no generator in service, a reference bus that lists none is the source."""
        listed = {bus for bus, kind, *_ in self._injections if kind == Device.GENERATOR}
        for bus, row in self.buses.items():
            if row["kind"] == "REF" and bus not in listed:
                self.inject(bus, kind=Device.GENERATOR)

    def _add_buses(self) -> None:
        for bus, row in self.buses.items():
            if bus in self.stars:
                continue
            self.grid.bus(bus, bus not in self.out_of_service)
            area, zone = (str(row[field] or "") for field in ("area", "zone"))
            label = row.get("name") or ""
            self.grid.describe(bus, label=label, kv=float(row["base_kv"]), area=area, zone=zone)
            if place := row.get("location"):
                self.grid.place(bus, place["x"], place["y"])
        names = {end: b.name for b in self.branches for end in {b.near, b.far} & self.stars}
        for star, name in names.items():
            self.grid.bus(star, name=name, kind=Node.STAR)

    def _add_branch(self, branch: Branch) -> None:
        near, far, section = branch.near, branch.far, branch.section
        if branch.switch:
            self.grid.switch(near, far, branch.closed, branch.name)
            return
        if near in self.stars:  # a winding must run to its star point
            turned = Section(section.impedance, section.shunt_to, section.shunt_from)
            near, far, section = far, near, turned.behind(1, section.tap)
        closed = (branch.closed, branch.closed or far in self.stars)
        self.grid.line(near, far, closed, section, branch.name, transformer=branch.transformer)


def branch_name(*ends: int, circuit: str = "") -> str:
    """What a branch with no name of its own is called, such as `4-7 (1)`."""
    return "-".join(map(str, ends)) + (f" ({circuit.strip()})" if circuit.strip() else "")


def winding_ratio(tap: float, degrees: float, rated_kv: float, bus: Fields | None) -> complex:
    """The ratio of a winding in per unit of its bus, from a tap in per unit of its rating."""
    bus_kv = float(bus["base_kv"]) if bus else 0
    scale = rated_kv / bus_kv if rated_kv > 0 and bus_kv > 0 else 1
    return cmath.rect((tap or 1) * scale, math.radians(degrees))


def _branch(row: Fields) -> Branch:
    r, x, b, tap, shift = (float(row[field]) for field in ("r", "x", "b", "tap", "shift"))
    near = far = 0.5j * b
    if charging := row.get("charging"):
        near, far = (
            complex(float(charging[f"g_{end}"]), float(charging[f"b_{end}"]))
            for end in ("fr", "to")
        )
    section = Section(complex(r, x), near, far, winding_ratio(tap, shift, 0, None))
    name = branch_name(row["from"], row["to"])
    return Branch(row["from"], row["to"], row["in_service"], section, name, bool(tap or shift))


def powerio_tables(data: bytes, format: str, title: str) -> Fields:
    """powerio's tables for a file that is in memory, from which it can reach no other."""
    import powerio

    try:
        module = powerio.parse(data, format=format, name="grid")
        # Only the serialised form has the names of buses.
        tables: Fields = json.loads(powerio.serialize(module).text or "")["value"]["data"]
    except (powerio.PowerIOError, ValueError) as error:
        detail = re.sub(r"^[A-Z_.]+: (.{0,20} read error: )?", "", str(error))
        where = re.match(r"line (\d+): ", detail)
        cause = f"this cannot be read as {title}: {detail[where.end() if where else 0 :]:.300}"
        raise InputError(cause.rstrip(".") + ".", line=int(where[1]) if where else None) from None
    return tables
