"""GE PSLF cases in the EPC text format."""

import math
import re
from collections import defaultdict
from functools import partial
from typing import NamedTuple

from pmuplace.base.wording import counted, named_buses
from pmuplace.errors import InputError
from pmuplace.readers.grid import Grid, Section, star_impedances
from pmuplace.readers.powerio_case import Branch, Case, branch_name, powerio_tables, winding_ratio
from pmuplace.readers.record import expecting
from pmuplace.readers.series import in_series
from pmuplace.readers.text import Source
from pmuplace.readers.unknown_tables import is_passive

_HEADER = re.compile(r"\s*([a-z][a-z ]{0,30}?) +data\s*\[\s*(\d{1,9})\s*\]", re.IGNORECASE)
_WORD = re.compile(r'"((?:[^"]|"")*)"|(:)|([^\s":]+)')
_COMMENT = re.compile(r"^[ \t]*(?:#|@!).*", re.MULTILINE)
_NO_VALUE = re.compile(r'("[^"\n]*")|(?<!\S)#?n/?a(?!\S)', re.IGNORECASE)
_INJECTIONS = ("dc converter", "vs converter", "motor")
_KNOWN = {
    *("bus", "branch", "transformer", "generator", "load", "shunt", "svd", "breaker", "substation"),
    *("area", "zone", "owner", "ba", "interface", "interface branch", "transaction", "injgroup"),
    *("injgrpelem", "dc bus", "dc line", "z table", "gcd", "qtable", *_INJECTIONS),
}
_OPEN_WINDING = {2: 1, 3: 2, 4: 0}  # by the status of a three-winding transformer
_BYPASSED = 2  # as the status of a line
_PMAX = 9  # among the values of a generator
_FIRST_SVC = 5  # the types of static VAr device below this are switched shunts


class _Record(NamedTuple):
    line: int
    last_line: int
    keys: list[str]  # before the colon: a bus is its number, name and kV
    values: list[str]

    def key(self, at: int) -> str:
        return self.keys[at].strip() if at < len(self.keys) else ""

    def bus(self, at: int) -> int:
        if not re.fullmatch(r"[0-9]{1,10}", self.key(at)):
            raise InputError(f"this record has {self.key(at)!r} for a bus number.", line=self.line)
        return int(self.key(at))

    def number(self, at: int, default: float = 0) -> float:
        try:
            number = float(self.values[at])
        except (IndexError, ValueError):
            return default
        return number if math.isfinite(number) else default

    @property
    def status(self) -> float:
        if math.isnan(status := self.number(0, math.nan)):
            raise InputError("this record has no status after a colon.", line=self.line)
        return status

    def state(self, highest: int) -> int:
        """The status of a branch, which must be one that the format defines."""
        if self.status not in range(highest + 1):
            cause = f"this record has the status {self.status:g}, where PSLF has 0 to {highest}."
            raise InputError(cause, line=self.line)
        return int(self.status)


Sections = dict[str, list[_Record]]


def read_pslf(source: Source) -> Grid:
    """An EPC file."""
    text = _COMMENT.sub("", source.text)
    sections, ended = _sections(text)
    stated = {"generator", "load"} <= sections.keys()
    if not sections["bus"]:
        raise InputError("there is no bus data: this is not a whole PSLF case.")
    with expecting("PSLF"):
        mended, undefined = _for_powerio(text, sections)
        case = Case(powerio_tables(mended.encode(), "pslf", "PSLF"), undefined)
        for name, table in ("generator", "generators"), ("load", "loads"):
            if len(sections[name]) != len(case.tables[table]):
                raise InputError(f"the {name} data cannot be read: check the section's header.")
            for record, row in zip(sections[name], case.tables[table], strict=True):
                row["in_service"] = record.status != 0
        for record, row in zip(sections["generator"], case.tables["generators"], strict=True):
            row["pmax"] = record.number(_PMAX, math.nan)
        if not ended:
            case.grid.warnings.append("There is no end record, so the file may be cut short.")
        _describe_buses(case, sections)
        lines = _join_sections(case, sections["branch"])
        _move_shunts(case, sections, lines)
        for record in sections["transformer"]:
            _add_transformer(case, record)
        _add_other_sections(case, sections)
        case.junctions = case.bay_nodes()
        return case.finish(states_injections=stated)


