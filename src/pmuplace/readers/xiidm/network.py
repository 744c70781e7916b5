"""The grid of an IIDM network."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import NamedTuple

from pmuplace.base.wording import listed
from pmuplace.errors import InputError
from pmuplace.readers.capacity import capacity
from pmuplace.readers.grid import Device, Grid, Node, Section
from pmuplace.readers.node_breaker import RankedBuilder, unknown_class_warnings
from pmuplace.readers.per_unit import known_admittance, physical_section
from pmuplace.readers.record import expecting, ratio
from pmuplace.readers.states import stated_state
from pmuplace.readers.text import Source
from pmuplace.readers.xiidm import sections
from pmuplace.readers.xiidm.document import Tag, read_document

_DEVICES = {
    "generator": Device.GENERATOR,
    **dict.fromkeys(("shunt", "shuntCompensator"), Device.SHUNT),
    **dict.fromkeys(
        (
            *("load", "battery", "staticVarCompensator"),
            *("vscConverterStation", "lccConverterStation"),
            *("voltageSourceConverter", "lineCommutatedConverter"),
        ),
        Device.LOAD,
    ),
}
_BOUNDARY_LINES = ("danglingLine", "boundaryLine")
_THREE_WINDINGS = "threeWindingsTransformer"
_TOPOLOGIES = ("busBreakerTopology", "nodeBreakerTopology")
_PLACEHOLDER = "powerio-substation"  # holds the whole of a converted case that states none
_FIRST_NODE_RANK = 2**40  # after every bus and busbar, which rank in the order of the file


class _Level(NamedTuple):
    id: str
    name: str
    kv: float
    facts: dict[str, str]
    place: tuple[float, float] | None


class _Terminal(NamedTuple):
    node: Hashable
    connected: bool
    kv: float


def read_xiidm(source: Source) -> Grid:
    """A PowSyBl network in XML or JSON, alone or in a zip archive."""
    with expecting("XIIDM"):
        return _Network(read_document(source)).grid()


def _contents(root: Tag) -> Iterator[tuple[Tag, Tag]]:
    """Each element of the network, its subnetworks and its substations, with its parent."""
    pending = [(child, root) for child in reversed(root.children)]
    while pending:
        element, parent = pending.pop()
        if element.kind in ("network", "substation"):
            pending += [(child, element) for child in reversed(element.children)]
        else:
            yield element, parent


def _sides(element: Tag) -> list[str]:
    """The suffixes of an element's terminals."""
    fields = element.fields
    return [
        side
        for side in ("", "1", "2", "3")
        if f"node{side}" in fields or f"bus{side}" in fields or f"connectableBus{side}" in fields
    ]


