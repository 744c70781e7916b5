"""An impossible study names what cannot be observed, and the flag that is in the way."""

from dataclasses import replace

import numpy as np
import pytest
from brute_force import network_of

import pmuplace

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PATH = network_of(4, [(0, 1), (1, 2), (2, 3)])


def failure(network, **study):
    with pytest.raises(pmuplace.InfeasibleError) as error:
        pmuplace.solve(network, **study)
    return error.value


@pytest.mark.parametrize(
    ("study", "remedy"),
    [
        ({"candidates": [0, 1]}, "Add to --candidates."),
        ({"forbid": [2, 3]}, "Shorten --forbid."),
        ({"candidates": [0, 1], "forbid": [0]}, "Add to --candidates."),
        ({"candidates": [1, 2], "forbid": [2]}, "Shorten --forbid or add to --candidates."),
        ({"candidates": [1], "forbid": [2, 3]}, "Shorten --forbid and add to --candidates."),
        ({"candidates": [0, 1, 2], "line_outage": True}, "--candidates, or drop --line-outage."),
        ({"candidates": [0, 1, 2], "pmu_loss": 1}, "--candidates, or use --pmu-loss 0."),
        ({"candidates": [0, 1, 2], "redundant": [3]}, "--candidates, or shorten --redundant."),
    ],
    ids=str,
)
def test_the_limit_that_is_in_the_way_is_named(study, remedy):
    error = failure(PATH, **study)
    assert error.buses == ("3",)
    assert str(error).endswith(remedy)


def test_a_substation_on_offer_may_lack_the_bus_that_is_needed():
    network = replace(PATH, stated_substations=("A", "B", "B", "B"))
    error = failure(network, sites="substations", candidates=[0, 1])
    assert error.buses == ("3",)
    assert str(error).endswith("ruled out by --candidates. Add to --candidates.")


def test_the_phases_that_no_site_sees_are_named():
    phases = np.array([[7, 7], [7, 7], [1, 1]])
    network = replace(PATH, branches=PATH.branches._replace(phases=phases))
    error = failure(network, phases=True, candidates=[3])
    assert error.buses == ("0", "1", "2")
    assert "observes bus 0; bus 1; and bus 2, phases B and C: every" in str(error)
