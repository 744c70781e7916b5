"""What each site measures and observes in one network. Nothing else decides that."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.base.ragged import Ragged, distinct
from pmuplace.network import Network
from pmuplace.study.conductors import Conductors
from pmuplace.study.regrouping import bus_parts, first_circuits_between
from pmuplace.study.sites import Sites
from pmuplace.study.states import Match

VOLTAGE = -1  # in place of a branch


class Phasors(NamedTuple):
    """Measurements: voltages, and currents into branches, each with all its phases."""

    site: Ints
    bus: Ints  # where it is taken
    branch: Ints  # a place in `network.branches`, or VOLTAGE
    end: Ints  # the end of that branch where it is taken: 0 from, 1 to


@dataclass(frozen=True, eq=False)
class Sight:
    """The sites of a study, set in the main network or in another state."""

    sites: Sites
    match: Match
    by_phase: bool = False

    @property
    def network(self) -> Network:
        return self.match.network

    @cached_property
    def graph(self) -> Conductors:
        """The nodes that sites observe."""
        return Conductors(self.network, self.by_phase)

    def phasors(self, chosen: Ints) -> Phasors:
        """What some distinct sites measure: site by site, each voltage before its currents.

        A circuit between two buses of one site is measured once, at its `from` end.
        """
        found = self._measured(chosen)
        order = np.lexsort((found.branch, found.bus, found.site))
        return Phasors._make(column[order] for column in found)

    @cached_property
    def observers(self) -> Ragged:
        """For each node of `graph`, the sites that observe it directly, in rising order."""
        if self.by_phase or not self.sites.whole.all():
            return self._sightings[0]
        # A site on all its circuits observes the neighbourhoods of its buses, which is quicker.
        around, size = _closed_neighbourhoods(self.network), len(self.sites)
        if self.sites.are_buses and self.network.buses is self.sites.names:
            return around
        site, node = self._voltages(np.arange(size))
        there = Ragged.of_pairs(self.network.nodes, node, site).take(around.item)
        node, site = np.divmod(distinct(around.owner[there.owner] * size + there.item), size)
        return Ragged.of_lengths(np.bincount(node, minlength=self.network.nodes), site)

    @property
    def via(self) -> Ints:
        """For each item of `observers`, the one branch whose outage blinds it, or VOLTAGE."""
        return self._sightings[1]

    @cached_property
    def observed(self) -> Ragged:
        """For each site, the nodes that it observes directly, in rising order."""
        return self.observers.transposed(len(self.sites))

    def boi(self, chosen: Bools | Ints) -> Ints:
        """For each bus, the sum of `chosen` over the sites that observe it directly.

        By phase, that is the least such sum of its phases.
        """
        return self.graph.least(self.observers.sums(chosen[self.observers.item]))

    def nodes_of(self, measured: Phasors, *, far: bool = False) -> Ragged:
        """For each phasor, the nodes where it is taken; or, if `far`, those that it shows."""
        graph, is_current = self.graph, measured.branch != VOLTAGE
        circuit_end = 2 * measured.branch + (measured.end ^ far)
        places = np.where(is_current, len(graph.at) + circuit_end, measured.bus)
        return Ragged.joined([graph.at, graph.at_end]).take(places)

    def wired_circuits(self) -> Phasors:
        """For each item of `sites.wires`, its current here; its branch is -1 if there is none."""
        site, far = self.sites.wires.owner, self.sites.wires.item
        return self._currents(site, self.match.node[self.sites.buses.take(site).item], far)

    @cached_property
    def sole_substation(self) -> Ints:
        """For each node with no neighbour outside its substation, that site; for others, -1."""
        sites, graph = self.sites, self.graph
        sole = np.full(graph.nodes, -1)
        if sites.kind != "substations":
            return sole
        if sites.buses is not sites.grounds:  # what is equipped does not change who neighbours whom
            return replace(self, sites=replace(sites, buses=sites.grounds)).sole_substation
        observers = self.observers
        offered = ~sites.added[observers.item]
        alone = offered & (observers.sums(offered) == 1)[observers.owner]
        sole[observers.owner[alone]] = observers.item[alone]
        site, bus = self._voltages(np.flatnonzero(~sites.added))
        own = graph.at.take(bus)
        inside = np.zeros(len(sole), bool)
        inside[own.item[sole[own.item] == site[own.owner]]] = True
        if len(new := np.flatnonzero(graph.spread(self.match.origin < 0))):
            # A bus that only this state has is in the substation that the state gives it.
            of_bus = self.network.substations.of_bus
            wanted = np.where(sole[new] < 0, -1, of_bus[graph.bus[new]] * len(sites) + sole[new])
            inside[new] = np.isin(wanted, of_bus[bus] * len(sites) + site)
        sole[~inside] = -1
        return sole

    @cached_property
    def _sightings(self) -> tuple[Ragged, Ints]:
        size = len(self.sites)
        measured = self._measured(np.arange(size))
        shown = self.nodes_of(measured, far=True)
        keys, first, times = np.unique(
            shown.item * size + measured.site[shown.owner], return_index=True, return_counts=True
        )
        lengths = np.bincount(keys // size, minlength=self.graph.nodes)
        via = np.where(times == 1, measured.branch[shown.owner[first]], VOLTAGE)
        return Ragged.of_lengths(lengths, keys % size), via

    def _voltages(self, chosen: Ints) -> tuple[Ints, Ints]:
        own = self.sites.buses.take(chosen)
        site = chosen[own.owner]
        if self.network is self.sites.network:
            return site, own.item
        node = self.match.node[own.item]
        if self.sites.kind == "substations":
            # Where a state splits a bus, a PMU stays with one part, but a substation has them all.
            offered = ~self.sites.added[site]
            parts = self._parts.take(own.item[offered])
            site, node = np.append(site, site[offered][parts.owner]), np.append(node, parts.item)
        # A state may fuse two buses of one site.
        return np.divmod(
            distinct((site * self.network.nodes + node)[node >= 0]), self.network.nodes
        )

    @cached_property
    def _parts(self) -> Ragged:
        return bus_parts(self.sites.network, self.match)

    def _measured(self, chosen: Ints) -> Phasors:
        site, node = self._voltages(chosen)
        parts = [Phasors(site, node, np.full(len(site), VOLTAGE), np.zeros_like(site))]
        whole = self.sites.whole[site]
        parts.append(self._all_circuits(site[whole], node[whole]))
        if not whole.all():
            parts.append(self._wired(site[~whole], node[~whole]))
            parts.append(self._windings(site[~whole], node[~whole]))
        return Phasors._make(map(np.concatenate, zip(*parts, strict=True)))

    @cached_property
    def _ends_at(self) -> Ragged:
        """For each node, the branch ends there, each as 2 * branch + end."""
        ends = self.network.branches.ends.ravel()
        return Ragged.of_pairs(self.network.nodes, ends, np.arange(len(ends)))

    def _all_circuits(self, site: Ints, node: Ints) -> Phasors:
        ends = self._ends_at.take(node)
        found = Phasors(site[ends.owner], node[ends.owner], ends.item // 2, ends.item % 2)
        if self.sites.kind == "buses":
            return found
        keys = found.site * 2 * len(self.network.branches.ends) + ends.item
        order = np.argsort(keys)
        once = order[np.diff(keys[order] // 2, prepend=-1) != 0]
        return Phasors._make(column[once] for column in found)

    def _wired(self, site: Ints, node: Ints) -> Phasors:
        """The first circuit to each neighbour that a site is wired to, where there is one."""
        wires = self.sites.wires.take(site)
        found = self._currents(site[wires.owner], node[wires.owner], wires.item)
        there = np.flatnonzero(found.branch >= 0)
        # Two neighbours that a state fuses lead to the same first circuit.
        keys = found.site[there] * len(self.network.branches.ends) + found.branch[there]
        once = there[np.unique(keys, return_index=True)[1]]
        return Phasors._make(column[once] for column in found)

    def _currents(self, site: Ints, near: Ints, neighbour: Ints) -> Phasors:
        """From nodes into the first circuit to places in `Neighbours.names`, or else branch -1."""
        network, main_buses = self.network, len(self.match.node)
        new = network.find(self.sites.neighbours.names[main_buses:])
        branch = network.first_circuits(near, np.append(self.match.node, new)[neighbour])
        # Where a state splits the neighbour, the circuit may lead to a part under another name.
        if len(waiting := np.flatnonzero((branch < 0) & (neighbour < main_buses))):
            own = Ragged(np.arange(len(waiting) + 1), near[waiting])
            parts = self._parts.take(neighbour[waiting])
            branch[waiting] = first_circuits_between(network, own, parts)
        from_bus = np.append(network.branches.ends[:, 0], -1)[branch]
        return Phasors(site, near, branch, (from_bus != near).astype(np.int64))

    def _windings(self, site: Ints, node: Ints) -> Phasors:
        some = self.sites.windings[site] > 0
        site, node = site[some], node[some]
        ends = self._ends_at.take(node)
        far = self.network.branches.ends.ravel()[ends.item ^ 1]
        ends = ends.only(far >= len(self.network.buses))
        rank = np.arange(len(ends.item)) - ends.start[ends.owner]
        ends = ends.only(rank < self.sites.windings[site][ends.owner])
        return Phasors(site[ends.owner], node[ends.owner], ends.item // 2, ends.item % 2)


def _closed_neighbourhoods(network: Network) -> Ragged:
    """For each node, the buses among it and its neighbours, in rising order."""
    size, around = len(network.buses), Ragged(*network.adjacency[:2])
    if network.stars:
        around = around.only(around.item < size)
    start = around.start + np.minimum(np.arange(network.nodes + 1), size)
    lower = np.bincount(around.owner[around.item < around.owner], minlength=network.nodes)
    own = (start[:-1] + lower)[:size]
    is_neighbour = np.ones(start[-1], bool)
    is_neighbour[own] = False
    item = np.empty(start[-1], np.int64)
    item[own], item[is_neighbour] = np.arange(size), around.item
    return Ragged(start, item)
