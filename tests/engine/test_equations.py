"""Elimination with the equations in its tables, against brute force."""

from collections import Counter
from itertools import combinations

import numpy as np
import planning_force as force
import pytest
from brute_force import graphs, network_of
from hypothesis import given, settings
from hypothesis import strategies as st

import pmuplace
from pmuplace.base.budget import Budget
from pmuplace.covering.mirrors import with_mirrors, without_mirrors
from pmuplace.covering.model import FREE, CoveringModel
from pmuplace.covering.unknowns import Contingency, EquationSystem
from pmuplace.engine.equations import cutoffs, deepening, join_tree
from pmuplace.engine.equations.allowance import Allowance
from pmuplace.engine.equations.deepening import Deepening
from pmuplace.engine.equations.passes import Elimination
from pmuplace.engine.row_pool import RowPool
from pmuplace.observability.forts import Forts
from pmuplace.observability.rows import covering_model
from pmuplace.study.keywords import warned_study

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SOME = settings(max_examples=settings().max_examples // 3)
EVENTS = [{}, {"pmu_loss": 1}, {"line_outage": True}]


def eliminated(network, keywords, *, priced, fixed=()):
    """The placements by elimination alone, from the worst cover; None where it does not apply."""
    study = warned_study(network, keywords)
    model, forts = with_mirrors(covering_model(study)), Forts(study)
    pool, value = RowPool(model, forts, Budget()), model.value.copy()
    for name, is_chosen in fixed:
        value[study.catalogue.position[name]] = is_chosen
    pool.record(value != 0)
    if not forts or (search := Deepening.of(pool, value)) is None:
        return None
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(deepening, "_FEW_STEPS", -1 if priced else float("inf"))
        patch.setattr(cutoffs, "_PASSES", 1)
        patch.setattr(cutoffs, "_MOST_ROUNDS", 2)
        patch.setattr(join_tree, "_STEPS_PER_MOVE", 1e-9)
        patch.setattr(join_tree, "_FIRST_MOVES", 40)
        patch.setattr(join_tree, "_MOST_MOVES", 40)
        family = without_mirrors(search.optima(), len(study.catalogue))
    assert pool.least_weight <= model.weigh(pool.best)
    return [study.catalogue.named(family.at(index)) for index in range(family.count)]


def assert_exact(network, keywords, data):
    """Returns whether elimination applied."""
    if (expected := force.optima(network, keywords)) is None:
        return False
    times = Counter(site for placement in expected[0] for site in placement)
    sites = sorted(force.sites_of(network, keywords))
    backbone = [(site, times[site] > 0) for site in sites if times[site] in (0, len(expected[0]))]
    fixed = [pair for pair in backbone if data.draw(st.integers(0, 2)) == 2]
    if (found := eliminated(network, keywords, priced=False, fixed=fixed)) is None:
        return False
    assert Counter(map(frozenset, found)) == Counter(expected[0])
    assert eliminated(network, keywords, priced=True, fixed=fixed) == found  # in the same order
    return True


@pytest.mark.parametrize("event", EVENTS, ids=str)
@SOME
@given(graph=graphs(8), data=st.data())
def test_zero_injection_under_each_event(event, graph, data):
    size, edges = graph
    network, zero = (
        network_of(size, edges),
        data.draw(st.sets(st.integers(0, size - 1), min_size=1)),
    )
    keywords = {"zero_injection": sorted(zero), **event}
    keywords["costs"] = data.draw(
        st.dictionaries(st.sampled_from(network.buses), st.integers(1, 3))
    )
    channels = {"channels": data.draw(st.integers(1, 2)), "costs": None}
    if len(force.sites_of(network, keywords | channels)) <= force.MOST_SITES:
        keywords |= channels
    assert assert_exact(network, keywords, data) or force.optima(network, keywords) is None


@SOME
@given(case=force.planning_studies(phases=[False, False, True]), data=st.data())
def test_it_is_exact_for_every_mix_of_keywords_that_it_takes(case, data):
    network, keywords = case
    if data.draw(st.integers(0, 3)):  # most mixes are left to the forts
        keywords |= {"pmu_loss": 0, "line_outage": False, **data.draw(st.sampled_from(EVENTS))}
        keywords |= {"zib_model": "simultaneous", "flows": None, "observe": None}
    assert_exact(network, keywords, data)


@SOME
@given(data=st.data())
def test_rows_with_any_coefficients_and_demands(data):
    size = data.draw(st.integers(1, 7))
    columns = st.lists(st.integers(0, size - 1), min_size=1, max_size=12).map(sorted).map(tuple)
    rows = [(own, data.draw(st.integers(1, len(own)))) for own in data.draw(st.lists(columns))]
    cost, none = np.array([data.draw(st.integers(1, 2)) for _ in range(size)]), np.zeros(0, int)
    model = CoveringModel(np.zeros(1, int), none, none, none, cost, 0 * cost, FREE + 0 * cost)
    model = model.with_rows(rows)
    sets = [own for k in range(size + 1) for own in combinations(range(size), k)]
    costs = {
        own: cost[list(own)].sum() for own in sets if model.is_cover(np.isin(range(size), own))
    }
    elimination = Elimination(model, EquationSystem([], Contingency.NONE, []), Budget())
    family = elimination.optima([], Allowance(Budget(), float("inf")))
    found = sorted(tuple(np.flatnonzero(family.at(index))) for index in range(family.count))
    assert found == sorted(own for own in costs if costs[own] == min(costs.values()))


def test_an_equation_closes_where_two_tables_meet_whose_needs_have_all_ended():
    network = network_of(5, [(0, 1), (0, 2), (0, 3), (1, 4)])
    keywords = {"zero_injection": [0], "channels": 1, "pmu_loss": 1}
    found = eliminated(network, keywords, priced=True)
    assert Counter(map(frozenset, found)) == Counter(force.optima(network, keywords)[0])


def test_a_study_whose_tables_are_too_large_is_left_to_the_forts(monkeypatch):
    study = {"channels": 1, "zero_injection": "auto"}
    monkeypatch.setattr("pmuplace.engine.row_generation._head_start", lambda _: 0)
    monkeypatch.setattr(deepening, "_MOST_STEPS", 10)
    assert pmuplace.solve("ieee14", **study).count == 6784
