"""A min-fill elimination order for one component of an incidence graph."""

from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Flat, Wide
from pmuplace.base.budget import Budget
from pmuplace.base.jit import Runner, array, entry_kernel, kernel, runner
from pmuplace.base.ragged import Ragged
from pmuplace.engine.presolve.graph import Graph

_SECONDS_PER_ENTRY = 3e-5  # that the interpreter takes
_MOST_FILL = 1023  # greater ones share a list: they take more neighbours than any scope has


class Order(NamedTuple):
    """The order, and the filled graph that it was found on.

    An edge is the two arcs 2e and 2e + 1. Once a node is eliminated, its list of arcs is frozen
    and holds exactly its later neighbours: its scope.
    """

    sequence: Flat  # the nodes, first eliminated first
    rank: Flat  # per node: its place in `sequence`, or -1 before it is eliminated
    first_arc: Flat  # per node
    next_arc: Flat
    target: Flat  # per arc
    coefficient: Flat  # per edge; 0 for a fill edge, and for one that a table has counted
    first_edge: Flat  # a chained hash table of the edges
    next_edge: Flat
    degree: Flat
    fill: Wide  # per node: the pairs of its neighbours that are not adjacent
    first_of_fill: Flat  # the nodes not yet eliminated, in doubly linked lists by their fill
    next_of_fill: Flat
    previous_of_fill: Flat  # per node; for the first of a list, -1 - the list's number
    sizes: Wide  # edges, hash mask, a fill that no node is under, a flag to stop


def order_room(run: Runner, nodes: int, edges: int) -> Order:
    """Arrays to order components of up to `edges` edges, fill included."""
    return Order(
        sequence=run.zeros(nodes),
        rank=run.zeros(nodes),
        first_arc=run.zeros(nodes),
        next_arc=run.room(2 * edges),
        target=run.room(2 * edges),
        coefficient=run.room(edges),
        first_edge=run.room(1 << edges.bit_length()),
        next_edge=run.room(edges),
        degree=run.zeros(nodes),
        fill=run.zeros(nodes, wide=True),
        first_of_fill=run.zeros(_MOST_FILL + 1),
        next_of_fill=run.zeros(nodes),
        previous_of_fill=run.zeros(nodes),
        sizes=run.zeros(4, wide=True),
    )


def min_fill_order(rows: Ragged, widest: int, budget: Budget) -> list[int] | None:
    """Some connected rows in the order of their elimination. None if a scope passes `widest`."""
    run, columns = runner(_SECONDS_PER_ENTRY * len(rows.item), budget), int(rows.item.max()) + 1
    nodes, is_row = columns + len(rows), np.arange(columns + len(rows)) >= columns
    graph = Graph(  # only the rows' lists are read
        start=run.flat(np.append(np.zeros(columns, np.int64), rows.start)),
        node=run.flat(rows.item),
        coefficient=run.flat(np.ones_like(rows.item)),
        demand=run.flat(is_row),
        weight=run.zeros(nodes, wide=True),
    )
    order = order_room(run, nodes, len(rows.item) + widest * nodes)
    if not run(_order_all)(graph, order, widest):
        return None
    return [node - columns for node in array(order.sequence).tolist() if node >= columns]


@entry_kernel
def _order_all(g: Graph, o: Order, widest: int) -> bool:
    return order_nodes(g, o, 0, len(g.demand), widest, False)


@kernel
def order_nodes(g: Graph, o: Order, low: int, high: int, widest: int, sweep: bool) -> bool:
    """Order the nodes `low` to `high` by least fill. False if a scope passes `widest`, or the room.

    A `sweep` goes breadth first instead, so that no two large tables ever meet.
    """
    _load(g, o, low, high)
    if sweep:
        _sweep(g, o, low, high)
    for place in range(low, high):
        v = o.sequence[place] if sweep else _least_fill(o)
        degree = o.degree[v]
        if degree > widest or o.sizes[0] + o.fill[v] > len(o.coefficient) or o.sizes[3]:
            return False
        o.sequence[place] = v
        _unlink_eliminated(o, v)
        _join_neighbours(o, v)
        _unlist(o, v)
        o.rank[v] = place
        arc = o.first_arc[v]
        while arc >= 0:
            u = o.target[arc]
            o.fill[u] -= o.degree[u] - degree  # the neighbours of u that v was not adjacent to
            o.degree[u] -= 1
            _relist(o, u)
            arc = o.next_arc[arc]
    return True


@kernel
def find_edge(o: Order, u: int, v: int) -> int:
    """The edge between two nodes, or -1."""
    low, high = (u, v) if u < v else (v, u)
    edge = o.first_edge[_bucket(o, low, high)]
    while edge >= 0 and (o.target[2 * edge] != low or o.target[2 * edge + 1] != high):
        edge = o.next_edge[edge]
    return edge


