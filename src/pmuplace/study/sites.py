"""Sites: what can be bought, what each is called, and what it is wired to."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.base.ragged import Ragged
from pmuplace.base.wording import brief, counted, listed, plural
from pmuplace.errors import InputError
from pmuplace.network import Network
from pmuplace.network.order import natural_order
from pmuplace.study.neighbours import Neighbours, Wiring, wiring_name
from pmuplace.study.states import Match

KINDS = ("buses", "substations")
MAX_SITES = 2_000_000


@dataclass(frozen=True, eq=False)
class Sites:
    """The sites of a study, in natural order. Site j is column j of the covering model."""

    network: Network
    neighbours: Neighbours
    kind: str  # one of KINDS
    channels: int | None
    names: tuple[str, ...]
    buses: Ragged  # per site: the buses whose voltage it measures
    whole: Bools  # it measures every circuit of those buses, so the next two do not apply
    wires: Ragged  # the neighbours to which it measures the first circuit
    windings: Ints  # how many windings of three-winding transformers it measures at its bus
    added: Bools  # it is not on offer, but was named: an installed PMU, say
    grounds: Ragged  # its buses, with those of its substation that are no candidates

    def __len__(self) -> int:
        return len(self.names)

    @property
    def are_buses(self) -> bool:
        """Whether site j is a PMU on all the circuits of bus j, as in the textbook."""
        return self.names is self.network.buses

    @property
    def unit(self) -> str:
        """What a placement is counted in."""
        return "substation" if self.kind == "substations" else "PMU"

    @property
    def noun(self) -> str:
        """What a name of a site names."""
        return "bus" if self.are_buses else "site" if self.kind == "buses" else "substation"

    @cached_property
    def at_bus(self) -> Ragged:
        """For each bus, the sites that measure its voltage."""
        return self.buses.transposed(len(self.network.buses))

    @cached_property
    def position(self) -> dict[str, int]:
        """Each site by its exact name."""
        return {name: site for site, name in enumerate(self.names)}

    def mask(self, names: Iterable[str]) -> Bools:
        """The sites with exactly these names."""
        mask = np.zeros(len(self), bool)
        mask[[self.position[name] for name in names]] = True
        return mask

    def named(self, sites: Ints | Bools | list[int]) -> tuple[str, ...]:
        """The names of some sites, or of those under a mask."""
        return self.network.names(sites) if self.are_buses else tuple(self._names[sites].tolist())

    def highest_bus(self, site: int) -> int:
        """The first of a site's buses with the highest kV, whose label and facts stand for it."""
        buses, kv = self.buses[site], self.network.kv
        return int(buses[0 if kv is None or len(buses) == 1 else np.nan_to_num(kv[buses]).argmax()])

    def label(self, site: int) -> str:
        """What people call a site, beside its name; empty if the name says it all."""
        network = self.network
        if not network.labels:
            return ""
        bus = self.highest_bus(site)
        if self.kind != "substations" or self.added[site]:
            return network.labels[bus]
        if any(network.stated_substations[bus : bus + 1]):
            return ""
        return network.substation_labels[network.substations.of_bus[bus]] or network.labels[bus]

    def title(self, name: str) -> str:
        """A site for people to read: its name, then its label in brackets if it has one."""
        label = self.label(self.position[name]) if self.network.labels else ""
        return f"{name} ({label})" if label else name

    def titles(self, names: Iterable[str]) -> list[str]:
        return list(map(self.title, names))

    def listing(self, names: Sequence[str], most: int = 12) -> str:
        """`bus 7`, or `substations 1, 2 and 3`."""
        titles = [*self.titles(names[:most]), *names[most:]]
        return f"{plural(self.noun, len(names))} {listed(titles, most)}"

    def in_words(self, name: str) -> str:
        """`at bus 4, wired to 5 and 7`, or `substation 4/7/9`."""
        site = self.position[name]
        if self.kind == "substations" and not self.added[site]:
            return f"substation {self.title(name)}"
        bus = self.network.title(self.network.buses[self.buses[site][0]])
        far = [self.neighbours.names[place] for place in self.wires[site].tolist()]
        wired = "all its circuits" if self.whole[site] else listed(far, len(far)) or "no line"
        return f"at bus {bus}, wired to {wired}"

    def within(self, candidates: Bools) -> "Sites":
        """Each substation with just its candidate buses. One that has none stays whole."""
        is_candidate = candidates[self.grounds.item]
        kept = is_candidate | (self.grounds.sums(is_candidate) == 0)[self.grounds.owner]
        return self if kept.all() else replace(self, buses=self.grounds.only(kept))

    def adding(self, wirings: Iterable[Wiring]) -> "Sites":
        """These sites, and the wirings whose names they lack."""
        new = [w for w in dict.fromkeys(wirings) if w.name not in self.position]
        if not new:
            return self
        names = [*self.names, *(wiring.name for wiring in new)]
        new_buses = Ragged.of_lists([[wiring.bus] for wiring in new])
        grounds = Ragged.joined([self.grounds, new_buses])
        if self.kind == "substations" and self.network.substations.stated:
            order = natural_order(names)
        else:  # the names start with a bus, so only those at one bus need comparing
            first = grounds.item[grounds.start[:-1]]
            at_bus = Ragged.of_pairs(len(self.network.buses), first, np.arange(len(names)))
            for there in map(at_bus.__getitem__, {wiring.bus for wiring in new}):
                there[:] = there[natural_order([names[site] for site in there.tolist()])]
            order = at_bus.item
        wires = Ragged.joined([self.wires, Ragged.of_lists([w.towards or () for w in new])])
        buses = grounds = grounds.take(order)
        if self.buses is not self.grounds:
            buses = Ragged.joined([self.buses, new_buses]).take(order)
        return replace(
            self,
            names=tuple(names[site] for site in order.tolist()),
            buses=buses,
            grounds=grounds,
            whole=np.append(self.whole, [wiring.towards is None for wiring in new])[order],
            wires=wires.take(order),
            windings=np.append(self.windings, np.zeros(len(new), np.int64))[order],
            added=np.append(self.added, np.ones(len(new), bool))[order],
        )

    @cached_property
    def _names(self) -> np.typing.NDArray[np.object_]:
        return np.array(self.names, dtype=object)


