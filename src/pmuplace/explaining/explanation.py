"""`explain`, and what it finds."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from pmuplace.base.arrays import Bools
from pmuplace.base.budget import Budget, Progress
from pmuplace.base.wording import counted, printable
from pmuplace.checker import Check
from pmuplace.choosing.choice import Choice
from pmuplace.covering.family import Status
from pmuplace.errors import InputError
from pmuplace.explaining.alternatives import best_alternatives
from pmuplace.explaining.entries import SiteEntry, site_entry
from pmuplace.explaining.rule_words import effect_in_words
from pmuplace.explaining.rules import RuleEffect, rule_effect, rules_in_use
from pmuplace.explaining.words import SiteWords
from pmuplace.output.spreadsheet import Cell, Table
from pmuplace.results.result import Placement, Result, require_placements
from pmuplace.solver import make_budget
from pmuplace.study.naming import all_sites, each_site
from pmuplace.study.selectors import items_of
from pmuplace.study.sites import Sites
from pmuplace.study.study import Buses, Study

_RULES_SHARE = 0.4  # of the time; they get a second turn with what the sites leave over


@dataclass(frozen=True, repr=False)
class Explanation:
    """Why each site of a placement is needed, what avoiding it costs, and what each rule costs.

    Unless it is `exact`, a time limit or Ctrl-C left some entry with only a plan found, or none.
    """

    study: Study
    placement: Placement
    sites: tuple[SiteEntry, ...]
    rules: tuple[RuleEffect, ...]
    optimal: bool = field(kw_only=True)  # whether the placement is proved optimal

    @property
    def exact(self) -> bool:
        """Whether every figure is proved."""
        return self.optimal and all(entry.exact for entry in self.sites + self.rules)

    @cached_property
    def cost(self) -> Decimal:
        """What the placement's new sites cost; without `costs` and `prices`, their number."""
        return self.study.site_costs.total(self.study.catalogue.mask(self.placement))

    def reason(self, entry: SiteEntry, *, whole: bool = False) -> str:
        """Such as `Needed to see bus 8 when line 7-8 is out.` If `whole`, nothing is left out."""
        reason = printable(self._words.standing(entry, whole))
        return f"{reason[0].upper()}{reason[1:]}."

    def alternative(self, entry: SiteEntry, *, whole: bool = False) -> str:
        """Such as `Without it the best plan needs 1 PMU more: add 3 and 5.`"""
        return printable(self._words.alternative(entry, whole))

    def price(self, entry: SiteEntry) -> str:
        """The same in a word or two, such as `+1 PMU` or `unavoidable`."""
        return self._words.price(entry)

    def effect(self, entry: RuleEffect) -> str:
        """Such as `Line outages cost 9 substations and 1,204,000.`"""
        exact = entry.exact and self.optimal
        return effect_in_words(self.study, self.cost, len(self.placement), entry, exact)

    def table(self) -> Table:
        """A row for each of `sites`, for CSV, xlsx or pandas."""
        sites, costs = self.study.catalogue, self.study.site_costs
        rows: list[tuple[Cell, ...]] = [
            (
                entry.site,
                _yes_or_no(entry.in_placement),
                printable(self._words.needed_for(entry, whole=True)) or None,
                entry.extra_cost,
                entry.missing_sori,
                ", ".join(entry.add) or None,
                ", ".join(entry.remove) or None,
                _yes_or_no(entry.exact),
                sites.label(sites.position[entry.site]) or None,
                costs.total([sites.position[entry.site]]),
                self.alternative(entry, whole=True),
            )
            for entry in self.sites
        ]
        return Table("sites", (*SiteEntry._fields, "label", "cost", "alternative"), rows)

    @cached_property
    def _words(self) -> SiteWords:
        return SiteWords(self.study)

    def __repr__(self) -> str:
        return (
            f"<Explanation of {counted(len(self.sites), 'site')} and "
            f"{counted(len(self.rules), 'rule')} on {self.study.main.network.name}: "
            f"{'exact' if self.exact else 'not all proved'}>"
        )


def explain(
    best: Result | Choice, sites: Buses | None = None, time_limit: float | None = None
) -> Explanation:
    """Explain the first placement of `best`, which for a choice is the chosen one.

    `sites` may be in the placement or not; by default they are its new sites. Each is priced by the
    best plan of the whole study without it, or with it. After `time_limit` seconds, or Ctrl-C, what
    is not proved is marked as not `exact`.
    """
    result = best.narrowed() if isinstance(best, Choice) else best
    return explain_within(result, sites, make_budget(time_limit))


def explain_within(
    best: Result, sites: Buses | None, budget: Budget, placement: Iterable[str] | None = None
) -> Explanation:
    """`explain` with a budget, of the first placement or of another that `best` holds."""
    require_placements(best, "explain")
    study, catalogue = best.study, best.study.catalogue
    chosen = best.family.at(0) if placement is None else catalogue.mask(placement)
    if placement is not None and not best.family.holds(chosen):
        raise InputError("only one of the optimal placements can be explained.")
    new = np.flatnonzero(chosen & ~study.is_installed).tolist()
    asked = new if sites is None else _sites_named(catalogue, chosen, sites)
    with budget.catching_interrupt():
        checked = Check(best.network, study, catalogue.named(chosen))
        needs = {}
        for done, site in enumerate(asked):
            budget.report(Progress("finding what each site is for", done, len(asked), unit="sites"))
            needs[site] = checked.needed_for(catalogue.names[site]) if chosen[site] else ()
        rules = _effects(study, rules_in_use(study), budget.portion(_RULES_SHARE))
        plans = best_alternatives(best, chosen, asked, budget)
        again = _effects(study, [rule for rule in rules if not rules[rule].exact], budget)
    explanation = Explanation(
        study,
        checked.placement,
        tuple(site_entry(study, chosen, site, needs[site], plans[site]) for site in asked),
        tuple(min(own, again.get(rule, own), key=_doubt) for rule, own in rules.items()),
        optimal=best.status != Status.FEASIBLE,
    )
    if budget.halted() and explanation.exact:
        raise KeyboardInterrupt  # nothing in the result would show it, and a loop would go on
    return explanation


def _sites_named(catalogue: Sites, chosen: Bools, given: Any) -> list[int]:
    """In the order given. A bus means the placement's sites there or, if it has none, all there."""
    named: list[int] = []
    for item in items_of(given):
        if item in catalogue.position:
            named.append(catalogue.position[item])
            continue
        found = all_sites(catalogue, [item])
        if item in catalogue.network:
            found = found[chosen[found]] if chosen[found].any() else found
            found = found if len(found) else each_site(catalogue, [item])  # which says why not
        named += found.tolist()
    return list(dict.fromkeys(named))


def _effects(study: Study, rules: list[str], budget: Budget) -> dict[str, RuleEffect]:
    """Each rule gets its share of the time, so that no hard one starves the others."""
    effects = {}
    for done, rule in enumerate(rules):
        budget.report(
            Progress("solving the study without each rule", done, len(rules), unit="rules")
        )
        effects[rule] = rule_effect(study, rule, budget.portion(1 / (len(rules) - done)).quiet())
    return effects


def _doubt(effect: RuleEffect) -> tuple[bool, bool, Decimal]:
    return not effect.exact, effect.cost is None, effect.cost or Decimal(0)


def _yes_or_no(value: bool) -> str:
    return "yes" if value else "no"
