"""IEEE Common Data Format and UCTE-DEF."""

import re

from pmuplace.errors import InputError
from pmuplace.readers.exchange.model import parse, translate
from pmuplace.readers.grid import Grid, Section
from pmuplace.readers.text import Source

_CDF_SECTIONS = re.compile(
    r"^\s*BUS DATA FOLLOW.*\n((?:.*\n)*?)\s*-999.*\n\s*BRANCH DATA FOLLOW.*\n((?:.*\n)*?)\s*-999",
    re.MULTILINE | re.IGNORECASE,
)
_CDF_NAME = re.compile(r"^(.{4}).*?( +\d+ +\d+ +[0-3])(?= +\d?\.\d)", re.MULTILINE)


def read_cdf(source: Source) -> Grid:
    """An IEEE Common Data Format file."""
    text = source.text
    if not (sections := _CDF_SECTIONS.search(text)):
        raise InputError(
            "the bus and branch data of IEEE CDF must each end in -999: this is cut short."
        )
    buses = {_card_number(card) for card in sections[1].splitlines()}
    cards, strays = [], []
    for card in sections[2].splitlines(keepends=True):
        ends = [_card_number(field) for field in card.split()[:2]]
        if len(ends) == 2 and all(ends) and not buses.issuperset(ends):
            strays.append((int(ends[0]), int(ends[1])))  # for one of these powerio refuses the file
        else:
            cards.append(card)
    text = "".join(
        [
            text[: sections.start(1)],
            _CDF_NAME.sub(_realigned, sections[1]),
            text[sections.end(1) : sections.start(2)],
            *cards,
            text[sections.end(2) :],
        ]
    )
    grid = translate(
        parse(text.encode("ascii", "replace"), "ieee-cdf", "IEEE CDF"), "IEEE CDF", numbered=True
    )
    for near, far in strays:
        grid.line(near, far, True, Section())
    return grid.finish()


def read_ucte(source: Source) -> Grid:
    """A UCTE-DEF file."""
    lines, strays, block = [], [], ""
    codes: dict[str, int] = {}
    for line in source.text.split("\n"):
        ends = line[:8], line[9:17]
        if line.startswith("##"):
            block = line[2:].strip()[:2]
        elif block[:1] in ("N", "Z") and line.strip():
            codes[ends[0]] = len(codes) + 1  # as powerio numbers them
        elif (
            block in ("L", "T", "R", "TT")
            and len(line) > 18
            and not all(end in codes for end in ends)
        ):
            strays += [ends] * (block in ("L", "T"))
            continue
        lines.append(line)
    model = parse("\n".join(lines).encode(), "ucte", "UCTE")
    if not model["branches"]:
        raise InputError("there is no ##L or ##T block with branches: this is cut short.")
    grid = translate(model, "UCTE")
    for near, far in strays:
        grid.line(codes.get(near, near.strip()), codes.get(far, far.strip()), True, Section())
    return grid.finish()


def _card_number(card: str) -> str:
    number = re.match(r"\s*0*([0-9]{0,9})", card)
    return number[1] if number else ""


def _realigned(card: re.Match[str]) -> str:
    """The start of a bus card without its name, whose width depends on the encoding."""
    return card[1] + card[2].strip().rjust(22)
