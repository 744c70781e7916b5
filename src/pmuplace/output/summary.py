"""A result in words that a planner can act on, and as JSON."""

import math
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from pmuplace.base.wording import brief, counted, digits, first_few, named_buses, wrapped
from pmuplace.covering.family import Status
from pmuplace.network import Network
from pmuplace.results.result import Result, Subnetwork
from pmuplace.study.keywords import Study

_MOST_BUSES, _MOST_CHOICES, _MOST_OPTIONS = 120, 12, 6  # in a summary that must fit the screen
_LISTED_OPTIONS = 64


def opening(network: Network, study: Study) -> str:
    """What was studied."""
    return f"{network.name}, {counted(len(network.buses), 'bus')}: {study.describe()}."


def headline(best: Result) -> str:
    """What the optimum is and how many placements reach it, claiming only what is proved."""
    fewest, most = best.pmu_range
    size = counted(fewest, "PMU") if fewest == most else f"{fewest:,} to {most:,} PMUs"
    if installed := len(best.study.installed):
        new = f"{fewest - installed:,}" + (f" to {most - installed:,}" if most > fewest else "")
        size += f" ({installed:,} installed, {new} new)"
    size += f", cost {best.cost}" * bool(best.study.costs) + f", SORI {best.sori:,}"
    count = counted(best.count_at_least, "optimal placement") + _conditions(best)
    if best.status == Status.COMPLETE:
        return f"{size}: {count}."
    if best.status == Status.OPTIMAL:
        return f"{size}, proved optimal: at least {count}."
    floor = f"costs less than {best.bound}"
    if not best.study.costs:
        floor = f"has fewer than {counted(int(best.bound), 'new PMU' if installed else 'PMU')}"
    return f"{size}, not proved optimal: no placement {floor} (gap {best.gap:.1%})."


def _conditions(best: Result) -> str:
    """What `where` narrowed the placements by."""
    sides = zip(("a PMU at", "no PMU at"), (best.included, best.excluded), strict=True)
    parts = [f"{side} {named_buses(buses, 4)}" for side, buses in sides if buses]
    return f" with {' and '.join(parts)}" if parts else ""


def caveat(best: Result) -> str | None:
    """What a result that is not complete lacks."""
    if best.status == Status.COMPLETE:
        return None
    lacks = (
        "the search stopped before it had covered every optimal placement"
        if best.status == Status.OPTIMAL
        else "the search stopped before it had proved the optimum, so the placements here are "
        "observable but may not be optimal"
    )
    undecided = counted(len(best.undecided), "bus")
    return f"NOT COMPLETE (status {best.status}): {lacks}. Still undecided: {undecided}."


def choice_in_words(subnetwork: Subnetwork, *, whole: bool = False) -> str:
    """`one of 52, 53`, or the nearest to that which is true."""
    buses, count, first = subnetwork.buses, subnetwork.count, subnetwork[0]
    pmus, most = subnetwork.pmus, None if whole else 24
    same_size = pmus == subnetwork._choice.greatest(lambda _: 1)
    if same_size and min(pmus, len(buses) - pmus) < 20 and count == math.comb(len(buses), pmus):
        words = f"{'one' if pmus == 1 else f'any {pmus}'} of {first_few(buses, most)}"
    elif count <= (_LISTED_OPTIONS if whole else _MOST_OPTIONS) and (whole or count * pmus <= 36):
        words = "one of the sets " + ", ".join(f"{{{', '.join(option)}}}" for option in subnetwork)
    else:
        words = (
            f"one of {counted(count, 'set')} among {first_few(buses, most)}; "
            f"for example {{{first_few(first, most)}}}"
        )
    return words if subnetwork.complete else f"{words} (there may be more)"


def summary_lines(best: Result, *, whole: bool = False, width: int = 100) -> Iterator[str]:
    """The text of `pmuplace solve`: a screen or two on any grid, unless `whole`."""
    network, study = best.network, best.study
    yield from wrapped(opening(network, study), width)
    yield from wrapped(headline(best), width)
    if warning := caveat(best):
        yield from wrapped(warning, width)
    if not best:
        return
    installed, undecided = set(study.installed), set(best.undecided)
    groups = {
        "Keep the installed PMUs at {}:": study.installed,
        "Install at {}:": [bus for bus in best.primary if bus not in installed],
        "Where the search is unfinished, the best placement found uses {}:": (
            [bus for bus in best[0] if bus in undecided] if undecided else []
        ),
    }
    cut = len(best.subnetworks) > _MOST_CHOICES
    for title, buses in groups.items():
        if buses:
            yield ""
            yield title.format(f"these {len(buses):,} buses" if len(buses) > 1 else "this bus")
            yield from wrapped(first_few(buses, None if whole else _MOST_BUSES), width, "  ", "  ")
            cut |= len(first_few(buses, _MOST_BUSES)) != len(first_few(buses, None))
    if choices := len(best.subnetworks):
        yield ""
        lead = "Then" if any(groups.values()) else "Install at"
        yield f"{lead} {'one choice' if choices == 1 else f'{choices:,} independent choices'}:"
        for subnetwork in best.subnetworks[: None if whole else _MOST_CHOICES]:
            words = choice_in_words(subnetwork, whole=whole)
            cut |= " more" in words or "for example" in words
            yield from wrapped(words, width, "  ", "    ")
        if choices > _MOST_CHOICES and not whole:
            yield f"  and {choices - _MOST_CHOICES:,} more"
    yield ""
    if best.trivial:
        kind = "such" if _conditions(best) else "optimal"
        yield f"No {kind} placement uses the other {counted(len(best.trivial), 'bus')}."
    if best.status == Status.FEASIBLE and best.count_at_least > 1:
        yield f"The finished parts show at least {brief(best.count_at_least)} optimal placements."
    if cut and not whole:
        yield "For the rest, add --all or --json; `pmuplace list` prints the placements."


def summary_json(best: Result) -> dict[str, Any]:
    """The object that `pmuplace solve --json` prints."""
    return {
        "status": str(best.status),
        "buses": len(best.network.buses),
        "pmus": best.pmus,
        "pmu_range": best.pmu_range,
        "sori": best.sori,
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


def json_number(number: Decimal) -> int | float:
    return int(number) if number == number.to_integral_value() else float(number)
