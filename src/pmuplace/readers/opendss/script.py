"""The commands of an OpenDSS script, with the files that it includes followed."""

import contextlib
import operator
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from pmuplace.errors import InputError
from pmuplace.readers.text import MAX_UNPACKED_BYTES, Source, decode, located, read_bytes

MAX_INCLUDE_DEPTH = 50
MAX_REPEATS = 1000  # of one included file

# In the engine's order, which settles what an abbreviation means.
_COMMANDS = """
    new edit more m ~ select save show solve enable disable plot reset compile set dump open close
    redirect help quit ? next panel sample clear about calcvoltagebases setkvbase buildy get init
    export fileedit voltages currents powers seqvoltages seqcurrents seqpowers losses phaselosses
    cktlosses allocateloads formedit totals capacity classes userclasses zsc zsc10 zscrefresh ysc
    puvoltages varvalues varnames buscoords makebuslist makeposseq reduce interpolate alignfile top
    rotate vdiff summary distribute di_plot comparecases yearlycurves cd visualize closedi doscmd
    estimate reconductor _initsnap _solvenocontrol _samplecontrols _docontrolactions
    _showcontrolqueue _solvedirect _solvepflow addbusmarker uuids guids setloadandgenkv
    cvrtloadshapes nodediff rephase setbusxy updatestorage obfuscate latlongcoords batchedit pstcalc
    variable reprocessbuses clearbusmarkers relcalc var cleanup finishtimestep nodelist connect
    disconnect remove calcincmatrix calcincmatrix_o refine_buslevels calclaplacian exportoverloads
    exportvviolations zsc012 allpceatbus allpdeatbus totalpowers giscoords clearall comhelp
    newactor wait solveall abort clone tear_circuit aggregateprofiles fncspublish gis readefieldhdf
""".split()  # noqa: SIM905
_VALUE = r"""\([^)]*\)?|\[[^\]]*\]?|\{[^}]*\}?|"[^"]*"?|'[^']*'?|(?:[^\s,=!/]|/(?!/))*"""
_PARAMETER = re.compile(rf"\s*(?:((?:!|//).*)|(?:([^\s,=!(\[{{\"']+)\s*=\s*)?({_VALUE})\s*[,=]?)")
_VARIABLE = re.compile(r"""(?<![^\s,|(\[{"'.])@[^\s,|)\]}"'.^]+""")
_FOREIGN_COMMENT = re.compile(r"[#;*\\=-]|%(?![\w]+\s*=)")
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_MAX_VALUE = 10**6  # characters, once variables are replaced
_CLOSERS = dict(zip("([{\"'", ")]}\"'", strict=True))


class Parameter(NamedTuple):
    """`name=value`. The name is lower case, or empty; the value keeps its quotes."""

    name: str
    value: str

    @property
    def bare(self) -> str:
        """The value without its quotes or brackets."""
        return self.value[1:-1].strip() if self.value[:1] in _CLOSERS else self.value

    @property
    def words(self) -> list[str]:
        """The items of an array, in lower case."""
        return re.findall(r"[^\s,\"']+", self.bare.lower())

    @property
    def number(self) -> float:
        """The value as a count or a setting, which may be in reverse Polish, as in `(1 2 +)`.

        The engine's own parser would do, but it crashes on text that is no number.
        """
        stack: list[float] = []
        with contextlib.suppress(ValueError, IndexError, ArithmeticError):
            for word in self.words:
                if word in _ARITHMETIC:
                    stack[-2:] = [_ARITHMETIC[word](stack[-2], stack[-1])]
                else:
                    stack.append(float(word))
            if abs(stack[-1]) < 2**31:
                return stack[-1]
        raise InputError(f"{self.bare[:40]!r} is not a number that fits here.")

    @property
    def is_yes(self) -> bool:
        """The value as a truth value."""
        return self.bare[:1].lower() in ("y", "t")


class Command(NamedTuple):
    """One line of a script. The verb is in full; it is empty where a line sets a property.

    It is `!` for a comment in the manner of some other language.
    """

    verb: str
    parameters: list[Parameter]
    file: Path
    line: int
    folder: Path  # what the file names in it are relative to


def completed(word: str, names: Sequence[str]) -> str | None:
    """The name that `word` is, or else the first that it abbreviates."""
    if word in names:
        return word
    return next((name for name in names if word and name.startswith(word)), None)


def parameters(line: str) -> list[Parameter]:
    """The parameters of a line, up to its comment."""
    found = []
    for comment, name, value in _PARAMETER.findall(line):
        if comment:
            break
        if (closer := _CLOSERS.get(value[:1])) and (len(value) < 2 or value[-1] != closer):
            value += closer
        found.append(Parameter(name.lower(), value))
    while found and not any(found[-1]):
        found.pop()
    return found


def find_file(folder: Path, name: str) -> Path | None:
    """The file or folder that a script means, though it was written on Windows."""
    parts = [part for part in re.split(r"[\\/]+", name) if part]
    elsewhere = re.match(r"[\\/]|[A-Za-z]:", name)
    try:
        on_network = re.match(r"[\\/]{2}", name)
        if not on_network and Path(name).is_absolute() and Path(name).exists():
            return Path(name)
        # A full path from another machine: its tail may be here.
        for start in range(len(parts) if elsewhere else 1):
            if found := _in_any_case(folder, parts[start:]):
                return found
    except (OSError, ValueError):
        pass
    return None


