"""Bucket elimination: each node's tables are joined, and the node is minimised out."""

from typing import NamedTuple

from pmuplace.base.arrays import Wide
from pmuplace.base.jit import Runner, kernel
from pmuplace.engine.elimination.order import Order, find_edge
from pmuplace.engine.elimination.tables import (
    CHEAPEST,
    ENTRIES,
    KEY_BITS,
    STOP,
    Table,
    Tables,
    Tallies,
    add_entry,
    join,
    prune,
)
from pmuplace.engine.presolve.graph import Graph

# An entry that joins no others has a negative `last_arc`: NO_CHOICE, or, if it stands for one
# column taking the value 0 or 1, -2 - (2 * column + value).
NO_CHOICE = -1


class Buckets(NamedTuple):
    """Arrays per node. Eliminating a node leaves a table over its scope: its later neighbours.

    That table goes to the node's parent, the first of the scope to be eliminated.
    """

    bits: Wide  # the bits that stand for the node in every key
    price: Wide  # the most that it weighs to buy this column, or one more unit for this row
    low: Wide  # the node's table is the entries `low` to `high`
    high: Wide
    scope_bits: Wide  # the bits of its scope
    column_bits: Wide  # the bits of the columns in its scope
    first_child: Wide  # the nodes whose parent it is, as a linked list
    next_sibling: Wide
    members: Wide  # not per node: the node being eliminated, then its scope


def bucket_room(run: Runner, nodes: int) -> Buckets:
    return Buckets(*(run.zeros(size, wide=True) for size in [nodes] * 8 + [KEY_BITS + 1]))


@kernel
def assign_bits(g: Graph, o: Order, b: Buckets, low: int, high: int) -> int:
    """Give each node key bits that none in its scope has, so that no key is ever rearranged.

    Returns how many bits a row gets whose demand is over 1, or 0 if the bits run out.
    """
    width = 1
    for v in range(low, high):
        width = max(width, g.demand[v])
    for place in range(high - 1, low - 1, -1):
        v = o.sequence[place]
        taken, columns, parent, arc = 0, 0, -1, o.first_arc[v]
        while arc >= 0:
            u = o.target[arc]
            taken |= b.bits[u]
            if g.demand[u] == 0:
                columns |= b.bits[u]
            if o.rank[u] > place and (parent < 0 or o.rank[u] < o.rank[parent]):
                parent = u
            arc = o.next_arc[arc]
        size = width if g.demand[v] > 1 else 1
        shift = 0
        while shift + size <= KEY_BITS and (taken >> shift) & ((1 << size) - 1):
            shift += 1
        if shift + size > KEY_BITS:
            return 0
        b.bits[v] = ((1 << size) - 1) << shift
        b.scope_bits[v], b.column_bits[v], b.first_child[v] = taken, columns, -1
        b.price[v] = _price(g, v)
        if parent >= 0:
            b.next_sibling[v], b.first_child[parent] = b.first_child[parent], v
    return width


@kernel
def eliminate_node(g: Graph, o: Order, b: Buckets, t: Tables, v: int, width: int) -> bool:
    """Make node v's table from those of its children. False if a limit is reached."""
    entries, largest, child = t.counters[ENTRIES], -1, b.first_child[v]
    while child >= 0:
        if largest < 0 or b.high[child] - b.low[child] > b.high[largest] - b.low[largest]:
            largest = child
        child = b.next_sibling[child]
    size, tallies = _gather(g, o, b, t, v, width)
    if entries + 1 + 2 * size > len(t.key):
        return False
    add_entry(t, 0, 0, NO_CHOICE)
    _add_columns(g, o, b, t, size)
    low = _join_all(g, b, t, largest, entries, tallies)
    if low < 0:
        return False
    prune(t, low, b.column_bits[v])
    b.low[v], b.high[v] = low, t.counters[ENTRIES]
    return not t.counters[STOP]


@kernel
def _price(g: Graph, v: int) -> int:
    """What it takes, at most, to buy column v, or one more unit for row v."""
    if g.demand[v] == 0:
        return max(0, g.weight[v])
    price = g.weight[g.node[g.start[v]]]
    for e in range(g.start[v], g.start[v + 1]):
        # A row that needs several columns may have its lightest ones already.
        weight = g.weight[g.node[e]]
        price = min(price, weight) if g.demand[v] == 1 else max(price, weight)
    return max(0, price)


