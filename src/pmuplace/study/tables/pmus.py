"""The PMUs of a table: those that are in service, each with its wiring."""

import re
from collections import Counter
from contextlib import suppress

from pmuplace.base.wording import listed, named_buses
from pmuplace.errors import InputError
from pmuplace.network.elements import split_pair
from pmuplace.readers.tabular.headers import folded
from pmuplace.readers.tabular.table import is_number, is_unknown, number
from pmuplace.study.tables.reader import BLANK, Listed, StudyTable, export_kind
from pmuplace.study.tables.status import Status, left_out

PMU_TOPICS = ("installed", "placement")


_CIRCUIT = "(?:line|branch|circuit|channel|current|feeder|bus)(?:e?s)?"
_MEASURED = "(?:monitor|measur|meter|wir|connect|observ)(?:ed|e?s|ing)?"
WIRING = (
    f"(?:(?:pmu)?wiring|(?:wired|connected|wires?|{_CIRCUIT})?(?:to|towards?)(?:bus(?:es)?)?"
    "|(?:far|remote|other|adjacent)(?:ends?|(?:end)?bus(?:es)?)|neighbou?rs?(?:bus(?:es)?)?)"
    r"(?:id|no|number)?\d*"
)
_DOUBTFUL_WIRING = (
    rf"(?:{_MEASURED}(?:{_CIRCUIT})?|(?!bus){_CIRCUIT}(?:{_MEASURED})?|ch|ct)\d*"
    r"|\w+to|connections?|links?|(?:to|towards)(?:bus)?(?:name|label)"
)
_EVERY_CIRCUIT = re.compile(f"(?:all|every|full|whole)(?:its)?(?:{_CIRCUIT})?")
_NO_CIRCUIT = re.compile(f"none|no{_CIRCUIT}|(?:v|voltage)(?:only)?")
_EVERY_OR_NO_CIRCUIT = re.compile(f"{_EVERY_CIRCUIT.pattern}|{_NO_CIRCUIT.pattern}")
_SEPARATORS = (r"[+;,|\n]", r"\s+and\s+|&", "/", r"\s+")


def pmus_in(table: StudyTable, names: dict[int, str]) -> Listed:
    """The PMUs of the rows that count, each as a bus, a site or a wiring such as `4>5+7`."""
    if is_ours := export_kind(table.header) is not None:
        table.pass_over("installed")  # there, it tells the old sites from the new
    lines, dropped = table.lines, left_out(table, names)
    gone = {row: names[row] for row, status in dropped.items() if status is Status.GONE}
    names = {row: name for row, name in names.items() if row not in dropped}
    columns = table.unread("wiredto", BLANK) if is_ours else _wiring_columns(table, names)
    cells = [table.take(at) for at in columns]
    for row, name in gone.items():
        with suppress(InputError):
            texts = [own[row] for own in cells if not _is_placeholder(own[row])]
            table.retired.append(_wired(table, row, name, texts))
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


def _wiring_columns(table: StudyTable, names: dict[int, str]) -> list[int]:
    """Under `lines` or `channels`, lone numbers may be counts, and words may be anything."""
    words = table.words

    def lists_buses(column: int) -> bool:
        cells, title = table.body.column(column), folded(table.header[column])
        rows = [(names[row], cells[row]) for row in names if cells[row]]
        if title[-1].isdigit() or not all(is_number(cell) for _, cell in rows):
            lists = ((near, _far_ends(table, near, cell)) for near, cell in rows)
            return any(
                all(map(words.is_bus, own)) and any(words.are_joined(near, far) for far in own)
                for near, own in lists
            )
        return (
            not title.startswith("ch")
            and all(words.are_joined(near, table.name_in(cell)) for near, cell in rows)
            and any(number(cell) > _circuits(table, near) for near, cell in rows)
        )

    def may_be_wiring(column: int) -> bool:
        """`Connected to` may name a data concentrator, and `to` a year."""
        cells = table.body.column(column)
        ends = (end for row in names for end in _far_ends(table, names[row], cells[row]))
        return (
            not names
            or "wir" in folded(table.header[column])
            or any(words.is_bus(end) or _EVERY_OR_NO_CIRCUIT.fullmatch(folded(end)) for end in ends)
        )

    columns = list(filter(may_be_wiring, table.unread(WIRING, BLANK)))
    columns = columns or list(filter(lists_buses, table.unread(_DOUBTFUL_WIRING)))
    last = max(at for at, title in enumerate(table.header) if title)
    if last in columns:  # neighbours that are parted by commas run on past the header
        columns += [at for at in table.unread("") if at > last]
    return columns


def _circuits(table: StudyTable, bus: str) -> int:
    """How many circuits a bus has, in the state in which it has the most."""
    networks = (own for own in (table.words.network, *table.words.states) if bus in own)
    return max(int((own.branches.ends == own.index(bus)).sum()) for own in networks)


def _is_placeholder(text: str) -> bool:
    return is_unknown(text) or text in BLANK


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
