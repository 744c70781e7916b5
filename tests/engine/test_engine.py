"""The engine's bounds, cuts and searches, on covering models that no grid need give."""

import itertools
import math
from contextlib import suppress
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.sparse import block_diag

from pmuplace.base.budget import Budget
from pmuplace.base.compiler import load_compiled
from pmuplace.base.jit import Runner
from pmuplace.covering.model import FREE, CoveringModel
from pmuplace.engine.elimination.passes import Effort
from pmuplace.engine.local_search import Ties, greedy_cover
from pmuplace.engine.milp import branch_and_cut, relaxation
from pmuplace.engine.milp.cuts import zero_half_cuts
from pmuplace.engine.milp.relaxation import Relaxation, first_bound, lagrangian_bound, rows_of
from pmuplace.engine.presolve.reductions import reduce_keeping_ties
from pmuplace.engine.row_weighting import search_by_row_weights
from pmuplace.engine.search import Search, all_optima

SEEDS = st.integers(0, 2**32)


def model_of(matrix, demand, cost, gain):
    row, column = np.nonzero(matrix)
    start = np.searchsorted(row, np.arange(len(matrix) + 1))
    value = np.full(len(cost), FREE)
    return CoveringModel(start, column, matrix[row, column], demand, cost, gain, value)


def random_model(seed, size=None):
    """Short rows, so that odd cycles abound; weights equal, lexicographic, mixed or huge."""
    random = np.random.default_rng(seed)
    size = size or random.integers(4, 13)
    matrix = np.zeros((random.integers(size, 2 * size), size), np.int64)
    for row in matrix:
        row[random.choice(size, random.choice([2, 2, 3, 4]), replace=False)] = 1
    demand = np.ones(len(matrix), np.int64)
    if random.random() < 0.3:
        matrix *= random.integers(1, 3, matrix.shape)
        demand = random.integers(1, 3, len(matrix))
    cost = random.integers(1, random.choice([2, 2, 4]), size)
    if random.random() < 0.15:
        cost = cost.astype(object) * 10**30 + random.integers(0, 2, size).astype(object)
    return model_of(matrix, demand, cost, random.integers(0, random.choice([1, 3]), size))


def every_cover(model):
    sets = np.array(list(itertools.product([False, True], repeat=model.columns)))
    covers = sets[(sets @ rows_of(model).matrix.toarray().T >= model.demand).all(axis=1)]
    return covers, covers @ model.weight


@given(seed=SEEDS)
def test_all_optima_of_any_model(path, seed):
    model = random_model(seed)
    covers, weights = every_cover(model)
    family = all_optima(model, Search(Budget()))
    assert family.status == "complete"
    found = sorted(family.at(k).tolist() for k in range(family.count))
    assert found == covers[weights == weights.min()].tolist()


