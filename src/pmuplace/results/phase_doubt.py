"""Where a study's phases may not be observed or measured as its user takes them to be."""

from dataclasses import replace

import numpy as np

from pmuplace.base.arrays import Bools
from pmuplace.base.ragged import Ragged, distinct
from pmuplace.covering.family import Family
from pmuplace.results.boi import count_range
from pmuplace.study.conductors import Conductors
from pmuplace.study.scenario import Scenario
from pmuplace.study.sight import VOLTAGE
from pmuplace.study.study import Study


def doubtful_buses(study: Study, family: Family) -> tuple[str, ...]:
    """The buses of the first state that has any. With none, each placement meets `phases` too."""
    if study.phases or family.empty:
        return ()
    for scenario in study.scenarios:
        network = scenario.network
        if network.branches.phases is not None and (doubtful := _doubtful(scenario, family)).any():
            # A star point has no name, so the buses of its transformer stand for it.
            ends = network.branches.ends
            doubtful[ends[(ends[:, 1] >= len(network.buses)) & doubtful[ends[:, 1]], 0]] = True
            return network.names(doubtful[: len(network.buses)])
    return ()


def partly_measured_pairs(study: Study) -> list[str]:
    """The pairs of buses whose first circuit takes a channel or a flow meter, but lacks a phase.

    A parallel circuit has that phase, as where a table gives each unit of a bank its own row.
    """
    pairs: dict[str, None] = {}
    for scenario in study.scenarios:
        network, graph = scenario.network, scenario.graph
        ends, phases = network.branches.ends, network.branches.phases
        if phases is None or not (len(scenario.metered) or len(study.catalogue.wires.item)):
            continue
        first = network.first_circuits(*ends.T)
        alike = np.where(ends[:, :1] == ends[first, :1], phases, phases[:, ::-1])
        if len(narrow := first[(alike & ~phases[first]).any(axis=1)]):
            used = np.append(
                graph.circuit[scenario.metered], scenario.sight.wired_circuits().branch
            )
            pairs |= {
                "-".join(network.names(ends[at])): None for at in np.intersect1d(narrow, used)
            }
    return list(pairs)


def _doubtful(scenario: Scenario, family: Family) -> Bools:
    """The nodes that a site or an equation reaches in part, unless enough sites see them whole."""
    network, sites = scenario.network, len(family.always)
    graph, ends = Conductors(network, by_phase=True), network.branches.ends
    reached = graph.at_end.lengths.reshape(-1, 2)
    is_whole = reached == graph.at.lengths[ends]  # per circuit end: it has all phases of its node
    doubtful = np.zeros(network.nodes, bool)

    # An equation gives at most one voltage for each phase that the circuit has at its own end.
    is_far_end = scenario.balanced[ends[:, ::-1]]
    is_far_end[scenario.metered] = True
    doubtful[ends[is_far_end & ~(is_whole & (reached <= reached[:, ::-1]))]] = True

    measured = scenario.sight.phasors(np.flatnonzero(family.always | family.varied))
    shown = replace(scenario.sight, by_phase=True).nodes_of(measured, far=True)
    if scenario.line_outage:  # any circuit may be the last one left, and none can be relied on
        is_current = measured.branch != VOLTAGE
        far_end = measured.branch[is_current], 1 - measured.end[is_current]
        doubtful[ends[far_end][~is_whole[far_end]]] = True
        shown = shown.only(~is_current[shown.owner])
    site, voltage = np.divmod(
        distinct(measured.site[shown.owner] * graph.nodes + shown.item), graph.nodes
    )
    pairs, phases = np.unique(site * network.nodes + graph.bus[voltage], return_counts=True)
    site, node = np.divmod(pairs, network.nodes)
    sees_whole = phases == graph.at.lengths[node]
    doubtful[node[~sees_whole]] = True
    doubtful &= scenario.asked | scenario.in_equation

    kept = sees_whole & doubtful[node]
    fewest, _ = count_range(family, Ragged.of_pairs(sites, site[kept], node[kept]), network.nodes)
    doubtful &= fewest < np.maximum(1 + scenario.pmu_loss, 2 * scenario.redundant)
    return doubtful
