"""The network data of PowerModels.jl, as JSON."""

import json
import math
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from pmuplace.base.wording import listed
from pmuplace.errors import InputError
from pmuplace.readers.capacity import capacity
from pmuplace.readers.grid import Device, Grid, Section
from pmuplace.readers.powerio_case import Branch, Case, Fields, branch_name, powerio_tables
from pmuplace.readers.record import Electrical, Record, expecting, parse_json
from pmuplace.readers.states import stated_state, unstated_warnings
from pmuplace.readers.text import Source
from pmuplace.readers.unknown_tables import is_passive

_TITLE = "PowerModels JSON"
_FIELDS = {
    "bus": "bus_type base_kv area zone",
    "branch": "f_bus t_bus br_status br_r br_x g_fr b_fr g_to b_to tap shift transformer",
    "gen": "gen_bus gen_status",
    "load": "load_bus status",
    "shunt": "shunt_bus status gs bs",
    "storage": "storage_bus status",
    "dcline": "f_bus t_bus br_status",
}
_CONVERTERS = ("convdc", "dcconv")
_READ = {*_FIELDS, "switch", *_CONVERTERS}
_DC_SIDE = re.compile("(bus|branch|gen|load)_?dc|dc_?(bus|branch|gen|load)")  # numbered apart
_DISTRIBUTION = {"conductor_ids", "linecode", "voltage_source"}
_NOT_BUILT = {"ne_branch", "convdc_ne", "ne_storage", "ne_gen"}  # candidates for expansion


def read_powermodels(source: Source) -> Grid:
    """A single-phase network; of several, the first."""
    document, warnings = parse_json(source.text), []
    with expecting(_TITLE):
        if networks := document.pop("nw", None):
            first = min(networks, key=int)
            document |= networks[first] | {"multinetwork": False}
            warnings.append(f"Read network {first}, the first of the {len(networks)} in the file.")
        if document.get("conductors", 1) != 1 or _DISTRIBUTION & document.keys():
            raise InputError("the multi-conductor data of PowerModelsDistribution are not read.")
        electrical = Electrical()
        plain = _plain(document, electrical)
        numbers = _bus_numbers(document)
        undefined = _define_buses(plain, numbers)
        tables = powerio_tables(json.dumps(plain).encode(), "powermodels-json", _TITLE)
        case = Case(tables, undefined)
        for generator, row in zip(tables["generators"], _records(document, "gen"), strict=True):
            generator["pmax"] = capacity(row, "pmax", case.base if plain["per_unit"] else 1)
        case.grid.warnings += warnings + electrical.warnings()
        for branch, row in zip(case.branches, case.tables["branches"], strict=True):
            branch.name = str(row.get("name") or row["extras"].get("name") or branch.name)
        unstated = []
        for branch, row in zip(case.branches, plain["branch"].values(), strict=True):
            if "br_status" not in row:
                unstated.append(branch.name)
            if "br_x" not in row:
                branch.section = Section()
        case.grid.warnings += unstated_warnings(unstated, len(case.branches))
        _add_to_buses(case, document, numbers)
        _add_switches_and_converters(case, document)
        _add_unknown_tables(case, document)
        given = {name for name, table in document.items() if table is not None}
        has_loads = "load" in given or any("pd" in row for row in document["bus"].values())
        return case.finish(states_injections=has_loads and "gen" in given)


def _records(document: Fields, table: str) -> Iterator[Record]:
    for key, fields in (document.get(table) or {}).items():
        yield Record(f"{table} {key}", fields)


def _plain(document: Fields, electrical: Electrical) -> Fields:
    """The tables that powerio reads, checked, since it takes any odd value for a default."""
    plain: Fields = {"baseMVA": Record("case", document).number("baseMVA", 100)}
    plain["per_unit"] = bool(document.get("per_unit"))
    for table, fields in _FIELDS.items():
        plain[table] = {}
        for position, row in enumerate(_records(document, table), 1):
            values: Fields = {"index": position, "name": row.text("name", "")}
            for field in filter(row.fields.__contains__, fields.split()):
                if (table, field) == ("branch", "br_status"):
                    values[field] = int(stated_state(row, field))
                elif field.endswith("status"):
                    values[field] = int(row.flag(field))
                elif field == "transformer":
                    values[field] = row.flag(field, False)
                elif "bus" in field:
                    values[field] = row.integer(field)
                elif math.isfinite(
                    number := electrical.of(row, partial(Record.number, field=field), math.nan)
                ):
                    values[field] = int(number) if number.is_integer() else number
            if table == "branch" and "br_status" not in values and "status" in row.fields:
                values["br_status"] = int(stated_state(row, "status"))  # as other tables call it
            plain[table][str(position)] = values
    return plain


