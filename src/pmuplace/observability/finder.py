"""The forts that a placement leaves unobserved in one network, before and after each event."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.base.budget import Budget
from pmuplace.base.jit import Runner, array, runner
from pmuplace.base.ragged import Ragged, distinct
from pmuplace.covering.model import Row
from pmuplace.network.connected import lowest_connected
from pmuplace.observability.equations import Equations, links, outage_of_conductors
from pmuplace.observability.event_search import KNOWN, search_events
from pmuplace.observability.fort_search import (
    EXPOSING,
    NO_ROOM,
    REGIONS,
    SMALL,
    SOUGHT,
    STOP,
    TIME_IS_UP,
    WHOLE,
    WRITTEN,
    FortSearch,
    Rules,
)
from pmuplace.observability.matching import INTACT, Pattern, Work, work_room
from pmuplace.study.scenario import Scenario

_SECONDS_PER_NODE = 1e-4  # that the interpreter takes
_BRIEF = 100  # nodes; a search among no more is over before a thread could watch it
_ROOM_PER_NODE = 100  # numbers to write forts in, at first
_SHRUNK_BY_RANK = 64  # nodes; a larger fort that only the rank shows is taken as it is

Nodes = frozenset[int]


class Fort(NamedTuple):
    """Nodes that stay unresolved after one event. Some of them must be observed even then."""

    nodes: Sequence[int]
    outage: int  # as `outage_of_conductors` numbers them, or INTACT
    lost: Sequence[int]  # sites


class FortFinder:
    """Its methods raise `TimeoutError` if the budget runs out before they have an answer."""

    def __init__(self, scenario: Scenario, allowed: Bools) -> None:
        self.scenario, self.equations = scenario, Equations.of(scenario)
        sight = scenario.sight
        useful = allowed[sight.observers.item] & scenario.in_equation[sight.observers.owner]
        self.sites = sight.observers.only(useful)
        """For each node in an equation, the allowed sites that observe it directly."""
        self.via = sight.via[useful]
        self.asked = scenario.asked & scenario.in_equation
        self.losses = min(scenario.pmu_loss, len(sight.sites))
        self.spared_by = np.full(len(self.asked), -1)
        """For each node that need not survive the loss of its substation, that site."""
        if scenario.spared.any():
            self.spared_by[scenario.spared] = sight.sole_substation[scenario.spared]
        self._rooms: dict[Runner, tuple[Pattern, Rules, Work, FortSearch]] = {}
        self._room_for_forts = _ROOM_PER_NODE * len(self.equations.incidence.members.item) + 8

    @cached_property
    def nodes(self) -> Ints:
        """The nodes that equations link to one that is asked for. No others matter."""
        return self.linked(np.flatnonzero(self.asked))

    def linked(self, nodes: Ints) -> Ints:
        """Some nodes, and all that equations link to them."""
        members = self.equations.incidence.members
        pairs = np.column_stack([members.item[members.start[members.owner]], members.item])
        cluster = lowest_connected(len(self.asked), pairs)
        return np.flatnonzero(np.isin(cluster, cluster[nodes]))

    def near_each_node(self, size: int, budget: Budget) -> list[Fort]:
        """A small fort, if there is one, among the `size` nodes nearest each node and outage."""
        nothing = np.zeros(len(self.scenario.sight.sites), bool)
        return self._search(nothing, self.nodes, self.asked, size, budget)

    def broken_by(
        self, cover: Bools, budget: Budget, within: Ints | None = None, asked: Bools | None = None
    ) -> list[Fort]:
        """Small forts that `cover` observes too little. There are some, if there is any such fort.

        Only the forts `within` some nodes count, and of those the ones that hold a node `asked`.
        """
        within = self.nodes if within is None else within
        asked = self.asked if asked is None else asked & self.asked
        forts = self._search(cover, within, asked, SMALL, budget)
        if forts or not self._needs_rank:
            return forts
        doubts = self._search(cover, within, asked, WHOLE, budget, sequential=True)
        metered = (doubt for doubt in doubts if any(map(self.equations.is_metered, doubt.nodes)))
        for whole in self._by_rank(metered, asked, budget):
            forts += self._small_forts(whole, asked, budget)
            if len(whole.nodes) > _SHRUNK_BY_RANK:  # most other events would only find it again
                break
        return forts

    def unresolved(self, cover: Bools, budget: Budget, within: Ints | None = None) -> list[Fort]:
        """For each event, all that it leaves unresolved around a target, among some nodes."""
        return self._large(
            cover, self.nodes if within is None else within, self.asked, WHOLE, budget
        )

    def exposed(self, cover: Bools, budget: Budget) -> Ints:
        """The nodes asked for that some event leaves unresolved."""
        forts = self._large(cover, self.nodes, self.asked, EXPOSING, budget)
        return np.array(sorted({node for fort in forts for node in self.targets(fort)}), np.int64)

    def regions(self, cover: Bools, budget: Budget, within: Ints, asked: Bools) -> set[Nodes]:
        """Sets of nodes. Each fort that `broken_by` could find, even with more sites, is in one."""
        return {
            frozenset(fort.nodes) for fort in self._large(cover, within, asked, REGIONS, budget)
        }

    def targets(self, fort: Fort) -> list[int]:
        """The nodes of a fort that must be observed after its event."""
        return self._targets(fort, self.asked)

    def observers(self, node: int, outage: int) -> list[int]:
        """The allowed sites that observe a node directly, with a circuit out or none."""
        own = slice(self.sites.start[node], self.sites.start[node + 1])
        return list(self.sites.item[own][self.via[own] != outage].tolist())

    def rows(self, forts: Sequence[Fort]) -> list[Row]:
        """For each fort, what every placement must do for it.

        A fort of the intact network must keep a site after any loss. Where all its targets are
        spared the loss of their substations, the substation of one of them is enough by itself.
        """
        size, rows = len(self.scenario.sight.sites), []
        nodes = Ragged.of_lists([fort.nodes for fort in forts])
        outage = np.array([fort.outage for fort in forts], np.int64)
        sites = self.sites.take(nodes.item)
        owner = nodes.owner[sites.owner]
        in_service = self.via[self.sites.places(nodes.item)] != outage[owner]
        owner, site = np.divmod(distinct((owner * size + sites.item)[in_service]), size)
        unspared = nodes.sums((self.asked & (self.spared_by < 0))[nodes.item]).tolist()
        lists = Ragged.of_pairs(len(forts), owner, site).lists()
        for fort, own, is_plain in zip(forts, lists, unspared, strict=True):
            losses = self.losses if fort.outage == INTACT else 0
            if losses and not is_plain:
                substation = int(self.spared_by[self.targets(fort)[0]])
                if substation in own:
                    own = sorted(own + [substation] * losses)
            rows.append((tuple(own), 1 + losses))
        return rows

    @property
    def _needs_rank(self) -> bool:
        """Flow meters can depend on one another, so that a matching promises too much.

        Solving one by one never does, so only what that leaves is in doubt.
        """
        return bool(len(self.scenario.metered)) and not self.scenario.sequential

    def _large(
        self, cover: Bools, within: Ints, asked: Bools, sought: int, budget: Budget
    ) -> list[Fort]:
        if not self._needs_rank:
            return self._search(cover, within, asked, sought, budget)
        doubts = self._search(cover, within, asked, WHOLE, budget, sequential=True)
        return list(self._by_rank(doubts, asked, budget))

    def _targets(self, fort: Fort, asked: Bools) -> list[int]:
        return [i for i in fort.nodes if asked[i] and self.spared_by[i] not in fort.lost]

    def _by_rank(self, doubts: Iterable[Fort], asked: Bools, budget: Budget) -> Iterator[Fort]:
        for doubt in doubts:
            budget.insist()
            equations = self.equations.after(doubt.outage)
            for nodes in equations.clusters(equations.unresolved(doubt.nodes)):
                if self._targets(fort := doubt._replace(nodes=sorted(nodes)), asked):
                    yield fort

    def _small_forts(self, whole: Fort, asked: Bools, budget: Budget) -> Iterator[Fort]:
        """Forts that lie all over a large one, by rank."""
        equations, inside, done = self.equations.after(whole.outage), set(whole.nodes), set[int]()
        for target in self._targets(whole, asked):
            if target in done:
                continue
            size, fort = 2, set[int]()
            while target not in fort:
                budget.insist()
                near = list(islice(equations.linked([target], inside.__contains__), size))
                fort, size = equations.unresolved(near), 2 * size
            done.update(near)
            for node in reversed(near):
                if node in fort and len(fort) <= _SHRUNK_BY_RANK:
                    smaller = equations.unresolved(fort - {node})
                    fort = smaller if target in smaller else fort
            yield whole._replace(nodes=sorted(fort))

    def _search(
        self,
        cover: Bools,
        within: Ints,
        asked: Bools,
        sought: int,
        budget: Budget,
        sequential: bool = False,
    ) -> list[Fort]:
        budget.insist()
        run = runner(_SECONDS_PER_NODE * len(within), budget)
        room = self._rooms.pop(run) if run in self._rooms else self._room(run)
        pattern, rules, work, search = room
        search = search._replace(
            chosen=run.flat(cover[: len(search.chosen)]),
            asked=search.asked if asked is self.asked else run.flat(asked),
            counters=run.zeros(4, wide=True),
        )
        search.counters[SOUGHT] = sought
        pattern = pattern._replace(sequential=sequential or pattern.sequential)
        job = partial(run(search_events), pattern, rules, work, search, run.flat(within))

        def stop() -> None:
            search.counters[STOP] = TIME_IS_UP

        if len(within) <= _BRIEF and self.losses <= 1:
            job()
        elif not budget.watch(job, stop):
            raise TimeoutError  # and the kernel still has these arrays
        forts = _read(tuple(array(search.found, search.counters[WRITTEN]).tolist()))
        is_enough = not search.counters[STOP] or (sought >= SMALL and forts)
        if not is_enough and search.counters[STOP] == NO_ROOM:
            self._rooms, self._room_for_forts = {}, 4 * self._room_for_forts
            return self._search(cover, within, asked, sought, budget, sequential)
        self._rooms[run] = room
        if not is_enough:
            raise TimeoutError
        return forts

    def _room(self, run: Runner) -> tuple[Pattern, Rules, Work, FortSearch]:
        incidence, sites = self.equations.incidence, len(self.scenario.sight.sites)
        nodes, equations, ends = incidence.nodes, len(incidence.members), self.outage_ends
        by_site, no_needs = np.argsort(self.sites.item, kind="stable"), np.zeros(0, np.int64)
        rules = Rules(
            sites=links(run, self.sites, self.via),
            observed=links(run, self.sites.transposed(sites), self.via[by_site]),
            outages=links(run, ends.transposed(nodes), no_needs),
            ends=links(run, ends, no_needs),
            spared_by=run.flat(self.spared_by),
            losses=self.losses,
        )
        search = FortSearch(
            chosen=run.zeros(sites),
            asked=run.flat(self.asked),
            observers=run.flat(np.full(nodes, KNOWN)),
            resolves=run.zeros(equations),
            suspect=run.zeros(nodes, wide=True),
            lost=run.zeros(self.losses),
            losable=run.zeros(sites),
            branches=run.zeros(2 * self.losses),
            seeds=run.zeros(nodes),
            fort=run.zeros(nodes),
            trial=run.zeros(nodes),
            node_mark=run.zeros(nodes, wide=True),
            site_mark=run.zeros(sites, wide=True),
            listed=run.zeros(sites, wide=True),
            event_mark=run.zeros(sites + len(ends), wide=True),
            rim=run.zeros(nodes, wide=True),
            done=run.zeros(nodes, wide=True),
            found=run.room(self._room_for_forts),
            counters=run.zeros(0, wide=True),
        )
        pattern = incidence.pattern(run, self.scenario.sequential)
        return pattern, rules, work_room(run, nodes, equations), search

    @cached_property
    def outage_ends(self) -> Ragged:
        """For each outage that changes an equation or what a site observes, its nodes."""
        scenario, graph = self.scenario, self.scenario.graph
        circuits = len(graph.network.branches.ends)
        outage, node = outage_of_conductors(graph).repeat(2), graph.ends.ravel()
        tells = np.isin(outage, np.append(self.equations.incidence.needs, self.via))
        kept = tells & scenario.in_equation[node] & (node < graph.bus_nodes) & scenario.line_outage
        pairs = distinct((outage * graph.nodes + node)[kept])
        return Ragged.of_pairs(circuits, *np.divmod(pairs, graph.nodes))


def _read(numbers: tuple[int, ...]) -> list[Fort]:
    """The distinct forts that a search wrote."""
    found, at = dict[tuple[Sequence[int], int, Sequence[int]], None](), 0
    while at < len(numbers):
        first = at + 3 + numbers[at + 1]
        end = first + numbers[at + 2]
        found[tuple(sorted(numbers[first:end])), numbers[at], numbers[at + 3 : first]] = None
        at = end
    return list(map(Fort._make, found))
