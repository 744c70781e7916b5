import itertools
from decimal import Decimal

import pytest
from checker import definitions
from checker.definitions import network_of, random_network, random_rules, randoms, some
from hypothesis import given, settings
from sources import matpower_case

import pmuplace
from pmuplace import InputError, check


def random_check(rng, most=10):
    network = random_network(rng, most)
    return network, some(rng, network, 0.15, 0.3, 0.5, 0.8), random_rules(rng, network)


@settings(max_examples=5 * settings().max_examples)
@given(randoms)
def test_agrees_with_rank_event_by_event(rng):
    network, pmus, rules = random_check(rng)
    hidden = definitions.unobserved(network, pmus, rules)
    failures = definitions.failures(network, pmus, rules)
    checked = check(network, pmus, **rules)
    assert checked.observable == (not hidden and not failures)
    assert set(checked.unobserved) == hidden
    assert sorted(checked.failures) == sorted(failures)
    assert set(checked.islands) == definitions.islands(network, hidden)


@given(randoms)
def test_what_loses_a_bus_by_itself_is_critical_whatever_events_are_studied(rng):
    network, pmus, rules = random_check(rng)
    events = definitions.failures(network, pmus, rules | {"pmu_loss": 1, "line_outage": True})
    checked = check(network, pmus, **rules)
    alone = tuple(pmu for lost, _, _ in events for pmu in lost)
    assert set(checked.critical_pmus) >= set(alone)
    assert checked.critical_pmus == alone or rules["pmu_loss"] or rules["line_outage"]
    assert sorted(checked.critical_circuits) == sorted(ends for _, ends, _ in events if ends)


@given(randoms)
def test_each_bus_is_observed_in_one_way(rng):
    network, pmus, rules = random_check(rng)
    checked = check(network, pmus, **rules)
    near = {(bus, bus) for bus in network.buses}
    for terminals, _ in definitions.circuits(network):
        near |= set(itertools.permutations(terminals)) if len(terminals) == 2 else set()
    for bus in network.buses:
        direct = tuple(pmu for pmu in pmus if (pmu, bus) in near)
        assert (checked.observers.get(bus, ()), checked.boi[bus]) == (direct, len(direct))
        assert bool(direct) + (bus in checked.through) + (bus in checked.unobserved) == 1
    assert checked.sori == sum(a in pmus for a, _ in near)
    used = {bus: zero for bus, zero in checked.through.items() if not zero.startswith("star")}
    assert len(set(used.values())) == len(used)
    assert all(pair in near and pair[1] in rules["zero_injection"] for pair in used.items())


@given(randoms)
def test_sparse_rank_agrees_with_dense(rng):
    network, pmus, rules = random_check(rng, 16)
    hidden = definitions.unobserved(network, pmus, rules | {"zib_model": "simultaneous"})
    rank = check(network, pmus, **rules).numerical()
    assert set(rank.unobserved) == hidden
    assert (rank.rank == rank.voltages) == (not hidden)


@given(randoms)
def test_solve_gives_the_best_of_the_placements_that_pass(rng):
    network = random_network(rng, 7)
    rules = random_rules(rng, network) | {"installed": some(rng, network, 0, 0.2)}
    rules["forbid"] = set(some(rng, network, 0, 0.2)).difference(rules["installed"])
    rules["costs"] = {bus: rng.choice([0, 0.1, 0.2, 0.3]) for bus in some(rng, network, 0, 1)}
    sizes = range(len(network.buses) + 1)
    every = (pmus for size in sizes for pmus in itertools.combinations(network.buses, size))
    passing = [checked for pmus in every if (checked := check(network, pmus, **rules))]
    if not passing:
        with pytest.raises(pmuplace.InfeasibleError):
            pmuplace.solve(network, **rules)
        return
    least = min((checked.cost, -checked.sori) for checked in passing)
    optimal = {c.placement for c in passing if (c.cost, -c.sori) == least}
    best = pmuplace.solve(network, **rules)
    assert set(best) == optimal

    checked = rng.choice(passing)
    has, away = set(checked.placement), checked.distance(best)
    assert away.optimal == (checked.placement in optimal)
    assert (away.extra_cost, away.missing_sori) == (
        checked.cost - least[0],
        best.sori - checked.sori,
    )
    assert has.union(away.add).difference(away.remove) in map(set, optimal)
    assert len(away.add + away.remove) == min(len(has ^ set(other)) for other in optimal)


def test_equal_impedances_can_defeat_what_the_topology_allows():
    lines = [(0, 1), (0, 2), (1, 3), (1, 4), (2, 3), (2, 4)]
    checked = check(network_of(5, lines, impedance=[0.1j] * 6), [0], zero_injection=[1, 2])
    assert checked.observable
    assert checked.numerical() == (4, 5, ("3", "4"))


@pytest.mark.parametrize("model", ["simultaneous", "sequential"])
def test_every_island_needs_a_pmu(model):
    network = network_of(5, [(0, 1), (1, 2), (2, 3)])
    checked = check(network, [0], zero_injection=range(5), zib_model=model, line_outage=True)
    assert checked.unobserved == ("4",)
    assert [f.unobserved for f in checked.failures] == [("1", "2", "3"), ("2", "3"), ("3",)]


def test_a_star_point_helps_only_where_zero_injection_is_in_use():
    network = network_of(3, [], [(0, 1, 2)])
    assert check(network, [0, 1]).unobserved == ("2",)
    checked = check(network, [0, 1], zero_injection=[])
    assert (checked.through, checked.sori) == ({"2": "star(0, 1, 2)"}, 2)
    assert checked.critical_circuits == (("0", "1", "2"),)


def test_installed_pmus_count_and_forbidden_ones_fail():
    checked = check("seven_bus", 2, installed=[4], forbid=[2, 7], costs={2: "0.10", 4: 5})
    assert (checked.placement, checked.cost, checked.sori) == (("2", "4"), Decimal("0.1"), 9)
    assert checked.observable
    assert checked.forbidden == ("2",)
    assert not checked
    assert repr(checked) == "<Check of 2 PMUs on seven_bus: fails, SORI 9>"


def test_bad_input():
    with pytest.raises(InputError, match="no bus '99'"):
        check("seven_bus", [2, 99])
    with pytest.raises(InputError, match="Did you mean 'pmu_loss'"):
        check("seven_bus", [2], pmu_los=1)
    with pytest.raises(InputError, match="no impedances"):
        check(pmuplace.Network.from_edges([(1, 2)]), [2]).numerical()
    with pytest.raises(InputError, match="another network or study"):
        check("seven_bus", [2, 4]).distance(pmuplace.solve("seven_bus", pmu_loss=1))


def test_ieee_118_needs_its_equations_solved_together():
    network = pmuplace.read(matpower_case("case118"))
    pmus = pmuplace.solve(network, zero_injection="auto")[0]
    checked = check(network, pmus, zero_injection="auto")
    assert (checked.pmus, checked.observable, checked.numerical()) == (28, True, (118, 118, ()))
    assert checked.critical_pmus == pmus
    assert checked.distance().optimal
    assert not check(network, pmus, zero_injection="auto", zib_model="sequential").observable


def test_a_deep_feeder_overflows_no_stack():
    size = 5000
    network = network_of(size, list(itertools.pairwise(range(size))))
    checked = check(network, [0], zero_injection=range(size))
    assert checked.observable
    assert checked.numerical().rank == size
