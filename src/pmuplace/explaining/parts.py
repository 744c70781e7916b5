"""The part of a model that fixing one column can change.

Reduction is run with some columns held, so that what it fixes stays right whichever way those go.
The rest falls into components, and only a column's own can change when it is fixed. A component
with many held columns is reduced again, with a share of them at a time.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Ints
from pmuplace.base.budget import Budget
from pmuplace.covering.model import CoveringModel
from pmuplace.engine.elimination.effort import runner_for
from pmuplace.engine.presolve.reductions import reduce_keeping_ties

_SHARES = 6  # more would reduce the same component more often, fewer would leave larger ones


class Part(NamedTuple):
    """Some columns of a model, and their rows once all other columns are as in an optimum."""

    columns: Ints  # in rising order
    model: CoveringModel


def parts_around(model: CoveringModel, columns: Ints, budget: Budget) -> Iterator[tuple[int, Part]]:
    """Each of some free columns with its part. No row may need one of them by itself."""
    waiting = [(Part(np.arange(model.columns), model), columns)]
    while waiting:
        part, held = waiting.pop()
        # Neighbours go into different shares, so that they do not join their components.
        for share in (held[first::_SHARES] for first in range(min(len(held), _SHARES))):
            budget.insist()
            for smaller, own in _split(part, share, budget):
                if len(own) > _SHARES:
                    waiting.append((smaller, own))
                else:
                    yield from ((column, smaller) for column in own.tolist())


def _split(part: Part, held: Ints, budget: Budget) -> Iterator[tuple[Part, Ints]]:
    """The components that have `held` columns, each with those."""
    is_held = np.zeros(len(part.columns), bool)
    is_held[np.searchsorted(part.columns, held)] = True
    rest = reduce_keeping_ties(part.model, runner_for(part.model, budget), is_held)
    nodes = np.flatnonzero(rest.origin < len(is_held))
    nodes = nodes[is_held[rest.origin[nodes]]]
    for component in np.unique(np.searchsorted(rest.bounds, nodes, "right") - 1).tolist():
        own = rest.columns(component)
        yield Part(part.columns[own], rest.part(component)), part.columns[own[is_held[own]]]
