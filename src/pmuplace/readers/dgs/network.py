"""The grid of a DGS export: terminals, and the cubicles that connect elements to them.

pypowsybl drops most classes of injection and series device, and the names of junctions. So what
connects is taken from the cubicles, where nothing can go missing.
"""

from collections import Counter, defaultdict
from typing import NamedTuple

from pmuplace.base.wording import counted, listed
from pmuplace.errors import InputError
from pmuplace.readers.dgs.electrical import sections, series_section, shunt_admittance
from pmuplace.readers.dgs.tables import Export, read_export
from pmuplace.readers.grid import Device, Grid, GridBuilder, Node, Section
from pmuplace.readers.record import Record, circuit_count, expecting
from pmuplace.readers.text import Source

_SWITCHES = ("ElmCoup", "RelFuse")
_LINES = ("ElmLne", "ElmZpu", "ElmSind", "ElmScap", "ElmSfilt")
_WINDINGS = {"ElmTr2": 2, "ElmTrb": 2, "ElmVoltreg": 2, "ElmTr3": 3, "ElmTr4": 4}
_ENDS = dict.fromkeys((*_SWITCHES, *_LINES), 2) | _WINDINGS
_PARALLEL = {"ElmLne": "nlnum", "ElmTr2": "ntnum", "ElmTr3": "nt3nm"}
_GENERATORS = ("ElmSym", "ElmAsm", "ElmAsmsc", "ElmGenstat", "ElmPvsys", "ElmXnet", "ElmVac")
_LOADS = (
    *("ElmLod", "ElmLodlv", "ElmLodlvp", "ElmLodmv", "ElmSvs", "ElmIac"),
    *("ElmVsc", "ElmVscmono", "ElmRec", "ElmRecmono"),
)
_PASSIVE = ("ElmNec", "ElmGndswt", "StaSua")  # earthing and surge arresters
_CUBICLE_ATTRIBUTES = ("bus1", "bushv", "bus2", "busmv", "buslv")
_DC, _NEUTRAL = 1, 8  # a terminal's system type, and its phase technology


class _End(NamedTuple):
    side: float
    terminal: str
    closed: bool


def read_dgs(source: Source) -> Grid:
    """A DGS file in ASCII."""
    export = read_export(source.text)
    if not export.of_class("ElmTerm") or not export.of_class("StaCubic"):
        raise InputError(
            "there are no tables ElmTerm and StaCubic, so this is no grid, or one cut short. "
            "Export it from PowerFactory as ASCII DGS, version 5 or later."
        )
    with expecting("DGS"):
        return _Network(export).finish()


def _name(row: Record) -> str:
    return row.text("loc_name", row.text("ID"))


