"""Every optimal placement of phasor measurement units, exactly."""

from pmuplace.checker import Check, check
from pmuplace.errors import InfeasibleError, InputError
from pmuplace.fleet import batch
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
    "batch",
    "check",
    "load",
    "read",
    "solve",
]
