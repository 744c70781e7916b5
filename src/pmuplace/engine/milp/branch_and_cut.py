"""Branch and cut that keeps every tie, with elimination at the leaves.

Cuts bring the bound so near the best cover that reduced costs fix most columns. What is left is
then narrow, or falls into smaller components, each with a smaller gap of its own. A node is dropped
only if its bound is strictly over the best weight, so the leaves hold all optima between them.
Nodes that can at most tie wait until no other is left, so the optimum is proved before its ties are
listed.
"""

import heapq
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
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
from pmuplace.engine.milp.cuts import Inequalities
from pmuplace.engine.milp.pseudocosts import Branch, Pseudocosts
from pmuplace.engine.milp.relaxation import Bound, Relaxation, cost_row
from pmuplace.engine.presolve.reductions import reduce_keeping_ties
from pmuplace.engine.row_weighting import search_by_row_weights

# Decomposing. Once the gap has all but closed, bounds prune little, so elimination tries harder.
_CLOSE = 50  # a gap has all but closed at one part in so many of a column's weight
_LEAF = Effort(work=2_000_000, widest=28)
_LAST = Effort(work=20_000_000, widest=36)
_RETRY = 0.9  # elimination is tried again once the free columns have shrunk to this share
_OWN_TREE, _OWN_TREE_WHEN_CLOSE = 0.7, 0.9  # a component of at most this share gets a subtree

# Cutting stops when the latest rounds together close less than one part in so many of the gap.
_STALL = 10
_ROOT_ROUNDS = 5  # that are judged together at the root, at least
_ROUNDS_WHEN_FAR, _ROUNDS_WHEN_ROUGH = 0.5, 0.25  # or this share of all, where cuts pay late

# Branching. Near the root a choice counts for so much that the likeliest columns are tried out.
_CANDIDATES, _SHALLOW = 10, 4  # so many columns, while fewer nodes than so many wait
_LEAST_DISTANCE = 0.05  # so that a column that was nearly whole gets no huge pseudocost

# Covers are sought at the rounds of the root, and at the nodes, whose number is a square.
_FIRST_ROUNDING = 9  # before this round the relaxation is too weak to lead to a good cover
_ROW_WEIGHTING_ROUND = 16  # most roots are settled sooner, and are spared that search
_STEPS_PER_COLUMN, _MOST_STEPS = 100, 200_000  # of row weighting
_NEIGHBOURHOODS, _PATIENCE = 6, 3  # searched around a rounding: at most, and in vain in a row
_LIGHT = Effort(work=100_000, widest=20)  # for each of them

_ONLY_TIES = math.inf  # in place of the bound in a node's priority, once it can at most tie


class _Split(NamedTuple):
    """A node that has fallen into components."""

    known: Ties  # over all columns; outside the wide components, these are all optima
    trees: list[tuple[Ints, "BranchAndCut"]]  # of the wide components, with their columns


@dataclass
class _Node:
    """Nodes are taken by their bound in whole columns, and among equals depth first."""

    priority: tuple[float, int]
    bound: int  # no cover that fits `values` is lighter
    values: Ints
    branch: Branch | None = None  # that made it; None at the root
    number: int = 0
    is_close: bool = False  # whether the gap has all but closed, and columns were fixed thoroughly
    wide: Bools | None = None  # the columns that elimination last left unsolved
    free_when_wide: float = math.inf  # how many columns were free then
    split: _Split | None = None

    def __lt__(self, other: "_Node") -> bool:
        return self.priority < other.priority

    @property
    def is_put_off(self) -> bool:
        return self.priority[0] == _ONLY_TIES

    @property
    def free(self) -> int:
        return int((self.values == FREE).sum())

    def values_with(self, branch: Branch) -> Ints:
        values = self.values.copy()
        values[branch.column] = branch.value
        return values


