"""Every optimal placement of phasor measurement units, exactly."""

import importlib
from typing import TYPE_CHECKING

from pmuplace.base.version import __version__ as __version__

__all__ = [
    "Check",
    "Choice",
    "Coverage",
    "Critical",
    "Explanation",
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
    "explain",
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
    from pmuplace.explaining import Explanation, explain
    from pmuplace.fleet import batch
    from pmuplace.network import Network, read
    from pmuplace.output.spreadsheet import Table
    from pmuplace.placements import Placements, load
    from pmuplace.results.result import Subnetwork
    from pmuplace.solver import solve
    from pmuplace.staging.curve import Coverage, coverage
    from pmuplace.staging.stages import Rollout, rollout
else:
    # Each name is imported when it is first used, so that a command loads only what it needs.
    _HOMES = {
        "checker": ("Check", "check"),
        "choosing.accuracy": ("Variance",),
        "choosing.choice": ("Choice", "choose"),
        "choosing.weights": ("Critical",),
        "errors": ("InfeasibleError", "InputError"),
        "explaining": ("Explanation", "explain"),
        "fleet": ("batch",),
        "network": ("Network", "read"),
        "placements": ("Placements", "load"),
        "results.result": ("Subnetwork",),
        "solver": ("solve",),
        "staging.curve": ("Coverage", "coverage"),
        "staging.stages": ("Rollout", "rollout"),
        "output.spreadsheet": ("Table",),
    }

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(importlib.import_module(f"{__name__}.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
