"""Rows that count: nodes held by d fewer equations than they number need d of them observed.

One such row does the work of a great many forts, which each say only that one is needed.
"""

from typing import Any

import numpy as np

from pmuplace.base.arrays import Floats
from pmuplace.base.ragged import Ragged
from pmuplace.covering.model import Row

_WHOLE = 1000  # units of flow for one unknown


class Counting:
    """The counting rows of a network in which every node must be resolved."""

    def __init__(self, holding: Ragged, equations: int, observers: Ragged, sites: int) -> None:
        from scipy.sparse import csr_array

        def matrix(lists: Ragged, width: int) -> Any:
            return csr_array(
                (np.ones_like(lists.item), lists.item, lists.start), (len(lists), width)
            )

        held = holding.lengths > 0
        self._holds = matrix(holding, equations)[held]
        self._sees = matrix(observers, sites)[held]
        # A site that observes all the members of an equation leaves it nothing to resolve. Only
        # one site is charged with each, so that no equation is taken off twice.
        seen = (self._holds.T @ self._sees).tocoo()
        whole = seen.data == self._holds.sum(axis=0)[seen.row]
        spent, first = np.unique(seen.row[whole], return_index=True)
        entries = np.ones_like(spent), (spent, seen.col[whole][first])
        self._spends = csr_array(entries, (equations, sites), dtype=np.int64)

    def rows(self, x: Floats) -> set[Row]:
        """Rows for the sets of nodes whose equations fall furthest short of what `x` leaves."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import connected_components

        short = self._short(np.maximum(0, 1 - self._sees @ x), 1 - self._spends @ x)
        holds, sees = self._holds[short], self._sees[short]
        count, cluster = connected_components(holds @ holds.T, directed=False)
        inside = csr_array(
            (np.ones(len(short), np.int64), (cluster, np.arange(len(short)))), (count, len(short))
        )
        used = (inside @ holds > 0).astype(np.int64)
        lacking = inside.sum(axis=1) - used.sum(axis=1)
        gives = inside @ sees - used @ self._spends
        gives.sort_indices()
        rows = set[Row]()
        for k in np.flatnonzero(lacking > 0).tolist():
            span = slice(*gives.indptr[k : k + 2])
            sites = np.repeat(gives.indices[span], gives.data[span].clip(0, lacking[k]))
            rows.add((tuple(sites.tolist()), int(lacking[k])))
        return rows

    def _short(self, need: Floats, room: Floats) -> Any:
        """The nodes on the source's side of a least cut, when needs flow to equations with room."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import breadth_first_order, maximum_flow

        nodes, source = len(need), len(need) + len(room)
        links, sink = self._holds.tocoo(), source + 1
        tail = [np.full(nodes, source), links.row, np.arange(nodes, source)]
        head = [np.arange(nodes), nodes + links.col, np.full(len(room), sink)]
        amounts = [np.floor(need * _WHOLE), np.full(links.nnz, 2 * _WHOLE), np.ceil(room * _WHOLE)]
        capacity, *ends = (np.concatenate(part).astype(np.int32) for part in (amounts, tail, head))
        network = csr_array((capacity, ends), (sink + 1, sink + 1))
        residual = network - maximum_flow(network, source, sink).flow
        reached = breadth_first_order(residual > 0, source, return_predecessors=False)
        return np.sort(reached[reached < nodes])
