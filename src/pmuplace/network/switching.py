"""`open` and `close`: another switching state of a file, before the topology rules apply."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pmuplace.base.arrays import Bools
from pmuplace.base.wording import listed
from pmuplace.errors import InputError
from pmuplace.network.bays import Bays
from pmuplace.network.connected import lowest_connected
from pmuplace.network.elements import Elements
from pmuplace.readers.grid import Grid, Lines, Node, Switches

Element = str | Sequence[Any]  # a branch or switch: its two buses, "7-8", or its name in the file


def switched(grid: Grid, open: Any, close: Any) -> Grid:
    """The grid with these branches and switches open, and those closed.

    A line that is closed gets the switches of its bays closed too, if they lead to one bus.
    """
    elements = Elements(grid)
    to_open = elements.mask(opened := elements.found("open", open))
    left = [*dict.fromkeys(map(elements.name, elements.beside(to_open)))]
    elements.meant.clear()
    to_close = elements.mask(closed := elements.found("close", close))
    if len(both := np.flatnonzero(to_open & to_close)):
        raise InputError(f"{elements.name(both[0])} cannot be both opened and closed.")
    for element in np.flatnonzero(to_close).tolist():
        for node in elements.ends[element][grid.kinds[elements.ends[element]] > Node.STAR]:
            raise InputError(
                f"close: {elements.name(element)} cannot be closed, because bus "
                f"{grid.names[node]} is out of service or not defined."
            )
    state = _state(grid, to_open, to_close)
    if len(grid.switches.ends) or (grid.kinds == Node.JUNCTION).any():
        state = _state(grid, to_open, to_close | _bay_switches(state, elements, to_open, to_close))
        state.warnings = [*grid.warnings, *_idle_switching(state, elements, to_open, to_close)]
    if left:
        warning = f"Left {listed(left, 5)} closed: between the same buses, but at other nodes."
        state.warnings = [*state.warnings, warning]
    state.warnings = [*_already_so(grid, elements, opened, closed), *state.warnings]
    return state


def _already_so(
    grid: Grid, elements: Elements, opened: list[list[int]], closed: list[list[int]]
) -> list[str]:
    """Warnings for each pair or name all of whose elements are in the position asked for."""
    parts = grid.lines, grid.switches.as_lines()
    is_closed = np.concatenate([part.closed.all(axis=1) for part in parts])
    is_whole = np.concatenate([~part.open_phases.any(axis=1) for part in parts])
    is_cut_off = np.zeros(len(is_closed), np.bool_)
    is_cut_off[: len(grid.lines.ends)] = elements.bays.is_open_end[grid.lines.ends].any(axis=1)
    # Opening a line behind an open breaker matters if that breaker is closed at the same time.
    is_open = ~is_closed if closed else ~is_closed | is_cut_off
    warnings = []
    for verb, position, named, is_so in (
        ("Opening", "open", opened, is_open),
        ("Closing", "closed", closed, is_closed & is_whole & ~is_cut_off),
    ):
        names = (elements.name(at) for own in named if is_so[own].all() for at in own)
        if idle := list(dict.fromkeys(names)):
            subject = "it is" if len(idle) == 1 else "they are"
            warnings.append(
                f"{verb} {listed(idle, 6)} changes nothing: {subject} {position} already."
            )
    return warnings


def _state(grid: Grid, to_open: Bools, to_close: Bools) -> Grid:
    count = len(grid.lines.ends)
    return replace(
        grid,
        lines=_moved(grid.lines, to_open[:count], to_close[:count]),
        switches=Switches.of_lines(
            _moved(grid.switches.as_lines(), to_open[count:], to_close[count:])
        ),
    )


def _moved(lines: Lines, to_open: Bools, to_close: Bools) -> Lines:
    """What is closed by name is closed on all its phases."""
    return lines._replace(
        closed=(lines.closed | to_close[:, None]) & ~to_open[:, None],
        open_phases=np.where(to_close[:, None], 0, lines.open_phases),
    )


def _bay_switches(state: Grid, elements: Elements, to_open: Bools, to_close: Bools) -> Bools:
    """The switches that must close as well, for the lines to be closed to reach their buses."""
    lines, bays = len(state.lines.ends), Bays(state)
    needed = np.zeros(len(to_close), np.bool_)
    for line in np.flatnonzero(to_close[:lines]).tolist():
        ends = state.lines.ends[line]
        for node in ends[bays.is_open_end[ends]].tolist():
            routes = bays.routes(node)
            meant = routes.keys() & bays.fused[[*elements.meant.get(line, ())]].tolist()
            ways = [[lines + at for at in routes[bus]] for bus in sorted(meant or routes)]
            allowed = [way for way in ways if not to_open[way].any()]
            if len(allowed) == 1:
                needed[allowed[0]] = True
                continue
            name = elements.name(line)
            ways = allowed or ways or [[lines + at] for at in bays.switches_at(node)]
            if ways:
                choices = "; or ".join(listed([*map(elements.name, way)]) for way in ways[:6])
                raise InputError(f"close: {name} is behind open switches. Close {choices}.")
            if state.kinds[ends[1]] != Node.STAR:  # a winding may well be left unconnected
                raise InputError(
                    f"close: {name} cannot be closed, because nothing else is at its end "
                    f"{state.names[node]}."
                )
    return needed


def _idle_switching(state: Grid, elements: Elements, to_open: Bools, to_close: Bools) -> list[str]:
    """Warnings for switches that do less than their user may think."""
    lines, warnings = len(state.lines.ends), []
    point = lowest_connected(len(state.names), state.ties)[state.switches.ends]
    for switch in np.flatnonzero(to_open[lines:] & (point[:, 0] == point[:, 1])).tolist():
        name = elements.name(lines + switch)
        warnings.append(f"Opening {name} changes nothing: the file has its ends as one node.")
    before, after = elements.bays, Bays(state)
    nodes = state.switches.ends[to_close[lines:]].ravel()
    behind = np.isin(before.fused[state.lines.ends], before.fused[nodes[before.is_open_end[nodes]]])
    live = (state.lines.closed & ~after.is_open_end[state.lines.ends]).all(axis=1)
    for line in np.flatnonzero(behind.any(axis=1) & ~live & ~to_open[:lines]).tolist():
        name = elements.name(line)
        warnings.append(f"{name} is still open. To close it at both ends, name it as well.")
    leads_nowhere = after.is_open_end[state.switches.ends[:, 0]]
    for switch in np.flatnonzero(to_close[lines:] & leads_nowhere).tolist():
        name, node = elements.name(lines + switch), state.switches.ends[switch, 0]
        if others := [elements.name(lines + at) for at in after.switches_at(node)]:
            warnings.append(f"Closing {name} connects nothing, with {listed(others, 4)} open.")
    return warnings
