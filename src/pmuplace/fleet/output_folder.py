"""The output folder: the table, the saved results, and a journal of what they came from.

A result is written first and its line of the journal second, so whenever a batch is killed, the
journal claims nothing that is not there. The table is only ever written, never read.
"""

import contextlib
import json
import math
import re
import time
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import IO, Any, NamedTuple

from pmuplace.base.atomic import remove_drafts, replacing
from pmuplace.base.file_lock import file_lock
from pmuplace.covering.family import Status
from pmuplace.errors import InputError
from pmuplace.fleet.files import digest, file_digest, relative
from pmuplace.fleet.job import JobOutcome, Settings
from pmuplace.fleet.rows import COLUMNS, ERROR, FAILED, BatchRow, csv_line, row_line
from pmuplace.fleet.tasks import JOURNAL, LOCK, SAVED, TABLE, FleetNetwork, Task

_TABLE_SECONDS = 1.0  # between two versions of the table
_TABLE_SHARE = 0.05  # of the time, at most, goes to writing a long table


class _Entry(NamedTuple):
    """A line of the journal."""

    name: str  # of the row, and of its saved file
    key: str
    limits: list[float]
    checksum: str | None  # of the saved file
    cells: dict[str, Any]


class OutputFolder:
    """The rows of a batch, and their copy on disk."""

    def __init__(self, out: Path, entries: dict[str, _Entry], journal: IO[bytes]) -> None:
        self._out, self._real = out, out.resolve()
        self._entries, self._journal = entries, journal
        self._rows: list[BatchRow] = []
        self._lines: list[bytes] = []
        self._stale, self._due = True, 0.0

    def add(self, network: FleetNetwork, study: str) -> int:
        """The position of a new, pending row."""
        self._rows.append(BatchRow(network.shown, study))
        self._lines.append(row_line(self._rows[-1]))
        return len(self._rows) - 1

    def fill(self, position: int, row: BatchRow) -> None:
        pending = self._rows[position]
        self._rows[position] = replace(row, source=pending.source, study=pending.study)
        self._lines[position] = row_line(self._rows[position])
        self._stale = True

    def reuse(self, task: Task) -> bool:
        """Fill the row of `task` from an earlier run, if doing it again would bring nothing."""
        entry = self._entries.get(self._name(task))
        if entry is None or entry.key != task.key:
            return False
        row = _row(entry)
        if row.status in (Status.OPTIMAL, Status.FEASIBLE, ERROR) and any(
            now > before for now, before in zip(_limits(task.settings), entry.limits, strict=True)
        ):
            return False
        if row.status == ERROR and row.source != task.network.shown:
            return False  # its message has the path as it was written then
        if row.saved is not None and _checksum(self._out / row.saved) != entry.checksum:
            return False
        self.fill(task.position, replace(row, reused=True))
        return True

    def record(self, task: Task, outcome: JobOutcome) -> None:
        """Keep the outcome of a task."""
        (row, content, repeatable), name = outcome, self._name(task)
        path = self._out / SAVED / name
        if content is None:
            with contextlib.suppress(OSError):
                path.unlink()  # of an earlier run, and no longer true
        else:
            try:
                with replacing(path) as stream:
                    stream.write(content)
                row = replace(row, saved=f"{SAVED}/{name}")
            except InputError as error:
                row, repeatable = BatchRow(status=FAILED, error=str(error)), False
        self.fill(task.position, row)
        if repeatable and task.unchanged():
            cells = {column: getattr(self._rows[task.position], column) for column in COLUMNS}
            entry = _Entry(name, task.key, _limits(task.settings), _checksum(path), cells)
            self._journal.write(_line(entry))
            self._journal.flush()

    def keep_table_current(self) -> None:
        """Write the table, if it has not been written for a while."""
        start = time.monotonic()
        if start >= self._due:
            with contextlib.suppress(InputError):  # a spreadsheet may be holding it for now
                self.write_table()
            self._due = start + max(_TABLE_SECONDS, (time.monotonic() - start) / _TABLE_SHARE)

    def write_table(self) -> None:
        if self._stale:
            with replacing(self._out / TABLE) as stream:
                stream.writelines([csv_line(COLUMNS), *self._lines])
            self._stale = False

    def rows(self) -> list[BatchRow]:
        """The rows, with paths to their saved results that lead there from the current folder."""
        return [replace(row, saved=row.saved and str(self._out / row.saved)) for row in self._rows]

    def _name(self, task: Task) -> str:
        """A file name that depends on no other row, and that no other row has."""
        path, shown = task.network.path, task.network.shown
        origin = [shown] if path is None else relative(path, self._real)
        words = [_slug(shown if path is None else path.stem), _slug(task.study.name)]
        return f"{'-'.join(words)}-{digest(origin, task.study.name)[:12]}.json"


@contextlib.contextmanager
def open_output(out: Path) -> Iterator[OutputFolder]:
    """The output folder `out`, which no other batch can open meanwhile."""
    with contextlib.ExitStack() as stack:
        try:
            _require_our_table(out)
            (out / SAVED).mkdir(parents=True, exist_ok=True)
            ours = stack.enter_context(file_lock(out / LOCK))
        except OSError as error:
            raise InputError(f"cannot be the output folder: {error.strerror}.", out) from None
        if not ours:
            raise InputError("another batch is writing to this folder.", out)
        remove_drafts(out, TABLE)
        remove_drafts(out / SAVED)
        entries = {entry.name: entry for entry in _entries(out / JOURNAL)}
        with replacing(out / JOURNAL) as stream:
            stream.writelines(map(_line, entries.values()))
        with (out / JOURNAL).open("ab") as journal:
            yield OutputFolder(out, entries, journal)


def _require_our_table(out: Path) -> None:
    if (out / TABLE).exists() and not (out / JOURNAL).exists():
        with (out / TABLE).open("rb") as stream:
            if not stream.read(100).startswith(csv_line(COLUMNS[:4]).rstrip()):
                raise InputError(
                    "this is not the table of a batch, and would be overwritten. Choose another "
                    "output folder.",
                    out / TABLE,
                )


def _entries(journal: Path) -> Iterator[_Entry]:
    """The lines that are whole. Any other only means that its row is done again."""
    with contextlib.suppress(FileNotFoundError), journal.open("rb") as stream:
        for line in stream:
            with contextlib.suppress(ValueError, TypeError, RecursionError):
                entry = _Entry(*json.loads(line)[1:])
                if _line(entry) == line:
                    yield entry


def _line(entry: _Entry) -> bytes:
    check = digest(json.dumps(entry, default=str))[:16]
    return json.dumps([check, *entry], default=str).encode() + b"\n"


def _row(entry: _Entry) -> BatchRow:
    cells = entry.cells
    exact: dict[str, Any] = {key: Decimal(cells[key]) for key in ("cost", "bound") if cells[key]}
    return BatchRow(**cells | exact)


def _limits(settings: Settings) -> list[float]:
    seconds = math.inf if settings.time_limit is None else settings.time_limit
    return [float(seconds), float(settings.memory_limit)]


def _checksum(path: Path) -> str | None:
    try:
        return file_digest(path)
    except OSError:
        return None


def _slug(text: str) -> str:
    return re.sub(r"[^\w-]+", "_", text).strip("_-")[:24] or "x"
