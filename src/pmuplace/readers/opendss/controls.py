"""What switch controls, relays, reclosers and fuses do to the conductors that they switch.

These follow OpenDSS 9, but are not built in the engine: it works a switch control only while it
solves, and a fuse's `action` corrupts its memory. No current flows here, so nothing trips.
"""

import contextlib
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Protocol, Self

from pmuplace.errors import InputError
from pmuplace.readers.opendss.script import Parameter

_PHASES = 6  # the most that have states of their own


class Switchgear(Protocol):
    """The circuit, as a control sees it. Conductor 0 is every phase of a terminal."""

    def operate(self, element: str, terminal: int, conductor: int, closed: bool) -> None:
        """Open or close a conductor."""

    def closed_phases(self, element: str, terminal: int) -> list[bool]:
        """The state of each phase of a terminal."""


@dataclass
class SwitchControl:
    """`State` moves its switch at once. `Action` and `Normal` wait for the next solution."""

    element: str = ""
    terminal: int = 1
    enabled: bool = True
    delay: float = 120
    closed: bool = True  # as the control has it: an `Open` command goes behind its back
    wanted: bool = True
    normal: bool | None = None
    locked: bool = False
    lock_pending: bool | None = None
    stuck: bool = False  # a lock turned its action away, and it tries no other until it is reset

    def set(self, given: Parameter, gear: Switchgear) -> None:
        """Set one property."""
        if given.name == "switchedobj":
            self.element = given.bare
        elif given.name == "switchedterm":
            self.terminal = round(given.number)
        elif given.name == "delay":
            with contextlib.suppress(InputError):  # it only orders the actions
                self.delay = given.number
        elif given.name == "enabled":
            self.enabled = given.is_yes
        elif given.name == "lock":
            self.locked = self.lock_pending = given.is_yes
        elif given.name == "reset" and given.is_yes:
            self.locked = False
            self.reset(gear)
        elif given.name in ("action", "normal", "state"):
            if not self.locked:
                self.wanted = any(_states(given, "o"))
            if given.name == "normal" or self.normal is None:
                self.normal = self.wanted
            if given.name == "state":
                self._move(gear)

    def edited(self, gear: Switchgear) -> None:
        """An edit of other properties leaves the switch as it is."""

    def like(self, other: Self) -> Self:
        """This control after `like=other`."""
        return replace(other, enabled=True, lock_pending=self.lock_pending, stuck=self.stuck)

    def reset(self, gear: Switchgear) -> None:
        """Return to the normal state."""
        if not self.locked:
            self.wanted, self.stuck = self.normal is not False, False
            self._move(gear)

    def solve(self, gear: Switchgear) -> None:
        """Carry out what is waiting."""
        if self.wanted != self.closed and not self.stuck:
            self.stuck = self.locked
            if not self.locked:
                self._move(gear)
        if self.lock_pending is not None:
            self.locked, self.lock_pending = self.lock_pending, None

    def _move(self, gear: Switchgear) -> None:
        self.closed = self.wanted
        gear.operate(self.element, self.terminal, 0, self.closed)


@dataclass
class Protection:
    """A relay, recloser or fuse. Any edit of it imposes its state on what it switches."""

    is_fuse: bool
    element: str = ""
    terminal: int = 1
    enabled: bool = True
    closed: list[bool] = field(default_factory=lambda: [True] * _PHASES)
    normal: list[bool] = field(default_factory=lambda: [True] * _PHASES)
    has_normal: bool = False

    def set(self, given: Parameter, gear: Switchgear) -> None:
        """Set one property."""
        if given.name in ("monitoredobj", "switchedobj"):
            self.element = given.bare
        elif given.name in ("monitoredterm", "switchedterm"):
            self.terminal = round(given.number)
        elif given.name == "enabled":
            self.enabled = given.is_yes
        elif given.name == "normal":
            self.normal, self.has_normal = self._with(self.normal, given), True
        elif given.name in ("action", "state"):
            self.closed = self._with(self.closed, given)
            if not self.has_normal:
                self.normal, self.has_normal = self.closed, True
            if self.is_fuse:
                self.edited(gear)

    def _with(self, old: list[bool], given: Parameter) -> list[bool]:
        states = _states(given, "ot")
        if len(states) == 1 and (given.name == "action" or not self.is_fuse):
            return states * _PHASES
        return (states + old[len(states) :])[:_PHASES]

    def edited(self, gear: Switchgear) -> None:
        """Impose the state."""
        if len(set(self.closed)) == 1:
            gear.operate(self.element, self.terminal, 0, self.closed[0])
            return
        phases = len(gear.closed_phases(self.element, self.terminal)) or _PHASES
        for phase, closed in enumerate(self.closed[:phases], 1):
            gear.operate(self.element, self.terminal, phase, closed)

    def like(self, other: Self) -> Self:
        """This device after `like=other`."""
        has_normal = self.has_normal if self.is_fuse else other.has_normal
        return replace(other, enabled=True, has_normal=has_normal)

    def reset(self, gear: Switchgear) -> None:
        """Return to the normal state."""
        self.closed = self.normal
        self.edited(gear)

    def solve(self, gear: Switchgear) -> None:
        """Take note of how the conductors stand."""
        phases = gear.closed_phases(self.element, self.terminal)[:_PHASES]
        if self.is_fuse:
            self.closed = phases + self.closed[len(phases) :]
        else:
            self.closed = [all(phases)] * _PHASES


Control = SwitchControl | Protection


def new_control(kind: str) -> Control:
    """A control of an OpenDSS class, with its defaults."""
    return SwitchControl() if kind == "swtcontrol" else Protection(is_fuse=kind == "fuse")


def solve(controls: Iterable[Control], gear: Switchgear, mode: str) -> None:
    """What a solution does to the switches, in a control mode given by its first letter."""
    enabled = [control for control in controls if control.enabled and mode != "o"]
    # Of actions that are due at the same time, the last to be queued comes first.
    waiting = [control for control in reversed(enabled) if isinstance(control, SwitchControl)]
    for control in sorted(waiting, key=lambda control: control.delay):
        if mode != "t" or control.delay <= 0:
            control.solve(gear)
    for device in enabled:
        if isinstance(device, Protection):
            device.solve(gear)


def _states(given: Parameter, opening: str) -> list[bool]:
    """Whether each word means closed. Only its first letter counts."""
    return [word[0] not in opening for word in given.words]
