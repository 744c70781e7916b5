"""Buses and circuits, as people call them."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import groupby

import numpy as np

from pmuplace.base.arrays import Ints
from pmuplace.base.wording import counted, listed, plural, unbroken
from pmuplace.checker.faults import Fault, Names
from pmuplace.network import Network
from pmuplace.readers.phases import parse_phases, phases_in_words
from pmuplace.study.scenario import Scenario


class Places:
    """The buses and circuits of one network.

    Where substations are bought, they go by their substation's label as far as that is clear.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._network = scenario, scenario.network

    def buses(self, fault: Fault, characters: float) -> str:
        """`bus 4 and phase A of bus 3`, or just their number if that would be long."""

        def phases_of(bus: str) -> str:
            return fault.phases.get(bus, "")

        parts = []
        for phases, group in groupby(sorted(fault.buses, key=phases_of), phases_of):
            buses = list(group)
            places = [self._bus_by_substation(bus) for bus in buses]
            if all(places):
                names = listed([*map(unbroken, places)], len(buses))
            else:
                titles = [unbroken(self._network.title(bus)) for bus in buses]
                names = f"{plural('bus', len(buses))} {listed(titles, len(buses))}"
            parts.append(f"{_phases(phases)} of {names}" if phases else names)
        text = " and ".join(parts)
        is_long = len(fault.buses) > 1 and len(text) > characters
        return counted(len(fault.buses), "bus") if is_long else text

    def circuit(self, terminals: Names) -> str:
        """`line TEMPLE - WACO`, by its ends' labels where they tell the ends apart."""
        network = self._network
        ends = network.find(terminals)
        labels, level = [self._substation_of(end) for end in ends.tolist()], ""
        if _are_telling(labels) and len(levels := self._levels_between(ends)) > 1:
            kv = math.nan if network.kv is None else network.kv[ends[0]]
            labels, level = (labels, f"the {kv:g} kV ") if levels.count(kv) == 1 else ([""], "")
        if not _are_telling(labels):
            labels = [network.labels[end] if network.labels else "" for end in ends.tolist()]
        name = " - ".join(labels) if _are_telling(labels) else circuit_name(terminals)
        branch, marked = (
            network.first_circuits(ends[:1], ends[-1:])[0],
            network.branches.transformer,
        )
        is_transformer = len(terminals) > 2 or branch < 0 or (marked is not None and marked[branch])
        return f"{level}{'transformer' if is_transformer else 'line'} {unbroken(name)}"

    def _bus_by_substation(self, name: str) -> str:
        """`TEMPLE`, with its kV if more buses there are asked for; empty if that is unclear."""
        network = self._network
        if not (label := self._substation_of(bus := network.index(name))):
            return ""
        of_bus = network.substations.of_bus
        rivals = self._asked[of_bus[self._asked] == of_bus[bus]]
        if len(rivals) == 1:
            return label
        if network.kv is None or np.count_nonzero(network.kv[rivals] == network.kv[bus]) != 1:
            return ""
        return f"{label} at {network.kv[bus]:g} kV"

    def _substation_of(self, bus: int) -> str:
        if self._scenario.sight.sites.kind != "substations":
            return ""
        return self._labels[int(self._network.substations.of_bus[bus])]

    def _levels_between(self, buses: Ints) -> list[float]:
        """The kV of each pair of joined buses between the substations of these."""
        return self._levels[frozenset(self._network.substations.of_bus[buses].tolist())]

    @cached_property
    def _labels(self) -> list[str]:
        """For each substation, its stated name or its label, unless another has that too."""
        network = self._network
        names, of_bus, _ = network.substations
        labels = list(network.substation_labels)
        for bus, stated in enumerate(network.stated_substations):
            labels[of_bus[bus]] = names[of_bus[bus]] if stated else labels[of_bus[bus]]
        uses = Counter(labels)
        return [label if uses[label] == 1 and not label.isdigit() else "" for label in labels]

    @cached_property
    def _levels(self) -> dict[frozenset[int], list[float]]:
        network, levels = self._network, defaultdict(list)
        ends = np.unique(np.sort(network.branches.ends, axis=1), axis=0)
        lines = ends[ends[:, 1] < len(network.buses)]
        kv = np.zeros(len(lines)) if network.kv is None else network.kv[lines[:, 0]]
        for pair, level in zip(
            network.substations.of_bus[lines].tolist(), kv.tolist(), strict=True
        ):
            levels[frozenset(pair)].append(level)
        return levels

    @cached_property
    def _asked(self) -> Ints:
        return np.flatnonzero(self._scenario.graph.least(self._scenario.asked))


def bus_titles(network: Network, buses: Sequence[str], phases: Mapping[str, str]) -> list[str]:
    """Buses for people to read: `54, phases B and C` where not all phases are meant."""
    return [
        ", ".join(filter(None, [network.title(bus), _phases(phases.get(bus))])) for bus in buses
    ]


def circuit_name(terminals: Sequence[str]) -> str:
    """`7-8`, by the names of the buses."""
    return (" to " if any("-" in bus for bus in terminals) else "-").join(terminals)


def _are_telling(labels: list[str]) -> bool:
    return all(labels) and len(set(labels)) == len(labels)


def _phases(text: str | None) -> str:
    return phases_in_words(parse_phases(text) or 0) if text else ""
