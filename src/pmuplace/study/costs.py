"""What each site costs, in exact decimals."""

import decimal
import math
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from numbers import Integral, Rational, Real
from typing import Any, NamedTuple

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.base.wording import counted, suggestion
from pmuplace.covering.model import CoveringModel
from pmuplace.errors import InputError
from pmuplace.network.labels import bus_name
from pmuplace.study.naming import mentions, sites_of
from pmuplace.study.selectors import is_selector
from pmuplace.study.sight import VOLTAGE, Sight
from pmuplace.study.sites import Sites

Cost = int | float | str | Decimal
PRICES = ("site", "bus", "channel")
_DWARFS = 10  # a typical cost this far above the default of 1 was meant in another unit


class Costs(NamedTuple):
    """The cost of each site as a whole number of one unit. An installed site costs nothing."""

    units: Ints  # of dtype object where 64 bits are too few
    unit: Decimal

    def worth(self, units: int) -> Decimal:
        """What a number of units comes to."""
        with decimal.localcontext(prec=2000):
            return Decimal(format((units * self.unit).normalize(), "f"))

    def total(self, sites: Bools | Ints | list[int]) -> Decimal:
        return self.worth(int(self.units[sites].sum()))


def exact_decimal(value: object) -> Decimal:
    """The decimal that `value` stands for.

    A float is taken to the 15 digits that it holds reliably, as spreadsheets do, so that
    0.1 + 0.2 is 0.3.
    """
    if isinstance(value, Rational) and not isinstance(value, Integral):
        value = float(value)
    try:
        # By way of its shortest text, a 32-bit 0.1 is 0.1 too.
        inexact = isinstance(value, Real) and not isinstance(value, Integral)
        number = Decimal(f"{float(str(value)):.15g}" if inexact else str(value))
    except InvalidOperation:
        number = Decimal("NaN")
    if not number.is_finite():
        raise InputError(f"{value!r} is not a finite number.")
    if abs(int(number.as_tuple().exponent)) > 400:
        raise InputError(f"{value!r} is out of range.")
    return number


def checked_prices(prices: Any) -> dict[str, Decimal]:
    """The `prices` keyword, with 0 for each missing key; empty if it is not given."""
    if prices is not None and not hasattr(prices, "items"):
        raise InputError(f"prices maps site, bus and channel to amounts, not {prices!r:.60}.")
    found = {}
    for key, value in () if prices is None else prices.items():
        if key not in PRICES:
            hint = suggestion(str(key), PRICES)
            raise InputError(f"prices are of a site, a bus and a channel, not of {key!r}.{hint}")
        found[key] = _amount(f"the price of a {key}", value)
    return {key: found.get(key, Decimal(0)) for key in PRICES} if found else {}


def checked_costs(costs: Any) -> dict[str, Decimal]:
    """The `costs` keyword, with its keys as text."""
    if costs is not None and not hasattr(costs, "items"):
        raise InputError(f"costs maps each bus to its cost; a {type(costs).__name__} does not.")
    found: dict[str, Decimal] = {}
    for key, value in () if costs is None else costs.items():
        name, cost = bus_name(key), _amount(f"the cost of bus {key}", value)
        if found.setdefault(name, cost) != cost:
            raise InputError(f"bus {name} is given two costs, {found[name]} and {cost}.")
    return found


def by_site(
    sites: Sites, values: Mapping[str, Decimal], what: str, warnings: list[str]
) -> dict[str, Decimal]:
    """Costs or weights by site. Its own entry wins over its bus's, and that over a selector."""
    entries: dict[int, tuple[int, Decimal]] = {}  # how closely the key names the site; the value
    clashes: dict[tuple[int, int], Decimal] = {}
    for key, value in values.items():
        broad = is_selector(sites.network, key)
        try:
            # A bus stands even for the wirings that are not on offer, since `check` takes them.
            found = [
                (m, sites_of(sites, m) if m.bus is None else sites.at_bus[m.bus].tolist())
                for m in mentions(sites, key, warnings)
            ]
        except InputError as error:
            raise InputError(f"the {what} of bus {key}: {error}") from None
        for mention, own in found:
            for site in own:
                level = 0 if broad else 2 if site == mention.site else 1
                if site not in entries or entries[site][0] < level:
                    entries[site] = level, value
                elif entries[site][1] != value:
                    clashes[site, level] = value
    for (site, level), value in clashes.items():
        if level == entries[site][0]:
            raise InputError(
                f"{sites.noun} {sites.names[site]} is given two {what}s, "
                f"{entries[site][1]} and {value}."
            )
    return {sites.names[site]: entries[site][1] for site in sorted(entries)}


