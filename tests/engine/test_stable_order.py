"""A complete result is the same, byte for byte, whichever way the clock sends the search."""

import pytest

import pmuplace
from pmuplace.base.compiler import load_compiled
from pmuplace.covering import canonical
from pmuplace.engine import row_generation
from pmuplace.engine.elimination import effort
from pmuplace.engine.elimination.passes import Effort
from pmuplace.results.saved import dumps

ZERO = {"zero_injection": "auto"}


@pytest.mark.parametrize(
    ("name", "study", "large"),
    [
        ("ieee14", {"channels": 2}, False),
        ("ieee30", {"line_outage": True, "tie_break": "none"}, False),
        ("ieee30", {**ZERO, "tie_break": "none"}, False),
        ("ieee30", {**ZERO, "tie_break": "none"}, True),
        ("ieee14", {**ZERO, "pmu_loss": 1, "tie_break": "none"}, True),
    ],
)
def test_every_path_saves_the_same_bytes(path, monkeypatch, request, name, study, large):
    if request.node.callspec.params["path"] == "branching" and (large or not study.keys() & ZERO):
        return  # only the model sends a drawing down this path, never the clock

    def saved():
        if large:
            monkeypatch.setattr(canonical, "_MOST_SETS", 2)
        best = pmuplace.solve(name, **study)
        assert best.count > 2
        return dumps(best)

    on_path = saved()
    monkeypatch.undo()
    load_compiled()
    assert saved() == on_path


@pytest.mark.parametrize("path", ["interpreted"], indirect=True)
def test_the_interpreter_draws_what_it_would_give_up_on_in_a_search(path, monkeypatch):
    quick = effort.quick
    monkeypatch.setattr(effort, "quick", lambda run: quick(run) if run.compiled else Effort(0, 0))
    first = dumps(pmuplace.solve("ieee14", channels=2))
    monkeypatch.undo()
    load_compiled()
    assert dumps(pmuplace.solve("ieee14", channels=2)) == first


def test_millions_of_ties_come_in_one_order_whenever_the_equations_take_over(monkeypatch):
    load_compiled()
    saved = set()
    for seconds in 0, 0.2:
        monkeypatch.setattr(row_generation, "_HEAD_START", seconds)
        monkeypatch.setattr(row_generation, "_FIRST_TURN", seconds + 1e-3)
        best = pmuplace.solve("ieee30", channels=1, **ZERO)
        assert max(choice.count for choice in best.family.choices) > canonical._MOST_SETS
        saved.add(dumps(best))
    assert len(saved) == 1
