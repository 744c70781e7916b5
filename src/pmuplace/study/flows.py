"""Flow meters: from pairs of buses to the circuits that they are on, in each state."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from pmuplace.base.arrays import Ints
from pmuplace.base.wording import listed
from pmuplace.errors import InputError
from pmuplace.network import Network
from pmuplace.network.elements import as_items, split_pair
from pmuplace.network.labels import bus_name
from pmuplace.study.regrouping import bus_parts, first_circuits_between
from pmuplace.study.states import Match

Pair = tuple[str, str]


def flow_items(given: Any) -> list[str | list[str]]:
    """The `flows` keyword as plain values: a text such as `2-3`, or the buses of a meter."""
    if getattr(given, "ndim", None) == 0:
        given = given.item()
    return [
        list(map(bus_name, item))
        if isinstance(item, Iterable) and not isinstance(item, str)
        else bus_name(item)
        for item in as_items(given)
    ]


def flow_pairs(is_bus: Callable[[str], bool], given: Any) -> list[Sequence[str]]:
    """The two buses of each meter, in the words in which they are given."""
    items = flow_items(given)
    if len(items) == 2 and all(isinstance(item, str) and is_bus(item) for item in items):
        return [list(map(str, items))]  # a lone pair
    return [pair for item in items for pair in _pairs(item, is_bus)]


def flow_meters(matches: Sequence[Match], given: Any) -> tuple[list[Pair], list[Ints]]:
    """The metered pairs of buses by name, and for each network the branches that they are on."""
    networks = [match.network for match in matches]
    main = networks[0]
    worded = flow_pairs(lambda name: any(name in network for network in networks), given)
    if not worded:
        return [], [np.zeros(0, np.int64) for _ in networks]
    named = [(_name(networks, near), _name(networks, far)) for near, far in worded]
    pairs = list({frozenset(pair): pair for pair in reversed(named)}.values())[::-1]
    found = np.array([_metered(main, match, pairs) for match in matches], np.int64)
    for place in np.flatnonzero((found < 0).all(axis=0)).tolist():
        raise InputError(_no_circuit(main, *pairs[place]))
    return pairs, [np.unique(branches[branches >= 0]) for branches in found]


def _pairs(item: str | list[str], is_bus: Callable[[str], bool]) -> list[Sequence[str]]:
    """The meters of one item. A text may list several, as `2-3,3-4` does."""
    pair = split_pair(item, is_bus) if isinstance(item, str) else item
    if pair is None and isinstance(item, str) and "," in item:
        several = [split_pair(text, is_bus) for text in item.split(",")]
        if all(several):
            return list(filter(None, several))
    if pair is None or len(pair) != 2:
        raise InputError(f"{item!r:.60} is not a pair of buses, such as (2, 3) or 2-3.")
    return [pair]


def _name(networks: Sequence[Network], text: str) -> str:
    """The name of a bus. An old name stays if it tells apart two buses of some state."""
    homes = [network for network in networks if network.has_name(text)]
    home = next(iter(homes or [network for network in networks if text in network]), networks[0])
    name = home.buses[home.index(text)]
    is_telling = homes and text != name and any(np.ptp(n.find([text, name])) for n in networks)
    return text if is_telling else name


def _metered(main: Network, match: Match, pairs: Sequence[Pair]) -> Ints:
    """The first circuit of each pair in one network, or -1."""
    state, names = match.network, [name for pair in pairs for name in pair]
    branches = state.first_circuits(*state.find(names).reshape(-1, 2).T)
    if state is not main and (branches < 0).any():
        # Where a state splits a bus, the circuit may end at a part under another name.
        ends = main.find(names).reshape(-1, 2)
        waiting = np.flatnonzero((branches < 0) & (ends >= 0).all(axis=1) & (np.ptp(ends, 1) > 0))
        near, far = map(bus_parts(main, match).take, ends[waiting].T)
        branches[waiting] = first_circuits_between(state, near, far)
    return branches


def _no_circuit(main: Network, near: str, far: str) -> str:
    start, node, _ = main.adjacency
    bus = main.index(near) if main.has_name(near) else None
    around = node[:0] if bus is None else node[start[bus] : start[bus + 1]]
    others = listed(main.names(around[around < len(main.buses)]))
    hint = f" Those at {near} lead to {others}." if others else ""
    return f"no circuit in service joins buses {near} and {far}.{hint}"
