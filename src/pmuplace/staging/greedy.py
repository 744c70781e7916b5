"""Quick sets of sites within a limit on their price, for a search to start from."""

import heapq
import math

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.base.ragged import Ragged
from pmuplace.observability.rows import Rows


class Greedy:
    """Judges sites by some rows, each of which has the weight of its node."""

    def __init__(self, rows: Rows, weight: Ints, price: Ints) -> None:
        self._rows, self._price = rows, price
        self._weights, self._prices = weight[rows.node].tolist(), price.tolist()
        # Minus a merit that no site exceeds, so that only the promising ones are ever judged.
        gains = np.bincount(
            rows.sites.item, rows.coefficient * weight[rows.node][rows.sites.owner], len(price)
        )
        self._claims = np.where(price > 0, -gains / np.maximum(price, 1).clip(max=2**62), -np.inf)
        by_site = Ragged.of_pairs(len(price), rows.sites.item, np.arange(len(rows.sites.item)))
        entries = zip(
            *(a[by_site.item].tolist() for a in (rows.sites.owner, rows.coefficient)), strict=True
        )
        self._entries, self._start = list(entries), by_site.start.tolist()

    def filled(self, cover: Bools, sites: Bools, limit: int) -> Bools:
        """`cover` and what else `limit` buys of `sites`, each where it adds most for its price."""
        cover, lacking, prices = cover.copy(), self._lacking(cover).clip(0).tolist(), self._prices
        room, weights = limit - int(self._price[cover].sum()), self._weights

        def merit(j: int) -> float:
            gain = sum(min(lacking[i], supply) * weights[i] for i, supply in self._reach(j))
            return gain / prices[j] if prices[j] else math.inf

        affordable = np.flatnonzero(sites & ~cover & (self._price <= room))
        heap = list(zip(self._claims[affordable].tolist(), affordable.tolist(), strict=True))
        least = self._price[affordable].min(initial=room + 1)
        heapq.heapify(heap)
        while heap and least <= room:
            claimed, j = heapq.heappop(heap)
            if prices[j] > room:
                continue
            if (now := merit(j)) < -claimed:
                heapq.heappush(heap, (-now, j))
                continue
            cover[j], room = True, room - prices[j]
            for i, supply in self._reach(j):
                lacking[i] = max(0, lacking[i] - supply)
        return cover

    def peeled(self, cover: Bools, sites: Bools, limit: int) -> Bools:
        """The same from the other end: all of `sites`, less those that are missed least.

        Where a row needs several sites, this keeps them together, which `filled` does not.
        """
        kept, prices = cover | sites, self._prices
        lacking, excess = self._lacking(kept).tolist(), int(self._price[kept].sum()) - limit
        spare = set(np.flatnonzero(kept & ~cover & (self._price > 0)).tolist())

        def merit(j: int) -> float:
            # A row with sites to spare misses each of them a little.
            met = ((i, supply) for i, supply in self._reach(j) if lacking[i] <= 0)
            return float(
                sum(self._weights[i] * min(1, s / (1 - lacking[i])) ** 2 for i, s in met)
                / prices[j]
            )

        heap = sorted((merit(j), j) for j in spare)
        while excess > 0:
            claimed, j = heapq.heappop(heap)
            if j not in spare:
                continue
            if (now := merit(j)) > claimed:
                heapq.heappush(heap, (now, j))
                continue
            spare.remove(j)
            kept[j], excess = False, excess - prices[j]
            broken = [i for i, supply in self._reach(j) if -supply < lacking[i] <= 0]
            for i, supply in self._reach(j):
                lacking[i] += supply
            for other in spare.intersection(
                k for i in broken for k in self._rows.sites[i].tolist()
            ):
                heapq.heappush(heap, (merit(other), other))
        return self.filled(kept, sites, limit)

    def _reach(self, site: int) -> list[tuple[int, int]]:
        """The rows that a site is in, and its coefficient there."""
        return self._entries[self._start[site] : self._start[site + 1]]

    def _lacking(self, cover: Bools) -> Ints:
        rows = self._rows
        return rows.demand - rows.sites.sums(rows.coefficient * cover[rows.sites.item])
