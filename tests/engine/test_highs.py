"""The adapter to HiGHS, which must not go on without what HiGHS refuses."""

import math

import highspy
import numpy as np
import pytest

from pmuplace.base.budget import Budget
from pmuplace.engine.milp import highs
from pmuplace.engine.milp.highs import Highs

COST, START = np.array([2.0, 3.0]), (np.arange(2), [1, 1])


def one_of_two(**options):
    program = Highs([0, 0], [1, 1], **options)
    program.add_rows(np.array([0, 2]), np.arange(2), [1, 1], 1, np.inf)
    return program


def test_a_refused_row_or_option_is_an_error():
    with pytest.raises(RuntimeError, match="refused some rows"):
        one_of_two().add_rows(np.array([0, 1]), np.array([5]), [1], 1, np.inf)
    with pytest.raises(RuntimeError, match="mip_feasibility_tolerance=-1"):
        one_of_two(mip_feasibility_tolerance=-1.0)


def test_an_option_that_only_saves_time_may_be_missing(monkeypatch):
    monkeypatch.setattr(highs, "_OPTIONAL", {*highs._OPTIONAL, "of_a_later_release"})
    values, bound = one_of_two(of_a_later_release=False).minimise(COST, START, Budget())
    assert (values.tolist(), bound) == ([1, 0], 2)


def test_a_failed_solve_proves_nothing(monkeypatch):
    run = highspy.Highs.run

    def failing(self):
        run(self)
        return highspy.HighsStatus.kError

    monkeypatch.setattr(highspy.Highs, "run", failing)
    assert one_of_two().minimise(COST, START, Budget()).bound == -math.inf
    assert one_of_two().relax(COST, Budget()) is None


def test_a_presolved_program_that_outlasts_a_slice_is_finished(monkeypatch):
    """HiGHS keeps nothing of such a solve, so slices of one length would never end."""
    monkeypatch.setattr(highs, "_SLICE", 1e-4)
    size, random = 300, np.random.default_rng(0)
    program = Highs(np.zeros(size), np.ones(size))
    columns = np.concatenate([random.choice(size, 3, replace=False) for _ in range(size)])
    program.add_rows(3 * np.arange(size + 1), columns, np.ones(3 * size), 1, np.inf)
    vertex = program.relax(np.ones(size), Budget().within(30))
    assert (vertex.values[columns].reshape(-1, 3).sum(axis=1) > 0.999).all()
