"""The neighbours of each bus over all states, and the PMUs that are wired to some of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Ints
from pmuplace.base.ragged import Ragged
from pmuplace.network.order import natural_order
from pmuplace.study.regrouping import bus_parts
from pmuplace.study.states import Match


class Wiring(NamedTuple):
    """A PMU at one bus."""

    name: str
    bus: int
    towards: tuple[int, ...] | None  # places in `Neighbours.names`; None for all its circuits


@dataclass(frozen=True, eq=False)
class Neighbours:
    """The buses that a circuit joins to each main bus, in any state."""

    matches: Sequence[Match]  # the main network first

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The main network's buses, then those that only other states have."""
        new = (state.names(origin < 0) for state, _, origin in self.matches[1:])
        return (*self.matches[0].network.buses, *dict.fromkeys(bus for own in new for bus in own))

    @cached_property
    def place(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.names)}

    def find(self, text: str) -> int:
        """The place in `names` of a bus, by its name, an old name or its label; -1 if none."""
        main = self.matches[0].network
        if text in self.place:
            return self.place[text]
        if text in main:
            return main.index(text)
        homes = (match for match in self.matches if text in match.network)
        return next((int(self.places(m)[m.network.index(text)]) for m in homes), -1)

    def places(self, match: Match) -> Ints:
        """For each bus of a state, its place in `names`."""
        places = match.origin.copy()
        places[places < 0] = [self.place[bus] for bus in match.network.names(places < 0)]
        return places

    @cached_property
    def of_bus(self) -> Ragged:
        """Each main bus's neighbours, as places in `names`, in natural order."""
        main, size = self.matches[0].network, len(self.names)
        found = [self._adjacent(match) for match in self.matches]
        first, other = found[0]
        pairs = first * size + other
        for match, (near, far) in zip(self.matches[1:], found[1:], strict=True):
            # A neighbour that the state splits, or fuses with another, is not a new one.
            parts, nodes = bus_parts(main, match).take(other), match.network.nodes
            new = ~np.isin(near * nodes + far, first[parts.owner] * nodes + parts.item)
            near, far = near[new], self.places(match)[far[new]]
            pairs = np.union1d(pairs, (near * size + far)[near != far])
        near, far = pairs // size, pairs % size
        if size > len(self.matches[0].node):
            order = np.lexsort((np.argsort(natural_order(list(self.names)))[far], near))
            near, far = near[order], far[order]
        return Ragged.of_pairs(len(self.matches[0].node), near, far)

    @staticmethod
    def _adjacent(match: Match) -> tuple[Ints, Ints]:
        """Each main bus, with each bus of a state that a circuit joins to it there."""
        buses = np.flatnonzero(match.node >= 0)
        around = Ragged(*match.network.adjacency[:2]).take(match.node[buses])
        around = around.only(around.item < len(match.network.buses))
        return buses[around.owner], around.item

    def wiring(self, bus: int, towards: Iterable[int]) -> Wiring:
        """The PMU at `bus` that is wired to these neighbours, under a name such as `4>5+7`."""
        wanted = set(towards)
        in_order = tuple(far for far in self.of_bus[bus].tolist() if far in wanted)
        return Wiring(wiring_name(self.names, bus, in_order), bus, in_order)


def wiring_name(names: Sequence[str], bus: int, towards: Iterable[int]) -> str:
    return f"{names[bus]}>{'+'.join([names[far] for far in towards])}"
