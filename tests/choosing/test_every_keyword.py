"""`choose`, `rollout` and `coverage` under every mix of keywords, against brute force."""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import accumulate, combinations

import numpy as np
import planning_force as force
import pytest
from brute_force import network_of
from choosing.oracles import assert_ranks_as_brute_force
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.linalg import null_space

import pmuplace
from pmuplace import Critical, Variance

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SOME = settings(max_examples=settings().max_examples // 2)
EITHER = (False, True)
WEIGHTS = st.sampled_from(["0", "0.1", "0.2", "1", "3", "250000"])


def solved(network, study):
    try:
        return pmuplace.solve(network, **study)
    except pmuplace.InfeasibleError:
        assume(False)


def with_impedances(network):
    numbers, size = np.random.default_rng(1), len(network.branches.ends)
    impedance = numbers.uniform(0.01, 0.3, size) + 1j * numbers.uniform(0.05, 0.9, size)
    generator = np.arange(len(network.buses)) % 2 == 0
    branches = network.branches._replace(impedance=impedance)
    return replace(network, branches=branches, generator=generator)


def robustness(network, study, names):
    sites, lost = force.sites_of(network, study), []
    for state in network, *study["states"]:
        for gone in names:
            sights = (force.seen_by(sites[n], state, (), study) for n in names if n != gone)
            seen = force.observed(state, study, set().union(*sights))
            lost.append(len(force.buses_of(force.asked_of(state, study) - seen)))
    if study["pmu_loss"]:  # all that a loss may take are the buses that the study spares
        return 0, 0
    return max(lost, default=0), Fraction(sum(lost), len(lost) or 1)


def variance(network, study, names, current):
    """By the pseudo-inverse, which needs no care for the buses that are left undetermined."""
    study = study | {"phases": False}
    sites, asked, each = force.sites_of(network, study), sorted(force.asked_of(network, study)), []
    for state in network, *study["states"]:
        known = set().union(*(force.seen_by(sites[name], state) for name in names))
        if not force.observed(state, study | {"zib_model": "simultaneous"}, known) >= {*asked}:
            return [np.inf]
        ends, unit = state.branches.ends, np.eye(state.nodes)
        incidence = unit[ends[:, 0]] - unit[ends[:, 1]]
        currents = incidence / state.branches.impedance[:, None]
        measured = [k for name in names for k in force.circuits_of(sites[name], state)]
        for flow in {frozenset(flow) for flow in study.get("flows", ())}:
            measured += [k for k, pair in enumerate(ends.tolist()) if set(pair) == flow][:1]
        voltages = unit[[bus for name in names for bus in sites[name].buses]]
        rows = np.vstack([voltages / 1e-3, currents[measured] / current])
        zero = study["zero_injection"]
        stars = (
            range(len(state.buses), state.nodes) if zero is not None or study.get("flows") else ()
        )
        balances = (incidence.T @ currents)[[*(zero or ()), *stars]]
        basis = null_space(balances, 1e-10) if len(balances) else unit
        _, sizes, right = np.linalg.svd(rows @ basis, full_matrices=False)
        estimator = basis @ right[sizes > 1e-6].conj().T / sizes[sizes > 1e-6]
        each += (np.abs(estimator[asked]) ** 2).sum(axis=1).tolist()
    return [sum(each) / (len(each) or 1)]


@given(case=force.planning_studies(phases=[False, True], candidates=[False, True]), data=st.data())
def test_every_criterion_ranks_as_brute_force(case, data, tmp_path_factory):
    network, study = with_impedances(case[0]), case[1]
    study["states"] = list(map(with_impedances, study["states"]))
    if data.draw(st.booleans()):  # for more placements to rank
        study |= {"tie_break": "none", "pmu_loss": 0, "line_outage": False}
    best, sites = solved(network, study), force.sites_of(network, study)
    assume(best.count <= 100)
    weights = {name: data.draw(st.sampled_from([0, 0, 1, -1, 0.5])) for name in sites}
    asked, gains = force.asked_of(network, study), force.gains_of(network, study)
    critical = set(range(0, len(network.buses), 2))
    counted = force.voltages_at(network, study, critical) & asked

    def total(of_site):
        return lambda names: [sum(map(of_site, names))]

    criteria = [
        (weights, total(weights.get), -1),
        ("sori", total(gains.get), -1),
        ("generators", total(lambda name: sum(b % 2 == 0 for b in sites[name].buses)), -1),
        (len, total(lambda _: 1), 1),
    ]
    if counted:
        seen = total(lambda name: len(force.seen_by(sites[name], network, (), study) & counted))
        criteria.append((Critical(critical), seen, -1))
    criteria += [
        ("robustness", lambda names: robustness(network, study, names), 1),
        (Variance(current=0.004), cache(lambda names: variance(network, study, names, 0.004)), 1),
    ]
    for order in criteria[-1:], criteria[-2:-1], data.draw(st.permutations(criteria))[:3]:
        choice = assert_ranks_as_brute_force(best, order, data.draw(st.sampled_from([1, 3, 100])))
    assert choice.sori == sum(map(gains.get, choice.placement))
    choice.save(path := tmp_path_factory.getbasetemp() / "choice.json")
    again = pmuplace.load(path)
    assert list(again) == list(best.where(again.included, again.excluded)) == [choice.placement]


def test_the_variance_on_an_island_whose_equations_are_dependent():
    network = with_impedances(network_of(3, [], [(0, 1, 2)]))
    study = {"zero_injection": [0, 1, 2], "states": []}
    for names, values in pmuplace.choose(
        pmuplace.solve(network, **study), "variance", top=3
    ).ranking:
        assert [values["variance"]] == pytest.approx(
            variance(network, study, names, 1e-3), rel=1e-9, abs=0
        )


def counting(network, study):
    """A function from site names to the buses that count."""
    sites, states = force.sites_of(network, study), [network, *study["states"]]
    losses = [force.lost_buses(network, state, study) for state in states]

    @cache
    def counted(names):
        once = {
            voltage
            for state in states
            for voltage in force.voltages_at(state, study, study["redundant"])
            if sum(voltage in force.seen_by(sites[name], state, (), study) for name in names) < 2
        }
        failing = force.buses_of(once.union(*(lost(names) for lost in losses)))
        return force.buses_of(force.asked_of(network, study)) - failing

    return counted


def subsets(names, price, limit):
    every = (own for size in range(len(names) + 1) for own in combinations(names, size))
    return [frozenset(own) for own in every if sum(map(price.get, own)) <= limit]


def drawn_worth(network, counted, data):
    weights = data.draw(st.none() | st.dictionaries(st.sampled_from(network.buses), WEIGHTS))
    return weights, lambda names: sum(
        Fraction((weights or {}).get(str(bus), 1)) for bus in counted(frozenset(names))
    )


@pytest.mark.parametrize("equations", [True, False])
@SOME
@given(data=st.data())
def test_a_rollout_matches_brute_force(equations, data):
    network, study = data.draw(
        force.planning_studies(equations=equations, phases=EITHER, candidates=EITHER)
    )
    best, counted = solved(network, study), counting(network, study)
    weights, worth = drawn_worth(network, counted, data)
    installed, price = frozenset(study["installed"]), force.costs_of(network, study)
    endings = list(map(frozenset, best))
    if best.study.priced and data.draw(st.booleans()):
        sizes = data.draw(
            st.lists(st.sampled_from(["0.1", "0.35", "1", "2"]), min_size=1, max_size=3)
        )
        plan = pmuplace.rollout(best, spend=sizes, weights=weights)
    else:
        sizes = data.draw(st.lists(st.integers(1, 2), min_size=1, max_size=3))
        plan, price = pmuplace.rollout(best, sizes, weights=weights), dict.fromkeys(price, 1)
        endings = [end for end in endings if len(end - installed) <= sum(sizes)] or endings
    bought = list(accumulate((s.buses for s in plan.stages), frozenset.union, initial=installed))
    assert plan.exact
    assert bought[-1] == set(plan.placement) and bought[-1] in endings
    assert (
        plan.asked == plan.stages[-1].observed
        if plan.stages
        else plan.observed_at_start == plan.asked
    )
    assert plan.observed_at_start == len(counted(installed))
    assert sum(stage.cost for stage in plan.stages) == best.cost
    for stage, names in zip(plan.stages, bought[1:], strict=True):
        assert (stage.observed, stage.bound) == (len(counted(names)), worth(names))
    plans = {(installed, end) for end in endings}
    for number, limit in enumerate(accumulate(map(Fraction, sizes)), 1):
        plans = {
            (installed | new, end)
            for end in {end for _, end in plans}
            for new in subsets(end - installed, price, limit)
            if any(own == end and before <= installed | new for before, own in plans)
        }
        most = max(worth(names) for names, _ in plans)
        plans = {(names, end) for names, end in plans if worth(names) == most}
        names = bought[min(number, len(bought) - 1)]
        assert worth(names) == most
        assert sum(map(price.get, names - installed)) <= limit


@pytest.mark.parametrize("equations", [True, False])
@SOME
@given(data=st.data())
def test_a_budget_matches_brute_force(equations, data):
    network, study = data.draw(
        force.planning_studies(equations=equations, phases=EITHER, candidates=EITHER)
    )
    counted, price = counting(network, study), force.costs_of(network, study)
    weights, worth = drawn_worth(network, counted, data)
    installed = frozenset(study["installed"])
    on_sale = price.keys() - installed - force.forbidden_of(network, study)
    budget, priced = data.draw(st.integers(1, 4)), bool(study["prices"] or study["costs"])
    in_sites = priced and data.draw(st.booleans())
    taken = dict.fromkeys(price, 1) if in_sites else price
    if priced and not in_sites:
        least = min(map(price.get, on_sale), default=0)
        budget = Decimal(least.numerator) / least.denominator + Decimal("0.35") * budget
    options = subsets(on_sale, taken, Fraction(budget))
    assume(len(options) <= 600)
    given = f"{budget} sites" if in_sites else budget
    found = pmuplace.coverage(network, given, weights=weights, **study)
    assert found.exact
    assert found.curve[-1].budget == budget
    for point in found.curve:
        within = (new for new in options if sum(map(taken.get, new)) <= point.budget)
        most, saved = max((worth(installed | new), -sum(map(price.get, new))) for new in within)
        assert worth(point.placement) == point.bound == most
        assert point.observed == len(counted(frozenset(point.placement)))
        assert installed <= set(point.placement) <= installed | on_sale
        assert point.cost == sum(map(price.get, point.placement))
        assert sum(map(taken.get, set(point.placement) - installed)) <= point.budget
        if priced and (not in_sites or point is found.curve[-1]):
            assert point.cost == -saved
