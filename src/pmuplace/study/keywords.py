"""The keywords of a study, checked against a network."""

import operator
import warnings as python_warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from pmuplace.base.wording import suggestion
from pmuplace.errors import InputError
from pmuplace.network import Network
from pmuplace.study import costs
from pmuplace.study.draft import Draft, Place, at_place
from pmuplace.study.neighbours import Wiring
from pmuplace.study.selectors import items_of
from pmuplace.study.sites import KINDS
from pmuplace.study.study import TIE_BREAKS, ZIB_MODELS, Study, StudyKeywords
from pmuplace.study.typed import BUS_LISTS


def make_study(
    network: Network,
    keywords: Mapping[str, Any],
    places: Mapping[str, Place] | None = None,
    also: Sequence[Wiring] = (),
    warnings: Sequence[str] = (),
) -> Study:
    """Check `keywords` against `network`, or raise `InputError`.

    `places` says where keywords were written, for the errors. `also` are further sites.
    `warnings` are those that reading the keywords gave.
    """
    plain = {}
    for key, value in (_DEFAULTS | dict(keywords)).items():
        with at_place(places or {}, key):
            plain[key] = plain_keyword(key, value)
    draft = Draft(network, plain, places or {})
    draft.warnings += [
        f"{key} is a list, so only the keys of the mapping are used."
        for key in (*BUS_LISTS, "flows")
        if isinstance(keywords.get(key), Mapping) and keywords[key]
    ]
    candidates = draft.candidates()
    sites, installed = draft.sites(candidates, also)
    forbidden = draft.forbidden(sites, installed, also)
    site_costs = draft.costs(sites, candidates, ~installed & ~forbidden)
    scenarios, zero_injection = draft.scenarios(sites)
    main, given = scenarios[0], draft.given
    resolved: dict[str, Any] = {
        "zero_injection": zero_injection,
        "installed": sites.named(installed) if installed.any() else (),
        "forbid": sites.named(forbidden) if forbidden.any() else (),
        "costs": site_costs,
        "observe": None
        if given["observe"] is None
        else network.names(main.graph.least(main.asked)),
        "redundant": network.names(main.graph.least(main.redundant)) if given["redundant"] else (),
        "candidates": None if candidates is None else network.names(candidates),
    }
    return Study(
        **(given | resolved),
        states=tuple(match.network for match in draft.matches[1:]),
        given={key: given[key] for key in resolved if given[key] != resolved[key]},
        scenarios=scenarios,
        warnings=tuple(dict.fromkeys([*warnings, *draft.warnings])),
    )


def warned_study(network: Network, keywords: StudyKeywords) -> Study:
    """`make_study` for the public functions, which give its warnings to their caller."""
    study = make_study(network, keywords)
    for warning in study.warnings:
        python_warnings.warn(warning, stacklevel=3)
    return study


def whole_number(keyword: str, value: Any, least: int = 0) -> int:
    """`value` if it is an integer of `least` or more."""
    if not isinstance(value, Integral) or operator.index(value) < least:
        raise InputError(f"{keyword} is a whole number, {least} or more, not {value!r}.")
    return int(value)


def one_of(keyword: str, value: object, choices: tuple[str, ...]) -> str:
    """`value` if it is among `choices`."""
    if not isinstance(value, str) or value not in choices:
        hint = suggestion(str(value), choices)
        raise InputError(f"{keyword} is one of {', '.join(choices)}, not {value!r}.{hint}")
    return value


def plain_keyword(key: str, value: Any) -> Any:
    """A keyword in one form, checked as far as that can be done without a network."""
    if key not in StudyKeywords.__annotations__:
        hint = suggestion(key, StudyKeywords.__annotations__)
        raise InputError(f"{key!r} is not a study keyword.{hint}")
    return _PLAIN[key](value) if key in _PLAIN else value


def _items(keyword: str, value: Any) -> tuple[str, ...]:
    try:
        return tuple(items_of(value))
    except InputError as error:
        raise InputError(f"{keyword}: {error}") from None


def _items_or_all(keyword: str, value: Any) -> tuple[str, ...] | None:
    return None if value is None else _items(keyword, value)


def _switch(keyword: str, value: Any) -> bool:
    if not (np.isscalar(value) and value in (True, False)):
        raise InputError(f"{keyword} is true or false, not {value!r}.")
    return bool(value)


def _channels(value: Any) -> int | None:
    if isinstance(value, bool):
        raise InputError(f"channels is a whole number, 1 or more, not {value}.")
    return None if value is None else whole_number("channels", value, 1)


_PLAIN: dict[str, Callable[[Any], Any]] = {
    "pmu_loss": partial(whole_number, "pmu_loss"),
    **{key: partial(_switch, key) for key in ("line_outage", "phases")},
    "zib_model": lambda value: one_of("zib_model", value, ZIB_MODELS),
    "sites": lambda value: one_of("sites", KINDS[0] if value is None else value, KINDS),
    "channels": _channels,
    "tie_break": lambda value: one_of("tie_break", value, TIE_BREAKS),
    "prices": costs.checked_prices,
    "costs": costs.checked_costs,
    **{key: partial(_items_or_all, key) for key in ("observe", "candidates")},
    **{key: partial(_items, key) for key in ("installed", "forbid", "redundant")},
}
_DEFAULTS = dict.fromkeys(StudyKeywords.__annotations__) | {
    "pmu_loss": 0,
    "line_outage": False,
    "phases": False,
    "zib_model": ZIB_MODELS[0],
    "tie_break": TIE_BREAKS[0],
}
