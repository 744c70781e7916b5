"""The loads, generators and shunts in a bus table. What is not known is never taken as zero."""

import re

import numpy as np

from pmuplace.base.arrays import Bools, Complexes, Floats, Ints
from pmuplace.base.wording import named_buses
from pmuplace.readers.grid import BASE_MVA, Device, Devices, Grid, Node
from pmuplace.readers.names import numbered
from pmuplace.readers.tabular.bus_rows import BusRows
from pmuplace.readers.tabular.capacities import capacities
from pmuplace.readers.tabular.headers import ROLES, folded
from pmuplace.readers.tabular.status import is_no, is_state, truth
from pmuplace.readers.tabular.table import NOTHING, is_number, is_unknown, number, ungrouped

# Headers such as `Storage (MW)` or `load_phase_a`, which no list of roles could hold in full.
_POWER = re.compile(
    "load|demand|inj|^[pqs]?gen|storage|batter|bess|solar|wind|hydro|^pv|motor|statcom|svc|hvdc"
    "|import|export|[km](?:w|var?)$|^[pqs][dlg]?[abc123]$|^s[dlg]$"
)
_NO_POWER = re.compile(
    "shunt|capacitor|reactor|base|fault|short|^s[ck]|rating|limit|cost|price|lmp|factor|model"
    "|type|name|id$|year|zero|speed|importance|volt"
)


def add_injections(grid: Grid, rows: BusRows, sources: Bools, fused: Ints) -> None:
    """Add the table's devices to those of the grid. Only a built-in one loses its loads."""
    loads, flags = rows.columns("load"), rows.take("zero_injection")
    generation = rows.columns("generation")
    states = bool(loads or flags)
    if states and grid.format == "built-in":
        grid.devices = grid.devices.only(grid.devices.kind != Device.LOAD)
        grid.states_injections = False
    loaded, unknown = nonzero(rows, loads)
    generating, unsure = nonzero(rows, generation)
    more, doubtful = nonzero(rows, _other_powers(rows), strict=False)
    loaded |= more
    for column in flags:
        cells = rows.body.column(column)
        unknown |= (skip := np.array(list(map(is_unknown, cells))))
        known = rows.body.without_rows(set(np.flatnonzero(skip).tolist()))
        loaded[~skip] |= ~truth(known, column, rows.header[column], blank=False)
    generating |= sources
    if not grid.states_injections:  # or else the grid knows whether the plant is running
        generating |= capacities(rows, "plant_mw") > 0
    unknown = (unknown | unsure | doubtful) & ~loaded & ~generating
    empty = ~(loaded | generating | unknown)
    if unknown.any() and (states or grid.states_injections):
        grid.warnings.append(
            f"The load or generation of {_named(grid, rows.nodes[unknown])} is unknown, so it is "
            "not taken as zero."
        )
    if states:
        _warn_of_zeros(grid, rows, empty, fused)
    if not grid.states_injections:
        unlisted = np.setdiff1d(np.flatnonzero(grid.kinds == Node.BUS), rows.nodes)
        if len(unlisted):
            outcome = "; they are not taken as zero-injection" if states else ""
            grid.warnings.append(f"The bus table lacks {_named(grid, unlisted)}{outcome}.")
        has_source = sources.any() or (grid.devices.kind == Device.GENERATOR).any()
        is_net = any("injection" in folded(rows.header[at]) for at in loads[:1])
        if loads and not (generation or flags or has_source or is_net):
            grid.warnings.append(
                "The bus table names no generator or source, so a bus with no load counts as "
                "zero-injection. Add a generation or type column if that is wrong."
            )
        if states:
            add_devices(grid, unlisted, Device.LOAD)
    grid.states_injections |= states
    add_devices(grid, rows.nodes[loaded | unknown], Device.LOAD)
    add_devices(grid, rows.nodes[generating], Device.GENERATOR)
    _add_shunts(grid, rows)


def add_devices(
    grid: Grid,
    nodes: Ints,
    kind: Device,
    live: Bools | bool = True,
    admittance: Complexes | complex = 0j,
    mw: Floats | float = np.nan,
) -> None:
    """Add a device at each of some nodes."""
    added = (np.broadcast_to(column, len(nodes)) for column in (nodes, kind, live, admittance, mw))
    grid.devices = Devices.joined([grid.devices, Devices._make(added)])


def nonzero(rows: BusRows, columns: list[int], strict: bool = True) -> tuple[Bools, Bools]:
    """The rows with something in any of some columns, and those with an unknown there."""
    something, unknown = np.zeros((2, len(rows.body)), np.bool_)
    rows.used.update(columns)
    for column in columns:
        cells, codes = numbered(rows.body.column(column))
        values = list(map(_amount, cells))
        if strict and None in values:
            at = values.index(None)
            cause = f"{rows.header[column]} is {cells[at][:40]!r}, which is not a number."
            raise rows.body.error(cause, int((codes == at).argmax()))
        amounts = np.array(values, np.float64)[codes]
        something |= np.nan_to_num(amounts) != 0
        unknown |= np.isnan(amounts)
    return something, unknown


def _amount(cell: str) -> float | None:
    """A number, with 1 for yes and NaN for unknown. None is a cell that makes no sense."""
    if is_number(text := ungrouped(cell)):
        return number(text)
    if is_unknown(cell) or cell.casefold().lstrip("+-") == "inf":
        return np.nan
    if cell.casefold() in NOTHING or is_no(cell):
        return 0
    return 1 if is_state(cell) else None


def _other_powers(rows: BusRows) -> list[int]:
    return [
        column
        for column, title in enumerate(map(folded, rows.header))
        if column != rows.key
        and _POWER.search(title)
        and not _NO_POWER.search(title)
        and not any(role.fullmatch(title) for name, role in ROLES.items() if name != "capacity")
    ]


def _warn_of_zeros(grid: Grid, rows: BusRows, empty: Bools, fused: Ints) -> None:
    """Of the buses with nothing in the table: those that the grid or a blank puts in doubt."""
    devices = grid.devices
    injecting = devices.node[devices.in_service & (devices.kind != Device.SHUNT)]
    kept = np.isin(fused[rows.nodes], fused[injecting])
    clash = empty & kept & ~np.isin(fused[rows.nodes], fused[rows.nodes[~empty]])
    if clash.any() and grid.states_injections:
        grid.warnings.append(
            f"The grid has an injection at {_named(grid, rows.nodes[clash])}, where the bus "
            "table has none. The grid's is kept."
        )
    for column in rows.columns("load")[:1]:
        cells = rows.body.column(column)
        blank = empty & ~kept & (np.array(cells, object) == "")
        if blank.any() and any(is_number(cell) and not number(cell) for cell in set(cells)):
            grid.warnings.append(
                f"The load of {_named(grid, rows.nodes[blank])} is blank, and was taken as zero. "
                "Write n/a where it is unknown."
            )


def _add_shunts(grid: Grid, rows: BusRows) -> None:
    """A node that has a shunt keeps it: the table's is most likely the same one."""
    shunt = np.zeros(len(rows.body), np.complex128)
    for role, unit in (("conductance", 1), ("susceptance", 1j)):
        for column in rows.take(role):
            shunt += unit * np.nan_to_num(rows.body.numbers(column, rows.header[column])) / BASE_MVA
    new = (shunt != 0) & ~np.isin(rows.nodes, grid.devices.node[grid.devices.kind == Device.SHUNT])
    add_devices(grid, rows.nodes[new], Device.SHUNT, True, shunt[new])


def _named(grid: Grid, nodes: Ints) -> str:
    return named_buses([grid.names[node] for node in nodes.tolist()])
