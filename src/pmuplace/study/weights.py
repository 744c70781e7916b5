"""The user's weights of sites or buses, as exact numbers."""

import math
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pmuplace.errors import InputError
from pmuplace.network.labels import bus_name
from pmuplace.study.costs import by_site, exact_decimal
from pmuplace.study.naming import mentions, passed_over
from pmuplace.study.selectors import is_selector
from pmuplace.study.sites import Sites


def site_weights(sites: Sites, weights: Any, default: int, warnings: list[str]) -> NDArray[Any]:
    """An int, a float or a decimal for each site. The keys are read as those of `costs` are."""
    if isinstance(weights, Mapping):
        keys, values = list(weights), list(weights.values())
    else:  # a pandas Series, whose index may hold a bus twice
        keys, values = [key for key, _ in weights.items()], [v for _, v in weights.items()]
    if not _are_plain(values):
        values = list(map(_checked, keys, values))
    weight = np.full(len(sites), default, object)
    places = _buses(sites, keys)
    if places is not None:
        weight[places] = np.fromiter(values, object, len(values))
        return weight
    named: dict[str, Decimal] = {}
    for name, value in zip(map(bus_name, keys), decimals(values), strict=True):
        if named.setdefault(name, value) != value:
            raise InputError(f"bus {name} is given two weights, {named[name]} and {value}.")
    listed = by_site(sites, named, "weight", warnings)
    reached = [sites.position[name] for name in listed]
    weight[reached] = list(listed.values())
    warnings += passed_over(sites, mentions(sites, list(named), []), reached)
    return weight


def decimals(numbers: list[int | float | Decimal]) -> list[Decimal]:
    """`exact_decimal` of each, for numbers that are checked already."""
    return [Decimal(f"{n:.15g}" if isinstance(n, float) else n) for n in numbers]


def _buses(sites: Sites, keys: list[Any]) -> slice | list[Any] | None:
    """The site of each key, if sites are buses and each key is another: the usual long table."""
    network = sites.network
    if not sites.are_buses:
        return None
    if tuple(keys) == network.buses:
        return slice(None)
    places = list(map(network._positions.get, map(str, keys)))
    if None in places:
        for at, key in enumerate(keys):
            if places[at] is None:
                if key not in network or is_selector(network, str(key)):
                    return None
                places[at] = network.index(key)
    return places if len(set(places)) == len(places) else None


def _are_plain(values: list[Any]) -> bool:
    """Whether all are finite numbers of ordinary types and sizes: a quick test of a long list."""
    kinds = set(map(type, values))
    if kinds == {Decimal}:
        sizes = set(map(Decimal.adjusted, values))
        return all(map(Decimal.is_finite, values)) and max(map(abs, sizes)) < 300
    try:
        return kinds <= {int, bool, float, np.float64} and math.isfinite(sum(values))
    except OverflowError:
        return False


def _checked(key: object, value: object) -> Decimal:
    try:
        return exact_decimal(int(value) if isinstance(value, bool | np.bool_) else value)
    except InputError as error:
        raise InputError(f"the weight of bus {key}: {error}") from None
