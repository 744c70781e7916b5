"""Kernels that look for small forts among the nodes that no site observes, event by event."""

from typing import NamedTuple

from pmuplace.base.arrays import Flat, Wide
from pmuplace.base.jit import entry_kernel, kernel
from pmuplace.observability.matching import (
    EVERY,
    FAR,
    METER,
    NEAR,
    NONE,
    SHORT,
    Lists,
    Pattern,
    Work,
    augment,
    holds,
    keep_unresolved,
    new_stamp,
)

# Places in Search.counters: the circuit that is out, the numbers written, the size of the
# neighbourhoods to seed from (or 0), the demand of a row, and a flag that ends the search.
_BRANCH, WRITTEN, _SEEDING, _DEMAND, STOP = range(5)
_SHRINKING = 50_000  # nodes visited to shrink one fort, which is quadratic in its size


class Rules(NamedTuple):
    asked: Flat  # per node
    sites: Lists  # per node: the allowed sites that observe it directly
    via: Flat  # per item of `sites`: the circuit that it needs for that
    observed: Lists  # per site
    outages: Flat  # three numbers each: a node, a neighbour or EVERY, and the circuit
    parts: Flat  # per outage: whether no parallel circuit stays in service
    losses: int


class Search(NamedTuple):
    chosen: Flat  # per site
    unknown: Flat  # per node: not observed directly, after the event in hand
    matched: Flat  # per equation: its partner in a maximum matching of the unknowns
    seeds: Flat  # the nodes to search from
    fort: Flat
    trial: Flat
    node_mark: Wide
    site_mark: Wide
    done: Wide  # per node: marks those near a fort that was found already
    rows: Flat  # each as its length, its demand and its sites
    counters: Wide


@entry_kernel
def separate(p: Pattern, study: Rules, w: Work, s: Search) -> None:
    """Write rows for the intact network, then after the loss of each site, and each outage."""
    s.counters[_DEMAND], size = 1 + study.losses, 0
    for node in range(len(s.unknown)):
        s.unknown[node] = _is_unknown(study, s, node)
        if s.unknown[node] and _is_in_play(p, study, node):
            s.seeds[size] = node
            size += 1
    for equation in range(len(s.matched)):
        w.partner[equation] = -1
    _islands(p, study, w, s, size)
    size = keep_unresolved(p, w, s.seeds, size)
    for equation in range(len(s.matched)):
        s.matched[equation] = w.partner[equation]
    _forts(p, study, w, s, size)
    for event in range(len(s.chosen) + len(study.parts)):
        if s.counters[STOP]:
            return
        if event < len(s.chosen) and not (s.chosen[event] and study.losses):
            continue
        size = _begin(p, study, w, s, event)
        _islands(p, study, w, s, size)
        if size and (p.sequential or s.counters[_SEEDING] or not _rematch(p, w, s, size)):
            _forts(p, study, w, s, size)
        _end(p, study, w, s, event, size)


@kernel
def _is_in_play(p: Pattern, study: Rules, node: int) -> bool:
    """A zero-injection bus without a branch is left to the forts, though no equation holds it."""
    return study.asked[node] != 0 or p.holding.start[node] < p.holding.start[node + 1]


@kernel
def _is_unknown(study: Rules, s: Search, node: int) -> bool:
    for e in range(study.sites.start[node], study.sites.start[node + 1]):
        if s.chosen[study.sites.item[e]] and study.via[e] != s.counters[_BRANCH]:
            return False
    return True


@kernel
def _begin(p: Pattern, study: Rules, w: Work, s: Search, event: int) -> int:
    """Let an event happen. Lists in `seeds` the unknown nodes that it touches, and counts them."""
    outage, touched, low, high = event - len(s.chosen), s.trial, 0, 2
    if outage < 0:
        s.chosen[event], touched = 0, study.observed.item
        low, high = study.observed.start[event], study.observed.start[event + 1]
    else:
        near, far = study.outages[3 * outage], study.outages[3 * outage + 1]
        s.counters[_DEMAND], s.counters[_BRANCH] = 1, study.outages[3 * outage + 2]
        if study.parts[outage]:
            w.counters[NEAR], w.counters[FAR] = near, far
        if far == EVERY:
            touched, low, high = p.members.item, p.members.start[near], p.members.start[near + 1]
        else:
            w.counters[METER] = len(s.unknown) + s.counters[_BRANCH]
            s.trial[0], s.trial[1] = near, far
    size = 0
    for k in range(low, high):
        node = touched[k]
        if _is_in_play(p, study, node) and _is_unknown(study, s, node):
            s.unknown[node], s.seeds[size] = 1, node
            size += 1
    return size


@kernel
def _end(p: Pattern, study: Rules, w: Work, s: Search, event: int, size: int) -> None:
    """Undo an event, and match again the seeds that are unknown even so."""
    if event < len(s.chosen):
        s.chosen[event] = 1
    w.counters[NEAR] = w.counters[FAR] = w.counters[METER] = s.counters[_BRANCH] = NONE
    for k in range(size):
        s.unknown[s.seeds[k]] = _is_unknown(study, s, s.seeds[k])
    if not (p.sequential or s.counters[_SEEDING]):
        _rematch(p, w, s, size)


