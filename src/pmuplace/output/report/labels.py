"""Finding room for labels among the marks and lines of a figure. All lengths are in points.

A label goes where its own mark is clearly the nearest, or further off at the end of a leader line,
or nowhere. `assets/room.js` does the same for the page.
"""

import cmath
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Complexes

_GAP, _CLEAR = 1.0, 2.8  # from a label to its own mark, and at least to any other
Leaders = tuple[float, ...]  # the lengths that are tried
BESIDE, NEAR, FAR = (0.0,), (7.0, 13.0, 20.0), (6.0, 12.0, 20.0, 30.0, 42.0, 56.0)
_CELL = 16.0
_TURNS = (4, 12, 2, 14, 6, 10, 0, 8, 3, 5, 11, 13, 1, 7, 9, 15)  # sixteenths, the best first


class Shape(NamedTuple):
    """A box with a rounded margin: a label has no margin, and a mark is nothing else."""

    centre: complex
    size: complex = 0
    margin: float = 0

    def distance(self, other: "Shape") -> float:
        apart, size = self.centre - other.centre, (self.size + other.size) / 2
        across, up = max(0, abs(apart.real) - size.real), max(0, abs(apart.imag) - size.imag)
        return math.hypot(across, up) - self.margin - other.margin


class Spot(NamedTuple):
    """Where a label goes."""

    centre: complex
    leader: tuple[complex, complex] | None


class Room:
    """What is drawn where."""

    def __init__(self, size: complex) -> None:
        self._size, self._grain = size, max(0.5, abs(size) / 2500)
        self._lines = np.zeros((self._at(size.real) + 1, self._at(size.imag) + 1), bool)
        self._shapes: dict[tuple[int, int], list[Shape]] = defaultdict(list)

    def add_lines(self, lines: Complexes) -> None:
        """Note (m, 2) line ends."""
        steps = (np.abs(lines[:, 1] - lines[:, 0]) / self._grain).astype(np.int64) + 1
        start, end = np.repeat(lines, steps, axis=0).T
        step = np.arange(len(start)) - np.repeat(np.cumsum(steps) - steps, steps)
        cells = (start + (end - start) * step / np.repeat(steps, steps)) / self._grain
        across, up = cells.real.astype(np.int64), cells.imag.astype(np.int64)
        inside = (
            (across >= 0) & (up >= 0) & (across < len(self._lines)) & (up < self._lines.shape[1])
        )
        self._lines[across[inside], up[inside]] = True

    def take(self, shape: Shape) -> None:
        for cell in self._cells(shape, 0):
            self._shapes[cell].append(shape)

    def crowd(self, mark: Shape) -> int:
        """How many shapes lie about a mark."""
        return sum(len(self._shapes.get(cell, ())) for cell in self._cells(mark, _CELL))

    def beside(self, mark: Shape, size: complex, leaders: Leaders) -> Spot | None:
        """Take the clearest box of `size` beside a mark, or at the end of one of the `leaders`.

        `FAR` is the last resort: it may come as close to other marks as to its own.
        """
        least = _GAP if leaders == FAR else _CLEAR
        for length in leaders:
            tries = (self._try(mark, size, length, turn, least) for turn in _TURNS)
            if costs := [
                (fit[0] + rank / 2, rank, *fit[1:]) for rank, fit in enumerate(tries) if fit
            ]:
                *_, box, dots = min(costs)
                for shape in box, *dots:
                    self.take(shape)
                return Spot(box.centre, (dots[0].centre, dots[-1].centre) if dots else None)
        return None

    def _try(
        self, mark: Shape, size: complex, length: float, turn: int, least: float
    ) -> tuple[float, Shape, list[Shape]] | None:
        """What a label would cost in one direction, its box, and the points of its leader."""
        way = cmath.rect(1, turn * math.pi / 8)
        right, up = (max(-1, min(1, 2 * part)) for part in (way.real, way.imag))
        tip = mark.centre + way * (mark.margin + _GAP + length)
        box = Shape(tip + complex(right * size.real, up * size.imag) / 2, size)
        low, high = box.centre - size / 2, box.centre + size / 2
        if min(low.real, low.imag, (self._size - high).real, (self._size - high).imag) < 0:
            return None
        if box.distance(mark) < _GAP / 2 or (clear := self._clearance(box, mark)) < least:
            return None
        along = np.linspace(length + _GAP, _GAP / 2, int(length))
        dots = [Shape(tip - way * back) for back in along.tolist()]
        if any(self._clearance(dot, mark) < least for dot in dots):
            return None
        across, upwards = slice(*map(self._at, (low.real, high.real))), (low.imag, high.imag)
        crossed = self._lines[across, slice(*map(self._at, upwards))].sum() * self._grain
        return 2 * crossed + 3 * max(0, 2 * _CLEAR - clear), box, dots

    def _clearance(self, shape: Shape, own: Shape) -> float:
        """How far the nearest other mark is. Labels and leaders may come closer than marks."""
        near = (s for cell in self._cells(shape, 2 * _CLEAR) for s in self._shapes.get(cell, ()))
        gaps = (shape.distance(s) * (1 if s.margin else 2) for s in near if s is not own)
        return min(gaps, default=math.inf)

    def _cells(self, shape: Shape, beyond: float) -> list[tuple[int, int]]:
        half = shape.size / 2 + (shape.margin + beyond) * (1 + 1j)
        low, high = (shape.centre - half) / _CELL, (shape.centre + half) / _CELL
        across, up = range(int(low.real), int(high.real) + 1), (int(low.imag), int(high.imag) + 1)
        return [(column, row) for column in across for row in range(*up)]

    def _at(self, length: float) -> int:
        return max(0, int(length / self._grain))