class _Network:
    def __init__(self, export: Export) -> None:
        self._export, self._grid = export, GridBuilder()
        self._terminals = {
            key: row
            for key, row in export.of_class("ElmTerm").items()
            if row.number("systype") != _DC and row.number("phtech") != _NEUTRAL
        }
        self._kv = {key: row.number("uknom") for key, row in self._terminals.items()}
        self._ends = self._cubicles()
        self._remarks: dict[str, list[str]] = defaultdict(list)

    def finish(self) -> Grid:
        self._add_terminals()
        levels = {
            key: [self._kv[end.terminal] for end in ends[: _ENDS[row.kind]]]
            for key, row in self._export.of_class(*_ENDS).items()
            if (ends := self._ac_ends(key))
        }
        known = sections(self._export, levels, self._grid.warnings)
        for key in self._export.objects | dict.fromkeys(self._ends):
            row = self._export.objects.get(key)
            if row and row.kind in _ENDS:
                self._add_branch(row, key, known.get(key, []))
            elif key in self._ends or (row and row.kind in (*_GENERATORS, *_LOADS)):
                self._add_device(row, key)
        self._grid.warnings += [
            f"{remark.format(counted(len(names), 'element'))}: {listed(names, 5)}."
            for remark, names in self._remarks.items()
        ]
        return self._grid.finish()

    def _cubicles(self) -> dict[str, list[_End]]:
        """The ends of each element, in the order of its sides."""
        export, ends = self._export, defaultdict(list)
        opened = {
            row.text("fold_id", "")
            for row in export.of_class("StaSwitch", "RelFuse").values()
            if not row.flag("on_off")
        }
        # Some exports point from the element to its cubicles.
        owners = {
            row.text(attribute, ""): (key, side)
            for key, row in export.objects.items()
            if row.kind[:3] == "Elm"
            for side, attribute in enumerate(_CUBICLE_ATTRIBUTES)
            if attribute in row.fields
        }
        for key, row in export.of_class("StaCubic").items():
            owner, side = owners.get(key, ("", -1))
            element, position = row.text("obj_id", owner), row.number("obj_bus", side)
            terminal = row.text("cterm", "") or row.text("fold_id")
            if element or position >= 0:  # or else it is a spare
                ends[element or f"in {key}"].append(_End(position, terminal, key not in opened))
        return {element: sorted(found) for element, found in ends.items()}

    def _ac_ends(self, key: str) -> list[_End]:
        return [end for end in self._ends.get(key, []) if end.terminal in self._terminals]

    def _add_terminals(self) -> None:
        export = self._export
        holders = {key: list(export.upwards(row)) for key, row in self._terminals.items()}
        stations = {
            key: next((row for row in rows if row.kind in ("ElmSubstat", "ElmTrfstat")), None)
            for key, rows in holders.items()
        }
        # Terminals have such names as BB1 in every substation.
        names = {key: _name(row) for key, row in self._terminals.items()}
        uses = Counter(names.values())
        for key, station in stations.items():
            if station and uses[names[key]] > 1:
                names[key] = f"{_name(station)}/{names[key]}"
        uses = Counter(names.values())
        for key, row in self._terminals.items():
            name = names[key] if uses[names[key]] == 1 else f"{names[key]} ({key})"
            kind = Node.JUNCTION if row.number("iUsage", 0) else Node.BUS
            self._grid.bus(key, export.in_service(row), name, kind)
            area, zone = (self._group(holders[key], group) for group in ("Area", "Zone"))
            self._grid.describe(key, kv=self._kv[key], area=area, zone=zone)
            if station := stations[key]:
                self._grid.describe(
                    key, substation=_name(station), substation_id=station.text("ID")
                )
            places = ((at.number("GPSlon", 0), at.number("GPSlat", 0)) for at in holders[key])
            if place := next(filter(any, places), None):
                self._grid.place(key, *place)

    def _group(self, holders: list[Record], group: str) -> str:
        groups = (self._export.target(row, f"{p}{group}") for row in holders for p in ("cp", "p"))
        return next(map(_name, filter(None, groups)), "")

    def _add_branch(self, row: Record, key: str, known: list[Section]) -> None:
        ends, name = self._ac_ends(key)[: _ENDS[row.kind]], _name(row)
        live = self._export.in_service(row)
        if len(ends) < 2:
            stated = self._ends.get(key, [])
            absent = any(end.terminal not in self._export.objects for end in stated)
            if ends and absent:  # it leaves the part of the grid that was exported
                self._grid.device(ends[0].terminal, Device.LOAD, live and ends[0].closed)
            elif len(stated) < 2 and live and row.kind != "RelFuse":
                self._remarks["Left out {} with an end at no terminal"].append(name)
            return
        near, far = ends[0].terminal, ends[1].terminal
        if row.kind in _SWITCHES:
            closed = live and row.flag("on_off") and all(end.closed for end in ends)
            self._grid.switch(near, far, closed, name)
            return
        known = known or [series_section(row, self._kv[near])] * len(ends)
        for _ in range(circuit_count(row, _PARALLEL.get(row.kind, "")) or 1):
            if _ENDS[row.kind] > 2:
                legs = zip(ends, known, strict=True)
                self._grid.star([(end.terminal, live and end.closed, z) for end, z in legs], name)
            else:
                states = live and ends[0].closed, live and ends[1].closed
                self._grid.line(
                    near, far, states, known[0], name, transformer=row.kind in _WINDINGS
                )

    def _add_device(self, row: Record | None, key: str) -> None:
        ends, kind = self._ac_ends(key), row.kind if row else ""
        live = not row or self._export.in_service(row)
        if kind in _PASSIVE or (key in self._ends and not ends):
            return
        if row and not ends:
            holder = next((at for at in self._export.upwards(row) if at.kind == "ElmLne"), None)
            if holder:  # a load along a line draws its current through both ends
                ends = self._ac_ends(holder.text("ID"))
            elif live and kind != "ElmLodlvp":  # which is a part of another load
                self._remarks["Left out {} at no terminal"].append(_name(row))
        for end in ends:
            if row and kind == "ElmShnt":
                admittance = shunt_admittance(row, self._kv[end.terminal])
                self._grid.device(end.terminal, Device.SHUNT, live and end.closed, admittance)
                return
            generates = row and kind in _GENERATORS and not row.number("i_mot", 0)
            device = Device.GENERATOR if generates else Device.LOAD
            self._grid.device(end.terminal, device, live and end.closed)
        if kind not in (*_GENERATORS, *_LOADS):
            where = " and ".join(_name(self._terminals[end.terminal]) for end in ends)
            remark = "Took {} that the file omits, or whose class is not read, as injections"
            self._remarks[remark].append(f"{_name(row)} ({kind})" if row else f"one at {where}")
