"""Fort rows, found as placements break them.

A fort is a set of nodes that the equations cannot resolve unless one of them is observed directly.
Only a fort that holds a bus asked for matters. A placement meets the study exactly when 1 + k sites
observe each such fort, and one site observes each fort of the network with a circuit out.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice

import numpy as np

from pmuplace.base.arrays import Bools, Floats, Ints
from pmuplace.base.budget import Budget
from pmuplace.base.ragged import Ragged
from pmuplace.covering.diagram import Diagram
from pmuplace.covering.family import Family
from pmuplace.covering.model import CoveringModel, Row
from pmuplace.observability.equations import Outage
from pmuplace.observability.events import Breach, Events
from pmuplace.observability.rows import observing_rows
from pmuplace.observability.separation import Separator
from pmuplace.study.scenario import Scenario
from pmuplace.study.study import Study

_SEED_SIZES = (8, 24)  # of the neighbourhoods searched for forts before any solve
_SHRINKING = 50_000  # nodes visited to shrink one fort, which is quadratic in its size
_LARGE_BREACH = 300  # nodes; after one, most other events would only find it again
_ROWS_PER_REGION = 24  # enough to move on with; the next round finds those that still matter


class Forts:
    """The hidden rows of a study with equations: those of the main network and of each state."""

    def __init__(self, study: Study) -> None:
        self._sites = len(study.is_forbidden)
        self._states = [
            _StateForts(scenario, study.is_forbidden)
            for scenario in study.scenarios
            if (scenario.asked & scenario.in_equation).any()
        ]

    def __bool__(self) -> bool:
        return bool(self._states)

    def first_rows(self, budget: Budget) -> set[Row]:
        return set().union(*(state.first_rows(budget) for state in self._states))

    def broken_by(self, cover: Bools, budget: Budget) -> set[Row]:
        return set().union(*(state.broken_by(cover, budget) for state in self._states))

    def strained_by(self, x: Floats) -> set[Row]:
        counts = (state.separator.counting for state in self._states)
        return set().union(*(counting.rows(x[: self._sites]) for counting in counts if counting))

    def broken_within(self, family: Family, budget: Budget) -> set[Row]:
        return set().union(*(state.broken_within(family, budget) for state in self._states))

    def safeguarded(self, model: CoveringModel, cover: Bools, budget: Budget) -> CoveringModel:
        for state in self._states:
            model = model.with_row_arrays(*state.safeguards(cover, budget))
        return model


class _StateForts:
    """The forts of one network."""

    def __init__(self, scenario: Scenario, forbidden: Bools) -> None:
        self._scenario = scenario
        self._allowed, self._forbidden = ~forbidden, _members(forbidden)
        self.separator = Separator(scenario, self._allowed)

    @cached_property
    def _events(self) -> Events:
        return Events(self._scenario)

    def first_rows(self, budget: Budget) -> set[Row]:
        """The rows of some small forts near each bus and each outage."""
        rows, nothing = set[Row](), np.zeros_like(self._allowed)
        with suppress(TimeoutError):
            for size in _SEED_SIZES:
                budget.insist()
                rows |= self.separator.rows(nothing, budget, seeding=size)
        return rows

    def broken_by(self, cover: Bools, budget: Budget) -> set[Row]:
        """Some rows that a cover breaks, if it breaks any."""
        rows = self.separator.rows(cover, budget)
        if rows or self.separator.is_exact:
            return rows
        for breach in self._events.breaches(
            _members(cover).__contains__, self._events.in_equations, budget
        ):
            for row in self._rows_of(breach):
                budget.insist()
                rows.add(row)
            if len(breach.nodes) > _LARGE_BREACH:
                break
        return rows

    def broken_within(self, family: Family, budget: Budget) -> set[Row]:
        """The same for all covers of a family at once.

        Only what the primary sites leave unresolved can fail, and that falls into regions.
        """
        always, rows = _members(family.always), set[Row]()
        for region in self._regions(always.__contains__, self._events.in_equations, budget):
            rows.update(islice(self._explore(region, always, family, budget), _ROWS_PER_REGION))
        return rows

    def safeguards(self, cover: Bools, budget: Budget) -> tuple[Ragged, Ints]:
        """Rows that have each bus in doubt observed directly, whatever the event.

        Where the allowed sites cannot do that, the nodes linked to the bus get the same rows, as
        far as they can be met. Each of its forts is then observed as well as it can be.
        """
        scenario = self._scenario
        doubtful = scenario.asked & scenario.in_equation
        if cover.any() and not (scenario.pmu_loss or scenario.line_outage):
            with suppress(TimeoutError):
                exposed = self._events.exposed(_members(cover).__contains__, budget)
                doubtful = np.isin(np.arange(len(doubtful)), list(exposed))
        if beyond_help := observing_rows(scenario, doubtful).unmet(self._allowed).tolist():
            doubtful[list(self._events.equations.linked(beyond_help, lambda _: True))] = True
        rows = observing_rows(scenario, doubtful)
        allowed = rows.sites.only(self._allowed[rows.sites.item])
        kept = np.flatnonzero(allowed.lengths)
        return allowed.take(kept), np.minimum(rows.demand, allowed.lengths)[kept]

    def _explore(
        self, region: set[int], always: set[int], family: Family, budget: Budget
    ) -> Iterator[Row]:
        """Branch on the uncertain sites near a region until it is resolved, or surely is not."""
        waiting: list[tuple[set[int], frozenset[int], dict[int, Diagram | None]]]
        waiting, seen = [(region, frozenset(), {})], set()
        while waiting:
            budget.insist()
            region, chosen, narrowed = waiting.pop()
            sites = self._sites(region)
            places = {family.choice_of[j] for j in sites if j in family.choice_of}
            choices = {p: narrowed.get(p, family.choices[p]) for p in sorted(places)}
            shapes = tuple(c and c.nodes.tobytes() for c in choices.values())
            if (state := (frozenset(region), chosen.intersection(sites), shapes)) in seen:
                continue
            seen.add(state)
            open_sites = (
                (place, choice, j)
                for place, choice in choices.items()
                if choice
                for j in choice.columns
                if j in sites
            )
            if (branch := next(open_sites, None)) is None:
                for breach in self._events.breaches(_either(always, chosen), region, budget):
                    yield from self._rows_of(breach)
                continue
            place, choice, j = branch
            for value in True, False:
                kept = choice.given({j: value})
                assert kept is not None  # j varies within its choice
                settled, rest = kept.settled()
                now = chosen.union(settled)
                left = self._regions(_either(always, now), region, budget)
                waiting += ((part, now, {**choices, place: rest}) for part in left)

    def _regions(
        self, has_pmu: Callable[[int], bool], within: set[int], budget: Budget
    ) -> list[set[int]]:
        """Sets such that each fort with too few sites is inside one, and none is inside another."""
        found = [
            part
            for breach in self._events.breaches(has_pmu, within, budget)
            for part in self._events.equations.clusters(breach.nodes)
            if not part.isdisjoint(breach.targets)
        ]
        regions: list[set[int]] = []
        holding: dict[int, list[set[int]]] = {}
        for part in sorted(found, key=lambda part: (-len(part), min(part))):
            if not any(part <= other for other in holding.get(min(part), ())):
                regions.append(part)
                for node in part:
                    holding.setdefault(node, []).append(part)
        return regions

    def _rows_of(self, breach: Breach) -> Iterator[Row]:
        """Rows of small forts that lie all over a breach."""
        equations, done = breach.event.equations, set()
        for node in sorted(breach.targets):
            if node in done:
                continue
            size, fort = 4, set[int]()
            while fort.isdisjoint(breach.targets):
                near = list(islice(equations.linked([node], breach.nodes.__contains__), size))
                fort, size = equations.unresolved(near), 2 * size
            done.update(near)
            yield self._row(Breach(fort, fort & breach.targets, breach.event), node)

    def _row(self, breach: Breach, near: int) -> Row:
        """The row of a fort inside a breach, with no site to spare unless it is huge."""
        (equations, lost, outage), targets = breach.event, breach.targets
        seed = near if near in targets else min(targets)
        nodes = list(equations.linked([seed], breach.nodes.__contains__))
        seen_by: dict[int, list[int]] = {}
        for node in reversed(nodes):
            for site in self._events.sites(node, outage):
                seen_by.setdefault(site, []).append(node)
        fort, work, tried = set(nodes), 0, set()
        for site, seen in seen_by.items():
            if work > _SHRINKING:
                break
            # The wirings of a hub mostly see the same few nodes of the fort.
            inside = frozenset(fort.intersection(seen))
            if inside and inside not in tried and site not in self._forbidden:
                tried.add(inside)
                work += len(fort)
                smaller = equations.unresolved(fort - inside)
                fort = fort if smaller.isdisjoint(targets) else smaller
        sites = self._sites(fort, outage)
        if outage is None and not self._events.spared_by.keys() >= fort & targets:
            return tuple(sorted(sites)), 1 + self._scenario.pmu_loss
        # The fort is known to matter after this one event, but need not after every loss.
        return tuple(sorted(sites - lost)), 1

    def _sites(self, nodes: Iterable[int], outage: Outage | None = None) -> set[int]:
        """The sites that may be bought and would observe one of `nodes`."""
        return {j for i in nodes for j in self._events.sites(i, outage)} - self._forbidden


def _either(always: set[int], chosen: frozenset[int]) -> Callable[[int], bool]:
    return lambda j: j in always or j in chosen


def _members(mask: Bools) -> set[int]:
    return set(np.flatnonzero(mask).tolist())
