import math
import os
import random
import signal
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from choosing.oracles import (
    Oracle,
    assert_ranks_as_brute_force,
    random_result,
    solved_case,
    unfinished,
)

import pmuplace
from pmuplace import Critical, InputError, Network, Variance, choose
from pmuplace.covering.family import Status

EXAMPLES = int(os.environ.get("PMUPLACE_EXAMPLES", "100")) // 2


def criteria_for(best, draw):
    """Each criterion with its oracle, which gives the values and the signs that they sort by."""
    network, oracle = best.network, Oracle(best.network, best.study)
    weights = {bus: draw.choice([0.1, 0.2, 0.3, -1, 0, 0]) for bus in network.buses}
    critical = draw.sample(network.buses, 4)

    def spread(placement):
        return sum(map(network.index, placement)) % 3

    return {
        "weights": (weights, lambda p: [sum(Fraction(str(weights[bus])) for bus in p)], -1),
        "generators": ("generators", lambda p: [network.generator[network.indices(p)].sum()], -1),
        "critical": (Critical(critical), lambda p: [sum(oracle.boi(p, b) for b in critical)], -1),
        "robustness": ("robustness", oracle.robustness, 1),
        "variance": (Variance(current=0.004), lambda p: [oracle.variance(p, current=0.004)], 1),
        "function": (spread, lambda p: [spread(p)], 1),
    }


@pytest.mark.parametrize("seed", range(EXAMPLES))
def test_random_studies_rank_as_brute_force(seed):
    best, draw = random_result(seed, (8, 22), 120), random.Random(seed)
    criteria = draw.sample(list(criteria_for(best, draw).values()), draw.randint(1, 3))
    assert_ranks_as_brute_force(best, criteria, draw.choice([1, 1, 3, 10, 200]))


