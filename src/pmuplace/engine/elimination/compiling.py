"""Whether a model is solved compiled or interpreted, and how hard elimination tries."""

import math
import threading

import numpy as np

from pmuplace.base.budget import Budget
from pmuplace.covering.model import FREE, CoveringModel
from pmuplace.engine.elimination.passes import Effort, Optima, eliminate
from pmuplace.engine.jit import Runner, announce_compiling
from pmuplace.engine.presolve.reductions import Remainder, reduce_keeping_ties

COMPILED_FROM = 1500  # columns; a smaller model is solved before Numba is even imported
_DEEP = (Effort(4 * 10**9, 32, sweep=True), Effort(4 * 10**9, 42))
_loaded, _loading = threading.Event(), threading.Lock()


def quick(run: Runner) -> Effort:
    """About the effort past which a MILP solver is the better bet."""
    return Effort(2 * 10**7, 30) if run.compiled else Effort(2 * 10**6, 24)


def eliminate_deeply(rest: Remainder, budget: Budget, *, diagrams: bool = False) -> Optima:
    """The best that a long, compiled elimination achieves, in either order."""
    tries = []
    for effort in _DEEP:
        tries.append(eliminate(rest, Runner(compiled=True), effort, budget, diagrams=diagrams))
        if not tries[-1].wide:
            break
    return min(tries, key=lambda optima: len(optima.wide))


def runner_for(model: CoveringModel, budget: Budget, *, hard: bool = False) -> Runner:
    """Compiled if that is ready, or worth the wait because the model is large or `hard`."""
    if model.weight.dtype == object:
        return Runner(compiled=False, unbounded=True)
    if not _loaded.is_set() and (hard or model.columns >= COMPILED_FROM) and not budget.halted():
        # Under a time limit, half is kept for the interpreter should the compiler be too slow,
        # and a compile that was left behind is not waited for again.
        if _loading.acquire(blocking=False):
            budget.portion(0.5).watch(_load_aloud, stop=lambda: None)
        while _loading.locked() and budget.left() == math.inf:
            _loaded.wait(0.05)
    return Runner(compiled=_loaded.is_set())


def _load_aloud() -> None:
    try:
        announce_compiling(load_compiled)
    finally:
        _loading.release()


def load_compiled() -> None:
    """Compile the kernels, or load them from the cache, by solving a model of one row."""
    two = np.ones(2, np.int64)
    model = CoveringModel(np.array([0, 2]), np.arange(2), two, two[:1], two, two, two * FREE)
    run = Runner(compiled=True)
    eliminate(reduce_keeping_ties(model, run), run, quick(run), Budget())
    _loaded.set()
