"""The objects of an auxiliary file, for what powerio's tables leave out."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from pmuplace.errors import InputError
from pmuplace.readers.encodings import warn
from pmuplace.readers.record import Record

Objects = dict[str, list[Record]]  # by type, in lower case; so are the names of their fields

_ENDS = {
    "from": "busnum busnumfrom busnumrect busname_nomvolt namenomkvfrom",
    "to": "busnum:1 busnumto busnuminv busname_nomvolt:1 namenomkvto",
    "circuit": "linecircuit dclid",
    "status": "linestatus",
}
_WINDINGS = ("pri", "sec", "ter")
_PAIRS = ("prisec", "secter", "terpri")


def _nth(field: str, n: int) -> str:
    return f"{field}:{n}" if n else field


# For each type, the fields that identify an object, and the other spellings of each field: files
# have either PowerWorld's older names or its concise ones.
_TYPES: dict[str, tuple[str, dict[str, str]]] = {
    "substation": ("number", {"number": "subnum", "name": "subname"}),
    "bus": ("number", {
        "number": "busnum", "status": "busstatus", "subnumber": "subnum", "nomg": "busg:1",
        "nomb": "busb:1", "nodetype": "topologybustype", "isstarbus": "busisstarbus",
        "loadmw": "busloadmw", "loadmvar": "busloadmvr", "genmw": "busgenmw",
        "genmvar": "busgenmvr",
    }),
    "branch": ("from to circuit", _ENDS | {
        "bypass": "seriescapstatus", "isxf": "linexfmr", "r": "liner", "x": "linex", "b": "linec",
        "g": "lineg", "rxfbase": "liner:1", "xxfbase": "linex:1", "bxfbase": "linec:1",
        "gxfbase": "lineg:1", "gmagxfbase": "xfrmermagnetizingg:1",
        "bmagxfbase": "xfrmermagnetizingb:1", "tap": "linetap linexfratio",
        "tapxfbase": "linetap:1", "phase": "linephase", "tapfixedfrom": "xffixedtap",
        "tapfixedto": "xffixedtap:1", "xfnomkvbasefrom": "xfnominalkv",
        "xfnomkvbaseto": "xfnominalkv:1",
    }),
    "3wxformer": ("pri sec ter circuit", {
        "circuit": "linecircuit", "star": "busnumstar busnum3w:3 busidentifier:3 busidstar",
        **{
            field: spellings
            for n, (winding, pair) in enumerate(zip(_WINDINGS, _PAIRS, strict=True))
            for field, spellings in (
                (winding, f"busnum{winding} {_nth('busnum3w', n)} {_nth('busidentifier', n)} "
                          f"busid{winding} {_nth('busname_nomvolt', n)}"),
                (f"status{winding}", _nth("linestatus", n)),
                (f"nomkv{winding}", _nth("xfnominalkv", n)),
                (f"tapfixed{winding}", f"tap3w:{n + 1}"),
                (f"tap{winding}", _nth("tap3w", n + 3 if n else 0)),
                (f"mvabase{pair}", _nth("xfmvabase", n)),
                (f"r{pair}", _nth("r3w", n)), (f"rbase{pair}", f"r3w:{n + 3}"),
                (f"x{pair}", _nth("x3w", n)), (f"xbase{pair}", f"x3w:{n + 3}"),
            )
        },
    }),
    "lineshunt": ("from to circuit at id", _ENDS | {
        "at": "busnum:2 busnumloc", "id": "lineshuntid", "status": "lineshuntstatus",
        "mwnom": "lineshuntmw:3", "mvarnom": "lineshuntmvr:3",
    }),
    "multisectionline": ("from to circuit", _ENDS),
    "dctransmissionline": ("from to circuit", _ENDS | {"mode": "dclmode"}),
    "vscdcline": ("name from to", _ENDS | {"name": "vscdcname"}),
    "mtdcconverter": ("from to", _ENDS | {"status": "mtdcconvstatus"}),
    "gemotor": ("from gecircuitid", _ENDS),
    "sim_solution_options_value": ("variablename", {}),
}  # fmt: skip
_HEADER = re.compile(
    r"(?:DATA\b[^(]*\(\s*(\w+)\s*,\s*\[([^\]]*)\]([^)]*)|(\w+)\s*\(([^)]*))\)", re.IGNORECASE
)
_CODE = re.compile(r'(?:[^"/]|"[^"]*"?|/(?!/))*+')
_BODY = re.compile(r'(?:[^"}]|"[^"]*"?)*+')
_WORD = re.compile(r'"((?:[^"]|"")*)"|([^\s"]+)')
_CELL = re.compile(r'(?:^|,)\s*(?:"((?:[^"]|"")*)"|([^,]*))')


class Block(NamedTuple):
    """A section of data as it is written. Types and fields are in lower case."""

    type: str
    fields: list[str]
    rows: list[tuple[int, dict[str, str]]]  # each with its line


class Contents(NamedTuple):
    """What an auxiliary file holds."""

    objects: Objects  # of the types in use here
    blocks: list[Block]  # those of buses and their devices, for powerio
    declared: set[str]  # every type that has a section
    commands: list[str]  # of scripts


def read_contents(text: str) -> Contents:
    """The sections of an auxiliary file.

    A later row of one object updates it, as it does in PowerWorld.
    """
    merged: dict[str, dict[tuple[str, ...], Record]] = defaultdict(dict)
    declared, commands, blocks = set[str](), [], []
    for number, header, body in _blocks(text):
        if header[:6].upper() == "SCRIPT":
            code = re.sub(r'"[^"]*"', "", " ".join(line for _, line in body))
            commands += re.findall(r"(?:^|;)\s*(\w+)", code)
            continue
        if not (parts := _HEADER.fullmatch(header)):
            if not declared and "(" not in header:
                continue  # it may be no auxiliary file at all, which the reader then says
            raise InputError(f"{header[:40]!r} is not the header of a section.", line=number)
        declared.add(stated := (parts[1] or parts[4]).lower())
        fields = [field.strip().lower() for field in (parts[2] or parts[5] or "").split(",")]
        fields = [re.sub(r":0$|(:\d+):.*", r"\1", field) for field in fields if field]
        commas = "CSV" in (parts[3] or "").upper()
        if stated in ("bus", "load", "gen", "shunt"):
            blocks.append(Block(stated, fields, _rows(body, fields, commas)))
        if (kind := "branch" if stated == "transformer" else stated) not in _TYPES:
            continue
        keys, spellings = _TYPES[kind]
        names = {other: field for field, others in spellings.items() for other in others.split()}
        fields = [names.get(field, field) for field in fields]
        for line, row in _rows(body, fields, commas):
            if stated == "transformer":
                row["isxf"] = "yes"
            key = tuple(row.get(field, "").lower() for field in keys.split())
            known = merged[kind].get(key)
            merged[kind][key] = Record(stated, {**(known.fields if known else {}), **row}, line)
    objects: Objects = {kind: list(merged[kind].values()) for kind in _TYPES}
    return Contents(objects, blocks, declared, commands)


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
    """The values that are not blank in each row. A row may run over several lines."""
    rows: list[tuple[int, dict[str, str]]] = []
    values: list[str] = []
    for number, line in body:
        if not number and rows:
            rows[-1][1]["subdata"] = f"{rows[-1][1].get('subdata', '')} {line}"
        elif number and line.strip():
            words = (_CELL if commas else _WORD).findall(line.strip())
            values += [(quoted.replace('""', '"') or bare).strip() for quoted, bare in words]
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
