"""PyPSA networks: a live one, or a folder of CSV files.

PyPSA itself is never imported, since it contacts the network on loading. powerio is not used
either: it gives a line of a standard type no impedance.
"""

import cmath
import importlib.util
import math
import re
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pmuplace.base.wording import counted
from pmuplace.errors import InputError
from pmuplace.readers.grid import BASE_MVA, Device, Grid, GridBuilder, Section, tee_section
from pmuplace.readers.record import Record, circuit_count, expecting, ratio, with_magnitude
from pmuplace.readers.tables.delimited import split_text
from pmuplace.readers.tables.headers import MAX_TITLE_ROWS
from pmuplace.readers.tables.table import is_number
from pmuplace.readers.text import Source, located, read_text

_DEVICES = {"generators": Device.GENERATOR} | dict.fromkeys(
    ("loads", "storage_units", "stores"), Device.LOAD
)
COMPONENTS = (
    "buses", "lines", "transformers", "links", "processes", "shunt_impedances", "line_types",
    "transformer_types", *_DEVICES,
)  # fmt: skip


def component_files(folder: Path) -> dict[str, Path]:
    """The files of a folder that are read, by component."""
    files = {path.name.lower(): path for path in sorted(folder.iterdir()) if path.is_file()}
    return {name: files[f"{name}.csv"] for name in COMPONENTS if f"{name}.csv" in files}


def is_pypsa_folder(folder: Path) -> bool:
    """Whether a folder has PyPSA's buses and branches, and not just tables with those names."""
    files = component_files(folder)
    branches = [files[name] for name in ("lines", "transformers", "links") if name in files]
    if "buses" not in files or not branches:
        return False
    with branches[0].open("rb") as stream:
        return b"bus0" in stream.read(8192).replace(b"\0", b"").lower()


def read_pypsa(source: Source) -> Grid:
    """A folder that `export_to_csv_folder` wrote."""
    files = component_files(source.path) if source.is_folder else {}
    if "buses" not in files:
        raise InputError("a PyPSA network is a folder with buses.csv in it.")

    def table(name: str) -> list[Record]:
        paths = [*_standard_types(name), *([files[name]] if name in files else [])]
        return [row for path in paths for row in _csv_records(path)]

    return _Components(table).grid()


def grid_from_pypsa(network: Any) -> Grid:
    """A live `pypsa.Network`."""

    def table(name: str) -> list[Record]:
        frame = getattr(network, name, None)
        rows = [] if frame is None else zip(frame.index, frame.to_dict("records"), strict=True)
        return [Record(f"{index} of {name}", {**row, "name": index}) for index, row in rows]

    return _Components(table).grid()


def _standard_types(name: str) -> list[Path]:
    """An export leaves out PyPSA's standard types, so take them from PyPSA if it is installed."""
    spec = importlib.util.find_spec("pypsa") if name.endswith("_types") else None
    folders = spec.submodule_search_locations or [] if spec else []
    paths = (Path(folder, "data", "standard_types", f"{name}.csv") for folder in folders)
    return [path for path in paths if path.is_file()]


def _csv_records(path: Path) -> list[Record]:
    with located(path):
        text = _below_titles(read_text(path))
        first = text.lstrip().partition("\n")[0]
        table = split_text(text, max(",;\t", key=first.count), comments=False)
    header = list(map(_field_name, table.row(0)))
    if "name" not in header:
        header[0] = "name"
    for row in (table.widths < table.widths[0]).nonzero()[0][:1]:
        raise InputError("this row is cut short.", path, int(table.lines[row]))
    return [
        Record("row", _fields(header, table.row(row), table.delimiter), line, path)
        for row, line in enumerate(table.lines.tolist())
        if row
    ]


def _field_name(header: str) -> str:
    return "_".join(re.findall(r"\w+", header.lower())).replace("bus_", "bus")


def _below_titles(text: str) -> str:
    """The text with any rows above its header blanked."""
    lines = text.split("\n", MAX_TITLE_ROWS)
    for at, line in enumerate(lines[:MAX_TITLE_ROWS]):
        if {"name", "bus", "bus0", "v_nom"} & set(map(_field_name, re.split("[,;\t]", line))):
            return "\n" * at + "\n".join(lines[at:])
        if re.search(r"[,;\t][-\d.]+(?:[,;\t]|$)", line):
            break  # this is data already
    return text


def _fields(header: list[str], cells: list[str], delimiter: str) -> dict[str, str]:
    fields = dict(zip(header, cells, strict=True))
    for name, cell in fields.items() if delimiter != "," else ():
        if "," in cell and is_number(cell) and not name.startswith(("name", "bus", "type")):
            fields[name] = cell.replace(",", ".")  # a decimal comma
    return fields


