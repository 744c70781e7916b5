"""Bending the layout of a large grid, so that the part that is studied can be read."""

import numpy as np

from pmuplace.base.arrays import Bools, Complexes, Ints
from pmuplace.network.connected import lowest_connected
from pmuplace.output.report.layout.mesh import mesh_layouts

_FEWEST = 4  # nodes: a smaller part cannot be tangled
_LARGEST_SHARE = 0.5  # of the grid: a larger part has shaped the layout already
_GUIDES = 8  # the nodes of the part that each other node follows


def untangled(points: Complexes, pairs: Ints, studied: Bools) -> Complexes:
    """`points`, with the main meshed part of the `studied` nodes laid out as if it were alone.

    A backbone is otherwise squeezed together wherever much of the lower voltages hangs from it.
    """
    if not _FEWEST <= studied.sum() <= _LARGEST_SHARE * len(points):
        return points
    inner = pairs[studied[pairs].all(axis=1)]
    part = lowest_connected(len(points), inner)
    nodes = np.flatnonzero(part == np.bincount(part[studied]).argmax())
    edges = np.searchsorted(nodes, inner[np.isin(inner[:, 0], nodes)])
    if len(nodes) < _FEWEST or len(edges) < len(nodes):
        return points
    shape = mesh_layouts([(len(nodes), edges)])[0]
    shape, points = shape - shape.mean(), points - points[nodes].mean()
    # The grid is turned or mirrored to suit the part, which lies lengthwise.
    points = max(points, points.conj(), key=lambda way: abs(np.vdot(way[nodes], shape)))
    points = points * np.exp(1j * np.angle(np.vdot(points[nodes], shape)))
    shape *= points[nodes].std() / shape.std()
    moved: Complexes = points + _followed(points, points[nodes], shape - points[nodes])
    moved[nodes] = shape
    return moved


def _followed(points: Complexes, guides: Complexes, shifts: Complexes) -> Complexes:
    """For each point, the mean shift of the nearest guides, which fades with their distance."""
    from scipy.spatial import KDTree

    tree = KDTree(np.column_stack([guides.real, guides.imag]))
    plane = np.column_stack([points.real, points.imag])
    gaps, nearest = tree.query(plane, min(_GUIDES, len(guides)))
    weights = 1 / (1 + np.asarray(gaps) ** 2)
    resting = 1 / guides.var()  # as if a guide that stays put were as far off as the part is wide
    return np.asarray((weights * shifts[nearest]).sum(axis=1) / (weights.sum(axis=1) + resting))
