"""The text of an auxiliary file, as sections of data and the commands of its scripts."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from pmuplace.errors import InputError
from pmuplace.readers.encodings import warn

_HEADER = re.compile(
    r"(?:DATA\b[^(]*\(\s*(\w+)\s*,\s*\[([^\]]*)\]([^)]*)|(\w+)\s*\(([^)]*))\)", re.IGNORECASE
)
_CODE = re.compile(r'(?:[^"/]|"[^"]*"?|/(?!/))*+')
_BODY = re.compile(r'(?:[^"}]|"[^"]*"?)*+')
_WORD = re.compile(r'"((?:[^"]|"")*)"|([^\s"]+)')
_CELL = re.compile(r'(?:^|,)\s*(?:"((?:[^"]|"")*)"|([^,]*))')
_STATEMENT = re.compile(r'(\w+)((?:[^";]|"[^"]*"?)*+)')
_ARGUMENT = re.compile(r'(?:^|,)((?:"[^"]*"?|\[(?:[^"\]]|"[^"]*"?)*+\]?|[^,])*+)')


class Data(NamedTuple):
    """A section of data. Its type and fields are in lower case."""

    type: str
    fields: list[str]
    body: list[tuple[int, str]]
    commas: bool

    def rows(self) -> list[tuple[int, dict[str, str]]]:
        """Each row's line, and its values that are not blank."""
        return _rows(self.body, self.fields, self.commas)


class Command(NamedTuple):
    """A statement of a script."""

    name: str
    arguments: list[str]
    line: int


def statements(text: str) -> Iterator[Data | Command]:
    """What a file says, in order."""
    has_data = False
    for number, header, body in _blocks(text):
        if header[:6].upper() == "SCRIPT":
            yield from _commands(body)
        elif parts := _HEADER.fullmatch(header):
            has_data = True
            fields = field_names(parts[2] or parts[5] or "")
            commas = "CSV" in (parts[3] or "").upper()
            yield Data((parts[1] or parts[4]).lower(), fields, body, commas)
        elif has_data or "(" in header:  # or else it is no auxiliary file, which the reader says
            raise InputError(f"{header[:40]!r} is not the header of a section.", line=number)


def field_names(text: str) -> list[str]:
    """A list of fields, without the digits to which each is written."""
    fields = (field.strip(' \t\n"').lower() for field in text.split(","))
    return [re.sub(r":0$|(:\d+):.*", r"\1", field) for field in fields if field]


def cells(text: str, commas: bool = True) -> list[str]:
    """The values in some text, without their quotes."""
    words = (_CELL if commas else _WORD).findall(text.strip())
    return [(quoted.replace('""', '"') or bare).strip() for quoted, bare in words]


def _commands(body: list[tuple[int, str]]) -> Iterator[Command]:
    code = "\n".join(line for _, line in body)
    at, counted = 0, 0
    for found in _STATEMENT.finditer(code):
        at, counted = at + code.count("\n", counted, found.start()), found.start()
        inside = found[2].strip().removeprefix("(").removesuffix(")")
        arguments = [argument.strip() for argument in _ARGUMENT.findall(inside)]
        yield Command(found[1], arguments, body[at][0])


def _blocks(text: str) -> Iterator[tuple[int, str, list[tuple[int, str]]]]:
    """Each section's line, header and numbered lines. Those of SUBDATA have the number 0."""
    header, start, inside, subdata = "", 0, False, False
    body: list[tuple[int, str]] = []
    for number, line in enumerate(text.split("\n"), 1):
        if "//" in line:
            line = _CODE.findall(line)[0]
        if subdata or line.lstrip()[:8].upper() == "<SUBDATA":
            subdata = "</SUBDATA" not in line.upper()
            body.append((0, line))
            continue
        if not inside:
            start = start if header else number
            words, brace, line = line.partition("{")
            header, inside = f"{header} {words}".strip(), bool(brace)
        if inside:
            content = _BODY.findall(line)[0] if "}" in line else line
            body.append((number, content))
            if content != line:
                yield start, header, body
                header, inside, body = "", False, []
    if inside:
        warn("The last section has no closing brace, so the file may be cut short.")
        yield start, header, body
    elif "(" in header:
        raise InputError("the file is cut short in the header of this section.", line=start)


def _rows(
    body: list[tuple[int, str]], fields: list[str], commas: bool
) -> list[tuple[int, dict[str, str]]]:
    """A row may run over several lines."""
    rows: list[tuple[int, dict[str, str]]] = []
    values: list[str] = []
    for number, line in body:
        if not number and rows:
            rows[-1][1]["subdata"] = f"{rows[-1][1].get('subdata', '')} {line}"
        elif number and line.strip():
            values += cells(line, commas)
            last = number
            if any(values[len(fields) :]):
                break
            if len(values) >= len(fields):
                pairs = reversed(list(zip(fields, values, strict=False)))  # the first spelling wins
                rows.append((number, {field: value for field, value in pairs if value}))
                values = []
    if values:
        raise InputError(f"this row has {len(values)} values for {len(fields)} fields.", line=last)
    return rows
