"""What a site takes from a budget: one of so many sites, or its cost in money."""

import math
import re
from decimal import Decimal
from fractions import Fraction

import numpy as np

from pmuplace.errors import InputError
from pmuplace.study.costs import Costs, exact_decimal
from pmuplace.study.keywords import whole_number
from pmuplace.study.study import Study

IN_SITES = re.compile(r"\s*([0-9]{1,15})\s*(site|pmu|substation)s?\s*", re.IGNORECASE)


def whole_budget(study: Study, given: object) -> int | Decimal:
    """A number of sites as an int, or money as a Decimal. `30 sites` is never money."""
    if isinstance(given, str) and (match := IN_SITES.fullmatch(given)):
        given, unit = int(match[1]), study.catalogue.unit
        if match[2].lower() not in ("site", unit.lower()):
            raise InputError(
                f"this study buys {unit}s, not {match[2]}s. Give the budget as '{given} sites'."
            )
    elif study.priced:
        return money("with costs or prices, a budget that is not like '30 sites'", given)
    if not (sites := whole_number("budget", given)):
        raise InputError("budget is a number of PMUs, 1 or more, not 0.")
    return sites


def site_prices(study: Study, in_money: bool) -> Costs:
    """The price of each site. An installed one has none."""
    return study.site_costs if in_money else Costs(np.where(study.is_installed, 0, 1), Decimal(1))


def units_within(prices: Costs, limit: Decimal | int) -> int:
    """The whole units of price that `limit` pays for, up to what all sites together take."""
    return min(math.floor(Fraction(limit) / Fraction(prices.unit)), int(prices.units.sum()))


def money(what: str, value: object) -> Decimal:
    """`value` as an amount above 0, or `InputError`."""
    try:
        amount = exact_decimal(value)
    except InputError:
        amount = Decimal(0)
    if amount <= 0:
        raise InputError(f"{what} is an amount of money above 0, such as 250000; not {value!r}.")
    return Decimal(format(amount, "f"))
