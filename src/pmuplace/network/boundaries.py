"""Boundary points: where a model ends in the middle of a tie line. They are never buses."""

from dataclasses import replace

import numpy as np

from pmuplace.base.arrays import Bools, Complexes
from pmuplace.network.connected import lowest_connected
from pmuplace.readers.grid import Device, Devices, Grid, Lines, Node, Switches


def resolve_boundaries(grid: Grid) -> Grid:
    """The same grid without boundary points.

    A point where lines in service meet becomes a star point, which the rules make one circuit if
    it has two legs. A point that only one line or switch reaches is an injection at the bus behind
    it. The devices at a point stand for the grid beyond, so they never count by themselves.
    """
    at_boundary = grid.kinds == Node.BOUNDARY
    if not at_boundary.any():
        return grid
    size, alive = len(grid.kinds), grid.kinds < Node.OUT_OF_SERVICE
    lines, switches = grid.lines, grid.switches
    # Two models may each hold the point, under names that are tied.
    inner = switches.closed & at_boundary[switches.ends].all(axis=1)
    ties = grid.ties[at_boundary[grid.ties].all(axis=1)]
    point = lowest_connected(size, np.concatenate([switches.ends[inner], ties]))
    lines = _towards(lines._replace(ends=point[lines.ends]), at_boundary[lines.ends[:, 0]])
    switches = switches._replace(ends=point[switches.ends])

    # Each line or switch to a point, as (the node behind it, the point), and if it is in service.
    outward = np.where(at_boundary[switches.ends[:, :1]], switches.ends[:, ::-1], switches.ends)
    ends = np.concatenate([lines.ends, outward])
    live = np.concatenate([lines.closed.all(axis=1), switches.closed]) & alive[ends].all(axis=1)
    is_switch = np.arange(len(ends)) >= len(lines.ends)
    between_points = at_boundary[ends].all(axis=1) & ~is_switch
    reaches = at_boundary[ends[:, 1]] & ~at_boundary[ends[:, 0]]
    meeting = np.bincount(ends[reaches & live, 1], minlength=size)
    # With a line from it to another point, the model does not hold all that meets there.
    meeting[ends[between_points & live]] = 0
    paired = meeting > 1
    switched = np.bincount(ends[reaches & live & is_switch, 1], minlength=size) > 0

    kinds = grid.kinds.copy()
    kinds[paired] = np.where(switched[paired], Node.JUNCTION, Node.STAR)
    dangling = reaches & ~(live & paired[ends[:, 1]])
    gone = (dangling & live) | between_points
    kept = ~at_boundary[grid.devices.node]
    injections = Devices(
        ends[dangling, 0],
        np.full(dangling.sum(), Device.LOAD),
        live[dangling],
        np.zeros(dangling.sum(), np.complex128),
    )
    devices = zip(grid.devices, injections, strict=True)
    # What is open at a point keeps its place, so that it is counted among the open elements.
    return replace(
        grid,
        kinds=kinds,
        lines=lines.only(~gone[~is_switch]),
        switches=Switches(switches.ends[~gone[is_switch]], switches.closed[~gone[is_switch]]),
        devices=Devices._make(np.concatenate([own[kept], added]) for own, added in devices),
    )


def _towards(lines: Lines, backwards: Bools) -> Lines:
    """With some lines turned round, since the legs of a star point must run to it."""
    turn = backwards[:, None]
    scale = np.where(backwards, np.abs(lines.tap) ** 2, 1)
    shunt: Complexes = np.where(turn, lines.shunt[:, ::-1], lines.shunt)
    return lines._replace(
        ends=np.where(turn, lines.ends[:, ::-1], lines.ends),
        closed=np.where(turn, lines.closed[:, ::-1], lines.closed),
        impedance=lines.impedance * scale,
        shunt=shunt / scale[:, None],
        tap=np.where(backwards, 1 / lines.tap, lines.tap),
    )
