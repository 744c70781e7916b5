"""The grid of a CIM model."""

from collections import Counter
from collections.abc import Hashable

from pmuplace.base.wording import counted, listed
from pmuplace.errors import InputError
from pmuplace.readers.cgmes.capacity import capacity
from pmuplace.readers.cgmes.conductors import (
    letter_shared_legs,
    line_phases,
    phase_codes,
    states_phases,
    switch_phases,
    unknown_phase_warnings,
)
from pmuplace.readers.cgmes.facts import Voltages, node_places, region_facts
from pmuplace.readers.cgmes.lines import line_section, shunt_admittance
from pmuplace.readers.cgmes.names import node_titles, unique_names
from pmuplace.readers.cgmes.nodes import Nodes
from pmuplace.readers.cgmes.profiles import NOTHING, Model
from pmuplace.readers.cgmes.rdf import Resource
from pmuplace.readers.cgmes.transformers import Transformers, Unit
from pmuplace.readers.cgmes.wiring import Equipment, Role, Terminal, Wiring
from pmuplace.readers.grid import Device, Grid, Node, Section
from pmuplace.readers.node_breaker import RankedBuilder, unknown_class_warnings
from pmuplace.readers.per_unit import known_admittance, physical_section
from pmuplace.readers.phase_tracing import bank_unit
from pmuplace.readers.phases import NEUTRAL, THREE_PHASES
from pmuplace.readers.record import expecting
from pmuplace.readers.text import Source

_BRANCHES = (Role.LINE, Role.TRANSFORMER)


def read_cgmes(source: Source) -> Grid:
    """The profiles of one model: in a folder, in a zip archive, or in one file."""
    with expecting("CGMES"):
        return _Reader(Model(source)).grid()


