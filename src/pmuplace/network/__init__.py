"""The network, and the rules that make one from what a reader found."""

from pmuplace.network.model import Bus, Network

__all__ = ["Bus", "Network"]
