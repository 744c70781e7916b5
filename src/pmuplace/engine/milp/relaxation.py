"""The linear relaxation of a covering model, tightened by cuts.

Floating point only proposes prices for the rows. Any prices give a true bound, which is worked out
in integers, so neither a solver's tolerances nor an unfinished solve can lose an optimum.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pmuplace.base.arrays import Floats, Ints
from pmuplace.base.budget import Budget
from pmuplace.base.jit import Runner
from pmuplace.covering.model import FREE, CoveringModel
from pmuplace.engine.milp.cuts import Inequalities, zero_half_cuts
from pmuplace.engine.milp.highs import Highs

_IDLE_ROUNDS = 3  # in which a cut does not bind, after which it is dropped
_SLACK = 1e-3  # from which a row does not bind
_LEAST_PRICE = 1e-6  # under which a price is noise
_STEPS = 100  # of the first-order method in one solve; more cuts pay better than more steps
_STEPS_PER_CHECK = 10  # between looks at the clock
_PRICE_STEP = 0.7  # against the step in x, in average costs
_PASSES = 10  # first-order solves that take a cold start near the optimum
_LARGE = 6000  # columns, from which the first-order method leads to better cuts, and sooner
_SIMPLEX_SECONDS = 8e-6  # per entry of the rows; in that time a first-order solve is done
_SIMPLEX_GRACE = 0.2  # seconds that the simplex method gets on top, however small the model
_COST_BITS = 6  # the floating-point costs are scaled to this size, which suits HiGHS's tolerances


class Bound(NamedTuple):
    """A cover weighs `least`, plus the reduced cost of each column that it sets against its sign.

    Both are lower bounds, in units of 2**`exponent`.
    """

    least: int
    reduced_cost: Ints  # 0 for a fixed column
    exponent: int
    price: Ints  # of each row, from which the two follow

    @property
    def weight(self) -> int:
        """No cover is lighter."""
        return -int(_shifted(-self.least, self.exponent))

    def spare(self, cutoff: int) -> int:
        """How far a weight is over `least`, in its units."""
        return int(min(_shifted(cutoff, -self.exponent) - self.least, 2**62))

    def fix(self, value: Ints, cutoff: int) -> Ints:
        """`value`, and the columns that are the same in all covers of weight `cutoff` or less."""
        is_settled = np.abs(self.reduced_cost) > self.spare(cutoff)
        return np.where(is_settled, self.reduced_cost < 0, value)


def lagrangian_bound(
    rows: Inequalities, weight: Ints, value: Ints, price: Floats, exponent: int
) -> Bound:
    """The bound from a price on each row, in units of 2**`exponent`."""
    price = np.nan_to_num(price, posinf=0).clip(0, 2.0**100)
    total = price @ rows.demand + (price @ rows.matrix).sum()
    total += _shifted(int(np.abs(weight).max()) * len(weight), -exponent) + 1
    finer = 60 - math.frexp(total)[1]  # as fine a unit as keeps every sum within 64 bits
    whole = np.ldexp(price, finer).astype(np.int64)
    reduced = _shifted(weight, finer - exponent).astype(np.int64) - whole @ rows.matrix
    taken = np.where(value == FREE, reduced < 0, value == 1)
    least = int(whole @ rows.demand) + int(reduced[taken].sum())
    return Bound(least, np.where(value == FREE, reduced, 0), exponent - finer, whole)


def _shifted(number: Any, bits: int) -> Any:
    """Times 2**bits, rounded down."""
    return number << bits if bits >= 0 else number >> -bits


def first_bound(model: CoveringModel) -> int:
    """A cost that no cover is under, found in one pass.

    Each free column spreads its cost evenly over what it gives. Each unit of demand that is still
    unmet then costs at least the lowest such share in its row.
    """
    parts, held = 1 << 10, model.value == 1
    short = model.demand - model.supply(held)
    rest, paid = model.only_rows(short > 0), int(model.cost[held].sum())
    if not len(rest.demand):
        return paid
    gives = np.maximum(1, np.bincount(rest.column, rest.coefficient, rest.columns)).astype(int)
    share = (rest.cost if rest.cost.max() < 2**50 else rest.cost.astype(object)) * parts // gives
    share[rest.value != FREE] = share.max()
    lowest = np.minimum.reduceat(share[rest.column], rest.start[:-1])
    return paid - int(-(lowest.astype(object) * short[short > 0]).sum() // parts)


def rows_of(model: CoveringModel) -> Inequalities:
    from scipy.sparse import csr_array

    shape = (len(model.demand), model.columns)
    return Inequalities(
        csr_array((model.coefficient, model.column, model.start), shape), model.demand
    )


def cost_row(model: CoveringModel, cost: int) -> Inequalities:
    """The row that asks for this cost at least."""
    from scipy.sparse import csr_array

    return Inequalities(csr_array(model.cost[None, :].astype(np.int64)), np.array([cost]))


class Relaxation:
    """A model's rows and cuts, and the last solution, from which the next solve starts."""

    def __init__(
        self, model: CoveringModel, cuts: Inequalities | None = None, *, roughly: bool = False
    ) -> None:
        self._model, self._rows = model, rows_of(model)
        if cuts is not None:
            self._rows = self._rows.plus(cuts)
        self._exponent = int(np.abs(model.weight).max()).bit_length() - _COST_BITS
        self._cost = (model.weight / 2**self._exponent).astype(float)
        self.x, self._price = np.zeros(model.columns), np.zeros(len(self._rows.demand))
        self._idle = np.zeros(len(self._price), np.int64)  # per row
        self._is_lasting = np.arange(len(self._price)) < len(model.demand)
        self._random = np.random.default_rng(0)
        self._highs: Highs | None = None
        self.is_rough = roughly or (cuts is None and model.columns > _LARGE)
        """Whether it is solved by the first-order method."""

    @property
    def rows(self) -> Inequalities:
        """The model's, and then the cuts."""
        return self._rows

    @property
    def cuts(self) -> Inequalities:
        return self._rows.take(slice(len(self._model.demand), None))

    @property
    def binding(self) -> Ints:
        """For each column, the number of its rows that have a price."""
        matrix = self._rows.matrix
        priced = np.repeat(self._price > _LEAST_PRICE, np.diff(matrix.indptr))
        return np.bincount(matrix.indices[priced], minlength=len(self.x))

    def solve(self, value: Ints, budget: Budget, *, exactly: bool = False) -> Bound:
        """By the simplex method while that is quick, or if asked to solve `exactly`."""
        if exactly or not self.is_rough:
            seconds = _SIMPLEX_GRACE + _SIMPLEX_SECONDS * self._rows.matrix.nnz
            is_solved = self._simplex(value, budget, math.inf if exactly else seconds)
            self.is_rough = not (is_solved or budget.spent())
        if self.is_rough:
            self.release()
            self._first_order(value, budget)
        return lagrangian_bound(self._rows, self._model.weight, value, self._price, self._exponent)

    def central_bound(self, value: Ints, budget: Budget, passes: int = _PASSES) -> Bound:
        """A bound whose prices are sought for fixing as many columns as can be.

        The simplex method's are extreme, and leave most reduced costs at 0. From a cold start, the
        first-order method ends up amid the best prices, where few are.
        """
        x, price = self.x, self._price
        self.x, self._price = np.full(len(x), 0.5), np.zeros(len(price))
        for _ in range(passes):
            self._first_order(value, budget)
        central = np.where(self._price > _LEAST_PRICE, self._price, 0)
        self.x, self._price = x, price
        return lagrangian_bound(self._rows, self._model.weight, value, central, self._exponent)

    def add_cuts(self, run: Runner) -> None:
        """Cut off `x`, and drop the cuts that no longer bind."""
        cuts = zero_half_cuts(self._rows, self.x, run, self._random)
        slack = (self._rows.matrix @ self.x > self._rows.demand + _SLACK) & (self._price <= 0)
        self._idle = np.where(slack, self._idle + 1, 0)
        self._idle[self._is_lasting] = 0
        kept = self._idle < _IDLE_ROUNDS
        self._rows, self._price = self._rows.take(kept), self._price[kept]
        self._idle, self._is_lasting = self._idle[kept], self._is_lasting[kept]
        if self._highs:
            self._highs.delete_rows(np.flatnonzero(~kept))
        self.add_rows(cuts)

    def add_rows(self, rows: Inequalities, *, lasting: bool = False) -> None:
        """Add rows that hold for all covers of interest. Unless lasting, they go when long idle."""
        self._is_lasting = np.append(self._is_lasting, np.full(len(rows.demand), lasting))
        self._rows, fresh = self._rows.plus(rows), np.zeros_like(rows.demand)
        self._price, self._idle = np.append(self._price, fresh), np.append(self._idle, fresh)
        if self._highs:
            _add_rows(self._highs, rows)

    def release(self) -> None:
        """Free the solver's memory. The next solve starts cold."""
        self._highs = None

    def _simplex(self, value: Ints, budget: Budget, seconds: float) -> bool:
        if self._highs is None:
            # Devex pricing: the default's weights are worked out anew after each change of rows.
            options = {"presolve": "off", "simplex_dual_edge_weight_strategy": 1}
            if self._model.gain.any():  # they break ties, by less than a perturbation would move
                options["dual_simplex_cost_perturbation_multiplier"] = 0.0
            self._highs = Highs(value == 1, value != 0, **options)
            _add_rows(self._highs, self._rows)
        self._highs.set_bounds(value == 1, value != 0)
        if solution := self._highs.relax(self._cost, budget, seconds):
            self.x, self._price = solution.values.clip(0, 1), solution.prices
        return solution is not None

    def _first_order(self, value: Ints, budget: Budget) -> None:
        """Some steps of the primal-dual hybrid gradient, reflected and drawn back to an anchor.

        This is a Halpern iteration, anchored at the last solution. Its solutions are rough, but
        good enough to cut, and on a large mesh they come ten times sooner.
        """
        matrix, demand = self._rows.matrix.astype(float), self._rows.demand.astype(float)
        turned, balance = matrix.T.tocsr(), _PRICE_STEP * np.abs(self._cost).mean() + 1e-9
        x_step = 1 / np.maximum(1, turned.sum(axis=1)) / balance
        y_step = balance / np.maximum(1, matrix.sum(axis=1))
        lower, upper = (value == 1).astype(float), (value != 0).astype(float)
        x, y = x_anchor, y_anchor = self.x, self._price
        for step in range(_STEPS):
            if step % _STEPS_PER_CHECK == 0 and budget.spent():
                return
            self.x = np.minimum(np.maximum(x - x_step * (self._cost - turned @ y), lower), upper)
            reflected = 2 * self.x - x
            self._price = np.maximum(0, y + y_step * (demand - matrix @ reflected))
            pull = 1 / (step + 2)
            x = (1 - pull) * reflected + pull * x_anchor
            y = (1 - pull) * (2 * self._price - y) + pull * y_anchor


def _add_rows(highs: Highs, rows: Inequalities) -> None:
    highs.add_rows(rows.matrix.indptr, rows.matrix.indices, rows.matrix.data, rows.demand, np.inf)
