"""The value of a MATLAB expression, and the effect of an assignment."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pmuplace.readers.matpower import library
from pmuplace.readers.matpower.indexing import ALL, part, with_part, without_part
from pmuplace.readers.matpower.literals import plain_matrix
from pmuplace.readers.matpower.syntax import Entry, ExpressionParser, Node
from pmuplace.readers.matpower.values import (
    Matrix,
    NotUnderstoodError,
    Struct,
    Table,
    Unknown,
    Value,
    Variables,
    cells,
    check_size,
    joined,
    logical,
    matrix,
    numbers,
    of,
    parsed,
    scalar,
    text,
)

Step = tuple[str, list[Node]]
# Given a name, arguments and a number of results: those, or None if the file has no such function.
Call = Callable[[str, list[Value], int], list[Value] | None]
Spend = Callable[[Value], None]  # counts the work of making a value
# NumPy raises the others where MATLAB would stop too, as at sizes that do not agree.
_FAILURES = (NotUnderstoodError, ValueError, LookupError, TypeError, ArithmeticError)
_EMPTY = Matrix(np.empty((0, 0)))
_TABLE_WIDTHS = {10, 13, 21}  # of bus, gen and branch


class Evaluator:
    """The expressions of one statement. What cannot be worked out is `doubt`."""

    def __init__(
        self, variables: Variables, call: Call, doubt: Callable[[], Unknown], spend: Spend
    ) -> None:
        self._variables, self._call, self._doubt, self._spend = variables, call, doubt, spend
        self._ends: list[tuple[Value, int, int]] = []  # the array, axis and number of subscripts

    def value(self, node: Node) -> Value:
        """The value of an expression."""
        return self.results(node, 1)[0]

    def results(self, node: Node, count: int) -> list[Value]:
        """The first results of a call."""
        try:
            found = self._path(node, count) if node.kind == "path" else [self._value(node)]
            if len(found) < count:
                raise NotUnderstoodError
            if node.kind != "path" or "(" in dict(node.parts[1]):
                self._spend(found[0])
            return [self._blamed(v) if isinstance(v, Unknown) else v for v in found[:count]]
        except _FAILURES as error:
            return [self._blamed(getattr(error, "unknown", None))] * count

    def truth(self, node: Node) -> bool | None:
        """Whether a condition holds, if that is known."""
        try:
            array = logical(numbers(self.value(node)))
        except NotUnderstoodError:
            self._doubt()
            return None
        return bool(array.size and array.all())

    def assigned(self, old: Value | None, steps: Sequence[Step], new: Value | None) -> Value:
        """A variable after the part that `steps` name becomes `new`, or is deleted for None."""
        if not steps:
            return _EMPTY if new is None else new
        try:
            value = self._assigned(_EMPTY if old is None else parsed(old), steps, new)
            self._spend(value)
            return value
        except _FAILURES as error:
            doubt = self._blamed(getattr(error, "unknown", None))
            return old if isinstance(old, Unknown) else doubt

    def _blamed(self, unknown: Unknown | None) -> Unknown:
        """The latest statement is nearest to the grid, but damage is best shown where it is."""
        doubt = self._doubt()
        return unknown if unknown and unknown.is_damage else doubt

    def _assigned(self, old: Value, steps: Sequence[Step], new: Value | None) -> Value:
        (mark, arguments), *rest = steps
        if mark == ".":
            if isinstance(old, Unknown):
                old = Struct({}, old)
            elif not isinstance(old, Struct):
                old = Struct({}, self._doubt() if matrix(old).array.size else None)
            name = text(self.value(arguments[0]))
            return Struct({**old.fields, name: self.assigned(old.get(name), rest, new)}, old.others)
        subscripts = self._subscripts(old, arguments)
        if isinstance(old, Struct) and mark == "(" and rest and _are_ones(subscripts):
            return self._assigned(old, rest, new)
        if rest:
            raise NotUnderstoodError
        if mark == "{":
            return with_part(matrix(old), subscripts, cells([_EMPTY if new is None else new]))
        if new is None:
            return without_part(matrix(old), subscripts)
        return with_part(matrix(old), subscripts, new)

    def _value(self, node: Node) -> Value:
        parts = node.parts
        match node.kind:
            case "value":
                return parts[0] if isinstance(parts[0], str) else Matrix(parts[0])
            case "operator" if parts[0] in ("&&", "||"):
                for operand in parts[1:]:
                    holds = logical(numbers(self.value(operand))).item()
                    if holds == (parts[0] == "||"):
                        break
                return of(holds)
            case "operator":
                return library.operate(parts[0], [self.value(operand) for operand in parts[1:]])
            case "range":
                first, *step, last = (scalar(self.value(bound)) for bound in parts)
                return library.span(first, step[0] if step else 1, last)
            case "[" | "{":
                return self._literal(node.kind, parts)
            case "table":
                doubt = self._doubt()
                later = Evaluator(dict(self._variables), self._call, lambda: doubt, self._spend)
                return Table(*parts, evaluate=lambda: later._table(*parts))  # type: ignore[misc]
            case "end":
                whole, axis, count = self._ends[-1]
                array = matrix(whole).array
                return of(array.size if count == 1 else array.shape[axis])
            case ":":
                return ALL
        raise NotUnderstoodError

    def _table(self, code: str, start: int, stop: int) -> Value:
        plain = plain_matrix(code[start + 1 : stop]) if code[start] == "[" else None
        if plain is not None:
            return Matrix(plain)
        return self.value(ExpressionParser(code, start).literal())

    def _path(self, node: Node, count: int) -> list[Value]:
        root, steps = node.parts
        if isinstance(root, Node):
            found = [self.value(root)]
        elif root in self._variables:
            found = [self._variables[root]]
        else:
            called = bool(steps) and steps[0][0] == "("
            arguments = [self._item(argument) for argument in steps[0][1]] if called else []
            found, steps = self._function(root, arguments, count), steps[called:]
        for mark, nodes in steps:
            (value,) = found
            found = self._step(parsed(value), mark, nodes)
        if steps and len(found) != count:
            raise NotUnderstoodError
        return found

    def _item(self, node: Node) -> Value:
        """One value in a list of them, where `c{:}` would stand for several."""
        value = self.value(node)
        if isinstance(value, Unknown) and node.kind == "path" and "{" in dict(node.parts[1]):
            raise NotUnderstoodError
        return value

    def _function(self, name: str, arguments: list[Value], count: int) -> list[Value]:
        if (results := self._call(name, arguments, count)) is not None:
            return results
        if name in library.OF_SEVERAL_RESULTS:
            return library.OF_SEVERAL_RESULTS[name](count, *arguments)
        if name in library.CONSTANTS and not arguments:
            return [library.CONSTANTS[name]]
        if name == "exist" and arguments[1:] == ["var"]:
            value = self._variables.get(text(arguments[0]))
            return [value if isinstance(value, Unknown) else of(float(value is not None))]
        return [library.FUNCTIONS[name](*arguments)]

    def _step(self, value: Value, mark: str, nodes: list[Node]) -> list[Value]:
        if isinstance(value, Struct) and mark == ".":
            return [value.fields[text(self.value(nodes[0]))]]
        subscripts = self._subscripts(value, nodes)
        if isinstance(value, Struct) and mark == "(" and _are_ones(subscripts):
            return [value]
        found = part(matrix(value), subscripts)
        if mark == "(":
            return [found]
        if mark != "{" or found.array.dtype != object:
            raise NotUnderstoodError
        return list(found.array.ravel("F"))

    def _subscripts(self, whole: Value, nodes: list[Node]) -> list[Value]:
        subscripts = []
        for axis, node in enumerate(nodes):
            self._ends.append((whole, axis, len(nodes)))
            subscript = self.value(node)
            self._ends.pop()
            unsure = isinstance(subscript, Matrix) and subscript.doubts
            subscripts.append(self._doubt() if unsure else subscript)
        return subscripts

    def _literal(self, opener: str, rows: Sequence[list[Entry]]) -> Value:
        values = [[self._entry(entry) for entry in row] for row in rows]
        if opener == "[" and len(rows) == 1 and all(isinstance(v, str) for v in values[0]):
            check_size(sum(len(text(value)) for value in values[0]))
            return "".join(map(text, values[0]))
        if opener == "{":
            strips = [cells(row) for row in values] or [Matrix(np.empty((0, 0), object))]
        else:
            strips = [joined([_as_matrix(value) for value in row], 1) for row in values]
        widths = Counter(strip.array.shape[1] for strip in strips if strip.array.size)
        # An unknown may have any size, unless other rows, or the format, leave it one place.
        unknowns = [[value for value in row if isinstance(value, Unknown)] for row in values]
        pinned = len(widths) == 1 and (not all(unknowns) or widths.keys() <= _TABLE_WIDTHS)
        for row, unknown in zip(values, unknowns, strict=True):
            if unknown and (len(row) == len(unknown) or not pinned) and opener == "[":
                raise NotUnderstoodError(unknown[0])
        for entries, strip in zip(rows, strips, strict=False):
            if strip.array.size and (width := strip.array.shape[1]) != (
                first := next(iter(widths))
            ):
                cause = f"this row has {width} values, but the first row has {first}."
                raise NotUnderstoodError(Unknown(cause, entries[0].at, is_damage=True))
        return joined(strips, 0)

    def _entry(self, entry: Entry) -> Value:
        value = parsed(self._item(entry.node))
        is_word = entry.node.kind == "unknown" or entry.code.isidentifier()
        if isinstance(value, Unknown) and is_word and entry.code not in self._variables:
            return Unknown(f"{entry.code[:40]!r} is not a number.", entry.at, is_damage=True)
        return value


def _as_matrix(value: Value) -> Matrix:
    return (
        Matrix(np.full((1, 1), np.nan), {0: value}) if isinstance(value, Unknown) else matrix(value)
    )


def _are_ones(subscripts: list[Any]) -> bool:
    return all(scalar(subscript) == 1 for subscript in subscripts)
