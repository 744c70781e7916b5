"""The record of a node-breaker model, in which many nodes make one bus."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.base.wording import counted, listed
from pmuplace.readers.grid import Grid, GridBuilder, Node

LAST_RANK = 2**62


@dataclass(kw_only=True)
class RankedGrid(Grid):
    """A grid whose format has its own rule for which node names a bus."""

    ranks: Ints  # the lowest names the bus; natural order decides between equals
    anonymous: Bools  # nodes that people do not know by name, so they are no old names of a bus


def naming(grid: Grid) -> tuple[Ints, Bools]:
    """The ranks and the anonymous nodes of any grid."""
    if isinstance(grid, RankedGrid):
        return grid.ranks, grid.anonymous
    return grid.kinds, np.zeros(len(grid.kinds), np.bool_)


class RankedBuilder(GridBuilder):
    """Collects a `RankedGrid`."""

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

    def finish(self) -> RankedGrid:
        """The grid."""
        grid = super().finish()
        ranks = np.full(len(grid.names), LAST_RANK)
        ranks[list(self._ranks)] = list(self._ranks.values())
        anonymous = np.zeros(len(grid.names), np.bool_)
        anonymous[self._anonymous] = True
        return RankedGrid(**vars(grid), ranks=ranks, anonymous=anonymous)


def unknown_class_warnings(names: list[str]) -> list[str]:
    """The warning for one-terminal equipment that a reader does not know, if there is any."""
    took = f"Took {counted(len(names), 'device')} of a class that is not read as injections"
    return [f"{took}: {listed(names, 5)}."] if names else []
