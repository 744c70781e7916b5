"""Whether the PMU or meter in a row of a table is in service."""

import re
from enum import Enum

from pmuplace.base.wording import counted, listed, named_buses
from pmuplace.readers.tabular.headers import REMARK, folded
from pmuplace.readers.tabular.table import NOTHING
from pmuplace.study.tables.reader import BLANK, StudyTable


class Status(Enum):
    """Each with the folded words that say so."""

    WORKING = (
        "in|is|inservice|insvc|service|inoperation|inuse|on|online|up|ok|good|active|installed"
        "|existing|operational|operating|working|running|commissioned|enabled|live|healthy"
        "|energi[sz]ed|connected|available|deployed|inbetrieb|aktiv|ein|enservice|actif"
        "|enservicio|activ[oa]|ativ[oa]|emservico|(?:has)?pmu|inplacement"
    )
    GONE = (
        "out|outofservice|outofsvc|oos|outoforder|off|offline|down|inactive|retired|removed|failed"
        "|os|faulty|broken|defective|dead|disabled|disconnected|decommissioned|deenergi[sz]ed|spare"
        "|unavailable|inoperative|uninstalled|dismantled|scrapped|cancell?ed|abandoned|mothballed"
        "|(?:not|non)(?:inservice|inuse|installed|working|operational|active|connected)"
        "|ausserbetrieb|inaktiv|aus|stillgelegt|defekt"
        "|horsservice|inactif|fueradeservicio|inactiv[oa]|retirad[oa]"
    )
    PLANNED = (
        "planned|planning|proposed|future|ordered|onorder|underconstruction|geplant"
        "|(?:tobe|notyet)(?:installed|commissioned)"
    )


_YES = ("yes", "y", "true", "t", "1", "x", "ja", "oui", "si", "sim", "wahr", "vrai")
_NO = ("no", "n", "false", "f", "0", "nein", "non", "nao", "falsch", "faux")
_TICKS = "\u2713\u2714"
_DEVICE = "pmu|meter|device|unit|asset|equipment|relay"
_DATE = re.compile(r"\W+(?:(?:since|in|on|from|for)\s+)?\d[-\d/.]{3,}\W*$", re.IGNORECASE)
_RETIRED = "retired|removed|decommissioned|outofservice|notinservice"
# Folded headers. Those called doubtful are also given to other things, so their cells decide.
_STATUS = (
    f"(?:{_DEVICE}|service|op|operating|operational|current|install(?:ation)?|lifecycle)?"
    f"(?:status|stat)|statusof(?:the)?(?:{_DEVICE})|(?:{_DEVICE}|service|operating)state"
    "|(?:is)?(?:inservice|active|enabled|online)"
)
_DOUBTFUL_STATUS = f"state|condition|zustand|etat|estado|(?:is)?(?:{Status.WORKING.value})"
_NEGATIVE_STATUS = f"(?!spare$|os$)(?:is)?(?:{Status.GONE.value}|planned|proposed)"


def answer(cell: str) -> bool | None:
    """Yes or no, however it is put; None for anything else."""
    word = folded(re.sub(r"^([01])[.,]0+$", r"\1", cell)) if cell[:1] != "-" else ""
    return True if word in _YES or cell in tuple(_TICKS) else False if word in _NO else None


def left_out(table: StudyTable, names: dict[int, str]) -> dict[int, Status]:
    """The rows that do not count, which a warning names. A placement may hold what is planned."""
    dropped: dict[int, tuple[Status, str]] = {}
    for at in table.unread(f"{_STATUS}|{_DOUBTFUL_STATUS}|{_NEGATIVE_STATUS}"):
        title, cells = table.header[at], table.body.column(at)
        for row, status in _statuses(table, at, names).items():
            if status is Status.GONE or (status is Status.PLANNED and table.topic != "placement"):
                is_word = cells[row] not in NOTHING and answer(cells[row]) is None
                why = cells[row] if is_word else f"{title}: {cells[row] or 'empty'}"
                dropped[row] = status, why
    lines = table.lines
    if rows := [f"{names[row]} ({dropped[row][1]}, line {lines[row]})" for row in sorted(dropped)]:
        verb = "is" if len(rows) == 1 else "are"
        table.warn(f"{counted(len(rows), 'row')} {verb} left out: {listed(rows, 6)}.")
    _doubt_remarks(table, {row: name for row, name in names.items() if row not in dropped})
    return {row: status for row, (status, _) in dropped.items()}


def _statuses(table: StudyTable, column: int, names: dict[int, str]) -> dict[int, Status | None]:
    """What a column says of some rows. Nothing, if it turns out to be about something else."""
    title = table.header[column]
    cells = ["" if cell in BLANK else cell for cell in table.body.column(column)]
    found = {row: _status(title, cells[row]) for row in names if cells[row]}
    unknown = [row for row, status in found.items() if status is None]
    # Under `state`, OK and ON may be Oklahoma and Ontario. Beside a meter, `status` may be that of
    # its branch.
    is_certain = (table.topic == "installed" and re.fullmatch(_STATUS, folded(title))) or any(
        status and len(cells[row]) > 2 for row, status in found.items()
    )
    if table.is_ours(column) or (unknown and (table.topic == "placement" or not is_certain)):
        return {}
    if unknown:
        device = "meter" if table.topic == "flows" else "PMU"
        raise table.body.error(
            f"{cells[unknown[0]][:40]!r} under {title!r} does not say whether the {device} works. "
            "Write 'in service', 'out of service', 'retired' or 'planned'.",
            unknown[0],
        )
    table.take(column)
    blank, asks = [row for row in names if row not in found], _status("", title)
    if asks is Status.WORKING and found and all(answer(cells[row]) for row in found):
        found |= dict.fromkeys(blank, Status.GONE)  # a column of ticks
    elif blank and asks in (None, Status.WORKING):
        which = [names[row] for row in blank]
        rows = listed(which, 6) if table.topic == "flows" else named_buses(which, 6)
        table.warn(f"{title!r} is empty for {rows}, which is taken as in service.")
    return found


def _doubt_remarks(table: StudyTable, names: dict[int, str]) -> None:
    """Remarks are passed over in silence, but not one that says just `retired`."""
    for at in table.unread(REMARK.pattern):
        cells = table.body.column(at)
        if rows := [
            f"{name} ({cells[row]})"
            for row, name in names.items()
            if re.fullmatch(_RETIRED, folded(_DATE.sub("", cells[row])))
        ]:
            table.warn(
                f"the remarks on {listed(rows, 6)} are not read. To leave a row out, say so in a "
                "column 'status'."
            )


def _status(title: str, cell: str) -> Status | None:
    """What a cell says by itself, or as the answer to its header."""
    if (said := answer(cell)) is None:
        word = folded(_DATE.sub("", cell))
        words = (word, word.removeprefix("is"))
        status = next((s for s in Status for own in words if re.fullmatch(s.value, own)), None)
        # `Retired 2019` is plain, but `in service 2031` may be a plan.
        is_doubtful = status is Status.WORKING and word != folded(cell) and "since" not in cell
        return None if is_doubtful else status
    asked = _status("", title) if answer(title) is None else None
    if asked in (Status.GONE, Status.PLANNED):
        return asked if said else Status.WORKING
    if said:
        return Status.WORKING
    return Status.PLANNED if folded(title).endswith(("installed", "existing")) else Status.GONE
