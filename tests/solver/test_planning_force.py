"""Whole families under every keyword against brute force, and the checker likewise."""

from collections import Counter

import planning_force as force
import pytest
from brute_force import graphs, network_of
from hypothesis import given, settings
from hypothesis import strategies as st

import pmuplace
from pmuplace.output.phases import phase_doubt

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SOME = settings(max_examples=settings().max_examples // 2)
EITHER = (False, True)


def assert_exact(network, study, **how):
    expected = force.optima(network, study)
    if expected is None:
        with pytest.raises(pmuplace.InfeasibleError) as error:
            pmuplace.solve(network, **study, **how)
        assert error.value.buses
        return None
    placements, cost, soris = expected
    best = pmuplace.solve(network, **study, **how)
    assert best.status == "complete"
    assert set(best.sites) == set(force.sites_of(network, study))
    assert set(map(frozenset, best)) == placements
    assert (best.count, best.cost) == (len(placements), cost)
    assert (best.sori, best.sori_range) == (soris[-1], (soris[0], soris[-1]))
    assert best.pmu_range == (min(map(len, placements)), max(map(len, placements)))
    times = Counter(site for placement in placements for site in placement)
    assert set(best.primary) == {site for site in times if times[site] == len(placements)}
    assert set(best.trivial) == set(best.sites) - set(times)
    assert all(best.share(site) == times[site] / len(placements) for site in best.sites)
    return best


@SOME
@given(case=force.planning_studies(candidates=EITHER))
def test_every_mix_of_keywords(path, case):
    assert_exact(*case)


@given(case=force.planning_studies(phases=[True], candidates=EITHER))
def test_every_phase_under_every_mix_of_keywords(case):
    assert_exact(*case)


@given(graph=graphs(9), data=st.data())
def test_flow_meters_among_zero_injection_buses(graph, data):
    size, edges = graph
    study = {
        "flows": [edge for edge in edges if data.draw(st.booleans())],
        "zero_injection": [bus for bus in range(size) if data.draw(st.booleans())],
        **data.draw(st.sampled_from([{}, {}, {"pmu_loss": 1}, {"line_outage": True}])),
    }
    assert_exact(network_of(size, edges), study)


@pytest.mark.parametrize("method", ["hybrid", "exhaustive"])
@SOME
@given(case=force.planning_studies(most=6, equations=False, phases=EITHER, candidates=EITHER))
def test_the_papers_methods(method, case):
    assert_exact(*case, method=method)


@given(case=force.planning_studies(equations=False))
def test_hubs_have_one_weighted_row_for_all_outages(case):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("pmuplace.observability.rows._HUB", 1)
        assert_exact(case[0], case[1] | {"line_outage": True})


@given(case=force.planning_studies(most=8), data=st.data())
def test_the_checker_agrees_with_numerical_rank(case, data):
    network, study = case
    sites, meets = force.sites_of(network, study), force.judge(network, study)
    for _ in range(4):
        names = {*study["installed"], *(name for name in sites if data.draw(st.booleans()))}
        checked = pmuplace.check(network, names, **study)
        forbidden = names & force.forbidden_of(network, study)
        assert checked.passes == (meets(names) and not forbidden)
        assert set(checked.forbidden) == forbidden
        assert checked.cost == sum(map(force.costs_of(network, study).get, names))
        assert checked.sori == sum(map(force.gains_of(network, study).get, names))
        for own, found in zip(
            [network, *study["states"]], [checked, *checked.states.values()], strict=True
        ):
            known = set().union(*(force.seen_by(sites[name], own) for name in names))
            blind = force.asked_of(network, study) - force.observed(own, study, known)
            assert set(map(int, found.unobserved)) == blind
            lost = {int(bus) for failure in found.failures for bus in failure.unobserved}
            expected = force.lost_buses(network, own, study)(names) - blind
            # A loss that holds a smaller one is not listed, though it may lose more buses.
            assert lost == expected if study["pmu_loss"] < 2 else lost <= expected
            assert bool(lost) == bool(expected)


@given(case=force.planning_studies(phases=EITHER, candidates=EITHER))
def test_a_saved_result_and_its_tables(case, tmp_path_factory):
    network, study = case
    if (best := assert_exact(network, study)) is None:
        return
    best.save(path := tmp_path_factory.getbasetemp() / "planning.json")
    again = pmuplace.load(path)
    assert (again.study, again.sites, again.cost) == (best.study, best.sites, best.cost)
    assert list(again) == list(best)
    sites, placements = force.sites_of(network, study), list(best)
    sights = {name: force.seen_by(site, network, (), study) for name, site in sites.items()}
    for bus, (_, _, share, _, fewest, most, *_) in enumerate(again.bus_table().rows):
        own = force.voltages_at(network, study, [bus])
        bois = [min(sum(v in sights[name] for name in p) for v in own) for p in placements]
        equipped = [any(bus in sites[name].buses for name in p) for p in placements]
        assert (fewest, most, share) == (
            min(bois),
            max(bois),
            pytest.approx(sum(equipped) / len(bois)),
        )
    for name, site in sites.items():
        circuits = force.circuits_of(site, network)
        currents = sum(force.phases_measured(site, network, study, k) for k in circuits)
        voltages = force.voltages_at(network, study, site.buses)
        assert len(best.measurements([name]).rows) == len(voltages) + currents


@given(case=force.planning_studies())
def test_a_search_with_no_time_still_meets_the_study(case):
    network, study = case
    if force.optima(network, study) is not None:
        assert force.judge(network, study)(pmuplace.solve(network, time_limit=0, **study)[0])


@given(case=force.planning_studies(phases=[True], candidates=EITHER))
def test_a_single_line_result_that_raises_no_doubt_meets_the_study_by_phase(case):
    network, study = case
    try:
        best = pmuplace.solve(network, **study | {"phases": False})
    except pmuplace.InfeasibleError:
        return
    if phase_doubt(best.study, best.family) is None:
        assert all(map(force.judge(network, study), best))
