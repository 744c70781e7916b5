"""The most that each budget is worth, by eliminating one site at a time (dynamic programming).

Where a bus needs several sites, the linear relaxation of a budget is weak and a solver branches for
long. But on a grid of a few hundred buses, few sites separate one part from the rest.

A table's first axis is the exact price paid for the sites that were eliminated in making it. Then
it has an axis of length 2 for each site of its scope. A cell holds the most that those are worth,
or a negative number if no set of them has that price.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from pmuplace.base.arrays import Bools, Floats, Ints
from pmuplace.base.budget import Budget
from pmuplace.base.ragged import Ragged
from pmuplace.covering.model import FREE
from pmuplace.observability.rows import Rows
from pmuplace.staging.schedule import Step, Term, min_fill_order, schedule

_WIDEST_TERM = 12  # sites
_PARTS = (1000, 300, 100)  # of the limit, to round prices down to where they are too fine
# The cells and the work of tables that can be gone through again and again, for their marginals.
_MOST_CELLS, _MOST_WORK = 2 * 10**7, 10**9
_MOST_WORK_ONCE = 2 * 10**10  # about ten seconds, which pays if it settles a whole curve
_ORDERS = 12  # that are compared before so much is spent
_BETTER_ORDER = 8  # by how many times the best of them may cut the work of the first
_SHARE = 0.75  # of the time that is left; tables that are not finished give nothing
_INTEGERS = (np.int16, np.int32, np.int64)
_BLOCK = 1 << 18  # cells that are joined at a time, so that they stay in the processor's cache


class Knapsack:
    """The best sets of some sites, for any limit on their price up to `limit`.

    Prices are rounded down to a multiple of `unit`, so a worth is a bound, and a set may cost more.
    """

    def __init__(self, steps: list[Step], price: Ints, limit: int, unit: int) -> None:
        self._steps, self._price, self.limit, self._unit = steps, price // unit, limit, unit
        self.is_large = not _is_small(steps)
        self._tables: dict[Step, Ints] = {}  # if it is large, without the joined ones

    @classmethod
    def solved(
        cls, terms: Sequence[Term], price: Ints, limit: int, budget: Budget, *, for_curve: bool
    ) -> "Knapsack | None":
        """None if the tables would be too large, or if time runs out."""
        if (order := min_fill_order(terms, 0, budget)) is None:
            return None
        for unit in dict.fromkeys([1, *(1 + limit // parts for parts in _PARTS)]):
            # Past half of a typical price, rounding would leave too little of the limit.
            if unit > 1 and 2 * unit > sorted(price[order].tolist())[len(order) // 2]:
                break
            if _is_small(steps := schedule(terms, order, price // unit, limit // unit)):
                return cls(steps, price, limit, unit)._filled(budget)
        hopeless = _BETTER_ORDER * _MOST_WORK_ONCE
        if not for_curve or _work(schedule(terms, order, price, limit)) > hopeless:
            return None
        orders = [order, *(min_fill_order(terms, seed, budget) for seed in range(1, _ORDERS))]
        steps = min(
            (schedule(terms, own, price, limit) for own in orders if own is not None), key=_work
        )
        if _work(steps) > _MOST_WORK_ONCE:
            return None
        return cls(steps, price, limit, 1)._filled(budget.portion(_SHARE))

    def best(self, limit: int) -> tuple[int, Bools]:
        """The greatest worth, and the cheapest set that has it."""
        cover, root = np.zeros(len(self._price), bool), self._steps[-1]
        if limit < 0:
            return -1, cover
        within = self._row(root, cover)[: limit // self._unit + 1]
        waiting = [(root, int(within.argmax()))]
        while waiting:
            step, paid = waiting.pop()
            if step.is_join:
                first, second = (self._row(part, cover) for part in step.parts)
                shares = np.arange(max(0, paid + 1 - len(second)), min(paid + 1, len(first)))
                share = int(shares[(first[shares] + second[paid - shares]).argmax()])
                waiting += zip(step.parts, (share, paid - share), strict=True)
            elif step.parts:
                (part,), worth = step.parts, self._row(step, cover)[paid]
                if paid >= part.length or self._row(part, cover)[paid] != worth:
                    cover[part.scope[0]], paid = True, paid - int(self._price[part.scope[0]])
                waiting.append((part, paid))
        return int(within.max()), cover

    def marginals(self, limit: int, budget: Budget) -> Floats:
        """For each site, a worth that no set exceeds without it, and one with it."""
        found, root = np.full((len(self._price), 2), np.inf), self._steps[-1]
        if self.is_large:
            return found
        # For each cell of a table, the most that all outside the table can add to it.
        outside = {root: _impossible((root.length,), self._tables[root].dtype)}
        outside[root][: limit // self._unit + 1] = 0
        for step in reversed(self._steps):
            if budget.spent():
                break
            if step.term is not None:
                continue
            rest = outside.pop(step)
            if not step.is_join:
                (part,) = step.parts
                shifts = 0, int(self._price[part.scope[0]])
                outside[part] = np.stack([_shifted(rest, -by, part.length) for by in shifts], 1)
                whole = (outside[part] + self._tables[part]).reshape(part.length, 2, -1)
                found[part.scope[0]] = whole.max(axis=(0, 2))
                continue
            for part, other in step.parts, step.parts[::-1]:
                if part.term is None:
                    wide = _correlated(rest, self._over(other, step.scope), part.length)
                    axes = tuple(at for at, j in enumerate(step.scope, 1) if j not in part.scope)
                    outside[part] = wide.max(axis=axes)
        return found

    def _filled(self, budget: Budget) -> "Knapsack | None":
        worths, tables = {}, self._tables
        for step in self._steps:
            if budget.spent():
                return None
            if step.term is not None:
                worths[step] = _tabulated(step.term, step.scope)
        # The narrowest integers are the quickest, and let the largest tables fit.
        most = sum(worth.max(initial=0) for worth in worths.values())
        dtype = next(np.dtype(kind) for kind in _INTEGERS if most < np.iinfo(kind).max // 2)
        if _peak_cells(self._steps) * dtype.itemsize > budget.memory:
            return None
        for step, worth in worths.items():
            tables[step] = np.maximum(worth, _impossible(worth.shape, dtype)).astype(dtype)
        for step in (step for step in self._steps if step.parts):
            if budget.spent():
                return None
            if step.is_join:
                tables[step] = self._joined(step)
            else:
                (part,) = step.parts
                without, with_it = tables[part][:, 0], tables[part][:, 1]
                tables[step] = _shifted(with_it, int(self._price[part.scope[0]]), step.length)
                into = tables[step][: len(without)]
                np.maximum(into, without, out=into)
            for part in step.parts:
                if self.is_large and part.is_join:
                    del tables[part]
        return self

    def _joined(self, step: Step) -> Ints:
        """A block at a time: that of one value of the first sites of the scope."""
        parts = [self._over(part, step.scope) for part in step.parts]
        shape = (step.length, *[2] * len(step.scope))
        table = np.empty(shape, parts[0].dtype)
        outer = min(len(step.scope), (step.cells // _BLOCK).bit_length())
        for bits in product((0, 1), repeat=outer):
            block: Any = (slice(None), *bits)
            first, second = (
                np.broadcast_to(part, (len(part), *shape[1:]))[block].reshape(len(part), -1)
                for part in parts
            )
            table[block] = _convolved(first, second, step.length).reshape(-1, *shape[1 + outer :])
        return table

    def _over(self, step: Step, scope: list[int]) -> Ints:
        """A table, to broadcast against one with a wider scope."""
        return self._tables[step].reshape(-1, *(2 if j in step.scope else 1 for j in scope))

    def _row(self, step: Step, cover: Bools) -> Ints:
        """A table's worth for each price, where its scope is as in `cover`."""
        if step in self._tables:
            return self._tables[step][:, *cover[step.scope].astype(int)]
        first, second = (self._row(part, cover) for part in step.parts)
        return _convolved(first, second, step.length)


