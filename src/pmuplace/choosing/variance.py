"""The least mean variance of the state estimate.

The estimate falls into parts that no measurement or equation joins. Their variances add up, so
subnetworks in different parts are ranked apart.
"""

import bisect
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import norm
from threadpoolctl import threadpool_limits

from pmuplace.base.arrays import Bools, Floats, Ints
from pmuplace.choosing.accuracy import Variance
from pmuplace.choosing.covariance import Estimate
from pmuplace.choosing.levels import Levels, Piece, combinations, level
from pmuplace.choosing.ranking import Chosen, Effort, Value, scored
from pmuplace.covering.diagram import Diagram
from pmuplace.covering.family import Family
from pmuplace.network import Network
from pmuplace.network.connected import lowest_connected
from pmuplace.study.measurement import Sparse, admittance_matrix, measurement_matrix
from pmuplace.study.sight import VOLTAGE
from pmuplace.study.study import Study

TIE = 1e-9  # variances that differ by less than this fraction may do so by rounding alone
_EXACT = 1e-18  # the variance of an exact equation; with none, dependent ones would be singular
_UNBOUNDED = 1e100  # stands for infinity in exact sums
_ALWAYS, _STAND_IN = -1, -2


class _Rows(NamedTuple):
    """Every equation that some placement has, with variances relative to a voltage phasor's."""

    matrix: Sparse
    noise: Floats
    pmu: Ints  # the uncertain bus that brings the row; or _ALWAYS; or _STAND_IN


class MeanVariance:
    """The criterion `variance`."""

    names: tuple[str, ...] = ("variance",)

    def __init__(self, network: Network, study: Study, accuracy: Variance) -> None:
        self._network, self._study, self._accuracy = network, study, accuracy
        self._met: list[float] = []
        notes = [
            "The variance is that of a bus voltage, on average, when each voltage phasor errs by "
            f"{accuracy.voltage:g} and each current phasor by {accuracy.current:g} (root mean "
            f"square{', per unit' * network.per_unit})."
        ]
        if network.unbalanced:
            notes.append(f"{network.name} is unbalanced; its positive sequence is used.")
        if not network.per_unit:
            notes.append(f"The impedances of {network.name} are taken as given, in their own unit.")
        self.notes = tuple(notes)

    def values(self, key: float) -> tuple[Value, ...]:
        return (key * self._accuracy.voltage**2 / len(self._network.buses),)

    def pieces(self, family: Family, effort: Effort) -> Iterator[tuple[float, Piece]]:
        rows = self._rows(family)
        part_of = _parts(rows.matrix, family)
        choices: dict[int, list[Diagram]] = defaultdict(list)
        for choice in family.choices:
            choices[int(part_of[choice.columns[0]])].append(choice)
        part_of[~np.isin(part_of, list(choices))] = -1  # the same in every placement
        part_of_row = part_of[rows.matrix.indices[rows.matrix.indptr[:-1]]]

        def levels_of(label: int) -> Levels:
            nodes, own = np.flatnonzero(part_of == label), np.flatnonzero(part_of_row == label)
            inside = _Rows(rows.matrix[own][:, nodes], rows.noise[own], rows.pmu[own])
            part = _Part(inside, nodes < len(self._network.buses))
            levels: Levels = {}
            for key, columns in scored(
                choices.get(label, []), lambda *given: map(self._key, part.totals(*given)), effort
            ):
                level(levels, Fraction(min(key, _UNBOUNDED))).add(*columns)
            return levels

        # The dense blocks are small. On a busy machine, threads make them many times slower.
        with threadpool_limits(1):
            groups = [levels_of(label) for label in np.unique(part_of).tolist()]
        for amount, piece in combinations(family, groups):
            yield self._key(float(amount) if amount < _UNBOUNDED else math.inf), piece

    def _key(self, total: float) -> float:
        """`total`, or the one met before that it ties with."""
        place = bisect.bisect_left(self._met, total * (1 - TIE))
        if place == len(self._met) or self._met[place] > total * (1 + TIE):
            self._met.insert(place, total)
        return self._met[place]

    def _rows(self, family: Family) -> _Rows:
        network, buses = self._network, len(self._network.buses)
        measured = self._study.main.sight.phasors(np.flatnonzero(family.always | family.varied))
        # The equation of a node without a branch says nothing.
        balanced = self._study.main.balanced & (np.diff(network.adjacency.start) > 0)
        blocks = (
            measurement_matrix(network, measured),
            admittance_matrix(network, np.flatnonzero(balanced)),
            sparse.eye_array(network.nodes, format="csr")[buses:],
        )
        matrix = sparse.vstack(blocks, format="csr")
        sizes, norms = [blocks[1].shape[0], network.stars], norm(matrix, axis=1)
        ratio = (self._accuracy.current / self._accuracy.voltage) ** 2
        noise = np.append(np.where(measured.branch == VOLTAGE, 1, ratio), np.repeat([0, 1], sizes))
        pmu = np.where(family.always[measured.bus], _ALWAYS, measured.bus)
        pmu = np.append(pmu, np.repeat([_ALWAYS, _STAND_IN], sizes))
        kept = np.flatnonzero(norms)  # parallel circuits can cancel
        scaled = sparse.diags_array(1 / norms[kept]) @ matrix[kept]
        return _Rows(scaled.tocsr(), np.maximum(noise[kept] / norms[kept] ** 2, _EXACT), pmu[kept])


def _parts(matrix: Sparse, family: Family) -> Ints:
    """A label for each node, shared by the nodes of any one row or choice."""
    firsts = np.repeat(matrix.indices[matrix.indptr[:-1]], np.diff(matrix.indptr))
    in_choice = [(choice.columns[0], j) for choice in family.choices for j in choice.columns]
    pairs = [np.column_stack([firsts, matrix.indices]), np.array(in_choice, int).reshape(-1, 2)]
    return lowest_connected(matrix.shape[1], np.concatenate(pairs))


class _Part:
    """Nodes whose estimate depends on no measurement elsewhere."""

    def __init__(self, rows: _Rows, is_bus: Bools) -> None:
        self._rows, self._is_bus = rows, is_bus
        self._always = rows.pmu == _ALWAYS
        self._rows_of: dict[int, list[int]] = defaultdict(list)
        for row in np.flatnonzero(rows.pmu >= 0).tolist():
            self._rows_of[int(rows.pmu[row])].append(row)
        self._stand_ins = rows.pmu == _STAND_IN
        self._at_stars = abs(rows.matrix[:, np.flatnonzero(~is_bus)]).T.tocsr()
        self._estimates: dict[Chosen, Estimate] = {}
        self._last: dict[Chosen, float] = {}

    def totals(self, current: Chosen, candidates: Sequence[Chosen]) -> Iterator[float]:
        """The summed variance of the part's buses under each candidate."""
        if current not in self._estimates:
            # A total that an update gave is as good as a new one, and far cheaper.
            matrix, noise, _ = self._rows
            active, total = self._active(current), self._last.get(current)
            self._estimates = {current: Estimate(matrix, noise, self._is_bus, active, total)}
        self._last = {}
        totals = self._estimates[current].totals(map(self._active, candidates))
        for candidate, total in zip(candidates, totals, strict=True):
            self._last[candidate] = total
            yield total

    def _active(self, chosen: Chosen) -> Bools:
        active: Bools = self._always.copy()
        active[[row for j in chosen for row in self._rows_of[j]]] = True
        if self._at_stars.shape[0]:
            # A star point that nothing measures gets a row of its own, which tells no bus anything.
            active[self._stand_ins] = self._at_stars @ active == 0
        return active
