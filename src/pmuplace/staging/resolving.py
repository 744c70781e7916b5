"""The buses that equations help to observe in one state: counted exactly, and as program rows.

The rows are a relaxation. They gain a fort each time that the solver claims too much.
"""

from itertools import islice

import numpy as np
from scipy import sparse

from pmuplace.base.arrays import Bools, Ints
from pmuplace.base.budget import Budget
from pmuplace.base.ragged import Ragged
from pmuplace.network.connected import lowest_connected
from pmuplace.observability.finder import Fort, FortFinder
from pmuplace.observability.matching import INTACT
from pmuplace.observability.rows import Rows
from pmuplace.staging.program import Program, marks, matrix_of
from pmuplace.study.scenario import Scenario

_SEED_SIZES = (4, 12)  # of the neighbourhoods searched for forts before any solve
_SHRINKING = 50_000  # nodes visited to shrink one fort, which is quadratic in its size
_Forts = dict[tuple[int, tuple[int, ...], int], None]  # a node, some sites, and how many it needs


class Resolver:
    """One state's nodes that are in equations."""

    def __init__(self, scenario: Scenario, allowed: Bools, targets: Ragged) -> None:
        self.scenario, self.targets = scenario, targets  # per node
        self._finder = FortFinder(scenario, allowed)
        self._equations, self._nodes = self._finder.equations, self._finder.nodes.tolist()
        self._has_events = bool(scenario.pmu_loss or scenario.line_outage)
        self._intact: _Forts = {}
        self._after_events: _Forts = {}

    def lost(self, cover: Bools) -> Ints:
        """The targets that some event leaves unresolved."""
        return self.targets.take(self._finder.exposed(cover, Budget())).item

    def event_rows(self) -> Rows:
        """What the known forts ask of a node that is to stay observed after every event."""
        return _rows(self._after_events)

    def add_to(self, program: Program, pmus: Ints, counted: Ints, cover: Bools) -> None:
        """Count a target only if its nodes are observed in the intact network, as by `cover`."""
        scenario, nodes = self.scenario, np.array(self._nodes)
        observers = scenario.sight.observers.take(nodes)
        unresolved = self._equations.unresolved(
            nodes[observers.sums(cover[observers.item]) == 0].tolist()
        )
        seen, pairs = np.full(scenario.graph.nodes, -1), self.targets.take(nodes)
        has_states = len(scenario.sight.sites.neighbours.matches) > 1
        if not (self._has_events or has_states or scenario.graph.by_phase):
            # To be seen is then to count, but for a bus that must be seen twice.
            seen[nodes[pairs.owner]] = counted[pairs.item]
            seen[scenario.redundant] = -1
        new = nodes[seen[nodes] < 0]
        seen[new] = program.variables(len(new), start=~np.isin(new, list(unresolved)))
        apart = self.targets.take(new)
        program.within(counted[apart.item], seen[new[apart.owner]])
        direct = matrix_of(Rows.plain(observers, 1, nodes), len(pmus))
        given = self._matching(program, seen)
        program.rows((sparse.eye_array(len(nodes)), seen[nodes]), (-direct, pmus), given)
        program.requiring(_rows(self._intact), seen, pmus)
        self._islands(program, seen, pmus)

    def prepare(self, budget: Budget) -> None:
        """Find the small forts around each node, which make the program far tighter."""
        outages_at = self._finder.outage_ends.transposed(self.scenario.graph.nodes).lists()
        for size in _SEED_SIZES:
            for node in self._nodes:
                if budget.spent():
                    return
                for outage in [INTACT, *(outages_at[node] if self.scenario.asked[node] else ())]:
                    equations = self._equations.after(outage)
                    near = islice(equations.linked([node], lambda _: True), size)
                    if node in (fort := equations.unresolved(near)):
                        self._remember(Fort(sorted(fort), outage, []), node)

    def learn(self, cover: Bools, claimed: Bools, budget: Budget) -> bool:
        """Add forts for the targets that are claimed but lost. False if none is new."""
        known = len(self._intact) + len(self._after_events)
        false = set(np.flatnonzero(self.targets.sums(claimed[self.targets.item])).tolist())
        for whole in self._finder.unresolved(cover, budget):
            nodes, lost = set(whole.nodes), set(self._finder.targets(whole))
            equations = self._equations.after(whole.outage)
            for node in sorted(lost & false):
                size, fort = 4, set[int]()
                while node not in fort:
                    budget.insist()
                    near = islice(equations.linked([node], nodes.__contains__), size)
                    fort, size = equations.unresolved(near), 2 * size
                self._remember(whole._replace(nodes=sorted(fort)), node)
            false -= lost
        return len(self._intact) + len(self._after_events) > known

    def _remember(self, found: Fort, node: int) -> None:
        """No node of a fort is observed unless a site observes one of them directly."""
        fort, sites = self._shrunk(found, node)
        asked = [i for i in sorted(fort) if self.scenario.asked[i]]
        if found.outage != INTACT:
            self._after_events |= dict.fromkeys((i, sites, 1) for i in asked)
            return
        self._intact |= dict.fromkeys((i, sites, 1) for i in sorted(fort))
        for i in asked if self._has_events else ():
            if (own := self._finder.spared_by[i]) < 0:
                self._after_events[i, sites, 1 + min(self.scenario.pmu_loss, len(sites))] = None
            elif found.lost and own not in found.lost:  # it need not survive every loss
                self._after_events[i, tuple(j for j in sites if j not in found.lost), 1] = None

    def _shrunk(self, found: Fort, node: int) -> tuple[set[int], tuple[int, ...]]:
        """A fort around `node` that fewer sites observe, and those sites."""
        equations = self._equations.after(found.outage)
        nearest_first = list(equations.linked([node], set(found.nodes).__contains__))
        seen_by: dict[int, set[int]] = {}
        for i in reversed(nearest_first):
            for site in self._finder.observers(i, found.outage):
                seen_by.setdefault(site, set()).add(i)
        fort, work = set(nearest_first), 0
        for seen in seen_by.values():
            if work < _SHRINKING and node not in seen and not fort.isdisjoint(seen):
                work += len(fort)
                smaller = equations.unresolved(fort - seen)
                fort = smaller if node in smaller else fort
        return fort, tuple(sorted(j for j, seen in seen_by.items() if not fort.isdisjoint(seen)))

    def _matching(self, program: Program, seen: Ints) -> tuple[sparse.csr_array, Ints]:
        """An equation gives one of its nodes, and only if all the others are observed too."""
        members = self._equation_members()
        size, each = len(members.item), np.arange(len(members.item))
        gives = program.variables(size)
        used = program.variables(len(members))
        of_equation = marks(np.column_stack([members.owner, each]), len(used), size)
        program.rows((of_equation, gives), (-sparse.eye_array(len(used)), used))
        program.within(used[members.owner], seen[members.item])
        place = np.searchsorted(self._nodes, members.item)
        return -marks(np.column_stack([place, each]), len(self._nodes), size), gives

    def _islands(self, program: Program, seen: Ints, pmus: Ints) -> None:
        """Equations alone give nothing on an island without a site, however many there are."""
        graph, members = self.scenario.graph, self._equation_members()
        island = lowest_connected(graph.nodes, graph.ends)
        equations = np.bincount(island[members.item[members.start[:-1]]], minlength=len(island))
        enough = equations >= np.bincount(island, minlength=len(island))
        for label in np.flatnonzero(enough & (equations > 0)).tolist():
            nodes = np.flatnonzero((island == label) & (seen >= 0))
            sites = np.unique(self.scenario.sight.observers.take(nodes).item)
            has_site = program.variables(1)
            program.rows((np.ones((1, 1)), has_site), (-np.ones((1, len(sites))), pmus[sites]))
            program.within(seen[nodes], has_site.repeat(len(nodes)))

    def _equation_members(self) -> Ragged:
        equations = sorted({z for node in self._nodes for z in self._equations.holding(node)})
        return Ragged.of_lists(list(map(self._equations.members, equations)))


def _rows(forts: _Forts) -> Rows:
    nodes, demands = (np.array([fort[at] for fort in forts], np.int64) for at in (0, 2))
    return Rows.plain(Ragged.of_lists([sites for _, sites, _ in forts]), demands, nodes)