def _sections(text: str) -> tuple[Sections, bool]:
    """The records of each section, and whether the end record is there."""
    sections: Sections = defaultdict(list)
    counts: dict[str, tuple[int, int]] = {}
    name, held, prose, ended = "", "", False, False
    for number, line in enumerate(text.split("\n"), 1):
        line = line.strip()
        if prose or line.lower() in ("title", "comments", "solution parameters"):
            prose = line != "!"
        elif ended := line.lower() == "end":
            break
        elif header := _HEADER.match(line):
            if sections[name := header[1].lower()]:
                raise InputError(f"there is a second section of {name} data.", line=number)
            counts[name] = int(header[2]), number
        elif line.endswith("/") and line.count('"') % 2 == 0:
            held += line[:-1] + "\n"
        elif name and line not in ("", "!"):
            words = _WORD.findall(held + line)
            colon = next((at for at, word in enumerate(words) if word[1]), len(words))
            texts = [quoted or bare for quoted, _, bare in words]
            first = number - held.count("\n")
            sections[name].append(_Record(first, number, texts[:colon], texts[colon + 1 :]))
            held = ""
    for name in ("bus", "branch", "transformer", "generator", "load", "shunt", "svd", *_INJECTIONS):
        count, number = counts.get(name, (0, 0))
        if len(sections.get(name, ())) != count:  # powerio would drop any beyond the count
            raise InputError(
                f"the header announces {count} records of {name} data, but {len(sections[name])} "
                "follow. The file is cut short, or the count needs correcting.",
                line=number,
            )
    return sections, ended


def _for_powerio(text: str, sections: Sections) -> tuple[str, set[int]]:
    """The text as powerio takes it, and the buses that had to be added for that.

    Each bus is defined once, and `n/a` is NaN. The transformers, which are read here, are left out.
    """
    lines = _NO_VALUE.sub(lambda found: found[1] or "NaN", text).split("\n")
    buses: dict[int, _Record] = {}
    for record in sections["bus"]:
        if (first := buses.setdefault(record.bus(0), record)) is not record:
            if (first.keys, first.values) != (record.keys, record.values):
                cause = f"bus {record.bus(0)} is defined twice, in different ways."
                raise InputError(cause, line=record.line)
            _blank(lines, record)
    named = {r.bus(0) for name in ("generator", "load", "shunt", "svd") for r in sections[name]}
    named |= {record.bus(at) for record in sections["branch"] for at in (0, 3)}
    undefined = named - buses.keys()
    for record in sections["transformer"][:1]:
        lines[_header_above(lines, record)] = "transformer data [0]"
    for record in sections["transformer"]:
        _blank(lines, record)
    header = _header_above(lines, sections["bus"][0])
    added = (f'\n{bus} "" 1 : 1 1 1 0 1 1' for bus in undefined)
    lines[header] = f"bus data [{len(buses) + len(undefined)}]{''.join(added)}"
    return "\n".join(lines), undefined


def _header_above(lines: list[str], record: _Record) -> int:
    return next(at for at in reversed(range(record.line)) if _HEADER.match(lines[at]))


def _blank(lines: list[str], record: _Record) -> None:
    for at in range(record.line - 1, record.last_line):
        lines[at] = ""


def _describe_buses(case: Case, sections: Sections) -> None:
    substations = {record.key(0): record for record in sections["substation"]}
    substations.pop("0", None)  # which is what a bus in none has
    for record in sections["bus"]:
        bus = record.bus(0)
        if abs(record.number(0)) == 4 or record.number(13) == 1:  # disconnected, or isolated
            case.out_of_service.add(bus)
        latitude, longitude = record.number(14), record.number(15)
        if site := substations.get(f"{record.number(21):.0f}"):
            case.grid.describe(bus, substation=site.key(1), substation_id=site.key(0))
            if not (latitude or longitude):
                latitude, longitude = site.number(0), site.number(1)
        if latitude or longitude:
            case.grid.place(bus, longitude, latitude)


def _circuit(near: int, far: int, circuit: str) -> tuple[int, int, str]:
    return min(near, far), max(near, far), circuit


