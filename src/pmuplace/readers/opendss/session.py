"""Building a model in the engine from the commands that do nothing but build it.

Verbs are allowed by name, so no report, plot or shell command can be reached.
"""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from pmuplace.errors import InputError
from pmuplace.readers.opendss import controls
from pmuplace.readers.opendss.engine import ELEMENTS, NOT_BUILT, Engine
from pmuplace.readers.opendss.objects import Object, Objects, class_and_name
from pmuplace.readers.opendss.script import Command, Parameter, Script, completed, parameters
from pmuplace.readers.tabular.table import is_number, number
from pmuplace.readers.text import located, read_text

_NOT_APPLIED = ("reduce", "reconductor", "rephase", "makeposseq", "obfuscate", "tear_circuit")
_CLEAR = ("clear", "clearall")
_NO_CIRCUIT = "no circuit is defined {}. Give the master file, with New Circuit."


def _without_last_clear(commands: Iterable[Command]) -> Iterator[Command]:
    """A script may tidy up at its end. A Clear holds only once something new is defined."""
    held: list[Command] = []
    for command in commands:
        if command.verb == "new":
            yield from held
            held = []
        if held or command.verb in _CLEAR:
            held.append(command)
        else:
            yield command


class Session:
    """A model being built, with the coordinates, voltage bases and warnings met on the way."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.places: dict[str, tuple[float, float]] = {}
        self.warnings: dict[str, None] = {}
        self._options = [
            engine.dss.Executive.Option(at + 1).lower()
            for at in range(engine.dss.Executive.NumOptions())
        ]
        self._duplicates = False
        self._clear()

    def _clear(self) -> None:
        self.engine.run("clear")
        self.voltage_bases: list[float] = []
        self.stated_kv: dict[str, float] = {}
        self._objects = Objects(self.engine, self.warnings)
        self._has_circuit = False
        self._class = ""
        self._active: Object | None = None
        self._control_mode = "s"

    def build(self, script: Script) -> None:
        """Apply a script, and then work its switch controls as a solution would."""
        for command in _without_last_clear(script):
            with located(command.file, command.line):
                if command.verb in ("buscoords", "latlongcoords"):
                    self._read_places(command, script.coordinates_file(command))
                elif command.verb == "!":
                    self.warnings[
                        f"Lines of {command.file.name} that are no command were taken as comments."
                    ] = None
                else:
                    self._apply(command.verb, command.parameters)
        if not self._has_circuit:
            raise InputError(_NO_CIRCUIT.format("here"))
        self._solve()
        for owner in self._objects.controlling:
            control = owner.control
            if isinstance(control, controls.SwitchControl) and control.wanted != control.closed:
                self.warnings[
                    f"{owner} does not {'close' if control.wanted else 'open'} its switch: "
                    "it is locked or disabled, or the control mode holds it back."
                ] = None

    def _apply(self, verb: str, given: list[Parameter]) -> None:
        if verb in _CLEAR:
            self._clear()
        elif verb == "remove":
            raise InputError("Remove is not applied. Use Save Circuit in OpenDSS, and read that.")
        elif verb in _NOT_APPLIED:
            self.warnings[f"The command {verb.title()} was not applied."] = None
        elif verb in ("set", "solve"):
            self._set(given)
            if verb == "solve":
                self._solve()
        elif verb == "reset" and (not given or given[0].bare[:1] in "cC"):
            self._reset()
        elif verb == "calcvoltagebases":
            self.stated_kv = {}
        elif verb in ("more", "m", "~"):
            self._edit(given)
        elif given:
            self._apply_to(verb, given[0], given[1:])

    def _apply_to(self, verb: str, first: Parameter, rest: list[Parameter]) -> None:
        if verb == "new":
            self._new(*class_and_name(first.bare, self._class), rest)
        elif verb in ("edit", ""):
            target, _, name = first.name.rpartition(".") if not verb else (first.bare, "", "")
            if target and not self._select(target) and self._class not in NOT_BUILT:
                self.warnings[f"{target.lower()} is edited but not defined."] = None
            self._edit(rest if verb else [Parameter(name, first.value), *rest])
        elif verb == "?":
            if (target := first.bare.rpartition(".")[0]) and self._has_circuit:
                self._select(target)
        elif verb == "batchedit":
            self._batch(*class_and_name(first.bare), rest)
        elif verb in ("enable", "disable"):
            self._enable(first.bare, [Parameter("enabled", "yes" if verb == "enable" else "no")])
        elif verb in ("select", "open", "close"):
            self._operate(verb, first.bare, rest)
        elif verb == "setbusxy":
            given = enumerate([first, *rest][:3])
            named = {value.name[:1] or "bxy"[at]: value.bare for at, value in given}
            self._place([named.get(field, "") for field in "bxy"])
        elif verb == "setkvbase" and rest:
            scale = 3**0.5 if rest[0].name == "kvln" else 1
            self.stated_kv[first.bare.lower()] = rest[0].number * scale

    def _select(self, text: str) -> Object | None:
        self._class, name = class_and_name(text, self._class)
        if self._class == "circuit":
            self._class, name = "vsource", "source"
        self._active = self._objects.find(self._class, name)
        if not self._has_circuit and self._class in ELEMENTS:
            raise InputError(_NO_CIRCUIT.format("yet"))
        return self._active

    def _new(self, kind: str, name: str, given: list[Parameter]) -> None:
        verb, self._class = "new", kind
        if not kind:
            raise InputError(f"{name[:40]!r} needs a class, as in Line.name.")
        if kind == "circuit":
            self._clear()
            self.engine.run(f'new "circuit.{name.lower()}"')
            self._has_circuit, self._class, verb = True, "vsource", "edit"
            self._active = self._objects.add("vsource", "source")
        elif not self._has_circuit and kind not in NOT_BUILT:
            raise InputError(_NO_CIRCUIT.format("yet"))
        elif (old := self._objects.find(kind, name)) and not (
            self._duplicates and (old.kind in ELEMENTS or old.control)
        ):
            if kind not in NOT_BUILT:
                self.warnings[f"{old} is defined twice; the second edits the first."] = None
            self._active, verb = old, "edit"
        else:
            self._active = self._objects.add(kind, name)
        self._objects.edit(self._active, self._class, given, verb)

    def _edit(self, given: list[Parameter]) -> None:
        if self._active:
            self._objects.edit(self._active, self._class, given)

    def _batch(self, kind: str, pattern: str, given: list[Parameter]) -> None:
        try:
            matches = re.compile(pattern if pattern != "*" else "", re.IGNORECASE).search
        except re.error:
            raise InputError(f"{pattern[:40]!r} is not a regular expression.") from None
        self._class = kind
        for self._active in self._objects.of_class(kind):  # noqa: B020 - the last stays active
            if matches(self._active.given_name):
                self._edit(given)

    def _enable(self, text: str, setting: list[Parameter]) -> None:
        kind, name = class_and_name(text, self._class)
        if name == "*":
            for target in self._objects.of_class(kind):
                if target.control:
                    target.control.set(setting[0], self._objects)
                else:
                    self._objects.edit(target, kind, setting)
        elif self._select(text):
            self._edit(setting)
        elif kind not in NOT_BUILT:
            self.warnings[f"{text.lower()} is enabled or disabled, but not defined."] = None

    def _operate(self, verb: str, text: str, where: list[Parameter]) -> None:
        """`Open`, `Close` or `Select`. The terminal and conductor go by position, not by name."""
        target = self._select(text)
        if not target and verb != "select" and self._class in ELEMENTS:
            raise InputError(f"{text.lower()} is not defined, so {verb} cannot apply to it.")
        if target and target.kind in ELEMENTS:
            places = [str(round(value.number)) for value in where[:2]]
            self.engine.run(" ".join([f'{verb} "{target}"', *places]))

    def _controls(self) -> list[controls.Control]:
        return [owner.control for owner in self._objects.controlling if owner.control]

    def _solve(self) -> None:
        controls.solve(self._controls(), self._objects, self._control_mode)

    def _reset(self) -> None:
        for control in self._controls():
            if control.enabled:
                control.reset(self._objects)

    def _set(self, given: list[Parameter]) -> None:
        for parameter in given:
            option, value = completed(parameter.name, self._options), parameter.bare
            if option in ("object", "element"):
                self._select(value)
            elif option in ("class", "type"):
                self._class, self._active = class_and_name(f"{value}.")[0], None
            elif option == "mode":
                if value[:1].lower() == "a":
                    self.warnings["What the mode AutoAdd would add to the circuit is missing."] = (
                        None
                    )
                self._reset()
            elif option == "controlmode":
                self._control_mode = value[:1].lower()
            elif option == "allowduplicates":
                self._duplicates = parameter.is_yes
            elif option == "voltagebases":
                self.voltage_bases = [number(word) for word in parameter.words if is_number(word)]
            elif re.fullmatch(r"[\w.]+", value) and (
                option == "defaultbasefrequency"
                or (option in ("basefrequency", "earthmodel") and self._has_circuit)
            ):
                self.engine.run(f"set {option}={value}")

    def _read_places(self, command: Command, path: Path | None) -> None:
        name = command.parameters[0].bare if command.parameters else ""
        try:
            lines = read_text(path).split("\n") if path else None
        except InputError:
            lines = None
        if lines is None:
            self.warnings[f"The coordinates file {name!r} is missing or unreadable."] = None
        for line in lines or []:
            row = [parameter.bare for parameter in parameters(line)][:3]
            self._place(row[:1] + row[:0:-1] if command.verb == "latlongcoords" else row)

    def _place(self, row: list[str]) -> None:
        if len(row) == 3 and is_number(row[1]) and is_number(row[2]):
            self.places[row[0].lower().partition(".")[0]] = number(row[1]), number(row[2])
