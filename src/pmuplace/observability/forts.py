"""Fort rows, found as placements break them.

A fort is a set of buses that the zero-injection equations cannot resolve unless one of them is
observed directly. A placement meets the study exactly when each fort has 1 + k PMUs on or next to
it, and each fort of the network with one circuit out has one.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from pmuplace.arrays import Bools
from pmuplace.engine.budget import Budget
from pmuplace.engine.diagram import Diagram
from pmuplace.engine.family import Family
from pmuplace.engine.model import Row
from pmuplace.network import Network
from pmuplace.observability.equations import Equations
from pmuplace.study import Study

_SEED_SIZES = (8, 24)  # of the neighbourhoods searched for forts before any solve
_ROWS_PER_REGION = 24  # enough to move on with; the next round finds those that still matter


class Breach(NamedTuple):
    """Nodes that a placement leaves unresolved after one event."""

    nodes: set[int]
    equations: Equations  # as the event leaves them
    outage: bool


class Forts:
    """The hidden rows of a study with zero-injection buses."""

    def __init__(self, network: Network, study: Study) -> None:
        self._network, self._study = network, study
        self._size = len(network.buses)
        self._equations = Equations.of(network, study)
        self._forbidden = set(network.indices(study.forbid).tolist())
        self._linked = {i for i in range(network.nodes) if self._equations.holding(i)}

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
        for breach in self.breaches(_members(cover).__contains__, self._linked):
            for row in self._rows_of(breach):
                rows.add(row)
                if budget.spent():
                    return rows
        return rows

    def exposed_by(self, cover: Bools) -> set[int]:
        """The nodes that some event of the study leaves unresolved."""
        return self._region(_members(cover).__contains__, self._linked)

    def safeguards(self, cover: Bools) -> set[Row]:
        demand = max(1 + self._study.pmu_loss, 2 * self._study.line_outage)
        # After an event any unobserved node may be left unresolved; finding out which takes time.
        exposed = self._linked if demand > 1 else self.exposed_by(cover)
        sites = (tuple(sorted(self._sites([node], self._equations))) for node in exposed)
        return {(columns, min(demand, len(columns))) for columns in sites if columns}

    def broken_within(self, family: Family, budget: Budget) -> set[Row] | None:
        """Only what the primary buses leave unresolved can fail, and that falls into regions."""
        always, rows = _members(family.always), set[Row]()
        for region in self._equations.clusters(self._region(always.__contains__, self._linked)):
            rows.update(islice(self._explore(region, always, family, budget), _ROWS_PER_REGION))
            if budget.spent():
                return None
        return rows

    def breaches(self, has_pmu: Callable[[int], bool], within: set[int]) -> Iterator[Breach]:
        """Every fort in `within` that has too few PMUs lies inside one of these."""
        equations = self._equations
        observers = {i: [j for j in equations.around(i) if has_pmu(j)] for i in within}
        unknown = {i for i in within if not observers[i]}
        if nodes := equations.unresolved(unknown):
            yield Breach(nodes, equations, False)
        if self._study.pmu_loss:
            yield from self._after_losses(observers)
        if self._study.line_outage:
            yield from self._after_outages(observers)

    def _after_losses(self, observers: dict[int, list[int]]) -> Iterator[Breach]:
        """Grow each set of lost PMUs only by those that a fort reaching it could also lose."""
        equations, most = self._equations, self._study.pmu_loss
        waiting = [
            frozenset([j]) for j in {j for js in observers.values() if len(js) <= most for j in js}
        ]
        tried = set(waiting)
        while waiting:
            lost, met = waiting.pop(), set[int]()

            def is_unknown(node: int, lost: frozenset[int] = lost, met: set[int] = met) -> bool:
                if node not in observers:
                    return False
                if len(lost.union(observers[node])) <= most:
                    met.update(observers[node])
                return lost.issuperset(observers[node])

            seeds = [i for j in lost for i in equations.around(j)]
            if nodes := equations.unresolved(equations.linked(seeds, is_unknown)):
                yield Breach(nodes, equations, False)
            more = {lost | {j} for j in met} - tried
            tried |= more
            waiting += more

    def _after_outages(self, observers: dict[int, list[int]]) -> Iterator[Breach]:
        exposed = {i for i, js in observers.items() if len(js) < 2 and i not in js}
        for centre, others in self._outages(exposed):
            equations = self._equations.without(centre, others)

            def is_unknown(node: int, equations: Equations = equations) -> bool:
                if node not in exposed or (node >= self._size and len(equations.around(node)) == 1):
                    return False
                return not any(j in equations.around(node) for j in observers[node])

            # A fort with no node at an end of the circuit is one of the intact network too.
            if nodes := equations.unresolved(equations.linked([centre, *others], is_unknown)):
                yield Breach(nodes, equations, True)

    def _outages(self, nodes: set[int]) -> Iterable[tuple[int, tuple[int, ...]]]:
        """The outages that part one of `nodes` from a neighbour, each as a node and its losses."""
        start, node, circuits = self._network.adjacency
        outages: set[tuple[int, tuple[int, ...]]] = set()
        for i in nodes:
            span = slice(start[i], start[i + 1])
            for j, parallel in zip(node[span].tolist(), circuits[span].tolist(), strict=True):
                if (star := max(i, j)) >= self._size:  # a transformer goes out as a whole
                    outages.add((star, tuple(self._equations.around(star)[1:])))
                elif parallel == 1:
                    outages.add((min(i, j), (max(i, j),)))
        return sorted(outages)

    def _region(self, has_pmu: Callable[[int], bool], within: set[int]) -> set[int]:
        return set().union(*(breach.nodes for breach in self.breaches(has_pmu, within)))

    def _explore(
        self, region: set[int], always: set[int], family: Family, budget: Budget
    ) -> Iterator[Row]:
        """Branch on the uncertain buses near a region until it is resolved, or surely is not."""
        waiting: list[tuple[set[int], frozenset[int], dict[int, Diagram | None]]]
        waiting, seen = [(region, frozenset(), {})], set()
        while waiting and not budget.spent():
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
                for breach in self.breaches(_either(always, chosen), region):
                    yield from self._rows_of(breach)
                continue
            place, choice, j = branch
            for value in True, False:
                kept = choice.given({j: value})
                assert kept is not None  # j varies within its choice
                settled, rest = kept.settled()
                now = chosen.union(settled)
                left = self._region(_either(always, now), region)
                waiting += (
                    (part, now, {**choices, place: rest}) for part in self._equations.clusters(left)
                )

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
        """The row of a fort inside a breach, with no column to spare."""
        equations = breach.equations
        seed = near if near in breach.nodes else min(breach.nodes)
        nodes = list(equations.linked([seed], breach.nodes.__contains__))
        fort = set(nodes)
        for site in dict.fromkeys(j for i in reversed(nodes) for j in equations.around(i)):
            if (
                site < self._size
                and site not in self._forbidden
                and not fort.isdisjoint(equations.around(site))
            ):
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
