"""Which targets some sites observe under a study: counted exactly, and as rows of a program."""

from functools import lru_cache

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.base.budget import Budget
from pmuplace.base.ragged import Ragged
from pmuplace.observability.rows import Rows, direct_rows, observing_rows
from pmuplace.staging.program import Program, matrix_of
from pmuplace.staging.resolving import Resolver
from pmuplace.staging.targets import Targets
from pmuplace.study.study import Study

_STRENGTHENED_UP_TO = 16  # sites in a row; the extra rows grow with the square of that


class Observer:
    """A target counts if it is observed as the study asks: after every event, in every state,
    and with `phases` on every phase.

    A cover is a mask of sites. It holds the installed ones, and none that is not `allowed`.
    """

    def __init__(self, study: Study, targets: Targets, allowed: Bools) -> None:
        self.targets, self.allowed, self._by_phase = targets, allowed, study.phases
        states = [(scenario, targets.of_nodes(scenario)) for scenario in study.scenarios]
        self.rows = self._merged([_for_targets(direct_rows(s), own) for s, own in states])
        """What each target needs where no equation helps it. A row's `node` is its target."""
        self.resolvers = [
            Resolver(s, allowed, own) for s, own in states if (s.asked & s.in_equation).any()
        ]
        self._prepared = False
        self._observed = lru_cache(256)(self._observed)  # type: ignore[method-assign]

    def observed(self, cover: Bools) -> Bools:
        """The targets that count."""
        return self._observed(np.packbits(cover).tobytes())

    def count(self, cover: Bools) -> int:
        return int(self.observed(cover).sum())

    def worth(self, cover: Bools) -> int:
        """Their weight."""
        return int(self.targets.weight[self.observed(cover)].sum())

    def ceiling(self, cover: Bools, more: int) -> int:
        """No `more` sites, added to `cover`, make it worth more than this."""
        reachable = self.worth(self.allowed) if more else self.worth(cover)
        if self.resolvers:
            return reachable
        unseen = self.targets.weight * ~self.observed(cover)
        gains = np.sort(matrix_of(self.rows, len(cover)).sign().T @ unseen[self.rows.node] * ~cover)
        return min(reachable, self.worth(cover) + int(gains[::-1][:more].sum()))

    def known_rows(self) -> Rows:
        """`rows`, and what the forts that are known so far ask of the other targets."""
        forts = (_for_targets(own.event_rows(), own.targets) for own in self.resolvers)
        return Rows.joined([self.rows, *forts])

    def claimed(self, cover: Bools) -> Bools:
        """The targets that would count if the known rows were all."""
        return self._meeting(self.known_rows(), cover)

    def rows_without_equations(self) -> Rows:
        """What the targets would need if no equation helped."""
        more = [
            _for_targets(observing_rows(s, s.asked & s.in_equation), own.targets)
            for own in self.resolvers
            for s in [own.scenario]
        ]
        return self._merged([self.rows, *more])

    def add_to(self, program: Program, pmus: Ints, cover: Bools) -> Ints:
        """A variable for each target, which may be 1 if `pmus` observe it. They start as `cover`.

        With equations it may be 1 for others too, until `learn` has seen that.
        """
        counted = program.variables(self.targets.size, start=self.observed(cover))
        program.requiring(rows := self.known_rows(), counted, pmus)
        program.requiring(_without_one(rows), counted, pmus)
        for resolver in self.resolvers:
            resolver.add_to(program, pmus, counted, cover)
        return counted

    def prepare(self, budget: Budget) -> None:
        """Tighten the rows of the equations, once."""
        for resolver in () if self._prepared else self.resolvers:
            resolver.prepare(budget)
        self._prepared = True

    def learn(self, cover: Bools, claimed: Bools, budget: Budget) -> bool:
        """Add rows against the targets that are claimed but do not count. False if none is new."""
        if not (false := claimed & ~self.observed(cover)).any():
            return False
        try:
            return sum(resolver.learn(cover, false, budget) for resolver in self.resolvers) > 0
        except TimeoutError:
            return False

    def _observed(self, packed: bytes) -> Bools:
        cover = np.unpackbits(np.frombuffer(packed, np.uint8), count=len(self.allowed)) > 0
        seen = self._meeting(self.rows, cover)
        for resolver in self.resolvers:
            seen[resolver.lost(cover)] = False
        return seen

    def _meeting(self, rows: Rows, cover: Bools) -> Bools:
        """The targets of which `cover` meets all these rows."""
        meets = np.ones(self.targets.size, bool)
        meets[rows.unmet(cover)] = False
        return meets

    def _merged(self, parts: list[Rows]) -> Rows:
        """The rows of some states and phases, each once, and with only the allowed sites."""
        rows = Rows.joined(parts)
        kept = self.allowed[rows.sites.item]
        rows = Rows(rows.sites.only(kept), rows.coefficient[kept], rows.demand, rows.node)
        if len(parts) == 1 and not self._by_phase:
            return rows
        lists = rows.sites.lists(), Ragged(rows.sites.start, rows.coefficient).lists()
        sites, coefficients = (map(tuple, own) for own in lists)
        keys = zip(sites, coefficients, rows.demand.tolist(), rows.node.tolist(), strict=True)
        return rows.take(
            np.array(list({key: at for at, key in enumerate(keys)}.values()), np.int64)
        )


def _for_targets(rows: Rows, targets: Ragged) -> Rows:
    """Each row of a node, for each of that node's targets."""
    own = targets.take(rows.node)
    return rows.take(own.owner)._replace(node=own.item)


def _without_one(rows: Rows) -> Rows:
    """A target that needs several sites needs the rest without any given one: tighter rows."""
    sites, row = rows.sites, rows.sites.owner
    entries = np.flatnonzero(
        (rows.coefficient < rows.demand[row]) & (sites.lengths[row] <= _STRENGTHENED_UP_TO)
    )
    copies = rows.take(row[entries])
    kept = copies.sites.item != sites.item[entries][copies.sites.owner]
    demand = copies.demand - rows.coefficient[entries]
    return Rows(copies.sites.only(kept), copies.coefficient[kept], demand, copies.node)