@pytest.mark.parametrize("seed", range(EXAMPLES // 2))
def test_robustness_ranks_as_brute_force(seed):
    best = random_result(-1 - seed, (15, 30), 300)
    criteria = criteria_for(best, random.Random(seed))
    assert_ranks_as_brute_force(best, [criteria["robustness"], criteria["weights"]], 1 + seed % 9)


@pytest.mark.parametrize(
    "order",
    ["weights", "generators", "critical", "robustness", "variance", "function robustness weights"],
)
def test_all_76_optima_of_case118_rank_as_brute_force(order):
    best = solved_case("case118")
    criteria = criteria_for(best, random.Random(0))
    assert best.count == 76
    assert_ranks_as_brute_force(best, [criteria[name] for name in order.split()], 76)


def test_case118_with_zero_injection_ranks_as_brute_force():
    best = solved_case("case118", zero_injection="auto")
    criteria = criteria_for(best, random.Random(0))
    assert_ranks_as_brute_force(best, [criteria["robustness"], criteria["variance"]], 10)


def test_weights_are_exact_decimals():
    best = pmuplace.solve([(1, 2), (3, 4)]).where(include=[1])
    assert choose(best, {3: 0.1 + 0.2, 4: "0.3"}).ties == 2
    finer = choose(best, {1: 10**30, 3: Decimal("1e-30"), 4: 0})
    assert finer.placement == ("1", "3")
    assert finer.values == {"weight": Decimal(f"{10**30}.{1:030}")}
    series = pd.Series([0.5, 2.5], index=[3, 4], dtype="float32")
    assert choose(best, series, {1: True}).values == {"weight": Decimal("2.5"), "weight_2": 1}
    assert choose(best, {}).ties == 2


@pytest.mark.parametrize(
    ("criteria", "keywords", "message"),
    [
        ((), {}, "at least one criterion"),
        (("robustnes",), {}, "Did you mean 'robustness'"),
        ((["robustness"],), {}, "separate arguments"),
        (({"999": 1},), {}, "has no bus '999'"),
        (({"800": math.nan},), {}, "weight of bus 800"),
        (({"800": Decimal("Infinity")},), {}, "weight of bus 800"),
        (({"800": "heavy"},), {}, "weight of bus 800"),
        (({"800": 1, 800: 2},), {}, "bus 800 is given two weights"),
        ((Critical([]),), {}, "no critical bus"),
        (("generators",), {}, "does not say which buses have a generator"),
        (("variance",), {}, "ieee34 has no impedances"),
        ((lambda _: None,), {}, "must give a number"),
        ((lambda _: math.nan,), {}, "must give a number"),
        (("robustness",), {"top": 0}, "top is 1 or more"),
    ],
)
def test_bad_input_is_named(criteria, keywords, message):
    with pytest.raises(InputError, match=message):
        choose(pmuplace.solve("ieee34"), *criteria, **keywords)


def test_weights_and_critical_buses_take_sites_buses_labels_and_selectors():
    wired = pmuplace.solve("ieee14", channels=2, tie_break="none")
    weights = {"generators": 1, "Bus 2 HV": 10, "2>1+3": 100}
    at_bus = {"1": 1, "2": 10, "3": 1, "6": 1, "8": 1}
    totals = [sum(weights.get(j, at_bus.get(j.split(">")[0], 0)) for j in p) for p in wired]
    assert choose(wired, weights).values["weight"] == max(totals)
    whole = pmuplace.solve("ieee14", sites="substations", observe=[4, 7, 12])
    choice = choose(whole, Critical(["4/7/9"]))
    assert choice.values == choose(whole, Critical([4, 7])).values
    assert "not counted: bus 9" in choice.notes[0]


def test_there_must_be_a_placement():
    with pytest.raises(InputError, match="none fits"):
        choose(pmuplace.solve("ieee33").where(include=[1]), "robustness")
    with pytest.raises(InputError, match="result of solve or load"):
        choose(pmuplace.read("ieee33"), "robustness")


def with_impedances(network, impedance):
    impedance = np.broadcast_to(impedance, len(network.branches.ends)).astype(complex)
    return replace(network, branches=network.branches._replace(impedance=impedance))


def ring(size, start=0):
    return [(start + j, start + (j + 1) % size) for j in range(size)]


def test_rounding_does_not_break_a_tie_in_variance():
    best = pmuplace.solve(with_impedances(Network.from_edges(ring(7) + ring(4, 7)), 0.03 + 0.17j))
    tied = choose(best, "variance", top=best.count)
    leaders = [placement for placement, values in tied.ranking if values == tied.values]
    variances = np.array(list(map(Oracle(best.network, best.study).variance, best)))
    assert len(leaders) == tied.ties == (variances < variances.min() * (1 + 1e-12)).sum() >= 14
    for placement in leaders:
        assert choose(best, "variance", dict.fromkeys(placement, 1)).placement == placement


def test_a_function_ties_to_15_digits_and_may_rule_out():
    best = pmuplace.solve([(1, 2), (2, 3), (1, 3)])
    values = {("1",): 0.3, ("2",): 0.1 + 0.2, ("3",): math.inf}
    assert choose(best, values.get, {2: 1, 3: 5}).placement == ("2",)


def test_variance_survives_branches_of_almost_no_impedance():
    network = pmuplace.read("ieee33")
    tiny = np.where(np.arange(32) % 3, network.branches.impedance, 1e-8j)
    best = pmuplace.solve(with_impedances(network, tiny), pmu_loss=1)
    oracle = Oracle(best.network, best.study)
    for placement, values in choose(best, "variance", top=20).ranking:
        assert values["variance"] == pytest.approx(oracle.variance(placement), rel=1e-7, abs=0)


def test_zero_impedance_is_named():
    network = with_impedances(Network.from_edges([(1, 2), (2, 3)]), [0.1j, 0])
    with pytest.raises(InputError, match=r"zero impedance on 1 branch \(2-3\)"):
        choose(pmuplace.solve(network), "variance")


def test_equations_that_coincide_give_no_finite_variance():
    # With equal impedances, buses 1 and 2 have the same equation in 3 and 4.
    edges = [(0, 1), (0, 2), (1, 3), (1, 4), (2, 3), (2, 4)]
    network = with_impedances(Network.from_edges(edges), 0.5j)
    best = pmuplace.solve(network, zero_injection=[1, 2], forbid=[1, 2])
    assert best.count == 3
    assert choose(best, "variance").values == {"variance": math.inf}


def test_an_unbalanced_network_says_so():
    best = pmuplace.solve(replace(pmuplace.read("ieee33"), unbalanced=True))
    assert any("positive sequence" in note for note in choose(best, "variance").notes)


def hub_with_rings(rings):
    """Bus 0 is primary, and what its failure loses depends on the choice in every ring."""
    edges = [(0, 1), (0, 2)]
    for at in range(3, 3 + 5 * rings, 5):
        edges += [(0, at), *ring(5, at)]
    return Network.from_edges(edges)


def test_robustness_is_exact_when_one_pmu_couples_every_subnetwork():
    small = pmuplace.solve(hub_with_rings(4))
    assert len(small.subnetworks) == 4
    assert_ranks_as_brute_force(small, [criteria_for_robustness(small)], 20)
    large = pmuplace.solve(hub_with_rings(60))
    choice = choose(large, "robustness")
    assert large.count > 10**17
    assert choice.exact
    worst, mean = Oracle(large.network, large.study).robustness(choice.placement)
    assert choice.values == {"worst_loss": worst, "mean_loss": float(mean)}


def criteria_for_robustness(best):
    return "robustness", Oracle(best.network, best.study).robustness, 1


def test_huge_real_families_are_ranked_exactly():
    best = solved_case("case2383wp")
    weights = {bus: int(bus) % 7 for bus in best.network.buses}
    choice = choose(best, weights, "robustness", top=3)
    options = (max(sum(map(weights.get, option)) for option in sub) for sub in best.subnetworks)
    assert choice.exact
    assert choice.values["weight"] == sum(map(weights.get, best.primary)) + sum(options)
    assert all(ranked.placement in best for ranked in choice.ranking)


@pytest.mark.parametrize("name", ["robustness", "variance", "function"])
@pytest.mark.parametrize("limit", [1, 40])
def test_a_search_is_labelled_and_its_values_are_true(name, limit):
    best = solved_case("case118")
    wish, oracle, _ = criteria_for(best, random.Random(0))[name]
    choice = choose(best, {}, wish, "generators", top=3, enumerate_limit=limit)
    if name == "robustness" and limit == 40:  # its two subnetworks are ranked apart
        assert choice.exact
        return
    assert choice.best_found == tuple(choice.values)[1:]
    assert (choice.exact, choice.ties, choice.stopped) == (False, None, False)
    assert "best found" in repr(choice)
    assert oracle(choice.placement) <= oracle(best[0])
    for placement, values in choice.ranking:
        assert placement in best
        assert np.allclose(list(values.values())[1:-1], np.array(oracle(placement), float), atol=0)


def test_a_search_leaves_its_ties_to_the_next_criterion():
    best = pmuplace.solve([(j, j + 1) for j in range(0, 60, 2)])
    choice = choose(best, lambda buses: "0" not in buses, {j: j for j in range(60)})
    assert not choice.exact
    assert choice.placement == ("0", *map(str, range(3, 60, 2)))


def test_the_order_of_the_criteria_decides():
    best = pmuplace.solve([(1, 2)])
    for first, second in permutations("12"):
        assert choose(best, {first: 1}, {second: 100}).placement == (first,)


@pytest.mark.parametrize("wish", ["robustness", "variance", len])
def test_no_time_gives_a_placement_that_claims_nothing(wish):
    best = solved_case("case118")
    choice = choose(best, "generators", wish, time_limit=0)
    assert choice.placement in best
    assert choice.stopped
    assert choice.best_found == tuple(choice.values)[1:]


def test_ctrl_c_gives_the_best_so_far():
    seen = []

    def interrupting(placement):
        seen.append(placement)
        if len(seen) == 5:
            signal.raise_signal(signal.SIGINT)
        return -len(seen)

    choice = choose(solved_case("case118"), interrupting)
    assert (choice.stopped, choice.exact, choice.placement) == (True, False, seen[4])


@pytest.mark.parametrize("status", [Status.OPTIMAL, Status.FEASIBLE])
def test_nothing_is_exact_among_some_of_the_optima(status):
    choice = choose(unfinished(solved_case("case118"), status), "generators")
    assert (choice.exact, choice.ties, choice.best_found) == (False, None, ("generators",))
    assert choice.table().rows[0][2:4] == ("best found", status)
