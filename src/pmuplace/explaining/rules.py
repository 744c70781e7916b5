"""What each rule of a study costs or saves: the same study, solved without that one."""

from decimal import Decimal
from typing import Any, NamedTuple

from pmuplace.base.budget import Budget
from pmuplace.covering.family import Status
from pmuplace.errors import InfeasibleError, InputError
from pmuplace.solver import solve_study
from pmuplace.study.keywords import make_study
from pmuplace.study.naming import all_sites
from pmuplace.study.neighbours import wiring_name
from pmuplace.study.study import Study

RULES = (
    "pmu_loss",
    "line_outage",
    "states",
    "redundant",
    "phases",
    "channels",
    "forbid",
    "candidates",
    "zero_injection",
    "flows",
    "installed",
)
_IN_USE_EVEN_IF_EMPTY = ("candidates", "zero_injection")


class RuleEffect(NamedTuple):
    """The optimum of the study without one rule."""

    rule: str
    cost: Decimal | None  # None if that study is infeasible or, unless `exact`, was not solved
    pmus: int | None  # as `Placements.pmus`
    exact: bool


def rules_in_use(study: Study) -> list[str]:
    """The keywords of `RULES` that the study sets."""
    values = ((rule, getattr(study, rule)) for rule in RULES)
    return [r for r, value in values if value or (value == () and r in _IN_USE_EVEN_IF_EMPTY)]


def rule_effect(study: Study, rule: str, budget: Budget) -> RuleEffect:
    """Solve the study without a rule, as far as the budget goes."""
    unknown = RuleEffect(rule, None, None, False)
    if budget.spent():
        return unknown
    other = _without(study, rule)
    try:
        best = solve_study(study.main.network, other, "auto", budget)
    except InfeasibleError:
        return RuleEffect(rule, None, None, True)
    except (InputError, KeyboardInterrupt):  # it was stopped before it had a placement
        if not budget.spent():
            raise
        return unknown
    return RuleEffect(rule, best.cost, best.pmus, best.status != Status.FEASIBLE)


def _without(study: Study, rule: str) -> Study:
    """The study as it was worded, less one keyword and whatever only that one gave a meaning."""
    network = study.main.network
    keywords: dict[str, Any] = {k: v for k, v in study.keywords().items() if k != rule}
    try:
        return make_study(network, keywords)
    except InputError:
        if rule == "states":
            keywords |= _of_main_network(study)
    forbid, costs = keywords.pop("forbid", ()), keywords.pop("costs", {})
    bare = make_study(network, keywords)
    forbidden = sorted({site for item in forbid for site in _sites_named(bare, item)})
    keywords["forbid"] = bare.catalogue.named([j for j in forbidden if not bare.is_installed[j]])
    keywords["costs"] = {item: cost for item, cost in costs.items() if _sites_named(bare, item)}
    return make_study(network, keywords)


def _sites_named(study: Study, item: str) -> list[int]:
    """None at all, if the item is a wiring that this study does not have."""
    try:
        return list(all_sites(study.catalogue, [item], []).tolist())
    except InputError:
        return []


def _of_main_network(study: Study) -> dict[str, Any]:
    """The keywords that may name what only another state has, without that."""
    network, sites = study.main.network, study.catalogue

    def is_joined(near: str, far: str) -> bool:
        return bool(network.first_circuits(network.find([near]), network.find([far]))[0] >= 0)

    def rewired(name: str) -> str:
        site, names = sites.position[name], sites.neighbours.names
        bus, wires = int(sites.buses[site][0]), sites.wires[site].tolist()
        kept = [far for far in wires if is_joined(names[bus], names[far])]
        return name if kept == wires or name == names[bus] else wiring_name(names, bus, kept)

    return {
        "observe": study.observe,
        "redundant": study.redundant,
        "zero_injection": study.zero_injection,
        "flows": [pair for pair in study.flows if is_joined(*pair)],
        "installed": list(map(rewired, study.installed)),
    }
