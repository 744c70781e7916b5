"""The grid that the matrices of a MATPOWER case describe."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pmuplace.base.arrays import Bools, Floats, Ints
from pmuplace.base.wording import counted, named_buses
from pmuplace.errors import InputError
from pmuplace.readers.capacity import stated_column
from pmuplace.readers.grid import Device, Devices, Facts, Grid, Lines, Node, Switches

# The columns that are read, counted from 0.
USED = {
    "baseMVA": (0,),
    "bus": (0, 1, 2, 3, 4, 5),
    "gen": (0, 7),
    "branch": (0, 1, 2, 3, 4, 8, 9, 10),
    "dcline": (0, 1, 2),
}
_AREA, _KV, _ZONE = 6, 9, 10
_PMAX = 8
# The columns that do not bear on the topology. A short table may lack them.
DESCRIPTIVE = {
    "bus": {
        _AREA: "areas of the buses",
        _KV: "voltages of the buses",
        _ZONE: "zones of the buses",
    },
    "gen": {_PMAX: "capacities of the generators"},
}
# The tables that PowerModels adds, with the columns that are read. Others use these names too.
ADDED = {"storage": (0, 16), "switch": (0, 1, 4, 6), "convdc": (1, 21), "dcconv": (1, 21)}
_OLDEST_STORAGE = 14  # columns, of which the last is the status
THREE_PHASE = "bus3p"
_PV, _REFERENCE, _ISOLATED = 2, 3, 4


@np.errstate(all="ignore")
def grid_from_case(case: Mapping[str, Any]) -> Grid:
    """The grid of a case's matrices."""
    for field in ("bus", "branch"):
        if field not in case:
            raise InputError(f"there is no {field} matrix: not a MATPOWER case, or one cut short.")
    if np.size(case.get(THREE_PHASE, [])):
        raise InputError(
            "MATPOWER's three-phase tables (bus3p) are not read. "
            "Give the feeder as OpenDSS or as a branch table."
        )
    added, warnings = _added_tables(case)
    base, bus, gen, branch, dcline = (
        _matrix(case, field, columns[-1] + 1) for field, columns in USED.items()
    )
    labels = _labels(case.get("bus_name", ()), len(bus), warnings)
    if (once := _without_repeats(bus)) is not None:
        bus, labels = bus[once], labels[once]
    defined, generators = _bus_numbers(bus[:, 0], "bus"), _bus_numbers(gen[:, 0], "gen")
    ends = _bus_numbers(branch[:, :2], "branch")
    switch = added["switch"]
    switch_ends = _bus_numbers(switch[:, :2], "switch")
    loaded, shunted = bus[:, 2:4].any(axis=1), bus[:, 4:6].any(axis=1)
    if (unknown := np.isnan(bus[:, 2:4]).any(axis=1)).any():
        buses = named_buses(list(map(str, defined[unknown].tolist())))
        warnings.append(f"The load is NaN at {buses}, so it is taken as unknown, not as zero.")
    devices: list[tuple[Ints, Device, Bools | bool]] = [
        (generators, Device.GENERATOR, _is_on(gen[:, 7])),
        (defined[loaded], Device.LOAD, True),
        (
            _bus_numbers(dcline[:, :2], "dcline").ravel(),
            Device.LOAD,
            _is_on(dcline[:, 2]).repeat(2),
        ),
        *_added_devices(added),
    ]
    devices += [_unlisted_generators(bus, gen), (defined[shunted], Device.SHUNT, True)]
    at = np.concatenate([buses for buses, _, _ in devices])
    parts = defined, at, ends.ravel(), switch_ends.ravel()
    numbers, nodes = np.unique(np.concatenate(parts), return_inverse=True)
    bus_nodes, device_nodes, end_nodes, switch_nodes = np.split(
        nodes, np.cumsum([len(part) for part in parts[:-1]])
    )
    kinds = np.full(len(numbers), Node.UNDEFINED, np.int64)
    kinds[bus_nodes] = np.where(bus[:, 1] == _ISOLATED, Node.OUT_OF_SERVICE, Node.BUS)
    admittance = np.zeros(len(at), np.complex128)
    shunts = (bus[shunted, 4] + 1j * bus[shunted, 5]) / (base[0, 0] if base.size else 100)
    admittance[len(at) - len(shunts) :] = shunts
    mw = np.full(len(at), np.nan)
    if gen.shape[1] > _PMAX:
        mw[: len(gen)] = stated_column(gen[:, _PMAX])
    facts = _facts(bus, labels, bus_nodes, len(numbers))
    return Grid(
        names=list(map(str, numbers.tolist())),
        kinds=kinds,
        lines=_lines(branch, end_nodes.reshape(-1, 2), facts.kv),
        switches=Switches(switch_nodes.reshape(-1, 2), _closed_switches(switch)),
        devices=Devices(
            device_nodes,
            np.concatenate([np.full(len(buses), kind) for buses, kind, _ in devices]),
            np.concatenate([np.broadcast_to(live, len(buses)) for buses, _, live in devices]),
            admittance,
            mw,
        ),
        facts=facts,
        states_injections="gen" in case,
        warnings=warnings,
    )


