"""The syntax of MATLAB expressions."""

import re
from typing import Any, NamedTuple

import numpy as np

from pmuplace.readers.matpower.literals import closing

_GAP = r"(?:[^\S\n]++|\.\.\..*+\n?)*+"
_SPACE = re.compile(_GAP)
_SPACE_AND_LINES = re.compile(rf"(?:{_GAP}(?:\n|[%#].*+))*+{_GAP}")
_DIGITS = r"(?:\d++(?:\.(?![*/\\^']|\.\.)\d*+)?|\.\d++)"
_NUMBER = re.compile(rf"({_DIGITS}(?:[eEdD][-+]?\d+)?)([ij]?)(?!\w)")
_ROW_END = r"(?=[;\n%\]])"
_PLAIN_ROW = re.compile(rf"(?:[-+]?{_DIGITS}(?:[eE][-+]?\d++)?(?:[ \t,]++|{_ROW_END}))++{_ROW_END}")
_TEXT = re.compile(r"""'((?:[^'\n]|'')*+)'|"((?:[^"\n\\]|""|\\.)*+|[^"\n]*+)\"""")
_OPERATOR = re.compile(r"\|\|?|&&?|[=~!<>]=|[<>:]|(?:\+(?!\+)|-(?!-)|\.?[*/\\])(?!=)")
_POWER = re.compile(r"\.?[\^']")
_SIGN = re.compile(r"\+(?!\+)|-(?!-)|[~!]")
_FIELD = re.compile(r"\.(?:\(|[ \t]*([A-Za-z]\w*))")
_WORD = re.compile(r"[^\s,;\]}]*")
_WHOLE_AXIS = re.compile(rf":(?={_GAP}[,)}}])")
_ARGUMENT_NAME = re.compile(r"\w+ *=(?!=)")
_PARAMETERS = re.compile(r"\([^)]*\)")
NAME = re.compile(r"[A-Za-z_]\w*")
_LEVELS = ("||", "&&", "|", "&", "== ~= != < <= > >=", ":", "+ -", r"* / \ .* ./ .\ ")
_PRECEDENCE = {symbol: level for level, group in enumerate(_LEVELS) for symbol in group.split()}


class Node(NamedTuple):
    """An expression. By its kind, the parts are:

    - `value`: an array or a text
    - `path`: a name or a node, and its steps, such as `(".", [name])` and `("(", subscripts)`
    - `operator`: the symbol, and then each operand
    - `range`: the first value, any step, and the last
    - `[` or `{`: the rows, each a list of `Entry`
    - `table`: the text that holds a long literal, and where its brackets are
    - `end`, `:` and `unknown`: nothing
    """

    kind: str
    parts: tuple[Any, ...] = ()


class Entry(NamedTuple):
    """One element of a matrix as it is written, or a whole row of plain numbers."""

    node: Node
    at: int
    code: str


class UnparsedError(Exception):
    """The text is not MATLAB, or not the part of it that is read."""


