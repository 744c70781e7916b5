"""The components in a folder of CSV files."""

import importlib.util
import re
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from pmuplace.errors import InputError
from pmuplace.readers.pypsa.components import COMPONENTS, FLOW_MW
from pmuplace.readers.record import Record
from pmuplace.readers.tabular.delimited import split_text
from pmuplace.readers.tabular.headers import MAX_TITLE_ROWS
from pmuplace.readers.tabular.table import is_number, number, ungrouped
from pmuplace.readers.text import decode, located, read_bytes

_FLOWS = ("buses-p", "buses-q")
_READ = (*COMPONENTS, *_FLOWS, "investment_periods", "snapshots")
_COMPONENT_HEADER = re.compile(rb"name,(.*,)?bus0?(,|\r?$)", re.MULTILINE)


def component_files(folder: Path) -> dict[str, Path]:
    """The files of a folder that are read, by component."""
    paths = (path for path in sorted(folder.iterdir()) if path.suffix.lower() == ".csv")
    files = {path.stem.lower(): path for path in paths if path.is_file()}
    if "buses" not in files:
        return {}
    return {
        name: path
        for name, path in files.items()
        if name in _READ or (name.isidentifier() and _COMPONENT_HEADER.match(_head(path)))
    }


def is_pypsa_folder(folder: Path) -> bool:
    """Whether a folder has PyPSA's buses and branches, and not just tables with those names."""
    files = component_files(folder)
    branches = (files[name] for name in ("lines", "transformers", "links") if name in files)
    return any(b"bus0" in _head(path).lower() for path in branches)


def _head(path: Path) -> bytes:
    with suppress(OSError), path.open("rb") as stream:
        return stream.read(8192).replace(b"\0", b"").removeprefix(b"\xef\xbb\xbf")
    return b""


class Folder:
    """A folder as a `Store`."""

    def __init__(self, folder: Path) -> None:
        self._files = component_files(folder)
        if not self._files:
            raise InputError("a PyPSA network is a netCDF file, or a folder with buses.csv in it.")

    def names(self) -> list[str]:
        return [name for name in self._files if name not in _READ]

    def table(self, name: str) -> list[Record]:
        return standard_types(name) + (
            _csv_records(self._files[name]) if name in self._files else []
        )

    def periods(self) -> list[float]:
        cells = [row.first("period", "name") for row in self.table("investment_periods")]
        if (
            not cells
            and "snapshots" in self._files
            and b"period" in _head(self._files["snapshots"])
        ):
            cells = [row.first("period") for row in self.table("snapshots")]
        return list(
            dict.fromkeys(number(cell) for cell in map(ungrouped, cells) if is_number(cell))
        )

    def flowing(self, buses: Collection[str]) -> set[str]:
        found = set()
        for path in (self._files[name] for name in _FLOWS if name in self._files):
            with suppress(InputError):  # these are only results
                table = split_text(decode(read_bytes(path), name=path.name), ",", comments=False)
                for column, bus in enumerate(table.row(0)):
                    cells = set(table.column(column)[1:]) if bus in buses else ()
                    if any(is_number(cell) and abs(number(cell)) > FLOW_MW for cell in cells):
                        found.add(bus)
        return found


def standard_types(name: str) -> list[Record]:
    """An export leaves out PyPSA's standard types, so take them from PyPSA if it is installed."""
    spec = importlib.util.find_spec("pypsa") if name.endswith("_types") else None
    folders = spec.submodule_search_locations or [] if spec else []
    paths = (Path(folder, "data", "standard_types", f"{name}.csv") for folder in folders)
    return [row for path in paths if path.is_file() for row in _csv_records(path)]


def _csv_records(path: Path) -> list[Record]:
    with located(path):
        text = _below_titles(decode(read_bytes(path), may_be_empty=True, name=path.name))
        if not text.strip('" \n') and path.stem.lower() != "buses":
            return []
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