class _Network:
    def __init__(self, root: Tag) -> None:
        self._grid = RankedBuilder()
        self._contents = list(_contents(root))
        self._levels: dict[str, _Level] = {}
        self._seen: dict[tuple[str, str], Tag] = {}
        self._level_of: dict[str, str] = {}  # of each bus and busbar
        self._boundary_lines: dict[str, tuple[Tag, _Terminal]] = {}
        self._unknown: list[str] = []

    def grid(self) -> Grid:
        places, areas = self._places(), self._areas()
        levels = [(tag, parent) for tag, parent in self._contents if tag.kind == "voltageLevel"]
        for tag, parent in levels:
            self._voltage_level(tag, parent, places, areas)
        for tag, _ in levels:
            for element in tag.children:
                if element.kind not in _TOPOLOGIES and self._is_new(element):
                    self._equipment(element, self._levels[tag.text("id")])
        for element, _ in sorted(self._contents, key=lambda pair: pair[0].kind == _THREE_WINDINGS):
            if element.kind not in ("voltageLevel", "extension") and self._is_new(element):
                self._branch(element)
        self._unpaired_boundary_lines()
        self._grid.warnings += unknown_class_warnings(self._unknown)
        return self._grid.finish()

    def _is_new(self, element: Tag) -> bool:
        """False for an element that only repeats an earlier one."""
        first = self._seen.setdefault((element.kind, element.fields.get("id", "")), element)
        return first is element or "id" not in first.fields or first.fields != element.fields

    def _places(self) -> dict[str, tuple[float, float]]:
        return {
            extension.text("id", ""): (point.amount("longitude"), point.amount("latitude"))
            for extension, _ in self._contents
            if extension.kind == "extension"
            for position in extension.inside("substationPosition")
            for point in (position, *position.children)
            if "latitude" in point.fields
        }

    def _areas(self) -> dict[str, str]:
        """The area of each voltage level. One in areas of several types gets its control area."""
        areas = [area for area, _ in self._contents if area.kind == "area"]
        return {
            level.text("id", ""): area.text("name", area.text("id", ""))
            for area in sorted(areas, key=lambda area: area.text("areaType", "") == "ControlArea")
            for level in area.inside("voltageLevelRef")
        }

    def _voltage_level(
        self, tag: Tag, parent: Tag, places: dict[str, tuple[float, float]], areas: dict[str, str]
    ) -> None:
        is_stated = parent.kind == "substation" and parent.text("id", "") != _PLACEHOLDER
        station = parent if is_stated else Tag("substation", {})
        facts = {
            "area": areas.get(tag.text("id"), station.text("country", "")),
            "zone": station.text("geographicalTags", "").partition(",")[0],
            "substation": station.text("name", ""),
            "substation_id": station.text("id", ""),
        }
        place = places.get(facts["substation_id"])
        level = _Level(tag.text("id"), tag.text("name", ""), tag.amount("nominalV"), facts, place)
        self._levels[level.id] = level
        parts = [part for kind in _TOPOLOGIES for top in tag.inside(kind) for part in top.children]
        is_bus_breaker = any(tag.inside("busBreakerTopology"))
        for part in parts:
            if part.kind == "busbarSection" or (part.kind == "bus" and is_bus_breaker):
                self._bus(part, level)
        for part in filter(self._is_new, parts):
            if part.kind in ("switch", "internalConnection"):
                near, far = (
                    part.text(f"bus{end}") if is_bus_breaker else self._node(part, end, level)
                    for end in "12"
                )
                if part.kind == "switch":
                    is_open = stated_state(part, "open", required=True)
                    self._grid.switch(near, far, not is_open, self._named(part))
                else:
                    self._grid.tie(near, far)
            elif part.phasor("fictitiousP0", "fictitiousQ0"):
                node = part.text("id") if is_bus_breaker else self._node(part, "", level)
                self._grid.device(node, Device.LOAD)

    def _bus(self, bus: Tag, level: _Level) -> None:
        """A bus of a bus-breaker level, or a busbar section."""
        name = bus.text("id")
        key = name if bus.kind == "bus" else (level.id, bus.integer("node"))
        if name in self._level_of:
            if self._level_of[name] != level.id:
                raise bus.error(f"has the id {name!r:.60}, which another has too")
            return
        self._level_of[name] = level.id
        if key in self._grid:  # a second busbar at one node
            self._grid.tie(key, name)
            key = name
        self._grid.bus(key, name=name)
        self._grid.rank(key, len(self._level_of))
        self._describe(key, bus.text("name", level.name), level)

    def _node(self, element: Tag, side: str, level: _Level) -> Hashable:
        number = element.integer(f"node{side}")
        if (key := (level.id, number)) not in self._grid:
            self._grid.bus(key, name=f"{level.id}/{number}", kind=Node.JUNCTION)
            self._grid.rank(key, _FIRST_NODE_RANK + number % _FIRST_NODE_RANK, anonymous=True)
            self._describe(key, level.name, level)
        return key

    def _describe(self, key: Hashable, label: str, level: _Level) -> None:
        self._grid.describe(key, label=label, kv=level.kv, **level.facts)
        if level.place:
            self._grid.place(key, *level.place)

    def _terminal(self, element: Tag, side: str, level: _Level | None = None) -> _Terminal:
        level_id = level.id if level else element.text(f"voltageLevelId{side}", "")
        level = self._levels.get(level_id)
        kv = level.kv if level else math.nan
        if f"node{side}" in element.fields:
            if level is None:
                return _Terminal(f"{level_id}/{element.text(f'node{side}')}", True, kv)
            return _Terminal(self._node(element, side, level), True, kv)
        if bus := element.text(f"bus{side}", ""):
            return _Terminal(bus, True, kv)
        bus = element.text(f"connectableBus{side}", "")
        return _Terminal(bus or self._grid.loose_end(f"{element.text('id')}/{side}"), False, kv)

    def _equipment(self, element: Tag, level: _Level) -> None:
        """What a voltage level holds beside its topology."""
        if element.kind in _BOUNDARY_LINES:
            self._boundary_lines[element.text("id")] = element, self._terminal(element, "", level)
        elif element.kind != "ground" and (sides := _sides(element)):
            if element.kind not in _DEVICES:
                self._pass_over(element)
            kind = _DEVICES.get(element.kind, Device.LOAD)
            siemens = sections.shunt_admittance(element) if kind == Device.SHUNT else 0
            mw = capacity(element, "maxP") if kind == Device.GENERATOR else math.nan
            for side in sides:
                node, connected, kv = self._terminal(element, side, level)
                self._grid.device(node, kind, connected, known_admittance(siemens, kv), mw=mw)

    def _pass_over(self, element: Tag) -> None:
        if len(_sides(element)) > 1:
            raise element.error("joins buses, but is of a kind that is not read")
        self._unknown.append(element.text("id", element.kind))

    def _named(self, element: Tag) -> str:
        """The id of a branch or switch, which a user may also give by its name."""
        self._grid.other_names.append((element.text("name", ""), element.text("id", "")))
        return element.text("id", "")

    def _branch(self, element: Tag) -> None:
        if element.kind == _THREE_WINDINGS:
            self._three_windings(element, self._named(element))
        elif element.kind == "tieLine":
            self._tie_line(element, self._named(element))
        elif element.kind in ("line", "twoWindingsTransformer"):
            near, far = self._terminal(element, "1"), self._terminal(element, "2")
            if transformer := element.kind != "line":
                turns = ratio(element.amount("ratedU1", near.kv), element.amount("ratedU2", far.kv))
                section = sections.winding_section(element, "", turns)
            else:
                section = sections.line_section(element)
            self._line(near, far, section, self._named(element), transformer)
        elif sides := _sides(element):
            self._pass_over(element)
            self._grid.device(self._terminal(element, sides[0]).node, Device.LOAD)

    def _line(
        self, near: _Terminal, far: _Terminal, ohms: Section, name: str, transformer: bool = False
    ) -> None:
        section = physical_section(ohms, near.kv, far.kv)
        closed = near.connected, far.connected
        self._grid.line(near.node, far.node, closed, section, name, transformer=transformer)

    def _three_windings(self, element: Tag, name: str) -> None:
        inner = element.amount("ratedU0", element.amount("ratedU1"))
        legs = []
        for side in "123":
            node, connected, kv = self._terminal(element, side)
            turns = ratio(element.amount(f"ratedU{side}", kv), inner)
            section = sections.winding_section(element, side, turns)
            legs.append((node, connected, physical_section(section, kv, inner)))
        self._grid.star(legs, name)

    def _boundary_point(self, name: str, kv: float) -> _Terminal:
        return _Terminal(self._grid.loose_end(name, Node.BOUNDARY), True, kv)

    def _tie_line(self, element: Tag, name: str) -> None:
        if _sides(element):
            near, far = self._terminal(element, "1"), self._terminal(element, "2")
            point = self._boundary_point(name, near.kv)
            self._line(near, point, sections.line_section(element, "_1"), name)
            self._line(point, far, sections.line_section(element, "_2"), name)
            return
        ids = [element.text(f"{kind}Id{side}", "") for kind in _BOUNDARY_LINES for side in "12"]
        halves = [self._boundary_lines.pop(half) for half in ids if half in self._boundary_lines]
        if len(halves) != 2:
            raise InputError(
                f"tie line {name} does not name two boundary lines.", line=element.line
            )
        point = self._boundary_point(name, halves[0][1].kv)
        for half, terminal in halves:
            self._line(terminal, point, sections.boundary_section(half), name)

    def _unpaired_boundary_lines(self) -> None:
        """Only a tie line pairs two: those that merely share a key may lie on one side."""
        sharing: dict[str, list[str]] = defaultdict(list)
        for name, (line, terminal) in self._boundary_lines.items():
            point = self._boundary_point(name, terminal.kv)
            self._line(terminal, point, sections.boundary_section(line), name)
            key = line.text("pairingKey", line.text("ucteXnodeCode", ""))
            if key and terminal.connected:
                sharing[key].append(name)
        if keys := [key for key, names in sharing.items() if len(names) > 1]:
            self._grid.warnings.append(
                f"Boundary lines share a pairing key ({listed(keys, 5)}), but no tie line joins "
                "them: each is an injection."
            )
