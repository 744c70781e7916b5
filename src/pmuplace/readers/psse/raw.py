"""The records of a RAW file, under the table and field names of RAWX."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import dropwhile, takewhile

from pmuplace.errors import InputError
from pmuplace.readers.record import Record

Tables = dict[str, list[Record]]

_QUOTED = r"""'(?:[^']|'')*+'(?=[\s,/]|$)|'.*?'(?=[\s,/]|$)|".*?\""""
_TOKEN = re.compile(rf"\s*(?:(/.*)|({_QUOTED}|[^\s,/]*)\s*,?)")
_BUS_RECORD = re.compile(r"""\s*\d+[\s,]+(['"].*['"][\s,]+[\d.]|\d([\s,]+[-\d.]+){7}[\s,]+')""")
_COMMENT_MARKS = "/#%!"  # PSS/E has only the first, but people type the others
_TITLES = {
    "bus": "BUS", "load": "LOAD", "fixshunt": "FIXED (BUS )?SHUNT", "generator": "GENERATOR",
    "acline": "(NON.?TRANSFORMER )?BRANCH", "sysswd": "(SYSTEM )?SWITCHING",
    "adjust": "TRANSFORMER ADJ",
    "transformer": "TRANSFORMER( BRANCH)? DATA", "area": "AREA", "twotermdc": "TWO.TERM",
    "vscdc": "VSC|VOLTAGE SOURCE", "impcor": "(TRANSFORMER )?IMPEDANCE", "ntermdc": "MULTI.TERM",
    "msline": "MULTI.SECT", "zone": "ZONE", "iatrans": "INTER.?AREA", "owner": "OWNER",
    "facts": "FACTS", "swshunt": "SWITCHED SHUNT", "gne": "GNE", "indmach": "INDUCTION",
    "sub": "SUBSTATION DATA",
}  # fmt: skip
_MIDDLE = "impcor ntermdc msline zone iatrans owner facts"
_LAST = f"area twotermdc vscdc {_MIDDLE} swshunt gne indmach"
# Each layout holds from its version on.
_SECTIONS = {
    23: f"bus generator acline adjust area twotermdc swshunt {_MIDDLE}",
    29: f"bus load generator acline transformer area twotermdc vscdc swshunt {_MIDDLE}",
    31: f"bus load fixshunt generator acline transformer {_LAST}",
    34: f"bus load fixshunt generator acline sysswd transformer {_LAST} sub",
}
_DUMMIES = " ".join(f"dum{number}" for number in range(1, 10))
_FIELDS = {
    "bus": {
        23: "ibus ide pl ql gl bl area . . name baskv zone",
        29: "ibus name baskv ide gl bl area zone",
        31: "ibus name baskv ide area zone",
    },
    "load": {23: "ibus loadid stat"},
    "fixshunt": {23: "ibus shntid stat gl bl"},
    "generator": {23: f"ibus machid {'. ' * 12}stat", 35: f"ibus machid {'. ' * 13}stat"},
    "acline": {
        23: "ibus jbus ckt rpu xpu bpu . . . ratio angle gi bi gj bj stat",
        29: "ibus jbus ckt rpu xpu bpu . . . gi bi gj bj stat",
        34: f"ibus jbus ckt rpu xpu bpu {'. ' * 13}gi bi gj bj stat",
    },
    "sysswd": {23: f"ibus jbus ckt {'. ' * 13}stat"},
    "transformer": {23: "ibus jbus kbus ckt cw cz cm mag1 mag2 . name stat"},
    "twotermdc": {23: "name mdc"},
    "vscdc": {23: "name mdc"},
    "impcor": {23: "itable"},
    "ntermdc": {23: "name nconv ndcbs ndcln mdc"},
    "msline": {23: f"ibus jbus mslid {_DUMMIES}", 31: f"ibus jbus mslid . {_DUMMIES}"},
    "facts": {23: f"name ibus jbus mode . . . shmx {'. ' * 5}linx . set1 set2"}
    | {31: f"name ibus jbus mode . . . shmx {'. ' * 5}linx . . set1 set2"},
    "swshunt": {
        23: "ibus . . . . binit",
        29: "ibus . . . . . binit",
        30: "ibus . . . . . . binit",
        32: "ibus . . stat . . . . . binit",
        35: "ibus shntid . . stat . . . . . . binit",
    },
    "indmach": {23: "ibus imid stat"},
    "sub": {23: "isub name lati long"},
}


