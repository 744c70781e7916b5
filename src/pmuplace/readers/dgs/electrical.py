"""The impedances in a DGS export, which pypowsybl works out from types and taps."""

import cmath
import itertools
import logging
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from types import ModuleType
from typing import Any

from pmuplace.errors import InputError, import_extra
from pmuplace.readers.capacity import stated_mw
from pmuplace.readers.dgs.tables import Export
from pmuplace.readers.grid import BASE_MVA, UNKNOWN, Section
from pmuplace.readers.record import Record, ratio
from pmuplace.readers.series import in_series

Levels = Mapping[str, list[float]]  # for each element's id, the kV at its ends
_ENDS = {"ElmLne": 2, "ElmZpu": 2, "ElmTr2": 2, "ElmTr3": 3}
_PARALLEL = ("nlnum", "ntnum", "nt3nm")  # each circuit is a branch of its own here


def sections(export: Export, levels: Levels, warnings: list[str]) -> dict[str, list[Section]]:
    """For each element that has the data, its section, or one for each of three windings."""
    powsybl = _powsybl()
    found: dict[str, list[Section]] = {}
    parts = defaultdict(list)  # pypowsybl passes over the parts of a line, so each goes as a line
    for part in export.of_class("ElmLnesec").values():
        parts[part.text("fold_id", "")].append(part)
    for kind, ends in _ENDS.items():
        pieces = [
            (key, piece)
            for key, row in export.of_class(kind).items()
            if len(levels.get(key, ())) == ends and all(0 < kv < math.inf for kv in levels[key])
            for piece in parts.get(key, [row])
        ]
        if not pieces:
            continue
        model = _model(export, kind, [(piece, levels[key]) for key, piece in pieces])
        try:
            rows = dict(_elements(powsybl.network.load_from_string("grid.dgs", model)))
        except powsybl.PyPowsyblError as error:
            warnings.append(f"The impedances of the class {kind} are not known: {error!s:.200}.")
            continue
        for position, (key, _) in enumerate(pieces):
            row = rows.get(f"e{position}")
            own = _sections(row, levels[key]) if row else [Section()] * ends
            found[key] = [in_series(found[key][0], own[0])] if key in found else own
    return found


def _powsybl() -> ModuleType:
    # On import it logs which of its own extras are absent, and Python would print that.
    root, silence = logging.getLogger(), logging.NullHandler()
    root.addHandler(silence)
    try:
        return import_extra("pypowsybl", "dgs", "Reading PowerFactory DGS")
    finally:
        root.removeHandler(silence)


def _model(export: Export, kind: str, elements: list[tuple[Record, list[float]]]) -> str:
    """These elements alone, in the one dialect that pypowsybl takes.

    Each has terminals of its own and its position for a name, since names repeat in a project.
    """
    tables: dict[str, list[str]] = defaultdict(list)
    ids = itertools.count(1)

    def write(kind: str, types: Mapping[str, str], values: Mapping[str, Any]) -> int:
        header = ";".join(f"{name}({type})" for name, type in types.items())
        row = [key := next(ids), *(values.get(name, "") for name in types)]
        tables[f"$${kind};ID(a:40);{header}"].append(";".join(map(str, row)))
        return key

    def copy(row: Record, kind: str, name: str, model: int | str = "") -> int:
        numbers = {
            column: type
            for column, type in export.types[row.kind].items()
            if type in ("r", "d", "i") and column not in (*_PARALLEL, "outserv", "ID")
        }
        values = {**row.fields, "loc_name": name, "fold_id": net, "typ_id": model}
        return write(kind, named | {"typ_id": "p"} | numbers, values)

    named = {"loc_name": "a:40", "fold_id": "p"}
    frequency = next((row.number("frnom", 50) for row in export.of_class("ElmNet").values()), 50)
    write("General", {"Descr": "a:40", "Val": "a:40"}, {"Descr": "Version", "Val": "5.0"})
    net = write("ElmNet", named | {"frnom": "r"}, {"loc_name": "grid", "frnom": frequency})
    for position, (row, voltages) in enumerate(elements):
        model = export.target(row, "typ_id")
        if model and model.kind == f"Typ{kind[3:]}":
            element = copy(row, kind, f"e{position}", copy(model, model.kind, "type"))
        elif kind == "ElmZpu":  # which needs no type
            element = copy(row, kind, f"e{position}")
        else:
            continue
        for side, kv in enumerate(voltages):
            terminal = {"loc_name": "t", "fold_id": net, "iUsage": 1, "uknom": kv}
            node = write("ElmTerm", named | {"iUsage": "i", "uknom": "r"}, terminal)
            cubicle = {"loc_name": "c", "fold_id": node, "obj_bus": side, "obj_id": element}
            write("StaCubic", named | {"obj_bus": "i", "obj_id": "p"}, cubicle)
    return "".join("\n".join([header, *rows, ""]) for header, rows in tables.items())


