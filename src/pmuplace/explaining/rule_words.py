"""What a rule costs or saves, as a sentence."""

import decimal
from decimal import Decimal

from pmuplace.base.wording import counted
from pmuplace.explaining.rules import RuleEffect
from pmuplace.output.summary import amount, counted_in
from pmuplace.study.study import Study

_HELPING = ("zero_injection", "flows", "installed")


def effect_in_words(study: Study, cost: Decimal, pmus: int, entry: RuleEffect, exact: bool) -> str:
    """`cost` and `pmus` are those of the plan. Unless both are `exact`, nothing is compared."""
    (subject, is_plural), unit = _subject(study, entry.rule), study.catalogue.unit
    if entry.cost is None or entry.pmus is None:
        if entry.exact:
            return f"Without {subject}, no plan meets the study."
        return f"The study without {subject} was not solved in the time."
    if not exact:
        plan = "the best plan" if entry.exact else "the best plan found so far"
        size = f"costs {amount(entry.cost)}" if study.priced else f"has {counted(entry.pmus, unit)}"
        return f"Without {subject}, {plan} {size}."
    with decimal.localcontext(prec=decimal.MAX_PREC):
        extra = (cost - entry.cost).normalize()
    more = pmus - entry.pmus
    if entry.rule == "installed":  # only the new sites compare
        more -= len(study.installed)
    saves = extra < 0 or (not extra and entry.rule in _HELPING)
    if not extra:
        size = "nothing"
    elif not study.priced:
        size = counted(abs(int(extra)), unit)
    elif more and (more < 0) == saves:
        size = f"{counted(abs(more), unit)} and {amount(extra.copy_abs())}"
    else:
        size = amount(extra.copy_abs())
    if entry.rule == "candidates" and saves:  # a substation is then priced by fewer buses
        size += ", as the other buses are not equipped"
    verb = ("save" if saves else "cost") + ("" if is_plural else "s")
    return f"{subject[0].upper()}{subject[1:]} {verb} {size}."


def _subject(study: Study, rule: str) -> tuple[str, bool]:
    """A rule as the subject of a sentence, and whether that is a plural."""
    sites = study.catalogue
    installed = "PMU" if sites.added[study.is_installed].all() else counted_in(sites)
    things = {
        "states": (len(study.states), "other state"),
        "forbid": (len(study.forbid), f"forbidden {sites.noun}"),
        "zero_injection": (len(study.zero_injection or ()), "zero-injection bus"),
        "flows": (len(study.flows), "flow meter"),
        "installed": (len(study.installed), f"installed {installed}"),
    }
    if rule in things:
        number, noun = things[rule]
        if not number:  # only star points have an equation
            return "zero injection", False
        return f"the {noun if number == 1 else counted(number, noun)}", number > 1
    phrases = {
        "pmu_loss": f"surviving the loss of any {counted(study.pmu_loss, sites.unit)}",
        "line_outage": "line outages",
        "redundant": f"seeing {counted(len(study.redundant), 'bus')} twice",
        "phases": "seeing every phase",
        "channels": f"the limit of {counted(study.channels or 0, 'channel')}",
        "candidates": f"keeping to the {counted(len(study.candidates or ()), 'candidate bus')}",
    }
    return phrases[rule], rule == "line_outage"
