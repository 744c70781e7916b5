"""The top of the engine: reduce, split, eliminate, classify what is wide, branch on the rest."""

from dataclasses import dataclass, field, replace

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.base.budget import Budget, Progress
from pmuplace.covering.diagram import Diagram
from pmuplace.covering.family import Family, Status
from pmuplace.covering.model import FREE, CoveringModel
from pmuplace.engine.elimination.compiling import eliminate_deeply, quick, runner_for
from pmuplace.engine.elimination.passes import eliminate
from pmuplace.engine.local_search import cost_bound, greedy_cover
from pmuplace.engine.milp.backbone import Finding, first_finding, investigate
from pmuplace.engine.presolve.reductions import Remainder, reduce_keeping_ties

_DEEPEST_BRANCH = 100  # far past what could finish, and well within Python's stack
_OVERTIME = 1.0


@dataclass(frozen=True)
class Search:
    """How to go about it."""

    budget: Budget
    every: bool = True  # False: one optimum of each wide component is enough
    hint: Bools | None = None  # a good cover, or nearly one
    findings: dict[bytes, Finding] = field(default_factory=dict)  # kept from model to model
    depth: int = 0


@dataclass
class _Survey:
    """Per column: what the first pass settled, and how surely."""

    value: Ints
    cover: Bools
    unfinished: Bools
    unproved: Bools  # `cover` may not be optimal there, though all optima fit `value`
    gap: int | None = None  # how much less than the covers that fit `value` an optimum may cost


def all_optima(model: CoveringModel, search: Search) -> Family:
    """Every minimum-weight cover of `model`, or what can be proved within the budget."""
    survey = _survey(model, search)
    # With the agreed columns fixed, the rest falls into the subnetworks.
    rest, choices, wide = _draw(model.fixing(survey.value), search.budget)
    family = Family(rest.value == 1, tuple(choices))
    for component in wide:
        columns, part = rest.columns(component), rest.part(component)
        diagram = _solve_widest(part, columns, survey, search).renumbered(columns)
        always, choice = diagram.settled()
        family.always[always] = True
        family = replace(family, choices=(*family.choices, *filter(None, [choice])))
    if not survey.unfinished.any():
        return family
    family = replace(family, unfinished=np.flatnonzero(survey.unfinished))
    if survey.gap is None:
        return replace(family, status=Status.OPTIMAL)
    cost = int(model.cost[family.at(0)].sum())
    return replace(family, status=Status.FEASIBLE, bound=cost - survey.gap)


def _survey(model: CoveringModel, search: Search) -> _Survey:
    budget = search.budget
    run = runner_for(model, budget)
    budget.report(Progress("reducing"))
    rest = reduce_keeping_ties(model, run)
    budget.report(Progress("eliminating", 0, len(rest.bounds) - 1))
    optima = eliminate(rest, run, quick(run), budget.overtime(_OVERTIME))
    nowhere = np.zeros(model.columns, bool)
    cover = (rest.value == 1) | optima.witness
    survey = _Survey(optima.fixed(rest.value), cover, nowhere, nowhere.copy())
    for component, (ties, bound, optimal, loose) in _investigate(rest, optima.wide, search).items():
        columns = rest.columns(component)
        survey.cover[columns] = ties.cover
        if loose is None:
            survey.unfinished[columns] = True
            loose = ties.varied & optimal
            if not optimal:
                survey.gap = (survey.gap or 0) + int(model.cost[columns][ties.cover].sum()) - bound
        else:
            survey.unproved[columns] = not optimal
        survey.value[columns] = np.where(loose, FREE, ties.cover)
    return survey


