"""Columns that say whether something is in service."""

import re

import numpy as np

from pmuplace.base.arrays import Bools
from pmuplace.base.wording import counted, listed
from pmuplace.readers.names import numbered
from pmuplace.readers.tabular.bus_columns import Layout
from pmuplace.readers.tabular.headers import ROLES, columns_of, folded
from pmuplace.readers.tabular.table import Table, is_number, number

_YES = {"true", "t", "yes", "y", "x", "wahr", "vrai", "ja", "oui", "si"}
_NO = {"false", "f", "no", "n", "falsch", "faux", "nein", "non"}
_CLOSED = {"closed", "close", "c", "nc", "normallyclosed", "on", "in", "inservice", "active"} | {
    "enabled", "connected", "online", "energized", "energised", "existing", "operational",
}  # fmt: skip
_OPEN = {"open", "opened", "o", "normallyopen", "off", "out", "outofservice", "inactive"} | {
    "disabled", "disconnected", "offline", "deenergized", "deenergised",
}  # fmt: skip
_LIKE_STATUS = re.compile(
    "stat(?:us|e|ut|o)|servi[cz]|activ|aktiv|open|close|enabl|disabl|connected|energi[sz]|on(?:line|off)"
    "|outage$|avail|inuse|betrieb|zustand|^etat|estado|situac|состояни|статус|状态|状態|상태"
)
# These are often 0 or 1, and no status.
_COUNTS = re.compile(
    "ckt|circuit|parallel|length|km|mile|phase|area|zone|owner|rat(?:e|ing)|cost|weight|^[bg][12]?$"
    "|^(?:idx|index|no|nr)?$|^unnamed"
)


def truth(table: Table, column: int, header: str, blank: bool) -> Bools:
    """A column of yes and no, or of closed (true) and open (false)."""
    words, codes = numbered(table.column(column))
    values = []
    for code, cell in enumerate(words):
        word = folded(cell)
        if is_number(cell) and number(cell) in (0, 1):
            values.append(number(cell) == 1)
        elif word in _YES | _CLOSED or word in _NO | _OPEN or not cell:
            values.append(word in _YES | _CLOSED if cell else blank)
        else:
            cause = f"{header} is {cell[:40]!r}. Write 1 or 0, true or false, or closed or open."
            raise table.error(cause, int((codes == code).argmax()))
    return np.array(values, np.bool_)[codes]


def is_yes(cell: str) -> bool:
    """Whether a cell is 1, or a word for yes."""
    return number(cell) == 1 if is_number(cell) else folded(cell) in _YES


def is_no(cell: str) -> bool:
    """Whether a cell is 0, or a word for no."""
    return number(cell) == 0 if is_number(cell) else folded(cell) in _NO


def is_state(cell: str) -> bool:
    """Whether `truth` understands a cell that is not blank."""
    return is_yes(cell) or is_no(cell) or folded(cell) in _CLOSED or folded(cell) in _OPEN


def status_columns(header: list[str], body: Table) -> list[int]:
    """The columns that are true of what is in service."""
    found = []
    for column, title in enumerate(map(folded, header)):
        if title == "u":  # the status in ANDES, but elsewhere a voltage
            fits = all(map(is_state, set(body.column(column)) - {""}))
        elif title == "state":  # as often a part of a country
            words = {folded(cell) for cell in set(body.column(column))}
            fits = bool(words & (_CLOSED | _OPEN | {"0", "1"}))
        else:
            fits = bool(ROLES["closed"].fullmatch(title))
        if fits:
            found.append(column)
    return found


def closed_branches(layout: Layout, warnings: list[str]) -> Bools:
    """The rows of a branch table that are in service. A doubtful column adds to `warnings`."""
    header, body, near, far = layout
    closed = np.ones(len(body), np.bool_)
    statuses = [at for at in status_columns(header, body) if at not in (near, far)]
    for column in statuses:
        is_ticked = {cell.lower() for cell in set(body.column(column))} == {"x", ""}
        closed &= truth(body, column, header[column], blank=not is_ticked)
        warnings += _blank_warnings(header[column], body.column(column))
    for column in layout.columns("open"):
        cells = body.column(column)
        as_state = np.array([folded(cell) in ("open", "closed") for cell in cells])
        closed &= truth(body, column, header[column], blank=False) == as_state
    for column in sorted(set(range(body.width)) - {near, far, *statuses, *layout.columns("open")}):
        title = header[column] if header else ""
        cells = body.column(column)
        # Whatever its header, a column of nothing but open and closed is a status.
        if not is_number(cells[0]) and {cell.lower() for cell in cells} <= {"open", "closed", ""}:
            closed &= truth(body, column, "the status", blank=True)
        elif _looks_like_status(title, cells):
            warnings.append(not_understood(title or f"column {column + 1}", cells))
    return closed


def _blank_warnings(title: str, cells: list[str]) -> list[str]:
    """Where only what is open is marked, a blank plainly means closed. Otherwise it is unknown."""
    words = set(cells)
    is_marked = map(stated_truth, words - {"x", "X"})
    if "" not in words or not any(is_marked):
        return []
    return [f"Took {counted(cells.count(''), 'branch')} with a blank {title!r} as in service."]


def stated_truth(text: str) -> bool | None:
    """Whether a word means yes or closed. None if it is no word for a state."""
    return (is_yes(text) or folded(text) in _CLOSED) if is_state(text) else None


def not_understood(title: str, cells: list[str]) -> str:
    """The warning for a column that may be a status."""
    values = listed([repr(cell[:20]) for cell in dict.fromkeys(cells) if cell], 4)
    return (
        f"The column {title!r} looks like a status ({values}), but was not understood, so it takes "
        "nothing out of service. If it is one, head it 'status' and write 1 or 0."
    )


def _looks_like_status(title: str, cells: list[str]) -> bool:
    if len(set(cells[:100])) > 8 or not 0 < len(values := set(cells) - {""}) <= 8:
        return False
    if _LIKE_STATUS.search(folded(title)):
        is_region = folded(title) == "state" and all(re.fullmatch("[A-Z]{2}", v) for v in values)
        return not is_region
    if _COUNTS.search(folded(title)) and (title or any(map(is_number, values))):
        return False
    if any(columns_of([title], role) for role in ROLES if role not in ("from", "to")):
        return False
    off = {value for value in values if is_no(value) or folded(value) in _OPEN}
    return all(map(is_state, values)) and bool(off) and off != values
