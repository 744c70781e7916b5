"""The cubicles that connect elements to terminals, and which terminals are AC."""

from collections import defaultdict
from typing import NamedTuple

from pmuplace.readers.dgs.tables import Export
from pmuplace.readers.record import Record

SWITCHES = ("ElmCoup", "RelFuse")
LINES = ("ElmLne", "ElmZpu", "ElmSind", "ElmScap", "ElmSfilt")
WINDINGS = {"ElmTr2": 2, "ElmTrb": 2, "ElmVoltreg": 2, "ElmTr3": 3, "ElmTr4": 4}
CONVERTERS = ("ElmVsc", "ElmVscmono", "ElmRec", "ElmRecmono")  # whose first side is the AC one
_DC_ELEMENTS = ("ElmDcdc", "ElmDcu", "ElmDci", "ElmDcm", "ElmBattery")
_SIDES = ("busac", "bus1", "bushv", "bus2", "busmv", "buslv", "busdc", "busdp", "busdm")
_DC, _NEUTRAL = 1, 8  # a system type, and a terminal's phase technology


class End(NamedTuple):
    """One side of an element."""

    side: float
    terminal: str
    closed: bool
    cubicle: str


def is_closed(switch: Record) -> bool | None:
    """The state of a switch, or None if the export does not give it."""
    stated = [switch.flag(field) for field in ("on_off", "isclosed") if switch.text(field, "")]
    return all(stated) if stated else None


def element_ends(export: Export) -> dict[str, list[End]]:
    """The ends of each element, in the order of its sides."""
    ends = defaultdict(list)
    opened = {
        row.text("fold_id", "")
        for row in export.of_class("StaSwitch", "RelFuse").values()
        if is_closed(row) is False
    }
    # Some exports point from the element to its cubicles.
    owners = {
        row.text(attribute, ""): (key, side)
        for key, row in export.objects.items()
        if row.kind[:3] == "Elm"
        for side, attribute in enumerate(_SIDES)
        if attribute in row.fields
    }
    for key, row in export.of_class("StaCubic").items():
        owner, side = owners.get(key, ("", -1))
        element, position = row.text("obj_id", owner), row.number("obj_bus", side)
        terminal = row.text("cterm", "") or row.text("fold_id")
        if element or position >= 0:  # or else it is a spare
            ends[element or f"in {key}"].append(End(position, terminal, key not in opened, key))
    return {element: sorted(found) for element, found in ends.items()}


def ac_terminals(export: Export, ends: dict[str, list[End]]) -> dict[str, Record]:
    """The terminals that are neither DC nor a neutral.

    Exports often lack the system type, so what lines join to the DC side of a converter is DC too.
    """
    joined: dict[str, list[str]] = defaultdict(list)
    direct, alternating = list[str](), set[str]()
    for key, own in ends.items():
        row, terminals = export.objects.get(key), [end.terminal for end in own]
        kind, model = (row.kind, export.target(row, "typ_id")) if row else ("", None)
        if kind in CONVERTERS:
            direct += [end.terminal for end in own if end.side > 0]
            alternating.update(end.terminal for end in own if end.side == 0)
        elif kind in _DC_ELEMENTS or (kind == "ElmLne" and model and model.number("systp") == _DC):
            direct += terminals
        elif kind in WINDINGS:
            alternating.update(terminals[: WINDINGS[kind]])
        elif kind in (*SWITCHES, *LINES) and len(own) > 1:
            joined[terminals[0]].append(terminals[1])
            joined[terminals[1]].append(terminals[0])
    dc, seen = set[str](), set[str]()
    for start in direct:
        part = [] if start in seen else [start]
        for terminal in part:
            seen.add(terminal)
            part += [other for other in set(joined[terminal]) if other not in seen]
            seen.update(joined[terminal])
        if alternating.isdisjoint(part):
            dc.update(part)
    return {
        key: row
        for key, row in export.of_class("ElmTerm").items()
        if key not in dc and row.number("systype") != _DC and row.number("phtech") != _NEUTRAL
    }
