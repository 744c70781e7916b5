"""`phases` and `candidates` in the table, the saved results and a second run."""

import itertools

import pytest
from fleet.support import Inline, chain, feeder, figures, write

import pmuplace

# On a single-line diagram, PMUs on the laterals 5 and 6 would serve for buses 1 and 4.
BRANCHES = [(1, 2, "ABC"), (2, 3, "ABC"), (3, 4, "ABC"), (1, 5, "A"), (4, 6, "BC"), (5, 7, "A")]


def by_brute_force(phases=False, candidates=range(1, 8)):
    seen = {bus: set() for bus in range(1, 8)}
    for a, b, letters in BRANCHES:
        for bus in a, b:
            seen[bus] |= set(itertools.product((a, b), letters if phases else "x"))
    voltages = set().union(*seen.values())
    for size in range(1, 8):
        soris = [
            sum(len(seen[bus]) for bus in chosen)
            for chosen in itertools.combinations(candidates, size)
            if set().union(*map(seen.get, chosen)) == voltages
        ]
        if soris:
            return size, max(soris), str(soris.count(max(soris)))
    return None


def batch(sources="feeder.csv", **keywords):
    return pmuplace.batch(sources, "out", executor=Inline(), **keywords)


@pytest.fixture(autouse=True)
def phased_feeder(home):
    write("feeder.csv", "from,to,phases\n" + "".join("{},{},{}\n".format(*row) for row in BRANCHES))


@pytest.mark.filterwarnings("ignore:.*phases")
def test_each_change_of_them_is_solved_anew_and_saved():
    rules = set()
    for keywords in [
        {},
        {"phases": True},
        {"phases": True, "candidates": [2, 3, 6, 7]},
        {"phases": True, "candidates": [1, 3, 6, 7]},
        {"candidates": [1, 3, 6, 7]},
    ]:
        (row,), (again,) = batch(**keywords), batch(**keywords)
        assert (figures(row), row.reused, again.reused) == (by_brute_force(**keywords), False, True)
        saved, solved = pmuplace.load(row.saved), pmuplace.solve("feeder.csv", **keywords)
        assert (list(saved), saved.study) == (list(solved), solved.study)
        (from_saved,) = pmuplace.batch(row.saved, "more", executor=Inline())
        assert (figures(from_saved), from_saved.rules) == (figures(row), row.rules)
        rules.add(row.rules)
    assert len(rules) >= 4


def test_candidates_in_a_file_count_by_their_content():
    write("study.toml", 'phases = true\ncandidates = "poles.txt"')
    for poles in [2, 3, 6, 7], [1, 3, 6, 7]:
        write("poles.txt", "\n".join(map(str, poles)))
        (row,) = batch(studies="study.toml")
        assert (figures(row), row.reused) == (by_brute_force(True, poles), False)


def test_phases_that_are_lacking_or_not_asked_for_are_told():
    feeder("plain.csv", chain(3))
    studies = {"phases": {"phases": True}, "single line": {"candidates": [1, 2, 3]}}
    lacking, single_line = batch("plain.csv", studies=studies)
    assert (lacking.status, "phases" in lacking.error) == ("error", True)
    assert (single_line.status, single_line.warnings) == ("complete", None)
    assert "--phases" in batch(candidates=[2, 6, 7])[0].warnings
