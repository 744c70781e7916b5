"""A search that is cut short claims only what is true."""

import itertools
import math
import signal

import pytest
from sources import matpower_case

import pmuplace
from pmuplace.base.budget import Budget
from pmuplace.base.compiler import load_compiled
from pmuplace.engine import search
from pmuplace.engine.elimination import passes
from pmuplace.output.summary import summary_json, summary_lines
from pmuplace.solver import make_budget, solve_study
from pmuplace.study.keywords import make_study


def lattice(side):
    across = [(j, j + 1) for j in range(side * side) if (j + 1) % side]
    return across + [(j, j + side) for j in range(side * side - side)]


def assert_honest(partial, whole):
    for placement in partial[:3]:
        assert pmuplace.check(whole.network, placement, **whole.study.keywords()).passes
    assert partial.bound <= whole.cost <= partial.cost
    assert 1 <= partial.count_at_least <= whole.count
    for kind in "primary", "uncertain", "trivial":
        assert set(getattr(partial, kind)) <= set(getattr(whole, kind))
    classes = partial.primary + partial.uncertain + partial.trivial + partial.undecided
    assert sorted(classes) == sorted(whole.network.buses)
    for bus in whole.network.buses:
        assert math.isnan(partial.share(bus)) or partial.share(bus) == whole.share(bus)
    if partial.status != "feasible":
        assert all(placement in whole for placement in partial[:20])
    if partial.status == "complete":
        assert partial.count == whole.count
    else:
        assert partial.count is summary_json(partial)["count"] is None
        assert "NOT COMPLETE" in "\n".join(summary_lines(partial))


@pytest.mark.parametrize(
    "study", [{}, {"zero_injection": "auto"}, {"zero_injection": "auto", "pmu_loss": 1}], ids=str
)
def test_a_stop_at_any_moment_leaves_the_truth(study, monkeypatch):
    """The clock is replaced by a count of how often the search asks for the time."""
    load_compiled()
    whole = pmuplace.solve(matpower_case("case57"), **study)
    monkeypatch.setattr(search, "quick", lambda _: passes.Effort(work=10**5, widest=2))
    statuses = set()
    for allowed in (int(1.5**power) for power in range(40)):
        asked = itertools.count()
        monkeypatch.setattr(
            Budget,
            "left",
            lambda self, n=asked, most=allowed: 9.0 * (next(n) < most and not self.halted()),
        )
        partial = pmuplace.solve(whole.network, **study)
        assert_honest(partial, whole)
        statuses.add(partial.status)
        if partial.status == "complete":
            break
    assert {"feasible", "complete"} <= statuses


def test_finished_components_are_kept():
    edges = [*lattice(40), ("a", "b"), ("c", "d"), ("d", "e")]
    best = pmuplace.solve(edges, time_limit=0)
    assert (best.status, best.count, best.count_at_least) == ("feasible", None, 2)
    assert (best.primary, best.uncertain, best.trivial) == (("d",), ("a", "b"), ("c", "e"))
    # The domination number of an n x n grid is floor((n + 2)^2 / 5) - 4, for n of 16 or more.
    assert 0 < best.bound <= 2 + 42**2 // 5 - 4 <= best.pmus
    assert best.gap == float(1 - best.bound / best.cost)
    assert pmuplace.check(best.network, best[0]).observable
    with pytest.raises(pmuplace.InputError, match="no optimum is proved"):
        best.where(include=[0])


def test_ctrl_c_returns_what_is_proved():
    network, stages = pmuplace.read(lattice(40)), []

    def interrupt(progress):
        if progress.gap is not None and not stages:
            stages.append(progress)
            signal.raise_signal(signal.SIGINT)

    budget = make_budget(None, report=interrupt)
    best = solve_study(network, make_study(network, {}), "auto", budget)
    assert best.status == "feasible"
    assert pmuplace.check(network, best[0]).observable
    assert (stages[0].stage, stages[0].done, stages[0].total) == ("proving the optimum", 0, 1)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_no_table_is_allocated_past_the_memory_limit(monkeypatch):
    load_compiled()
    whole, sizes, make = pmuplace.solve(lattice(7)), [], passes.table_room

    def measured(*arguments):
        tables = make(*arguments)
        sizes.append(sum(array.nbytes for array in tables))
        return tables

    monkeypatch.setattr(passes, "table_room", measured)
    assert set(pmuplace.solve(lattice(7), memory_limit=0.05)) == set(whole)
    assert 0 < max(sizes) <= 0.05 * 2**20


@pytest.mark.parametrize(("side", "pmus"), [(4, 4), (6, 10), (7, 12), (9, 20)])
def test_lattices_reach_their_known_domination_numbers(side, pmus):
    load_compiled()
    best = pmuplace.solve(lattice(side))
    assert (best.status, best.pmus) == ("complete", pmus)
    # A square's symmetries map optimal placements to optimal placements.
    for placement in best[:10]:
        assert [int(bus) % side * side + int(bus) // side for bus in placement] in best


def test_rows_whose_keys_do_not_fit_are_left_to_branch_and_cut():
    load_compiled()
    network = pmuplace.Network.from_edges(
        (j, (j + step) % 17) for j in range(17) for step in range(1, 7)
    )
    whole = pmuplace.solve(network, pmu_loss=11, method="exhaustive")
    assert set(pmuplace.solve(network, pmu_loss=11)) == set(whole)


def test_too_many_losses_are_refused_without_trying_them_all():
    with pytest.raises(pmuplace.InfeasibleError, match=r"loss of 20 PMUs.*--pmu-loss 1"):
        pmuplace.solve(matpower_case("case300"), zero_injection="auto", pmu_loss=20)


def test_a_long_chain_of_zero_injection_buses():
    best = pmuplace.solve([(j, j + 1) for j in range(199)], zero_injection=range(1, 199))
    assert (best.pmus, best.count) == (1, 198)


def test_costs_beyond_the_range_of_floats():
    costs = {bus: "1e-200" if bus % 2 else "1e200" for bus in range(400)}
    best = pmuplace.solve(lattice(20), costs=costs, time_limit=0)
    assert pmuplace.check(best.network, best[0]).observable


def test_a_stop_keeps_the_pmus_that_only_unlisted_forts_need():
    edges, zero = [(0, 1), (0, 2), (2, 3), (2, 4), (3, 5), (5, 6)], [0, 1, 4, 6]
    best = pmuplace.solve(edges, zero_injection=zero, time_limit=0)
    assert pmuplace.check(best.network, best[0], zero_injection=zero).observable
