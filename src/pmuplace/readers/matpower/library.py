"""The operators, functions and constants of MATLAB and MATPOWER whose values are worked out."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from pmuplace.readers.matpower.values import (
    Matrix,
    NotUnderstoodError,
    Struct,
    Value,
    check_size,
    logical,
    matrix,
    numbers,
    of,
    parsed,
    scalar,
    text,
)


def _numbered(names: str, first: int = 1) -> dict[str, Value]:
    return {name: of(number) for number, name in enumerate(names.split(), first)}


# What each of MATPOWER's index functions returns, in order.
_INDICES = {
    "idx_bus": _numbered("PQ PV REF NONE")
    | _numbered("BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN")
    | _numbered("LAM_P LAM_Q MU_VMAX MU_VMIN", 14),
    "idx_brch": _numbered("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
    | _numbered("PF QF PT QT MU_SF MU_ST", 14)
    | _numbered("ANGMIN ANGMAX", 12)
    | _numbered("MU_ANGMIN MU_ANGMAX", 20),
    "idx_gen": _numbered("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN")
    | _numbered("MU_PMAX MU_PMIN MU_QMAX MU_QMIN", 22)
    | _numbered("PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF", 11),
    "idx_cost": _numbered("PW_LINEAR POLYNOMIAL") | _numbered("MODEL STARTUP SHUTDOWN NCOST COST"),
}
_DC_LINE = "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1"
CONSTANTS = {name: value for names in _INDICES.values() for name, value in names.items()}
_ELEMENTWISE: dict[str, Callable[..., Any]] = {
    "+": np.add, "-": np.subtract, ".*": np.multiply, "./": np.divide, ".^": np.power,
    "==": np.equal, "~=": np.not_equal, "<": np.less, "<=": np.less_equal, ">": np.greater,
    ">=": np.greater_equal,
    "&": lambda left, right: logical(left) & logical(right),
    "|": lambda left, right: logical(left) | logical(right),
}  # fmt: skip


def operate(symbol: str, operands: list[Value]) -> Value:
    """The result of a unary or binary operator."""
    if symbol == "case":
        return of(_is_case(*operands))
    if symbol == "'" and matrix(operands[0]).array.dtype == object:
        return Matrix(matrix(operands[0]).array.T)
    if len(operands) == 1:
        array = numbers(operands[0])
        if symbol in "+-":
            return of(array * float(f"{symbol}1"))
        return of(array.T if symbol == "'" else ~logical(array))
    left, right = (numbers(operand).astype(np.float64, copy=False) for operand in operands)
    by_scalar = {"*": 1 in (left.size, right.size), "/": right.size == 1}
    if by_scalar.get(symbol, symbol == "^" and left.size == right.size == 1):
        symbol = f".{symbol}"
    # In a condition, `|` does not look at an empty right side.
    if symbol not in _ELEMENTWISE or (symbol == "|" and left.size and not right.size):
        raise NotUnderstoodError
    if symbol == ".^" and (left < 0).any() and (right % 1).any():
        raise NotUnderstoodError  # a complex number
    check_size(*np.broadcast_shapes(left.shape, right.shape))
    return of(_ELEMENTWISE[symbol](left, right))


def span(first: float, step: float, last: float) -> Matrix:
    """`first:step:last`."""
    count = max(0, np.floor((last - first) / step + 1e-10) + 1) if step else 0
    check_size(count, abs(first + last) * 0)  # which is NaN if either end is not finite
    return of(first + step * np.arange(count))


def _is_case(subject: Value, case: Value) -> bool:
    if isinstance(case, Matrix) and case.array.dtype == object:
        return any(_is_case(subject, option) for option in case.array.flat)
    if isinstance(subject, str) or isinstance(case, str):
        return text(subject) == text(case)
    return scalar(subject) == scalar(case)


def _real(function: Callable[..., Any], value: Value) -> Value:
    array = numbers(value).astype(np.float64)
    result = function(array)
    if (np.isnan(result) & ~np.isnan(array)).any():
        raise NotUnderstoodError  # a complex number
    return of(result)


def _reduced(function: Callable[..., Any], value: Value, dimension: Value | None = None) -> Value:
    array = numbers(value)
    if np.isnan(array).any() or (array.shape == (0, 0) and dimension):
        raise NotUnderstoodError
    axis = {1.0: 0, 2.0: 1}[scalar(dimension)] if dimension else int(len(array) == 1)
    return of(function(array, axis=None if array.shape == (0, 0) else axis, keepdims=True))


def _filled(content: float, *sizes: Value) -> Value:
    lengths = [length for size in sizes for length in numbers(size).ravel().tolist()] or [1]
    height, width = lengths * 2 if len(lengths) == 1 else lengths
    check_size(height, width)
    return of(np.full((int(height), int(width)), content))


def _size(count: int, value: Value, dimension: Value | None = None) -> list[Value]:
    shape = matrix(value).array.shape
    if dimension:
        return [of(shape[{1.0: 0, 2.0: 1}[scalar(dimension)]])]
    return [of(shape)] if count == 1 else [of(length) for length in shape]


def _find(value: Value, most: Value | None = None) -> Value:
    array = numbers(value)
    found = np.flatnonzero(array.ravel("F"))[: int(scalar(most)) if most else None] + 1
    if array.shape in ((0, 0), (1, 1)):
        return of(found.reshape(len(found), len(found)))
    return of(found if len(array) == 1 else found[:, None])


def _struct(value: Value) -> Struct:
    if not isinstance(value, Struct):
        raise NotUnderstoodError
    return value


def _new_struct(*pairs: Value) -> Value:
    fields = dict(zip(map(text, pairs[::2]), pairs[1::2], strict=True))
    for name, value in fields.items():
        if isinstance(value := parsed(value), Matrix) and value.array.dtype == object:
            fields[name] = value.array.item()  # more cells than one would make an array of structs
    return Struct(fields)


def _is_field(value: Value, name: Value) -> Value:
    # A field that is unknown may also be absent.
    field = _struct(value).get(text(name))
    if not (field is None or isinstance(parsed(field), Matrix | Struct | str)):
        raise NotUnderstoodError
    return of(field is not None)


def _without_fields(value: Value, names: Value) -> Value:
    struct = _struct(value)
    gone = [names] if isinstance(names, str) else list(map(text, matrix(names).array.flat))
    if any(struct.get(name) is None for name in gone):
        raise NotUnderstoodError
    return Struct({n: field for n, field in struct.fields.items() if n not in gone}, struct.others)


def _count(value: Value) -> int:
    return len(value) if isinstance(value, str) else matrix(value).array.size


_OF_ELEMENTS: dict[str, Callable[..., Any]] = {
    "sqrt": np.sqrt, "abs": np.abs, "exp": np.exp, "log": np.log, "sin": np.sin, "cos": np.cos,
    "tan": np.tan, "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan, "floor": np.floor,
    "ceil": np.ceil, "isnan": np.isnan, "isinf": np.isinf, "double": np.positive,
    "logical": logical, "round": lambda array: np.trunc(array + np.copysign(0.5, array)),
}  # fmt: skip
_FILLS = {"zeros": 0.0, "ones": 1.0, "true": True, "false": False, "pi": np.pi} | {
    "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan,
}  # fmt: skip
FUNCTIONS: dict[str, Callable[..., Value]] = {
    **{name: partial(_real, function) for name, function in _OF_ELEMENTS.items()},
    **{name: partial(_filled, content) for name, content in _FILLS.items()},
    **{name: partial(_reduced, getattr(np, name)) for name in ("sum", "any", "all")},
    "max": lambda value: _reduced(np.max, value),
    "min": lambda value: _reduced(np.min, value),
    "numel": lambda value: of(_count(value)),
    "isempty": lambda value: of(not _count(value)),
    "length": lambda value: of(_count(value) and max(matrix(value).array.shape)),
    "find": _find,
    "ismember": lambda value, among: of(np.isin(numbers(value), numbers(among))),
    "strcmp": lambda first, second: of(text(first) == text(second)),
    "struct": _new_struct,
    "isfield": _is_field,
    "rmfield": _without_fields,
    "getfield": lambda value, name: _struct(value).fields[text(name)],
    "setfield": lambda value, name, new: Struct(
        {**_struct(value).fields, text(name): new}, _struct(value).others
    ),
    "idx_dcline": lambda: Struct(_numbered(_DC_LINE)),
}
# These are told how many results are wanted.
OF_SEVERAL_RESULTS: dict[str, Callable[..., list[Value]]] = {
    "size": _size,
    "deal": lambda count, *values: [*values] * {len(values): 1, 1: count}[len(values)],
    **{name: partial(lambda row, _: [*row.values()], row) for name, row in _INDICES.items()},
}
