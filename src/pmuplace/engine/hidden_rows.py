"""What is known of a model with hidden rows, and the ways to learn more short of a proof."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Protocol

import numpy as np

from pmuplace.base.arrays import Bools, Floats
from pmuplace.base.budget import Budget, Progress
from pmuplace.covering.family import Family
from pmuplace.covering.model import CoveringModel, Row
from pmuplace.engine.elimination.effort import runner_for
from pmuplace.engine.elimination.passes import Effort
from pmuplace.engine.local_search import (
    Ties,
    greedy_cover,
    round_relaxation,
    search_neighbourhoods,
    solve_around,
    solve_neighbourhood,
)
from pmuplace.engine.milp.relaxation import Relaxation, rows_of

_CHECKING = 0.5  # seconds past the limit in which a cover in hand is still checked
_LIGHT, _THOROUGH = Effort(work=300_000, widest=20), Effort(work=3_000_000, widest=28)
_FEW, _SHORT = 30, 20  # broken rows, and columns in a row


class HiddenRows(Protocol):
    """The rows that a model leaves out. Any cover of them stays one when columns are added."""

    def broken_by(self, cover: Bools, budget: Budget) -> set[Row]:
        """Some rows that `cover` breaks, if it breaks any. Raises `TimeoutError` if it must."""

    def strained_by(self, x: Floats) -> set[Row]:
        """Some rows, perhaps none, that a fractional solution breaks or nearly does."""

    def broken_within(self, family: Family, budget: Budget) -> set[Row]:
        """The same for all covers of a family at once."""

    def safeguarded(self, model: CoveringModel, cover: Bools, budget: Budget) -> CoveringModel:
        """For when time is up: with stricter rows, whose covers are true if they hold `cover`."""


class Knowledge:
    """The rows found so far, the best true cover, and a bound on the cost of any other.

    The methods that search raise `TimeoutError` when the budget is spent.
    """

    def __init__(self, model: CoveringModel, hidden: HiddenRows, budget: Budget) -> None:
        self.hidden, self.budget = hidden, budget
        self._model, self._fresh = model, list[Row]()
        self.best: Bools | None = None
        self.bound = 0
        self._first, self._random = model, np.random.default_rng(0)
        self._relaxed: Floats | None = None  # a solution of the linear relaxation

    @property
    def model(self) -> CoveringModel:
        self._model, self._fresh = self._model.with_rows(self._fresh), []
        return self._model

    @property
    def is_far(self) -> bool:
        """Whether the best cover is well over the bound."""
        return self.best is not None and 500 * self.bound < 499 * self.model.cost[self.best].sum()

    def reaches(self, cover: Bools) -> bool:
        """Whether a true cover is known that is as light."""
        return self.best is not None and self.model.weigh(self.best) <= self.model.weigh(cover)

    def raise_bound(self, bound: int, stage: str = "adding forts") -> None:
        self.bound = max(self.bound, bound)
        cost = None if self.best is None else int(self.model.cost[self.best].sum())
        gap = 1 - self.bound / cost if cost else None
        self.budget.report(Progress(stage, gap=gap, best=cost, bound=self.bound))

    def record(self, cover: Bools) -> None:
        if self.best is None or self.model.weigh(cover) <= self.model.weigh(self.best):
            self.best = cover
        self.raise_bound(0)

    def repair(self, cover: Bools, undecided: Bools) -> None:
        """Find a true cover near `cover`, whose ties differ in the `undecided` columns.

        Solving again only around the broken rows is cheap, and finds rows that would otherwise
        each cost a solve of the whole.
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
            if broken < _FEW:
                self._add(self._rows_beside(cover, self._widened(near, cover)) - set(rows))
            unmet = model.only_rows(model.supply(cover) < model.demand)
            cover = greedy_cover(unmet.fixing(np.where(cover, 1, model.value)))
            undecided = np.zeros_like(cover)
        self.record(cover)
        effort = _THOROUGH if broken < 10 * _FEW else _LIGHT
        for _ in range(3 * bool(broken)):
            near = self._widened(near, cover)
            cover = self._solve(cover, near, effort)
        if before is not None and self.best is not None:
            self._solve(self.best, self._widened(cover != before, self.best), effort)

    def improve(self) -> None:
        """Search near the best cover. The first time that it is far, the relaxation comes first."""
        if self._relaxed is None and self.is_far:
            self._relaxed = self._relax(self.budget.portion(0.3))
            rounded = round_relaxation(self.model, self._relaxed, self.budget, _LIGHT)
            self.repair(rounded.cover, rounded.varied)
        assert self.best is not None
        patience = 15 if self.is_far else 5
        for ties in search_neighbourhoods(
            self.model,
            Ties.of(self.best),
            self.budget,
            _LIGHT,
            patience,
            self._broken,
            self._relaxed,
        ):
            self.record(ties.cover)

    def _relax(self, budget: Budget) -> Floats:
        """Raise the bound by cuts, and by the rows that generous roundings still break."""
        relaxation = Relaxation(self._first, roughly=True)
        no_rows = self._first.only_rows(self._first.demand < 0)
        bounds: list[int] = []
        while len(bounds) < 10 or 3000 * (bounds[-1] - max(bounds[:-6])) > abs(bounds[-1]):
            bounds.append(relaxation.solve(self._first.value, budget).weight)
            self.raise_bound(-(-bounds[-1] // self._first.scale))
            if budget.spent():
                break
            x, rows = relaxation.x, set[Row]()
            for level in 0.03, 0.5, 0.8:
                rows |= self.hidden.broken_by(x > level * self._random.random(len(x)), self.budget)
            share = x.tolist().__getitem__
            self._add(rows := {row for row in rows if sum(map(share, row[0])) < row[1] - 0.05})
            # These stay out of the model: their high demands would hinder elimination.
            rows |= self.hidden.strained_by(x)
            relaxation.add_cuts(runner_for(self._first, budget))
            relaxation.add_rows(rows_of(no_rows.with_rows(sorted(rows))))
        return relaxation.x

    def _solve(self, cover: Bools, free: Bools, effort: Effort) -> Bools:
        found, _, _ = solve_neighbourhood(
            self.model, cover, free, self.budget, effort, self._broken
        )
        self.record(found.cover)
        return found.cover

    def _add(self, rows: Iterable[Row]) -> None:
        self._fresh += sorted(rows)

    def _broken(self, cover: Bools) -> list[Row]:
        self._add(rows := sorted(self.hidden.broken_by(cover, self.budget.overtime(_CHECKING))))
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
        for _ in range(3):
            kept = ~near | (self._random.random(len(near)) > 0.3)
            rows |= self.hidden.broken_by(cover & kept, self.budget)
        short = (row for row in rows if len(row[0]) <= _SHORT)
        return {row for row in short if cover[list(row[0])].sum() <= row[1]}
