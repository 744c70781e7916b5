"""A tidy drawing of a tree, in the manner of a feeder's one-line diagram.

The longest run goes straight on to the right, and laterals leave it upwards and downwards. As in
Reingold and Tilford's method, subtrees are pushed together until their contours are a row apart,
so no two lines cross and the work is linear.
"""

from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Complexes, Ints

UP, DOWN = 0, 1
# For each side, how far a subtree reaches to that side in each column, from right to left.
Contour = tuple[list[int], list[int]]


class _Step(NamedTuple):
    """From a node to a child, and whether the child's subtree is drawn upside down."""

    right: int = 1
    up: int = 0
    mirror: int = 1


def tidy_tree(size: int, edges: Ints, root: int) -> Complexes:
    """Points on the unit grid, with `root` at the origin."""
    around: list[list[int]] = [[] for _ in range(size)]
    for a, b in edges.tolist():
        around[a].append(b)
        around[b].append(a)
    order, children = _rooted(around, root)
    depth = [0] * size
    for node in reversed(order):
        children[node].sort(key=lambda child: -depth[child])
        depth[node] = 1 + depth[children[node][0]] if children[node] else 0
    heads = {child for below in children for child in below[1:]}
    steps, contours = [_Step()] * size, dict[int, Contour]()
    for node in reversed(order):
        contours[node] = _arrange(children[node], node in heads, contours, steps)
    points, mirror = [0j] * size, [1] * size
    for node in order:
        for child in children[node]:
            step = steps[child]
            points[child] = points[node] + complex(step.right, step.up * mirror[node])
            mirror[child] = mirror[node] * step.mirror
    return np.array(points)


def _rooted(around: list[list[int]], root: int) -> tuple[list[int], list[list[int]]]:
    """The nodes breadth first, and the children of each."""
    order, parent, children = [root], {root: root}, [list[int]() for _ in around]
    for node in order:
        children[node] = [other for other in around[node] if other != parent[node]]
        parent.update(dict.fromkeys(children[node], node))
        order += children[node]
    return order, children


def _arrange(
    children: list[int], is_head: bool, contours: dict[int, Contour], steps: list[_Step]
) -> Contour:
    """Set the steps to a node's children, deepest first, and give the contour of its subtree.

    The head of a lateral is entered from straight below, so nothing may leave it that way.
    """
    if not children:
        return [0], [0]
    contour, laterals = contours.pop(children[0]), children[1:]
    upright = [UP] if is_head else [UP, DOWN]
    # Laterals for which no side is free fan out from the next column, inside the upright ones.
    for child in laterals[len(upright) :]:
        side = min(UP, DOWN, key=lambda side: _clearance(contour[side], contours[child]))
        steps[child] = _attach(contour, contours.pop(child), side, 1)
    for reach in contour:
        reach.append(0)
    for child in laterals[: len(upright)]:
        side = min(upright, key=lambda side: _clearance(contour[side], contours[child]))
        upright.remove(side)
        steps[child] = _attach(contour, contours.pop(child), side, 0)
    return contour


def _clearance(reach: list[int], lateral: Contour) -> int:
    """The least offset that keeps `lateral` a row beyond `reach`. Both start in one column."""
    columns = zip(reversed(reach), reversed(lateral[DOWN]), strict=False)
    return 1 + max(out + back for out, back in columns)


def _attach(contour: Contour, lateral: Contour, side: int, right: int) -> _Step:
    reach, other = contour[side], contour[1 - side]
    offset, sign = _clearance(reach, lateral), 1 if side == UP else -1
    # Fans can make a lateral longer than the run that it leaves.
    if (extra := len(lateral[UP]) - len(reach)) > 0:
        reach[:0] = [0] * extra
        other[:0] = [back - offset for back in lateral[DOWN][:extra]]
    reach[-len(lateral[UP]) :] = [out + offset for out in lateral[UP]]
    return _Step(right, sign * offset, sign)
