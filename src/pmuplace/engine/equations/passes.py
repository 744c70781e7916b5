"""Every optimum of a model and a system of equations: plan the joins, do them, and go back."""

from collections.abc import Sequence

import numpy as np

from pmuplace.base.arrays import Ints
from pmuplace.base.budget import Budget, Progress
from pmuplace.covering.diagram import BOTH, EITHER, NOTHING, PICK, Diagram
from pmuplace.covering.family import Family
from pmuplace.covering.model import FREE, CoveringModel
from pmuplace.covering.unknowns import EquationSystem
from pmuplace.engine.equations.allowance import Allowance
from pmuplace.engine.equations.join_tree import JoinTree
from pmuplace.engine.equations.leaves import NO_COLUMN, components
from pmuplace.engine.equations.needs import needs_of
from pmuplace.engine.equations.tables import Arcs, Joiner, StateTable
from pmuplace.engine.equations.waste import Prices


class Elimination:
    """Raises `TooWideError` if the tables would be too large, and `TimeoutError` if it must."""

    def __init__(self, model: CoveringModel, system: EquationSystem, budget: Budget) -> None:
        budget.insist()
        self._model, self._contingency = model, system.contingency
        self._needs = needs_of(model, system)
        self._trees = [JoinTree(own, self._needs, budget) for own in components(self._needs)]

    @property
    def steps(self) -> float:
        """A guess at the work that it takes."""
        return sum(tree.steps for tree in self._trees)

    def optima(self, prices: Sequence[Prices], allowance: Allowance) -> Family | None:
        """All the lightest covers, if they are within the cutoffs of the prices.

        If they are not, the result is None or some heavier covers. The prices have no other effect
        on it, not even on the order of the covers.
        """
        model, budget = self._model, allowance.budget
        always, choices = (model.value == 1) | ((model.value == FREE) & (model.weight < 0)), []
        for done, tree in enumerate(self._trees):
            budget.report(Progress("eliminating with the equations", done, len(self._trees)))
            tree.anneal(budget)
            joiner = Joiner(model, self._contingency, self._needs, tree.leaves, prices, allowance)
            if (arcs := _join_all(tree, joiner)) is None:
                return None
            columns, choice = _draw(tree, joiner, arcs)
            always[columns], allowance.kept = True, 0
            if choice:
                choices.append(choice)
        return Family(always, tuple(choices))


def _join_all(tree: JoinTree, joiner: Joiner) -> dict[int, Arcs] | None:
    """The arcs of each join, in their order. None if no cover is within the cutoffs."""
    tables: dict[int, StateTable] = {}
    arcs = {}
    for node in tree.joins():
        a, b = (tables.pop(c) if c in tables else joiner.leaf_table(c) for c in tree.children[node])
        if (joined := joiner.join(a, b)) is None:
            return None
        tables[node], arcs[node] = joined
    assert len(tables[node].weight) == 1  # every need has ended, and every equation is closed
    return arcs


def _keep_optimal(tree: JoinTree, arcs: dict[int, Arcs]) -> dict[int, Ints]:
    """The pass back: drop the arcs that are on no optimum. Returns the leaves' entries on one."""
    optimal = {len(tree.children) - 1: np.zeros(1, np.int64)}
    for node in reversed(arcs):
        is_optimal = np.isin(arcs[node].entry, optimal.pop(node))
        left, right, _ = arcs[node] = Arcs(*(own[is_optimal] for own in arcs[node]))
        optimal |= zip(tree.children[node], (np.unique(left), np.unique(right)), strict=True)
    return optimal


class _Drawing:
    """The nodes of a diagram, as it grows. Node 0 is the empty set."""

    def __init__(self) -> None:
        self.parts, self.size = [np.array([[NOTHING, 0, 0]])], 1

    def add(self, kind: int, a: Ints, b: Ints) -> Ints:
        self.parts.append(np.column_stack([np.full(len(a), kind), a, b]))
        self.size += len(a)
        return np.arange(self.size - len(a), self.size)

    def unions(self, left: Ints, right: Ints) -> Ints:
        nodes, both = left + right, (left > 0) & (right > 0)
        nodes[both] = self.add(BOTH, left[both], right[both])
        return nodes

    def alternatives(self, options: Ints, group: Ints) -> Ints:
        """A node for each run of options that are in one group."""
        later, so_far = np.flatnonzero(np.diff(group, prepend=-1) == 0), options.copy()
        so_far[later] = self.size + np.arange(len(later))
        self.add(EITHER, so_far[later - 1], options[later])
        return so_far.compress(np.diff(group, append=-1))


def _draw(
    tree: JoinTree, joiner: Joiner, arcs: dict[int, Arcs]
) -> tuple[list[int], Diagram | None]:
    """The columns that all optima have, and the diagram of the others if there is a choice."""
    always, drawing = [], _Drawing()
    # For each table, the optimal entries are ranked by what they hold, and drawn in that order.
    rank: dict[int, Ints] = {}
    drawn: dict[int, Ints] = {}
    for place, optimal in sorted(_keep_optimal(tree, arcs).items()):
        column, is_chosen = tree.leaves[place].column, joiner.is_chosen(place)
        rank[place], drawn[place] = np.arange(len(is_chosen)), np.zeros(len(is_chosen), np.int64)
        if not is_chosen[optimal].all():
            if is_chosen[optimal].any():
                drawn[place][is_chosen] = drawing.add(PICK, np.array([column]), np.array([0]))
        elif column != NO_COLUMN:
            always.append(column)
    if drawing.size == 1:
        return always, None
    for node, own in arcs.items():
        a, b = tree.children[node]
        left, right = rank.pop(a)[own.left], rank.pop(b)[own.right]
        order = np.lexsort((right, left))
        entries, first = np.unique(own.entry[order], return_index=True)
        rank[node] = np.zeros(entries[-1] + 1, np.int64)
        rank[node][entries[np.argsort(first)]] = np.arange(len(entries))
        order = order[np.argsort(rank[node][own.entry[order]], kind="stable")]
        options = drawing.unions(drawn.pop(a)[left[order]], drawn.pop(b)[right[order]])
        drawn[node] = drawing.alternatives(options, rank[node][own.entry[order]])
    return always, Diagram(np.concatenate(drawing.parts))