def site_costs(
    sight: Sight, prices: Mapping[str, Decimal], costs: Mapping[str, Decimal], installed: Bools
) -> Costs:
    """`costs` where they are listed; else by `prices`; else 1."""
    sites = sight.sites
    if not prices and not costs:
        return Costs(np.where(installed, 0, 1), Decimal(1))
    amounts = {*(prices.values() or [Decimal(1)]), *costs.values()}
    places = max(0, *(-int(amount.as_tuple().exponent) for amount in amounts))
    scaled = {amount: int(Fraction(amount) * 10**places) for amount in amounts}
    whole = np.full(len(sites), 10**places, object)
    if prices:
        once, voltage, current = (scaled[prices[key]] for key in PRICES)
        voltages, currents = (count.astype(object) for count in phasor_counts(sight))
        whole = once + voltage * voltages + current * currents
    for name, cost in costs.items():
        whole[sites.position[name]] = scaled[cost]
    divisor = math.gcd(*set(whole.tolist())) or 1
    whole //= divisor
    units = whole.astype(np.int64 if whole.max() * len(whole) < 2**62 else object)
    units[installed] = 0
    return Costs(units, Decimal(f"{divisor}e-{places}"))


def phasor_counts(sight: Sight) -> tuple[Ints, Ints]:
    """The voltages and currents that each site is priced by. A wire counts in whatever state."""
    sites = sight.sites
    if not sight.by_phase:
        measured = sight.phasors(np.flatnonzero(sites.whole))
        currents = np.bincount(measured.site[measured.branch != VOLTAGE], minlength=len(sites))
        return sites.buses.lengths, currents + sites.wires.lengths + sites.windings
    measured = sight.phasors(np.arange(len(sites)))
    site, branch = (column[sight.nodes_of(measured).owner] for column in measured[::2])
    voltages = np.bincount(site[branch == VOLTAGE], minlength=len(sites))
    currents = np.bincount(site[branch != VOLTAGE], minlength=len(sites))
    return voltages, currents + sites.wires.sums(_phases_in_other_states(sight))


def _phases_in_other_states(sight: Sight) -> Ints:
    """For each wire whose circuit the main network lacks, its phases in the first state with it."""
    phases = np.zeros(len(sight.sites.wires.item), np.int64)
    lacking = sight.wired_circuits().branch < 0
    for match in sight.sites.neighbours.matches[1:]:
        state = replace(sight, match=match)
        wired = state.wired_circuits()
        found = lacking & (wired.branch >= 0)
        phases[found] = state.nodes_of(wired).lengths[found]
        lacking &= ~found
    return phases


def unit_warnings(sites: Sites, costs: Mapping[str, Decimal], on_sale: Bools) -> list[str]:
    """A warning if the sites that `costs` leaves at 1 are next to free beside the others."""
    listed = sorted(cost for cost in costs.values() if cost)
    if not listed or (typical := listed[len(listed) // 2]) < _DWARFS:
        return []
    if not (rest := int((on_sale & ~sites.mask(costs)).sum())):
        return []
    return [
        f"The costs leave out {counted(rest, sites.noun)}, at 1 each beside a typical "
        f"{typical:,f}. List every {sites.noun}, or price the others with --price site=AMOUNT."
    ]


def digit_warnings(costs: Costs, gains: Ints) -> list[str]:
    """A warning if the costs have so many digits that the engine's weights outgrow 64 bits."""
    none = np.zeros(0, np.int64)
    no_rows = np.zeros(1, np.int64), none, none, none
    if CoveringModel(*no_rows, costs.units, gains, none).weight.dtype != object:
        return []
    dearest = costs.worth(int(costs.units.max()))
    return [
        f"Costs up to {dearest:,f} in steps of {costs.unit.normalize():g} have too many digits for "
        "compiled code, so the search is far slower. Round them, to whole units of money, say."
    ]


def _amount(what: str, value: object) -> Decimal:
    try:
        amount = exact_decimal(value)
    except InputError as error:
        raise InputError(f"{what}: {error}") from None
    if amount < 0:
        raise InputError(f"{what} is negative: {value}.")
    return amount
