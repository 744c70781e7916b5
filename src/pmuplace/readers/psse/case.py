"""The grid of a PSS/E case."""

import cmath
import math
from collections import defaultdict
from collections.abc import Hashable
from typing import Any

from pmuplace.base.wording import listed, named_buses
from pmuplace.errors import InputError
from pmuplace.readers.capacity import capacity
from pmuplace.readers.grid import UNKNOWN, Device, Grid, Section, star_impedances
from pmuplace.readers.names import other_names
from pmuplace.readers.node_breaker import RankedBuilder
from pmuplace.readers.psse.raw import Tables, raw_tables
from pmuplace.readers.psse.substations import add_substations, bus_facts, is_closed_switch
from pmuplace.readers.record import Record, expecting, parse_json, ratio, with_magnitude
from pmuplace.readers.text import Source, located

# table, its identifier, its type in substation terminal data, and what it is
_DEVICES = (
    ("load", "loadid", "L", Device.LOAD),
    ("generator", "machid", "M", Device.GENERATOR),
    ("indmach", "imid", "I", Device.LOAD),
    ("fixshunt", "shntid", "F", Device.SHUNT),
    ("swshunt", "shntid", "S", Device.SHUNT),
)
_BRANCHES = ("acline", "sysswd", "transformer")
_BUS_FIELDS = ("ibus", "jbus", "kbus")
_SWING = 3  # a type of bus
_WINDING_OUT = {2: 1, 3: 2, 4: 0}  # by transformer status


def read_psse(source: Source) -> Grid:
    """A RAW or RAWX file."""
    with expecting("PSS/E"):
        is_json = source.text[:1000].lstrip().startswith("{")
        return _Case((_rawx_tables if is_json else raw_tables)(source.text)).grid()


def _rawx_tables(text: str) -> Tables:
    tables: Tables = defaultdict(list)
    for name, table in parse_json(text)["network"].items():
        rows: list[Any] = table.get("data") or []
        records = tables[name.lower()]
        for at, row in enumerate(rows if not rows or isinstance(rows[0], list) else [rows], 1):
            fields = dict(zip(map(str.lower, table["fields"]), row, strict=False))
            records.append(Record(f"row {at} of {name}", fields))
    return tables