class BranchAndCut:
    """A search of a model without fixed columns. Other threads may `record` covers meanwhile."""

    def __init__(
        self, part: CoveringModel, ties: Ties, budget: Budget, cuts: Inequalities | None = None
    ) -> None:
        self.part, self.ties, self.budget = part, ties, budget
        self.bound = 0  # no cover is lighter
        self.least_cost = 0  # no cover costs less, as far as the caller knows
        self.on_step: Callable[[], None] = lambda: None
        self._limit: float = math.inf  # heavier covers are of no use to the caller
        self._relaxation, self._lock = Relaxation(part, cuts), threading.Lock()
        self._open = [_Node((0, 0), self.bound, part.value)]
        self._numbers, self._has_cost_row = count(1), False
        self._column_weight = max(1, int(part.weight.sum()) // part.columns)  # on average
        self._pseudocosts = Pseudocosts.unknown(part.columns)

    @property
    def _cutoff(self) -> int:
        return int(min(self._limit, self.part.weigh(self.ties.cover)))

    def record(self, ties: Ties) -> None:
        with self._lock:
            self.ties = self.ties.merged(self.part, ties)

    def solve(self, *, until_proved: bool = False) -> None:
        """Leave all optima in `ties`, or stop once only ties are left to find.

        After that, or a `TimeoutError`, it can go on with a new `budget`.
        """
        while self._open and not (until_proved and self._open[0].is_put_off):
            node = heapq.heappop(self._open)
            try:
                if not node.split and not self._settle(node):  # settling may split it
                    self._branch(node)
                elif node.split and not self._solve_apart(node, node.split):
                    node.priority = _ONLY_TIES, -node.number
                    heapq.heappush(self._open, node)
            except TimeoutError:
                heapq.heappush(self._open, node)
                raise
        if self._open:
            self._raise_bound(self._cutoff)
            self._relaxation.release()  # many such trees may wait
        else:
            self._raise_bound(int(min(self._limit + 1, self.part.weigh(self.ties.cover))))

    def _raise_bound(self, weight: int) -> None:
        self.bound = max(self.bound, weight)
        self.on_step()

    def _note_bound(self, node: _Node) -> None:
        self._raise_bound(min(self._cutoff, node.bound, *(other.bound for other in self._open)))

    def _settle(self, node: _Node) -> bool:
        """Cut, fix and decompose while that pays. False if the node needs branching after all."""
        bounds: list[int] = []  # after each round of cuts
        while node.bound <= self._cutoff and self.part.is_cover(node.values != 0):
            proof = self._relax(node, is_new=not bounds)
            bounds.append(node.bound)
            if node.bound > self._cutoff:
                break
            self._look_for_covers(node, len(bounds))
            node.values = proof.fix(node.values, self._cutoff)
            stalled = self._has_stalled(node, bounds)
            if stalled and self._require_proved_cost():
                bounds.clear()
                continue
            if stalled:
                self._fix_thoroughly_if_close(node)
            has_shrunk = node.free < _RETRY * node.free_when_wide
            if (has_shrunk or (stalled and node.is_close)) and self._decompose(node):
                break
            if stalled:
                return False
            self._relaxation.add_cuts(runner_for(self.part, self.budget))
        return True

    def _relax(self, node: _Node, is_new: bool) -> Bound:
        """Raise the node's bound, and the tree's, by solving the relaxation."""
        self.budget.insist()
        proof = self._relaxation.solve(node.values, self.budget, exactly=node.branch is not None)
        before, node.bound = node.bound, max(node.bound, proof.weight)
        if is_new and node.branch:
            rise = min(node.bound, self._cutoff) - before
            self._pseudocosts.learn(node.branch, rise / self._column_weight)
        self._note_bound(node)
        return proof

    def _has_stalled(self, node: _Node, bounds: list[int]) -> bool:
        """A branch gets a round or two of cuts; the root more, above all if far off or large."""
        gap = self._cutoff - node.bound
        if node.branch:
            rounds = 1
        elif gap > self._column_weight:
            rounds = max(_ROOT_ROUNDS, int(_ROUNDS_WHEN_FAR * len(bounds)))
        elif self._relaxation.is_rough:
            rounds = max(_ROOT_ROUNDS, int(_ROUNDS_WHEN_ROUGH * len(bounds)))
        else:
            rounds = _ROOT_ROUNDS
        if len(bounds) <= rounds:
            return False
        return _STALL * (node.bound - bounds[-1 - rounds]) <= min(gap, self._column_weight)

    def _require_proved_cost(self) -> bool:
        """Once only the gain is open, add a row that asks for the cost. True if that is new.

        A relaxation that may cost a little less says nothing about the gain.
        """
        part, gap = self.part, self._cutoff - self.bound
        cost = max(self.least_cost, -(-self.bound // part.scale))
        is_open = self._cutoff <= cost * part.scale and _CLOSE * gap >= self._column_weight
        is_plain = part.gain.any() and min(part.cost.min(), part.gain.min()) >= 0
        if self._has_cost_row or not (is_open and is_plain):
            return False
        self._relaxation.add_rows(cost_row(part, cost), lasting=True)
        self._has_cost_row = True
        return True

    def _fix_thoroughly_if_close(self, node: _Node) -> None:
        """This is costly, so it is done once on the way to a leaf, where it fixes most."""
        if not node.is_close and _CLOSE * (self._cutoff - node.bound) < self._column_weight:
            proof = self._relaxation.central_bound(node.values, self.budget)
            node.values, node.is_close = proof.fix(node.values, self._cutoff), True

    def _look_for_covers(self, node: _Node, rounds: int) -> None:
        """Take the relaxation's solution if it is whole, or else round it, less and less often."""
        part, x, budget = self.part, self._relaxation.x, self.budget
        if np.abs(x - np.rint(x)).max() < 1e-3 and part.is_cover(x > 0.5):
            self.record(Ties.of(x > 0.5))
            return
        if node.branch and rounds > 1:
            return
        turn = node.number if node.branch else rounds
        if turn < _FIRST_ROUNDING or math.isqrt(turn) ** 2 != turn:
            return
        found = round_relaxation(part, x, budget, _LEAF)
        if turn == _ROW_WEIGHTING_ROUND and not node.branch and runner_for(part, budget).compiled:
            steps = min(_STEPS_PER_COLUMN * part.columns, _MOST_STEPS)
            other = search_by_row_weights(part, found.merged(part, self.ties).cover, steps, budget)
            found = found.merged(part, Ties.of(other))
        both, _ = solve_around(part, found.cover, found.cover != self.ties.cover, budget, _LEAF)
        self.record(both)
        if runner_for(part, budget).compiled:
            nearby = search_neighbourhoods(part, found, budget, _LIGHT, _PATIENCE)
            for ties in islice(nearby, _NEIGHBOURHOODS):
                self.record(ties)

    def _decompose(self, node: _Node) -> bool:
        """Split a node into what elimination settles and subtrees. False if too much is wide."""
        if not self.part.is_cover(node.values != 0):
            return True
        effort, share = (_LAST, _OWN_TREE_WHEN_CLOSE) if node.is_close else (_LEAF, _OWN_TREE)
        run = runner_for(self.part, self.budget)
        rest = reduce_keeping_ties(self.part.fixing(node.values), run)
        optima = eliminate(rest, run, affordable(effort, run), self.budget)
        wide = sorted(optima.wide, key=lambda component: len(rest.columns(component)))
        if wide and len(rest.columns(wide[-1])) > share * self.part.columns:
            node.wide, node.free_when_wide = optima.unsolved(rest.value), node.free
            return False
        cover = (rest.value == 1) | optima.witness
        parts = [
            (rest.columns(c), replace(rest.part(c), outer_scale=self.part.scale)) for c in wide
        ]
        for columns, part in parts:
            cover[columns] = greedy_cover(part, self.ties.cover[columns])
        trees = [(columns, self._subtree(part, columns, cover)) for columns, part in parts]
        node.split = _Split(Ties(cover, optima.varied), trees)
        return True

    def _solve_apart(self, node: _Node, split: _Split) -> bool:
        """Search each subtree, up to what the others leave of the cutoff. False if ties are left.

        Until the node is put off, they are searched only for lighter covers.
        """
        cover, varied = split.known
        bound = self.part.weigh(cover)
        bound += sum(tree.bound - tree.part.weigh(cover[columns]) for columns, tree in split.trees)
        self.record(Ties(cover.copy(), varied.copy()))
        for columns, tree in split.trees:
            self._note_bound(node)
            if node.bound > self._cutoff:
                return True
            others = bound - tree.bound
            tree._limit = min(tree._limit, self._cutoff - others)
            tree.budget, tree.on_step = self.budget, self.on_step
            try:
                tree.solve(until_proved=not node.is_put_off)
            finally:
                cover[columns], varied[columns] = tree.ties
                self.record(Ties(cover.copy(), varied.copy()))
            bound = others + tree.bound
            node.bound = max(node.bound, bound)
        return node.bound > self._cutoff or not any(tree._open for _, tree in split.trees)

    def _subtree(self, part: CoveringModel, columns: Ints, cover: Bools) -> "BranchAndCut":
        """A tree for a component. The cuts hold in it, given any one cover of all the rest."""
        (matrix, demand), outside = self._relaxation.cuts, cover.copy()
        outside[columns] = False
        cuts = Inequalities(matrix[:, columns], demand - matrix @ outside)
        tree = BranchAndCut(part, Ties.of(cover[columns]), self.budget, cuts.take(cuts.demand > 0))
        tree._pseudocosts = self._pseudocosts.of_columns(columns)
        tree.bound = tree._relaxation.solve(part.value, self.budget, exactly=True).weight
        tree.record(round_relaxation(part, tree._relaxation.x, self.budget, _LEAF))
        return tree

    def _branch(self, node: _Node) -> None:
        """Queue both children, so that the one nearer the relaxation's solution comes first."""
        x = self._relaxation.x
        column = self._branching_column(node)
        tier: float = -(-node.bound // max(self.part.scale, self._column_weight // 2))
        if node.bound >= self._cutoff:
            tier = _ONLY_TIES
        for value in (0, 1) if x[column] > 0.5 else (1, 0):
            branch = Branch(column, value, max(_LEAST_DISTANCE, abs(value - x[column])))
            number, values = next(self._numbers), node.values_with(branch)
            child = replace(node, values=values, branch=branch, number=number)
            child.priority = tier, -number
            heapq.heappush(self._open, child)

    def _branching_column(self, node: _Node) -> int:
        """The free column that is expected to raise the bound most on both sides, in many rows."""
        x = self._relaxation.x
        score = self._pseudocosts.scores(x) * (1 + self._relaxation.binding)
        if node.wide is not None:
            score[~node.wide] = 0
        score[node.values != FREE] = -1
        if len(self._open) < _SHALLOW:
            likeliest = [j for j in np.argsort(-score)[:_CANDIDATES].tolist() if score[j] > 0]
            column = self._pseudocosts.strongest(likeliest, x, partial(self._trial, node))
            if column is not None:
                return column
        return int(score.argmax())

    def _trial(self, node: _Node, branch: Branch) -> float | None:
        """How far a branch raises the bound, in columns. None if it passes the cutoff."""
        self.budget.insist()
        values, bound = node.values_with(branch), self._cutoff + 1
        if self.part.is_cover(values != 0):
            bound = min(bound, self._relaxation.solve(values, self.budget, exactly=True).weight)
        rise = max(1, bound - node.bound)
        self._pseudocosts.learn(branch, rise / self._column_weight)
        return None if node.bound + rise > self._cutoff else rise / self._column_weight
