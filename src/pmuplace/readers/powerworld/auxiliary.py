"""The grid of a case in PowerWorld's auxiliary format."""

import re
from collections import Counter, defaultdict
from functools import partial
from itertools import pairwise

from pmuplace.base.wording import named_buses
from pmuplace.errors import InputError
from pmuplace.readers.grid import Grid, Section, star_impedances
from pmuplace.readers.powerio_case import Branch, Case, branch_name, winding_ratio
from pmuplace.readers.powerworld.buses import buses_and_devices, is_any, is_closed
from pmuplace.readers.powerworld.objects import Objects, labels
from pmuplace.readers.powerworld.script import read_objects
from pmuplace.readers.record import Electrical, Record, expecting
from pmuplace.readers.states import unstated_warnings

_SWITCH = re.compile("breaker|fuse|(load ?break ?|ground ?)?disconnect(or)?")
_STATES = {"status", "derivedstatus", "online"}  # the fields that may say whether a branch is open


def read_auxiliary(text: str) -> Grid:
    """The grid of an auxiliary file that holds a whole case."""
    with expecting("PowerWorld"):
        objects = read_objects(text)
        if not objects["bus"] or not (objects["branch"] or objects["3wxformer"]):
            raise InputError(
                "there is no whole section of buses and of branches, so this is no PowerWorld "
                "case, or one cut short. In Simulator, use Save Case As with the type Auxiliary "
                "File."
            )
        case = buses_and_devices(text, objects)
        _Auxiliary(case, objects).add_all()
        return case.finish(states_injections={"gen", "load"} <= objects.declared)


def _connects(branch: Record) -> bool:
    """By its status, or where that is not exported, by what Simulator derives from it."""
    if "status" in branch.fields:
        return is_closed(branch)
    is_open = branch.text("derivedstatus", "").lower().startswith("open")  # perhaps at one end
    return not (is_open or is_any(branch, "online", "no"))


class _Auxiliary:
    def __init__(self, case: Case, objects: Objects) -> None:
        self._case, self._objects = case, objects
        self._electrical = Electrical()
        self._circuits: dict[tuple[int, int, str], Branch] = {}
        self._node_types = {
            row.integer("number"): row.text("nodetype").lower()
            for row in objects["bus"]
            if "nodetype" in row.fields
        }

    def add_all(self) -> None:
        self._add_branches()
        self._add_three_windings()
        self._add_multi_section_lines()
        marked = {bus for bus, kind in self._node_types.items() if kind in ("junction", "ground")}
        self._case.junctions = marked | (self._case.bay_nodes() - self._node_types.keys())
        self._case.grid.warnings += self._objects.warnings() + self._electrical.warnings()

    def _add_branches(self) -> None:
        case, windings, unstated = self._case, Counter[int](), []
        for row in self._objects["branch"]:
            near, far, circuit = row.integer("from"), row.integer("to"), row.text("circuit", "")
            if "ground" in (self._node_types.get(near), self._node_types.get(far)):
                continue  # an earthing switch joins no buses
            device = row.text("branchdevicetype", "").lower()
            transformer = device.startswith("transformer") or is_any(row, "isxf", "yes")
            section = self._electrical.of(
                row, partial(self._section, near=near, far=far), Section()
            )
            name, is_switch = branch_name(near, far, circuit=circuit), _SWITCH.fullmatch(device)
            branch = Branch(near, far, _connects(row), section, name, transformer, bool(is_switch))
            branch.other_names = labels(row)
            self._circuits[min(near, far), max(near, far), circuit.lower()] = branch
            case.branches.append(branch)
            if _STATES.isdisjoint(row.fields):
                unstated.append(name)
            windings[far] += device == "transformerwinding"
        case.grid.warnings += unstated_warnings(unstated, len(case.branches))
        case.stars |= {bus for bus in case.three_transformer_ends() if windings[bus] == 3}
        for row in self._objects["lineshunt"]:
            near, far = sorted((row.integer("from"), row.integer("to")))
            line = self._circuits.get((near, far, row.text("circuit", "").lower()))
            if line and is_closed(row):
                power = complex(row.number("mwnom", 0), row.number("mvarnom", 0))
                line.add_shunt(row.integer("at", line.near), power / case.base)

    def _section(self, row: Record, near: int, far: int) -> Section:
        if is_any(row, "bypass", "yes", "bypassed"):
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
            buses = {winding: row.integer(winding) for winding in ("pri", "sec", "ter")}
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
                legs[bus].other_names = labels(row)
                legs[bus].closed &= is_closed(row, f"status{winding}")

    def _star(self, row: Record, buses: set[int], at: dict[int, list[Branch]]) -> int:
        case = self._case
        if re.fullmatch(r"\d+|.+_[\d.]+", row.text("star", "")):
            candidates = [self._objects.bus(row, "star")]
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

    def _add_multi_section_lines(self) -> None:
        """Warn of their dummy buses. One that is open has every section open."""
        dummies, opened = [], set[frozenset[int]]()
        for row in self._objects["multisectionline"]:
            ends = row.integer("from"), row.integer("to")
            fields = [field for field in row.fields if field.startswith("busint")]
            inner = [self._objects.bus(row, field) for field in fields]
            inner += map(int, re.findall(r"\d+", row.text("subdata", "")))
            inner = [bus for bus in inner if bus and bus not in ends]
            dummies += inner
            if inner and is_any(row, "status", "open"):
                opened.update(map(frozenset, pairwise([ends[0], *inner, ends[1]])))
        for branch in self._case.branches if opened else ():
            branch.closed &= frozenset((branch.near, branch.far)) not in opened
        if dummies:
            self._case.grid.warnings.append(
                f"The dummy buses of a multi-section line are no place for a PMU: forbid "
                f"{named_buses([str(bus) for bus in dummies])}."
            )
