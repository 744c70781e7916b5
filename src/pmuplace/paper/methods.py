"""Run either method of the paper on a study."""

from collections.abc import Callable

from pmuplace.base.budget import Budget
from pmuplace.covering.family import Family
from pmuplace.covering.model import CoveringModel
from pmuplace.errors import InputError
from pmuplace.network import Network
from pmuplace.paper.exhaustive import exhaustive
from pmuplace.paper.hybrid import Hybrid
from pmuplace.paper.limits import TooHard, require_in_reach
from pmuplace.study.study import Study


def solve_as_in_paper(
    network: Network,
    study: Study,
    model: CoveringModel,
    method: str,
    budget: Budget,
    explain: Callable[[str], None],
) -> Family:
    """All optimal covers of a feasible `model`."""
    if study.zero_injection is not None or study.flows:
        rule = "flows" if study.zero_injection is None else "zero_injection"
        raise InputError(
            f"the {method} method does not support {rule}, which the paper's model lacks. "
            "Use the method auto."
        )
    try:
        require_in_reach(model, method, study.catalogue.noun)
        if method == "hybrid":
            return Hybrid(network, study, model, budget, explain).run()
        return exhaustive(model, budget)
    except TooHard as reason:
        raise InputError(
            f"the {method} method cannot finish {network.name}: {reason}. Use the method auto, "
            "which gives the same placements."
        ) from None
