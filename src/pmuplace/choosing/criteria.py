"""From what the user names to a criterion."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import partial
from numbers import Rational, Real
from typing import Any

import numpy as np

from pmuplace.base.wording import suggestion
from pmuplace.choosing.accuracy import Variance
from pmuplace.choosing.levels import Levels, Piece, joined, level
from pmuplace.choosing.ranking import Chosen, Comparison, Criterion, Key, Value, scored
from pmuplace.choosing.robustness import Robustness
from pmuplace.choosing.weights import Critical, Weights, critical_weights, generator_weights
from pmuplace.covering.family import Family
from pmuplace.errors import InputError
from pmuplace.results.result import Placement
from pmuplace.study.sites import Sites
from pmuplace.study.study import Study
from pmuplace.study.weights import site_weights

NAMED = ("generators", "robustness", "sori", "variance")
Wish = str | Mapping[Any, Any] | Critical | Variance | Callable[[Placement], Any]


def make_criterion(study: Study, wish: Wish) -> Criterion:
    """The criterion that `wish` stands for, or `InputError`."""
    if isinstance(wish, str):
        if wish == "generators":
            return generator_weights(study)
        if wish == "sori":
            return Weights("sori", study.site_sori)
        if wish == "robustness":
            return Robustness(study)
        if wish != "variance":
            hint = suggestion(wish, NAMED)
            raise InputError(f"a named criterion is one of {', '.join(NAMED)}, not {wish!r}.{hint}")
        wish = Variance()
    if isinstance(wish, Variance):
        from pmuplace.choosing.variance import MeanVariance

        return MeanVariance(study, wish)
    if isinstance(wish, Critical):
        return critical_weights(study, wish)
    if callable(wish):
        return Function(study.catalogue, wish)
    if hasattr(wish, "items"):
        warnings: list[str] = []
        return Weights("weight", site_weights(study.catalogue, wish, 0, warnings), warnings)
    raise InputError(
        "a criterion is a name, a mapping of site to weight, Critical, Variance or a function; "
        f"a {type(wish).__name__} is not. Give several criteria as separate arguments."
    )


class Function:
    """The least value of the user's function, about which nothing else is known."""

    notes: tuple[str, ...] = ()

    def __init__(self, sites: Sites, function: Callable[[Placement], Any]) -> None:
        name = getattr(function, "__name__", "")
        self.names: tuple[str, ...] = (name if name.isidentifier() else "function",)
        self._sites, self._function = sites, function

    def values(self, key: Key) -> tuple[Value, ...]:
        return (key,)

    def pieces(self, family: Family, comparison: Comparison) -> Iterator[tuple[Key, Piece]]:
        def score(_: Chosen, candidates: Sequence[Chosen]) -> Iterator[Key]:
            for candidate in candidates:
                cover = family.always.copy()
                cover[list(candidate)] = True
                yield self._key(self._sites.named(cover))

        levels: Levels = {}
        for key, columns in scored(family.choices, score, comparison):
            level(levels, key).add(*columns)
        for key in sorted(levels):
            yield key, partial(joined, family, [levels[key]])

    def _key(self, placement: Placement) -> Key:
        value = self._function(placement)
        if isinstance(value, np.generic | np.ndarray) and value.size == 1:
            value = value.item()
        if isinstance(value, Rational):
            return value if isinstance(value, int) else Fraction(value)
        if not isinstance(value, Real | Decimal) or math.isnan(value):
            raise InputError(
                f"{self.names[0]} must give a number, but gave {value!r} for PMUs at "
                f"{self._sites.listing(placement)}."
            )
        # Floats tie when the 15 digits that they hold reliably do, as weights and costs do.
        return value if isinstance(value, Decimal) else float(f"{float(value):.15g}")