def raw_version(text: str) -> int | None:
    """The version of a RAW file, or None if `text` does not begin as one."""
    lines = [line for _, line in _numbered_lines(text[:20_000])]
    head, comment = _tokens(lines[0]) if lines else ([], "")
    numbers = all(re.fullmatch(r"[\d.]*", token) for token in head)
    if len(lines) < 5 or not numbers or not 0 < len(head) < 8 or head[0] not in ("0", "1"):
        return None
    quoted = any("'" in line or '"' in line for line in lines[3:60])
    if not quoted and not re.search(r"(?mi)^\s*0\s*(/.*)?$", text):
        return None
    if len(head) > 2 and re.fullmatch(r"[1-9]\d(\.0*)?", head[2]):
        return int(head[2][:2])
    if len(head) > 2 and head[2].strip("0."):
        return None
    bus = _tokens(lines[3])[0]
    if len(bus) > 9 and bus[1].isdigit() and bus[9][:1] in "'\"":
        return 23
    if stated := re.search(r"(?i)PSS\S*?E\W*(\d\d)\b", comment):
        return int(stated[1])
    if len(bus) < 2 or bus[1][:1] not in ("'", '"'):
        return None
    return 30 if len(bus) > 4 and "." in bus[4] else 33


def raw_tables(text: str) -> Tables:
    """The records of each section that bears on topology, injections or impedances."""
    version = raw_version(text)
    if version is None:
        raise InputError("this does not begin as a PSS/E RAW file does.", line=1)
    if version != 23 and not 29 <= version <= 35:
        raise InputError(
            f"this is PSS/E RAW version {version}. Versions 23 and 29 to 35 are read: save the "
            "case as one of those."
        )
    return _Parser(text, version).tables()


def _tokens(line: str) -> tuple[list[str], str]:
    """The fields of a line, quotes kept, and its comment."""
    found = _TOKEN.findall(line.rstrip())[:-1]
    comment = found.pop()[0] if found and found[-1][0] else ""
    return [token for _, token in found], comment


def _numbered_lines(text: str) -> list[tuple[int, str]]:
    """The lines from the header on, but for the `@!` comments that may stand anywhere."""
    lines = (pair for pair in enumerate(text.split("\n"), 1) if pair[1].lstrip()[:2] != "@!")
    return list(dropwhile(lambda pair: pair[1].lstrip()[:1] in _COMMENT_MARKS, lines))


def _for_version(layouts: dict[int, str], version: int) -> list[str]:
    return layouts[max(since for since in layouts if since <= version)].split()


