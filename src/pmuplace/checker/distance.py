"""How far a placement is from the optimal ones."""

import decimal
from decimal import Decimal
from typing import NamedTuple

from pmuplace.errors import InputError
from pmuplace.results.result import Placement, Result


class Distance(NamedTuple):
    """A placement against the optimal one that differs from it at the fewest sites.

    Unless `status` is complete, that is the nearest of those which the search found.
    """

    status: str  # of the search
    optimal: bool | None  # None if the search stopped too early to tell
    extra_cost: Decimal  # the placement's cost less the optimum's; PMUs, without `costs`
    missing_sori: int  # the optimum's SORI less the placement's
    add: tuple[str, ...]
    remove: tuple[str, ...]


def distance(
    best: Result, placement: Placement, cost: Decimal, sori: int, passes: bool
) -> Distance:
    """The distance of a placement that has this cost, SORI and verdict."""
    if not best:
        raise InputError("there is no placement to compare with.")
    has = set(placement)
    names = best.sites
    closest = best.family.best(lambda site: 1 if names[site] in has else -1)
    nearest = best.study.catalogue.named(closest.at(0))
    wanted = set(nearest)
    with decimal.localcontext(prec=decimal.MAX_PREC):
        extra_cost = Decimal(format((cost - best.cost).normalize(), "f"))
    missing_sori = best.sori - sori
    unbeaten = passes and (extra_cost, missing_sori * (best.study.tie_break == "sori")) <= (0, 0)
    return Distance(
        status=str(best.status),
        optimal=None if unbeaten and best.status == "feasible" else unbeaten,
        extra_cost=extra_cost,
        missing_sori=missing_sori,
        add=tuple(bus for bus in nearest if bus not in has),
        remove=tuple(bus for bus in placement if bus not in wanted),
    )
