"""The record of a grid, collected one element at a time."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from pmuplace.errors import InputError
from pmuplace.readers.grid import Device, Devices, Facts, Grid, Lines, Node, Section, Switches
from pmuplace.readers.phases import THREE_PHASES

EndPhases = int | tuple[int, int]  # a mask for both ends of an element, or one for each


def _at_ends(phases: EndPhases) -> tuple[int, int]:
    return phases if isinstance(phases, tuple) else (phases, phases)


class GridBuilder:
    """Collects a `Grid` one element at a time. A node is known by any hashable key."""

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self.other_names: list[tuple[str, str]] = []
        self._nodes: dict[Hashable, int] = {}
        self._names: list[str] = []
        self._kinds: list[Node] = []
        self._places: dict[int, tuple[float, float]] = {}
        self._kv: dict[int, float] = {}
        self._texts: dict[str, dict[int, str]] = {"label": {}, "area": {}, "zone": {}}
        self._substations: dict[int, tuple[str, str]] = {}
        self._lines: list[tuple[int, ...]] = []
        self._sections: list[Section] = []
        self._line_names: list[str] = []
        self._switches: list[tuple[int, ...]] = []
        self._switch_names: list[str] = []
        self._ties: list[tuple[int, int]] = []
        self._devices: list[tuple[int, Device, bool]] = []
        self._admittances: list[complex] = []
        self._capacities: list[float] = []

    def __contains__(self, key: Hashable) -> bool:
        return key in self._nodes and self._kinds[self._nodes[key]] != Node.UNDEFINED

    def bus(
        self, key: Hashable, in_service: bool = True, name: str = "", kind: Node = Node.BUS
    ) -> None:
        """Define a node. Its name is its key, unless another is given."""
        if key in self:
            raise InputError(f"bus {name or key} is defined twice.")
        node = self._node(key)
        self._names[node] = name or str(key)
        self._kinds[node] = kind if in_service else Node.OUT_OF_SERVICE

    def describe(
        self,
        key: Hashable,
        *,
        label: str = "",
        kv: float = math.nan,
        area: str = "",
        zone: str = "",
        substation: str = "",
        substation_id: str = "",
    ) -> None:
        """Add to the `Facts` of a node. Substations that share a name are told apart by id."""
        node = self._node(key)
        for column, text in ("label", label), ("area", area), ("zone", zone):
            if text:
                self._texts[column][node] = text
        if 0 < kv < math.inf:
            self._kv[node] = kv
        if name := substation.strip() or substation_id:
            self._substations[node] = name, substation_id

    def place(self, key: Hashable, x: float, y: float) -> None:
        """Give a node its coordinates."""
        self._places[self._node(key)] = x, y

    def line(
        self,
        near: Hashable,
        far: Hashable,
        closed: bool | tuple[bool, bool],
        section: Section,
        name: str = "",
        phases: EndPhases = 0,
        *,
        open_phases: EndPhases = 0,
        unit: int = 0,
        transformer: bool = False,
    ) -> None:
        """Add a line or a two-winding transformer, closed as a whole or end by end."""
        at_near, at_far = closed if isinstance(closed, tuple) else (closed, closed)
        ends = self._node(near), self._node(far)
        self._lines.append(
            (*ends, at_near, at_far, *_at_ends(phases), *_at_ends(open_phases), unit, transformer)
        )
        self._sections.append(section)
        self._line_names.append(name)

    def star(
        self,
        legs: Iterable[tuple[Hashable, bool, Section]],
        name: str,
        magnetising: complex = 0,
        phases: Sequence[int] = (),
        unit: int = 0,
        open_phases: Sequence[int] = (),
    ) -> None:
        """Add a transformer of three or more windings: each one's node, state and leg.

        `phases` and `open_phases` have a mask for each winding. The star point has a voltage, and
        so an equation, for each limb of the core: a winding across two phases is on just one.
        """
        core = THREE_PHASES if THREE_PHASES in phases else min(phases, key=int.bit_count, default=0)
        point = object()
        self.bus(point, name=name or "star", kind=Node.STAR)
        for at, (node, closed, section) in enumerate(legs):
            opened = open_phases[at] if open_phases else 0
            self.line(
                node,
                point,
                (closed, True),
                section,
                name,
                (phases[at] if phases else 0, core),
                open_phases=(opened, opened if core == THREE_PHASES else 0),
                unit=unit,
                transformer=True,
            )
        if magnetising:
            self.device(point, Device.SHUNT, True, magnetising)

    def switch(
        self,
        near: Hashable,
        far: Hashable,
        closed: bool,
        name: str = "",
        phases: EndPhases = 0,
        open_phases: EndPhases = 0,
    ) -> None:
        """Add a switch or breaker."""
        ends = self._node(near), self._node(far)
        self._switches.append((*ends, closed, *_at_ends(phases), *_at_ends(open_phases)))
        self._switch_names.append(name)

    def tie(self, near: Hashable, far: Hashable) -> None:
        """State that two nodes are the same point."""
        self._ties.append((self._node(near), self._node(far)))

    def device(
        self,
        key: Hashable,
        kind: Device,
        in_service: bool = True,
        admittance: complex = 0,
        *,
        mw: float = math.nan,
    ) -> None:
        """Add a load, a shunt, or a generator with its capacity `mw`."""
        self._capacities.append(mw)
        self._devices.append((self._node(key), kind, in_service))
        self._admittances.append(admittance)

    def finish(self) -> Grid:
        """The grid, for a format that states its injections."""
        lines = np.array(self._lines, np.int64).reshape(-1, 10)
        sections = np.array(self._sections, np.complex128).reshape(-1, 4)
        switches = np.array(self._switches, np.int64).reshape(-1, 7)
        devices = np.array(self._devices, np.int64).reshape(-1, 3)
        admittances = np.array(self._admittances, np.complex128)
        coordinates = None
        if self._places:
            coordinates = np.full((len(self._names), 2), np.nan)
            coordinates[list(self._places)] = list(self._places.values())
        return Grid(
            names=self._names,
            kinds=np.array(self._kinds, np.int64),
            lines=Lines(
                ends=lines[:, :2],
                closed=lines[:, 2:4] != 0,
                impedance=sections[:, 0],
                shunt=sections[:, 1:3],
                tap=sections[:, 3],
                phases=lines[:, 4:6],
                open_phases=lines[:, 6:8],
                unit=lines[:, 8],
                transformer=lines[:, 9] != 0,
                names=self._line_names if any(self._line_names) else [],
            ),
            switches=Switches(
                switches[:, :2],
                switches[:, 2] != 0,
                self._switch_names if any(self._switch_names) else (),
                switches[:, 3:5],
                switches[:, 5:7],
            ),
            ties=np.array(self._ties, np.int64).reshape(-1, 2),
            devices=Devices(
                devices[:, 0],
                devices[:, 1],
                devices[:, 2] != 0,
                admittances,
                np.array(self._capacities, np.float64),
            ),
            other_names=self.other_names,
            facts=self._facts(),
            coordinates=coordinates,
            states_injections=True,
            warnings=self.warnings,
        )

    def _facts(self) -> Facts:
        nodes = range(len(self._names))
        uses = Counter(name for name, _ in set(self._substations.values()))
        substations = {
            node: f"{name} ({key})" if uses[name] > 1 and key else name
            for node, (name, key) in self._substations.items()
        }
        label, area, zone, substation = (
            [texts.get(node, "") for node in nodes] if texts else ()
            for texts in (*self._texts.values(), substations)
        )
        kv = np.array([self._kv.get(node, math.nan) for node in nodes] if self._kv else [])
        return Facts(label, kv, area, zone, substation)

    def _node(self, key: Hashable) -> int:
        node = self._nodes.setdefault(key, len(self._names))
        if node == len(self._names):
            self._names.append(str(key))
            self._kinds.append(Node.UNDEFINED)
        return node
