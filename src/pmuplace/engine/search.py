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
from pmuplace.engine.milp.backbone import Finding, greedy_finding, investigate
from pmuplace.engine.presolve.reductions import Remainder, reduce_keeping_ties

_DEEPEST_BRANCH = 100  # far past what could finish, and well within Python's stack
_OVERTIME = 1.0  # seconds past the limit in which narrow components are still solved


@dataclass(frozen=True)
class Search:
    """The limits of a search, and what it may start from."""

    budget: Budget
    every: bool = True  # False: one optimum of each wide component is enough
    hint: Bools | None = None  # a good cover, or nearly one
    # By fingerprint, so that a component which recurs in the next model is not solved again.
    findings: dict[bytes, Finding] = field(default_factory=dict)
    depth: int = 0  # of branching


@dataclass
class _Backbone:
    """The columns on which all optima agree, as far as that is proved. Arrays are per column."""

    value: Ints  # 0 or 1 on the backbone, and where the search stopped short; else FREE
    cover: Bools  # the best known
    unfinished: Bools  # True in the components where the search stopped short
    # True where HiGHS only narrowed the optimum down, so that elimination must still find it.
    unproved: Bools
    gap: int | None = None  # how much less than `cover` an optimum may cost; None if it is optimal


def all_optima(model: CoveringModel, search: Search) -> Family:
    """Every minimum-weight cover of `model`, or what can be proved within the budget."""
    backbone = _fix_backbone(model, search)
    rest, subnetworks, wide = _draw_subnetworks(model.fixing(backbone.value), search.budget)
    family = Family(rest.value == 1, tuple(subnetworks))
    for component in wide:
        columns, part = rest.columns(component), rest.part(component)
        diagram = _solve_by_branching(part, columns, backbone, search)
        family = _product(family, diagram.renumbered(columns))
    return _with_status(family, model, backbone)


def _product(family: Family, diagram: Diagram) -> Family:
    """Each cover of `family` with each set of `diagram`."""
    always, choice = diagram.settled()
    family.always[always] = True
    return replace(family, choices=(*family.choices, *filter(None, [choice])))


def _with_status(family: Family, model: CoveringModel, backbone: _Backbone) -> Family:
    if not backbone.unfinished.any():
        return family
    family = replace(family, unfinished=np.flatnonzero(backbone.unfinished))
    if backbone.gap is None:
        return replace(family, status=Status.OPTIMAL)
    cost = int(model.cost[family.at(0)].sum())
    return replace(family, status=Status.FEASIBLE, bound=cost - backbone.gap)


def _fix_backbone(model: CoveringModel, search: Search) -> _Backbone:
    """Reduce, split, eliminate the narrow components, and give the wide ones to HiGHS."""
    budget = search.budget
    run = runner_for(model, budget)
    budget.report(Progress("reducing"))
    rest = reduce_keeping_ties(model, run)
    budget.report(Progress("eliminating", 0, len(rest.bounds) - 1))
    optima = eliminate(rest, run, quick(run), budget.overtime(_OVERTIME))
    nowhere = np.zeros(model.columns, bool)
    cover = (rest.value == 1) | optima.witness
    backbone = _Backbone(optima.fixed(rest.value), cover, nowhere, nowhere.copy())
    for component, (ties, bound, optimal, undecided) in _investigate_wide(
        rest, optima.wide, search
    ).items():
        columns = rest.columns(component)
        backbone.cover[columns] = ties.cover
        if undecided is None:
            backbone.unfinished[columns] = True
            undecided = ties.varied & optimal
            if not optimal:
                backbone.gap = (
                    (backbone.gap or 0) + int(model.cost[columns][ties.cover].sum()) - bound
                )
        else:
            backbone.unproved[columns] = not optimal
        backbone.value[columns] = np.where(undecided, FREE, ties.cover)
    return backbone


def _investigate_wide(rest: Remainder, wide: list[int], search: Search) -> dict[int, Finding]:
    """Work on the wide components, smallest first, so that no hard one starves the others."""
    parts = {c: rest.part(c) for c in sorted(wide, key=lambda c: len(rest.columns(c)))}
    keys = {c: part.fingerprint() for c, part in parts.items()}
    findings, total = search.findings, len(rest.bounds) - 1
    for c, part in parts.items():
        if keys[c] not in findings:
            hint = None if search.hint is None else search.hint[rest.columns(c)]
            findings[keys[c]] = greedy_finding(part, hint)

    def is_open(c: int) -> bool:
        finding = findings[keys[c]]
        return finding.undecided is None and (search.every or not finding.optimal)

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


def _draw_subnetworks(
    model: CoveringModel, budget: Budget
) -> tuple[Remainder, list[Diagram], list[int]]:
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


def _solve_by_branching(
    part: CoveringModel, columns: Ints, backbone: _Backbone, search: Search
) -> Diagram:
    """The optima of a component that is wide even now. Notes in `backbone` what stays open."""
    cover = greedy_cover(part, backbone.cover[columns])
    families = _branch(part, replace(search, hint=cover))
    if families is not None and all(family.status == Status.COMPLETE for family in families):
        weights = [part.weigh(family.at(0)) for family in families]
        best = [f for f, weight in zip(families, weights, strict=True) if weight == min(weights)]
        return Diagram.either([_as_diagram(family) for family in best])
    backbone.unfinished[columns] = True
    if backbone.unproved[columns].any():
        backbone.gap = (backbone.gap or 0) + int(part.cost[cover].sum()) - cost_bound(part)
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