class _Parser:
    def __init__(self, text: str, version: int) -> None:
        (self._line, header), *lines = _numbered_lines(text)
        self._version, self._comment = version, ""
        self._tables: Tables = defaultdict(list)
        self._add("caseid", ["ic", "sbase"], _tokens(header)[0])
        # Two title lines should follow, but a bus is never taken for one.
        titles = takewhile(lambda pair: not _BUS_RECORD.match(pair[1]), lines[:2])
        data = reversed(lines[len(list(titles)) :])
        self._lines = [pair for pair in data if pair[1].lstrip()[:1] not in _COMMENT_MARKS]
        self._section = "bus"
        self._may_end = False  # no section with branches is still to come
        self._has_ended = False
        self._is_cut = False  # it has ended with no `Q`

    def tables(self) -> Tables:
        sections = _for_version(_SECTIONS, self._version)
        if self._version >= 34 and not self._starts_with_a_bus():
            while not self._is_end(self._next()):
                pass  # system-wide data
        while sections:
            self._section = sections.pop(0)
            self._may_end = {"acline", "transformer"}.isdisjoint(sections)
            if not self._read_section():
                if self._is_cut and "facts" in sections:
                    self._add("unfinished", ["section"], [self._section])
                break
            # Writers leave sections out, so the customary comment outranks the order.
            begun = self._comment.upper().partition("BEGIN")[2].removeprefix("NING OF").strip()
            if named := [name for name, title in _TITLES.items() if re.match(title, begun)]:
                later = (
                    sections[sections.index(named[0]) + 1 :] if named[0] in sections else sections
                )
                sections = [named[0], *later]
        return self._tables

    def _starts_with_a_bus(self) -> bool:
        return bool(self._lines and re.match(r"\s*[1-9]", self._lines[-1][1]))

    def _read_section(self) -> bool:
        """Read to the end of the section. False if the data end there."""
        section = self._section
        fields = _for_version(_FIELDS[section], self._version) if section in _FIELDS else []
        more = getattr(self, f"_rest_of_{section}", None)
        for tokens in self._records():
            if fields or more:
                record = self._add(section, fields, tokens)
                if more:
                    more(record, tokens)
        return not self._has_ended

    def _records(self) -> Iterator[list[str]]:
        """The first line of each record, up to an end record or the end of the data."""
        while not self._has_ended:
            if self._may_end and not self._lines:
                self._has_ended = self._is_cut = True
            elif (tokens := self._next())[0] in ("Q", "q"):
                self._has_ended = True
            elif self._is_end(tokens):
                return
            else:
                yield tokens

    def _next(self) -> list[str]:
        while self._lines:
            self._line, line = self._lines.pop()
            tokens, self._comment = _tokens(line)
            if tokens:
                return tokens
        title = (
            re.sub(r"\(.*?\)\?|\|.*| DATA", "", _TITLES[self._section]).replace(".", "-").lower()
        )
        raise InputError(f"the file is cut short in its {title} data.", line=self._line)

    @staticmethod
    def _is_end(tokens: list[str]) -> bool:
        return tokens[0] == "0" and (
            all(token in ("", "0") for token in tokens) or tokens[1].isalpha()
        )

    def _add(self, table: str, fields: list[str], tokens: list[str]) -> Record:
        values = {field: token.strip("'\"") for field, token in zip(fields, tokens, strict=False)}
        if "''" in values.get("name", ""):
            values["name"] = values["name"].replace("''", "'")
        record = Record(f"{table} record", values, self._line)
        if "." in values.get("stat", "") + values.get("ide", ""):
            raise record.error(f"is not laid out as in RAW version {self._version}")
        self._tables[table].append(record)
        return record

    def _continue(self, record: Record, fields: str) -> None:
        assert isinstance(record.fields, dict)
        record.fields.update(zip(fields.split(), self._next(), strict=False))

    def _rest_of_transformer(self, record: Record, _: list[str]) -> None:
        self._continue(record, "r1_2 x1_2 sbase1_2 r2_3 x2_3 sbase2_3 r3_1 x3_1 sbase3_1")
        for winding in range(1, 4 if record.integer("kbus", 0) else 3):
            self._continue(record, f"windv{winding} nomv{winding} ang{winding}")

    def _rest_of_twotermdc(self, record: Record, _: list[str]) -> None:
        self._continue(record, "ipr")
        self._continue(record, "ipi")

    def _rest_of_vscdc(self, record: Record, _: list[str]) -> None:
        self._continue(record, "ibus1 type1")
        self._continue(record, "ibus2 type2")

    def _rest_of_ntermdc(self, record: Record, _: list[str]) -> None:
        for _converter in range(record.integer("nconv")):
            self._add("ntermdcconv", ["name", "ib"], [record.text("name", ""), *self._next()])
        for _other in range(record.integer("ndcbs") + record.integer("ndcln")):
            self._next()

    def _rest_of_gne(self, record: Record, tokens: list[str]) -> None:
        self._tables["gne"].pop()
        terminals = int(tokens[2]) if len(tokens) > 2 and tokens[2] in ("1", "2") else 1
        # PowSyBl writes a second bus even if there is none, and the status on the same line.
        if len(tokens) in (8, 11) and tokens[4] == "0":
            terminals = 2
        buses = [f"bus{terminal + 1}" for terminal in range(terminals)]
        fields = [".", ".", ".", *buses, "nreal", "nintg", "nchar", "stat"]
        record = self._add("gne", fields, tokens)
        if not record.text("stat", ""):
            self._continue(record, "stat")
        for count in ("nreal", "nintg", "nchar"):
            left = record.integer(count, 0)
            while left > 0:
                left -= max(10, len(self._next()))

    def _rest_of_sub(self, record: Record, _: list[str]) -> None:
        station = record.text("isub")
        for tokens in self._records():
            self._add("subnode", ["isub", "inode", "name", "ibus", "stat"], [station, *tokens])
        for tokens in self._records():
            fields = ["isub", "inode", "jnode", "swdid", "name", "type", "stat"]
            self._add("subswd", fields, [station, *tokens])
        if self._is_cut:
            raise InputError("the file is cut short in its substation data.", line=self._line)
        for tokens in self._records():
            others = ["jbus", "kbus"][: max(0, len(tokens) - 4)]
            fields = ["isub", "ibus", "inode", "type", *others, "eqid"]
            self._add("subterm", fields, [station, *tokens])
        if self._is_cut:
            self._add("unfinished", ["section"], ["sub"])
