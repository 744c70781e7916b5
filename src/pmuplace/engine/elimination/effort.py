"""Whether a model is solved compiled or interpreted, and how hard elimination tries."""

from pmuplace.base.budget import Budget
from pmuplace.base.jit import Runner, runner
from pmuplace.covering.model import CoveringModel
from pmuplace.engine.elimination.passes import Effort, Optima, eliminate
from pmuplace.engine.presolve.reductions import Remainder

_SECONDS_PER_ENTRY = 1e-5  # that the interpreter takes to reduce and eliminate a usual grid
_DEEP = (Effort(4 * 10**9, 32, sweep=True), Effort(4 * 10**9, 42))


def runner_for(model: CoveringModel, budget: Budget) -> Runner:
    """Compiled if that is ready, or if the work done and the work ahead pay for loading it."""
    if model.weight.dtype == object:
        return Runner(compiled=False, unbounded=True)
    return runner(interpreted_seconds(model), budget)


def interpreted_seconds(model: CoveringModel) -> float:
    return _SECONDS_PER_ENTRY * len(model.column)


def quick(run: Runner) -> Effort:
    """About the effort past which branch and cut is the better bet."""
    return Effort(2 * 10**7, 30) if run.compiled else Effort(2 * 10**6, 24)


def affordable(effort: Effort, run: Runner) -> Effort:
    """The effort for one of many tries, most of which fail: the interpreter must fail sooner."""
    return effort if run.compiled else Effort(effort.work // 100, min(effort.widest, 10))


def eliminate_deeply(rest: Remainder, budget: Budget, *, diagrams: bool = False) -> Optima:
    """The best that a long, compiled elimination achieves, in either order."""
    tries = []
    for place, effort in enumerate(_DEEP):
        share = budget.portion(1 / (len(_DEEP) - place))
        tries.append(eliminate(rest, Runner(compiled=True), effort, share, diagrams=diagrams))
        if not tries[-1].wide:
            break
    return min(tries, key=lambda optima: len(optima.wide))
