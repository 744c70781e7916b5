"""power-grid-model input data: live arrays, or JSON in its present and its earlier layout."""

import cmath
import math
from collections import defaultdict
from collections.abc import Mapping
from statistics import fmean
from typing import Any

import numpy as np

from pmuplace.errors import InputError
from pmuplace.readers.builder import GridBuilder
from pmuplace.readers.grid import BASE_MVA, Device, Grid, Section, star_impedances
from pmuplace.readers.record import (
    Electrical,
    Record,
    expecting,
    parse_json,
    ratio,
    unknown_table_warning,
    with_magnitude,
)
from pmuplace.readers.states import stated_state
from pmuplace.readers.text import Source
from pmuplace.readers.unknown_tables import is_passive

_BASE_VA = BASE_MVA * 1e6
_OMEGA = 2 * math.pi * 50  # the file states no frequency, and this is the library's default
_DEVICES = {
    "source": Device.GENERATOR,
    "sym_gen": Device.GENERATOR,
    "asym_gen": Device.GENERATOR,
    "sym_load": Device.LOAD,
    "asym_load": Device.LOAD,
    "shunt": Device.SHUNT,
}
_AT_A_NODE = 9  # the `measured_terminal_type` of a sensor of a node's whole injection


def read_power_grid_model(source: Source) -> Grid:
    """An input data set."""
    with expecting("power-grid-model"):
        return _Model(parse_json(source.text)).grid()


def grid_from_arrays(dataset: Mapping[Any, Any]) -> Grid:
    """A live input data set, whose components are structured arrays or mappings of columns."""
    with expecting("power-grid-model"):
        data = {_key(name): _array_rows(arrays) for name, arrays in dataset.items()}
        return _Model({"data": data}).grid()


def _key(name: Any) -> str:
    return str(getattr(name, "value", name))


