"""Zero-half cuts: rows that every cover meets, but a fractional solution does not.

Add up some rows, make each odd coefficient even by a bound 0 <= x <= 1, halve, and round the demand
up. If that demand was odd, the solution falls short by a half, less half of a penalty: the rows'
slack, and each odd column's distance from its nearer bound. Sums with a small penalty are found by
Gaussian elimination modulo 2.
"""

from typing import Any, NamedTuple

import numpy as np

from pmuplace.base.arrays import Flat, Floats, Ints
from pmuplace.base.jit import Runner, array, entry_kernel, kernel

_ONE = 1 << 16  # a penalty of 1
_USELESS = _ONE * 9 // 10  # a penalty that leaves too shallow a cut
_ITEMS = 96  # in one sum
_LINKS_PER_ENTRY = 16  # room in the lists of sums, which grow as rows are added up
_NEGLIGIBLE = 1e-4  # a distance from 0 or 1
_MOST_SLACK = 0.6  # of a row that may go into a sum
_LEAST_DEPTH = 0.002  # the distance from the solution to a cut that is worth a row
_LARGEST_COEFFICIENT = 40  # greater ones come of cuts upon cuts, and slow the simplex method
# A column's turn comes when its sums, over its penalty, are under a limit that rises by a quarter.
_FIRST_LIMIT, _LAST_LIMIT, _LEAST_PENALTY = 3, 2000, _ONE // 20
_SLACK_IN_ITEMS = 30  # in choosing a pivot, a slack of 1 is as bad as so many more items
_ROW_IN_ITEMS = 8  # in judging a cut, having one more row at all is as bad as so many more items


class Inequalities(NamedTuple):
    """`matrix` x >= `demand`, in integers of 0 or more."""

    matrix: Any  # a SciPy CSR array
    demand: Ints

    def take(self, rows: Any) -> "Inequalities":
        return Inequalities(self.matrix[rows], self.demand[rows])

    def plus(self, other: "Inequalities") -> "Inequalities":
        from scipy.sparse import vstack

        matrix = vstack([self.matrix, other.matrix], "csr")
        return Inequalities(matrix, np.concatenate([self.demand, other.demand]))


class _Sums(NamedTuple):
    """Sums of rows modulo 2. Sum s has the items `item[s * _ITEMS:][:size[s]]`, in rising order.

    Item 0 says that the demand is odd. Then come the odd columns, and then the rows added up.
    """

    item: Flat
    size: Flat  # 0 once the sum is out of use
    slack: Flat
    best_item: Flat  # the form in which each sum has made its best cut so far
    best_size: Flat
    best_merit: Flat
    penalty: Flat  # per item
    holders: Flat  # per column's item: the sums that have it
    first_link: Flat  # those sums, and some that had it once, as a linked list
    next_link: Flat  # place 0 holds the number of links in use
    linked_sum: Flat


def zero_half_cuts(
    rows: Inequalities, x: Floats, run: Runner, random: np.random.Generator
) -> Inequalities:
    """Some deep cuts, spread over the fractional columns of `x`."""
    from scipy.sparse import csr_array

    up, distance = (x > 0.5).astype(np.int64), np.minimum(x, 1 - x)
    fractional = distance > _NEGLIGIBLE
    slack = np.maximum(0, rows.matrix @ x - rows.demand)
    near = np.flatnonzero((slack < _MOST_SLACK) & (rows.matrix @ fractional > 0))
    rows, columns = rows.take(near), np.flatnonzero(fractional)
    odd = rows.matrix[:, columns]
    odd.data &= 1
    odd.eliminate_zeros()
    odd.sort_indices()
    penalty = np.concatenate([[0], distance[columns], slack[near]]) * _ONE
    first_row = 1 + len(columns)  # among the items
    sums = _no_sums(len(near), first_row, _LINKS_PER_ENTRY * odd.nnz + 1, penalty, run)
    parity = (rows.demand - rows.matrix @ up) & 1
    given = (odd.indptr, odd.indices + 1, parity, 1 + random.permutation(len(columns)))
    run(_eliminate_modulo_2)(sums, *map(run.flat, given))
    found = np.flatnonzero(lengths := array(sums.best_size))
    items = np.asarray(sums.best_item).reshape(-1, _ITEMS)[found] - first_row
    cut, place = np.nonzero((items >= 0) & (np.arange(_ITEMS) < lengths[found, None]))
    added = csr_array((np.ones_like(cut), (cut, items[cut, place])), (len(found), len(near)))
    return _deepest(
        _halved(Inequalities(added @ rows.matrix, added @ rows.demand), up), x, fractional
    )


def _no_sums(rows: int, columns: int, links: int, penalty: Floats, run: Runner) -> _Sums:
    return _Sums(
        item=run.zeros(rows * _ITEMS),
        size=run.zeros(rows),
        slack=run.zeros(rows),
        best_item=run.zeros(rows * _ITEMS),
        best_size=run.zeros(rows),
        best_merit=run.zeros(rows),
        penalty=run.flat(penalty.astype(int)),
        holders=run.zeros(columns),
        first_link=run.zeros(columns),
        next_link=run.zeros(links),
        linked_sum=run.zeros(links),
    )


