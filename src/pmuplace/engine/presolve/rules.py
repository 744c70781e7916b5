"""The reductions. Each is strict where the usual one is not, so that no tie is lost."""

from pmuplace.base.jit import kernel
from pmuplace.engine.presolve.graph import (
    Graph,
    Reduction,
    coefficient_of,
    push,
    rarest_neighbour,
    remove,
)

# Only the head of a hub's list is read, or the rules would be quadratic in its degree.
_MOST_RIVALS, _MOST_HELPERS = 512, 32


@kernel
def try_column(g: Graph, s: Reduction, j: int) -> None:
    """Rule column j out if it is dominated, and include what its rows then need."""
    if not s.held[j] and _is_dominated(g, s, j):
        s.value[j] = 0
        remove(g, s, j)
        for e in range(g.start[j], g.start[j + 1]):
            if 0 <= s.degree[g.node[e]] <= g.demand[g.node[e]]:
                force_columns(g, s, g.node[e])


@kernel
def include(g: Graph, s: Reduction, j: int) -> None:
    s.value[j] = 1
    remove(g, s, j)
    for e in range(g.start[j], g.start[j + 1]):
        i = g.node[e]
        if s.degree[i] >= 0:
            g.demand[i] -= g.coefficient[e]
            if g.demand[i] <= 0:
                remove(g, s, i)
            else:  # a lower demand takes fewer columns to dominate one
                for f in range(g.start[i], g.start[i + 1]):
                    push(s, g.node[f])


@kernel
def force_columns(g: Graph, s: Reduction, i: int) -> bool:
    """Include each column without which row i falls short. False if it does so anyway."""
    demand = g.demand[i]
    spare = -demand
    for e in range(g.start[i], g.start[i + 1]):
        if s.degree[g.node[e]] >= 0:
            spare += min(g.coefficient[e], demand)
    for e in range(g.start[i], g.start[i + 1]):
        if s.degree[g.node[e]] >= 0 and min(g.coefficient[e], demand) > spare:
            include(g, s, g.node[e])
    return spare >= 0


@kernel
def _is_dominated(g: Graph, s: Reduction, j: int) -> bool:
    """Whether as many strictly lighter columns as its rows demand each do all that j does.

    A cover with j then lacks one of them and gains by the swap, or has them all and no use for j.
    A lighter-or-equal test would keep one optimum and lose its ties.
    """
    if s.degree[j] == 0:
        return True
    wanted = 0
    for e in range(g.start[j], g.start[j + 1]):
        if s.degree[g.node[e]] >= 0:
            wanted = max(wanted, g.demand[g.node[e]])
    i = rarest_neighbour(g, s, j)
    for e in range(g.start[i], min(g.start[i + 1], g.start[i] + _MOST_RIVALS)):
        k = g.node[e]
        is_rival = s.degree[k] >= s.degree[j] and g.weight[k] < g.weight[j] and not s.held[k]
        if is_rival and _stands_in(g, s, k, j):
            wanted -= 1
            if wanted == 0:
                return True
    return False


@kernel
def is_indispensable(g: Graph, s: Reduction, j: int) -> bool:
    """Whether a cover without column j always gains by taking it in place of a heavier one.

    Such a cover has all of j's partners: the columns that are alone with it in a row. One of them
    can go if j and the others meet its rows. This is the domination rule of vertex cover.
    """
    for e in range(g.start[j], g.start[j + 1]):
        k = _partner_in(g, s, g.node[e], j)
        if k >= 0:
            s.partner[k] = 1 + j
    for e in range(g.start[j], g.start[j + 1]):
        k = _partner_in(g, s, g.node[e], j)
        if k >= 0 and g.weight[k] > g.weight[j] and not s.held[k] and _is_replaced(g, s, k, j):
            return True
    return False


@kernel
def _partner_in(g: Graph, s: Reduction, i: int, j: int) -> int:
    """The column that is alone with column j in row i, or -1."""
    if s.degree[i] == 2:
        for e in range(g.start[i], g.start[i + 1]):
            if g.node[e] != j and s.degree[g.node[e]] >= 0:
                return g.node[e]
    return -1


@kernel
def _is_replaced(g: Graph, s: Reduction, k: int, j: int) -> bool:
    """Whether column j and its partners other than k meet all of k's rows."""
    for e in range(g.start[k], g.start[k + 1]):
        i = g.node[e]
        if s.degree[i] < 0:
            continue
        short = g.demand[i]
        for f in range(g.start[i], min(g.start[i + 1], g.start[i] + _MOST_HELPERS)):
            other = g.node[f]
            if other == j or (other != k and s.degree[other] >= 0 and s.partner[other] == 1 + j):
                short -= g.coefficient[f]
        if short > 0:
            return False
    return True


@kernel
def _stands_in(g: Graph, s: Reduction, k: int, j: int) -> bool:
    """Whether column k gives each live row of column j at least as much."""
    for e in range(g.start[j], g.start[j + 1]):
        i = g.node[e]
        if s.degree[i] >= 0 and coefficient_of(g, k, i) < min(g.coefficient[e], g.demand[i]):
            return False
    return True


@kernel
def drop_implied_rows(g: Graph, s: Reduction, i: int) -> None:
    """Drop the rows that are met whenever row i is."""
    j = rarest_neighbour(g, s, i)
    for e in range(g.start[j], min(g.start[j + 1], g.start[j] + _MOST_RIVALS)):
        other = g.node[e]
        if other != i and s.degree[other] >= 0 and _implies(g, s, i, other):
            remove(g, s, other)


@kernel
def _implies(g: Graph, s: Reduction, i: int, other: int) -> bool:
    """Whether `other` gets enough even if row i is met by the columns that help it least."""
    spare = g.demand[i] - g.demand[other]
    if spare < 0 or s.degree[other] + spare < s.degree[i]:
        return False
    for e in range(g.start[i], g.start[i + 1]):
        j = g.node[e]
        if s.degree[j] >= 0:
            spare -= max(0, min(g.coefficient[e], g.demand[i]) - coefficient_of(g, other, j))
            if spare < 0:
                return False
    return True
