"""What the headers of tables mean."""

import re
import unicodedata
from collections.abc import Callable, Iterator

from pmuplace.readers.tabular.delimited import GAPS, SPACES, split_line
from pmuplace.readers.tabular.table import Table

MAX_TITLE_ROWS = 30

_BUS = "(?:bus(?:bar)?|node|vertex|substation|station|terminal|knoten|noeud|barra|nodo|poste)"
_ID = "(?:id|no|nr|num|number|name|i|idx|index|code|label)"
_FROM = (
    "from|fr|f|fb|i|u|nl|se|source|src|start|begin|send(?:ing)?|origin|head|parent|upstream"
    "|von|de|desde"
)
_TO = (
    "to|t|tb|j|v|nr|re|target|dst|dest(?:ination)?|end|receiv(?:e|ing)|recv|sink|tail|child"
    "|downstream|nach|vers|para|hasta"
)
_OHMS = "(?:pu|perunit|ohms?|\u03c9)?"
_POWER = "(?:[km]?w|[km]?var?|pu)?"
_RATED = "(?:base|nom|nominal|rated)"
TRANSFORMER = "(?:(?:auto|power)?transformer|trafo|transfo|xfmr|xfrmr|xfr|xf|trf)"
REMARK = re.compile(
    r"\w*(?:note|remark|comment|description|reason)s?\d*|desc|memo|why|info|details|readme|about"
    "|(?:bemerkung|anmerkung|notiz)(?:en)?|kommentar|(?:remarque|commentaire|nota|comentario)s?"
    "|observaciones"
)
ROLES = {
    role: re.compile(pattern)
    for role, pattern in {
        "from": f"{_BUS}?(?:{_FROM})(?:end)?{_BUS}?{_ID}?",
        "to": f"{_BUS}?(?:{_TO})(?:end)?{_BUS}?{_ID}?",
        "either": f"(?:{_BUS}{_ID}?[0-3abijk]?"
        f"|(?:end|n|b)[12ab]|(?:first|second|[hl]v){_BUS}){_ID}?",
        "bus": f"(?:pmu)?{_BUS}(?:e?s)?{_ID}?|{_ID}",
        "closed": "(?:br|branch|line|switch|normal|initial)?(?:status|stat|state)|st|(?:is)?"
        "(?:inservice|closed|enabled|active|connected|energi[sz]ed|online)|normallyclosed",
        "open": "(?:is|normally)?(?:open|outofservice|disabled|disconnected)",
        "kind": "(?:branch|line|element|device|bus|node)?(?:type|kind)|element|device"
        "|config(?:uration)?",
        "name": f"(?:line|branch|edge){_ID}?|(?:switch|breaker|transformer){_ID}|uid|id|name",
        "r": f"(?:(?:br|line)?r1?|resistancer?){_OHMS}",
        "x": f"(?:(?:br|line)?x1?|reactancex?){_OHMS}",
        "b": "(?:(?:br)?b|bc|(?:line)?charging|susceptanceb?)(?:pu|perunit)?",
        "half_b": "(?:b2|12b|halfb|half(?:line)?charging(?:susceptance|admittance)?)(?:pu)?",
        "tap": "(?:tr|tap|turns)?ratio|tap(?:setting)?",
        "shift": "(?:phase)?shift(?:deg|degrees?)?|angle",
        "phases": "(?:line|branch|from)?(?:phas(?:es?|ing|en)|fases?)(?:code|config(?:uration)?)?",
        "to_phases": "tophases?",
        "load": f"{_POWER}(?:[pq]?(?:load|demand)[pq]?|[pq][dl]?|injection|hasload){_POWER}"
        "|[km]w|[km]var",
        "generation": f"{_POWER}(?:[pq]?gen(?:eration|erator)?[pq]?|[pq]g|pmax){_POWER}",
        "plant_mw": "plant(?:size|capacity)?(?:in)?[kmg]w|plantcapacity",
        "capacity": "(?:pg?max|maxp?|(?:plant|installed|nameplate)?capacity|p(?:nom|rated))"
        "(?:[kmg]w)?|(?:plant|rated|nameplate)[kmg]w|mwmax",
        "zero_injection": "(?:is)?(?:zeroinjection(?:bus)?|zib?)",
        "label": "(?:bus(?:bar)?|node|long|full|display)?(?:label|name)|description|bezeichnung"
        "|nom|nombre|nome",
        "kv": f"(?:bus|node)?{_RATED}?(?:kv|(?:voltage|volt|tension|spannung)(?:level)?|[uv]n"
        f"|[uv](?={_RATED}|kv)|(?<=[a-z]{{3}})[uv]){_RATED}?(?:level|ll)?(?:in)?(?:k?v|volts)?",
        "area": f"(?:bus|control)?(?:area|region){_ID}?",
        "zone": f"(?:bus|loss|load)?zone{_ID}?",
        "substation": f"(?:sub|substation|station|site|poste|umspannwerk|subestacion){_ID}?",
        "transformer": f"(?:is)?(?:{TRANSFORMER}|trans)(?:flag)?",
        "third": f"(?:mv|tertiary|third){_BUS}{_ID}?|{_BUS}(?:mv|tertiary)|tertiary",
        "conductance": "gs|mwshuntg",
        "susceptance": "bs|mvarshuntb",
        "east": "x|xcoord(?:inate)?|coordx|posx|lon|lng|long|longitude|easting",
        "north": "y|ycoord(?:inate)?|coordy|posy|lat|latitude|northing",
    }.items()
}


