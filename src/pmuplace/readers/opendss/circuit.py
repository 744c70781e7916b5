"""The grid of an OpenDSS circuit."""

import math
from collections import defaultdict

from pmuplace.readers.grid import BASE_MVA, Device, Grid, GridBuilder, Section, tee_section
from pmuplace.readers.opendss.conductors import Point, live_windings, phase_conductors, phase_nodes
from pmuplace.readers.opendss.elements import Element, Terminal, read_elements
from pmuplace.readers.opendss.engine import GENERATORS, LOADS, SERIES_DEVICES, blank_engine
from pmuplace.readers.opendss.levels import nominal_kilovolts
from pmuplace.readers.opendss.script import Script
from pmuplace.readers.opendss.session import Session
from pmuplace.readers.record import expecting
from pmuplace.readers.text import Source


def read_opendss(source: Source) -> Grid:
    """A master file and those that it includes."""
    with blank_engine() as engine, engine.reporting():
        session = Session(engine)
        session.build(Script(source))
        with expecting("OpenDSS"):
            grid = _grid(read_elements(engine, session.warnings), session)
        grid.name = engine.dss.Circuit.Name() or source.path.stem
    grid.warnings += session.warnings
    grid.unbalanced = True
    return grid


def _grid(elements: list[Element], session: Session) -> Grid:
    grid, phases = GridBuilder(), phase_nodes(elements)
    elements = [
        element
        for element in elements
        if not element.is_series or phase_conductors(element, phases)
    ]
    bases = defaultdict(lambda: math.nan, nominal_kilovolts(elements, session.voltage_bases))
    for element in elements:
        for terminal in _wired(element):
            if (bus := terminal.bus) not in grid:
                grid.bus(bus)
                grid.describe(bus, kv=session.stated_kv.get(bus, bases[bus]))
        _add(grid, element, bases, phases)
    for bus, (x, y) in session.places.items():
        if bus in grid:
            grid.place(bus, x, y)
    return grid.finish()


def _phase_bits(element: Element) -> int:
    """Which phases a unit is on, so that the units of a bank can be told from parallel circuits."""
    phases = {node for node in element.terminals[0].nodes if 1 <= node <= 3}
    if len(phases) == 3:
        return 0
    if element.windings and len(phases) == 2:  # across two phases, as in a delta bank
        return 1 << sum(phases)
    return sum(1 << node - 1 for node in phases) or 1 << 6


def _wired(element: Element) -> list[Terminal]:
    """The terminals at buses. The second of a source or a shunt is usually at earth."""
    near, *others = element.terminals
    if element.kind in GENERATORS | LOADS or element.is_shunt:
        others = [far for far in others if far.bus != near.bus and any(far.nodes)]
    return [near, *others]


def _add(grid: GridBuilder, element: Element, bases: dict[str, float], phases: set[Point]) -> None:
    near, far = element.terminals[0], element.terminals[-1]
    ohms = bases[near.bus] ** 2 / BASE_MVA
    if element.kind in GENERATORS | LOADS:
        kind = Device.LOAD if element.kind in LOADS else Device.GENERATOR
        for terminal in _wired(element):
            grid.device(terminal.bus, kind, any(near.closed[: element.phases]))
    elif element.is_shunt:
        closed = any(map(min, near.closed[: element.phases], far.closed))
        grid.device(near.bus, Device.SHUNT, closed, element.shunt and element.shunt * ohms)
    elif element.windings:
        _add_transformer(grid, element, bases, live_windings(element, phases))
    else:
        closed = any(near.closed[at] and far.closed[at] for at in phase_conductors(element, phases))
        if element.is_switch:
            grid.switch(near.bus, far.bus, closed, element.name)
            return
        section = Section(element.series / ohms, element.shunt * ohms, element.shunt * ohms)
        grid.line(near.bus, far.bus, closed, section, element.name, unit=_phase_bits(element))
        for end in element.terminals if element.kind in SERIES_DEVICES else ():
            grid.device(end.bus, Device.LOAD, any(end.closed))


def _add_transformer(
    grid: GridBuilder, element: Element, bases: dict[str, float], live: list[bool]
) -> None:
    legs = [
        (
            terminal.bus,
            closed,
            Section(
                winding.impedance,
                tap=winding.tap * winding.kilovolts / bases[terminal.bus] or math.nan,
            ),
        )
        for terminal, winding, closed in zip(element.terminals, element.windings, live, strict=True)
    ]
    if len(legs) != 2:
        grid.star(legs, element.name, element.shunt, unit=_phase_bits(element))
        return
    (near, near_closed, first), (far, far_closed, second) = legs
    section = tee_section(first.impedance, element.shunt, second.impedance).behind(
        first.tap, second.tap
    )
    ends = near_closed, far_closed
    grid.line(near, far, ends, section, element.name, unit=_phase_bits(element), transformer=True)
