"""What selectors ask of each bus: its place, its level, and whether a tie or a plant is there."""

from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from pmuplace.base.arrays import Bools, Floats, Ints
from pmuplace.network import Network
from pmuplace.network.labels import folded


class Places(NamedTuple):
    """The areas, zones or substations of a network."""

    number: dict[str, int]  # by name
    by_key: dict[str, list[int]]
    of_bus: Ints  # -1 for a bus that has none

    def find(self, name: str) -> list[int]:
        """Those with exactly this name, or else with it or such a label in any case."""
        return [self.number[name]] if name in self.number else self.by_key.get(_key(name), [])


# A list may have a selector for each of thousands of substations.
_PLACES: WeakKeyDictionary[Network, dict[str, Places]] = WeakKeyDictionary()


def places_of(network: Network, subject: str) -> Places:
    """The places of one kind: `area`, `zone` or `substation`."""
    known = _PLACES.setdefault(network, {})
    if subject not in known:
        column: Sequence[str] = network.areas if subject == "area" else network.zones
        if subject == "substation":
            names, of_bus, _ = network.substations
            column = [names[place] for place in of_bus.tolist()]
        number = {name: place for place, name in enumerate(filter(None, dict.fromkeys(column)))}
        by_key: dict[str, list[int]] = {}
        for name, place in number.items():
            by_key.setdefault(_key(name), []).append(place)
        if subject == "substation":  # a label comes after every name
            named = set(by_key)
            for name, label in zip(
                network.substations.names, network.substation_labels, strict=False
            ):
                if label and _key(label) not in named:
                    by_key.setdefault(_key(label), []).append(number[name])
        known[subject] = Places(number, by_key, np.array([number.get(n, -1) for n in column]))
    return known[subject]


def tie_ends(network: Network) -> Bools:
    """The terminals of the circuits that have terminals in two areas."""
    size, area = len(network.buses), places_of(network, "area").of_bus
    ends = network.branches.ends
    # The windings of a three-winding transformer are one circuit, known by its star point.
    star = ends.max(axis=1)
    circuit = np.repeat(np.where(star >= size, star, network.nodes + np.arange(len(ends))), 2)
    circuit, bus = circuit[ends.ravel() < size], ends[ends < size]
    stated = area[bus] >= 0
    some_area = np.full(network.nodes + len(ends), -1)
    some_area[circuit[stated]] = area[bus[stated]]
    ties = circuit[stated & (area[bus] != some_area[circuit])]
    return np.isin(np.arange(size), bus[np.isin(circuit, ties)])


def plant_capacity(network: Network) -> tuple[Floats, int]:
    """The MW of each substation's generators, at its buses of the highest kV; NaN elsewhere.

    Also the number of plants in which unknown kV leave it open which buses those are.
    """
    assert network.plant_mw is not None
    names, of_bus, _ = network.substations
    capacity = np.bincount(of_bus, network.plant_mw, len(names))
    is_plant = capacity > 0
    if network.generator is not None:
        is_plant[of_bus[network.generator]] = True
    kv = np.full(len(of_bus), np.nan) if network.kv is None else network.kv
    highest = np.full(len(names), np.nan)
    np.fmax.at(highest, of_bus, kv)
    is_top = np.isnan(kv) | np.isclose(kv, highest[of_bus], rtol=1e-6, atol=0)
    is_unranked = (np.bincount(of_bus, np.isnan(kv)) > 0) & (np.bincount(of_bus) > 1)
    amounts = np.where(is_top & is_plant[of_bus], capacity[of_bus], np.nan)
    return amounts, int((is_unranked & is_plant).sum())


def _key(name: str) -> str:
    """Area 05 is area 5."""
    return name.lstrip("0") if name.isdigit() else folded(name)
