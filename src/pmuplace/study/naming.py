"""From the words of a user to sites: site names, buses, wirings and selectors."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple
from warnings import warn

import numpy as np

from pmuplace.base.arrays import Ints
from pmuplace.base.wording import counted, listed, named_buses, suggestion
from pmuplace.errors import InputError
from pmuplace.network import Network
from pmuplace.network.labels import folded
from pmuplace.study.neighbours import Neighbours, Wiring
from pmuplace.study.selectors import bus_named, is_like_a_selector, is_selector, items_of, selected
from pmuplace.study.sites import Sites

_BY_SUBSTATION = ("substation=", "substation!=")


class Mention(NamedTuple):
    """What one word stands for: a site of the study, a PMU that could be added, or both."""

    site: int | None
    wiring: Wiring | None  # None for a substation, and for a wiring given by its exact name

    @property
    def bus(self) -> int | None:
        """The bus, where the word is a bus and no wiring."""
        return self.wiring.bus if self.wiring and self.wiring.towards is None else None


def mentions(sites: Sites, given: Any, warnings: list[str]) -> Iterator[Mention]:
    """What each item of a list stands for. A selector stands for each of its buses."""
    network = sites.network
    for item in items_of(given):
        if is_selector(network, item) and item not in sites.position:
            buses = np.flatnonzero(selected(network, item, warnings))
            if sites.kind == "substations" and folded(item).startswith(_BY_SUBSTATION):
                whole = [j for j in _at(sites, buses) if np.isin(sites.buses[j], buses).all()]
                whole = [j for j in whole if not sites.added[j]]
                yield from (Mention(site, None) for site in whole)
                buses = np.setdiff1d(buses, sites.grounds.take(np.array(whole, np.int64)).item)
            yield from (_bus(sites, bus) for bus in buses.tolist())
        else:
            yield _mention(sites, item)


def each_site(sites: Sites, given: Any, warnings: list[str] | None = None) -> Ints:
    """The distinct sites that a list names. Each item must be one site, or a selector of such."""
    with told(warnings) as own:
        found = [_one_site(sites, mention) for mention in mentions(sites, given, own)]
    return np.unique(np.array(found, np.int64))


def all_sites(sites: Sites, given: Any, warnings: list[str] | None = None) -> Ints:
    """The same, but a bus stands for every site on offer that measures its voltage."""
    with told(warnings) as own:
        named = list(mentions(sites, given, own))
        found = [site for mention in named for site in sites_of(sites, mention)]
        own += passed_over(sites, named, found)
    return np.unique(np.array(found, np.int64))


def passed_over(sites: Sites, named: Iterable[Mention], reached: Iterable[int]) -> list[str]:
    """A warning for the substations that a list touches only at buses that are no candidates."""
    if sites.buses is sites.grounds:
        return []
    is_named = np.zeros(len(sites.network.buses), bool)
    is_named[[mention.bus for mention in named if mention.bus is not None]] = True
    missed = (sites.grounds.sums(is_named[sites.grounds.item]) > 0) & ~sites.added
    missed[list(reached)] = False
    if not missed.any():
        return []
    buses = np.sort(sites.grounds.take(np.flatnonzero(missed)).item)
    return [
        f"Naming {named_buses(sites.network.names(buses[is_named[buses]]), 6)} has no effect on "
        f"{sites.listing(sites.named(missed), 6)}, since a site holds only its candidate buses. "
        "To mean a substation, name it."
    ]


@contextmanager
def told(warnings: list[str] | None) -> Iterator[list[str]]:
    """A list for warnings. If none is given, they go to the caller of the public function."""
    own: list[str] = []
    yield own if warnings is None else warnings
    for warning in own:
        warn(warning, stacklevel=5)


def sites_of(sites: Sites, mention: Mention) -> list[int]:
    """The site that is mentioned; for a bus, also those on offer that measure its voltage."""
    if mention.bus is None or sites.are_buses:
        return [_one_site(sites, mention)]
    at = sites.at_bus[mention.bus]
    return [*at[~sites.added[at]].tolist(), *([] if mention.site is None else [mention.site])]


def could_name_sites(network: Network, text: str) -> bool:
    """Whether `text` is a bus, a selector, a wiring or a substation, whatever the study."""
    return (
        text in network
        or is_selector(network, text)
        or (bool(_split_wiring(network, text)) and "," not in text and ";" not in text)
        or bool(network.substation_named(text))
        or _namesake(network, text) is not None
    )


def _namesake(network: Network, text: str) -> int | None:
    """The bus that `bus 7` means, where plain `7` would be a substation."""
    name = text.removeprefix("bus ")
    is_meant = name != text and network.has_name(name) and network.substation_named(name)
    return network.index(name) if is_meant else None


def _at(sites: Sites, buses: Ints) -> list[int]:
    return list(dict.fromkeys(sites.at_bus.take(buses).item.tolist()))


def _mention(sites: Sites, text: str) -> Mention:
    network = sites.network
    if sites.kind == "substations":
        spelt = None if network.has_name(text) else network.substation_named(text)
        if (
            site := sites.position.get(text if text in sites.position else spelt or "")
        ) is not None:
            own = sites.grounds[site]
            is_bus = len(own) == 1 and network.buses[own[0]] == sites.names[site]
            return _bus(sites, int(own[0])) if is_bus else Mention(site, None)
    if text in network:
        return _bus(sites, network.index(text))
    if text in sites.position:
        return Mention(sites.position[text], None)
    if (bus := _namesake(network, text)) is not None:
        return _bus(sites, bus)
    if wiring := wiring_named(sites.neighbours, text):
        return Mention(sites.position.get(wiring.name), wiring)
    if sites.kind == "substations" and not is_like_a_selector(text):
        hint = suggestion(text, [*sites.names, *network.labels])
        raise InputError(f"{network.name} has no substation or bus {text!r}.{hint}")
    if network.substation_named(text):
        raise InputError(
            f"{text!r} is a substation, not a bus. Write substation={text} for its buses, "
            "or add --sites substations."
        )
    return _bus(sites, bus_named(network, text))  # which raises, with a suggestion


def _bus(sites: Sites, bus: int) -> Mention:
    name = sites.network.buses[bus]
    site = bus if sites.are_buses else sites.position.get(name)
    if site is not None and sites.kind == "substations" and sites.grounds[site].tolist() != [bus]:
        name = f"bus {name}"  # a substation has its name
        site = sites.position.get(name)
    return Mention(site, Wiring(name, bus, None))


def _split_wiring(network: Network, text: str) -> list[tuple[str, str]]:
    """Each way to read `text` as a bus, `>` and the rest. A name may hold a `>` of its own."""
    cuts = (at for at, letter in enumerate(text) if letter == ">")
    halves = ((text[:at].strip(), text[at + 1 :].strip()) for at in cuts)
    return [half for half in halves if half[0] in network]


def wiring_named(neighbours: Neighbours, text: str) -> Wiring | None:
    """The PMU that a text such as `4>5+7` stands for. None unless it starts with a bus and `>`."""
    network, causes = neighbours.matches[0].network, []
    if not (halves := _split_wiring(network, text)):
        return None
    for near, rest in halves:
        bus, pieces = network.index(near), rest.split("+") if rest else []
        around = neighbours.of_bus[bus].tolist()
        # A name may hold a + too: for each number of pieces, the neighbours that they spell.
        spelt: dict[int, list[int]] = {0: []}
        for end in range(1, len(pieces) + 1):
            for start in reversed(spelt):
                if (far := neighbours.find("+".join(pieces[start:end]).strip())) in around:
                    spelt[end] = [*spelt[start], far]
                    break
        if len(pieces) in spelt:
            return neighbours.wiring(bus, spelt[len(pieces)])
        names = listed([neighbours.names[far] for far in around]) or "none"
        stranger = pieces[max(spelt)].strip()
        causes.append(f"{stranger!r} is not a neighbour of bus {near}. Its neighbours: {names}.")
    raise InputError(f"{text!r} is no wiring: {causes[0]}")


def _one_site(sites: Sites, mention: Mention) -> int:
    if mention.site is not None:
        return mention.site
    assert mention.wiring is not None
    name, bus, towards = mention.wiring
    at = sites.grounds.owner[sites.grounds.item == bus]
    offered = sites.named(at[~sites.added[at]])
    if towards is None and sites.kind == "substations":
        cause = f"bus {name.removeprefix('bus ')} is no site: it is in substation {offered[0]}"
        if bus not in sites.buses[sites.position[offered[0]]]:
            cause += ", whose site leaves it out as it is no candidate"
    elif sites.channels is not None:
        cause = (
            f"{name!r} is no site with {counted(sites.channels, 'channel')}: "
            f"bus {sites.network.buses[bus]} has {_some(offered)}"
        )
    else:
        cause = f"{name!r} is no site of this study, in which a PMU measures all its circuits"
    raise InputError(f"{cause}. A PMU that is there already goes under --installed.")


def _some(names: Iterable[str]) -> str:
    names = list(names)
    return f"the site{'s' * (len(names) > 1)} {listed(names, 4)}"
