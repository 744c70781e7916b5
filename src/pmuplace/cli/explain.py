"""`pmuplace explain`."""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from pmuplace.base.wording import counted, listed, wrapped
from pmuplace.cli.common import DONE, UNFINISHED, note, say, say_json, screen_width
from pmuplace.cli.options import GridOptions, Json, Narrowing, SearchOptions, StudyOptions
from pmuplace.cli.output import check_targets, say_opening, solved
from pmuplace.explaining import Explanation, explain_within
from pmuplace.explaining.entries import SiteEntry
from pmuplace.explaining.words import SiteWords
from pmuplace.output.report.proposal import dearest_first
from pmuplace.output.summary import caveat, json_number, labels_json
from pmuplace.placements import Placements

_MOST_SITES = 40  # of a larger plan, only some unavoidable sites and the dearest are told
_UNAVOIDABLE, _TOLD = 4, 12


def explain(
    grid: GridOptions,
    rules: StudyOptions,
    search: SearchOptions,
    narrowing: Narrowing,
    named: Annotated[
        list[str] | None,
        Argument(
            metavar="SITES",
            help="The sites to explain, in the placement or not. By default, its new sites.",
        ),
    ] = None,
    whole: Annotated[
        bool, Option("--all", help="Name every site and reason, however many.")
    ] = False,
    export: Annotated[
        Path | None, Option(metavar="FILE", help="Write a row for each site, as .csv or .xlsx.")
    ] = None,
    as_json: Json = False,
) -> int:
    """Say why each site is bought, what avoiding it costs, and what each rule costs."""
    check_targets(grid, rules, [export], inputs=[*narrowing.texts, *(named or [])])
    opened = grid.read()
    study = rules.resolve(opened)
    sites = opened.names(named) if named else None
    with solved(opened, study, search) as (found, budget):
        explained = explain_within(best := narrowing.applied(opened, found), sites, budget)
    if export is not None:
        explained.table().save(export)
    if as_json:
        if warning := caveat(best):
            note(warning)
        say_json(_json(explained))
    else:
        say_opening(best.network, study, best)
        for text in _paragraphs(best, explained, sites is not None, whole):
            for line in wrapped(text, screen_width(), later="  ") or [""]:
                say(line)
    return DONE if explained.exact else UNFINISHED


def _paragraphs(
    best: Placements, explained: Explanation, named: bool, whole: bool
) -> Iterator[str]:
    entries, words = explained.sites, SiteWords(explained.study)
    if best.count_at_least > 1:
        yield "This is the first of them. For another, save it with `pmuplace choose --save`."
    if not named:
        entries = tuple(sorted(entries, key=dearest_first))
    shown = entries if whole or named or len(entries) <= _MOST_SITES else _a_few(entries)
    yield ""
    for entry in shown:
        yield f"{words.subject(entry)} is {words.standing(entry, whole)}."
        yield f"  {words.alternative(entry, whole)}"
    if len(shown) < len(entries):
        yield f"For the other {len(entries) - len(shown):,}, name them, or add --all or --export."
    if not named:
        yield from ("", _tally(explained)) if entries else ["No new site is needed."]
    if explained.rules:
        yield ""
        yield from map(explained.effect, explained.rules)
    if not explained.exact:
        yield from ("", "The search stopped early: a plan found so far may not be the best one.")


def _a_few(entries: tuple[SiteEntry, ...]) -> tuple[SiteEntry, ...]:
    """The first entries, but the unavoidable ones leave room for some with a price."""
    unavoidable = sum(entry.exact and entry.extra_cost is None for entry in entries)
    others = entries[unavoidable:][: _TOLD - min(unavoidable, _UNAVOIDABLE)]
    return entries[: _TOLD - len(others)] + others


def _tally(explained: Explanation) -> str:
    """`Of the 32 new PMUs, 20 would cost more to avoid and 12 can be avoided at no cost.`"""

    def kind(entry: SiteEntry) -> str:
        if entry.extra_cost is not None and entry.extra_cost <= 0:
            return "can be avoided at no extra cost"
        if not entry.exact:
            return "could not be priced in the time"
        return "cannot be avoided" if entry.extra_cost is None else "would cost more to avoid"

    study, kinds = explained.study, Counter(map(kind, sorted(explained.sites, key=dearest_first)))
    unit = f"new {study.catalogue.unit}" if study.installed else study.catalogue.unit
    parts = [f"{number:,} {kind}" for kind, number in kinds.items()]
    return f"Of the {counted(len(explained.sites), unit)}, {listed(parts)}."


def _json(explained: Explanation) -> dict[str, Any]:
    sites = explained.study.catalogue
    mentioned = {site for entry in explained.sites for site in (entry.site, *entry.add)}
    return {
        "placement": explained.placement,
        "pmus": len(explained.placement),
        "cost": json_number(explained.cost),
        "sites": [
            entry._asdict()
            | {
                "needed_for": [fault._asdict() for fault in entry.needed_for],
                "extra_cost": _number(entry.extra_cost),
            }
            for entry in explained.sites
        ],
        "rules": [rule._asdict() | {"cost": _number(rule.cost)} for rule in explained.rules],
        "labels": labels_json(sites, sites.mask(mentioned.union(explained.placement))),
        "exact": explained.exact,
    }


def _number(value: Decimal | None) -> int | float | None:
    return None if value is None else json_number(value)
