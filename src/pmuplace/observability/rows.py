"""A study as a covering model: a column for each site, and rows for the buses in no equation.

A bus whose voltage is in an equation may be observed through it, so its rows are left to the forts.
"""

from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.base.ragged import Ragged
from pmuplace.covering.model import FREE, CoveringModel
from pmuplace.study.scenario import Scenario
from pmuplace.study.sight import VOLTAGE
from pmuplace.study.study import Study

_HUB = 24  # circuits at a bus, past which a row for each outage would be too many entries
_CROWDED = 10_000  # entries in the rows of one node


class Rows(NamedTuple):
    """Row i needs its sites' coefficients to reach `demand[i]`, for the sake of `node[i]`."""

    sites: Ragged
    coefficient: Ints  # per item of `sites`
    demand: Ints
    node: Ints

    @classmethod
    def plain(cls, sites: Ragged, demand: int | Ints, node: Ints) -> "Rows":
        return cls(sites, np.ones(len(sites.item), np.int64), np.full(len(node), demand), node)

    @classmethod
    def joined(cls, parts: list["Rows"]) -> "Rows":
        if len(parts) == 1:
            return parts[0]
        sites, *arrays = zip(*parts, strict=True)
        return cls(Ragged.joined(sites), *map(np.concatenate, arrays))

    def take(self, rows: Ints) -> "Rows":
        coefficient = self.coefficient[self.sites.places(rows)]
        return Rows(self.sites.take(rows), coefficient, self.demand[rows], self.node[rows])

    def unmet(self, chosen: Bools) -> Ints:
        """The nodes of the rows that these sites leave short."""
        supply = self.sites.sums(self.coefficient * chosen[self.sites.item])
        return np.unique(self.node[supply < self.demand])


class Shortcut(NamedTuple):
    """One row for each crowded node that an allowed site observes whatever circuit is out.

    The strict row asks for such a site, so all allowed sites together meet it. The lax one asks
    for any site.
    """

    allowed: Bools
    is_strict: bool = True


def covering_model(study: Study, shortcut: Shortcut | None = None) -> CoveringModel:
    """The rows of every state, with SORI as the gain unless the study breaks no ties."""
    rows = Rows.joined([direct_rows(scenario, shortcut) for scenario in study.scenarios])
    if study.states:
        rows = _distinct(rows)
    value = np.where(study.is_installed, 1, np.where(study.is_forbidden, 0, FREE))
    gain = study.site_sori if study.tie_break == "sori" else np.zeros_like(study.site_sori)
    start, column = rows.sites.start, rows.sites.item
    cost = study.site_costs.units
    return CoveringModel(start, column, rows.coefficient, rows.demand, cost, gain, value)


def direct_rows(scenario: Scenario, shortcut: Shortcut | None = None) -> Rows:
    """The rows of one network that involve no equation."""
    parts = [observing_rows(scenario, scenario.asked & ~scenario.in_equation, shortcut)]
    if len(twice := np.flatnonzero(scenario.redundant)):
        parts.append(Rows.plain(scenario.sight.observers.take(twice), 2, twice))
    return Rows.joined(parts)


def observing_rows(scenario: Scenario, wanted: Bools, shortcut: Shortcut | None = None) -> Rows:
    """Rows that hold exactly when the `wanted` nodes are observed directly after every event."""
    sight = scenario.sight
    demand = 1 + min(scenario.pmu_loss, len(sight.sites))
    nodes = np.flatnonzero(wanted)
    parts = []
    if scenario.line_outage and shortcut:
        parts.append(_shortcut_rows(scenario, nodes, shortcut))
        parts.append(_outage_rows(scenario, np.setdiff1d(nodes, parts[0].node)))
    elif scenario.line_outage:
        parts.append(_outage_rows(scenario, nodes))
    if parts and demand == 1:  # a bus that survives an outage is observed before it
        nodes = np.setdiff1d(nodes, np.concatenate([part.node for part in parts]))
    observers = sight.observers if len(nodes) == len(wanted) else sight.observers.take(nodes)
    rows = Rows.plain(observers, demand, nodes)
    if scenario.spared.any():
        rows = _sparing(scenario, rows)
    return Rows.joined([rows, *parts])


