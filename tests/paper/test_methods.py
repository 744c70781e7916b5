import itertools
from decimal import Decimal

import networkx as nx
import pytest
from checker.definitions import network_of, random_network, randoms, some
from hypothesis import given, settings
from sources import matpower_case

from pmuplace import InfeasibleError, InputError, Network, check, read, solve
from pmuplace.base.budget import Budget
from pmuplace.paper import hybrid, ilp, limits
from pmuplace.solver import solve_study
from pmuplace.study.keywords import make_study

METHODS = ("hybrid", "exhaustive")


def brute_force(network, rules):
    sizes = range(len(network.buses) + 1)
    every = (pmus for size in sizes for pmus in itertools.combinations(network.buses, size))
    scores = {c.placement: (c.cost, -c.sori) for p in every if (c := check(network, p, **rules))}
    least = min(scores.values(), default=None)
    return sorted(placement for placement, score in scores.items() if score == least)


def lattice(side):
    return Network.from_edges(nx.convert_node_labels_to_integers(nx.grid_graph([side] * 2)).edges)


def explained(network, budget=None, **rules):
    lines = []
    network = read(network)
    best = solve_study(
        network, make_study(network, rules), "hybrid", budget or Budget(), lines.append
    )
    return best, " ".join(" ".join(lines).split())


@settings(max_examples=2 * settings().max_examples)
@given(randoms)
def test_both_methods_agree_with_brute_force(rng):
    network = random_network(rng, 8)
    rules = {
        "pmu_loss": rng.choice([0, 0, 0, 1, 1, 2]),
        "line_outage": rng.random() < 0.3,
        "installed": some(rng, network, 0, 0, 0.2),
        "costs": {bus: rng.choice([0, 0.1, 0.2, 0.3]) for bus in some(rng, network, 0, 0, 1)},
    }
    rules["forbid"] = set(some(rng, network, 0, 0, 0.2)).difference(rules["installed"])
    optimal = brute_force(network, rules)
    for method in METHODS:
        if optimal:
            best = solve(network, method=method, **rules)
            assert (best.status, sorted(best)) == ("complete", optimal)
            assert set(best.primary) == set.intersection(*map(set, optimal))
            assert set(best.primary + best.uncertain) == set().union(*optimal)
        else:
            with pytest.raises(InfeasibleError):
                solve(network, method=method, **rules)


@pytest.mark.parametrize("pmu_loss", [0, 1])
@pytest.mark.parametrize(
    "graph",
    [
        nx.cycle_graph(10),
        nx.complete_graph(6),
        nx.complete_bipartite_graph(3, 4),
        nx.petersen_graph(),
    ],
    ids=["cycle", "clique", "twins", "petersen"],
)
def test_graphs_full_of_ties(graph, pmu_loss):
    network = network_of(len(graph), list(graph.edges))
    optimal = brute_force(network, {"pmu_loss": pmu_loss})
    for method in METHODS:
        assert sorted(solve(network, method=method, pmu_loss=pmu_loss)) == optimal


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("name", "pmu_loss", "figures"),
    [
        ("seven_bus", 0, (2, 9, 1)),
        ("seven_bus", 1, (5, 17, 1)),
        ("ieee33", 0, (11, 34, 4)),
        ("ieee33", 1, (24, 70, 18)),
        ("ieee34", 0, (12, 42, 2)),
        ("ieee34", 1, (27, 79, 12)),
        ("ieee123", 0, (45, 162, 12)),
        ("ieee123", 1, (97, 282, 96)),
    ],
)
def test_the_papers_networks_come_out_as_with_auto(name, pmu_loss, figures, method):
    best, auto = solve(name, method=method, pmu_loss=pmu_loss), solve(name, pmu_loss=pmu_loss)
    assert (best.pmus, best.sori, best.count) == figures
    assert list(best) == list(auto)
    assert (best.primary, best.uncertain) == (auto.primary, auto.uncertain)
    assert [part.buses for part in best.subnetworks] == [part.buses for part in auto.subnetworks]


