"""Every optimal placement of phasor measurement units, exactly."""

from pmuplace.checker import Check, check
from pmuplace.errors import InfeasibleError, InputError
from pmuplace.network import Network, read
from pmuplace.placements import Placements, Subnetwork
from pmuplace.saved import load
from pmuplace.solver import solve

__version__ = "0.1.0"

__all__ = [
    "Check",
    "InfeasibleError",
    "InputError",
    "Network",
    "Placements",
    "Subnetwork",
    "check",
    "load",
    "read",
    "solve",
]
