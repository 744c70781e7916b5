"""The most that each budget is worth, by eliminating one site at a time (dynamic programming).

Where a bus needs several sites, the linear relaxation of a budget is weak and a solver branches for
long. But on a grid of a few hundred buses, few sites separate one part from the rest.

A table has an axis of length 2 for each site of its scope. Its last axis is the exact price paid
for the sites that were eliminated in making it, and a cell holds the most that those are worth.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Bools, Floats, Ints
from pmuplace.base.budget import Budget
from pmuplace.base.ragged import Ragged
from pmuplace.covering.model import FREE
from pmuplace.observability.rows import Rows

_WIDEST, _WIDEST_TERM = 18, 12  # sites in one table
_PARTS = (1000, 300, 100)  # of the limit, to round prices down to where they are too fine
_MOST_CELLS, _MOST_WORK = 2 * 10**7, 10**9


class Term(NamedTuple):
    """A part of the worth, which depends on a few sites."""

    sites: list[int]
    worth: Callable[[Bools], Floats]  # of each row of a matrix with a column for each of them


@dataclass(eq=False)
class _Table:
    """A term, or two tables joined, or one table without its first site."""

    scope: list[int]  # in the order of elimination
    length: int = 1
    term: Term | None = None
    parts: tuple["_Table", ...] = ()
    cells: Floats = field(init=False)

    def over(self, scope: list[int]) -> Floats:
        """The cells, to broadcast against a table with a wider scope."""
        return self.cells.reshape([*(1 + (j in self.scope) for j in scope), self.length])

    def at(self, cover: Bools) -> Floats:
        row: Floats = self.cells[tuple(cover[self.scope].astype(int))]
        return row


class Knapsack:
    """The best sets of some sites, for any limit on their price up to `limit`.

    Prices are rounded down to a multiple of `unit`, so a worth is a bound, and a set may cost more.
    """

    def __init__(self, tables: list[_Table], price: Ints, limit: int, unit: int) -> None:
        self._tables, self._price, self.limit, self._unit = tables, price // unit, limit, unit

    @classmethod
    def solved(
        cls, terms: Sequence[Term], price: Ints, limit: int, budget: Budget
    ) -> "Knapsack | None":
        """None if the tables would be too large, or if time runs out."""
        if (order := _min_fill_order([term.sites for term in terms], budget)) is None:
            return None
        for unit in dict.fromkeys([1, *(1 + limit // parts for parts in _PARTS)]):
            # Past half of a typical price, rounding would leave too little of the limit.
            if unit > 1 and 2 * unit > sorted(price[order].tolist())[len(order) // 2]:
                return None
            tables = _plan(terms, order, price // unit, limit // unit)
            cells = [2 ** len(table.scope) * table.length for table in tables]
            passes = (min((part.length for part in t.parts), default=1) for t in tables)
            if sum(cells) <= _MOST_CELLS and sum(map(int.__mul__, cells, passes)) <= _MOST_WORK:
                break
        else:
            return None
        knapsack = cls(tables, price, limit, unit)
        for table in tables:
            if budget.spent():
                return None
            table.cells = knapsack._filled(table)
        return knapsack

    def best(self, limit: int) -> tuple[int, Bools]:
        """The greatest worth, and the cheapest set that has it."""
        cover, root = np.zeros(len(self._price), bool), self._tables[-1]
        if limit < 0:
            return -1, cover
        within = root.cells[: limit // self._unit + 1]
        waiting = [(root, int(within.argmax()))]
        while waiting:
            table, paid = waiting.pop()
            if len(table.parts) == 1:
                (part,), worth = table.parts, table.at(cover)[paid]
                if paid >= part.length or part.at(cover)[paid] != worth:
                    cover[part.scope[0]], paid = True, paid - int(self._price[part.scope[0]])
                waiting.append((part, paid))
            elif table.parts:
                first, second = (part.at(cover) for part in table.parts)
                shares = np.arange(max(0, paid + 1 - len(second)), min(paid + 1, len(first)))
                share = int(shares[(first[shares] + second[paid - shares]).argmax()])
                waiting += zip(table.parts, (share, paid - share), strict=True)
        return int(within.max()), cover

    def marginals(self, limit: int, budget: Budget) -> Floats:
        """For each site, a worth that no set exceeds without it, and one with it."""
        found, root = np.full((len(self._price), 2), np.inf), self._tables[-1]
        # For each cell of a table, the most that all outside the table can add to it.
        outside = {root: np.where(np.arange(root.length) <= limit // self._unit, 0.0, -np.inf)}
        for table in reversed(self._tables):
            if budget.spent():
                break
            if table.term is not None:
                continue
            rest = outside.pop(table)
            if len(table.parts) == 1:
                (part,) = table.parts
                shifts = 0, int(self._price[part.scope[0]])
                outside[part] = np.stack([_shifted(rest, -by, part.length) for by in shifts])
                found[part.scope[0]] = (outside[part] + part.cells).reshape(2, -1).max(axis=1)
                continue
            for part, other in table.parts, table.parts[::-1]:
                if part.term is None:
                    wide = _correlated(rest, other.over(table.scope), part.length)
                    axes = tuple(at for at, j in enumerate(table.scope) if j not in part.scope)
                    outside[part] = wide.max(axis=axes)
        return found

    def _filled(self, table: _Table) -> Floats:
        if table.term is not None:
            size = len(table.scope)
            shifts = np.array([size - 1 - table.scope.index(j) for j in table.term.sites], int)
            bits = (np.arange(2**size)[:, None] >> shifts & 1).astype(bool)
            return table.term.worth(bits).reshape([2] * size + [1])
        if len(table.parts) == 1:
            (part,) = table.parts
            paying = 0, int(self._price[part.scope[0]])
            without, with_it = map(_shifted, part.cells, paying, [table.length] * 2)
            return np.maximum(without, with_it)
        short, long = (p.over(table.scope) for p in sorted(table.parts, key=lambda p: p.length))
        cells = np.full([2] * len(table.scope) + [table.length], -np.inf)
        for paid in range(short.shape[-1]):
            into = cells[..., paid : paid + long.shape[-1]]
            np.maximum(into, long[..., : into.shape[-1]] + short[..., paid, None], out=into)
        return cells


def row_terms(rows: Rows, weight: Ints, owned: Bools) -> Iterator[Term]:
    """What each node is worth if it meets its rows, in the sites that are not `owned` already.

    Its longest rows are left out where they would make the term too wide, which only relaxes it.
    """
    lacking = rows.demand - rows.sites.sums(rows.coefficient * owned[rows.sites.item])
    kept = ~owned[rows.sites.item]
    rows = Rows(rows.sites.only(kept), rows.coefficient[kept], lacking, rows.node)
    unmet = np.flatnonzero(lacking > 0)
    unmet = unmet[np.argsort(rows.sites.lengths[unmet], kind="stable")]
    rows_of, sites_of = Ragged.of_pairs(len(weight), rows.node[unmet], unmet), rows.sites.lists()
    for node in np.flatnonzero(weight).tolist():
        scope, taken = set[int](), []
        for row in rows_of[node].tolist():
            if len(wider := scope.union(sites_of[row])) <= _WIDEST_TERM:
                scope = wider
                taken.append(row)
        sites = sorted(scope)
        yield Term(sites, partial(_worth, rows, taken, sites, int(weight[node])))


def _worth(rows: Rows, taken: list[int], sites: list[int], weight: int, bought: Bools) -> Floats:
    own = rows.take(np.array(taken, np.int64))
    factors = np.zeros((len(sites), len(taken)))
    factors[np.searchsorted(sites, own.sites.item), own.sites.owner] = own.coefficient
    return np.where((bought @ factors >= own.demand).all(axis=1), float(weight), 0.0)


def forced(marginals: Floats, worth: int) -> Ints:
    """The value of each site in all sets that are worth so much; FREE where they may differ."""
    return np.where(marginals[:, 0] < worth, 1, np.where(marginals[:, 1] < worth, 0, FREE))


def _shifted(cells: Floats, by: int, length: int) -> Floats:
    """The cells moved up their last axis, which then has `length`."""
    moved = np.full([*cells.shape[:-1], length], -np.inf)
    source, into = cells[..., max(0, -by) :], moved[..., max(0, by) :]
    size = min(source.shape[-1], into.shape[-1])
    into[..., :size] = source[..., :size]
    return moved


def _correlated(rest: Floats, other: Floats, length: int) -> Floats:
    """For each k under `length`, the greatest `rest[k + m] + other[m]`."""
    cells = np.full([*rest.shape[:-1], length], -np.inf)
    for at in range(min(length, other.shape[-1])):
        if length < other.shape[-1]:
            window = rest[..., at : at + other.shape[-1]]
            cells[..., at] = (window + other[..., : window.shape[-1]]).max(axis=-1)
        else:
            window = rest[..., at : at + length]
            into = cells[..., : window.shape[-1]]
            np.maximum(into, window + other[..., at, None], out=into)
    return cells


def _plan(terms: Sequence[Term], order: list[int], price: Ints, limit: int) -> list[_Table]:
    """The tables to fill, each after its parts."""
    rank = {j: place for place, j in enumerate(order)}.__getitem__
    tables: list[_Table] = []
    buckets: dict[int, list[_Table]] = defaultdict(list)  # by first site; -1 for no site

    def file(table: _Table) -> None:
        tables.append(table)
        buckets[table.scope[0] if table.scope else -1].append(table)

    for term in Term([], lambda _: np.zeros(1)), *terms:
        file(_Table(sorted(term.sites, key=rank), term=term))
    for site in *order, -1:
        joined, *others = sorted(buckets[site], key=lambda t: (t.length, len(t.scope)))
        for other in others:
            scope = sorted({*joined.scope, *other.scope}, key=rank)
            length = min(limit + 1, joined.length + other.length - 1)
            tables.append(joined := _Table(scope, length, parts=(joined, other)))
        if site >= 0:
            length = min(limit + 1, joined.length + int(price[site]))
            file(_Table(joined.scope[1:], length, parts=(joined,)))
    return tables


def _min_fill_order(scopes: Iterable[list[int]], budget: Budget) -> list[int] | None:
    """The sites, each when its elimination links the fewest others. None if that gets too wide."""
    linked: dict[int, set[int]] = defaultdict(set)
    for scope in scopes:
        for j in scope:
            linked[j].update(other for other in scope if other != j)

    def fill(j: int) -> float:
        if len(linked[j]) >= _WIDEST:
            return math.inf
        return sum(b not in linked[a] for a, b in combinations(linked[j], 2))

    heap, order = sorted((fill(j), j) for j in linked), []
    while heap:
        claimed, j = heapq.heappop(heap)
        if j not in linked:
            continue
        if (now := fill(j)) > claimed:
            heapq.heappush(heap, (now, j))
            continue
        if now == math.inf or budget.spent():
            return None
        order.append(j)
        around = linked.pop(j)
        for other in around:
            linked[other] = (linked[other] | around) - {j, other}
        for other in around:
            heapq.heappush(heap, (fill(other), other))
    return order
