"""The formats, and telling them apart: by content first, then by extension."""

import importlib
import re
from pathlib import Path

from pmuplace.base.wording import listed, suggestion
from pmuplace.errors import InputError
from pmuplace.readers.archive import is_zip, open_zip, zip_members
from pmuplace.readers.grid import Grid
from pmuplace.readers.powerworld import BINARY_START
from pmuplace.readers.signatures import is_cim, is_xiidm
from pmuplace.readers.text import Source

# Each reader is imported when it is needed, to keep the start quick.
_READERS = {
    "matpower": "matpower:read_matpower",
    "psse": "psse.case:read_psse",
    "cdf": "cdf:read_cdf",
    "ucte": "ucte:read_ucte",
    "powerworld": "powerworld:read_powerworld",
    "pslf": "pslf:read_pslf",
    "powermodels": "powermodels:read_powermodels",
    "dgs": "dgs.network:read_dgs",
    "cgmes": "cgmes:read_cgmes",
    "xiidm": "xiidm:read_xiidm",
    "opendss": "opendss.circuit:read_opendss",
    "pandapower": "pandapower:read_pandapower",
    "power-grid-model": "power_grid_model:read_power_grid_model",
    "pypsa": "pypsa:read_pypsa",
}
TABLE_FORMATS = ("table", "matrix")
FORMATS = (*_READERS, *TABLE_FORMATS)
SAVED = "pmuplace"  # a saved result, which is no grid file
EXTENSIONS = {
    "m": "matpower", "mat": "matpower", "raw": "psse", "rawx": "psse", "cdf": "cdf", "cf": "cdf",
    "uct": "ucte", "ucte": "ucte", "xiidm": "xiidm", "iidm": "xiidm", "jiidm": "xiidm",
    "dss": "opendss", "nc": "pypsa", "aux": "powerworld", "pwb": "powerworld", "epc": "pslf",
    "dgs": "dgs",
    "csv": "table", "tsv": "table", "xlsx": "table", "xlsm": "table",
}  # fmt: skip
_OTHER_NAMES = EXTENSIONS | {
    "pgm": "power-grid-model", "ieee-cdf": "cdf", "cim": "cgmes", "powerfactory": "dgs",
    "powermodels-json": "powermodels",
}  # fmt: skip
_SIGNATURES = {
    "dgs": r"^[ \t]*\$\$(?:General|Elm\w+);",
    "pslf": r"^[ \t]*(?:bus|substation) +data *\[ *\d+ *\]",
    "powerworld": r"^[ \t]*(?:DATA[ \t\w]{0,40}\(\s*\w+\s*,\s*\["
    r"|(?:Bus|Substation|PWCaseInformation) *\([\w:,\s]{1,4000}\)\s*\{)",
    "matpower": r"^[ \t]*(?:\w+\.(?:bus|baseMVA) *=|function\b.*\bbaseMVA\b|bus *= *\[)",
    "cdf": r"^[ \t]*BUS DATA FOLLOW",
    "ucte": r"^##(?:C[ \t]+\d{4}\.|N[ \t]*\n##Z|Z[A-Z]{2}[ \t]*\n\S.{5}\d)",
    "opendss": r"^[ \t]*(?:new[ \t]+(?:object[ \t]*=[ \t]*)?\"?[a-z]\w+\.\S"
    r"|(?:redirect|compile)[ \t]+\S.*\.(?:dss|txt))",
}
_JSON_SIGNATURES = {
    SAVED: r'\A\s*\{\s*"format"\s*:\s*"pmuplace"',
    "pandapower": r'"pandapowerNet"',
    "psse": r'"caseid"\s*:',
    "xiidm": r'"caseDate"\s*:',
}
_NOT_READ = {
    "sav": "a saved case of PSS/E or PSLF. Export it as RAW or EPC",
    "pwd": "a PowerWorld diagram. Name the case beside it, a .aux or .pwb file",
    "pfd": "a PowerFactory project. Export it as DGS, CGMES or RAW",
    "biidm": "binary IIDM. Export it as XIIDM or JIIDM",
    "glm": "a GridLAB-D model. Convert it to OpenDSS or a branch table",
    "h5": "HDF5. Open it with PyPSA, and pass the network or export a CSV folder",
    "p": "a pickle, which could run code. Save the network as JSON",
    "pkl": "a pickle, which could run code. Save the network as JSON",
    "md": "a document, not a grid",
    "pdf": "a document, not a grid",
}


def format_named(name: object) -> str:
    """The format that a user means by `name`."""
    word = str(name).lower().lstrip(".").replace("_", "-")
    if (format := _OTHER_NAMES.get(word, word)) not in FORMATS:
        raise InputError(
            f"format is one of {listed(FORMATS)}, not {name!r}.{suggestion(word, FORMATS)}"
        )
    return format


