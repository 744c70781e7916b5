"""`pmuplace choose`."""

import math
import os
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from pmuplace.base.wording import counted, digits, listed, suggestion
from pmuplace.choosing.accuracy import DEFAULT_ACCURACY, Variance
from pmuplace.choosing.choice import DEFAULT_ENUMERATE_LIMIT, Choice, Ranked, choose_by, value_text
from pmuplace.choosing.criteria import NAMED, Wish, make_criterion
from pmuplace.choosing.ranking import Value
from pmuplace.choosing.weights import Critical
from pmuplace.cli.common import UNFINISHED, exit_code, note, say, say_json
from pmuplace.cli.options import GridOptions, Json, SearchOptions, StudyOptions
from pmuplace.cli.output import check_targets, say_columns, say_opening, say_paragraph, solved
from pmuplace.covering.family import Status
from pmuplace.errors import InputError
from pmuplace.network import Network
from pmuplace.output.summary import caveat, json_number
from pmuplace.placements import Placements
from pmuplace.results.result import require_placements
from pmuplace.study.files import buses_from, values_from

_CRITICAL = "critical:"
_CHOICES = "a table file of bus and weight, generators, critical:BUSES, robustness or variance"
_MEANINGS = {
    "weight": "the sum of the weights at the PMU buses",
    "generators": "PMUs at generator buses",
    "critical": "the sum of the critical buses' BOI",
    "worst_loss": "buses lost to the worst single PMU failure",
    "mean_loss": "buses lost to a single PMU failure, on average",
    "variance": "the mean variance of the estimated bus voltages",
}


def choose(
    grid: GridOptions,
    rules: StudyOptions,
    search: SearchOptions,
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
    export: Annotated[
        Path | None, Option(metavar="FILE", help="Write the ranking, as .csv or .xlsx.")
    ] = None,
    measurements: Annotated[
        Path | None, Option(metavar="FILE", help="Write the chosen phasors, as .csv or .xlsx.")
    ] = None,
    as_json: Json = False,
) -> int:
    """Pick the best of the optimal placements, by criteria in the order given."""
    if not criteria:
        raise InputError(f"there is nothing to choose by. Give --prefer or --by with {_CHOICES}.")
    accuracy = Variance(voltage=voltage_accuracy, current=current_accuracy)
    if accuracy != Variance() and "variance" not in criteria:
        raise InputError("--voltage-accuracy and --current-accuracy go with --by variance.")
    files = [text.removeprefix(_CRITICAL) for text in criteria]
    check_targets(grid, rules, [export, measurements], inputs=files)
    opened = grid.read()
    network, study = opened.network, rules.resolve(opened)
    made = [make_criterion(network, study, _wish(network, text, accuracy)) for text in criteria]
    with solved(opened, study, search) as (best, budget):
        require_placements(best, "choose")
        choice = choose_by(best, made, top, enumerate_limit, budget)
    if export is not None:
        choice.table().save(export)
    if measurements is not None:
        choice.measurements().save(measurements)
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
    say()
    installed = set(best.study.installed)
    new = [bus for bus in choice.placement if bus not in installed]
    kept = f"keep the {counted(len(installed), 'installed PMU')} and " * bool(installed)
    where = (
        f"at {'this bus' if len(new) == 1 else f'these {len(new):,} buses'}:" if new else "none."
    )
    say(f"{'Chosen' if choice.exact else 'Best found'}: {kept}install {where}")
    say_paragraph(", ".join(new), "  ")
    say()
    for name, value in choice.values.items():
        meaning = _MEANINGS[name.rstrip("_0123456789")]
        claim = " (best found)" * (name in choice.best_found)
        say(f"{name} = {value_text(value)}: {meaning}{claim}")
    for line in _verdict(best, choice), *choice.notes:
        say_paragraph(line)
    if len(choice.ranking) > 1:
        say()
        rows = [
            [str(rank), *map(value_text, ranked.values.values()), _change(choice, ranked)]
            for rank, ranked in enumerate(choice.ranking, 1)
        ]
        say_columns([["rank", *choice.values, "change from the first"], *rows])


def _verdict(best: Placements, choice: Choice) -> str:
    if choice.ties == 1:
        return "Exact: no other optimal placement does as well."
    if choice.ties is not None:
        return f"Exact: {counted(choice.ties, 'placement')} tie, and none does better."
    if best.status != Status.COMPLETE:
        reason = "only the placements that the search had found were compared"
    elif choice.stopped:
        reason = "the comparison was stopped early"
    else:
        reason = "there are too many placements to compare, so one subnetwork was changed at a time"
    return f"Not proved best: {reason}."


def _change(choice: Choice, ranked: Ranked) -> str:
    first, this = set(choice.placement), set(ranked.placement)
    added = listed([bus for bus in ranked.placement if bus not in first])
    dropped = listed([bus for bus in choice.placement if bus not in this])
    return f"{added} in place of {dropped}" if added or dropped else ""


def _json(best: Placements, choice: Choice) -> dict[str, Any]:
    ranking = [
        {"placement": placement, "values": {name: _number(v) for name, v in values.items()}}
        for placement, values in choice.ranking
    ]
    return {
        "status": str(best.status),
        **ranking[0],
        "exact": choice.exact,
        "best_found": choice.best_found,
        "stopped": choice.stopped,
        "ties": None if choice.ties is None else digits(choice.ties),
        "ranking": ranking,
        "notes": choice.notes,
    }


def _number(value: Value) -> int | float | None:
    number = json_number(value) if isinstance(value, Decimal) else value
    return None if number in (math.inf, -math.inf) else number
