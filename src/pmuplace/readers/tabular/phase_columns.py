"""The phases in a branch table."""

import numpy as np

from pmuplace.base.arrays import Ints
from pmuplace.readers.phases import column_of_phases, parse_phases
from pmuplace.readers.tabular.bus_columns import Layout
from pmuplace.readers.tabular.headers import folded
from pmuplace.readers.tabular.table import is_number


def branch_phases(layout: Layout, warnings: list[str]) -> Ints:
    """The masks at both ends of each row: 0 if not stated, `NEUTRAL` if it has no phase."""
    phases = np.zeros((len(layout.body), 2), np.int64)
    notes: list[str] = []
    for column in layout.columns("phases"):
        cells = layout.body.column(column)
        if folded(layout.header[column]).endswith("phases") or _names_phases(cells):
            own: list[str] = []
            masks = column_of_phases(cells, layout.body.error, own)
            if masks is not None:
                phases[:], notes = masks[:, None], own
                break
            notes += own
    warnings += notes
    for column in layout.columns("to_phases")[:1] if phases.any() else ():
        masks = column_of_phases(layout.body.column(column), layout.body.error, warnings)
        if masks is not None:
            phases[:, 1] = np.where((masks != 0) & (phases[:, 0] != 0), masks, phases[:, 1])
    return phases


def _names_phases(cells: list[str]) -> bool:
    """Whether a column such as `phase` holds phases, not angles or the stages of a project."""
    filled = list(filter(None, cells))
    named = {cell for cell in set(filled) if parse_phases(cell) is not None}
    if all(is_number(cell) for cell in named):
        return named == set(filled) and any(float(cell.replace(",", ".")) % 1 for cell in named)
    return 2 * sum(cell in named for cell in filled) > len(filled)
