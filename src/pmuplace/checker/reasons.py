"""Why a site is needed, in words. `check` and `explain` both say it with these."""

import math
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from pmuplace.base.wording import counted, listed, plural, unbroken
from pmuplace.checker.faults import Fault, Names
from pmuplace.network import Network
from pmuplace.readers.phases import parse_phases, phases_in_words
from pmuplace.study.sites import Sites
from pmuplace.study.study import Study


class _Most(NamedTuple):
    """How many of each a sentence names, before it only counts them."""

    clauses: float
    events: float
    buses: float


_READABLE, _WHOLE = _Most(3, 2, 4), _Most(math.inf, math.inf, math.inf)


def needed_for(study: Study, faults: Sequence[Fault], *, whole: bool = False) -> str:
    """Such as `to see bus 8 when line 7-8 is out`, from some faults that a site prevents."""
    networks = {scenario.state: scenario.network for scenario in study.scenarios}
    # Another state is worth a mention only for what the main network does not show.
    news: dict[object, Fault] = {}
    for fault in faults:
        news.setdefault((fault.rule, fault.pmus, fault.circuit, fault.buses), fault)
    alike: dict[object, list[Fault]] = {}
    for fault in news.values():
        key = fault.state, fault.rule, fault.buses, *fault.phases.items()
        alike.setdefault(key, []).append(fault)
    groups, most = list(alike.values()), _WHOLE if whole else _READABLE
    shown = groups if len(groups) <= most.clauses else groups[: int(most.clauses) - 1]
    clauses = [_clause(study.catalogue, networks[group[0].state], group, most) for group in shown]
    if rest := sum(map(len, groups[len(shown) :])):
        clauses.append(f"in {counted(rest, 'more case')}")
    *others, last = clauses
    return f"{'; '.join(others)}{';' if len(others) > 1 else ','} and {last}" if others else last


def bus_titles(network: Network, buses: Sequence[str], phases: Mapping[str, str]) -> list[str]:
    """Buses for people to read: `54, phases B and C` where not all phases are meant."""
    return [
        ", ".join(filter(None, [network.title(bus), _phases(phases.get(bus))])) for bus in buses
    ]


def lost_sites(sites: Sites, names: Names) -> str:
    """`the PMUs at 2 and 4`, or `substation 4/7/9`."""
    titles = listed([*map(unbroken, sites.titles(names))], len(names))
    if sites.unit == "PMU" or any(sites.added[sites.position[name]] for name in names):
        return f"the {plural('PMU', len(names))} at {titles}"
    return f"{plural(sites.unit, len(names))} {titles}"


def circuit_name(terminals: Sequence[str]) -> str:
    """`7-8`, by the names of the buses."""
    return (" to " if any("-" in bus for bus in terminals) else "-").join(terminals)


def circuit_title(network: Network, terminals: Names) -> str:
    """`line TEMPLE - WACO`, by its ends' labels where they tell the ends apart."""
    ends = network.find(terminals)
    labels = [network.labels[end] for end in ends.tolist()] if network.labels else []
    is_labelled = all(labels) and len(set(labels)) == len(terminals)
    name = " - ".join(map(unbroken, labels)) if is_labelled else circuit_name(terminals)
    transformer = network.branches.transformer
    if len(terminals) > 2 or (branch := network.first_circuits(ends[:1], ends[-1:])[0]) < 0:
        return f"transformer {name}"
    return f"{'transformer' if transformer is not None and transformer[branch] else 'line'} {name}"


def _clause(sites: Sites, network: Network, alike: list[Fault], most: _Most) -> str:
    """Faults that differ only in their event."""
    first = alike[0]
    words = f"to see {_buses(network, first, most)}"
    if first.rule == "redundant":
        words += " twice"
    elif first.rule == "line_outage":
        circuits = [circuit_title(network, fault.circuit) for fault in alike]
        words += f" when {_either(circuits, 'circuits', most)} is out"
    elif first.rule == "pmu_loss":
        losses = [lost_sites(sites, fault.pmus) for fault in alike]
        kind = plural(sites.unit)
        if any(len(fault.pmus) > 1 for fault in alike):
            kind = f"sets of {kind}"
        words += f" after the loss of {_either(losses, kind, most)}"
    return words if first.state is None else f"{words} in state {unbroken(first.state)}"


def _either(events: list[str], kind: str, most: _Most) -> str:
    return " or ".join(events) if len(events) <= most.events else f"any of {len(events):,} {kind}"


def _buses(network: Network, fault: Fault, most: _Most) -> str:
    """`phase A of bus 3 and buses 4 and 5`, or their number if they are many."""
    if len(fault.buses) > most.buses:
        return counted(len(fault.buses), "bus")

    def phases_of(bus: str) -> str:
        return fault.phases.get(bus, "")

    parts = []
    for phases, buses in groupby(sorted(fault.buses, key=phases_of), phases_of):
        titles = [unbroken(network.title(bus)) for bus in buses]
        whole = f"{plural('bus', len(titles))} {listed(titles, len(titles))}"
        parts.append(f"{_phases(phases)} of {whole}" if phases else whole)
    return listed(parts, len(parts))


def _phases(text: str | None) -> str:
    return phases_in_words(parse_phases(text) or 0) if text else ""
