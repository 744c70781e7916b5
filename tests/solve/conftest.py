import threading

import pytest

from pmuplace.engine import row_generation, search
from pmuplace.engine.elimination import compiling
from pmuplace.engine.elimination.passes import Effort
from pmuplace.engine.milp import backbone

PATHS = ["interpreted", "compiled", "milp", "sweep", "core", "rounded", "branching"]


@pytest.fixture(params=PATHS)
def path(request, monkeypatch):
    """Sends even tiny models down each of the engine's paths."""
    if request.param == "interpreted":
        monkeypatch.setattr(compiling, "_loaded", threading.Event())
        return
    compiling.load_compiled()
    if request.param == "sweep":
        monkeypatch.setattr(search, "quick", lambda _: Effort(10**6, 30, sweep=True))
    elif request.param != "compiled":
        for module in search, row_generation:
            monkeypatch.setattr(module, "quick", lambda _: Effort(work=0, widest=0))
    if request.param == "core":
        monkeypatch.setattr(backbone, "_PLAIN_SECONDS", 0)
        monkeypatch.setattr(backbone, "_FRINGE", 3)
        monkeypatch.setattr(backbone, "_THOROUGH", Effort(work=0, widest=2))
    if request.param == "rounded":
        monkeypatch.setattr(backbone, "_LARGEST_EXACT", 7)
    if request.param == "branching":
        monkeypatch.setattr(compiling, "_DEEP", [Effort(work=0, widest=0)])
        monkeypatch.setattr(backbone, "_LIGHT", Effort(work=0, widest=0))
