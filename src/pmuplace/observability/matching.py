"""Kernels that find what equations leave unresolved, from their pattern alone.

Solved together, equations resolve no more unknowns than can be matched to them. Solved one by one,
they resolve those that come to stand alone in one. So what is left here is surely a fort, and only
flow meters, which can depend on one another, may leave more.
"""

from typing import NamedTuple

from pmuplace.base.arrays import Flat, Wide
from pmuplace.base.jit import Runner, kernel

# Places in Work.counters: the circuit that is out, the latest stamp, and by how many equations the
# last fort fell short.
OUTAGE, STAMP, SHORTFALL = range(3)
INTACT = -2  # in place of a circuit that is out; no link needs it
UNMATCHED, _BARRED = -1, -2  # in place of an equation's partner


class Links(NamedTuple):
    """List i is `item[start[i]:start[i + 1]]`, less the items that need a circuit that is out."""

    start: Flat
    item: Flat
    needs: Flat  # per item: the one circuit whose outage takes it away, or -1


class Pattern(NamedTuple):
    """Which voltages each equation holds, numbered as in `Equations`."""

    holding: Links  # per node
    members: Links  # per equation
    sequential: bool


class Work(NamedTuple):
    """Scratch arrays. A mark counts only while it equals the stamp of the pass that made it."""

    partner: Flat  # per equation: the node that it resolves
    unknowns: Flat  # per equation: how many it holds
    barred: Flat  # per equation: it holds a node that is unresolved before any event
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
        barred=run.zeros(equations),
        left=run.zeros(nodes, wide=True),
        visited=run.zeros(nodes, wide=True),
        came_from=run.zeros(nodes),
        came_by=run.zeros(nodes),
        queue=run.zeros(nodes + equations),
        counters=run.flat([INTACT, 0, 0], wide=True),
    )


@kernel
def new_stamp(w: Work) -> int:
    w.counters[STAMP] += 1
    return w.counters[STAMP]


@kernel
def keep_unresolved(p: Pattern, w: Work, nodes: Flat, size: int, barring: bool) -> int:
    """Of the first `size` nodes, keep the largest fort, in the same order. Returns its size.

    With `barring`, the barred equations are not used.
    """
    holding, outage = p.holding, w.counters[OUTAGE]
    for k in range(size):
        for e in range(holding.start[nodes[k]], holding.start[nodes[k] + 1]):
            equation = holding.item[e]
            w.partner[equation] = _BARRED if barring and w.barred[equation] else UNMATCHED
            w.unknowns[equation] = 0
    for k in range(size):
        for e in range(holding.start[nodes[k]], holding.start[nodes[k] + 1]):
            if holding.needs[e] != outage:
                w.unknowns[holding.item[e]] += 1
    stamp, kept = new_stamp(w), 0
    w.counters[SHORTFALL] = 0
    if p.sequential:
        _one_by_one(p, w, nodes, size, stamp)
    else:
        _mark_floating(p, w, nodes, size, stamp)
        for k in range(size):
            if w.left[nodes[k]] != stamp and not _augment(p, w, nodes[k], stamp):
                w.counters[SHORTFALL] += 1
    for k in range(size):
        if w.left[nodes[k]] == stamp:
            nodes[kept] = nodes[k]
            kept += 1
    return kept


@kernel
def _augment(p: Pattern, w: Work, seed: int, stamp: int) -> bool:
    """Match one more node. If it cannot be, all that the search reached is marked as left.

    No augmenting path leads through nodes so marked, which keeps a run of failures linear.
    """
    holding, outage = p.holding, w.counters[OUTAGE]
    search, done, size = new_stamp(w), 0, 1
    w.queue[0], w.visited[seed] = seed, search
    while done < size:
        node = w.queue[done]
        done += 1
        for e in range(holding.start[node], holding.start[node + 1]):
            equation = holding.item[e]
            other = w.partner[equation]
            if holding.needs[e] == outage or other == _BARRED:
                continue
            if other == UNMATCHED:
                w.partner[equation] = node
                while node != seed:
                    w.partner[w.came_by[node]] = w.came_from[node]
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
def _mark_floating(p: Pattern, w: Work, nodes: Flat, size: int, stamp: int) -> None:
    """An island of nothing but unknown zero-injection nodes is a fort: its balances sum to 0."""
    members, outage, first = p.members, w.counters[OUTAGE], new_stamp(w)
    for k in range(size):
        if w.visited[nodes[k]] >= first or not _is_wholly_unknown(p, w, nodes[k]):
            continue
        search, done, found, afloat = new_stamp(w), 0, 1, True
        w.queue[0], w.visited[nodes[k]] = nodes[k], search
        while afloat and done < found:
            node = w.queue[done]
            done += 1
            afloat = _is_wholly_unknown(p, w, node)
            for e in range(members.start[node], members.start[node + 1]):
                other = members.item[e]
                if afloat and members.needs[e] != outage and w.visited[other] != search:
                    afloat = w.visited[other] < first  # or else an earlier search ran aground
                    w.queue[found], w.visited[other] = other, search
                    found += 1
        if afloat:
            w.counters[SHORTFALL] += 1
            for place in range(found):
                w.left[w.queue[place]] = stamp


@kernel
def _is_wholly_unknown(p: Pattern, w: Work, node: int) -> bool:
    """Whether an unknown node has a balance, all of whose members are unknown."""
    members = 0
    for e in range(p.members.start[node], p.members.start[node + 1]):
        if p.members.needs[e] != w.counters[OUTAGE]:
            members += 1
    return members > 0 and members == w.unknowns[node]


@kernel
def _one_by_one(p: Pattern, w: Work, nodes: Flat, size: int, stamp: int) -> None:
    for k in range(size):
        w.left[nodes[k]] = stamp
    for k in range(size):
        for e in range(p.holding.start[nodes[k]], p.holding.start[nodes[k] + 1]):
            w.queue[0], waiting = p.holding.item[e], 1
            while waiting:
                waiting -= 1
                equation = w.queue[waiting]
                if w.unknowns[equation] == 1 and w.partner[equation] == UNMATCHED:
                    waiting = _solve_for_last(p, w, equation, stamp, waiting)


@kernel
def _solve_for_last(p: Pattern, w: Work, equation: int, stamp: int, waiting: int) -> int:
    """Resolve an equation's one unknown, and queue the equations that this leaves with one."""
    outage, e = w.counters[OUTAGE], p.members.start[equation]
    while p.members.needs[e] == outage or w.left[p.members.item[e]] != stamp:
        e += 1
    node = p.members.item[e]
    w.partner[equation], w.left[node] = node, 0
    for e in range(p.holding.start[node], p.holding.start[node + 1]):
        if p.holding.needs[e] != outage:
            w.unknowns[p.holding.item[e]] -= 1
            if w.unknowns[p.holding.item[e]] == 1:
                w.queue[waiting] = p.holding.item[e]
                waiting += 1
    return waiting
