"""Connected parts of a graph, in NumPy alone so that small networks never import SciPy."""

import numpy as np

from pmuplace.base.arrays import Ints


def lowest_connected(nodes: int, ends: Ints) -> Ints:
    """For each node, the lowest node that the edges `ends` connect it to."""
    lowest = np.arange(nodes)
    while len(ends := ends[ends[:, 0] != ends[:, 1]]):
        # Hook each root to its lowest neighbour, then flatten the trees by pointer jumping.
        np.minimum.at(lowest, ends.max(axis=1), ends.min(axis=1))
        while not np.array_equal(above := lowest[lowest], lowest):
            lowest = above
        ends = lowest[ends]
    return lowest
