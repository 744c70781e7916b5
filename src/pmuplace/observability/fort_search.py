"""Kernels that look for forts among some suspect nodes, after the event in hand."""

from typing import NamedTuple

from pmuplace.base.arrays import Flat, Wide
from pmuplace.base.jit import kernel
from pmuplace.observability.matching import (
    OUTAGE,
    SHORTFALL,
    Links,
    Pattern,
    Work,
    keep_unresolved,
    new_stamp,
)

# Places in FortSearch.counters: how many sites are lost, how many numbers are written, what is
# sought, and a flag that ends the search.
LOST, WRITTEN, SOUGHT, STOP = range(4)
# What is sought. A positive number asks for a fort that holds each seed, among just so many nodes.
SMALL = 0  # small forts
WHOLE = -1  # all that stays unresolved with a target, after each event
EXPOSING = -2  # the same, but not for the events that expose no further target
REGIONS = -3  # and what those events add to the forts of the intact network, all together
TIME_IS_UP, NO_ROOM = 1, 2  # why the search was stopped
_FIRST_NEIGHBOURHOOD = 4  # nodes
_SHRINKING = 50_000  # nodes visited to shrink one fort, which is quadratic in its size


class Rules(NamedTuple):
    """What the sites observe, and what may happen to them."""

    sites: Links  # per node: the allowed sites that observe it directly
    observed: Links  # per site
    outages: Links  # per node: those of the circuits that end there
    ends: Links  # per outage: its nodes
    spared_by: Flat  # per node: the site whose loss it need not survive, or -1
    losses: int


class FortSearch(NamedTuple):
    """A placement, the state of the search in it, and the forts found."""

    chosen: Flat  # per site; 0 while it is lost
    asked: Flat  # per node
    observers: Flat  # per node: how many chosen sites observe it, or -1 if it is taken as known
    resolves: Flat  # per equation: its partner before any event
    suspect: Wide  # per node: a stamp no older than the event in hand, if it may be unresolved
    lost: Flat
    losable: Flat  # the sites that are lost, or lie at the rim of what that leaves unknown
    branches: Flat  # per lost site: its place in `losable`, and the length of that list before
    seeds: Flat  # the nodes to search from
    fort: Flat
    trial: Flat
    node_mark: Wide
    site_mark: Wide
    listed: Wide  # per site: marks those in `losable`
    event_mark: Wide  # per site, then per outage: marks those that were tried
    rim: Wide  # per node: marks those that some event leaves unresolved, but with no new target
    done: Wide  # per node: marks those near a fort that was found already
    found: Flat  # each fort as its outage, its numbers of lost sites and of nodes, and those
    counters: Wide


@kernel
def search_from_seeds(p: Pattern, r: Rules, w: Work, s: FortSearch, seeds: int, event: int) -> None:
    """Look for a fort in ever larger neighbourhoods of each seed. `event` stamps the suspects."""
    stamp, sought = new_stamp(w), s.counters[SOUGHT]
    for k in range(seeds):
        seed = s.seeds[k]
        if s.counters[STOP] or s.done[seed] == stamp:
            continue
        most = _FIRST_NEIGHBOURHOOD if sought == SMALL else sought
        while True:
            near = gather(p, w, s, seed, most, event)
            if sought <= 0:
                for place in range(near):
                    s.done[s.fort[place]] = stamp
            size = keep_unresolved(p, w, s.fort, near, False)
            if matters(r, s, s.fort, size) and (sought <= 0 or s.fort[0] == seed):
                write(w, s, size if sought < 0 else _shrink(p, r, w, s, size))
                break
            if sought != SMALL or near < most:
                break
            most *= 2


@kernel
def is_target(r: Rules, s: FortSearch, node: int) -> bool:
    """Whether a node must be observed after the event in hand."""
    if not s.asked[node]:
        return False
    k = 0
    while k < s.counters[LOST] and s.lost[k] != r.spared_by[node]:
        k += 1
    return k == s.counters[LOST]


@kernel
def matters(r: Rules, s: FortSearch, nodes: Flat, size: int) -> bool:
    k = 0
    while k < size and not is_target(r, s, nodes[k]):
        k += 1
    return k < size


@kernel
def gather(p: Pattern, w: Work, s: FortSearch, seed: int, most: int, event: int) -> int:
    """List in `fort` the suspects that equations link to a seed, nearest first."""
    holding, members, outage = p.holding, p.members, w.counters[OUTAGE]
    stamp, done, size = new_stamp(w), 0, 1
    s.fort[0], s.node_mark[seed] = seed, stamp
    while done < size:
        node = s.fort[done]
        done += 1
        for e in range(holding.start[node], holding.start[node + 1]):
            if holding.needs[e] == outage:
                continue
            for f in range(members.start[holding.item[e]], members.start[holding.item[e] + 1]):
                other = members.item[f]
                is_new = s.suspect[other] >= event and s.node_mark[other] != stamp
                if is_new and members.needs[f] != outage:
                    if size == most:
                        return size
                    s.fort[size], s.node_mark[other] = other, stamp
                    size += 1
    return size


@kernel
def _shrink(p: Pattern, r: Rules, w: Work, s: FortSearch, size: int) -> int:
    """Do without each site in turn, from the far end, until the fort lacks just one equation."""
    tried, work, shortfall, place = new_stamp(w), 0, w.counters[SHORTFALL], size - 1
    while place >= 0 and shortfall != 1 and work < _SHRINKING:
        node, before = s.fort[place], size
        for e in range(r.sites.start[node], r.sites.start[node + 1]):
            site = r.sites.item[e]
            if size < before or work > _SHRINKING:
                break
            if s.site_mark[site] != tried and r.sites.needs[e] != w.counters[OUTAGE]:
                s.site_mark[site], work = tried, work + size
                left = _unseen_by(p, r, w, s, site, size)
                if matters(r, s, s.trial, left):
                    size, shortfall = left, w.counters[SHORTFALL]
                    for k in range(size):
                        s.fort[k] = s.trial[k]
        place = size - 1 if size < before else place - 1
    return size


@kernel
def _unseen_by(p: Pattern, r: Rules, w: Work, s: FortSearch, site: int, size: int) -> int:
    """List in `trial` what is left of the fort if a site is bought."""
    seen, left = new_stamp(w), 0
    for e in range(r.observed.start[site], r.observed.start[site + 1]):
        if r.observed.needs[e] != w.counters[OUTAGE]:
            s.node_mark[r.observed.item[e]] = seen
    for k in range(size):
        if s.node_mark[s.fort[k]] != seen:
            s.trial[left] = s.fort[k]
            left += 1
    return keep_unresolved(p, w, s.trial, left, False)


@kernel
def write(w: Work, s: FortSearch, size: int) -> None:
    at, lost = s.counters[WRITTEN], s.counters[LOST]
    if at + 3 + lost + size > len(s.found):
        s.counters[STOP] = NO_ROOM
        return
    s.found[at], s.found[at + 1], s.found[at + 2] = w.counters[OUTAGE], lost, size
    for k in range(lost):
        s.found[at + 3 + k] = s.lost[k]
    for k in range(size):
        s.found[at + 3 + lost + k] = s.fort[k]
    s.counters[WRITTEN] = at + 3 + lost + size
