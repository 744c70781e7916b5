"""Reductions that keep every optimum, and the split into components."""

from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Flat, Ints, Wide
from pmuplace.base.jit import Runner, array, entry_kernel, kernel
from pmuplace.covering.model import FREE, CoveringModel


class Graph(NamedTuple):
    """The incidence graph of a model: columns and rows are nodes, coefficients are edges."""

    start: Flat
    node: Flat
    coefficient: Flat
    demand: Flat  # 0 for a column
    weight: Wide  # 0 for a row


class _State(NamedTuple):
    """Columns are the first nodes. A node is live while its degree is not negative."""

    value: Flat
    degree: Flat
    queue: Flat  # a ring of the nodes whose surroundings changed since they were last tried
    queued: Flat
    ends: Flat  # of the ring: head, tail


class Remainder(NamedTuple):
    """What reduction leaves. Component c is the nodes `bounds[c]` to `bounds[c + 1]`."""

    model: CoveringModel
    value: Ints  # per column of `model`
    graph: Graph
    origin: Ints  # per node: its column in `model`, or a higher number for a row
    bounds: Ints

    def columns(self, component: int) -> Ints:
        origin = self.origin[self.bounds[component] : self.bounds[component + 1]]
        return np.sort(origin[origin < self.model.columns])

    def part(self, component: int) -> CoveringModel:
        """One component as a model of its own, over `columns(component)`."""
        low, high = self.bounds[component : component + 2].tolist()
        columns, graph = self.columns(component), self.graph
        start, demand = array(graph.start[low : high + 1]), array(graph.demand[low:high])
        edges = slice(start[0], start[-1])
        rows = np.flatnonzero(demand)
        in_row = np.repeat(demand > 0, np.diff(start))
        return CoveringModel(
            start=np.concatenate([[0], np.cumsum(np.diff(start)[rows])]),
            column=np.searchsorted(columns, self.origin[array(graph.node[edges])[in_row]]),
            coefficient=array(graph.coefficient[edges])[in_row],
            demand=demand[rows],
            cost=self.model.cost[columns],
            gain=self.model.gain[columns],
            value=np.full(len(columns), FREE),
        )


def reduce_keeping_ties(model: CoveringModel, run: Runner) -> Remainder:
    """Fix the columns on which all optima must agree, and drop implied rows.

    The model must have a cover.
    """
    nodes, edges = model.columns + len(model.demand), 2 * len(model.column)

    def graph() -> Graph:
        sizes = (nodes + 1, edges, edges, nodes)
        start, node, coefficient, demand = (run.zeros(size) for size in sizes)
        return Graph(start, node, coefficient, demand, run.zeros(nodes, wide=True))

    whole, rest = graph(), graph()
    state = _State(
        run.flat(model.value),
        run.zeros(nodes),
        run.zeros(nodes + 1),
        run.zeros(nodes),
        run.zeros(2),
    )
    origin, bounds = run.zeros(nodes), run.zeros(nodes + 1)
    components = run(_reduce)(flat_rows(model, run), whole, state, rest, origin, bounds)
    if components < 0:
        raise ValueError("the model has no cover")
    limits = array(bounds, components + 1)
    return Remainder(model, array(state.value), rest, array(origin, limits[-1]), limits)


def flat_rows(model: CoveringModel, run: Runner) -> Graph:
    """The model's own arrays, for a kernel: only the rows are nodes, and weights are per column."""
    narrow = map(run.flat, (model.start, model.column, model.coefficient, model.demand))
    start, column, coefficient, demand = narrow
    return Graph(start, column, coefficient, demand, run.flat(model.weight, wide=True))


@entry_kernel
def _reduce(rows: Graph, g: Graph, s: _State, rest: Graph, origin: Flat, bounds: Flat) -> int:
    """Returns the number of components, or -1 if a row cannot be met."""
    columns = len(s.value)
    _lay_out(rows, g, s)
    # Forcing is cheap and removes most of a grid, so it goes first, and leaves after it.
    for i in range(columns, len(s.degree)):
        if 0 <= s.degree[i] <= g.demand[i] and not _force_columns(g, s, i):
            return -1
    for j in range(columns):
        if 0 <= s.degree[j] <= 2:
            _try_column(g, s, j)
    for v in range(len(s.degree)):
        _push(s, v)
    while s.ends[0] != s.ends[1]:
        v = s.queue[s.ends[0]]
        s.ends[0] = s.ends[0] + 1 if s.ends[0] + 1 < len(s.queue) else 0
        s.queued[v] = 0
        if s.degree[v] < 0:
            continue
        if v < columns:
            _try_column(g, s, v)
        elif not _force_columns(g, s, v):
            return -1
        elif s.degree[v] >= 0:
            _drop_implied_rows(g, s, v)
    return _split(g, s, rest, origin, bounds)