def _work(steps: list[Step]) -> int:
    return sum(step.work for step in steps)


def _is_small(steps: list[Step]) -> bool:
    return sum(step.cells for step in steps) <= _MOST_CELLS and _work(steps) <= _MOST_WORK


def _peak_cells(steps: list[Step]) -> int:
    """Those that are kept, and those of the largest join and of the one before it."""
    kept = sum(step.cells for step in steps if not step.is_join)
    return kept + 2 * max(step.cells for step in steps)


def _tabulated(term: Term, scope: list[int]) -> Floats:
    shifts = np.array([len(scope) - 1 - scope.index(j) for j in term.sites], int)
    bits = (np.arange(2 ** len(scope))[:, None] >> shifts & 1).astype(bool)
    return term.worth(bits).reshape(1, *[2] * len(scope))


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


def _impossible(shape: tuple[int, ...], dtype: np.dtype[Any]) -> Ints:
    """Cells that stay negative whatever is added, and of which any two add up without overflow."""
    return np.full(shape, np.iinfo(dtype).min // 2, dtype)


def _shifted(table: Ints, by: int, length: int) -> Ints:
    """The cells moved up their axis of prices, which then has `length`."""
    moved = _impossible((length, *table.shape[1:]), table.dtype)
    source, into = table[max(0, -by) :], moved[max(0, by) :]
    size = min(len(source), len(into))
    into[:size] = source[:size]
    return moved


def _convolved(first: Ints, second: Ints, length: int) -> Ints:
    """For each k under `length`, the greatest `first[m] + second[k - m]`."""
    short, long = sorted((first, second), key=len)
    table = _impossible((length, *long.shape[1:]), long.dtype)
    for paid in range(len(short)):
        into = table[paid : paid + len(long)]
        np.maximum(into, long[: len(into)] + short[paid], out=into)
    return table


def _correlated(rest: Ints, other: Ints, length: int) -> Ints:
    """For each k under `length`, the greatest `rest[k + m] + other[m]`."""
    table = _impossible((length, *rest.shape[1:]), rest.dtype)
    for at in range(min(length, len(other))):
        if length < len(other):
            window = rest[at : at + len(other)]
            table[at] = np.maximum(table[at], (window + other[: len(window)]).max(axis=0))
        else:
            window = rest[at : at + length]
            into = table[: len(window)]
            np.maximum(into, window + other[at], out=into)
    return table
