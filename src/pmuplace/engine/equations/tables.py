"""Sparse (min, +) tables over the states of some needs and the load on some equations."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from pmuplace.base.arrays import Bools, Ints
from pmuplace.covering.model import FREE, CoveringModel
from pmuplace.covering.unknowns import Contingency
from pmuplace.engine.equations.allowance import Allowance, TooWideError
from pmuplace.engine.equations.leaves import NO_COLUMN, Leaf
from pmuplace.engine.equations.loads import Loads, loads_of, summed
from pmuplace.engine.equations.needs import ALONE, DEAD, UNSEEN, Claim, Gift, Need
from pmuplace.engine.equations.waste import Prices, Shorts, Surcharge, Waste, WasteLimit, charged

PAIRS_PER_STEP = 100  # that are sifted in the time that one entry takes
_BYTES_PER_STEP = 100  # of loads that are summed in that time
_BYTES_PER_PAIR = 160  # at the height of a join
_BLOCK = 1 << 17  # pairs that are sifted at once, which fit in a processor's cache
_MOST_WAYS = 1 << 10  # to choose one column

Whole = TypeVar("Whole", bound=np.integer)
Transitions = Mapping[int, Ints]  # for each need


class StateTable(NamedTuple):
    """The lightest ways for some leaves to reach each state. Arrays are per entry."""

    leaves: int  # as a mask
    states: dict[int, Shorts]  # for each need that other leaves serve too
    loads: Loads
    load: Ints  # its number in `loads`
    weight: Ints
    wastes: list[Waste]  # under each set of prices


class Arcs(NamedTuple):
    """The pairs of entries of two tables that make an entry of their join at its least weight."""

    left: NDArray[np.int32]
    right: NDArray[np.int32]
    entry: NDArray[np.int32]


class _Pairs(NamedTuple):
    """Entries of two tables, side by side."""

    left: Ints
    right: Ints
    waste: Shorts  # a row for each set of prices

    def take(self, places: Ints) -> "_Pairs":
        return _Pairs(self.left[places], self.right[places], self.waste.take(places, axis=1))


class Joiner:
    """Makes the tables of one component. Its methods raise what `Allowance.spend` does."""

    def __init__(
        self,
        model: CoveringModel,
        contingency: Contingency,
        needs: Sequence[Need],
        leaves: Sequence[Leaf],
        prices: Sequence[Prices],
        allowance: Allowance,
    ) -> None:
        self._model, self._contingency, self._needs = model, contingency, needs
        self._leaves, self._allowance = leaves, allowance
        columns = np.array([leaf.column for leaf in leaves])
        self._limits = [WasteLimit(own, model.value, columns) for own in prices]
        self._layers = 1 if contingency == Contingency.NONE else 2
        self._no_load = loads_of([Claim()], self._layers)
        # Each leaf is a bit of a mask.
        self._serving: dict[int, list[tuple[int, Gift]]] = {}  # per need
        self._touching: dict[int, int] = {}  # per equation
        for place, leaf in enumerate(leaves):
            for need, gift in leaf.gives.items():
                self._serving.setdefault(need, []).append((1 << place, gift))
                for equation in needs[need].holders:
                    self._touching[equation] = self._touching.get(equation, 0) | 1 << place

    def is_chosen(self, place: int) -> Bools:
        """For each entry of a leaf's table, whether it has the column."""
        leaf = self._leaves[place]
        is_free = leaf.column != NO_COLUMN and self._model.value[leaf.column] == FREE
        return np.arange(leaf.ways + 1 if is_free else leaf.ways) < leaf.ways

    def leaf_table(self, place: int) -> StateTable:
        if (leaf := self._leaves[place]).ways > _MOST_WAYS:
            raise TooWideError
        options, is_chosen = list(product(*leaf.gives.values())), self.is_chosen(place)
        if not is_chosen.all():
            options.append((UNSEEN,) * len(leaf.gives))
        loads, load = self._no_load, np.zeros(len(options), np.int64)
        if self._contingency == Contingency.LOSS and leaf.ways > 1:
            holders = [self._needs[need].holders for need in leaf.gives]
            blinded = (
                tuple(held for held, state in zip(holders, own, strict=True) if state == ALONE)
                for own in options
            )
            claims = [Claim(after_events=frozenset([own])) for own in blinded]
            loads, load = loads_of(claims, self._layers), np.arange(len(options))
        states = dict(zip(leaf.gives, np.array(options, np.int16).T, strict=True))
        weight = np.where(is_chosen, self._model.weight[leaf.column], 0)
        wastes = [limit.of_leaf(place, is_chosen) for limit in self._limits]
        return StateTable(1 << place, states, loads, load, weight, wastes)

    def join(self, a: StateTable, b: StateTable) -> tuple[StateTable, Arcs] | None:
        """None if no entry is left."""
        leaves, shared, ending = a.leaves | b.leaves, dict[int, Ints](), dict[int, Ints]()
        for need in sorted(a.states.keys() | b.states.keys()):
            inside = [gift for leaf, gift in self._serving[need] if leaf & leaves]
            outside = [gift for leaf, gift in self._serving[need] if not leaf & leaves]
            (shared if outside else ending)[need] = self._needs[need].transitions(inside, outside)
        pairs = self._sifted(a, b, shared | ending)
        if not len(pairs.left):
            return None
        loads, load = self._loads(a, b, pairs, ending)
        if not loads.size:
            return None
        if len(bearable := np.flatnonzero(load != DEAD)) < len(load):
            pairs, load = pairs.take(bearable), load[bearable]
        entry, entries = _numbered(*_keys(a, b, pairs, shared, load, loads.size))
        weight = a.weight[pairs.left] + b.weight[pairs.right]
        least = np.full(entries, weight.max())
        np.minimum.at(least, entry, weight)
        tied = np.flatnonzero(weight == least[entry])
        arcs = Arcs(*(own[tied].astype(np.int32) for own in (pairs.left, pairs.right, entry)))
        self._allowance.kept += sum(own.nbytes for own in arcs)
        sample = np.zeros(entries, np.int64)
        sample[arcs.entry] = tied
        pairs = pairs.take(sample)
        states = {n: _states(a, b, pairs, n, after.astype(np.int16)) for n, after in shared.items()}
        wastes = [
            Waste(total, limit.supply(own, other, pairs.left, pairs.right, leaves))
            for limit, own, other, total in zip(
                self._limits, a.wastes, b.wastes, pairs.waste, strict=True
            )
        ]
        return StateTable(leaves, states, loads, load[sample], least, wastes), arcs

    def _sifted(self, a: StateTable, b: StateTable, transitions: Transitions) -> _Pairs:
        """The pairs of entries that leave no need dead, and do not waste too much."""
        in_a, in_b = len(a.weight), len(b.weight)
        if in_b > in_a:
            right, left, waste = self._sifted(b, a, transitions)
            return _Pairs(left, right, waste)
        self._allowance.spend(in_a * in_b / PAIRS_PER_STEP, 0)
        dead_a, dead_b, deaths = _deaths(a, b, transitions)
        tests = [
            (own.total, other.total, limit.surcharges(own, other))
            for limit, own, other in zip(self._limits, a.wastes, b.wastes, strict=True)
        ]
        parts, found, rows = [], 0, max(1, _BLOCK // in_b)
        for low in range(0, in_a, rows):
            block = slice(low, low + rows)
            fits = charged(dead_a, dead_b, deaths, block) == 0
            totals = [charged(*test, block) for test in tests]
            for total, limit in zip(totals, self._limits, strict=True):
                fits &= total <= limit.gap
            left, right = np.divmod(np.flatnonzero(fits), in_b)
            waste = np.array([total[left, right] for total in totals], np.int16)
            parts.append((left + low, right, waste.reshape(len(totals), len(left))))
            found += len(left)
            self._allowance.spend(len(left), found * _BYTES_PER_PAIR)
        return _Pairs(*(np.concatenate(own, axis=-1) for own in zip(*parts, strict=True)))

    def _loads(
        self, a: StateTable, b: StateTable, pairs: _Pairs, ending: Transitions
    ) -> tuple[Loads, Ints]:
        """The loads of some pairs, with what the needs that end there claim, and their numbers."""
        terms = [(a.loads, a.load[pairs.left]), (b.loads, b.load[pairs.right])]
        for index, after in ending.items():
            if (need := self._needs[index]).holders:
                claims = loads_of([claim or Claim() for claim in need.claims], self._layers)
                terms.append((claims, _states(a, b, pairs, index, after)))
        equations = {equation for loads, _ in terms for equation in loads.equations}
        closing = frozenset(e for e in equations if not self._touching[e] & ~(a.leaves | b.leaves))
        if len(terms) == 2 and not closing and not (a.loads.equations and b.loads.equations):
            return terms[0] if a.loads.equations else terms[1]
        mix, mixes = np.zeros_like(pairs.left), 1
        for loads, number in terms:
            if mixes > 2**31:
                mix, mixes = _numbered(mix, mixes)
            mix, mixes = mix * loads.size + number, mixes * loads.size
        mix, mixes = _numbered(mix, mixes)
        size = mixes * self._layers << len(equations)
        self._allowance.spend(size / _BYTES_PER_STEP, 6 * size)
        sample = np.zeros(mixes, np.int64)
        sample[mix] = np.arange(len(mix))
        loads, number = summed([loads.take(own[sample]) for loads, own in terms], closing)
        return loads, number[mix]


def _states(
    a: StateTable, b: StateTable, pairs: _Pairs, need: int, after: NDArray[Whole]
) -> NDArray[Whole]:
    """For each pair, `after` at the states of one need in the two tables."""
    if need not in b.states:
        table, places = after[:, UNSEEN], a.states[need].take(pairs.left).astype(int)
    elif need not in a.states:
        table, places = after[UNSEEN], b.states[need].take(pairs.right).astype(int)
    else:
        table = after.take(b.states[need], axis=1)
        places = a.states[need].take(pairs.left).astype(int) * len(b.load) + pairs.right
    found: NDArray[Whole] = table.take(places)
    return found


def _deaths(
    a: StateTable, b: StateTable, transitions: Transitions
) -> tuple[Shorts, Shorts, list[Surcharge]]:
    """How many needs are dead by each entry of one table, of the other, and by both together."""
    in_a, in_b, in_both = np.zeros(len(a.weight), np.int16), np.zeros(len(b.weight), np.int16), []
    for need, after in transitions.items():
        if not (is_dead := (after == DEAD).astype(np.int16)).any():
            continue
        if need not in b.states:
            in_a += is_dead[:, UNSEEN].take(a.states[need])
        elif need not in a.states:
            in_b += is_dead[UNSEEN].take(b.states[need])
        else:
            in_both.append(Surcharge(a.states[need], is_dead.take(b.states[need], axis=1)))
    return in_a, in_b, in_both


def _keys(
    a: StateTable, b: StateTable, pairs: _Pairs, shared: Transitions, load: Ints, bound: int
) -> tuple[Ints, int]:
    """One number for the load and the states of each pair, and a bound on those numbers."""
    key, in_a, in_b = load, np.zeros_like(a.load), np.zeros_like(b.load)
    for need, after in shared.items():
        digit = after.clip(0) * bound
        if (bound := bound * (int(after.max()) + 1)) >= 2**62:
            raise TooWideError
        if need not in b.states:
            in_a += digit[:, UNSEEN].take(a.states[need])
        elif need not in a.states:
            in_b += digit[UNSEEN].take(b.states[need])
        else:
            key = key + _states(a, b, pairs, need, digit)
    return key + in_a[pairs.left] + in_b[pairs.right], bound


def _numbered(keys: Ints, bound: int) -> tuple[Ints, int]:
    """For each key under `bound`, its place among the distinct ones; and how many those are."""
    if bound > 8 * len(keys) + 1000:
        distinct, places = np.unique(keys, return_inverse=True)
        return places, len(distinct)
    is_used = np.zeros(bound, bool)
    is_used[keys] = True
    distinct = np.flatnonzero(is_used)
    place = np.empty(bound, np.int64)
    place[distinct] = np.arange(len(distinct))
    return place[keys], len(distinct)
