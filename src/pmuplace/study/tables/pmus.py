"""What a table says of each PMU besides its bus: its wiring, and whether it is in service."""

import re
from collections import Counter
from enum import Enum

from pmuplace.base.wording import counted, listed, named_buses
from pmuplace.network.elements import split_pair
from pmuplace.readers.tabular.headers import folded
from pmuplace.readers.tabular.table import NOTHING, is_number, is_unknown, number
from pmuplace.study.tables.reader import Listed, StudyTable, export_kind

PMU_TOPICS = ("installed", "placement")


class _Status(Enum):
    """Each with the folded words that say so."""

    WORKING = (
        "in|inservice|insvc|service|inoperation|inuse|on|online|up|ok|good|active|installed"
        "|existing|operational|operating|working|running|commissioned|enabled|live|healthy"
        "|energi[sz]ed|connected|available|deployed|inbetrieb|aktiv|ein|enservice|actif"
        "|enservicio|activ[oa]|ativ[oa]|emservico|(?:has)?pmu"
    )
    GONE = (
        "out|outofservice|outofsvc|oos|outoforder|off|offline|down|inactive|retired|removed|failed"
        "|faulty|broken|defective|dead|disabled|disconnected|decommissioned|deenergi[sz]ed|spare"
        "|unavailable|inoperative|uninstalled|dismantled|scrapped|cancell?ed|abandoned|mothballed"
        "|(?:not|non)(?:inservice|inuse|installed|working|operational|active|connected)"
        "|ausserbetrieb|inaktiv|aus|stillgelegt|defekt"
        "|horsservice|inactif|fueradeservicio|inactiv[oa]|retirad[oa]"
    )
    PLANNED = "planned|planning|proposed|future|ordered|onorder|underconstruction|geplant"


_YES = ("yes", "y", "true", "t", "1", "x", "ja", "oui", "si", "sim", "wahr", "vrai")
_NO = ("no", "n", "false", "f", "0", "nein", "non", "nao", "falsch", "faux")
_TICKS = "\u2713\u2714"
# Folded headers. Those called doubtful are also given to other things, so their cells decide.
_STATUS = (
    "(?:pmu|device|unit|service|op|operating|operational|current|install(?:ation)?|lifecycle)?"
    "(?:status|stat)|(?:pmu|service|operating)state|(?:is)?(?:inservice|active|enabled|online)"
)
_DOUBTFUL_STATUS = f"state|condition|zustand|etat|estado|(?:is)?(?:{_Status.WORKING.value})"
_NEGATIVE_STATUS = f"(?:is)?(?:{_Status.GONE.value}|planned|proposed)"
_CIRCUIT = "(?:line|branch|circuit|channel|current|feeder|bus)(?:e?s)?"
_MEASURED = "(?:monitor|measur|meter|wir|connect|observ)(?:ed|e?s|ing)?"
WIRING = (
    f"(?:(?:pmu)?wiring|(?:wired|connected|wires?|{_CIRCUIT})?(?:to|towards?)(?:bus(?:es)?)?"
    "|(?:far|remote|other|adjacent)(?:ends?|(?:end)?bus(?:es)?)|neighbou?rs?(?:bus(?:es)?)?)"
    r"(?:id|no|number)?\d*"
)
_DOUBTFUL_WIRING = rf"(?:{_MEASURED}(?:{_CIRCUIT})?|(?!bus){_CIRCUIT}(?:{_MEASURED})?|ch|ct)\d*"
_EVERY_CIRCUIT = re.compile(f"(?:all|every|full|whole)(?:its)?(?:{_CIRCUIT})?")
_NO_CIRCUIT = re.compile(f"none|no{_CIRCUIT}|(?:v|voltage)(?:only)?")
_MOST_CIRCUITS = 20  # at one bus: a greater number is no count of them
_SEPARATORS = (r"[+;,|\n]", r"\s+and\s+|&", "/", r"\s+")


def answer(cell: str) -> bool | None:
    """Yes or no, however it is put; None for anything else."""
    word = folded(re.sub(r"^([01])[.,]0+$", r"\1", cell)) if cell[:1] != "-" else ""
    return True if word in _YES or cell in tuple(_TICKS) else False if word in _NO else None


