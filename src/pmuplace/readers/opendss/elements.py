"""The elements that the engine has built, with the positive sequence of their impedances."""

import cmath
import contextlib
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pmuplace.readers.grid import BASE_MVA, UNKNOWN, star_impedances
from pmuplace.readers.opendss.engine import (
    CAPACITIES,
    ELEMENTS,
    GENERATORS,
    LOADS,
    Engine,
    complaint,
)
from pmuplace.readers.phase_tracing import Point
from pmuplace.readers.record import ratio

_WITH_MATRIX = ("line", "reactor", "capacitor")


class Terminal(NamedTuple):
    """One end of an element."""

    bus: str
    nodes: list[int]  # what each conductor is joined to: 0 is earth
    closed: list[bool]  # by conductor
    points: list[Point]  # its nodes, each with the bus


class Winding(NamedTuple):
    """One winding of a transformer."""

    kilovolts: float  # rated, as the line voltage of a three-phase system
    tap: complex
    impedance: complex  # its leg of the star, per unit
    is_delta: bool


class Element(NamedTuple):
    """A line, a transformer or a device."""

    name: str
    kind: str
    phases: int
    terminals: list[Terminal]
    is_switch: bool = False
    series: complex = UNKNOWN  # ohms
    shunt: complex = 0  # siemens at each end; for a transformer, per unit in all
    windings: tuple[Winding, ...] = ()
    kilovolts: float = 0  # of a source
    mw: float = math.nan  # a generator's capacity

    @property
    def is_shunt(self) -> bool:
        """Whether it is a capacitor or reactor at one bus."""
        near, far = self.terminals[0], self.terminals[-1]
        return self.kind in ("capacitor", "reactor") and (near.bus == far.bus or not any(far.nodes))

    @property
    def is_series(self) -> bool:
        """Whether its conductors run from one bus to another."""
        return not (self.windings or self.is_shunt or self.kind in GENERATORS or self.kind in LOADS)


def read_elements(engine: Engine, warnings: dict[str, None]) -> list[Element]:
    """Every element, enabled or not. It leaves the engine's switches moved."""
    dss, has_matrices = engine.dss, True
    try:
        dss.Solution.BuildYMatrix(2, False)  # gives each element its matrix; nothing is solved
    except engine.failure as error:
        warnings[f"No line impedances were read: {complaint(error)}"] = None
        has_matrices = False
    elements: list[Element] = []
    idle = []
    for name in _each_element(dss):
        kind, phases = name.partition(".")[0], dss.CktElement.NumPhases()
        element = Element(name, kind, phases, _terminals(dss.CktElement, phases))
        if kind in ("transformer", "autotrans"):
            element = _with_windings(dss, element)
        elif kind == "vsource":
            kilovolts = float(dss.Properties.Value("basekv"))
            element = element._replace(kilovolts=kilovolts * (math.sqrt(3) if phases == 1 else 1))
        elif kind in CAPACITIES:
            element = element._replace(mw=float(dss.Properties.Value(CAPACITIES[kind])) / 1000)
        elif kind == "line" and dss.Properties.Value("switch")[:1] in "YyTt":
            element = element._replace(is_switch=True)
        elif kind == "capacitor" and "1" not in dss.Properties.Value("states"):
            off = [end._replace(closed=[False] * len(end.nodes)) for end in element.terminals]
            element = element._replace(terminals=off)
        elif kind in _WITH_MATRIX and has_matrices:
            if all(any(terminal.closed[:phases]) for terminal in element.terminals):
                element = _with_admittances(dss.CktElement, element)
            elif element.is_series:
                idle.append(len(elements))
        elements.append(element)
    if idle:
        with contextlib.suppress(engine.failure):  # what is not in use need not be complete
            _measure_closed(engine, elements, idle)
    return elements


def _measure_closed(engine: Engine, elements: list[Element], idle: list[int]) -> None:
    """Give open and disabled lines the impedances that they will have if the user closes them."""
    for at in idle:
        found = engine.element(elements[at].name)
        found.Enabled(True)
        for terminal in (1, 2):
            found.Close(terminal, 0)
    engine.dss.Solution.BuildYMatrix(2, False)
    for at in idle:
        elements[at] = _with_admittances(engine.element(elements[at].name), elements[at])


