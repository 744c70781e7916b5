"""Node-breaker data: nodes, the switches between them, and where each element ends."""

from collections import Counter, defaultdict
from collections.abc import Hashable

from pmuplace.readers.grid import GridBuilder, Node
from pmuplace.readers.node_breaker import RankedBuilder
from pmuplace.readers.psse.raw import Tables
from pmuplace.readers.record import Record

Key = tuple[int, int]  # a substation and a node in it
_BREAKER, _DISCONNECTOR = "2", "3"


def describe_as(grid: GridBuilder, key: Hashable, bus: Record) -> None:
    """Give a node the label, voltage, area and zone in a bus record."""
    area, zone = bus.text("area", ""), bus.text("zone", "")
    grid.describe(key, label=bus.text("name", ""), kv=bus.number("baskv", 0), area=area, zone=zone)


def add_substations(
    grid: RankedBuilder, tables: Tables, buses: dict[int, Record]
) -> dict[Hashable, Hashable]:
    """Add the substations, and give the node of each (bus, type, identifier, other buses)."""
    terminals: dict[Hashable, Hashable] = {}
    for row in tables["subterm"]:
        kind = row.text("type").upper().replace("2", "B").replace("3", "B")
        others = frozenset({row.integer("jbus", 0), row.integer("kbus", 0)} - {0})
        terminals[row.integer("ibus"), kind, row.text("eqid", "1"), others] = _key(row)
    held = Counter(terminals.values())
    busbars = _busbars(tables["subswd"], set(held))
    # A node of a bay that is out of service is one whose switches are open, so they can be closed.
    off = {_key(row) for row in tables["subnode"] if not row.flag("stat")}
    in_bays = {node for node in off - busbars if held[node] < 2}
    closed = _add_switches(grid, tables["subswd"], in_bays)
    stations = {row.integer("isub"): row for row in tables["sub"]}
    seen: dict[Key, Record] = {}
    nodes_of: dict[int, list[Key]] = defaultdict(list)
    for row in tables["subnode"]:
        node, bus = _key(row), row.integer("ibus")
        if seen.setdefault(node, row).fields == row.fields and seen[node] is not row:
            continue  # a repeat
        role = Node.BUS if node in busbars else Node.JUNCTION
        grid.bus(node, node not in off or node in in_bays, f"{bus}.{node[1]}", role)
        nodes_of[bus] += [node] * row.flag("stat")
        station = stations.get(node[0], Record("substation", {}))
        if bus in buses:
            describe_as(grid, node, buses[bus])
            grid.describe(bus, substation=station.text("name", ""), substation_id=str(node[0]))
        grid.describe(node, substation=station.text("name", ""), substation_id=str(node[0]))
        if any(place := (station.number("long", 0), station.number("lati", 0))):
            grid.place(node, *place)
    for bus, nodes in nodes_of.items():
        # The bus number stays with the main busbar: the one with the most closed switches.
        if nodes:
            live = [node for node in nodes if node in busbars and closed[node]]
            spare = [node for node in nodes if node in busbars]
            grid.tie(bus, max(live or spare or nodes, key=closed.__getitem__))
    return terminals


def _key(row: Record, field: str = "inode") -> Key:
    return row.integer("isub"), row.integer(field)


def _add_switches(grid: GridBuilder, switches: list[Record], off: set[Key]) -> Counter[Key]:
    """Add the switching devices, and count the closed ones at each node."""
    closed: Counter[Key] = Counter()
    uses = Counter(row.text("name", "").casefold() for row in switches)
    for row in switches:
        near, far, name = _key(row), _key(row, "jnode"), row.text("name", "")
        if not name or uses[name.casefold()] > 1:
            name = f"{name} ({near[0]}:{near[1]}-{far[1]})".lstrip()
        is_closed = row.integer("stat", 1) != 0 and off.isdisjoint((near, far))
        grid.switch(near, far, is_closed, name)
        closed.update([near, far] * is_closed)
    return closed


def _busbars(switches: list[Record], occupied: set[Hashable]) -> set[Key]:
    """PSS/E marks no busbars. They are the nodes that hold no equipment and lie inside no bay.

    A node inside a bay is between one breaker and its disconnectors. A busbar with a breaker looks
    the same, but for having more switches than the bay that a disconnector leads to.
    """
    around: dict[Key, list[tuple[str, Key]]] = defaultdict(list)
    for row in switches:
        near, far = _key(row), _key(row, "jnode")
        around[near].append((row.text("type", ""), far))
        around[far].append((row.text("type", ""), near))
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
