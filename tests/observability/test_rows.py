"""The short rows for buses with very many wirings, against brute force."""

import planning_force as force
import pytest
from hypothesis import given, settings

import pmuplace
from pmuplace import solver
from pmuplace.observability import rows

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("outage", [False, True])
@settings(max_examples=settings().max_examples // 2)
@given(case=force.planning_studies().filter(lambda case: case[1].get("channels")))
def test_with_no_time_to_build_the_rows_the_placement_and_the_bound_still_hold(case, outage):
    network, study = case[0], case[1] | {"line_outage": outage}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rows, "_CROWDED", 4)
        patch.setattr(solver, "_OVERTIME", -1000)
        if (expected := force.optima(network, study)) is None:
            with pytest.raises(pmuplace.InfeasibleError):
                pmuplace.solve(network, time_limit=100, **study)
            return
        best = pmuplace.solve(network, time_limit=100, **study)
    assert best.status == "feasible"
    assert force.judge(network, study)(best[0])
    assert force.forbidden_of(network, study).isdisjoint(set(best[0]) - set(study["installed"]))
    assert best.bound <= expected[1] <= best.cost
