"""The tables that a knapsack fills, and in what order, planned before any cell is made."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Bools, Floats, Ints
from pmuplace.base.budget import Budget
from pmuplace.base.jit import Runner
from pmuplace.engine.elimination.order import order_nodes, order_room
from pmuplace.engine.presolve.graph import Graph

_WIDEST = 23  # sites in one table


class Term(NamedTuple):
    """A part of the worth, which depends on a few sites."""

    sites: list[int]
    worth: Callable[[Bools], Floats]  # of each row of a matrix with a column for each of them


@dataclass(eq=False)
class Step:
    """A table to make: a term, or two tables joined, or one table without its first site."""

    scope: list[int]  # in the order of elimination
    length: int = 1  # of its axis of prices
    term: Term | None = None
    parts: tuple["Step", ...] = ()

    @property
    def is_join(self) -> bool:
        return len(self.parts) == 2

    @property
    def cells(self) -> int:
        return self.length << len(self.scope)

    @property
    def work(self) -> int:
        return self.cells * (min(part.length for part in self.parts) if self.is_join else 1)


def min_fill_order(terms: Sequence[Term], seed: int, budget: Budget) -> list[int] | None:
    """The sites, each when its elimination links the fewest others. None if that gets too wide.

    The `seed` breaks ties, on which the size of the tables depends a good deal.
    """
    sites = np.random.default_rng(seed).permutation(sorted({j for t in terms for j in t.sites}))
    if not len(sites):
        return []
    node = {j: place for place, j in enumerate(sites.tolist())}
    links = sorted({(node[a], node[b]) for t in terms for a, b in combinations(sorted(t.sites), 2)})
    # The engine orders columns and rows. A row of two is eliminated at once, and leaves a link.
    run, size = Runner(compiled=False), len(sites) + len(links)
    is_row = np.arange(size) >= len(sites)
    graph = Graph(
        start=run.flat(np.append(0, np.cumsum(2 * is_row))),
        node=run.flat(np.array(links, np.int64).ravel()),
        coefficient=run.zeros(2 * len(links)),
        demand=run.flat(is_row),
        weight=run.zeros(size, wide=True),
    )
    order, narrow = order_room(run, size, 3 * len(links) + _WIDEST * len(sites)), list[bool]()

    def work() -> None:
        narrow.append(order_nodes(graph, order, 0, size, _WIDEST - 1, False))

    def stop() -> None:
        order.sizes[3] = 1

    if budget.watch(work, stop) and narrow[0]:
        return [int(sites[v]) for v in order.sequence[:size] if v < len(sites)]
    return None


def schedule(terms: Sequence[Term], order: list[int], price: Ints, limit: int) -> list[Step]:
    """The tables to fill, each after its parts. The last one has no site left."""
    rank = {j: place for place, j in enumerate(order)}.__getitem__
    steps: list[Step] = []
    buckets: dict[int, list[Step]] = defaultdict(list)  # by first site; -1 for no site

    def file(step: Step) -> None:
        steps.append(step)
        buckets[step.scope[0] if step.scope else -1].append(step)

    for term in Term([], lambda _: np.zeros(1)), *terms:
        file(Step(sorted(term.sites, key=rank), term=term))
    for site in *order, -1:
        joined, *others = sorted(buckets[site], key=lambda step: (step.cells, step.length))
        for other in others:
            scope = sorted({*joined.scope, *other.scope}, key=rank)
            length = min(limit + 1, joined.length + other.length - 1)
            steps.append(joined := Step(scope, length, parts=(joined, other)))
        if site >= 0:
            length = min(limit + 1, joined.length + int(price[site]))
            file(Step(joined.scope[1:], length, parts=(joined,)))
    return steps
