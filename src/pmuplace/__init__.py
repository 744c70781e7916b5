"""Every optimal placement of phasor measurement units, exactly."""

from pmuplace.errors import InfeasibleError, InputError
from pmuplace.network import Network, read

__version__ = "0.1.0"

__all__ = [
    "InfeasibleError",
    "InputError",
    "Network",
    "read",
]
