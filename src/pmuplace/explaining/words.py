"""The entries of an explanation, as sentences for a manager. They claim only what is proved."""

from collections.abc import Sequence
from decimal import Decimal

from pmuplace.base.wording import counted, listed, plural
from pmuplace.checker.reasons import Reasons
from pmuplace.explaining.entries import SiteEntry
from pmuplace.explaining.rules import RuleEffect
from pmuplace.output.summary import amount, counted_in
from pmuplace.study.study import Study

_MOST_CHANGES = 6  # named in a sentence
_HELPING = ("zero_injection", "flows", "installed")


def standing(study: Study, names: Reasons, entry: SiteEntry, whole: bool) -> str:
    """What a site is: `needed to see bus 8`, or `not in the plan`."""
    if not entry.in_placement:
        return "not in the plan"
    is_installed = study.is_installed[study.catalogue.position[entry.site]]
    if entry.needed_for:
        need = f"needed {names.needed_for(entry.needed_for, whole=whole)}"
        return f"installed, and {need}" if is_installed else need
    return f"{'installed, but' if is_installed else 'in the plan, but'} not needed to see any bus"


def alternative(study: Study, names: Reasons, entry: SiteEntry, whole: bool) -> str:
    """What the best plan without a site, or with one that is not in the placement, comes to."""
    side = "without" if entry.in_placement else "with"
    if entry.extra_cost is None:
        if not entry.exact:
            return f"No plan {side} it was found in the time, nor shown to be impossible."
        if entry.in_placement:
            return "It cannot be avoided: no plan without it meets the study."
        if entry.site in study.forbid:
            return "It is forbidden, so no plan has it."
        return "It is outside the candidate buses, so no plan has it."
    steps = _steps(names, entry, whole)
    if not entry.extra_cost and not entry.missing_sori:
        return f"A plan {side} it is just as good{steps}."
    plan = "the best plan" if entry.exact else "the best plan found so far"
    return f"{side.capitalize()} it {plan} {_difference(study, entry)}{steps}."


def price(study: Study, entry: SiteEntry) -> str:
    """The alternative in a word or two."""
    if entry.extra_cost is None:
        impossible = "unavoidable" if entry.in_placement else "not allowed"
        return impossible if entry.exact else "unknown"
    if not entry.extra_cost:
        if not entry.missing_sori:
            return "free to avoid" if entry.in_placement else "just as good"
        return f"same cost, SORI {-entry.missing_sori:+,}"
    unit = "" if study.priced else f" {plural(study.catalogue.unit, abs(int(entry.extra_cost)))}"
    return f"{'' if entry.exact else 'at most '}{entry.extra_cost:+,f}{unit}"


def effect(study: Study, cost: Decimal, pmus: int, entry: RuleEffect, exact: bool) -> str:
    """What a rule costs or saves, given the `cost` and the number of sites of the plan."""
    subject, is_plural = _subject(study, entry.rule)
    opening = f"{subject[0].upper()}{subject[1:]}"
    if entry.cost is None or entry.pmus is None:
        if entry.exact:
            return f"{opening} {'are' if is_plural else 'is'} essential: no plan does without."
        return f"The study without {subject} was not solved in the time."
    if not exact:
        size = f"costs {amount(entry.cost)}" if study.priced else f"has {_sites(study, entry.pmus)}"
        return f"Without {subject}, the best plan found so far {size}."
    extra, more = cost - entry.cost, pmus - entry.pmus
    if entry.rule == "installed":  # only the new sites compare
        more -= len(study.installed)
    saves = extra < 0 or (not extra and entry.rule in _HELPING)
    verb = ("save" if saves else "cost") + ("" if is_plural else "s")
    if entry.rule == "candidates" and saves:  # a substation is then priced by fewer buses
        return f"{opening} {verb} {amount(-extra)}, as the other buses are not equipped."
    if not study.priced or not extra:
        return f"{opening} {verb} {_sites(study, abs(int(extra))) if extra else 'nothing'}."
    if more and (more < 0) == saves:
        return f"{opening} {verb} {_sites(study, abs(more))} and {amount(abs(extra))}."
    return f"{opening} {verb} {amount(abs(extra))}."


def _subject(study: Study, rule: str) -> tuple[str, bool]:
    """A rule as the subject of a sentence, and whether that is a plural."""
    sites = study.catalogue
    things = {
        "states": (len(study.states), "other state"),
        "forbid": (len(study.forbid), f"forbidden {sites.noun}"),
        "zero_injection": (len(study.zero_injection or ()), "zero-injection bus"),
        "flows": (len(study.flows), "flow meter"),
        "installed": (len(study.installed), f"installed {_installed_kind(study)}"),
    }
    if rule in things:
        number, noun = things[rule]
        if not number:
            return "zero injection", False
        return f"the {noun if number == 1 else counted(number, noun)}", number > 1
    candidates = counted(len(study.candidates or ()), "candidate bus")
    return {
        "pmu_loss": f"surviving the loss of any {counted(study.pmu_loss, sites.unit)}",
        "line_outage": "line outages",
        "redundant": f"seeing {counted(len(study.redundant), 'bus')} twice",
        "phases": "seeing every phase",
        "channels": f"the limit of {counted(study.channels or 0, 'channel')}",
        "candidates": f"building only at the {candidates}",
    }[rule], rule == "line_outage"


def _installed_kind(study: Study) -> str:
    sites = study.catalogue
    return "PMU" if sites.added[study.is_installed].all() else counted_in(sites)


def _sites(study: Study, number: int) -> str:
    return counted(number, study.catalogue.unit)


def _difference(study: Study, entry: SiteEntry) -> str:
    """`costs 131,500 more`, `needs 1 PMU more`, or `costs the same, with SORI lower by 2`."""
    extra, missing = entry.extra_cost or Decimal(0), entry.missing_sori or 0
    if not extra:
        return (
            f"costs the same, with SORI {'lower' if missing > 0 else 'higher'} by {abs(missing):,}"
        )
    if study.priced:
        return f"costs {amount(abs(extra))} {'more' if extra > 0 else 'less'}"
    return f"needs {_sites(study, abs(int(extra)))} {'more' if extra > 0 else 'fewer'}"


def _steps(names: Reasons, entry: SiteEntry, whole: bool) -> str:
    """`: add 3 and 5, and drop 4`, which leaves out the site itself."""

    def named(sites: Sequence[str]) -> str:
        titles = [names.site(site) for site in sites if site != entry.site]
        return listed(titles, len(titles) if whole else _MOST_CHANGES)

    changes = ("add", named(entry.add)), ("drop", named(entry.remove))
    steps = [f"{verb} {sites}" for verb, sites in changes if sites]
    return f": {', and '.join(steps)}" if steps else ", and nothing else changes"
