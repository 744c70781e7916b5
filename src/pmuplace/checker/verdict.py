"""A check together with its numerical test, and all of it as JSON."""

from collections.abc import Mapping
from typing import Any

from pmuplace.checker.distance import Distance
from pmuplace.checker.numerical import Rank
from pmuplace.checker.result import Check
from pmuplace.output.summary import json_number

Ranks = Mapping[str | None, Rank]  # by state; None is the main network


def ranks_of(checked: Check) -> Ranks:
    """The numerical rank in the main network and in each other state."""
    return {None: checked.numerical()} | {n: s.numerical() for n, s in checked.states.items()}


def verdict(checked: Check, ranks: Ranks) -> bool:
    """Whether the placement passes, the numerical test too if that was made."""
    return checked.passes and not any(rank.unobserved for rank in ranks.values())


def _faults_json(checked: Check, rank: Rank | None) -> dict[str, Any]:
    return {
        "observable": checked.observable,
        "unobserved": checked.unobserved,
        "not_redundant": checked.not_redundant,
        "failures": [failure._asdict() for failure in checked.failures],
        "faults": [fault._asdict() for fault in checked.faults],
    } | ({} if rank is None else {"numerical": rank._asdict()})


def check_json(checked: Check, ranks: Ranks, distance: Distance | None) -> dict[str, Any]:
    """The object that `pmuplace check --json` prints."""
    observe = checked.study.observe
    content: dict[str, Any] = {
        "passes": verdict(checked, ranks),
        "buses": len(checked.network.buses),
        "asked": len(checked.network.buses if observe is None else observe),
        "pmus": checked.pmus,
        "sori": checked.sori,
        "cost": json_number(checked.cost),
        "placement": checked.placement,
        "forbidden": checked.forbidden,
        "off_limits": checked.off_limits,
        **_faults_json(checked, ranks.get(None)),
        "failing_states": checked.failing_states,
        "states": {name: _faults_json(s, ranks.get(name)) for name, s in checked.states.items()},
        "boi": checked.boi,
        "observers": checked.observers,
        "through": checked.through,
        "islands": checked.islands,
        "critical_pmus": checked.critical_pmus,
        "needed_for": {
            site: [fault._asdict() for fault in checked.needed_for(site)]
            for site in checked.critical_pmus
        },
        "critical_circuits": checked.critical_circuits,
        "warnings": [*checked.study.warnings, *checked.doubts],
    }
    if distance is not None:
        content["distance"] = distance._asdict() | {"extra_cost": json_number(distance.extra_cost)}
    return content
