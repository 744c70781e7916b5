import threading

import pytest

from pmuplace.engine import lazy, runners, search, wide
from pmuplace.engine.eliminate import Effort

PATHS = ["interpreted", "compiled", "milp", "sweep", "core", "rounded", "branching"]


@pytest.fixture(params=PATHS)
def path(request, monkeypatch):
    """Sends even tiny models down each of the engine's paths."""
    if request.param == "interpreted":
        monkeypatch.setattr(runners, "_loaded", threading.Event())
        return
    runners.load_compiled()
    if request.param == "sweep":
        monkeypatch.setattr(search, "quick", lambda _: Effort(10**6, 30, sweep=True))
    elif request.param != "compiled":
        for module in search, lazy:
            monkeypatch.setattr(module, "quick", lambda _: Effort(work=0, widest=0))
    if request.param == "core":
        monkeypatch.setattr(wide, "_PLAIN_SECONDS", 0)
        monkeypatch.setattr(wide, "_FRINGE", 3)
        monkeypatch.setattr(wide, "_THOROUGH", Effort(work=0, widest=2))
    if request.param == "rounded":
        monkeypatch.setattr(wide, "_LARGEST_EXACT", 7)
    if request.param == "branching":
        monkeypatch.setattr(runners, "_DEEP", [Effort(work=0, widest=0)])
        monkeypatch.setattr(wide, "_LIGHT", Effort(work=0, widest=0))
