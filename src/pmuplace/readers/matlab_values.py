"""The value of a MATLAB matrix or of simple arithmetic. Nothing is ever run."""

import re
from collections.abc import Callable, Container

import numpy as np

from pmuplace.base.arrays import Floats, Ints
from pmuplace.errors import InputError

Lookup = Callable[[str], Floats]

_TOKEN = re.compile(
    r"(?:\d+(?:\.(?![*/^])\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?|[A-Za-z]\w*(?:\.\w+)*"
    r"|\[[^\[\]]*\]|\.[*/^]|[=~<>]=|\S"
)
_COMMENT = re.compile(r"[%#].*")
_CONTINUATION = re.compile(r"\.\.\..*\n")
_SPACED_OPERATOR = re.compile(r"\s*([*/^])\s*|\s+([-+])\s+")
_FUNCTIONS = {"sqrt": np.sqrt, "abs": np.abs, "exp": np.exp, "log": np.log} | {
    "sin": np.sin, "cos": np.cos, "tan": np.tan,
    "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan,
}  # fmt: skip
_SUMS = {"+": np.add, "-": np.subtract}
_PRODUCTS = {"*": np.multiply, "/": np.divide, ".*": np.multiply, "./": np.divide}
_MAX_CELLS = 10**8


class NotUnderstoodError(Exception):
    """The code is beyond the arithmetic that case files use."""


def matrix_literal(body: str, lookup: Lookup, line: int | None = None) -> Floats:
    """The matrix whose text between the brackets is `body`, and begins on `line`."""
    plain = plain_matrix(body)
    return _matrix_by_cells(_COMMENT.sub("", body), lookup, line) if plain is None else plain


def plain_matrix(body: str, columns: Container[int] | None = None) -> Floats | None:
    """The matrix, if its cells are plain numbers. Any but `columns` are passed over, as NaN."""
    if "%" in body or "#" in body:
        body = _COMMENT.sub("", body)
    if any(mark in body for mark in ("*", "/", "^", "...")) or (
        " " in body and (" - " in body or " + " in body)
    ):
        return None
    rows = body.replace(";", "\n").replace(",", " ").split("\n")
    width = next((len(cells) for cells in map(str.split, rows) if cells), 0)
    if not width:
        return np.empty((0, 0))
    wanted = {at for at in range(width) if columns is None or at in columns}
    try:
        # Converting numbers is most of the time. A field of one byte still checks the row's length.
        kinds = [(str(at), "f8" if at in wanted else "S1") for at in range(width)]
        table = np.loadtxt(rows, kinds, comments=None, ndmin=1)
    except ValueError:
        return None
    matrix = np.full((len(table), width), np.nan, order="F")
    for at in wanted:
        matrix[:, at] = table[str(at)]
    return matrix


def _matrix_by_cells(body: str, lookup: Lookup, first_line: int | None) -> Floats:
    rows: list[list[float]] = []
    held = ""
    for offset, text in enumerate(body.split("\n")):
        line = first_line and first_line + offset
        text, continued, _ = f"{held} {text}".partition("...")
        held = text if continued else ""
        for row in [] if continued else text.split(";"):
            cells = _SPACED_OPERATOR.sub(r"\1\2", row).replace(",", " ").split()
            if cells and rows and len(cells) != len(rows[0]):
                cause = f"this row has {len(cells)} values, but the first row has {len(rows[0])}."
                raise InputError(cause, line=line)
            if cells:
                rows.append([_cell(cell, lookup, line) for cell in cells])
    return np.array(rows, np.float64, ndmin=2)


def _cell(cell: str, lookup: Lookup, line: int | None) -> float:
    try:
        return float(cell)
    except ValueError:
        try:
            return float(Expression(cell, lookup).value().item())
        except (NotUnderstoodError, ValueError):
            raise InputError(f"{cell[:40]!r} is not a number.", line=line) from None


class Expression:
    """A recursive-descent evaluator. Every value is a two-dimensional array, as in MATLAB."""

    def __init__(self, code: str, lookup: Lookup) -> None:
        self._tokens = _TOKEN.findall(_CONTINUATION.sub(" ", code))[::-1]
        self._lookup = lookup
        self._end = 0  # what `end` stands for in the subscript being read

    def value(self) -> Floats:
        """The value of the whole code."""
        try:
            with np.errstate(all="ignore"):
                value = self._range()
        except (ValueError, IndexError, OverflowError, RecursionError) as error:
            raise NotUnderstoodError from error
        if self._tokens:
            raise NotUnderstoodError
        return value

    def positions(self, size: int) -> Ints:
        """The code as a subscript along an axis of `size`, counted from 0."""
        if self._tokens == [":"]:
            return np.arange(size)
        self._end = size
        return _positions(self.value(), size)

    def _take(self, *choices: str) -> str:
        return self._tokens.pop() if self._tokens and self._tokens[-1] in choices else ""

    def _expect(self, token: str) -> None:
        if not self._take(token):
            raise NotUnderstoodError

    def _range(self) -> Floats:
        first = self._sum()
        if not self._take(":"):
            return first
        last = self._sum().item()
        if not last - first.item() < _MAX_CELLS / 100:
            raise NotUnderstoodError
        return np.arange(first.item(), last + 0.5)[None, :]

    def _sum(self) -> Floats:
        value = self._product()
        while operator := self._take(*_SUMS):
            value = _SUMS[operator](*_conforming(value, self._product()))
        return value

    def _product(self) -> Floats:
        value = self._signed()
        while operator := self._take(*_PRODUCTS):
            right = self._signed()
            if right.size != 1 and (operator == "/" or (operator == "*" and value.size != 1)):
                raise NotUnderstoodError  # matrix algebra
            value = _PRODUCTS[operator](*_conforming(value, right))
        return value

    def _signed(self) -> Floats:
        if sign := self._take("-", "+"):
            return -self._signed() if sign == "-" else self._signed()
        value = self._atom()
        while operator := self._take("^", ".^"):
            exponent = (-1 if self._take("-", "+") == "-" else 1) * self._atom().item()
            if operator == "^" and value.size != 1:
                raise NotUnderstoodError
            value = value**exponent
        return value

    def _atom(self) -> Floats:
        token = self._tokens.pop()
        if token == "(":
            value = self._range()
            self._expect(")")
            return value
        if token.startswith("[") and token.endswith("]"):
            return matrix_literal(token[1:-1], self._lookup)
        if token == "end":
            return np.array([[self._end]], np.float64)
        if not token[0].isalpha():
            return np.array([[float(token.lower().replace("d", "e"))]])
        if token in _FUNCTIONS and self._tokens[-1:] == ["("]:
            return np.asarray(_FUNCTIONS[token](self._atom()))
        value = self._lookup(token)
        if self._take("("):
            rows = self._subscript(value.shape[0], ",")
            value = value[np.ix_(rows, self._subscript(value.shape[1], ")"))]
        return value

    def _subscript(self, size: int, closer: str) -> Ints:
        outer, self._end = self._end, size
        positions = np.arange(size) if self._take(":") else _positions(self._range(), size)
        self._end = outer
        self._expect(closer)
        return positions


def _conforming(left: Floats, right: Floats) -> tuple[Floats, Floats]:
    if left.shape != right.shape and 1 not in (left.size, right.size):
        raise NotUnderstoodError
    return left, right


def _positions(subscript: Floats, size: int) -> Ints:
    flat = subscript.ravel()
    if not ((flat >= 1) & (flat <= size) & (flat == np.floor(flat))).all():
        raise NotUnderstoodError
    return flat.astype(np.int64) - 1
