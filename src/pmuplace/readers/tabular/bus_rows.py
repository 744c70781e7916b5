"""Which node of a grid each row of a bus table is about."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Ints
from pmuplace.base.wording import listed, named_buses
from pmuplace.errors import InputError
from pmuplace.readers.grid import Facts, Grid, Node
from pmuplace.readers.names import cell_name
from pmuplace.readers.tabular.headers import columns_of, folded
from pmuplace.readers.tabular.table import Table

# These formats have no list of buses, so a bus table may bring more.
_ONLY_BRANCHES = ("table", "matrix", "edges", "built-in")


class Aliases(NamedTuple):
    """The ways to find a bus other than by its name."""

    labelled: Callable[[str], list[int]]  # the nodes that bear a label
    fused: Ints  # equal for the nodes that closed switches join


class BusRows(NamedTuple):
    """The rows of a bus table that are about the grid."""

    header: list[str]
    body: Table
    key: int  # the column that names the buses
    nodes: Ints
    used: set[int]  # the columns that have been read

    def columns(self, role: str) -> list[int]:
        """The columns with a role, other than the key."""
        return [at for at in columns_of(self.header, role) if at != self.key]

    def take(self, role: str, most: int | None = None) -> list[int]:
        """The first of those, which then count as read."""
        self.used.update(columns := self.columns(role)[:most])
        return columns


class NodeFinder:
    """Finds the node that a cell names. A name wins over a label."""

    def __init__(self, grid: Grid, aliases: Aliases | None = None, any_case: bool = False) -> None:
        self._grid, self._aliases = grid, aliases
        # Where nodes share a name, it means the one of the best kind.
        worst_first = np.argsort(-grid.kinds, kind="stable")
        real = worst_first[~np.isin(grid.kinds[worst_first], (Node.STAR, Node.UNDEFINED))]
        self._named = {grid.names[node]: node for node in real.tolist()}
        self._lower: dict[str, list[int]] = {}
        if any_case or grid.format == "opendss":
            for name, node in self._named.items():
                self._lower.setdefault(name.lower(), []).append(node)

    def find(self, cell: str) -> list[int]:
        """One node for each bus that fits."""
        # A spreadsheet turns 7 into 7.0, and an apostrophe keeps a name text there.
        for name in (cell, cell_name(cell), cell.removeprefix("'")):
            if name in self._named:
                return [self._named[name]]
        name = cell.partition(".")[0] if self._grid.format == "opendss" else cell  # phases follow
        if (found := self._lower.get(name.lower(), [])) or not self._aliases:
            return found
        fused = self._aliases.fused
        return list({fused[node]: node for node in self._aliases.labelled(cell)[::-1]}.values())

    def key_column(self, header: list[str], body: Table) -> int | None:
        """The column that names most buses, if one names any."""

        def merit(column: int) -> tuple[int, int, bool]:
            cells = set(body.column(column))
            nodes = {node for cell in cells for node in self.find(cell)[:1]}
            named = sum(cell_name(cell) in self._named for cell in cells)
            return len(nodes), named, bool(re.search("bus|node", folded(header[column])))

        options = columns_of(header, "bus") + ([] if header[0] else [0])
        # A substation's number may be any bus's too, so it is the key only where no bus column is.
        sites = columns_of(header, "substation")
        if any(re.search("bus|node", folded(header[at])) for at in options):
            options = [at for at in options if at not in sites]
        merits = {column: merit(column) for column in options}
        best = max(merits, key=merits.__getitem__, default=None)
        return best if best is not None and merits[best][0] else None


def matched_rows(
    grid: Grid, header: list[str], body: Table, finder: NodeFinder, repeats: bool = False
) -> BusRows:
    """The rows with their nodes. A bus that the grid lacks is added to it, or else warned of."""
    if (key := finder.key_column(header, body)) is None:
        raise InputError("none of the buses in this table is in the grid.")
    if not any(re.search(r"\d", cell) or finder.find(cell) for cell in body.row(0)):
        body = body.rows(1)  # units
    nodes: dict[int, int] = {}
    strangers: dict[str, int] = {}
    seen = set()
    for row, cell in enumerate(body.column(key)):
        found = finder.find(cell)
        if not cell or (cell == "NaN" and not found):
            raise body.error("this row has no bus.", row)
        if len(found) > 1:
            names = listed([grid.names[node] for node in sorted(found)], 30)
            raise body.error(f"{cell!r} fits buses {names}. Name the one that you mean.", row)
        new = len(grid.names) + len(strangers)
        nodes[row] = found[0] if found else strangers.setdefault(cell_name(cell), new)
        if nodes[row] in seen and not repeats:
            raise body.error(f"bus {cell_name(cell)} is listed twice.", row)
        seen.add(nodes[row])
    if strangers and grid.format in _ONLY_BRANCHES:
        _add_buses(grid, list(strangers))
    elif strangers:
        grid.warnings.append(f"The grid lacks {named_buses(list(strangers))} of the bus table.")
        unknown = {row for row, node in nodes.items() if node >= len(grid.names)}
        body = body.without_rows(unknown)
        nodes = {row: node for row, node in nodes.items() if row not in unknown}
    return BusRows(header, body, key, np.array(list(nodes.values()), np.int64), {key})


def _add_buses(grid: Grid, names: list[str]) -> None:
    more = len(names)
    grid.names = [*grid.names, *names]
    grid.kinds = np.pad(grid.kinds, (0, more))
    facts = grid.facts
    label, area, zone, substation = (
        [*texts, *[""] * more] if texts else ()
        for texts in (facts.label, facts.area, facts.zone, facts.substation)
    )
    kv, plant_mw = (
        np.append(values, [np.nan] * more) if len(values) else values
        for values in (facts.kv, facts.plant_mw)
    )
    grid.facts = Facts(label, kv, area, zone, substation, plant_mw)
    if grid.coordinates is not None:
        grid.coordinates = np.concatenate([grid.coordinates, np.full((more, 2), np.nan)])
