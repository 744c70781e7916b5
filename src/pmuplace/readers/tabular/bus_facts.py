"""The labels, kV, areas, zones, substations and coordinates in a bus table."""

import re
from collections import Counter
from typing import Any
from unicodedata import normalize

import numpy as np

from pmuplace.base.arrays import Bools, Floats, Ints
from pmuplace.base.wording import named_buses
from pmuplace.readers.grid import Facts, Grid
from pmuplace.readers.names import cell_name, lookalike_warnings
from pmuplace.readers.tabular.bus_rows import BusRows
from pmuplace.readers.tabular.capacities import capacities
from pmuplace.readers.tabular.headers import folded
from pmuplace.readers.tabular.table import NOTHING, is_number, is_unknown, number, ungrouped

_HIGHEST_KV = 1200


def add_facts(grid: Grid, rows: BusRows, fused: Ints) -> None:
    """Put what the rows state over what the grid has. A blank cell changes nothing."""
    size = len(grid.names)

    def texts(old: Any, cells: list[str]) -> Any:
        if not any(cells):
            return old
        values, new = np.array(old or [""] * size, object), np.array(cells, object)
        _override(values, values != "", rows.nodes[new != ""], new[new != ""], fused)
        return values.tolist()

    kv, stated = grid.facts.kv, _kilovolts(rows, grid.warnings)
    if (stated > 0).any():
        kv = kv.astype(np.float64) if len(kv) else np.full(size, np.nan)
        _override(kv, kv > 0, rows.nodes[stated > 0], stated[stated > 0], fused)
    labels = sorted(rows.columns("label"), key=lambda at: "label" not in folded(rows.header[at]))
    grid.facts = Facts(
        texts(grid.facts.label, _cells(rows, labels)),
        kv,
        texts(grid.facts.area, _cells(rows, rows.columns("area"))),
        texts(grid.facts.zone, _cells(rows, rows.columns("zone"))),
        texts(grid.facts.substation, _substations(rows)),
        _plant_mw(grid, rows, fused),
    )
    for role, column in ("area", grid.facts.area), ("substation", grid.facts.substation):
        if rows.columns(role):
            grid.warnings += lookalike_warnings(sorted(set(column) - {""}), f"{role}s")
    east, north = rows.columns("east"), rows.columns("north")
    if east and north:
        rows.used.update((east[0], north[0]))
        new = np.column_stack(
            [rows.body.numbers(at, rows.header[at]) for at in (east[0], north[0])]
        )
        given = np.isfinite(new).all(axis=1)
        places = np.full((size, 2), np.nan)
        # One default place for every bus, as some programs write, is no place.
        if (old := grid.coordinates) is not None and len(np.unique(old[_known(old)], axis=0)) > 1:
            places = old.copy()
        _override(places, _known(places), rows.nodes[given], new[given], fused)
        grid.coordinates = places


def _plant_mw(grid: Grid, rows: BusRows, fused: Ints) -> Floats:
    """The grid's column with the table's capacities, each in place of all others at its bus."""
    old, mw = grid.facts.plant_mw, capacities(rows, "plant_mw")
    cells = [cell for at in rows.columns("plant_mw")[:1] for cell in rows.body.column(at)]
    # NaN is how pandas has a blank.
    if unknown := [row for row, cell in enumerate(cells) if is_unknown(cell) and cell != "NaN"]:
        buses = named_buses([grid.names[node] for node in rows.nodes[unknown].tolist()])
        grid.warnings.append(f"The bus table gives no known plant_mw for {buses}.")
    if not len(rated := rows.nodes[mw >= 0]):
        return old
    new = np.where(np.isin(fused, fused[rated]), np.nan, old if len(old) else np.nan)
    new[rated] = mw[mw >= 0]
    return new


def _known(places: Floats) -> Bools:
    return np.asarray(np.isfinite(places).all(axis=1))


def _override(values: Any, known: Bools, nodes: Ints, new: Any, fused: Ints) -> None:
    """Set the values of `nodes`, and of the nodes fused with them that would contradict those."""
    row = np.full(len(fused), -1)
    row[fused[nodes]] = np.arange(len(nodes))
    beside = known & (row[fused] >= 0)
    values[beside] = new[row[fused[beside]]]
    values[nodes] = new


def _cells(rows: BusRows, columns: list[int]) -> list[str]:
    """The text of the first of some columns. `NA` may be a region's code, so it is kept."""
    rows.used.update(columns[:1])
    cells = rows.body.column(columns[0]) if columns else []
    blank = {
        c
        for c in set(cells)
        if c.casefold() in NOTHING or c == "-1" or (is_unknown(c) and c != "NA")
    }
    return ["" if cell in blank else cell_name(cell) for cell in cells]


def _substations(rows: BusRows) -> list[str]:
    """Each row's substation. Those that share a name are told apart by their numbers."""
    columns = rows.columns("substation")
    named = [at for at in columns if not re.search("(id|no|nr|num|ber)$", folded(rows.header[at]))]
    names, ids = _cells(rows, named), _cells(rows, [at for at in columns if at not in named])
    if not (names and ids):
        return names or ids
    pairs = list(zip(names, ids, strict=True))
    uses = Counter(name for name, key in set(pairs) if key)
    return [
        f"{name} ({key})" if name and key and uses[name] > 1 else name or key for name, key in pairs
    ]


def _kilovolts(rows: BusRows, warnings: list[str]) -> Floats:
    """The base voltages, from the column that says most plainly that it has them."""
    titles = {at: folded(rows.header[at]) for at in rows.columns("kv")}
    plain = {at: bool(re.search("base|nom|rated|level|^[uv]n", titles[at])) for at in titles}
    for column in sorted(titles, key=lambda at: (not plain[at], "kv" not in titles[at])):
        cells = _cells(rows, [column])
        parts = [re.fullmatch(r"(?is)(.*?) *(k?v)?", normalize("NFKC", cell)) for cell in cells]
        digits = [ungrouped(part[1]) if part else "" for part in parts]
        if bad := [
            cell for cell, d in zip(cells, digits, strict=True) if cell and not is_number(d)
        ]:
            warnings.append(
                f"The column {rows.header[column]!r} of the bus table has {bad[0][:20]!r}, which "
                "is not a voltage. Such cells were not used."
            )
        values = np.array([number(text) if is_number(text) else np.nan for text in digits])
        values[~np.isfinite(values)] = np.nan
        units = np.array([(part[2] or "").lower() if part else "" for part in parts])
        in_kv, stated = "kv" in titles[column], values[values > 0]
        if not (in_kv or any(units)) and ((stated > 0.8) & (stated < 1.2)).all():
            rows.used.remove(column)
            continue  # the magnitudes of a power flow, per unit
        in_volts = not in_kv and bool(
            re.search(r"\(v\)|\[v\]|[ _]v$|volts", rows.header[column].lower())
            or (stated > _HIGHEST_KV).any()
        )
        return np.where((units == "v") | ((units == "") & in_volts), values / 1000, values)
    return np.full(len(rows.nodes), np.nan)
