"""Fort rows, found as placements break them.

A fort is a set of buses that the zero-injection equations cannot resolve unless one of them is
observed directly. A placement meets the study exactly when each fort has 1 + k PMUs on or next to
it, and each fort of the network with one circuit out has one.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice

import numpy as np

from pmuplace.base.arrays import Bools
from pmuplace.base.budget import Budget
from pmuplace.covering.diagram import Diagram
from pmuplace.covering.family import Family
from pmuplace.covering.model import Row
from pmuplace.network import Network
from pmuplace.observability.equations import Equations
from pmuplace.observability.events import Breach, Events
from pmuplace.study.keywords import Study

_SEED_SIZES = (8, 24)  # of the neighbourhoods searched for forts before any solve
_SHRINKING = 50_000  # nodes visited to shrink one fort, which is quadratic in its size
_LARGE_BREACH = 300  # nodes; after one, most other events would only find it again
_ROWS_PER_REGION = 24  # enough to move on with; the next round finds those that still matter


class Forts:
    """The hidden rows of a study with zero-injection buses."""

    def __init__(self, network: Network, study: Study) -> None:
        self._study, self._size = study, len(network.buses)
        self._events = Events(network, study)
        self._equations, self._linked = self._events.equations, self._events.in_equations
        self._forbidden = set(network.indices(study.forbid).tolist())

    def first_rows(self, budget: Budget) -> set[Row]:
        """The rows of some small forts near each bus."""
        rows: set[Row] = set()
        for size in _SEED_SIZES:
            for node in sorted(self._linked):
                if budget.spent():
                    return rows
                near = islice(self._equations.linked([node], self._linked.__contains__), size)
                if node in (fort := self._equations.unresolved(near)):
                    rows.add(self._row(Breach(fort, self._equations, False), node))
        return rows

    def broken_by(self, cover: Bools, budget: Budget) -> set[Row]:
        rows: set[Row] = set()
        for breach in self._events.breaches(_members(cover).__contains__, self._linked, budget):
            for row in self._rows_of(breach):
                budget.insist()
                rows.add(row)
            if len(breach.nodes) > _LARGE_BREACH:
                break
        return rows

    def broken_within(self, family: Family, budget: Budget) -> set[Row]:
        """Only what the primary buses leave unresolved can fail, and that falls into regions."""
        always, rows = _members(family.always), set[Row]()
        for region in self._regions(always.__contains__, self._linked, budget):
            rows.update(islice(self._explore(region, always, family, budget), _ROWS_PER_REGION))
        return rows

    def safeguards(self, cover: Bools) -> set[Row]:
        """Observe directly what may be unresolved. After an event, that is any node."""
        demand, exposed = max(1 + self._study.pmu_loss, 2 * self._study.line_outage), self._linked
        if demand == 1:
            exposed = self._events.exposed(_members(cover).__contains__, exposed, Budget())
        sites = (tuple(sorted(self._sites([node], self._equations))) for node in exposed)
        return {(columns, min(demand, len(columns))) for columns in sites if columns}

    def _explore(
        self, region: set[int], always: set[int], family: Family, budget: Budget
    ) -> Iterator[Row]:
        """Branch on the uncertain buses near a region until it is resolved, or surely is not."""
        waiting: list[tuple[set[int], frozenset[int], dict[int, Diagram | None]]]
        waiting, seen = [(region, frozenset(), {})], set()
        while waiting:
            budget.insist()
            region, chosen, narrowed = waiting.pop()
            sites = sorted(self._sites(region, self._equations))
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
        """Sets such that each fort with too few PMUs is inside one, and none is inside another."""
        breaches = self._events.breaches(has_pmu, within, budget)
        found = [part for breach in breaches for part in self._equations.clusters(breach.nodes)]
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
        equations, done = breach.equations, set()
        for node in sorted(breach.nodes):
            if node in done:
                continue
            size, fort = 4, set[int]()
            while not fort:
                near = list(islice(equations.linked([node], breach.nodes.__contains__), size))
                fort, size = equations.unresolved(near), 2 * size
            done.update(near)
            yield self._row(breach._replace(nodes=fort), node)

    def _row(self, breach: Breach, near: int) -> Row:
        """The row of a fort inside a breach, with no column to spare unless it is huge."""
        equations = breach.equations
        seed = near if near in breach.nodes else min(breach.nodes)
        nodes = list(equations.linked([seed], breach.nodes.__contains__))
        fort = set(nodes)
        sites = dict.fromkeys(j for i in reversed(nodes) for j in equations.around(i))
        work = 0
        for site in sites:
            if work > _SHRINKING:
                break
            if (
                site < self._size
                and site not in self._forbidden
                and not fort.isdisjoint(equations.around(site))
            ):
                work += len(fort)
                fort = equations.unresolved(fort.difference(equations.around(site))) or fort
        demand = 1 if breach.outage else 1 + self._study.pmu_loss
        return tuple(sorted(self._sites(fort, equations))), demand

    def _sites(self, nodes: Iterable[int], equations: Equations) -> set[int]:
        """The buses where a PMU may stand and would observe one of `nodes`."""
        return {j for i in nodes for j in equations.around(i) if j < self._size} - self._forbidden


def _either(always: set[int], chosen: frozenset[int]) -> Callable[[int], bool]:
    return lambda j: j in always or j in chosen


def _members(mask: Bools) -> set[int]:
    return set(np.flatnonzero(mask).tolist())
