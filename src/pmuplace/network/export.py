"""A network in other forms: a networkx graph, and the record that readers make."""

import cmath
from typing import Any

import numpy as np

from pmuplace.errors import import_extra
from pmuplace.network.model import PlainNetwork
from pmuplace.readers.grid import Device, Devices, Facts, Grid, Lines, Node
from pmuplace.readers.phases import phase_text


def as_grid(network: PlainNetwork) -> Grid:
    """A record from which the topology rules make the same network again."""
    size, old = len(network.buses), list(network.aliases)
    extra = network.stars + len(old)
    ends, impedance, shunt, tap, names, transformer, phases = network.branches
    kinds = [Node.BUS] * size + [Node.STAR] * network.stars + [Node.JUNCTION] * len(old)
    marked = [
        (network.injection, Device.LOAD, True),
        (network.generator, Device.GENERATOR, True),
        (network.switched_off, Device.LOAD, False),
        (network.shunt, Device.SHUNT, True),
    ]
    devices = [
        (node, kind, live, values[node] if kind == Device.SHUNT else 0)
        for values, kind, live in marked
        if values is not None
        for node in np.flatnonzero(values).tolist()
    ]
    old_labels = [network.old_labels.get(name, "") for name in old]
    area, zone, substation = (
        [*texts, *[""] * extra] if texts else []
        for texts in (network.areas, network.zones, network.stated_substations)
    )
    kv, plant_mw = (
        np.empty(0) if values is None else np.append(values, [np.nan] * extra)
        for values in (network.kv, network.plant_mw)
    )
    grid = Grid(
        names=[*network.buses, *["star"] * network.stars, *old],
        kinds=np.array(kinds, np.int64),
        lines=Lines.plain(ends)._replace(
            impedance=impedance,
            shunt=shunt,
            tap=tap,
            phases=np.zeros_like(ends) if phases is None else phases,
            transformer=tap != 1 if transformer is None else transformer,
            names=list(names),
        ),
        ties=np.array(
            [(network.nodes + at, network.index(name)) for at, name in enumerate(old)], np.int64
        ).reshape(-1, 2),
        devices=Devices(*map(np.array, zip(*devices, strict=True))) if devices else Devices(),
        facts=Facts(
            [*(network.labels or [""] * size), *[""] * network.stars, *old_labels],
            kv,
            area,
            zone,
            substation,
            plant_mw,
        ),
        states_injections=network.injection is not None,
        keeps_lone_buses=network.format in ("edges", "matrix", "networkx"),
        per_unit=network.per_unit,
        unbalanced=network.unbalanced,
        warnings=list(network.warnings),
        name=network.name,
        format=network.format,
    )
    if network.coordinates is not None:
        grid.coordinates = np.concatenate([network.coordinates, np.full((extra, 2), np.nan)])
    return grid


def to_networkx(network: PlainNetwork) -> Any:
    """A multigraph whose nodes are the bus names, and `("star", k)` for each star point."""
    networkx = import_extra("networkx", "networkx", "A networkx graph")
    graph = networkx.MultiGraph(
        name=network.name, per_unit=network.per_unit, unbalanced=network.unbalanced
    )
    stars = [("star", star) for star in range(network.stars)]
    nodes = [*network.buses, *stars]
    graph.add_nodes_from(network.buses)
    graph.add_nodes_from(stars, star=True)
    for key in ("injection", "generator", "shunt", "plant_mw"):
        if (values := getattr(network, key)) is not None:
            networkx.set_node_attributes(
                graph, dict(zip(nodes, values.tolist(), strict=False)), key
            )
    facts: dict[str, Any] = {
        "label": network.labels,
        "kv": () if network.kv is None else np.nan_to_num(network.kv).tolist(),
        "phases": () if network.phases is None else [*map(phase_text, network.phases.tolist())],
        "area": network.areas,
        "zone": network.zones,
        "substation": network.stated_substations,
        "switched_off": () if network.switched_off is None else network.switched_off.tolist(),
    }
    for key, column in facts.items():
        stated = {bus: value for bus, value in zip(nodes, column, strict=False) if value}
        networkx.set_node_attributes(graph, stated, key)
    if network.coordinates is not None:
        for bus in np.flatnonzero(np.isfinite(network.coordinates).all(axis=1)):
            graph.nodes[nodes[bus]]["pos"] = tuple(network.coordinates[bus].tolist())
    ends, impedance, shunt, tap, names, transformer, phases = network.branches
    for line, (near, far) in enumerate(ends.tolist()):
        data: dict[str, Any] = {"name": names[line]} if names else {}
        if transformer is not None and transformer[line]:
            data["transformer"] = True
        if phases is not None:
            data["phases"], at_far = map(phase_text, phases[line].tolist())
            if at_far != data["phases"]:
                data |= {"from_bus": nodes[near], "to_phases": at_far}
        if cmath.isfinite(impedance[line]):
            data |= {
                "from_bus": nodes[near],
                "impedance": complex(impedance[line]),
                "shunt": tuple(shunt[line].tolist()),
                "tap": complex(tap[line]),
            }
        graph.add_edge(nodes[near], nodes[far], **data)
    return graph
