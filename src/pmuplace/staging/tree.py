"""A short branch and bound for the best use of one limit, and then of the next.

Most budgets are settled in a few nodes. One relaxation serves them all, each solve starting from
the last, and that takes far less than HiGHS needs to start on an integer program.
"""

import heapq
import math
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Bools, Floats, Ints
from pmuplace.base.budget import Budget
from pmuplace.covering.model import FREE
from pmuplace.engine.milp.pseudocosts import Branch, Pseudocosts
from pmuplace.staging.observing import Observer
from pmuplace.staging.program import Program, Relaxed

_WORK = 10**6  # nodes times variables, past which HiGHS's cuts are the better bet
# Let HiGHS choose the primal method where a solve starts feasible, as the first does by buying
# nothing: on a large grid that is five times quicker.
_SIMPLEX = {"presolve": "off", "simplex_strategy": 0}
_WHOLE = 1e-4  # a value so near 0 or 1 is not branched on
_LEAST_DISTANCE = 0.05  # so that a site that was nearly whole gets no huge pseudocost


class Outcome(NamedTuple):
    cover: Bools  # the best found
    bound: float  # no set within the limit is worth more
    values: Ints  # per site: its value in all sets that are worth as much as `cover`; else FREE


class _Node(NamedTuple):
    priority: tuple[float, int]  # the highest bound first, and among equals depth first
    bound: float
    values: Ints
    branch: Branch | None = None


class Tree:
    """The search of a `program` of one stage, which spends up to `limit` on the sites `pmus`."""

    def __init__(
        self, observer: Observer, program: Program, pmus: Ints, seen: Ints, price: Ints, limit: int
    ) -> None:
        # What a lower limit lacks is paid to a variable that buys nothing.
        unspent = program.variables(1, upper=limit)
        self._decisions = np.append(pmus, unspent)
        program.total(self._decisions, np.append(price, 1), at_most=limit)
        self._relaxation = program.relaxation(seen, observer.targets.weight, **_SIMPLEX)
        self._worth, self._price, self.limit = observer.worth, price, limit
        self._pseudocosts = Pseudocosts.unknown(len(pmus))
        self._reach = 1 + np.bincount(observer.rows_without_equations().sites.item, None, len(pmus))
        self._nodes = 1 + _WORK // program.size

    def search(
        self, start: Bools, limit: int, is_allowed: Callable[[Bools], bool], budget: Budget
    ) -> Outcome:
        """Improve on `start`. `is_allowed` is the exact test, which no more sites help to pass."""
        best, worth, numbers = start, self._worth(start), count()
        undecided = np.full(len(start), FREE)
        waiting, root = [_Node((0, 0), math.inf, undecided)], None
        for _ in range(self._nodes):
            if not waiting or waiting[0].bound < worth + 1:
                break
            if (relaxed := self._relaxed(waiting[0], limit, budget)) is None:
                break
            root = root or relaxed
            if is_allowed(rounded := self._rounded(relaxed.values, limit)):
                best = max(best, rounded, key=self._worth)
                worth = self._worth(best)
            node = heapq.heappop(waiting)
            if relaxed.bound < worth + 1:
                continue
            if not (branches := self._branches(relaxed.values)):
                # The sites are whole, but the relaxation claims too much for them.
                waiting.append(node._replace(bound=relaxed.bound))
                break
            for branch in branches:
                values = relaxed.forced(worth + 1)
                values[branch.column] = branch.value
                if is_allowed(values == 1):
                    priority = -math.floor(relaxed.bound), -next(numbers)
                    heapq.heappush(waiting, _Node(priority, relaxed.bound, values, branch))
        else:
            self._nodes = 1 + self._nodes // 2  # the next limit is likely to be as hard
        bound = max([worth, *(node.bound for node in waiting)])
        return Outcome(best, bound, undecided if root is None else root.forced(worth))

    def _relaxed(self, node: _Node, limit: int, budget: Budget) -> Relaxed | None:
        """The sites' part of a node's relaxation."""
        values = np.append(node.values, self.limit - limit)
        if (relaxed := self._relaxation.solve(budget, (self._decisions, values))) is None:
            return None
        if node.branch:
            self._pseudocosts.learn(node.branch, max(0, node.bound - relaxed.bound))
        sites = self._decisions[:-1]
        return Relaxed(relaxed.bound, relaxed.values[sites], relaxed.losses[sites])

    def _rounded(self, x: Floats, limit: int) -> Bools:
        """The sites of which the relaxation buys most, as far as the limit goes."""
        used = np.flatnonzero(x > _WHOLE)
        used = used[np.argsort(-x[used], kind="stable")]
        cover = np.zeros(len(x), bool)
        cover[used] = (np.cumsum(self._price[used]) <= limit) | (self._price[used] == 0)
        return cover

    def _branches(self, x: Floats) -> list[Branch]:
        """On the fractional site that is expected to lower the bound most, if there is one."""
        if not len(fractional := np.flatnonzero(np.minimum(x, 1 - x) > _WHOLE)):
            return []
        site = int(fractional[(self._pseudocosts.scores(x) * self._reach)[fractional].argmax()])
        return [Branch(site, value, max(_LEAST_DISTANCE, abs(value - x[site]))) for value in (0, 1)]