class ExpressionParser:
    """Recursive descent, straight from the text: in a matrix, spaces are part of the syntax."""

    def __init__(self, text: str, at: int = 0) -> None:
        self.text, self.at = text, at
        self.mentions: set[str] = set()  # names; a text as `'name`, and a handle as `@name` too
        self._inside = ""  # the innermost open bracket

    def skip(self) -> bool:
        """Pass any space, and say whether there was some."""
        return bool(self.match(_SPACE_AND_LINES if self._inside == "(" else _SPACE, 0))

    def match(self, pattern: re.Pattern[str], group: int = 0) -> str:
        """Pass what the pattern matches here, if anything, and return it."""
        if not (found := pattern.match(self.text, self.at)):
            return ""
        self.at = found.end()
        return found[group] or ""

    def take(self, symbol: str) -> bool:
        """Pass any space, and then the symbol if it is next."""
        self.skip()
        found = self.text.startswith(symbol, self.at)
        self.at += len(symbol) * found
        return found

    def expression(self, level: int = 0) -> Node:
        """The longest expression here whose operators bind at least as tightly as `level`."""
        node = self._signed()
        while symbol := self._binary_operator(level):
            right = self.expression(_PRECEDENCE[symbol] + 1)
            if symbol != ":":
                node = Node("operator", (symbol.replace("!", "~"), node, right))
            elif self._binary_operator(_PRECEDENCE[":"]):
                node = Node("range", (node, right, self.expression(_PRECEDENCE[":"] + 1)))
            else:
                node = Node("range", (node, right))
        return node

    def _binary_operator(self, level: int) -> str:
        start, spaced = self.at, self.skip()
        symbol = self.match(_OPERATOR)
        # `[1 -2]` has two elements, and `[1 - 2]` has one.
        is_sign = self._inside == "[" and spaced and symbol in ("+", "-") and not self.skip()
        if symbol and _PRECEDENCE[symbol] >= level and not is_sign:
            return symbol
        self.at = start
        return ""

    def _signed(self, is_exponent: bool = False) -> Node:
        self.skip()
        if sign := self.match(_SIGN):
            return Node("operator", (sign.replace("!", "~"), self._signed(is_exponent)))
        node = self._path()
        while not is_exponent:
            start, spaced = self.at, self.skip()
            symbol = self.match(_POWER)
            if not symbol or (symbol == "'" and spaced and self._inside == "["):
                self.at = start
                break
            exponent = (self._signed(is_exponent=True),) if "^" in symbol else ()
            node = Node("operator", (symbol if exponent else "'", node, *exponent))
        return node

    def _path(self) -> Node:
        name = self.match(NAME)
        if name == "end":
            return Node("end")
        self.mentions.add(name)
        root, steps = name or self._operand(), []
        while True:
            start, spaced = self.at, self.skip()
            mark = "" if spaced and self._inside == "[" else self.text[self.at : self.at + 1]
            if mark in ("(", "{"):
                self.at += 1
                steps.append((mark, self._arguments(")" if mark == "(" else "}")))
            elif mark and _FIELD.match(self.text, self.at):
                field = self.match(_FIELD, 1)
                named = [Node("value", (field,))] if field else self._arguments(")")
                if len(named) != 1:
                    raise UnparsedError
                steps.append((".", named))
            else:
                self.at = start
                return root if isinstance(root, Node) and not steps else Node("path", (root, steps))

    def _operand(self) -> Node:
        if number := _NUMBER.match(self.text, self.at):
            self.at = number.end()
            value = np.array([[float(number[1].lower().replace("d", "e"))]])
            return Node("unknown") if number[2] else Node("value", (value,))
        if quoted := _TEXT.match(self.text, self.at):
            self.at, quote = quoted.end(), quoted[0][0]
            text = quoted[0][1:-1].replace(quote * 2, quote)
            self.mentions.add(f"'{text}")
            return Node("value", (text,))
        if self.take("@"):
            self.skip()
            if self.match(_PARAMETERS):
                self.expression()
            else:
                self.mentions |= {(name := self.match(NAME)), f"@{name}"}
            return Node("unknown")
        if self.text.startswith(("[", "{"), self.at):
            return self.literal()
        if self.take("(") and len(inner := self._arguments(")")) == 1:
            return Node("path", (inner[0], []))
        raise UnparsedError

    def _arguments(self, closer: str) -> list[Node]:
        outer, self._inside = self._inside, "("
        arguments: list[Node] = []
        try:
            while not self.take(closer):
                if arguments and not self.take(","):
                    raise UnparsedError
                self.skip()
                if arguments and self.match(_ARGUMENT_NAME):
                    arguments.append(Node("unknown"))
                arguments.append(Node(":") if self.match(_WHOLE_AXIS) else self.expression())
        finally:
            self._inside = outer
        return arguments

    def literal(self) -> Node:
        """The matrix or cell array whose opening bracket is here."""
        opener, stop = self.text[self.at], closing(self.text, self.at)
        outer, self._inside, self.at = self._inside, "[", self.at + 1
        rows: list[list[Entry]] = [[]]
        while self.skip() or self.at < stop:
            if (start := self.at) >= stop:
                break
            if (mark := self.text[start]) in "%#":
                self.at = self.text.find("\n", start) % (len(self.text) + 1)
            elif mark in ",;\n":
                self.at += 1
                if mark != "," and rows[-1]:
                    rows.append([])
            elif opener == "[" and not rows[-1] and (row := self.match(_PLAIN_ROW)):
                numbers = np.array([row.replace(",", " ").split()], np.float64)
                rows[-1].append(Entry(Node("value", (numbers,)), start, ""))
            else:
                rows[-1].append(Entry(self._element(stop), start, self.text[start : self.at]))
        self._inside, self.at = outer, stop + 1
        return Node(opener, tuple(filter(None, rows)))

    def _element(self, stop: int) -> Node:
        start = self.at
        try:
            node = self.expression()
            if self.at == stop or (self.at < stop and self.text[self.at] in ",;%# \t\n\xa0"):
                return node
            if self.text.startswith("...", self.at):
                return node
        except UnparsedError:
            pass
        self.at = start + 1
        self.match(_WORD)
        return Node("unknown")
