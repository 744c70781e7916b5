"""The nodes of a CIM model: which are buses, junctions and boundary points, and which are one."""

from collections import defaultdict
from functools import cached_property

from pmuplace.base.wording import counted, listed
from pmuplace.readers.cgmes.profiles import NOTHING, Model
from pmuplace.readers.cgmes.rdf import Resource
from pmuplace.readers.cgmes.wiring import Groups, Role, Wiring
from pmuplace.readers.grid import Node

_INJECTING = (Role.GENERATOR, Role.LOAD, Role.UNKNOWN)
_JOINING = (Role.LINE, Role.TRANSFORMER, Role.SWITCH)


class Nodes:
    """Connectivity nodes, joined by their switches, and topological nodes.

    A topological node is tied to one of its connectivity nodes, its anchor. It joins the others
    only where no switch could, so a switch can always be opened.
    """

    def __init__(self, model: Model, wiring: Wiring) -> None:
        self._model, self._wiring = model, wiring
        self.warnings: list[str] = []
        self.is_feeder = bool(model.all("Feeder", "EnergyConsumerPhase", "ACLineSegmentPhase"))
        self.busbars: dict[str, list[Resource]] = defaultdict(list)
        for busbar in wiring.with_role(Role.BUSBAR):
            for terminal in busbar.terminals[:1]:
                self.busbars[terminal.node].append(busbar.resource)
        self.members: dict[str, list[str]] = defaultdict(list)  # of each topological node
        for node, group in wiring.topological_node.items():
            self.members[group].append(node)
        named = model.all("TopologicalNode") if wiring.has_topology else []
        self.topological = [node.id for node in named]
        connectivity = [node.id for node in model.all("ConnectivityNode")]
        self.ids = list(dict.fromkeys([*self.topological, *connectivity, *wiring.at_node]))
        switches = [
            ((near.node, far.node), wiring.is_closed(switch))
            for switch in wiring.with_role(Role.SWITCH)
            for near, far in zip(switch.terminals, switch.terminals[1:], strict=False)
            if near.node and far.node
        ]
        self.fused = Groups(ends for ends, closed in switches if closed)
        self.yards = Groups(ends for ends, _ in switches)  # what switches could join
        self.ties: list[tuple[str, str]] = []
        self._boundary = self._boundary_points()
        self.kinds = {node: self._kind(node) for node in self.ids}
        if wiring.has_topology:
            self._tie_topological_nodes()
        self._find_isolated([node for ends, closed in switches if not closed for node in ends])

    def container(self, node: str) -> Resource:
        """The voltage level, line or feeder that holds a node."""
        model = self._model
        container = model.follow(model[node], "ConnectivityNodeContainer")
        if container is NOTHING:
            group = model[self._wiring.topological_node.get(node, "")]
            container = model.follow(group, "ConnectivityNodeContainer")
        if container.kind == "Bay" and "VoltageLevel" in container.fields:
            return model.follow(container, "VoltageLevel")
        return container

    def _find_isolated(self, at_open_switches: list[str]) -> None:
        """Equipment that is alone behind open switches."""
        parts: dict[str, list[str]] = {self.fused[node]: [] for node in at_open_switches}
        for node in self.ids if parts else ():
            parts.get(self.fused[node], []).append(node)
        for nodes in parts.values():
            held = [
                (item, node)
                for node in nodes
                for item in self._wiring.at_node.get(node, ())
                if item.role != Role.SWITCH
            ]
            if len(held) == 1 and all(self.kinds[node] == Node.JUNCTION for node in nodes):
                self._wiring.leave_to_switches(*held[0])

    def _roles(self, node: str) -> list[Role]:
        return [item.role for item in self._wiring.at_node.get(node, ())]

    def _boundary_points(self) -> set[str]:
        model = self._model
        marked = {point.link("ConnectivityNode") for point in model.all("BoundaryPoint")}
        points, undefined = set(), []
        for node in self.ids:
            resource, roles = model[node], self._roles(node)
            if node in marked or resource.flag("boundaryPoint", False):
                is_point = True
            elif resource.kind in ("ConnectivityNode", "TopologicalNode"):
                is_point = Role.BUSBAR not in roles and (
                    resource.file in model.boundary_files
                    or (Role.EQUIVALENT in roles and self._is_fictitious(node))
                )
            elif model[self._wiring.topological_node.get(node, "")] is NOTHING:
                is_point = not {Role.BUSBAR, Role.SHUNT, *_INJECTING}.intersection(roles)
                undefined.append(node)
            else:
                continue
            # Where a load is tapped off between two lines, they are not one circuit.
            is_tap = sum(role in _JOINING for role in roles) > 1 and {*_INJECTING} & {*roles}
            if is_point and not is_tap:
                points.add(node)
        for nodes, taken in (
            ([node for node in undefined if node in points], "boundary points"),
            ([node for node in undefined if node not in points], "buses"),
        ):
            if nodes:
                self.warnings.append(
                    f"The profiles do not define {counted(len(nodes), 'node')} "
                    f"({listed(nodes, 3)}), taken as {taken}. Is the boundary set absent?"
                )
        return points

    def _is_fictitious(self, node: str) -> bool:
        """Lacking a boundary set, PowSyBl exports a boundary point as a node with made-up names."""
        if self._model.follow(self.container(node), "Substation").name.startswith("fictS_"):
            return True
        line, is_made_up, _ = self._model[node].name.rpartition("_NODE")
        names = (item.resource.name for item in self._wiring.at_node[node])
        return bool(is_made_up) and f"{line}_EI" in names

    @cached_property
    def _switchgear(self) -> dict[str, bool]:
        """The containers with busbars or switches, and whether those are only retained switches."""
        found: dict[str, bool] = {}
        for item in self._wiring.with_role(Role.BUSBAR, Role.SWITCH):
            is_retained = item.resource.link("retained").lower() == "true"
            for terminal in item.terminals:
                if self._model[terminal.node].kind == "ConnectivityNode":
                    container = self.container(terminal.node).id
                    found[container] = found.get(container, True) and is_retained
        return found

    def _kind(self, node: str) -> Node:
        if node in self._boundary:
            return Node.BOUNDARY
        if node in self.busbars or self._model[node].kind != "ConnectivityNode":
            return Node.BUS
        container = self.container(node)
        if self.is_feeder and container.kind not in ("VoltageLevel", "Bay"):
            return Node.BUS
        if container.kind == "Line" or not self._switchgear.get(container.id, True):
            return Node.JUNCTION
        # CGMES 3 gives a bus-branch level connectivity nodes too: one for each bus, often under its
        # name. Without that sign, a node beside a switch or with one terminal may be an open end.
        if self._model[self._wiring.topological_node.get(node, "")].name == self._model[node].name:
            return Node.BUS
        is_bare = self._switchgear and len(self._roles(node)) < 2
        return Node.JUNCTION if is_bare or container.id in self._switchgear else Node.BUS

    def _tie_topological_nodes(self) -> None:
        split = []
        for group, members in self.members.items():
            points = [node for node in members if self.kinds[node] == Node.BOUNDARY]
            if group in self._boundary and not points:
                points = [node for node in members if node not in self.busbars] or members
                self.kinds |= dict.fromkeys(points, Node.BOUNDARY)
            name = self._model[group].name
            anchor = min(
                points if group in self._boundary else members,
                key=lambda node: (
                    self.kinds[node],
                    all(busbar.name != name for busbar in self.busbars.get(node, ())),
                    -len(self._roles(node)),
                ),
            )
            if group in self.kinds:
                if self.kinds[anchor] == Node.BOUNDARY or group not in self._wiring.at_node:
                    self.kinds[group] = self.kinds[anchor]
                members = [*members, group]
            for node in members:
                if self.yards.join(anchor, node):
                    self.fused.join(anchor, node)
                    self.ties.append((anchor, node))
            if len({self.fused[node] for node in members}) > 1:
                split.append(name or group)
        if split:
            self.warnings.append(
                f"Open switches split what the topology profile has as one node: {listed(split, 5)}"
                ". The switches were followed."
            )
