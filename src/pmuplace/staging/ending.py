"""The placements that a plan may lead to."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from pmuplace.base.arrays import Bools, Floats, Ints
from pmuplace.covering.diagram import BOTH, EITHER, PICK, Diagram
from pmuplace.covering.family import Family
from pmuplace.staging.program import Program, marks
from pmuplace.staging.schedule import Term
from pmuplace.study.measurement import Sparse

_TABULATED = 12  # sites in a choice


@dataclass(frozen=True)
class Ending:
    """The placements that a rollout may end on: those of `family` with at most `most` sites."""

    family: Family
    most: int | None  # None where no placement is ruled out

    def holding(self, cover: Bools) -> Bools | None:
        """The smallest of them that holds every site of `cover`, if any."""
        wanted = np.flatnonzero(cover & ~self.family.always).tolist()
        if (fitting := self.family.given(dict.fromkeys(wanted, True))).empty:
            return None
        placement = fitting.best(lambda _: -1).at(0)
        return placement if self.most is None or placement.sum() <= self.most else None

    def terms(self, owned: Bools) -> Iterator[Term]:
        """What the small choices rule out, as terms in the sites that are not `owned` already."""
        for choice in self.family.choices:
            if len(choice.columns) <= _TABULATED:
                sites = [j for j in choice.columns if not owned[j]]
                yield Term(sites, partial(_fits, choice, sites, {*choice.columns} - {*sites}))

    def add_to(self, program: Program, pmus: Ints, cover: Bools) -> None:
        """Keep `pmus` inside one of the placements, by a unit flow down each choice's diagram.

        Any such flow is a mixture of placements, and a column with a whole unit is in all of them,
        so the flow need not be whole. `cover` is where `pmus` start.
        """
        if not (choices := self.family.choices):
            return
        nodes = np.concatenate([choice.nodes for choice in choices])
        sizes = np.array([len(choice.nodes) for choice in choices])
        kind, size, roots = nodes[:, 0], len(nodes), np.cumsum(sizes) - 1
        first, second = (nodes[:, 1:] + np.repeat(roots + 1 - sizes, sizes)[:, None]).T
        picks, both, either = (np.flatnonzero(kind == k) for k in (PICK, BOTH, EITHER))

        def passing(parents: Ints, children: Ints) -> Sparse:
            return marks(np.column_stack([children[parents], parents]), size, size)

        flow = program.variables(size, upper=np.inf)
        turned = program.variables(size, upper=np.where(kind == EITHER, np.inf, 0))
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
        end = None if self.most is None else self.holding(cover)
        taken = program.variables(len(columns), start=None if end is None else end[columns])
        picked = marks(np.column_stack([place, picks]), len(columns), size)
        program.rows((sparse.eye_array(len(columns)), taken), (-picked, flow), at_least=0)
        program.within(pmus[columns], taken)
        if self.most is not None:
            program.total(taken, at_most=self.most - int(self.family.always.sum()))


def _fits(choice: Diagram, sites: list[int], owned: set[int], bought: Bools) -> Floats:
    """0 for each row of `bought` that some option holds along with `owned`; else minus infinity."""
    fits = np.zeros(len(bought), bool)
    for option in map(choice.at, range(choice.count)):
        if owned.issubset(option):
            fits |= ~bought[:, ~np.isin(sites, option)].any(axis=1)
    return np.where(fits, 0, -np.inf)
