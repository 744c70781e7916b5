"""Unique names for the nodes of a CIM model, where names often repeat."""

import uuid
from collections import Counter, defaultdict
from typing import NamedTuple

from pmuplace.readers.cgmes.nodes import Nodes
from pmuplace.readers.cgmes.profiles import Model
from pmuplace.readers.cgmes.rdf import Resource
from pmuplace.readers.grid import Node
from pmuplace.readers.node_breaker import LAST_RANK

# A bus that switches make has no id in the file. It gets the one that powerio derives from its
# nodes, which is part of bus names in users' studies.
_DERIVED_IDS = uuid.uuid5(uuid.NAMESPACE_URL, "https://powerio.dev/cgmes")


class Title(NamedTuple):
    """What a node is called, and its claim to name its bus."""

    name: str
    label: str  # its name in the file if an id had to be added to that, or else its description
    rank: int
    anonymous: bool


def node_titles(model: Model, nodes: Nodes) -> dict[str, Title]:
    """The titles of the nodes, and of each further busbar at a node, by id.

    A bus is named after a topological node, else after its first busbar, else after its first
    connectivity node. In a feeder every node is a bus, and natural order decides.
    """
    plain: dict[str, str] = {}
    ranks: dict[str, int] = {}
    size, topological = len(nodes.ids), set(nodes.topological)
    for position, node in enumerate(nodes.ids):
        busbars, is_bus = nodes.busbars.get(node, []), nodes.kinds[node] == Node.BUS
        plain[node] = model[node].name or node
        if node in topological:
            ranks[node] = 0 if is_bus else 2 * size + 2
        elif busbars:
            plain[node], ranks[node] = busbars[-1].name, 2 + position
            busbars = busbars[:-1]
        elif nodes.is_feeder and is_bus:
            ranks[node] = 1
        else:
            ranks[node] = 3 * size + 3 + position
        for busbar in busbars:
            plain[busbar.id], ranks[busbar.id] = busbar.name, size + 2
        if nodes.kinds[node] == Node.BOUNDARY:
            ranks[node] = LAST_RANK
    heads = {node: node for node in nodes.topological} or _derived_ids(nodes, ranks)
    known = [node for node in plain if node not in heads and ranks[node] <= 2 * size + 1]
    others = [node for node in plain if node not in heads and ranks[node] > 2 * size + 1]
    titles: dict[str, Title] = {}
    taken: set[str] = set()
    for tier in heads, known, others:
        uses = Counter(plain[node] for node in tier)
        for node in tier:
            name = own = plain[node]
            if uses[own] > 1 or own in taken:
                name = f"{own} ({heads.get(node, node)})"
            is_known = tier is heads or (tier is known and name == own)
            label = own if name != own else model[node].link("description")
            titles[node] = Title(name, label if is_known else "", ranks[node], not is_known)
            taken.add(name)
    return titles


def _derived_ids(nodes: Nodes, ranks: dict[str, int]) -> dict[str, str]:
    """Without a topology profile: the node that names each bus, and the id of the bus."""
    if nodes.is_feeder:
        return {}
    buses = defaultdict(list)
    for node in nodes.ids:
        buses[nodes.fused[node]].append(node)
    return {
        min(members, key=ranks.__getitem__): str(
            uuid.uuid5(_DERIVED_IDS, f"calculated-bus:{','.join(sorted(members))}")
        )
        for members in buses.values()
    }


def unique_names(resources: list[Resource]) -> list[str]:
    """Their names, with the id in brackets after any that repeats."""
    uses = Counter(resource.name.casefold() for resource in resources)
    return [
        resource.name if uses[resource.name.casefold()] == 1 else f"{resource.name} ({resource.id})"
        for resource in resources
    ]
