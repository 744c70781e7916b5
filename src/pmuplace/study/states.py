"""Other switching states or years of a grid, and how their buses match the main network's."""

from collections.abc import Iterable, Iterator, Mapping, Sequence, Set, ValuesView
from typing import Any, NamedTuple

import numpy as np

from pmuplace.base.arrays import Ints
from pmuplace.base.wording import listed, suggestion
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
    # Only an OpenDSS model ignores letter case, so a match may have been found one way only.
    for there, back in (match.node, match.origin), (match.origin, match.node):
        one_way = np.flatnonzero((there >= 0) & (back[there] < 0))
        back[there[one_way]] = one_way
    if not (match.node >= 0).any():
        raise InputError(
            f"state {state.name!r} shares no bus with {main.name}. States are matched by bus name: "
            f"its first is {state.buses[0]!r}, and the main network's is {main.buses[0]!r}."
        )
    return match


def _found_in(other: Network, network: Network) -> Ints:
    """For each bus of `network`, its node in `other` by its name, or else by an old name."""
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

    It is a list, a mapping from names, or one state. Each is such a table, or what `read` takes.
    """
    if given is None:
        return []
    if isinstance(given, Mapping) and not _is_description(given) and not _is_case(given):
        return [{"name": name} | _described(source) for name, source in given.items()]
    several = isinstance(given, Sequence | Set | ValuesView | Iterator) and not isinstance(
        given, str
    )
    sources = list(given) if several or getattr(given, "ndim", None) == 1 else [given]
    if sources and all(map(_is_edge, sources)):
        sources = [sources]
    return list(map(_described, sources))


def read_states(
    main: Network, given: Any, lines: Sequence[int] = (), kept: Sequence[Network] = ()
) -> tuple[Network, ...]:
    """The networks of the `states` keyword, each under a name that no other has.

    `lines` says where each stands in a study file, for the errors. They follow the states `kept`.
    """
    states = {state.name: state for state in kept}
    tables = described_states(given)
    stated = {str(table["name"]) for table in tables if "name" in table}
    for number, table in enumerate(tables, 1):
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
            line = lines[number - 1] if lines and error.file is None else error.line
            raise type(error)(cause, error.file, line) from None
        if name is None:
            name = state.name
            while name in {main.name, *states, *stated}:
                name = f"{name} #{len(kept) + number}"
        if str(name) in states:
            raise InputError(f"two states are named {name!r}.")
        # Always a copy, so that no state is the main network itself.
        states[str(name)] = state.renamed(str(name))
    return tuple(states.values())


def named_states(states: Iterable[Network]) -> list[dict[str, Any]]:
    """The keyword that gives states again under the names that they have."""
    return [{"name": state.name, "network": state} for state in states]


def require_state_keys(table: Mapping[Any, Any]) -> None:
    for key in (key for key in table if key not in STATE_KEYS):
        hint = suggestion(str(key), STATE_KEYS)
        raise InputError(f"a state has {listed(STATE_KEYS)}, not {key!r}.{hint}")


def _is_description(source: Any) -> bool:
    is_table = isinstance(source, Mapping) and not _is_case(source)
    return is_table and any(key in source for key in STATE_KEYS)


def _is_case(source: Mapping[Any, Any]) -> bool:
    """Whether a mapping is itself a grid, as pandapower's and PYPOWER's are."""
    return "bus" in source and ("line" in source or "branch" in source)


def _is_edge(source: Any) -> bool:
    is_pair = isinstance(source, list | tuple) and len(source) == 2
    return is_pair and all(isinstance(end, str) or not isinstance(end, Iterable) for end in source)


def _described(source: Any) -> dict[str, Any]:
    if source is None:
        raise InputError("a state is a network, a file or a table of what to switch, not None.")
    if not _is_description(source):
        return {"network": source}
    require_state_keys(source)
    return dict(source)
