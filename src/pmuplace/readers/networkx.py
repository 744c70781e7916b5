"""networkx graphs, with the attributes that `Network.to_networkx` writes."""

import math
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from pmuplace.base.arrays import Ints
from pmuplace.errors import InputError
from pmuplace.readers.builder import GridBuilder
from pmuplace.readers.grid import Device, Grid, Node, Section
from pmuplace.readers.names import value_name
from pmuplace.readers.phases import NEUTRAL, blank_warnings, column_of_phases
from pmuplace.readers.record import expecting
from pmuplace.readers.tabular.status import stated_truth

Circuit = tuple[Any, Any, Mapping[str, Any]]  # the two nodes of an edge, and its attributes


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
        add_circuits(builder, list(_circuits(graph)), stars, graph.is_directed())
        grid = builder.finish()
    if twice := [name for name, uses in Counter(grid.names).items() if uses > 1]:
        raise InputError(f"two nodes of the graph are both named {twice[0]!r}.")
    plant_mw = [_number(value) for _, value in graph.nodes(data="plant_mw")]
    grid.facts = grid.facts._replace(plant_mw=np.array(plant_mw, np.float64))
    grid.states_injections = states_injections
    grid.keeps_lone_buses = True
    grid.per_unit = bool(graph.graph.get("per_unit", True))
    grid.unbalanced = bool(graph.graph.get("unbalanced", False))
    return grid


def add_circuits(
    builder: GridBuilder, circuits: list[Circuit], stars: Container[Any], directed: bool
) -> None:
    """Add a line for each edge. Unless they are `directed`, only `from_bus` tells their ends."""
    phases = _phases(circuits, builder.warnings)
    for (near, far, data), (here, there) in zip(circuits, phases.tolist(), strict=True):
        if NEUTRAL in (here, there):
            continue
        if here != there and not directed and "from_bus" not in data:
            raise InputError(
                f"the edge {near}-{far} has to_phases, but no direction. Give its from_bus too."
            )
        if value_name(data.get("from_bus", near)) == value_name(far) or near in stars:
            near, far = far, near
        section = Section()
        if isinstance(data.get("impedance"), complex):
            at_near, at_far = data.get("shunt", (0, 0))
            section = Section(data["impedance"], at_near, at_far, data.get("tap", 1))
        builder.line(
            near,
            far,
            _in_service(near, far, data.get("in_service")),
            section,
            value_name(data.get("name")),
            (here, there),
            transformer=_flag(data.get("transformer"), unknown=False) or far in stars,
        )
    builder.warnings += blank_warnings(phases[(phases != NEUTRAL).all(axis=1)])


def _phases(circuits: list[Circuit], warnings: list[str]) -> Ints:
    """The masks at both ends: `phases`, and `to_phases` where the far end has others."""

    def error(cause: str, edge: int) -> InputError:
        return InputError(f"at the edge {circuits[edge][0]}-{circuits[edge][1]}, {cause}")

    def column(key: str) -> Ints:
        masks = column_of_phases([_text(data.get(key)) for *_, data in circuits], error, warnings)
        return np.zeros(len(circuits), np.int64) if masks is None else masks

    near, far = column("phases"), column("to_phases")
    return np.column_stack([near, np.where((far == 0) | (near == 0), near, far)])


def _text(phases: object) -> str:
    """A list of phases, such as `[1, 3]`, in brackets, so that `[2]` is no count."""
    if isinstance(phases, Iterable) and not isinstance(phases, str):
        return f"[{','.join(names)}]" if (names := [*map(value_name, phases)]) else ""
    return value_name(phases)


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan


def _in_service(near: Any, far: Any, value: object) -> bool:
    text = value_name(value).strip()
    if (state := stated_truth(text or "true")) is None:
        raise InputError(
            f"at the edge {near}-{far}, in_service is {text[:40]!r}, not true or false."
        )
    return state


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
    builder.describe(node, kv=_number(data.get("kv")))
    place = data.get("pos", (data.get("x"), data.get("y")))
    with suppress(TypeError, ValueError, LookupError):
        if not isinstance(place, str):
            builder.place(node, float(place[0]), float(place[1]))


def _circuits(graph: Any) -> Iterator[Circuit]:
    """The edges. In a directed graph, an edge and its reverse are one circuit."""
    unanswered: Counter[tuple[Any, Any]] = Counter()
    for near, far, data in graph.edges(data=True):
        if graph.is_directed() and unanswered[far, near]:
            unanswered[far, near] -= 1
        else:
            unanswered[near, far] += graph.is_directed()
            yield near, far, data
