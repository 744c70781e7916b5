"""Branch and cut that keeps every tie, with elimination at the leaves.

Cuts bring the bound so near the best cover that reduced costs fix most columns. What is left is
then narrow, or falls into smaller components, each with a smaller gap of its own. A node is dropped
only if its bound is strictly over the best weight, so the leaves hold all optima between them.
"""

import heapq
import math
import threading
from collections.abc import Callable
from dataclasses import replace
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.base.budget import Budget
from pmuplace.covering.model import FREE, CoveringModel
from pmuplace.engine.elimination.effort import affordable, runner_for
from pmuplace.engine.elimination.passes import Effort, eliminate
from pmuplace.engine.local_search import (
    Ties,
    greedy_cover,
    round_relaxation,
    search_neighbourhoods,
    solve_around,
)
from pmuplace.engine.milp.cuts import Rows
from pmuplace.engine.milp.relaxation import Relaxation
from pmuplace.engine.presolve.reductions import reduce_keeping_ties
from pmuplace.engine.row_weighting import search_by_row_weights

_LEAF = Effort(work=2_000_000, widest=28)
_LAST = Effort(work=20_000_000, widest=36)
_LIGHT = Effort(work=100_000, widest=20)
_RETRY = 0.9  # elimination is tried again once the free columns have shrunk to this share
# A wide component gets a tree of its own once it has shrunk to this share: gap open, gap closed.
_SMALLER = 0.7, 0.9
_CANDIDATES, _SHALLOW = 10, 4  # columns tried out for a branch, while fewer nodes than so many wait
_CLOSE = 50  # a gap has all but closed at one part in so many of a column
_STALL = 10  # cutting stops when it closes less than one part in so many of the gap


class _Node(NamedTuple):
    tier: int  # `least`, in whole columns
    number: int  # falls as nodes are made, so that within a tier the search goes depth first
    least: int  # no cover that fits `value` is lighter
    value: Ints
    tried: float = math.inf  # how many columns were free when elimination last failed
    fixed: bool = False  # whether columns were fixed thoroughly, once the gap had all but closed
    branch: tuple[int, int, float] | None = None  # the column, its new value, and how far it moved
    wide: Bools | None = None  # the columns that elimination last left unsolved


