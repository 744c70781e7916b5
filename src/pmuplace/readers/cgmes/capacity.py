"""The capacity of the generators in a CIM model."""

import math

from pmuplace.readers.capacity import stated_mw
from pmuplace.readers.cgmes.profiles import Model
from pmuplace.readers.cgmes.rdf import Resource

_MACHINES = ("SynchronousMachine", "AsynchronousMachine")
_ELECTRONIC_UNITS = ("PhotovoltaicUnit", "PhotoVoltaicUnit", "BatteryUnit", "PowerElectronicsUnit")


def capacity(model: Model, device: Resource, to_mw: float) -> float:
    """The most that its units give, or else its rating, in MW. NaN if it has none."""
    if device.kind == "PowerElectronicsConnection":
        kinds = (*_ELECTRONIC_UNITS, "PowerElectronicsWindUnit")
        units = {model.follow(device, "PowerElectronicsUnit")}
        units.update(at for kind in kinds for at in model.referring(kind, device.kind, device))
        most = math.fsum(unit.amount("maxP", 0) for unit in units)
        return (most or device.amount("ratedS")) * to_mw
    unit = model.follow(device, "GeneratingUnit")
    machines = sum(len(model.referring(kind, "GeneratingUnit", unit)) for kind in _MACHINES)
    for field in ("maxOperatingP", "ratedNetMaxP", "ratedGrossMaxP", "nominalP"):
        if machines and stated_mw(unit.amount(field) * to_mw) > 0:
            return unit.amount(field) * to_mw / machines
    generates = "generator" in (device.link("type") or "generator").lower()
    if device.kind not in _MACHINES or not generates:
        return math.nan
    return device.amount("ratedS") * (device.amount("ratedPowerFactor", 0) or 1) * to_mw
