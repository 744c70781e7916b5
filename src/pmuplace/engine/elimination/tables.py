"""Sparse (min, +) tables that remember every tie.

A table is a range of entries. An entry's key packs a state of the table's scope: one bit for each
column, and for each row one bit for each unit of its demand met so far, lowest first. Its weight
is the least that reaches that state, and its arcs are all the pairs of earlier entries that do so.
Distinct arcs stand for distinct sets of columns, which is what makes counts exact.
"""

from typing import NamedTuple

from pmuplace.base.arrays import Flat, Wide
from pmuplace.base.jit import Runner, kernel

KEY_BITS = 62
# Places in Tables.counters: the entries and arcs in use, the steps of work left, the hash tables'
# epoch, a flag by which another thread stops the kernel, and the least of `Tables.price`.
ENTRIES, ARCS, WORK, EPOCH, STOP, CHEAPEST = range(6)
BYTES_PER_ENTRY = 38  # with its share of the arcs and of the hash tables
_RIVALS = 512  # how many of a table's lightest entries each entry is tested against


class Tables(NamedTuple):
    """All tables of one component, one after another."""

    key: Wide  # per entry
    weight: Wide
    last_arc: Flat  # per entry; negative for an entry that stands on no others
    left: Flat  # per arc: the two entries that it joins
    right: Flat
    earlier_arc: Flat  # the entry's previous arc, which ties with this one, or -1
    slots: Wide  # a hash table of the entries being made; a slot of an older epoch is empty
    groups: Wide  # likewise, of the right-hand table, by the columns that both sides have
    next_in_group: Flat
    # Per key bit: the most that making up for it can weigh. Bit b is at 2**b % 67, which differs
    # for each b and needs no logarithm.
    price: Wide
    counters: Wide


class Table(NamedTuple):
    low: int
    high: int
    columns: int  # the key bits of the columns in its scope


class Tallies(NamedTuple):
    """A bucket's rows of demand over 1. Each counts its units in a field of `width` key bits."""

    lowest: int  # the lowest bit of each field
    full: int  # the bits that are set when all are met
    width: int