def read_format(format: str, source: Source) -> Grid:
    """The grid of a source that is in one of the formats other than tables."""
    module, _, function = _READERS[format].partition(":")
    grid: Grid = getattr(importlib.import_module(f"pmuplace.readers.{module}"), function)(source)
    grid.format = format
    return grid


def detect(source: Source) -> str:
    """The format of a file or folder. Anything unrecognised is tried as a table."""
    if source.is_folder:
        if format := folder_format(source.path):
            return format
        raise InputError(
            "this folder is neither a CGMES model nor a PyPSA export. Name a file in it."
        )
    data, extension = source.data, extension_of(source.path)
    if is_zip(data):
        return _archive_format(data)
    if data.startswith(b"MATLAB ") or extension == "mat":
        return "matpower"
    if extension == "nc" or data.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05")):
        return "pypsa"
    if data.startswith(BINARY_START) or extension == "pwb":
        return "powerworld"
    if extension in _NOT_READ:
        raise InputError(f"a .{extension} file is {_NOT_READ[extension]}.")
    if data.startswith(b"\x89HDF"):  # which netCDF 4 is
        return "pypsa"
    if data.startswith(b"\xd0\xcf"):
        return "table"  # whose reader knows what to say of old workbooks
    return _text_format(source, extension)


def extension_of(path: Path) -> str:
    """The extension in lower case, looking through `.gz`."""
    return Path(path.name.lower().removesuffix(".gz")).suffix[1:]


def folder_format(folder: Path) -> str | None:
    """The format of a folder that is one grid."""
    from pmuplace.readers.cgmes import profile_files
    from pmuplace.readers.pypsa import is_pypsa_folder

    if is_pypsa_folder(folder):
        return "pypsa"
    for path in profile_files(folder):
        with path.open("rb") as stream:
            head = stream.read(20_000)
        # Operators exchange each profile as an archive of its own.
        if is_cim(head) or (is_zip(head) and re.search(r"_(SSH|TP)[_.]", path.name)):
            return "cgmes"
    return None


def _archive_format(data: bytes) -> str:
    if "xl/workbook.xml" in open_zip(data).namelist():
        return "table"
    for _, content in zip_members(data):
        if is_cim(content) or is_xiidm(content):
            return "cgmes" if is_cim(content) else "xiidm"
    raise InputError(
        "this zip archive is not CGMES, XIIDM or .xlsx. Unpack it, and name the grid file."
    )


def _text_format(source: Source, extension: str) -> str:
    head = source.text[:100_000]
    if head.startswith("%%MatrixMarket"):  # as a table, its entries would pass for circuits
        raise InputError(
            "this is a Matrix Market file. Pass pmuplace.read what scipy.io.mmread gives."
        )
    if re.match(r"\s*<[?!\w]", head):
        if is_xiidm(source.data) or is_cim(source.data):
            return "xiidm" if is_xiidm(source.data) else "cgmes"
        if extension == "dgs" or re.search("<DGS", head, re.IGNORECASE):
            raise InputError("DGS is read only in its ASCII form. Export it again as that.")
        raise InputError("this XML is neither XIIDM nor CGMES, or is cut short.")
    if re.match(r'\s*\{\s*["}]', head) or (
        extension == "json" and not re.match(r"\s*\[\s*\[", head)
    ):
        return _json_format(source.text)
    for format, signature in _SIGNATURES.items():
        if re.search(signature, head, re.MULTILINE | re.IGNORECASE):
            return format
    if EXTENSIONS.get(extension) != "table":
        from pmuplace.readers.psse.raw import raw_versions

        if raw_versions(head):
            return "psse"
    if extension == "m" and "function" not in head and re.search(r"=\s*\[", head):
        return "table"  # a script with a bare matrix of lines
    return EXTENSIONS.get(extension, "table")


def _json_format(text: str) -> str:
    from pmuplace.readers.record import parse_json

    for format, signature in _JSON_SIGNATURES.items():
        if re.search(signature, text[:2000]):
            return format
    document = parse_json(text)
    if isinstance(document, dict):
        data = document.get("data", document)
        if document.get("format") == SAVED:
            return SAVED
        if isinstance(network := document.get("network"), dict):
            if "bus" in network or "caseid" in network:
                return "psse"
            if "buses" in network and "study" in document:
                raise InputError(
                    f'this looks like a saved result, but its "format" is not "{SAVED}". '
                    "Restore that value, or solve the grid again."
                )
        if ("bus" in document and "line" in document) or document.get("_class") == "pandapowerNet":
            return "pandapower"
        if {"bus", "branch"} <= document.keys() or {"nw", "multinetwork"} <= document.keys():
            return "powermodels"
        if "is_batch" in document or (isinstance(data, dict) and "node" in data):
            return "power-grid-model"
    raise InputError(
        "this JSON is not pandapower, power-grid-model, PowerModels, JIIDM or PSS/E RAWX data."
    )
