"""Step 4 of the hybrid method: groups of uncertain buses, and their subnetworks."""

from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Bools
from pmuplace.network import Network
from pmuplace.network.connected import lowest_connected


class Subnetwork(NamedTuple):
    candidates: Bools  # its uncertain buses
    buses: Bools  # those and their neighbours


def groups_of(network: Network, uncertain: Bools) -> list[Subnetwork]:
    """Each group of adjacent uncertain buses, with its neighbours."""
    ends = network.branches.ends
    ends = ends[(ends < len(uncertain)).all(axis=1)]  # nothing is observed across a star point
    lowest = lowest_connected(len(uncertain), ends[uncertain[ends].all(axis=1)])
    groups = []
    for first in np.unique(lowest[uncertain]):
        candidates = lowest == first
        buses = candidates.copy()
        buses[ends[candidates[ends].any(axis=1)]] = True
        groups.append(Subnetwork(candidates, buses))
    return groups


def merged(groups: list[Subnetwork]) -> list[Subnetwork]:
    """The subnetworks, once those that share a bus are joined."""
    joined: list[Subnetwork] = []
    for candidates, buses in groups:
        separate = []
        for other in joined:
            if (other.buses & buses).any():
                candidates, buses = candidates | other.candidates, buses | other.buses
            else:
                separate.append(other)
        joined = [*separate, Subnetwork(candidates, buses)]
    return sorted(joined, key=lambda subnetwork: int(subnetwork.candidates.argmax()))
