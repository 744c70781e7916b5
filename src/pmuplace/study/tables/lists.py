"""A list of buses or sites in a file: loose names, or a column of a table."""

import re

from pmuplace.readers.archive import is_zip
from pmuplace.readers.tabular.delimited import GAPS, SPACES, split_line, split_text
from pmuplace.readers.tabular.headers import columns_of, folded
from pmuplace.readers.tabular.table import is_number
from pmuplace.study.tables.pmus import PMU_TOPICS, WIRING, pmus_in
from pmuplace.study.tables.reader import TOPICS, Listed, StudyTable, site_column
from pmuplace.study.tables.status import answer

_LISTS = (*PMU_TOPICS, "forbid", "observe", "redundant", "candidates", "zero_injection")
_LOCATION = re.compile("(?:pmu|bus)?location|pmusite|(?:pmu|installed|located)?at|(?:at|local)bus")


def read_list(table: StudyTable) -> Listed:
    """The line and name of each item. A name may be one that the network lacks."""
    source = table.source
    # Split on nothing at first: a line may be one name with blanks or commas in it.
    loose = table.sheet if is_zip(source.data) else split_text(source.text, "\x01")
    headed = table.headed(table.sheet, lambda row: _bus_columns(table, row))
    if not headed and _bus_columns(table, loose.row(0)):
        headed = loose.row(0), loose.rows(1)  # names with blanks hide it in aligned text
    if headed:
        header, body = headed
        if sum(map(bool, header)) > 1:
            table.lay_out(header, body)
            columns = _bus_columns(table, header)
            if table.topic in PMU_TOPICS and table.unread(WIRING):  # which a substation lacks
                columns.sort(key=lambda at: not all(map(table.words.is_bus, body.column(at))))
            return _from_column(table, table.best_column(columns))
        first = int(body.lines[0]) if len(body) else int(loose.lines[-1]) + 1
        loose = loose.rows(int((loose.lines < first).sum()))
    return [
        (line, table.name_in(name))
        for row, line in enumerate(loose.lines.tolist())
        for cell in loose.row(row)
        for name in _names_in(table, cell)
    ]


def _names_in(table: StudyTable, cell: str) -> list[str]:
    if not cell:
        return []
    if table.words.has(cell):
        return [cell]
    for delimiter in (";", ",", "\t", GAPS, SPACES):
        parts = [part for part in split_line(cell, delimiter) if part]
        if parts != [cell] and (delimiter != SPACES or any(map(table.knows, parts))):
            return [name for part in parts for name in _names_in(table, part)]
    return [cell]


def _title(*topics: str) -> str:
    """The header of a column that lists the buses of some topics, or says which are."""
    about = "|".join(TOPICS[topic] for topic in topics)
    return f"(?:is)?(?:{about})s?(?:bus(?:es)?|pmus?|sites?)?"


def _bus_columns(table: StudyTable, header: list[str]) -> list[int]:
    """The columns of a header that may hold the list."""
    if any(is_number(cell) or table.knows(cell) for cell in header if cell):
        return []

    def titled(pattern: str | re.Pattern[str]) -> list[int]:
        return [at for at, cell in enumerate(header) if re.fullmatch(pattern, folded(cell))]

    own, lists = titled(_title(table.topic)), titled(_title(*_LISTS))
    plain = [*site_column(header), *columns_of(header, "bus")]
    if table.topic in PMU_TOPICS:  # a line relay is at the `from` end
        plain += [at for at in columns_of(header, "from") if len(header[at]) > 1]
    places = titled(_LOCATION)
    return plain + places if plain else (own or lists) + places


def _from_column(table: StudyTable, column: int) -> Listed:
    cells, body = table.take(column), table.body
    titles = [title for title in table.header if re.fullmatch(_title(*_LISTS), folded(title))]
    # Lists side by side have their own lengths, but a row of particulars needs its bus.
    if "" in cells and len(titles) < 2:
        row = cells.index("")
        if any(cells[row:]) or body.filled(row) > 1:
            raise body.error("this row has no bus.", row)
    names = {row: table.name_in(cell) for row, cell in enumerate(cells) if cell}
    if table.topic in PMU_TOPICS:
        return pmus_in(table, names)
    for at in table.unread(_title(table.topic)):  # as in `bus,candidate` above `7,no`
        answers = [answer(cell) if cell else False for cell in body.column(at)]
        if None not in answers:
            table.take(at)
            names = {row: name for row, name in names.items() if answers[row]}
    lines = table.lines
    return [(lines[row], name) for row, name in names.items()]
