"""The records of a RAW file, under the table and field names of RAWX."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import dropwhile, takewhile

from pmuplace.errors import InputError
from pmuplace.readers.psse.layouts import FIELDS, SECTIONS, TITLES, VERSIONS, for_version
from pmuplace.readers.record import Record

Tables = dict[str, list[Record]]

_QUOTED = r"""'(?:[^']|'')*+'(?=[\s,/]|$)|'.*?'(?=[\s,/]|$)|".*?\""""
_TOKEN = re.compile(rf"\s*(?:(/.*)|({_QUOTED}|[^\s,/]*)\s*,?)")
_BUS_RECORD = re.compile(r"""\s*\d+[\s,]+(['"].*['"][\s,]+[\d.]|\d([\s,]+[-\d.]+){7}[\s,]+')""")
_SYSTEM_WIDE = re.compile(
    r"\s*((GENERAL|GAUSS|NEWTON|ADJUST|TYSL|SOLVER|RATING)\b|0\s*(/|$))", re.IGNORECASE
)
_BUS_FIELD = re.compile(r"[ijk]?bus[12]?|ip[ri]|ib|dum\d")
_EXTENDED_NAME = re.compile(r"(-?)(.{12}|.*\s)\s*(\d+\.?\d*)\s*")  # a bus's name, then its kV
# What a field holds only if the record is laid out for another version.
_MISPLACED = {
    **dict.fromkeys(("stat", "ide"), re.compile(r".*\.")),
    **dict.fromkeys(("droopname", "rsetnam"), re.compile(r"[-\d.]+([eE][-+]?\d+)?$")),
    "cw": re.compile(r".*\.0*[1-9]"),
    "ratea": re.compile("['\"]"),
}
_COMMENT_MARKS = "/#%!"  # PSS/E has only the first, but people type the others


def raw_versions(text: str) -> list[int]:
    """The version that a RAW file states, or those that it may have; none if it is no RAW file."""
    lines = [line for _, line in _numbered_lines(text[:20_000])]
    if len(lines) < 5 or not _is_header(lines[0]):
        return []
    quoted = any("'" in line or '"' in line for line in lines[3:60])
    if not quoted and not re.search(r"(?mi)^\s*0\s*(/.*)?$", text):
        return []
    head, comment = _tokens(lines[0])
    if len(head) > 2 and re.fullmatch(r"[1-9]\d(\.0*)?", head[2]):
        return [int(head[2][:2])]
    if len(head) > 2 and head[2].strip("0."):
        return []
    bus = _tokens(lines[3])[0]
    if len(bus) > 9 and bus[1].isdigit() and _is_quoted(bus[9]):
        return [23]
    if stated := re.search(r"(?i)PSS\S*?E\W*(?:Xplore\W*)?(\d\d)\b", comment):
        return [int(stated[1])]
    if re.search(r"(?i)BEGIN VOLTAGE DROOP|SWDRATNAM", text):
        return [36]
    if _SYSTEM_WIDE.match(lines[3]):
        return [35, 34, 36]
    if len(bus) < 2 or not _is_quoted(bus[1]):
        return []
    return [30] if len(bus) > 4 and "." in bus[4] else [33, 35, 34]


def raw_tables(text: str) -> Tables:
    """The records of each section that bears on topology, injections or impedances."""
    versions, faults = raw_versions(text), []
    if not versions:
        raise InputError("this does not begin as a PSS/E RAW file does.", line=1)
    if versions[0] not in VERSIONS:
        raise InputError(
            f"this is PSS/E RAW version {versions[0]}. Versions 23 and 29 to {VERSIONS[-1]} are "
            "read: save the case as one of those."
        )
    for version in versions:
        try:
            return _Parser(text, version).tables()
        except InputError as fault:
            faults.append(fault)
    raise max(faults, key=lambda fault: fault.line or 0)  # of the layout that fits for longest


def _is_header(line: str) -> bool:
    """Whether a line may be the first. Each of its fields has a default, so all may be blank."""
    head = _tokens(line)[0] or [""]
    numbers = all(re.fullmatch(r"[\d.]*", token) for token in head)
    return numbers and len(head) < 8 and head[0] in ("", "0", "1")