def _halved(sums: Inequalities, up: Ints) -> Inequalities:
    """Valid whatever the sums are. Odd coefficients are rounded down where `up`, else up."""
    matrix, lowered = sums.matrix.copy(), sums.matrix.copy()
    lowered.data = matrix.data & up[matrix.indices]
    demand = (sums.demand - lowered.sum(axis=1) + 1) // 2
    most = np.repeat(np.maximum(demand, 0), np.diff(matrix.indptr))
    matrix.data = np.minimum((matrix.data - lowered.data + 1) // 2, most)
    matrix.eliminate_zeros()
    return Inequalities(matrix, demand)


def _deepest(cuts: Inequalities, x: Floats, fractional: Any) -> Inequalities:
    """The cuts that are the deepest at one of their fractional columns."""
    size = len(cuts.demand)
    cut = np.repeat(np.arange(size), np.diff(cuts.matrix.indptr))
    column, coefficient = cuts.matrix.indices, cuts.matrix.data
    norm = np.sqrt(np.bincount(cut, coefficient**2, size) + 1e-9)
    depth = (cuts.demand - cuts.matrix @ x) / norm
    depth[cut[coefficient > _LARGEST_COEFFICIENT]] = 0
    rank = np.argsort(np.argsort(depth))
    cut, column = cut[fractional[column]], column[fractional[column]]
    top = np.zeros(len(x), np.int64)
    np.maximum.at(top, column, rank[cut])
    wins = np.bincount(cut, top[column] == rank[cut], size)
    return cuts.take((depth > _LEAST_DEPTH) & (wins > 0))


@entry_kernel
def _eliminate_modulo_2(s: _Sums, start: Flat, odd: Flat, parity: Flat, order: Flat) -> None:
    """Columns that are in few sums and have a high penalty go first, which keeps sums short."""
    for row in range(len(s.size)):
        size = parity[row]
        if size + start[row + 1] - start[row] < _ITEMS:
            for e in range(start[row], start[row + 1]):
                s.item[row * _ITEMS + size] = odd[e]
                _link(s, odd[e], row)
                size += 1
            s.item[row * _ITEMS + size], s.size[row] = len(s.holders) + row, size + 1
            _judge(s, row)
    limit = _FIRST_LIMIT
    while limit < _LAST_LIMIT:
        for column in order:
            if 0 < s.holders[column] * _ONE <= limit * (s.penalty[column] + _LEAST_PENALTY):
                _eliminate_column(s, column)
        limit += 1 + limit // 4


@kernel
def _eliminate_column(s: _Sums, column: int) -> None:
    """Add the tightest and shortest sum that has the column to all the others that have it."""
    pivot, least, link = -1, 0, s.first_link[column]
    while link:
        other, link = s.linked_sum[link], s.next_link[link]
        cost = _SLACK_IN_ITEMS * s.slack[other] + s.size[other] * _ONE
        if (pivot < 0 or cost < least) and _has(s, other, column):
            pivot, least = other, cost
    link = s.first_link[column]
    while link:
        other, link = s.linked_sum[link], s.next_link[link]
        if other != pivot and _has(s, other, column):
            _add(s, pivot, other)
    if pivot >= 0:
        _retire(s, pivot)
    s.holders[column] = 0


@kernel
def _add(s: _Sums, pivot: int, target: int) -> None:
    """Merge from the top down, in place, and then close the gaps of the items that cancel."""
    first, low = target * _ITEMS, pivot * _ITEMS
    end = first + s.size[target] + s.size[pivot]
    if end > first + _ITEMS:
        _retire(s, target)
        return
    item, first_row = s.item, len(s.holders)
    a, place = first + s.size[target] - 1, end
    for b in range(low + s.size[pivot] - 1, low - 1, -1):
        theirs = item[b]
        while a >= first and item[a] > theirs:
            place -= 1
            item[place] = item[a]
            a -= 1
        if a >= first and item[a] == theirs:
            a -= 1
            if 0 < theirs < first_row:
                s.holders[theirs] -= 1
        else:
            place -= 1
            item[place] = theirs
            if 0 < theirs < first_row:
                _link(s, theirs, target)
    s.size[target] = a + 1 - first + end - place
    for k in range(place, end):
        a += 1
        item[a] = item[k]
    _judge(s, target)


@kernel
def _judge(s: _Sums, row: int) -> None:
    """Keep a copy of a sum if it makes a better cut than before, and drop it if it is too slack."""
    first, size, first_row, penalties = row * _ITEMS, s.size[row], len(s.holders), s.penalty
    distance, slack = 0, 0
    for item in s.item[first : first + size]:
        if item < first_row:
            distance += penalties[item]
        else:
            slack += penalties[item]
    penalty = distance + slack
    s.slack[row], merit = slack, (_ONE - penalty) // (size + _ROW_IN_ITEMS)
    if size and s.item[first] == 0 and penalty < _USELESS and merit > s.best_merit[row]:
        s.best_merit[row], s.best_size[row] = merit, size
        for k in range(first, first + size):
            s.best_item[k] = s.item[k]
    if slack > _USELESS:
        _retire(s, row)


@kernel
def _has(s: _Sums, row: int, column: int) -> bool:
    for item in s.item[row * _ITEMS : row * _ITEMS + s.size[row]]:
        if item >= column:
            return item == column
    return False


@kernel
def _link(s: _Sums, column: int, row: int) -> None:
    s.holders[column] += 1
    link = s.next_link[0] + 1
    if link < len(s.next_link):  # a sum left off a list only makes for fewer cuts
        s.next_link[0], s.next_link[link], s.linked_sum[link] = link, s.first_link[column], row
        s.first_link[column] = link


@kernel
def _retire(s: _Sums, row: int) -> None:
    for item in s.item[row * _ITEMS : row * _ITEMS + s.size[row]]:
        if 0 < item < len(s.holders):
            s.holders[item] -= 1
    s.size[row] = 0
