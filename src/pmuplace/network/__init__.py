"""The network, and the rules that make one from what a reader found."""

from pmuplace.network.labels import Bus
from pmuplace.network.public import Network
from pmuplace.network.reading import read

__all__ = ["Bus", "Network", "read"]
