"""The hidden rows found so far, the best true cover, and ways to improve both short of a proof."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from pmuplace.base.arrays import Bools, Floats, Ints
from pmuplace.base.budget import Budget, Progress
from pmuplace.covering.model import CoveringModel, Row
from pmuplace.engine.elimination.effort import runner_for
from pmuplace.engine.elimination.passes import Effort
from pmuplace.engine.hidden_rows import HiddenRows
from pmuplace.engine.local_search import (
    Ties,
    greedy_cover,
    round_relaxation,
    search_neighbourhoods,
    solve_around,
    solve_neighbourhood,
)
from pmuplace.engine.milp.relaxation import Relaxation, rows_of

_SEEDING, _RELAXING = 0.25, 0.3  # the shares of the time left that these steps may take
_CHECKING = 0.5  # seconds past the limit in which a cover in hand is still checked
_FAR = 500  # a cover is far from the bound once it is over it by one part in so many

# Repairs. Where few rows were broken, time is better spent on care than on speed.
_LIGHT, _THOROUGH = Effort(work=300_000, widest=20), Effort(work=3_000_000, widest=28)
_FEW_ROWS, _MANY_ROWS = 30, 300
_ROWS_PAST_POLISH = 500  # a cover that broke so many is bettered sooner by a solve of the whole
_WIDENINGS = 3  # of the neighbourhood that is solved again after a repair
_THINNINGS, _THINNED = 3, 0.3  # how often a share of the cover is dropped, to find rows beside it
_SHORT_ROW = 20  # columns
_PATIENCE, _PATIENCE_WHEN_FAR = 5, 15  # neighbourhoods that are searched in vain in a row

# The relaxation. Its roundings take each column with a chance of x over one of these levels.
_LEVELS, _SPARING_LEVELS = (0.03, 0.5, 0.8), (1, 1.3)
_VIOLATION = 0.05  # that makes a row worth adding
_NEARLY_TIGHT = 0.4  # the slack up to which a short row is added, in case a later cover breaks it
_MANY_SEEDS = 1500  # rows, from which it is solved roughly, and gets only the rows that it breaks
_LEAST_ROUNDS, _LATEST_ROUNDS = 10, 6
_STALL = 3000  # it stops once the latest rounds raise the bound by less than one part in so many


class RowPool:
    """The methods that search raise `TimeoutError` when the budget is spent."""

    def __init__(self, stated: CoveringModel, hidden: HiddenRows, budget: Budget) -> None:
        self.stated, self.hidden, self.budget = stated, hidden, budget
        self._seeded = stated.with_rows(sorted(hidden.first_rows(budget.portion(_SEEDING))))
        self._model, self._fresh = self._seeded, list[Row]()
        self._added = set[Row]()
        self.best: Bools | None = None
        self.least_weight = -int(stated.gain.sum())  # no true cover is lighter
        self.counting_rows = set[Row]()  # true rows that only relaxations have used
        self._random = np.random.default_rng(0)
        self._relaxed: Floats | None = None  # a solution of the linear relaxation

    @property
    def model(self) -> CoveringModel:
        """The stated model, and the rows found."""
        self._model, self._fresh = self._model.with_rows(self._fresh), []
        return self._model

    @property
    def cost(self) -> int | None:
        """That of the best cover."""
        return None if self.best is None else int(self.stated.cost[self.best].sum())

    @property
    def best_weight(self) -> float:
        return math.inf if self.best is None else self.stated.weigh(self.best)

    @property
    def bound(self) -> int:
        """No true cover costs less."""
        return -(-self.least_weight // self.stated.scale)

    @property
    def is_optimal(self) -> bool:
        """Whether the best cover is proved to be lightest."""
        return self.best_weight <= self.least_weight

    @property
    def is_far(self) -> bool:
        """Whether the best cover is well over the bound."""
        return (cost := self.cost) is not None and _FAR * (cost - self.bound) > cost

    @property
    def is_near(self) -> bool:
        """Whether the best cover is not far, or so cheap that one unit of cost makes it so."""
        return (cost := self.cost) is not None and (cost <= self.bound + 1 or not self.is_far)

    def reaches(self, cover: Bools) -> bool:
        """Whether a true cover is known that is as light."""
        return self.best_weight <= self.stated.weigh(cover)

    def add(self, rows: Iterable[Row]) -> None:
        self._fresh += sorted(new := set(rows) - self._added)
        self._added |= new

    def report(self, stage: str = "adding forts") -> None:
        gap = 1 - self.bound / cost if (cost := self.cost) else None
        self.budget.report(Progress(stage, gap=gap, best=cost, bound=self.bound))

    def raise_bound(self, cost: int) -> None:
        self.raise_least_weight((cost - 1) * self.stated.scale + 1)

    def raise_least_weight(self, weight: int) -> None:
        self.least_weight = max(self.least_weight, weight)
        self.report()

    def record(self, cover: Bools) -> None:
        """Keep a true cover if none is lighter."""
        if self.stated.weigh(cover) <= self.best_weight:
            self.best = cover
        self.report()

    def repair(self, cover: Bools, undecided: Bools, *, is_optimum: bool = False) -> None:
        """Find a true cover near `cover`, whose ties differ in the `undecided` columns.

        Solving again only around the broken rows is cheap, and finds rows that would otherwise
        each cost a solve of the whole. If `cover` `is_optimum` of the rows in hand, such a solve
        is known to be affordable.
        """
        near, before, broken = np.zeros_like(cover), self.best, 0
        checking = replace(self.budget, deadline=self.budget.deadline + _CHECKING)
        while rows := self._broken(cover):
            checking.insist()
            broken += len(rows)
            near[[j for columns, _ in rows for j in columns]] = True
            model = self.model
            if undecided.any() and model.is_cover(cover | undecided):
                tie, _ = solve_around(model, cover, undecided, self.budget, _THOROUGH)
                if model.weigh(tie.cover) <= model.weigh(cover) and not self.budget.spent():
                    cover = tie.cover
                    continue
            if broken < _FEW_ROWS:
                self.add(self._rows_beside(cover, self._widened(near, cover)) - set(rows))
            unmet = model.only_rows(model.supply(cover) < model.demand)
            cover = greedy_cover(unmet.fixing(np.where(cover, 1, model.value)))
            undecided = np.zeros_like(cover)
        self.record(cover)
        if is_optimum and broken >= _ROWS_PAST_POLISH:
            return
        effort = _THOROUGH if broken < _MANY_ROWS else _LIGHT
        for _ in range(_WIDENINGS if broken else 0):
            near = self._widened(near, cover)
            cover = self._solve(cover, near, effort)
        if before is not None and self.best is not None:
            self._solve(self.best, self._widened(cover != before, self.best), effort)

    def round_relaxation(self) -> None:
        """Gather the rows that the relaxation needs, the first time that the best cover is far."""
        if self._relaxed is None and self.is_far:
            self._relaxed = self.relax(self.budget.portion(_RELAXING))
            rounded = round_relaxation(self.model, self._relaxed, self.budget, _LIGHT)
            self.repair(rounded.cover, rounded.varied)

    def improve(self) -> None:
        """Search near the best cover."""
        assert self.best is not None
        patience = _PATIENCE_WHEN_FAR if self.is_far else _PATIENCE
        start = Ties.of(self.best)
        for ties in search_neighbourhoods(
            self.model, start, self.budget, _LIGHT, patience, self._broken, self._relaxed
        ):
            self.record(ties.cover)

    def tighten(
        self, relaxation: Relaxation, value: Ints, budget: Budget, *, ahead: bool = False
    ) -> Iterator[int]:
        """Bounds on the weight, as cuts and the rows that generous roundings break are added.

        `value` must keep some true optimum. To look `ahead` adds rows that are only nearly broken.
        """
        no_rows = self.stated.only_rows(self.stated.demand < 0)
        while True:
            bound = relaxation.solve(value, budget).weight
            self.raise_least_weight(bound)
            yield bound
            if budget.spent():
                return
            x, rows = relaxation.x, set[Row]()
            for level in (*_LEVELS, *_SPARING_LEVELS) if ahead else _LEVELS:
                rows |= self.hidden.broken_by(x > level * self._random.random(len(x)), self.budget)
            share = x.tolist().__getitem__
            slack = {row: sum(map(share, row[0])) - row[1] for row in rows}
            rows = {row for row in rows if slack[row] < -_VIOLATION}
            if ahead:
                short = (row for row in slack if len(row[0]) <= _SHORT_ROW)
                rows.update(row for row in short if slack[row] < _NEARLY_TIGHT)
            self.add(rows)
            # These stay out of the model: their high demands would hinder elimination.
            rows |= (counting := self.hidden.strained_by(x))
            self.counting_rows |= counting
            relaxation.add_cuts(runner_for(self._seeded, budget))
            relaxation.add_rows(rows_of(no_rows.with_rows(sorted(rows))))

    def relax(self, budget: Budget) -> Floats:
        """A rough solution of the relaxation, once tightening has stalled."""
        is_large, bounds = len(self._seeded.demand) > _MANY_SEEDS, []
        relaxation = Relaxation(self._seeded, roughly=is_large)
        for bound in self.tighten(relaxation, self.stated.value, budget, ahead=not is_large):
            bounds.append(bound)
            earlier = max(bounds[:-_LATEST_ROUNDS], default=0)
            if len(bounds) >= _LEAST_ROUNDS and _STALL * (bound - earlier) <= abs(bound):
                break
        return relaxation.x

    def _solve(self, cover: Bools, free: Bools, effort: Effort) -> Bools:
        found, _, _ = solve_neighbourhood(
            self.model, cover, free, self.budget, effort, self._broken
        )
        self.record(found.cover)
        return found.cover

    def _broken(self, cover: Bools) -> list[Row]:
        self.add(rows := sorted(self.hidden.broken_by(cover, self.budget.overtime(_CHECKING))))
        return rows

    def _widened(self, columns: Bools, cover: Bools) -> Bools:
        """With the columns that share a row, unless the cover meets that row with ease."""
        model, wider = self.model, columns.copy()
        touched = (model.supply(columns) > 0) & (model.supply(cover) <= model.demand + 1)
        wider[model.column[touched[model.row]]] = True
        return wider

    def _rows_beside(self, cover: Bools, near: Bools) -> set[Row]:
        """Short rows that the cover only just meets there, which its next form might break."""
        rows = set[Row]()
        for _ in range(_THINNINGS):
            kept = ~near | (self._random.random(len(near)) > _THINNED)
            rows |= self.hidden.broken_by(cover & kept, self.budget)
        short = (row for row in rows if len(row[0]) <= _SHORT_ROW)
        return {row for row in short if cover[list(row[0])].sum() <= row[1]}
