"""Why no placement can meet a study."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pmuplace.base.arrays import Bools
from pmuplace.base.budget import Budget
from pmuplace.base.wording import counted, named_buses, plural
from pmuplace.errors import InfeasibleError, InputError
from pmuplace.observability.finder import FortFinder
from pmuplace.observability.rows import Shortcut, direct_rows, observing_rows
from pmuplace.study.scenario import Scenario
from pmuplace.study.study import Study

_OVERTIME = 1.0  # seconds
_NAMED = 12  # buses in a message
_FORBID, _CANDIDATES = "--forbid", "--candidates"
_REMEDIES = {_FORBID: "shorten --forbid", _CANDIDATES: "add to --candidates"}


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


def hopeless_nodes(scenario: Scenario, allowed: Bools, budget: Budget) -> list[int]:
    """The nodes that fall short after some event even with every allowed site."""
    hopeless = direct_rows(scenario, Shortcut(allowed)).unmet(allowed)
    # The equations need be asked only if some node in one cannot be observed directly throughout.
    helped = scenario.asked & scenario.in_equation
    if helped.any() and len(observing_rows(scenario, helped, Shortcut(allowed)).unmet(allowed)):
        hopeless = np.union1d(hopeless, FortFinder(scenario, allowed).exposed(allowed, budget))
    return list(hopeless.tolist())


def _require_feasible(study: Study, budget: Budget) -> None:
    is_limited = study.forbid or study.candidates is not None
    for scenario in study.scenarios:
        # Otherwise each bus has a site of its own, which no outage takes from it.
        if is_limited or study.pmu_loss or study.redundant or scenario.state is not None:
            trial = _Trial(study, scenario, budget)
            if nodes := trial.first_hopeless():
                cause = _cause(trial, nodes)
                if scenario.state is not None:
                    cause = f"In state {scenario.state!r}, {cause[0].lower()}{cause[1:]}"
                raise InfeasibleError(cause, scenario.graph.names(nodes))


@dataclass(frozen=True)
class _Trial:
    """One network of a study, perhaps under easier rules, with every allowed site bought."""

    study: Study
    scenario: Scenario
    budget: Budget

    def under(self, **rules: Any) -> "_Trial":
        return replace(self, scenario=replace(self.scenario, **rules))

    def hopeless(self, *lifted: str) -> list[int]:
        """The nodes that fall short, even if the limits that some flags set are lifted."""
        study, scenario, sites = self.study, self.scenario, self.study.catalogue
        allowed = np.ones(len(sites), bool)
        if _FORBID not in lifted:
            allowed &= ~sites.mask(study.forbid)
        if _CANDIDATES not in lifted:
            allowed &= ~study.is_off_limits
        elif sites.buses is not sites.grounds:
            whole = replace(scenario.sight, sites=replace(sites, buses=sites.grounds))
            scenario = replace(scenario, sight=whole)
        return hopeless_nodes(scenario, allowed, self.budget)

    def first_hopeless(self) -> list[int]:
        """With equations the test is exponential in the losses, so it tries fewer ones first."""
        if self.scenario.in_equation.any():
            for losses in range(1, min(self.scenario.pmu_loss, len(self.study.catalogue))):
                if nodes := self.under(pmu_loss=losses).hopeless():
                    return nodes
        return self.hopeless()

    def blame(self) -> "_Blame | None":
        """The limits on sites without which the rules could be met, if there are such."""
        in_use = {_FORBID: self.study.forbid, _CANDIDATES: self.study.candidates is not None}
        flags = [flag for flag, is_used in in_use.items() if is_used]
        if enough := [flag for flag in flags if not self.hopeless(flag)]:
            return _Blame(enough, "or")
        return _Blame(flags, "and") if len(flags) > 1 and not self.hopeless(*flags) else None

    def named(self, nodes: list[int]) -> str:
        """`buses 7 and 8`, or with phases `bus 7; and bus 54, phases B and C`."""
        graph = self.scenario.graph
        buses = graph.names(nodes)
        last = self.scenario.network.index(buses[:_NAMED][-1])
        first = [node for node in nodes if graph.bus[node] <= last]
        titles = graph.titles(first)
        if not graph.parts(first):
            return named_buses([*titles, *buses[_NAMED:]], _NAMED)
        parts = [f"bus {title}" for title in titles]
        if len(buses) > _NAMED:
            parts.append(f"{len(buses) - _NAMED:,} more")
        return "; and ".join(filter(None, ["; ".join(parts[:-1]), parts[-1]]))


@dataclass(frozen=True)
class _Blame:
    """Flags that limit the sites too much."""

    flags: list[str]
    conjunction: str  # whether to change one `or` the other, or one `and` the other

    @property
    def barred(self) -> str:
        """What the sites that would help are."""
        words = {_FORBID: "forbidden", _CANDIDATES: "ruled out by --candidates"}
        return " or ".join(words[flag] for flag in self.flags)

    @property
    def remedy(self) -> str:
        return f" {self.conjunction} ".join(_REMEDIES[flag] for flag in self.flags).capitalize()


def _cause(trial: _Trial, nodes: list[int]) -> str:
    """The simplest rule that cannot be met, and what to do about it."""
    no_loss = trial.under(pmu_loss=0)
    once = no_loss.under(redundant=np.zeros_like(trial.scenario.redundant))
    intact = once.under(line_outage=False)
    for easier, words in (intact, _unseen), (once, _outage), (no_loss, _not_twice):
        if blind := easier.hopeless():
            return words(easier, blind)
    return _too_many_losses(trial, nodes)


def _unseen(trial: _Trial, nodes: list[int]) -> str:
    if (blame := trial.blame()) is None:
        return (
            f"No placement observes {trial.named(trial.hopeless(_FORBID, _CANDIDATES))}, which no "
            "site of the main network can see. Use a main network that has every bus, or narrow "
            "the study with --observe."
        )
    noun = trial.study.catalogue.noun if blame.flags == [_FORBID] else "bus"
    return (
        f"No placement observes {trial.named(nodes)}: every {noun} from which a PMU could do so "
        f"is {blame.barred}. {blame.remedy}."
    )


def _outage(trial: _Trial, nodes: list[int]) -> str:
    how = "over that circuit. Drop"
    if blame := trial.blame():
        sites = plural(trial.study.catalogue.noun)
        how = f"from {sites} that are {blame.barred}. {blame.remedy}, or drop"
    return (
        "No placement survives every line outage: with one circuit out, "
        f"{trial.named(nodes)} could be observed only {how} --line-outage."
    )


def _not_twice(trial: _Trial, nodes: list[int]) -> str:
    sites, remedy = plural(trial.study.catalogue.noun), "Shorten"
    if blame := trial.blame():
        sites, remedy = f"{sites} that are not {blame.barred}", f"{blame.remedy}, or shorten"
    return (
        f"No placement observes {trial.named(nodes)} twice: fewer than two {sites} can do so "
        f"directly. {remedy} --redundant."
    )


def _too_many_losses(trial: _Trial, nodes: list[int]) -> str:
    study, scenario, sites = trial.study, trial.scenario, trial.study.catalogue
    bearable = 0
    while not trial.under(pmu_loss=bearable + 1).hopeless():
        bearable += 1
    cause, remedy = f"can be observed from too few {plural(sites.noun)}", "Use"
    is_textbook = sites.are_buses and not (study.is_forbidden.any() or study.phases)
    if blame := trial.under(pmu_loss=bearable + 1).blame():
        cause, remedy = f"{cause} that are not {blame.barred}", f"{blame.remedy}, or use"
    elif scenario.in_equation.any():
        if bearable + 1 < scenario.pmu_loss:
            cause += f" to survive even the loss of {bearable + 1}"
    elif is_textbook and scenario.state is None:
        cause = _few_neighbours(scenario.network.degree[nodes].tolist())
    return (
        f"No placement survives the loss of {counted(scenario.pmu_loss, sites.unit)}: "
        f"{trial.named(nodes)} {cause}. {remedy} --pmu-loss {bearable}."
    )


def _few_neighbours(degrees: list[int]) -> str:
    most = max(degrees)
    neighbours = "one neighbour" if most == 1 else counted(most, "neighbour")
    observers = f"so at most {counted(most + 1, 'PMU')} can observe"
    if len(degrees) == 1:
        return f"has {neighbours}, {observers} it"
    return f"have {'at most ' if min(degrees) < most else ''}{neighbours} each, {observers} them"
