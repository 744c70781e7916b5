"""The same diagrams for the same study, though the clock decides which hidden rows are found."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from pmuplace.base.arrays import Ints
from pmuplace.base.budget import Progress
from pmuplace.covering.canonical import canonical, factors
from pmuplace.covering.family import Family, Status
from pmuplace.covering.model import FREE
from pmuplace.engine.equations.deepening import Deepening
from pmuplace.engine.row_pool import RowPool
from pmuplace.engine.search import Search, all_optima


def in_stable_order(family: Family, pool: RowPool) -> Family:
    """The true optima `family`, drawn in a way that no clock affects.

    Small choices get a canonical form. Large ones are solved again with all else fixed, by steps
    that depend only on the model. If time runs out in that, they stay as they were drawn.
    """
    if family.status != Status.COMPLETE:
        return family
    family, large = canonical(family)
    if not large:
        return family
    pool.budget.report(Progress("putting the placements in order"))
    small = replace(family, choices=tuple(c for c in family.choices if c not in large))
    value = np.where(family.varied & ~small.varied, FREE, small.at(0))
    if (again := _without_clock(pool, value)) is None:
        return family
    large = [factor for choice in again.choices for factor in factors(choice)]
    return replace(small, choices=(*small.choices, *large))


def _without_clock(pool: RowPool, value: Ints) -> Family | None:
    """Elimination with the equations, or else row generation from the stated rows alone.

    Each round's family, and so the rows that it breaks, is then always the same.
    """
    model, hidden, budget = pool.stated.fixing(value), pool.hidden, pool.budget.quiet()
    search = Search(budget)
    with suppress(TimeoutError):
        if (deepening := Deepening.of(pool, value)) and (family := deepening.optima()):
            return family
        while (family := all_optima(model, search)).status == Status.COMPLETE:
            budget.insist()
            first = family.at(0)
            if not (
                rows := hidden.broken_by(first, budget) or hidden.broken_within(family, budget)
            ):
                return family
            model = model.with_rows(sorted(rows))
    return None
