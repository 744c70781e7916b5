"""What an explanation says of one site."""

from decimal import Decimal
from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Bools
from pmuplace.checker.faults import Fault
from pmuplace.explaining.alternatives import Alternative
from pmuplace.study.study import Study


class SiteEntry(NamedTuple):
    """A site, and the best plan without it; or, if it is not in the placement, with it."""

    site: str
    in_placement: bool
    needed_for: tuple[Fault, ...]  # what fails if it is just taken away
    extra_cost: Decimal | None  # None if there is no such plan or, unless `exact`, none was found
    missing_sori: int | None
    add: tuple[str, ...]  # from the placement to that plan; the site itself is in one of the two
    remove: tuple[str, ...]
    exact: bool


def site_entry(
    study: Study, placement: Bools, site: int, needed_for: tuple[Fault, ...], plan: Alternative
) -> SiteEntry:
    sites, costs, sori = study.catalogue, study.site_costs, study.site_sori
    known = sites.names[site], bool(placement[site]), needed_for
    if plan.changes is None:
        return SiteEntry(*known, None, None, (), (), plan.exact)
    changes = np.sort(plan.changes)
    add, remove = changes[~placement[changes]], changes[placement[changes]]
    extra_cost = costs.worth(int(costs.units[add].sum()) - int(costs.units[remove].sum()))
    is_as_good = not extra_cost and study.tie_break == "none"
    missing_sori = 0 if is_as_good else int(sori[remove].sum() - sori[add].sum())
    return SiteEntry(
        *known, extra_cost, missing_sori, sites.named(add), sites.named(remove), plan.exact
    )