def _is_quoted(token: str) -> bool:
    return token.startswith(("'", '"'))


def _tokens(line: str) -> tuple[list[str], str]:
    """The fields of a line, quotes kept, and its comment."""
    found = _TOKEN.findall(line.rstrip())[:-1]
    comment = found.pop()[0] if found and found[-1][0] else ""
    return [token for _, token in found], comment


def _numbered_lines(text: str) -> list[tuple[int, str]]:
    """The lines from the header on, but for the `@!` comments that may stand anywhere."""
    lines = [pair for pair in enumerate(text.split("\n"), 1) if pair[1].lstrip()[:2] != "@!"]
    rest = list(dropwhile(lambda pair: pair[1].lstrip()[:1] in _COMMENT_MARKS, lines))
    # A header that is blank, or a comment alone, is followed by two titles and then the data.
    starts = [_BUS_RECORD.match(line) or _SYSTEM_WIDE.match(line) for _, line in lines[:4]]
    has_header = rest and _is_header(rest[0][1])
    return lines if not has_header and len(starts) == 4 and starts[3] and not starts[2] else rest


class _Parser:
    def __init__(self, text: str, version: int) -> None:
        (self._line, header), *lines = _numbered_lines(text)
        self._version, self._comment = version, ""
        self._tables: Tables = defaultdict(list)
        self._by_name: dict[tuple[str, float], str] = {}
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
        sections = for_version(SECTIONS, self._version)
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
            if named := [name for name, title in TITLES.items() if re.match(title, begun)]:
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
        fields = for_version(FIELDS[section], self._version) if section in FIELDS else []
        self._tables.setdefault(section, [])
        more = getattr(self, f"_rest_of_{section}", None)
        for tokens in self._records():
            if section == "sysswd" and (rating := "".join(tokens[4:5])):
                # Writers differ in the version from which a set of ratings is given by its name.
                is_name = not _MISPLACED["rsetnam"].match(rating)
                fields = for_version(FIELDS[section], 36 if is_name else 35)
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
        title = re.sub(r"\(.*?\)\??|\|.*| DATA", "", TITLES[self._section])
        title = title.replace(".", "-").lower()
        raise InputError(f"the file is cut short in its {title} data.", line=self._line)

    @staticmethod
    def _is_end(tokens: list[str]) -> bool:
        return tokens[0] == "0" and (
            all(token in ("", "0") for token in tokens) or tokens[1].isalpha()
        )

    def _add(self, table: str, fields: list[str], tokens: list[str]) -> Record:
        values = self._values(fields, tokens)
        if "''" in values.get("name", ""):
            values["name"] = values["name"].replace("''", "'")
        record = Record(f"{table} record", values, self._line)
        if any(
            _MISPLACED[field].match(tokens[fields.index(field)])
            for field in values.keys() & _MISPLACED
        ):
            raise record.error(f"is not laid out as in RAW version {self._version}")
        self._tables[table].append(record)
        return record

    def _continue(self, record: Record, fields: str) -> None:
        assert isinstance(record.fields, dict)
        record.fields.update(self._values(fields.split(), self._next()))

    def _values(self, fields: list[str], tokens: list[str]) -> dict[str, str]:
        values = {}
        for field, token in zip(fields, tokens, strict=False):
            values[field] = text = token.strip("'\"")
            if text != token and _BUS_FIELD.fullmatch(field):
                values[field] = self._bus_named(text)
        return values

    def _bus_named(self, text: str) -> str:
        """The number of a bus that is given by its extended name, as in `'NUC-A       21.600'`."""
        if not (parts := _EXTENDED_NAME.fullmatch(text)) or not parts[2].strip():
            return text
        if not self._by_name:
            for bus in self._tables["bus"]:
                name = bus.text("name", "").upper(), round(bus.number("baskv", 0), 2)
                self._by_name[name] = "" if name in self._by_name else bus.text("ibus")
        number = self._by_name.get((parts[2].strip().upper(), round(float(parts[3]), 2)))
        if not number:
            cause = "no bus has" if number is None else "several buses have"
            raise InputError(f"{cause} the name and kV {text!r:.40}.", line=self._line)
        return number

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
