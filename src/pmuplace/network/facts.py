"""What is known of each bus, gathered from the nodes that are fused into it."""

import operator
from collections.abc import Sequence
from typing import Any

import numpy as np

from pmuplace.base.arrays import Bools, Floats, Ints
from pmuplace.readers.grid import Grid, Lines

SAME_LEVEL = 1.11  # a line may join 380 kV to 400 kV, or 20 kV to 22 kV
_FEW = 0.2  # as a share of the nodes


def bus_facts(grid: Grid, fused: Ints, buses: Ints) -> dict[str, Any]:
    """The fields of `Network` that describe the buses."""
    facts = grid.facts
    kv = None
    if (facts.kv > 0).any():
        kv = np.where(facts.kv > 0, facts.kv, np.nan)[_speaker(facts.kv > 0, fused, buses)]
        # Some programs keep single precision, in which 13.8 is 13.800000190734863.
        levels, level = np.unique(kv, return_inverse=True)
        kv = np.array([float(f"{value:.7g}") for value in levels.tolist()])[level]
    return {
        "labels": _texts(_labels(facts.label, grid.names), fused, buses),
        "kv": kv if kv is not None and np.isfinite(kv).any() else None,
        "areas": _texts(facts.area, fused, buses),
        "zones": _texts(facts.zone, fused, buses),
        "stated_substations": _texts(facts.substation, fused, buses),
        "coordinates": _coordinates(grid, fused, buses),
    }


def transformers(grid: Grid, lines: Lines) -> Bools:
    """The lines that the file calls transformers, and those that join two voltage levels."""
    if not len(grid.facts.kv):
        return lines.transformer
    near, far = grid.facts.kv[lines.ends].T
    low, high = np.minimum(near, far), np.maximum(near, far)
    known = low > 0
    # Writers put 1 kV for a voltage that they lack. Only a few of those may be star points.
    if lines.transformer.any() and (grid.facts.kv == 1).mean() > _FEW:
        known &= (low != 1) & (high != 1)
    found: Bools = lines.transformer | (known & (high > low * SAME_LEVEL))
    return found


def _labels(labels: Sequence[str], names: Sequence[str]) -> Sequence[str]:
    """Labels with single spaces. One that only repeats the name adds nothing."""
    # Most files need neither change, which one look at all the text shows quickly.
    spaced = f" {' '.join(filter(None, labels))} "
    if "  " in spaced or not spaced.isprintable():
        labels = [" ".join(label.split()) for label in labels]
    if any(map(operator.eq, labels, names)):
        labels = [label * (label != name) for label, name in zip(labels, names, strict=True)]
    return labels


def _speaker(knows: Bools, fused: Ints, buses: Ints) -> Ints:
    """For each bus, the node that speaks for it: itself if it knows, or else one fused with it."""
    known = np.flatnonzero(knows)
    speaker = np.arange(len(fused))
    speaker[fused[known[::-1]]] = known[::-1]
    speaker[known] = known
    return speaker[buses]


def _texts(column: Sequence[str], fused: Ints, buses: Ints) -> tuple[str, ...]:
    if not any(column):
        return ()
    values = np.fromiter(column, object, len(column))
    speakers = buses if all(column) else _speaker(values.astype(bool), fused, buses)
    texts = tuple(values[speakers].tolist())
    return texts if any(texts) else ()


def _coordinates(grid: Grid, fused: Ints, buses: Ints) -> Floats | None:
    if grid.coordinates is None:
        return None
    known = np.isfinite(grid.coordinates[:, 0]) & np.isfinite(grid.coordinates[:, 1])
    places: Floats = np.where(known[:, None], grid.coordinates, np.nan)[
        _speaker(known, fused, buses)
    ]
    # Some programs write one default place for every bus.
    distinct = known.any() and np.ptp(grid.coordinates[known], axis=0).any()
    return places if distinct and np.isfinite(places).any() else None
