"""networkx graphs, with the attributes that `Network.to_networkx` writes."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from pmuplace.errors import InputError
from pmuplace.readers.grid import Device, Grid, GridBuilder, Node, Section
from pmuplace.readers.names import value_name
from pmuplace.readers.record import expecting


def grid_from_graph(graph: Any) -> Grid:
    """Each node is a bus, and each edge a circuit."""
    builder = GridBuilder()
    stars = {node for node, star in graph.nodes(data="star") if star is True}
    states_injections = any("injection" in data for _, data in graph.nodes(data=True))
    with expecting("networkx"):
        for node, data in graph.nodes(data=True):
            builder.bus(node, name=value_name(node), kind=Node.STAR if node in stars else Node.BUS)
            _add_devices(builder, node, data, states_injections)
            _describe(builder, node, data)
        for near, far, data in _circuits(graph):
            if data.get("from_bus", near) == far or near in stars:
                near, far = far, near
            section = Section()
            if isinstance(data.get("impedance"), complex):
                at_near, at_far = data.get("shunt", (0, 0))
                section = Section(data["impedance"], at_near, at_far, data.get("tap", 1))
            builder.line(
                near,
                far,
                _flag(data.get("in_service"), unknown=True),
                section,
                value_name(data.get("name")),
                transformer=_flag(data.get("transformer"), unknown=False) or far in stars,
            )
        grid = builder.finish()
    if twice := [name for name, uses in Counter(grid.names).items() if uses > 1]:
        raise InputError(f"two nodes of the graph are both named {twice[0]!r}.")
    grid.states_injections = states_injections
    grid.keeps_lone_buses = True
    grid.per_unit = bool(graph.graph.get("per_unit", True))
    grid.unbalanced = bool(graph.graph.get("unbalanced", False))
    return grid


def _flag(value: object, unknown: bool) -> bool:
    """An attribute that is true or false, also as the text that a graph file gives back."""
    text = value_name(value).strip().lower()
    return text not in ("false", "0", "0.0", "no") if text else unknown


def _add_devices(builder: GridBuilder, node: Any, data: dict[str, Any], stated: bool) -> None:
    if _flag(data.get("generator"), unknown=False):
        builder.device(node, Device.GENERATOR)
    if stated and _flag(data.get("injection"), unknown=True) and not data.get("star"):
        builder.device(node, Device.LOAD)
    if _flag(data.get("switched_off"), unknown=False):
        builder.device(node, Device.LOAD, in_service=False)
    if isinstance(data.get("shunt"), complex):
        builder.device(node, Device.SHUNT, True, data["shunt"])


def _describe(builder: GridBuilder, node: Any, data: dict[str, Any]) -> None:
    """Graphs use these attributes for other things too, so what does not fit is passed over."""
    label, area, zone, substation = (
        value_name(data.get(key)).strip() for key in ("label", "area", "zone", "substation")
    )
    builder.describe(node, label=label, area=area, zone=zone, substation=substation)
    with suppress(TypeError, ValueError):
        if math.isfinite(kv := float(data.get("kv", 0))):
            builder.describe(node, kv=kv)
    place = data.get("pos", (data.get("x"), data.get("y")))
    with suppress(TypeError, ValueError, LookupError):
        if not isinstance(place, str):
            builder.place(node, float(place[0]), float(place[1]))


def _circuits(graph: Any) -> Iterator[tuple[Any, Any, dict[str, Any]]]:
    """The edges. In a directed graph, an edge and its reverse are one circuit."""
    unanswered: Counter[tuple[Any, Any]] = Counter()
    for near, far, data in graph.edges(data=True):
        if graph.is_directed() and unanswered[far, near]:
            unanswered[far, near] -= 1
        else:
            unanswered[near, far] += graph.is_directed()
            yield near, far, data
