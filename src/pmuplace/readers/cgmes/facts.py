"""The voltages, regions and places of the nodes of a CIM model."""

import math
from collections import defaultdict
from collections.abc import Iterator

from pmuplace.readers.cgmes.nodes import Nodes
from pmuplace.readers.cgmes.profiles import NOTHING, Model
from pmuplace.readers.cgmes.rdf import Resource
from pmuplace.readers.cgmes.wiring import Role, Wiring

Place = tuple[float, float]
_ENDS = ("PowerTransformerEnd", "TransformerTankEnd")


class Voltages:
    """The nominal voltage of each node, and the base of its per-unit values."""

    def __init__(self, model: Model, wiring: Wiring, nodes: Nodes) -> None:
        self._model, self._wiring, self._nodes = model, wiring, nodes
        stated = [base.amount("nominalVoltage", 0) for base in model.all("BaseVoltage")]
        stated = [voltage for voltage in stated if voltage > 0] or [0]
        # CGMES has kilovolts, but other CIM has volts. No grid runs at 1,500 kV.
        in_volts = max(stated) > 1500 or (nodes.is_feeder and min(stated) >= 100)
        self.to_kv = 1e-3 if in_volts else 1.0
        self._own = {node: kv for node, kv in reversed([*self._stated()]) if kv > 0}
        self._nominal: dict[str, float] = {}  # by yard, since switches join equal voltages
        for node in nodes.ids:
            if node in self._own:
                self._nominal.setdefault(nodes.yards[node], self._own[node])
        self._spread(self._nominal)
        # Any base gives a true per-unit model, so a rating may stand in for a missing voltage.
        self._base = dict(self._nominal)
        for end, node in self._transformer_ends():
            if (rated := end.amount("ratedU") * self.to_kv) > 0:
                self._base.setdefault(nodes.yards[node], rated)
        self._spread(self._base)

    def nominal(self, node: str) -> float:
        """In kV; NaN if the model does not say."""
        return self._own.get(node) or self._nominal.get(self._nodes.yards[node], math.nan)

    def base(self, node: str) -> float:
        """In kV. It is the same on both sides of a switch."""
        return self._base.get(self._nodes.yards[node], math.nan)

    def _kv(self, resource: Resource) -> float:
        return self._model.follow(resource, "BaseVoltage").amount("nominalVoltage") * self.to_kv

    def _stated(self) -> Iterator[tuple[str, float]]:
        """Nodes with their voltages, the surest first."""
        missing = set()
        for node in self._nodes.ids:
            kv = self._kv(self._model[node])
            if kv > 0 or (kv := self._kv(self._nodes.container(node))) > 0:
                yield node, kv
            else:
                missing.add(node)
        if missing:
            yield from ((node, self._kv(end)) for end, node in self._transformer_ends())
            for node in missing:
                for item in self._wiring.at_node.get(node, ()):
                    if item.role != Role.TRANSFORMER or len(item.terminals) == 1:
                        yield node, self._kv(item.resource)

    def _transformer_ends(self) -> Iterator[tuple[Resource, str]]:
        for end in self._model.all(*_ENDS):
            terminal = self._model.follow(end, "Terminal")
            if node := terminal.link("ConnectivityNode") or terminal.link("TopologicalNode"):
                yield end, node

    def _spread(self, voltages: dict[str, float]) -> None:
        """Carry voltages along lines to the yards that have none."""
        yards = self._nodes.yards
        neighbours: dict[str, list[str]] = defaultdict(list)
        for line in self._wiring.with_role(Role.LINE):
            ends = [yards[terminal.node] for terminal in line.terminals if terminal.node]
            if line.resource.kind != "EquivalentBranch" and any(e not in voltages for e in ends):
                for end in ends:
                    neighbours[end] += ends
        reached = [yard for yard in neighbours if yard in voltages]
        for yard in reached:
            for other in neighbours[yard]:
                if other not in voltages:
                    voltages[other] = voltages[yard]
                    reached.append(other)


def substation_of(model: Model, container: Resource) -> Resource:
    """The substation that a container is, or is part of."""
    return container if container.kind == "Substation" else model.follow(container, "Substation")


def region_facts(model: Model, container: Resource) -> dict[str, str]:
    """The area, zone and substation of the nodes in a container."""
    station = substation_of(model, container)
    owners = station, container, model.follow(container, "NormalEnergizingSubstation")
    zone = model.follow(
        next((owner for owner in owners if owner.link("Region")), NOTHING), "Region"
    )
    return {
        "area": model.follow(zone, "Region").name,
        "zone": zone.name,
        "substation": station.link("name"),
        "substation_id": station.id,
    }


def node_places(model: Model, wiring: Wiring, nodes: Nodes) -> dict[str, Place]:
    """Each node at its substation, or else where its equipment begins or ends."""
    if not model.all("PositionPoint"):
        return {}

    def route(resource: Resource) -> list[Place]:
        locations = model.referring("Location", "PowerSystemResources", resource)
        location = locations[-1] if locations else model.follow(resource, "Location")
        points = model.referring("PositionPoint", "Location", location)
        points = sorted(points, key=lambda point: point.amount("sequenceNumber", 0))
        return [(point.amount("xPosition"), point.amount("yPosition")) for point in points]

    stations = {station.id: route(station) for station in model.all("Substation")}
    places = {
        node: points[-1]
        for node in nodes.ids
        if (points := stations.get(substation_of(model, nodes.container(node)).id))
    }
    # A transmission line may be drawn from either end, so its route places no node.
    for item in wiring.equipment.values() if nodes.is_feeder else ():
        if points := route(item.resource):
            for at, terminal in enumerate(item.terminals):
                if not at or len(points) > 1 or item.role != Role.LINE:
                    places.setdefault(terminal.node, points[-1 if at else 0])
    places.pop("", None)
    return places
