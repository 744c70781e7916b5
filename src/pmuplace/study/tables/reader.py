"""The one reader of study tables: it picks the sheet, finds the header, and tells what is left."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import chain, pairwise

import numpy as np

from pmuplace.base.wording import listed
from pmuplace.errors import InputError
from pmuplace.readers.names import cell_name
from pmuplace.readers.tabular.delimited import GAPS, SPACES, split_text
from pmuplace.readers.tabular.headers import REMARK, columns_of, find_header, folded
from pmuplace.readers.tabular.sheets import read_tables
from pmuplace.readers.tabular.table import NOTHING, Table
from pmuplace.readers.text import Source, located
from pmuplace.study.tables.leftovers import Leftovers, Part
from pmuplace.study.vocabulary import Vocabulary

Listed = list[tuple[int | None, str]]  # the line of each item, where it has one, and its name

# What people call the sheet or the column that holds each thing, as a folded header.
TOPICS = {
    "bus": "bus",
    "installed": "installed|existing|pmu",
    "placement": "placement|plan|pmu",
    "forbid": "forbid(?:den)?|excluded?|banned",
    "observe": "observed?|required",
    "redundant": "redundant",
    "candidates": "candidate",
    "zero_injection": "zeroinjection|zib",
    "cost": "cost|price|capex",
    "weight": "weight|priority|preference|score|importance",
    "flows": "flow|meter",
    "open": "open",
    "close": "closed?",
}
# Columns that only say which bus or row this is, or what our own exports say of one.
_DESCRIPTIVE = re.compile(
    "(?:bus|node|pmu|site|substation|station|from|to|towards)?(?:name|label|id|no|nr|number|index)"
    "|(?:from|to|towards)?(?:kv|area|zone|substation)|location|sites?|buses|share|subnetwork"
    r"|pmu|boim(?:in|ax)|asked|voltages|currents|proof|rank|phasenames|(?:one|two|three)phase|unnamed\d+"
)
_SURELY_BUSES = re.compile(r"\w*(?:bus|node|location|from)(?!\w*(?:name|label))\w*")
_ALTERNATIVES = re.compile(r"=[^\s,|]+\|[^\n,]+,")
BLANK = NOTHING - {"none"}  # for the columns in which `none` is an answer
_SERIAL = re.compile("id|no|nr|num|number|i|idx|index|code|name|label|pmus?")
# The folded headers that tell each of our exports. All but the first two also have `bus` or `site`.
_EXPORTS = {
    "batch": {"source", "study", "status", "countatleast"},
    "placements": {"pmu1"},
    "classes": {"class", "share", "subnetwork", "status"},
    "phasors": {"bus", "phasor", "towards", "circuit"},
    "rollout": {"stage", "observed", "proof", "status"},
    "explanation": {"inplacement", "neededfor", "extracost"},
    "sites": {"wiredto", "voltages", "currents"},
}
# Our exports have the following columns too, but in another table they may say something else.
_EXPORTED = re.compile(
    "bus|wiredto|cost|weight|stage|observed|phasor|towards|circuit|end|branch|installed|candidate"
    "|phases?|inplacement|neededfor|extracost|missingsori|add|remove|exact|alternative"
)
_OUR_WORDS = {
    "status": {"complete", "optimal", "feasible"},
    "class": {"primary", "uncertain", "trivial", "undecided"},
}


class StudyTable:
    """A file of buses or branches, which keeps count of the columns that are read."""

    def __init__(self, source: Source, topic: str, words: Vocabulary, warnings: list[str]) -> None:
        self.source, self.topic, self.words, self._warnings = source, topic, words, warnings
        self.header: list[str] = []  # as wide as the body, or empty
        self.body = Table.from_rows([])
        self.retired: list[str] = []  # the PMUs or meters that it says are out of service
        self._read: set[int] = set()
        self._sheet_name = ""

    @cached_property
    def sheets(self) -> list[Table]:
        """The sheets that are named for the topic, or else all. Text is one sheet."""
        about = TOPICS[self.topic]
        return [t for t in self._tables if re.search(about, folded(t.sheet))] or self._tables

    @cached_property
    def sheet(self) -> Table:
        """The one sheet that is about the topic, or failing that about buses."""
        tables = self.sheets
        tables = [t for t in tables if not REMARK.fullmatch(folded(t.sheet))] or tables
        for about in TOPICS[self.topic], "bus":
            tables = (
                [t for t in tables if re.search(about, folded(t.sheet))]
                or [t for t in tables if re.search(about, folded(" ".join(t.rows(0, 5).cells)))]
                or tables
            )
        if len(tables) > 1:
            sheets = listed([repr(table.sheet) for table in tables])
            raise InputError(f"the table could be in sheet {sheets}. Save it as a file of its own.")
        self._sheet_name = tables[0].sheet
        return tables[0]

    def headed(
        self, table: Table, fits: Callable[[list[str]], object]
    ) -> tuple[list[str], Table] | None:
        """The header and the body, provided that no row above the body begins with a bus."""
        headed = find_header(table, fits)
        for row in range(len(table) - len(headed[1]) if headed else 0):
            cells = [cell for cell in table.row(row) if cell]
            if any(map(self.knows, (cells[0], " ".join(cells), ",".join(cells)))):
                return None
        return headed

    def lay_out(self, header: list[str], body: Table) -> None:
        """Settle on these as the table, whose columns are then read or reported."""
        self.header, self.body, self._sheet_name = header, body, body.sheet

    @property
    def lines(self) -> list[int]:
        """The line of each row."""
        lines: list[int] = self.body.lines.tolist()
        return lines

    def unread(self, pattern: str = ".*", empty: set[str] = NOTHING) -> list[int]:
        """The columns that hold something, are not read yet, and have such a folded header."""
        return [
            at
            for at, title in enumerate(self.header or [""] * self.body.width)
            if at not in self._read
            and re.fullmatch(pattern, folded(title))
            and not set(self.body.column(at)) <= empty
        ]

    def take(self, column: int) -> list[str]:
        """The cells of a column, which now counts as used."""
        self._read.add(column)
        return self.body.column(column)

    def pass_over(self, pattern: str) -> None:
        """Count as used the columns with such a folded header."""
        self._read.update(self.unread(pattern))

    def is_ours(self, column: int) -> bool:
        """Whether a `status` or `class` column holds the words that our exports put there."""
        words = _OUR_WORDS.get(folded(self.header[column]) if self.header else "", set())
        return {cell.lower() for cell in self.body.column(column) if cell} <= words

    def name_in(self, cell: str) -> str:
        """The bus in a cell, which may have the apostrophe that keeps it text in a spreadsheet."""
        readings = cell, cell_name(cell), cell.removeprefix("'")
        return next(filter(self.words.has, readings), cell_name(cell))

    def knows(self, cell: str) -> bool:
        """Whether a cell names a bus or a site."""
        return self.words.has(self.name_in(cell))

    def best_column(self, columns: list[int]) -> int:
        """The first of those in which the most cells name a bus.

        Beside a column `bus`, one such as `id` or `no` numbers the rows, though it fits as well,
        and `substation` tells where the bus is. Only a placement may be of substations themselves.
        """
        if len(columns) == 1:
            return columns[0]
        fit = {at: sum(map(self.knows, self.body.column(at))) for at in columns}
        titles = {at: folded(self.header[at]) for at in columns}
        if any(fit[at] and _SURELY_BUSES.fullmatch(titles[at]) for at in columns):
            columns = [at for at in columns if not _SERIAL.fullmatch(titles[at])]
            if self.topic != "placement" or not self.words.network.substations.stated:
                columns.sort(key=lambda at: "station" in titles[at])
        named = [at for at in columns if "station" in titles[at] and fit[at] == len(self.body)]
        if named:
            columns = [at for at in columns if not self._numbers_the_rows(at, named[0])]
        return max(columns, key=fit.__getitem__)

    def _numbers_the_rows(self, column: int, substations: int) -> bool:
        """Whether an `id` counts 1, 2, 3, and as buses those are not in the rows' substations."""
        cells, network = self.body.column(column), self.words.network
        is_count = cells == [str(row + 1) for row in range(len(cells))]
        if not (is_count and _SERIAL.fullmatch(folded(self.header[column]))):
            return False
        names, of_bus, _ = network.substations
        return not all(
            bus in network and names[of_bus[network.index(bus)]] == network.substation_named(name)
            for bus, name in zip(cells, self.body.column(substations), strict=True)
        )

    def warn(self, text: str) -> None:
        self._warnings.append(f"In {self.source.path.name}, {text}")

    def report_use(self, leftovers: Leftovers) -> None:
        """Tell which columns and sheets were read, and which others hold something that is lost."""
        lost = [at for at in self.unread() if not self._is_harmless(at)]
        for at in sorted([*self._read, *lost]):
            title = repr(self.header[at]) if self.header and self.header[at] else f"number {at + 1}"
            part = Part("column", title, self._sheet_name, at)
            leftovers.note(self.source.path, part, is_used=at in self._read)
        for sheet in (table.sheet for table in self._tables) if self._sheet_name else ():
            is_used = sheet == self._sheet_name or bool(REMARK.fullmatch(folded(sheet)))
            leftovers.note(self.source.path, Part("sheet", repr(sheet), sheet), is_used=is_used)

    def _is_harmless(self, column: int) -> bool:
        title = folded(self.header[column]) if self.header else ""
        if title in ("", "row", "item"):  # the numbers of the rows
            counts = [str(row) for row in range(len(self.body) + 1)]
            return column == 0 and self.body.column(column) in (counts[:-1], counts[1:])
        if title == "pmu" and "" in self.body.column(column):  # it may mark the buses with one
            return export_kind(self.header) is not None or self.topic != "installed"
        if _EXPORTED.fullmatch(title):
            return title == "bus" or export_kind(self.header) is not None
        is_aside = REMARK.fullmatch(title) or _DESCRIPTIVE.fullmatch(title)
        return bool(is_aside) or self.is_ours(column)

    @cached_property
    def _tables(self) -> list[Table]:
        tables = read_tables(self.source)
        if (first := tables[0]).delimiter in (";", "|"):
            # That mark may be within the cells, as in `64;68` or `area=2|3`, and commas between.
            titles = first.row(0)[0].split(",")
            is_headed = first.filled(0) == 1 and len(titles) > 1 and columns_of(titles, "bus")
            if is_headed or (first.delimiter == "|" and _ALTERNATIVES.search(self.source.text)):
                return [split_text(self.source.text, ",")]
        if first.delimiter in (SPACES, GAPS) and np.ptp(first.widths):
            return [_in_aligned_columns(self.source.text, first)]
        return tables