@kernel
def _sweep(g: Graph, o: Order, low: int, high: int) -> None:
    """The columns as they are numbered, and each row right after its last column."""
    place = low
    for j in range(low, high):
        if g.demand[j] > 0:
            continue
        o.sequence[place] = j
        place += 1
        for e in range(g.start[j], g.start[j + 1]):
            i, last = g.node[e], j
            for f in range(g.start[i], g.start[i + 1]):
                last = max(last, g.node[f])
            if last == j:
                o.sequence[place] = i
                place += 1


@kernel
def _bucket(o: Order, low: int, high: int) -> int:
    # Nodes are numbered breadth first, so this keeps nearby edges near in memory; a hub's spread.
    return (2 * low + 3 * high + ((high - low) * (high - low) >> 2)) & o.sizes[1]


@kernel
def _load(g: Graph, o: Order, low: int, high: int) -> None:
    arcs, buckets = g.start[high] - g.start[low], 1
    while buckets < arcs and buckets < len(o.first_edge):
        buckets *= 2
    for bucket in range(buckets):
        o.first_edge[bucket] = -1
    o.sizes[0], o.sizes[1], o.sizes[2] = 0, buckets - 1, 0
    for fill in range(min(_MOST_FILL, (high - low) ** 2 // 2) + 1):
        o.first_of_fill[fill] = -1
    for v in range(low, high):
        o.first_arc[v], o.rank[v], o.degree[v] = -1, -1, 0
    for v in range(low, high):
        if g.demand[v] > 0:
            for e in range(g.start[v], g.start[v + 1]):
                _add_edge(o, v, g.node[e], g.coefficient[e])
    for v in range(low, high):
        o.fill[v] = o.degree[v] * (o.degree[v] - 1) // 2  # the graph starts bipartite
        _list(o, v)


@kernel
def _add_edge(o: Order, u: int, v: int, coefficient: int) -> None:
    u, v = (u, v) if u < v else (v, u)
    edge, bucket = o.sizes[0], _bucket(o, u, v)
    o.sizes[0] += 1
    o.coefficient[edge] = coefficient
    o.next_edge[edge], o.first_edge[bucket] = o.first_edge[bucket], edge
    o.target[2 * edge], o.next_arc[2 * edge], o.first_arc[v] = u, o.first_arc[v], 2 * edge
    o.target[2 * edge + 1], o.next_arc[2 * edge + 1] = v, o.first_arc[u]
    o.first_arc[u] = 2 * edge + 1
    o.degree[u] += 1
    o.degree[v] += 1


@kernel
def _unlink_eliminated(o: Order, v: int) -> None:
    previous, arc = -1, o.first_arc[v]
    while arc >= 0:
        if o.rank[o.target[arc]] < 0:
            previous = arc
        elif previous < 0:
            o.first_arc[v] = o.next_arc[arc]
        else:
            o.next_arc[previous] = o.next_arc[arc]
        arc = o.next_arc[arc]


@kernel
def _join_neighbours(o: Order, v: int) -> None:
    arc = o.first_arc[v]
    while arc >= 0 and o.fill[v] > 0:
        other = o.next_arc[arc]
        while other >= 0:
            a, b = o.target[arc], o.target[other]
            if find_edge(o, a, b) < 0:
                _add_fill(o, a, b)
            other = o.next_arc[other]
        arc = o.next_arc[arc]


@kernel
def _add_fill(o: Order, a: int, b: int) -> None:
    """Join a and b, and keep every fill count exact."""
    if o.degree[a] > o.degree[b]:
        a, b = b, a  # walk the shorter list: b may be a hub
    _unlink_eliminated(o, a)
    common, arc = 0, o.first_arc[a]
    while arc >= 0:
        u = o.target[arc]
        if find_edge(o, u, b) >= 0:
            common += 1
            o.fill[u] -= 1
            _relist(o, u)
        arc = o.next_arc[arc]
    _add_edge(o, a, b, 0)
    o.fill[a] += o.degree[a] - 1 - common
    _relist(o, a)
    o.fill[b] += o.degree[b] - 1 - common
    _relist(o, b)


@kernel
def _least_fill(o: Order) -> int:
    while o.first_of_fill[o.sizes[2]] < 0:
        o.sizes[2] += 1
    return o.first_of_fill[o.sizes[2]]


@kernel
def _list(o: Order, v: int) -> None:
    fill = min(o.fill[v], _MOST_FILL)
    following = o.first_of_fill[fill]
    o.first_of_fill[fill], o.next_of_fill[v], o.previous_of_fill[v] = v, following, -1 - fill
    if following >= 0:
        o.previous_of_fill[following] = v
    o.sizes[2] = min(o.sizes[2], fill)


@kernel
def _unlist(o: Order, v: int) -> None:
    previous, following = o.previous_of_fill[v], o.next_of_fill[v]
    if previous < 0:
        o.first_of_fill[-1 - previous] = following
    else:
        o.next_of_fill[previous] = following
    if following >= 0:
        o.previous_of_fill[following] = previous


@kernel
def _relist(o: Order, v: int) -> None:
    _unlist(o, v)
    _list(o, v)
