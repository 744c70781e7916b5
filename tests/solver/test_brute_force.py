"""Whole sets of placements against brute force, down every path of the engine."""

import math
from collections import Counter

import pytest
from brute_force import graphs, network_of, optima, studies
from hypothesis import given
from hypothesis import strategies as st

import pmuplace

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def assert_exact(network, study):
    expected = optima(network, study)
    if expected is None:
        with pytest.raises(pmuplace.InfeasibleError) as error:
            pmuplace.solve(network, **study)
        assert error.value.buses
        return
    placements, cost, sori = expected
    best = pmuplace.solve(network, **study)
    assert best.status == "complete"
    assert sorted(best) == sorted(placements)
    assert (best.count, best.cost, best.sori) == (len(placements), cost, sori)
    assert best.pmu_range == (min(map(len, placements)), max(map(len, placements)))
    times = Counter(bus for placement in placements for bus in placement)
    assert best.primary == tuple(bus for bus in network.buses if times[bus] == len(placements))
    assert best.trivial == tuple(bus for bus in network.buses if not times[bus])
    assert best.uncertain == tuple(bus for bus in network.buses if 0 < times[bus] < len(placements))
    assert math.prod(part.count for part in best.subnetworks) == best.count
    assert [best.share(bus) for bus in network.buses] == [
        times[bus] / len(placements) for bus in network.buses
    ]


@given(graph=graphs(), pmu_loss=st.sampled_from([0, 0, 1, 2, 3]))
def test_plain_and_pmu_loss(path, graph, pmu_loss):
    assert_exact(network_of(*graph), {"pmu_loss": pmu_loss})


@given(case=studies())
def test_every_combination_of_rules(path, case):
    assert_exact(*case)


@pytest.mark.parametrize("zib_model", ["simultaneous", "sequential"])
@pytest.mark.parametrize("rules", [{}, {"pmu_loss": 1}, {"line_outage": True}])
def test_islands_of_only_zero_injection_buses_need_a_pmu(zib_model, rules):
    network = network_of(8, [(0, 1), (1, 2), (2, 0), (2, 3), (4, 5), (5, 6), (6, 7)])
    study = {"zero_injection": range(8), "zib_model": zib_model, **rules}
    assert_exact(network, study)
    assert pmuplace.solve(network, **study).pmus >= 2


def test_a_three_winding_transformer_observes_only_through_its_star_point():
    network = network_of(3, [], [(0, 1, 2)])
    assert list(pmuplace.solve(network)) == [("0", "1", "2")]
    assert list(pmuplace.solve(network, zero_injection=[])) == [("0", "1"), ("0", "2"), ("1", "2")]


@given(graph=graphs(), data=st.data())
def test_costs_too_long_for_64_bits(graph, data):
    prices = st.sampled_from(["0.1", "0.1" + "0" * 25 + "1", "0.2", "0.2" + "0" * 25 + "1", "1e30"])
    costs = {bus: data.draw(prices) for bus in range(graph[0])}
    assert_exact(network_of(*graph), {"costs": costs})


@given(graph=graphs(), data=st.data())
def test_queries(graph, data):
    network = network_of(*graph)
    best, (placements, _, _) = pmuplace.solve(network), optima(network, {})
    buses = st.sets(st.sampled_from(network.buses), max_size=2)
    include, exclude = data.draw(buses), data.draw(buses)
    fitting = {p for p in placements if include <= set(p) and exclude.isdisjoint(p)}
    some = best.where(include=include, exclude=exclude)
    assert (set(some), some.count, bool(some)) == (fitting, len(fitting), bool(fitting))
    assert list(some) == [some[index] for index in range(some.count)]
    assert set(some.primary) == (set.intersection(*map(set, fitting)) if fitting else set())
    assert all((placement in some) == (placement in fitting) for placement in placements)
    other = data.draw(st.sets(st.sampled_from(network.buses)))
    assert (other in best) == any(other == set(placement) for placement in placements)
