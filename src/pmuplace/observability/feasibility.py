"""Why no placement can meet a study."""

from dataclasses import replace

import numpy as np

from pmuplace.base.budget import Budget
from pmuplace.base.wording import counted, named_buses
from pmuplace.covering.model import CoveringModel
from pmuplace.errors import InfeasibleError
from pmuplace.network import Network
from pmuplace.observability.events import Events
from pmuplace.observability.rows import covering_model
from pmuplace.study.keywords import Study


def require_feasible(network: Network, study: Study, model: CoveringModel) -> None:
    """Raise `InfeasibleError` unless a PMU at every allowed bus would meet the study."""
    if not (study.forbid or study.pmu_loss):
        return
    if study.zero_injection is None and model.is_cover(model.value != 0):
        return
    # The forts' test takes time exponential in the losses, so it stops at the first too many.
    steps = (
        range(1, min(study.pmu_loss, len(network.buses)))
        if study.zero_injection is not None
        else ()
    )
    trials = (_hopeless(network, replace(study, pmu_loss=k)) for k in (*steps, study.pmu_loss))
    if not (buses := next(filter(None, trials), ())):
        return
    intact = replace(study, pmu_loss=0, line_outage=False)
    if blind := _hopeless(network, intact):
        raise InfeasibleError(
            f"No placement observes {named_buses(blind)}: every bus from which a PMU could do so "
            "is forbidden. Take one of those out of --forbid.",
            buses,
        )
    if blind := _hopeless(network, replace(study, pmu_loss=0)):
        raise InfeasibleError(
            f"No placement survives every line outage: with one circuit out, {named_buses(blind)} "
            "could be observed only from forbidden buses. Shorten --forbid, or drop --line-outage.",
            buses,
        )
    raise InfeasibleError(_too_many_losses(network, study, buses), buses)


def _too_many_losses(network: Network, study: Study, buses: tuple[str, ...]) -> str:
    bearable = 0
    while not _hopeless(network, replace(study, pmu_loss=bearable + 1)):
        bearable += 1
    degrees = set(network.degree[network.indices(buses)].tolist())
    one, most = len(buses) == 1, max(degrees)
    if study.forbid and not _hopeless(network, replace(study, forbid=(), pmu_loss=bearable + 1)):
        cause = "can be observed from too few buses that are not forbidden"
        remedy = "Shorten --forbid, or use"
    elif study.forbid or study.zero_injection is not None:
        cause, remedy = "can be observed from too few buses", "Use"
        if study.zero_injection is not None and bearable + 1 < study.pmu_loss:
            cause += f" to survive even the loss of {bearable + 1}"
    else:
        neighbours = "one neighbour" if most == 1 else counted(most, "neighbour")
        cause = (
            f"{'has' if one else 'have'} {'at most ' * (len(degrees) > 1)}{neighbours}"
            f"{'' if one else ' each'}, so at most {counted(most + 1, 'PMU')} can observe "
            f"{'it' if one else 'them'}"
        )
        remedy = "Use"
    return (
        f"No placement survives the loss of {counted(study.pmu_loss, 'PMU')}: "
        f"{named_buses(buses)} {cause}. {remedy} --pmu-loss {bearable}."
    )


def _hopeless(network: Network, study: Study) -> tuple[str, ...]:
    """The buses that some event leaves unobserved even with a PMU at every allowed bus."""
    model, row_bus = covering_model(network, study)
    allowed = model.value != 0
    hopeless = np.zeros(network.nodes, bool)
    hopeless[row_bus[model.supply(allowed) < model.demand]] = True
    if study.zero_injection is not None:
        events, sites = Events(network, study), set(np.flatnonzero(allowed).tolist())
        hopeless[list(events.exposed(sites.__contains__, events.in_equations, Budget()))] = True
    return network.names(hopeless[: len(network.buses)])
