"""The network: buses and the circuits between them, after the topology rules."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import repeat
from typing import NamedTuple, Self

import numpy as np

from pmuplace.base.arrays import Bools, Complexes, Floats, Ints
from pmuplace.base.wording import counted, listed, suggestion
from pmuplace.errors import InputError
from pmuplace.network.connected import lowest_connected
from pmuplace.network.labels import Bus, LabelIndex, bus_name
from pmuplace.network.substations import Substations, find_substations, label_stems
from pmuplace.readers.grid import Grid
from pmuplace.readers.names import plain_spaces
from pmuplace.readers.phases import THREE_PHASES, phases_at

_SCANS = 3  # through all the names; an index of them costs about a dozen


class Branches(NamedTuple):
    """The circuits in service, one entry each, as pi sections behind an ideal transformer.

    The transformer is at the `from` end, as in MATPOWER. A three-winding transformer is three
    entries, each from a terminal to its star point.
    """

    ends: Ints  # (m, 2) nodes: from, to
    impedance: Complexes  # (m,) series r + jx; NaN where unknown
    shunt: Complexes  # (m, 2) admittance to earth at each end of the pi section
    tap: Complexes  # (m,) ratio * exp(j shift); 1 for a line
    names: tuple[str, ...]  # the file's own names; empty if it has none
    transformer: Bools | None = None  # None in a result saved in format version 1
    phases: Ints | None = None  # (m, 2) masks of the phases at each end; None if none are stated

    def two_ports(self) -> Complexes:
        """(m, 2, 2) matrices that give the currents into a branch from its end voltages."""
        series = 1 / self.impedance
        ports = np.empty((len(series), 2, 2), np.complex128)
        ports[:, 0, 0] = (series + self.shunt[:, 0]) / np.abs(self.tap) ** 2
        ports[:, 0, 1] = -series / self.tap.conj()
        ports[:, 1, 0] = -series / self.tap
        ports[:, 1, 1] = series + self.shunt[:, 1]
        return ports


class Adjacency(NamedTuple):
    """Node i has the distinct neighbours `node[start[i]:start[i + 1]]`, in rising order."""

    start: Ints
    node: Ints
    circuits: Ints  # how many parallel circuits lead to that neighbour


class Records(NamedTuple):
    """What a network was made from, so that it can be switched again without its file."""

    filed: Grid
    switched: Grid  # after `open` and `close`


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PlainNetwork:
    """A grid's topology, with its impedances, injections and coordinates where they are known.

    Nodes are numbered from 0: first the buses, in the order of `buses`, then the star points of
    three-winding transformers.
    """

    name: str
    buses: tuple[str, ...]  # in natural order
    branches: Branches
    stars: int = 0
    injection: Bools | None = None  # per bus; None where the file does not say
    generator: Bools | None = None  # per bus: a generator or source is in service there
    switched_off: Bools | None = None  # per bus: its only injections are out of service
    labels: tuple[str, ...] = ()  # per bus, "" where there is none; empty if no bus has one
    kv: Floats | None = None  # per bus: the base voltage; NaN where it is not stated
    areas: tuple[str, ...] = ()  # like `labels`, as are the next two
    zones: tuple[str, ...] = ()
    stated_substations: tuple[str, ...] = ()
    plant_mw: Floats | None = None  # per bus: its generators' capacity, switched off or not
    unrated: Bools | None = None  # per bus: `plant_mw` lacks a generator that states no capacity
    shunt: Complexes | None = None  # per node: fixed admittance to earth
    coordinates: Floats | None = None  # (buses, 2); NaN for a bus that has none
    aliases: Mapping[str, str] = field(default_factory=dict)  # fused bus -> the bus it is now
    old_labels: Mapping[str, str] = field(default_factory=dict)  # fused bus -> its label
    per_unit: bool = True  # False where impedances are in the file's own, unstated unit
    unbalanced: bool = False  # impedances are the positive sequence of an unbalanced model
    warnings: tuple[str, ...] = ()
    format: str = ""  # what it was read from
    fused_switches: int = 0  # closed switches whose two sides are now one bus
    left_out: Mapping[str, int] = field(default_factory=dict)  # kind of element -> how many
    not_saved: tuple[str, ...] = ()  # of "phases" and "plant_mw", those that an older file lost
    records: Records | None = field(default=None, init=False)  # set by `read`, and never saved

    def __repr__(self) -> str:
        size = f"{counted(len(self.buses), 'bus')}, {counted(self.bus_pairs, 'connected pair')}"
        return f"<Network {self.name!r}: {size}>"

    @property
    def nodes(self) -> int:
        """The number of buses and star points."""
        return len(self.buses) + self.stars

    @cached_property
    def adjacency(self) -> Adjacency:
        """The neighbours of every node, star points included."""
        near, far = self.branches.ends.T
        both_ways = np.concatenate([near * self.nodes + far, far * self.nodes + near])
        pairs, circuits = np.unique(both_ways, return_counts=True)
        start = np.searchsorted(pairs, np.arange(self.nodes + 1) * self.nodes)
        return Adjacency(start, pairs % self.nodes, circuits)

    @cached_property
    def degree(self) -> Ints:
        """For each bus, the number of other buses that a PMU there observes."""
        start, node, _ = self.adjacency
        size = len(self.buses)
        degree: Ints = np.diff(start[: size + 1]) - np.bincount(node[start[size] :], minlength=size)
        return degree

    @property
    def bus_pairs(self) -> int:
        """The number of distinct pairs of buses that a branch joins."""
        return int(self.degree.sum()) // 2

    @cached_property
    def islands(self) -> int:
        """The number of parts that no branch or transformer joins to one another."""
        lowest = lowest_connected(self.nodes, self.branches.ends)
        return int(np.count_nonzero(lowest == np.arange(self.nodes)))

    @cached_property
    def substations(self) -> Substations:
        """The substations that the file states, or else the groups that transformers join."""
        ends, transformer = self.branches.ends, self.branches.transformer
        if transformer is None:
            transformer = (self.branches.tap != 1) | (ends[:, 1] >= len(self.buses))
        return find_substations(self.buses, self.nodes, ends[transformer], self.stated_substations)

    @cached_property
    def substation_labels(self) -> tuple[str, ...]:
        """For each substation, the stem of its buses' labels if it is inferred, or else ""."""
        return label_stems(self.substations, self.labels, self.stated_substations)

    @cached_property
    def node_phases(self) -> Ints | None:
        """The mask of each bus and star point: its branches' phases, or all three without any."""
        if self.branches.phases is None:
            return None
        masks = phases_at(self.nodes, self.branches.ends, self.branches.phases)
        return np.where(masks == 0, THREE_PHASES, masks)

    @property
    def phases(self) -> Ints | None:
        """For each bus, the mask of its phases: A is 1, B is 2 and C is 4. None if not stated."""
        return None if self.node_phases is None else self.node_phases[: len(self.buses)]

    def __contains__(self, bus: object) -> bool:
        return self.has_name(bus) or bool(self._labelled.find(bus_name(bus)))

    def has_name(self, bus: object) -> bool:
        """Whether a bus has this name, or had it before it was fused. Labels do not count."""
        return self._position(bus) is not None

    def index(self, bus: Bus) -> int:
        """The node of a bus, given its name, an old name of it, its number or its label."""
        position = self._position(bus)
        if position is None:
            position = self._labelled.only(bus_name(bus), self.buses)
        if position is None:
            hint = suggestion(bus_name(bus), [*self.buses, *self.aliases, *self.labels])
            raise InputError(f"{self.name} has no bus {bus_name(bus)!r}.{hint}")
        return position

    def indices(self, buses: Iterable[Bus] | Bus) -> Ints:
        """The distinct nodes of some buses, in rising order. A lone name is one bus."""
        if isinstance(buses, str) or not isinstance(buses, Iterable):
            buses = [buses]
        return np.unique(np.array([self.index(bus) for bus in buses], np.int64))

    def renamed(self, name: str) -> Self:
        """A copy under another name, which keeps all that has been worked out."""
        other = copy.copy(self)
        object.__setattr__(other, "name", name)
        return other

    def find(self, names: Sequence[str]) -> Ints:
        """The node of each name or old name, or -1 where there is none."""
        nodes = np.fromiter(map(self._positions.get, names, repeat(-1)), np.int64, len(names))
        for place in np.flatnonzero(nodes < 0).tolist():
            nodes[place] = -1 if (node := self._position(names[place])) is None else node
        return nodes

    def substation_named(self, text: str) -> str | None:
        """The substation with this name or label, whatever its letter case and spacing."""
        names = self.substations.names
        found = [names[place] for place in self._substation_index.find(text)]
        if not found and self.labels and text not in self:
            found = [names[place] for place in self._stem_index.find(text)]
            if len(found) > 1:
                raise InputError(
                    f"the label {text!r} fits substations {listed(found, 30)}. "
                    "Name the one that you mean."
                )
        return text if text in found else found[0] if len(found) == 1 else None

    def first_circuits(self, near: Ints, far: Ints) -> Ints:
        """For each pair of nodes, the first branch between them; -1 if none, or if a node is -1."""
        pairs, branches = self._first_circuits
        wanted = np.minimum(near, far) * self.nodes + np.maximum(near, far)
        at = np.searchsorted(pairs[:-1], wanted)
        return np.where(pairs[at] == wanted, branches[at], -1)

    def names(self, nodes: Ints | Bools | list[int]) -> tuple[str, ...]:
        """The names of the buses at some nodes, or under a mask."""
        return tuple(self._names[nodes].tolist()) if len(nodes) else ()

    def title(self, bus: Bus) -> str:
        """A bus for people to read: its name, then its label in brackets if it has one."""
        node = self.index(bus)
        label = self.labels[node] if self.labels else ""
        return f"{self.buses[node]} ({label})" if label else self.buses[node]

    def _position(self, bus: object) -> int | None:
        name = bus if type(bus) is str else bus_name(bus)
        if self.format == "opendss":  # which ignores letter case, and gives names in lower case
            name = name.lower()
        if name not in self.aliases and not self._is_bus(name):
            name = plain_spaces(name)  # as readers have it
        name = self.aliases.get(name, name)
        return self._positions[name] if self._is_bus(name) else None

    def _is_bus(self, name: str) -> bool:
        """Many studies look up only a selector or two, which is not worth building the index."""
        scanned = self._scanned
        if name not in scanned:
            if len(scanned) >= _SCANS:
                return name in self._positions
            scanned[name] = name in self.buses
        return scanned[name]

    @cached_property
    def _scanned(self) -> dict[str, bool]:
        return {}

    @cached_property
    def _positions(self) -> dict[str, int]:
        return dict(zip(self.buses, range(len(self.buses)), strict=True))

    @cached_property
    def _substation_index(self) -> LabelIndex:
        return LabelIndex(enumerate(self.substations.names))

    @cached_property
    def _stem_index(self) -> LabelIndex:
        return LabelIndex(enumerate(self.substation_labels))

    @cached_property
    def _first_circuits(self) -> tuple[Ints, Ints]:
        """The connected pairs in rising order, each with its first branch; then an end mark."""
        low, high = np.sort(self.branches.ends, axis=1).T
        pairs, first = np.unique(low * self.nodes + high, return_index=True)
        return np.append(pairs, -1), np.append(first, -1)

    @cached_property
    def _labelled(self) -> LabelIndex:
        old = [(self.index(name), label) for name, label in self.old_labels.items()]
        return LabelIndex([*enumerate(self.labels), *old])

    @cached_property
    def _names(self) -> np.typing.NDArray[np.object_]:
        return np.fromiter(self.buses, object, len(self.buses))
