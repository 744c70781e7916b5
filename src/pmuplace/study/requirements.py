"""Which buses are asked for and which equations help, found in each state."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.base.wording import listed, named_buses
from pmuplace.errors import InputError
from pmuplace.network import Network
from pmuplace.network.elements import as_items, split_pair
from pmuplace.network.labels import bus_name
from pmuplace.study.selectors import is_selector, items_of, select, selected
from pmuplace.study.states import Match

DETECTED = ("auto", "strict")  # the ways to find zero-injection buses from the file


def listed_buses(
    matches: Sequence[Match], items: Sequence[str], warnings: list[str]
) -> list[Bools]:
    """For each network, the buses that a list stands for.

    Those of the main network carry over, to every part of a bus that a state splits. A bus that
    only a state has is found there, by its name or by a selector.
    """
    main, *states = (match.network for match in matches)
    elsewhere = {i for i in items if any(state.has_name(i) for state in states) and i not in main}
    mask = np.zeros(len(main.buses), bool)
    mask[select(main, (item for item in items if item not in elsewhere), warnings)] = True
    masks = [mask]
    for state, node, origin in matches[1:]:
        own = np.append(mask, False)[origin]
        own[node[mask & (node >= 0)]] = True
        for item in items:
            if item in elsewhere and state.has_name(item):
                own[state.index(item)] = True
            elif (origin < 0).any() and is_selector(main, item):
                with suppress(InputError):  # a state need not repeat the facts
                    own |= selected(state, item, []) & (origin < 0)
        masks.append(own)
    return masks


def zero_injection_items(network: Network, given: Any) -> tuple[str | None, list[str]] | None:
    """`auto`, `strict` or None, and the buses listed beside it. None if it is not in use."""
    if given is None or given is False:
        return None
    if given is True:
        raise InputError('zero_injection is "auto", "strict" or a list of buses, not True.')
    items = items_of(given)
    ways = [way for way in DETECTED if way in items and not network.has_name(way)]
    # A lone "auto" is the word even where a bus has that name.
    ways = ["auto"] if isinstance(given, str) and given == "auto" else ways
    if len(ways) > 1:
        raise InputError("zero_injection is auto or strict, not both.")
    return next(iter(ways), None), [item for item in items if item not in ways]


def zero_injection_buses(
    matches: Sequence[Match], way: str | None, items: Sequence[str], warnings: list[str]
) -> list[Bools]:
    """For each network, the buses whose injection is zero or metered."""
    masks = listed_buses(matches, items, warnings)
    for mask, (state, node, origin) in zip(masks, matches, strict=True):
        found = _detected(state, way, mask, warnings, state is not matches[0].network)
        if state is matches[0].network:
            in_main = mask | found
        else:
            # The equation is lost where a state fuses the bus with one that has none, and holds
            # for a part that a state splits off only if that part is known to have no injection.
            mask[node[~in_main & (node >= 0)]] = False
            split_off = (origin >= 0) & ~np.isin(np.arange(len(origin)), node)
            mask[split_off if state.injection is None else split_off & state.injection] = False
        mask |= found
    return masks


def _detected(
    network: Network, way: str | None, named: Bools, warnings: list[str], is_state: bool
) -> Bools:
    subject = f"state {network.name!r}" if is_state else network.name
    if way is None:
        return np.zeros_like(named)
    if network.injection is None:
        raise InputError(
            f"{subject} does not say which buses have load or generation, so its "
            f"zero-injection buses cannot be found automatically. Name them instead of {way!r}."
        )
    if network.switched_off is None:
        if way == "strict":
            raise InputError(
                f"{subject} was saved without its equipment that is switched off, which 'strict' "
                "needs. Solve the grid file itself."
            )
        return ~network.injection
    if way == "strict":
        return ~network.injection & ~network.switched_off
    if (doubtful := network.switched_off & ~named).any():
        buses = named_buses([network.title(bus) for bus in network.names(doubtful)], 8)
        warnings.append(
            f"{f'In {subject}, t' if is_state else 'T'}he injection at {buses} is zero only "
            "because something there is switched off. --zero-injection strict leaves that out."
        )
    return ~network.injection


def flow_meters(matches: Sequence[Match], given: Any) -> tuple[list[tuple[str, str]], list[Ints]]:
    """The metered pairs of buses by name, and for each network the branches that they are on."""
    networks = [match.network for match in matches]
    pairs = [_pair(networks, item) for item in as_items(given)]
    pairs = list({frozenset(pair): pair for pair in reversed(pairs)}.values())[::-1]
    found = np.array([_metered(matches[0].network, match, pairs) for match in matches], np.int64)
    for place in np.flatnonzero((found < 0).all(axis=0)).tolist():
        (near, far), main = pairs[place], networks[0]
        start, node, _ = main.adjacency
        bus = main.index(near) if main.has_name(near) else None
        around = node[:0] if bus is None else node[start[bus] : start[bus + 1]]
        others = listed(main.names(around[around < len(main.buses)]))
        raise InputError(
            f"no circuit in service joins buses {near} and {far}."
            + (f" Those at {near} lead to {others}." if others else "")
        )
    return pairs, [np.unique(branches[branches >= 0]) for branches in found]


def _pair(networks: Sequence[Network], item: Any) -> tuple[str, str]:
    def is_bus(name: str) -> bool:
        return any(name in network for network in networks)

    pair = split_pair(item, is_bus) if isinstance(item, str) else item
    if pair is None or not hasattr(pair, "__len__") or len(pair) != 2:
        raise InputError(f"{item!r:.60} is not a pair of buses, such as (2, 3) or 2-3.")
    names = []
    for name in map(bus_name, pair):
        home = next((network for network in networks if name in network), networks[0])
        names.append(home.buses[home.index(name)])
    return names[0], names[1]


def _metered(main: Network, match: Match, pairs: Sequence[tuple[str, str]]) -> Ints:
    """The first circuit of each pair in one network, or -1."""
    state, node, origin = match
    branches = np.full(len(pairs), -1)
    if not pairs:
        return branches
    names = [name for pair in pairs for name in pair]
    in_main = main.find(names)
    ends = np.where(in_main >= 0, node[in_main], state.find(names)).reshape(-1, 2)
    branches = state.first_circuits(ends[:, 0], ends[:, 1])
    # Where a state splits a bus, the circuit may end at a part under another name.
    sides = np.sort(np.append(origin, np.full(state.stars, -1))[state.branches.ends], axis=1)
    for place in np.flatnonzero(branches < 0).tolist():
        low, high = sorted(in_main[2 * place : 2 * place + 2])
        fitting = np.flatnonzero((sides == (low, high)).all(axis=1))
        if 0 <= low < high and len(fitting):
            near, far = state.branches.ends[fitting[:1]].T
            branches[place] = state.first_circuits(near, far)[0]
    return branches