@kernel
def _lay_out(rows: Graph, g: Graph, s: _State) -> None:
    """Write the unmet rows and the free columns as one graph, each list in rising order."""
    columns, entries = len(s.value), len(rows.node)
    for j in range(columns):
        if s.value[j] == FREE and rows.weight[j] < 0:  # at no cost, the gain alone is worth it
            s.value[j] = 1
    end = entries
    for i in range(len(rows.demand)):
        demand = rows.demand[i]
        for e in range(rows.start[i], rows.start[i + 1]):
            demand -= rows.coefficient[e] * (s.value[rows.node[e]] == 1)
        g.start[columns + i], g.demand[columns + i] = end, demand
        for e in range(rows.start[i], rows.start[i + 1] if demand > 0 else 0):
            if s.value[rows.node[e]] == FREE:
                g.node[end], g.coefficient[end] = rows.node[e], rows.coefficient[e]
                s.degree[rows.node[e]] += 1
                end += 1
        s.degree[columns + i] = end - g.start[columns + i] if demand > 0 else -1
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
def _push(s: _State, v: int) -> None:
    if s.degree[v] >= 0 and not s.queued[v]:
        s.queued[v] = 1
        s.queue[s.ends[1]] = v
        s.ends[1] = s.ends[1] + 1 if s.ends[1] + 1 < len(s.queue) else 0


@kernel
def _remove(g: Graph, s: _State, v: int) -> None:
    s.degree[v] = -1
    for e in range(g.start[v], g.start[v + 1]):
        if s.degree[g.node[e]] >= 0:
            s.degree[g.node[e]] -= 1
            _push(s, g.node[e])


@kernel
def _try_column(g: Graph, s: _State, j: int) -> None:
    if _is_dominated(g, s, j):
        s.value[j] = 0
        _remove(g, s, j)
        for e in range(g.start[j], g.start[j + 1]):
            if 0 <= s.degree[g.node[e]] <= g.demand[g.node[e]]:
                _force_columns(g, s, g.node[e])


@kernel
def _include(g: Graph, s: _State, j: int) -> None:
    s.value[j] = 1
    _remove(g, s, j)
    for e in range(g.start[j], g.start[j + 1]):
        i = g.node[e]
        if s.degree[i] >= 0:
            g.demand[i] -= g.coefficient[e]
            if g.demand[i] <= 0:
                _remove(g, s, i)
            else:  # a lower demand takes fewer columns to dominate one
                for f in range(g.start[i], g.start[i + 1]):
                    _push(s, g.node[f])


@kernel
def _coefficient(g: Graph, v: int, other: int) -> int:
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
def _rarest(g: Graph, s: _State, v: int) -> int:
    """The live neighbour of least degree."""
    rarest = -1
    for e in range(g.start[v], g.start[v + 1]):
        u = g.node[e]
        if s.degree[u] >= 0 and (rarest < 0 or s.degree[u] < s.degree[rarest]):
            rarest = u
    return rarest


@kernel
def _force_columns(g: Graph, s: _State, i: int) -> bool:
    """Include each column without which row i falls short. False if it does so anyway."""
    demand = g.demand[i]
    spare = -demand
    for e in range(g.start[i], g.start[i + 1]):
        if s.degree[g.node[e]] >= 0:
            spare += min(g.coefficient[e], demand)
    for e in range(g.start[i], g.start[i + 1]):
        if s.degree[g.node[e]] >= 0 and min(g.coefficient[e], demand) > spare:
            _include(g, s, g.node[e])
    return spare >= 0


@kernel
def _is_dominated(g: Graph, s: _State, j: int) -> bool:
    """Whether as many strictly lighter columns as its rows demand each do all that j does.

    A cover with j then lacks one of them and gains by the swap, or has them all and no use for j.
    A lighter-or-equal test would keep one optimum and lose its ties.
    """
    if s.degree[j] == 0:
        return True
    wanted = 0
    for e in range(g.start[j], g.start[j + 1]):
        if s.degree[g.node[e]] >= 0:
            wanted = max(wanted, g.demand[g.node[e]])
    i = _rarest(g, s, j)
    # Past this many rivals the test would be quadratic in the degree of a hub.
    for e in range(g.start[i], min(g.start[i + 1], g.start[i] + 512)):
        k = g.node[e]
        if s.degree[k] >= s.degree[j] and g.weight[k] < g.weight[j] and _stands_in(g, s, k, j):
            wanted -= 1
            if wanted == 0:
                return True
    return False


@kernel
def _stands_in(g: Graph, s: _State, k: int, j: int) -> bool:
    for e in range(g.start[j], g.start[j + 1]):
        i = g.node[e]
        if s.degree[i] >= 0 and _coefficient(g, k, i) < min(g.coefficient[e], g.demand[i]):
            return False
    return True


@kernel
def _drop_implied_rows(g: Graph, s: _State, i: int) -> None:
    j = _rarest(g, s, i)
    for e in range(g.start[j], min(g.start[j + 1], g.start[j] + 512)):
        other = g.node[e]
        if other != i and s.degree[other] >= 0 and _implies(g, s, i, other):
            _remove(g, s, other)


@kernel
def _implies(g: Graph, s: _State, i: int, other: int) -> bool:
    """Whether `other` gets enough even if row i is met by the columns that help it least."""
    spare = g.demand[i] - g.demand[other]
    if spare < 0 or s.degree[other] + spare < s.degree[i]:
        return False
    for e in range(g.start[i], g.start[i + 1]):
        j = g.node[e]
        if s.degree[j] >= 0:
            spare -= max(0, min(g.coefficient[e], g.demand[i]) - _coefficient(g, other, j))
            if spare < 0:
                return False
    return True


@kernel
def _split(g: Graph, s: _State, rest: Graph, origin: Flat, bounds: Flat) -> int:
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
