"""Boundary points: where a model ends in the middle of a tie line. They are never buses."""

from dataclasses import replace

import numpy as np

from pmuplace.base.arrays import Bools, Complexes, Ints
from pmuplace.network.connected import lowest_connected
from pmuplace.network.fusing import fused_nodes, joins, marked, open_ends
from pmuplace.readers.grid import Device, Devices, Grid, Lines, Node
from pmuplace.readers.names import numbered


def resolve_boundaries(grid: Grid) -> Grid:
    """The same grid without boundary points.

    A point where lines in service from different buses meet becomes a star point, which the rules
    make one circuit if it has two legs. A line or switch that is alone at its point is an injection
    at the bus behind it. The devices at a point stand for the grid beyond, so they never count by
    themselves. But where there is none, and the model holds the other half of the tie line, a
    half that is open leaves the other one open at that end.
    """
    if not (grid.kinds == Node.BOUNDARY).any():
        return grid
    grid = _with_terminals_as_buses(_with_single_points(grid))
    size, at_boundary = len(grid.kinds), grid.kinds == Node.BOUNDARY
    fused = fused_nodes(grid)
    alive = (grid.kinds < Node.OUT_OF_SERVICE) & ~open_ends(grid, fused)
    lines, switches = _towards(grid.lines, at_boundary[grid.lines.ends[:, 0]]), grid.switches

    # Each line or switch to a point, as (the node behind it, the point), and if it is in service.
    outward = np.where(at_boundary[switches.ends[:, :1]], switches.ends[:, ::-1], switches.ends)
    ends = np.concatenate([lines.ends, outward])
    live = np.concatenate([lines.closed.all(axis=1), switches.closed]) & alive[ends].all(axis=1)
    is_switch = np.arange(len(ends)) >= len(lines.ends)
    between_points = at_boundary[ends].all(axis=1)
    reaches = at_boundary[ends[:, 1]] & ~between_points
    paired = _sides(ends[reaches & live], fused) > 1
    exchange = marked(size, grid.devices.node[grid.devices.in_service])
    paired |= (_sides(ends[reaches], _sites(grid, fused)) > 1) & ~exchange
    # With a line from it to another point, the model does not hold all that meets there.
    paired[ends[between_points & live & ~is_switch]] = False
    switched = marked(size, outward[switches.closed & reaches[is_switch], 1])

    kinds = grid.kinds.copy()
    kinds[paired] = np.where(switched[paired], Node.JUNCTION, Node.STAR)
    dangling = reaches & ~paired[ends[:, 1]]
    gone = (dangling & live) | between_points
    # What is open at a point keeps its place, so that it is counted among the open elements.
    return replace(
        grid,
        kinds=kinds,
        lines=lines.only(~gone[~is_switch]),
        switches=switches.only(~gone[is_switch]),
        devices=_with_loads(
            grid.devices.only(~at_boundary[grid.devices.node]),
            ends[dangling, 0],
            live[dangling],
        ),
    )


def _with_single_points(grid: Grid) -> Grid:
    """With one node for each point, though two models may each hold it under a name."""
    size = len(grid.kinds)
    tied = lowest_connected(size, grid.ties)
    at_boundary = marked(size, tied[grid.kinds == Node.BOUNDARY])[tied]
    point = lowest_connected(size, joins(grid, at_boundary))
    return replace(
        grid,
        kinds=np.where(at_boundary, Node.BOUNDARY, grid.kinds),
        lines=grid.lines._replace(ends=point[grid.lines.ends]),
        switches=grid.switches._replace(ends=point[grid.switches.ends]),
        devices=grid.devices._replace(node=point[grid.devices.node]),
    )


def _with_terminals_as_buses(grid: Grid) -> Grid:
    """A point at a winding of a three-winding transformer is on no line: it is a bus after all."""
    terminal, star = grid.lines.ends.T
    points = terminal[(grid.kinds[terminal] == Node.BOUNDARY) & (grid.kinds[star] == Node.STAR)]
    return replace(
        grid,
        kinds=np.where(marked(len(grid.kinds), points), Node.JUNCTION, grid.kinds),
        devices=_with_loads(grid.devices, points, np.ones(len(points), np.bool_)),
    )


def _with_loads(devices: Devices, nodes: Ints, in_service: Bools) -> Devices:
    kinds, admittances = np.full(len(nodes), Device.LOAD), np.zeros(len(nodes), np.complex128)
    return Devices.joined([devices, Devices(nodes, kinds, in_service, admittances)])


def _sides(ends: Ints, side: Ints) -> Ints:
    """For each point, from how many sides the elements with these ends come."""
    distinct = np.unique(np.column_stack([side[ends[:, 0]], ends[:, 1]]), axis=0)
    return np.bincount(distinct[:, 1], minlength=len(side))


def _sites(grid: Grid, fused: Ints) -> Ints:
    """A number for each node's substation, or for its bus where none is stated."""
    if not grid.facts.substation:
        return fused
    stations = numbered(["", *grid.facts.substation])[1][1:]
    return np.where(stations > 0, -stations, fused)


@np.errstate(all="ignore")  # an unknown tap is no reason to warn
def _towards(lines: Lines, backwards: Bools) -> Lines:
    """With some lines turned round, since the legs of a star point must run to it."""
    turn = backwards[:, None]
    scale = np.where(backwards, np.abs(lines.tap) ** 2, 1)
    shunt: Complexes = np.where(turn, lines.shunt[:, ::-1], lines.shunt)
    return lines._replace(
        ends=np.where(turn, lines.ends[:, ::-1], lines.ends),
        closed=np.where(turn, lines.closed[:, ::-1], lines.closed),
        phases=np.where(turn, lines.phases[:, ::-1], lines.phases),
        open_phases=np.where(turn, lines.open_phases[:, ::-1], lines.open_phases),
        impedance=lines.impedance * scale,
        shunt=shunt / scale[:, None],
        tap=np.where(backwards, 1 / lines.tap, lines.tap),
    )