def _in_any_case(path: Path, parts: list[str]) -> Path | None:
    for part in parts:
        if not (path / part).exists():
            entries = sorted(path.iterdir()) if path.is_dir() else []
            alike = [entry.name for entry in entries if entry.name.casefold() == part.casefold()]
            if not alike:
                return None
            part = alike[0]
        path /= part
    return path


class Script:
    """Iterates over the commands of a master file. `files` collects each file that it names."""

    def __init__(self, source: Source) -> None:
        self.files: Counter[Path] = Counter()
        self._source = source
        self._folder = source.path.parent
        self._variables: dict[str, str] = {}
        self._characters = self._replaced = 0

    def __iter__(self) -> Iterator[Command]:
        master = self._source.path
        for command in self._commands(master, self._source.text, (master.resolve(),)):
            if command.verb == "quit":
                return
            yield command

    def dependencies(self) -> list[Path]:
        """The scripts and coordinates that the master names, as far as they can be followed."""
        with contextlib.suppress(InputError):
            for command in self:
                if command.verb in ("buscoords", "latlongcoords"):
                    self.coordinates_file(command)
        return list(self.files)

    def coordinates_file(self, command: Command) -> Path | None:
        """The file that a `Buscoords` command names, if it is there."""
        path = find_file(command.folder, command.parameters[0].bare) if command.parameters else None
        if path is None or not path.is_file():
            return None
        self.files[path.resolve()] += 1
        return path

    def _commands(self, file: Path, text: str, chain: tuple[Path, ...]) -> Iterator[Command]:
        in_comment = False
        for number, line in enumerate(text.split("\n"), 1):
            line = line.strip()
            if in_comment or line.startswith("/*"):
                in_comment = "*/" not in line
            elif _FOREIGN_COMMENT.match(line):
                yield Command("!", [], file, number, self._folder)
            elif found := parameters(f"~ {line[1:]}" if line.startswith("~") else line):
                with located(file, number):
                    command = self._command(found, file, number)
                    if command.verb in ("redirect", "compile"):
                        yield from self._include(command, chain)
                    else:
                        self._note(command)
                        yield command

    def _command(self, found: list[Parameter], file: Path, line: int) -> Command:
        word = self._substituted(found[0]).bare.lower()
        verb = "" if found[0].name else completed(word, _COMMANDS)
        if verb is None:
            raise InputError(f"{found[0].value[:40]!r} is not an OpenDSS command.")
        given = found[bool(verb) :]
        if self._variables and verb != "var":
            given = list(map(self._substituted, given))
        return Command(verb, given, file, line, self._folder)

    def _substituted(self, parameter: Parameter, depth: int = 0) -> Parameter:
        """With its variables replaced: whole, before a dot, in an array or in arithmetic."""

        def value_of(variable: re.Match[str]) -> str:
            if (value := self._variables.get(variable[0].lower())) is None:
                return variable[0]
            inner = self._substituted(Parameter("", value), depth + 1)
            return inner.value if variable[0] == variable.string else inner.bare

        self._replaced = self._replaced + len(parameter.value) if depth else 0
        if depth > MAX_INCLUDE_DEPTH or self._replaced > _MAX_VALUE:
            raise InputError("a variable here is defined by itself, or is too long.")
        name, value = (_VARIABLE.sub(value_of, part) for part in parameter)
        return Parameter(name.lower(), value)

    def _note(self, command: Command) -> None:
        """Follow the commands that change how later ones are read."""
        if command.verb in ("clear", "clearall"):
            self._variables = {}
        for parameter in command.parameters:
            if command.verb == "var":
                # Arithmetic is worked out where it is used, with the values of that time.
                value = Parameter("", parameter.value)
                is_late = value.bare != value.value and parameter.name not in value.words
                self._variables[parameter.name] = (
                    value if is_late else self._substituted(value)
                ).value
            elif command.verb == "cd" or (
                command.verb == "set" and parameter.name.startswith("data")
            ):
                folder = find_file(self._folder, parameter.bare)
                self._folder = folder if folder and folder.is_dir() else self._folder

    def _include(self, command: Command, chain: tuple[Path, ...]) -> Iterator[Command]:
        words = [parameter.bare for parameter in command.parameters] or [""]
        options = (
            find_file(self._folder, name) for name in (words[0], f"{words[0]}.dss", " ".join(words))
        )
        path = next((path for path in options if path and path.is_file()), None)
        if path is None:
            raise InputError(f"the included file {words[0]!r} is not there.")
        real, data = path.resolve(), read_bytes(path)
        self.files[real] += 1
        self._characters += len(data)
        if real in chain:
            cycle = " -> ".join(file.name for file in (*chain[chain.index(real) :], real))
            raise InputError(f"the files include each other in a cycle: {cycle}.")
        if len(chain) > MAX_INCLUDE_DEPTH:
            raise InputError(f"includes are nested past the limit of {MAX_INCLUDE_DEPTH} deep.")
        if self.files[real] > MAX_REPEATS or self._characters > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{path.name} is included past the limit of {MAX_REPEATS:,} times, or of "
                f"{MAX_UNPACKED_BYTES / 2**30:g} GiB in all."
            )
        with located(path):
            text = decode(data, may_be_empty=True, name=path.name)
        before, self._folder = self._folder, path.parent
        yield from self._commands(path, text, (*chain, real))
        self._folder = path.parent if command.verb == "compile" else before
