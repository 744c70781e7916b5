"""The most buses observed at one stage, keeping what the earlier stages observe."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pmuplace.base.arrays import Bools, Ints
from pmuplace.base.budget import Budget, Progress
from pmuplace.covering.diagram import BOTH, EITHER, PICK
from pmuplace.covering.family import Family
from pmuplace.staging.observing import Observer
from pmuplace.staging.program import Program, marks
from pmuplace.study.measurement import Sparse


@dataclass(frozen=True)
class Ending:
    """The placements that a rollout may end on: those of `family` with at most `most` PMUs."""

    family: Family
    most: int | None  # None where no placement is ruled out

    def holding(self, cover: Bools) -> Bools | None:
        """The smallest of them with a PMU wherever `cover` has one, if any."""
        wanted = np.flatnonzero(cover & ~self.family.always).tolist()
        if (fitting := self.family.given(dict.fromkeys(wanted, True))).empty:
            return None
        placement = fitting.best(lambda _: -1).at(0)
        return placement if self.most is None or placement.sum() <= self.most else None

    def add_to(self, program: Program, pmus: Ints) -> Ints:
        """Keep `pmus` inside one of the placements, by a unit flow down each choice's diagram.

        Any such flow is a mixture of placements, and a column with a whole unit is in all of them,
        so the flow need not be whole. Returns the placement's variables for the uncertain buses.
        """
        choices = self.family.choices
        nodes = np.concatenate([choice.nodes for choice in choices])
        sizes = np.array([len(choice.nodes) for choice in choices])
        kind, size, roots = nodes[:, 0], len(nodes), np.cumsum(sizes) - 1
        first, second = (nodes[:, 1:] + np.repeat(roots + 1 - sizes, sizes)[:, None]).T
        picks, both, either = (np.flatnonzero(kind == k) for k in (PICK, BOTH, EITHER))

        def passing(parents: Ints, children: Ints) -> Sparse:
            return marks(np.column_stack([children[parents], parents]), size, size)

        flow = program.variables(size, upper=np.inf, whole=False)
        turned = program.variables(size, upper=np.where(kind == EITHER, np.inf, 0), whole=False)
        program.within(turned[either], flow[either])  # what an EITHER sends to its second child
        down = passing(both, first) + passing(both, second) + passing(either, first)
        source = np.isin(np.arange(size), roots)
        program.rows(
            (sparse.eye_array(size) - down, flow),
            (passing(either, first) - passing(either, second), turned),
            at_least=source,
            at_most=source,
        )
        columns = np.flatnonzero(self.family.varied)
        place = np.searchsorted(columns, nodes[picks, 1])
        taken = program.variables(len(columns), whole=self.most is not None)
        picked = marks(np.column_stack([place, picks]), len(columns), size)
        program.rows((sparse.eye_array(len(columns)), taken), (-picked, flow), at_least=0)
        program.within(pmus[columns], taken)
        if self.most is not None:
            program.total(taken, at_most=self.most - int(self.family.always.sum()))
        return taken


class _Model(NamedTuple):
    program: Program
    pmus: list[Ints]  # a block for each stage
    seen: list[Ints]
    start: list[tuple[Ints, Bools]]  # the plan in hand


@dataclass(frozen=True)
class Planner:
    """Plans in which the PMUs at `installed` stay and others are bought at `sites`."""

    observer: Observer
    installed: Bools
    sites: Bools
    ending: Ending | None = None
    # For each finished stage, the PMUs and the observed nodes that all its best plans agree on.
    _forced: dict[int, tuple[Ints, Ints]] = field(default_factory=dict)

    def improved(
        self, covers: list[Bools], sizes: Sequence[int], budget: Budget, at: Progress
    ) -> tuple[list[Bools], int]:
        """A plan that does no worse than `covers` and ends best, and a bound on that last stage.

        A plan is nested sets of at most `sizes` PMUs. The bound is reached unless time runs out.
        """
        observer = self.observer
        budget.report(at)
        counts = list(map(observer.count, covers))
        bound = observer.ceiling(self.installed, self.sites, sizes[-1] - int(self.installed.sum()))
        if counts[-1] < bound:
            observer.prepare(budget)
            self._narrow(covers[:-1], sizes[:-1], budget)
        while counts[-1] < bound and not budget.spent():
            program, pmus, seen, start = self._model(covers, sizes)
            values, limit = program.maximise(seen[-1][: observer.buses], start, budget, at)
            if counts[-1] <= limit + 0.25 < bound:
                bound = math.floor(limit + 0.25)
            if values is None:
                break
            found = [values[block] > 0.5 for block in pmus]
            reached = list(map(observer.count, found))
            if reached > counts and self._is_plan(found, sizes):
                covers, counts = found, reached
            claims = zip(found, (values[block] > 0.5 for block in seen), strict=True)
            if not sum(observer.learn(cover, claimed, budget) for cover, claimed in claims):
                break
        return covers, max(bound, counts[-1])

    def _narrow(self, covers: list[Bools], sizes: Sequence[int], budget: Budget) -> None:
        """Fix most of the finished stages, which keeps a late stage's program small."""
        if covers and not budget.spent():
            program, pmus, seen, _ = self._model(covers, sizes)
            reached = self.observer.count(covers[-1])
            values = program.forced(seen[-1][: self.observer.buses], reached, budget)
            for stage, blocks in enumerate(zip(pmus, seen, strict=True)):
                self._forced[stage] = values[blocks[0]], values[blocks[1]]

    def _model(self, covers: list[Bools], sizes: Sequence[int]) -> _Model:
        program, observer, buses = Program(), self.observer, self.observer.buses
        allowed = self.installed | self.sites
        pmus = [program.variables(buses, self.installed, allowed) for _ in sizes]
        seen = [observer.add_to(program, block) for block in pmus]
        start = [
            *zip(pmus, covers, strict=True),
            *zip(seen, map(observer.observed, covers), strict=True),
        ]
        for stage, size in enumerate(sizes):
            program.total(pmus[stage], at_most=size)
            if stage:
                program.within(pmus[stage - 1][self.sites], pmus[stage][self.sites])
                program.total(seen[stage - 1][:buses], at_least=observer.count(covers[stage - 1]))
            if stage in self._forced:
                program.fix(pmus[stage], self._forced[stage][0])
                program.fix(seen[stage], self._forced[stage][1])
        if self.ending is not None and self.ending.family.choices:
            taken = self.ending.add_to(program, pmus[-1])
            if (
                self.ending.most is not None
                and (end := self.ending.holding(covers[-1])) is not None
            ):
                start.append((taken, end[self.ending.family.varied]))
        return _Model(program, pmus, seen, start)

    def _is_plan(self, covers: list[Bools], sizes: Sequence[int]) -> bool:
        """The solver's answer, checked without its tolerances."""
        chain = [self.installed, *covers, self.installed | self.sites]
        return (
            all((earlier <= later).all() for earlier, later in pairwise(chain))
            and all(cover.sum() <= size for cover, size in zip(covers, sizes, strict=True))
            and (self.ending is None or self.ending.holding(covers[-1]) is not None)
        )
