"""Every optimal placement of phasor measurement units, exactly."""

import importlib
from typing import TYPE_CHECKING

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

if TYPE_CHECKING:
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
else:
    # Each name is imported when it is first used, so that a command loads only what it needs.
    _HOMES = {
        "checker": ("Check", "check"),
        "choosing.accuracy": ("Variance",),
        "choosing.choice": ("Choice", "choose"),
        "choosing.weights": ("Critical",),
        "errors": ("InfeasibleError", "InputError"),
        "fleet": ("batch",),
        "network": ("Network", "read"),
        "placements": ("Placements", "Subnetwork"),
        "saved": ("load",),
        "solver": ("solve",),
        "staging.curve": ("Coverage", "coverage"),
        "staging.stages": ("Rollout", "rollout"),
        "tables": ("Table",),
    }

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(importlib.import_module(f"{__name__}.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
