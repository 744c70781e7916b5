"""Every figure of an explanation, under every mix of keywords, by trying every set of sites."""

from fractions import Fraction
from functools import cache
from itertools import combinations

import planning_force as force
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import pmuplace
from pmuplace.explaining import alternatives, parts
from pmuplace.explaining.rules import RULES

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
studies = force.planning_studies(6, phases=(False, False, True), candidates=(False, False, True))


def solved(network, study):
    try:
        return pmuplace.solve(network, **study)
    except pmuplace.InfeasibleError:
        assume(False)


class Plans:
    """All sets of allowed sites, from the best to the worst."""

    def __init__(self, network, study, placement):
        self.meets, self.placement = cache(force.judge(network, study)), frozenset(placement)
        self.costs, self.gains = force.costs_of(network, study), force.gains_of(network, study)
        self.study, self.installed = study, frozenset(study["installed"])
        self.allowed = self.costs.keys() - force.forbidden_of(network, study)

    def rank(self, plan):
        sori = sum(map(self.gains.get, plan)) * (self.study["tie_break"] == "sori")
        return sum(map(self.costs.get, plan)), -sori, len(plan ^ self.placement)

    def best_that_differs_at(self, site):
        held = (self.installed - {site}) | ({site} - self.placement)
        free = sorted(self.allowed - held - {site})
        if site not in self.allowed or not self.meets(held.union(free)):
            return None
        plans = (held.union(new) for k in range(len(free) + 1) for new in combinations(free, k))
        return next(filter(self.meets, sorted(plans, key=self.rank)))


def check_sites(network, study, explained):
    plans = Plans(network, study, explained.placement)
    placement = plans.placement
    for entry in explained.sites:
        best = plans.best_that_differs_at(entry.site)
        assert entry.in_placement == (entry.site in placement)
        assert bool(entry.needed_for) == (not plans.meets(placement - {entry.site}))
        if entry.extra_cost is None:
            assert (best, entry.exact, entry.missing_sori) == (None, True, None)
            assert entry.add == entry.remove == ()
            continue
        plan = placement.union(entry.add).difference(entry.remove)
        assert set(entry.add + entry.remove) == plan ^ placement >= {entry.site}
        assert plans.meets(plan)
        assert plans.allowed >= plan >= plans.installed - {entry.site}
        assert plans.rank(plan) == plans.rank(best) or not entry.exact
        assert Fraction(entry.extra_cost) == plans.rank(plan)[0] - plans.rank(placement)[0]
        missing = sum(map(plans.gains.get, placement)) - sum(map(plans.gains.get, plan))
        is_optimal = plans.rank(plan)[:2] == plans.rank(placement)[:2]
        assert entry.missing_sori == (0 if is_optimal else missing)


def rewired(network, name):
    """An installed PMU with just its wires in the main network."""
    bus, sign, wired = name.partition(">")
    if not sign:
        return name
    around = force.neighbours([network], int(bus))
    kept = [far for far in around if str(far) in wired.split("+")]
    return force.wiring_name(bus, kept)


def without(network, study, rule):
    """The keywords less one, and less the wirings and flow meters that are then no more."""
    study = {key: value for key, value in study.items() if key != rule}
    if rule == "states":
        pairs = [set(pair) for pair in network.branches.ends.tolist()]
        study["flows"] = [flow for flow in study.get("flows", ()) if set(flow) in pairs]
        study["installed"] = sorted({rewired(network, name) for name in study["installed"]})
        assume(not any(name.endswith(">") for name in study["installed"]))  # brute force has none
    sites = force.sites_of(network, study)
    study["costs"] = {name: c for name, c in (study["costs"] or {}).items() if name in sites}
    return study


def check_rules(network, study, explained):
    in_use = {rule for rule in RULES if study.get(rule) and rule != "forbid"}
    in_use |= {rule for rule in ("candidates", "zero_injection") if study.get(rule) is not None}
    assert {entry.rule for entry in explained.rules} - {"forbid"} == in_use
    for entry in explained.rules:
        found = force.optima(network, without(network, study, entry.rule))
        expected = (None, None) if found is None else (found[1], min(map(len, found[0])))
        assert (entry.cost, entry.pmus, entry.exact) == (*expected, True), entry.rule
        assert ("no plan meets" in explained.effect(entry)) == (found is None)


@settings(max_examples=settings().max_examples // 2)
@given(studies, st.sampled_from(["family", "narrowed", "branch and cut", "not proved"]))
def test_each_site(case, way):
    network, study = case
    best = solved(network, study)
    if way != "family":
        best = best.where(best[-1])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(parts, "_SHARES", 2)
        patch.setattr("pmuplace.explaining.explanation.rules_in_use", lambda _: [])
        if way == "branch and cut":
            patch.setattr(alternatives, "_FIRST_SHARE", 0)
        if way == "not proved":
            patch.setattr(alternatives._AlternativeFinder, "prove", lambda *_, **__: None)
        explained = pmuplace.explain(best, best.sites)
    assert explained.placement == best[0]
    assert tuple(entry.site for entry in explained.sites) == best.sites
    assert explained.exact or way == "not proved"
    check_sites(network, study, explained)
    for entry, row in zip(explained.sites, explained.table().rows, strict=True):
        is_unavoidable = entry.in_placement and entry.extra_cost is None
        assert ("cannot be avoided" in row[-1]) == is_unavoidable


@settings(max_examples=settings().max_examples // 5)
@given(studies)
def test_each_rule(case):
    network, study = case
    check_rules(network, study, pmuplace.explain(solved(network, study), []))
