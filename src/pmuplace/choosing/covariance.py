"""The summed variance of a weighted-least-squares estimate, from sparse factors alone.

With H the equations and D their variances, the covariance C is minus the lower right block of the
inverse of K = [[D, H], [H*, 0]]. Unlike the gain matrix, K stays well conditioned when a branch
has almost no impedance or an equation is exact.
"""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from pmuplace.base.arrays import Bools, Complexes, Floats, Ints
from pmuplace.study.measurement import Sparse

_STEP = 1e-40
_HOPELESS = 1e13  # a mean variance that is this many times a voltage phasor's is only rounding
_TRUSTED = 1e3  # an update's terms may be this much larger than its result
_MOST_ROWS, _MOST_CELLS = 512, 2**23  # of the dense solutions that updates share


class Estimate:
    """An estimate of some nodes' voltages from the rows `active` of `matrix`.

    Rows have norm 1 and variances `noise`. The variances of the nodes `counted` are summed.
    """

    def __init__(
        self,
        matrix: Sparse,
        noise: Floats,
        counted: Bools,
        active: Bools,
        total: float | None = None,
    ) -> None:
        self._matrix, self._noise, self._counted, self._active = matrix, noise, counted, active
        self.total = self._total(active) if total is None else total
        """Infinite if the rows do not determine the voltages."""

    def totals(self, others: Iterable[Bools]) -> Iterator[float]:
        """The totals with other rows active, by updates that cost little where few rows differ."""
        changes = (np.flatnonzero(active != self._active) for active in others)
        room = min(_MOST_ROWS, _MOST_CELLS // sum(self._matrix.shape))
        batch: list[Ints] = []
        rows: set[int] = set()
        for changed in changes:
            if len(rows.union(changed.tolist())) > room:
                yield from self._switched(batch, rows, room)
                batch, rows = [], set()
            batch.append(changed)
            rows.update(changed.tolist())
        yield from self._switched(batch, rows, room)

    def _switched(self, changes: list[Ints], rows: set[int], room: int) -> Iterator[float]:
        """The total after each of `changes`, which switch some of `rows` on or off."""
        shared = np.array(sorted(rows), np.int64)
        border = self._border(shared) if 0 < len(rows) <= room and self._factors else None
        for changed in changes:
            total = None if len(changed) else self.total
            if total is None and border is not None:
                block = np.ix_(*[np.searchsorted(shared, changed)] * 2)
                total = self._updated(border[0][block], border[1][block])
            if total is None:
                active = self._active.copy()
                active[changed] ^= True
                total = self._total(active)
            yield total

    def _total(self, active: Bools) -> float:
        """The trace of C is the slope of log det K as the nodes' diagonal grows.

        In K's real form, an imaginary step gives that slope to full precision from one factoring.
        """
        if not self._counted.any():
            return 0.0
        system = self._system(active)
        step = np.concatenate([np.zeros(int(active.sum())), -1j * _STEP * self._counted])
        real = system.real + sparse.diags_array(step)
        factors = _factored(sparse.block_array([[real, -system.imag], [system.imag, real]]))
        if factors is None:
            return math.inf
        pivots = factors.U.diagonal()
        with np.errstate(all="ignore"):
            total = float((pivots.imag / pivots.real).sum() / (2 * _STEP))
        return total if 0 < total < _HOPELESS * len(self._counted) else math.inf

    def _system(self, active: Bools) -> Sparse:
        rows = self._matrix[np.flatnonzero(active)]
        noise = sparse.diags_array(self._noise[active])
        return sparse.block_array([[noise, rows], [rows.conj().T, None]], format="csc")

    @cached_property
    def _factors(self) -> Any:
        return _factored(self._system(self._active)) if math.isfinite(self.total) else None

    def _border(self, rows: Ints) -> tuple[Complexes, Complexes]:
        """For K with a border that switches each of `rows`: its Schur complement, and the weights.

        A new row borders K with itself. An old one is struck out by holding its multiplier at 0.
        """
        measured, old = int(self._active.sum()), self._active[rows]
        place = np.cumsum(self._active)[rows[old]] - 1
        struck = sparse.csr_array(
            (np.ones(len(place)), (np.flatnonzero(old), place)), shape=(len(rows), measured)
        )
        added = sparse.diags_array((~old).astype(float)) @ self._matrix[rows]
        border = sparse.hstack([struck, added], format="csr")
        solved = self._factors.solve(border.conj().T.toarray(order="F"))
        at_nodes = solved[measured:][self._counted]
        return np.diag(self._noise[rows] * ~old) - border @ solved, at_nodes.conj().T @ at_nodes

    def _updated(self, complement: Complexes, weights: Complexes) -> float | None:
        """The total after one switch, or None if rounding may have spoilt it."""
        try:
            inverse = np.linalg.inv(complement)
        except np.linalg.LinAlgError:
            return None
        total = self.total - float((inverse * weights.T).sum().real)
        size = np.sqrt(weights.diagonal().real)
        trusted = self.total + size @ np.abs(inverse) @ size < _TRUSTED * total
        return total if trusted and total < _TRUSTED * self.total else None


def _factored(system: Sparse) -> Any:
    try:
        return splu(sparse.csc_array(system))
    except RuntimeError:  # singular
        return None
