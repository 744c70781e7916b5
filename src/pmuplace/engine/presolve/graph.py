"""A model as a graph of rows and columns, from which reduction removes nodes."""

from typing import NamedTuple

from pmuplace.base.arrays import Flat, Wide
from pmuplace.base.jit import kernel
from pmuplace.covering.model import FREE


class Graph(NamedTuple):
    """The incidence graph of a model: columns and rows are nodes, coefficients are edges."""

    start: Flat
    node: Flat
    coefficient: Flat
    demand: Flat  # 0 for a column
    weight: Wide  # 0 for a row


class Reduction(NamedTuple):
    """How far reduction has come. Columns are the first nodes.

    A node is live while its degree is not negative.
    """

    value: Flat
    degree: Flat
    queue: Flat  # a ring of the nodes whose surroundings changed since they were last tried
    queued: Flat
    ends: Flat  # of the ring: head, tail
    partner: Flat  # per column: 1 + a column with which it is known to be alone in a row
    held: Flat  # per column: it may yet be fixed either way, so no swap may take or drop it


@kernel
def lay_out(rows: Graph, g: Graph, s: Reduction) -> None:
    """Write the unmet rows and the free columns as one graph, each list in rising order."""
    columns, entries = len(s.value), len(rows.node)
    for j in range(columns):
        # At no cost, the gain alone is worth it.
        if s.value[j] == FREE and rows.weight[j] < 0 and not s.held[j]:
            s.value[j] = 1
    end = entries
    for i in range(len(rows.demand)):
        demand = rows.demand[i]
        for e in range(rows.start[i], rows.start[i + 1]):
            if s.value[rows.node[e]] == 1:
                demand -= rows.coefficient[e]
        g.start[columns + i], g.demand[columns + i] = end, demand
        if demand <= 0:
            s.degree[columns + i] = -1
            continue
        for e in range(rows.start[i], rows.start[i + 1]):
            if s.value[rows.node[e]] == FREE:
                g.node[end], g.coefficient[end] = rows.node[e], rows.coefficient[e]
                s.degree[rows.node[e]] += 1
                end += 1
        s.degree[columns + i] = end - g.start[columns + i]
    g.start[len(s.degree)] = end
    end = 2 * entries - end  # so that the columns' lists end where the rows' begin
    for j in range(columns):
        g.start[j], g.weight[j] = end, rows.weight[j]
        s.queue[j] = end  # where the column's next row goes
        end += s.degree[j]
        if s.value[j] != FREE:
            s.degree[j] = -1
    for i in range(columns, len(s.degree)):
        for e in range(g.start[i], g.start[i + 1]):
            j = g.node[e]
            g.node[s.queue[j]], g.coefficient[s.queue[j]] = i, g.coefficient[e]
            s.queue[j] += 1


@kernel
def push(s: Reduction, v: int) -> None:
    if s.degree[v] >= 0 and not s.queued[v]:
        s.queued[v] = 1
        s.queue[s.ends[1]] = v
        s.ends[1] = s.ends[1] + 1 if s.ends[1] + 1 < len(s.queue) else 0


@kernel
def pop(s: Reduction) -> int:
    v = s.queue[s.ends[0]]
    s.ends[0] = s.ends[0] + 1 if s.ends[0] + 1 < len(s.queue) else 0
    s.queued[v] = 0
    return v


@kernel
def remove(g: Graph, s: Reduction, v: int) -> None:
    s.degree[v] = -1
    for e in range(g.start[v], g.start[v + 1]):
        if s.degree[g.node[e]] >= 0:
            s.degree[g.node[e]] -= 1
            push(s, g.node[e])


@kernel
def coefficient_of(g: Graph, v: int, other: int) -> int:
    """The coefficient on the edge between two nodes, or 0. A search, so that hubs are cheap."""
    low, high = g.start[v], g.start[v + 1]
    while low < high:
        middle = (low + high) >> 1
        if g.node[middle] == other:
            return g.coefficient[middle]
        if g.node[middle] < other:
            low = middle + 1
        else:
            high = middle
    return 0


@kernel
def rarest_neighbour(g: Graph, s: Reduction, v: int) -> int:
    """The live neighbour of least degree."""
    rarest = -1
    for e in range(g.start[v], g.start[v + 1]):
        u = g.node[e]
        if s.degree[u] >= 0 and (rarest < 0 or s.degree[u] < s.degree[rarest]):
            rarest = u
    return rarest


@kernel
def split(g: Graph, s: Reduction, rest: Graph, origin: Flat, bounds: Flat) -> int:
    """Copy the live nodes to `rest`, breadth first, so that each component is one range."""
    place = s.queued  # all 0 by now; becomes 1 + the node's number in `rest`
    done = placed = edges = components = 0
    for seed in range(len(s.value)):
        if s.degree[seed] < 0 or place[seed]:
            continue
        origin[placed] = seed
        placed += 1
        place[seed] = placed
        while done < placed:
            v = origin[done]
            rest.start[done], rest.demand[done], rest.weight[done] = edges, g.demand[v], g.weight[v]
            for e in range(g.start[v], g.start[v + 1]):
                u = g.node[e]
                if s.degree[u] < 0:
                    continue
                if not place[u]:
                    origin[placed] = u
                    placed += 1
                    place[u] = placed
                rest.node[edges] = place[u] - 1
                rest.coefficient[edges] = min(g.coefficient[e], g.demand[v] + g.demand[u])
                edges += 1
            done += 1
        components += 1
        bounds[components] = placed
    rest.start[placed] = edges
    return components
