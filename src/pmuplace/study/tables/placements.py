"""The files that pmuplace itself writes, read back where sites are listed.

One that holds a single placement is that placement, and any other is refused with the reason.
"""

import json
import re
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from itertools import accumulate
from typing import Any

import numpy as np

from pmuplace.base.ragged import Ragged
from pmuplace.base.wording import brief
from pmuplace.errors import InputError
from pmuplace.network import Network
from pmuplace.network.order import natural_order
from pmuplace.readers.archive import is_zip
from pmuplace.readers.tabular.delimited import split_text
from pmuplace.readers.tabular.headers import find_header, folded
from pmuplace.readers.tabular.table import Table
from pmuplace.study.tables.pmus import PMU_TOPICS, pmus_in
from pmuplace.study.tables.reader import Listed, StudyTable, export_kind

Has = Callable[[str], bool]
_PICK = "Pick one with `pmuplace choose --save` or `pmuplace list --limit 1`."
_CLASSES = {"primary", "uncertain", "trivial", "undecided"}
_OUR_TITLE = re.compile(r"[a-z][a-z_]+(?:_\d+)?|")
_EQUATIONS = ("flow", "zero injection")  # rows of a table of measurements that no site makes


def placement_in(table: StudyTable) -> Listed | None:
    """The one placement in a file of ours. None if it is not ours."""
    source, network, has = table.source, table.words.network, table.words.has
    if not is_zip(source.data):
        for reader in _from_json, _from_lines:
            if (found := reader(source.text, network, has)) is not None:
                return found

    def is_our_header(row: list[str]) -> bool:
        """Not a row such as `PMU1,65`, whose first cell reads like one of our titles."""
        kind = export_kind(row)
        others = (cell for cell in row if not _OUR_TITLE.fullmatch(cell))
        return kind is not None and (kind != "placements" or not any(map(has, others)))

    for sheet in table.sheets:
        if headed := find_header(sheet, is_our_header):
            if sheet.delimiter:
                headed = _with_names_like_comments(source.text, sheet, has) or headed
            return _from_table(table, *headed)
        if sheet.cells == ["status"]:  # what is left of a table of no placements
            _require_one(0, _PICK)
    return None


def _with_names_like_comments(text: str, table: Table, has: Has) -> tuple[list[str], Table] | None:
    """The header and the body again, with the rows that begin with a name such as `#2`."""
    if not any(mark in text for mark in ("#", "%", "//", "!")):
        return None
    whole, kept = split_text(text, table.delimiter, comments=False), set(table.lines.tolist())
    rows = enumerate(zip(whole.lines.tolist(), whole.column(0), strict=True))
    comments = {row for row, (line, first) in rows if line not in kept and not has(first)}
    return find_header(whole.without_rows(comments), export_kind)


def _from_table(table: StudyTable, header: list[str], body: Table) -> Listed:
    kind, lines = export_kind(header), body.lines.tolist()
    columns = {folded(name): body.column(at) for at, name in enumerate(header)}
    if kind == "batch":
        raise InputError("this table of a batch holds no placement. Give a saved result instead.")
    if not len(body):
        _require_one(0, _PICK)
    if kind == "placements":
        cells = (own for name, own in columns.items() if re.fullmatch(r"pmu\d+", name))
        rows = zip(lines, zip(*cells, strict=True), strict=True)
        advice = "Keep one row, or write the sites with --export-sites."
        return _only([[(n, table.name_in(c)) for c in row if c] for n, row in rows], advice)
    table.lay_out(header, body)
    names = columns["site" if "site" in columns else "bus"]
    phasors = columns.get("phasor") or [""] * len(body)
    kept: Iterable[int] = [row for row, phasor in enumerate(phasors) if phasor not in _EQUATIONS]
    for row in (row for row in kept if not names[row]):
        raise body.error("this row has no bus.", row)
    if kind == "classes":
        kept = _primary(columns, table.words.network)
    found: Listed
    # A table of buses names the sites at each, where those are not the buses themselves.
    if kind == "classes" and (at_bus := columns.get("sites")):
        sites = ((row, _row_of_names(at_bus[row], table.words.has)) for row in kept)
        found = [(lines[row], table.name_in(name)) for row, own in sites for name in own]
    elif table.topic in PMU_TOPICS:
        found = pmus_in(table, {row: table.name_in(names[row]) for row in kept})
    else:
        found = [(lines[row], table.name_in(names[row])) for row in kept]
    first: dict[str, int | None] = {}
    for line, name in found:
        first.setdefault(name, line)
    return [(line, name) for name, line in first.items()]


