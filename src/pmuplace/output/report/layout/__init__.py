"""Where each node is drawn. A point is a complex number, x + iy, with y upwards."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Bools, Complexes, Floats, Ints
from pmuplace.network import Network
from pmuplace.network.connected import lowest_connected
from pmuplace.output.report.layout.foreground import untangled
from pmuplace.output.report.layout.mesh import GOLDEN_ANGLE, eased, mesh_layouts, nearest_gaps
from pmuplace.output.report.layout.tree import tidy_tree

_ASPECT = 1.4  # width over height, where there is a choice
_CLOSE = 0.4  # of a typical branch: buses that a file puts nearer would hide each other


class _Piece(NamedTuple):
    """Connected nodes without coordinates, and the placed nodes that they hang from."""

    nodes: Ints
    edges: Ints  # as places in `nodes`


class Graph(NamedTuple):
    """What is laid out."""

    pairs: Ints  # (m, 2): the distinct pairs of nodes that a line joins, the lower node first
    coordinates: Floats  # (n, 2); NaN for a node that has none
    source: Bools  # per node: a tree may start there

    @classmethod
    def of(cls, network: Network) -> "Graph":
        coordinates, source = np.full((network.nodes, 2), np.nan), np.zeros(network.nodes, bool)
        if network.coordinates is not None:
            coordinates[: len(network.buses)] = network.coordinates
        if network.generator is not None:
            source[: len(network.buses)] = network.generator
        return cls(distinct_pairs(network.branches.ends), coordinates, source)


def distinct_pairs(ends: Ints) -> Ints:
    """Each pair of different nodes once, the lower node first, in rising order."""
    low, high = np.sort(ends[ends[:, 0] != ends[:, 1]], axis=1).T
    size = int(high.max(initial=0)) + 1
    return np.column_stack(np.divmod(np.unique(low * size + high), size))


def lay_out_groups(graph: Graph, leader: Ints, studied: Bools) -> Complexes:
    """The same as `lay_out`, with each node close to its `leader`, and room for the `studied` ones.

    Where the file places the nodes, they stay there.
    """
    if np.isfinite(graph.coordinates).any():
        return lay_out(graph)
    leaders, group = np.unique(leader, return_inverse=True)
    pairs, source = distinct_pairs(group[graph.pairs]), np.bincount(group, graph.source) > 0
    centres = lay_out(Graph(pairs, graph.coordinates[leaders], source))
    centres = untangled(centres, pairs, np.bincount(group, studied) > 0)
    if len(leaders) == len(leader):
        return _from_origin(centres)
    points = centres[group] * (len(leader) / len(leaders)) ** 0.5
    # Each node of a group leans towards its neighbours outside it.
    near, far = np.concatenate([graph.pairs, graph.pairs[:, ::-1]]).T
    lean = 1e-3 * np.exp(1j * GOLDEN_ANGLE * np.arange(len(points)))
    np.add.at(lean, near, points[far] - points[near])
    grouped = np.bincount(group)[group] > 1
    points += 0.3 * grouped * lean / np.abs(lean)
    return _from_origin(eased(points, graph.pairs, np.ones(len(points), bool)))


def lay_out(graph: Graph) -> Complexes:
    """A point for every node, from (0, 0) up, with a typical branch about one unit long."""
    pairs, source = graph.pairs, graph.source
    points = _given_points(graph.coordinates, pairs)
    placed = np.isfinite(points)
    pieces = list(_pieces(placed, pairs))
    islands = [(np.flatnonzero(placed), points[placed])] if placed.any() else []
    taken = _crowding(points, pairs)
    for piece, shape in zip(pieces, _shapes(pieces, placed, source), strict=True):
        if placed[piece.nodes].any():
            points[piece.nodes] = _pinned(piece, shape, points, taken)
        else:
            islands.append((piece.nodes, shape))
    if placed.any():
        attached = np.flatnonzero(np.isfinite(points))
        shape = _parted(points[attached])
        if not placed[attached].all():
            edges = np.searchsorted(attached, pairs[np.isfinite(points[pairs[:, 0]])])
            shape = eased(shape, edges, ~placed[attached])
        islands[0] = attached, shape
    for (nodes, _), shape in zip(islands, _packed([shape for _, shape in islands]), strict=True):
        points[nodes] = shape
    return _from_origin(points)


def _given_points(coordinates: Floats, pairs: Ints) -> Complexes:
    """The file's coordinates, scaled; NaN where it has none."""
    points = np.full(len(coordinates), complex(np.nan, np.nan))
    known = np.isfinite(coordinates).all(axis=1)
    # Files put a bus that nobody has located at (0, 0), which is far from any real map.
    located = known & coordinates.any(axis=1)
    if located.sum() > 2:
        plane = coordinates[located]
        if np.abs(plane).max(axis=1).min() > 3 * np.ptp(plane, axis=0).max():
            known = located
    x, y = coordinates[known].T
    if not known.any() or not np.ptp(x) + np.ptp(y):
        return points
    in_degrees = np.abs(x).max() <= 180 and np.abs(y).max() <= 80 and np.ptp(y) < 45
    if in_degrees and (y * 2 % 1).any():
        x = x * np.cos(np.radians(y.mean()))
    points[np.flatnonzero(known)] = _from_origin(x + 1j * y)
    lengths = np.abs(np.diff(points[pairs]))
    if (lengths > 0).any():
        points /= np.median(lengths[lengths > 0])
    else:
        points *= np.sqrt(len(points)) / np.nanmax(np.abs(points))
    return points


