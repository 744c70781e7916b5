"""Node-breaker data: nodes, the switches between them, and where each element ends."""

from collections import Counter, defaultdict
from collections.abc import Hashable
from typing import Any, NamedTuple

from pmuplace.readers.builder import GridBuilder
from pmuplace.readers.grid import Node
from pmuplace.readers.node_breaker import RankedBuilder
from pmuplace.readers.psse.raw import Tables
from pmuplace.readers.record import Record

Key = tuple[int, int]  # a substation and a node in it
_BREAKER, _DISCONNECTOR = "2", "3"


class _Switch(NamedTuple):
    near: Key
    far: Key
    kind: str
    row: Record


def bus_facts(bus: Record) -> dict[str, Any]:
    """The label, voltage, area and zone in a bus record."""
    area, zone = bus.text("area", ""), bus.text("zone", "")
    return {"label": bus.text("name", ""), "kv": bus.number("baskv", 0), "area": area, "zone": zone}


def is_closed_switch(row: Record) -> bool:
    """Whether a switching device is closed, or stuck closed."""
    if (status := row.integer("stat", 1)) not in range(3):
        raise row.error(f"has the status {status}, where 0 is open, and 1 and 2 are closed")
    return status != 0


def add_substations(
    grid: RankedBuilder, tables: Tables, buses: dict[int, Record]
) -> dict[Hashable, Hashable]:
    """Add the substations, and give the node of each (bus, type, identifier, other buses)."""
    terminals: dict[Hashable, Hashable] = {}
    for row in tables["subterm"]:
        kind = row.text("type").upper().replace("2", "B").replace("3", "B")
        others = frozenset({row.integer("jbus", 0), row.integer("kbus", 0)} - {0})
        terminals[row.integer("ibus"), kind, row.text("eqid", "1").upper(), others] = _key(row)
    held = Counter(terminals.values())
    switches = [
        _Switch(_key(row), _key(row, "jnode"), row.text("type", ""), row)
        for row in tables["subswd"]
    ]
    busbars = _busbars(switches, set(held))
    off = {_key(row) for row in tables["subnode"] if not row.flag("stat")}
    # A node of a bay that is out of service is one whose switches are open, so they can be closed.
    in_bays = {node for node in off - busbars if held[node] < 2}
    closed = _add_switches(grid, switches, in_bays)
    nodes_of: dict[int, dict[Key, None]] = defaultdict(dict)
    for row in tables["subnode"]:
        nodes_of[row.integer("ibus")][_key(row)] = None
    stations = {row.integer("isub"): row for row in tables["sub"]}

    def claim(node: Key) -> tuple[bool, bool, bool, int]:
        """The bus number stays with the main busbar, or else a node of a ring: not an open end."""
        is_busbar, is_meeting = node in busbars, closed[node] + held[node] > 2 and held[node] > 0
        return is_busbar and closed[node] > 0, is_meeting, is_busbar, closed[node]

    for bus, nodes in nodes_of.items():
        number = next(iter(nodes))[0]
        station = stations.get(number, Record("substation", {}))
        facts = bus_facts(buses[bus]) if bus in buses else {}
        facts |= {"substation": station.text("name", ""), "substation_id": str(number)}
        place = station.number("long", 0), station.number("lati", 0)
        for node in nodes:
            role = Node.BUS if node in busbars else Node.JUNCTION
            grid.bus(node, node not in off or node in in_bays, f"{bus}.{node[1]}", role)
            grid.describe(node, **facts)
            if any(place):
                grid.place(node, *place)
        grid.describe(bus, **facts)
        if live := [node for node in nodes if node not in off]:
            grid.tie(bus, max(live, key=claim))
    return terminals


def _key(row: Record, field: str = "inode") -> Key:
    return row.integer("isub"), row.integer(field)


def _add_switches(grid: GridBuilder, switches: list[_Switch], off: set[Key]) -> Counter[Key]:
    """Add the switching devices, and count the closed ones at each node."""
    closed: Counter[Key] = Counter()
    names = [switch.row.text("name", "") for switch in switches]
    uses = Counter(map(str.casefold, names))
    for (near, far, _, row), name in zip(switches, names, strict=True):
        if not name or uses[name.casefold()] > 1:
            name = f"{name} ({near[0]}:{near[1]}-{far[1]})".lstrip()
        is_closed = is_closed_switch(row) and off.isdisjoint((near, far))
        grid.switch(near, far, is_closed, name)
        closed[near] += is_closed
        closed[far] += is_closed
    return closed


def _busbars(switches: list[_Switch], occupied: set[Hashable]) -> set[Key]:
    """PSS/E marks no busbars. They are the nodes that hold no equipment and lie inside no bay.

    A node inside a bay is between one breaker and its disconnectors. A busbar with a breaker looks
    the same, but for having more switches than the bay that a disconnector leads to.
    """
    around: dict[Key, list[tuple[str, Key]]] = defaultdict(list)
    for near, far, kind, _ in switches:
        around[near].append((kind, far))
        around[far].append((kind, near))
    free = {
        node: [kind for kind, _ in exits] for node, exits in around.items() if node not in occupied
    }
    in_bays = {
        node
        for node, kinds in free.items()
        if kinds.count(_BREAKER) == 1 and _DISCONNECTOR in kinds
    }
    return {
        node
        for node in free
        if node not in in_bays
        or any(
            kind == _DISCONNECTOR and other in in_bays and len(around[other]) < len(around[node])
            for kind, other in around[node]
        )
    }
