"""A fast search for small forts that a placement leaves unobserved, after any single event.

Every row found is a true one. Finding none is a proof only where `Separator.is_exact` says so;
`events.py` judges the rest.
"""

from functools import cached_property, partial

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.base.budget import Budget
from pmuplace.base.jit import Runner, array, runner
from pmuplace.base.ragged import Ragged
from pmuplace.covering.model import Row
from pmuplace.observability.counting import Counting
from pmuplace.observability.fort_search import STOP, WRITTEN, Rules, Search, separate
from pmuplace.observability.matching import (
    EVERY,
    NONE,
    Lists,
    Pattern,
    Work,
    work_room,
)
from pmuplace.study.scenario import Scenario

_SECONDS_PER_NODE = 1e-4  # that the interpreter takes


class Separator:
    """The search in one network."""

    def __init__(self, scenario: Scenario, allowed: Bools) -> None:
        network, sight = scenario.network, scenario.sight
        self._scenario, nodes = scenario, network.nodes
        around = Ragged(*network.adjacency[:2])
        balanced = scenario.balanced & (around.lengths > 0)
        own, theirs = np.flatnonzero(balanced), balanced[around.owner]
        meters = np.repeat(nodes + scenario.metered, 2)
        ends = network.branches.ends[scenario.metered].ravel()
        equation = np.concatenate([own, around.owner[theirs], meters])
        node = np.concatenate([own, around.item[theirs], ends])
        self._members = Ragged.of_pairs(nodes + len(network.branches.ends), equation, node)
        self._holding = Ragged.of_pairs(nodes, node, equation)
        useful = allowed[sight.observers.item] & scenario.in_equation[sight.observers.owner]
        self._sites, self._via = sight.observers.only(useful), sight.via[useful]
        self._outages, self._parts = _outages(scenario, around)
        self._made: dict[Runner, tuple[Pattern, Rules, Work]] = {}

    @property
    def is_exact(self) -> bool:
        """Flow meters can depend on each other, and the other cases need more than one event."""
        scenario = self._scenario
        simple = not (len(scenario.metered) or scenario.spared.any()) and scenario.pmu_loss < 2
        return simple and self._all_asked

    @property
    def _all_asked(self) -> bool:
        buses = len(self._scenario.network.buses)
        return bool((self._scenario.asked >= self._scenario.in_equation)[:buses].all())

    @cached_property
    def counting(self) -> Counting | None:
        """None where some nodes may stay unresolved, or an event asks for more than counting."""
        scenario, sites = self._scenario, len(self._scenario.sight.sites)
        if not self._all_asked or scenario.pmu_loss or scenario.line_outage:
            return None
        return Counting(self._holding, len(self._members), self._sites, sites)

    def rows(self, cover: Bools, budget: Budget, *, seeding: int = 0) -> set[Row]:
        """Rows that `cover` breaks. Raises `TimeoutError` if the budget runs out before any is.

        With `seeding`, the search looks among just so many nodes, but round each node and outage.
        """
        nodes, sites = len(self._holding), len(self._scenario.sight.sites)
        run = runner(_SECONDS_PER_NODE * nodes, budget)
        pattern, study, work = self._made.pop(run) if run in self._made else self._make(run)
        search = Search(
            chosen=run.flat(cover[:sites]),
            unknown=run.zeros(nodes),
            matched=run.zeros(len(self._members)),
            seeds=run.zeros(nodes),
            fort=run.zeros(nodes),
            trial=run.zeros(nodes + 2),
            node_mark=run.zeros(nodes, wide=True),
            site_mark=run.zeros(sites, wide=True),
            done=run.zeros(nodes, wide=True),
            rows=run.room(sites + 2 + 100 * len(self._holding.item)),
            counters=run.flat([NONE, 0, seeding, 0, 0], wide=True),
        )

        def stop() -> None:
            search.counters[STOP] = 1

        search_all = partial(run(separate), pattern, study, work, search)
        ended = budget.watch(search_all, stop)
        if ended:  # or else the kernel still has these arrays
            self._made[run] = pattern, study, work
        numbers, rows, at = array(search.rows, search.counters[WRITTEN]).tolist(), set[Row](), 0
        while at < len(numbers):
            length, demand = numbers[at : at + 2]
            rows.add((tuple(sorted(numbers[at + 2 : (at := at + 2 + length)])), demand))
        if search.counters[STOP] and not rows:
            raise TimeoutError
        return rows

    def _make(self, run: Runner) -> tuple[Pattern, Rules, Work]:
        def lists(ragged: Ragged) -> Lists:
            return Lists(run.flat(ragged.start), run.flat(ragged.item))

        scenario = self._scenario
        study = Rules(
            run.flat(scenario.asked & scenario.in_equation & ~scenario.spared),
            lists(self._sites),
            run.flat(self._via),
            lists(self._sites.transposed(len(scenario.sight.sites))),
            run.flat(self._outages.ravel()),
            run.flat(self._parts),
            scenario.pmu_loss,
        )
        pattern = Pattern(lists(self._holding), lists(self._members), scenario.sequential)
        return pattern, study, work_room(run, len(self._holding), len(self._members))


def _outages(scenario: Scenario, around: Ragged) -> tuple[Ints, Bools]:
    """Each outage that touches an equation, and whether it parts its ends."""
    network, near, far = scenario.network, around.owner, around.item
    buses, held = len(network.buses), scenario.in_equation & scenario.line_outage
    lines = (near < far) & (far < buses) & (held[near] | held[far])
    near, far, stars = near[lines], far[lines], buses + np.flatnonzero(held[buses:])
    # Of parallel circuits, only the first has meters or channels.
    circuits = np.column_stack([near, far, network.first_circuits(near, far)])
    transformers = np.column_stack([stars, 0 * stars + EVERY, 0 * stars + NONE])
    parts = np.concatenate([network.adjacency.circuits[lines] == 1, stars > 0])
    return np.concatenate([circuits, transformers]), parts