def _each_element(dss: Any) -> Iterator[str]:
    """The name of each element, enabled or not, which is made the active one in turn."""
    for kind in sorted(ELEMENTS):
        dss.Circuit.SetActiveClass(kind)
        more = dss.ActiveClass.First()
        while more:
            yield f"{kind}.{dss.ActiveClass.Name().lower()}"
            more = dss.ActiveClass.Next()


def _terminals(element: Any, phases: int) -> list[Terminal]:
    enabled, conductors = element.Enabled(), element.NumConductors()
    terminals = []
    for terminal, text in enumerate(element.BusNames(), 1):
        bus, *given = text.lower().split(".")
        nodes = [*range(1, phases + 1), *[0] * (conductors - phases)]
        nodes[: len(given)] = [int(node) if node.isdecimal() else 0 for node in given]
        closed = [enabled] * conductors
        if enabled and element.IsOpen(terminal, 0):
            closed = [not element.IsOpen(terminal, at + 1) for at in range(conductors)]
        del nodes[conductors:]
        terminals.append(Terminal(bus, nodes, closed, [(bus, node) for node in nodes]))
    return terminals


def _positive(matrix: NDArray[Any], terminal: Terminal) -> complex:
    """The mean self term less the mean mutual term, over the conductors that are phases."""
    phases = [at for at, node in enumerate(terminal.nodes) if 1 <= node <= 3]
    if not phases:
        return 0
    rows, size = matrix.tolist(), len(phases)  # NumPy is slow on so few numbers
    own: complex = sum(rows[at][at] for at in phases) / size
    if size == 1:
        return own
    total: complex = sum(rows[at][other] for at in phases for other in phases)
    return own - (total - own * size) / (size * (size - 1))


def _with_admittances(engine_element: Any, element: Element) -> Element:
    near = element.terminals[0]
    size, flat = len(near.nodes), np.ascontiguousarray(engine_element.YPrim()).view(np.complex128)
    matrix = flat.reshape(-1, size * len(element.terminals))
    if element.is_shunt:
        return element._replace(shunt=_positive(matrix[:size, :size], near))
    shunt = _positive(matrix[:size, :size] + matrix[:size, size:], near)
    try:
        return element._replace(
            series=_positive(np.linalg.inv(-matrix[:size, size:]), near) or UNKNOWN, shunt=shunt
        )
    except np.linalg.LinAlgError:
        return element


def _with_windings(dss: Any, element: Element) -> Element:
    def values(name: str) -> list[str]:
        return str(dss.Properties.Value(name)).strip("[]() ").replace(",", " ").lower().split()

    def numbers(name: str) -> list[float]:
        return [float(value) for value in values(name)]

    count, phases = len(element.terminals), element.phases
    rated, taps, connections = numbers("kvs"), numbers("taps"), values("conns")
    # A single-phase unit stands for one of three like it.
    rating = numbers("kvas")[0] / 1000 / BASE_MVA * (3 if phases == 1 else 1)
    reactances = [1j * value for value in numbers("xscarray")]
    legs = [reactances[0] / 2] * 2 if count == 2 else [UNKNOWN] * count
    if count == 3:
        legs = list(star_impedances(reactances[0], reactances[2], reactances[1]))
    lag = 1 if values("leadlag")[0] in ("lag", "ansi") else -1
    windings = []
    for at, (terminal, resistance) in enumerate(
        zip(element.terminals, numbers("%rs"), strict=True)
    ):
        to_earth = phases == 1 and sum(1 <= node <= 3 for node in terminal.nodes) < 2
        shifted = phases == 3 and (connections[at] == "delta") != (connections[0] == "delta")
        angle = shifted * lag * math.pi / 6 * (1 if rated[at] > rated[0] else -1)
        kilovolts = rated[at] * (math.sqrt(3) if to_earth else 1)
        impedance = ratio((legs[at] + resistance) / 100, rating)
        tap = cmath.rect(taps[at], angle)
        windings.append(Winding(kilovolts, tap, impedance, connections[at] == "delta"))
    magnetising = complex(numbers("%noloadloss")[0], -numbers("%imag")[0]) / 100 * rating
    return element._replace(windings=tuple(windings), shunt=magnetising)
