"""`pmuplace choose`."""

import math
import os
from collections.abc import Callable, Iterator
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from pmuplace.base.wording import counted, digits, listed, suggestion, unbroken, wrapped
from pmuplace.choosing.accuracy import DEFAULT_ACCURACY, Variance
from pmuplace.choosing.choice import (
    DEFAULT_ENUMERATE_LIMIT,
    Choice,
    Ranked,
    choose_by,
    require_criteria,
    value_text,
)
from pmuplace.choosing.criteria import NAMED, Wish, make_criterion
from pmuplace.choosing.ranking import Value
from pmuplace.choosing.weights import Critical
from pmuplace.cli.columns import closing, table_lines
from pmuplace.cli.common import UNFINISHED, exit_code, note, say, say_json, screen_width
from pmuplace.cli.options import GridOptions, Json, Narrowing, SearchOptions, StudyOptions
from pmuplace.cli.output import check_targets, say_opening, solved
from pmuplace.covering.family import Status
from pmuplace.errors import InputError
from pmuplace.network import Network
from pmuplace.output.phases import phase_remarks
from pmuplace.output.spreadsheet import Table
from pmuplace.output.summary import (
    all_warnings,
    amount,
    caveat,
    counted_in,
    is_narrowed,
    json_number,
    labels_json,
    placement_size,
    site_lines,
    these,
)
from pmuplace.placements import Placements
from pmuplace.results.result import Placement, require_placements
from pmuplace.study.files import buses_from, values_from

_CRITICAL = "critical:"
_CHOICES = (
    "a table file of bus and weight, generators, critical:BUSES, robustness, variance or sori"
)
_MEANINGS = {
    "weight": "the sum of the weights {at}",
    "generators": "PMUs at generator buses",
    "critical": "the sum of the critical buses' BOI",
    "sori": "the sum of the BOI of the buses asked for",
    "worst_loss": "buses lost to the worst single {unit} failure",
    "mean_loss": "buses lost to a single {unit} failure, on average",
    "variance": "the mean variance of the estimated bus voltages",
}


def choose(
    grid: GridOptions,
    rules: StudyOptions,
    search: SearchOptions,
    narrowing: Narrowing,
    # One option under two names, since the order among separate options is not kept.
    criteria: Annotated[
        list[str] | None,
        Option(
            "--prefer",
            "--by",
            metavar="CRITERION",
            help=f"One of: {_CHOICES}. Give it again to break the ties of the one before.",
        ),
    ] = None,
    top: Annotated[int, Option(min=1, metavar="N", help="Compare the N best.")] = 1,
    voltage_accuracy: Annotated[
        float, Option(metavar="PU", help="For variance: a voltage phasor's RMS error.")
    ] = DEFAULT_ACCURACY,
    current_accuracy: Annotated[
        float, Option(metavar="PU", help="For variance: a current phasor's RMS error.")
    ] = DEFAULT_ACCURACY,
    enumerate_limit: Annotated[
        int, Option(min=1, metavar="N", help="Compare up to N together; beyond that, search.")
    ] = DEFAULT_ENUMERATE_LIMIT,
    save: Annotated[
        Path | None,
        Option(metavar="FILE", help="Save the chosen placement; every command can go on from it."),
    ] = None,
    export: Annotated[
        Path | None, Option(metavar="FILE", help="Write the ranking, as .csv or .xlsx.")
    ] = None,
    export_sites: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write the chosen sites, with label, wiring and cost."),
    ] = None,
    measurements: Annotated[
        Path | None, Option(metavar="FILE", help="Write the chosen phasors, as .csv or .xlsx.")
    ] = None,
    equations: Annotated[
        bool,
        Option("--equations", help="Add flow meters and zero injections to --measurements."),
    ] = False,
    as_json: Json = False,
) -> int:
    """Pick the best of the optimal placements, by criteria in the order given."""
    criteria = criteria or []
    if equations and measurements is None:
        raise InputError("--equations goes with --measurements.")
    accuracy = Variance(voltage=voltage_accuracy, current=current_accuracy)
    if accuracy != Variance() and "variance" not in criteria:
        raise InputError("--voltage-accuracy and --current-accuracy go with --by variance.")
    # The network is among them, so that a choice never replaces the result that it was made from.
    files = [grid.network, *narrowing.texts, *(text.removeprefix(_CRITICAL) for text in criteria)]
    check_targets(grid, rules, [export, export_sites, measurements], save=save, inputs=files)
    opened = grid.read()
    study = rules.resolve(opened)
    with grid.decoding():
        made = [make_criterion(study, _wish(opened.network, text, accuracy)) for text in criteria]
    with solved(opened, study, search) as (found, budget):
        require_placements(best := narrowing.applied(opened, found), "choose")
        require_criteria(best, criteria, f"--prefer or --by with {_CHOICES}")
        choice = choose_by(best, made, top, enumerate_limit, budget)
    if save is not None:
        choice.save(save)
    tables: dict[Path | None, Callable[[], Table]] = {
        export: choice.table,
        export_sites: choice.site_table,
        measurements: lambda: choice.measurements(equations=equations),
    }
    for path, table in tables.items():
        if path is not None:
            table().save(path)
    if as_json:
        if warning := caveat(best):
            note(warning)
        say_json(_json(best, choice))
    else:
        _say(best, choice)
    return UNFINISHED if choice.stopped else exit_code(best)


