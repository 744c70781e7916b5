"""The rules that a rollout or a budget cannot honour."""

from pmuplace.errors import InputError
from pmuplace.network import Network
from pmuplace.study.study import Study


def require_stageable(network: Network, study: Study) -> None:
    """Raise `InputError`, naming the rules, unless a part of a placement can be judged by them."""
    if (study.pmu_loss or study.line_outage) and study.main.balanced.any():
        rule = "pmu_loss (--pmu-loss)" if study.pmu_loss else "line_outage (--line-outage)"
        raise InputError(
            f"a rollout or a budget cannot honour {rule} together with zero_injection "
            "(--zero-injection). Drop one of the two."
        )
