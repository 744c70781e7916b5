"""From the words of a user to sites: site names, buses, wirings and selectors."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from pmuplace.base.arrays import Ints
from pmuplace.base.wording import counted, listed, suggestion
from pmuplace.errors import InputError
from pmuplace.network import Network
from pmuplace.network.labels import folded
from pmuplace.study.selectors import is_selector, items_of, selected
from pmuplace.study.sites import Sites, Wiring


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
            if sites.kind == "substations" and folded(item).startswith("substation="):
                whole = [j for j in _at(sites, buses) if np.isin(sites.buses[j], buses).all()]
                whole = [j for j in whole if not sites.added[j]]
                yield from (Mention(site, None) for site in whole)
                buses = np.setdiff1d(buses, sites.buses.take(np.array(whole, np.int64)).item)
            yield from (_bus(sites, bus) for bus in buses.tolist())
        else:
            yield _mention(sites, item)


def each_site(sites: Sites, given: Any, warnings: list[str] | None = None) -> Ints:
    """The distinct sites that a list names. Each item must be one site, or a selector of such."""
    found = [
        _one_site(sites, m) for m in mentions(sites, given, [] if warnings is None else warnings)
    ]
    return np.unique(np.array(found, np.int64))


def all_sites(sites: Sites, given: Any, warnings: list[str] | None = None) -> Ints:
    """The same, but a bus stands for every site on offer that measures its voltage."""
    found: list[int] = []
    for mention in mentions(sites, given, [] if warnings is None else warnings):
        found += sites_of(sites, mention)
    return np.unique(np.array(found, np.int64))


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
        or (_split_wiring(network, text) is not None and "," not in text and ";" not in text)
        or bool(network.substation_named(text))
    )


def _at(sites: Sites, buses: Ints) -> list[int]:
    return list(dict.fromkeys(sites.at_bus.take(buses).item.tolist()))


def _mention(sites: Sites, text: str) -> Mention:
    network = sites.network
    if sites.kind == "substations":
        spelt = None if network.has_name(text) else network.substation_named(text)
        if (
            site := sites.position.get(text if text in sites.position else spelt or "")
        ) is not None:
            own = sites.buses[site]
            is_bus = len(own) == 1 and network.buses[own[0]] == sites.names[site]
            return _bus(sites, int(own[0])) if is_bus else Mention(site, None)
    if text in network:
        return _bus(sites, network.index(text))
    if text in sites.position:
        return Mention(sites.position[text], None)
    if parts := _split_wiring(network, text):
        wiring = _wiring(sites, text, *parts)
        return Mention(sites.position.get(wiring.name), wiring)
    if sites.kind == "substations":
        hint = suggestion(text, [*sites.names, *network.labels])
        raise InputError(f"{network.name} has no substation or bus {text!r}.{hint}")
    if substation := network.substation_named(text):
        raise InputError(
            f"{text!r} is a substation, not a bus. Write substation={substation} for its buses, "
            "or add --sites substations."
        )
    return _bus(sites, network.index(text))  # which raises, with a suggestion


def _bus(sites: Sites, bus: int) -> Mention:
    name = sites.network.buses[bus]
    site = bus if sites.are_buses else sites.position.get(name)
    if site is not None and sites.kind == "substations" and sites.buses[site].tolist() != [bus]:
        name = f"bus {name}"  # a substation has its name
        site = sites.position.get(name)
    return Mention(site, Wiring(name, bus, None))


def _split_wiring(network: Network, text: str) -> tuple[str, str] | None:
    cuts = (at for at, letter in enumerate(text) if letter == ">")
    halves = ((text[:at].strip(), text[at + 1 :].strip()) for at in cuts)
    return next((half for half in halves if half[0] in network), None)


def _wiring(sites: Sites, text: str, near: str, rest: str) -> Wiring:
    network, neighbours = sites.network, sites.neighbours
    bus = network.index(near)
    around = neighbours.of_bus[bus].tolist()

    def place(name: str) -> int | None:
        if name in neighbours.place:
            return neighbours.place[name]
        return network.index(name) if name in network else None

    towards, pending = list[int](), list[str]()
    for piece in rest.split("+") if rest else []:
        pending.append(piece)  # a name may hold a + of its own
        if (far := place("+".join(pending).strip())) is not None and far in around:
            towards.append(far)
            pending = []
    if pending:
        names = listed([neighbours.names[far] for far in around]) or "none"
        raise InputError(
            f"{text!r} is no wiring: {pending[0].strip()!r} is not a neighbour of bus {near}. "
            f"Its neighbours: {names}."
        )
    return neighbours.wiring(bus, towards)


def _one_site(sites: Sites, mention: Mention) -> int:
    if mention.site is not None:
        return mention.site
    assert mention.wiring is not None
    name, bus, towards = mention.wiring
    at = sites.at_bus[bus]
    offered = sites.named(at[~sites.added[at]])
    if towards is None and sites.kind == "substations":
        cause = f"bus {name.removeprefix('bus ')} is no site: it is in substation {offered[0]}"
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
