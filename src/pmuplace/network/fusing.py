"""Which nodes are one bus, and which are only the open end of a line."""

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.network.connected import lowest_connected
from pmuplace.readers.grid import Grid, Node


def marked(size: int, nodes: Ints) -> Bools:
    """A mask of some nodes."""
    mask = np.zeros(size, np.bool_)
    mask[nodes] = True
    return mask


def joins(grid: Grid, among: Bools) -> Ints:
    """The closed switches and the ties whose ends are both among some nodes."""
    ends = np.concatenate([grid.switches.ends[grid.switches.closed], grid.ties])
    inside: Ints = ends[among[ends].all(axis=1)]
    return inside


def fused_nodes(grid: Grid) -> Ints:
    """For each node, the lowest that it is one bus with. Boundary points join nothing."""
    return lowest_connected(len(grid.kinds), joins(grid, grid.kinds < Node.BOUNDARY))


def open_ends(grid: Grid, fused: Ints) -> Bools:
    """The nodes of each part that has no busbar, and has one line or devices alone.

    In a node-breaker model that is how a line is open at one end, or a generator is off.
    """
    size, is_junction = len(fused), grid.kinds == Node.JUNCTION
    if not is_junction.any():
        return np.zeros(size, np.bool_)
    lines = np.bincount(fused[grid.lines.ends[grid.lines.closed]], minlength=size)
    closed = grid.switches.ends[grid.switches.closed]
    outward = closed[grid.kinds[closed[:, ::-1]] == Node.BOUNDARY]  # a tie line begins there
    lines += np.bincount(fused[outward], minlength=size)
    devices = marked(size, fused[grid.devices.node[grid.devices.in_service]])
    has_busbar = marked(size, fused[grid.kinds == Node.BUS])
    found: Bools = is_junction & (~has_busbar & (lines + devices < 2))[fused]
    return found
