"""PyPSA networks: a live one, a folder of CSV files, or netCDF.

PyPSA itself is never imported, since it contacts the network on loading. powerio is not used
either: it gives a line of a standard type no impedance.
"""

from typing import Any

from pmuplace.readers.grid import Grid
from pmuplace.readers.pypsa.components import grid_from_components
from pmuplace.readers.pypsa.folder import Folder, component_files, is_pypsa_folder
from pmuplace.readers.pypsa.live import Live
from pmuplace.readers.pypsa.netcdf import open_netcdf
from pmuplace.readers.text import Source

__all__ = ["component_files", "grid_from_pypsa", "is_pypsa_folder", "read_pypsa"]


def read_pypsa(source: Source) -> Grid:
    """What `export_to_csv_folder` or `export_to_netcdf` wrote."""
    if source.is_folder:
        return grid_from_components(Folder(source.path))
    with open_netcdf(source.data) as store:
        return grid_from_components(store)


def grid_from_pypsa(network: Any) -> Grid:
    """A live `pypsa.Network`."""
    return grid_from_components(Live(network))
