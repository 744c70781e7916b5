"""Kernels that put a placement through every event. An event is judged only near where it happens.

Every fort that has too few sites lies inside what some event leaves unresolved: nothing at all, the
loss of those few sites, or the outage that makes it a fort.
"""

from pmuplace.base.arrays import Flat
from pmuplace.base.jit import entry_kernel, kernel
from pmuplace.observability.fort_search import (
    EXPOSING,
    LOST,
    REGIONS,
    SMALL,
    SOUGHT,
    STOP,
    FortSearch,
    Rules,
    gather,
    is_target,
    search_from_seeds,
    write,
)
from pmuplace.observability.matching import (
    INTACT,
    OUTAGE,
    STAMP,
    UNMATCHED,
    Pattern,
    Work,
    keep_unresolved,
    new_stamp,
)

KNOWN = -1  # in FortSearch.observers
_ALWAYS = 2**62  # in FortSearch.suspect: unresolved before any event


@entry_kernel
def search_events(p: Pattern, r: Rules, w: Work, s: FortSearch, within: Flat) -> None:
    """Write forts among the nodes `within`. All others are taken as known."""
    _judge_intact(p, r, w, s, within)
    stamp = new_stamp(w)
    for node in within:
        if 0 < s.observers[node] <= r.losses:
            for e in range(r.sites.start[node], r.sites.start[node + 1]):
                site = r.sites.item[e]
                if s.chosen[site] and s.event_mark[site] != stamp:
                    s.event_mark[site] = stamp
                    _judge_losses(p, r, w, s, site, stamp)
        for e in range(r.outages.start[node], r.outages.start[node + 1]):
            outage = r.outages.item[e]
            if s.event_mark[len(s.chosen) + outage] != stamp and not s.counters[STOP]:
                s.event_mark[len(s.chosen) + outage] = stamp
                _judge_outage(p, r, w, s, outage)
    if s.counters[SOUGHT] == REGIONS:
        _write_regions(p, w, s, within, stamp)
    for node in within:
        s.observers[node], s.suspect[node] = KNOWN, 0
        for e in range(p.holding.start[node], p.holding.start[node + 1]):
            w.barred[p.holding.item[e]] = 0


@kernel
def _judge_intact(p: Pattern, r: Rules, w: Work, s: FortSearch, within: Flat) -> None:
    """Also notes what each equation resolves, and what stays unresolved."""
    size = 0
    for node in within:
        s.observers[node] = _observers(r, w, s, node)
        for e in range(p.holding.start[node], p.holding.start[node + 1]):
            w.partner[p.holding.item[e]] = UNMATCHED
        if not s.observers[node]:
            s.fort[size] = node
            size += 1
    size, seeds = keep_unresolved(p, w, s.fort, size, False), 0
    for node in within:
        for e in range(p.holding.start[node], p.holding.start[node + 1]):
            s.resolves[p.holding.item[e]] = w.partner[p.holding.item[e]]
    for k in range(size):
        node = s.fort[k]
        s.suspect[node] = _ALWAYS
        for e in range(p.holding.start[node], p.holding.start[node + 1]):
            w.barred[p.holding.item[e]] = 1
        if is_target(r, s, node):
            s.seeds[seeds] = node
            seeds += 1
    search_from_seeds(p, r, w, s, seeds, _ALWAYS)


@kernel
def _observers(r: Rules, w: Work, s: FortSearch, node: int) -> int:
    count = 0
    for e in range(r.sites.start[node], r.sites.start[node + 1]):
        if s.chosen[r.sites.item[e]] and r.sites.needs[e] != w.counters[OUTAGE]:
            count += 1
    return count


@kernel
def _judge_outage(p: Pattern, r: Rules, w: Work, s: FortSearch, outage: int) -> None:
    """A fort with no node at an end of the circuit is one of the intact network too."""
    w.counters[OUTAGE], seeds = outage, 0
    for e in range(r.ends.start[outage], r.ends.start[outage + 1]):
        node = r.ends.item[e]
        if s.observers[node] != KNOWN and not _observers(r, w, s, node):
            s.seeds[seeds] = node
            seeds += 1
    _judge(p, r, w, s, seeds)
    w.counters[OUTAGE] = INTACT


@kernel
def _judge_losses(p: Pattern, r: Rules, w: Work, s: FortSearch, first: int, tried: int) -> None:
    """Lose `first`, alone and with others that are not marked as `tried`, each set once.

    A set grows only by the sites at the rim of what it leaves unknown, as those of a fort do.
    """
    stamp, place, length = new_stamp(w), 0, 1
    s.losable[0] = first
    while place < length or s.counters[LOST]:
        depth = s.counters[LOST]
        if place < length and depth < r.losses and not s.counters[STOP]:
            s.lost[depth], s.counters[LOST] = s.losable[place], depth + 1
            s.branches[2 * depth], s.branches[2 * depth + 1] = place, length
            if _change(r, s, s.lost[depth], -1):
                _judge(p, r, w, s, _blinded(r, w, s))
            if depth + 1 < r.losses:
                length = _add_rim(p, r, w, s, length, stamp, tried)
        elif depth:
            s.counters[LOST] = depth - 1
            _change(r, s, s.lost[depth - 1], 1)
            place, before = s.branches[2 * depth - 2], s.branches[2 * depth - 1]
            for k in range(before, length):
                s.listed[s.losable[k]] = 0
            length = before
        place += 1


