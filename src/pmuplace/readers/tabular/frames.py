"""Tables from Python: a pandas table, or rows of values."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain
from typing import Any

from pmuplace.errors import InputError
from pmuplace.readers.names import cell_text, value_name
from pmuplace.readers.record import expecting
from pmuplace.readers.tabular.table import Table


def table_from_object(source: Any, of_buses: bool = False) -> Table:
    """The cells that a CSV file of `source` would have.

    A table `of_buses` gains its index as a last column, and keeps NaN apart from a blank.
    """
    missing = "NaN" if of_buses else ""
    with expecting("table"):
        if not hasattr(source, "iloc"):
            return _table(_cells(row, missing) for row in source)
        header, labels = _cells(source.columns), _cells(source.index)
        columns = [_cells(source.iloc[:, at].tolist(), missing) for at in range(len(header))]
        unnamed = header == [str(at) for at in range(len(header))]
        if len(labels) == len(header) > 1 + unnamed and sorted(labels) == sorted(header):
            header, columns = ["", *header], [labels, *columns]  # a labelled matrix
        elif unnamed:
            return _table(zip(*columns, strict=True))
        elif of_buses or any(source.index.names):
            header += [value_name(name) or "id" for name in source.index.names]
            columns += [
                _cells(source.index.get_level_values(at)) for at in range(source.index.nlevels)
            ]
        return replace(_table(chain([header], zip(*columns, strict=True))), headed=True)


def _cells(values: Iterable[object], missing: str = "") -> list[str]:
    return [cell_text(value) or ("" if isinstance(value, str) else missing) for value in values]


def _table(rows: Iterable[Iterable[str]]) -> Table:
    numbered = enumerate(map(list, rows), 1)
    table = Table.from_rows((line, row) for line, row in numbered if set(row) != {"NaN"})
    if not len(table):
        raise InputError("the table is empty.")
    return table
