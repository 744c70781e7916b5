"""Fort rows, found as placements break them.

A fort is a set of nodes that the equations cannot resolve unless one of them is observed directly.
Only a fort that holds a node asked for matters. A placement meets the study exactly when 1 + k
sites observe each such fort, and one site observes each fort of the network with a circuit out.
"""

from contextlib import suppress
from functools import cached_property

import numpy as np

from pmuplace.base.arrays import Bools, Floats, Ints
from pmuplace.base.budget import Budget
from pmuplace.base.ragged import Ragged
from pmuplace.covering.family import Family
from pmuplace.covering.model import CoveringModel, Row
from pmuplace.covering.unknowns import EquationSystem
from pmuplace.observability.counting import Counting
from pmuplace.observability.finder import FortFinder
from pmuplace.observability.regions import rows_broken_within
from pmuplace.observability.rows import Shortcut, observing_rows
from pmuplace.observability.system import system_of
from pmuplace.study.scenario import Scenario
from pmuplace.study.study import Study

_SEED_SIZES = (8, 24)  # of the neighbourhoods searched for forts before any solve


class Forts:
    """The hidden rows of a study with equations: those of the main network and of each state."""

    def __init__(self, study: Study) -> None:
        self._study, self._sites = study, len(study.is_forbidden)
        self._states = [
            _StateForts(scenario, ~study.is_forbidden)
            for scenario in study.scenarios
            if (scenario.asked & scenario.in_equation).any()
        ]

    def __bool__(self) -> bool:
        return bool(self._states)

    def first_rows(self, budget: Budget) -> set[Row]:
        return set().union(*(state.first_rows(budget) for state in self._states))

    def broken_by(self, cover: Bools, budget: Budget) -> set[Row]:
        return set().union(*(state.broken_by(cover, budget) for state in self._states))

    def strained_by(self, x: Floats) -> set[Row]:
        counts = (state.counting for state in self._states)
        return set().union(*(counting.rows(x[: self._sites]) for counting in counts if counting))

    def broken_within(self, family: Family, budget: Budget) -> set[Row]:
        return set().union(*(rows_broken_within(family, s.finder, budget) for s in self._states))

    def system(self, always: Bools, budget: Budget) -> EquationSystem | None:
        return system_of([state.finder for state in self._states], self._study, always, budget)

    def safeguarded(self, model: CoveringModel, cover: Bools, budget: Budget) -> CoveringModel:
        for state in self._states:
            model = model.with_row_arrays(*state.safeguards(cover, budget))
        return model


class _StateForts:
    """The forts of one network."""

    def __init__(self, scenario: Scenario, allowed: Bools) -> None:
        self._scenario, self._allowed = scenario, allowed
        self.finder = FortFinder(scenario, allowed)

    @cached_property
    def counting(self) -> Counting | None:
        """None where some nodes may stay unresolved, or an event asks for more than counting."""
        scenario, incidence = self._scenario, self.finder.equations.incidence
        unasked = (scenario.in_equation & ~scenario.asked)[: scenario.graph.bus_nodes]
        if unasked.any() or scenario.pmu_loss or scenario.line_outage:
            return None
        equations, sites = len(incidence.members), len(self._allowed)
        return Counting(incidence.holding, equations, self.finder.sites, sites)

    def first_rows(self, budget: Budget) -> set[Row]:
        """The rows of some small forts near each node and each outage."""
        rows = set[Row]()
        with suppress(TimeoutError):
            for size in _SEED_SIZES:
                budget.insist()
                rows.update(self.finder.rows(self.finder.near_each_node(size, budget)))
        return rows

    def broken_by(self, cover: Bools, budget: Budget) -> list[Row]:
        """Some rows that a cover breaks, if it breaks any."""
        return self.finder.rows(self.finder.broken_by(cover, budget))

    def safeguards(self, cover: Bools, budget: Budget) -> tuple[Ragged, Ints]:
        """Rows that have each node in doubt observed directly, whatever the event.

        Where the allowed sites cannot do that, the nodes linked to it get the same rows, as far as
        they can be met. Each of its forts is then observed as well as it can be.
        """
        scenario, finder = self._scenario, self.finder
        doubtful, shortcut = finder.asked.copy(), Shortcut(self._allowed)
        if cover.any() and not (scenario.pmu_loss or scenario.line_outage):
            with suppress(TimeoutError):
                doubtful = np.isin(np.arange(len(doubtful)), finder.exposed(cover, budget))
        if len(beyond_help := observing_rows(scenario, doubtful, shortcut).unmet(self._allowed)):
            doubtful[finder.linked(beyond_help)] = True
        rows = observing_rows(scenario, doubtful, shortcut)
        allowed = rows.sites.only(self._allowed[rows.sites.item])
        kept = np.flatnonzero(allowed.lengths)
        return allowed.take(kept), np.minimum(rows.demand, allowed.lengths)[kept]
