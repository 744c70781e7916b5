"""The same diagrams for the same study, though the clock decides which hidden rows are found."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from pmuplace.base.budget import Budget, Progress
from pmuplace.covering.canonical import canonical, factors
from pmuplace.covering.family import Family, Status
from pmuplace.covering.model import FREE, CoveringModel
from pmuplace.engine.hidden_rows import HiddenRows
from pmuplace.engine.search import Search, all_optima


def in_stable_order(
    family: Family, model: CoveringModel, hidden: HiddenRows, budget: Budget
) -> Family:
    """The optima `family` of `model` and its `hidden` rows, drawn in a way that no clock affects.

    Small choices get a canonical form. Large ones are solved again with all else fixed, by steps
    that depend only on the model. If time runs out in that, they stay as they were drawn.
    """
    if family.status != Status.COMPLETE:
        return family
    family, large = canonical(family)
    if not large:
        return family
    budget.report(Progress("putting the placements in order"))
    small = replace(family, choices=tuple(c for c in family.choices if c not in large))
    value = np.where(family.varied & ~small.varied, FREE, small.at(0))
    if (again := _without_clock(model.fixing(value), hidden, budget.quiet())) is None:
        return family
    large = [factor for choice in again.choices for factor in factors(choice)]
    return replace(small, choices=(*small.choices, *large))


def _without_clock(model: CoveringModel, hidden: HiddenRows, budget: Budget) -> Family | None:
    """Plain row generation. Each round's family, and so the rows it breaks, is always the same."""
    search = Search(budget)
    with suppress(TimeoutError):
        while (family := all_optima(model, search)).status == Status.COMPLETE:
            budget.insist()
            first = family.at(0)
            if not (
                rows := hidden.broken_by(first, budget) or hidden.broken_within(family, budget)
            ):
                return family
            model = model.with_rows(sorted(rows))
    return None