def pmus_in(table: StudyTable, names: dict[int, str]) -> Listed:
    """The PMUs of the rows that count, each as a bus, a site or a wiring such as `4>5+7`."""
    if is_ours := export_kind(table.header) is not None:
        table.pass_over("installed")  # there, it tells the old sites from the new
    lines, left_out = table.lines, _left_out(table, names)
    if left_out:
        rows = [f"{names[row]} ({why}, line {lines[row]})" for row, why in left_out.items()]
        verb = "is" if len(rows) == 1 else "are"
        table.warn(f"{counted(len(rows), 'row')} {verb} left out: {listed(rows, 6)}.")
    names = {row: name for row, name in names.items() if row not in left_out}
    columns = table.unread("wiredto") if is_ours else _wiring_columns(table, names)
    cells = [table.take(at) for at in columns]
    wired: dict[int, str] = {}
    unknown = []
    for row, name in names.items():
        texts = [own[row] for own in cells if own[row]]
        known = [text for text in texts if table.knows(text) or not _is_placeholder(text)]
        unknown += [name] if texts and not known else []
        wired[row] = _wired(table, row, name, known)
    if unknown:
        table.warn(f"the wiring at {named_buses(unknown, 6)} is not given: all circuits count.")
    rows_at = Counter(names[row] for row in {pmu: row for row, pmu in wired.items()}.values())
    if shared := [name for name, pmus in rows_at.items() if pmus > 1]:
        table.warn(
            f"each row for {named_buses(shared, 6)} is a PMU of its own. For one PMU, join its "
            "neighbours with + in one row."
        )
    return [(lines[row], name) for row, name in wired.items()]


def _left_out(table: StudyTable, names: dict[int, str]) -> dict[int, str]:
    """The rows that do not count, each with the reason. A placement may hold what is planned."""
    left_out: dict[int, str] = {}
    is_plan = table.topic == "placement"
    for at in table.unread(f"{_STATUS}|{_DOUBTFUL_STATUS}|{_NEGATIVE_STATUS}"):
        title = table.header[at]
        cells = ["" if cell in NOTHING - {"none"} else cell for cell in table.body.column(at)]
        found = {row: _status(title, cells[row]) for row in names if cells[row]}
        unknown = [row for row, status in found.items() if status is None]
        # Under `state`, OK and ON may be Oklahoma and Ontario.
        is_certain = re.fullmatch(_STATUS, folded(title)) or any(
            status and len(cells[row]) > 2 for row, status in found.items()
        )
        if table.is_ours(at) or (unknown and (is_plan or not is_certain)):
            continue
        if unknown:
            raise table.body.error(
                f"{cells[unknown[0]][:40]!r} under {title!r} does not say whether the PMU works. "
                "Write 'in service', 'out of service', 'retired' or 'planned'.",
                unknown[0],
            )
        table.take(at)
        blank, asks = [row for row in names if row not in found], _status("", title)
        if asks is _Status.WORKING and found and all(answer(cells[row]) for row in found):
            found |= dict.fromkeys(blank, _Status.GONE)  # a column of ticks
        elif blank and asks in (None, _Status.WORKING):
            buses = named_buses([names[row] for row in blank], 6)
            table.warn(f"{title!r} is empty for {buses}, which is taken as in service.")
        for row, status in found.items():
            if status is _Status.GONE or (status is _Status.PLANNED and not is_plan):
                is_word = cells[row] and answer(cells[row]) is None
                left_out[row] = cells[row] if is_word else f"{title}: {cells[row] or 'empty'}"
    return dict(sorted(left_out.items()))


def _status(title: str, cell: str) -> _Status | None:
    """What a cell says by itself, or as the answer to its header."""
    if (said := answer(cell)) is None:
        word = folded(cell)
        words = (word, word.removeprefix("is"))
        return next((s for s in _Status for own in words if re.fullmatch(s.value, own)), None)
    asked = _status("", title) if answer(title) is None else None
    if asked in (_Status.GONE, _Status.PLANNED):
        return asked if said else _Status.WORKING
    if said:
        return _Status.WORKING
    return _Status.PLANNED if folded(title).endswith(("installed", "existing")) else _Status.GONE


