"""The least mean variance of the state estimate.

The estimate falls into parts that no measurement or equation joins. Their variances add up, so
subnetworks in different parts are ranked apart. Each state has an estimate of its own.

A bus that is not asked for may stay undetermined, and then the equations that hold its voltage say
nothing of the others. They are left out, and a stand-in measurement keeps the system regular.
"""

import bisect
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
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
from pmuplace.choosing.losses import Unresolved
from pmuplace.choosing.ranking import Chosen, Comparison, Value, scored
from pmuplace.covering.diagram import Diagram
from pmuplace.covering.family import Family
from pmuplace.errors import InputError
from pmuplace.network.connected import lowest_connected
from pmuplace.observability.equations import Equations
from pmuplace.study.measurement import Sparse, admittance_matrix, flow_matrix, measurement_matrix
from pmuplace.study.scenario import Scenario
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
    site: Ints  # the uncertain site that brings the row; or _ALWAYS; or _STAND_IN


class _Doubt(NamedTuple):
    """A cluster in which some placements leave voltages undetermined."""

    offset: int  # of its state's nodes among those of all states
    nodes: set[int]
    unresolved: Unresolved


class MeanVariance:
    """The criterion `variance`."""

    names: tuple[str, ...] = ("variance",)

    def __init__(self, study: Study, accuracy: Variance) -> None:
        self._accuracy, network = accuracy, study.main.network
        self._scenarios = [scenario.single_line for scenario in study.scenarios]
        self._asked = np.concatenate([scenario.asked for scenario in self._scenarios])
        self._met: list[float] = []
        over = {"the buses asked for": study.observe is not None, "the states": study.states}
        mean = " and ".join(words for words, applies in over.items() if applies)
        notes = [
            f"The variance is that of a bus voltage, on average{f' over {mean}' * bool(mean)}, "
            f"when each voltage phasor errs by {accuracy.voltage:g} and each current phasor"
            f"{' or flow meter' * bool(study.flows)} by {accuracy.current:g} (root mean "
            f"square{', per unit' * network.per_unit})."
        ]
        if network.unbalanced or study.phases:
            notes.append(f"{network.name} is unbalanced; its positive sequence is used.")
        if study.phases and any(scenario.in_equation.any() for scenario in self._scenarios):
            notes.append(
                "That has one equation where each phase has its own, so the variance is infinite "
                "for a placement that needs more of them."
            )
        if not network.per_unit:
            notes.append(f"The impedances of {network.name} are taken as given, in their own unit.")
        self.notes = tuple(notes)

    def values(self, key: float) -> tuple[Value, ...]:
        return (key * self._accuracy.voltage**2 / max(1, int(self._asked.sum())),)

    def pieces(self, family: Family, comparison: Comparison) -> Iterator[tuple[float, Piece]]:
        rows, doubts = self._all_states(family)
        part_of, part_of_site = np.split(_parts(rows, doubts, family), [len(self._asked)])
        choices: dict[int, list[Diagram]] = defaultdict(list)
        for choice in family.choices:
            choices[int(part_of_site[choice.columns[0]])].append(choice)
        part_of[~np.isin(part_of, list(choices))] = -1  # the same in every placement
        part_of_row = part_of[rows.matrix.indices[rows.matrix.indptr[:-1]]]
        doubts_in: dict[int, list[_Doubt]] = defaultdict(list)
        for doubt in doubts:
            doubts_in[int(part_of[doubt.offset + min(doubt.nodes)])].append(doubt)

        def levels_of(label: int) -> Levels:
            nodes, own = np.flatnonzero(part_of == label), np.flatnonzero(part_of_row == label)
            inside = _Rows(rows.matrix[own][:, nodes], rows.noise[own], rows.site[own])
            part = _Part(inside, nodes, self._asked[nodes], doubts_in[label])
            levels: Levels = {}
            for key, columns in scored(
                choices.get(label, []),
                lambda *given: map(self._key, part.totals(*given)),
                comparison,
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

    def _all_states(self, family: Family) -> tuple[_Rows, list[_Doubt]]:
        """The rows and the doubts, with the nodes of one state after those of another."""
        blocks, doubts, offset = [], list[_Doubt](), 0
        for scenario in self._scenarios:
            # The estimator solves the equations together, whatever the study asks of a placement.
            equations = Equations.of(replace(scenario, sequential=False))
            never = _unresolved(scenario, equations, family.always | family.varied)
            maybe = equations.clusters(_unresolved(scenario, equations, family.always))
            clusters = [c for c in maybe if not (c <= never or scenario.asked[list(c)].all())]
            doubts += (
                _Doubt(offset, c, Unresolved(c, equations, scenario, family)) for c in clusters
            )
            left_out = {equation for node in never for equation in equations.holding(node)}
            stand_ins = [i for i in never.union(*clusters) if not scenario.asked[i]]
            try:
                blocks.append(self._rows(scenario, family, list(left_out), sorted(stand_ins)))
            except InputError as error:
                state = "" if scenario.state is None else "state "
                raise InputError(f"{state}{error}") from None
            offset += scenario.network.nodes
        matrices, *arrays = zip(*blocks, strict=True)
        return _Rows(sparse.block_diag(matrices, "csr"), *map(np.concatenate, arrays)), doubts

    def _rows(
        self, scenario: Scenario, family: Family, left_out: list[int], stand_ins: list[int]
    ) -> _Rows:
        network = scenario.network
        measured = scenario.sight.phasors(np.flatnonzero(family.always | family.varied))
        metered = np.setdiff1d(scenario.metered + network.nodes, left_out) - network.nodes
        blocks = (
            measurement_matrix(network, measured),
            flow_matrix(network, metered),
            admittance_matrix(network, np.setdiff1d(_independent_balances(scenario), left_out)),
            sparse.eye_array(network.nodes, format="csr")[stand_ins],
        )
        matrix = sparse.vstack(blocks, format="csr")
        sizes, norms = [block.shape[0] for block in blocks[1:]], norm(matrix, axis=1)
        ratio = (self._accuracy.current / self._accuracy.voltage) ** 2
        noise = np.where(measured.branch == VOLTAGE, 1, ratio)
        noise = np.append(noise, np.repeat([ratio, 0, 1], sizes))
        site = np.where(family.always[measured.site], _ALWAYS, measured.site)
        site = np.append(site, np.repeat([_ALWAYS, _ALWAYS, _STAND_IN], sizes))
        kept = np.flatnonzero(norms)  # parallel circuits can cancel
        scaled = sparse.diags_array(1 / norms[kept]) @ matrix[kept]
        return _Rows(scaled.tocsr(), np.maximum(noise[kept] / norms[kept] ** 2, _EXACT), site[kept])


def _independent_balances(scenario: Scenario) -> Ints:
    """The zero-injection nodes, less those whose equation says nothing new.

    On an island with no injection and no path to earth, any one follows from the others.
    """
    network, branches = scenario.network, scenario.network.branches
    anchored = ~scenario.balanced | (False if network.shunt is None else network.shunt != 0)
    anchored[branches.ends[branches.shunt != 0]] = True
    island = lowest_connected(network.nodes, branches.ends)
    implied = (island == np.arange(network.nodes)) & ~np.isin(island, island[anchored])
    return np.flatnonzero(scenario.balanced & ~implied & (np.diff(network.adjacency.start) > 0))


def _unresolved(scenario: Scenario, equations: Equations, sites: Bools) -> set[int]:
    observers = scenario.sight.observers
    return equations.unresolved(np.flatnonzero(observers.sums(sites[observers.item]) == 0).tolist())


def _parts(rows: _Rows, doubts: list[_Doubt], family: Family) -> Ints:
    """A label for each node and then each site, shared within any one row, doubt or choice."""
    matrix, nodes = rows.matrix, rows.matrix.shape[1]
    firsts = matrix.indices[matrix.indptr[:-1]]
    tied = [[nodes + j for j in choice.columns] for choice in family.choices]
    tied += [[doubt.offset + i for i in doubt.nodes] for doubt in doubts]
    pairs = [
        np.column_stack([np.repeat(firsts, np.diff(matrix.indptr)), matrix.indices]),
        np.column_stack([firsts, nodes + rows.site])[rows.site >= 0],
        np.array([(own[0], other) for own in tied for other in own], int).reshape(-1, 2),
    ]
    return lowest_connected(nodes + len(family.always), np.concatenate(pairs))


class _Part:
    """Nodes whose estimate depends on no measurement elsewhere."""

    def __init__(self, rows: _Rows, nodes: Ints, asked: Bools, doubts: list[_Doubt]) -> None:
        self._rows, self._nodes, self._asked, self._doubts = rows, nodes, asked, doubts
        self._rows_of: dict[int, list[int]] = defaultdict(list)
        for row in np.flatnonzero(rows.site >= 0).tolist():
            self._rows_of[int(rows.site[row])].append(row)
        self._holding = abs(rows.matrix).T.tocsr()
        self._base = rows.site < 0
        in_doubt = self._rows_at([doubt.offset + i for doubt in doubts for i in doubt.nodes])
        self._base[in_doubt] = rows.site[in_doubt] == _ALWAYS
        self._switched: dict[tuple[int, Chosen], Ints] = {}
        self._estimates: dict[Chosen, Estimate] = {}
        self._last: dict[Chosen, float] = {}

    def totals(self, current: Chosen, candidates: Sequence[Chosen]) -> Iterator[float]:
        """The summed variance of the part's buses that are asked for, under each candidate."""
        if current not in self._estimates:
            # A total that an update gave is as good as a new one, and far cheaper.
            matrix, noise, _ = self._rows
            active, total = self._active(current), self._last.get(current)
            self._estimates = {current: Estimate(matrix, noise, self._asked, active, total)}
        self._last = {}
        totals = self._estimates[current].totals(map(self._active, candidates))
        for candidate, total in zip(candidates, totals, strict=True):
            self._last[candidate] = total
            yield total

    def _active(self, chosen: Chosen) -> Bools:
        active: Bools = self._base.copy()
        active[[row for j in chosen for row in self._rows_of[j]]] = True
        for place, (offset, _, unresolved) in enumerate(self._doubts):
            if (key := (place, unresolved.scope & chosen)) not in self._switched:
                self._switched[key] = self._rows_at([offset + i for i in unresolved(key[1])])
            active[self._switched[key]] = self._rows.site[self._switched[key]] == _STAND_IN
        return active

    def _rows_at(self, nodes: list[int]) -> Ints:
        """The rows that hold the voltage of any of some nodes."""
        rows: Ints = self._holding[np.searchsorted(self._nodes, nodes)].indices
        return rows
