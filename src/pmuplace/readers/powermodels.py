"""The network data of PowerModels.jl, as JSON."""

import json
import math
from collections.abc import Iterator
from functools import partial
from typing import Any

from pmuplace.base.wording import listed
from pmuplace.errors import InputError
from pmuplace.readers.grid import Device, Grid, Section
from pmuplace.readers.powerio_case import Branch, Case, Row, branch_name
from pmuplace.readers.record import Electrical, Record, expecting, parse_json
from pmuplace.readers.text import Source

_TITLE = "PowerModels JSON"
_FIELDS = {
    "bus": "index bus_i bus_type base_kv area zone",
    "branch": "f_bus t_bus br_status br_r br_x g_fr b_fr g_to b_to tap shift transformer",
    "gen": "gen_bus gen_status",
    "load": "load_bus status",
    "shunt": "shunt_bus status gs bs",
    "storage": "storage_bus status",
    "dcline": "f_bus t_bus br_status",
}
_READ = {*_FIELDS, "switch", "convdc"}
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
        undefined = _define_buses(plain)
        case = Case(json.dumps(plain).encode(), "powermodels-json", _TITLE, undefined)
        case.grid.warnings += warnings + electrical.warnings()
        for branch, row in zip(case.branches, case.tables["branches"], strict=True):
            branch.name = str(row.get("name") or row["extras"].get("name") or branch.name)
        for branch, row in zip(case.branches, plain["branch"].values(), strict=True):
            if "br_x" not in row:
                branch.section = Section()
        _add_to_buses(case, document)
        _add_switches_and_converters(case, document)
        _add_unknown_tables(case, document)
        return case.finish(states_injections="gen" in document)


def _records(document: Row, table: str) -> Iterator[Record]:
    for key, fields in (document.get(table) or {}).items():
        yield Record(f"{table} {key}", fields)


def _plain(document: Row, electrical: Electrical) -> Row:
    """The tables that powerio reads, checked, since it takes any odd value for a default."""
    plain: Row = {"baseMVA": Record("case", document).number("baseMVA", 100)}
    plain["per_unit"] = bool(document.get("per_unit"))
    for table, fields in _FIELDS.items():
        plain[table] = {}
        for position, row in enumerate(_records(document, table), 1):
            values: Row = {"index": position, "name": row.text("name", "")}
            for field in filter(row.fields.__contains__, fields.split()):
                if field.endswith("status"):
                    values[field] = int(row.flag(field))
                elif field == "transformer":
                    values[field] = row.flag(field, False)
                elif "bus" in field or field == "index":
                    values[field] = row.integer(field, position if field == "index" else None)
                elif math.isfinite(
                    number := electrical.of(row, partial(Record.number, field=field), math.nan)
                ):
                    values[field] = int(number) if number.is_integer() else number
            plain[table][str(position)] = values
    return plain


def _define_buses(plain: Row) -> set[int]:
    """Define each bus once, and return those that only elements name."""
    buses: dict[int, Row] = {}
    for row in plain["bus"].values():
        bus = row.get("bus_i", row["index"])
        row |= {"bus_i": bus, "index": bus}
        if buses.setdefault(bus, row) != row:
            raise InputError(f"bus {bus} is defined twice, in different ways.")
    rows = (row for table in _FIELDS for row in plain[table].values())
    undefined = {row[field] for row in rows for field in row if field.endswith("_bus")} - {*buses}
    buses |= {bus: {"bus_i": bus, "index": bus} for bus in undefined}
    plain["bus"] = {str(bus): row for bus, row in buses.items()}
    return undefined


def _add_to_buses(case: Case, document: Row) -> None:
    for row in _records(document, "bus"):
        bus = row.integer("bus_i" if "bus_i" in row.fields else "index")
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


def _add_switches_and_converters(case: Case, document: Row) -> None:
    for row in _records(document, "switch"):  # powerio closes one that is out of service
        ends = row.integer("f_bus"), row.integer("t_bus")
        closed = row.flag("state") and row.flag("status")
        name = row.text("name", branch_name(*ends))
        case.branches.append(Branch(*ends, closed, Section(), name, switch=True))
    for link in case.tables["hvdc"]:
        case.inject(link["from"], link["in_service"])
        case.inject(link["to"], link["in_service"])
    for row in _records(document, "convdc"):
        case.inject(row.integer("busac_i"), row.flag("status"))


def _add_unknown_tables(case: Case, document: Row) -> None:
    """Extensions add tables of their own. Any that names a bus may inject there."""
    for table in sorted(document.keys() - _READ - _NOT_BUILT):
        rows: Any = document[table].values() if isinstance(document[table], dict) else ()
        buses = {
            bus
            for row in rows
            if isinstance(row, dict)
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
