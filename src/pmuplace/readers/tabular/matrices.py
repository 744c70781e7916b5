"""Connectivity and admittance matrices."""

import re
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from pmuplace.base.arrays import Complexes, Ints
from pmuplace.errors import InputError
from pmuplace.readers.grid import Device, Devices, Grid
from pmuplace.readers.names import cell_name, numbered
from pmuplace.readers.tabular.headers import without_titles
from pmuplace.readers.tabular.table import Table

_J_FIRST = re.compile(r"j([\d.]+(?:e[-+]?\d+)?)")
_IMAGINARY = re.compile(r"[-+]?[\d.]+(e[-+]?\d+)?[ij]")
_WORDS = {"": 0, "-": 0, "true": 1, "false": 0, "x": 1}


def grid_from_entries(names: list[str], rows: Ints, columns: Ints, values: Complexes) -> Grid:
    """The grid of a square matrix, given by its nonzero entries."""
    if not np.isfinite(values).all():
        at = int(np.isfinite(values).argmin())
        raise InputError(
            f"the matrix has no number for buses {names[rows[at]]} and {names[columns[at]]}."
        )
    size, off = len(names), rows != columns
    keys = np.minimum(rows, columns)[off] * size + np.maximum(rows, columns)[off]
    pairs, position = np.unique(keys, return_inverse=True)
    sides = np.zeros((len(pairs), 2), np.complex128)  # above and below the diagonal
    sides[position, (rows > columns)[off].astype(np.int64)] = values[off]
    ends = np.column_stack(np.divmod(pairs, size))
    if not sides.any(axis=0).all():  # a triangle stands for the whole
        sides[:] = sides.sum(axis=1, keepdims=True)
    if not sides.all():
        near, far = ends[sides.all(axis=1).argmin()]
        raise InputError(
            f"the matrix is not symmetric: it joins buses {names[near]} and {names[far]} one way "
            "only. If this is a table of branches, give --format table."
        )
    grid = Grid.plain(names, ends)
    grid.keeps_lone_buses, grid.format = True, "matrix"
    if values.imag.any():
        diagonal = np.zeros(size, np.complex128)
        diagonal[rows[~off]] = values[~off]
        _set_admittances(grid, sides, diagonal)
    return grid


def _set_admittances(grid: Grid, sides: Complexes, diagonal: Complexes) -> None:
    """Branches and shunts that give the matrix again; taps and charging end up in the shunts."""
    tap = np.exp(0.5j * np.angle(sides[:, 0] / sides[:, 1]))
    series = -sides[:, 1] * tap
    grid.lines = grid.lines._replace(impedance=1 / series, tap=tap)
    np.subtract.at(diagonal, grid.lines.ends, series[:, None])
    size = len(diagonal)
    grid.devices = Devices(
        np.arange(size), np.full(size, Device.SHUNT), np.ones(size, bool), diagonal
    )
    grid.per_unit = False


def grid_from_matrix_table(table: Table, certain: bool) -> Grid | None:
    """The grid of a table that is a matrix; None if it is not, unless it is `certain` to be."""
    if table.width * 6 + 40 < len(table) and not certain:
        return None
    table = _joined_complex(without_titles(table, 2))
    for candidate in (table, table.without_empty_columns()):
        for names, cells in _readings(candidate):
            values = _values(cells)
            if values is None:
                continue
            matrix = values.reshape(len(names), len(names))
            labelled = len(cells) == (len(candidate) - 1) ** 2 == (candidate.width - 1) ** 2
            if certain or _is_matrix(matrix, labelled):
                rows, columns = np.nonzero(matrix)
                return grid_from_entries(names, rows, columns, matrix[rows, columns])
    ones = table.width > 3 and set(table.rows(1).cells[1::2]) | set(
        table.row(len(table) - 1)[1:]
    ) <= {"0", "1", ""}
    if certain or (ones and len(table) > 1 and set(table.column(1)[1:]) <= {"0", "1"}):
        raise InputError(
            f"a connectivity or admittance matrix is square and all numbers, with the same labels "
            f"on both sides; this has {len(table)} rows and {table.width} columns."
        )
    return None


def _readings(table: Table) -> list[tuple[list[str], list[str]]]:
    """The ways that a table is square: each one's bus names and cells."""
    height, width = len(table), table.width
    top, side = list(map(cell_name, table.row(0))), list(map(cell_name, table.column(0)))

    def cells(
        first_row: int, first_column: int, order: Callable[[list[str]], list[str]] = list
    ) -> list[str]:
        return [
            cell
            for row in range(first_row, height)
            for cell in order(table.row(row)[first_column:])
        ]

    readings = []
    if height == width:
        labels = top[:-1] if not top[-1] else top[1:]  # aligned text has no corner cell
        # A number in the corner is an entry, unless it is a 0 before rising bus numbers.
        is_entry = top[-1] and re.search(r"\d", top[0]) and _values(top[:1]) is not None
        rising = (
            height > 4
            and all(map(str.isdecimal, top))
            and all((len(low), low) < (len(high), high) for low, high in pairwise(top))
        )
        if sorted(labels) != sorted(side[1:]):  # a header may be in capitals
            spelling = {label.casefold(): label for label in side[1:]}
            labels = [spelling.get(label.casefold(), label) for label in labels]
        if height > 2 and sorted(labels) == sorted(side[1:]) and (rising or not is_entry):
            at = {label: column for column, label in enumerate(labels)}
            readings.append((side[1:], cells(1, 1, lambda row: [row[at[bus]] for bus in side[1:]])))
        readings.append(([str(bus + 1) for bus in range(width)], table.cells))
    elif height == width + 1:
        readings.append((top, cells(1, 0)))
    elif width == height + 1:
        readings.append((side, cells(0, 1)))
    return [
        (names, body)
        for names, body in readings
        if all(names) and len(set(names)) == len(names) > 1
    ]


def _values(cells: list[str]) -> Complexes | None:
    distinct, codes = numbered(cells)
    try:
        return np.array([_complex(cell) for cell in distinct], np.complex128)[codes]
    except ValueError:
        return None


def _complex(cell: str) -> complex:
    text = cell.lower().replace(" ", "").replace(",", ".").replace("\u2212", "-").replace("+-", "-")
    return complex(_WORDS.get(text, _J_FIRST.sub(r"\1j", text.replace("i", "j"))))


def _is_matrix(matrix: Complexes, labelled: bool) -> bool:
    """Whether a square of numbers is a matrix, and not a few branches with a few columns."""
    if matrix.imag.any() or labelled:
        return True
    symmetric = np.allclose(matrix, matrix.T)
    if np.isin(matrix, (0, 1)).all():
        return len(matrix) > 2 or bool(symmetric and matrix[0, 0] == matrix[1, 1])
    could_be_buses = (matrix[:, :2].real >= 1).all() and not (matrix[:, :2].real % 1).any()
    return bool(symmetric and len(matrix) > 2 and not could_be_buses)


def _joined_complex(table: Table) -> Table:
    """MATLAB prints `6.02 -19.45i` and `6.02 + 19.45i`, which blanks part into several cells."""
    if table.delimiter not in (" ", "  ") or not any(map(_IMAGINARY.fullmatch, table.row(0))):
        return table
    rows = (
        re.sub(
            r"(?<=\d) ([-+]) ?([\d.]+(?:e[-+]?\d+)?[ij])(?!\S)", r"\1\2", " ".join(table.row(row))
        ).split()
        for row in range(len(table))
    )
    joined = Table.from_rows(zip(table.lines.tolist(), rows, strict=True))
    return joined if abs(joined.width - len(joined)) <= 1 else table
