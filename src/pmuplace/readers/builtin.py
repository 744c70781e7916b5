"""The four networks of the paper, which ship as edge tables."""

from pathlib import Path

import numpy as np

from pmuplace.readers.grid import Device, Devices, Facts, Grid
from pmuplace.readers.objects import grid_from_edges

BUILT_IN = ("seven_bus", "ieee33", "ieee34", "ieee123")
_IEEE33_BASE_OHMS = 12.66**2 / 10  # 12.66 kV and 10 MVA


def built_in_file(name: str) -> Path:
    """The edge table of a built-in network."""
    return Path(__file__).with_name("feeders") / f"{name}.csv"


def read_built_in(name: str) -> Grid:
    """The grid of one of `BUILT_IN`."""
    rows = [line.split(",") for line in built_in_file(name).read_text("ascii").split()[1:]]
    grid = grid_from_edges([row[:2] for row in rows], (), name)
    grid.format = "built-in"
    if name == "ieee33":
        # Baran and Wu (1989): the source is at bus 1, and every other bus has a load.
        ohms = np.array([complex(float(r), float(x)) for _, _, r, x, _ in rows])
        closed = np.array([[status == "1"] * 2 for *_, status in rows])
        grid.lines = grid.lines._replace(impedance=ohms / _IEEE33_BASE_OHMS, closed=closed)
        grid.facts = Facts(kv=np.full(len(grid.names), 12.66))
        kinds = np.array([Device.GENERATOR if bus == "1" else Device.LOAD for bus in grid.names])
        size = len(kinds)
        grid.devices = Devices(np.arange(size), kinds, np.ones(size, bool), np.zeros(size, complex))
        grid.states_injections = True
    return grid
