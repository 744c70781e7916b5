"""Other switching states or years of a grid, and how their buses match the main network's."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from pmuplace.base.arrays import Ints
from pmuplace.errors import InputError
from pmuplace.network import Network, read
from pmuplace.network.reading import other_state

STATE_KEYS = ("name", "network", "open", "close")


class Match(NamedTuple):
    """A network, and its buses matched by name with those of the main one.

    A state may fuse two main buses: both then have its node. It may split one: the part that keeps
    the name is its node, and each part has it as its origin.
    """

    network: Network
    node: Ints  # per main bus: its node here, or -1
    origin: Ints  # per bus here: the main bus that it is, or is a part of; or -1

    @classmethod
    def itself(cls, network: Network) -> "Match":
        every = np.arange(len(network.buses))
        return cls(network, every, every)


def matched(main: Network, state: Network) -> Match:
    """Match by name first, and then by the old names of fused buses."""
    if state.buses == main.buses:
        return Match.itself(state)
    match = Match(state, _found_in(state, main), _found_in(main, state))
    if not (match.node >= 0).any():
        raise InputError(
            f"state {state.name!r} shares no bus with {main.name}. States are matched by bus name: "
            f"its first is {state.buses[0]!r}, and the main network's is {main.buses[0]!r}."
        )
    return match


def _found_in(other: Network, network: Network) -> Ints:
    nodes = other.find(network.buses)
    if (nodes < 0).any():
        for node, bus in zip(
            other.find(list(network.aliases)), network.aliases.values(), strict=True
        ):
            if nodes[own := network.index(bus)] < 0:
                nodes[own] = node
    return nodes


def described_states(given: Any) -> list[dict[str, Any]]:
    """The `states` keyword as a list of tables with some of `STATE_KEYS`.

    It may be a list, or a mapping from names. Each item is such a table, or what `read` takes.
    """
    if given is None:
        return []
    if isinstance(given, Mapping) and not _is_description(given):
        return [{"name": name} | _described(source) for name, source in given.items()]
    lone = isinstance(given, str | Mapping) or not isinstance(given, Iterable)
    return [_described(source) for source in ([given] if lone else given)]


def read_states(main: Network, given: Any) -> tuple[Network, ...]:
    """The networks of the `states` keyword, each under a name that no other has."""
    states: dict[str, Network] = {}
    for number, table in enumerate(described_states(given), 1):
        name, source = table.get("name"), table.get("network")
        try:
            open, close = table.get("open"), table.get("close")
            state = (
                other_state(main, open, close)
                if source is None
                else read(source, open=open, close=close)
            )
        except InputError as error:
            cause = f"state {number if name is None else repr(name)}: {error.cause}"
            raise type(error)(cause, error.file, error.line) from None
        if name is None:
            name = f"{state.name} #{number}" if state.name in {main.name, *states} else state.name
        if str(name) in states:
            raise InputError(f"two states are named {name!r}.")
        # Always a copy, so that no state is the main network itself.
        states[str(name)] = state.renamed(str(name))
    return tuple(states.values())


def named_states(states: Iterable[Network]) -> list[dict[str, Any]]:
    """The keyword that gives states again under the names that they have."""
    return [{"name": state.name, "network": state} for state in states]


def _is_description(source: Any) -> bool:
    return isinstance(source, Mapping) and bool(source) and set(source) <= set(STATE_KEYS)


def _described(source: Any) -> dict[str, Any]:
    return dict(source) if _is_description(source) else {"network": source}
