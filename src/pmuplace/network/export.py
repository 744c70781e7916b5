"""A network as a networkx graph."""

import cmath
from typing import Any

import numpy as np

from pmuplace.errors import import_extra
from pmuplace.network.model import Network


def to_networkx(network: Network) -> Any:
    """A multigraph whose nodes are the bus names, and `("star", k)` for each star point."""
    networkx = import_extra("networkx", "networkx", "A networkx graph")
    graph = networkx.MultiGraph(
        name=network.name, per_unit=network.per_unit, unbalanced=network.unbalanced
    )
    stars = [("star", star) for star in range(network.stars)]
    nodes = [*network.buses, *stars]
    graph.add_nodes_from(network.buses)
    graph.add_nodes_from(stars, star=True)
    for key in ("injection", "generator", "shunt"):
        if (values := getattr(network, key)) is not None:
            networkx.set_node_attributes(
                graph, dict(zip(nodes, values.tolist(), strict=False)), key
            )
    if network.coordinates is not None:
        for bus in np.flatnonzero(np.isfinite(network.coordinates).all(axis=1)):
            graph.nodes[nodes[bus]]["pos"] = tuple(network.coordinates[bus].tolist())
    ends, impedance, shunt, tap, names = network.branches
    for line, (near, far) in enumerate(ends.tolist()):
        data: dict[str, Any] = {"name": names[line]} if names else {}
        if cmath.isfinite(impedance[line]):
            data |= {
                "from_bus": nodes[near],
                "impedance": complex(impedance[line]),
                "shunt": tuple(shunt[line].tolist()),
                "tap": complex(tap[line]),
            }
        graph.add_edge(nodes[near], nodes[far], **data)
    return graph
