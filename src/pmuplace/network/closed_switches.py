"""Which closed switches make one bus of their two sides, and which are a branch between them."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from pmuplace.base.arrays import Bools, Floats, Ints
from pmuplace.base.wording import counted, listed
from pmuplace.network.connected import lowest_connected
from pmuplace.network.facts import SAME_LEVEL
from pmuplace.readers.grid import Grid, Lines, Node
from pmuplace.readers.phases import THREE_PHASES, phases_at

_REACTANCE = 1e-6j  # per unit, of a switch that is a branch: a current needs some impedance


def fusing_switches(grid: Grid) -> Bools:
    """The closed switches that fuse.

    Those between two buses do if together they join every phase of one of the two, and the result
    has one voltage level. So a fuse at the head of a lateral does, but a one-phase jumper across a
    regulator does not.
    """
    closed = grid.switches.closed
    if not closed.any():
        return closed
    switches, size = grid.switches.as_lines(), len(grid.kinds)
    live = closed & (grid.kinds[switches.ends] < Node.BOUNDARY).all(axis=1)
    ends, joined = switches.ends[live], (switches.phases & ~switches.open_phases)[live]
    held, kv = _held_phases(grid), _levels(grid)
    near, far = kv[ends].T
    is_whole = ((joined == 0) | ((joined == held[ends]) & (joined == joined[:, ::-1]))).all(axis=1)
    is_sure = is_whole & ((near == far) | (np.isnan(near) & np.isnan(far)))
    if is_sure.all():
        return closed
    part = lowest_connected(size, np.concatenate([grid.ties, ends[is_sure]]))
    buses = _Buses(part, held, kv)
    buses.fuse(part[ends[~is_sure]].tolist(), joined[~is_sure].tolist())
    fusing = closed.copy()
    fusing[live] = [buses.root(near) == buses.root(far) for near, far in part[ends].tolist()]
    return fusing


def one_bus(grid: Grid) -> Ints:
    """For each node, the lowest that ties and fusing switches join it to, in service or not."""
    joins = np.concatenate([grid.switches.ends[fusing_switches(grid)], grid.ties])
    return lowest_connected(len(grid.names), joins)


def with_switch_branches(grid: Grid) -> Grid:
    """The same grid with a line for each closed switch that does not fuse."""
    apart = grid.switches.closed & ~fusing_switches(grid)
    if not apart.any():
        return grid
    lines, warnings = grid.switches.as_lines().only(apart), list(grid.warnings)
    if grid.lines.phases.any():
        common = np.bitwise_and.reduce(_held_phases(grid)[lines.ends], axis=1)
        lines = lines._replace(phases=np.where(lines.phases == 0, common[:, None], lines.phases))
    lines = lines._replace(unit=(lines.phases & ~lines.open_phases)[:, 0] % THREE_PHASES)
    if np.isfinite(grid.lines.impedance).any():
        lines.impedance[:] = _REACTANCE
    bus, levels = one_bus(grid), np.full(len(grid.kinds), np.nan)
    np.fmax.at(levels, bus, _levels(grid))
    kv = levels[bus[lines.ends]]
    if len(across := np.flatnonzero(kv.max(axis=1) > kv.min(axis=1) * SAME_LEVEL)):
        names = [
            (lines.names and lines.names[at]) or "-".join(grid.names[n] for n in lines.ends[at])
            for at in across.tolist()
        ]
        warnings.append(
            f"Took {counted(len(names), 'closed switch')} between two voltage levels as a branch: "
            f"{listed(names, 5)}."
        )
    return replace(
        grid,
        lines=Lines.joined([grid.lines, lines]),
        switches=grid.switches.only(~apart),
        warnings=warnings,
    )


def _held_phases(grid: Grid) -> Ints:
    """For each node, the phases of the lines and switches in service there."""
    lines = grid.lines._replace(
        phases=np.where(grid.lines.phases == 0, THREE_PHASES, grid.lines.phases)
    )
    both = Lines.joined([lines, grid.switches.as_lines()])
    live = (both.closed & (grid.kinds[both.ends] < Node.OUT_OF_SERVICE)).all(axis=1)
    return phases_at(len(grid.kinds), both.ends[live], (both.phases & ~both.open_phases)[live])


def _levels(grid: Grid) -> Floats:
    """The kV of each node, or NaN. Writers put 1 kV for a voltage that they lack."""
    kv = grid.facts.kv if len(grid.facts.kv) else np.zeros(len(grid.kinds))
    return np.where((kv > 0) & (kv != 1), kv, np.nan)


class _Buses:
    """Groups of nodes, each with its phases and its range of voltages, as they are fused."""

    def __init__(self, part: Ints, held: Ints, kv: Floats) -> None:
        low, high = np.full(len(part), np.inf), np.zeros(len(part))
        np.fmin.at(low, part, kv)
        np.fmax.at(high, part, kv)
        self._low, self._high = low.tolist(), high.tolist()
        self._phases = phases_at(len(part), part, held).tolist()
        self._parent: list[int] = part.tolist()

    def root(self, node: int) -> int:
        parent = self._parent
        while parent[node] != node:
            parent[node] = parent[parent[node]]
            node = parent[node]
        return node

    def fuse(self, ends: list[list[int]], joined: list[list[int]]) -> None:
        """Apply the rule to these switches until it fuses no more.

        It is applied to buses as they grow: a one-phase node between two three-phase buses joins
        one of them, and is then too large to join the other.
        """
        while True:
            between: dict[tuple[int, int], int] = defaultdict(int)
            for pair, (here, there) in zip(ends, joined, strict=True):
                near, far = sorted(map(self.root, pair))
                if near != far and here == there:  # a bus has one name for each of its phases
                    between[near, far] |= here or ~0
            if not sum(self._join(*pair, phases) for pair, phases in between.items()):
                return

    def _join(self, near: int, far: int, joined: int) -> bool:
        near, far = sorted((self.root(near), self.root(far)))
        low, high = min(self._low[near], self._low[far]), max(self._high[near], self._high[far])
        covers_one = not (self._phases[near] & ~joined and self._phases[far] & ~joined)
        if near == far or not covers_one or high > low * SAME_LEVEL:
            return False
        self._parent[far] = near
        self._low[near], self._high[near] = low, high
        self._phases[near] |= self._phases[far]
        return True