@given(seed=SEEDS)
def test_components_of_unlike_costs_share_one_cutoff(seed):
    """Two models side by side, of which a tree must weigh the parts in the units of the whole."""
    first, second = random_model(seed, 6), random_model(seed + 1, 6)
    matrix = block_diag([rows_of(part).matrix for part in (first, second)]).toarray()
    cost = np.repeat([1, 9], 6) * np.concatenate([first.cost, second.cost])
    gain = np.concatenate([first.gain, second.gain // 2])
    model = model_of(matrix, np.concatenate([first.demand, second.demand]), cost, gain)
    covers, weights = every_cover(model)
    optima = covers[weights == weights.min()]
    with patch.multiple(branch_and_cut, _LEAF=Effort(0, 0), _LAST=Effort(0, 0)):
        tree = branch_and_cut.BranchAndCut(model, Ties.of(optima[0]), Budget())
        tree.solve()
    assert (tree.ties.varied == (optima != optima[0]).any(axis=0)).all()


@settings(max_examples=settings().max_examples // 3)
@given(seed=SEEDS, parts=st.integers(2, 3))
@example(seed=0, parts=3)
def test_a_tree_proves_the_optimum_first_and_then_finds_every_tie(seed, parts):
    """Models side by side, tied together by one row, which fall apart once that row is met."""
    random, size = np.random.default_rng(seed), 12
    blocks = [rows_of(random_model(seed + k, size // parts)).matrix > 0 for k in range(parts)]
    matrix = np.vstack([block_diag(blocks).toarray(), np.arange(size) % (size // parts) == 0]) * 1
    gain = random.integers(0, 1 + seed % 2, size)
    model = model_of(matrix, np.ones(len(matrix), int), np.ones(size, int), gain)
    covers, weights = every_cover(model)
    optima = covers[weights == weights.min()]
    with patch.multiple(branch_and_cut, _LEAF=Effort(0, 0), _LAST=Effort(0, 0), _ROOT_ROUNDS=0):
        tree = branch_and_cut.BranchAndCut(model, Ties.of(np.ones(size, bool)), Budget())
        tree.solve(until_proved=True)
        assert tree.bound == model.weigh(tree.ties.cover) == weights.min()
        assert seed or any(node.split for node in tree._open)
        tree.solve()
    assert tree.bound == model.weigh(tree.ties.cover) == weights.min()
    assert (tree.ties.varied == (optima != optima[0]).any(axis=0)).all()


@settings(max_examples=settings().max_examples // 12)
@given(seed=SEEDS, every=st.integers(2, 6))
@example(seed=0, every=2)
def test_a_tree_that_knows_the_cost_and_is_stopped_again_and_again_finds_every_tie(seed, every):
    """Rows of three out of many leave much of a column open, which the row of the cost closes."""
    random, size = np.random.default_rng(seed), 10
    matrix = np.array([np.isin(range(size), random.choice(size, 3, False)) for _ in range(40)])
    model = model_of(matrix * 1, np.ones(40, int), np.ones(size, int), random.integers(1, 4, size))
    covers, weights = every_cover(model)
    optima, steps = covers[weights == weights.min()], itertools.count(1)

    def stop():
        if (step := next(steps)) < 20 and step % every == 0:
            raise TimeoutError

    none = Effort(0, 0)
    with patch.multiple(branch_and_cut, _LEAF=none, _LAST=none, _ROOT_ROUNDS=0, _STALL=0):
        tree = branch_and_cut.BranchAndCut(model, Ties.of(greedy_cover(model)), Budget())
        tree.on_step, tree.least_cost = stop, int(optima[0].sum())
        for _ in range(20):
            with suppress(TimeoutError):
                tree.solve()
                break
    assert seed or tree._has_cost_row
    assert model.weigh(tree.ties.cover) == weights.min()
    assert (tree.ties.varied == (optima != optima[0]).any(axis=0)).all()


@settings(max_examples=5 * settings().max_examples)
@given(seed=SEEDS)
def test_reductions_keep_every_tie(seed):
    model = random_model(seed, size=4 + seed % 5)
    covers, weights = every_cover(model)
    value = reduce_keeping_ties(model, Runner(compiled=False)).value
    assert ((covers[weights == weights.min()] == value) | (value == FREE)).all()


@pytest.mark.parametrize(("gain", "first"), [([2, 1, 1, 1], 1), ([1, 1, 1, 1], FREE)])
def test_a_clique_of_two_column_rows_fixes_only_a_strictly_lighter_column(gain, first):
    pairs = np.array([np.isin(range(4), pair) * 1 for pair in itertools.combinations(range(4), 2)])
    model = model_of(pairs, np.ones(6, int), np.ones(4, int), np.array(gain))
    assert reduce_keeping_ties(model, Runner(compiled=False)).value.tolist() == [first] + [FREE] * 3


@given(seed=SEEDS)
def test_cuts_keep_every_cover_and_cut_off_the_solution(seed):
    load_compiled()
    model = random_model(seed)
    covers, rows = every_cover(model)[0], rows_of(model)
    for _ in range(3):
        x = linprog(np.ones(model.columns), -rows.matrix, -rows.demand, bounds=(0, 1)).x
        cuts, same = (
            zero_half_cuts(rows, x, Runner(compiled), np.random.default_rng(seed))
            for compiled in (True, False)
        )
        assert (cuts.matrix != same.matrix).nnz == 0
        assert (covers @ cuts.matrix.toarray().T >= cuts.demand).all()
        assert (cuts.matrix @ x < cuts.demand).all()
        rows = rows.plus(cuts)


@pytest.mark.parametrize("size", [3, 5, 21])
def test_one_round_of_cuts_closes_an_odd_cycle(size):
    ring, ones = np.eye(size, dtype=int), np.ones(size, int)
    model = model_of(ring + np.roll(ring, 1, axis=1), ones, ones, 0 * ones)
    relaxed = Relaxation(model)
    assert relaxed.solve(model.value, Budget()).weight == size * model.scale / 2
    relaxed.add_cuts(Runner(compiled=False))
    assert relaxed.solve(model.value, Budget()).weight == (size + 1) * model.scale / 2


@given(seed=SEEDS, wild=st.sampled_from([0, 1e-3, 1, 1e40]))
def test_any_prices_give_a_true_bound_and_fix_no_cover_away(seed, wild):
    model, random = random_model(seed), np.random.default_rng(seed)
    covers, weights = every_cover(model)
    value = np.where(random.random(model.columns) < 0.2, random.choice(covers), FREE)
    fit = ((covers == value) | (value == FREE)).all(axis=1)
    covers, weights, rows = covers[fit], weights[fit], rows_of(model)
    assert first_bound(model.fixing(value)) <= (covers @ model.cost).min()
    exponent = int(model.weight.max()).bit_length()
    cost, limits = model.weight / 2**exponent, np.array([value == 1, value != 0]).T
    price = -linprog(cost, -rows.matrix, -rows.demand, bounds=limits).ineqlin.marginals
    price += wild * random.normal(size=len(price))
    bound = lagrangian_bound(rows, model.weight, value, price, exponent)
    assert bound.weight <= weights.min()
    for cutoff in sorted(set(weights))[:3]:
        fixed = bound.fix(value, int(cutoff))
        assert ((covers[weights <= cutoff] == fixed) | (fixed == FREE)).all()
    fixed = Relaxation(model).central_bound(value, Budget()).fix(value, int(weights.min()))
    assert ((covers[weights == weights.min()] == fixed) | (fixed == FREE)).all()


def test_the_first_order_method_nears_the_linear_relaxation_from_below(monkeypatch):
    model = random_model(1, size=300)
    rows = rows_of(model)
    exact = linprog(model.weight, -rows.matrix, -rows.demand, bounds=(0, 1)).fun
    monkeypatch.setattr(relaxation, "_SIMPLEX_SECONDS", -1)
    relaxed = Relaxation(model)
    bounds = [relaxed.solve(model.value, Budget()).weight for _ in range(3)]
    assert 0.998 * exact < bounds[-1] <= math.ceil(exact)


@given(seed=SEEDS)
def test_row_weighting_reaches_the_least_cost_from_a_greedy_cover(seed):
    load_compiled()
    model = random_model(seed)
    covers, greedy = every_cover(model)[0], greedy_cover(model)
    assert model.is_cover(greedy)
    assert not any(
        model.is_cover(greedy & (np.arange(len(greedy)) != j)) for j in greedy.nonzero()[0]
    )
    if model.cost.dtype != object:
        found = search_by_row_weights(model, greedy, 2000, Budget())
        assert model.is_cover(found)
        assert model.cost[found].sum() == (covers @ model.cost).min()
