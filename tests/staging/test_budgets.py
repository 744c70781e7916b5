"""Each way to settle a budget, alone, against trying every set of sites."""

import json
import os
import random
from decimal import Decimal
from itertools import combinations

import planning_force as force
import pytest
from choosing.oracles import random_network
from command_line import run

from pmuplace import InputError, coverage
from pmuplace.staging import knapsack, tree
from pmuplace.staging.observing import Observer
from pmuplace.staging.program import Program

SEEDS = range(max(4, int(os.environ.get("PMUPLACE_EXAMPLES", "100")) // 25))
SIZE, BUDGET = 10, 3


def assert_is_the_best_curve(network, study, weights):
    lost = force.lost_buses(network, network, study)

    def worth(names):
        return sum(weights.values()) - sum(weights[network.buses[bus]] for bus in lost(names))

    found = coverage(network, BUDGET, weights=weights, **study)
    assert found.exact
    for point in found.curve:
        assert len(point.placement) <= point.budget
        most = max(map(worth, combinations(network.buses, point.budget)))
        assert point.weight == worth(point.placement) == most


def calls_of(monkeypatch, owner, name):
    calls, method = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: calls.append(given) or method(*given))
    return calls


@pytest.mark.parametrize("is_cut_short", [False, True])
def test_branch_and_bound(is_cut_short, monkeypatch):
    monkeypatch.setattr(knapsack.Knapsack, "solved", lambda *_, **__: None)
    if is_cut_short:
        monkeypatch.setattr(tree, "_WORK", 50)
    branched = calls_of(monkeypatch, tree.Pseudocosts, "learn")
    programs = calls_of(monkeypatch, Program, "maximise")
    for seed in SEEDS:
        draw = random.Random(seed)
        network = random_network(draw, SIZE)
        zero = {"zero_injection": draw.sample(range(SIZE), SIZE // 3)}
        study = [{"pmu_loss": 1}, zero, {"line_outage": True}, {}][seed % 4]
        assert_is_the_best_curve(network, study, {bus: draw.randint(1, 9) for bus in network.buses})
    assert branched
    assert programs or not is_cut_short


@pytest.mark.parametrize("heaviest", [9, 10**6])
def test_large_tables(heaviest, monkeypatch):
    """They keep no joins, and are filled in blocks."""
    monkeypatch.setattr(knapsack, "_MOST_CELLS", 0)
    monkeypatch.setattr(knapsack, "_BLOCK", 64)
    monkeypatch.delattr(Program, "maximise")
    monkeypatch.delattr(tree.Tree, "search")
    for seed in SEEDS:
        draw = random.Random(seed)
        network = random_network(draw, SIZE)
        study = [{"pmu_loss": 1}, {"line_outage": True}][seed % 2]
        weights = {bus: draw.randint(0, heaviest) for bus in network.buses}
        assert_is_the_best_curve(network, study, weights)


def test_small_tables_learn_the_forts_that_they_lack(monkeypatch):
    monkeypatch.setattr(Observer, "prepare", lambda *_: None)
    monkeypatch.delattr(Program, "maximise")
    monkeypatch.delattr(tree.Tree, "search")
    checked = calls_of(monkeypatch, Observer, "claimed")
    for seed in SEEDS:
        draw = random.Random(seed)
        network = random_network(draw, SIZE)
        study = [{"pmu_loss": 1}, {"line_outage": True}][seed % 2]
        study["zero_injection"] = draw.sample(range(SIZE), SIZE // 3)
        assert_is_the_best_curve(network, study, {bus: draw.randint(1, 9) for bus in network.buses})
    assert len(checked) > BUDGET * len(SEEDS)


def test_with_prices_a_budget_may_be_in_sites():
    prices = {"site": 1000, "channel": 10}
    found = coverage("ieee14", "2 PMUs", prices=prices)
    assert [(point.budget, point.observed) for point in found.curve] == [(1, 6), (2, 10)]
    assert found.curve[-1].cost == Decimal(2080)
    printed = json.loads(
        run("rollout", "ieee14", "--budget=2sites", "--price=site=1000,channel=10", "--json").stdout
    )
    assert (printed["budget_in"], printed["curve"][-1]["cost"]) == ("sites", 2080)
    with pytest.raises(InputError, match="'2 sites'"):
        coverage("ieee14", 2, prices=prices)
    with pytest.raises(InputError, match="buys PMUs, not substations"):
        coverage("ieee14", "2 substations")


def test_what_a_budget_does_not_use_is_named():
    found = coverage("ieee14", 1, observe=[1, 14], weights={2: 5, 14: 3})
    assert "count for nothing at bus 2," in found.notes[0]
    with pytest.warns(UserWarning, match="tie-break"):
        coverage("ieee14", 1, tie_break="sori")
    warned = run("rollout", "ieee14", "--budget=1", "--method=hybrid", "--tie-break=sori").stderr
    assert "--method has no effect" in warned
    assert "tie-break has no effect" in warned