def folded(header: str) -> str:
    """A header's letters and digits, without case or accents: `R (p.u.)` is `rpu`."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", header[:80]).casefold()))


def columns_of(header: list[str], role: str) -> list[int]:
    """The columns whose header has a role."""
    return [column for column, cell in enumerate(header) if ROLES[role].fullmatch(folded(cell))]


def is_named(table: Table, words: str) -> bool:
    """Whether a table's sheet is named for one of `words`, as in `Lines` or `bus data`."""
    return bool(re.fullmatch(f"(?:{words})(?:s?e?s)?(?:data|table|list)?", folded(table.sheet)))


def find_header(
    table: Table, fits: Callable[[list[str]], object]
) -> tuple[list[str], Table] | None:
    """The first row near the top that `fits`, and the rows below it."""
    for row in range(min(len(table), MAX_TITLE_ROWS)):
        for header in _readings(table, table.row(row)[: table.widths[row]]):
            if fits(header):
                return header, table.rows(row + 1)
    if table.comment:
        # `#,from,to` is a header whose first column is called #.
        numbered = re.match(r"#\s*[,;|]|#\t", table.comment) and table.delimiter != SPACES
        line = table.comment if numbered else table.comment.lstrip("#%/! \t")
        for header in _readings(table, split_line(line, table.delimiter), line):
            if fits(header):
                return header, table
    return None


def without_titles(table: Table, least: int) -> Table:
    """The table from its first row that is not a title: one with too few cells, or prose."""
    usual = table.filled(len(table) // 2)
    for row in range(min(len(table) - 1, MAX_TITLE_ROWS)):
        cells = [cell for cell in table.row(row) if cell]
        prose = len(cells) != usual and table.delimiter == SPACES and cells[0][0].isalpha()
        lone = len(cells) < least and not cells[0].isdigit()
        if not lone and not (prose and table.row(len(table) // 2)[0][:1].isdigit()):
            return table.rows(row)
    return table.rows(len(table) - 1) if len(table) <= MAX_TITLE_ROWS else table


def _readings(table: Table, cells: list[str], line: str = "") -> Iterator[list[str]]:
    """The ways to take a row as a header, each as wide as the table."""
    if table.delimiter not in (SPACES, GAPS) and not (line and len(cells) == 1):
        yield (cells + [""] * table.width)[: table.width]
        return
    # In aligned text a header such as `From Bus` is two words, so the count must come out right.
    words = line.split() if line else " ".join(cells).split()
    width = table.filled(len(table) - 1)
    glued = _glued(words)
    for reading in (cells, glued, words):
        if len(reading) == width:
            yield (reading + [""] * table.width)[: table.width]
    if len(glued) > 1 and len(glued) != width:
        yield (glued[:2] + [""] * table.width)[: table.width]


def _glued(words: list[str]) -> list[str]:
    cells: list[str] = []
    for word in words:
        unit = word[0] in "([" or folded(word) in (
            "pu",
            "ohm",
            "ohms",
            "km",
            "mw",
            "mvar",
            "kw",
            "kvar",
        )
        pair = folded(cells[-1] + word) if cells else ""
        named = re.fullmatch(f"{_BUS}|{_ID}|end|[12ab]", folded(word)) and any(
            ROLES[role].fullmatch(pair) for role in ("from", "to", "either", "bus", "name")
        )
        if cells and (unit or named):
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells
