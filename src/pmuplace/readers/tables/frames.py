"""Tables from Python: a pandas table, or rows of values."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain
from typing import Any

from pmuplace.errors import InputError
from pmuplace.readers.names import value_name
from pmuplace.readers.record import expecting
from pmuplace.readers.tables.table import Table


def table_from_object(source: Any, with_index: bool = False) -> Table:
    """The cells that a CSV file of `source` would have. `with_index` adds any index at the end."""
    with expecting("table"):
        if not hasattr(source, "iloc"):
            return _table(_cells(row) for row in source)
        header, labels = _cells(source.columns), _cells(source.index)
        columns = [_cells(source.iloc[:, at].tolist()) for at in range(len(header))]
        unnamed = header == [str(at) for at in range(len(header))]
        if len(labels) == len(header) > 1 + unnamed and sorted(labels) == sorted(header):
            header, columns = ["", *header], [labels, *columns]  # a labelled matrix
        elif unnamed:
            return _table(zip(*columns, strict=True))
        elif with_index or any(source.index.names):
            header += [value_name(name) or "id" for name in source.index.names]
            columns += [
                _cells(source.index.get_level_values(at)) for at in range(source.index.nlevels)
            ]
        return replace(_table(chain([header], zip(*columns, strict=True))), headed=True)


def _cells(values: Iterable[object]) -> list[str]:
    return [value_name(value).strip() for value in values]


def _table(rows: Iterable[Iterable[str]]) -> Table:
    table = Table.from_rows(enumerate(map(list, rows), 1))
    if not len(table):
        raise InputError("the table is empty.")
    return table
