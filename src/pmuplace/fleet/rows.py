"""The table of a batch: a row for each network and study."""

import csv
import io
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from decimal import Decimal

from pmuplace.base.wording import csv_cell, digits, printable
from pmuplace.network import Network
from pmuplace.output.phases import phase_doubt
from pmuplace.output.summary import is_narrowed
from pmuplace.placements import Placements
from pmuplace.study.study import Study

# The statuses of a row without a result. One with a result has the status of that.
INFEASIBLE, ERROR, FAILED, PENDING = "infeasible", "error", "failed", "pending"
_MOST_WARNINGS = 3
_NARROWED = "The saved result was narrowed, so it may not hold every optimal placement."


@dataclass(frozen=True, slots=True)
class BatchRow:
    """One network under one study. What is not known or not proved is None."""

    source: str = ""
    study: str = ""
    status: str = PENDING
    buses: int | None = None
    pmus: int | None = None
    sori: int | None = None
    count: str | None = None  # in decimal, since neither JSON nor pandas holds every integer
    count_at_least: str | None = None
    cost: Decimal | None = None
    bound: Decimal | None = None
    gap: float | None = None
    primary_buses: int | None = None
    uncertain_buses: int | None = None
    undecided_buses: int | None = None
    seconds: float | None = None
    rules: str | None = None
    saved: str | None = None
    warnings: str | None = None
    error: str | None = None
    reused: bool = False  # from an earlier run; the one field that is not in the table


COLUMNS = tuple(field.name for field in fields(BatchRow) if field.name != "reused")


def study_row(network: Network, study: Study, *doubts: str | None) -> BatchRow:
    """What is known without a result. Only the reader's warnings are cut short."""
    warnings = [*study.warnings, *filter(None, doubts), *network.warnings[:_MOST_WARNINGS]]
    if (left_out := len(network.warnings) - _MOST_WARNINGS) > 0:
        warnings.append(f"({left_out:,} more)")
    return BatchRow(
        buses=len(network.buses), rules=study.describe(), warnings=" ".join(warnings) or None
    )


def row_of(best: Placements, study: Study) -> BatchRow:
    """The figures of a result. `study` is its study as it was stated now, not as it was saved."""
    narrowed = _NARROWED if is_narrowed(best) else None
    return replace(
        study_row(best.network, study, narrowed, phase_doubt(study, best.family)),
        status=str(best.status),
        pmus=best.pmus,
        sori=best.sori,
        count=None if best.count is None else digits(best.count),
        count_at_least=digits(best.count_at_least),
        cost=best.cost,
        bound=best.bound,
        gap=best.gap,
        primary_buses=len(best.primary),
        uncertain_buses=len(best.uncertain),
        undecided_buses=len(best.undecided),
    )


def row_line(row: BatchRow) -> bytes:
    """The line of the table for `row`."""
    return csv_line(getattr(row, column) for column in COLUMNS)


def csv_line(values: Iterable[object]) -> bytes:
    line = io.StringIO()
    cells = ("" if value is None else csv_cell(printable(str(value))) for value in values)
    csv.writer(line, lineterminator="\n").writerow(cells)
    return line.getvalue().encode()
