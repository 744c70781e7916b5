"""A study as it applies to one network: the main one, or another state."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.network import Network
from pmuplace.study.conductors import Conductors
from pmuplace.study.sight import Sight


@dataclass(frozen=True, eq=False)
class Scenario:
    """What must be observed in one network, after which events, and which equations help."""

    sight: Sight
    asked: Bools  # per node of `graph`: it must be observed
    redundant: Bools  # per node: two sites must observe it directly
    balanced: Bools  # per node: its currents sum to a known value, which is an equation
    metered: Ints  # the conductors with a flow meter
    sequential: bool
    pmu_loss: int
    line_outage: bool

    @property
    def network(self) -> Network:
        return self.sight.network

    @property
    def graph(self) -> Conductors:
        return self.sight.graph

    @cached_property
    def single_line(self) -> "Scenario":
        """The same without phases: its nodes are the network's, and its conductors the branches."""
        if not self.graph.by_phase:
            return self
        first = self.graph.at.start[:-1]
        return replace(
            self,
            sight=replace(self.sight, by_phase=False),
            asked=self.asked[first],
            redundant=self.redundant[first],
            balanced=self.balanced[first],
            metered=np.unique(self.graph.circuit[self.metered]),
        )

    @property
    def state(self) -> str | None:
        """The name of the state; None for the main network."""
        return None if self.network is self.sight.sites.network else self.network.name

    @cached_property
    def in_equation(self) -> Bools:
        """The nodes whose voltage is in some equation."""
        held = self.balanced.copy()
        if self.balanced.any() or len(self.metered):
            ends = self.graph.ends
            held[ends[self.metered]] = True
            held[ends[self.balanced[ends].any(axis=1)]] = True
        return held

    @cached_property
    def spared(self) -> Bools:
        """The nodes that need not survive the loss of their own substation."""
        if not self.pmu_loss:
            return np.zeros_like(self.asked)
        own, observers = self.sight.sole_substation, self.sight.observers
        # A substation that measures only its candidate buses may have no part in seeing the node.
        matters = self.in_equation | (observers.sums(observers.item == own[observers.owner]) > 0)
        return self.asked & (own >= 0) & matters

    @property
    def spared_buses(self) -> int:
        """How many buses are spared, on some phase at least."""
        return len(self.graph.names(np.flatnonzero(self.spared)))
