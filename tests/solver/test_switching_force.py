"""States that fuse, split, drop and add buses: families and checks against brute force."""

from random import Random

import pytest
from hypothesis import assume, given, reject
from hypothesis import strategies as st
from switching_force import Judge, switching_study

import pmuplace

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@st.composite
def studies(draw, most):
    random, size = Random(draw(st.integers(0, 10**9))), draw(st.integers(5, most))
    try:
        network, study = switching_study(random, size)
    except pmuplace.InputError:  # some state has no branch left
        reject()
    assume(all(any(bus in state for bus in network.buses) for state in study["states"]))
    return network, study


@given(case=studies(9))
def test_whole_families_survive_saving(case, tmp_path_factory):
    network, study = case
    judge = Judge(network, study)
    assume(len(judge.sites) <= 12)
    if (expected := judge.optima()) is None:
        with pytest.raises(pmuplace.InfeasibleError):
            pmuplace.solve(network, **study)
        return
    best = pmuplace.solve(network, **study)
    assert set(best.sites) == set(judge.sites)
    assert set(map(frozenset, best)) == expected
    assert judge.meets(pmuplace.solve(network, time_limit=0, **study)[0])
    best.save(path := tmp_path_factory.getbasetemp() / "switching.json")
    again = pmuplace.load(path)
    assert (again.study, list(again)) == (best.study, list(best))


@given(case=studies(18), random=st.randoms(use_true_random=True))
def test_the_checker_in_each_state(case, random):
    network, study = case
    judge = Judge(network, study)
    for share in 0.3, 0.7:
        names = {*study["installed"], *(name for name in judge.sites if random.random() < share)}
        checked = pmuplace.check(network, names, **study)
        failing = [s.network.name for s in judge.states[1:] if not judge.holds_in(s, names)]
        assert checked.passes == (judge.meets(names) and not names & judge.off_limits)
        assert list(checked.failing_states) == failing
        assert checked.sori == judge.sori(names)
