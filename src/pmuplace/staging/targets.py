"""The buses that a partial placement is judged by, and what each weighs."""

import math
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.base.ragged import Ragged
from pmuplace.base.wording import named_buses
from pmuplace.errors import InputError
from pmuplace.network.labels import bus_name
from pmuplace.study.costs import Costs
from pmuplace.study.scenario import Scenario
from pmuplace.study.sites import make_sites
from pmuplace.study.study import Study
from pmuplace.study.weights import decimals, site_weights

_DIGITS = 7  # of a weight: a solver that works in floating point cannot tell more apart


class Targets:
    """The buses asked for: those of the main network, then those that only other states have."""

    def __init__(self, study: Study, weights: Any = None) -> None:
        self._neighbours, network = study.catalogue.neighbours, study.main.network
        size = len(network.buses)
        asked = np.zeros(len(self._neighbours.names), bool)
        for scenario in study.scenarios[1:]:
            places = self._neighbours.places(scenario.sight.match)
            asked[places[scenario.single_line.asked[: len(places)]]] = True
        asked[:size] = study.main.single_line.asked[:size]
        self._number = np.where(asked, np.cumsum(asked) - 1, -1)
        self.size, self.weighted = int(asked.sum()), weights is not None
        self.notes: list[str] = []
        self._weights = Costs(np.ones(self.size, np.int64), Decimal(1))
        if weights is not None:
            given = [*self._given(study, weights), *[Decimal(1)] * (len(asked) - size)]
            if idle := [at for at in np.flatnonzero(~asked).tolist() if given[at] != 1]:
                self.notes.append(
                    f"The weights count for nothing at {named_buses(network.names(idle))}, which "
                    "the study does not ask to observe."
                )
            self._weights = self._in_units([given[at] for at in np.flatnonzero(asked).tolist()])

    @property
    def weight(self) -> Ints:
        """Of each target, as a whole number of one unit."""
        return self._weights.units

    def amount(self, units: int) -> int | Decimal:
        """What a number of those units comes to: without weights, a number of buses."""
        return self._weights.worth(units) if self.weighted else units

    def weighed(self, units: int) -> Decimal | None:
        """The same, but None without weights."""
        return self._weights.worth(units) if self.weighted else None

    def of_nodes(self, scenario: Scenario) -> Ragged:
        """For each node of a state, the targets that it is, or is a part or a phase of."""
        match, nodes = scenario.sight.match, scenario.network.nodes
        node = np.concatenate([match.node, np.arange(len(match.origin))])
        target = self._number[np.append(np.arange(len(match.node)), self._neighbours.places(match))]
        kept: Bools = (node >= 0) & (target >= 0) & scenario.single_line.asked[node]
        pairs = np.unique(node[kept] * self.size + target[kept])
        of_buses = Ragged.of_pairs(nodes, *np.divmod(pairs, max(1, self.size)))
        return of_buses.take(scenario.graph.bus)

    def _given(self, study: Study, weights: Any) -> list[Decimal]:
        """The weight of each bus of the main network. A substation stands for its buses."""
        if not hasattr(weights, "items"):
            raise InputError(
                f"weights maps each bus to its importance; a {type(weights).__name__} does not."
            )
        network = study.main.network
        if study.sites == "substations":
            weights = {
                f"substation={name}"
                if (name := bus_name(key)) not in network and network.substation_named(name)
                else key: value
                for key, value in weights.items()
            }
        buses = make_sites([study.main.sight.match], "buses", None)
        given = decimals(site_weights(buses, weights, 1, self.notes).tolist())
        if (least := min(given)) < 0:
            raise InputError(
                f"the weight of bus {network.buses[given.index(least)]} is negative: {least}. "
                "Here a weight is a bus's importance, 0 or more."
            )
        return given

    def _in_units(self, weights: list[Decimal]) -> Costs:
        exact = {weight: Fraction(weight) for weight in set(weights)}
        places = max((-int(weight.as_tuple().exponent) for weight in exact), default=0)
        whole = {weight: int(value * Fraction(10) ** places) for weight, value in exact.items()}
        divisor = math.gcd(*whole.values()) or 1
        if max(whole.values(), default=0) > divisor * 10**_DIGITS:
            places = _DIGITS - 1 - max(exact).adjusted()
            self.notes.append(
                f"The weights are rounded to the nearest {Decimal(f'1e{-places}'):f}."
            )
            whole = {w: round(value * Fraction(10) ** places) for w, value in exact.items()}
            divisor = math.gcd(*whole.values())
        units = np.array([whole[weight] // divisor for weight in weights], np.int64)
        return Costs(units, Decimal(f"{divisor}e{-places}"))