def _wish(network: Network, text: str, accuracy: Variance) -> Wish:
    """A name wins over a file's; `@name` is always a file."""
    if text in NAMED:
        return accuracy if text == "variance" else text
    if text.startswith(_CRITICAL):
        return Critical(buses_from(network, filter(None, [text.removeprefix(_CRITICAL)])))
    if not (text.startswith("@") or os.path.lexists(text) or Path(text).suffix):
        hint = suggestion(text, [*NAMED, f"{_CRITICAL}BUSES"])
        raise InputError(f"a criterion is {_CHOICES}; {text!r} is none of those.{hint}")
    return values_from(network, text.removeprefix("@"), "weight")


def _say(best: Placements, choice: Choice) -> None:
    say_opening(best.network, best.study, best)
    study, size, width = best.study, len(choice.placement), screen_width()
    own = placement_size(study, size, size)
    if study.priced:
        own += f", cost {amount(choice.cost)}"
    own += f", SORI {choice.sori:,}"
    body = list(_lines(best, choice, own, width))
    values = ", ".join(unbroken(f"{name} {value_text(v)}") for name, v in choice.values.items())
    last = f"{_claim(choice)}: {'; '.join(filter(None, [own, values]))}."
    for line in closing(body, last, width):
        say(line)


def _claim(choice: Choice) -> str:
    return "Chosen" if choice.exact else "Best found"


def _lines(best: Placements, choice: Choice, own: str, width: int) -> Iterator[str]:
    study, sites = best.study, best.study.catalogue
    installed = set(study.installed)
    new = [site for site in choice.placement if site not in installed]
    unit = counted_in(sites)
    kept = f"keep the {counted(len(installed), f'installed {unit}')} and " if installed else ""
    verb = "equip" if study.sites == "substations" else "install at"
    action = f"{verb} {these(sites, new)}:" if new else "install none."
    yield from ("", *wrapped(f"{_claim(choice)}: {kept}{action}", width))
    yield from site_lines(sites, new, True, width)
    if len({*best.pmu_range}) + len({*best.sori_range}) > 2:
        yield from wrapped(f"This placement has {own}.", width)
    yield ""
    at = "at the PMU buses" if sites.are_buses else "of the sites"
    for name, value in choice.values.items():
        meaning = _MEANINGS[name.rstrip("_0123456789")].format(at=at, unit=sites.unit)
        claim = " (best found)" if name in choice.best_found else ""
        yield from wrapped(f"{name} = {value_text(value)}: {meaning}{claim}", width, later="  ")
    for text in _verdict(best, choice), *choice.notes, *phase_remarks(choice.narrowed()):
        yield from wrapped(text, width)
    if len(choice.ranking) > 1:
        rows = [
            [str(rank), *map(value_text, ranked.values.values()), _change(best, choice, ranked)]
            for rank, ranked in enumerate(choice.ranking, 1)
        ]
        yield ""
        yield from table_lines([["rank", *choice.values, "change from the first"], *rows], width)


def _verdict(best: Placements, choice: Choice) -> str:
    if choice.ties == 1 and not choice.values:
        return "There is no other placement to choose."
    if choice.ties == 1:
        return (
            f"Exact: no other {'such' if is_narrowed(best) else 'optimal'} placement does as well."
        )
    if choice.ties is not None:
        return f"Exact: {counted(choice.ties, 'placement')} tie, and none does better."
    if best.status != Status.COMPLETE:
        reason = "only the placements that the search had found were compared"
    elif choice.stopped:
        reason = "the comparison was stopped early"
    else:
        reason = "there are too many placements to compare, so one subnetwork was changed at a time"
    return f"Not proved best: {reason}."


def _change(best: Placements, choice: Choice, ranked: Ranked) -> str:
    def only_in(placement: Placement, other: Placement) -> str:
        names = filter({*placement}.difference(other).__contains__, placement)
        return listed(list(map(unbroken, best.study.catalogue.titles(names))))

    added = only_in(ranked.placement, choice.placement)
    dropped = only_in(choice.placement, ranked.placement)
    if added and dropped:
        return f"{added} in place of {dropped}"
    if dropped:
        return f"without {dropped}"
    return f"{added} as well" if added else ""


def _json(best: Placements, choice: Choice) -> dict[str, Any]:
    sites = best.study.catalogue
    ranking = [
        {"placement": placement, "values": {name: _number(v) for name, v in values.items()}}
        for placement, values in choice.ranking
    ]
    return {
        "status": str(best.status),
        **ranking[0],
        "pmus": len(choice.placement),
        "sori": choice.sori,
        "cost": json_number(choice.cost),
        "labels": labels_json(sites, sites.mask(choice.placement)),
        "exact": choice.exact,
        "best_found": choice.best_found,
        "stopped": choice.stopped,
        "ties": None if choice.ties is None else digits(choice.ties),
        "ranking": ranking,
        "notes": choice.notes,
        "warnings": all_warnings(choice.narrowed()),
    }


def _number(value: Value) -> int | float | None:
    number = json_number(value) if isinstance(value, Decimal) else value
    return None if number in (math.inf, -math.inf) else number