def _join_sections(case: Case, records: list[_Record]) -> dict[tuple[int, int, str], Branch]:
    """Make each line one branch. powerio lays its sections side by side, not end to end."""
    lines: dict[tuple[int, int, str], Branch] = {}
    seen, branches = set(), []
    for record, part in zip(records, case.branches[: len(records)], strict=True):
        key = _circuit(part.near, part.far, record.key(6))
        part.name = branch_name(part.near, part.far, circuit=record.key(6))
        part.other_names = [record.key(8)]
        part.closed = record.state(_BYPASSED) != 0
        if record.status == _BYPASSED:
            part.section = Section(0)
        if key in lines and (key, record.key(7)) not in seen:
            lines[key].closed &= part.closed
            lines[key].section = in_series(lines[key].section, part.section)
        else:
            lines[key] = part
            branches.append(part)
        seen.add((key, record.key(7)))
    case.branches = branches
    return lines


def _move_shunts(case: Case, sections: Sections, lines: dict[tuple[int, int, str], Branch]) -> None:
    """Of what powerio takes as shunts at a bus, some belong to a line and some are SVCs."""
    rows, fixed = case.tables["shunts"], len(sections["shunt"])
    case.tables["shunts"] = kept = []
    for record, row in zip(sections["shunt"], rows[:fixed], strict=True):
        far = record.bus(4) if record.key(4).isdigit() else 0
        if not (line := lines.get(_circuit(row["bus"], far, record.key(7)))):
            kept.append(row)
        elif row["in_service"]:
            end = far if record.key(3).lower().startswith("t") else row["bus"]
            line.add_shunt(end, complex(float(row["g"]), float(row["b"])) / case.base)
    for record, row in zip(sections["svd"], rows[fixed:], strict=True):
        if record.number(1) >= _FIRST_SVC:
            case.inject(row["bus"], row["in_service"])
        else:
            kept.append(row)


def _add_transformer(case: Case, record: _Record) -> None:
    """powerio keeps neither a transformer's own bases, nor the state of each winding."""
    number, status = record.number, record.state(max(_OPEN_WINDING))
    buses = [record.bus(0), record.bus(3), *filter(lambda bus: bus > 0, [int(number(9))])]
    name = branch_name(*buses, circuit=record.key(6))
    winding = partial(Branch, name=name, transformer=True, other_names=[record.key(7)])
    scale = case.base / (number(14) or case.base)
    z12, z31, z23 = (complex(number(at), number(at + 1)) * scale for at in (15, 17, 19))
    magnetising = complex(number(25), number(26)) / scale
    taps = (number(37) or 1) + (number(38) or 1) - 1, number(39), number(40)
    # powerio's own exports have no rated voltages, and their angle is in the column for losses.
    angles = number(24 if number(21) else 31), 0, 0
    ratios = [
        winding_ratio(taps[at], angles[at], number(21 + at), case.buses.get(bus))
        for at, bus in enumerate(buses)
    ]
    if len(buses) == 2:
        section = Section(z12, magnetising).behind(*ratios)
        closed = status != 0 and _OPEN_WINDING.get(status, 2) == 2
        case.branches.append(winding(buses[0], buses[1], closed, section))
        return
    if (star := int(number(6))) in case.buses and star not in buses:
        case.stars.add(star)
    else:
        star = case.new_star()
    for at, impedance in enumerate(star_impedances(z12, z23, z31)):
        closed = status != 0 and _OPEN_WINDING.get(status) != at
        section = Section(impedance, 0 if at else magnetising, 0, ratios[at])
        case.branches.append(winding(buses[at], star, closed, section))


def _add_other_sections(case: Case, sections: Sections) -> None:
    for record in sections["breaker"]:
        near, far = record.bus(0), record.bus(3)
        name = branch_name(near, far, circuit=record.key(6))
        closed = record.state(_BYPASSED) != 0
        case.branches.append(Branch(near, far, closed, Section(), name, switch=True))
    for name in _INJECTIONS:
        for record in sections[name]:
            case.inject(record.bus(0), record.status != 0)
    numbers = set(map(str, case.buses))
    for name, records in sections.items():
        if name in _KNOWN or not records or is_passive(name):
            continue
        buses = sorted({record.key(at) for record in records for at in (0, 3)} & numbers, key=int)
        for bus in buses:
            case.inject(int(bus))
        case.grid.warnings.append(
            f"Did not read {counted(len(records), 'record')} of {name} data."
            + (f" An injection is assumed at {named_buses(buses)}." if buses else "")
        )
