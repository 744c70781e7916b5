"""Why no placement can meet a study."""

from dataclasses import replace

import numpy as np

from pmuplace.base.arrays import Bools
from pmuplace.base.budget import Budget
from pmuplace.base.wording import counted, named_buses, plural
from pmuplace.errors import InfeasibleError, InputError
from pmuplace.observability.events import Events
from pmuplace.observability.rows import direct_rows, observing_rows
from pmuplace.study.scenario import Scenario
from pmuplace.study.study import Study

_OVERTIME = 1.0  # seconds


def require_feasible(study: Study, budget: Budget) -> None:
    """Raise `InfeasibleError` unless all the allowed sites together would meet the study.

    No placement can be given before that is known, so running out of time is an error too.
    """
    try:
        _require_feasible(study, replace(budget, deadline=budget.deadline + _OVERTIME))
    except TimeoutError:
        if budget.halted():
            raise KeyboardInterrupt from None
        raise InputError(
            "The time limit ran out before it was known whether any placement meets this study. "
            "Raise --time-limit, or lower --pmu-loss."
        ) from None


def _require_feasible(study: Study, budget: Budget) -> None:
    allowed = ~study.is_forbidden
    for scenario in study.scenarios:
        # Otherwise each bus has a site of its own, which no outage takes from it.
        if study.forbid or study.pmu_loss or study.redundant or scenario.state is not None:
            # With equations the test takes time exponential in the losses, so it stops at the
            # first number that is too many.
            steps = (
                range(1, min(study.pmu_loss, len(allowed))) if scenario.in_equation.any() else ()
            )
            trials = (
                _hopeless(replace(scenario, pmu_loss=k), allowed, budget)
                for k in (*steps, study.pmu_loss)
            )
            if buses := next(filter(None, trials), ()):
                cause = _cause(scenario, allowed, buses, budget)
                if scenario.state is not None:
                    cause = f"In state {scenario.state!r}, {cause[0].lower()}{cause[1:]}"
                raise InfeasibleError(cause, buses)


def _cause(scenario: Scenario, allowed: Bools, buses: tuple[str, ...], budget: Budget) -> str:
    """The simplest rule that cannot be met, and what to do about it."""
    sites, every = scenario.sight.sites, np.ones_like(allowed)
    once = replace(scenario, pmu_loss=0, redundant=np.zeros_like(scenario.redundant))
    intact = replace(once, line_outage=False)
    if blind := _hopeless(intact, every, budget):
        return (
            f"No placement observes {_named(scenario, blind)}, which no site of the main network "
            "can see. Use a main network that has every bus, or narrow the study with --observe."
        )
    if blind := _hopeless(intact, allowed, budget):
        return (
            f"No placement observes {_named(scenario, blind)}: every {sites.noun} from which a PMU "
            "could do so is forbidden. Take one of those out of --forbid."
        )
    if blind := _hopeless(once, allowed, budget):
        blame = "over that circuit. Drop"
        if not _hopeless(once, every, budget):
            blame = f"from forbidden {plural(sites.noun)}. Shorten --forbid, or drop"
        return (
            "No placement survives every line outage: with one circuit out, "
            f"{_named(scenario, blind)} could be observed only {blame} --line-outage."
        )
    if blind := _hopeless(replace(scenario, pmu_loss=0), allowed, budget):
        forbidden = not _hopeless(replace(scenario, pmu_loss=0), every, budget)
        return (
            f"No placement observes {_named(scenario, blind)} twice: fewer than two "
            f"{plural(sites.noun)} {'that are not forbidden ' * forbidden}can do so directly. "
            f"Shorten --redundant{' or --forbid' * forbidden}."
        )
    return _too_many_losses(scenario, allowed, buses, budget)


def _too_many_losses(
    scenario: Scenario, allowed: Bools, buses: tuple[str, ...], budget: Budget
) -> str:
    network, sites, losses = scenario.network, scenario.sight.sites, scenario.pmu_loss
    bearable = 0
    while not _hopeless(harder := replace(scenario, pmu_loss=bearable + 1), allowed, budget):
        bearable += 1
    cause, remedy = f"can be observed from too few {plural(sites.noun)}", "Use"
    if not allowed.all() and not _hopeless(harder, np.ones_like(allowed), budget):
        cause, remedy = f"{cause} that are not forbidden", "Shorten --forbid, or use"
    elif scenario.in_equation.any():
        cause += f" to survive even the loss of {bearable + 1}" * (bearable + 1 < losses)
    elif allowed.all() and sites.are_buses and scenario.state is None:
        degrees = set(network.degree[network.indices(buses)].tolist())
        one, most = len(buses) == 1, max(degrees)
        neighbours = "one neighbour" if most == 1 else counted(most, "neighbour")
        cause = (
            f"{'has' if one else 'have'} {'at most ' * (len(degrees) > 1)}{neighbours}"
            f"{'' if one else ' each'}, so at most {counted(most + 1, 'PMU')} can observe "
            f"{'it' if one else 'them'}"
        )
    return (
        f"No placement survives the loss of {counted(losses, sites.unit)}: "
        f"{_named(scenario, buses)} {cause}. {remedy} --pmu-loss {bearable}."
    )


def _hopeless(scenario: Scenario, allowed: Bools, budget: Budget) -> tuple[str, ...]:
    """The buses that fall short after some event even with every allowed site."""
    hopeless = set(direct_rows(scenario).unmet(allowed).tolist())
    # The equations need be asked only if some bus in one cannot be observed directly throughout.
    helped = scenario.asked & scenario.in_equation
    if helped.any() and len(observing_rows(scenario, helped).unmet(allowed)):
        sites = set(np.flatnonzero(allowed).tolist())
        hopeless |= Events(scenario).exposed(sites.__contains__, budget)
    return scenario.network.names(sorted(hopeless))


def _named(scenario: Scenario, buses: tuple[str, ...]) -> str:
    return named_buses([*map(scenario.network.title, buses[:12]), *buses[12:]])
