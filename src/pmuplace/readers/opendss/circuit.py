"""The grid of an OpenDSS circuit, with the positive sequence of its impedances."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pmuplace.errors import InputError
from pmuplace.readers.grid import (
    BASE_MVA,
    UNKNOWN,
    Device,
    Grid,
    GridBuilder,
    Section,
    star_impedances,
    tee_section,
)
from pmuplace.readers.opendss.script import Script
from pmuplace.readers.opendss.session import (
    ELEMENTS,
    GENERATORS,
    LOADS,
    SERIES_DEVICES,
    Session,
    new_session,
)
from pmuplace.readers.record import expecting, ratio
from pmuplace.readers.text import Source


class _Terminal(NamedTuple):
    bus: str
    nodes: list[int]  # what each conductor is joined to: 1 to 3 are phases, and 0 is earth
    closed: list[bool]  # by phase


class _Winding(NamedTuple):
    kilovolts: float  # rated, as the line voltage of a three-phase system
    tap: complex
    impedance: complex  # its leg of the star, per unit


class _Element(NamedTuple):
    name: str
    kind: str
    terminals: list[_Terminal]
    is_switch: bool = False
    series: complex = UNKNOWN  # ohms
    shunt: complex = 0  # siemens at each end; for a transformer, per unit in all
    windings: tuple[_Winding, ...] = ()
    kilovolts: float = 0  # of a source


def read_opendss(source: Source) -> Grid:
    """A master file and those that it includes."""
    with new_session() as session:
        session.build(Script(source))
        try:
            with expecting("OpenDSS"):
                grid = _grid(list(_elements(session)), session.places)
            grid.name = session.engine.Circuit.Name() or source.path.stem
        except session.failure as error:
            raise InputError(f"OpenDSS says: {' '.join(str(error.args[-1]).split())}") from None
    grid.warnings += session.warnings
    grid.unbalanced = True
    return grid


def _elements(session: Session) -> Iterator[_Element]:
    engine, has_matrices = session.engine, True
    try:
        engine.Solution.BuildYMatrix(2, False)  # gives each element its matrix; nothing is solved
    except session.failure as error:
        session.warnings[
            f"No line impedances were read: {' '.join(str(error.args[-1]).split())}"
        ] = None
        has_matrices = False
    for name in _each_element(engine):
        element = _Element(name, name.partition(".")[0], _terminals(engine.CktElement))
        if element.kind in ("transformer", "autotrans"):
            element = _with_windings(engine, element)
        elif element.kind == "vsource":
            element = element._replace(kilovolts=_source_kilovolts(engine, element))
        elif element.kind == "line" and engine.Properties.Value("switch")[:1] in "YyTt":
            element = element._replace(is_switch=True)
        elif (
            element.kind in ("line", "reactor", "capacitor")
            and has_matrices
            and any(element.terminals[0].closed)
        ):
            element = _with_admittances(engine.CktElement, element)
        yield element


def _each_element(engine: Any) -> Iterator[str]:
    """The name of each element, enabled or not, which is made the active one in turn."""
    for kind in sorted(ELEMENTS):
        engine.Circuit.SetActiveClass(kind)
        more = engine.ActiveClass.First()
        while more:
            yield f"{kind}.{engine.ActiveClass.Name().lower()}"
            more = engine.ActiveClass.Next()


def _terminals(element: Any) -> list[_Terminal]:
    enabled, phases, conductors = element.Enabled(), element.NumPhases(), element.NumConductors()
    terminals = []
    for terminal, text in enumerate(element.BusNames(), 1):
        bus, *given = text.lower().split(".")
        nodes = [*range(1, phases + 1), *[0] * (conductors - phases)]
        nodes[: len(given)] = [int(node) if node.isdecimal() else 0 for node in given]
        whole = not element.IsOpen(terminal, 0)
        closed = [
            enabled and (whole or not element.IsOpen(terminal, phase + 1))
            for phase in range(phases)
        ]
        terminals.append(_Terminal(bus, nodes[:conductors], closed))
    return terminals


def _source_kilovolts(engine: Any, source: _Element) -> float:
    single = len(source.terminals[0].closed) == 1
    return float(engine.Properties.Value("basekv")) * (math.sqrt(3) if single else 1)


def _positive(matrix: NDArray[Any], terminal: _Terminal) -> complex:
    """The mean self term less the mean mutual term, over the conductors that are phases."""
    phases = [at for at, node in enumerate(terminal.nodes) if 1 <= node <= 3]
    if not phases:
        return 0
    block, size = matrix[np.ix_(phases, phases)], len(phases)
    own = block.trace() / size
    return complex(own - (block.sum() - own * size) / (size * (size - 1)) if size > 1 else own)


def _is_shunt(element: _Element) -> bool:
    near, far = element.terminals[0], element.terminals[-1]
    return element.kind in ("capacitor", "reactor") and (near.bus == far.bus or not any(far.nodes))


def _with_admittances(engine_element: Any, element: _Element) -> _Element:
    near = element.terminals[0]
    size, flat = len(near.nodes), np.ascontiguousarray(engine_element.YPrim()).view(np.complex128)
    matrix = flat.reshape(-1, size * len(element.terminals))
    if _is_shunt(element):
        return element._replace(shunt=_positive(matrix[:size, :size], near))
    shunt = _positive(matrix[:size, :size] + matrix[:size, size:], near)
    try:
        return element._replace(
            series=_positive(np.linalg.inv(-matrix[:size, size:]), near) or UNKNOWN, shunt=shunt
        )
    except np.linalg.LinAlgError:
        return element


def _with_windings(engine: Any, element: _Element) -> _Element:
    def values(name: str) -> list[str]:
        return str(engine.Properties.Value(name)).strip("[]() ").replace(",", " ").lower().split()

    def numbers(name: str) -> list[float]:
        return [float(value) for value in values(name)]

    count, phases = len(element.terminals), len(element.terminals[0].closed)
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
        windings.append(
            _Winding(
                kilovolts, cmath.rect(taps[at], angle), ratio((legs[at] + resistance) / 100, rating)
            )
        )
    magnetising = complex(numbers("%noloadloss")[0], -numbers("%imag")[0]) / 100 * rating
    return element._replace(windings=tuple(windings), shunt=magnetising)


def _base_kilovolts(elements: list[_Element]) -> dict[str, float]:
    """Each bus's base: the rating of the source, or else a winding, that lines join it to."""
    neighbours = defaultdict(list)
    for element in elements:
        near, far = element.terminals[0], element.terminals[-1]
        if not element.windings and any(near.closed) and any(far.closed):
            neighbours[near.bus].append(far.bus)
            neighbours[far.bus].append(near.bus)
    seeds = [(source.terminals[0].bus, source.kilovolts) for source in elements if source.kilovolts]
    seeds += [
        (terminal.bus, winding.kilovolts)
        for element in elements
        for terminal, winding in zip(element.terminals, element.windings, strict=False)
    ]
    bases: dict[str, float] = {}
    for seed, kilovolts in seeds:
        reached = [seed]
        while reached and kilovolts:
            if (bus := reached.pop()) not in bases:
                bases[bus] = kilovolts
                reached += neighbours[bus]
    return defaultdict(lambda: math.nan, bases)