def make_sites(matches: Sequence[Match], kind: str, channels: int | None) -> Sites:
    """The sites on offer in the main network, which is the first of `matches`."""
    network, neighbours = matches[0].network, Neighbours(matches)
    names, size = network.buses, len(network.buses)
    buses = Ragged(np.arange(size + 1), np.arange(size))
    require_one_kind(kind, channels)
    if kind == "substations":
        names, buses = _substations(network)
    none = np.zeros(len(names), np.int64)
    no_wires = Ragged(np.zeros(len(names) + 1, np.int64), none[:0])
    sites = Sites(
        network, neighbours, kind, None, names, buses, none == 0, no_wires, none, none > 0, buses
    )
    return sites if channels is None else _with_channels(sites, channels)


def require_one_kind(kind: object, channels: object) -> None:
    if kind == "substations" and channels is not None:
        raise InputError(
            "channels cannot be limited where the sites are substations, which measure all "
            "their circuits. Drop one of --channels and --sites."
        )


def _substations(network: Network) -> tuple[tuple[str, ...], Ragged]:
    if network.branches.transformer is None and not network.stated_substations:
        raise InputError(
            f"{network.name} was saved without its substations and transformers. Solve the grid "
            "file itself."
        )
    names, of_bus, stated = network.substations
    if stated:  # those that are named by their buses are in order already
        order = natural_order(list(names))
        names, of_bus = tuple(names[place] for place in order.tolist()), np.argsort(order)[of_bus]
    return names, Ragged.of_pairs(len(names), of_bus, np.arange(len(of_bus)))


def _with_channels(sites: Sites, channels: int) -> Sites:
    """One site for a bus with no more neighbours than channels; else one for each choice."""
    network, neighbours = sites.network, sites.neighbours
    degree = neighbours.of_bus.lengths
    _require_few_wirings(network, degree, channels)
    names: list[str] = []
    wires: list[Sequence[int]] = []
    copies = []
    for bus, around in enumerate(neighbours.of_bus.lists()):
        if len(around) <= channels:
            names.append(network.buses[bus])
            wires.append(around)
        else:
            choices = list(combinations(around, channels))
            names += [wiring_name(neighbours.names, bus, choice) for choice in choices]
            wires += choices
        copies.append(len(choices) if len(around) > channels else 1)
    if len(set(names)) < len(names):
        raise InputError("bus names that hold > or + give two wirings one name. Rename the buses.")
    bus_of = np.repeat(np.arange(len(degree)), copies)
    windings = np.diff(network.adjacency.start)[: len(degree)] - network.degree
    spare = np.maximum(min(channels, network.nodes + len(neighbours.names)) - degree, 0)
    buses = Ragged(np.arange(len(names) + 1), bus_of)
    return replace(
        sites,
        channels=channels,
        names=tuple(names),
        buses=buses,
        grounds=buses,
        whole=np.zeros(len(names), bool),
        wires=Ragged.of_lists(wires),
        windings=np.minimum(windings, spare)[bus_of],
        added=np.zeros(len(names), bool),
    )


def _require_few_wirings(network: Network, degree: Ints, channels: int) -> None:
    def wirings(neighbours: int) -> int:
        # Past 64 chosen and 64 left over, the number is far beyond the limit and slow to find.
        chosen = min(channels, neighbours - channels)
        return math.comb(neighbours, min(chosen, 64)) if chosen > 0 else 1

    degrees, buses = (column.tolist() for column in np.unique(degree, return_counts=True))
    total = sum(wirings(d) * count for d, count in zip(degrees, buses, strict=True))
    if total > max(MAX_SITES, 2 * len(degree)):
        hub, most = network.title(network.buses[degree.argmax()]), degrees[-1]
        raise InputError(
            f"with {counted(channels, 'channel')} there would be more than the limit of "
            f"{MAX_SITES:,} sites: bus {hub} alone has {most:,} neighbours, and so "
            f"{'over ' * (min(channels, most - channels) > 64)}{brief(wirings(most))} wirings. "
            f"Use fewer channels, or {most:,} or more."
        )
