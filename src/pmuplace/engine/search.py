"""The top of the engine: reduce, split, eliminate, branch and cut what is wide, and draw."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.base.budget import Budget, Progress
from pmuplace.covering.diagram import Diagram
from pmuplace.covering.family import Family, Status
from pmuplace.covering.model import FREE, CoveringModel
from pmuplace.engine.elimination.effort import (
    eliminate_to_draw,
    expected_seconds,
    quick,
    runner_for,
)
from pmuplace.engine.elimination.passes import eliminate
from pmuplace.engine.local_search import greedy_cover
from pmuplace.engine.milp.backbone import Finding, find_backbone, greedy_finding
from pmuplace.engine.milp.relaxation import first_bound
from pmuplace.engine.presolve.reductions import Remainder, reduce_keeping_ties

_DEEPEST_BRANCH = 100  # far past what could finish, and well within Python's stack
_MANY = 200  # components, which would take too long to give up on one by one
_OVERTIME = 1.0  # seconds past the limit in which narrow components are still solved


@dataclass(frozen=True)
class Search:
    """The limits of a search, and what it may start from."""

    budget: Budget
    hint: Bools | None = None  # a good cover, or nearly one
    # By fingerprint, so that a component which recurs in the next model is not solved again.
    findings: dict[bytes, Finding] = field(default_factory=dict)
    depth: int = 0  # of branching
    least_cost: int = 0  # no cover costs less
    on_cover: Callable[[int], None] = lambda _: None  # is told the weight of the best cover so far


@dataclass
class Backbone:
    """The columns on which all optima agree, as far as that is proved. Arrays are per column."""

    value: Ints  # 0 or 1 on the backbone, and where the search stopped short; else FREE
    cover: Bools  # the best known
    unfinished: Bools  # True in the components where the search stopped short
    gap: int | None = None  # how much less than `cover` an optimum may cost; None if it is optimal


def all_optima(model: CoveringModel, search: Search) -> Family:
    """Every minimum-weight cover of `model`, or what can be proved within the budget.

    The backbone is the same however it is found, and no clock has a say in drawing the rest. So a
    complete family depends on the model alone, node for node.
    """
    backbone = fix_backbone(model, search)
    if not (backbone.value == FREE).any():
        return _with_status(Family(backbone.cover, ()), model, backbone)
    rest, subnetworks, wide = _draw_subnetworks(model.fixing(backbone.value), search.budget)
    family = Family(rest.value == 1, tuple(subnetworks))
    for component in wide:
        columns = rest.columns(component)
        if search.budget.spent() or search.depth > _DEEPEST_BRANCH or search.budget.memory <= 0:
            family.always[columns], backbone.unfinished[columns] = backbone.cover[columns], True
        else:
            diagram = _solve_by_branching(rest.part(component), columns, backbone, search)
            family = _product(family, diagram.renumbered(columns))
    return _with_status(family, model, backbone)


def _product(family: Family, diagram: Diagram) -> Family:
    """Each cover of `family` with each set of `diagram`."""
    always, choice = diagram.settled()
    family.always[always] = True
    return replace(family, choices=(*family.choices, *filter(None, [choice])))


def _with_status(family: Family, model: CoveringModel, backbone: Backbone) -> Family:
    if not backbone.unfinished.any():
        return family
    family = replace(family, unfinished=np.flatnonzero(backbone.unfinished))
    if backbone.gap is None:
        return replace(family, status=Status.OPTIMAL)
    cost = int(model.cost[family.at(0)].sum())
    return replace(family, status=Status.FEASIBLE, bound=cost - backbone.gap)


def fix_backbone(model: CoveringModel, search: Search) -> Backbone:
    """Reduce, split, eliminate the narrow components, and branch and cut the wide ones."""
    budget = search.budget
    run = runner_for(model, budget)
    if expected_seconds(model, compiled=run.compiled) > budget.left() + 2 * _OVERTIME:
        return _without_search(model)
    budget.report(Progress("reducing"))
    rest = reduce_keeping_ties(model, run)
    budget.report(Progress("eliminating", 0, len(rest.bounds) - 1))
    optima = eliminate(rest, run, quick(run), budget.overtime(_OVERTIME))
    if len(optima.wide) > _MANY and budget.spent():
        undecided = optima.varied
        backbone = _without_search(
            model.fixing(np.where(undecided, optima.witness, optima.fixed(rest.value)))
        )
        return replace(backbone, value=np.where(undecided, FREE, backbone.value))
    cover = (rest.value == 1) | optima.witness
    backbone = Backbone(optima.fixed(rest.value), cover, np.zeros_like(cover))
    for component, finding in _solve_wide(rest, optima.wide, cover, search).items():
        columns, (known, varied) = rest.columns(component), finding.ties
        backbone.cover[columns], backbone.unfinished[columns] = known, not finding.complete
        backbone.value[columns] = np.where(varied & finding.optimal, FREE, known)
        if not finding.optimal:
            backbone.gap = (backbone.gap or 0) + finding.cost - finding.bound
    return backbone


def _without_search(model: CoveringModel) -> Backbone:
    """What array operations alone can give, when there is no time for more."""
    cover = greedy_cover(model)
    gap = int(model.cost[cover].sum()) - first_bound(model)
    return Backbone(cover.astype(np.int64), cover, model.value == FREE, gap)


def _solve_wide(
    rest: Remainder, wide: list[int], settled: Bools, search: Search
) -> dict[int, Finding]:
    """Work on the wide components, smallest first. `settled` is the cover of all else."""
    parts = {c: rest.part(c) for c in sorted(wide, key=lambda c: len(rest.columns(c)))}
    keys = {c: part.fingerprint() for c, part in parts.items()}
    findings, total = search.findings, len(rest.bounds) - 1
    for key in findings.keys() - keys.values():  # such a component seldom recurs
        findings[key] = findings[key]._replace(tree=None)
    for c, part in parts.items():
        if keys[c] not in findings:
            hint = None if search.hint is None else search.hint[rest.columns(c)]
            findings[keys[c]] = greedy_finding(part, hint)

    paid, weight = int(rest.model.cost[settled].sum()), rest.model.weigh(settled)

    def best_cost() -> int:
        return paid + sum(findings[key].cost for key in keys.values())

    def note(key: bytes, finding: Finding) -> None:
        findings[key] = finding
        now = [findings[key] for key in keys.values()]
        best, bound = best_cost(), paid + sum(f.bound for f in now)
        search.on_cover(weight + sum(rest.model.scale * f.cost - f.gain for f in now))
        stage = "finding every optimum" if finding.optimal else "proving the optimum"
        done, gap = total - sum(not f.complete for f in now), 1 - bound / max(1, best)
        search.budget.report(Progress(stage, done, total, gap, best=best, bound=bound))

    for _ in range(2):  # the second round spends the time that easy components left over
        waiting = [c for c in parts if not findings[keys[c]].complete]
        for place, c in enumerate(waiting):
            if not findings[keys[c]].complete and not search.budget.spent():
                # Each gets its share of the time, so that no hard one starves the others.
                budget = search.budget.portion(1 / (len(waiting) - place))
                known = findings[keys[c]]
                if search.least_cost:  # no one component can save more than the whole can
                    least = known.cost - (best_cost() - search.least_cost)
                    known = known._replace(bound=max(known.bound, least))
                find_backbone(parts[c], known, budget, partial(note, keys[c]))
    return {c: findings[keys[c]] for c in parts}


def _draw_subnetworks(
    model: CoveringModel, budget: Budget
) -> tuple[Remainder, list[Diagram], list[int]]:
    """The diagrams of the narrow components, once each holds only columns that vary."""
    while True:
        run = runner_for(model, budget)
        rest = reduce_keeping_ties(model, run)
        optima = eliminate_to_draw(rest, run, budget, _OVERTIME)
        value = optima.fixed(rest.value)
        if (value == rest.value).all():
            return rest, optima.diagrams, optima.wide
        model = model.fixing(value)


def _solve_by_branching(
    part: CoveringModel, columns: Ints, backbone: Backbone, search: Search
) -> Diagram:
    """The optima of a component that is wide even now. Notes in `backbone` what stays open."""
    cover = backbone.cover[columns]
    families = _branch(part, replace(search, hint=cover))
    if all(family.status == Status.COMPLETE for family in families):
        weights = [part.weigh(family.at(0)) for family in families]
        best = [f for f, weight in zip(families, weights, strict=True) if weight == min(weights)]
        return Diagram.either([_as_diagram(family) for family in best])
    backbone.unfinished[columns] = True
    tied = [f for f in families if part.weigh(f.at(0)) == part.weigh(cover)]
    if tied:
        return Diagram.either([_as_diagram(family) for family in tied])
    return Diagram.of_sets([np.flatnonzero(cover).tolist()])


def _branch(part: CoveringModel, search: Search) -> list[Family]:
    """The optima without and with the busiest column.

    Reduction has fixed every column that a row cannot do without, so both sides have covers.
    """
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
