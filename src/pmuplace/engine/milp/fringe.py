"""The integer program of a wide model, with its narrow fringe eliminated beforehand.

Each table that the fringe leaves becomes a choice of one entry. That is the convex hull of the
fringe, so the relaxation is far tighter than the covering rows', and few rows are left.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from pmuplace.base.arrays import Bools, Floats, Ints
from pmuplace.base.budget import Budget
from pmuplace.covering.model import CoveringModel
from pmuplace.engine.elimination.buckets import NO_CHOICE
from pmuplace.engine.elimination.order import find_edge
from pmuplace.engine.elimination.passes import Effort, Workspace, eliminate_fringe
from pmuplace.engine.elimination.tables import Tables
from pmuplace.engine.jit import Runner, array
from pmuplace.engine.presolve.reductions import Graph

_WIDEST = 24
_Terms = tuple[Ints, Ints, Ints]  # rows, variables, coefficients


class Program(NamedTuple):
    """Minimise `offset` + `cost` z over binary z with `lower` <= `rows` z <= `upper`."""

    cost: Ints
    offset: int
    rows: Any  # a SciPy CSR array
    lower: Floats
    upper: Floats
    start: Bools  # a solution
    cover: Callable[[Bools], Bools]  # the model's cover that a solution stands for


def integer_program(
    model: CoveringModel, objective: Ints, start: Bools, fringe: int, budget: Budget
) -> Program:
    """The program for `objective`, with tables of up to `fringe` entries; none if that is 0."""
    effort, run = Effort(work=10**9, widest=_WIDEST, fringe=fringe), Runner(compiled=True)
    space = (
        eliminate_fringe(_graph(model, objective), start, run, effort, budget) if fringe else None
    )
    if space is None or not array(space.buckets.high).any():  # nothing was eliminated
        rows = _matrix(
            [(model.row, model.column, model.coefficient)], len(model.demand), model.columns
        )
        upper = np.full(len(model.demand), np.inf)
        return Program(objective, 0, rows, model.demand.astype(float), upper, start, np.copy)
    builder = _ProgramBuilder(model, space, objective, start)
    for v, scope in _outermost_tables(space, builder.gone):
        builder.add_table(v, scope)
    return builder.program()


class _ProgramBuilder:
    """Variables: the columns that are left, then the tables' entries.

    Rows: the model's that are left, then equations that tie each table to its columns.
    """

    def __init__(
        self, model: CoveringModel, space: Workspace, objective: Ints, start: Bools
    ) -> None:
        self._model, self._space = model, space
        self.gone = array(space.buckets.high) > 0
        kept = np.split(~self.gone, [model.columns])
        self._columns, self._rows = map(np.flatnonzero, kept)
        self._place = np.concatenate([np.cumsum(half) - 1 for half in kept])
        self._cost, self._start = [objective[self._columns]], [start[self._columns]]
        self._size, self._offset = len(self._columns), 0
        self._entries: list[Ints] = []
        self._totals: list[int] = []
        self._terms = [self._direct_terms()]

    def add_table(self, v: int, scope: list[int]) -> None:
        model, (_, buckets, tables) = self._model, self._space
        span = slice(buckets.low[v], buckets.high[v])
        key, weight = array(tables.key[span]), array(tables.weight[span])
        variables = self._size + np.arange(len(key))
        self._size += len(key)
        self._offset += int(weight.min())
        self._cost.append(weight - weight.min())
        self._start.append(key == buckets.guide_key[v])
        self._entries.append(np.arange(span.start, span.stop))
        self._add(self._equation(1), variables, 1)
        bits = {u: buckets.bits[u] for u in scope}
        for u in scope:
            gives, i = np.bitwise_count(key & bits[u]).astype(np.int64), u - model.columns
            if i < 0:
                row = self._equation(0)
                self._add(row, variables[gives > 0], 1)
                self._add(row, self._place[[u]], -1)
                continue
            if model.demand[i] == 1:  # the row has these edges itself: count them once
                own = model.column[model.start[i] : model.start[i + 1]].tolist()
                gives[key & sum(bits.get(j, 0) for j in own) > 0] = 0
            self._add(self._place[u], variables[gives > 0], gives[gives > 0])

    def program(self) -> Program:
        lower = np.concatenate([self._model.demand[self._rows], self._totals]).astype(float)
        upper = np.concatenate([np.full(len(self._rows), np.inf), self._totals])
        cost, start = np.concatenate(self._cost), np.concatenate(self._start)
        rows = _matrix(self._terms, len(lower), self._size)
        return Program(cost, self._offset, rows, lower, upper, start, self._cover)

    def _direct_terms(self) -> _Terms:
        """The edges between kept nodes, but for those that a table has counted already."""
        model, order = self._model, self._space.order
        row = model.columns + model.row
        direct = ~self.gone[model.column] & ~self.gone[row]
        for e in np.flatnonzero(direct & (model.demand[model.row] > 1)).tolist():
            claimant = order.claimant[find_edge(order, int(model.column[e]), int(row[e]))]
            direct[e] = claimant < 0 or not self.gone[claimant]
        return (
            self._place[row[direct]],
            self._place[model.column[direct]],
            model.coefficient[direct],
        )

    def _equation(self, total: int) -> int:
        self._totals.append(total)
        return len(self._rows) + len(self._totals) - 1

    def _add(self, row: int, variables: Ints, values: Ints | int) -> None:
        ones = np.ones_like(variables)
        self._terms.append((row * ones, variables, values * ones))

    def _cover(self, solution: Bools) -> Bools:
        direct, entries = np.split(solution, [len(self._columns)])
        cover = np.zeros(self._model.columns, bool)
        cover[self._columns] = direct
        picked = np.concatenate(self._entries)[entries].tolist()
        cover[_columns_under(self._space.tables, picked)] = True
        return cover


def _matrix(terms: list[_Terms], rows: int, variables: int) -> Any:
    from scipy.sparse import csr_array

    row, variable, value = map(np.concatenate, zip(*terms, strict=True))
    return csr_array((value.astype(float), (row, variable)), (rows, variables))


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
    arrays.append(np.concatenate([objective, np.zeros_like(model.demand)]))
    return Graph(*arrays)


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
