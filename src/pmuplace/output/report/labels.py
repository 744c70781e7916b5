"""Finding room for labels among the marks and lines of a figure. All lengths are in points."""

import math

import numpy as np

from pmuplace.base.arrays import Complexes

_LINE, _TAKEN = 1, 2
_CLEAR = 2.5  # a label nearer than this to another mark or label could be read as theirs
_SIDES = (1j, -1j, 1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j, 1, -1)


class Room:
    """A raster of what is drawn where."""

    def __init__(self, size: complex) -> None:
        self._cell = max(0.5, abs(size) / 2500)
        self._cost = np.zeros((self._at(size.real) + 1, self._at(size.imag) + 1), np.uint8)

    def add_lines(self, lines: Complexes) -> None:
        """Note (m, 2) line ends."""
        steps = (np.abs(lines[:, 1] - lines[:, 0]) / self._cell).astype(np.int64) + 1
        start, end = np.repeat(lines, steps, axis=0).T
        step = np.arange(len(start)) - np.repeat(np.cumsum(steps) - steps, steps)
        cells = (start + (end - start) * step / np.repeat(steps, steps)) / self._cell
        self._cost[cells.real.astype(np.int64), cells.imag.astype(np.int64)] = _LINE

    def take(self, centre: complex, size: complex) -> None:
        self._cost[self._window(centre, size)] = _TAKEN

    def beside(
        self, spots: list[complex], gap: float, size: complex, rivals: list[complex]
    ) -> complex | None:
        """Take the clearest box of `size` that is `gap` from one of `spots`, and give its centre.

        None if every such box would cover a mark or a label, or be taken for the label of one
        of the marks at `rivals`.
        """
        found, least = None, math.inf
        for spot in spots:
            for rank, side in enumerate(_SIDES):
                reach = gap * (0.8 if side.real and side.imag else 1) * (1 + 1j) + size / 2
                centre = spot + complex(side.real * reach.real, side.imag * reach.imag)
                cells = self._cost[self._window(centre, size)]
                if not self._holds(centre, size) or cells.max() == _TAKEN:
                    continue
                nearest = min((abs(centre - rival) for rival in rivals), default=math.inf)
                nearest /= abs(centre - spot)
                beyond = self._window(centre + _CLEAR * side, size + 2 * _CLEAR * (1 + 1j))
                crowding = np.count_nonzero(self._cost[beyond] == _TAKEN)
                cost = cells.sum() + crowding / 5 + rank + 60 * (nearest < 1.1)
                if cost < least and nearest > 0.9:
                    found, least = centre, cost
        if found is not None:
            self.take(found, size)
        return found

    def _holds(self, centre: complex, size: complex) -> bool:
        low, high = centre - size / 2, (centre + size / 2) / self._cell
        across, up = self._cost.shape
        return bool(min(low.real, low.imag) >= 0 and high.real < across and high.imag < up)

    def _window(self, centre: complex, size: complex) -> tuple[slice, slice]:
        low, high = centre - size / 2, centre + size / 2
        return (
            slice(self._at(low.real), self._at(high.real) + 1),
            slice(self._at(low.imag), self._at(high.imag) + 1),
        )

    def _at(self, length: float) -> int:
        return max(0, int(length / self._cell))
