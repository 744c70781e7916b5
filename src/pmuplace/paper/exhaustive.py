"""Exhaustive search: try each bus with a PMU and without, and prune what cannot tie the best.

It uses no ILP, and of the engine only a greedy cover to start from. The pruning loses no optimum:

- a PMU that some bus cannot do without is placed at once;
- a branch ends when a lower bound shows it worse than, not merely equal to, the best so far;
- parts that share no candidate are searched apart, and no part is searched twice.
"""

from collections import defaultdict
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Bools
from pmuplace.base.budget import Budget, Progress
from pmuplace.covering.diagram import BOTH, EITHER, NOTHING, PICK, Diagram, Node
from pmuplace.covering.family import Family
from pmuplace.covering.model import FREE, CoveringModel
from pmuplace.engine.local_search import greedy_cover
from pmuplace.paper import limits
from pmuplace.paper.needs import (
    Needs,
    apart,
    bits_of,
    columns_in,
    decide,
    essential,
    floor,
    members,
    needs_of,
)

_BYTES_A_STEP = 50  # what the search remembers, at most


class _Optima(NamedTuple):
    weight: int
    node: int


_Task = Generator[tuple[Needs, int], _Optima | None, _Optima | None]


def exhaustive(model: CoveringModel, budget: Budget) -> Family:
    """Every optimal cover, or any one if the budget is spent first."""
    every_need = needs_of(model)
    # A site that costs nothing and adds to SORI is in every optimum.
    given = (model.value == 1) | ((model.value == FREE) & (model.weight < 0))
    taken, needs = decide(every_need, bits_of(given), bits_of(model.value == 0))
    always = _mask(model, taken)
    search, cover, parts = SubsetSearch(model, budget), greedy_cover(model), apart(needs)
    try:
        found = [search.optima(part, _weight_within(model, cover, part)) for part in parts]
    except limits.Stopped:
        bound = int(model.cost[always].sum()) + floor(needs, model.cost.tolist())
        return limits.unproved(model, cover, bound)
    found += search.optional(bits_of(model.value == FREE) & ~taken, needs)
    whole = Family(always, tuple(found)).narrowed(dict(enumerate(found)))
    trivial = ~(whole.always | whole.varied)
    _, needs = decide(every_need, bits_of(whole.always), bits_of(trivial))
    try:
        ceiling = model.weigh(whole.at(0) & whole.varied)
        choices = SubsetSearch(model, budget).choices(bits_of(whole.varied), needs, ceiling)
    except (limits.Stopped, limits.TooHard):  # the same placements, in fewer subnetworks
        return whole
    return Family(whole.always, tuple(choices))


class SubsetSearch:
    """A depth-first search for all the lightest covers of some needs."""

    def __init__(self, model: CoveringModel, budget: Budget) -> None:
        self._weight: list[int] = model.weight.tolist()
        self._weightless = bits_of(model.weight == 0)
        self._budget, self._steps = budget, 0
        self._nodes: list[Node] = [(NOTHING, 0, 0)]
        self._solved: dict[Needs, _Optima] = {}
        self._floors: dict[Needs, int] = {}

    def choices(self, columns: int, needs: Needs, ceiling: int) -> list[Diagram]:
        """The independent choices among `columns`, none of which weighs over `ceiling`."""
        needs = essential(needs)
        return [
            *(self.optima(part, ceiling) for part in apart(needs)),
            *self.optional(columns, needs),
        ]

    def optional(self, columns: int, needs: Needs) -> list[Diagram]:
        """A choice for each of `columns` that no need holds and that weighs nothing."""
        idle = members(columns & self._weightless & ~columns_in(needs))
        return [Diagram.of_sets([[], [column]]) for column in idle]

    def optima(self, needs: Needs, ceiling: int) -> Diagram:
        """All the lightest covers of `needs`. Some cover must weigh `ceiling` or less."""
        self._nodes, self._solved, self._floors = [(NOTHING, 0, 0)], {}, {}
        # Tasks stand in for recursion, which a long feeder would overflow.
        tasks, answer = [self._branch(needs, ceiling)], None
        while tasks:
            try:
                tasks.append(self._branch(*tasks[-1].send(answer)))
                answer = None
            except StopIteration as end:
                tasks.pop()
                answer = end.value
        assert answer is not None
        return Diagram(self._nodes[: answer.node + 1]).best(lambda _: 0)[1]  # drops dead ends

    def _branch(self, needs: Needs, ceiling: int) -> _Task:
        """The optima with the busiest column and without it; None if they weigh over `ceiling`."""
        if best := self._solved.get(needs):
            return best if best.weight <= ceiling else None
        self._spend(sum(sites.bit_count() for _, sites, _ in needs))
        column = 1 << _busiest(needs)
        for taken, refused in (column, 0), (0, column):
            taken, left = decide(needs, taken, refused)
            idle = columns_in(needs) & self._weightless & ~(taken | refused | columns_in(left))
            if found := (yield from self._complete(taken, idle, left, ceiling)):
                if best and best.weight == found.weight:
                    found = _Optima(found.weight, self._add(EITHER, best.node, found.node))
                best, ceiling = found, found.weight
        self._floors[needs] = best.weight if best else ceiling + 1
        if best:
            self._solved[needs] = best
        return best

    def _complete(self, taken: int, idle: int, needs: Needs, ceiling: int) -> _Task:
        """The columns `taken`, any of those `idle`, and the optima of each part of `needs`."""
        parts = sorted(apart(needs), key=len)
        floors = [self._floors.get(part) or floor(part, self._weight) for part in parts]
        weight = sum(self._weight[column] for column in members(taken)) + sum(floors)
        if weight > ceiling:
            return None
        nodes = []
        for part, least in zip(parts, floors, strict=True):
            found = yield part, ceiling - weight + least
            if found is None:
                return None
            weight += found.weight - least
            nodes.append(found.node)
        root = 0
        nodes += [self._add(EITHER, 0, self._add(PICK, column, 0)) for column in members(idle)]
        for node in nodes + [self._add(PICK, column, 0) for column in members(taken)]:
            root = self._add(BOTH, root, node)
        return _Optima(weight, root)

    def _add(self, kind: int, a: int, b: int) -> int:
        self._nodes.append((kind, a, b))
        return len(self._nodes) - 1

    def _spend(self, steps: int) -> None:
        before, self._steps = self._steps, self._steps + steps
        if self._budget.spent() or self._steps * _BYTES_A_STEP > self._budget.memory:
            raise limits.Stopped
        if self._steps > limits.MOST_SEARCH_STEPS and not limits.has_time_limit(self._budget):
            raise limits.TooHard(
                f"its search is unfinished after {limits.MOST_SEARCH_STEPS:,} steps, and goes "
                "further only under a time limit"
            )
        if before >> 15 != self._steps >> 15:
            self._budget.report(Progress(f"searching, {self._steps:,} steps"))


def _busiest(needs: Needs) -> int:
    """The column in most needs, where a need with few columns counts for more."""
    score: dict[int, int] = defaultdict(int)
    for _, sites, _ in needs:
        share = 1 + 60 // sites.bit_count()
        for column in members(sites):
            score[column] += share
    return max(score, key=score.__getitem__)


def _weight_within(model: CoveringModel, cover: Bools, part: Needs) -> int:
    return sum(int(model.weight[column]) for column in members(columns_in(part)) if cover[column])


def _mask(model: CoveringModel, bits: int) -> Bools:
    mask = np.zeros(model.columns, bool)
    mask[list(members(bits))] = True
    return mask
