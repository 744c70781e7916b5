"""The `path` fixture, which sends a test down each of the engine's paths."""

import threading

import pytest

from pmuplace.base import compiler, jit
from pmuplace.engine import row_generation, row_pool, search
from pmuplace.engine.elimination import effort
from pmuplace.engine.elimination.passes import Effort
from pmuplace.engine.milp import branch_and_cut, relaxation

PATHS = ["interpreted", "compiled", "sweep", "cuts", "tree", "branching"]
NONE = Effort(work=0, widest=0)


@pytest.fixture(params=PATHS)
def path(request, monkeypatch):
    """Sends even tiny models down each of the engine's paths."""
    if request.param == "interpreted":
        monkeypatch.setattr(compiler, "loaded", threading.Event())
        monkeypatch.setattr(jit, "_LOADING", float("inf"))
        return
    compiler.load_compiled()
    if request.param == "sweep":
        monkeypatch.setattr(search, "quick", lambda _: Effort(10**6, 30, sweep=True))
    elif request.param != "compiled":
        monkeypatch.setattr(search, "quick", lambda _: NONE)
        monkeypatch.setattr(row_pool, "_THOROUGH", NONE)
    if request.param == "tree":
        for name in "_LEAF", "_LAST":
            monkeypatch.setattr(branch_and_cut, name, Effort(work=10**5, widest=1))
        monkeypatch.setattr(relaxation, "_SIMPLEX_SECONDS", -1)
        monkeypatch.setattr(relaxation, "_STEPS", 5)
    if request.param == "cuts":  # so that the first solves are stopped
        monkeypatch.setattr(row_generation, "_FIRST_TURN", 1e-3)
    if request.param == "branching":
        monkeypatch.setattr(effort, "quick", lambda _: NONE)
        monkeypatch.setattr(effort, "_DEEP", [NONE])
