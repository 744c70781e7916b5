"""A study: its keywords, and what they come to on one network."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any, TypedDict

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.base.wording import counted, listed
from pmuplace.network import Bus, Network
from pmuplace.study.costs import Cost, Costs, digit_warnings, site_costs
from pmuplace.study.scenario import Scenario
from pmuplace.study.sites import Sites
from pmuplace.study.states import named_states

ZIB_MODELS = ("simultaneous", "sequential")
TIE_BREAKS = ("sori", "none")
Buses = Iterable[Bus] | Bus


class StudyKeywords(TypedDict, total=False):
    """The keywords that `solve`, `check` and their kin share."""

    pmu_loss: int
    line_outage: bool
    zero_injection: Buses | None
    zib_model: str
    installed: Buses | None
    forbid: Buses | None
    costs: Mapping[Any, Cost] | None
    sites: str
    channels: int | None
    prices: Mapping[str, Cost] | None
    observe: Buses | None
    redundant: Buses | None
    flows: Iterable[Iterable[Bus] | str] | None
    states: Iterable[Any] | None
    tie_break: str
    candidates: Buses | None
    phases: bool


@dataclass(frozen=True, kw_only=True, eq=False)
class Study:
    """What a placement must achieve, with every bus and site under its own name."""

    pmu_loss: int
    line_outage: bool
    zero_injection: tuple[str, ...] | None  # in the main network; None: not in use
    zib_model: str
    installed: tuple[str, ...]
    forbid: tuple[str, ...]
    costs: Mapping[str, Decimal]  # a site left out costs what `prices` say, or else 1
    sites: str
    channels: int | None
    prices: Mapping[str, Decimal]
    observe: tuple[str, ...] | None  # the redundant buses too; None: every bus
    redundant: tuple[str, ...]
    flows: tuple[tuple[str, str], ...]
    states: tuple[Network, ...]
    tie_break: str
    candidates: tuple[str, ...] | None  # None: every bus
    phases: bool
    # Keywords as they were worded, where that may mean other buses or sites under other keywords.
    given: Mapping[str, Any] = field(repr=False)
    scenarios: tuple[Scenario, ...] = field(repr=False)  # the main network, then each state
    warnings: tuple[str, ...] = field(repr=False)

    def __post_init__(self) -> None:
        if self.priced:
            warnings = (*self.warnings, *digit_warnings(self.site_costs, self.site_sori))
            object.__setattr__(self, "warnings", tuple(dict.fromkeys(warnings)))

    def keywords(self) -> StudyKeywords:
        """The keywords that give this study again."""
        own = {key: getattr(self, key) for key in StudyKeywords.__annotations__}
        return own | dict(self.given) | {"states": named_states(self.states)}  # type: ignore[return-value]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Study) and self._essence == other._essence

    @property
    def main(self) -> Scenario:
        return self.scenarios[0]

    @property
    def catalogue(self) -> Sites:
        """The sites: those on offer, and those that `installed` adds."""
        return self.main.sight.sites

    @property
    def priced(self) -> bool:
        """Whether sites have costs of their own, and are not just counted."""
        return bool(self.costs or self.prices)

    @cached_property
    def is_installed(self) -> Bools:
        return self.catalogue.mask(self.installed)

    @cached_property
    def is_forbidden(self) -> Bools:
        """The sites that no placement may have: those in `forbid`, and those off limits."""
        return self.catalogue.mask(self.forbid) | self.is_off_limits

    @cached_property
    def is_off_limits(self) -> Bools:
        """The sites that would be new, at buses that are no candidates."""
        if self.candidates is None:
            return np.zeros(len(self.catalogue), bool)
        network, buses = self.main.network, self.catalogue.buses
        is_candidate = np.zeros(len(network.buses), bool)
        is_candidate[network.find(self.candidates)] = True
        has_candidate: Bools = buses.sums(is_candidate[buses.item]) > 0
        return ~has_candidate & ~self.is_installed

    @cached_property
    def site_costs(self) -> Costs:
        return site_costs(self.main.sight, self.prices, self.costs, self.is_installed)

    @cached_property
    def site_sori(self) -> Ints:
        """What each site adds to SORI: the voltages asked for that it observes directly."""
        observers = self.main.sight.observers
        if not self.main.asked.all():
            observers = observers.take(np.flatnonzero(self.main.asked))
        return np.bincount(observers.item, minlength=len(self.catalogue))

    def describe(self) -> str:
        """The study in plain words, as the requirement that it is."""
        sites = self.catalogue
        events = []
        if self.pmu_loss:
            events.append(f"the loss of any {counted(self.pmu_loss, sites.unit)}")
        if self.line_outage:
            events.append("the outage of any one circuit")
        goal = "every bus"
        if self.observe is not None:
            goal = f"the {counted(len(self.observe), 'bus')} asked for"
        if self.phases:
            goal = f"every phase of {goal}"
        goal += " must be observed" + (f", even after {' or '.join(events)}" if events else "")
        if self.states:
            names = listed([state.name for state in self.states], 3)
            goal += f", here and in {counted(len(self.states), 'other state')} ({names})"
        zero = counted(len(self.zero_injection or ()), "zero-injection bus")
        candidates = counted(len(self.candidates or ()), "candidate bus")
        parts = {
            goal: True,
            f"{counted(len(self.redundant), 'bus')} must be observed twice": self.redundant,
            "whole substations are equipped": self.sites == "substations",
            f"new sites measure only the {candidates}": self.candidates is not None,
            f"{counted(self.channels or 0, 'current channel')} to a PMU": self.channels,
            f"{zero} ({self.zib_model})": self.zero_injection is not None,
            counted(len(self.flows), "flow meter"): self.flows,
            f"{self._installed_in_words()} already installed": self.installed,
            counted(len(self.forbid), f"forbidden {sites.noun}"): self.forbid,
            "prices of "
            + listed(
                [f"{p:,f} a {key}" for key, p in self.prices.items() if p] or ["0"]
            ): self.prices,
            f"costs by {sites.noun}": self.costs,
            "SORI breaks no ties": self.tie_break == "none",
        }
        return "; ".join(words for words, applies in parts.items() if applies)

    def _installed_in_words(self) -> str:
        sites = self.catalogue
        pmus = len(self.installed) if sites.unit == "PMU" else int(sites.added.sum())
        counts = (len(self.installed) - pmus, "substation"), (pmus, "PMU")
        return " and ".join(counted(*count) for count in counts if count[0])

    @cached_property
    def _essence(self) -> list[object]:
        """All that decides the result, however it was worded."""
        plain = [key for key in StudyKeywords.__annotations__ if key not in ("states", "flows")]
        states = [
            (s.state, s.network.buses, s.network.aliases, [array.tobytes() for array in arrays])
            for s in self.scenarios[1:]
            for arrays in [(s.graph.ends, s.asked, s.redundant, s.balanced, s.metered)]
        ]
        return [*(getattr(self, key) for key in plain), set(map(frozenset, self.flows)), states]
