"""Which buses are asked for and which have no injection, found in each state."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from pmuplace.base.arrays import Bools
from pmuplace.base.wording import named_buses
from pmuplace.errors import InputError
from pmuplace.network import Network
from pmuplace.study.regrouping import bus_parts, grouping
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
    selectors = [item for item in items if is_selector(main, item)]
    words = set(items).difference(selectors)
    elsewhere = {w for w in words if w not in main and any(w in state for state in states)}
    mask = select(main, (item for item in items if item not in elsewhere), warnings)
    masks = [mask]
    for match in matches[1:]:
        state, is_new = match.network, match.origin < 0
        own = np.zeros(len(is_new), bool)
        if mask.any():
            own[bus_parts(main, match).take(np.flatnonzero(mask)).item] = True
        own[[state.index(word) for word in elsewhere if word in state]] = True
        for selector in selectors if is_new.any() else ():
            with suppress(InputError):  # a state need not repeat the facts
                own |= selected(state, selector, []) & is_new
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
    main, masks = matches[0].network, listed_buses(matches, items, warnings)
    found = [
        _detected(match.network, way, mask, warnings, match.network is not main)
        for match, mask in zip(matches, masks, strict=True)
    ]
    for mask, match in zip(masks[1:], matches[1:], strict=True):
        if mask.any():
            mask &= ~_may_inject(main, match, items, found[0])
    return [mask | own for mask, own in zip(masks, found, strict=True)]


def _may_inject(main: Network, match: Match, items: Sequence[str], detected: Bools) -> Bools:
    """The buses of a state that hold something for which a list of zero injections does not vouch.

    The list speaks of the main network. Where a state splits one of its buses, it vouches only for
    the part that it names; where a state fuses buses, it must vouch for each.
    """
    state, size = match.network, len(main.buses)
    names, bus, node = grouping(main, match)
    fold = str.lower if "opendss" in (main.format, state.format) else str
    indirect = {
        item
        for item in items
        if not main.has_name(item)
        and (is_selector(main, item) or item in main or main.substation_named(item))
    }
    listed = {*map(fold, [*set(items) - indirect, *main.names(select(main, indirect, []))])}
    named = np.array([fold(name) in listed for name in names]) | np.append(detected, False)[bus]
    # A part is what one bus of the state holds of one main bus. A new name is a part by itself.
    part = np.where(bus >= 0, node * size + bus, -1 - np.arange(len(bus)))
    doubtful = np.zeros(len(state.buses), bool)
    doubtful[node[~np.isin(part, part[named])]] = True
    doubtful &= match.origin >= 0
    return doubtful if state.injection is None else doubtful & state.injection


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