@kernel
def _units(bits: int, amount: int) -> int:
    """The key bits of a row that has been given `amount`."""
    return (bits & -bits) * ((1 << amount) - 1)


@kernel
def _gather(g: Graph, o: Order, b: Buckets, t: Tables, v: int, width: int) -> tuple[int, Tallies]:
    """List v and its scope in `members`, and price their bits."""
    b.members[0] = v
    size, arc = 1, o.first_arc[v]
    while arc >= 0:
        b.members[size] = o.target[arc]
        size += 1
        arc = o.next_arc[arc]
    lowest = full = 0
    t.counters[CHEAPEST] = b.price[v]
    for k in range(size):
        u = b.members[k]
        bits, t.counters[CHEAPEST] = b.bits[u], min(t.counters[CHEAPEST], b.price[u])
        if g.demand[u] > 1:
            lowest |= bits & -bits
            full |= _units(bits, g.demand[u])
        while bits:
            t.price[(bits & -bits) % 67] = b.price[u]
            bits &= bits - 1
    return size, Tallies(lowest, full, width)


@kernel
def _add_columns(g: Graph, o: Order, b: Buckets, t: Tables, size: int) -> None:
    """Append a table of two entries, off and on, for each column that brings something new.

    A column brings its weight when it is eliminated, and what it gives to a row when the two first
    share a bucket.
    """
    v = b.members[0]
    for k in range(size):
        u = b.members[k]
        given = _claim_edges(g, o, b, u, size) if g.demand[u] == 0 else 0
        if u == v and g.demand[u] == 0:
            add_entry(t, 0, 0, -2 - 2 * v)
            add_entry(t, b.bits[v] | given, g.weight[v], -3 - 2 * v)
        elif given:
            add_entry(t, 0, 0, NO_CHOICE)
            add_entry(t, b.bits[u] | given, 0, NO_CHOICE)


@kernel
def _claim_edges(g: Graph, o: Order, b: Buckets, column: int, size: int) -> int:
    """The key bits that a column gives to the rows in hand, over edges not yet counted.

    A row of demand over 1 must count each column once, so one bucket claims the edge. For a demand
    of 1 a repeat is harmless, and merges states.
    """
    given = 0
    for k in range(size):
        row = b.members[k]
        edge = find_edge(o, column, row) if g.demand[row] > 0 else -1
        if edge < 0 or o.coefficient[edge] == 0:
            continue
        if g.demand[row] == 1:
            both, child = b.bits[column] | b.bits[row], b.first_child[b.members[0]]
            while child >= 0 and b.scope_bits[child] & both != both:
                child = b.next_sibling[child]
            if child < 0:
                given |= b.bits[row]
        else:
            given |= _units(b.bits[row], o.coefficient[edge])
            o.coefficient[edge] = 0
    return given


@kernel
def _join_all(g: Graph, b: Buckets, t: Tables, largest: int, nothing: int, tallies: Tallies) -> int:
    """Join the largest child, the columns' tables, then the other children.

    Returns where the result starts, or -1. The columns' tables follow the entry `nothing`.
    """
    v, pair, pairs_end = b.members[0], nothing + 1, t.counters[ENTRIES]
    columns = b.column_bits[v] | (b.bits[v] if g.demand[v] == 0 else 0)
    table = Table(nothing, nothing + 1, 0) if largest < 0 else _table(b, largest)
    child, last = _skipping(b, b.first_child[v], largest), False
    while not last:
        other = Table(nothing, nothing + 1, 0)
        if pair < pairs_end:
            other = Table(pair, pair + 2, t.key[pair + 1] & columns)
            pair += 2
        elif child >= 0:
            other = _table(b, child)
            child = _skipping(b, b.next_sibling[child], largest)
        last = pair == pairs_end and child < 0
        low, required, dropped = t.counters[ENTRIES], 0, 0
        if last:  # the node is minimised out
            required, dropped = _units(b.bits[v], g.demand[v]), b.bits[v]
        if not join(t, table, other, tallies, required, dropped):
            return -1
        table = Table(low, t.counters[ENTRIES], table.columns | other.columns)
    return table.low


@kernel
def _table(b: Buckets, child: int) -> Table:
    return Table(b.low[child], b.high[child], b.column_bits[child])


@kernel
def _skipping(b: Buckets, child: int, skipped: int) -> int:
    return b.next_sibling[child] if child >= 0 and child == skipped else child
