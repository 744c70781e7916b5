"""The buses that the failure of each PMU leaves unobserved, as terms over the uncertain buses."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from pmuplace.choosing.ranking import Chosen
from pmuplace.covering.family import Family
from pmuplace.observability.equations import Equations
from pmuplace.study.sight import Sight


class Loss:
    """What one PMU's failure loses among some nodes that share no equation with others at risk."""

    def __init__(
        self,
        pmu: int,
        nodes: set[int],
        equations: Equations,
        sight: Sight,
        varied: set[int],
        buses: int,
    ) -> None:
        self.pmu, self._nodes, self._equations, self._buses = pmu, nodes, equations, buses
        self._sight = sight
        self.scope = frozenset(j for i in nodes for j in sight.observers[i].tolist() if j in varied)
        """The uncertain buses that it depends on."""
        self._known: dict[Chosen, int] = {}

    def __call__(self, chosen: Chosen) -> int:
        near = self.scope & chosen
        if near not in self._known:
            self._known[near] = self._lost(near)
        return self._known[near]

    def _lost(self, near: Chosen) -> int:
        if self.pmu in self.scope and self.pmu not in near:
            return 0
        working = near - {self.pmu}
        unknown = [i for i in self._nodes if working.isdisjoint(self._sight.observers[i].tolist())]
        return sum(i < self._buses for i in self._equations.unresolved(unknown))


def losses(family: Family, equations: Equations, sight: Sight) -> tuple[Counter[int], list[Loss]]:
    """For each PMU what it loses in every placement, and the terms that add to that in some."""
    buses = len(family.always)
    always = set(np.flatnonzero(family.always).tolist())
    varied = set(family.choice_of)
    observers = Counter(i for j in always for i in sight.observed[j].tolist())
    certain: Counter[int] = Counter()
    terms = []
    for pmu in sorted(always | varied):
        for nodes in _at_risk(pmu, pmu in always, observers, equations, sight):
            term = Loss(pmu, nodes, equations, sight, varied, buses)
            if term.scope:
                terms.append(term)
            else:
                certain[pmu] += term(frozenset())
    return certain, terms


def _at_risk(
    pmu: int, primary: bool, observers: Counter[int], equations: Equations, sight: Sight
) -> Iterator[set[int]]:
    """The clusters at a PMU that the other primary PMUs leave unresolved. No more can be lost."""
    near = set(sight.observed[pmu].tolist())

    def is_unknown(node: int) -> bool:
        return observers[node] == (primary and node in near)

    unresolved = equations.unresolved(equations.linked(sorted(near), is_unknown))
    return (nodes for nodes in equations.clusters(unresolved) if not near.isdisjoint(nodes))
