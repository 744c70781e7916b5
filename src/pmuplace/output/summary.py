"""A result in words that a planner can act on, and as JSON."""

import math
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from pmuplace.base.arrays import Bools
from pmuplace.base.wording import (
    brief,
    counted,
    digits,
    first_few,
    in_a_row,
    plural,
    span,
    unbroken,
    wrapped,
)
from pmuplace.covering.family import Status
from pmuplace.network import Network
from pmuplace.output.phases import phase_doubt, phase_ranges, phase_remarks
from pmuplace.results.boi import seen_anyway
from pmuplace.results.result import Result, Subnetwork
from pmuplace.study.sites import Sites
from pmuplace.study.study import Study

_MOST_BUSES, _MOST_CHOICES, _MOST_OPTIONS = 120, 12, 6  # in a summary that must fit the screen
_MOST_IN_A_CHOICE, _MOST_WIRINGS, _LISTED_OPTIONS = 24, 30, 64
_LEAST_GAP = 0.001  # a smaller one would print as 0.0%, which reads as proved
_SCREEN = 18  # lines after the headline that leave it on a terminal of 24


def opening(network: Network, study: Study) -> str:
    """What was studied."""
    return f"{network.name}, {counted(len(network.buses), 'bus')}: {study.describe()}."


def headline(best: Result) -> str:
    """What the optimum is and how many placements reach it, claiming only what is proved."""
    study, unit = best.study, best.study.catalogue.unit
    size = placement_size(study, *best.pmu_range)
    if study.priced:
        size += f", cost {amount(best.cost)}"
    sori = f"SORI {span(*best.sori_range)}"
    if _has_only_cost_proved(best):
        still_open = "not all such placements are known"
        if study.tie_break == "sori":
            still_open = "not proved the greatest"
        return f"{size}, proved the {'least' if study.priced else 'fewest'}; {sori}, {still_open}."
    size += f", {sori}"
    count = counted(best.count_at_least, "optimal placement") + _conditions(best)
    if best.count_at_least == 1 and is_narrowed(best) and best.status != Status.FEASIBLE:
        return f"{size}: one placement, picked from the optimal ones."
    if best.status == Status.COMPLETE:
        return f"{size}: {count}."
    if best.status == Status.OPTIMAL:
        return f"{size}, proved optimal: at least {count}."
    floor = f"costs less than {amount(best.bound)}"
    if not study.priced:
        unit = f"new {unit}" if study.installed else unit
        floor = f"has fewer than {counted(int(best.bound), unit)}"
    gap = f"{best.gap:.1%}" if best.gap >= _LEAST_GAP else f"under {_LEAST_GAP:.1%}"
    return f"{size}, not proved optimal: no placement {floor} (gap {gap})."


def _has_only_cost_proved(best: Result) -> bool:
    return best.status == Status.FEASIBLE and bool(best) and best.bound == best.cost


def placement_size(study: Study, fewest: int, most: int) -> str:
    """`31 substations`, or `5 to 6 PMUs (1 installed, 4 to 5 new)`."""
    sites, installed = study.catalogue, len(study.installed)
    size = f"{span(fewest, most)} {plural(counted_in(sites), most)}"
    new = span(fewest - installed, most - installed)
    return f"{size} ({installed:,} installed, {new} new)" if installed else size


def counted_in(sites: Sites) -> str:
    """`PMU` or `substation`; or `site`, where installed PMUs stand among substations."""
    return "site" if sites.unit != "PMU" and sites.added.any() else sites.unit


def amount(cost: Decimal) -> str:
    """A cost with its thousands apart."""
    return f"{cost:,f}"


def is_narrowed(best: Result) -> bool:
    """Whether conditions or a choice may have left out some of the optimal placements."""
    return bool(best.included or best.excluded)


def _conditions(best: Result) -> str:
    """What `where` narrowed the placements by."""
    sites = best.study.catalogue
    sides = zip(("a PMU at", "no PMU at"), (best.included, best.excluded), strict=True)
    parts = [f"{side} {sites.listing(names, 4)}" for side, names in sides if names]
    return f" with {' and '.join(parts)}" if parts else ""


