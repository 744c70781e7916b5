"""The capacity of the generators at each bus, whether they are switched off or not."""

from typing import Any

import numpy as np

from pmuplace.base.arrays import Ints
from pmuplace.network.connected import lowest_connected
from pmuplace.network.facts import transformers
from pmuplace.network.fusing import marked
from pmuplace.readers.grid import Device, Grid, Node
from pmuplace.readers.names import numbered


def plant_facts(grid: Grid, fused: Ints, buses: Ints) -> dict[str, Any]:
    """The fields `plant_mw` and `unrated` of a network, if any capacity is stated."""
    devices, given, size = grid.devices, grid.facts.plant_mw, len(fused)
    generates = devices.kind == Device.GENERATOR
    nodes, mw = devices.node[generates], devices.capacities()[generates]
    rated, stated = np.isfinite(mw), np.flatnonzero(np.isfinite(given))
    if not rated.any() and not len(stated):
        return {}
    home = fused
    if not marked(size, buses)[fused[np.concatenate([nodes, stated])]].all():
        home = _homes(grid, fused, buses)
    counts = ~marked(size, fused[stated])[fused[nodes]]  # or else a table speaks for that bus
    total = np.zeros(size)
    np.add.at(total, home[nodes[counts & rated]], np.maximum(mw[counts & rated], 0))
    np.add.at(total, home[stated], given[stated])
    return {
        "plant_mw": total[buses].round(6),  # so that 0.1 and 0.2 make 0.3
        "unrated": marked(size, home[nodes[counts & ~rated]])[buses],
    }


def _homes(grid: Grid, fused: Ints, buses: Ints) -> Ints:
    """For each node its bus. One that is left out gets a bus of its substation, if there is any."""
    size = len(fused)
    is_bus = marked(size, buses)
    windings = grid.lines.ends[transformers(grid, grid.lines)]
    ends = fused[np.concatenate([windings, grid.switches.ends, grid.ties])]
    ends = ends[(grid.kinds[ends] != Node.UNDEFINED).all(axis=1)]
    part = lowest_connected(size, ends[~is_bus[ends].any(axis=1)])
    both_ways = np.concatenate([ends, ends[:, ::-1]])
    outside, inside = both_ways[~is_bus[both_ways[:, 0]] & is_bus[both_ways[:, 1]]].T
    beside = np.arange(size)
    beside[part[outside]] = inside
    home: Ints = beside[part[fused]]
    if grid.facts.substation:
        station = numbered(["", *grid.facts.substation])[1][1:]
        member = np.full(size + 1, -1)
        member[station[is_bus[fused]]] = fused[is_bus[fused]]
        member[0] = -1
        strays = ~is_bus[fused] & (~is_bus[home] | (station[home] != station))
        home = np.where(strays & (member[station] >= 0), member[station], home)
    return home
