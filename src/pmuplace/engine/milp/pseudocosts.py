"""The choice of a column to branch on, by how far fixing it has raised the bound before."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Floats, Ints

_WHOLE = 0.01  # a value so near 0 or 1 is not worth a trial


class Branch(NamedTuple):
    """A column that is fixed, and how far that moves it from its value in the relaxation."""

    column: int
    value: int
    distance: float


class Pseudocosts(NamedTuple):
    """The arrays have a row for each of the values 0 and 1, and a column for each column."""

    rises: Floats  # of the bound, per unit of distance, summed over the trials
    trials: Floats

    @classmethod
    def unknown(cls, columns: int) -> "Pseudocosts":
        return cls(np.zeros((2, columns)), np.zeros((2, columns)))

    def of_columns(self, columns: Ints) -> "Pseudocosts":
        return Pseudocosts(self.rises[:, columns], self.trials[:, columns])

    def learn(self, branch: Branch, rise: float) -> None:
        self.rises[branch.value, branch.column] += rise / branch.distance
        self.trials[branch.value, branch.column] += 1

    def scores(self, x: Floats) -> Floats:
        """The product of the rises expected on both sides. Each column starts from the average."""
        average = (self.rises.sum() + 1e-9) / (self.trials.sum() + 1)
        expected = (self.rises / average + 1) / (self.trials + 1) * np.array([x, 1 - x])
        scores: Floats = expected.prod(axis=0) + 1e-6
        return scores

    def strongest(
        self, candidates: list[int], x: Floats, trial: Callable[[Branch], float | None]
    ) -> int | None:
        """Strong branching: the candidate that raises the bound most on both sides, if any does.

        `trial` gives the rise, or None if the branch can be dropped. Each column is tried only
        once: from then on its pseudocosts stand in for a trial.
        """
        best, greatest = None, 0.0
        for column in candidates:
            if not _WHOLE < x[column] < 1 - _WHOLE:
                continue
            branches = Branch(column, 0, x[column]), Branch(column, 1, 1 - x[column])
            if self.trials[:, column].all():
                down, up = map(self._expected_rise, branches)
            else:
                tried_down, tried_up = map(trial, branches)
                if tried_down is None or tried_up is None:
                    return column
                down, up = tried_down, tried_up
            if down * up > greatest:
                best, greatest = column, down * up
        return best

    def _expected_rise(self, branch: Branch) -> float:
        at = branch.value, branch.column
        return float(self.rises[at] / self.trials[at] * branch.distance)