@kernel
def _change(r: Rules, s: FortSearch, site: int, change: int) -> bool:
    """Lose a site or have it back. Returns whether one of its nodes now has no observer."""
    s.chosen[site] += change
    blinds = False
    for e in range(r.observed.start[site], r.observed.start[site + 1]):
        if s.observers[r.observed.item[e]] != KNOWN:
            s.observers[r.observed.item[e]] += change
            blinds |= s.observers[r.observed.item[e]] == 0
    return blinds


@kernel
def _blinded(r: Rules, w: Work, s: FortSearch) -> int:
    """List in `seeds` the nodes that only lost sites observe."""
    stamp, seeds = new_stamp(w), 0
    for k in range(s.counters[LOST]):
        for e in range(r.observed.start[s.lost[k]], r.observed.start[s.lost[k] + 1]):
            node = r.observed.item[e]
            if s.observers[node] == 0 and s.node_mark[node] != stamp:
                s.seeds[seeds], s.node_mark[node] = node, stamp
                seeds += 1
    return seeds


@kernel
def _add_rim(
    p: Pattern, r: Rules, w: Work, s: FortSearch, length: int, listed: int, tried: int
) -> int:
    """Append to `losable` the sites that a fort which reaches the last one lost could lose too."""
    more, last = r.losses - s.counters[LOST], s.lost[s.counters[LOST] - 1]
    stamp, done, size = new_stamp(w), 0, 0
    for e in range(r.observed.start[last], r.observed.start[last + 1]):
        s.trial[size], s.node_mark[r.observed.item[e]] = r.observed.item[e], stamp
        size += 1
    while done < size:
        node = s.trial[done]
        done += 1
        if 0 < s.observers[node] <= more:
            for e in range(r.sites.start[node], r.sites.start[node + 1]):
                site = r.sites.item[e]
                if s.chosen[site] and s.listed[site] != listed and s.event_mark[site] != tried:
                    s.losable[length], s.listed[site] = site, listed
                    length += 1
        elif s.observers[node] == 0:
            for e in range(p.holding.start[node], p.holding.start[node + 1]):
                equation = p.holding.item[e]
                for f in range(p.members.start[equation], p.members.start[equation + 1]):
                    if s.node_mark[p.members.item[f]] != stamp:
                        s.trial[size], s.node_mark[p.members.item[f]] = p.members.item[f], stamp
                        size += 1
    return length


@kernel
def _judge(p: Pattern, r: Rules, w: Work, s: FortSearch, seeds: int) -> None:
    """Write forts around the seeds: the unknown nodes that the event in hand touches.

    Most events are harmless, which the nodes that they shake show without the barred equations.
    """
    size, sought = _shaken(p, w, s, seeds), s.counters[SOUGHT]
    # If only a target that was unresolved before is at stake, it has a fort already.
    if sought in (SMALL, EXPOSING) and not _exposes_more(r, s, size):
        return
    size = keep_unresolved(p, w, s.fort, size, True)
    if sought == SMALL and not _exposes_more(r, s, size):
        return
    if sought <= EXPOSING and not _exposes_more(r, s, size):
        for k in range(size):
            s.rim[s.fort[k]] = w.counters[STAMP]
        return
    event, kept = new_stamp(w), 0
    for k in range(size):
        s.suspect[s.fort[k]] = max(s.suspect[s.fort[k]], event)
    for k in range(seeds):
        if s.suspect[s.seeds[k]] >= event:
            s.seeds[kept] = s.seeds[k]
            kept += 1
    search_from_seeds(p, r, w, s, kept, event)


@kernel
def _exposes_more(r: Rules, s: FortSearch, size: int) -> bool:
    k = 0
    while k < size and (s.suspect[s.fort[k]] == _ALWAYS or not is_target(r, s, s.fort[k])):
        k += 1
    return k < size


@kernel
def _write_regions(p: Pattern, w: Work, s: FortSearch, within: Flat, first: int) -> None:
    """Each target that no event need expose, with all the rims that are linked to it."""
    stamp = new_stamp(w)
    for node in within:
        if s.rim[node] >= first:
            s.suspect[node] = max(s.suspect[node], stamp)
    for node in within:
        if s.suspect[node] == _ALWAYS and s.asked[node] and s.done[node] != stamp:
            size = gather(p, w, s, node, len(within), stamp)
            for k in range(size):
                s.done[s.fort[k]] = stamp
            write(w, s, size)


@kernel
def _shaken(p: Pattern, w: Work, s: FortSearch, seeds: int) -> int:
    """List in `fort` the seeds and the nodes resolved by way of them. No other can be lost."""
    stamp, done, size = new_stamp(w), 0, seeds
    for k in range(seeds):
        s.fort[k], s.node_mark[s.seeds[k]] = s.seeds[k], stamp
    while done < size:
        node = s.fort[done]
        done += 1
        for e in range(p.holding.start[node], p.holding.start[node + 1]):
            equation = p.holding.item[e]
            other = s.resolves[equation]
            if other != UNMATCHED and not w.barred[equation] and s.node_mark[other] != stamp:
                s.fort[size], s.node_mark[other] = other, stamp
                size += 1
    return size
