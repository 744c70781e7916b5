"""Variable elimination along a min-fill order: every optimum of each narrow component."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Bools, Flat, Ints, Wide
from pmuplace.base.budget import Budget
from pmuplace.base.jit import Runner, array, entry_kernel, kernel
from pmuplace.covering.diagram import BOTH, EITHER, NOTHING, PICK, Diagram
from pmuplace.covering.model import FREE
from pmuplace.engine.elimination.buckets import (
    NO_CHOICE,
    Buckets,
    assign_bits,
    bucket_room,
    eliminate_node,
)
from pmuplace.engine.elimination.order import Order, order_nodes, order_room
from pmuplace.engine.elimination.tables import (
    ARCS,
    BYTES_PER_ENTRY,
    ENTRIES,
    STOP,
    WORK,
    Tables,
    table_room,
)
from pmuplace.engine.presolve.graph import Graph
from pmuplace.engine.presolve.reductions import Remainder

# Flags in Optima.seen: some optimum lacks the column, some has it, and the witness has it.
OFF, ON, IN_WITNESS = 1, 2, 4
_MANY = 2**61


class Effort(NamedTuple):
    """How far elimination goes before it gives a component up as wide."""

    work: int  # steps of a few nanoseconds, beyond those that any component of its size needs
    widest: int  # nodes in a scope
    sweep: bool = False  # from one end to the other, which suits lattices, rather than by min-fill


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
        return (self.seen & ON > 0) & (self.seen & OFF > 0)

    def unsolved(self, value: Ints) -> Bools:
        """The columns of the wide components, given the values that reduction left."""
        unsolved: Bools = (value == FREE) & (self.seen == 0)
        return unsolved

    def fixed(self, value: Ints) -> Ints:
        """`value`, and the columns on which the optima of a narrow component agree."""
        return np.where((self.seen > 0) & ~self.varied, self.witness, value)


class Workspace(NamedTuple):
    order: Order
    buckets: Buckets
    tables: Tables


class _Output(NamedTuple):
    solved: Flat  # per component
    seen: Flat  # per node
    nodes: Flat  # of the diagrams, three numbers each; empty if none are wanted
    ends: Flat  # per component: where its diagram ends
    counts: Wide  # per component: its optima, or 0 if they are too many for a machine integer


def eliminate(
    rest: Remainder, run: Runner, effort: Effort, budget: Budget, *, diagrams: bool = False
) -> Optima:
    """Solve each component of `rest` that is narrow enough."""
    seen = np.zeros(rest.model.columns, np.int64)
    nodes, components = len(rest.origin), len(rest.bounds) - 1
    if not components:
        return Optima([], seen, [])
    room = min(budget.memory // 16, 48 * nodes + effort.work // 16) if diagrams else 0
    space = _workspace(rest.graph, rest.bounds, run, effort, budget.memory - 4 * room)
    out = _output(run, components, nodes, room + 1 if diagrams else 0)
    if not _run(rest.graph, rest.bounds, space, out, run, effort, budget):
        return Optima(list(range(components)), seen, [])
    solved, is_column = array(out.solved) > 0, rest.origin < rest.model.columns
    seen[rest.origin[is_column]] = array(out.seen)[is_column]
    found = _diagrams(out, rest, solved) if diagrams else []
    return Optima(np.flatnonzero(~solved).tolist(), seen, found)


def _workspace(graph: Graph, bounds: Ints, run: Runner, effort: Effort, memory: int) -> Workspace:
    nodes, largest = int(bounds[-1]), int(np.diff(bounds).max())
    edges = int(np.diff(array(graph.start, nodes + 1)[bounds]).max()) // 2
    entries = max(8, min(memory // BYTES_PER_ENTRY, 48 * largest + effort.work // 16, 2**30))
    return Workspace(
        order_room(run, nodes, edges + min(effort.widest * largest, max(edges, entries))),
        bucket_room(run, nodes),
        table_room(run, entries, 1 << (max(2, entries // 16).bit_length() - 1)),
    )


def _output(run: Runner, components: int, nodes: int, room: int) -> _Output:
    solved, seen, ends = map(run.zeros, (components, nodes, components + 1))
    return _Output(solved, seen, run.room(room), ends, run.zeros(components, wide=True))


def _run(
    graph: Graph,
    bounds: Ints,
    space: Workspace,
    out: _Output,
    run: Runner,
    effort: Effort,
    budget: Budget,
) -> bool:
    """Run the kernel, under watch unless it is sure to be brief. False if it is still running."""

    def work() -> None:
        run(_eliminate)(graph, run.flat(bounds), *space, out, effort)

    def stop() -> None:
        space.tables.counters[STOP] = space.order.sizes[3] = 1

    sizeable = int(np.count_nonzero(np.diff(bounds) > 32))
    if effort.work * sizeable + 500 * bounds[-1] > (10**8 if run.compiled else 10**6):
        return budget.watch(work, stop)
    work()
    return True


def _diagrams(out: _Output, rest: Remainder, solved: Bools) -> list[Diagram]:
    ends, size = np.maximum.accumulate(array(out.ends)), rest.model.columns
    nodes = array(out.nodes, 3 * ends.max()).reshape(-1, 3)
    picks = np.flatnonzero(nodes[:, 0] == PICK)
    nodes[picks, 1] = rest.origin[nodes[picks, 1]]
    # Thousands of small diagrams: what each would work out for itself is done here for all.
    limits = np.searchsorted(picks, ends)
    owner = np.repeat(np.arange(len(solved)), np.diff(limits))
    columns = (np.sort(owner * size + nodes[picks, 1]) % size).tolist()
    spans = (pairwise(ends.tolist()), pairwise(limits.tolist()), array(out.counts).tolist())
    return [
        Diagram(nodes[low:high], tuple(columns[first:last]), count)
        for (low, high), (first, last), count in zip(*spans, strict=True)
        if low < high
    ]


@entry_kernel
def _eliminate(
    g: Graph, bounds: Flat, o: Order, b: Buckets, t: Tables, out: _Output, effort: Effort
) -> None:
    for c in range(len(out.solved)):
        low, high = bounds[c], bounds[c + 1]
        out.ends[c + 1] = out.ends[c]
        t.counters[ENTRIES], t.counters[ARCS] = 0, 0
        t.counters[WORK] = effort.work + 500 * (high - low)
        if t.counters[STOP]:
            return
        narrow = order_nodes(g, o, low, high, effort.widest, effort.sweep)
        width = assign_bits(g, o, b, low, high) if narrow else 0
        place = low
        while width and place < high and eliminate_node(g, o, b, t, o.sequence[place], width):
            place += 1
        if place == high:
            _mark_optimal(t)
            _classify(t, out.seen)
            out.solved[c] = len(out.nodes) == 0 or _draw(t, out, c)


@kernel
def _mark_optimal(t: Tables) -> None:
    """The pass back. Each key becomes a mark: 0 on no optimum, 1 on some, 3 on the witness.

    The witness is the optimum that is reached by taking the last arc of each entry.
    """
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
    """Write the marked entries as a diagram. False if there is no room.

    An entry's mark becomes its node, and its weight becomes its count, capped.
    """
    first = out.ends[c]
    end = _add_node(out, first, NOTHING, 0, 0)
    for entry in range(t.counters[ENTRIES]):
        if not t.key[entry]:
            continue
        arc, node = t.last_arc[entry], -1
        count = 1 if arc < 0 else 0
        if arc < NO_CHOICE and (-2 - arc) & 1:
            end = _add_node(out, end, PICK, (-2 - arc) >> 1, 0)
            node = end - 1 - first
        while arc >= 0:
            left, right = t.key[t.left[arc]], t.key[t.right[arc]]
            ways, others = t.weight[t.left[arc]], t.weight[t.right[arc]]
            count = _MANY if ways > _MANY // others else min(_MANY, count + ways * others)
            option = left + right
            if left and right:
                end = _add_node(out, end, BOTH, left, right)
                option = end - 1 - first
            if node >= 0:
                end = _add_node(out, end, EITHER, node, option)
                option = end - 1 - first
            node, arc = option, t.earlier_arc[arc]
        t.key[entry], t.weight[entry] = max(node, 0), count
    if 3 * end > len(out.nodes):
        return False
    out.ends[c + 1], out.counts[c] = end, t.weight[t.counters[ENTRIES] - 1] % _MANY
    return True


@kernel
def _add_node(out: _Output, end: int, kind: int, a: int, b: int) -> int:
    if 3 * end + 3 <= len(out.nodes):
        out.nodes[3 * end], out.nodes[3 * end + 1], out.nodes[3 * end + 2] = kind, a, b
    return end + 1
