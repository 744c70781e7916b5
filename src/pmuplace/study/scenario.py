"""A study as it applies to one network: the main one, or another state."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.network import Network
from pmuplace.study.sight import Sight


@dataclass(frozen=True, eq=False)
class Scenario:
    """What must be observed in one network, after which events, and which equations help."""

    sight: Sight
    asked: Bools  # per node: it must be observed
    redundant: Bools  # per node: two sites must observe it directly
    balanced: Bools  # per node: its currents sum to a known value, which is an equation
    metered: Ints  # the branches with a flow meter
    sequential: bool
    pmu_loss: int
    line_outage: bool

    @property
    def network(self) -> Network:
        return self.sight.network

    @property
    def state(self) -> str | None:
        """The name of the state; None for the main network."""
        return None if self.network is self.sight.sites.network else self.network.name

    @cached_property
    def in_equation(self) -> Bools:
        """The nodes whose voltage is in some equation."""
        held = self.balanced.copy()
        ends = self.network.branches.ends
        held[ends[self.metered]] = True
        if self.balanced.any():
            held[ends[self.balanced[ends].any(axis=1)]] = True
        return held

    @cached_property
    def spared(self) -> Bools:
        """The buses that need not survive the loss of their own substation."""
        if not self.pmu_loss:
            return np.zeros_like(self.asked)
        return self.asked & (self.sight.sole_substation >= 0)
