import os
import pickle
import random
import signal
from decimal import Decimal
from itertools import accumulate, combinations

import planning_force as force
import pytest
from choosing.oracles import Oracle, random_network, random_result, solved_case, unfinished

import pmuplace
from pmuplace import InputError, coverage, rollout
from pmuplace.staging.tree import Tree

EXAMPLES = int(os.environ.get("PMUPLACE_EXAMPLES", "100")) // 4


def most_observed(oracle, placements, stages):
    """By trying every order of purchase towards every placement, the best so far first."""
    installed = frozenset(oracle.study.installed)
    plans, observed = {(installed, frozenset(placement)) for placement in placements}, []
    for size in stages:
        plans = {
            (bought.union(more), end)
            for bought, end in plans
            for more in combinations(end - bought, min(size, len(end - bought)))
        }
        counts = {bought: oracle.observed(bought) for bought in {bought for bought, _ in plans}}
        observed.append(max(counts.values()))
        plans = {(bought, end) for bought, end in plans if counts[bought] == observed[-1]}
    return observed


def assert_is_a_plan(plan, best, oracle):
    """Returns what each stage observes."""
    bought = list(accumulate((s.buses for s in plan.stages), initial=best.study.installed))
    observed = list(map(oracle.observed, bought))
    assert plan.placement in best
    assert sorted(bought[-1]) == sorted(plan.placement)
    assert [plan.observed_at_start, *(stage.observed for stage in plan.stages)] == observed
    assert observed[-1] == len(best.network.buses)
    return observed[1:]


@pytest.mark.parametrize("seed", range(EXAMPLES))
def test_random_rollouts_match_brute_force(seed):
    best, draw = random_result(seed, (7, 17), 60), random.Random(seed)
    oracle, size = Oracle(best.network, best.study), len(best.network.buses)
    stages = [draw.randint(1, 3) for _ in range(draw.randint(1, 4))]
    total = sum(stages) + len(best.study.installed)
    endings = [placement for placement in best if len(placement) <= total] or list(best)
    plan = rollout(best, stages)
    observed = assert_is_a_plan(plan, best, oracle)
    assert plan.exact
    assert plan.placement in endings
    assert (observed + [size] * 4)[: len(stages)] == most_observed(oracle, endings, stages)
    assert [len(stage.buses) for stage in plan.stages][:-1] == stages[: len(plan.stages) - 1]


@pytest.mark.parametrize("seed", range(EXAMPLES))
def test_random_budgets_match_brute_force(seed):
    best = random_result(1000 + seed, (6, 13), 10**6)
    keywords = best.study.keywords() | {"costs": None, "tie_break": "none"}
    oracle, installed = Oracle(best.network, best.study), best.study.installed
    sites = set(best.network.buses) - {*installed, *best.study.forbid}
    found = coverage(best.network, 4, **keywords)
    assert found.exact
    assert [point.budget for point in found.curve] == [1, 2, 3, 4]
    for point in found.curve:
        options = combinations(sites, point.budget)
        assert point.observed == max(oracle.observed((*installed, *new)) for new in options)
        assert point.observed == oracle.observed(point.placement)
        new = set(point.placement) - set(installed)
        assert new <= sites
        assert len(new) == len(point.placement) - len(installed) <= point.budget


def test_the_rollout_of_case118_matches_brute_force_over_its_76_optima():
    best = solved_case("case118")
    oracle, plan = Oracle(best.network, best.study), rollout(best, [2, 1, 2, 1])
    observed = assert_is_a_plan(plan, best, oracle)
    assert observed == [*most_observed(oracle, best, [2, 1, 2, 1]), 118]


@pytest.mark.parametrize("first", [14, 26])
def test_a_large_first_stage_of_case118_is_the_best_over_each_optimum_in_turn(first):
    best = solved_case("case118")
    each = [most_observed_within(best.network, placement, first) for placement in best]
    assert rollout(best, [first]).stages[0].observed == max(each)


def most_observed_within(network, placement, pmus):
    """By taking or leaving each PMU in turn, merging the ways that later PMUs cannot tell apart."""
    ends = network.branches.ends.tolist()
    seen = [{j}.union(*(pair for pair in ends if j in pair)) for j in map(network.index, placement)]
    ways = {(0, frozenset()): 0}
    for at, buses in enumerate(seen):
        later, before, ways = set().union(*seen[at + 1 :]), ways, {}
        for (used, known), count in before.items():
            for more, new in (0, set()), (1, buses - known):
                state = (used + more, (known | new) & later)
                ways[state] = max(ways.get(state, 0), count + len(new))
    return ways[pmus, frozenset()]


