"""The integer program of a wide model, with its narrow fringe eliminated beforehand.

Each table that the fringe leaves becomes a choice of one entry. That is the convex hull of the
fringe, so the relaxation is far tighter than the covering rows', and few rows are left.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from pmuplace.arrays import Bools, Floats, Ints
from pmuplace.engine.buckets import NO_CHOICE
from pmuplace.engine.budget import Budget
from pmuplace.engine.eliminate import Effort, Workspace, eliminate_fringe
from pmuplace.engine.jit import Runner, array
from pmuplace.engine.model import CoveringModel
from pmuplace.engine.order import find_edge
from pmuplace.engine.reduce import Graph
from pmuplace.engine.tables import Tables

_WIDEST = 24


class Program(NamedTuple):
    """Minimise `offset` + `cost` z over binary z with `lower` <= `rows` z <= `upper`."""

    cost: Ints
    offset: int
    rows: Any  # a SciPy CSR array
    lower: Floats
    upper: Floats
    start: Bools  # a solution
    cover: Callable[[Bools], Bools]  # the model's cover that a solution stands for


def core_program(
    model: CoveringModel, objective: Ints, start: Bools, fringe: int, budget: Budget
) -> Program:
    """The program for `objective`, with tables of up to `fringe` entries; none if that is 0."""
    from scipy.sparse import csr_array

    run, columns = Runner(compiled=True), model.columns
    space = None
    if fringe:
        effort = Effort(work=10**9, widest=_WIDEST, fringe=fringe)
        space = eliminate_fringe(_graph(model, objective), start, run, effort, budget)
    if space is None:
        shape = (len(model.demand), columns)
        rows = csr_array((model.coefficient.astype(float), model.column, model.start), shape)
        upper = np.full(len(model.demand), np.inf)
        return Program(objective, 0, rows, model.demand.astype(float), upper, start, np.copy)
    gone = array(space.buckets.high) > 0
    kept_columns, kept_rows = np.flatnonzero(~gone[:columns]), np.flatnonzero(~gone[columns:])
    place = np.concatenate([np.cumsum(~gone[:columns]), np.cumsum(~gone[columns:])]) - 1
    direct = ~gone[model.column] & ~gone[columns + model.row]
    for e in np.flatnonzero(direct & (model.demand[model.row] > 1)).tolist():
        claimant = space.order.claimant[
            find_edge(space.order, int(model.column[e]), columns + int(model.row[e]))
        ]
        direct[e] = claimant < 0 or not gone[claimant]
    terms = [
        (place[columns + model.row[direct]], place[model.column[direct]], model.coefficient[direct])
    ]
    equals: list[int] = []  # the right-hand sides of the rows after the model's own
    cost, chosen, entries = [objective[kept_columns]], [start[kept_columns]], []
    size, offset = len(kept_columns), 0

    def add(row: int, variables: Ints, values: Ints | int) -> None:
        terms.append((np.full(len(variables), row), variables, values * np.ones_like(variables)))

    def equation(total: int) -> int:
        equals.append(total)
        return len(kept_rows) + len(equals) - 1

    for v, scope in _outermost_tables(space, gone):
        span = slice(space.buckets.low[v], space.buckets.high[v])
        key, weight = array(space.tables.key[span]), array(space.tables.weight[span])
        variables = size + np.arange(len(key))
        size, offset = size + len(key), offset + int(weight.min())
        cost.append(weight - weight.min())
        chosen.append(key == space.buckets.guide_key[v])
        entries.append(np.arange(span.start, span.stop))
        add(equation(1), variables, 1)
        bits = {u: space.buckets.bits[u] for u in scope}
        for u in scope:
            gives = np.bitwise_count(key & bits[u]).astype(np.int64)
            if u < columns:
                add(row := equation(0), variables[gives > 0], 1)
                add(row, place[[u]], -1)
                continue
            if model.demand[u - columns] == 1:  # the row has these edges itself: count them once
                own = model.column[model.start[u - columns] : model.start[u - columns + 1]]
                gives[key & sum(bits.get(j, 0) for j in own.tolist()) > 0] = 0
            add(place[u], variables[gives > 0], gives[gives > 0])

    def cover(solution: Bools) -> Bools:
        picked = np.concatenate([[], *entries]).astype(np.int64)[solution[len(kept_columns) :]]
        cover = np.zeros(columns, bool)
        cover[kept_columns] = solution[: len(kept_columns)]
        cover[_columns_under(space.tables, picked.tolist())] = True
        return cover

    row, variable, value = map(np.concatenate, zip(*terms, strict=True))
    return Program(
        np.concatenate(cost),
        offset,
        csr_array((value.astype(float), (row, variable)), (len(kept_rows) + len(equals), size)),
        np.concatenate([model.demand[kept_rows], equals]).astype(float),
        np.concatenate([np.full(len(kept_rows), np.inf), equals]),
        np.concatenate(chosen),
        cover,
    )


def _graph(model: CoveringModel, objective: Ints) -> Graph:
    """The incidence graph of the model as it stands, columns first."""
    order = np.argsort(model.column, kind="stable")
    firsts = np.searchsorted(model.column[order], np.arange(model.columns))
    narrow = (
        [firsts, len(order) + model.start],
        [model.columns + model.row[order], model.column],
        [model.coefficient[order], model.coefficient],
        [np.zeros_like(firsts), model.demand],
    )
    arrays: list[Any] = [np.concatenate(halves).astype(np.int32) for halves in narrow]
    return Graph(*arrays, np.concatenate([objective, np.zeros_like(model.demand)]))  # type: ignore[call-arg,arg-type]


def _outermost_tables(space: Workspace, gone: Bools) -> Iterator[tuple[int, list[int]]]:
    """The eliminated nodes whose tables no other has taken in, each with its scope."""
    order, buckets = space.order, space.buckets
    outermost = gone & (array(buckets.scope_bits) == 0)
    for v in np.flatnonzero(~gone).tolist():
        child = buckets.first_child[v]
        while child >= 0:
            outermost[child], child = gone[child], buckets.next_sibling[child]
    for v in np.flatnonzero(outermost).tolist():
        scope, arc = [], order.first_arc[v]
        while arc >= 0:
            scope.append(int(order.target[arc]))
            arc = order.next_arc[arc]
        yield v, scope


def _columns_under(tables: Tables, entries: list[int]) -> list[int]:
    """The columns of one lightest way to each of these entries."""
    columns = []
    while entries:
        arc = int(tables.last_arc[entries.pop()])
        if arc >= 0:
            entries += tables.left[arc], tables.right[arc]
        elif arc < NO_CHOICE and (-2 - arc) & 1:
            columns.append((-2 - arc) >> 1)
    return columns
