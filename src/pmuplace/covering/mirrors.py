"""Columns that weigh nothing, restated so that every column has a weight.

Such a column may be in an optimum or not even where no row needs it, but the engine's reductions
take an unneeded column to be a waste. So it gets a mirror, which stands for leaving it out: one of
the two must be chosen, and each costs 1. Every optimum then has exactly one of each pair.
"""

from dataclasses import replace

import numpy as np

from pmuplace.base.budget import Progress
from pmuplace.covering.diagram import NOTHING, PICK, Diagram
from pmuplace.covering.family import Family
from pmuplace.covering.model import FREE, CoveringModel


def with_mirrors(model: CoveringModel) -> CoveringModel:
    """The same optima, with a further column for each free one of no cost and no gain."""
    weightless = (model.value == FREE) & (model.cost == 0) & (model.gain == 0)
    if not (count := int(weightless.sum())):
        return model
    ones = np.ones(count, np.int64)
    wider = replace(
        model,
        cost=np.append(model.cost + weightless, ones),
        gain=np.append(model.gain, 0 * ones),
        value=np.append(model.value, FREE * ones),
    )
    pairs = enumerate(np.flatnonzero(weightless).tolist(), model.columns)
    return wider.with_rows(((column, mirror), 1) for mirror, column in pairs)


def without_mirrors(family: Family, columns: int) -> Family:
    """A family of the wider model, as one of the model that had this many columns."""
    if not (count := len(family.always) - columns):
        return family
    choices = []
    for choice in family.choices:
        nodes = choice.nodes.copy()
        nodes[(nodes[:, 0] == PICK) & (nodes[:, 1] >= columns)] = NOTHING, 0, 0
        choices.append(Diagram(nodes))
    return replace(
        family,
        always=family.always[:columns],
        choices=tuple(choices),
        unfinished=family.unfinished[family.unfinished < columns],
        bound=None if family.bound is None else max(0, family.bound - count),
    )


def without_mirrors_cost(progress: Progress, mirrors: int) -> Progress:
    """Progress on the wider model, in the costs of the first."""
    best, bound = (cost and max(0, cost - mirrors) for cost in (progress.best, progress.bound))
    return progress._replace(best=best, bound=bound)
