"""A study's equations as a system that the engine can eliminate, where a matching decides all."""

from collections.abc import Iterator, Sequence

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.base.budget import Budget
from pmuplace.base.ragged import Ragged
from pmuplace.covering.unknowns import Contingency, EquationSystem, Unknown
from pmuplace.observability.finder import FortFinder
from pmuplace.observability.rows import observing_rows
from pmuplace.study.scenario import Scenario
from pmuplace.study.study import Study


def system_of(
    finders: Sequence[FortFinder], study: Study, always: Bools, budget: Budget
) -> EquationSystem | None:
    """What the forts ask of the placements that have the sites `always`, if a system can say it."""
    if study.pmu_loss + study.line_outage > 1 or study.main.sequential:
        return None
    contingency = Contingency.LOSS if study.pmu_loss else Contingency.NONE
    system = EquationSystem([], Contingency.OUTAGE if study.line_outage else contingency, [])
    numbered = 0  # equations of the states so far
    for finder in finders:
        scenario, incidence = finder.scenario, finder.equations.incidence
        regions = finder.regions(always, budget, finder.nodes, finder.asked)
        nodes = np.array(sorted(set[int]().union(*regions)), np.int64)
        if not _is_decided_by_matching(finder, nodes):
            return None
        holding = Ragged(incidence.holding.start, incidence.holding.item + numbered)
        equations = _links(holding, incidence.holding_needs, nodes)
        system.unknowns.extend(map(Unknown, _links(finder.sites, finder.via, nodes), equations))
        numbered += len(incidence.members)
        # An island of nothing but zero-injection nodes has a matching, but its balances sum to 0.
        islands = finder.unresolved(always, budget, nodes[scenario.balanced[nodes]])
        system.rows.extend(sorted(set(finder.rows(islands))))
    for scenario in study.scenarios if study.line_outage else ():
        system.unknowns.extend(_in_no_equation(scenario, always))
    return system


def _is_decided_by_matching(finder: FortFinder, nodes: Ints) -> bool:
    """Whether a placement meets the study just if it leaves these nodes a matching.

    A star point is resolved once its buses are, so it is as good as asked for. The outage of one
    conductor can be tried at each end by itself: a fort that holds both is one without the outage
    too. That is not so for the several conductors of a transformer, or of a circuit by phase.
    """
    scenario, graph = finder.scenario, finder.scenario.graph
    equations = finder.equations.incidence.holding.take(nodes).item
    buses = nodes[nodes < graph.bus_nodes]
    if scenario.line_outage and (graph.by_phase or (equations >= graph.bus_nodes).any()):
        return False
    is_metered = (equations >= graph.nodes).any()
    return bool(scenario.asked[buses].all() and not (is_metered or scenario.spared[buses].any()))


def _in_no_equation(scenario: Scenario, always: Bools) -> Iterator[Unknown]:
    """The engine does better with each such node than with its rows, one for each outage."""
    nodes = observing_rows(scenario, scenario.asked & ~scenario.in_equation).unmet(always)
    for columns in _links(scenario.sight.observers, scenario.sight.via, nodes):
        yield Unknown(columns, {})


def _links(lists: Ragged, needs: Ints, nodes: Ints) -> list[dict[int, int]]:
    """For each of some nodes, the items of its list, each with the circuit that it needs."""
    items, circuits = (Ragged(lists.start, own).take(nodes).lists() for own in (lists.item, needs))
    return [dict(zip(*own, strict=True)) for own in zip(items, circuits, strict=True)]