def _added_tables(case: Mapping[str, Any]) -> tuple[dict[str, Floats], list[str]]:
    """The tables of PowerModels, and a warning for each that is laid out in some other way."""
    tables, warnings = {}, []
    for field, columns in ADDED.items():
        width = _OLDEST_STORAGE if field == "storage" else columns[-1] + 1
        try:
            tables[field] = _matrix(case, field, width)
        except InputError:
            tables[field] = np.empty((0, width))
            warnings.append(f"The {field} table was not read: it lacks the columns of PowerModels.")
    return tables, warnings


def _added_devices(added: dict[str, Floats]) -> list[tuple[Ints, Device, Bools]]:
    """Storage, and the converters of DC grids."""
    devices = []
    for field in ("storage", "convdc", "dcconv"):
        table, (bus, status) = added[field], ADDED[field]
        in_service = _is_on(table[:, min(status, table.shape[1] - 1)])
        devices.append((_bus_numbers(table[:, bus], field), Device.LOAD, in_service))
    return devices


def _unlisted_generators(bus: Floats, gen: Floats) -> tuple[Ints, Device, Bools | bool]:
    """Those that a bus of type PV or reference implies, where no row of `gen` names it.

    MATPOWER solves such a bus as PQ, so they are off. But with no other, they supply the grid.
    """
    unlisted = np.isin(bus[:, 1], (_PV, _REFERENCE)) & ~np.isin(bus[:, 0], gen[:, 0])
    return bus[unlisted, 0].astype(np.int64), Device.GENERATOR, not _is_on(gen[:, 7]).any()


def _closed_switches(switch: Floats) -> Bools:
    state = switch[:, 4] * switch[:, 6]  # whether it is closed, and whether in service
    if np.isnan(state).any():
        raise InputError(f"row {np.isnan(state).argmax() + 1} of switch has no state or no status.")
    return state > 0


def _is_on(status: Floats) -> Bools:
    """A device of unknown status may be injecting."""
    return ~(status <= 0)


def _without_repeats(bus: Floats) -> Ints | None:
    """The first row of each bus, if some have several. Those must say the same of it."""
    _, first, which = np.unique(_bus_numbers(bus[:, 0], "bus"), True, True)
    if len(first) == len(bus):
        return None
    said = bus[:, USED["bus"]]
    same = np.isclose(said, said[first[which]], rtol=0, atol=0, equal_nan=True).all(axis=1)
    if not same.all():
        raise InputError(f"bus {bus[~same, 0][0]:.0f} is defined twice, in different ways.")
    return first


def _labels(bus_name: Any, size: int, warnings: list[str]) -> NDArray[np.object_]:
    names = np.array(bus_name, object).ravel()
    if len(names) != size:  # so there is no telling which is whose
        if len(names):
            warnings.append(
                f"The labels were not read: bus_name has {counted(len(names), 'name')} for "
                f"{counted(size, 'bus')}."
            )
        return np.full(size, "", object)
    if set(map(type, names)) != {str}:
        names[:] = [str(name) if isinstance(name, str) else "" for name in names]
    return names


def _facts(bus: Floats, names: NDArray[np.object_], nodes: Ints, size: int) -> Facts:
    def column(at: int) -> Floats:
        values = np.full(size, np.nan)
        if at < bus.shape[1]:
            values[nodes] = bus[:, at]
        return values

    def as_text(values: Floats) -> list[str]:
        distinct, which = np.unique(values, return_inverse=True)
        texts = [f"{value:.15g}" if np.isfinite(value) else "" for value in distinct.tolist()]
        return list(np.array(texts, object)[which].tolist())

    labels = np.full(size, "", object)
    labels[nodes] = names
    return Facts(labels.tolist(), column(_KV), as_text(column(_AREA)), as_text(column(_ZONE)))


def _lines(branch: Floats, ends: Ints, kv: Floats) -> Lines:
    if np.isnan(branch[:, 10]).any():
        raise InputError(f"row {np.isnan(branch[:, 10]).argmax() + 1} of branch has no status.")
    ratio = np.where(branch[:, 8] == 0, 1, branch[:, 8])
    near, far = kv[ends].T
    return Lines.plain(ends)._replace(
        transformer=(branch[:, 8] != 0) | ((near > 0) & (far > 0) & (near != far)),
        closed=(branch[:, [10, 10]] != 0),
        impedance=branch[:, 2] + 1j * branch[:, 3],
        shunt=0.5j * branch[:, [4, 4]].astype(np.complex128),
        tap=ratio * np.exp(1j * np.radians(branch[:, 9])),
    )


def _matrix(case: Mapping[str, Any], field: str, width: int) -> Floats:
    try:
        matrix = np.atleast_2d(np.real(case.get(field, []))).astype(np.float64, copy=False)
    except (TypeError, ValueError):
        raise InputError(f"{field} is not a matrix of numbers.") from None
    if matrix.size == 0:
        return np.empty((0, width))
    if matrix.ndim != 2 or matrix.shape[1] < width:
        raise InputError(
            f"the {field} matrix has {matrix.shape[1]} columns, where MATPOWER's has at least "
            f"{width}."
        )
    return matrix


def _bus_numbers(values: Floats, field: str) -> Ints:
    bad = ~((values >= 0) & (values < 2**53) & (values == np.floor(values)))
    if bad.any():
        row = np.argwhere(bad)[0, 0] + 1
        raise InputError(f"row {row} of {field} has {values[bad][0]:g} for a bus number.")
    return values.astype(np.int64)