def test_budgets_on_ieee14():
    network = solved_case("case14").network
    assert [point.observed for point in coverage(network, 4).curve] == [6, 10, 13, 14]
    assert coverage(network, 3, zero_injection="auto").observed == 14
    lavish = coverage(network, 10**9)
    assert (lavish.exact, lavish.observed, len(lavish.placement)) == (True, 14, 4)


@pytest.mark.parametrize("model", ["simultaneous", "sequential"])
def test_equations_alone_observe_nothing(model):
    edges = [(0, 1), (2, 3), (3, 4), (4, 2), (5, 6), (6, 7), (7, 8), (8, 9)]
    found = coverage(edges, 3, zero_injection=range(10), zib_model=model)
    assert [point.observed for point in found.curve] == [5, 8, 10]
    assert found.exact


def test_a_grid_of_thousands_of_buses():
    best = solved_case("case2383wp")
    plan = rollout(best, [300, 446])
    first = plan.stages[0]
    assert plan.exact
    assert plan.placement in best
    assert first.observed == 2383 - len(pmuplace.check(best.network, first.buses).unobserved)


def test_stages_that_do_not_add_up():
    best = pmuplace.solve("ieee33")
    short, long = rollout(best, [3, 3]), rollout(best, [10, 10, 10])
    assert [len(stage.buses) for stage in short.stages] == [3, 3, 5]
    assert "one more stage" in short.notes[0]
    assert [len(stage.buses) for stage in long.stages] == [10, 1]
    assert "ends early" in long.notes[0]
    done = rollout(pmuplace.solve("ieee33", installed=best[0]), [1])
    assert (done.stages, done.observed_at_start, done.exact) == ((), 33, True)


@pytest.mark.parametrize("stages", [[], [0], [-1], [1.5], "3,3", 3])
def test_bad_stages(stages):
    with pytest.raises(InputError, match="stage"):
        rollout(pmuplace.solve("ieee33"), stages)


