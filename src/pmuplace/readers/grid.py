"""What a reader found in a file, before any topology rule: the one record of every format."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, NamedTuple, Self

import numpy as np

from pmuplace.base.arrays import Bools, Complexes, Floats, Ints

UNKNOWN = complex("nan+nanj")
BASE_MVA = 100.0  # the system base of formats that give impedances in ohms


class Node(IntEnum):
    """Kinds of node. Fused nodes take the name of the lowest kind among them."""

    BUS = 0
    JUNCTION = 1  # a point inside a substation, which names a bus only if nothing better does
    BOUNDARY = 2  # a point on a tie line where the model ends, such as an X-node
    STAR = 3  # the star point of a transformer; its legs are the lines that run to it
    OUT_OF_SERVICE = 4
    UNDEFINED = 5  # an element names it, but the file does not define it


class Device(IntEnum):
    """Kinds of one-terminal device."""

    LOAD = 0  # also storage, a boundary, or one end of a DC link
    GENERATOR = 1  # also a source
    SHUNT = 2


class Lines(NamedTuple):
    """Lines, transformers and series devices, with the electrical fields of `Branches`."""

    ends: Ints  # (m, 2)
    closed: Bools  # (m, 2); an element out of service is open at both ends
    impedance: Complexes
    shunt: Complexes  # (m, 2)
    tap: Complexes
    phases: Ints  # (m, 2) masks; 0 where they are not stated
    open_phases: Ints  # (m, 2) those of them that are open even while the line is closed
    unit: Ints  # lines between the same buses with no bit in common are one bank; 0 is in none
    transformer: Bools
    names: list[str]  # empty if the file has none

    @classmethod
    def plain(cls, ends: Ints) -> Self:
        """Lines in service, of which only the ends are known."""
        size = len(ends)
        return cls(
            ends.reshape(size, 2),
            np.ones((size, 2), np.bool_),
            np.full(size, UNKNOWN),
            np.zeros((size, 2), np.complex128),
            np.ones(size, np.complex128),
            np.zeros((size, 2), np.int64),
            np.zeros((size, 2), np.int64),
            np.zeros(size, np.int64),
            np.zeros(size, np.bool_),
            [],
        )

    def only(self, keep: Bools) -> Self:
        """The lines under a mask."""
        if keep.all():
            return self
        names = [self.names[line] for line in np.flatnonzero(keep).tolist()] if self.names else []
        columns: list[Any] = [column[keep] for column in self[:-1]]
        return type(self)(*columns, names=names)  # type: ignore[misc]

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """The lines of several parts, in order."""
        columns = map(np.concatenate, list(zip(*parts, strict=True))[:-1])
        names = [name for part in parts for name in part.names or [""] * len(part.ends)]
        return cls._make([*columns, names if any(names) else []])


class Switches(NamedTuple):
    """Switches and breakers between two nodes."""

    ends: Ints = np.empty((0, 2), np.int64)
    closed: Bools = np.empty(0, np.bool_)
    names: Sequence[str] = ()  # empty if the file has none, as are the next two
    phases: Ints = np.empty((0, 2), np.int64)  # as of `Lines`, but 0 joins whatever is there
    open_phases: Ints = np.empty((0, 2), np.int64)

    @classmethod
    def of_lines(cls, lines: Lines) -> Self:
        """Lines that turn out to be switches."""
        closed = lines.closed.all(axis=1)
        return cls(lines.ends, np.asarray(closed), lines.names, lines.phases, lines.open_phases)

    def as_lines(self) -> Lines:
        """The switches as lines of unknown impedance."""
        lines = Lines.plain(self.ends)._replace(
            closed=np.column_stack([self.closed, self.closed]), names=list(self.names)
        )
        if len(self.phases):
            return lines._replace(phases=self.phases, open_phases=self.open_phases)
        return lines

    def only(self, keep: Bools) -> Self:
        """The switches under a mask."""
        return self.of_lines(self.as_lines().only(keep))


class Devices(NamedTuple):
    """Loads, generators and shunts."""

    node: Ints = np.empty(0, np.int64)
    kind: Ints = np.empty(0, np.int64)
    in_service: Bools = np.empty(0, np.bool_)
    admittance: Complexes = np.empty(0, np.complex128)  # of a shunt; 0 for the others
    mw: Floats = np.empty(0)  # a generator's capacity, else NaN; empty if the file has none

    def capacities(self) -> Floats:
        """`mw`, with an entry for each device."""
        return self.mw if len(self.mw) else np.full(len(self.node), np.nan)

    def only(self, keep: Bools) -> Self:
        """The devices under a mask."""
        columns: list[Any] = [*self._replace(mw=self.capacities())]
        return type(self)(*(column[keep] for column in columns))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """The devices of several parts, in order."""
        whole = [part._replace(mw=part.capacities()) for part in parts]
        return cls._make(map(np.concatenate, zip(*whole, strict=True)))


class Facts(NamedTuple):
    """What a file says of each node beside its name.

    A column is empty if the file has none. Within one, "" or NaN is a node that it skips.
    """

    label: Sequence[str] = ()  # the name for people, such as "Riversde V2"
    kv: Floats = np.empty(0)  # base voltage, line to line; 0 is unknown too
    area: Sequence[str] = ()
    zone: Sequence[str] = ()
    substation: Sequence[str] = ()  # nodes with equal text are in one substation
    plant_mw: Floats = np.empty(0)  # the capacity at its bus, in place of that of the devices


@dataclass(kw_only=True)
class Grid:
    """A file's elements, in service or not. Elements name nodes by position in `names`."""

    names: list[str]
    kinds: Ints  # a `Node` for each
    lines: Lines
    switches: Switches = field(default_factory=Switches)
    ties: Ints = field(default_factory=lambda: np.empty((0, 2), np.int64))  # one point, two names
    devices: Devices = field(default_factory=Devices)
    other_names: list[tuple[str, str]] = field(default_factory=list)  # each with a line's own name
    facts: Facts = field(default_factory=Facts)
    ranks: Ints | None = None  # of fused nodes the lowest names the bus; by default, `kinds`
    anonymous: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # no old names of a bus
    coordinates: Floats | None = None  # (nodes, 2)
    states_injections: bool = False  # a bus with no device is known to have none
    keeps_lone_buses: bool = False  # the buses were listed on purpose, as a graph's nodes are
    per_unit: bool = True
    unbalanced: bool = False
    warnings: list[str] = field(default_factory=list)
    name: str = "network"
    format: str = ""

    @classmethod
    def plain(cls, names: list[str], ends: Ints) -> Self:
        """Buses and the lines between them, and nothing more."""
        return cls(names=names, kinds=np.zeros(len(names), np.int64), lines=Lines.plain(ends))


class Section(NamedTuple):
    """The electrical data of one line, per unit."""

    impedance: complex = UNKNOWN
    shunt_from: complex = 0
    shunt_to: complex = 0
    tap: complex = 1

    def behind(self, ratio_from: complex, ratio_to: complex) -> "Section":
        """This section with a further ideal transformer, bus side to inner side, at each end."""
        scale = abs(ratio_to) ** 2
        tap = self.tap * ratio_from / ratio_to
        return Section(self.impedance * scale, self.shunt_from / scale, self.shunt_to / scale, tap)


def tee_section(near: complex, middle: complex, far: complex) -> Section:
    """The pi section equal to two impedances with an admittance to earth between them."""
    impedance = near + far + near * far * middle
    if impedance == 0:
        return Section(0, middle)
    return Section(impedance, middle * far / impedance, middle * near / impedance)


def star_impedances(z12: complex, z23: complex, z31: complex) -> tuple[complex, complex, complex]:
    """The legs of a three-winding transformer, from the impedances between its windings."""
    return (z12 + z31 - z23) / 2, (z12 + z23 - z31) / 2, (z23 + z31 - z12) / 2
