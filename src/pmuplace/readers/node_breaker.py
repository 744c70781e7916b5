"""The record of a node-breaker model, in which many nodes make one bus."""

from collections.abc import Collection, Hashable

import numpy as np

from pmuplace.base.wording import counted, listed
from pmuplace.readers.builder import GridBuilder
from pmuplace.readers.grid import Grid, Node

LAST_RANK = 2**62


class RankedBuilder(GridBuilder):
    """Collects a grid whose format has its own rule for which node names a bus."""

    def __init__(self) -> None:
        super().__init__()
        self._ranks: dict[int, int] = {}
        self._anonymous: list[int] = []

    def rank(self, key: Hashable, rank: int, anonymous: bool = False) -> None:
        """Give a node its claim to name its bus. A node with none comes last."""
        node = self._node(key)
        self._ranks[node] = rank
        if anonymous:
            self._anonymous.append(node)

    def loose_end(self, name: str, kind: Node = Node.JUNCTION) -> Hashable:
        """A new node, for a terminal that the file puts at none."""
        key = object()
        self.bus(key, name=name, kind=kind)
        self.rank(key, LAST_RANK, anonymous=True)
        return key

    def finish(self) -> Grid:
        """The grid."""
        grid = super().finish()
        grid.ranks = np.full(len(grid.names), LAST_RANK)
        grid.ranks[list(self._ranks)] = list(self._ranks.values())
        grid.anonymous = np.array(self._anonymous, np.int64)
        return grid


def mark_junctions(grid: Grid, names: Collection[str]) -> None:
    """Make some of a format's buses points in a bay, which name a fused bus as any other does."""
    if names:
        named = np.fromiter(map(names.__contains__, grid.names), np.bool_, len(grid.names))
        grid.ranks = grid.kinds
        grid.kinds = np.where(named & (grid.kinds == Node.BUS), Node.JUNCTION, grid.kinds)


def unknown_class_warnings(names: list[str]) -> list[str]:
    """The warning for one-terminal equipment that a reader does not know, if there is any."""
    took = f"Took {counted(len(names), 'device')} of a class that is not read as injections"
    return [f"{took}: {listed(names, 5)}."] if names else []
