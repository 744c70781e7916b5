"""The values of MATLAB variables, known in whole, in part or not at all."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]  # two-dimensional: numbers, logical values, or the objects of a cell array
MAX_CELLS = 10**7


class Unknown(NamedTuple):
    """A value that cannot be told from the text, and what to say if the grid rests on it."""

    cause: str
    at: int  # in the text
    is_damage: bool = False  # a fault in a table, rather than code that is not followed


class NotUnderstoodError(Exception):
    """The code needs an unknown value, is beyond what is followed, or is in error."""

    def __init__(self, unknown: Unknown | None = None) -> None:
        self.unknown = unknown


@dataclass(frozen=True, eq=False)
class Matrix:
    """An array. Some of its columns may be unknown, which need not matter to the grid."""

    array: Array
    doubts: Mapping[int, Unknown] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Struct:
    """A single struct."""

    fields: Mapping[str, "Value"] = field(default_factory=dict)
    others: Unknown | None = None  # if it may have more fields than those

    def get(self, name: str) -> "Value | None":
        """A field, or None if it surely has none of that name."""
        return self.fields.get(name, self.others)


@dataclass(eq=False)
class Table:
    """A long literal, which is parsed only if it is used: most of a large case is not."""

    text: str
    start: int
    stop: int
    evaluate: Callable[[], "Value"]

    @property
    def body(self) -> str:
        """The text between its brackets."""
        return self.text[self.start + 1 : self.stop]

    @cached_property
    def value(self) -> "Value":
        """Its value, with any variables as they were where it stands."""
        return self.evaluate()


Value = Matrix | Struct | Table | Unknown | str
Variables = dict[str, Value]


def parsed(value: Value) -> Value:
    """The value itself, or that of a table."""
    return value.value if isinstance(value, Table) else value


def matrix(value: Value) -> Matrix:
    """The value, which must be an array of known size."""
    value = parsed(value)
    if not isinstance(value, Matrix):
        raise NotUnderstoodError(value if isinstance(value, Unknown) else None)
    return value


def numbers(value: Value) -> Array:
    """The numbers or logical values of an array, all of which must be known."""
    value = matrix(value)
    if value.doubts or value.array.dtype == object:
        raise NotUnderstoodError(next(iter(value.doubts.values()), None))
    return value.array


def scalar(value: Value) -> float:
    """The one number that the value must be."""
    return float(numbers(value).item())


def text(value: Value) -> str:
    """The text that the value must be."""
    if not isinstance(value, str):
        raise NotUnderstoodError
    return value


def logical(array: Array) -> Array:
    """Which elements are true. NaN is neither true nor false."""
    if np.isnan(array).any():
        raise NotUnderstoodError
    return np.asarray(array != 0)


def of(content: Any) -> Matrix:
    """A number, a logical value or an array of them as a value. A list is a row."""
    array = np.atleast_2d(content)
    return Matrix(array if array.dtype == np.bool_ else array.astype(np.float64, copy=False))


def cells(values: list[Value]) -> Matrix:
    """A cell array of one row."""
    return Matrix(np.fromiter(values, object, len(values))[None, :])


def check_size(*lengths: float) -> None:
    """Refuse to build an array that would fill the memory."""
    if not np.prod(np.maximum(lengths, 1), dtype=np.float64) <= MAX_CELLS:
        raise NotUnderstoodError


def joined(parts: list[Matrix], axis: int) -> Matrix:
    """Arrays one below another (axis 0), or side by side."""
    kinds = {part.array.dtype for part in parts}
    parts = [part for part in parts if part.array.shape != (0, 0)]
    if not parts:
        return Matrix(np.empty((0, 0), object if np.dtype(object) in kinds else np.float64))
    if np.dtype(object) in kinds and any(part.array.dtype != object for part in parts):
        raise NotUnderstoodError
    check_size(sum(part.array.size for part in parts))
    doubts: dict[int, Unknown] = {}
    offset = 0
    for part in parts:
        doubts |= {offset + column: doubt for column, doubt in part.doubts.items()}
        offset += axis * part.array.shape[1]
    arrays = [part.array for part in parts]
    return Matrix(np.concatenate(arrays, axis, dtype=np.result_type(*kinds)), doubts)


def either(
    first: Value | None,
    second: Value | None,
    blame: Callable[[tuple[str, ...]], Unknown],
    path: tuple[str, ...] = (),
) -> Value:
    """What is known of a value that is one of two. It is `first` itself if that says no more."""
    if first is not None and (first is second or isinstance(first, Unknown)):
        return first
    first, second = first and parsed(first), second and parsed(second)
    if isinstance(first, Struct) and isinstance(second, Struct):
        fields = {
            name: either(first.get(name), second.get(name), blame, (*path, name))
            for name in {**first.fields, **second.fields}
        }
        others = first.others or second.others
        same = all(value is first.fields.get(name) for name, value in fields.items())
        return first if same and others is first.others else Struct(fields, others)
    if isinstance(first, Matrix) and isinstance(second, Matrix):
        one, other = first.array, second.array
        if one.shape == other.shape and one.dtype == other.dtype != object:
            differs = ((one != other) & ~(np.isnan(one) & np.isnan(other))).any(axis=0)
            doubts = {column: blame(path) for column in np.flatnonzero(differs).tolist()}
            doubts = {**doubts, **second.doubts, **first.doubts}
            return first if len(doubts) == len(first.doubts) else Matrix(one, doubts)
    if isinstance(first, str) and first == second:
        return first
    return second if isinstance(second, Unknown) else blame(path)
