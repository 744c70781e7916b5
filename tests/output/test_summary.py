"""A stopped result claims what is proved, and no more."""

from dataclasses import replace

import numpy as np
import pytest

import pmuplace
from pmuplace.covering.family import Status
from pmuplace.output.summary import caveat, headline


def stopped(short, **study):
    """One optimal placement of IEEE 14, with a bound that is `short` units below its cost."""
    best = pmuplace.solve("ieee14", **study)
    cover = best.family.at(0)
    bound = int(best.study.site_costs.units[cover].sum()) - short
    family = replace(best.family, always=cover, choices=(), status=Status.FEASIBLE, bound=bound)
    return type(best)(best.network, best.study, replace(family, unfinished=np.arange(14)))


def test_a_proved_number_of_pmus_is_said_with_what_is_open():
    assert headline(stopped(0)) == "4 PMUs, proved the fewest; SORI 19, not proved the greatest."
    assert "the number of PMUs is proved. The greatest SORI and" in caveat(stopped(0))
    assert "cost 8, proved the least;" in headline(stopped(0, prices={"site": 2}))


@pytest.mark.parametrize(
    ("study", "words"),
    [
        ({}, "not proved optimal: no placement has fewer than 3 PMUs (gap 25.0%)"),
        ({"prices": {"site": 100_000, "channel": 1}}, "(gap under 0.1%)"),
    ],
)
def test_a_gap_never_reads_as_none(study, words):
    assert words in headline(stopped(1, **study))