class BranchAndCut:
    """A search of a model without fixed columns. Other threads may `record` covers meanwhile."""

    def __init__(
        self, part: CoveringModel, ties: Ties, budget: Budget, cuts: Rows | None = None
    ) -> None:
        self.part, self.ties, self._budget = part, ties, budget
        self.least = 0  # no cover is lighter
        self.on_step: Callable[[], None] = lambda: None
        self._limit: float = math.inf  # heavier covers are of no use to the caller
        self._relaxation, self._lock = Relaxation(part, cuts), threading.Lock()
        self._open: list[_Node] = []
        self._usual = max(1, int(part.weight.sum()) // part.columns)  # the weight of a column
        # Pseudocosts: for each value and column, the rises in the bound per unit of movement.
        self._rises, self._trials = np.zeros((2, 2, part.columns))

    @property
    def _cutoff(self) -> int:
        return int(min(self._limit, self.part.weigh(self.ties.cover)))

    def record(self, ties: Ties) -> None:
        with self._lock:
            self.ties = self.ties.merged(self.part, ties)

    def solve(self) -> None:
        """Leave all optima in `ties`. Raises `TimeoutError` if it must."""
        numbers = count(0, -1)
        self._open = [_Node(0, next(numbers), self.least, self.part.value)]
        while self._open:
            if (node := self._tighten(heapq.heappop(self._open))) is None:
                continue
            x = self._relaxation.x
            column = self._branching_column(node)
            tier = -(-node.least // max(self.part.scale, self._usual // 2))
            for side in (0, 1) if x[column] > 0.5 else (1, 0):
                value = node.value.copy()
                value[column] = side
                branch = column, side, max(0.05, abs(side - x[column]))
                child = node._replace(tier=tier, number=next(numbers), value=value, branch=branch)
                heapq.heappush(self._open, child)

    def _tighten(self, node: _Node) -> _Node | None:
        """Cut and fix while that pays. None if it settles the node."""
        least, value, tried, fixed, branch = node[2:7]
        bounds: list[int] = []
        while least <= self._cutoff and self.part.is_cover(value != 0):
            self._budget.insist()
            bound = self._relaxation.solve(value, self._budget, exactly=branch is not None)
            bounds.append(least := max(least, bound.weight))
            if branch and len(bounds) == 1:
                self._learn(*branch, min(least, self._cutoff) - node.least)
            self.least = min([least, self._cutoff, *(other.least for other in self._open)])
            self.on_step()
            if least > self._cutoff:
                break
            self._look_for_covers(node, bounds)
            value = bound.fix(value, self._cutoff)
            stalled = self._stalled(node, bounds)
            if stalled and not fixed and _CLOSE * (self._cutoff - least) < self._usual:
                value, fixed = self._relaxation.fix_more(value, self._cutoff, self._budget), True
            if (free := int((value == FREE).sum())) < _RETRY * tried or (stalled and fixed):
                wide = self._decompose(value, fixed) if self.part.is_cover(value != 0) else None
                if wide is None:
                    break
                node, tried = node._replace(wide=wide), free
            if stalled:
                return node._replace(least=least, value=value, tried=tried, fixed=fixed)
            self._relaxation.add_cuts(runner_for(self.part, self._budget))
        return None

    def _stalled(self, node: _Node, bounds: list[int]) -> bool:
        """A branch gets a round or two of cuts; the root more, above all if far off or large."""
        gap = self._cutoff - bounds[-1]
        share = 0.5 if gap > self._usual else 0.25 * self._relaxation.is_rough
        rounds = 1 if node.branch else max(5, int(share * len(bounds)))
        if len(bounds) <= rounds:
            return False
        return _STALL * (bounds[-1] - bounds[-1 - rounds]) <= min(gap, self._usual)

    def _look_for_covers(self, node: _Node, bounds: list[int]) -> None:
        """Round the relaxation if it is whole, and otherwise less and less often."""
        part, x, budget = self.part, self._relaxation.x, self._budget
        if np.abs(x - np.rint(x)).max() < 1e-3 and part.is_cover(x > 0.5):
            self.record(Ties.of(x > 0.5))
            return
        turn = -node.number * (len(bounds) == 1) if node.branch else len(bounds)
        if turn < 6 or math.isqrt(turn) ** 2 != turn:
            return
        found = round_relaxation(part, x, budget, _LEAF)
        if turn == 16 and not node.branch and runner_for(part, budget).compiled:
            steps = min(100 * part.columns, 200_000)
            other = search_by_row_weights(part, found.merged(part, self.ties).cover, steps, budget)
            found = found.merged(part, Ties.of(other))
        both, _ = solve_around(part, found.cover, found.cover != self.ties.cover, budget, _LEAF)
        self.record(both)
        tries = 6 if runner_for(part, budget).compiled else 0
        for ties in islice(search_neighbourhoods(part, found, budget, _LIGHT, patience=3), tries):
            self.record(ties)

    def _decompose(self, value: Ints, closed: bool) -> Bools | None:
        """Solve a node by elimination and smaller trees, or else return its wide columns.

        Once the gap has `closed`, bounds will prune little, so this tries harder.
        """
        run = runner_for(self.part, self._budget)
        rest = reduce_keeping_ties(self.part.fixing(value), run)
        optima = eliminate(rest, run, affordable(_LAST if closed else _LEAF, run), self._budget)
        wide = sorted(((rest.columns(c), c) for c in optima.wide), key=lambda pair: len(pair[0]))
        if wide and len(wide[-1][0]) > _SMALLER[closed] * self.part.columns:
            return optima.unsolved(rest.value)
        cover, varied = (rest.value == 1) | optima.witness, optima.varied
        scale = self.part.scale
        parts = [(columns, replace(rest.part(c), outer_scale=scale)) for columns, c in wide]
        weight = self.part.weigh(cover)
        for columns, part in parts:
            cover[columns] = greedy_cover(part, self.ties.cover[columns])
        trees = [self._subtree(part, columns, cover) for columns, part in parts]
        weight += sum(tree.least for tree in trees)
        for (columns, part), tree in zip(parts, trees, strict=True):
            others = weight - tree.least
            tree._limit = self._cutoff - others
            try:
                tree.solve()
            finally:
                cover[columns], varied[columns] = tree.ties
                self.record(Ties(cover.copy(), varied.copy()))
            if (weight := others + part.weigh(tree.ties.cover)) > self._cutoff:
                return None
        self.record(Ties(cover, varied))
        return None

    def _subtree(self, part: CoveringModel, columns: Ints, cover: Bools) -> "BranchAndCut":
        """A tree for a component. The cuts hold in it, given any one cover of all the rest."""
        (matrix, demand), outside = self._relaxation.cuts, cover.copy()
        outside[columns] = False
        cuts = Rows(matrix[:, columns], demand - matrix @ outside)
        tree = BranchAndCut(part, Ties.of(cover[columns]), self._budget, cuts.take(cuts.demand > 0))
        tree._rises, tree._trials = self._rises[:, columns], self._trials[:, columns]
        tree.on_step = self.on_step
        tree.least = tree._relaxation.solve(part.value, self._budget, exactly=True).weight
        tree.record(round_relaxation(part, tree._relaxation.x, self._budget, _LEAF))
        return tree

    def _learn(self, column: int, side: int, moved: float, rise: int) -> None:
        self._rises[side, column] += rise / self._usual / moved
        self._trials[side, column] += 1

    def _branching_column(self, node: _Node) -> int:
        """The free column that is expected to raise the bound most on both sides, in many rows.

        Near the root a choice counts for so much that the likeliest are tried out, but each only
        once: from then on its pseudocosts stand in for a trial.
        """
        x = self._relaxation.x
        usual = (self._rises.sum() + 1e-9) / (self._trials.sum() + 1)
        expected = (self._rises / usual + 1) / (self._trials + 1) * np.array([x, 1 - x])
        score = (expected.prod(axis=0) + 1e-6) * (1 + self._relaxation.binding)
        if node.wide is not None:
            score[~node.wide] = 0
        score[node.value != FREE] = -1
        likeliest = np.argsort(-score)[: _CANDIDATES * (len(self._open) < _SHALLOW)].tolist()
        best, greatest = int(score.argmax()), 0
        for column in (j for j in likeliest if score[j] > 0 and 0.01 < x[j] < 0.99):
            moves, trials = (x[column], 1 - x[column]), self._trials[:, column]
            if trials.all():
                rises = (self._rises[:, column] / trials * moves * self._usual).tolist()
            else:
                rises = [self._try(node, column, side, moves[side]) for side in (0, 1)]
                if node.least + max(rises) > self._cutoff:
                    return int(column)
            if rises[0] * rises[1] > greatest:
                best, greatest = column, rises[0] * rises[1]
        return best

    def _try(self, node: _Node, column: int, side: int, moved: float) -> int:
        """How far the bound rises with a column fixed."""
        self._budget.insist()
        value, least = node.value.copy(), self._cutoff + 1
        value[column] = side
        if self.part.is_cover(value != 0):
            least = min(least, self._relaxation.solve(value, self._budget, exactly=True).weight)
        self._learn(column, side, moved, rise := max(1, least - node.least))
        return rise
