"""`solve`: from a network and a study to all optimal placements."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from numbers import Real
from typing import Unpack

import numpy as np

from pmuplace.base.budget import DEFAULT_MEMORY_LIMIT, Budget, Progress
from pmuplace.covering.family import Family, Status
from pmuplace.covering.mirrors import with_mirrors, without_mirrors, without_mirrors_cost
from pmuplace.covering.model import FREE
from pmuplace.engine.milp.relaxation import first_bound
from pmuplace.engine.row_generation import all_optima_lazily
from pmuplace.engine.search import Search, all_optima, fix_backbone
from pmuplace.errors import InputError
from pmuplace.network import Network, read
from pmuplace.observability.feasibility import require_feasible
from pmuplace.observability.forts import Forts
from pmuplace.observability.rows import Shortcut, covering_model, crowded_entries
from pmuplace.placements import Placements
from pmuplace.study.keywords import one_of, warned_study
from pmuplace.study.study import Study, StudyKeywords

METHODS = ("auto", "hybrid", "exhaustive")
_SECONDS_PER_ENTRY = 7e-7  # to build a model, reduce it, and find a first cover
_OVERTIME = 1.0  # seconds past the limit that this may take


def solve(
    network: Network,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
    **study: Unpack[StudyKeywords],
) -> Placements:
    """All placements that observe `network` at the least cost and then with the greatest SORI.

    `network` is a `Network`, or anything that `read` takes. The study keywords are `pmu_loss`,
    `line_outage`, `zero_injection`, `zib_model`, `installed`, `forbid` and `costs`; for what is
    bought, `sites`, `candidates`, `channels` and `prices`; and for what must be seen, `observe`,
    `redundant`, `flows`, `states`, `phases` and `tie_break`.

    After `time_limit` seconds, or Ctrl-C, the result holds what is proved so far: see its
    `status`. `memory_limit` caps the engine's tables, in megabytes. The methods `hybrid` and
    `exhaustive` are those of Chen et al., Energies 12(8):1552, 2019.

    Raises `InfeasibleError` if no placement meets the study, and `InputError` for bad input.
    """
    budget = make_budget(time_limit, memory_limit)
    network = read(network)
    return solve_study(network, warned_study(network, study), method, budget)


def make_budget(
    time_limit: float | None,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
    report: Callable[[Progress], None] = lambda _: None,
) -> Budget:
    """The budget of a search that starts now."""
    seconds = math.inf if time_limit is None else time_limit
    if not isinstance(seconds, Real) or not seconds >= 0:
        raise InputError(f"time_limit is a number of seconds, 0 or more, not {time_limit!r}.")
    if not isinstance(memory_limit, Real) or not 0 < memory_limit < math.inf:
        raise InputError(f"memory_limit is a number of megabytes above 0, not {memory_limit!r}.")
    return Budget(time.monotonic() + seconds, int(memory_limit * 2**20), report)


def solve_study(
    network: Network,
    study: Study,
    method: str,
    budget: Budget,
    explain: Callable[[str], None] = lambda _: None,
) -> Placements:
    """`solve`, for a study that is checked already. `explain` is told each step of `hybrid`."""
    one_of("method", method, METHODS)
    require_feasible(study, budget)
    with budget.catching_interrupt():
        if method != "auto":
            from pmuplace.paper.methods import solve_as_in_paper

            model = covering_model(study)
            family = solve_as_in_paper(network, study, model, method, budget, explain)
        elif _building_seconds(study) > budget.left() + _OVERTIME:
            family = _in_haste(study, budget)
        else:
            family = _auto(study, budget)
    if budget.halted() and family.status == Status.COMPLETE:
        raise KeyboardInterrupt  # nothing in the result would show it, and a loop would go on
    return Placements(network, study, family)


def _auto(study: Study, budget: Budget) -> Family:
    model = with_mirrors(covering_model(study))
    mirrors, report = model.columns - len(study.catalogue), budget.report
    budget = replace(budget, report=lambda at: report(without_mirrors_cost(at, mirrors)))
    if forts := Forts(study):
        family = all_optima_lazily(model, forts, budget)
    else:
        family = all_optima(model, Search(budget))
    return without_mirrors(family, len(study.catalogue))


def _building_seconds(study: Study) -> float:
    """What the rows of the crowded buses take, before any search can look at the clock."""
    return _SECONDS_PER_ENTRY * sum(int(crowded_entries(own).sum()) for own in study.scenarios)


def _in_haste(study: Study, budget: Budget) -> Family:
    """A placement from stricter rows than the study's, and a bound from laxer ones."""
    allowed, budget = ~study.is_forbidden, budget.quiet()
    bound = first_bound(covering_model(study, Shortcut(allowed, is_strict=False)))
    strict = covering_model(study, Shortcut(allowed))
    strict = Forts(study).safeguarded(strict, np.zeros_like(allowed), budget)
    cover = fix_backbone(with_mirrors(strict), Search(budget)).cover[: len(allowed)]
    return Family(cover, (), Status.FEASIBLE, np.flatnonzero(strict.value == FREE), bound)
