"""Every optimal placement of phasor measurement units, exactly."""

from pmuplace.checker import Check, check
from pmuplace.choosing.accuracy import Variance
from pmuplace.choosing.choice import Choice, choose
from pmuplace.choosing.weights import Critical
from pmuplace.errors import InfeasibleError, InputError
from pmuplace.fleet import batch
from pmuplace.network import Network, read
from pmuplace.placements import Placements, Subnetwork
from pmuplace.saved import load
from pmuplace.solver import solve
from pmuplace.staging.curve import Coverage, coverage
from pmuplace.staging.stages import Rollout, rollout
from pmuplace.tables import Table

__version__ = "0.1.0"

__all__ = [
    "Check",
    "Choice",
    "Coverage",
    "Critical",
    "InfeasibleError",
    "InputError",
    "Network",
    "Placements",
    "Rollout",
    "Subnetwork",
    "Table",
    "Variance",
    "batch",
    "check",
    "choose",
    "coverage",
    "load",
    "read",
    "rollout",
    "solve",
]
