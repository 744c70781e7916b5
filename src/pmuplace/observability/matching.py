"""Kernels that find what equations leave unresolved, from their pattern alone.

Solved together, equations resolve no more unknowns than can be matched to them. Solved one by one,
they resolve those that come to stand alone in one. So what is left here is surely a fort.
"""

from typing import NamedTuple

from pmuplace.base.arrays import Flat, Wide
from pmuplace.base.jit import Runner, kernel

# Places in Work.counters. NEAR, FAR and METER describe an outage: the two nodes that it parts, or a
# star point and EVERY, and the flow meter's equation. SHORT is how many equations were lacking.
NEAR, FAR, METER, STAMP, SHORT = range(5)
EVERY, NONE = -1, -2


class Lists(NamedTuple):
    """List i is `item[start[i]:start[i + 1]]`."""

    start: Flat
    item: Flat


class Pattern(NamedTuple):
    """Which voltages each equation holds, numbered as in `Equations`."""

    holding: Lists  # per node
    members: Lists  # per equation
    sequential: bool


class Work(NamedTuple):
    """Scratch arrays. A mark counts only while it equals the stamp of the pass that made it."""

    partner: Flat  # per equation: the node matched to it, or -1
    unknowns: Flat  # per equation: how many it holds
    left: Wide  # per node: marks those that stay unresolved
    visited: Wide
    came_from: Flat  # per node: the one that would take its equation
    came_by: Flat  # that equation
    queue: Flat
    counters: Wide


def work_room(run: Runner, nodes: int, equations: int) -> Work:
    return Work(
        partner=run.zeros(equations),
        unknowns=run.zeros(equations),
        left=run.zeros(nodes, wide=True),
        visited=run.zeros(nodes, wide=True),
        came_from=run.zeros(nodes),
        came_by=run.zeros(nodes),
        queue=run.zeros(nodes + equations),
        counters=run.flat([NONE, NONE, NONE, 0, 0], wide=True),
    )


@kernel
def new_stamp(w: Work) -> int:
    w.counters[STAMP] += 1
    return w.counters[STAMP]


@kernel
def holds(w: Work, equation: int, node: int) -> bool:
    """Whether an equation still holds one of its nodes, after the outage in hand."""
    near, far = w.counters[NEAR], w.counters[FAR]
    if equation == near:
        return node != far and far != EVERY
    return equation != w.counters[METER] and (node != near or (equation != far and far != EVERY))


@kernel
def keep_unresolved(p: Pattern, w: Work, nodes: Flat, size: int) -> int:
    """Of the first `size` nodes, keep the largest fort, in the same order. Returns its size."""
    for k in range(size):
        for e in range(p.holding.start[nodes[k]], p.holding.start[nodes[k] + 1]):
            w.partner[p.holding.item[e]], w.unknowns[p.holding.item[e]] = -1, 0
    stamp, kept = new_stamp(w), 0
    w.counters[SHORT] = 0
    if p.sequential:
        _one_by_one(p, w, nodes, size, stamp)
    for k in range(0 if p.sequential else size):
        w.counters[SHORT] += not augment(p, w, w.partner, nodes[k], stamp)
    for k in range(size):
        if w.left[nodes[k]] == stamp:
            nodes[kept] = nodes[k]
            kept += 1
    return kept


@kernel
def augment(p: Pattern, w: Work, partner: Flat, seed: int, stamp: int) -> bool:
    """Match one more node. If it cannot be, all that the search reached is marked as left.

    No augmenting path leads through nodes so marked, which keeps a run of failures linear.
    """
    search, done, size = new_stamp(w), 0, 1
    w.queue[0], w.visited[seed] = seed, search
    while done < size:
        node = w.queue[done]
        done += 1
        for e in range(p.holding.start[node], p.holding.start[node + 1]):
            equation = p.holding.item[e]
            other = partner[equation]
            if not holds(w, equation, node):
                continue
            if other < 0:
                partner[equation] = node
                while node != seed:
                    partner[w.came_by[node]] = w.came_from[node]
                    node = w.came_from[node]
                return True
            if w.visited[other] != search and w.left[other] != stamp:
                w.visited[other], w.came_from[other], w.came_by[other] = search, node, equation
                w.queue[size] = other
                size += 1
    for k in range(size):
        w.left[w.queue[k]] = stamp
    return False


@kernel
def _one_by_one(p: Pattern, w: Work, nodes: Flat, size: int, stamp: int) -> None:
    """Here `partner` is the exclusive or of -1 and an equation's unknowns, so it names the last."""
    for k in range(size):
        w.left[nodes[k]] = stamp
        _count(p, w, nodes[k], 1, 0)
    for k in range(size):
        for e in range(p.holding.start[nodes[k]], p.holding.start[nodes[k] + 1]):
            w.queue[0], waiting = p.holding.item[e], 1
            while waiting:
                waiting -= 1
                if w.unknowns[w.queue[waiting]] == 1:
                    node = ~w.partner[w.queue[waiting]]
                    w.left[node] = 0
                    waiting = _count(p, w, node, -1, waiting)


@kernel
def _count(p: Pattern, w: Work, node: int, change: int, waiting: int) -> int:
    """Add an unknown to its equations or take it out. Those that it leaves with one are queued."""
    for e in range(p.holding.start[node], p.holding.start[node + 1]):
        equation = p.holding.item[e]
        if holds(w, equation, node):
            w.unknowns[equation] += change
            w.partner[equation] ^= node
            if change < 0 and w.unknowns[equation] == 1:
                w.queue[waiting] = equation
                waiting += 1
    return waiting