def _array_rows(arrays: Any) -> list[dict[str, Any]]:
    columns = {}
    for field in arrays if isinstance(arrays, Mapping) else arrays.dtype.names:
        values = np.asarray(arrays[field])
        none = np.iinfo(values.dtype).min if values.dtype.kind == "i" else np.nan
        columns[_key(field)] = [None if value == none else value for value in values.tolist()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


class _Model:
    def __init__(self, document: Any) -> None:
        kind = str(document.get("type") or "input").strip().lower()
        if kind != "input" or document.get("is_batch"):
            kind = "batch" if kind == "input" else kind
            raise InputError(
                f"this is power-grid-model {kind} data. Give the single input data set."
            )
        self._data = document.get("data", document)
        self._attributes = document.get("attributes") or {}
        self._grid = GridBuilder()
        self._electrical = Electrical()
        self._volts: dict[int, float] = defaultdict(lambda: math.nan)

    def grid(self) -> Grid:
        for row in self._table("node"):
            node = row.integer("id")
            self._volts[node] = self._electrical.base_voltage(row, "u_rated")
            self._grid.bus(node)
            self._grid.describe(node, label=row.first("name"), kv=self._volts[node] / 1000)
        sections = {
            "line": self._line,
            "asym_line": self._asymmetric_line,
            "generic_branch": self._generic_branch,
            "transformer": self._transformer,
        }
        for name, section in sections.items():
            for row in self._table(name):
                closed = _closed(row, "from_status"), _closed(row, "to_status")
                data = self._electrical.of(row, section, Section())
                is_transformer = name == "transformer" or (
                    name == "generic_branch" and data.tap != 1
                )
                self._grid.line(*_ends(row), closed, data, row.kind, transformer=is_transformer)
        for row in self._table("link"):
            joins = all([_closed(row, "from_status"), _closed(row, "to_status")])
            self._grid.switch(*_ends(row), joins, row.kind)
        for row in self._table("three_winding_transformer"):
            legs = self._electrical.of(row, self._three_windings, [Section()] * 3)
            self._grid.star(
                [
                    (row.integer(f"node_{winding}"), _closed(row, f"status_{winding}"), leg)
                    for winding, leg in enumerate(legs, 1)
                ],
                row.kind,
            )
        self._devices()
        self._unknown_tables({"node", "link", "three_winding_transformer", *sections, *_DEVICES})
        self._grid.warnings += self._electrical.warnings()
        grid = self._grid.finish()
        # With no source, load or generator, the data set is a topology alone.
        grid.states_injections = bool((grid.devices.kind != Device.SHUNT).any())
        grid.unbalanced = any(self._data.get(f"asym_{name}") for name in ("line", "load", "gen"))
        return grid

    def _devices(self) -> None:
        for name, kind in _DEVICES.items():
            for row in self._table(name):
                admittance = self._electrical.of(row, self._shunt, 0j)
                self._grid.device(row.integer("node"), kind, row.flag("status"), admittance)
        for row in self._table("sym_power_sensor") + self._table("asym_power_sensor"):
            powers = [
                row.fields[f"{part}_measured"] for part in "pq" if f"{part}_measured" in row.fields
            ]
            is_zero = powers and not np.array(powers, np.float64).any()
            if row.number("measured_terminal_type") == _AT_A_NODE and not is_zero:
                self._grid.device(row.integer("measured_object"), Device.LOAD)

    def _unknown_tables(self, known: set[str]) -> None:
        """Later versions add components. One that names a node may well inject there."""
        for name, table in self._data.items():
            if name in known or not isinstance(table, list):
                continue
            if name in self._attributes or all(isinstance(row, dict) for row in table):
                found = [
                    (row, int(text))
                    for row in self._table(name)
                    if not is_passive(name, row.fields)
                    for field in row.fields
                    if "node" in field.split("_") and (text := row.first(field)).isdecimal()
                ]
                for row, node in found:
                    self._grid.device(node, Device.LOAD, row.first("status") != "0")
                if rows := len({row for row, _ in found}):
                    self._grid.warnings.append(unknown_table_warning(name, rows))

    def _shunt(self, row: Record) -> complex:
        siemens = complex(row.number("g1", 0), row.number("b1", 0))
        return siemens and siemens * self._ohms(row, "node")

    def _table(self, name: str) -> list[Record]:
        rows = (
            row if isinstance(row, dict) else dict(zip(self._attributes[name], row, strict=True))
            for row in self._data.get(name) or []
        )
        return [Record(f"{name} {row.get('id')}", row) for row in rows]

    def _ohms(self, row: Record, node: str) -> float:
        return self._volts[row.integer(node)] ** 2 / _BASE_VA

    def _pi(self, row: Record, series: complex, siemens: complex) -> Section:
        ohms = self._ohms(row, "to_node")
        return Section(series / ohms, siemens * ohms / 2, siemens * ohms / 2)

    def _line(self, row: Record) -> Section:
        siemens = _OMEGA * row.number("c1", 0) * complex(row.number("tan1", 0), 1)
        return self._pi(row, complex(row.number("r1"), row.number("x1")), siemens)

    def _asymmetric_line(self, row: Record) -> Section:
        def positive(quantity: str) -> float:
            own = fmean(row.number(f"{quantity}_{pair}") for pair in ("aa", "bb", "cc"))
            return own - fmean(row.number(f"{quantity}_{pair}") for pair in ("ba", "ca", "cb"))

        farads = row.number("c1", 0 if math.isnan(positive("c")) else positive("c"))
        return self._pi(row, complex(positive("r"), positive("x")), 1j * _OMEGA * farads)

    def _generic_branch(self, row: Record) -> Section:
        series = complex(row.number("r1"), row.number("x1"))
        section = self._pi(row, series, complex(row.number("g1", 0), row.number("b1", 0)))
        return section._replace(tap=cmath.rect(row.number("k", 1), row.number("theta", 0)))

    def _ratio(self, row: Record, winding: int, node: str) -> float:
        volts = row.number(f"u{winding}")
        if row.integer("tap_side", 0) == winding - 1:
            direction = 1 if row.number("tap_max", 1) > row.number("tap_min", 0) else -1
            volts += direction * _tap_steps(row) * row.number("tap_size", 0)
        return volts / self._volts[row.integer(node)] or math.nan

    def _transformer(self, row: Record) -> Section:
        rating = row.number("sn")
        half = _magnetising(row, rating) / 2
        near = self._ratio(row, 1, "from_node") * _clock(row.number("clock", 0))
        section = Section(_short_circuit(row, "", rating), half, half)
        return section.behind(near, self._ratio(row, 2, "to_node"))

    def _three_windings(self, row: Record) -> list[Section]:
        between = (
            _short_circuit(row, f"_{pair}", min(row.number(f"sn_{end}") for end in pair))
            for pair in ("12", "23", "13")
        )
        legs = []
        for winding, series in enumerate(star_impedances(*between), 1):
            half = _magnetising(row, row.number("sn_1")) / 2 if winding == 1 else 0
            node = f"node_{winding}"
            tap = self._ratio(row, winding, node) * _clock(-row.number(f"clock_1{winding}", 0))
            legs.append(Section(series, half, half, tap))
        return legs


def _ends(row: Record) -> tuple[int, int]:
    return row.integer("from_node"), row.integer("to_node")


def _closed(row: Record, field: str) -> bool:
    """The library leaves out a value that is not available, and its validation then fails."""
    return stated_state(row, field, required=True)


def _clock(hours: float) -> complex:
    return cmath.rect(1, hours * math.pi / 6)


def _tap_steps(row: Record) -> float:
    nominal = row.number("tap_nom", 0)
    return row.number("tap_pos", nominal) - nominal


def _at_tap(row: Record, field: str) -> float:
    """A quantity that runs in a straight line from its nominal value to that at the last tap."""
    nominal, steps = row.number(field, 0 if field[0] == "p" else math.nan), _tap_steps(row)
    for end in ("min", "max"):
        reach = row.number(f"tap_{end}", 0) - row.number("tap_nom", 0)
        if steps * reach > 0:
            return nominal + (row.number(f"{field}_{end}", nominal) - nominal) * steps / reach
    return nominal


def _short_circuit(row: Record, suffix: str, rating: float) -> complex:
    resistance = ratio(_at_tap(row, f"pk{suffix}"), rating).real
    return ratio(with_magnitude(resistance, _at_tap(row, f"uk{suffix}")) * _BASE_VA, rating)


def _magnetising(row: Record, rating: float) -> complex:
    return with_magnitude(row.number("p0", 0), row.number("i0", 0) * rating).conjugate() / _BASE_VA
