"""`solve`: from a network and a study to all optimal placements."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from numbers import Real
from typing import Unpack

from pmuplace.base.budget import DEFAULT_MEMORY_LIMIT, Budget, Progress
from pmuplace.covering.family import Family, Status
from pmuplace.covering.mirrors import with_mirrors, without_mirrors, without_mirrors_cost
from pmuplace.covering.model import CoveringModel
from pmuplace.engine.row_generation import all_optima_lazily
from pmuplace.engine.search import Search, all_optima
from pmuplace.errors import InputError
from pmuplace.network import Network, read
from pmuplace.observability.feasibility import require_feasible
from pmuplace.observability.forts import Forts
from pmuplace.observability.rows import covering_model
from pmuplace.placements import Placements
from pmuplace.study.keywords import one_of, warned_study
from pmuplace.study.study import Study, StudyKeywords

METHODS = ("auto", "hybrid", "exhaustive")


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
    model = covering_model(study)
    with budget.catching_interrupt():
        if method == "auto":
            wider = with_mirrors(model)
            mirrors, report = wider.columns - model.columns, budget.report
            told = replace(budget, report=lambda at: report(without_mirrors_cost(at, mirrors)))
            family = without_mirrors(_auto(study, wider, told), model.columns)
        else:
            from pmuplace.paper.methods import solve_as_in_paper

            family = solve_as_in_paper(network, study, model, method, budget, explain)
    if budget.halted() and family.status == Status.COMPLETE:
        raise KeyboardInterrupt  # nothing in the result would show it, and a loop would go on
    return Placements(network, study, family)


def _auto(study: Study, model: CoveringModel, budget: Budget) -> Family:
    if not (forts := Forts(study)):
        return all_optima(model, Search(budget))
    return all_optima_lazily(model, forts, budget)
