"""The table of a batch: a row for each network and study."""

import csv
import io
from collections.abc import Iterable
from dataclasses import dataclass, fields
from decimal import Decimal

from pmuplace.base.wording import csv_cell, digits, printable
from pmuplace.placements import Placements

# The statuses of a row without a result. One with a result has the status of that.
INFEASIBLE, ERROR, FAILED, PENDING = "infeasible", "error", "failed", "pending"
_MOST_WARNINGS = 3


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


def row_of(best: Placements) -> BatchRow:
    """The figures of a result."""
    warnings = (*best.study.warnings, *best.network.warnings)
    left_out = len(warnings) - _MOST_WARNINGS
    more = [f"({left_out:,} more)"] if left_out > 0 else []
    return BatchRow(
        status=str(best.status),
        buses=len(best.network.buses),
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
        rules=best.study.describe(),
        warnings=" ".join([*warnings[:_MOST_WARNINGS], *more]) or None,
    )


def row_line(row: BatchRow) -> bytes:
    """The line of the table for `row`."""
    return csv_line(getattr(row, column) for column in COLUMNS)


def csv_line(values: Iterable[object]) -> bytes:
    line = io.StringIO()
    cells = ("" if value is None else csv_cell(printable(str(value))) for value in values)
    csv.writer(line, lineterminator="\n").writerow(cells)
    return line.getvalue().encode()
