"""The case among the variables of a `.mat` file, or among those that a `.m` file ends with."""

import io
import re
from typing import Any

import numpy as np

from pmuplace.errors import InputError
from pmuplace.readers.grid import Grid
from pmuplace.readers.matpower.case import (
    ADDED,
    DESCRIPTIVE,
    THREE_PHASE,
    USED,
    grid_from_case,
)
from pmuplace.readers.matpower.flow import Script
from pmuplace.readers.matpower.literals import plain_matrix, plain_texts, without_block_comments
from pmuplace.readers.matpower.statements import Function, walk
from pmuplace.readers.matpower.values import (
    Matrix,
    NotUnderstoodError,
    Struct,
    Table,
    Unknown,
    Value,
    Variables,
    parsed,
)
from pmuplace.readers.text import Source

# How the extensions of PowerModels declare a table. One bus in each row suggests devices.
_NAMED_COLUMNS = re.compile(r"%column_names%(.*)\s+\w+\.(\w+)")
_BUS_COLUMN = re.compile(r"\b\w+_bus\b")
_VERSION_1 = ("baseMVA", "bus", "gen", "branch")  # the results of a case with no struct


def read_matpower(source: Source) -> Grid:
    """A case file, read as data, or a MATLAB data file."""
    if source.data.startswith(b"MATLAB ") or (
        b"\0\0\0" in source.data[:20] and source.path.suffix == ".mat"
    ):
        return _read_mat(source)
    text = without_block_comments(source.text)
    try:
        with np.errstate(all="ignore"):
            program = Script(text)
            case, doubts = _tables(_case(program.variables(), program.main))
    except NotUnderstoodError as error:
        assert error.unknown is not None
        raise InputError(error.unknown.cause, line=_line(text, error.unknown)) from None
    except RecursionError:
        raise InputError("the MATLAB code is nested too deeply to be read.") from None
    grid = grid_from_case(case)
    grid.warnings += [
        f"The {what} were not read: line {_line(text, doubt)} is not understood."
        for what, doubt in doubts.items()
    ]
    grid.warnings += [
        f"The {field} table was not read. If it holds injections, their buses are not "
        "zero-injection."
        for columns, field in _NAMED_COLUMNS.findall(source.text)
        if field not in (*USED, *ADDED) and len(_BUS_COLUMN.findall(columns)) == 1
    ]
    return grid


def _line(text: str, unknown: Unknown) -> int:
    return text.count("\n", 0, unknown.at) + 1


def _case(variables: Variables, main: Function) -> Struct:
    """What the function returns. A script returns nothing, so its case is looked for."""
    results = [variables.get(name) for name in main.outputs]
    if {"bus", "branch"} <= {*main.outputs}:
        return Struct(variables)
    if len(results) >= len(_VERSION_1) and not isinstance(results[0], Struct):
        fields = zip(_VERSION_1, results, strict=False)
        return Struct(variables | {field: value for field, value in fields if value is not None})
    for case in (*results[:1], variables.get("mpc")):
        if isinstance(case, Struct) and (case.get("bus") or case.get("branch")):
            return case
        if isinstance(case, Unknown):
            raise NotUnderstoodError(case)
    for name, steps in (node.parts for line in walk(main.body) for node in line.targets):
        field = next(iter(steps[0][1][0].parts), None) if steps and steps[0][0] == "." else None
        is_case = isinstance(field, str) and field == "bus"
        if is_case and isinstance(case := variables.get(name), Unknown):
            raise NotUnderstoodError(case)
    cases = {
        name: value
        for name, value in variables.items()
        if isinstance(value, Struct) and "bus" in value.fields and "branch" in value.fields
    }
    _only_one(list({id(case): name for name, case in cases.items()}.values()))
    return next(iter(cases.values()), Struct(variables))


def _tables(case: Struct) -> tuple[dict[str, Any], dict[str, Unknown]]:
    """The fields that are read, and the doubts about them that do not bear on the grid."""
    tables: dict[str, Any] = {}
    doubts: dict[str, Unknown] = {}
    for field, columns in USED.items():
        if (value := case.get(field)) is not None:
            descriptive = DESCRIPTIVE.get(field, {})
            table = _table(value, (*columns, *descriptive))
            for column, doubt in table.doubts.items():
                if column in columns:
                    raise NotUnderstoodError(doubt)
                if column in descriptive:
                    doubts[descriptive[column]] = doubt
            tables[field] = _numbers(table)
    for field in (*ADDED, THREE_PHASE):
        if (value := case.get(field)) is not None:
            tables[field] = _added_table(parsed(value), ADDED.get(field, ()))
    if (names := case.get("bus_name")) is not None:
        texts = plain_texts(names.body) if isinstance(names, Table) else None
        if texts is None and isinstance(names := parsed(names), Unknown):
            doubts["labels of the buses"] = names
        elif isinstance(names, Matrix):
            tables["bus_name"] = names.array
        else:
            tables["bus_name"] = [""] if texts is None else texts  # one text is no list of names
    return tables, doubts


def _table(value: Value, columns: tuple[int, ...]) -> Matrix:
    if isinstance(value, Table) and (plain := plain_matrix(value.body, columns)) is not None:
        return Matrix(plain)
    if isinstance(value := parsed(value), Unknown):
        raise NotUnderstoodError(value)
    return value if isinstance(value, Matrix) else Matrix(np.array([[value]], object))


def _added_table(value: Value, columns: tuple[int, ...]) -> Any:
    """A table of PowerModels, which may be a cell array. Others use the same names freely."""
    if isinstance(value, Matrix) and value.array.dtype == object:
        array = np.full(value.array.shape, np.nan)
        doubts = {}
        for place, cell in np.ndenumerate(value.array):
            if isinstance(cell, Matrix) and cell.array.shape == (1, 1):
                cell = cell.doubts.get(0, cell)
            if isinstance(cell, Unknown):
                doubts[place[1]] = cell
            elif isinstance(cell, Matrix) and cell.array.size == 1 and cell.array.dtype != object:
                array[place] = cell.array.item()
        value = Matrix(array, doubts)
    if isinstance(value, Unknown) and not value.is_damage:
        raise NotUnderstoodError(value)
    if not isinstance(value, Matrix):
        return None
    for column, doubt in value.doubts.items():
        if column in columns or column == value.array.shape[1] - 1:
            raise NotUnderstoodError(doubt)
    return value.array


def _numbers(table: Matrix) -> Any:
    if not table.doubts:
        return table.array
    array = table.array.astype(np.float64)
    array[:, list(table.doubts)] = np.nan
    return array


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
    _only_one(list(cases))
    return grid_from_case(next(iter(cases.values()), {}))


def _only_one(names: list[str]) -> None:
    if len(names) > 1:
        raise InputError(f"there are several cases here ({', '.join(names)}). Save one alone.")