class _Case:
    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._grid = RankedBuilder()
        self._base = next((case.number("sbase", 100) for case in tables["caseid"]), 100) or 100
        self._buses: dict[int, Record] = {}
        self._terminals: dict[Hashable, Hashable] = {}
        self._names: list[tuple[str, list[str]]] = []  # of each branch: its own, and the file's

    def grid(self) -> Grid:
        # Before version 29, loads are in the bus records.
        has_loads = "load" in self._tables or any("pl" in bus.fields for bus in self._tables["bus"])
        states_injections = has_loads and "generator" in self._tables
        if not self._tables["bus"]:
            raise InputError("the case has no bus data.")
        if any(case.integer("ic", 0) for case in self._tables["caseid"]):
            self._grid.warnings.append("This is a change case (IC = 1), read as a whole grid.")
        revived = self._isolated_but_connected()
        _fill_in_places(self._tables["bus"])
        for bus in self._tables["bus"]:
            self._bus(bus, revived)
        self._terminals = add_substations(self._grid, self._tables, self._buses)
        self._devices()
        self._supply_from_swing_buses()
        self._converters()
        for line in self._tables["acline"]:
            self._line(line)
        for switch in self._tables["sysswd"]:
            near, far = self._ends(switch, "ibus", "jbus")
            self._grid.switch(near, far, is_closed_switch(switch), self._named(switch))
        for transformer in self._tables["transformer"]:
            self._transformer(transformer)
        for device in self._tables["facts"]:
            self._facts(device)
        if self._tables["impcor"]:
            self._grid.warnings.append("Impedance correction tables were not applied.")
        self._dummy_buses()
        self._repeated_circuits()
        if any(others for _, others in self._names):
            self._grid.other_names += other_names(self._names)
        grid = self._grid.finish()
        grid.states_injections = states_injections
        for end in self._tables["unfinished"]:
            grid.warnings.insert(0, self._early_end(end))
        return grid

    def _early_end(self, end: Record) -> str:
        """The warning for a missing end record, unless branches have plainly been lost."""
        section = end.text("section")
        if section not in ("acline", "transformer"):
            lost = "substation data" if section == "sub" else "DC links and shunts"
            return f"The file ends early: it may lack {lost}."
        rows = (row for table in _BRANCHES for row in self._tables[table])
        reached = {abs(row.integer(field, 0)) for row in rows for field in _BUS_FIELDS}
        if any(bus.integer("ide", 1) != 4 for at, bus in self._buses.items() if at not in reached):
            title = "branch" if section == "acline" else section
            raise InputError(f"the file is cut short in its {title} data.", line=end.line)
        return "The file ends early: it may lack transformers, DC links and shunts."

    def _dummy_buses(self) -> None:
        dummies = {
            abs(line.integer(f"dum{at}", 0))
            for line in self._tables["msline"]
            for at in range(1, 10)
        }
        if names := [str(bus) for bus in sorted(dummies & self._buses.keys())]:
            self._grid.warnings.append(
                f"The dummy buses of multi-section lines are no place for a PMU: rule out "
                f"{named_buses(names)} with --forbid."
            )

    def _repeated_circuits(self) -> None:
        """PSS/E keeps the last record of a circuit, but converters give parallel ones one id."""
        states: dict[Hashable, bool] = {}
        disputed = []
        rows = [*self._tables["acline"], *self._tables["transformer"]]
        opened = (row for row in rows if not row.integer("stat", 1))
        at_opened = {abs(row.integer(field, 0)) for row in opened for field in _BUS_FIELDS}
        for row in (row for row in rows if abs(row.integer("ibus")) in at_opened):
            buses = frozenset(abs(row.integer(field, 0)) for field in _BUS_FIELDS)
            is_closed = row.integer("stat", 1) != 0
            if states.setdefault((buses, row.text("ckt", "1")), is_closed) != is_closed:
                disputed.append(_name(row))
        if disputed:
            self._grid.warnings.append(
                f"Took the records of {listed(disputed, 5)}, in service and out of it, as parallel "
                "circuits. If the later was meant to replace the earlier, delete that."
            )

    def _isolated_but_connected(self) -> set[int]:
        """Buses of type 4 with a branch in service, which PSS/E itself reports as a fault."""
        isolated = {
            row.integer("ibus") for row in self._tables["bus"] if row.integer("ide", 1) == 4
        }
        revived: set[int] = set()
        for table in _BRANCHES if isolated else ():
            for row in self._tables[table]:
                revived |= isolated & _live_ends(row)
        if revived:
            self._grid.warnings.append(
                f"Kept {named_buses([str(bus) for bus in sorted(revived)])}: type 4 (isolated), "
                "yet with branches in service. Take those out of service to leave such a bus out."
            )
        return revived

    def _bus(self, bus: Record, revived: set[int]) -> None:
        number, kind = bus.integer("ibus"), abs(bus.integer("ide", 1))
        first = self._buses.setdefault(number, bus)
        if first is not bus and all(
            first.text(at, "") == bus.text(at, "") for at in ("name", "ide")
        ):
            return  # a repeat, as where two cases were pasted together
        with located(None, bus.line):
            self._grid.bus(number, in_service=kind != 4 or number in revived)
        self._grid.rank(number, 0)
        self._grid.describe(number, **bus_facts(bus))
        if bus.number("pl", 0) or bus.number("ql", 0):
            self._grid.device(number, Device.LOAD)
        if shunt := complex(bus.number("gl", 0), bus.number("bl", 0)):
            self._grid.device(number, Device.SHUNT, True, shunt / self._base)

    def _at(self, bus: int, kind: str, name: str, others: frozenset[int] = frozenset()) -> Hashable:
        """The substation node where an element meets a bus, or else the bus."""
        return self._terminals.get((bus, kind, name.upper(), others), bus)

    def _named(self, row: Record) -> str:
        """The name of a branch by its buses. A user may also give the one in its record."""
        name, other = _name(row), row.text("name", "")
        self._names.append((name, [other] if other else []))
        return name

    def _ends(self, row: Record, *fields: str) -> list[Hashable]:
        buses = [abs(row.integer(field)) for field in fields]  # a minus marks the metered end
        circuit = row.text("ckt", "1")
        return [self._at(bus, "B", circuit, frozenset(buses) - {bus}) for bus in buses]

    def _devices(self) -> None:
        for table, identifier, letter, kind in _DEVICES:
            for row in self._tables[table]:
                power = complex(row.number("gl", 0), row.number("bl", 0) + row.number("binit", 0))
                node = self._at(row.integer("ibus"), letter, row.text(identifier, "1"))
                is_on = row.integer("stat", 1) != 0
                mw = capacity(row, "pt") if kind == Device.GENERATOR else math.nan
                self._grid.device(node, kind, is_on, power / self._base, mw=mw)
        for row in self._tables["gne"]:
            for bus in {row.integer("bus1", 0), row.integer("bus2", 0)} - {0}:
                self._grid.device(bus, Device.LOAD, row.flag("stat"))

    def _supply_from_swing_buses(self) -> None:
        """With no generator in service, a swing bus that lists none is the source."""
        generators = self._tables["generator"]
        if not any(row.integer("stat", 1) for row in generators):
            with_generators = {row.integer("ibus") for row in generators}
            for number, bus in self._buses.items():
                if bus.integer("ide", 1) == _SWING and number not in with_generators:
                    self._grid.device(number, Device.GENERATOR)

    def _converters(self) -> None:
        ends = [
            (row, end, "D", True) for row in self._tables["twotermdc"] for end in ("ipr", "ipi")
        ]
        for row in self._tables["vscdc"]:
            ends += [(row, f"ibus{end}", "V", row.integer(f"type{end}", 1) != 0) for end in "12"]
        for row, field, letter, live in ends:
            node = self._at(row.integer(field), letter, row.text("name", ""))
            self._grid.device(node, Device.LOAD, live and row.integer("mdc", 0) != 0)
        blocked = {
            row.text("name", "") for row in self._tables["ntermdc"] if not row.integer("mdc", 0)
        }
        for row in self._tables["ntermdcconv"]:
            name = row.text("name", "")
            self._grid.device(
                self._at(row.integer("ib"), "N", name), Device.LOAD, name not in blocked
            )

    def _line(self, row: Record) -> None:
        near, far = self._ends(row, "ibus", "jbus")
        if row.text("ckt", "1")[0] in "@*":  # how versions before 34 mark a breaker or a switch
            self._grid.switch(near, far, row.flag("stat"), self._named(row))
            return
        charging = 0.5j * row.number("bpu", 0)
        tap = cmath.rect(row.number("ratio", 0) or 1, math.radians(row.number("angle", 0)))
        section = Section(
            complex(row.number("rpu", 0), row.number("xpu")),
            charging + complex(row.number("gi", 0), row.number("bi", 0)) * abs(tap) ** 2,
            charging + complex(row.number("gj", 0), row.number("bj", 0)),
            tap,
        )
        transformer = bool(row.number("ratio", 0))  # as version 23 has them
        self._grid.line(
            near, far, row.flag("stat"), section, self._named(row), transformer=transformer
        )

    def _facts(self, row: Record) -> None:
        mode, name = row.integer("mode", 1), row.text("name", "")
        near, far = row.integer("ibus"), row.integer("jbus", 0)
        if not far or row.number("shmx", 1):
            self._grid.device(self._at(near, "A", name), Device.LOAD, mode != 0)
        if far:
            known = {
                2: 1j * row.number("linx", 0.05),
                3: complex(row.number("set1"), row.number("set2")),
            }
            ends = self._at(near, "A", name), self._at(far, "A", name)
            self._grid.line(*ends, mode != 0, Section(known.get(mode, UNKNOWN)), name)

    def _transformer(self, row: Record) -> None:
        fields = _BUS_FIELDS[: 3 if row.integer("kbus", 0) else 2]
        ends, status = self._ends(row, *fields), row.integer("stat", 1)
        if status not in range(5):
            raise row.error(f"has the status {status}")
        buses = (self._buses.get(abs(row.integer(field))) for field in fields)
        kilovolts = [bus.number("baskv", 0) if bus else 0 for bus in buses]
        taps = [_tap(row, winding, base) for winding, base in enumerate(kilovolts, 1)]
        # The magnetising branch is at the first bus, outside the ratio.
        magnetising = self._magnetising(row, kilovolts[0]) * abs(taps[0]) ** 2
        if len(ends) == 2:
            section = Section(self._impedance(row, "1_2"), magnetising).behind(taps[0], taps[1])
            closed = status != 0 and _WINDING_OUT.get(status) not in (0, 1)
            self._grid.line(ends[0], ends[1], closed, section, self._named(row), transformer=True)
            return
        impedances = star_impedances(
            *(self._impedance(row, pair) for pair in ("1_2", "2_3", "3_1"))
        )
        legs = [
            (
                ends[leg],
                status != 0 and _WINDING_OUT.get(status) != leg,
                Section(impedances[leg], 0 if leg else magnetising, 0, taps[leg]),
            )
            for leg in range(3)
        ]
        self._grid.star(legs, self._named(row))

    def _impedance(self, row: Record, pair: str) -> complex:
        code, rating = row.integer("cz", 1), row.number(f"sbase{pair}", 0) or self._base
        resistance, reactance = row.number(f"r{pair}", 0), row.number(f"x{pair}")
        if code == 3:  # load loss in watts, and the magnitude of the impedance
            return with_magnitude(resistance / 1e6 / rating, reactance) * self._base / rating
        return complex(resistance, reactance) * (self._base / rating if code == 2 else 1)

    def _magnetising(self, row: Record, kilovolts: float) -> complex:
        first, second = row.number("mag1", 0), row.number("mag2", 0)
        if row.integer("cm", 1) != 2:
            return complex(first, second)
        # No-load loss in watts, and exciting current on the winding's own base.
        rating, nominal = row.number("sbase1_2", 0) or self._base, row.number("nomv1", 0)
        scale = (kilovolts / nominal) ** 2 if kilovolts and nominal else 1
        return with_magnitude(first / 1e6 / rating, -abs(second)) * rating / self._base * scale