def _elements(network: Any) -> Iterator[tuple[str, dict[str, Any]]]:
    for table in ("lines", "2_windings_transformers", "3_windings_transformers"):
        yield from getattr(network, f"get_{table}")(all_attributes=True).to_dict("index").items()


def _sections(row: dict[str, Any], kv: list[float]) -> list[Section]:
    if "rho1" in row:
        return [_winding(row, str(at + 1), kv[at], row["rated_u0"]) for at in range(3)]
    if "rho" in row:
        return [_winding(row, "", *kv)]
    ohms = kv[1] * kv[1] / BASE_MVA
    near, far = (complex(row[f"g{end}"], row[f"b{end}"]) * ohms for end in "12")
    return [Section(complex(row["r"], row["x"]) / ohms, near, far, kv[1] / kv[0])]


def _winding(row: dict[str, Any], side: str, outer_kv: float, inner_kv: float) -> Section:
    r, x, g, b = (row[f"{name}{side}_at_current_tap"] for name in "rxgb")
    ohms = inner_kv * inner_kv / BASE_MVA
    gain = cmath.rect(row[f"rho{side}"], math.radians(row[f"alpha{side}"]))
    tap = ratio(inner_kv, outer_kv * gain)
    return Section(ratio(complex(r, x), ohms), complex(g, b) * ohms, 0, tap)


def series_section(row: Record, kv: float) -> Section:
    """A series reactor or capacitor, which pypowsybl drops. Unknown for anything else."""
    ohms = UNKNOWN
    if row.kind == "ElmSind":
        rated = ratio(row.number("ucn") * row.number("ucn"), row.number("Sn")).real
        ohms = complex(row.number("rrea", 0), row.number("xrea", row.number("uk") / 100 * rated))
    elif row.kind == "ElmScap":
        ohms = -1j * row.number("xcap", ratio(1, row.number("bcap")).real)
    return Section(ratio(ohms * BASE_MVA, kv * kv))


def unit_capacity(export: Export, generator: Record) -> float:
    """In MW: its operating limit, or else its rating, for all parallel units. NaN if unknown."""
    model = export.target(generator, "typ_id") or generator
    scale = 1e-3 if generator.kind == "ElmPvsys" else 1  # which is rated in kW and kVA
    try:
        limits = (stated_mw(generator.number(field)) for field in ("Pmax_uc", "P_max"))
        stated = [limit * scale for limit in limits if limit > 0]
        rated = generator if generator.text("sgn", "") else model
        scale = 1e-3 if rated.kind.startswith("TypAsm") else scale
        stated.append(rated.number("sgn") * (rated.number("cosn", 0) or 1) * scale)
        return stated[0] * (generator.number("ngnum", 0) or 1)
    except InputError:
        return math.nan


def shunt_admittance(row: Record, kv: float) -> complex:
    """A shunt's admittance, from the reactive power of a step. Most exports hold no more."""
    rated = row.number("ushnm", kv)
    if row.number("shtype") == 1:
        mvar = -row.number("qrean", ratio(rated * rated, row.number("xrea")).real)
    else:
        stated = row.number("qcapn", row.number("bcap") * 1e-6 * rated * rated)
        mvar = row.number("qtotn", 0) or stated
    return 1j * mvar * row.number("ncapa", 1) * ratio(kv * kv, rated * rated) / BASE_MVA
