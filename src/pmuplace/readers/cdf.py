"""IEEE Common Data Format: cards in fixed columns, which many files keep only roughly."""

import cmath
import math
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from pmuplace.base.wording import named_buses
from pmuplace.errors import InputError
from pmuplace.readers.builder import GridBuilder
from pmuplace.readers.grid import Device, Grid, Section
from pmuplace.readers.text import Source

Card = tuple[int, str]  # its line number and its text


class _Layout(NamedTuple):
    codes: int  # how many of the first fields are whole numbers
    least: int  # how many fields a card must reach
    columns: tuple[int, ...]  # where they start and end


# Area, zone, type, voltage, angle, load (2), generation (2), kV, set point, limits (2), shunt (2).
_BUS = _Layout(3, 9, (17, 20, 23, 26, 33, 40, 49, 58, 67, 75, 83, 90, 98, 106, 114, 122))
# Buses (2), area, zone, circuit, type, r, x, b, ratings (3), controlled bus, side, ratio, angle.
_BRANCH = _Layout(6, 8, (0, 4, 9, 12, 15, 17, 19, 29, 40, 50, 55, 61, 67, 72, 74, 82, 90))
_AFTER_NAME = re.compile(r"\s\d{1,9}\s+\d{1,9}\s+[0-3]\s+\d?\.\d")
_HEADER = re.compile(r"\s*(?:([A-Z ]{1,30}) FOLLOWS?\b|END OF DATA)", re.IGNORECASE)
_END = re.compile(r"\s*-9+(?:\s|$)")
_COMMENT = re.compile(r"\s*(?:$|[#*!%;/]|C\s)")


def read_cdf(source: Source) -> Grid:
    """An IEEE Common Data Format file."""
    grid = GridBuilder()
    buses, branches = _sections(source.text.replace("\xa0", " "), grid.warnings)
    cards: dict[str, tuple[str, list[float]]] = {}
    redefined = []
    for card in buses:
        bus, label, values = _bus_card(card)
        if bus in cards and cards[bus] != (label, values):
            redefined.append(bus)
        cards[bus] = label, values
    if redefined:
        grid.warnings.append(f"Took the last definition of {named_buses(redefined)}.")
    for bus, (label, values) in cards.items():
        _add_bus(grid, bus, label, values)
    for card in branches:
        _add_branch(grid, card)
    return grid.finish()


def _sections(text: str, warnings: list[str]) -> tuple[list[Card], list[Card]]:
    """The bus cards and the branch cards. A section ends at -999 or at the next header."""
    sections: dict[str, list[Card]] = {"BUS DATA": [], "BRANCH DATA": []}
    cards, stated = None, None
    for number, line in enumerate(text.split("\n"), 1):
        if header := _HEADER.match(line):
            cards = sections.get((header[1] or "").upper().strip())
            stated = re.search(r"(\d{1,9}) +ITEMS", line, re.IGNORECASE)
        elif _END.match(line):
            cards = None
        elif cards is not None and not _COMMENT.match(line):
            cards.append((number, line))
    buses, branches = sections.values()
    if not buses or not branches or (cards and stated and len(cards) < int(stated[1])):
        raise InputError("IEEE CDF needs all its bus data and branch data: this is cut short.")
    if cards:  # the count proves little: it is too low in the archive's own files
        warnings.append("The last section does not end in -999, so the file may be cut short.")
    return buses, branches


def _numbers(fields: Sequence[str]) -> list[float] | None:
    try:
        numbers = [float(field.strip() or 0) for field in fields]
    except ValueError:
        return None
    return numbers if all(map(math.isfinite, numbers)) else None


def _values(text: str, layout: _Layout, start: int | None) -> list[float] | None:
    """A card's numbers: by column, or else word by word from `start` on."""
    (codes, least, columns), size = layout, len(layout.columns) - 1
    fields = [text[left:right] for left, right in pairwise(columns)]
    by_column = _numbers(fields) if len(text.rstrip()) > columns[least - 1] else None
    words = re.sub(r"(?<=[\d.])-", " -", text[start:]).split()[:size] if start is not None else []
    by_word = _numbers(words + [""] * (size - len(words))) if len(words) >= least else None
    if not all(word.isdigit() for word in words[:codes]):
        by_word = None  # a blank code has moved the words along
    cuts_a_number = any(re.fullmatch(r"\S[\d.]", text[at - 1 : at + 1]) for at in columns[1:])
    return (by_word or by_column) if cuts_a_number or "\t" in text else (by_column or by_word)


def _bus_card(card: Card) -> tuple[str, str, list[float]]:
    line, text = card
    number, rest = re.match(r"\s*(\d{1,9})", text), _AFTER_NAME.search(text)
    # The width of a name depends on the encoding, so the words after it show where it ends.
    end = rest.start() if rest else _BUS.columns[0]
    values = _values(text, _BUS, end if rest else None)
    if not number or not values or values[2] not in range(4):
        raise InputError(
            "this bus card lacks its number, type, load or generation, or has a word for one.",
            line=line,
        )
    return str(int(number[1])), text[number.end() : end].strip(), values


def _add_bus(grid: GridBuilder, bus: str, label: str, values: list[float]) -> None:
    area, zone, kind = values[:3]
    grid.bus(bus)
    grid.describe(bus, label=label, kv=values[9], area=f"{area:.0f}", zone=f"{zone:.0f}")
    if any(values[5:7]):
        grid.device(bus, Device.LOAD)
    if kind or any(values[7:9]):  # every type but 0 regulates, so it has a source
        grid.device(bus, Device.GENERATOR)
    if shunt := complex(*values[13:15]):
        grid.device(bus, Device.SHUNT, admittance=shunt)


def _add_branch(grid: GridBuilder, card: Card) -> None:
    line, text = card
    values = _values(text, _BRANCH, 0)
    if values:
        tap = cmath.rect(values[14] or 1, math.radians(values[15]))
        section = Section(complex(*values[6:8]), 0.5j * values[8], 0.5j * values[8], tap)
    else:  # only the buses bear on the topology
        ends = re.match(r"\s*(\d{1,9})\s+(\d{1,9})\s", text)
        values, section = [*map(float, ends.groups() if ends else (0, 0)), *[0] * 14], Section()
        grid.warnings.append(f"The branch on line {line} has no impedance that can be read.")
    if not all(bus > 0 and float(bus).is_integer() for bus in values[:2]):
        raise InputError("this branch card does not start with two bus numbers.", line=line)
    near, far, circuit = (f"{values[column]:.0f}" for column in (0, 1, 4))
    name = f"{near}-{far} ({circuit})"
    grid.line(near, far, True, section, name, transformer=bool(values[5] or values[14]))
