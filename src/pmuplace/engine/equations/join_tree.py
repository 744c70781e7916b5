"""The order in which tables are joined: a binary tree over the leaves.

It starts from a min-fill order, which keeps scopes narrow. But a join takes the product of its
tables' sizes, so annealing then moves subtrees until large tables seldom meet.
"""

import math
import random
from collections.abc import Sequence
from typing import NamedTuple

from pmuplace.base.budget import Budget
from pmuplace.base.ragged import Ragged
from pmuplace.engine.elimination.order import min_fill_order
from pmuplace.engine.equations.allowance import TooWideError
from pmuplace.engine.equations.leaves import Leaf
from pmuplace.engine.equations.needs import Need
from pmuplace.engine.equations.tables import PAIRS_PER_STEP

# A scope is a mask with a bit for each state of its needs, and some for each equation. As the limit
# on waste leaves out most states, a table doubles only with every few bits.
_BITS_PER_DOUBLING, _BITS_PER_EQUATION = 3, 2
_ENTRIES = [2 ** (bits / _BITS_PER_DOUBLING) for bits in range(600)]
_WIDEST = 48  # needs and equations in one scope
_OVERHEAD = 1000  # steps that the smallest join takes
_HOT, _COLD, _COOLINGS = 0.5, 0.03, 8  # a heat is the logarithm of the rise in steps that it allows
_FIRST_MOVES, _MOST_MOVES = 2000, 130_000
_STEPS_PER_MOVE = 20  # annealing goes on while it has taken a small part of what the joins would


class _Shape(NamedTuple):
    """Lists per node. Leaves come first, and the root is last."""

    children: list[tuple[int, int]]
    scope: list[int]
    reach: list[int]  # the bits that its columns could fill, whatever its scope

    def copy(self) -> "_Shape":
        return _Shape(self.children.copy(), self.scope.copy(), self.reach.copy())

    def entries(self, node: int) -> float:
        return _ENTRIES[min(self.scope[node].bit_count(), self.reach[node])]


class JoinTree:
    """Raises `TooWideError` if even the scopes are out of reach."""

    def __init__(self, leaves: Sequence[Leaf], needs: Sequence[Need], budget: Budget) -> None:
        self.leaves, self._is_annealed = leaves, False
        variables = _variables(leaves, needs)
        reach = [round(_BITS_PER_DOUBLING * math.log2(leaf.ways + 1)) for leaf in leaves]
        self._shape = _Shape([(-1, -1)] * len(leaves), [0] * len(leaves), list(map(_capped, reach)))
        order = min_fill_order(
            Ragged.of_lists([sorted(own) for own, _ in variables]), _WIDEST, budget
        )
        if order is None:
            raise TooWideError
        self._grow([variables[index] for index in order])

    @property
    def children(self) -> list[tuple[int, int]]:
        return self._shape.children

    @property
    def steps(self) -> float:
        """A guess at the work of all joins, beyond their overhead."""
        return sum(map(self._steps, range(len(self.leaves), len(self.children))))

    def joins(self) -> list[int]:
        """The nodes that are no leaves, each after its children, and one subtree after another."""
        nodes, waiting = [], [len(self.children) - 1]
        while waiting:
            if (node := waiting.pop()) >= len(self.leaves):
                nodes.append(node)
                waiting += self.children[node]
        return nodes[::-1]

    def anneal(self, budget: Budget) -> None:
        """Rotate subtrees at random, in ever longer rounds, and keep the best tree. Only once."""
        if self._is_annealed:
            return
        luck, moves, made = random.Random(0), _FIRST_MOVES, 0
        fewest, best = self.steps, self._shape.copy()
        while made + moves <= min(_MOST_MOVES, fewest / _STEPS_PER_MOVE):
            for cooling in range(_COOLINGS):
                budget.insist()
                heat = _HOT * (_COLD / _HOT) ** (cooling / (_COOLINGS - 1))
                self._rotate(moves // _COOLINGS, heat, luck)
                if (steps := self.steps) < fewest:
                    fewest, best = steps, self._shape.copy()
            made, moves = made + moves, 2 * moves
        self._shape, self._is_annealed = best, True

    def _steps(self, node: int) -> float:
        entries, (left, right) = self._shape.entries, self.children[node]
        return entries(node) + entries(left) * entries(right) / PAIRS_PER_STEP

    def _rotate(self, moves: int, heat: float, luck: random.Random) -> None:
        """Try ((a, c), b) for ((a, b), c), mostly where joins are dear."""
        (children, scope, reach), entries = self._shape, self._shape.entries
        joins = range(len(self.leaves), len(children))
        odds = [math.log(1.25 + self._steps(node) / _OVERHEAD) ** 2 for node in joins]
        for node in luck.choices(joins, odds, k=moves):
            inner, c = children[node] if luck.getrandbits(1) else children[node][::-1]
            if inner not in joins:
                inner, c = c, inner
            if inner not in joins:
                continue
            a, b = children[inner] if luck.getrandbits(1) else children[inner][::-1]
            new_scope = (scope[a] | scope[c]) & (scope[b] | scope[node])
            new_reach = _capped(reach[a] + reach[c])
            old, new = entries(inner), _ENTRIES[min(new_scope.bit_count(), new_reach)]
            in_a, in_b, in_c = entries(a), entries(b), entries(c)
            before = _OVERHEAD + old + (in_a * in_b + old * in_c) / PAIRS_PER_STEP
            after = _OVERHEAD + new + (in_a * in_c + new * in_b) / PAIRS_PER_STEP
            if after <= before or luck.random() < (before / after) ** (1 / heat):
                children[inner], children[node] = (a, c), (inner, b)
                scope[inner], reach[inner] = new_scope, new_reach

    def _grow(self, variables: Sequence[tuple[set[int], int]]) -> None:
        """For one variable after another, join all the tables that have it, largest first."""
        (children, scope, reach), masks, used = self._shape, [], 0
        for holders, bits in variables:
            masks.append(((1 << bits) - 1) << used)
            used += bits
            for leaf in holders:
                scope[leaf] |= masks[-1]
        having = [set[int]() for _ in self.leaves]  # per node, the variables of its scope
        for index, (holders, _) in enumerate(variables):
            for leaf in holders:
                having[leaf].add(index)
        for holders, _ in variables:
            nodes = sorted(holders, key=lambda node: (-self._shape.entries(node), node))
            for place, right in enumerate(nodes[1:]):
                left, node = len(children) - 1 if place else nodes[0], len(children)
                having.append(set())
                for index in having[left] | having[right]:
                    others = variables[index][0]
                    others -= {left, right}
                    if others:
                        others.add(node)
                        having[node].add(index)
                children.append((left, right))
                scope.append(sum(masks[index] for index in having[node]))
                reach.append(_capped(reach[left] + reach[right]))


def _capped(bits: int) -> int:
    return min(bits, len(_ENTRIES) - 1)


def _variables(leaves: Sequence[Leaf], needs: Sequence[Need]) -> list[tuple[set[int], int]]:
    """For each need and equation that several leaves have, those leaves and its bits in a scope."""
    serving: dict[int, set[int]] = {}
    touching: dict[int, set[int]] = {}
    for place, leaf in enumerate(leaves):
        for need in leaf.gives:
            serving.setdefault(need, set()).add(place)
            for equation in sorted(needs[need].holders):
                touching.setdefault(equation, set()).add(place)
    variables = [(own, needs[need].breadth) for need, own in serving.items()]
    variables += ((own, _BITS_PER_EQUATION) for own in touching.values())
    return [(own, bits) for own, bits in variables if len(own) > 1]
