"""The syntax of MATLAB statements, blocks and functions."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from pmuplace.readers.matpower.literals import STRING, closing
from pmuplace.readers.matpower.syntax import NAME, ExpressionParser, Node, UnparsedError

_BETWEEN = re.compile(r"(?:[\s,;]++|[%#].*+|\.\.\..*+)*+")
_BLOCK_END = r"end(?:if|for|parfor|while|switch|function|_try_catch)?"
_CLAUSE = re.compile(rf"(?:{_BLOCK_END}|elseif|else|case|otherwise|catch)\b")
_STATEMENT_END = re.compile(rf"[^\S\n]*(?:[,;\n%#]|\Z|{_CLAUSE.pattern})")
_MARK = re.compile(rf"{STRING}|\.\.\..*\n|[\[{{();,\n%#]|\Z")
_ASSIGNS = re.compile(r"(?:\.?[-+*/^])?=(?!=)|\+\+|--")
_HIDDEN_ASSIGNMENT = re.compile(r"(?<![=~!<>])=(?!=)|\+\+|--")
_COMMAND = re.compile(r"[A-Za-z]\w*[ \t]+((?:[\w'\"]|[-~*/.](?![\s=.(]))[^\n,;%#=]*+)(?!=)")
_OUTPUTS = re.compile(r"\[(?=(?:[^\[\]=]|\[[^\[\]]*\]|[=~<>]=)*+\](?:[ \t]|\.\.\..*\n)*=(?!=))")
_HEADER = re.compile(
    r"(?:(\[[^\]]*\]|\w+)(?:\s|\.\.\.)*=(?:\s|\.\.\.)*)?([^\s(,;%#]*)"
    r"(?:(?:[ \t]|\.\.\..*\n)*(\([^)]*\))|[\w \t-]*(?=[\n%]))?"  # people leave spaces in the name
)
_DECLARATIONS = re.compile(r"\s*\n.*?\n\s*end\b", re.DOTALL)
_EXCEPTION = re.compile(r"[ \t]+([A-Za-z]\w*)(?=[ \t]*[\n,;%])")
_LONG = 2000  # characters of a literal that is parsed only if it is used


@dataclass
class Statement:
    """A statement, or a block of them.

    The kind is `assign`, `call`, `if` (also for `switch`), `for`, `while`, `try`, `break`,
    `continue`, `return`, `global` or `unparsed`.
    """

    kind: str
    at: int
    code: str = ""  # how it begins, for messages
    mentions: set[str] = field(default_factory=set)  # outside its blocks
    targets: list[Node] = field(default_factory=list)
    values: list[Node] = field(default_factory=list)  # for `if`, the condition of each block
    blocks: list[list["Statement"]] = field(default_factory=list)


@dataclass
class Function:
    """A function of the file."""

    inputs: list[str]
    outputs: list[str]
    body: list[Statement] = field(default_factory=list)
    is_nested: bool = False  # so it shares the variables of the function around it


def walk(block: list[Statement]) -> Iterator[Statement]:
    """Every statement, however deep."""
    for statement in block:
        yield statement
        for inner in statement.blocks:
            yield from walk(inner)


class Parser(ExpressionParser):
    """The statements of a file. Unless `eager`, long literals are left as text."""

    def __init__(self, text: str, eager: bool = False) -> None:
        super().__init__(text)
        self.functions: dict[str, Function] = {}
        self._eager = eager
        self._first_function = len(text)

    def program(self) -> Function:
        """The first function of the file, unless a script sets variables before it."""
        rest = []
        while self.at < len(self.text):
            rest += self._block()
            stray = Statement("unparsed", self.at, self.match(_CLAUSE))
            rest += [stray] if stray.code and not stray.code.startswith("end") else []
        before = [line for line in walk(rest) if line.at < self._first_function]
        if not self.functions or any(line.kind == "assign" for line in before):
            return Function([], [], rest)
        main = self.functions.pop(next(iter(self.functions)))
        main.body = sorted([*rest, *main.body], key=lambda statement: statement.at)
        return main

    def _block(self) -> list[Statement]:
        block = []
        while self.match(_BETWEEN) or self.at < len(self.text):
            if self.at >= len(self.text) or _CLAUSE.match(self.text, self.at):
                break
            statement = Statement("unparsed", self.at)
            self.mentions = statement.mentions
            try:
                if not self._keyword(statement):
                    self._simple(statement)
            except UnparsedError:
                statement.kind, self.at = "unparsed", statement.at
                self._pass_statement()
            code = self.text[statement.at : min(self.at, statement.at + 70)]
            statement.code = " ".join(code.split())
            block += [statement] if statement.kind else []
        return block

    def _keyword(self, statement: Statement) -> bool:
        word = statement.kind = self.match(NAME)
        if word == "function":
            statement.kind = ""
            self._function()
        elif word == "arguments" and self.match(_DECLARATIONS):
            statement.kind = ""
        elif word in ("if", "switch"):
            self._choice(statement)
        elif word in ("for", "parfor", "while", "try"):
            self._loop_or_try(statement)
        elif word in ("global", "persistent"):
            start, statement.kind = self.at, "global"
            self._pass_statement()
            statement.targets = [
                _variable(name) for name in NAME.findall(self.text, start, self.at)
            ]
        elif word not in ("break", "continue", "return"):
            self.at = statement.at
            return False
        return True

    def _function(self) -> None:
        self.skip()
        header = _HEADER.match(self.text, self.at)
        assert header is not None  # each part is optional
        self._first_function = min(self._first_function, self.at)
        self.at, earlier = header.end(), len(self.functions)
        function = Function(re.findall(r"\w+|~", header[3] or ""), NAME.findall(header[1] or ""))
        self.functions.setdefault(header[2], function)
        function.body = self._block()
        if self._end():
            for inner in list(self.functions.values())[earlier + 1 :]:
                inner.is_nested = True

    def _end(self) -> bool:
        """Pass the end of a block. The end of the file will do as well."""
        return self.text.startswith("end", self.at) and bool(self.match(_CLAUSE))

    def _choice(self, statement: Statement) -> None:
        subject, clause = None, "elseif"
        if statement.kind == "switch":
            subject = self.expression()
            self.match(_BETWEEN)
            clause = self.match(_CLAUSE)
        statement.kind = "if"
        while clause and not clause.startswith("end"):
            self.mentions = statement.mentions
            if clause == "elseif":
                statement.values.append(self.expression())
            elif clause == "case" and subject:
                statement.values.append(Node("operator", ("case", subject, self.expression())))
            statement.blocks.append(self._block())
            clause = self.match(_CLAUSE)

    def _loop_or_try(self, statement: Statement) -> None:
        if statement.kind == "while":
            statement.values = [self.expression()]
        elif statement.kind != "try":
            bracketed = self.take("(")
            self.skip()
            statement.targets = [_variable(self.match(NAME))]
            if not self.take("="):
                raise UnparsedError
            statement.values = [self.expression()]
            if bracketed and not self.take(")"):
                raise UnparsedError
            if statement.kind == "parfor":  # whose turns have no order
                statement.kind, statement.values = "for", [Node("unknown")]
        statement.blocks = [self._block()]
        if statement.kind == "try":
            caught = self.take("catch")
            if caught and (name := self.match(_EXCEPTION, 1)):
                statement.targets = [_variable(name)]
            statement.blocks.append(self._block() if caught else [])
        self._end()

    def _simple(self, statement: Statement) -> None:
        command = _COMMAND.match(self.text, self.at)
        if command and not _CLAUSE.match(command[1]):  # as in `hold on`
            name, self.at = self.match(NAME), command.end()
            words = re.findall(r"'.*?'|\".*?\"|\S+", command[1])
            arguments = [Node("value", (word.strip("'\""),)) for word in words]
            statement.kind, statement.values = "call", [Node("path", (name, [("(", arguments)]))]
            self.mentions.add(name)
            return
        if _OUTPUTS.match(self.text, self.at):
            entries = [entry for row in self.literal().parts for entry in row]
            nodes = [_variable("~") if entry.code == "~" else entry.node for entry in entries]
        else:
            nodes = [self.expression()]
        self.skip()
        if symbol := self.match(_ASSIGNS):
            if not all(node.kind == "path" and isinstance(node.parts[0], str) for node in nodes):
                raise UnparsedError
            statement.kind, statement.targets = "assign", nodes
            value = Parser("1").expression() if symbol in ("++", "--") else self._value()
            if symbol != "=":
                value = Node("operator", (symbol[:-1], nodes[0], value))
            nodes = [value]
        else:
            statement.kind = "call"
        statement.values = nodes
        self._expect_end()

    def _value(self) -> Node:
        self.skip()
        start = self.at
        if self.text.startswith(("[", "{"), start) and not self._eager:
            stop = closing(self.text, start)
            calls = self.text.find("(", start, stop) >= 0
            evaluates = calls and re.compile("eval|assignin").search(self.text, start, stop)
            if stop - start > _LONG and _STATEMENT_END.match(self.text, stop + 1) and not evaluates:
                self.at = stop + 1
                return Node("table", (self.text, start, stop))
        try:
            value = self.expression()
            self._expect_end()
        except UnparsedError:
            self.at = start
            self._pass_statement()
            code = re.sub(STRING, "", self.text[start : self.at])
            if _HIDDEN_ASSIGNMENT.search(code):
                raise
            self.mentions |= set(NAME.findall(code))
            return Node("unknown")
        return value

    def _expect_end(self) -> None:
        self.skip()
        if not _STATEMENT_END.match(self.text, self.at):
            raise UnparsedError

    def _pass_statement(self) -> None:
        depth = 0
        while mark := _MARK.search(self.text, self.at):
            self.at = mark.start()
            if mark[0] in ("", "\n", "%", "#") or (mark[0] in (",", ";") and depth <= 0):
                return
            depth += (mark[0] == "(") - (mark[0] == ")")
            self.at = closing(self.text, self.at) + 1 if mark[0] in ("[", "{") else mark.end()


def _variable(name: str) -> Node:
    return Node("path", (name, []))
