"""Equipment, its terminals and their nodes, and what is in service."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from pmuplace.errors import InputError
from pmuplace.readers.cgmes.conductors import closed_poles
from pmuplace.readers.cgmes.profiles import NOTHING, Model
from pmuplace.readers.cgmes.rdf import Resource


class Role(Enum):
    """The part that a class of equipment plays."""

    BUSBAR = auto()
    SWITCH = auto()
    LINE = auto()
    TRANSFORMER = auto()
    GENERATOR = auto()
    LOAD = auto()
    EQUIVALENT = auto()  # the injection of a grid that is left out
    SHUNT = auto()
    PASSIVE = auto()  # it draws no current in normal operation
    UNKNOWN = auto()


_CLASSES = {
    Role.BUSBAR: "BusbarSection",
    Role.SWITCH: "Switch Breaker Disconnector LoadBreakSwitch Fuse Jumper GroundDisconnector "
    "DisconnectingCircuitBreaker ProtectedSwitch Recloser Sectionaliser Cut",
    Role.LINE: "ACLineSegment SeriesCompensator EquivalentBranch",
    Role.TRANSFORMER: "PowerTransformer TransformerTank TransformerWinding",
    Role.GENERATOR: "SynchronousMachine ExternalNetworkInjection EnergySource "
    "PowerElectronicsConnection",
    Role.LOAD: "EnergyConsumer ConformLoad NonConformLoad StationSupply AsynchronousMachine "
    "StaticVarCompensator VsConverter CsConverter",
    Role.EQUIVALENT: "EquivalentInjection",
    Role.SHUNT: "LinearShuntCompensator NonlinearShuntCompensator ShuntCompensator EquivalentShunt",
    Role.PASSIVE: "Junction Clamp Ground GroundingImpedance PetersenCoil SurgeArrester",
}
_ROLES = {kind: role for role, kinds in _CLASSES.items() for kind in kinds.split()}


class Terminal(NamedTuple):
    """One end of a piece of equipment."""

    id: str
    node: str  # a connectivity node, else a topological node, else empty
    connected: bool


@dataclass(slots=True)
class Equipment:
    """A piece of conducting equipment."""

    resource: Resource
    role: Role
    terminals: list[Terminal]
    in_service: bool


class Wiring:
    """The equipment of a model, in the order of the files."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.equipment: dict[str, Equipment] = {}
        self.at_node: dict[str, list[Equipment]] = defaultdict(list)
        self.topological_node = {
            node.id: node.link("TopologicalNode")
            for node in model.all("ConnectivityNode")
            if node.link("TopologicalNode")
        }
        terminals = model.all("Terminal")
        self.has_topology = any("TopologicalNode" in terminal.fields for terminal in terminals)
        by_owner: dict[str, list[Resource]] = defaultdict(list)
        for terminal in terminals:
            by_owner[terminal.link("ConductingEquipment")].append(terminal)
        by_owner.pop("", None)
        if not by_owner:
            raise InputError(
                "there is no equipment here. Give the folder or zip of all the CGMES profiles."
            )
        for resource in model.all(*_ROLES):
            self._add(resource, by_owner.pop(resource.id, []))
        for owner, own in by_owner.items():
            self._add(model[owner] if model[owner] is not NOTHING else Resource("", owner), own)
        self.at_node.pop("", None)
        self._link_nodes(terminals)
        if not self.at_node:
            raise InputError(
                "no terminal is at a node. A bus-branch model needs its topology profile (TP): "
                "give the folder or zip of all the CGMES profiles."
            )

    def with_role(self, *roles: Role) -> list[Equipment]:
        """The equipment that plays one of these parts."""
        return [item for item in self.equipment.values() if item.role in roles]

    def is_closed(self, switch: Equipment) -> bool:
        """Whether a switch is closed, in service and connected at every terminal."""
        resource = switch.resource
        if not switch.in_service or not all(end.connected for end in switch.terminals):
            return False
        poles = closed_poles(self._model, resource)
        solved = self._model.referring("SvSwitch", "Switch", resource)
        if (poles and not any(poles.values())) or any(at.flag("open", False) for at in solved):
            return False
        if "open" in resource.fields:
            return not resource.flag("open")
        # Without a stated position, the topology profile is later news than the normal one.
        groups = {self.topological_node.get(end.node) for end in switch.terminals}
        is_inside = self.has_topology and len(groups) == 1 and None not in groups
        return is_inside or not resource.flag("normalOpen", False)

    def has_state(self, switch: Equipment) -> bool:
        """Whether any profile gives the position of a switch."""
        resource, referring = switch.resource, self._model.referring
        return bool(
            self.has_topology
            or resource.fields.keys() & {"open", "normalOpen"}
            or any(referring(kind, "Switch", resource) for kind in ("SwitchPhase", "SvSwitch"))
        )

    def leave_to_switches(self, item: Equipment, node: str) -> None:
        """Forget that equipment is off, where that only follows from the open switches at a node.

        Otherwise a user who closes those would find it still off.
        """
        item.terminals = [
            end._replace(connected=end.connected or end.node == node) for end in item.terminals
        ]
        resource = item.resource
        item.in_service = resource.flag("inService", resource.flag("normallyInService"))

    def _add(self, resource: Resource, own: list[Resource]) -> None:
        role = _ROLES.get(resource.kind, Role.UNKNOWN)
        if role == Role.UNKNOWN and not resource.fields.keys().isdisjoint(("open", "normalOpen")):
            role = Role.SWITCH
        if len(own) > 1:
            own.sort(key=lambda terminal: terminal.amount("sequenceNumber", 0))
        item = Equipment(resource, role, [*map(self._terminal, own)], self._serves(resource, role))
        self.equipment[resource.id] = item
        for terminal in item.terminals:
            self.at_node[terminal.node].append(item)

    def _terminal(self, terminal: Resource) -> Terminal:
        node = terminal.link("ConnectivityNode") or terminal.link("TopologicalNode")
        return Terminal(terminal.id, node, terminal.flag("connected"))

    def _link_nodes(self, terminals: list[Resource]) -> None:
        """Where only the terminals at a connectivity node say which topological node it is in."""
        links = [
            (node, group, terminal.flag("connected"))
            for terminal in terminals
            if (node := terminal.link("ConnectivityNode")) not in self.topological_node
            and (group := terminal.link("TopologicalNode"))
            and node
        ]
        self.topological_node |= {node: group for node, group, connected in links if connected}
        # A terminal that is off may name the bus that it would join, so it adds to no other node.
        used = set(self.topological_node.values())
        for node, group, _ in links:
            if group not in used:
                used.add(self.topological_node.setdefault(node, group))

    def _serves(self, resource: Resource, role: Role) -> bool:
        """Where the hypothesis and the solved state differ, the one that observes less holds."""
        sources = [resource, *self._model.referring("SvStatus", "ConductingEquipment", resource)]
        states = [source.flag("inService") for source in sources if "inService" in source.fields]
        if not states:
            return resource.flag("normallyInService")
        if role in (Role.SWITCH, Role.LINE, Role.TRANSFORMER):
            return all(states)
        # Before CGMES 3, a hypothesis has no `inService`: it shows that by the power it sets.
        return any(states) or (
            "inService" not in resource.fields and resource.phasor("p", "q") != 0
        )


class Groups:
    """The nodes that some pairs connect, each group known by one of its members."""

    def __init__(self, pairs: Iterable[tuple[str, str]]) -> None:
        self._parent: dict[str, str] = {}
        for near, far in pairs:
            self.join(near, far)

    def __getitem__(self, node: str) -> str:
        parent = self._parent
        while (above := parent.get(node)) is not None:
            parent[node] = node = parent.get(above, above)
        return node

    def join(self, near: str, far: str) -> bool:
        """Connect two nodes. False if they were connected already."""
        near, far = self[near], self[far]
        if near != far:
            self._parent[far] = near
        return near != far
