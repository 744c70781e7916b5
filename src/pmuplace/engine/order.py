"""A min-fill elimination order for one component of an incidence graph."""

from typing import NamedTuple

from pmuplace.engine.jit import Flat, Runner, kernel
from pmuplace.engine.reduce import Graph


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
    coefficient: Flat  # per edge; 0 for a fill edge
    claimant: Flat  # per edge: the node in whose table it is counted, or -1
    first_edge: Flat  # a chained hash table of the edges
    next_edge: Flat
    degree: Flat
    fill: Flat  # per node: the pairs of its neighbours that are not adjacent
    heap: Flat
    heap_place: Flat
    sizes: Flat  # edges, hash mask, heap


def order_room(run: Runner, nodes: int, edges: int) -> Order:
    """Arrays to order components of up to `edges` edges, fill included."""
    return Order(
        sequence=run.zeros(nodes),
        rank=run.zeros(nodes),
        first_arc=run.zeros(nodes),
        next_arc=run.zeros(2 * edges),
        target=run.zeros(2 * edges),
        coefficient=run.zeros(edges),
        claimant=run.zeros(edges),
        first_edge=run.zeros(1 << edges.bit_length()),
        next_edge=run.zeros(edges),
        degree=run.zeros(nodes),
        fill=run.zeros(nodes, wide=True),
        heap=run.zeros(nodes),
        heap_place=run.zeros(nodes),
        sizes=run.zeros(3, wide=True),
    )


@kernel
def order_nodes(g: Graph, o: Order, low: int, high: int, widest: int, sweep: bool) -> int:
    """Order the nodes `low` to `high` by least fill, and return where the narrow ones end.

    From there on a scope would pass `widest`, or room runs out: those nodes come in any order.
    A `sweep` goes breadth first instead, so that no two large tables ever meet.
    """
    _load(g, o, low, high)
    if sweep:
        _sweep(g, o, low, high)
    for place in range(low, high):
        v = o.sequence[place] if sweep else o.heap[0]
        degree = o.degree[v]
        if degree > widest or o.sizes[0] + o.fill[v] > len(o.coefficient):
            for late in range(place, high):
                o.sequence[late], o.rank[o.heap[late - place]] = o.heap[late - place], late
            return place
        _take_from_heap(o, v)
        o.sequence[place] = v
        _unlink_eliminated(o, v)
        _join_neighbours(o, v)
        o.rank[v] = place
        arc = o.first_arc[v]
        while arc >= 0:
            u = o.target[arc]
            o.fill[u] -= o.degree[u] - degree  # the neighbours of u that v was not adjacent to
            o.degree[u] -= 1
            _sift(o, u)
            arc = o.next_arc[arc]
    return high


@kernel
def find_edge(o: Order, u: int, v: int) -> int:
    """The edge between two nodes, or -1."""
    edge = o.first_edge[_bucket(o, u, v)]
    while edge >= 0 and (o.target[2 * edge] != min(u, v) or o.target[2 * edge + 1] != max(u, v)):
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
def _bucket(o: Order, u: int, v: int) -> int:
    return (u + v + (((u ^ v) * 40503) >> 3) + u * v) & o.sizes[1]


@kernel
def _load(g: Graph, o: Order, low: int, high: int) -> None:
    arcs, buckets = g.start[high] - g.start[low], 1
    while buckets < arcs and buckets < len(o.first_edge):
        buckets *= 2
    for bucket in range(buckets):
        o.first_edge[bucket] = -1
    o.sizes[0], o.sizes[1], o.sizes[2] = 0, buckets - 1, 0
    for v in range(low, high):
        o.first_arc[v], o.rank[v], o.degree[v] = -1, -1, 0
    for v in range(low, high):
        if g.demand[v] > 0:
            for e in range(g.start[v], g.start[v + 1]):
                _add_edge(o, v, g.node[e], g.coefficient[e])
    for v in range(low, high):
        o.fill[v] = o.degree[v] * (o.degree[v] - 1) // 2  # the graph starts bipartite
        o.heap[o.sizes[2]], o.heap_place[v] = v, o.sizes[2]
        o.sizes[2] += 1
        _sift(o, v)


@kernel
def _add_edge(o: Order, u: int, v: int, coefficient: int) -> None:
    u, v = min(u, v), max(u, v)
    edge, bucket = o.sizes[0], _bucket(o, u, v)
    o.sizes[0] += 1
    o.coefficient[edge], o.claimant[edge] = coefficient, -1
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
            _sift(o, u)
        arc = o.next_arc[arc]
    _add_edge(o, a, b, 0)
    o.fill[a] += o.degree[a] - 1 - common
    _sift(o, a)
    o.fill[b] += o.degree[b] - 1 - common
    _sift(o, b)


@kernel
def _take_from_heap(o: Order, v: int) -> None:
    o.sizes[2] -= 1
    last = o.heap[o.sizes[2]]
    o.heap[o.heap_place[v]], o.heap_place[last] = last, o.heap_place[v]
    o.heap_place[v] = -1
    _sift(o, last)


@kernel
def _sift(o: Order, v: int) -> None:
    """Move v to its place in the heap, which is ordered by fill."""
    place = o.heap_place[v]
    if place < 0:
        return
    while place > 0 and o.fill[v] < o.fill[o.heap[(place - 1) >> 1]]:
        o.heap[place] = o.heap[(place - 1) >> 1]
        o.heap_place[o.heap[place]] = place
        place = (place - 1) >> 1
    while 2 * place + 1 < o.sizes[2]:
        child = 2 * place + 1
        if child + 1 < o.sizes[2] and o.fill[o.heap[child + 1]] < o.fill[o.heap[child]]:
            child += 1
        if o.fill[o.heap[child]] >= o.fill[v]:
            break
        o.heap[place] = o.heap[child]
        o.heap_place[o.heap[place]] = place
        place = child
    o.heap[place], o.heap_place[v] = v, place
