"""The buses of an auxiliary file, and the devices at them."""

import math
import re
from collections import defaultdict

from pmuplace.errors import InputError
from pmuplace.readers.capacity import capacity
from pmuplace.readers.grid import Device
from pmuplace.readers.names import cell_name, stated_name
from pmuplace.readers.powerio_case import Case, Fields
from pmuplace.readers.powerworld.objects import Objects
from pmuplace.readers.record import Record

_STATES = {"closed": True, "1": True, "open": False, "0": False}
_CONVERTERS = {
    "dctransmissionline": ("from", "to"),
    "vscdcline": ("from", "to"),
    "mtdcconverter": ("from",),
    "gemotor": ("from",),
}
_ZERO = re.compile(r"[-+]?[0.]+(?:e[-+]?\d+)?", re.IGNORECASE)  # so a total of `n/a` injects
_EXPORTED_BASE = re.compile(r"^// baseMVA +(\d+\.?\d*)", re.MULTILINE)  # as powerio writes it


def is_closed(row: Record, field: str = "status") -> bool:
    """Whether an object is in service, as it is unless the file says otherwise."""
    if (state := cell_name(row.text(field, "closed"))).lower() not in _STATES:
        raise row.error(f"has {state!r:.40} for its status, which must be Open or Closed")
    return _STATES[state.lower()]


def is_any(row: Record, field: str, *words: str) -> bool:
    """Whether a field holds one of some words, in any letter case."""
    return row.text(field, "").lower() in words


def buses_and_devices(text: str, objects: Objects) -> Case:
    """A case with no branches."""
    buses = [_bus(row) for row in objects["bus"]]
    case = Case(defaultdict(list, base_mva=_base(text, objects), buses=buses))
    _add_substations(case, objects)
    for row in objects["bus"]:
        bus = row.integer("number")
        if is_any(row, "nodetype", "internal_3wnd") or is_any(row, "isstarbus", "yes"):
            case.stars.add(bus)
        if _amount(row, "nomg") or _amount(row, "nomb"):
            _add_shunt(case, bus, True, _amount(row, "nomg"), _amount(row, "nomb"))
        for kind, total in (Device.LOAD, "load"), (Device.GENERATOR, "gen"):
            if any(not _ZERO.fullmatch(row.text(total + unit, "0")) for unit in ("mw", "mvar")):
                case.inject(bus, kind=kind)
    _add_devices(case, objects)
    return case


def _base(text: str, objects: Objects) -> float:
    exported = _EXPORTED_BASE.search(text[:4096])
    base = float(exported[1]) if exported else 0
    for row in objects["sim_solution_options_value"]:
        if is_any(row, "variablename", "mvabase"):
            base = row.number("valuefield", 0) or base
    return base


def _amount(row: Record, field: str, default: float = 0) -> float:
    """A number that does not bear on the topology, so that a word there is no reason to refuse."""
    try:
        number = row.number(field)
    except InputError:
        return default
    return number if math.isfinite(number) else default


def _place(row: Record, suffix: str = "") -> dict[str, float]:
    x, y = (_amount(row, axis + suffix, math.nan) for axis in ("longitude", "latitude"))
    return {} if math.isnan(x + y) else {"x": x, "y": y}


def _bus(row: Record) -> Fields:
    kind = "PQ"
    if is_any(row, "status", "disconnected") or is_any(row, "category", "disconnected"):
        kind = "ISOLATED"
    elif is_any(row, "slack", "yes") or is_any(row, "category", "slack"):
        kind = "REF"
    return {
        "id": row.integer("number"),
        "kind": kind,
        "name": row.text("name", ""),
        "base_kv": _amount(row, "nomkv"),
        "area": int(_amount(row, "area")),
        "zone": int(_amount(row, "zone")),
        "location": _place(row, ":1") or _place(row),
    }


def _add_substations(case: Case, objects: Objects) -> None:
    by_number = {row.first("number"): row for row in objects["substation"]}
    by_name = {row.text("name", "").lower(): row for row in objects["substation"]}
    for row in objects["bus"]:
        number, name = row.first("subnumber"), stated_name(row.text("subname", ""))
        if _amount(row, "subnumber") > 0:
            site = by_number.get(number, Record("substation", {"number": number, "name": name}))
        elif name and not number:
            site = by_name.get(name.lower(), Record("substation", {"name": name}))
        else:
            continue
        bus = row.integer("number")
        case.grid.describe(
            bus, substation=site.text("name", ""), substation_id=site.first("number")
        )
        if place := _place(site):  # the bus's own place comes later, and wins
            case.grid.place(bus, **place)


def _add_shunt(case: Case, bus: int, in_service: bool, mw: float, mvar: float) -> None:
    case.tables["shunts"].append({"bus": bus, "in_service": in_service, "g": mw, "b": mvar})


def _add_devices(case: Case, objects: Objects) -> None:
    for row in objects["gen"]:
        case.inject(row.integer("bus"), is_closed(row), Device.GENERATOR, capacity(row, "mwmax"))
    for row in objects["load"]:
        case.inject(row.integer("bus"), is_closed(row))
    for row in objects["shunt"]:
        if is_any(row, "mode", "svc"):
            case.inject(row.integer("bus"), is_closed(row))
        else:
            power = _amount(row, "mwnom"), _amount(row, "mvarnom")
            _add_shunt(case, row.integer("bus"), is_closed(row), *power)
    for kind, ends in _CONVERTERS.items():
        for row in objects[kind]:
            for end in ends:
                case.inject(row.integer(end), is_closed(row) and not is_any(row, "mode", "blocked"))
