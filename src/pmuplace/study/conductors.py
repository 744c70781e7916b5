"""The graph in which a study is judged: voltages, and the conductors between them."""

from dataclasses import dataclass
from functools import cached_property
from itertools import cycle, islice
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from pmuplace.base.arrays import Bools, Ints
from pmuplace.base.ragged import Ragged, distinct
from pmuplace.network import Network
from pmuplace.network.model import Adjacency
from pmuplace.readers.phases import PHASE_BITS, phases_in_words

Number = TypeVar("Number", bound=np.generic)
_MASKS = 1 << len(PHASE_BITS)  # more than any mask


@dataclass(frozen=True, eq=False)
class Conductors:
    """A node for each voltage, and an edge for each conductor of a circuit.

    On the single-line diagram those are the network's own nodes and branches. By phase, each bus
    and star point has a node for each of its phases, and the nodes keep the network's order.
    """

    network: Network
    by_phase: bool = False

    @property
    def nodes(self) -> int:
        return len(self.bus) if self.by_phase else self.network.nodes

    @property
    def bus_nodes(self) -> int:
        """How many nodes are at buses. The rest, which come last, are at star points."""
        buses = len(self.network.buses)
        return int(self.at.start[buses]) if self.by_phase else buses

    @cached_property
    def at(self) -> Ragged:
        """For each bus and star point, its nodes."""
        return Ragged.of_pairs(self.network.nodes, self.bus, np.arange(self.nodes))

    @property
    def bus(self) -> Ints:
        """For each node, its bus or star point."""
        return self._nodes[0]

    @property
    def phase(self) -> Ints:
        """For each node, the bit of its phase; 0 on the single-line diagram."""
        return self._nodes[1]

    @property
    def ends(self) -> Ints:
        """For each conductor, its nodes at the circuit's `from` and `to` end."""
        return self._conductors[0]

    @property
    def circuit(self) -> Ints:
        """For each conductor, its place in `network.branches`. They are in rising order."""
        return self._conductors[1]

    @cached_property
    def of_circuit(self) -> Ragged:
        """For each circuit, its conductors."""
        circuits = len(self.network.branches.ends)
        return Ragged.of_pairs(circuits, self.circuit, np.arange(len(self.circuit)))

    @cached_property
    def at_end(self) -> Ragged:
        """For each end of a circuit, as 2 * branch + end, the nodes that it reaches there."""
        circuit_end: Ints = 2 * self.circuit[:, None] + np.arange(2)
        pairs = np.divmod(distinct((circuit_end * self.nodes + self.ends).ravel()), self.nodes)
        return Ragged.of_pairs(2 * len(self.network.branches.ends), *pairs)

    @cached_property
    def adjacency(self) -> Adjacency:
        """The neighbours of every node, and how many conductors lead to each."""
        if not self.by_phase:
            return self.network.adjacency
        near, far = self.ends.T
        both_ways = np.concatenate([near * self.nodes + far, far * self.nodes + near])
        pairs, conductors = np.unique(both_ways, return_counts=True)
        start = np.searchsorted(pairs, np.arange(self.nodes + 1) * self.nodes)
        return Adjacency(start, pairs % self.nodes, conductors)

    def spread(self, of_buses: Bools, of_stars: bool = False) -> Bools:
        """A mask of buses as one of nodes."""
        mask = np.append(of_buses, np.full(self.network.stars, of_stars))
        return mask[self.bus] if self.by_phase else mask

    def least(self, of_nodes: NDArray[Number]) -> NDArray[Number]:
        """For each bus, the least of its nodes' values. Of a mask: whether it holds them all."""
        own = of_nodes[: self.bus_nodes]
        if not self.by_phase:
            return own
        return np.minimum.reduceat(own, self.at.start[: len(self.network.buses)])

    def names(self, nodes: Ints | list[int]) -> tuple[str, ...]:
        """The distinct buses of some nodes, in the network's order."""
        return self.network.names(distinct(self.bus[nodes]))

    def parts(self, nodes: Ints | list[int]) -> dict[str, int]:
        """The buses of which these are only some of the nodes, each with the mask of those."""
        if not self.by_phase:
            return {}
        held = np.zeros(self.network.nodes, np.int64)
        np.bitwise_or.at(held, self.bus[nodes], self.phase[nodes])
        buses = np.flatnonzero((held != 0) & (held != self.at.sums(self.phase)))
        return dict(zip(self.network.names(buses), held[buses].tolist(), strict=True))

    def titles(self, nodes: Ints | list[int]) -> list[str]:
        """Those buses for people to read: `54, phases B and C` where not all phases are meant."""
        parts, title = self.parts(nodes), self.network.title
        return [
            f"{title(bus)}, {phases_in_words(parts[bus])}" if bus in parts else title(bus)
            for bus in self.names(nodes)
        ]

    @cached_property
    def _nodes(self) -> tuple[Ints, Ints]:
        if not self.by_phase:
            return np.arange(self.network.nodes), np.zeros(self.network.nodes, np.int64)
        assert self.network.node_phases is not None
        bus, bit = np.nonzero(self.network.node_phases[:, None] & PHASE_BITS)
        return bus, PHASE_BITS[bit]

    @cached_property
    def _conductors(self) -> tuple[Ints, Ints]:
        ends, phases = self.network.branches.ends, self.network.branches.phases
        if not self.by_phase:
            return ends, np.arange(len(ends))
        assert phases is not None
        kinds, kind = np.unique(phases[:, 0] * _MASKS + phases[:, 1], return_inverse=True)
        pairings = [_paired(*divmod(masks, _MASKS)) for masks in kinds.tolist()]
        near, far = (
            Ragged.of_lists([[pair[end] for pair in own] for own in pairings]).take(kind)
            for end in (0, 1)
        )
        wanted = ends[near.owner] * _MASKS + np.column_stack([near.item, far.item])
        return np.searchsorted(self.bus * _MASKS + self.phase, wanted), near.owner


def _paired(near: int, far: int) -> list[tuple[int, int]]:
    """The phases that each conductor joins: like with like, and then the rest in order.

    Where a transformer has more phases on one side, those of the other side serve again.
    """
    shared = _bits(near & far)
    sides = [*shared, *_bits(near & ~far)], [*shared, *_bits(far & ~near)]
    return list(islice(zip(*map(cycle, sides), strict=False), max(map(len, sides))))


def _bits(mask: int) -> list[int]:
    return [bit for bit in PHASE_BITS.tolist() if mask & bit]
