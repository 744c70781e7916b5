"""All optimal covers of a model, or as much of that as was proved."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.covering.diagram import Diagram


class Status(StrEnum):
    """How much of a result is proved."""

    COMPLETE = "complete"  # the optimum, and every optimal placement
    OPTIMAL = "optimal"  # the optimum, and some of the optimal placements
    FEASIBLE = "feasible"  # an observable placement, and a bound on the optimum

    def __repr__(self) -> str:
        return repr(self.value)


@dataclass(frozen=True, eq=False)
class Family:
    """The covers made of the columns `always` and one set from each of the `choices`.

    Choices share no column, and no column is in all sets of its choice. Unless the status is
    complete these are only the covers that are known, and each choice lies wholly inside or wholly
    outside `unfinished`; the true number of optima is at least theirs.
    """

    always: Bools
    choices: tuple[Diagram, ...]
    status: Status = Status.COMPLETE
    unfinished: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # columns
    bound: int | None = None  # where the status is feasible: no cover costs less
    empty: bool = False  # no cover at all, as conditions can leave

    def __post_init__(self) -> None:
        in_order = sorted(self.choices, key=lambda choice: choice.columns[0])
        object.__setattr__(self, "choices", tuple(in_order))

    @cached_property
    def count(self) -> int:
        """The number of covers held."""
        sizes = Counter(choice.count for choice in self.choices)
        return 0 if self.empty else math.prod(size**times for size, times in sizes.items())

    @cached_property
    def choice_of(self) -> dict[int, int]:
        """For each column that varies, the place of its choice."""
        return {j: place for place, choice in enumerate(self.choices) for j in choice.columns}

    @cached_property
    def varied(self) -> Bools:
        varied = np.zeros_like(self.always)
        varied[[j for choice in self.choices for j in choice.columns]] = True
        return varied

    @cached_property
    def is_unfinished(self) -> Bools:
        is_unfinished = np.zeros_like(self.always)
        is_unfinished[self.unfinished] = True
        return is_unfinished

    def share(self, column: int) -> float:
        """The fraction of the covers that hold a column; NaN if that is not proved."""
        if self.is_unfinished[column]:
            return float("nan")
        if not self.varied[column]:
            return float(self.always[column])
        choice = self.choices[self.choice_of[column]]
        return choice.holding[column] / choice.count

    def cover(self, options: Iterable[int]) -> Bools:
        """The cover with set number `options[c]` of each choice c."""
        cover = self.always.copy()
        sets = map(Diagram.at, self.choices, options)
        cover[[j for columns in sets for j in columns]] = True
        return cover

    def at(self, index: int) -> Bools:
        """Cover number `index`, from 0. The last choice changes fastest."""
        options = [0] * len(self.choices)
        for place in reversed(range(len(options))):
            if not index:
                break
            index, options[place] = divmod(index, self.choices[place].count)
        return self.cover(options)

    def holds(self, cover: Bools) -> bool:
        if self.empty or ((cover & ~self.varied) != self.always).any():
            return False
        chosen = set(np.flatnonzero(cover & self.varied).tolist())
        return all(choice.holds(chosen) for choice in self.choices)

    def span(self, weight: Ints) -> tuple[int, int]:
        """The least and greatest sum of integer weights over a cover."""
        base, listed = int(weight[self.always].sum()), weight.tolist()
        least = -sum(choice.greatest(lambda j: -listed[j]) for choice in self.choices)
        return base + least, base + sum(c.greatest(listed.__getitem__) for c in self.choices)

    def best(self, weight: Callable[[int], int]) -> "Family":
        """The covers with the greatest sum of integer weights."""
        return self.narrowed({p: c.best(weight)[1] for p, c in enumerate(self.choices)})

    def given(self, values: Mapping[int, bool]) -> "Family":
        """The covers in which these columns have these values."""
        by_choice: dict[int, dict[int, bool]] = {}
        for column, value in values.items():
            if column in self.choice_of:
                by_choice.setdefault(self.choice_of[column], {})[column] = value
            elif self.always[column] != value:
                return self.emptied()
        kept = {place: self.choices[place].given(wanted) for place, wanted in by_choice.items()}
        found = {place: choice for place, choice in kept.items() if choice is not None}
        return self.narrowed(found) if len(found) == len(kept) else self.emptied()

    def narrowed(self, kept: Mapping[int, Diagram]) -> "Family":
        """With the choices at some places replaced by some of their sets."""
        always = self.always.copy()
        choices = [choice for place, choice in enumerate(self.choices) if place not in kept]
        for diagram in kept.values():
            columns, choice = diagram.settled()
            always[columns] = True
            if choice is not None:
                choices.append(choice)
        return replace(self, always=always, choices=tuple(choices))

    def emptied(self) -> "Family":
        return replace(self, always=np.zeros_like(self.always), choices=(), empty=True)
