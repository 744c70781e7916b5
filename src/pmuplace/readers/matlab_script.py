"""The matrices that a MATPOWER case file ends with, found without running it."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Floats
from pmuplace.errors import InputError
from pmuplace.readers.matlab_values import (
    Expression,
    NotUnderstoodError,
    matrix_literal,
    plain_matrix,
)

_STRING = r"""(?<![\w)\]}.'])'(?:[^'\n]|'')*'|"[^"\n]*\""""
_MARK = re.compile(rf"{_STRING}|[%#].*|\.\.\..*\n|[\[{{();,\n]")
_INERT = re.compile(rf"{_STRING}|[%#].*")
_BLOCK_COMMENT = re.compile(r"^[ \t]*[%#]([{}])[ \t]*$", re.MULTILINE)
_ASSIGNMENT = re.compile(r"([A-Za-z][\w.]*)\s*([({].*?)??\s*([-+*/]?=)(?!=)\s*", re.DOTALL)
_OUTPUTS = re.compile(r"\[([^\]]*)\]\s*=(?!=)\s*(\w*)")
_SUBSCRIPTS = re.compile(r"\((.*),\s*(\[[^\]]*\]|[^,()\[\]]*)\)", re.DOTALL)
_OPENERS = {"if", "for", "parfor", "while", "switch", "try"}
_CLOSERS = {"end", *(f"end{word}" for word in _OPENERS), "end_try_catch"}
_HARMLESS = {
    "", "define_constants", "else", "elseif", "case", "otherwise", "catch", "break", "continue",
    "endfunction", "clc", "clear", "close", "format", "disp", "fprintf", "warning", "error",
    "assert", "global", "tic", "toc", "save", "savecase", "addpath", "runpf", "runopf", "rundcpf",
}  # fmt: skip
_EVALUATORS = {"eval", "evalc", "evalin", "assignin", "feval", "run", "load", "system"}
_COLUMN_NAMES = (
    "PQ PV REF NONE",
    "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
    "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX",
    "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
)
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "true": 1, "false": 0} | {
    name: column for names in _COLUMN_NAMES for column, name in enumerate(names.split(), 1)
}


class _Literal(NamedTuple):
    """A matrix that is parsed only if it is used: most of a large case is not."""

    body: str
    line: int
    used_part: Floats | None  # the columns that matter, if those were plain numbers


def case_matrices(
    text: str, used: Mapping[str, tuple[int, ...]], optional: Collection[str]
) -> dict[str, Floats | list[str] | None]:
    """The fields of the case that `used` names, with the columns that matter of each.

    A statement that may change one of those columns is either applied or refused. An
    `optional` field is given whole, or as None if its value cannot be worked out.
    """
    script = _Script(text, used, optional)
    for line, code in _statements(_without_block_comments(text)):
        try:
            if not script.follow(code, line):
                break
        except NotUnderstoodError:
            raise InputError(
                f"{' '.join(code[:70].split())!r} may change the grid, and pmuplace does not run "
                "MATLAB code. Write the finished case with MATPOWER's savecase, and read that.",
                line=line,
            ) from None
    fields = {field: script.prefix + field for field in (*used, *optional)}
    case = {field: script.final(name) for field, name in fields.items() if name in script.values}
    return {**case, "bus_name": script.labels}


class _Script:
    """The variables of a script, statement by statement. None stands for an unknown value."""

    def __init__(
        self, text: str, used: Mapping[str, tuple[int, ...]], optional: Collection[str]
    ) -> None:
        struct = re.search(r"^[^%#\n]*?\b(\w+\.)bus\s*=", text, re.MULTILINE)
        self.prefix = struct[1] if struct else ""  # a version 1 case has no struct
        self.values: dict[str, Floats | _Literal | None] = {}
        self._used = {self.prefix + field: columns for field, columns in used.items()}
        self._optional = {self.prefix + field for field in optional}
        self.labels: list[str] = []
        self._depth = 0  # of if and for blocks, whose statements may or may not run

    def lookup(self, name: str) -> Floats:
        value = self.values.get(
            name, np.array([[_CONSTANTS[name]]]) if name in _CONSTANTS else None
        )
        if isinstance(value, _Literal):
            self.values[name] = None  # a matrix cannot refer to itself
            value = self.values[name] = matrix_literal(value.body, self.lookup, value.line)
        if value is None:
            raise NotUnderstoodError
        return value.astype(np.float64, copy=False)

    def final(self, name: str) -> Floats | None:
        value = self.values[name]
        if name in self._optional:
            try:
                return self.lookup(name)
            except (InputError, NotUnderstoodError):
                return None
        if isinstance(value, _Literal) and value.used_part is not None:
            return value.used_part
        return self.lookup(name)

    def follow(self, code: str, line: int) -> bool:
        """Take in one statement. False if the case is complete."""
        word = re.split(r"[^\w.]", code[:80], maxsplit=1)[0]
        if word == "function" or (word == "return" and not self._depth):
            return not self.values
        if word in _OPENERS or word in _CLOSERS:
            self._depth = max(0, self._depth + (1 if word in _OPENERS else -1))
            if word != "for" and _ASSIGNMENT.search(re.sub("[=~<>!]=", "", code)):
                raise NotUnderstoodError
        elif outputs := _OUTPUTS.match(code):
            if not outputs[2].startswith("idx_"):
                for name in re.findall(r"[\w.]+", outputs[1]):
                    self._forget(name)
        elif word in _EVALUATORS:
            raise NotUnderstoodError
        elif word not in _HARMLESS and (assignment := _ASSIGNMENT.match(code)):
            name, subscripts, operator = assignment.groups()
            try:
                if self._depth or operator != "=":
                    raise NotUnderstoodError
                self._assign(name, subscripts, code[assignment.end() :], line)
            except NotUnderstoodError:
                if not self._is_unused_column(name, subscripts):
                    self._forget(name)
        elif word not in _HARMLESS and word not in self.values and f"{word}." != self.prefix:
            raise NotUnderstoodError
        return True

    def _assign(self, name: str, subscripts: str | None, code: str, line: int) -> None:
        openers = ("[", "{") if name in self._optional else ("[",)  # a cell array of numbers
        if name == f"{self.prefix}bus_name" and not subscripts:
            texts = re.findall(r"[%#].*|(')((?:[^'\n]|'')*)'", code)
            self.labels = [text.replace("''", "'") for quote, text in texts if quote]
        elif not subscripts:
            if f"{name}." == self.prefix:
                if self._has_case() or not re.fullmatch(r"struct(\(\s*\))?|\[\s*\]", code):
                    raise NotUnderstoodError
            elif code[:1] in openers and _closing(code, 0) == len(code) - 1:
                self._assign_literal(name, code[1:-1], line)
            elif code.startswith("{"):
                raise NotUnderstoodError
            else:
                self.values[name] = Expression(code, self.lookup).value()
        else:
            self._assign_part(name, subscripts, code)

    def _assign_part(self, name: str, subscripts: str, code: str) -> None:
        matrix = self.lookup(name).copy()
        if not (axes := _SUBSCRIPTS.fullmatch(subscripts)):
            raise NotUnderstoodError
        rows = Expression(axes[1], self.lookup).positions(matrix.shape[0])
        columns = Expression(axes[2], self.lookup).positions(matrix.shape[1])
        value = Expression(code, self.lookup).value()
        if value.size == 0 and axes[2].strip() == ":":
            matrix = np.delete(matrix, rows, axis=0)
        elif value.size == 1 or value.squeeze().shape == np.squeeze(matrix[rows][:, columns]).shape:
            shape = (1, 1) if value.size == 1 else (len(rows), len(columns))
            matrix[np.ix_(rows, columns)] = value.reshape(shape)
        else:
            raise NotUnderstoodError
        self.values[name] = matrix

    def _assign_literal(self, name: str, body: str, line: int) -> None:
        used_part = plain_matrix(body, self._used[name]) if name in self._used else None
        self.values[name] = _Literal(body, line, used_part)
        if used_part is None and (name in self._used or len(body) < 1000):
            try:
                self.lookup(name)  # now, while any variables in it have their present values
            except InputError:
                if name in self._used:
                    raise

    def _has_case(self) -> bool:
        return any(name in self.values for name in self._used)

    def _is_unused_column(self, name: str, subscripts: str | None) -> bool:
        axes = _SUBSCRIPTS.fullmatch(subscripts or "")
        if not axes or name not in self._used or axes[2].strip() == ":":
            return False
        columns = Expression(axes[2], self.lookup).positions(self.lookup(name).shape[1])
        if np.isin(columns, self._used[name]).any():
            return False
        self.values[name] = matrix = self.lookup(name).copy()
        matrix[:, columns] = np.nan
        return True

    def _forget(self, name: str) -> None:
        if name in self._used or f"{name}." == self.prefix:
            raise NotUnderstoodError
        self.values[name] = None


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Each statement with its line. Comments stay only inside brackets."""
    line, counted_to, start, position, depth = 1, 0, 0, 0, 0
    while start < len(text):
        mark = _MARK.search(text, position)
        token, at = (mark[0], mark.start()) if mark else ("\n", len(text))
        position = at + len(token)
        if token in ("[", "{"):
            position = _closing(text, at) + 1
        elif token in ("(", ")"):
            depth += 1 if token == "(" else -1
        elif token[0] in "%#\n" or (token in (";", ",") and depth <= 0):
            if code := text[start:at].strip():
                line, counted_to = line + text.count("\n", counted_to, start), start
                yield line, code
            start, depth = position, 0


def _closing(text: str, opening: int) -> int:
    """Where the bracket at `opening` closes. Only lines that have a bracket are looked into."""
    opener = text[opening]
    closer = "]" if opener == "[" else "}"
    depth, position = 0, opening
    while (found := text.find(closer, position)) >= 0:
        if (inner := text.find(opener, position, found)) >= 0:
            found = inner
        start = max(position, text.rfind("\n", position, found) + 1)
        position = text.find("\n", found) + 1 or len(text)
        code = _INERT.sub(lambda inert: " " * len(inert[0]), text[start:position])
        for bracket in re.finditer(f"\\{opener}|\\{closer}", code):
            depth += 1 if bracket[0] == opener else -1
            if not depth:
                return start + bracket.start()
    line = text.count("\n", 0, opening) + 1
    raise InputError(f"the {opener} here is never closed: the file is cut short.", line=line)


def _without_block_comments(text: str) -> str:
    if not any(text[brace.start() - 1] in "%#" for brace in re.finditer("{", text)):
        return text
    pieces, depth, start = [], 0, 0
    for mark in _BLOCK_COMMENT.finditer(text):
        piece, start = text[start : mark.start()], mark.end()
        pieces.append("\n" * piece.count("\n") if depth else piece)
        depth = max(0, depth + (1 if mark[1] == "{" else -1))
    return "".join(pieces) + ("" if depth else text[start:])
