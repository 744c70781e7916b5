"""Step 4 of the hybrid method: groups of uncertain sites, and their subnetworks."""

from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Bools
from pmuplace.covering.model import CoveringModel
from pmuplace.network.connected import lowest_connected
from pmuplace.study.sight import Sight


class Subnetwork(NamedTuple):
    candidates: Bools  # its uncertain sites
    buses: Bools  # those that they observe in the main network, on some phase
    rows: Bools  # of the model, that hold a candidate


def groups_of(sight: Sight, model: CoveringModel, uncertain: Bools) -> list[Subnetwork]:
    """Each group of adjacent uncertain sites: one observes a bus whose voltage another measures."""
    observers, graph = sight.observers, sight.graph
    seen = uncertain[observers.item] & (observers.owner < graph.bus_nodes)
    site, bus = observers.item[seen], graph.bus[observers.owner[seen]]
    there = sight.sites.at_bus.take(bus)
    pairs = np.column_stack([site[there.owner], there.item])
    lowest = lowest_connected(len(uncertain), pairs[uncertain[there.item]])
    groups = []
    for first in np.unique(lowest[uncertain]):
        candidates = lowest == first
        buses = np.isin(np.arange(len(sight.network.buses)), bus[candidates[site]])
        groups.append(Subnetwork(candidates, buses, model.supply(candidates) > 0))
    return groups


def merged(groups: list[Subnetwork]) -> list[Subnetwork]:
    """The subnetworks, once those that share a bus in some state are joined."""
    joined: list[Subnetwork] = []
    for group in groups:
        separate = []
        for other in joined:
            if (other.buses & group.buses).any() or (other.rows & group.rows).any():
                group = Subnetwork._make(map(np.logical_or, group, other))
            else:
                separate.append(other)
        joined = [*separate, group]
    return sorted(joined, key=lambda subnetwork: int(subnetwork.candidates.argmax()))
