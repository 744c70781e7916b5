"""pandapower networks, live or in JSON. The file is read as data: `from_json` would import
the modules that it names.
"""

from collections.abc import Mapping
from typing import Any

from pmuplace.readers.grid import Grid
from pmuplace.readers.pandapower.net import Net
from pmuplace.readers.pandapower.tables import unwrapped
from pmuplace.readers.record import expecting, parse_json
from pmuplace.readers.text import Source


def read_pandapower(source: Source) -> Grid:
    """A file that `pandapower.to_json` wrote, in any version."""
    with expecting("pandapower"):
        return Net(unwrapped(parse_json(source.text))).grid()


def grid_from_pandapower(net: Mapping[str, Any]) -> Grid:
    """A live `pandapowerNet`, or any mapping of its table names to lists of rows."""
    with expecting("pandapower"):
        return Net(net).grid()
