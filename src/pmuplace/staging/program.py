"""A mixed-integer program, put together from sparse blocks and solved by HiGHS."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pmuplace.base.arrays import Bools, Floats, Ints
from pmuplace.base.budget import Budget, Progress
from pmuplace.covering.model import FREE
from pmuplace.engine.milp.highs import Highs, MipResult
from pmuplace.observability.rows import Rows
from pmuplace.study.measurement import Sparse

_MARGIN = 0.01  # far above the solver's tolerances
_HEAVY = 1000  # a coefficient at which its usual tolerances could add up to a whole unit


class Relaxed(NamedTuple):
    """An optimum of the linear relaxation, with room for the solver's tolerances."""

    bound: float  # no solution has a greater sum
    values: Floats
    losses: Floats  # what the bound loses if a variable goes to its other limit

    def forced(self, reached: int) -> Ints:
        """The value of each 0/1 variable wherever the sum is `reached` or more; else FREE."""
        is_forced = self.losses > self.bound - reached
        return np.where(is_forced, np.rint(self.values), FREE).astype(np.int64)


@dataclass(frozen=True)
class LinearProgram:
    """A program without its integers. Each solve starts from the last, and so is quick."""

    highs: Highs
    cost: Floats
    lower: Floats
    upper: Floats

    def solve(self, budget: Budget, fixed: tuple[Ints, Ints] | None = None) -> Relaxed | None:
        """None if time runs out. `fixed` is a block and its values, as for `Program.fix`."""
        lower, upper = self.lower.copy(), self.upper.copy()
        if fixed is not None:
            _fix(lower, upper, *fixed)
        self.highs.set_bounds(lower, upper)
        if (vertex := self.highs.relax(self.cost, budget)) is None:
            return None
        losses = np.where(lower == upper, np.inf, np.abs(vertex.reduced_costs))
        margin = _MARGIN * np.abs(self.cost).max(initial=1)
        return Relaxed(margin - vertex.objective, vertex.values, losses)


class Program:
    """Variables and rows. A block of variables is the array of their numbers."""

    def __init__(self) -> None:
        self._lower, self._upper, self._whole = np.zeros(0), np.zeros(0), np.zeros(0, np.uint8)
        self._start, self._heaviest = np.zeros(0), 0.0
        self._entries: list[tuple[Ints, Ints, Floats]] = []
        self._at_least, self._at_most = np.zeros(0), np.zeros(0)

    @property
    def size(self) -> int:
        return len(self._lower)

    def variables(
        self, size: int, lower: ArrayLike = 0, upper: ArrayLike = 1, *, start: Bools | None = None
    ) -> Ints:
        """A new block of variables. With their values in a known solution, they are whole ones."""
        whole = start is not None
        self._start = np.append(self._start, np.zeros(size) if start is None else start)
        self._lower = np.append(self._lower, np.broadcast_to(lower, size))
        self._upper = np.append(self._upper, np.broadcast_to(upper, size))
        self._whole = np.append(self._whole, np.full(size, whole, np.uint8))
        return np.arange(len(self._lower) - size, len(self._lower))

    def rows(
        self, *terms: tuple[Sparse, Ints], at_least: ArrayLike = -np.inf, at_most: ArrayLike = 0
    ) -> None:
        """Bound the sum of some matrices, each times a block of variables."""
        for matrix, block in terms:
            entries = sparse.coo_array(matrix)
            self._entries.append(
                (entries.row + len(self._at_most), block[entries.col], entries.data)
            )
        size = terms[0][0].shape[0]
        self._at_least = np.append(self._at_least, np.broadcast_to(at_least, size))
        self._at_most = np.append(self._at_most, np.broadcast_to(at_most, size))

    def total(
        self, block: Ints, factor: ArrayLike = 1, at_least: float = -np.inf, at_most: float = np.inf
    ) -> None:
        """Bound the sum of a block, each variable times its factor."""
        row = np.full((1, len(block)), factor, float)
        self._heaviest = max(self._heaviest, row.max(initial=0))
        self.rows((row, block), at_least=at_least, at_most=at_most)

    def requiring(self, rows: Rows, flags: Ints, sites: Ints) -> None:
        """Let the flag of a row's node be 1 only if the sites meet the row."""
        demand = sparse.diags_array(rows.demand.astype(float), shape=(len(rows.node),) * 2)
        self.rows((demand, flags[rows.node]), (-matrix_of(rows, len(sites)), sites))

    def within(self, smaller: Ints, larger: Ints) -> None:
        """Keep each variable of one block at or under its twin in another."""
        each = sparse.eye_array(len(smaller))
        self.rows((each, smaller), (-each, larger))

    def fix(self, block: Ints, values: Ints) -> None:
        """Hold the variables of a block at their values, except where that is FREE."""
        _fix(self._lower, self._upper, block, values)

    def maximise(self, block: Ints, factor: Ints, budget: Budget, at: Progress) -> MipResult:
        """The greatest sum of a block, each variable times its factor, and an upper bound."""
        given = np.flatnonzero(self._whole)
        known, cost = (given, self._start[given]), self._minus_sum(block, factor)

        def on_bound(_: float, gap: float) -> None:
            if math.isfinite(gap):
                budget.report(at._replace(gap=gap))

        values, bound = self._highs().minimise(
            cost, known, budget, whole=self._whole, on_bound=on_bound
        )
        return MipResult(values, -bound)

    def relaxation(self, block: Ints, factor: Ints, **options: object) -> LinearProgram:
        """The same without integers. `options` are HiGHS's."""
        cost = self._minus_sum(block, factor)
        return LinearProgram(self._highs(**options), cost, self._lower, self._upper)

    def _minus_sum(self, block: Ints, factor: Ints) -> Floats:
        """The objective whose least is at the greatest sum of a block."""
        cost = np.zeros(len(self._lower))
        cost[block] = -factor
        self._heaviest = max(self._heaviest, np.abs(factor).max(initial=0))
        return cost

    def _highs(self, **options: object) -> Highs:
        # With a row as dense as the count of PMUs, that centre takes longer than all the rest.
        options["mip_find_analytic_centre"] = False
        if self._heaviest > _HEAVY:
            options["mip_feasibility_tolerance"] = 1e-9
        highs = Highs(self._lower, self._upper, **options)
        row, column, value = map(np.concatenate, zip(*self._entries, strict=True))
        shape = (len(self._at_most), len(self._lower))
        matrix = sparse.csr_array((value.astype(float), (row, column)), shape=shape)
        highs.add_rows(matrix.indptr, matrix.indices, matrix.data, self._at_least, self._at_most)
        return highs


def _fix(lower: Floats, upper: Floats, block: Ints, values: Ints) -> None:
    known = values != FREE
    lower[block[known]] = upper[block[known]] = values[known]


def matrix_of(rows: Rows, sites: int) -> Sparse:
    """The coefficients of some rows, with a column for each site."""
    entries = rows.coefficient, rows.sites.item, rows.sites.start
    return sparse.csr_array(entries, shape=(len(rows.node), sites))


def marks(pairs: Iterable[tuple[int, int]] | Ints, rows: int, columns: int) -> Sparse:
    """The matrix with a 1 at each pair of row and column."""
    row, column = (
        np.array(pairs if isinstance(pairs, np.ndarray) else list(pairs), int).reshape(-1, 2).T
    )
    return sparse.csr_array((np.ones(len(row)), (row, column)), shape=(rows, columns))
