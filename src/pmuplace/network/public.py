"""The public network: the plain one, with the methods that make and convert it."""

from collections.abc import Iterable
from typing import Any

from pmuplace.network.export import to_networkx
from pmuplace.network.labels import Bus
from pmuplace.network.model import PlainNetwork
from pmuplace.network.topology import apply_rules
from pmuplace.readers.grid import Grid
from pmuplace.readers.objects import grid_from_edges


class Network(PlainNetwork):
    """A grid's buses and circuits, with their labels, kV, impedances and injections where known."""

    @staticmethod
    def from_edges(
        edges: Iterable[Iterable[Bus]], *, buses: Iterable[Bus] = (), name: str = "network"
    ) -> "Network":
        """A network with one circuit for each pair. Any of `buses` in no pair is an island."""
        return build_network(grid_from_edges(edges, buses, name))

    def to_networkx(self) -> Any:
        """A `networkx.MultiGraph` with an edge for each circuit, which `read` takes back."""
        return to_networkx(self)


def build_network(grid: Grid) -> Network:
    """The network that `grid` describes, or `InputError` if nothing in it is in service."""
    return apply_rules(grid, Network)
