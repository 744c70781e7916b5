"""The result object, on families far too large to list."""

import math
import random
from collections import Counter
from itertools import islice

import numpy as np
import pytest
from sources import matpower_case

import pmuplace
from pmuplace.output.summary import summary_json, summary_lines


@pytest.fixture(scope="module")
def polish():
    return pmuplace.solve(matpower_case("case2383wp"))


def test_ieee123_is_as_in_the_paper():
    best = pmuplace.solve("ieee123")
    assert (best.pmus, best.sori, best.count, len(best.trivial)) == (45, 162, 12, 70)
    options = [[bus for (bus,) in part] for part in best.subnetworks]
    assert options == [["52", "53"], ["62", "63", "64"], ["72", "76"]]
    assert best.share(63) == best.share("63") == 1 / 3


def test_indexing_iteration_and_membership_agree(polish):
    assert list(islice(polish, 300)) == polish[:300]
    assert polish[-1] == polish[polish.count - 1]
    indices = {random.Random(seed).randrange(polish.count) for seed in range(20)}
    placements = {polish[index] for index in indices}
    assert len(placements) == len(indices)
    for placement in placements:
        assert placement in polish
        assert placement[1:] not in polish
        assert pmuplace.check(polish.network, placement).sori == polish.sori
    assert ["nowhere"] not in polish
    with pytest.raises(IndexError):
        polish[polish.count]


def test_where_splits_the_count(polish):
    for bus in polish.uncertain[::25]:
        having, lacking = polish.where(include=[bus]), polish.where(exclude=bus)
        assert having.count + lacking.count == polish.count
        assert polish.share(bus) == having.count / polish.count
        assert bus in having.primary
        assert bus in lacking.trivial
    assert math.isclose(sum(map(polish.share, polish.network.buses)), polish.pmus)


def test_a_narrowed_result_says_so_even_when_saved(tmp_path):
    pmuplace.solve("ieee123").where(include=[63]).where(exclude=[52]).save(tmp_path / "some.json")
    text = "\n".join(summary_lines(pmuplace.load(tmp_path / "some.json")))
    assert "2 optimal placements with a PMU at bus 63 and no PMU at bus 52." in text


def test_sampling_is_uniform_and_seeded():
    best = pmuplace.solve(matpower_case("case118"))
    drawn = Counter(best.sample(7600, seed=0))
    assert set(drawn) == set(best)
    assert sum((times - 100) ** 2 / 100 for times in drawn.values()) < 120  # chi-squared, 75 d.f.
    assert best.sample(5, seed=1) == best.sample(5, seed=1) != best.sample(5, seed=2)


def test_a_count_of_more_digits_than_str_allows():
    best = pmuplace.solve([(2 * j, 2 * j + 1) for j in range(15_000)])
    assert best.count == 2**15_000
    assert len(summary_json(best)["count"]) == 4516
    assert "10^4515" in repr(best)
    assert len(list(summary_lines(best))) < 40
    assert best[best.count - 1] == tuple(str(2 * j + 1) for j in range(15_000))


@pytest.mark.parametrize("spare", [0, 1, 2])
def test_a_deep_feeder(spare):
    """PMUs off the ends cover three buses each, and the overlaps go into the gaps between them."""
    pmus = 10_000
    size = 3 * pmus - spare
    best = pmuplace.solve([(j, j + 1) for j in range(size - 1)])
    assert (best.pmus, best.sori) == (pmus, 3 * pmus)
    assert best.count == math.comb(pmus - 2 + spare, spare)
    assert best[-1] in best


def test_a_hub_with_many_spokes():
    spokes = 20_000
    legs = [[(0, j), (j, j + 1), (j + 1, j + 2)] for j in range(1, 3 * spokes, 3)]
    best = pmuplace.solve([edge for leg in legs for edge in leg], pmu_loss=1)
    assert (best.pmus, best.count) == (2 * spokes + 2, spokes)


def test_decimal_costs_tie_exactly():
    network = pmuplace.Network.from_edges([("a", "b")])
    for costs in {"a": 0.1 + 0.2, "b": 0.3}, {"a": np.float32(0.3), "b": "0.30"}:
        assert pmuplace.solve(network, costs=costs).count == 2
    assert list(pmuplace.solve(network, costs={"a": "0.30000000000000000001", "b": 0.3})) == [
        ("b",)
    ]


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"pmu_los": 1}, "Did you mean 'pmu_loss'"),
        ({"pmu_loss": -1}, "whole number"),
        ({"pmu_loss": 1.5}, "whole number"),
        ({"method": "hybird"}, "Did you mean 'hybrid'"),
        ({"zib_model": "serial"}, "simultaneous, sequential"),
        ({"installed": [8022]}, "Did you mean '8"),
        ({"installed": [802], "forbid": ["802"]}, "both installed and forbidden"),
        ({"zero_injection": "auto"}, "does not say"),
        ({"costs": {802: -1}}, "negative"),
        ({"costs": {802: float("nan")}}, "not a finite number"),
        ({"time_limit": -1}, "seconds"),
        ({"memory_limit": 0}, "megabytes"),
    ],
)
def test_bad_keywords(keywords, words):
    with pytest.raises(pmuplace.InputError, match=words):
        pmuplace.solve("ieee34", **keywords)


@pytest.mark.parametrize(
    ("keywords", "buses", "words"),
    [
        ({"pmu_loss": 2}, ("1", "18", "22", "25", "33"), "one neighbour each.*--pmu-loss 1"),
        ({"forbid": [1, 2]}, ("1",), "is forbidden"),
        ({"forbid": [18], "line_outage": True}, ("18",), "line outage"),
        ({"forbid": [18], "pmu_loss": 1}, ("18",), "not forbidden.*--pmu-loss 0"),
    ],
)
def test_an_impossible_study_names_buses_and_rule(keywords, buses, words):
    with pytest.raises(pmuplace.InfeasibleError, match=words) as error:
        pmuplace.solve("ieee33", **keywords)
    assert error.value.buses == buses