def crowded_entries(scenario: Scenario) -> Ints:
    """For each node, about the entries of its rows if they are very many; else 0."""
    observers = scenario.sight.observers.lengths
    if scenario.sight.sites.channels is None:
        return np.zeros_like(observers)  # only wirings crowd a node on that scale
    entries = observers * (np.diff(scenario.graph.adjacency.start) if scenario.line_outage else 1)
    return np.where(entries > _CROWDED, entries, 0)


def _shortcut_rows(scenario: Scenario, nodes: Ints, shortcut: Shortcut) -> Rows:
    sight, crowded = scenario.sight, nodes[crowded_entries(scenario)[nodes] > 0]
    observers = sight.observers.take(crowded)
    sure = observers.only(sight.via[sight.observers.places(crowded)] == VOLTAGE)
    rows = Rows.plain(sure if shortcut.is_strict else observers, 1, crowded)
    return rows.take(np.flatnonzero(sure.sums(shortcut.allowed[sure.item])))


def _sparing(scenario: Scenario, rows: Rows) -> Rows:
    """A bus that only its own substation can observe needs just that one.

    Any other site that observes it was added as installed. Enough of those need no help.
    """
    spared = scenario.spared[rows.node]
    own = scenario.sight.sole_substation[rows.node]
    helpless = spared & (rows.sites.lengths - 1 < rows.demand)
    sites = rows.sites.only(
        ~helpless[rows.sites.owner] | (rows.sites.item == own[rows.sites.owner])
    )
    return Rows.plain(sites, np.where(helpless, 1, rows.demand), rows.node)


def _outage_rows(scenario: Scenario, nodes: Ints) -> Rows:
    """For each circuit that some site needs to see a bus, that bus's other observers."""
    sight = scenario.sight
    observers, via = sight.observers.take(nodes), sight.via[sight.observers.places(nodes)]
    branches = len(scenario.network.branches.ends)
    fragile = via != VOLTAGE
    keys = np.unique(observers.owner[fragile] * branches + via[fragile])
    place, circuit = np.divmod(keys, max(1, branches))
    circuits = np.bincount(place, minlength=len(nodes))
    # Where no two sites share a circuit, an outage blinds at most one of them.
    unshared = circuits == observers.sums(fragile)
    implied = unshared & bool(scenario.pmu_loss) & ~scenario.spared[nodes]
    is_hub = unshared & (circuits > _HUB) & ~implied
    one_by_one = ~(implied | is_hub)[place]
    place, circuit = place[one_by_one], circuit[one_by_one]
    others = observers.take(place)
    others = others.only(via[observers.places(place)] != circuit[others.owner])
    hubs = np.flatnonzero(is_hub)
    # A hub needs one site that no outage blinds, or else two sites.
    weighted = Rows(
        observers.take(hubs),
        2 - fragile[observers.places(hubs)],
        np.full(len(hubs), 2),
        nodes[hubs],
    )
    return Rows.joined([Rows.plain(others, 1, nodes[place]), weighted])


def _distinct(rows: Rows) -> Rows:
    """Without the rows that repeat an earlier one, as most rows of another state do."""
    sites = rows.sites
    # Rows are grouped by a hash, and dropped only if they equal the first of their group.
    mixed = (sites.item + 1) * 0x2545F4914F6CDD1D
    hashes = sites.sums(mixed ^ (mixed >> 29)) + rows.demand
    _, first, group = np.unique(hashes, return_index=True, return_inverse=True)
    twin = first[group]
    alike = (sites.lengths == sites.lengths[twin]) & (rows.demand == rows.demand[twin])
    later = np.flatnonzero(alike & (twin != np.arange(len(twin))))
    own, other = sites.places(later), sites.places(twin[later])
    differs = (sites.item[own] != sites.item[other]) | (
        rows.coefficient[own] != rows.coefficient[other]
    )
    repeats = later[sites.take(later).sums(differs) == 0]
    return rows.take(np.delete(np.arange(len(twin)), repeats))
