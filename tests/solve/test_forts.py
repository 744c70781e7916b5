"""The fast search for forts, against numerical rank."""

import itertools

import numpy as np
import pytest
from brute_force import judge, studies
from hypothesis import given
from hypothesis import strategies as st
from sources import matpower_case

import pmuplace
from pmuplace.base.budget import Budget
from pmuplace.base.compiler import load_compiled
from pmuplace.observability import feasibility
from pmuplace.observability.rows import covering_model
from pmuplace.observability.separation import Separator
from pmuplace.solver import make_budget, solve_study
from pmuplace.study.keywords import warned_study

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@given(case=studies(most=7), data=st.data())
def test_rows_are_true_and_none_is_missed_where_that_is_claimed(case, data):
    load_compiled()
    network, keywords = case
    size = len(network.buses)
    keywords = {key: keywords[key] for key in ("pmu_loss", "line_outage", "zib_model")}
    keywords["zero_injection"] = [bus for bus in range(size) if data.draw(st.integers(0, 2))]
    study, meets = warned_study(network, keywords), judge(network, keywords)
    model, separator = covering_model(study), Separator(study.scenarios[0], np.ones(size, bool))
    rows, true = separator.rows(np.zeros(size, bool), Budget(), seeding=4), []
    for cover in map(np.array, itertools.product([False, True], repeat=size)):
        if not model.is_cover(cover):
            continue
        broken = separator.rows(cover, Budget())
        assert all(cover[list(sites)].sum() < demand for sites, demand in broken)
        rows |= broken
        if meets(tuple(np.flatnonzero(cover).tolist())):
            true.append(cover)
        else:
            assert broken or not separator.is_exact
    assert all(cover[list(sites)].sum() >= demand for cover in true for sites, demand in rows)


@pytest.mark.parametrize("event", [{}, {"line_outage": True}, {"pmu_loss": 1}], ids=str)
def test_even_with_no_time_equations_do_no_harm_and_events_do_not_lower_the_bound(event):
    plain, helped, intact = (
        pmuplace.solve(matpower_case("case118"), time_limit=0, **keywords)
        for keywords in (event, {"zero_injection": "auto", **event}, {"zero_injection": "auto"})
    )
    assert intact.bound <= helped.bound <= helped.cost <= plain.cost
    assert pmuplace.check(helped.network, helped[0], **helped.study.keywords()).passes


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