@pytest.mark.parametrize("seed", range(EXAMPLES // 2))
def test_budgets_with_equations_and_events_match_brute_force(seed):
    draw = random.Random(seed)
    network = random_network(draw, size := draw.randint(9, 12))
    study = {
        "zero_injection": draw.sample(range(size), size // 2),
        "zib_model": draw.choice(["simultaneous", "sequential"]),
        "flows": [e for e in network.branches.ends.tolist() if max(e) < size * draw.random()],
        **draw.choice([{"pmu_loss": 1}, {"pmu_loss": 2}, {"line_outage": True}]),
    }
    lost, found = force.lost_buses(network, network, study), coverage(network, 3, **study)
    assert found.exact
    for point in found.curve:
        fewest = min(len(lost(names)) for names in combinations(network.buses, point.budget))
        assert point.observed == size - fewest == size - len(lost(point.placement))


@pytest.mark.parametrize("seed", range(EXAMPLES // 4))
def test_elimination_and_the_solver_agree(seed, monkeypatch):
    draw = random.Random(seed)
    network = random_network(draw, 24)
    weights = {bus: draw.randint(0, 5) for bus in network.buses}
    fine = 10**6 * (seed % 2)  # too fine for the tables, which then round them
    costs = {
        bus: draw.randint(1, 2) * (fine or 1) + draw.randint(0, fine // 9) for bus in network.buses
    }
    study = draw.choice([{"line_outage": True}, {"pmu_loss": 1, "tie_break": "none"}])
    best = pmuplace.solve(network, costs=costs, observe=network.names(network.degree > 0), **study)

    def outcome():
        plan = rollout(best, spend=[size * (fine or 1) for size in (5, 4, 6)], weights=weights)
        curve = coverage(best, 7 * (fine or 1), weights=weights)
        assert plan.exact and curve.exact
        return [s.weight for s in plan.stages[:3]], [(p.weight, p.cost) for p in curve.curve]

    eliminated = outcome()
    monkeypatch.setattr("pmuplace.staging.knapsack._MOST_CELLS", 0)
    monkeypatch.setattr("pmuplace.staging.knapsack._MOST_WORK_ONCE", 0)
    assert outcome() == eliminated


def test_ieee118_under_pmu_loss_is_exact():
    best = pmuplace.solve("ieee118", pmu_loss=1)
    plan = rollout(best, [17, 17, 17])
    assert plan.exact
    assert assert_is_a_plan(plan, best, Oracle(best.network, best.study)) == [40, 76, 100, 118]


def test_a_bus_counts_once_across_states_that_differ_in_buses():
    # Bus 9 is only in the later year, which lacks bus 1.
    main, later = [(1, 2), (2, 3), (3, 4), (4, 5)], [(2, 3), (3, 4), (4, 5), (4, 9)]
    found = coverage(main, 2, states=[later])
    assert (found.asked, [point.observed for point in found.curve]) == (6, [4, 6])
    assert found.curve[0].placement == ("4",)


def test_money_is_counted_to_the_last_digit():
    costs = {1: 10**20, 2: 10**21, 3: 10**20 + 1, 4: 10**21, 5: 10**20 + 1, 6: 10**21}
    pairs = [(1, 2), (3, 4), (5, 6)]
    for budget, observed in (2 * 10**20, 2), (2 * 10**20 + 1, 4):
        found = coverage(pairs, budget, costs=costs)
        assert (found.observed, found.exact) == (observed, True)


def test_money_that_a_stage_cannot_use_goes_to_the_next():
    plan = rollout(pmuplace.solve("ieee14", prices={"site": 100}), spend=[60, 150, 190])
    assert [(len(stage.buses), stage.cost) for stage in plan.stages] == [(0, 0), (2, 200), (2, 200)]


def test_weights_take_selectors_labels_and_substations():
    weights = {"generators": 2, "Bus 14 LV": 0.5, "4/7/9": 10}
    found = coverage("ieee14", 9, weights=weights, sites="substations")
    assert (found.observed, found.curve[-1].weight) == (14, 5 * 2 + Decimal("0.5") + 3 * 10 + 5)
    rounded = coverage("ieee14", 1, weights={4: 1 / 3})
    assert (rounded.exact, rounded.curve[0].weight) == (True, Decimal("5.333333"))
    assert "rounded" in rounded.notes[0]


def test_steps_still_unpack_as_four_values():
    plan = rollout(pmuplace.solve("ieee14"), [4], weights={1: 2})
    ((buses, observed, bound, exact),) = again = pickle.loads(pickle.dumps(plan.stages))
    assert (len(buses), observed, bound, exact, again[0].weight) == (4, 14, 15, True, 15)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "either stages"),
        ({"stages": [1], "spend": [1]}, "either stages"),
        ({"spend": [100]}, "need costs or prices"),
        ({"stages": [1], "weights": {5: -1}}, "bus 5 is negative"),
        ({"stages": [1], "weights": {99: 1}}, "no bus '99'"),
        ({"stages": [1], "weights": [1]}, "weights maps"),
    ],
)
def test_bad_money_and_weights(keywords, message):
    with pytest.raises(InputError, match=message):
        rollout(pmuplace.solve("ieee33"), **keywords)


@pytest.mark.parametrize("seconds", [0, 0.003, 0.01, 0.03, 0.1])
def test_whenever_time_runs_out_the_claims_are_true(seconds):
    best = solved_case("case118", zero_injection="auto")
    plan, truth = rollout(best, [14, 7, 7], time_limit=seconds), rollout(best, [14, 7, 7])
    assert_is_a_plan(plan, best, Oracle(best.network, best.study))
    for stage, true in zip(plan.stages, truth.stages, strict=True):
        assert true.observed <= stage.bound
        assert not stage.exact or stage.observed == true.observed
    assert seconds or not plan.exact


def test_ctrl_c_cuts_the_curve_and_says_so(monkeypatch):
    search = Tree.search

    def interrupted(*arguments):
        signal.raise_signal(signal.SIGINT)
        return search(*arguments)

    network = solved_case("case118").network
    truth = coverage(network, 20).observed
    monkeypatch.setattr(Tree, "search", interrupted)
    found = coverage(network, 20)
    assert not found.exact
    assert [point.budget for point in found.curve] == [20]
    assert found.observed <= truth <= found.curve[-1].bound


def test_nothing_is_exact_among_some_of_the_optima():
    plan = rollout(unfinished(solved_case("case118")), [5, 27])
    assert not plan.exact
    assert {row[3:5] for row in plan.table().rows} == {("best found", "optimal")}
