"""Eliminate under the lowest cutoff that has a cover, with prices that keep the tables small."""

from contextlib import suppress
from dataclasses import dataclass

from pmuplace.base.arrays import Ints
from pmuplace.covering.family import Family
from pmuplace.covering.model import FREE, CoveringModel
from pmuplace.covering.unknowns import EquationSystem
from pmuplace.engine.equations.allowance import Allowance, TooWideError
from pmuplace.engine.equations.cutoffs import rising_cutoffs
from pmuplace.engine.equations.passes import Elimination
from pmuplace.engine.row_pool import RowPool

_MOST_COLUMNS = 1900  # that are free; with more, planning alone takes longer than it tends to save
_MOST_STEPS = 2 * 10**8  # about a minute
_FEW_STEPS = 10**5  # beyond the overhead of the joins; for these, prices would not pay
_TRIAL = 3  # times as many are allowed to a try without prices
_SHARE = 0.8  # of the time left


@dataclass(frozen=True)
class Deepening:
    """A search among the covers that fit some values, which all true optima must."""

    pool: RowPool
    model: CoveringModel  # the stated rows, under those values
    system: EquationSystem

    @classmethod
    def of(cls, pool: RowPool, value: Ints) -> "Deepening | None":
        """None if the hidden rows are no system, or the model is too large."""
        model = pool.stated.fixing(value)
        if (value == FREE).sum() > _MOST_COLUMNS or model.weight.dtype == object:
            return None
        system = pool.hidden.system(value == 1, pool.budget)
        return None if system is None else cls(pool, model, system)

    def optima(self) -> Family | None:
        """All true optima, or None if that is too much work. The pool keeps what was proved."""
        with suppress(TooWideError, TimeoutError):
            family = self._deepen(Allowance(self.pool.budget.portion(_SHARE), _MOST_STEPS))
            self.pool.record(optimum := family.at(0))
            self.pool.raise_least_weight(self.model.weigh(optimum))
            return family
        return None

    def _deepen(self, allowance: Allowance) -> Family:
        pool, budget, model = self.pool, allowance.budget, self.model
        whole = Elimination(model, self.system, budget)
        with suppress(TooWideError):  # the guess counts on prices, so it may be far too low
            brief = Allowance(budget, min(allowance.steps, _TRIAL * _FEW_STEPS))
            if whole.steps < _FEW_STEPS and (family := whole.optima([], brief)):
                return family
        for prices in rising_cutoffs(pool, model, budget):
            value = model.value
            for own in prices:
                value = own.bound.fix(value, own.cutoff)
            is_narrower = (value != model.value).any()
            part = Elimination(model.fixing(value), self.system, budget) if is_narrower else whole
            if (family := part.optima(prices, allowance)) is not None:
                pool.record(cover := family.at(0))
                if model.weigh(cover) <= prices[0].cutoff:
                    return family
        raise AssertionError("the last cutoff is the weight of a true cover")