def _bus_numbers(document: Fields) -> list[int]:
    """The number by which elements name each bus.

    For PowerModels that is its `index`. Other writers number their rows there, and use `bus_i`.
    """
    indices, stated = [], []
    for key, row in zip(document["bus"], _records(document, "bus"), strict=True):
        field = next(filter(row.first, ("index", "bus_i")), None)
        indices.append(row.integer(field) if field else int(key))
        stated.append(row.integer("bus_i", indices[-1]))
    if indices == stated:
        return indices
    rows = (row for table in ("branch", "switch") for row in _records(document, table))
    ends = {row.integer(end) for row in rows for end in ("f_bus", "t_bus")}
    return max(indices, stated, key=lambda numbers: len(ends.intersection(numbers)))


def _define_buses(plain: Fields, numbers: list[int]) -> set[int]:
    """Define each bus once, and return those that only elements name."""
    buses: dict[int, Fields] = {}
    for bus, row in zip(numbers, plain["bus"].values(), strict=True):
        row |= {"bus_i": bus, "index": bus}
        if buses.setdefault(bus, row) != row:
            raise InputError(f"bus {bus} is defined twice, in different ways.")
    rows = (row for table in _FIELDS for row in plain[table].values())
    undefined = {row[field] for row in rows for field in row if field.endswith("_bus")} - {*buses}
    buses |= {bus: {"bus_i": bus, "index": bus} for bus in undefined}
    plain["bus"] = {str(bus): row for bus, row in buses.items()}
    return undefined


def _add_to_buses(case: Case, document: Fields, numbers: list[int]) -> None:
    for bus, row in zip(numbers, _records(document, "bus"), strict=True):
        # A case that came from PSS/E has a bus for the star point of each transformer.
        if (row.fields.get("source_id") or [""])[0] == "transformer":
            case.stars.add(bus)
        # The first versions kept loads and shunts with the bus, as MATPOWER does.
        if row.number("pd", 0) or row.number("qd", 0):
            case.inject(bus)
        if shunt := complex(row.number("gs", 0), row.number("bs", 0)):
            scale = 1 if document.get("per_unit") else case.base
            case.grid.device(bus, Device.SHUNT, admittance=shunt / scale)
    for branch in case.branches:
        branch.transformer |= branch.far in case.stars


def _add_switches_and_converters(case: Case, document: Fields) -> None:
    for row in _records(document, "switch"):  # powerio closes one that is out of service
        ends = row.integer("f_bus"), row.integer("t_bus")
        closed = stated_state(row, "state", required=True) and stated_state(row, "status")
        name = row.text("name", branch_name(*ends))
        case.branches.append(Branch(*ends, closed, Section(), name, switch=True))
    for link in case.tables["hvdc"]:
        case.inject(link["from"], link["in_service"])
        case.inject(link["to"], link["in_service"])
    for table in _CONVERTERS:
        for row in _records(document, table):
            case.inject(row.integer("busac_i"), row.flag("status"))


def _add_unknown_tables(case: Case, document: Fields) -> None:
    """Extensions add tables of their own. Any that names a bus may inject there."""
    for table in sorted(document.keys() - _READ - _NOT_BUILT):
        if _DC_SIDE.fullmatch(table):
            continue
        rows: Any = document[table].values() if isinstance(document[table], dict) else ()
        buses = {
            bus
            for row in rows
            if isinstance(row, dict) and not is_passive(table, row)
            for field, bus in row.items()
            if field in ("bus", "busac_i") or field.endswith("_bus")
            if isinstance(bus, int) and bus in case.buses
        }
        for bus in buses:
            case.inject(bus)
        if buses:
            case.grid.warnings.append(
                f"The table {table} is not read. Each of its buses counts as having an injection: "
                f"{listed([str(bus) for bus in sorted(buses)])}."
            )