def _in_aligned_columns(text: str, table: Table) -> Table:
    """Text that is aligned under its header, cut at the titles, so that a cell may be empty."""
    lines = text.split("\n")
    rows = [lines[line - 1] for line in table.lines.tolist()]
    starts = [0, *(gap.end() for gap in re.finditer(r"(?<=\S) {2,}(?=\S)", rows[0]))]
    is_aligned = all(not row[at - 1 : at].strip() for row in rows for at in starts[1:])
    cells = [[row[a:b].strip() for a, b in pairwise([*starts, None])] for row in rows]
    # Quotes and comments, which the first reading has taken away, rule this one out.
    is_same = " ".join(chain.from_iterable(cells)).split() == " ".join(table.cells).split()
    if not (is_aligned and is_same and len(starts) > 2 and columns_of(cells[0], "bus")):
        return table
    return replace(Table.from_rows(zip(table.lines.tolist(), cells, strict=True)), delimiter="\t")


@contextmanager
def study_table(
    path: str | os.PathLike[str],
    topic: str,
    words: Vocabulary,
    warnings: list[str],
    leftovers: Leftovers,
) -> Iterator[StudyTable]:
    """Open a table of one of `TOPICS`. Errors within get its name."""
    with located(path):
        table = StudyTable(Source(path), topic, words, warnings)
        yield table
        table.report_use(leftovers)


def export_kind(header: list[str]) -> str | None:
    """Which of our own tables has such a header, if any."""
    names = set(map(folded, header))
    kinds = (kind for kind, columns in _EXPORTS.items() if columns <= names)
    return next((k for k in kinds if k in ("batch", "placements") or names & {"bus", "site"}), None)


def site_column(header: list[str]) -> list[int]:
    """The first column, if it is headed `site`. Further right, that word tells where a bus is."""
    return [0] if header and folded(header[0]) in ("site", "sites") else []
