"""What every criterion does, and the two ways to rank by one that is not a sum over sites."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Protocol

from pmuplace.base.arrays import Bools
from pmuplace.base.budget import Budget, Progress
from pmuplace.choosing.levels import Piece
from pmuplace.covering.diagram import Diagram
from pmuplace.covering.family import Family

Value = int | float | Decimal
Key = Any  # what a criterion sorts by; less is better
Chosen = frozenset[int]  # the columns taken from some choices
# The keys of some candidates, given one that they differ little from.
Scorer = Callable[[Chosen, Sequence[Chosen]], Iterable[Key]]

_BATCH = 1024
_KEPT_TIES = 256  # of the candidates that a search has met, beyond those that are asked for


@dataclass
class Comparison:
    """A ranking by one criterion: what it may spend, and whether that was enough."""

    top: int  # placements wanted
    limit: int  # the most candidates to enumerate at once
    budget: Budget
    start: Callable[[], Bools]  # where a search begins
    exact: bool = True
    stopped: bool = False

    def must_stop(self) -> bool:
        """Whether time is up. Ask only when there is work left."""
        if self.budget.spent():
            self.exact, self.stopped = False, True
        return self.stopped


class Criterion(Protocol):
    """One way to rank placements."""

    names: tuple[str, ...]  # of its values
    notes: tuple[str, ...]  # what a reader of those values must know

    def pieces(self, family: Family, comparison: Comparison) -> Iterator[tuple[Key, Piece]]:
        """Parts of `family` by rising key, enough to hold the `comparison.top` best and their ties.

        A placement has the key of the first part that holds it.
        """

    def values(self, key: Key) -> tuple[Value, ...]:
        """What a key means to the user."""


def scored(
    choices: Sequence[Diagram], score: Scorer, comparison: Comparison
) -> list[tuple[Key, tuple[int, ...]]]:
    """Sets of the product of `choices`, with their keys: all if they are few, else good ones."""
    if math.prod(choice.count for choice in choices) <= comparison.limit:
        return list(_enumerated(choices, score, comparison))
    return searched(choices, score, comparison)


def _enumerated(
    choices: Sequence[Diagram], score: Scorer, comparison: Comparison
) -> Iterator[tuple[Key, tuple[int, ...]]]:
    options = [[choice.at(index) for index in range(choice.count)] for choice in choices]
    every = (tuple(itertools.chain(*parts)) for parts in itertools.product(*options))
    done, total = 0, math.prod(map(len, options))
    while batch := list(itertools.islice(every, _BATCH)):
        candidates = [frozenset(columns) for columns in batch]
        for key, columns in zip(score(candidates[0], candidates), batch, strict=True):
            yield key, columns
            if (done := done + 1) < total and comparison.must_stop():
                return
        comparison.budget.report(Progress("comparing", done, total, unit="placements"))


def searched(
    choices: Sequence[Diagram], score: Scorer, comparison: Comparison
) -> list[tuple[Key, tuple[int, ...]]]:
    """The best sets met while changing one choice at a time, until no such change helps."""
    comparison.exact = False
    start = comparison.start()
    current = frozenset(j for choice in choices for j in choice.columns if start[j])
    (best,) = score(current, [current])
    met = {current: best}
    unchanged = 0
    for turn, choice in enumerate(itertools.cycle(choices)):
        if unchanged == len(choices) or comparison.must_stop():
            break
        stage = f"searching, round {turn // len(choices) + 1}"
        comparison.budget.report(
            Progress(stage, turn % len(choices), len(choices), unit="subnetworks")
        )
        before, unchanged = current, unchanged + 1
        for candidates in _changes(choice, before, comparison):
            for key, candidate in zip(score(before, candidates), candidates, strict=True):
                if met.setdefault(candidate, key) < best:
                    current, best, unchanged = candidate, met[candidate], 0
                if comparison.must_stop():
                    break
            met = dict(sorted(met.items(), key=lambda item: item[1])[: comparison.top + _KEPT_TIES])
    return [(key, tuple(sorted(candidate))) for candidate, key in met.items()]


def _changes(choice: Diagram, current: Chosen, comparison: Comparison) -> Iterator[list[Chosen]]:
    """`current` with another option of `choice`: each, or of very many those that are nearest."""
    others = current.difference(choice.columns)
    if choice.count <= comparison.limit:
        options, size = (choice.at(index) for index in range(choice.count)), _BATCH
    else:
        options, size = (_nearest(choice, current, j) for j in choice.columns), 16
    while not comparison.must_stop() and (batch := list(itertools.islice(options, size))):
        yield list(dict.fromkeys(map(others.union, batch)))


def _nearest(choice: Diagram, current: Chosen, flipped: int) -> list[int]:
    """The option most like `current` among those that differ from it in one given column."""

    def likeness(column: int) -> int:
        return (1 if column in current else -1) * (-len(choice.columns) if column == flipped else 1)

    return choice.best(likeness)[1].at(0)
