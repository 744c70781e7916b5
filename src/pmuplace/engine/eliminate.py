"""Variable elimination along a min-fill order: every optimum of each narrow component."""

from typing import NamedTuple

import numpy as np

from pmuplace.arrays import Bools, Ints
from pmuplace.engine.budget import Budget
from pmuplace.engine.diagram import BOTH, EITHER, NOTHING, PICK, Diagram
from pmuplace.engine.jit import Flat, Runner, array, kernel
from pmuplace.engine.order import Order, find_edge, min_fill_order, order_room
from pmuplace.engine.reduce import Graph, Remainder
from pmuplace.engine.tables import (
    ARCS,
    BYTES_PER_ENTRY,
    ENTRIES,
    KEY_BITS,
    STOP,
    WORK,
    Table,
    Tables,
    Tallies,
    add_entry,
    join,
    prune,
    table_room,
)

# Flags in Optima.seen.
OFF, ON, IN_WITNESS = 1, 2, 4
_NO_CHOICE = -1  # as an entry's last_arc; below it, -2 - (2 * column + its value)


class Effort(NamedTuple):
    """When a component counts as wide."""

    work: int  # steps of a few nanoseconds, beyond those that any component of its size needs
    widest: int  # nodes in a scope


class Optima(NamedTuple):
    """What elimination found out about a remainder."""

    wide: list[int]  # the components that it gave up on
    seen: Ints  # per column of the model: the values that it has in optima, as flags; else 0
    diagrams: list[Diagram]  # of the other components, if asked for

    @property
    def witness(self) -> Bools:
        """One optimum of all narrow components."""
        return self.seen & IN_WITNESS > 0

    @property
    def varied(self) -> Bools:
        return self.seen & (ON | OFF) == ON | OFF

    def fixed(self, value: Ints) -> Ints:
        """`value`, and the columns on which the optima of a narrow component agree."""
        return np.where((self.seen > 0) & ~self.varied, self.witness, value)


class _Buckets(NamedTuple):
    """Per node: its bits in every key, and the table that its elimination leaves."""

    bits: Flat
    price: Flat
    low: Flat
    high: Flat
    scope_bits: Flat
    column_bits: Flat
    first_child: Flat
    next_sibling: Flat
    members: Flat  # the node in hand, then its scope


class _Output(NamedTuple):
    solved: Flat  # per component
    seen: Flat  # per node
    nodes: Flat  # of the diagrams, three numbers each; empty if none are wanted
    ends: Flat  # per component: where its diagram ends