def test_the_steps_are_those_of_the_papers_ieee_33():
    _, text = explained("ieee33")
    for words in (
        "Step 1. Minimum by ILP: 11 PMUs.",
        "66 ILPs",
        "Primary (8): 2, 8, 11, 14, 17, 21, 24, 32 Uncertain (6): 4, 5, 26, 27, 29, 30",
        "3 groups of adjacent uncertain buses, 1 subnetwork",
        "Subnetwork 1: 10 buses",
        "overlap at buses 6 and 28",
        "3 PMUs; 4 of 20 combinations",
        "Step 6. Summary: 11 PMUs, SORI 34: 4 optimal placements.",
    ):
        assert words in text


def test_the_steps_speak_of_cost_where_there_are_costs():
    _, text = explained(network_of(3, [(0, 1), (1, 2)]), costs={"1": Decimal("2.5")})
    assert "Minimum by ILP: a cost of 2." in text


def test_hybrid_solves_every_ilp_of_the_paper(monkeypatch):
    objectives, minimise = [], ilp.CoveringIlp.minimise

    def spy(program, objective, *rest):
        objectives.append(tuple(objective))
        return minimise(program, objective, *rest)

    monkeypatch.setattr(ilp.CoveringIlp, "minimise", spy)
    solve("ieee34", method="hybrid")
    assert (len(objectives), len(set(objectives[1:-1]))) == (1 + 68 + 1, 68)


@pytest.mark.parametrize("method", METHODS)
def test_zero_injection_and_large_grids_are_refused(method):
    with pytest.raises(InputError, match=f"{method} method does not support zero_injection"):
        solve("seven_bus", method=method, zero_injection=[3])
    with pytest.raises(InputError, match=r"cannot finish case2383wp.*method auto"):
        solve(matpower_case("case2383wp"), method=method)


def test_work_that_shows_no_end_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "MOST_SEARCH_STEPS", 10_000)
    with pytest.raises(InputError, match="unfinished after 10,000 steps"):
        solve(lattice(12), method="exhaustive")
    assert solve(lattice(5), method="exhaustive", time_limit=600).count == solve(lattice(5)).count
    monkeypatch.setattr(limits, "MOST_ILP_SECONDS", 1)
    monkeypatch.setattr(hybrid, "_HEAD_START", 0.1)
    with pytest.raises(InputError, match="at the pace so far"):
        solve(lattice(20), method="hybrid")


def test_costs_too_fine_for_the_ilps_are_refused_by_hybrid_alone():
    costs = {52: "1.000000000000000000001"}
    with pytest.raises(InputError, match="costs have more than"):
        solve("ieee123", method="hybrid", costs=costs)
    best = solve("ieee123", method="exhaustive", costs=costs)
    assert (best.count, best.share(53)) == (6, 1)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seconds", [0, 0.2])
def test_a_time_limit_leaves_an_observable_placement_and_a_bound(method, seconds):
    network = lattice(20)  # its domination number is 92
    best = solve(network, method=method, time_limit=seconds)
    assert (best.status, best.count, best.primary, best.trivial) == ("feasible", None, (), ())
    assert best.bound <= 92 <= best.pmus
    assert check(network, best[0])


@pytest.mark.parametrize(
    ("stage", "done", "status"),
    [("step 2", 0, "feasible"), ("step 2", 30, "optimal"), ("step 5", 1, "optimal")],
)
def test_an_interrupted_hybrid_claims_only_what_it_proved(stage, done, status):
    budget = Budget(report=lambda at: at[:2] == (stage, done) and budget.halt())
    (best, text), auto = explained("ieee33", budget, pmu_loss=1), solve("ieee33", pmu_loss=1)
    assert (best.status, best.count, best.bound) == (status, None, 24)
    assert text.endswith(f"Stopped in {stage}.")
    assert set(best.primary) <= set(auto.primary)
    assert set(best.trivial) <= set(auto.trivial)
    assert all(check("ieee33", placement, pmu_loss=1) for placement in best)
    assert status == "feasible" or set(best) <= set(auto)
