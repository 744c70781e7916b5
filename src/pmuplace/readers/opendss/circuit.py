"""The grid of an OpenDSS circuit."""

import math
from collections import Counter, defaultdict

from pmuplace.base.wording import named_buses
from pmuplace.readers.builder import GridBuilder
from pmuplace.readers.grid import BASE_MVA, Device, Grid, Section, tee_section
from pmuplace.readers.opendss.conductors import (
    Phases,
    live_windings,
    node_phases,
    phase_conductors,
    terminal_phases,
)
from pmuplace.readers.opendss.elements import Element, Terminal, read_elements
from pmuplace.readers.opendss.engine import GENERATORS, LOADS, SERIES_DEVICES, blank_engine
from pmuplace.readers.opendss.levels import nominal_kilovolts
from pmuplace.readers.opendss.script import Script
from pmuplace.readers.opendss.session import Session
from pmuplace.readers.phase_tracing import bank_unit
from pmuplace.readers.phases import THREE_PHASES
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
    grid, phases = GridBuilder(), node_phases(elements)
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
    sizes = Counter(bus for bus, _ in phases if bus in grid)
    if doubled := [bus for bus, size in sizes.items() if size > THREE_PHASES.bit_count()]:
        grid.warnings.append(
            f"The nodes of one phase count as one voltage at {named_buses(doubled)}, though there "
            "are more than three."
        )
    return grid.finish()


def _wired(element: Element) -> list[Terminal]:
    """The terminals at buses. The second of a source or a shunt is usually at earth."""
    near, *others = element.terminals
    if element.kind in GENERATORS | LOADS or element.is_shunt:
        others = [far for far in others if far.bus != near.bus and any(far.nodes)]
    return [near, *others]


def _add(grid: GridBuilder, element: Element, bases: dict[str, float], phases: Phases) -> None:
    near, far = element.terminals[0], element.terminals[-1]
    ohms = bases[near.bus] ** 2 / BASE_MVA
    if element.kind in GENERATORS | LOADS:
        kind = Device.LOAD if element.kind in LOADS else Device.GENERATOR
        for terminal in _wired(element):
            grid.device(terminal.bus, kind, any(near.closed[: element.phases]), mw=element.mw)
    elif element.is_shunt:
        closed = any(map(min, near.closed[: element.phases], far.closed))
        grid.device(near.bus, Device.SHUNT, closed, element.shunt and element.shunt * ohms)
    elif element.windings:
        _add_transformer(grid, element, bases, phases)
    else:
        closed = any(near.closed[at] and far.closed[at] for at in phase_conductors(element, phases))
        (here, open_here), (there, open_there) = terminal_phases(element, phases)
        own, opened = (here, there), (open_here, open_there)
        if element.is_switch:
            grid.switch(near.bus, far.bus, closed, element.name, own, opened)
            return
        section = Section(element.series / ohms, element.shunt * ohms, element.shunt * ohms)
        unit = bank_unit(here, is_winding=False)
        grid.line(
            near.bus, far.bus, closed, section, element.name, own, open_phases=opened, unit=unit
        )
        for end in element.terminals if element.kind in SERIES_DEVICES else ():
            grid.device(end.bus, Device.LOAD, any(end.closed))


def _add_transformer(
    grid: GridBuilder, element: Element, bases: dict[str, float], phases: Phases
) -> None:
    live = live_windings(element, phases)
    own, opened = zip(*terminal_phases(element, phases), strict=True)
    unit = bank_unit(own[0], is_winding=True)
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
        grid.star(legs, element.name, element.shunt, own, unit, opened)
        return
    (near, near_closed, first), (far, far_closed, second) = legs
    section = tee_section(first.impedance, element.shunt, second.impedance).behind(
        first.tap, second.tap
    )
    ends = near_closed, far_closed
    grid.line(
        near, far, ends, section, element.name, own, open_phases=opened, unit=unit, transformer=True
    )
