"""Building a model in the engine from the commands that do nothing but build it.

Everything is allowed by name: verbs, classes, and for devices each property. So no report, plot,
trace file, shell command or user-written DLL can be reached, however it is spelt.
"""

import contextlib
import functools
import re
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pmuplace.errors import InputError, import_extra
from pmuplace.readers.opendss.script import Command, Parameter, Script, completed, parameters
from pmuplace.readers.tables.table import is_number, number
from pmuplace.readers.text import located, read_text

_LIBRARIES = {"linecode", "wiredata", "cndata", "tsdata", "linespacing", "linegeometry", "xfmrcode"}
_PASSIVE = {"line", "transformer", "autotrans", "capacitor", "reactor"}
GENERATORS = {"vsource", "isource", "generator", "pvsystem", "vccs"}
LOADS = {"load", "storage", "indmach012", "vsconverter"}
SERIES_DEVICES = {"upfc", "gicline"}
_DEVICES = GENERATORS | LOADS | SERIES_DEVICES
ELEMENTS = _PASSIVE | _DEVICES
_SWITCH_CONTROLS = {"swtcontrol", "relay", "recloser", "fuse"}
_OTHER_CLASSES = set(
    """loadshape tshape priceshape xycurve growthshape tcc_curve spectrum regcontrol capcontrol
    fault dynamicexp gendispatcher storagecontroller upfccontrol espvlcontrol gicsource invcontrol
    expcontrol gictransformer monitor energymeter sensor fmonitor""".split()  # noqa: SIM905
)
_STAND_INS = {"windgen": "generator", "generic5": "generator", "storage2": "storage"} | {
    "pvsystem2": "pvsystem"
}
_DEVICE_PROPERTIES = {"bus1", "bus2", "phases", "enabled", "like", "basekv"}
_REFERENCES = {"spectrum", "rcurve", "lcurve"}  # to objects that are not built
_SIZES = {"phases", "nphases", "nconds", "windings", "numsteps", "seasons"}
_MAX_SIZE = 100
_OPTIONS = ("defaultbasefrequency", "basefrequency", "earthmodel", "allowduplicates")
_RESET = ("clear", "new circuit.x", "set earthmodel=deri defaultbasefrequency=60", "clear")
_NOT_APPLIED = ("reduce", "reconductor", "rephase", "makeposseq")


# An engine's memory is never given back, so one serves every read, in turn.
_ENGINE_LOCK = threading.Lock()


@contextlib.contextmanager
def new_session() -> Iterator["Session"]:
    """A session on a blank engine, which is not the one that the user's own code may be using."""
    library = import_extra("opendssdirect", "opendss", "Reading OpenDSS")
    with _ENGINE_LOCK:
        engine, properties = _private_engine(library)
        try:
            yield Session(engine, properties, library.DSSException)
        finally:
            for command in _RESET:
                engine.Text.Command(command)


