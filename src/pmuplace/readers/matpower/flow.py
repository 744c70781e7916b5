"""The variables that a MATLAB program ends with, by abstract interpretation.

Where a condition is unknown, both ways are taken, and whatever they leave different is unknown.
So a value that is known at the end is the one that MATLAB would have.
"""

from collections import defaultdict
from dataclasses import dataclass, field

from pmuplace.errors import InputError
from pmuplace.readers.matpower import library
from pmuplace.readers.matpower.effects import Effects, cleared
from pmuplace.readers.matpower.expressions import Evaluator
from pmuplace.readers.matpower.statements import Function, Parser, Statement, walk
from pmuplace.readers.matpower.syntax import Node
from pmuplace.readers.matpower.values import (
    Matrix,
    NotUnderstoodError,
    Struct,
    Unknown,
    Value,
    Variables,
    either,
    of,
    parsed,
)

State = Variables | None  # None where the code cannot be reached
# Work is counted in statements, and in cells that take as long to copy.
_CELLS_OF_A_STATEMENT = 20_000
_PATIENCE = 40_000  # after this much, the turns of a loop are no longer followed one by one
_MAX_WORK = 300_000


@dataclass
class _Frame:
    """One call of a function."""

    arguments: int = 0
    shared: set[str] = field(default_factory=set)  # variables that other functions may change
    # The states that wait at the end of the innermost loop, `try` or function, by what jumped.
    jumps: dict[str, list[Variables]] = field(default_factory=lambda: defaultdict(list))
    writers: dict[tuple[str, ...], Statement] = field(default_factory=dict)  # the latest is last


