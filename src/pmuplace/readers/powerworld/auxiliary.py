"""A case in PowerWorld's auxiliary format. powerio gives its buses and their devices."""

import math
import re
from collections import Counter, defaultdict
from functools import partial

from pmuplace.base.wording import listed, named_buses
from pmuplace.errors import InputError
from pmuplace.readers.grid import Device, Grid, Section, star_impedances
from pmuplace.readers.powerio_case import Branch, Case, branch_name, winding_ratio
from pmuplace.readers.powerworld.devices import buses_and_devices
from pmuplace.readers.powerworld.objects import Objects, read_contents
from pmuplace.readers.record import Electrical, Record, expecting

_SWITCHES = ("breaker", "disconnect", "fuse", "load break disconnect", "ground disconnect")
_STATES = {"closed": True, "1": True, "open": False, "0": False}
_CONVERTERS = {
    "dctransmissionline": ("from", "to"),
    "vscdcline": ("from", "to"),
    "mtdcconverter": ("from",),
    "gemotor": ("from",),
}
_ZERO = re.compile(r"[-+]?[0.]+(?:e[-+]?\d+)?", re.IGNORECASE)  # so a total of `n/a` injects
_LEAVES_THE_GRID = re.compile("EnterMode|NewCase|Solve|Log|Save|Write|CTG|ResetTo", re.IGNORECASE)


def read_auxiliary(text: str) -> Grid:
    """The grid of an auxiliary file that holds a whole case."""
    objects, blocks, declared, commands = read_contents(text)
    if not objects["bus"] or not (objects["branch"] or objects["3wxformer"]):
        raise InputError(
            "there is no whole section of buses and of branches, so this is no PowerWorld case, or "
            "one cut short. In Simulator, use Save Case As with the type Auxiliary File."
        )
    with expecting("PowerWorld"):
        case = buses_and_devices(text, blocks)
        _Auxiliary(case, objects).add_all()
        skipped = [name for name in dict.fromkeys(commands) if not _LEAVES_THE_GRID.match(name)]
        skipped += sorted(kind for kind in declared if kind.startswith("removed"))
        if skipped:
            case.grid.warnings.append(
                f"Did not apply {listed(skipped)}, which may change the grid."
            )
        return case.finish(states_injections={"gen", "load"} <= declared)


def _is_closed(row: Record, field: str = "status") -> bool:
    if (state := row.text(field, "closed")).lower() not in _STATES:
        raise row.error(f"has {state!r:.40} for its status, which must be Open or Closed")
    return _STATES[state.lower()]


def _is(row: Record, field: str, *words: str) -> bool:
    return row.text(field, "").lower() in words