def _primary(columns: dict[str, list[str]], network: Network) -> Iterable[int]:
    """The rows of the one placement in a table of classes; or all, if it was cut down to a list."""
    classes = [cell.lower() for cell in columns["class"]]
    buses = sum(cell.count(", ") + 1 for cell in columns.get("buses", [])) or len(classes)
    if buses < len(network.buses) and ("trivial" not in classes or len(set(classes)) == 1):
        return range(len(classes))
    if unknown := set(classes) - _CLASSES:
        raise InputError(f"{min(unknown)!r} is no class. For a list of your own, drop that column.")
    if "undecided" in classes:
        raise InputError(f"this table is of an unfinished search, and holds no placement. {_PICK}")
    if "uncertain" in classes or any(columns["subnetwork"]):
        raise InputError(
            f"this table gives classes over several placements, and is not one of them. {_PICK}"
        )
    return [row for row, kind in enumerate(classes) if kind == "primary"]


def _from_json(text: str, *_: object) -> Listed | None:
    """What `--json` or `--jsonl` printed, or a saved result."""
    if not re.match(r'\s*(\{\s*"|\[\s*")', text):
        return None
    documents: list[tuple[int, Any]] = []
    try:
        try:
            documents = [(1, json.loads(text))]
        except json.JSONDecodeError:
            lines = enumerate(text.split("\n"), 1)
            documents = [(number, json.loads(line)) for number, line in lines if line.strip()]
        return _only([[(n, name) for name in own] for n, d in documents for own in _held(d)], _PICK)
    except InputError:
        raise
    except (ArithmeticError, LookupError, RecursionError, TypeError, ValueError):
        raise InputError("this JSON holds no placement, or is damaged or cut short.") from None


def _held(document: Any) -> list[list[str]]:
    """The placements in one JSON document."""
    if isinstance(document, list):
        held = [document]
    elif document.get("format") == "pmuplace":
        result = document["result"]
        _require_one(int(Decimal(result["count"])), _PICK)
        names = result.get("sites") or document["network"]["buses"]
        held = [[names[site] for site in result["always"]]]
    else:
        _require_one(int(Decimal(document.get("count_at_least", 1))), _PICK)
        steps = document.get("ranking") or document.get("curve") or [document]
        held = [step["placement"] for step in steps]
    if not all(type(own) is list and all(type(n) in (str, int) for n in own) for own in held):
        raise TypeError
    return [list(map(str, own)) for own in held]


def _from_lines(text: str, network: Network, has: Has) -> Listed | None:
    """What `list` printed: a placement on each line.

    A planner's list may run over several such lines too. But it names no bus twice, and its lines
    do not each observe the whole grid.
    """
    rows: list[Listed] = []
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip():
            names = _row_of_names(line.strip(), has)
            if ", " not in line or not all(map(has, names)):
                return None
            rows.append([(number, name) for name in names])
    lists = [[name for _, name in row] for row in rows]
    if len(rows) > 1:
        repeats = len({name for own in lists for name in own}) < sum(map(len, lists))
        are_placements = repeats or all(_observes_all(network, own) for own in lists)
        if not are_placements or not all(map(_is_in_order, lists)):
            return None
    return _only(rows, _PICK) if rows else None


def _row_of_names(text: str, has: Has) -> list[str]:
    """The names that `, ` joins. A name may hold that too."""
    pieces, names = text.split(", "), list[str]()
    at = 0
    while at < len(pieces):
        runs = enumerate(accumulate(pieces[at : at + 4], "{}, {}".format), 1)
        size, name = next(((n, run) for n, run in runs if has(run)), (1, pieces[at]))
        names.append(name)
        at += size
    return names


def _is_in_order(names: list[str]) -> bool:
    """Whether sites are in the order of a result, which sets wirings by their bus."""
    buses = [name.partition(">")[0] for name in names]
    return [buses[at] for at in natural_order(buses)] == buses


def _observes_all(network: Network, names: list[str]) -> bool:
    buses = network.find(names)
    if (buses < 0).any():
        return False
    seen = np.union1d(buses, Ragged(*network.adjacency[:2]).take(buses).item)
    return int((seen < len(network.buses)).sum()) == len(network.buses)


def _only(placements: Sequence[Listed], advice: str) -> Listed:
    _require_one(len({frozenset(name for _, name in own) for own in placements}), advice)
    return placements[0]


def _require_one(count: int, advice: str) -> None:
    if count > 1:
        raise InputError(f"this holds {brief(count)} placements, where one is needed. {advice}")
    if not count:
        raise InputError("this holds no placement.")