def eliminate(
    rest: Remainder, run: Runner, effort: Effort, budget: Budget, *, diagrams: bool = False
) -> Optima:
    """Solve each component of `rest` that is narrow enough."""
    seen = np.zeros(rest.model.columns, np.int64)
    nodes, components = len(rest.origin), len(rest.bounds) - 1
    if not components:
        return Optima([], seen, [])
    largest = int(np.diff(rest.bounds).max())
    edges = int(np.diff(array(rest.graph.start, nodes + 1)[rest.bounds]).max()) // 2
    share = budget.memory * (3 if diagrams else 4) // 4
    entries = max(8, min(share // BYTES_PER_ENTRY, 48 * largest + effort.work // 16, 2**30))
    tables = table_room(run, entries, 1 << (max(2, entries // 16).bit_length() - 1))
    order = order_room(run, nodes, edges + min(effort.widest * largest, max(edges, entries)))
    buckets = _Buckets(*(run.zeros(size, wide=True) for size in [nodes] * 8 + [KEY_BITS + 1]))
    room = min(budget.memory // 16, 3 * (16 * nodes + entries // 4)) if diagrams else 0
    out = _Output(
        run.zeros(components), run.zeros(nodes), run.zeros(room), run.zeros(components + 1)
    )

    def work() -> None:
        run(_eliminate)(rest.graph, run.flat(rest.bounds), order, buckets, tables, out, effort)

    def stop() -> None:
        tables.counters[STOP] = 1

    if effort.work * components < (10**8 if run.compiled else 10**6):
        work()
    elif not budget.watch(work, stop):
        return Optima(list(range(components)), seen, [])
    solved, is_column = array(out.solved) > 0, rest.origin < rest.model.columns
    seen[rest.origin[is_column]] = array(out.seen)[is_column]
    found = _diagrams(out, rest.origin, solved) if diagrams else []
    return Optima(np.flatnonzero(~solved).tolist(), seen, found)


def _diagrams(out: _Output, origin: Ints, solved: Bools) -> list[Diagram]:
    ends = array(out.ends)
    nodes = array(out.nodes, 3 * ends.max()).reshape(-1, 3)
    picks = nodes[:, 0] == PICK
    nodes[picks, 1] = origin[nodes[picks, 1]]
    spans = zip(ends[:-1][solved].tolist(), ends[1:][solved].tolist(), strict=True)
    return [Diagram(nodes[low:high]) for low, high in spans]


@kernel
def _eliminate(
    g: Graph, bounds: Flat, o: Order, b: _Buckets, t: Tables, out: _Output, effort: Effort
) -> None:
    for c in range(len(out.solved)):
        low, high = bounds[c], bounds[c + 1]
        out.ends[c + 1] = out.ends[c]
        t.counters[ENTRIES], t.counters[ARCS] = 0, 0
        t.counters[WORK] = effort.work + 500 * (high - low)
        if t.counters[STOP] or not min_fill_order(g, o, low, high, effort.widest):
            continue
        width = _assign_bits(g, o, b, low, high)
        place = low
        while width > 0 and place < high and _eliminate_node(g, o, b, t, place, width):
            place += 1
        if place == high:
            _mark_optimal(t)
            _classify(t, out.seen)
            out.solved[c] = len(out.nodes) == 0 or _draw(t, out, c)


@kernel
def _assign_bits(g: Graph, o: Order, b: _Buckets, low: int, high: int) -> int:
    """Give each node key bits that none in its scope has, so that no key is ever rearranged.

    Returns the width of a tally's field, or 0 if the bits run out.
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
            if parent < 0 or o.rank[u] < o.rank[parent]:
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
        b.price[v] = _price(g, v + 0)
        if parent >= 0:
            b.next_sibling[v], b.first_child[parent] = b.first_child[parent], v
    return width


@kernel
def _price(g: Graph, v: int) -> int:
    """What it takes, at most, to buy column v, or one more unit for row v."""
    if g.demand[v] == 0:
        return g.weight[v]
    price = g.weight[g.node[g.start[v]]]
    for e in range(g.start[v], g.start[v + 1]):
        # A row that needs several columns may have its lightest ones already.
        weight = g.weight[g.node[e]]
        price = min(price, weight) if g.demand[v] == 1 else max(price, weight)
    return price


@kernel
def _units(b: _Buckets, row: int, amount: int) -> int:
    """The key bits of a row that has been given `amount`."""
    return (b.bits[row] & -b.bits[row]) * ((1 << amount) - 1)


@kernel
def _gather(g: Graph, o: Order, b: _Buckets, t: Tables, v: int, width: int) -> tuple[int, Tallies]:
    """List v and its scope in `members`, and price their bits."""
    b.members[0] = v
    size, arc = 1, o.first_arc[v]
    while arc >= 0:
        b.members[size] = o.target[arc]
        size += 1
        arc = o.next_arc[arc]
    lowest = full = 0
    for k in range(size):
        u = b.members[k]
        if g.demand[u] > 1:
            lowest |= b.bits[u] & -b.bits[u]
            full |= _units(b, u, g.demand[u])
        bits = b.bits[u]
        while bits:
            t.price[(bits & -bits) % 67] = b.price[u]
            bits &= bits - 1
    return size, Tallies(lowest, full, width)


@kernel
def _claim_edges(g: Graph, o: Order, b: _Buckets, column: int, size: int) -> int:
    """The key bits that a column gives to the rows in hand, over edges not yet counted.

    A tally counts each edge once. For a demand of 1 a repeat is harmless, and merges states.
    """
    given = 0
    for k in range(size):
        row = b.members[k]
        edge = find_edge(o, column, row) if g.demand[row] > 0 else -1
        if edge < 0 or o.coefficient[edge] == 0:
            continue
        if g.demand[row] > 1:
            given |= _units(b, row, o.coefficient[edge])
            o.coefficient[edge] = 0
            continue
        both, child = b.bits[column] | b.bits[row], b.first_child[b.members[0]]
        while child >= 0 and b.scope_bits[child] & both != both:
            child = b.next_sibling[child]
        if child < 0:
            given |= b.bits[row]
    return given


@kernel
def _eliminate_node(g: Graph, o: Order, b: _Buckets, t: Tables, place: int, width: int) -> bool:
    """Join the tables that mention a node, and minimise it out. False if a limit is reached."""
    v = o.sequence[place]
    size, tallies = _gather(g, o, b, t, v, width)
    largest, child = -1, b.first_child[v]
    while child >= 0:
        if largest < 0 or b.high[child] - b.low[child] > b.high[largest] - b.low[largest]:
            largest = child
        child = b.next_sibling[child]
    if t.counters[ENTRIES] + 1 + 2 * size > len(t.key):
        return False
    # A table of two entries for each column with something to add: its weight, or its edges.
    nothing = t.counters[ENTRIES]
    add_entry(t, 0, 0, _NO_CHOICE)
    for k in range(size):
        u = b.members[k]
        if g.demand[u] == 0:
            given = _claim_edges(g, o, b, u, size)
            if u == v:
                add_entry(t, 0, 0, -2 - 2 * v)
                add_entry(t, b.bits[v] | given, g.weight[v], -3 - 2 * v)
            elif given:
                add_entry(t, 0, 0, _NO_CHOICE)
                add_entry(t, b.bits[u] | given, 0, _NO_CHOICE)
    pair, pairs_end = nothing + 1, t.counters[ENTRIES]
    columns = b.column_bits[v] | (b.bits[v] if g.demand[v] == 0 else 0)
    table = Table(nothing, nothing + 1, 0) if largest < 0 else _table_of(b, largest)
    child = _skipping(b, b.first_child[v], largest)
    last = False
    while not last:
        other = Table(nothing, nothing + 1, 0)
        if pair < pairs_end:
            other = Table(pair, pair + 2, t.key[pair + 1] & columns)
            pair += 2
        elif child >= 0:
            other = _table_of(b, child)
            child = _skipping(b, b.next_sibling[child], largest)
        last = pair == pairs_end and child < 0
        low, required = t.counters[ENTRIES], _units(b, v, g.demand[v])
        if not join(t, table, other, tallies, required * last, b.bits[v] * last):
            return False
        table = Table(low, t.counters[ENTRIES], table.columns | other.columns)
    prune(t, table.low, b.column_bits[v])
    b.low[v], b.high[v] = table.low, t.counters[ENTRIES]
    return t.counters[STOP] == 0


@kernel
def _table_of(b: _Buckets, v: int) -> Table:
    return Table(b.low[v], b.high[v], b.column_bits[v])


@kernel
def _skipping(b: _Buckets, child: int, skipped: int) -> int:
    return b.next_sibling[child] if child >= 0 and child == skipped else child


@kernel
def _mark_optimal(t: Tables) -> None:
    """Turn each key into a mark: 0 on no optimum, 1 on some, 3 on the witness too."""
    root = t.counters[ENTRIES] - 1
    for entry in range(root):
        t.key[entry] = 0
    t.key[root] = 3
    for entry in range(root, -1, -1):
        mark, arc = t.key[entry], t.last_arc[entry]
        while mark and arc >= 0:
            t.key[t.left[arc]] |= mark
            t.key[t.right[arc]] |= mark
            mark, arc = 1, t.earlier_arc[arc]


@kernel
def _classify(t: Tables, seen: Flat) -> None:
    for entry in range(t.counters[ENTRIES]):
        choice = -2 - t.last_arc[entry]
        if t.key[entry] and choice >= 0:
            on = ON | IN_WITNESS if t.key[entry] == 3 else ON
            seen[choice >> 1] |= on if choice & 1 else OFF


@kernel
def _draw(t: Tables, out: _Output, c: int) -> bool:
    """Write the marked entries as a diagram; each mark becomes its node. False without room."""
    first = out.ends[c]
    end = _add_node(out, first, NOTHING, 0, 0)
    for entry in range(t.counters[ENTRIES]):
        if not t.key[entry]:
            continue
        arc, node = t.last_arc[entry], -1
        if arc < _NO_CHOICE and (-2 - arc) & 1:
            end = _add_node(out, end, PICK, (-2 - arc) >> 1, 0)
            node = end - 1 - first
        while arc >= 0:
            left, right = t.key[t.left[arc]], t.key[t.right[arc]]
            option = left + right
            if left and right:
                end = _add_node(out, end, BOTH, left, right)
                option = end - 1 - first
            if node >= 0:
                end = _add_node(out, end, EITHER, node, option)
                option = end - 1 - first
            node, arc = option, t.earlier_arc[arc]
        t.key[entry] = max(node, 0)
    if 3 * end > len(out.nodes):
        return False
    out.ends[c + 1] = end
    return True


@kernel
def _add_node(out: _Output, end: int, kind: int, a: int, b: int) -> int:
    if 3 * end + 3 <= len(out.nodes):
        out.nodes[3 * end], out.nodes[3 * end + 1], out.nodes[3 * end + 2] = kind, a, b
    return end + 1
