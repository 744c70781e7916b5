"""Parts of a family that score alike, and their combinations from the best score upwards."""

import heapq
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial

from pmuplace.covering.diagram import BOTH, EITHER, NOTHING, PICK, Diagram, Node
from pmuplace.covering.family import Family

Amount = int | Fraction  # exact, so that sums tie when they should; less is better
Piece = Callable[[], Family]  # made only if it is wanted


class Sets:
    """A growing family of sets of columns: a union of products of columns and earlier families."""

    def __init__(self) -> None:
        self.count = 0
        self._products: list[Sequence[Sets | int]] = []

    def add(self, *factors: "Sets | int") -> "Sets":
        """Take in a product that shares no set with those before it."""
        count = 1
        for factor in factors:
            if isinstance(factor, Sets):
                count *= factor.count
        self.count += count
        self._products.append(factors)
        return self

    @cached_property
    def settled(self) -> tuple[list[int], Diagram | None]:
        """The columns that every set holds, and the choice that is left."""
        numbers: dict[Node, int] = {(NOTHING, 0, 0): 0}  # equal nodes are made once
        made: dict[Sets, int] = {}

        def node(kind: int, a: int, b: int) -> int:
            if kind == BOTH and not (a and b):
                return a + b
            return numbers.setdefault((kind, a, b), len(numbers))

        for sets in self._parts_first():
            for place, factors in enumerate(sets._products):
                product = 0
                for factor in factors:
                    part = made[factor] if isinstance(factor, Sets) else node(PICK, factor, 0)
                    product = node(BOTH, product, part)
                made[sets] = node(EITHER, made[sets], product) if place else product
        return Diagram(list(numbers)[: made[self] + 1]).settled()

    def _parts_first(self) -> Iterator["Sets"]:
        seen: set[Sets] = set()
        waiting = [(self, False)]
        while waiting:
            sets, ready = waiting.pop()
            if ready:
                yield sets
            elif sets not in seen:
                seen.add(sets)
                waiting.append((sets, True))
                parts = itertools.chain.from_iterable(sets._products)
                waiting += ((part, False) for part in parts if isinstance(part, Sets))


Levels = dict[Amount, Sets]


def level(levels: Levels, amount: Amount) -> Sets:
    """The sets with this amount, to add to."""
    if amount not in levels:
        levels[amount] = Sets()
    return levels[amount]


def leading(levels: Mapping[Amount, Sets], top: int) -> Levels:
    """The lowest levels that together hold `top` sets. No other can be in a top placement."""
    kept: Levels = {}
    for amount in sorted(levels):
        kept[amount] = levels[amount]
        if (top := top - levels[amount].count) <= 0:
            break
    return kept


def combinations(family: Family, groups: Sequence[Levels]) -> Iterator[tuple[Amount, Piece]]:
    """Each way to take one level of every group, by rising sum.

    The groups are independent, and together stand for the choices of `family`.
    """
    ladders = [sorted(levels.items(), key=lambda item: item[0]) for levels in groups]
    ladders.sort(key=lambda rungs: (0, rungs[1][0] - rungs[0][0]) if rungs[1:] else (1, 0))
    movable = sum(len(rungs) > 1 for rungs in ladders)

    def piece(raised: Iterable[tuple[int, int]]) -> Family:
        rung = dict(raised)
        return joined(family, [rungs[rung.get(at, 0)][1] for at, rungs in enumerate(ladders)])

    # Each combination has one parent that costs no more: its last raised group one rung lower,
    # or not raised, or raised one place earlier.
    heap: list[tuple[Amount, tuple[tuple[int, int], ...]]] = [(0, ())]
    lowest = sum(rungs[0][0] for rungs in ladders)
    while heap:
        extra, raised = heapq.heappop(heap)
        yield lowest + extra, partial(piece, raised)
        at, rung = raised[-1] if raised else (-1, 0)
        children = [(*raised, (at + 1, 1))] if at + 1 < movable else []
        if children and rung == 1:
            children.append((*raised[:-1], (at + 1, 1)))
        if raised and rung + 1 < len(ladders[at]):
            children.append((*raised[:-1], (at, rung + 1)))
        for child in children:
            extra = sum(ladders[at][rung][0] - ladders[at][0][0] for at, rung in child)
            heapq.heappush(heap, (extra, child))


def joined(family: Family, parts: Iterable[Sets]) -> Family:
    """`family` with `parts` in place of all its choices."""
    settled = [part.settled for part in parts]
    always = family.always.copy()
    always[[column for columns, _ in settled for column in columns]] = True
    choices = tuple(choice for _, choice in settled if choice is not None)
    return replace(family, always=always, choices=choices)