def remarks(best: Result) -> Iterator[str]:
    """What phases mean here, what `observe` leaves out, and whom a substation's loss spares."""
    yield from phase_remarks(best)
    if best.study.observe is not None and best:
        always, sometimes = seen_anyway(best)
        asked, others = len(best.study.observe), len(best.network.buses) - len(best.study.observe)
        more = f", and {sometimes - always:,} more in some" if sometimes > always else ""
        yield (
            f"{counted(asked, 'bus')} {'is' if asked == 1 else 'are'} asked for. Of the other "
            f"{others:,}, {always:,} {'is' if always == 1 else 'are'} seen directly anyway "
            f"in every placement{more}."
        )
    if spared := best.study.main.spared_buses:
        yield (
            f"Spared: {counted(spared, 'bus')}. One with no neighbour outside its substation need "
            "not survive that substation's loss."
        )


def caveat(best: Result) -> str | None:
    """What a result that is not complete lacks."""
    if best.status == Status.COMPLETE:
        return None
    lacks = (
        "the search stopped before it had proved the optimum, so the placements here are "
        "observable but may not be optimal"
    )
    if best.status == Status.OPTIMAL or _has_only_cost_proved(best):
        lacks = "the search stopped before it had covered every optimal placement"
    if _has_only_cost_proved(best) and best.study.tie_break == "sori":
        proved = "cost" if best.study.priced else f"number of {plural(best.study.catalogue.unit)}"
        lacks = f"the {proved} is proved. The greatest SORI and the number of placements are open"
    undecided = counted(len(best.undecided), best.study.catalogue.noun)
    return f"NOT COMPLETE (status {best.status}): {lacks}. Still undecided: {undecided}."


def choice_in_words(subnetwork: Subnetwork, *, whole: bool = False) -> str:
    """`one of 52, 53`, or the nearest to that which is true. Show it through `printable`."""
    titles, count = subnetwork._sites.titles, subnetwork.count
    names, pmus = titles(subnetwork.buses), subnetwork.pmus
    most = None if whole else _MOST_IN_A_CHOICE * (2 if subnetwork._sites.network.labels else 1)
    same_size = pmus == subnetwork._choice.greatest(lambda _: 1)
    if same_size and min(pmus, len(names) - pmus) < 20 and count == math.comb(len(names), pmus):
        words = f"{'one' if pmus == 1 else f'any {pmus}'} of {first_few(names, most)}"
    elif count <= (_LISTED_OPTIONS if whole else _MOST_OPTIONS) and (whole or count * pmus <= 36):
        options = (f"{{{in_a_row(titles(option))}}}" for option in subnetwork)
        words = f"one of the sets {', '.join(options)}"
    else:
        words = (
            f"one of {counted(count, 'set')} among {first_few(names, most)}; "
            f"for example {{{first_few(titles(subnetwork[0]), most)}}}"
        )
    return words if subnetwork.complete else f"{words} (there may be more)"


def site_lines(sites: Sites, names: Sequence[str], whole: bool, width: int) -> list[str]:
    """Some sites as an indented list: in a row, or a line each where their wiring must be told."""
    if all(sites.whole[sites.position[name]] for name in names):
        most = None if whole else _MOST_BUSES * (2 if sites.network.labels else 1)
        return wrapped(first_few(sites.titles(names), most), width, "  ", "  ")
    shown = names if whole else names[:_MOST_WIRINGS]
    texts = [f"{unbroken(name)}: {sites.in_words(name)}" for name in shown]
    if len(shown) < len(names):
        texts.append(f"and {len(names) - len(shown):,} more")
    return [line for text in texts for line in wrapped(text, width, "  ", "    ")]


def wiring_legend(sites: Sites, names: Sequence[str]) -> str:
    """How to read the first of some names that is a wiring; empty if none is."""
    wired = next((name for name in names if ">" in name and name not in sites.network), None)
    return f"Here {unbroken(wired)} is a PMU {sites.in_words(wired)}." if wired else ""


def these(sites: Sites, names: Sequence[str]) -> str:
    """`these 25 substations`, or `this bus`."""
    noun = "site" if sites.added[sites.mask(names)].any() else sites.noun
    return f"these {counted(len(names), noun)}" if len(names) > 1 else f"this {noun}"


def summary_lines(best: Result, *, whole: bool = False, width: int = 100) -> Iterator[str]:
    """The text of `pmuplace solve`: a screen or two on any grid, unless `whole`."""
    for paragraph in opening(best.network, best.study), headline(best), caveat(best) or "":
        yield from wrapped(paragraph, width)
    if not best:
        return
    for remark in remarks(best):
        yield from wrapped(remark, width)
    plan = list(_plan_lines(best, whole, width))
    yield from plan
    if not whole and re.search(r"\d\s+more\b|for\s+example", "\n".join(plan)):
        yield from wrapped(
            "For the rest, add --all or --json; `pmuplace list` prints the placements.", width
        )
    if len(plan) > _SCREEN:  # the headline has scrolled out of sight
        yield ""
        yield from wrapped(headline(best), width)


