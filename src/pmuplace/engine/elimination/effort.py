"""Whether a model is solved compiled or interpreted, and how hard elimination tries."""

from pmuplace.base.budget import Budget, Progress
from pmuplace.base.jit import Runner, runner
from pmuplace.covering.model import CoveringModel
from pmuplace.engine.elimination.passes import Effort, Optima, eliminate
from pmuplace.engine.presolve.reductions import Remainder, reduce_keeping_ties

# To reduce and eliminate a usual grid.
_INTERPRETED_SECONDS_PER_ENTRY, _COMPILED_SECONDS_PER_ENTRY = 1e-5, 7e-7
_DEEP = (Effort(4 * 10**9, 32, sweep=True), Effort(4 * 10**9, 42))
_SECONDS_PER_STEP = 1e-7  # that the interpreter takes for an elimination of some effort, as a rule
_SMALL = 48  # columns; a wide component of no more is dense, and quicker to branch on
_DRAWING_PER_COLUMN = 2 * 10**6  # steps of a deep elimination, past which branching is quicker


def runner_for(model: CoveringModel, budget: Budget) -> Runner:
    """Compiled if that is ready, or if the work done and the work ahead pay for loading it."""
    if model.weight.dtype == object:
        return Runner(compiled=False, unbounded=True)
    return runner(expected_seconds(model, compiled=False), budget)


def expected_seconds(model: CoveringModel, *, compiled: bool) -> float:
    rate = _COMPILED_SECONDS_PER_ENTRY if compiled else _INTERPRETED_SECONDS_PER_ENTRY
    return rate * len(model.column)


def quick(run: Runner) -> Effort:
    """About the effort past which branch and cut is the better bet."""
    return Effort(2 * 10**7, 30) if run.compiled else Effort(2 * 10**6, 24)


def affordable(effort: Effort, run: Runner) -> Effort:
    """The effort for one of many tries, most of which fail: the interpreter must fail sooner."""
    return effort if run.compiled else Effort(effort.work // 100, min(effort.widest, 10))


def eliminate_deeply(rest: Remainder, budget: Budget) -> Optima:
    """The best that a long, compiled elimination achieves, in either order."""
    tries = []
    for place, effort in enumerate(_DEEP):
        share = budget.portion(1 / (len(_DEEP) - place))
        tries.append(eliminate(rest, Runner(compiled=True), effort, share))
        if not tries[-1].wide:
            break
    return min(tries, key=lambda optima: len(optima.wide))


def eliminate_to_draw(rest: Remainder, run: Runner, budget: Budget, overtime: float) -> Optima:
    """The diagrams of the components that are not too wide, which depends on the model alone.

    So that placements always come in one order, the interpreter goes as far as compiled code does,
    and efforts are counted in steps, not seconds. The first try is made even in `overtime`.
    """

    def harder(optima: Optima, effort: Effort) -> Optima:
        if budget.spent():
            return optima
        budget.report(Progress("drawing the subnetworks", len(optima.diagrams), components))
        now = runner(_SECONDS_PER_STEP * effort.work, budget)
        same = rest if now == run else reduce_keeping_ties(rest.model, now)
        found = eliminate(same, now, effort, budget, diagrams=True)
        return min(found, optima, key=lambda own: len(own.wide))

    components = len(rest.bounds) - 1
    optima = eliminate(rest, run, quick(run), budget.overtime(overtime), diagrams=True)
    if run.unbounded:  # no machine code can help
        return optima
    if optima.wide and not run.compiled:
        optima = harder(optima, quick(Runner(compiled=True)))
    for deep in _DEEP:
        size = max((len(rest.columns(component)) for component in optima.wide), default=0)
        if size > _SMALL:
            optima = harder(optima, deep._replace(work=min(deep.work, _DRAWING_PER_COLUMN * size)))
    return optima