def _pieces(placed: Bools, pairs: Ints) -> Iterator[_Piece]:
    label = lowest_connected(len(placed), pairs[~placed[pairs].any(axis=1)])
    pairs = pairs[~placed[pairs].all(axis=1)]
    owner = label[np.where(placed[pairs[:, 0]], pairs[:, 1], pairs[:, 0])]
    order, labels = np.argsort(owner, kind="stable"), np.unique(label[~placed])
    groups = np.split(pairs[order], np.searchsorted(owner[order], labels[1:]))
    for lowest, edges in zip(labels, groups, strict=False):
        nodes = np.unique(np.append(edges, lowest))
        yield _Piece(nodes, np.searchsorted(nodes, edges))


def _shapes(pieces: Sequence[_Piece], placed: Bools, source: Bools) -> Iterator[Complexes]:
    """Each piece laid out by itself."""
    meshed = [(len(nodes), edges) for nodes, edges in pieces if len(edges) >= len(nodes)]
    meshes = iter(mesh_layouts(meshed))
    for nodes, edges in pieces:
        if len(edges) >= len(nodes):
            yield next(meshes)
            continue
        roots = placed[nodes] if placed[nodes].any() else source[nodes]
        tree = tidy_tree(len(nodes), edges, int(roots.argmax()))
        # Stretching crosses no lines, and keeps a very deep or very bushy tree in view.
        wanted = _ASPECT * np.ptp(tree.imag) / max(1, np.ptp(tree.real))
        taller = min(1 / max(wanted, 1e-9), max(1.25, len(nodes) ** 0.5 / 10))
        tree.real *= max(1, wanted)
        tree.imag *= max(1, taller)
        yield tree


def _crowding(points: Complexes, pairs: Ints) -> dict[int, list[float]]:
    """For each placed node, the directions in which lines leave it."""
    taken: dict[int, list[float]] = {int(node): [] for node in np.flatnonzero(np.isfinite(points))}
    pairs = pairs[np.isfinite(points[pairs]).all(axis=1)]
    angles = np.angle(points[pairs[:, 1]] - points[pairs[:, 0]])
    for (a, b), angle in zip(pairs.tolist(), angles.tolist(), strict=True):
        taken[a].append(angle)
        taken[b].append(angle + np.pi)
    return taken


def _pinned(
    piece: _Piece, shape: Complexes, points: Complexes, taken: dict[int, list[float]]
) -> Complexes:
    """`shape`, moved and bent so that its placed nodes are at their `points`."""
    wanted = points[piece.nodes]
    pins = np.isfinite(wanted)
    shape, centre = shape - shape[pins].mean(), wanted[pins].mean()
    fit = np.vdot(shape[pins], wanted[pins] - centre)
    if abs(fit) < 1e-9:  # it hangs from one spot: turn it to where there is most room
        angles = taken[int(piece.nodes[pins][0])]
        around = np.sort(np.array(angles or [np.pi]) % (2 * np.pi))
        gaps = np.diff(around, append=around[0] + 2 * np.pi)
        angles.append(around[gaps.argmax()] + gaps.max() / 2)
        shape = centre + shape * 0.7 * np.exp(1j * (angles[-1] - np.angle(shape.mean())))
    else:
        mirrored = np.vdot(shape[pins].conj(), wanted[pins] - centre)
        if abs(mirrored) > abs(fit):
            shape, fit = shape.conj(), mirrored
        shape = centre + shape * fit / np.vdot(shape[pins], shape[pins])
    if pins.sum() > 1:
        shape[~pins] += _interpolated(piece.edges, pins, (wanted - shape)[pins])
    return np.where(pins, wanted, shape)


def _interpolated(edges: Ints, pins: Bools, values: Complexes) -> Complexes:
    """Values for the other nodes, each the mean of its neighbours'."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import laplacian
    from scipy.sparse.linalg import spsolve

    graph = csr_array((np.ones(len(edges), complex), tuple(edges.T)), (len(pins),) * 2)
    rows = laplacian(graph + graph.T).tocsr()[~pins]
    return np.atleast_1d(spsolve(rows[:, ~pins], -(rows[:, pins] @ values)))


def _parted(points: Complexes) -> Complexes:
    """With the nodes that share a spot, or nearly, as in one substation, moved a little apart."""
    spots = np.unique(points.round(2), return_inverse=True)[1]
    order = np.argsort(spots, kind="stable")
    rank = np.empty(len(points))
    rank[order] = np.arange(len(points)) - np.searchsorted(spots[order], spots[order])
    points = points + 0.2 * np.sqrt(rank) * np.exp(1j * GOLDEN_ANGLE * rank)
    close = nearest_gaps(points) < _CLOSE
    return eased(points, np.zeros((0, 2), np.int64), close, _CLOSE) if close.any() else points


def _packed(shapes: Sequence[Complexes]) -> list[Complexes]:
    """The islands side by side in rows, the tallest first."""
    shapes = [_from_origin(shape) for shape in shapes]
    boxes = [complex(shape.real.max(), shape.imag.max()) for shape in shapes]
    gap = max(1.5, 0.03 * max(map(abs, boxes)))
    area = sum((box.real + gap) * (box.imag + gap) for box in boxes)
    width = max((area * _ASPECT) ** 0.5, *(box.real for box in boxes))
    x = top = bottom = 0.0
    for place in sorted(range(len(shapes)), key=lambda place: -boxes[place].imag):
        if x + boxes[place].real > width:
            x, top = 0, bottom - gap
        shapes[place] += complex(x, top - boxes[place].imag)
        x, bottom = x + boxes[place].real + gap, min(bottom, top - boxes[place].imag)
    return shapes


def _from_origin(points: Complexes) -> Complexes:
    return points - complex(points.real.min(), points.imag.min())
