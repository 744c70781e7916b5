"""The search for forts, against numerical rank."""

import numpy as np
import planning_force as force
import pytest
from brute_force import judge, optima, studies
from hypothesis import given
from hypothesis import strategies as st
from sources import matpower_case

import pmuplace
from pmuplace.base.budget import Budget
from pmuplace.base.compiler import load_compiled
from pmuplace.covering.diagram import Diagram
from pmuplace.covering.family import Family
from pmuplace.covering.model import FREE
from pmuplace.engine.local_search import greedy_cover
from pmuplace.engine.row_pool import RowPool
from pmuplace.observability import feasibility
from pmuplace.observability.forts import Forts
from pmuplace.observability.rows import covering_model
from pmuplace.solver import make_budget, solve_study
from pmuplace.study.keywords import warned_study

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@given(case=force.planning_studies(most=6, phases=[False, True], candidates=(False, True)))
def test_rows_are_true_and_none_is_missed(case):
    load_compiled()
    network, keywords = case
    study, meets = warned_study(network, keywords), force.judge(network, keywords)
    model, forts = covering_model(study), Forts(study)
    rows, true = forts.first_rows(Budget()), []
    random = np.random.default_rng(model.columns)
    for share in np.linspace(0, 1, 24):
        cover = np.where(model.value == FREE, random.random(model.columns) < share, model.value) > 0
        rows |= forts.strained_by(random.random(model.columns) * share / 2)
        broken = forts.broken_by(cover, Budget())
        assert all(cover[list(sites)].sum() < demand for sites, demand in broken)
        rows |= broken
        passes = model.is_cover(cover) and not broken
        assert passes == meets(study.catalogue.named(cover))
        if passes:
            true.append(cover)
    assert all(cover[list(sites)].sum() >= demand for cover in true for sites, demand in rows)


@given(case=force.planning_studies(phases=[False, True]), data=st.data())
def test_a_family_breaks_a_row_just_if_one_of_its_placements_does(case, data):
    study = warned_study(*case)
    forts, allowed = Forts(study), np.flatnonzero(~study.is_forbidden).tolist()
    places = [data.draw(st.sampled_from([None, 0, 1, 2, 3])) for _ in allowed]
    always, *groups = (
        [j for j, own in zip(allowed, places, strict=True) if own == p] for p in range(4)
    )
    choices = []
    for group in filter(None, groups):
        sets = st.sets(st.frozensets(st.sampled_from(group), min_size=1), min_size=1, max_size=3)
        settled, choice = Diagram.of_sets(map(sorted, data.draw(sets))).settled()
        always += settled
        choices += [choice] if choice else []
    family = Family(np.isin(range(len(study.catalogue)), always), tuple(choices))
    covers = [family.at(index) for index in range(family.count)]
    rows = forts.broken_within(family, Budget())
    assert bool(rows) == any(forts.broken_by(cover, Budget()) for cover in covers)
    assert all(any(cover[list(row)].sum() < demand for cover in covers) for row, demand in rows)


@given(case=force.planning_studies())
def test_counting_rows_hold_for_any_kind_of_site(case):
    network, keywords = case
    if expected := force.optima(network, keywords):
        study = warned_study(network, keywords)
        names = pmuplace.solve(network, **keywords).sites
        rows = Forts(study).strained_by(np.zeros(len(names)))
        for placement in expected[0]:
            assert all(sum(names[j] in placement for j in row) >= demand for row, demand in rows)


def test_one_counting_row_stands_for_all_the_forts_of_a_star():
    study = warned_study(pmuplace.read([(0, j) for j in range(1, 6)]), {"zero_injection": [0]})
    # The centre's PMU sees all six buses, and spends the one equation; a leaf's sees two.
    assert Forts(study).strained_by(np.zeros(6)) == {((0,) * 5 + (1, 1, 2, 2, 3, 3, 4, 4, 5, 5), 5)}


@pytest.mark.parametrize("event", [{}, {"line_outage": True}, {"pmu_loss": 1}], ids=str)
def test_even_with_no_time_equations_do_no_harm_and_events_do_not_lower_the_bound(event):
    plain, helped, intact = (
        pmuplace.solve(matpower_case("case118"), time_limit=0, **keywords)
        for keywords in (event, {"zero_injection": "auto", **event}, {"zero_injection": "auto"})
    )
    assert intact.bound <= helped.bound <= helped.cost <= plain.cost
    assert pmuplace.check(helped.network, helped[0], **helped.study.keywords()).passes


@given(case=studies(most=7))
def test_the_search_short_of_a_proof_claims_only_what_is_true(case):
    network, keywords = case
    if (expected := optima(network, keywords)) and (forts := Forts(study := warned_study(*case))):
        pool = RowPool(model := covering_model(study), forts, Budget())
        pool.repair(greedy_cover(model), np.zeros(model.columns, bool))
        pool.improve()
        assert judge(*case)(tuple(np.flatnonzero(pool.best).tolist()))
        assert pool.bound <= model.cost[network.indices(min(expected[0]))].sum()


def test_progress_closes_in_on_the_optimum_from_both_sides():
    network, seen = pmuplace.read(matpower_case("case118")), []
    study = warned_study(network, {"zero_injection": "auto"})
    best = solve_study(network, study, "auto", make_budget(None, report=seen.append))
    costs = [at.best for at in seen if at.best is not None]
    bounds = [at.bound for at in seen if at.bound is not None]
    assert (costs, bounds) == (sorted(costs, reverse=True), sorted(bounds))
    assert costs[-1] == bounds[-1] == best.cost


def test_the_test_of_feasibility_watches_the_clock(monkeypatch):
    monkeypatch.setattr(feasibility, "_OVERTIME", 0)
    with pytest.raises(pmuplace.InputError, match="time limit ran out"):
        pmuplace.solve(matpower_case("case118"), zero_injection="auto", pmu_loss=2, time_limit=0)
