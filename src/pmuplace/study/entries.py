"""Two lists of one keyword compared entry by entry, in whatever words each is written."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from pmuplace.errors import InputError
from pmuplace.study.flows import flow_pairs
from pmuplace.study.keywords import plain_keyword
from pmuplace.study.naming import wiring_named
from pmuplace.study.selectors import is_selector, items_of, select, selected
from pmuplace.study.typed import BUS_LISTS
from pmuplace.study.vocabulary import Vocabulary


class Retirement(NamedTuple):
    kept: list[Any]
    dropped: list[str]
    doubted: list[str]  # those kept that have a PMU at a bus where one is retired


class _Equipped(NamedTuple):
    buses: frozenset[int]
    towards: tuple[int, ...] | None = None  # None: all circuits


class Entries:
    """The entries of lists, as the words of some networks tell them apart."""

    def __init__(self, words: Vocabulary) -> None:
        self._words = words

    def of(self, key: str, value: Any) -> dict[Any, Any]:
        """A list as a mapping from what tells its entries apart."""
        if key == "flows":
            pairs = flow_pairs(self._words.is_bus, value)
            return {frozenset(map(self._bus_name, pair)): pair for pair in pairs}
        if key == "prices":  # one that is left out must not pass for a price of 0
            return {own: price for own, price in plain_keyword(key, value).items() if own in value}
        if key == "costs":
            return {self._bus_name(own): cost for own, cost in plain_keyword(key, value).items()}
        return {item: item for item in items_of(None if value is False else value)}

    def _bus_name(self, text: str) -> str:
        network = self._words.network
        with suppress(InputError):
            if network.has_name(text) or (text in network and not network.substation_named(text)):
                return network.buses[network.index(text)]
        return text

    def joined(self, key: str, earlier: Any, value: Any) -> Any:
        if key == "flows":
            return [
                *flow_pairs(self._words.is_bus, earlier),
                *flow_pairs(self._words.is_bus, value),
            ]
        entries = self.of(key, earlier) | self.of(key, value)
        return list(entries) if key in BUS_LISTS else entries

    def lost(self, key: str, earlier: Any, value: Any) -> list[str]:
        """The entries of the earlier list that the new one does not hold, in whatever words."""
        old, new = self.of(key, earlier), self.of(key, value)
        lost = [entry for entry in old if entry not in new]
        if key == "flows":
            return ["-".join(old[entry]) for entry in lost]
        if key == "prices":
            return [f"{entry}={old[entry]}" for entry in lost if old[entry]]
        held = np.zeros(len(self._words.network.buses), bool)
        for item in new if lost else ():
            held[self._buses(item) or []] = True
        return [e for e in lost if (buses := self._buses(e)) is None or not held[buses].all()]

    def retiring(self, key: str, earlier: Any, retired: Sequence[str]) -> Retirement:
        """What becomes of a list of PMUs or meters when a table says that some are gone."""
        old = self.of(key, earlier)
        if key == "flows":
            gone = self.of(key, list(retired))
            kept = [pair for entry, pair in old.items() if entry not in gone]
            return Retirement(kept, ["-".join(old[entry]) for entry in old if entry in gone], [])
        pmus = {pmu for pmu in map(self._pmu, retired) if pmu is not None}
        buses = {bus for own in pmus for bus in own.buses}
        found = Retirement([], [], [])
        for item in old:
            pmu = self._pmu(item)
            # A row with no wiring speaks of whatever PMU its bus has.
            if pmu is not None and {pmu, pmu._replace(towards=None)} & pmus:
                found.dropped.append(item)
                continue
            found.kept.append(item)
            if buses.intersection(pmu.buses if pmu else self._buses(item) or ()):
                found.doubted.append(item)
        return found

    def _pmu(self, item: str) -> _Equipped | None:
        """What a bus, a wiring or a substation equips. None for anything else."""
        network = self._words.network
        with suppress(InputError):
            if is_selector(network, item):
                return None
            if item in network or network.substation_named(item):
                return _Equipped(frozenset(np.flatnonzero(select(network, [item], [])).tolist()))
            if wiring := wiring_named(self._words.neighbours, item):
                return _Equipped(frozenset([wiring.bus]), wiring.towards)
        return None

    def _buses(self, item: str) -> list[int] | None:
        """The buses of a name, a label or a selector. None for anything else."""
        network = self._words.network
        with suppress(InputError):
            if is_selector(network, item):
                buses: list[int] = np.flatnonzero(selected(network, item, [])).tolist()
                return buses
            if network.has_name(name := self._bus_name(item)):
                return [network.index(name)]
        return None