def _investigate(rest: Remainder, wide: list[int], search: Search) -> dict[int, Finding]:
    """Work on the wide components, smallest first, so that no hard one starves the others."""
    parts = {c: rest.part(c) for c in sorted(wide, key=lambda c: len(rest.columns(c)))}
    keys = {c: part.fingerprint() for c, part in parts.items()}
    findings, total = search.findings, len(rest.bounds) - 1
    for c, part in parts.items():
        if keys[c] not in findings:
            hint = None if search.hint is None else search.hint[rest.columns(c)]
            findings[keys[c]] = first_finding(part, hint)

    def is_open(c: int) -> bool:
        finding = findings[keys[c]]
        return finding.loose is None and (search.every or not finding.optimal)

    def report(stage: str, gap: float) -> None:
        search.budget.report(Progress(stage, done, total, gap))

    for _ in range(2):  # the second round spends the time that easy components left over
        waiting = list(filter(is_open, parts))
        for place, c in enumerate(waiting):
            if is_open(c) and not search.budget.spent():
                done = total - sum(map(is_open, waiting))
                budget = search.budget.portion(1 / (len(waiting) - place))
                known = findings[keys[c]]
                findings[keys[c]] = investigate(
                    parts[c], known, budget, report, classify=search.every
                )
    return {c: findings[keys[c]] for c in parts}


def _draw(model: CoveringModel, budget: Budget) -> tuple[Remainder, list[Diagram], list[int]]:
    """The diagrams of the narrow components, once each holds only columns that vary."""
    while True:
        run = runner_for(model, budget)
        rest = reduce_keeping_ties(model, run)
        optima = eliminate(rest, run, quick(run), budget.overtime(_OVERTIME), diagrams=True)
        if optima.wide and not budget.spent():
            done, total = len(optima.diagrams), len(rest.bounds) - 1
            budget.report(Progress("drawing the subnetworks", done, total))
            if (run := runner_for(model, budget, hard=True)).compiled:
                rest = reduce_keeping_ties(model, run)
                deeper = eliminate_deeply(rest, budget, diagrams=True)
                optima = min(optima, deeper, key=lambda found: len(found.wide))
        value = optima.fixed(rest.value)
        if (value == rest.value).all():
            return rest, optima.diagrams, optima.wide
        model = model.fixing(value)


def _solve_widest(part: CoveringModel, columns: Ints, survey: _Survey, search: Search) -> Diagram:
    """The optima of a component that is wide even now. Notes in `survey` what stays open."""
    cover = greedy_cover(part, survey.cover[columns])
    families = _branch(part, replace(search, hint=cover))
    if families is not None and all(family.status == Status.COMPLETE for family in families):
        weights = [part.weigh(family.at(0)) for family in families]
        best = [f for f, weight in zip(families, weights, strict=True) if weight == min(weights)]
        return Diagram.either([_as_diagram(family) for family in best])
    survey.unfinished[columns] = True
    if survey.unproved[columns].any():
        survey.gap = (survey.gap or 0) + int(part.cost[cover].sum()) - cost_bound(part)
    else:
        tied = [f for f in families or [] if part.weigh(f.at(0)) == part.weigh(cover)]
        if tied:
            return Diagram.either([_as_diagram(family) for family in tied])
    return Diagram.of_sets([np.flatnonzero(cover).tolist()])


def _branch(part: CoveringModel, search: Search) -> list[Family] | None:
    """The optima without and with the busiest column. None if the budget is spent already.

    Reduction has fixed every column that a row cannot do without, so both sides have covers.
    """
    if search.budget.spent() or search.depth > _DEEPEST_BRANCH or search.budget.memory <= 0:
        return None
    search.budget.report(Progress("branching"))
    busiest = np.arange(part.columns) == np.bincount(part.column).argmax()
    budget, families = search.budget.quiet(), []
    for value in 0, 1:
        side = Search(budget, hint=search.hint, depth=search.depth + 1)
        families.append(all_optima(part.fixing(np.where(busiest, value, FREE)), side))
        kept = sum(choice.nodes.nbytes for choice in families[-1].choices)
        budget = replace(budget, memory=max(0, budget.memory - kept))
    return families


def _as_diagram(family: Family) -> Diagram:
    return Diagram.product(np.flatnonzero(family.always).tolist(), family.choices)
