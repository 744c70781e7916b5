"""The ways in which MATLAB code changes variables without assigning to them."""

import re
from collections.abc import Mapping
from fnmatch import fnmatchcase

from pmuplace.readers.matpower import library
from pmuplace.readers.matpower.statements import Function, Statement, walk
from pmuplace.readers.matpower.values import NotUnderstoodError, Unknown, Value, Variables

_REACH_OUT = {"evalin", "assignin"}  # into the variables of their caller
_EVALUATORS = {"eval", "evalc", "keyboard", *_REACH_OUT}
# These may do anything, unless it is their result that is wanted.
_RUNNERS = {"run", "source", "load", "feval", "builtin", "system", "import", "uiopen", "syms"}
_INDIRECT = {f"'{name}" for name in _EVALUATORS} | {
    f"@{name}" for name in (*_RUNNERS, "clear", "clearvars")
}
_BY_NAME = {"feval", "builtin", "cellfun", "arrayfun", "str2func"}
_QUIET = set(
    """addpath assert axis beep box cd cla clc clf close colorbar date dbstop diary disp display
    drawnow echo error fclose figure format fprintf grid hold home legend more mpver narginchk
    nargoutchk pause printf pwd rng save shg tic title toc ver version warning who whos xlabel
    ylabel""".split()  # noqa: SIM905
)
_BUILT_IN = {*library.FUNCTIONS, *library.OF_SEVERAL_RESULTS, *library.CONSTANTS, *_QUIET}


class Effects:
    """What a call can do to the variables of its caller, given the functions of the file."""

    def __init__(self, functions: Mapping[str, Function]) -> None:
        self.shared: set[str] = set()  # what nested functions assign
        self._local, self._intruders = set(functions), set[str]()
        mentions = {
            name: {word.lstrip("'") for line in walk(function.body) for word in line.mentions}
            for name, function in functions.items()
        }
        for name, function in functions.items():
            if function.is_nested:
                written = {node.parts[0] for line in walk(function.body) for node in line.targets}
                self.shared |= written - {*function.inputs, *function.outputs}
                if mentions[name] & {*_EVALUATORS, *_RUNNERS, "clear", "clearvars"}:
                    self._intruders.add(name)
        while more := {
            name
            for name in self._local - self._intruders
            if mentions[name] & (_REACH_OUT | self._intruders)
        }:
            self._intruders |= more
        self.of_functions = bool(self.shared or self._intruders)

    def may_change_anything(self, statement: Statement, variables: Variables) -> bool:
        """Whether a statement names a function that can write to any variable."""
        names = statement.mentions.difference(variables)
        if statement.kind == "assign":
            names -= {target.parts[0] for target in statement.targets}
        if names & _BY_NAME:
            names |= {word[1:] for word in statement.mentions if word.startswith("'")}
        return bool(names & (_EVALUATORS | _INDIRECT | self._intruders))

    def calls_out(self, statement: Statement, variables: Variables) -> bool:
        """Whether a statement may call a function that is not MATLAB's own."""
        names = {word for word in statement.mentions if word.isidentifier()}
        names -= {target.parts[0] for target in statement.targets}
        # A variable that is unknown may be a function handle.
        known = {name for name, value in variables.items() if not isinstance(value, Unknown)}
        return bool(names - known - (_BUILT_IN - self._local))

    @staticmethod
    def may_be_script(name: str, has_arguments: bool) -> bool:
        """Whether a command may run code among the caller's variables. Scripts take no input."""
        return name in _RUNNERS or bool(name and not has_arguments and name not in _BUILT_IN)


def cleared(variables: Variables, arguments: list[Value], doubt: Unknown) -> Variables:
    """The variables that are left after `clear` or `clearvars`."""
    words = [word for word in arguments if isinstance(word, str)]
    if words[:1] in (["all"], ["-all"], ["variables"]):
        return {}
    split = words.index("-except") if "-except" in words else len(words)
    gone, kept = words[:split] or ["*"], words[split + 1 :]
    plain = all(re.fullmatch(r"[\w*]+", word) and word != "global" for word in gone + kept)
    if variables and (len(words) < len(arguments) or not plain):
        raise NotUnderstoodError(doubt)

    def among(name: str, patterns: list[str]) -> bool:
        return any(fnmatchcase(name, pattern) for pattern in patterns)

    return {
        name: value
        for name, value in variables.items()
        if among(name, kept) or not among(name, gone)
    }