@kernel
def _rematch(p: Pattern, w: Work, s: Search, size: int) -> bool:
    """Whether the unknown seeds can all be matched anew. Those of all other nodes still hold."""
    for k in range(size):
        for e in range(p.holding.start[s.seeds[k]], p.holding.start[s.seeds[k] + 1]):
            if s.matched[p.holding.item[e]] == s.seeds[k]:
                s.matched[p.holding.item[e]] = -1
    stamp, whole = new_stamp(w), True
    for k in range(size):
        node = s.seeds[k]
        is_out = node == w.counters[NEAR] and w.counters[FAR] == EVERY  # a star point
        if s.unknown[node] and not is_out:
            whole &= augment(p, w, s.matched, node, stamp)
    return whole


@kernel
def _islands(p: Pattern, study: Rules, w: Work, s: Search, seeds: int) -> None:
    """An island of nothing but unknown zero-injection nodes is a fort: its balances sum to 0."""
    first = new_stamp(w)
    for k in range(seeds):
        stamp, done, size, afloat = new_stamp(w), 0, 1, s.node_mark[s.seeds[k]] < first
        s.fort[0], s.node_mark[s.seeds[k]] = s.seeds[k], stamp
        while afloat and done < size:
            node = s.fort[done]
            done += 1
            afloat = s.unknown[node] != 0 and p.members.start[node] < p.members.start[node + 1]
            for e in range(p.members.start[node], p.members.start[node + 1]):
                other = p.members.item[e]
                if holds(w, node, other) and s.node_mark[other] != stamp:
                    afloat &= s.node_mark[other] < first  # or else it was searched already
                    s.fort[size], s.node_mark[other] = other, stamp
                    size += 1
        if afloat and _matters(study, s.fort, size):
            _write(study, w, s, size)


@kernel
def _forts(p: Pattern, study: Rules, w: Work, s: Search, seeds: int) -> None:
    """Look for a fort in ever larger neighbourhoods of each seed."""
    stamp, seeding = new_stamp(w), s.counters[_SEEDING]
    for k in range(seeds):
        if s.counters[STOP] or (s.done[s.seeds[k]] == stamp and not seeding):
            continue
        most = seeding or 4
        while True:
            near = _gather(p, w, s, s.seeds[k], most)
            for place in range(near):
                s.done[s.fort[place]] = stamp
            size = keep_unresolved(p, w, s.fort, near)
            if _matters(study, s.fort, size) and (not seeding or s.fort[0] == s.seeds[k]):
                _write(study, w, s, _shrink(p, study, w, s, size))
                break
            if seeding or near < most:
                break
            most *= 2


@kernel
def _gather(p: Pattern, w: Work, s: Search, seed: int, most: int) -> int:
    """List in `fort` the unknowns that equations link to a seed, nearest first."""
    stamp, done, size = new_stamp(w), 0, 1
    s.fort[0], s.node_mark[seed] = seed, stamp
    while done < size:
        node = s.fort[done]
        done += 1
        for e in range(p.holding.start[node], p.holding.start[node + 1]):
            equation = p.holding.item[e]
            if not holds(w, equation, node):
                continue
            for f in range(p.members.start[equation], p.members.start[equation + 1]):
                other = p.members.item[f]
                if s.unknown[other] and s.node_mark[other] != stamp and holds(w, equation, other):
                    if size == most:
                        return size
                    s.fort[size], s.node_mark[other] = other, stamp
                    size += 1
    return size


@kernel
def _matters(study: Rules, nodes: Flat, size: int) -> bool:
    k = 0
    while k < size and not study.asked[nodes[k]]:
        k += 1
    return k < size


@kernel
def _shrink(p: Pattern, study: Rules, w: Work, s: Search, size: int) -> int:
    """Do without each site in turn, from the far end, until the fort lacks just one equation."""
    tried, work, short, place = new_stamp(w), 0, w.counters[SHORT], size - 1
    while place >= 0 and short != 1 and work < _SHRINKING:
        node, before = s.fort[place], size
        for e in range(study.sites.start[node], study.sites.start[node + 1]):
            site = study.sites.item[e]
            if size < before or work > _SHRINKING:
                break
            if s.site_mark[site] != tried and study.via[e] != s.counters[_BRANCH]:
                s.site_mark[site], work = tried, work + size
                left = _unseen_by(p, study, w, s, site, size)
                if _matters(study, s.trial, left):
                    size, short = left, w.counters[SHORT]
                    for k in range(size):
                        s.fort[k] = s.trial[k]
        place = size - 1 if size < before else place - 1
    return size


@kernel
def _unseen_by(p: Pattern, study: Rules, w: Work, s: Search, site: int, size: int) -> int:
    """List in `trial` what is left of the fort if a site is bought."""
    seen, left = new_stamp(w), 0
    for e in range(study.observed.start[site], study.observed.start[site + 1]):
        s.node_mark[study.observed.item[e]] = seen
    for k in range(size):
        if s.node_mark[s.fort[k]] != seen:
            s.trial[left] = s.fort[k]
            left += 1
    return keep_unresolved(p, w, s.trial, left)


@kernel
def _write(study: Rules, w: Work, s: Search, size: int) -> None:
    """Append the fort's row, or stop the search if there is no more room."""
    stamp, first = new_stamp(w), s.counters[WRITTEN]
    end = first + 2
    if end + len(s.chosen) > len(s.rows):
        s.counters[STOP] = 1
        return
    for k in range(size):
        for e in range(study.sites.start[s.fort[k]], study.sites.start[s.fort[k] + 1]):
            site = study.sites.item[e]
            if s.site_mark[site] != stamp and study.via[e] != s.counters[_BRANCH]:
                s.site_mark[site], s.rows[end] = stamp, site
                end += 1
    s.rows[first], s.rows[first + 1] = end - first - 2, s.counters[_DEMAND]
    s.counters[WRITTEN] = end
