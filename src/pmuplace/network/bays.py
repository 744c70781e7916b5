"""The switches between the end of a line and the busbars, in a node-breaker model."""

from collections import defaultdict

import numpy as np

from pmuplace.network.closed_switches import with_switch_branches
from pmuplace.network.fusing import fused_nodes, open_ends
from pmuplace.readers.grid import Grid, Node


class Bays:
    """The open ends of a grid in one switching state, and the ways from them to a bus."""

    def __init__(self, grid: Grid) -> None:
        settled = with_switch_branches(grid)
        self.fused = fused_nodes(settled)
        self.is_open_end = open_ends(settled, self.fused)
        self._kinds = grid.kinds
        self._lines = np.bincount(self.fused[settled.lines.ends].ravel(), minlength=len(self.fused))
        self._exits: dict[int, list[tuple[int, int]]] = defaultdict(list)
        ends = grid.switches.ends
        for switch in np.flatnonzero(~grid.switches.closed & self.is_open_end[ends].any(axis=1)):
            near, far = self.fused[ends[switch]].tolist()
            self._exits[near].append((int(switch), far))
            self._exits[far].append((int(switch), near))

    def routes(self, node: int) -> dict[int, list[int]]:
        """Each bus that a node could be switched to, with the fewest switches that must close."""
        start = int(self.fused[node])
        if not self.is_open_end[start]:
            return {start: []}
        paths: dict[int, list[int]] = {start: []}
        pending, found = [start], {}
        for part in pending:
            for switch, other in self._exits[part]:
                if other not in paths and self._kinds[other] <= Node.BOUNDARY:
                    paths[other] = [*paths[part], switch]
                    if not self.is_open_end[other]:
                        found[other] = paths[other]
                    elif not self._lines[other]:  # another line would be switched on as well
                        pending.append(other)
        return found

    def switches_at(self, node: int) -> list[int]:
        """The open switches around an open end."""
        return [switch for switch, _ in self._exits[int(self.fused[node])]]