def _phase_bits(element: _Element) -> int:
    """Which phases a unit is on, so that the units of a bank can be told from parallel circuits."""
    phases = {node for node in element.terminals[0].nodes if 1 <= node <= 3}
    if len(phases) == 3:
        return 0
    if element.windings and len(phases) == 2:  # across two phases, as in a delta bank
        return 1 << sum(phases)
    return sum(1 << node - 1 for node in phases) or 1 << 6


def _wired(element: _Element) -> list[_Terminal]:
    """The terminals at buses. The second of a source or a shunt is usually at earth."""
    near, *others = element.terminals
    if element.kind in GENERATORS | LOADS or _is_shunt(element):
        others = [far for far in others if far.bus != near.bus and any(far.nodes)]
    return [near, *others]


def _grid(elements: list[_Element], places: dict[str, tuple[float, float]]) -> Grid:
    grid, bases = GridBuilder(), _base_kilovolts(elements)
    for element in elements:
        for terminal in _wired(element):
            if terminal.bus not in grid:
                grid.bus(terminal.bus)
        _add(grid, element, bases)
    for bus, (x, y) in places.items():
        if bus in grid:
            grid.place(bus, x, y)
    return grid.finish()


def _add(grid: GridBuilder, element: _Element, bases: dict[str, float]) -> None:
    near, far = element.terminals[0], element.terminals[-1]
    ohms = bases[near.bus] ** 2 / BASE_MVA
    through = any(map(min, near.closed, far.closed))
    if element.kind in GENERATORS | LOADS:
        kind = Device.LOAD if element.kind in LOADS else Device.GENERATOR
        for terminal in _wired(element):
            grid.device(terminal.bus, kind, any(near.closed))
    elif _is_shunt(element):
        grid.device(near.bus, Device.SHUNT, through, element.shunt and element.shunt * ohms)
    elif element.is_switch:
        grid.switch(near.bus, far.bus, through)
    elif element.windings:
        _add_transformer(grid, element, bases)
    else:
        section = Section(element.series / ohms, element.shunt * ohms, element.shunt * ohms)
        grid.line(near.bus, far.bus, through, section, element.name, _phase_bits(element))
        if element.kind in SERIES_DEVICES:
            grid.device(near.bus, Device.LOAD, through)


def _add_transformer(grid: GridBuilder, element: _Element, bases: dict[str, float]) -> None:
    legs = [
        (
            terminal.bus,
            any(terminal.closed),
            Section(
                winding.impedance,
                tap=winding.tap * winding.kilovolts / bases[terminal.bus] or math.nan,
            ),
        )
        for terminal, winding in zip(element.terminals, element.windings, strict=True)
    ]
    if len(legs) != 2:
        grid.star(legs, element.name, element.shunt, _phase_bits(element))
        return
    (near, near_closed, first), (far, far_closed, second) = legs
    section = tee_section(first.impedance, element.shunt, second.impedance).behind(
        first.tap, second.tap
    )
    grid.line(near, far, (near_closed, far_closed), section, element.name, _phase_bits(element))
