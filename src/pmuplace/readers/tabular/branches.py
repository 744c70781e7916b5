"""Branch tables: a row for each circuit, with what else its header offers."""

import re
from itertools import chain

import numpy as np

from pmuplace.base.arrays import Bools, Floats, Ints
from pmuplace.base.wording import counted
from pmuplace.errors import InputError
from pmuplace.readers.grid import UNKNOWN, Device, Devices, Facts, Grid, Lines, Switches
from pmuplace.readers.names import cell_name, lookalike_warnings, numbered
from pmuplace.readers.phases import NEUTRAL
from pmuplace.readers.tabular.bus_columns import Layout
from pmuplace.readers.tabular.headers import TRANSFORMER, columns_of, folded
from pmuplace.readers.tabular.phase_columns import branch_phases
from pmuplace.readers.tabular.status import closed_branches, is_yes
from pmuplace.readers.tabular.table import (
    FAILED_FORMULA,
    NOTHING,
    Table,
    is_number,
    is_unknown,
    number,
)

_SWITCH = "(?:(?:loadbreak|disconnect)?switch|(?:circuit)?breaker|disconnector|cb|sw)"
_SHUT, _PARTED = "(?:(?:normally)?closed|nc)", "(?:(?:normally)?open|no)"
_TIE = "tie(?:switch|line)?"
_NO_BUS = {
    spelling
    for word in (*NOTHING, "nan", "null", "n/a", "<na>", "?")
    for spelling in (word, word.upper(), word.title())
} | {"NaN"}
_KINDS = {
    "switch": f"(?:{_SHUT}|{_PARTED})?{_SWITCH}(?:{_SHUT}|{_PARTED})?",
    "open": f"{_PARTED}(?:{_SWITCH}|{_TIE})|(?:{_SWITCH}|{_TIE}){_PARTED}",
    "dc": "(?:hv|mv|lv|vsc|lcc)?dc(?:line|link|cable|branch)?|(?:acdc|hvdc|vsc|lcc)?converter"
    "|vsc|lcc|rectifier|inverter|backtoback",
    "tie": _TIE,
    "transformer": f"(?:2w|twowinding|step(?:up|down))?{TRANSFORMER}(?:2w?)?|tr?|tx|oltc|pst"
    "|(?:voltage)?regulator|phaseshift(?:er|ingtransformer)",
}


def grid_from_branches(layout: Layout) -> Grid:
    """The grid of a branch table."""
    layout = layout._replace(body=_data_rows(layout))
    header, body, _, _ = layout
    _refuse_three_windings(layout)
    names, ends = _ends(layout)
    grid = Grid.plain(names, ends)
    closed = closed_branches(layout, grid.warnings) & ~_of_kind(layout, "open")
    grid.lines = grid.lines._replace(closed=np.column_stack([closed, closed]))
    if named := layout.columns("name"):
        grid.lines = grid.lines._replace(names=body.column(named[0]))
    try:
        grid.lines, grid.per_unit = _electrical(layout, grid.lines)
    except InputError as error:
        grid.warnings.append(f"No impedances were read: {error}")
    phases = branch_phases(layout, grid.warnings)
    grid.lines = grid.lines._replace(transformer=_transformers(layout), phases=phases)
    has_phase = (phases != NEUTRAL).all(axis=1)
    grid.facts = _end_labels(layout, ends, len(names))
    switch, dc = _of_kind(layout, "switch"), _of_kind(layout, "dc")
    grid.switches = Switches.of_lines(grid.lines.only(switch & has_phase))
    at = ends[dc].ravel()
    grid.devices = Devices(
        at, np.full(len(at), Device.LOAD), closed[dc].repeat(2), np.zeros(len(at), np.complex128)
    )
    grid.lines = grid.lines.only(~switch & ~dc & has_phase)
    ties = int(_of_kind(layout, "tie").sum())
    if ties and closed.all() and not (layout.columns("closed") or layout.columns("open")):
        grid.warnings.append(
            f"Read {counted(ties, 'tie')} as in service. Add a status column if any is open."
        )
    if not header and body.filled(0) > 2:
        grid.warnings.append(
            f"The table has no header: columns {layout.near + 1} and {layout.far + 1} were read "
            "as the buses, and no other number was used."
        )
    grid.warnings += lookalike_warnings(names, "buses")
    return grid


def _of_kind(layout: Layout, kind: str) -> Bools:
    """The rows that a column of kinds marks as one of `_KINDS`."""
    rows = np.zeros(len(layout.body), np.bool_)
    for column in layout.columns("kind"):
        words, codes = numbered(layout.body.column(column))
        rows |= np.array([bool(re.fullmatch(_KINDS[kind], folded(word))) for word in words])[codes]
    return rows


def _transformers(layout: Layout) -> Bools:
    """The rows that a kind, a flag or a ratio marks as transformers."""
    rows = _of_kind(layout, "transformer")
    for column in layout.columns("transformer"):
        rows |= np.array(list(map(is_yes, layout.body.column(column))))
    for column in layout.columns("tap")[:1]:
        cells, codes = numbered(layout.body.column(column))
        ratio = np.array([number(cell) if is_number(cell) else 0 for cell in cells])[codes]
        # Lines have the ratio 0, as in MATPOWER, or else 1, as in many textbooks.
        rows |= ratio != (1 if ratio.all() else 0)
    return rows