class _Reader:
    def __init__(self, model: Model) -> None:
        self._model, self._grid = model, RankedBuilder()
        self._wiring = Wiring(model)
        self._nodes = Nodes(model, self._wiring)
        self._voltages = Voltages(model, self._wiring, self._nodes)
        self._unplaced: dict[str, None] = {}
        self._unknown: list[str] = []
        self._stateless: list[str] = []
        self._phase_codes = phase_codes(model)
        self._has_phases = self._nodes.is_feeder or states_phases(self._phase_codes)

    def grid(self) -> Grid:
        model, wiring = self._model, self._wiring
        self._add_nodes()
        switches = wiring.with_role(Role.SWITCH)
        names = unique_names([switch.resource for switch in switches])
        for switch, name in zip(switches, names, strict=True):
            if "ACLineSegment" not in switch.resource.fields:  # a cut comes with its line
                self._switch(switch, name)
        for line in wiring.with_role(Role.LINE):
            self._line(line)
        transformers = Transformers(model, wiring, self._voltages)
        for transformer in model.all("PowerTransformer"):
            for unit in transformers.units(transformer):
                self._transformer(wiring.equipment[transformer.id], unit)
        for item in wiring.with_role(
            Role.GENERATOR, Role.LOAD, Role.EQUIVALENT, Role.SHUNT, Role.UNKNOWN
        ):
            self._device(item)
        for injection in model.all("SvInjection"):
            self._solved_injection(injection)
        own = {item.resource.id: item.resource.name for item in wiring.with_role(*_BRANCHES)}
        own |= {switch.resource.id: name for switch, name in zip(switches, names, strict=True)}
        uses = Counter(own.values())
        self._grid.other_names += [
            (key, name) for id, name in own.items() if uses[name] == 1 for key in (id, f"_{id}")
        ]
        grid = self._grid.finish()
        letter_shared_legs(grid)
        grid.warnings += self._warnings()
        grid.unbalanced = self._has_phases and bool(grid.lines.unit.any())
        return grid

    def _warnings(self) -> list[str]:
        warnings = [*self._model.warnings, *self._nodes.warnings]
        if self._unplaced:
            warnings.append(
                f"The profiles give no node for a terminal of "
                f"{counted(len(self._unplaced), 'element')} ({listed([*self._unplaced], 5)}). Each "
                "is left out, and is an injection at its other end. Is a topology profile absent?"
            )
        if self._stateless:
            warnings.append(
                f"Took {counted(len(self._stateless), 'switch')} with no state as closed: "
                f"{listed(self._stateless, 5)}. Is the steady-state profile (SSH) absent?"
            )
        links = {level.link("BaseVoltage") for level in self._model.all("VoltageLevel")} - {""}
        if missing := [link for link in links if self._model[link] is NOTHING]:
            warnings.append(
                f"The profiles do not define {counted(len(missing), 'base voltage')}, so some "
                "buses may have no kV. Is the boundary set absent?"
            )
        if self._model.files == 1 and not self._nodes.is_feeder:
            warnings.append(
                "Only one CGMES file was read. Give the folder or zip of all the profiles."
            )
        if self._has_phases:
            warnings += unknown_phase_warnings(self._phase_codes)
        return warnings + unknown_class_warnings(self._unknown)

    def _add_nodes(self) -> None:
        grid, nodes = self._grid, self._nodes
        titles = node_titles(self._model, nodes)
        regions: dict[str, dict[str, str]] = {}
        for node in nodes.ids:
            container, kv = nodes.container(node), self._voltages.nominal(node)
            if container.id not in regions:
                regions[container.id] = region_facts(self._model, container)
            further = [busbar.id for busbar in nodes.busbars.get(node, ()) if busbar.id in titles]
            for key in node, *further:
                name, label, rank, anonymous = titles[key]
                grid.bus(key, name=name, kind=nodes.kinds[node])
                grid.rank(key, rank, anonymous)
                grid.describe(key, label=label, kv=kv, **regions[container.id])
            for key in further:
                grid.tie(node, key)
        for near, far in nodes.ties:
            grid.tie(near, far)
        for node, place in node_places(self._model, self._wiring, nodes).items():
            grid.place(node, *place)

    def _node(self, item: Equipment, terminal: Terminal | None) -> Hashable:
        """The node of a terminal. If it has none, the model ends there."""
        if terminal and terminal.node:
            return terminal.node
        if item.in_service and (terminal is None or terminal.connected):
            self._unplaced[item.resource.name] = None
        return self._grid.loose_end(item.resource.name, Node.BOUNDARY)

    def _switch(self, switch: Equipment, name: str) -> None:
        ends = [self._node(switch, terminal) for terminal in switch.terminals]
        if len(ends) == 1 and switch.resource.kind != "GroundDisconnector":
            ends.append(self._node(switch, None))
        closed, phases, opened = self._wiring.is_closed(switch), (0, 0), (0, 0)
        if self._has_phases and switch.terminals:
            terminals = [terminal.id for terminal in switch.terminals]
            phases, opened = switch_phases(self._model, switch.resource, terminals)
        if closed and len(ends) > 1 and not self._wiring.has_state(switch):
            self._stateless.append(name)
        for far in ends[1:] if NEUTRAL not in phases else ():
            self._grid.switch(ends[0], far, closed, name, phases, opened)

    def _stated(self, mask: int) -> int:
        """In a feeder, what states no phases has all three. A transmission model has none."""
        return (mask or THREE_PHASES) if self._has_phases else 0

    def _line(self, line: Equipment) -> None:
        resource, terminals = line.resource, line.terminals
        if not terminals:
            return
        here, there = line_phases(self._model, resource, [end.id for end in terminals])
        if NEUTRAL in (here, there):  # a neutral observes nothing
            return
        phases, unit = (self._stated(here), self._stated(there)), bank_unit(here, is_winding=False)
        if len(terminals) > 2:
            raise resource.error(f"({resource.name}) has {len(terminals)} terminals")
        first, last = terminals[0], terminals[1] if len(terminals) > 1 else None
        kv, last_kv = (self._voltages.base((end or first).node) for end in (first, last))
        whole = line_section(self._model, resource)
        stops = self._stops(resource)
        stops.append((1, self._node(line, last), None))
        begun, near = 0.0, self._node(line, first)
        for at, (share, far, onward) in enumerate(stops):
            is_last = onward is None
            part = Section._make([*(value * (share - begun) for value in whole[:3]), 1])
            closed = (
                line.in_service and (at > 0 or first.connected),
                line.in_service and (not is_last or last is None or last.connected),
            )
            section = physical_section(part, kv, last_kv if is_last else kv)
            self._grid.line(near, far, closed, section, resource.name, phases, unit=unit)
            begun, near = share, onward

    def _stops(self, line: Resource) -> list[tuple[float, Hashable, Hashable]]:
        """The clamps and cuts along a line: how far along, and the nodes before and after."""
        stops: list[tuple[float, Hashable, Hashable]] = []
        for kind, sides in ("Clamp", 1), ("Cut", 2):
            for stop in self._model.referring(kind, "ACLineSegment", line):
                item = self._wiring.equipment[stop.id]
                nodes: list[Hashable] = [
                    end.node if end.node and end.connected else self._grid.loose_end(stop.name)
                    for end in item.terminals[:sides]
                ]
                nodes += [self._grid.loose_end(stop.name) for _ in range(sides - len(nodes))]
                if kind == "Cut":
                    self._grid.switch(nodes[0], nodes[1], self._wiring.is_closed(item), stop.name)
                share = stop.amount("lengthFromTerminal1") / (line.amount("length", 0) or 1)
                stops.append((share if 0 <= share <= 1 else 0.5, nodes[0], nodes[-1]))
        return sorted(stops, key=lambda stop: stop[0])

    def _transformer(self, item: Equipment, unit: Unit) -> None:
        name, stated = item.resource.name, next(filter(None, unit.phases), 0)
        phases = [self._stated(mask or stated) for mask in unit.phases]
        nodes = [self._node(item, terminal) for terminal in unit.terminals]
        closed = [item.in_service and terminal.connected for terminal in unit.terminals]
        if len(nodes) == 1:
            self._grid.line(nodes[0], self._node(item, None), closed[0], Section(), name)
        elif len(nodes) == 2:
            near, far = unit.legs
            inner = Section(near.impedance + far.impedance, near.shunt_from, far.shunt_from)
            section, states = inner.behind(near.tap, far.tap), (closed[0], closed[1])
            own = phases[0], phases[1]
            self._grid.line(
                nodes[0], nodes[1], states, section, name, own, unit=unit.bits, transformer=True
            )
        elif nodes:
            self._grid.star(zip(nodes, closed, unit.legs, strict=True), name, 0, phases, unit.bits)

    def _device(self, item: Equipment) -> None:
        resource, role = item.resource, item.role
        if role == Role.UNKNOWN:
            if item.in_service and len({end.node for end in item.terminals if end.connected}) > 1:
                raise InputError(
                    f"{resource.name} joins buses, but is of a class that is not read"
                    f" ({resource.kind or 'the profiles do not define it'}).",
                    resource.file,
                    resource.line,
                )
            self._unknown.append(resource.name)
        kind = {Role.GENERATOR: Device.GENERATOR, Role.SHUNT: Device.SHUNT}.get(role, Device.LOAD)
        if role == Role.EQUIVALENT and resource.link("regulationStatus") == "true":
            kind = Device.GENERATOR
        if resource.link("GeneratingUnit"):  # as an asynchronous machine may have
            kind = Device.GENERATOR
        # A model in volts is in watts.
        mw = capacity(self._model, resource, self._voltages.to_kv**2)
        siemens = shunt_admittance(self._model, resource) if kind == Device.SHUNT else 0
        for terminal in item.terminals:
            is_idle = (
                role == Role.EQUIVALENT and "p" in resource.fields and not resource.phasor("p", "q")
            )
            if is_idle and self._nodes.kinds.get(terminal.node) == Node.BOUNDARY:
                continue  # no exchange, as at the middle of a tie line that the model holds whole
            admittance = known_admittance(siemens, self._voltages.base(terminal.node))
            live = item.in_service and terminal.connected
            self._grid.device(self._node(item, terminal), kind, live, admittance, mw=mw)

    def _solved_injection(self, injection: Resource) -> None:
        """What a power flow needed at a node beyond its equipment."""
        group = injection.link("TopologicalNode")
        if "pInjection" not in injection.fields or injection.phasor("pInjection", "qInjection"):
            nodes = [group] if group in self._grid else self._nodes.members.get(group, [])[:1]
            for node in nodes:
                self._grid.device(node, Device.LOAD)