class Script:
    """A file's code. `NotUnderstoodError` names a statement that may change any variable."""

    def __init__(self, text: str) -> None:
        self._parse(Parser(text))
        if self._effects.of_functions:  # so a call inside a long table matters too
            self._parse(Parser(text, eager=True))
        self._frame = _Frame(shared=set(self._effects.shared))
        self._calls: list[str] = []
        self._work = 0.0
        self._doubts = 0  # a statement that adds to these may also fail
        self._last_error = Statement("call", 0)

    def _parse(self, parser: Parser) -> None:
        self.main, self._functions = parser.program(), parser.functions
        self._effects = Effects(self._functions)

    def variables(self) -> Variables:
        """The variables at the end."""
        if (state := self._body(self.main, {})) is None:
            cause = f"{self._last_error.code!r} stops the file before it has made a case."
            raise NotUnderstoodError(Unknown(cause, self._last_error.at))
        return state

    def _body(self, function: Function, variables: Variables) -> State:
        state = self._block(function.body, variables)
        jumps = self._frame.jumps  # outside a loop, `break` ends a script
        return self._merged([state, *jumps["return"], *jumps["break"], *jumps["continue"]])

    def _block(self, block: list[Statement], state: State) -> State:
        for statement in block:
            if state is None:
                break
            self._work += 1
            if self._work > _MAX_WORK or statement.kind == "unparsed":
                raise NotUnderstoodError(_unknown(statement))
            before, doubts = dict(state), self._doubts
            state = self._statement(statement, state)
            if self._doubts != doubts and not statement.blocks and "error" in self._frame.jumps:
                self._frame.jumps["error"] += [before, dict(state or before)]
        return state

    def _statement(self, statement: Statement, state: Variables) -> State:
        if statement.kind == "call":
            return self._command(statement, state)
        self._side_effects(statement, state)
        if statement.kind == "assign":
            self._assign(statement, state)
        elif statement.kind == "global":
            self._frame.shared |= {target.parts[0] for target in statement.targets}
            self._forget(statement, state, {target.parts[0] for target in statement.targets})
        elif statement.kind == "if":
            return self._choice(statement, state)
        elif statement.kind in ("for", "while"):
            return self._loop(statement, state)
        elif statement.kind == "try":
            return self._try(statement, state)
        else:
            self._frame.jumps[statement.kind].append(state)
            return None
        return state

    def _evaluator(self, statement: Statement, state: Variables) -> Evaluator:
        return Evaluator(state, self._call, lambda: self._doubt(statement), self._spend)

    def _spend(self, value: Value) -> None:
        if isinstance(value, Matrix):
            self._work += value.array.size / _CELLS_OF_A_STATEMENT

    def _doubt(self, statement: Statement) -> Unknown:
        self._doubts += 1
        return _unknown(statement)

    def _forget(self, statement: Statement, state: Variables, names: set[str]) -> None:
        state.update(dict.fromkeys(names, self._doubt(statement)) if names else {})

    def _side_effects(self, statement: Statement, state: Variables) -> None:
        if self._effects.may_change_anything(statement, state):
            raise NotUnderstoodError(_unknown(statement))
        if self._frame.shared and self._effects.calls_out(statement, state):
            self._forget(statement, state, self._frame.shared)

    def _assign(self, statement: Statement, state: Variables) -> None:
        evaluator, (node,) = self._evaluator(statement, state), statement.values
        values = evaluator.results(node, len(statement.targets))
        deletes = node.kind == "[" and not node.parts
        for target, value in zip(statement.targets, values, strict=True):
            name, steps = target.parts
            new = state[name] = evaluator.assigned(
                state.get(name), steps, None if deletes else value
            )
            path: tuple[str, ...] = (name,)
            if steps and steps[0][0] == "." and isinstance(new, Struct):
                named = evaluator.value(steps[0][1][0])
                path += (named,) if isinstance(named, str) else ()
            self._frame.writers.pop(path, None)
            self._frame.writers[path] = statement

    def _command(self, statement: Statement, state: Variables) -> State:
        """A statement whose result is not kept, so that only its side effects count."""
        (node,), evaluator = statement.values, self._evaluator(statement, state)
        name, steps = node.parts if node.kind == "path" else ("", [])
        if not isinstance(name, str) or name in state or name in self._functions:
            name = ""
        nodes: list[Node] = steps[0][1] if steps and steps[0][0] == "(" else []
        state.pop("ans", None)
        if name == "define_constants":
            return state | library.CONSTANTS
        if (
            name == "eval"
            and len(nodes) == 1
            and isinstance(code := evaluator.value(nodes[0]), str)
        ):
            try:
                block = Parser(code, eager=True).program().body
            except InputError:
                raise NotUnderstoodError(_unknown(statement)) from None
            for inner in walk(block):
                inner.at, inner.code = statement.at, statement.code
            return self._block(block, state)
        self._side_effects(statement, state)
        self._doubts += 1
        if name in ("clear", "clearvars"):
            return cleared(state, [evaluator.value(node) for node in nodes], _unknown(statement))
        if self._effects.may_be_script(name, bool(nodes)):
            raise NotUnderstoodError(_unknown(statement))
        if name == "error" and nodes and nodes[0].kind == "value" and len(nodes[0].parts[0]):
            self._last_error = statement
            return None
        return state

    def _truth(self, statement: Statement, condition: Node, state: Variables) -> bool | None:
        holds = self._evaluator(statement, state).truth(condition)
        if holds is None and "error" in self._frame.jumps:
            self._frame.jumps["error"].append(dict(state))
        return holds

    def _choice(self, statement: Statement, state: Variables) -> State:
        ends: list[State] = []
        for at, block in enumerate(statement.blocks):
            is_else = at >= len(statement.values)
            holds = is_else or self._truth(statement, statement.values[at], state)
            if holds is not False:
                ends.append(self._block(block, dict(state)))
            if holds:
                return self._merged(ends)
        return self._merged([state, *ends])

    def _loop(self, statement: Statement, start: Variables) -> State:
        jumps = self._frame.jumps
        outer = {kind: jumps.pop(kind, []) for kind in ("break", "continue")}
        turns = None
        if statement.kind == "for":
            turns = parsed(self._evaluator(statement, start).value(statement.values[0]))
            self._forget(statement, start, {statement.targets[0].parts[0]})
        state: State = start
        turn = 0
        while state is not None:
            if turns is None:
                holds = self._truth(statement, statement.values[0], state)
            elif isinstance(turns, Matrix) and not turns.doubts and _has_clear_turns(turns):
                holds = turn < turns.array.shape[1]
            else:
                holds = self._truth(statement, Node("unknown"), state)
            if holds is False:
                break
            if holds is None or self._work > _PATIENCE:
                state = self._any_turns(statement, state)
                break
            if isinstance(turns, Matrix):
                state[statement.targets[0].parts[0]] = Matrix(turns.array[:, [turn]])
            state, turn = self._turn(statement, state), turn + 1
        state = self._merged([state, *jumps["break"]])
        jumps.update(outer)
        return state

    def _turn(self, statement: Statement, state: Variables) -> State:
        self._work += 1
        end = self._block(statement.blocks[0], state)
        end = self._merged([end, *self._frame.jumps.pop("continue", [])])
        if end is not None and statement.kind == "while":
            self._side_effects(statement, end)
        return end

    def _any_turns(self, statement: Statement, state: Variables) -> Variables:
        """What holds however many more turns a loop takes: a fixed point."""
        while True:
            entry = dict(state)
            self._forget(statement, entry, {target.parts[0] for target in statement.targets})
            wider = self._merged([state, self._turn(statement, entry)]) or state
            if all(value is state.get(name) for name, value in wider.items()):
                return state
            state = wider

    def _try(self, statement: Statement, state: Variables) -> State:
        jumps = self._frame.jumps
        outer, jumps["error"] = jumps.pop("error", None), []
        end = self._block(statement.blocks[0], state)
        failed = self._merged([*jumps.pop("error")])
        if outer is not None:
            jumps["error"] = outer
        if failed is not None:
            self._forget(statement, failed, {target.parts[0] for target in statement.targets})
        return self._merged([end, self._block(statement.blocks[1], failed)])

    def _merged(self, states: list[State]) -> State:
        reached = [state for state in states if state is not None]
        if not reached:
            return None
        merged = reached[0]
        for state in reached[1:]:
            self._work += 1
            merged = {
                name: either(merged.get(name), state.get(name), self._last_writer, (name,))
                for name in merged | state
            }
        return merged

    def _last_writer(self, path: tuple[str, ...]) -> Unknown:
        for written, statement in reversed(self._frame.writers.items()):
            if written == path[: len(written)] or path == written[: len(path)]:
                return _unknown(statement)
        return _unknown(self.main.body[0])

    def _call(self, name: str, arguments: list[Value], count: int) -> list[Value] | None:
        if name == "nargin" and not arguments:
            return [of(self._frame.arguments)]
        if (function := self._functions.get(name)) is None:
            return None
        self._doubts += 1
        inputs = function.inputs
        if function.is_nested or name in self._calls or len(arguments) > len(inputs):
            raise NotUnderstoodError
        if "varargin" in inputs or "varargout" in function.outputs:
            raise NotUnderstoodError
        outer, self._frame = self._frame, _Frame(len(arguments), set(self._effects.shared))
        self._calls.append(name)
        try:
            state = self._body(function, dict(zip(inputs, arguments, strict=False))) or {}
        finally:
            self._frame = outer
            self._calls.pop()
        return [state[output] for output in function.outputs[:count]]


def _has_clear_turns(values: Matrix) -> bool:
    """MATLAB and Octave differ on a loop over columns that are empty."""
    height, width = values.array.shape
    return bool(height or not width)


def _unknown(statement: Statement) -> Unknown:
    cause = (
        f"{statement.code!r} may change the grid, and pmuplace does not run MATLAB code. "
        "Write the finished case with MATPOWER's savecase, and read that."
    )
    return Unknown(cause, statement.at)
