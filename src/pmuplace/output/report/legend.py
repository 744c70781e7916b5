"""The words round a drawing: its title, the story that it tells, and its legend."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from pmuplace.base.wording import counted, first_few, plural, printable
from pmuplace.output.report import marks
from pmuplace.output.report.drawing import Drawing, is_one_choice
from pmuplace.output.summary import amount, counted_in, headline, is_narrowed
from pmuplace.results.result import Result

_MOST_PRICES, _MOST_NAMED = 14, 14  # under a figure: different prices, and short names for each


class Entry(NamedTuple):
    """One item of the legend."""

    symbol: str  # what is drawn beside it, such as a mark, a wire or a meter
    text: str
    kind: int = marks.TRIVIAL  # the place in `Drawing.marks` that gives its shape or colour
    weight: float = 1  # of a line, as a multiple of the usual width


def title(best: Result) -> str:
    """The headline, with its power of ten typeset."""
    raised = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
    return re.sub(
        r"(?<=about \d\.\d )x 10\^(\d+)",
        lambda power: f"\N{MULTIPLICATION SIGN} 10{power[1].translate(raised)}",
        printable(headline(best)),
    )


def scope(best: Result) -> str:
    """What to call one of the placements that a result holds."""
    return "placement that fits the conditions" if is_narrowed(best) else "optimal placement"


def story(best: Result) -> str:
    """How much of the placement is settled, and how much is left to choose."""
    if is_one_choice(best):
        return "Other optimal placements may differ from this one, at the same cost."
    if not best.pmu_range[1]:
        return "No PMU is needed."
    settled, (fewest, most) = len(best.primary), best.pmu_range
    size = " to ".join(f"{count:,}" for count in dict.fromkeys((fewest, most)))
    units = plural(counted_in(best.study.catalogue), most)
    text = f"{f'{settled:,}' if settled else 'None'} of the {size} {units} {_are(settled)} settled"
    if settled == most > 1:
        text = f"All {size} {units} are settled"
    text += f": every {scope(best)} has {'it' if settled == 1 else 'them'}." if settled else "."
    if best.count is None:
        return f"{text} The search is unfinished."
    if not best.subnetworks:
        return f"{text} There is nothing to choose."
    rest = " to ".join(f"{count - settled:,}" for count in dict.fromkeys((fewest, most)))
    return (
        f"{text} {'The other' if settled else 'All'} {rest} {_are(most - settled)} chosen among "
        f"{counted(len(best.uncertain), best.study.catalogue.noun)}, in "
        f"{counted(len(best.subnetworks), 'subnetwork')}."
    )


def meaning_of_optimal(best: Result) -> str:
    study = best.study
    units = plural(counted_in(study.catalogue))
    goal = "the least cost" if study.priced else f"the fewest {units}"
    order = ", whatever the SORI" if study.tie_break == "none" else ", and then the greatest SORI"
    buses = "all buses" if study.observe is None else "the buses asked for"
    if study.phases:
        buses = f"the phases of {buses}"
    return (
        f"Optimal means {goal}{order}: the sum, over {buses}, of the {units} that "
        "observe each directly."
    )


def class_meanings(best: Result) -> dict[int, str]:
    """Plain words for each class of site."""
    whole = best.study.sites == "substations"
    gets = "equipped" if whole else "gets a PMU"
    meanings = {
        marks.PRIMARY: f"always {gets}",
        marks.REQUIRED: "by the conditions",
        marks.INSTALLED: "there already",
        marks.UNCERTAIN: f"sometimes {gets}",
        marks.UNDECIDED: "not proved",
        marks.TRIVIAL: f"never {gets}",
        marks.RULED_OUT: "by the conditions",
        marks.FORBIDDEN: "cannot be equipped" if whole else "cannot take a PMU",
        marks.OFF_LIMITS: "not a candidate",
    }
    if best.study.channels:
        meanings[marks.PRIMARY] = "a wiring that is always chosen"
        meanings[marks.UNCERTAIN] = "a wiring that is sometimes chosen"
    if is_one_choice(best):
        meanings[marks.PRIMARY] = "in this placement"
        meanings[marks.TRIVIAL] = "not in this placement"
    return meanings


def entries(drawing: Drawing, *, has_shares: bool, staged: bool) -> list[Entry]:
    """What both legends have. If `has_shares`, diamonds are filled and subnetworks outlined.

    If `staged`, the sites that the rollout buys are drawn by their stage, and not by their class.
    """
    best, study = drawing.best, drawing.best.study
    kinds, meanings, found = drawing.site_kinds, class_meanings(best), []
    if staged and drawing.proposal:
        kinds = kinds[drawing.proposal.stage == 0]
        meanings[marks.UNCERTAIN] = "only in other optimal placements"
        for place, purchase in enumerate(drawing.proposal.purchases):
            text = f"stage {place + 1}: {counted(purchase.sites, drawing.sites.unit)}"
            found.append(Entry("mark", text, len(marks.MARKS) + place))
    # Sites that are or may be bought are counted one by one; the others, by their marks.
    counts = drawing.marked.sum(axis=0)
    counts[marks.UNDECIDED :] = np.bincount(kinds, minlength=len(counts))[marks.UNDECIDED :]
    for kind, meaning in meanings.items():
        is_class = kind not in (marks.PRIMARY, marks.TRIVIAL) or not is_one_choice(best)
        text = f"{marks.MARKS[kind].name}: {meaning}" if is_class else meaning
        if kind == marks.UNCERTAIN and has_shares:
            text += " (the fuller, the more often)"
        if counts[kind]:
            found.append(Entry("mark", f"{counts[kind]:,} {text}", kind))
    choices = counted(len(best.subnetworks), "subnetwork") + " found" * (best.count is None)
    asked = f"faint: not among the {counted(len(study.observe or ()), 'bus')} asked for"
    others = {
        Entry("subnetwork", f"{choices}, chosen separately"): best.subnetworks and has_shares,
        Entry("substation", "the buses of one substation", marks.PRIMARY): drawing.enclosures,
        Entry("dimmed", asked): study.observe is not None,
        Entry("twice", f"{len(study.redundant):,} to be observed twice"): study.redundant,
        Entry("meter", counted(len(study.flows), "flow meter")): study.flows,
        Entry("mark", "transformer's star point", marks.STAR): counts[marks.STAR],
    }
    found += [entry for entry, applies in others.items() if applies]
    if (phases := drawing.diagram.phases) is not None:
        for count in np.unique(phases)[::-1].tolist():
            found.append(Entry("line", counted(count, "phase"), weight=marks.PHASE_WEIGHTS[count]))
    return found


def stage_in_words(drawing: Drawing, stage: int) -> str:
    """What a stage, numbered from 1, buys and achieves."""
    assert drawing.proposal is not None
    purchase, asked = drawing.proposal.purchases[stage - 1], drawing.proposal.asked
    text = f"stage {stage}: {counted(purchase.sites, drawing.sites.unit)}"
    if drawing.best.study.priced:
        text += f" for {amount(purchase.cost)}"
    text += f"; {purchase.observed:,} of {counted(asked, 'bus')} observed"
    return text if purchase.weight is None else f"{text}, weight {amount(purchase.weight)}"


def proposal_notes(drawing: Drawing, on_map: Collection[int] = ()) -> list[str]:
    """The case for the plan, as far as a few lines under a figure hold it.

    The sites `on_map` have their prices there.
    """
    if (proposal := drawing.proposal) is None:
        return []
    notes = ["Under a site's name is what it takes to avoid that site."] if on_map else []
    by_price: dict[str, list[str]] = {}
    for site, reason in proposal.reasons.items():
        if not proposal.bought[site]:
            notes.append(f"{drawing.titles[site]} is not in the plan. {reason.alternative}")
        elif site not in on_map:
            by_price.setdefault(reason.price, []).append(drawing.titles[site])
    prices = [f"{price} ({first_few(titles, _MOST_NAMED)})" for price, titles in by_price.items()]
    if len(prices) > _MOST_PRICES:
        rest = sum(map(len, list(by_price.values())[_MOST_PRICES:]))
        prices[_MOST_PRICES:] = [f"and {counted(rest, 'more site')}"]
    if prices:
        notes.append(f"What it takes to avoid a site: {'; '.join(prices)}.")
    notes += [" ".join(proposal.effects), *proposal.rollout_notes, *proposal.caveats]
    return [printable(note) for note in notes if note]


def _are(count: int) -> str:
    return "is" if count <= 1 else "are"