def _fill_in_places(buses: list[Record]) -> None:
    """A blank area or zone is 1, unless every bus leaves it blank and so the file states none."""
    for field in "area", "zone":
        blank = [bus for bus in buses if not bus.text(field, "")]
        for bus in blank if len(blank) < len(buses) else ():
            bus.fields = {**bus.fields, field: "1"}


def _live_ends(row: Record) -> set[int]:
    """The buses that a line, a switching device or a transformer connects."""
    buses = [abs(row.integer(field, 0)) for field in _BUS_FIELDS]
    status = row.integer("stat", 1)
    out = _WINDING_OUT.get(status) if buses[2] else None
    return {bus for end, bus in enumerate(buses) if status and end != out}


def _tap(row: Record, winding: int, kilovolts: float) -> complex:
    code, nominal = row.integer("cw", 1), row.number(f"nomv{winding}", 0)
    turns: complex = row.number(f"windv{winding}", 0) or (kilovolts if code == 2 else 1)
    if code == 2:
        turns = ratio(turns, kilovolts or nominal)
    elif code == 3 and nominal and kilovolts:
        turns *= nominal / kilovolts
    return (turns or 1) * cmath.rect(1, math.radians(row.number(f"ang{winding}", 0)))


def _name(row: Record) -> str:
    """`4-7 (1)`: the buses and the circuit."""
    buses = (abs(row.integer(field, 0)) for field in _BUS_FIELDS)
    return f"{'-'.join(str(bus) for bus in buses if bus)} ({row.text('ckt', '1')})"