def _end_labels(layout: Layout, ends: Ints, size: int) -> Facts:
    """The labels in `From Name` and `To Name`, where other columns hold the buses."""
    labels = np.full(size, "", object)
    for role in ("from", "to"):
        side = int(layout.far in columns_of(layout.header, role))
        if (layout.near, layout.far)[side] in columns_of(layout.header, role):
            for column in layout.columns(role):
                if folded(layout.header[column]).endswith(("name", "label")):
                    cells = np.array(layout.body.column(column), object)
                    labels[ends[cells != "", side]] = cells[cells != ""]
    return Facts(labels.tolist() if any(labels) else ())


def _refuse_three_windings(layout: Layout) -> None:
    """Read as a branch, such a transformer would let one terminal observe another."""
    for column in layout.columns("third"):
        for row, cell in enumerate(layout.body.column(column)):
            if cell.casefold() not in (*NOTHING, "0", "-1") and not is_unknown(cell):
                raise layout.body.error(
                    "a branch table cannot hold a transformer with three windings. Give the grid "
                    "in a format that has those, such as pandapower or PSS/E.",
                    row,
                )


def _data_rows(layout: Layout) -> Table:
    """The body without a row of units, repeats of the header, or a closing note."""
    header, body, near, far = layout
    nears, fars = body.column(near), body.column(far)
    skip = set()
    if header and header[near] in nears:
        skip = {
            row
            for row, cell in enumerate(nears)
            if cell == header[near] and fars[row] == header[far]
        }
    units = all(
        re.fullmatch(r"|-|[(\[].*[)\]]|bus|node|no\.?", cell, re.IGNORECASE)
        for cell in (nears[0], fars[0])
    )
    if header and units and not any(map(is_number, body.row(0))):
        skip.add(0)
    last = len(body) - 1
    while last > 0 and _is_note(body, last, (nears[last], fars[last]), nears[0]):
        skip.add(last)
        last -= 1
    body = body.without_rows(skip) if skip else body
    if not len(body):
        raise InputError("the table has a header but no branches.")
    _check_widths(body, header)
    return body


def _is_note(body: Table, row: int, ends: tuple[str, str], a_bus: str) -> bool:
    first = next(filter(None, body.row(row)))
    if re.match(r"(?i)(totals?|sum|notes?|source:)(\W|$)", first) and not all(ends):
        return True
    if re.fullmatch("(?i)totals?:?", first) and first not in ends:
        return True  # a spreadsheet has summed the bus numbers too
    return body.filled(row) == 1 and " " in first and " " not in a_bus


def _check_widths(body: Table, header: list[str]) -> None:
    """Refuse a row whose cells have slid sideways, as an unquoted comma in a name makes them."""
    if body.delimiter in (" ", "  "):
        usual = int(np.bincount(body.widths).argmax())
        suspects = np.flatnonzero((body.widths != usual) & (body.widths > 1))
        # Numbers cannot have slid; only the words of a name can.
        suspects = suspects[
            [not all(map(is_number, body.row(row)[:2])) for row in suspects.tolist()]
        ]
    elif body.delimiter and any(header):
        usual = max(at for at, cell in enumerate(header) if cell) + 1
        suspects = np.flatnonzero(body.widths > max(usual, int(body.widths.min())))
        suspects = suspects[[any(body.row(row)[usual:]) for row in suspects.tolist()]]
    else:
        return
    for row in suspects[:1]:
        raise body.error(
            f"this row has {body.widths[row]} cells where {usual} are expected. "
            "Put double quotes around a name that contains the separator.",
            row,
        )


def _ends(layout: Layout) -> tuple[list[str], Ints]:
    _, body, near, far = layout
    cells, nodes = numbered(chain(body.column(near), body.column(far)))
    ends = nodes.reshape(2, -1).T
    joined = "".join(cells)
    failed = filter(FAILED_FORMULA.fullmatch, cells) if "#" in joined else ()
    # Among buses with no sign, -1 is the parent that a root does not have.
    no_parent = ["-1"] if joined.count("-") == 1 else []
    for cell in (*sorted(_NO_BUS.intersection(cells)), *failed, *no_parent):
        if cell in cells:
            row = int((ends == cells.index(cell)).any(axis=1).argmax())
            shown = ", ".join(filter(None, body.row(row)))[:60]
            raise body.error(f"a branch needs two buses, but this row has {shown!r}.", row)
    if "." not in joined and "," not in joined:
        return cells, ends
    # Beside 1.001, 1.000 is a thousand, or a name: it is not bus 1.
    grouped = any(re.fullmatch(r"\d+[.,](?!000)\d{3}", cell) for cell in cells)
    names, renumber = numbered(cells if grouped else map(cell_name, cells))
    return names, renumber[ends]


@np.errstate(invalid="ignore")  # an infinite value is an unknown one
def _electrical(layout: Layout, lines: Lines) -> tuple[Lines, bool]:
    """The lines with the impedances that the table gives, and whether those are per unit."""

    def values(role: str) -> Floats:
        for column in layout.columns(role):
            return layout.body.numbers(column, layout.header[column])
        return np.zeros(len(layout.body))

    if not (reactance := layout.columns("x")):
        return lines, True
    if not layout.columns("r") and columns_of(layout.header, "north"):
        return lines, True  # x and y are coordinates
    impedance = values("r") + 1j * values("x")
    half = np.nan_to_num(values("b") / 2 + values("half_b"))
    ratio, shift = np.nan_to_num(values("tap")), np.nan_to_num(values("shift"))
    lines = lines._replace(
        impedance=np.where(np.isfinite(impedance), impedance, UNKNOWN),
        shunt=1j * np.column_stack([half, half]).astype(np.complex128),
        tap=np.where(ratio == 0, 1, ratio) * np.exp(1j * np.radians(shift)),
    )
    unit = folded(layout.header[reactance[0]])
    return lines, unit.endswith(("pu", "perunit")) or unit == "brx"