def _plan_lines(best: Result, whole: bool, width: int) -> Iterator[str]:
    study, sites = best.study, best.study.catalogue
    installed, undecided = set(study.installed), set(best.undecided)
    verb = "Equip" if study.sites == "substations" else "Install at"
    groups = {
        "Keep the installed PMUs at {}:": study.installed,
        verb + " {}:": [site for site in best.primary if site not in installed],
        "Where the search is unfinished, the best placement found uses {}:": (
            [site for site in best[0] if site in undecided] if undecided else []
        ),
    }
    for title, names in groups.items():
        if names:
            yield ""
            yield from wrapped(title.format(these(sites, names)), width)
            yield from site_lines(sites, names, whole, width)
    if choices := len(best.subnetworks):
        yield ""
        lead = "Then" if any(groups.values()) else "Make"
        yield f"{lead} {'one choice' if choices == 1 else f'{choices:,} independent choices'}:"
        for subnetwork in best.subnetworks[: None if whole else _MOST_CHOICES]:
            yield from wrapped(choice_in_words(subnetwork, whole=whole), width, "  ", "    ")
        if choices > _MOST_CHOICES and not whole:
            yield f"  and {choices - _MOST_CHOICES:,} more"
        yield from wrapped(wiring_legend(sites, best.uncertain), width)
    yield ""
    if best.trivial:
        subject = f"No {'such' if is_narrowed(best) else 'optimal'} placement uses"
        if is_narrowed(best) and not choices:
            subject = "This placement does not use"
        yield from wrapped(f"{subject} the other {counted(len(best.trivial), sites.noun)}.", width)
    if best.status == Status.FEASIBLE and best.count_at_least > 1:
        least = brief(best.count_at_least)
        yield from wrapped(f"The finished parts show at least {least} optimal placements.", width)


def summary_json(best: Result) -> dict[str, Any]:
    """The object that `pmuplace solve --json` prints."""
    network, study = best.network, best.study
    return {
        "status": str(best.status),
        "buses": len(best.network.buses),
        "pmus": best.pmus,
        "pmu_range": best.pmu_range,
        "sori": best.sori,
        "sori_range": best.sori_range,
        "sites": len(best.sites),
        "asked": len(network.buses if study.observe is None else study.observe),
        "seen_anyway": 0 if study.observe is None or not best else seen_anyway(best)[0],
        "spared": study.main.spared_buses,
        "labels": labels_json(study.catalogue, best.family.always | best.family.varied),
        "warnings": all_warnings(best),
        "pmus_by_phases": phase_ranges(best) if study.phases and best else None,
        "cost": json_number(best.cost),
        "bound": json_number(best.bound),
        "gap": best.gap,
        "count": None if best.count is None else digits(best.count),
        "count_at_least": digits(best.count_at_least),
        "installed": best.study.installed,
        "included": best.included,
        "excluded": best.excluded,
        "primary": best.primary,
        "uncertain": best.uncertain,
        "undecided": best.undecided,
        "placement": best[0] if best else None,
        "subnetworks": [
            {
                "buses": subnetwork.buses,
                "pmus": subnetwork.pmus,
                "count": digits(subnetwork.count),
                "complete": subnetwork.complete,
                "options": list(subnetwork) if subnetwork.count <= _LISTED_OPTIONS else None,
            }
            for subnetwork in best.subnetworks
        ],
    }


def all_warnings(best: Result) -> list[str]:
    """Those about the study, and the doubt about phases if there is one."""
    return [*best.study.warnings, *filter(None, [phase_doubt(best.study, best.family)])]


def labels_json(sites: Sites, chosen: Bools) -> dict[str, str]:
    """The label of each of some sites and of their buses, where it has one."""
    labels, names = sites.network.labels, sites.network.buses
    buses = np.unique(sites.buses.take(np.flatnonzero(chosen)).item).tolist() if labels else []
    found = {names[bus]: labels[bus] for bus in buses if labels[bus]}
    for site in np.flatnonzero(chosen).tolist() if sites.kind == "substations" else ():
        if label := sites.label(site):
            found.setdefault(sites.names[site], label)
    return found


def json_number(number: Decimal) -> int | float:
    return int(number) if number == number.to_integral_value() else float(number)