class Session:
    """A model being built, with the bus coordinates and warnings met on the way."""

    def __init__(self, engine: Any, properties: dict[str, list[str]], failure: type[Exception]):
        self.engine = engine
        self.failure = failure  # what the engine raises
        self.places: dict[str, tuple[float, float]] = {}
        self.warnings: dict[str, None] = {}
        self._properties = properties
        self._defined: set[tuple[str, str]] = set()
        self._controls: dict[tuple[str, str], dict[str, str]] = {}
        self._active = "", ""
        self._duplicates = False

    def build(self, script: Script) -> None:
        """Apply a script."""
        for command in script:
            with located(command.file, command.line):
                if command.verb in ("buscoords", "latlongcoords"):
                    self._read_places(command, script.coordinates_file(command))
                else:
                    self._apply(command.verb, command.parameters)
        if not self.engine.Basic.NumCircuits():
            raise InputError("no circuit is defined here. Give the master file, with New Circuit.")

    def _apply(self, verb: str, given: list[Parameter]) -> None:
        if verb in ("clear", "clearall"):
            self._run("clear")
            self._defined, self._controls = set(), {}
        elif verb == "remove":
            raise InputError("Remove is not applied. Use Save Circuit in OpenDSS, and read that.")
        elif verb in _NOT_APPLIED:
            self.warnings[f"The command {verb.title()} was not applied."] = None
        elif not given:
            return
        elif verb in ("new", "edit", "batchedit"):
            self._active = self._object(given[0].bare)
            self._edit(verb, given[1:])
        elif verb in ("more", "m", "~"):
            self._edit("edit", given)
        elif not verb:
            target, _, name = given[0].name.rpartition(".")
            self._active = self._object(target) if target else self._active
            self._edit("edit", [Parameter(name, given[0].value), *given[1:]])
        elif verb in ("select", "enable", "disable", "open", "close"):
            self._active = self._object(given[0].bare)
            if verb != "select" and self._active[0] in ELEMENTS:
                self._operate(verb, self._active, [value.bare for value in given[1:3]])
        elif verb == "set":
            self._set(given)
        elif verb == "setbusxy":
            named = {
                name[:1] or "bxy"[at]: Parameter("", value).bare
                for at, (name, value) in enumerate(given[:3])
            }
            self._place([named.get(field, "") for field in "bxy"])

    def _run(self, text: str) -> None:
        if not self.engine.Basic.NumCircuits() and not text.startswith(
            ('new "circuit', "clear", "set")
        ):
            raise InputError("no circuit is defined yet. Give the master file, with New Circuit.")
        try:
            self.engine.Text.Command(text)
        except self.failure as error:
            raise InputError(
                f"OpenDSS says: {' '.join(str(error.args[-1]).split()):.300}"
            ) from None

    def _object(self, text: str) -> tuple[str, str]:
        kind, dot, name = text.lower().replace('"', "").partition(".")
        if not dot:
            return self._active[0], kind
        if kind in _STAND_INS:
            return _STAND_INS[kind], name if name[:1] in ".*" else f"{kind}_{name}"
        if kind not in {"circuit", *_LIBRARIES, *ELEMENTS, *_SWITCH_CONTROLS, *_OTHER_CLASSES}:
            raise InputError(f"{kind[:40]!r} is not a class of OpenDSS element.")
        return kind, name

    def _edit(self, verb: str, given: list[Parameter]) -> None:
        kind, name = self._active
        if kind == "circuit":
            if verb == "new":
                self._apply("clear", [])
                self._run(f'new "circuit.{name}"')
                self._defined.add(("vsource", "source"))
            verb, self._active = "edit", ("vsource", "source")
            kind, name = self._active
        if kind in _SWITCH_CONTROLS:
            self._control(given)
        if kind not in _LIBRARIES | ELEMENTS:
            return
        if verb == "new" and self._active in self._defined and not self._duplicates:
            self.warnings[f"{kind}.{name} is defined twice; the second edits the first."] = None
            verb = "edit"
        elif verb == "edit" and self._active not in self._defined:
            self.warnings[f"{kind}.{name} is edited but not defined."] = None
            return
        self._defined.add(self._active)
        self._run(" ".join([f'{verb} "{kind}.{name}"', *self._allowed(kind, given)]))

    def _allowed(self, kind: str, given: list[Parameter]) -> Iterator[str]:
        """The properties that may reach the engine, each under its full name."""
        known, position = self._properties[kind], -1
        for parameter in given:
            name = completed(parameter.name, known)
            if parameter.name and not name:
                if kind not in _DEVICES or parameter.name.startswith(("bus", "en")):
                    self.warnings[f"{kind} has no property {parameter.name!r}; it was ignored."] = (
                        None
                    )
                continue
            position = known.index(name) if name else position + 1
            name = known[position] if position < len(known) else ""
            if (
                not name
                or name in _REFERENCES
                or (kind in _DEVICES and name not in _DEVICE_PROPERTIES)
            ):
                continue
            if re.search(r"(?i)file\s*=", parameter.value):
                raise InputError(f"{name} is taken from another file. Write its values here.")
            if name in _SIZES and not (
                is_number(parameter.bare) and 0 < number(parameter.bare) <= _MAX_SIZE
            ):
                raise InputError(
                    f"{name} is {parameter.bare[:40]!r}, not a number from 1 to {_MAX_SIZE}."
                )
            if parameter.value:
                yield f"{name}={parameter.value}"

    def _operate(self, verb: str, element: tuple[str, str], where: list[str]) -> None:
        if element[1] != "*" and element not in self._defined:
            raise InputError(f"{'.'.join(element)} is not defined, so {verb} cannot apply to it.")
        if not all(word.isdecimal() and len(word) < 3 for word in where):
            raise InputError(f"{verb} takes the numbers of a terminal and of a conductor.")
        self._run(" ".join([f'{verb} "{".".join(element)}"', *(where or ["1"])]))

    def _control(self, given: list[Parameter]) -> None:
        """A switch control, relay, recloser or fuse may state that what it switches is open."""
        order = ["switchedobj", "switchedterm"]
        order = (
            order if self._active[0] == "swtcontrol" else ["monitoredobj", "monitoredterm", *order]
        )
        settings = self._controls.setdefault(self._active, {})
        for at, parameter in enumerate(given):
            known = [*order, "action", "normal", "state", "enabled"]
            name = (
                completed(parameter.name, known) if parameter.name else "".join(order[at : at + 1])
            )
            settings["state" if name == "action" else name or ""] = parameter.bare.lower()
        states = (settings.get("state") or settings.get("normal", "")).replace(",", " ").split()
        target = settings.get("switchedobj") or settings.get("monitoredobj")
        if target and states and settings.get("enabled", "y")[:1] in "yt":
            verb = "open" if all(state[0] in "ot" for state in states) else "close"
            terminal = settings.get("switchedterm") or settings.get("monitoredterm") or "1"
            if settings.get("applied", "close") != verb or "state" in settings:
                self._operate(verb, self._object(target), [terminal])
            settings["applied"] = verb

    def _set(self, given: list[Parameter]) -> None:
        for parameter in given:
            option = completed(parameter.name, _OPTIONS) if len(parameter.name) > 7 else None
            if parameter.name in ("object", "element"):
                self._active = self._object(parameter.bare)
            elif option and re.fullmatch(r"[\w.]+", parameter.bare):
                if option == "allowduplicates":
                    self._duplicates = parameter.bare[0] in "yYtT"
                if option == "defaultbasefrequency" or self.engine.Basic.NumCircuits():
                    self._run(f"set {option}={parameter.bare}")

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


@functools.cache
def _private_engine(library: Any) -> tuple[Any, dict[str, list[str]]]:
    """An engine, and the properties of each class in the order that unnamed values follow."""
    # A new engine would move the process to the folder where the library was first loaded.
    allowed = library.Basic.AllowChangeDir()
    library.Basic.AllowChangeDir(False)
    try:
        engine = library.NewContext()
    finally:
        library.Basic.AllowChangeDir(allowed)
    engine.Text.Command("new circuit.probe")
    properties = {}
    for kind in _LIBRARIES | ELEMENTS:
        with contextlib.suppress(library.DSSException):  # some classes object to being left blank
            engine.Text.Command(f"new {kind}.probe")
        properties[kind] = [name.lower() for name in engine.Element.AllPropertyNames()]
    engine.Text.Command("clear")
    return engine, properties