class _Components:
    def __init__(self, table: Callable[[str], list[Record]]) -> None:
        self._table = table
        self._grid = GridBuilder()
        self._ohms: dict[str, float] = defaultdict(lambda: math.nan)
        self._not_ac: set[str] = set()

    def grid(self) -> Grid:
        with expecting("PyPSA"):
            lines, transformers = self._table("lines"), self._table("transformers")
            self._buses({row.text(end) for row in lines + transformers for end in ("bus0", "bus1")})
            self._branches(lines, "line_types", self._line)
            self._branches(transformers, "transformer_types", _transformer)
            self._devices()
        return self._grid.finish()

    def _buses(self, wired: set[str]) -> None:
        for row in self._table("buses"):
            name, carrier = row.text("name"), row.text("carrier", "AC")
            # Heat, hydrogen, battery and DC buses have no phasor to measure.
            if carrier == "DC" or (
                carrier.lower() not in ("ac", "electricity") and name not in wired
            ):
                self._not_ac.add(name)
                continue
            with located(row.file, row.line):
                self._grid.bus(name)
            self._grid.place(name, row.number("x", 0), row.number("y", 0))
            self._ohms[name] = row.number("v_nom", 1) ** 2 / BASE_MVA or math.nan
        if self._not_ac:
            buses = counted(len(self._not_ac), "bus")
            self._grid.warnings.append(f"Left out {buses} whose carrier is not AC.")

    def _branches(
        self, rows: list[Record], types: str, section: Callable[[Record, Record | None], Section]
    ) -> None:
        known = {row.text("name"): row for row in self._table(types)}
        unknown = 0
        for row in rows:
            near, far, kind = row.text("bus0"), row.text("bus1"), row.text("type", "")
            if near in self._not_ac or far in self._not_ac:
                continue
            circuits = 1
            if kind in known:
                # The field scales the type's data. Only a whole number of it counts circuits.
                parallel = row.number("num_parallel", 1)
                circuits = circuit_count(row, "num_parallel") if float(parallel).is_integer() else 1
                data = _scaled(section(row, known[kind]), parallel / (circuits or 1) or 1)
            else:
                data = Section() if kind else section(row, None)
                unknown += bool(kind)
            for _ in range(circuits or 1):
                self._grid.line(
                    near, far, row.flag("active") and circuits > 0, data, row.text("name")
                )
        if unknown:
            self._grid.warnings.append(
                f"No impedance for {counted(unknown, 'branch')} of a type that is not in "
                f"{types}.csv. PyPSA's standard types are found when PyPSA is installed."
            )

    def _line(self, row: Record, kind: Record | None) -> Section:
        series = complex(row.number("r", 0), row.number("x", 0))
        shunt = complex(row.number("g", 0), row.number("b", 0))
        if kind:
            length, omega = row.number("length", 0), 2 * math.pi * kind.number("f_nom", 50)
            series = (
                complex(kind.number("r_per_length", 0), kind.number("x_per_length", 0)) * length
            )
            shunt = complex(shunt.real, omega * kind.number("c_per_length", 0) * 1e-9 * length)
        ohms = self._ohms[row.text("bus0")]
        return Section(series / ohms or Section().impedance, shunt * ohms / 2, shunt * ohms / 2)

    def _devices(self) -> None:
        found = [(row, "bus", kind) for name, kind in _DEVICES.items() for row in self._table(name)]
        found += [(row, "bus", Device.SHUNT) for row in self._table("shunt_impedances")]
        for row in self._table("links") + self._table("processes"):
            ports = (port for port in row.fields if port[:3] == "bus" and port[3:].isdigit())
            found += [(row, port, Device.LOAD) for port in ports if row.text(port, "")]
        for row, port, kind in found:
            if (bus := row.text(port)) not in self._not_ac:
                siemens = (
                    complex(row.number("g", 0), row.number("b", 0)) if kind == Device.SHUNT else 0
                )
                self._grid.device(
                    bus, kind, row.flag("active"), siemens and siemens * self._ohms[bus]
                )


def _scaled(section: Section, parallel: float) -> Section:
    series, near, far, tap = section
    return Section(series / parallel, near * parallel, far * parallel, tap)


def _transformer(row: Record, kind: Record | None) -> Section:
    rated = kind or row
    rating, turns = rated.number("s_nom", 0) / BASE_MVA, row.number("tap_ratio", 1) or 1
    series = complex(row.number("r", 0), row.number("x", 0))
    shunt = complex(row.number("g", 0), row.number("b", 0))
    if kind:
        series = with_magnitude(kind.number("vscr", 0), kind.number("vsc", 0)) / 100
        losses = ratio(kind.number("pfe", 0) / 1000, kind.number("s_nom", 0)).real
        shunt = with_magnitude(losses, kind.number("i0", 0) / 100).conjugate()
        steps = row.number("tap_position", 0) - kind.number("tap_neutral", 0)
        turns = 1 + steps * kind.number("tap_step", 0) / 100
    series, shunt = ratio(series, rating) or Section().impedance, shunt * rating
    section = Section(series, shunt / 2, shunt / 2)
    if row.text("model", "t") == "t":
        section = tee_section(series / 2, shunt, series / 2)
    shift = cmath.rect(1, math.radians(rated.number("phase_shift", 0)))
    return (
        section.behind(shift, turns)
        if rated.number("tap_side", 0)
        else section.behind(turns * shift, 1)
    )
