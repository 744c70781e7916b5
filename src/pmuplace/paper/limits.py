"""What the paper's methods refuse, and what they return when time runs out."""

import math

import numpy as np

from pmuplace.base.arrays import Bools
from pmuplace.base.budget import Budget
from pmuplace.base.wording import counted
from pmuplace.covering.family import Family, Status
from pmuplace.covering.model import FREE, CoveringModel

MOST_BUSES = {"hybrid": 1500, "exhaustive": 500}
# These hold only where the user has set no time limit.
MOST_SEARCH_STEPS = 2_000_000  # each a look at one site for one bus: some seconds in all
MOST_ILP_SECONDS = 3600.0  # for all the ILPs together


class TooHard(Exception):
    """The method could not finish. The message says why."""


class Stopped(Exception):
    """The budget is spent."""


def require_in_reach(model: CoveringModel, method: str, noun: str) -> None:
    if model.columns > MOST_BUSES[method]:
        work = f"solve {2 * model.columns:,} ILPs over"
        if method == "exhaustive":
            work = "search the subsets of"
        raise TooHard(
            f"it would {work} {counted(model.columns, noun)}, "
            f"and it takes at most {MOST_BUSES[method]:,}"
        )


def has_time_limit(budget: Budget) -> bool:
    return budget.deadline < math.inf


def unproved(model: CoveringModel, cover: Bools, bound: int) -> Family:
    """One cover, and a cost that none is under."""
    return Family(cover, (), Status.FEASIBLE, np.flatnonzero(model.value == FREE), bound)