def table_room(run: Runner, entries: int, largest: int) -> Tables:
    """Arrays for `entries` entries in all, and `largest`, a power of 2, in one table."""
    return Tables(
        key=run.room(entries, wide=True),
        weight=run.room(entries, wide=True),
        last_arc=run.room(entries),
        left=run.room(entries * 5 // 4),
        right=run.room(entries * 5 // 4),
        earlier_arc=run.room(entries * 5 // 4),
        slots=run.room(2 * largest, wide=True),
        groups=run.room(2 * largest, wide=True),
        next_in_group=run.room(largest),
        price=run.zeros(67, wide=True),
        counters=run.zeros(6, wide=True),
    )


@kernel
def add_entry(t: Tables, key: int, weight: int, last_arc: int) -> None:
    entry = t.counters[ENTRIES]
    t.key[entry], t.weight[entry], t.last_arc[entry] = key, weight, last_arc
    t.counters[ENTRIES] += 1


@kernel
def join(t: Tables, a: Table, b: Table, tallies: Tallies, required: int, dropped: int) -> bool:
    """Append the table of all pairs that agree on their columns. False if a limit is reached.

    Pairs that lack a `required` bit are left out; then the `dropped` bits are minimised over.
    """
    shared, first = a.columns & b.columns, t.counters[ENTRIES]
    room = min(len(t.key), first + len(t.next_in_group))
    epoch = _new_epoch(t)
    group_mask = _mask_for(b.high - b.low)
    for y in range(b.low, b.high):
        slot = _hash(t.key[y] & shared) & group_mask
        t.next_in_group[y - b.low] = max(-1, t.groups[slot] - epoch)
        t.groups[slot] = epoch + y
    group_epoch, mask = epoch, max(group_mask, _mask_for(a.high - a.low))
    entries, arcs, work = first, t.counters[ARCS], t.counters[WORK]
    for x in range(a.low, a.high):
        following = t.groups[_hash(t.key[x] & shared) & group_mask] - group_epoch
        while following >= 0:
            y, following = following, t.next_in_group[following - b.low]
            work -= 4
            if (t.key[x] ^ t.key[y]) & shared:
                continue
            key = combine(t.key[x], t.key[y], tallies)
            if key & required != required:
                continue
            if entries == room or arcs == len(t.left):
                return False
            if 2 * (entries - first) > mask:
                mask = 2 * mask + 1
                epoch = _rehash(t, first, entries, mask)
            key &= ~dropped
            weight = t.weight[x] + t.weight[y]
            slot = _find_slot(t, key, mask, epoch)
            entry = t.slots[slot] - epoch
            if entry < 0:
                t.slots[slot] = epoch + entries
                t.key[entries], t.weight[entries], t.last_arc[entries] = key, weight, arcs
                t.left[arcs], t.right[arcs], t.earlier_arc[arcs] = x, y, -1
                entries += 1
                arcs += 1
            elif weight < t.weight[entry]:
                arc = t.last_arc[entry]
                t.weight[entry], t.left[arc], t.right[arc], t.earlier_arc[arc] = weight, x, y, -1
            elif weight == t.weight[entry]:
                t.left[arcs], t.right[arcs], t.earlier_arc[arcs] = x, y, t.last_arc[entry]
                t.last_arc[entry] = arcs
                arcs += 1
        if work < 0 or t.counters[STOP]:
            return False
    t.counters[ENTRIES], t.counters[ARCS], t.counters[WORK] = entries, arcs, work
    return True


@kernel
def prune(t: Tables, low: int, columns: int) -> None:
    """Drop, from the last table, the entries that can be on no optimum.

    An entry goes if a rival is strictly lighter even after it buys a column for each unit of
    demand that it meets less, and each column of the scope that only it counts on.
    """
    high = t.counters[ENTRIES]
    _sort_by_weight(t, low, high)
    kept, work, cheapest = low, 0, t.counters[CHEAPEST]
    for entry in range(low, high):
        # With column bits inverted, a set bit is always the better one.
        merits, weight, beaten = t.key[entry] ^ columns, t.weight[entry], False
        for rival in range(low, min(kept, low + _RIVALS)):
            work += 1
            lead, lacking = weight - t.weight[rival], merits & ~(t.key[rival] ^ columns)
            if lead <= cheapest * _ones(lacking):  # true of nearly all, so easy to predict
                continue
            while lacking and lead > 0:
                lead -= t.price[(lacking & -lacking) % 67]
                lacking &= lacking - 1
            if lead > 0:
                beaten = True
                break
        if not beaten:
            _move(t, entry, kept)
            kept += 1
        if t.counters[STOP]:
            return
    t.counters[ENTRIES] = kept
    t.counters[WORK] -= work


@kernel
def combine(a: int, b: int, tallies: Tallies) -> int:
    """The state of two disjoint sets of columns together."""
    key = a | (b & ~tallies.full)
    if b & tallies.full:
        field = (1 << tallies.width) - 1
        for unit in range(tallies.width):
            rising = ((b & tallies.full) >> unit) & tallies.lowest
            key |= ((key << 1) | rising) & (rising * field) & tallies.full
    return key


@kernel
def _hash(key: int) -> int:
    """Stays within 63 bits, so that Python's integers and the machine's agree."""
    mixed = (key & 0x7FFFFFFF) * 0x5BD1E995 + (key >> 31) * 0x27D4EB2F
    return (mixed >> 29) ^ (mixed >> 13)


@kernel
def _mask_for(entries: int) -> int:
    mask = 1
    while mask < 2 * entries - 1:
        mask = 2 * mask + 1
    return mask


@kernel
def _new_epoch(t: Tables) -> int:
    """Empty the hash tables at no cost: a slot holds epoch + entry, so older slots are lower."""
    t.counters[EPOCH] += len(t.key)
    return t.counters[EPOCH]


@kernel
def _find_slot(t: Tables, key: int, mask: int, epoch: int) -> int:
    slot = _hash(key) & mask
    while t.slots[slot] >= epoch and t.key[t.slots[slot] - epoch] != key:
        slot = (slot + 1) & mask
    return slot


@kernel
def _rehash(t: Tables, low: int, high: int, mask: int) -> int:
    epoch = _new_epoch(t)
    for entry in range(low, high):
        t.slots[_find_slot(t, t.key[entry], mask, epoch)] = epoch + entry
    return epoch


@kernel
def _move(t: Tables, source: int, place: int) -> None:
    t.key[place], t.weight[place] = t.key[source], t.weight[source]
    t.last_arc[place] = t.last_arc[source]


@kernel
def _sort_by_weight(t: Tables, low: int, high: int) -> None:
    """Shell's sort: it needs no extra room."""
    gap = 1
    while 9 * gap < high - low:
        gap = 3 * gap + 1
    while gap > 0:
        for entry in range(low + gap, high):
            key, weight, last_arc = t.key[entry], t.weight[entry], t.last_arc[entry]
            place = entry
            while place - gap >= low and t.weight[place - gap] > weight:
                _move(t, place - gap, place)
                place -= gap
            t.key[place], t.weight[place], t.last_arc[place] = key, weight, last_arc
        gap //= 3


@kernel
def _ones(bits: int) -> int:
    """LLVM makes this one instruction."""
    ones = 0
    while bits:
        bits &= bits - 1
        ones += 1
    return ones
