"""Which buses some PMUs observe under a study: counted exactly, and as rows of a program."""

import heapq
from collections.abc import Iterator
from functools import cached_property
from itertools import islice

import numpy as np
from scipy import sparse

from pmuplace.base.arrays import Bools, Ints
from pmuplace.base.budget import Budget
from pmuplace.network import Network
from pmuplace.network.connected import lowest_connected
from pmuplace.observability.equations import Equations
from pmuplace.staging.program import Program, marks
from pmuplace.staging.refusals import require_stageable
from pmuplace.study.measurement import Sparse
from pmuplace.study.study import Study

_SEED_SIZES = (4, 12)  # of the neighbourhoods searched for forts before any solve
_STRENGTHENED_UP_TO = 16  # sites in a row; the extra rows grow with the square of that


class Observer:
    """A bus counts as observed if it is so after every event of the study."""

    def __init__(self, network: Network, study: Study) -> None:
        require_stageable(network, study)
        self._network, self.buses = network, len(network.buses)
        self._has_equation = study.main.balanced
        self._equations = Equations.of(study.main) if self._has_equation.any() else None
        self._forts: dict[
            tuple[int, tuple[int, ...]], None
        ] = {}  # a node, and where its PMU can be
        self._seeded = False
        self._sight = study.main.sight
        if self._equations is None:
            seen, outage = self._sight.observers, study.line_outage and not study.pmu_loss
            weights = np.where(self._sight.via < 0, 2, 1) if outage else np.ones_like(seen.item)
            self._direct = sparse.csr_array((weights, seen.item, seen.start))[: self.buses]
            self._demand = 2 if outage else 1 + min(study.pmu_loss, self.buses)
        else:
            self._direct, self._demand = self._around[:, : self.buses], 1

    def observed(self, cover: Bools) -> Bools:
        """The nodes that PMUs at `cover` observe."""
        seen: Bools = self._direct @ cover >= self._demand
        if self._equations is not None:
            unresolved = self._equations.unresolved(np.flatnonzero(~seen).tolist())
            seen[:] = True
            seen[list(unresolved)] = False
        return seen

    def count(self, cover: Bools) -> int:
        """The number of buses that they observe."""
        return int(self.observed(cover)[: self.buses].sum())

    def ceiling(self, cover: Bools, sites: Bools, more: int) -> int:
        """No `more` PMUs at `sites`, added to `cover`, observe more buses than this."""
        reachable = self.count(cover | sites)
        if self._equations is not None:
            return reachable
        unseen = ~self.observed(cover)
        gains = np.sort((self._direct.sign().T @ unseen)[sites & ~cover])[::-1]
        return min(reachable, self.buses - int(unseen.sum()) + int(gains[:more].sum()))

    def extended(self, cover: Bools, sites: Bools, size: int) -> Bools:
        """`cover` filled up to `size` PMUs at `sites`, each where it adds most. Quick, not best."""
        cover, reach = cover.copy(), self._reach
        lacking = (self._demand - self._direct @ cover).clip(0).tolist()
        room = size - int(cover.sum())
        heap = [(-2 * len(reach[j]), j) for j in np.flatnonzero(sites & ~cover).tolist()]
        heapq.heapify(heap)
        while heap and room > 0:
            claimed, j = heapq.heappop(heap)
            if (gain := sum(min(lacking[i], supply) for i, supply in reach[j])) < -claimed:
                heapq.heappush(heap, (-gain, j))
                continue
            cover[j], room = True, room - 1
            for i, supply in reach[j]:
                lacking[i] = max(0, lacking[i] - supply)
        return cover

    def add_to(self, program: Program, pmus: Ints) -> Ints:
        """A variable for each node, which may be 1 if `pmus` observe it.

        With zero-injection equations it may be 1 for others too, until `learn` has seen that.
        """
        size = self._direct.shape[0]
        seen = program.variables(size)
        terms = [(self._demand * sparse.eye_array(size), seen), (-self._direct, pmus)]
        if self._equations is not None:
            terms.append(self._matching(program, seen))
            self._islands(program, seen, pmus)
            forts = list(enumerate(self._forts))
            nodes = marks(((row, node) for row, (node, _) in forts), len(forts), size)
            sites = marks(((row, j) for row, (_, js) in forts for j in js), len(forts), self.buses)
            program.rows((nodes, seen), (-sites, pmus))
        elif self._demand > 1:
            nodes, sites = self._without_one
            program.rows(((self._demand - 1) * nodes, seen), (-sites, pmus))
        program.rows(*terms)
        return seen

    def prepare(self, budget: Budget) -> None:
        """Find the small forts around each node, which make the program far tighter."""
        if (equations := self._equations) is None or self._seeded:
            return
        self._seeded = True
        for size in _SEED_SIZES:
            for node in range(self._network.nodes):
                if budget.spent():
                    return
                near = islice(equations.linked([node], lambda _: True), size)
                if equations.holding(node) and node in (fort := equations.unresolved(near)):
                    self._remember(equations, fort, node)

    def learn(self, cover: Bools, claimed: Bools, budget: Budget) -> bool:
        """Add forts for the nodes that are claimed but unobserved. False if none is new."""
        if (equations := self._equations) is None:
            return False
        known, unseen = len(self._forts), ~self.observed(cover)
        for node in np.flatnonzero(claimed & unseen).tolist():
            size, fort = 4, set[int]()
            while node not in fort and not budget.spent():
                fort = equations.unresolved(islice(equations.linked([node], unseen.item), size))
                size *= 2
            if node in fort:
                self._remember(equations, fort, node)
        return len(self._forts) > known

    def _remember(self, equations: Equations, fort: set[int], node: int) -> None:
        """No node of a fort is observed without a PMU on or next to it. Shrink it first."""
        nearest_first = list(equations.linked([node], fort.__contains__))
        fort = set(nearest_first)
        for site in dict.fromkeys(
            j for i in reversed(nearest_first) for j in self._sight.observers[i].tolist()
        ):
            if site < self.buses and not fort.isdisjoint(
                around := self._sight.observed[site].tolist()
            ):
                smaller = equations.unresolved(fort.difference(around))
                fort = smaller if node in smaller else fort
        sites = tuple(sorted({j for i in fort for j in self._sight.observers[i].tolist()}))
        self._forts.update(dict.fromkeys((i, sites) for i in sorted(fort)))

    def _matching(self, program: Program, seen: Ints) -> tuple[Sparse, Ints]:
        """An equation gives one of its nodes, and only if all the others are observed too."""
        pairs = self._around[np.flatnonzero(self._has_equation)].tocoo()
        size, each = pairs.nnz, np.arange(pairs.nnz)
        gives = program.variables(size, whole=False)
        used = program.variables(pairs.shape[0], whole=False)
        of_equation = marks(np.column_stack([pairs.row, each]), len(used), size)
        program.rows((of_equation, gives), (-sparse.eye_array(len(used)), used))
        program.within(used[pairs.row], seen[pairs.col])
        return -marks(np.column_stack([pairs.col, each]), len(seen), size), gives

    def _islands(self, program: Program, seen: Ints, pmus: Ints) -> None:
        """Equations alone give nothing on an island without a PMU."""
        lowest = lowest_connected(len(seen), self._network.branches.ends)
        labels, island = np.unique(lowest, return_inverse=True)
        has_pmu = program.variables(len(labels), whole=False)
        on = marks(
            np.column_stack([island, np.arange(len(seen))])[: len(pmus)], len(labels), len(pmus)
        )
        program.rows((sparse.eye_array(len(labels)), has_pmu), (-on, pmus))
        floating = np.flatnonzero(~np.isin(island, island[~self._has_equation]))
        program.within(seen[floating], has_pmu[island[floating]])

    @cached_property
    def _around(self) -> Sparse:
        start, node, _ = self._network.adjacency
        size = self._network.nodes
        neighbours = sparse.csr_array((np.ones_like(node), node, start), shape=(size, size))
        return (neighbours + sparse.eye_array(size, dtype=np.int64)).tocsr()

    @cached_property
    def _reach(self) -> list[list[tuple[int, int]]]:
        """For each site, the nodes that it observes directly, and how much that counts."""
        by_site = self._direct.tocsc()
        entries = zip(by_site.indices.tolist(), by_site.data.tolist(), strict=True)
        return [list(islice(entries, size)) for size in np.diff(by_site.indptr).tolist()]

    @cached_property
    def _without_one(self) -> tuple[Sparse, Sparse]:
        """A bus that needs several PMUs needs one fewer without any given one: a tighter row."""
        rows = list(self._rows_without_one())
        nodes = marks(((row, bus) for row, (bus, _) in enumerate(rows)), len(rows), self.buses)
        sites = ((row, j) for row, (_, others) in enumerate(rows) for j in others)
        return nodes, marks(sites, len(rows), self.buses)

    def _rows_without_one(self) -> Iterator[tuple[int, list[int]]]:
        for bus, reach in enumerate(self._reach):  # the matrix is symmetric
            if len(reach) <= _STRENGTHENED_UP_TO:
                for site, supply in reach:
                    if supply == 1:
                        yield bus, [j for j, _ in reach if j != site]
