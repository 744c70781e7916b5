"""Reading, writing and deleting the parts of an array that subscripts name."""

import numpy as np

from pmuplace.base.arrays import Ints
from pmuplace.readers.matpower.values import (
    Array,
    Matrix,
    NotUnderstoodError,
    Unknown,
    Value,
    check_size,
    matrix,
    numbers,
)

ALL = ":"  # the subscript for a whole axis


def part(whole: Matrix, subscripts: list[Value]) -> Matrix:
    """`whole(subscripts)`."""
    array = whole.array
    if len(subscripts) == 1:
        if whole.doubts:
            raise NotUnderstoodError
        flat = array.ravel("F")[_positions(subscripts[0], array.size)]
        return Matrix(flat.reshape(_linear_shape(array, subscripts[0], len(flat)), order="F"))
    rows, columns = map(_positions, _two(subscripts), array.shape)
    check_size(len(rows), len(columns))
    doubts = {
        at: whole.doubts[column]
        for at, column in enumerate(columns.tolist())
        if column in whole.doubts
    }
    return Matrix(array[np.ix_(rows, columns)], doubts)


def without_part(whole: Matrix, subscripts: list[Value]) -> Matrix:
    """`whole` after `whole(subscripts) = []`."""
    shape = whole.array.shape
    if len(subscripts) == 1 and shape.count(1) and subscripts[0] != ALL:
        subscripts = [ALL, *subscripts] if shape[0] == 1 else [*subscripts, ALL]
    rows, columns = _two(subscripts)
    if ALL not in (rows, columns):
        raise NotUnderstoodError
    axis = int(columns != ALL)
    keep = np.ones((1, shape[axis]), np.bool_)
    keep[0, _positions(subscripts[axis], shape[axis])] = False
    return part(whole, [ALL, Matrix(keep)] if axis else [Matrix(keep), ALL])


def with_part(whole: Matrix, subscripts: list[Value], value: Value) -> Matrix:
    """`whole` after `whole(subscripts) = value`. An unknown spoils only the columns named."""
    if len(subscripts) == 1:
        return _with_elements(whole, subscripts[0], matrix(value))
    rows, columns = _two(subscripts)
    if whole.array.shape == (0, 0) and ALL in (rows, columns):
        raise NotUnderstoodError  # the value would set the size
    across = _positions(columns, whole.array.shape[1])
    doubt = next((given for given in (rows, value) if isinstance(given, Unknown)), None)
    if doubt and whole.array.dtype == np.float64:
        down = across[:0] if doubt is rows else _positions(rows, len(whole.array))
        spoilt = dict.fromkeys(across.tolist(), doubt)
        return Matrix(_grown(whole.array, whole.array, down, across), {**spoilt, **whole.doubts})
    down, new = _positions(rows, len(whole.array)), matrix(value)
    shape = len(down), len(across)
    array = _grown(whole.array, new.array, down, across)
    if new.array.size != 1 and new.array.shape != shape:
        if new.doubts or new.array.squeeze().shape != tuple(n for n in shape if n != 1):
            raise NotUnderstoodError
        new = Matrix(new.array.reshape(shape))
    array[np.ix_(down, across)] = new.array
    doubts = dict(whole.doubts)
    for at, column in enumerate(across.tolist()):
        if doubt := new.doubts.get(at if new.array.size > 1 else 0):
            doubts[column] = doubt
        elif rows == ALL:
            doubts.pop(column, None)
    return Matrix(array, doubts)


def _with_elements(whole: Matrix, subscript: Value, new: Matrix) -> Matrix:
    positions, (height, width) = _positions(subscript, whole.array.size), whole.array.shape
    if new.doubts or new.array.size not in (1, len(positions)):
        raise NotUnderstoodError
    if height == 1 or not (height or width):
        rows, columns = positions * 0, positions
    elif width == 1:
        rows, columns = positions, positions * 0
    else:
        rows, columns = np.unravel_index(positions, (height, width), "F")
    array = _grown(whole.array, new.array, rows, columns)
    array[rows, columns] = new.array.ravel("F")
    return Matrix(array, whole.doubts)


def _grown(array: Array, new: Array, rows: Ints, columns: Ints) -> Array:
    """A copy that is large enough to have those rows and columns, and can hold the new values."""
    if array.shape == (0, 0) and array.dtype != object and new.dtype != np.float64:
        if new.dtype == np.bool_:
            raise NotUnderstoodError  # logical or not, by whether the variable existed
        array = array.astype(object)
    if (array.dtype == object) != (new.dtype == object):
        raise NotUnderstoodError
    shape = np.maximum(array.shape, (rows.max(initial=-1) + 1, columns.max(initial=-1) + 1))
    check_size(*shape)
    grown = np.zeros(shape, np.result_type(array, new))
    if grown.dtype == object:
        grown.fill(Matrix(np.empty((0, 0))))
    grown[: array.shape[0], : array.shape[1]] = array
    return grown


def _two(subscripts: list[Value]) -> list[Value]:
    if len(subscripts) != 2:
        raise NotUnderstoodError
    return subscripts


def _positions(subscript: Value, size: int) -> Ints:
    """A subscript along an axis, counted from 0. It may reach past `size`."""
    if subscript == ALL:
        return np.arange(size)
    flat = numbers(subscript).ravel("F")
    if flat.dtype == np.bool_:
        return np.flatnonzero(flat)
    if not ((flat >= 1) & (flat < 2**53) & (flat == np.floor(flat))).all():
        raise NotUnderstoodError
    return flat.astype(np.int64) - 1


def _linear_shape(array: Array, subscript: Value, count: int) -> tuple[int, ...]:
    """A vector keeps its direction. Otherwise the part has the shape of its one subscript."""
    if subscript == ALL:
        return count, 1
    index = numbers(subscript)
    shape = index.shape
    if index.dtype == np.bool_:
        shape = (count, count) if index.size == 1 else (1, count) if len(index) == 1 else (count, 1)
    if array.shape.count(1) == 1 and 1 in shape:
        return (1, count) if len(array) == 1 else (count, 1)
    return shape
