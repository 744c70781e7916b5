"""Why a site is needed, in words. `check` and `explain` both say it with these."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from pmuplace.base.wording import counted, listed, plural, unbroken
from pmuplace.checker.faults import Fault, Names
from pmuplace.checker.places import Places
from pmuplace.study.sites import Sites
from pmuplace.study.study import Study
from pmuplace.study.titles import short_titles


class _Most(NamedTuple):
    """How much a sentence names, before it only counts."""

    clauses: float
    events: float
    characters: float  # in a list of several buses


_READABLE, _WHOLE = _Most(2, 2, 50), _Most(math.inf, math.inf, math.inf)


class Reasons:
    """The faults that a site prevents, in the names that people use for a study's places."""

    def __init__(self, study: Study) -> None:
        self._sites = study.catalogue
        self._places = {scenario.state: Places(scenario) for scenario in study.scenarios}

    def site(self, name: str) -> str:
        """A substation by its label, and a PMU by its bus and that one's label."""
        sites = self._sites
        is_pmu = _is_pmu(sites, name)
        return unbroken(sites.title(name) if is_pmu else self._short_titles[sites.position[name]])

    def subject(self, name: str, article: str = "The") -> str:
        """A site as the subject of a sentence: `TEMPLE 1`, or `The PMU at 12`."""
        title = self.site(name)
        if _is_pmu(self._sites, name):
            return f"{article} PMU at {title}"
        return title if title[0].isalpha() else f"Substation {title}"

    def needed_for(self, site: str, faults: Sequence[Fault], *, whole: bool = False) -> str:
        """Such as `to see bus 8 when line 7-8 is out`. Unless `whole`, it is kept short."""
        # Another state is worth a mention only for what the main network does not show.
        news: dict[object, Fault] = {}
        for fault in faults:
            news.setdefault((fault.rule, fault.pmus, fault.circuit, fault.buses), fault)
        alike: dict[object, list[Fault]] = {}
        for fault in news.values():
            key = fault.state, fault.rule, fault.buses, *fault.phases.items()
            alike.setdefault(key, []).append(fault)
        groups, most = list(alike.values()), _WHOLE if whole else _READABLE
        shown = groups[: int(min(len(groups), most.clauses))]
        clauses = [self._clause(site, group, most) for group in shown]
        text = ", and ".join(clauses) if len(clauses) <= 2 else "; ".join(clauses)
        rest = sum(map(len, groups[len(shown) :]))
        return f"{text} (and in {counted(rest, 'more case')})" if rest else text

    def _clause(self, site: str, alike: list[Fault], most: _Most) -> str:
        """Faults that differ only in their event."""
        first, unit = alike[0], self._sites.unit
        places = self._places[first.state]
        words = f"to see {self._own_buses(site, first) or places.buses(first, most.characters)}"
        if first.rule == "redundant":
            words += " twice"
        elif first.rule == "line_outage":
            circuits = [places.circuit(fault.circuit) for fault in alike]
            words += f" when {_either(circuits, 'circuits', most)} is out"
        elif first.rule == "pmu_loss":
            losses = [lost_sites(self._sites, f.pmus, [*map(self.site, f.pmus)]) for f in alike]
            are_sets = any(len(fault.pmus) > 1 for fault in alike)
            kind = f"sets of {plural(unit)}" if are_sets else plural(unit)
            words += f" after the loss of {_either(losses, kind, most)}"
        return words if first.state is None else f"{words} in state {unbroken(first.state)}"

    def _own_buses(self, name: str, fault: Fault) -> str:
        """`its own bus`, where a fault is just the buses that a substation measures."""
        sites = self._sites
        own = sites.network.names(sites.buses[sites.position[name]])
        if _is_pmu(sites, name) or fault.phases or fault.buses != own:
            return ""
        return f"its own {plural('bus', len(own))}"

    @cached_property
    def _short_titles(self) -> Sequence[str]:
        return short_titles(self._sites)


def lost_sites(sites: Sites, names: Names, titles: Sequence[str]) -> str:
    """`the PMUs at 2 and 4`, or `substation 4/7/9`."""
    together = listed([*map(unbroken, titles)], len(names))
    if any(_is_pmu(sites, name) for name in names):
        return f"the {plural('PMU', len(names))} at {together}"
    return f"{plural(sites.unit, len(names))} {together}"


def _is_pmu(sites: Sites, name: str) -> bool:
    """Whether a site is a single PMU, as even among substations an installed one may be."""
    return sites.unit == "PMU" or bool(sites.added[sites.position[name]])


def _either(events: list[str], kind: str, most: _Most) -> str:
    return " or ".join(events) if len(events) <= most.events else f"any of {len(events):,} {kind}"
