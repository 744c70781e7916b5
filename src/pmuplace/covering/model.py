"""The covering model that every study becomes."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.base.ragged import Ragged

FREE = -1  # in an array of column values: neither 0 nor 1 yet
# Columns in rising order, each as many times as it counts, and how many are needed.
Row = tuple[tuple[int, ...], int]


@dataclass(frozen=True, eq=False)
class CoveringModel:
    """Choose columns that meet each row's demand, at least cost and then with greatest gain.

    Row i has the columns `column[start[i]:start[i + 1]]`, in rising order.
    """

    start: Ints
    column: Ints
    coefficient: Ints
    demand: Ints
    cost: Ints  # of dtype object where 64 bits are too few
    gain: Ints  # what a column adds to SORI, which breaks ties in cost
    value: Ints  # per column: 0 or 1 where it is fixed, else FREE
    outer_scale: int = 0  # of a model that this is part of, where their weights must add up

    @property
    def columns(self) -> int:
        return len(self.cost)

    @cached_property
    def row(self) -> Ints:
        """The row of each entry of `column`."""
        return np.repeat(np.arange(len(self.demand)), np.diff(self.start))

    @cached_property
    def scale(self) -> int:
        """What one unit of cost weighs: more than all gains together.

        With small costs it is far more, so that a bound on weight is nearly as good on cost.
        """
        own = (int(self.gain.sum()) + 1) * max(1, 16 // int(self.cost.max(initial=1)))
        return self.outer_scale or own

    @cached_property
    def weight(self) -> Ints:
        """Cost and gain as one exact objective to minimise."""
        fits = int(self.cost.max(initial=0)) * self.scale * self.columns < 2**61
        weight: Ints = self.cost.astype(np.int64 if fits else object) * self.scale - self.gain
        return weight

    def supply(self, cover: Bools) -> Ints:
        """What the chosen columns give to each row."""
        running = np.concatenate([[0], np.cumsum(self.coefficient * cover[self.column])])
        return np.diff(running[self.start])

    def is_cover(self, cover: Bools) -> bool:
        return bool((self.supply(cover) >= self.demand).all())

    def weigh(self, cover: Bools) -> int:
        return int(self.weight[cover].sum())

    def fixing(self, value: Ints) -> "CoveringModel":
        """The same rows, with these column values."""
        return replace(self, value=value)

    def with_rows(self, rows: Iterable[Row]) -> "CoveringModel":
        """This model and some more rows."""
        if not (rows := list(rows)):
            return self
        columns, demand = zip(*rows, strict=True)
        return self.with_row_arrays(Ragged.of_lists(columns), np.array(demand, np.int64))

    def with_row_arrays(self, columns: Ragged, demand: Ints) -> "CoveringModel":
        """The same, with the columns of all rows in one array and their demands in another."""
        listed, row = columns.item, columns.owner
        first = np.flatnonzero(np.diff(row * self.columns + listed, prepend=-1))
        ends = np.cumsum(np.bincount(row[first], minlength=len(demand)))
        return replace(
            self,
            start=np.concatenate([self.start, self.start[-1] + ends]),
            column=np.concatenate([self.column, listed[first]]),
            coefficient=np.concatenate([self.coefficient, np.diff(first, append=len(listed))]),
            demand=np.concatenate([self.demand, demand]),
        )

    def only_rows(self, kept: Bools) -> "CoveringModel":
        """This model without its other rows."""
        lengths = np.diff(self.start)
        entries = np.repeat(kept, lengths)
        return replace(
            self,
            start=np.concatenate([[0], np.cumsum(lengths[kept])]),
            column=self.column[entries],
            coefficient=self.coefficient[entries],
            demand=self.demand[kept],
        )

    def fingerprint(self) -> bytes:
        """Equal for two models only if they are the same."""
        digest = hashlib.sha256()
        for array in (np.atleast_1d(getattr(self, field.name)) for field in fields(self)):
            digest.update(f"{array.dtype} {len(array)}".encode())
            digest.update(
                repr(array.tolist()).encode() if array.dtype == object else array.tobytes()
            )
        return digest.digest()
