"""Layouts of meshed graphs: Graphviz's where it is installed, and otherwise one of least stress."""

import importlib.util
import logging
from collections.abc import Sequence
from itertools import islice

import numpy as np

from pmuplace.base.arrays import Bools, Complexes, Floats, Ints
from pmuplace.output.sfdp import sfdp_layouts

GOLDEN_ANGLE = np.pi * (3 - 5**0.5)
_SMALL = 400  # nodes: up to here, work that is quadratic costs nothing
_GAP = 0.7  # between nodes, in typical branch lengths
_log = logging.getLogger("pmuplace")


def mesh_layouts(graphs: Sequence[tuple[int, Ints]]) -> list[Complexes]:
    """For each connected graph, points about one unit from their neighbours, lying lengthwise."""
    rough = _by_graphviz(graphs) or [_by_stress(*graph) for graph in graphs]
    return [_tidied(points, edges) for points, (_, edges) in zip(rough, graphs, strict=True)]


def _by_graphviz(graphs: Sequence[tuple[int, Ints]]) -> list[Complexes] | None:
    if not graphs:
        return None
    if importlib.util.find_spec("pygraphviz") is None:
        if max(size for size, _ in graphs) > _SMALL:
            _log.warning(
                "Graphviz draws large meshed grids more clearly. In the pmuplace source folder, "
                'run: pip install ".[layout]"'
            )
        return None
    # A layout can get stuck in a tangle, so a small graph gets several tries.
    tries = [min(40, max(1, 5000 // (len(edges) * len(graphs)))) for _, edges in graphs]
    jobs = [
        (size, edges.tolist(), seed + 1)
        for (size, edges), count in zip(graphs, tries, strict=True)
        for seed in range(count)
    ]
    try:
        layouts = sfdp_layouts(jobs)
    except OSError as error:
        _log.warning("Graphviz failed, so a plainer layout is used: %s", error)
        return None
    found = (np.array(points) @ np.array([1, 1j]) for points in layouts)
    return [
        _least_tangled(list(islice(found, count)), edges)
        for (_, edges), count in zip(graphs, tries, strict=True)
    ]


def _least_tangled(layouts: list[Complexes], edges: Ints) -> Complexes:
    def crossings(points: Complexes) -> int:
        start, end = points[edges.T]
        line = (end - start).conj()[:, None]
        first, second = ((line * (tip - start[:, None])).imag for tip in (start, end))
        straddles = first * second < -1e-9
        return int((straddles & straddles.T).sum())

    return min(layouts, key=crossings) if len(layouts) > 1 else layouts[0]


def _by_stress(size: int, edges: Ints) -> Complexes:
    """Distances that follow the hops to neighbours and to some far-flung pivots."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    near, far = np.concatenate([edges, edges[:, ::-1]]).T
    # Before SciPy 1.15, its graph routines take only 32-bit indices.
    ends = near.astype(np.int32), far.astype(np.int32)
    graph = csr_array((np.ones(len(near)), ends), (size, size))
    pivots, rows, to_nearest = [], [], np.full(size, np.inf)
    for _ in range(size if size <= _SMALL else 60):
        pivots.append(int(to_nearest.argmax()))
        rows.append(dijkstra(graph, indices=pivots[-1]))
        to_nearest = np.minimum(to_nearest, rows[-1])
    hops = np.array(rows)
    # Classical scaling gives the start.
    squares = hops**2 - (hops**2).mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    x, y = np.linalg.eigh(squares @ squares.T)[1][:, [-1, -2]].T @ squares
    points: Complexes = (x + 1j * y) * hops.max() / np.ptp(x) + 0.1 * _directions(size)
    # A pivot pulls for all the nodes that are nearest to it.
    stands_for = np.bincount(hops.argmin(axis=0), minlength=len(pivots))
    weight = (hops > 0) * stands_for[:, None] / np.maximum(hops, stands_for[:, None] ** 0.5) ** 2
    total = weight.sum(axis=0) + np.bincount(near)
    for _ in range(min(300, 4 * size, max(30, 1_000_000 // size))):
        anchors = points[pivots, None]
        pull = (weight * (anchors + hops * _unit(points - anchors))).sum(axis=0)
        np.add.at(pull, near, points[far] + _unit(points[near] - points[far]))
        points = 0.1 * points + 0.9 * pull / total
    return points


def _tidied(points: Complexes, edges: Ints) -> Complexes:
    points = points - points.mean()
    points /= np.median(np.abs(np.diff(points[edges]))) or 1
    points *= np.exp(-0.5j * np.angle((points**2).sum()))
    points = eased(points, edges, np.ones(len(points), bool))
    points *= 1.25  # as much room as the buses of a tree beside it have
    return points


def eased(points: Complexes, edges: Ints, free: Bools, gap: float = _GAP) -> Complexes:
    """With the `free` nodes eased `gap` away from other nodes, and off the lines that pass them."""
    from scipy.spatial import KDTree

    points = points + 0.01 * free * _directions(len(points))
    for _ in range(60 if len(points) <= _SMALL else 15):
        plane = np.column_stack([points.real, points.imag])
        gaps, others = KDTree(plane).query(plane, min(7, len(points)))
        push = (_unit(points[:, None] - points[others]) * np.maximum(0, gap - gaps)).sum(axis=1)
        if len(points) <= _SMALL and len(edges) <= 3 * len(points):
            push += _off_lines(points, edges)
        if np.abs(push[free]).max() < 0.02:
            break
        points = points + 0.4 * free * push
    return points


def nearest_gaps(points: Complexes) -> Floats:
    """How far each point is from the next; infinitely far if it is alone."""
    from scipy.spatial import KDTree

    plane = np.column_stack([points.real, points.imag])
    return np.asarray(KDTree(plane).query(plane, 2)[0])[:, 1]


def _off_lines(points: Complexes, edges: Ints) -> Complexes:
    start, end = points[edges.T]
    along = ((points[:, None] - start) / (end - start + 1e-12)).real
    away = points[:, None] - (start + along * (end - start))
    near = np.maximum(0, _GAP / 2 - np.abs(away)) * (np.abs(along - 0.5) < 0.45)
    push: Complexes = (_unit(away) * near).sum(axis=1)
    return push


def _unit(vectors: Complexes) -> Complexes:
    unit: Complexes = vectors / np.maximum(np.abs(vectors), 1e-12)
    return unit


def _directions(count: int) -> Complexes:
    """Unit vectors that all differ, to part nodes that coincide."""
    directions: Complexes = np.exp(1j * GOLDEN_ANGLE * np.arange(count))
    return directions
