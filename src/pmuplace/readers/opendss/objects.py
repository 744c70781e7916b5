"""The objects that a script defines, and the properties of theirs that reach the engine.

Everything is allowed by name: classes, and for devices each property. So no trace file or
user-written DLL can be reached, however it is spelt.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from pmuplace.errors import InputError
from pmuplace.readers.opendss.controls import Control, new_control
from pmuplace.readers.opendss.engine import (
    CAPACITIES,
    DEVICES,
    ELEMENTS,
    LIBRARIES,
    NOT_BUILT,
    STAND_INS,
    SWITCH_CONTROLS,
    Engine,
)
from pmuplace.readers.opendss.script import Parameter, completed

_CLASSES = {"circuit", *LIBRARIES, *ELEMENTS, *SWITCH_CONTROLS, *STAND_INS, *NOT_BUILT}
_DEVICE_PROPERTIES = {"bus1", "bus2", "phases", "enabled", "like", "basekv"}
_REFERENCES = {"spectrum", "rcurve", "lcurve"}  # to objects that are not built
_NEGATIVE_NODE = re.compile(r"\.-\d")
_SIZES = {"phases", "nphases", "nconds", "windings", "numsteps", "seasons"}
_MAX_SIZE = 100
_STATES = ("action", "normal", "state")  # the properties of a control that open or close


@dataclass
class Object:
    """One object of the script."""

    kind: str  # as it is built, which may be a stand-in
    name: str  # in the engine, where no two are alike
    given_name: str
    control: Control | None = None

    def __str__(self) -> str:
        return f"{self.kind}.{self.name}"


class Objects:
    """The objects of one circuit. It is the `Switchgear` of its controls."""

    def __init__(self, engine: Engine, warnings: dict[str, None]) -> None:
        self.controlling: list[Object] = []
        self._engine, self._warnings = engine, warnings
        self._classes: dict[str, list[Object]] = defaultdict(list)
        self._named: dict[tuple[str, str], Object] = {}

    def find(self, kind: str, name: str) -> Object | None:
        """The object of a class and name. Of duplicates, it is the first."""
        return self._named.get((kind, name.lower()))

    def of_class(self, kind: str) -> list[Object]:
        """The objects of a class, in the order of their definitions."""
        return self._classes[kind]

    def add(self, kind: str, name: str) -> Object:
        """Take note of a new object."""
        unique = name = name.lower()
        if kind in STAND_INS:
            unique = f"{kind}_{name}"
        if self.find(kind, name):
            unique += f"#{len(self._classes[kind])}"
        new = Object(STAND_INS.get(kind, kind), unique, name)
        if kind in SWITCH_CONTROLS:
            new.control = new_control(kind)
            self.controlling.append(new)
        self._classes[kind].append(new)
        self._named.setdefault((kind, name), new)
        return new

    def edit(self, target: Object, kind: str, given: list[Parameter], verb: str = "edit") -> None:
        """Set properties of an object whose class the script calls `kind`."""
        if target.control:
            for parameter in self._in_full(target.kind, given):
                if parameter.name in _STATES:
                    self._check_states(target, parameter)
                if parameter.name != "like":
                    target.control.set(parameter, self)
                elif model := self._model(kind, parameter).control:
                    target.control = target.control.like(model)  # type: ignore[arg-type]
            target.control.edited(self)
        elif target.kind not in NOT_BUILT:
            allowed = list(self._allowed(target.kind, kind, given))
            if allowed or verb == "new":
                self._engine.run(" ".join([f'{verb} "{target}"', *allowed]))

    def _check_states(self, target: Object, given: Parameter) -> None:
        """OpenDSS refuses a word that is no state, except that a switch control closes on it."""
        is_switch = target.kind == "swtcontrol"
        for word in given.words:
            if word[0] not in ("oc" if is_switch else "oct"):
                fault = f"{target} has the {given.name} {word[:40]!r}, not open or closed"
                if not is_switch:
                    raise InputError(f"{fault}.")
                self._warnings[f"{fault}; OpenDSS takes it as closed."] = None

    def _model(self, kind: str, like: Parameter) -> Object:
        if not (model := self.find(kind, like.bare)):
            raise InputError(f"{kind}.{like.bare} is not defined, so like cannot copy it.")
        return model

    def _in_full(self, kind: str, given: list[Parameter]) -> Iterator[Parameter]:
        """Each property under its full name, whether it was abbreviated or known by position."""
        known, position = self._engine.properties[kind], -1
        for at, parameter in enumerate(given):
            if not parameter.bare:
                if any(later.bare for later in given[at:]):
                    self._warnings[
                        f"A {kind} has an empty value, so OpenDSS ignores the rest of that line."
                    ] = None
                return
            if name := completed(parameter.name, known):
                position = known.index(name)
            elif not parameter.name:
                position += 1
            else:
                # Devices and controls differ between versions, in what does not connect them.
                matters = kind not in DEVICES | SWITCH_CONTROLS
                if matters or parameter.name.startswith(("bus", "en", "switched", "stat", "act")):
                    self._warnings[
                        f"{kind} has no property {parameter.name!r}; it was ignored."
                    ] = None
                continue
            if position < len(known):
                yield Parameter(known[position], parameter.value)

    def _allowed(self, built: str, kind: str, given: list[Parameter]) -> Iterator[str]:
        for parameter in self._in_full(built, given):
            name, value = parameter
            if name == CAPACITIES.get(built):
                yield f"{name}={self._capacity(kind, parameter)}"
            if name in _REFERENCES or (built in DEVICES and name not in _DEVICE_PROPERTIES):
                continue
            if "=" in value and re.search(r"(?i)file\s*=", value):
                raise InputError(f"{name} is taken from another file. Write its values here.")
            if name in _SIZES and not 1 <= parameter.number <= _MAX_SIZE:
                raise InputError(
                    f"{name} is {parameter.bare[:40]!r}, not a number from 1 to {_MAX_SIZE}."
                )
            _refuse_what_crashes(built, parameter)
            if name == "like" and kind in STAND_INS:
                value = f'"{self._model(kind, parameter).name}"'
            yield f"{name}={value}"

    def _capacity(self, kind: str, parameter: Parameter) -> float:
        """A capacity that makes no sense is no reason to refuse a topology."""
        try:
            return parameter.number
        except InputError:
            self._warnings[f"Took a {kind}'s {parameter.name} of {parameter.bare[:40]!r} as 0."] = (
                None
            )
            return 0

    def operate(self, element: str, terminal: int, conductor: int, closed: bool) -> None:
        """Open or close a conductor. For terminal 0, the engine takes the one last named."""
        verb, (kind, name) = "close" if closed else "open", class_and_name(element)
        target = self.find(kind, name)
        if target and target.kind in ELEMENTS:
            self._engine.run(f'{verb} "{target}" {terminal} {conductor}')
        elif element and not (target or closed):
            raise InputError(f"{element.lower()} is not defined, so open cannot apply to it.")

    def closed_phases(self, element: str, terminal: int) -> list[bool]:
        """The state of each phase of a terminal, if there is such an element."""
        target = self.find(*class_and_name(element))
        if not target or target.kind not in ELEMENTS:
            return []
        found = self._engine.element(str(target))
        if not 1 <= terminal <= found.NumTerminals():
            return []
        return [not found.IsOpen(terminal, phase + 1) for phase in range(found.NumPhases())]


def _refuse_what_crashes(kind: str, parameter: Parameter) -> None:
    """The engine does not check these, and ends the process on them."""
    if parameter.name.startswith("bus") and _NEGATIVE_NODE.search(parameter.value):
        raise InputError(f"{parameter.bare[:40]!r} has a negative node number.")
    most = 3 if kind in ("transformer", "autotrans", "xfmrcode") else 24
    if parameter.name in ("phases", "nphases") and parameter.number > most:
        raise InputError(f"a {kind} with more than {most} phases is not read.")


def class_and_name(text: str, default_class: str = "") -> tuple[str, str]:
    """The two parts of `Line.name`. The name keeps its case, since it may be a pattern."""
    kind, dot, name = text.replace('"', "").partition(".")
    if not dot:
        return default_class, kind
    if kind.lower() not in _CLASSES:
        raise InputError(f"{kind[:40].lower()!r} is not a class of OpenDSS element.")
    return kind.lower(), name
