"""The grid of a DGS export: terminals, and the cubicles that connect elements to them.

pypowsybl drops most classes of injection and series device, and the names of junctions. So what
connects is taken from the cubicles, where nothing can go missing.
"""

import math
from collections import Counter, defaultdict

from pmuplace.base.wording import counted, listed
from pmuplace.errors import InputError
from pmuplace.readers.builder import GridBuilder
from pmuplace.readers.dgs.conductors import branch_phases
from pmuplace.readers.dgs.cubicles import (
    CONVERTERS,
    LINES,
    SWITCHES,
    WINDINGS,
    End,
    ac_terminals,
    element_ends,
    is_closed,
)
from pmuplace.readers.dgs.electrical import (
    sections,
    series_section,
    shunt_admittance,
    unit_capacity,
)
from pmuplace.readers.dgs.tables import Export, read_export
from pmuplace.readers.grid import Device, Grid, Node, Section
from pmuplace.readers.phase_tracing import bank_unit
from pmuplace.readers.record import Record, circuit_count, expecting
from pmuplace.readers.text import Source

_ENDS = dict.fromkeys((*SWITCHES, *LINES), 2) | WINDINGS
_PARALLEL = {"ElmLne": "nlnum", "ElmTr2": "ntnum", "ElmTr3": "nt3nm"}
_GENERATORS = ("ElmSym", "ElmAsm", "ElmAsmsc", "ElmGenstat", "ElmPvsys", "ElmXnet", "ElmVac")
_CONSUMERS = ("ElmLod", "ElmLodlv", "ElmLodlvp", "ElmLodmv")
_LOADS = (*_CONSUMERS, "ElmSvs", "ElmIac", *CONVERTERS)
_PASSIVE = ("ElmNec", "ElmGndswt", "StaSua")  # earthing and surge arresters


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
        self._ends = element_ends(export)
        self._terminals = ac_terminals(export, self._ends)
        self._kv = {key: row.number("uknom") for key, row in self._terminals.items()}
        self._remarks: dict[str, list[str]] = defaultdict(list)

    def finish(self) -> Grid:
        self._add_terminals()
        branches = {
            key: ends[: _ENDS[row.kind]]
            for key, row in self._export.of_class(*_ENDS).items()
            if len(ends := self._ac_ends(key)) > 1
        }
        levels = {key: [self._kv[end.terminal] for end in ends] for key, ends in branches.items()}
        known = sections(self._export, levels, self._grid.warnings)
        phases = branch_phases(self._export, branches, self._grid.warnings)
        for switch in self._export.of_class("StaSwitch", "ElmCoup").values():
            if is_closed(switch) is None:
                self._remarks["Took {} with no state (on_off) as closed"].append(_name(switch))
        for key in self._export.objects | dict.fromkeys(self._ends):
            row = self._export.objects.get(key)
            if row and row.kind in _ENDS:
                self._add_branch(row, key, known.get(key, []), phases.get(key, []))
            elif key in self._ends or (row and row.kind in (*_GENERATORS, *_LOADS)):
                self._add_device(row, key)
        self._grid.warnings += [
            f"{remark.format(counted(len(names), 'element'))}: {listed(names, 5)}."
            for remark, names in self._remarks.items()
        ]
        grid = self._grid.finish()
        grid.unbalanced = bool(grid.lines.unit.any())
        # An export holds only the classes that it was asked for. Cubicles show what it omits.
        if self._ends.keys() <= self._export.objects.keys():
            tables = self._export.types.keys()
            grid.states_injections = not tables.isdisjoint(_CONSUMERS)
            if not grid.states_injections:
                grid.warnings.append(
                    "The export has no table of loads, so its injections are unknown. Export "
                    "ElmLod too."
                )
            elif tables.isdisjoint((*_GENERATORS, *CONVERTERS)):
                grid.warnings.append(
                    "The export has no table of generators or sources, so a bus with no load "
                    "counts as zero-injection. Export ElmSym and ElmXnet too if that is wrong."
                )
        return grid

    def _ac_ends(self, key: str) -> list[End]:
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
            # A site may hold a substation for each of its voltages.
            sites = (holder for holder in holders[key] if holder.kind == "ElmSite")
            if station := next(sites, stations[key]):
                self._grid.describe(
                    key, substation=_name(station), substation_id=station.text("ID")
                )
            places = ((at.number("GPSlon", 0), at.number("GPSlat", 0)) for at in holders[key])
            if place := next(filter(any, places), None):
                self._grid.place(key, *place)

    def _group(self, holders: list[Record], group: str) -> str:
        groups = (self._export.target(row, f"{p}{group}") for row in holders for p in ("cp", "p"))
        return next(map(_name, filter(None, groups)), "")

    def _add_branch(self, row: Record, key: str, known: list[Section], phases: list[int]) -> None:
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
        if phases and not all(phases):  # a neutral observes nothing
            return
        own = (phases[0], phases[1]) if phases else (0, 0)
        if row.kind in SWITCHES:
            closed = live and is_closed(row) is not False and all(end.closed for end in ends)
            self._grid.switch(near, far, closed, name, own)
            return
        is_winding = row.kind in WINDINGS
        unit = bank_unit(own[0], is_winding)
        known = known or [series_section(row, self._kv[near])] * len(ends)
        for _ in range(circuit_count(row, _PARALLEL.get(row.kind, "")) or 1):
            if _ENDS[row.kind] > 2:
                legs = zip(ends, known, strict=True)
                self._grid.star(
                    [(end.terminal, live and end.closed, z) for end, z in legs],
                    name,
                    0,
                    phases,
                    unit,
                )
            else:
                states = live and ends[0].closed, live and ends[1].closed
                self._grid.line(
                    near, far, states, known[0], name, own, unit=unit, transformer=is_winding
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
            mw = (
                unit_capacity(self._export, row)
                if row and generates and end is ends[0]
                else math.nan
            )
            self._grid.device(end.terminal, device, live and end.closed, mw=mw)
        if kind not in (*_GENERATORS, *_LOADS):
            where = " and ".join(_name(self._terminals[end.terminal]) for end in ends)
            remark = "Took {} that the file omits, or whose class is not read, as injections"
            self._remarks[remark].append(f"{_name(row)} ({kind})" if row else f"one at {where}")
