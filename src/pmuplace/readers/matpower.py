"""MATPOWER cases: `.m` text, `.mat` files, and the dictionaries of PYPOWER."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np

from pmuplace.base.arrays import Bools, Floats, Ints
from pmuplace.errors import InputError
from pmuplace.readers.grid import Device, Devices, Facts, Grid, Lines, Node, Switches
from pmuplace.readers.matlab_script import case_matrices
from pmuplace.readers.text import Source

# The columns that are read, counted from 0.
_USED = {
    "baseMVA": (0,),
    "bus": (0, 1, 2, 3, 4, 5),
    "gen": (0, 7),
    "branch": (0, 1, 2, 3, 4, 8, 9, 10),
    "dcline": (0, 1, 2),
}
# The tables that PowerModels adds, with the fewest columns of each. Others use these names too.
_ADDED = {"storage": 14, "switch": 7, "convdc": 22, "dcconv": 22}
_AREA, _KV, _ZONE = 6, 9, 10  # columns of bus that a short table may lack
_THREE_PHASE = "bus3p"
_ISOLATED = 4


def read_matpower(source: Source) -> Grid:
    """A case file, read as data, or a MATLAB data file."""
    if source.data.startswith(b"MATLAB ") or (
        b"\0\0\0" in source.data[:20] and source.path.suffix == ".mat"
    ):
        return _read_mat(source)
    used = _USED | {"bus": (*_USED["bus"], _AREA, _KV, _ZONE)}
    return grid_from_case(case_matrices(source.text, used, (*_ADDED, _THREE_PHASE)))


def _read_mat(source: Source) -> Grid:
    """One case, as a struct of any name or as loose matrices."""
    from scipy.io import loadmat

    if source.data.startswith(b"MATLAB 7.3"):
        raise InputError("MATLAB 7.3 files are not read. Save it again with save(..., '-v7').")
    try:
        variables = loadmat(io.BytesIO(source.data), simplify_cells=True)
    except Exception as error:  # SciPy raises a dozen kinds on a damaged file
        raise InputError(f"this MATLAB file is damaged or cut short ({error}).") from None
    cases = {
        name: value
        for name, value in {"the loose matrices": variables, **variables}.items()
        if isinstance(value, dict) and "bus" in value and "branch" in value
    }
    if len(cases) > 1:
        raise InputError(f"there are several cases here ({', '.join(cases)}). Save one alone.")
    return grid_from_case(next(iter(cases.values()), {}))


@np.errstate(all="ignore")
def grid_from_case(case: Mapping[str, Any]) -> Grid:
    """The grid of a case's matrices."""
    for field in ("bus", "branch"):
        if field not in case:
            raise InputError(f"there is no {field} matrix: not a MATPOWER case, or one cut short.")
    if np.size(case.get(_THREE_PHASE, [])):
        raise InputError(
            "MATPOWER's three-phase tables (bus3p) are not read. "
            "Give the feeder as OpenDSS or as a branch table."
        )
    added, warnings = _added_tables(case)
    base, bus, gen, branch, dcline = (
        _matrix(case, field, columns[-1] + 1) for field, columns in _USED.items()
    )
    defined = _bus_numbers(bus[:, 0], "bus")
    numbers, uses = np.unique(defined, return_counts=True)
    if (uses > 1).any():
        raise InputError(f"bus {numbers[uses > 1][0]} is defined twice.")
    ends = _bus_numbers(branch[:, :2], "branch")
    switch = added["switch"]  # its columns 4 and 6 say whether it is closed, and in service
    switch_ends = _bus_numbers(switch[:, :2], "switch")
    loaded, shunted = bus[:, 2:4].any(axis=1), bus[:, 4:6].any(axis=1)
    devices: list[tuple[Ints, Device, Bools | bool]] = [
        (defined[loaded], Device.LOAD, True),
        (_bus_numbers(gen[:, 0], "gen"), Device.GENERATOR, gen[:, 7] > 0),
        (_bus_numbers(dcline[:, :2], "dcline").ravel(), Device.LOAD, dcline[:, 2].repeat(2) > 0),
        *_added_devices(added),
        (defined[shunted], Device.SHUNT, True),
    ]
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
    facts = _facts(bus, case.get("bus_name", ()), bus_nodes, len(numbers))
    return Grid(
        names=list(map(str, numbers.tolist())),
        kinds=kinds,
        lines=_lines(branch, end_nodes.reshape(-1, 2), facts.kv),
        switches=Switches(switch_nodes.reshape(-1, 2), switch[:, 4] * switch[:, 6] > 0),
        devices=Devices(
            device_nodes,
            np.concatenate([np.full(len(buses), kind) for buses, kind, _ in devices]),
            np.concatenate([np.broadcast_to(live, len(buses)) for buses, _, live in devices]),
            admittance,
        ),
        facts=facts,
        states_injections="gen" in case,
        warnings=warnings,
    )


def _added_tables(case: Mapping[str, Any]) -> tuple[dict[str, Floats], list[str]]:
    """The tables of PowerModels, and a warning for each that is laid out in some other way."""
    tables, warnings = {}, []
    for field, width in _ADDED.items():
        try:
            tables[field] = _matrix(case, field, width)
        except InputError:
            tables[field] = np.empty((0, width))
            warnings.append(f"The {field} table was not read: it lacks the columns of PowerModels.")
    return tables, warnings


def _added_devices(added: dict[str, Floats]) -> list[tuple[Ints, Device, Bools]]:
    """Storage, and the converters of DC grids."""
    # The status of storage is its 17th column, or the last in older files.
    last = min(16, added["storage"].shape[1] - 1)
    columns = {"storage": (0, last), "convdc": (1, 21), "dcconv": (1, 21)}
    return [
        (_bus_numbers(added[field][:, bus], field), Device.LOAD, added[field][:, status] > 0)
        for field, (bus, status) in columns.items()
    ]


def _facts(bus: Floats, bus_name: Any, nodes: Ints, size: int) -> Facts:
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
    if len(names := np.ravel(np.array(bus_name, object))) == len(nodes):
        labels[nodes] = [name if isinstance(name, str) else "" for name in names.tolist()]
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