class _Auxiliary:
    def __init__(self, case: Case, objects: Objects) -> None:
        self._case, self._objects = case, objects
        self._by_name = {
            ((row.get("name") or "").lower(), round(float(row["base_kv"]), 1)): bus
            for bus, row in case.buses.items()
        }
        self._electrical = Electrical()
        self._circuits: dict[tuple[int, int, str], Branch] = {}
        for row in objects["sim_solution_options_value"]:
            if _is(row, "variablename", "mvabase"):
                case.base = row.number("valuefield", 0) or case.base

    def add_all(self) -> None:
        self._describe_buses()
        self._add_branches()
        self._add_three_windings()
        self._add_injections()
        self._warn_of_dummy_buses()
        self._case.grid.warnings += self._electrical.warnings()

    def _bus(self, row: Record, field: str) -> int:
        """A bus by its number, or by its name and voltage, as in `OLIVE_345.0`."""
        name, _, kv = row.text(field, "").rpartition("_")
        if not name:
            return row.integer(field)
        if (bus := self._by_name.get((name.strip().lower(), round(float(kv), 1)))) is None:
            raise row.error(f"is at {row.text(field)!r:.40}, which is not a bus")
        return bus

    def _describe_buses(self) -> None:
        case = self._case
        substations = {row.text("number", ""): row for row in self._objects["substation"]}
        for row in self._objects["bus"]:
            if (bus := row.integer("number", -1)) not in case.buses:
                continue
            if _is(row, "status", "disconnected"):
                case.out_of_service.add(bus)
            if _is(row, "nodetype", "internal_3wnd") or _is(row, "isstarbus", "yes"):
                case.stars.add(bus)
            if (number := row.text("subnumber", "0")) != "0":
                site = substations.get(number, Record("substation", {}))
                case.grid.describe(bus, substation=site.text("name", ""), substation_id=number)
                place = site.number("longitude"), site.number("latitude")
                if math.isfinite(sum(place)):  # the bus's own place comes later, and wins
                    case.grid.place(bus, *place)
            if shunt := complex(row.number("nomg", 0), row.number("nomb", 0)):
                case.grid.device(bus, Device.SHUNT, admittance=shunt / case.base)
            for kind, total in (Device.LOAD, "load"), (Device.GENERATOR, "gen"):
                if any(not _ZERO.fullmatch(row.text(total + unit, "0")) for unit in ("mw", "mvar")):
                    case.inject(bus, kind=kind)

    def _add_branches(self) -> None:
        """powerio drops a transformer's own bases, and any that has no Branch row."""
        case, windings = self._case, Counter[int]()
        for row in self._objects["branch"]:
            near, far, circuit = (
                self._bus(row, "from"),
                self._bus(row, "to"),
                row.text("circuit", ""),
            )
            device = row.text("branchdevicetype", "").lower()
            transformer = device.startswith("transformer") or _is(row, "isxf", "yes")
            key = min(near, far), max(near, far), circuit.lower()
            if key in self._circuits and not {"x", "xxfbase"} & row.fields.keys():
                # An update that names the branch in another way, such as from its other end.
                if "status" in row.fields:
                    self._circuits[key].closed = _is_closed(row)
                continue
            section = self._electrical.of(
                row, partial(self._section, near=near, far=far), Section()
            )
            name = branch_name(near, far, circuit=circuit)
            self._circuits[key] = Branch(
                near, far, _is_closed(row), section, name, transformer, device in _SWITCHES
            )
            case.branches.append(self._circuits[key])
            windings[far] += device == "transformerwinding"
        case.stars |= {bus for bus in case.three_transformer_ends() if windings[bus] == 3}
        for row in self._objects["lineshunt"]:
            near, far = sorted((self._bus(row, "from"), self._bus(row, "to")))
            line = self._circuits.get((near, far, row.text("circuit", "").lower()))
            if line and _is_closed(row):
                power = complex(row.number("mwnom", 0), row.number("mvarnom", 0))
                line.add_shunt(row.integer("at", line.near), power / case.base)

    def _section(self, row: Record, near: int, far: int) -> Section:
        if _is(row, "bypass", "yes", "bypassed"):
            return Section(0)
        number, buses = row.number, self._case.buses
        if "xxfbase" not in row.fields:
            half = complex(number("g", 0), number("b", 0)) / 2
            tap = winding_ratio(number("tap", 1), number("phase", 0), 0, None)
            return Section(complex(number("r", 0), number("x")), half, half, tap)
        scale = self._case.base / (number("xfmvabase", 0) or self._case.base)
        half = complex(number("gxfbase", 0), number("bxfbase", 0)) / 2 / scale
        magnetising = complex(number("gmagxfbase", 0), number("bmagxfbase", 0)) / scale
        impedance = complex(number("rxfbase", 0), number("xxfbase")) * scale
        step = number("tapfixedfrom", 1) + number("tapxfbase", 1) - 1
        return Section(impedance, half + magnetising, half).behind(
            winding_ratio(step, number("phase", 0), number("xfnomkvbasefrom", 0), buses.get(near)),
            winding_ratio(number("tapfixedto", 1), 0, number("xfnomkvbaseto", 0), buses.get(far)),
        )

    def _add_three_windings(self) -> None:
        """A file may have the windings as branches to a star bus, or leave them to this record."""
        case = self._case
        at: dict[int, list[Branch]] = defaultdict(list)
        for branch in case.branches:
            at[branch.near].append(branch)
            at[branch.far].append(branch)
        for row in self._objects["3wxformer"]:
            buses = {winding: self._bus(row, winding) for winding in ("pri", "sec", "ter")}
            name = branch_name(*buses.values(), circuit=row.text("circuit", ""))
            star = self._star(row, set(buses.values()), at)
            legs = {end: leg for leg in at[star] for end in (leg.near, leg.far)}
            between = (self._between(row, pair) for pair in ("prisec", "secter", "terpri"))
            for (winding, bus), z in zip(buses.items(), star_impedances(*between), strict=True):
                if bus not in legs:
                    tap = row.number(f"tapfixed{winding}", 1) + row.number(f"tap{winding}", 1) - 1
                    rated = row.number(f"nomkv{winding}", 0)
                    section = Section(z, tap=winding_ratio(tap, 0, rated, case.buses.get(bus)))
                    legs[bus] = Branch(bus, star, True, section, name)
                    case.branches.append(legs[bus])
                legs[bus].name, legs[bus].transformer = name, True
                legs[bus].closed &= _is_closed(row, f"status{winding}")

    def _star(self, row: Record, buses: set[int], at: dict[int, list[Branch]]) -> int:
        case = self._case
        if re.fullmatch(r"\d+|.+_[\d.]+", row.text("star", "")):
            candidates = [self._bus(row, "star")]
        else:  # the bus to which all three have a transformer of this circuit
            suffix = branch_name(circuit=row.text("circuit", ""))
            reached = Counter(
                leg.far
                for bus in buses
                for leg in at[bus]
                if leg.near == bus and leg.transformer and leg.name.endswith(suffix)
            )
            candidates = [bus for bus in reached if reached[bus] == len(at[bus]) == 3]
        star = next((bus for bus in candidates if bus in case.buses and bus not in buses), None)
        case.stars.add(star := case.new_star() if star is None else star)
        return star

    def _between(self, row: Record, pair: str) -> complex:
        if f"xbase{pair}" not in row.fields:
            return complex(row.number(f"r{pair}", 0), row.number(f"x{pair}"))
        scale = self._case.base / (row.number(f"mvabase{pair}", 0) or self._case.base)
        return complex(row.number(f"rbase{pair}", 0), row.number(f"xbase{pair}")) * scale

    def _add_injections(self) -> None:
        case = self._case
        for kind, ends in _CONVERTERS.items():
            for row in self._objects[kind]:
                running = _is_closed(row) and not _is(row, "mode", "blocked")
                for end in ends:
                    case.inject(self._bus(row, end), running)
        shunts, case.tables["shunts"] = case.tables["shunts"], []
        for shunt in shunts:
            modes = (str(shunt["extras"].get(field)).upper() for field in ("SSCMode", "ShuntMode"))
            case.tables["loads" if "SVC" in modes else "shunts"].append(shunt)

    def _warn_of_dummy_buses(self) -> None:
        dummies = []
        for row in self._objects["multisectionline"]:
            inner = [value for field, value in row.fields.items() if field.startswith("busint")]
            inner += re.findall(r"\d+", row.text("subdata", ""))
            dummies += [
                bus for bus in inner if bus not in (row.text("from", ""), row.text("to", ""))
            ]
        if dummies:
            self._case.grid.warnings.append(
                f"The dummy buses of a multi-section line are no place for a PMU: forbid "
                f"{named_buses(dummies)}."
            )