def _wiring_columns(table: StudyTable, names: dict[int, str]) -> list[int]:
    """Under `lines` or `channels`, lone numbers may be counts, and words may be anything."""
    words = table.words

    def lists_buses(column: int) -> bool:
        cells, title = table.body.column(column), folded(table.header[column])
        rows = [(names[row], cells[row]) for row in names if cells[row]]
        if title[-1].isdigit() or not all(is_number(cell) for _, cell in rows):
            lists = (_far_ends(table, near, cell) for near, cell in rows)
            return any(own and all(map(words.is_bus, own)) for own in lists)
        return (
            not title.startswith("ch")
            and all(words.are_joined(near, table.name_in(cell)) for near, cell in rows)
            and any(number(cell) > _MOST_CIRCUITS for _, cell in rows)
        )

    columns = table.unread(WIRING) or list(filter(lists_buses, table.unread(_DOUBTFUL_WIRING)))
    last = max(at for at, title in enumerate(table.header) if title)
    if last in columns:  # neighbours that are parted by commas run on past the header
        columns += [at for at in table.unread("") if at > last]
    return columns


def _is_placeholder(text: str) -> bool:
    return is_unknown(text) or text in NOTHING - {"none"}


def _wired(table: StudyTable, row: int, name: str, texts: list[str]) -> str:
    """The PMU of one row, from its bus or site and the cells of its wiring."""
    if not texts:
        return name
    words = table.words
    phrases = {text: folded(text) for text in texts if not table.knows(text)}
    near, sign, rest = (name, "", "") if words.is_bus(name) else name.partition(">")
    if not sign and any(own == "*" or _EVERY_CIRCUIT.fullmatch(phrases[own]) for own in phrases):
        return name
    texts = [text for text in texts if not _NO_CIRCUIT.fullmatch(phrases.get(text, "?"))]
    far = [end for text in texts for end in _far_ends(table, near, text)]
    if sign:
        is_same = folded(rest) == folded("".join(texts))
        if not is_same and {*far} != {*_far_ends(table, near, rest)}:
            raise table.body.error(f"this row gives {name} another wiring: {listed(texts)}.", row)
        return name
    if not words.is_bus(name):
        if not words.has(name):
            return name  # which is refused later, with a suggestion
        raise table.body.error(f"{name!r} is no bus, so it cannot have a wiring.", row)
    if export_kind(table.header) and name in words.network:
        # With channels, the site of a bus that has few neighbours is wired to them all.
        places = words.neighbours.of_bus[words.network.index(name)].tolist()
        around = [words.neighbours.names[place] for place in places]
        if {*around} <= {*far} or folded("".join(around)) == folded("".join(texts)):
            return name
    return f"{name}>{'+'.join(far)}"


def _far_ends(table: StudyTable, near: str, text: str, level: int = 0) -> list[str]:
    """The neighbours in a text such as `64+68`, `64 and 68` or `65-64, 65-68`."""
    text, is_bus = text.strip(), table.words.is_bus
    if not text or is_bus(name := table.name_in(text)):
        return [name] if text else []
    lead_in = rf"^(?:to|bus|line)\s+|^{re.escape(near)}\s*-?>|^[\[({{]|[\])}}]$"
    if (inner := re.sub(lead_in, "", text, flags=re.IGNORECASE)) != text:
        return _far_ends(table, near, inner, level)
    pair = split_pair(text, is_bus)
    if pair and near in pair and all(map(is_bus, pair)):
        return [pair[1] if pair[0] == near else pair[0]]
    if level == len(_SEPARATORS):
        return [text]
    parts = re.split(_SEPARATORS[level], text)
    if level == len(_SEPARATORS) - 1 and not any(map(table.knows, parts)):
        return [text]  # one unknown name with blanks in it
    return [end for part in parts for end in _far_ends(table, near, part, level + 1)]
