"""Ever higher cutoffs for an elimination, each with the prices that limit its waste.

Tables grow steeply with the gap between cutoff and bound, so a few tries that find nothing cost
less than one that allows too much.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pmuplace.base.budget import Budget
from pmuplace.covering.model import FREE, CoveringModel
from pmuplace.engine.equations.waste import Prices
from pmuplace.engine.milp.cuts import Inequalities
from pmuplace.engine.milp.relaxation import Bound, Relaxation, cost_row
from pmuplace.engine.row_pool import RowPool

_MOST_ROUNDS, _LATEST_ROUNDS = 40, 8  # of cuts
_STALL = 50  # cutting stops once the latest rounds gain less than one part in so many of a column
_PASSES = 20  # of the first-order method
_FIRST_STEP, _LONGEST_STEP = 64, 4  # in cost, as one part in so many of a column
_FINENESS = 16  # of the rate at which cost is traded for gain
_HOPEFUL_TRIES = 1  # for a high gain, at a cost that no known cover has


class _GainBound(NamedTuple):
    """For the covers of one cost: a bound on `rate * cost - unit * gain`."""

    bound: Bound
    spent: int  # rate * cost
    unit: int

    @property
    def most(self) -> int:
        return (self.spent - self.bound.weight) // self.unit

    def cutoff(self, gain: int) -> int:
        return self.spent - self.unit * gain


def rising_cutoffs(pool: RowPool, model: CoveringModel, budget: Budget) -> Iterator[list[Prices]]:
    """The first of each list is on the weight. To ask for more says that no cover is within it.

    They end at the weight of the pool's best cover, which may fall meanwhile.
    """
    assert pool.best is not None and pool.cost is not None
    column = pool.cost // max(1, int((pool.best & (model.cost > 0)).sum()))
    relaxation = _tightened(pool, model, max(1, column) * model.scale, budget)
    rows, bound = relaxation.rows, relaxation.central_bound(model.value, budget, _PASSES)
    pool.raise_least_weight(bound.weight)
    step = column // _FIRST_STEP
    while True:
        cost = min(pool.bound + step, pool.cost)
        if cost == pool.bound:
            value = bound.fix(model.value, cost * model.scale)
            if gains := _gain_bound(model.fixing(value), rows, cost, budget):
                for gain in _falling_gains(pool, cost, gains.most):
                    cutoff = cost * model.scale - gain
                    yield [
                        Prices(rows, bound, cutoff),
                        Prices(rows, gains.bound, gains.cutoff(gain)),
                    ]
                    pool.raise_least_weight(cutoff + 1)
        if cost >= pool.bound:
            yield [Prices(rows, bound, min(cost * model.scale, model.weigh(pool.best)))]
        pool.raise_bound(cost + 1)
        step = min(2 * step + 1, column // _LONGEST_STEP)


def _falling_gains(pool: RowPool, cost: int, most: int) -> Iterator[int]:
    """Gains to ask for at a cost that is the least there can be."""
    scale, step = pool.stated.scale, 1
    pool.raise_least_weight(cost * scale - max(most, -1))
    for _ in range(_HOPEFUL_TRIES):
        if pool.bound == cost != pool.cost:
            yield cost * scale - pool.least_weight
    while pool.best is not None and pool.cost == cost:
        most, known = cost * scale - pool.least_weight, int(pool.stated.gain[pool.best].sum())
        # To rule out all higher gains first proves the optimum, should its ties be too many.
        yield known if most == known else max(known + 1, most + 1 - step)
        step *= 2


def _tightened(pool: RowPool, model: CoveringModel, column: int, budget: Budget) -> Relaxation:
    relaxation, bounds = Relaxation(pool.model), []
    for bound in pool.tighten(relaxation, model.value, budget):
        bounds.append(bound)
        has_stalled = _STALL * (bound - max(bounds[:-_LATEST_ROUNDS], default=-column)) < column
        is_closed = pool.best is not None and bound >= model.weigh(pool.best)
        if has_stalled or is_closed or len(bounds) == _MOST_ROUNDS:
            break
    return relaxation


def _gain_bound(
    model: CoveringModel, rows: Inequalities, cost: int, budget: Budget
) -> _GainBound | None:
    """None where it could say nothing more than the bound on weight.

    That bound is blind to gain while any of the gap in cost is left. This one trades cost for gain
    at the rate that the relaxation sets on a row which asks for that very cost.
    """
    is_free, no_rows = model.value == FREE, model.only_rows(model.demand < 0)
    if not is_free.any() or not model.gain.any() or int(model.cost.max()) * model.scale > 2**40:
        return None
    with_cost = Relaxation(no_rows, rows.plus(cost_row(model, cost)))
    exact = with_cost.solve(model.value, budget, exactly=True)
    rate = max(0.0, model.scale - float(np.ldexp(exact.price[-1], exact.exponent)))
    unit = _FINENESS * max(1, int(model.cost[is_free].mean()))
    traded = replace(no_rows, gain=unit * model.gain, outer_scale=max(1, round(unit * rate)))
    bound = Relaxation(traded, rows).central_bound(model.value, budget, _PASSES)
    return _GainBound(bound, traded.scale * cost, unit)
