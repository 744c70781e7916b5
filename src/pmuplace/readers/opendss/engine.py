"""A private OpenDSS engine, and the classes of object that it is given."""

import contextlib
import functools
import threading
from collections.abc import Iterator
from typing import Any, NamedTuple

from pmuplace.errors import InputError, import_extra

LIBRARIES = {"linecode", "wiredata", "cndata", "tsdata", "linespacing", "linegeometry", "xfmrcode"}
GENERATORS = {"vsource", "isource", "generator", "pvsystem", "vccs"}
CAPACITIES = {"generator": "kw", "pvsystem": "pmpp"}  # the property that states it, in kW
LOADS = {"load", "storage", "indmach012", "vsconverter"}
SERIES_DEVICES = {"upfc", "gicline"}  # branches with a source in them
DEVICES = GENERATORS | LOADS | SERIES_DEVICES
ELEMENTS = {"line", "transformer", "autotrans", "capacitor", "reactor"} | DEVICES
SWITCH_CONTROLS = {"swtcontrol", "relay", "recloser", "fuse"}
# Classes of other versions of OpenDSS, each built as one that connects in the same way.
STAND_INS = {
    "windgen": "generator",
    "generic5": "generator",
    "storage2": "storage",
    "pvsystem2": "pvsystem",
}
NOT_BUILT = set(
    """loadshape tshape priceshape xycurve growthshape tcc_curve spectrum regcontrol capcontrol
    fault dynamicexp gendispatcher storagecontroller upfccontrol espvlcontrol gicsource invcontrol
    expcontrol gictransformer monitor energymeter sensor fmonitor invcontrol2 storagecontroller2
    vvcontrol""".split()  # noqa: SIM905
)
_RESET = ("clear", "new circuit.x", "set earthmodel=deri defaultbasefrequency=60", "clear")
# An engine's memory is never given back, so one serves every read, in turn.
_LOCK = threading.Lock()


class Engine(NamedTuple):
    """An engine, which is not the one that the user's own code may be using."""

    dss: Any
    properties: dict[str, list[str]]  # of each class, in the order that unnamed values follow
    failure: type[Exception]  # what it raises

    @contextlib.contextmanager
    def reporting(self) -> Iterator[None]:
        """Pass the engine's complaints on to the user."""
        try:
            yield
        except self.failure as error:
            raise _refusal(error) from None

    def run(self, command: str) -> None:
        """Carry out one command."""
        try:  # `reporting` would take as long as most commands
            self.dss.Text.Command(command)
        except self.failure as error:
            raise _refusal(error) from None

    def element(self, name: str) -> Any:
        """The engine's interface to an element, until another is asked for."""
        self.dss.Circuit.SetActiveElement(name)
        return self.dss.CktElement


def complaint(error: Exception) -> str:
    """What the engine says, on one line."""
    return " ".join(str(error.args[-1]).split())[:300]


def _refusal(error: Exception) -> InputError:
    return InputError(f"OpenDSS says: {complaint(error)}")


@contextlib.contextmanager
def blank_engine() -> Iterator[Engine]:
    """The engine, with no circuit in it."""
    library = import_extra("opendssdirect", "opendss", "Reading OpenDSS")
    with _LOCK:
        engine = _private_engine(library)
        try:
            yield engine
        finally:
            for command in _RESET:
                engine.run(command)


@functools.cache
def _private_engine(library: Any) -> Engine:
    # A new engine would move the process to the folder where the library was first loaded.
    allowed = library.Basic.AllowChangeDir()
    library.Basic.AllowChangeDir(False)
    try:
        dss = library.NewContext()
    finally:
        library.Basic.AllowChangeDir(allowed)
    dss.Text.Command("new circuit.probe")
    properties = {}
    for kind in sorted(LIBRARIES | ELEMENTS | SWITCH_CONTROLS):
        with contextlib.suppress(library.DSSException):  # some classes object to being left blank
            dss.Text.Command(f"new {kind}.probe")
        properties[kind] = [name.lower() for name in dss.Element.AllPropertyNames()]
    dss.Text.Command("clear")
    return Engine(dss, properties, library.DSSException)
