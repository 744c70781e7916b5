"""Reductions that keep every optimum, and the split into components."""

from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Bools, Flat, Ints
from pmuplace.base.jit import Runner, array, entry_kernel
from pmuplace.covering.model import FREE, CoveringModel
from pmuplace.engine.presolve.graph import Graph, Reduction, lay_out, pop, push, split
from pmuplace.engine.presolve.rules import (
    drop_implied_rows,
    force_columns,
    include,
    is_indispensable,
    try_column,
)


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


def reduce_keeping_ties(model: CoveringModel, run: Runner, held: Bools | None = None) -> Remainder:
    """Fix the columns on which all optima must agree, and drop implied rows.

    The model must have a cover. What is fixed stays right whichever way the `held` columns are
    fixed later, if a cover is left. They stay free themselves, unless no cover can do without them.
    """
    nodes, edges = model.columns + len(model.demand), 2 * len(model.column)

    def graph() -> Graph:
        sizes = (nodes + 1, edges, edges, nodes)
        start, node, coefficient, demand = (run.zeros(size) for size in sizes)
        return Graph(start, node, coefficient, demand, run.zeros(nodes, wide=True))

    whole, rest = graph(), graph()
    state = Reduction(
        value=run.flat(model.value),
        degree=run.zeros(nodes),
        queue=run.zeros(nodes + 1),
        queued=run.zeros(nodes),
        ends=run.zeros(2),
        partner=run.zeros(model.columns),
        held=run.zeros(model.columns) if held is None else run.flat(held),
    )
    origin, bounds = run.zeros(nodes), run.zeros(nodes + 1)
    components = run(_reduce)(_flat_rows(model, run), whole, state, rest, origin, bounds)
    if components < 0:
        raise ValueError("the model has no cover")
    limits = array(bounds, components + 1)
    return Remainder(model, array(state.value), rest, array(origin, limits[-1]), limits)


def _flat_rows(model: CoveringModel, run: Runner) -> Graph:
    """The model's own arrays, for a kernel: only the rows are nodes, and weights are per column."""
    narrow = map(run.flat, (model.start, model.column, model.coefficient, model.demand))
    start, column, coefficient, demand = narrow
    return Graph(start, column, coefficient, demand, run.flat(model.weight, wide=True))


@entry_kernel
def _reduce(rows: Graph, g: Graph, s: Reduction, rest: Graph, origin: Flat, bounds: Flat) -> int:
    """Returns the number of components, or -1 if a row cannot be met."""
    columns = len(s.value)
    lay_out(rows, g, s)
    # Forcing is cheap and removes most of a grid, so it goes first. Then come the columns in one
    # or two rows, which are the likeliest to be dominated.
    for i in range(columns, len(s.degree)):
        if 0 <= s.degree[i] <= g.demand[i] and not force_columns(g, s, i):
            return -1
    for j in range(columns):
        if 0 <= s.degree[j] <= 2:
            try_column(g, s, j)
    for v in range(len(s.degree)):
        push(s, v)
    while s.ends[0] != s.ends[1]:
        v = pop(s)
        if s.degree[v] < 0:
            continue
        if v < columns:
            try_column(g, s, v)
            if s.degree[v] > 1 and not s.held[v] and is_indispensable(g, s, v):
                include(g, s, v)
        elif not force_columns(g, s, v):
            return -1
        elif s.degree[v] >= 0:
            drop_implied_rows(g, s, v)
    return split(g, s, rest, origin, bounds)
