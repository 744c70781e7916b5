"""A second run does what is missing or changed, and nothing else."""

import os
import shutil
import sys
from pathlib import Path

import pytest
from fleet.support import (
    LINES,
    MASTER,
    Inline,
    chain,
    feeder,
    lattice,
    pypsa_folder,
    table,
    write,
)

import pmuplace
from pmuplace.fleet import job, tasks


def redone(sources="fleet", out="out", **keywords):
    """The stems of the sources that were solved, as the executor confirms."""
    executor = Inline()
    rows = pmuplace.batch(sources, out, executor=executor, **keywords)
    fresh = [Path(row.source).stem for row in rows if not row.reused]
    assert len(fresh) == executor.submitted
    return fresh


@pytest.fixture(autouse=True)
def fleet(home):
    feeder("fleet/a.csv", chain(3))
    feeder("fleet/b.csv", chain(6))


def test_nothing_is_redone_whatever_the_status():
    write("fleet/torn.csv", "from,to\n1,2\n3,\n")
    keywords = {"studies": {"priced": {"costs": {2: 0.25}}, "never": {"pmu_loss": 2}}}
    first = pmuplace.batch("fleet", "out", executor=Inline(), **keywords)
    before = Path("out/table.csv").read_bytes()
    assert {row.status for row in first} == {"complete", "infeasible", "error"}
    Path("out/table.csv").unlink()
    os.utime("fleet/a.csv")
    assert redone(**keywords) == []
    assert Path("out/table.csv").read_bytes() == before
    assert pmuplace.batch("fleet", "out", **keywords)[0].cost == first[0].cost


def test_content_counts_even_at_the_same_size_and_time():
    redone()
    stat = Path("fleet/b.csv").stat()
    feeder("fleet/b.csv", [(1, bus) for bus in range(2, 7)])
    os.utime("fleet/b.csv", ns=(stat.st_atime_ns, stat.st_mtime_ns))
    feeder("fleet/c.csv", chain(2))
    assert redone() == ["b", "c"]
    assert table()[1]["pmus"] == "1"


def test_files_that_a_model_depends_on():
    write("fleet/dss/Master.dss", MASTER.format(lines="../../common/lines.dss"))
    pypsa_folder("fleet/export")
    assert redone() == ["a", "b", "Master", "export"]
    assert table()[2]["status"] == "error"
    write("common/lines.dss", LINES)
    assert redone() == ["Master"]
    write("common/lines.dss", LINES + "New Line.cd bus1=c bus2=d\n")
    write("fleet/export/loads.csv", "name,bus\nl,a\n")
    assert redone() == ["Master", "export"]
    assert table()[2]["buses"] == "4"


def test_a_study_and_its_side_files():
    studies = [
        write("studies/priced.toml", 'costs = "../fleet/costs.csv"\nforbid = "no.txt"'),
        write("studies/plain.toml", "pmu_loss = 0"),
    ]
    write("fleet/costs.csv", "bus,cost\n2,5\n")
    write("studies/no.txt", "1\n")
    assert len(redone(studies=studies)) == 4
    for path, text in [
        ("fleet/costs.csv", "bus,cost\n2,7\n"),
        ("studies/no.txt", "3\n"),
        ("studies/plain.toml", "pmu_loss = 1"),
    ]:
        write(path, text)
        assert redone(studies=studies) == ["a", "b"]
    assert [row["cost"] for row in table()[:2]] == ["7", "3"]


def test_options_and_version(monkeypatch):
    redone(forbid={1, 3})
    assert redone(forbid=["3", "1"], time_limit=99, jobs=1) == []
    assert redone(forbid=[1]) == ["a", "b"]
    assert redone(forbid=[1], columns=(2, 1)) == ["a", "b"]
    monkeypatch.setattr(tasks, "__version__", "99")
    assert redone(forbid=[1], columns=(2, 1)) == ["a", "b"]
    assert redone(forbid=[1], columns=(2, 1), method="exhaustive") == ["a", "b"]


def test_an_unfinished_row_is_redone_with_higher_limits():
    feeder("mesh.csv", lattice(20))
    redone("mesh.csv", time_limit=0)
    assert table()[0]["status"] == "feasible"
    assert redone("mesh.csv", time_limit=0) == []
    assert redone("mesh.csv", time_limit=0, memory_limit=10) == []
    assert redone("mesh.csv", time_limit=0.001) == ["mesh"]
    assert redone("mesh.csv", time_limit=0, memory_limit=10_000) == ["mesh"]


def test_a_lost_or_damaged_result_is_missing():
    feeder("fleet/c.csv", chain(4))
    redone()
    a, b, _ = (Path("out", row["saved"]) for row in table())
    a.unlink()
    b.write_bytes(b.read_bytes().replace(b'"count":"1"', b'"count":"2"'))
    assert redone() == ["a", "b"]
    assert pmuplace.load(b).count == 1


@pytest.mark.parametrize(
    "damage",
    [lambda line: line[:-20], lambda line: line.replace(b'"pmus": 2', b'"pmus": 3'), bytes.upper],
)
def test_a_damaged_line_of_the_journal_costs_one_row(damage):
    redone()
    journal = Path("out", tasks.JOURNAL)
    first, second = journal.read_bytes().splitlines(keepends=True)
    journal.write_bytes(b"\0\xff\n7\n{}\n" + first + damage(second))
    assert redone() == ["b"]
    assert redone() == []


def test_a_result_goes_when_its_source_turns_bad():
    redone()
    write("fleet/a.csv", "")
    assert redone() == ["a"]
    assert [path.name[0] for path in Path("out/saved").iterdir()] == ["b"]


def test_a_run_on_a_part_forgets_nothing():
    redone()
    assert redone("fleet/a.csv") == []
    assert len(table()) == 1
    assert redone() == []


def test_paths_may_be_written_otherwise_and_the_whole_may_move(home, monkeypatch):
    redone()
    assert redone(home / "fleet") == []
    assert table()[0]["source"] == str(home / "fleet/a.csv")
    monkeypatch.chdir(shutil.copytree(home, home.with_name("moved")))
    assert redone() == []


def test_failures_that_may_pass_are_redone(monkeypatch):
    write("fleet/m.dss", f"New Circuit.c bus1=a\n{LINES}")
    with monkeypatch.context() as trouble:
        trouble.setitem(sys.modules, "opendssdirect", None)
        trouble.setattr(job, "solve_study", lambda *_: bytearray(2**60))
        redone()
    assert [row["status"] for row in table()] == ["failed", "failed", "error"]
    assert table()[0]["error"] == "MemoryError"
    assert redone() == ["a", "b", "m"]
    assert {row["status"] for row in table()} == {"complete"}


def test_a_search_stopped_by_ctrl_c_in_its_worker_is_redone(monkeypatch):
    feeder("mesh.csv", lattice(20))
    solve = job.solve_study

    def interrupted(network, study, method, budget):
        budget.halt()
        return solve(network, study, method, budget)

    with monkeypatch.context() as trouble:
        trouble.setattr(job, "solve_study", interrupted)
        redone("mesh.csv")
    assert table()[0]["status"] == "feasible"
    assert redone("mesh.csv", time_limit=0) == ["mesh"]


def test_a_file_that_changes_during_the_run_is_redone():
    def editing(call):
        feeder("fleet/b.csv", chain(9))
        return call()

    pmuplace.batch("fleet", "out", executor=Inline(editing))
    feeder("fleet/b.csv", chain(6))
    assert redone() == ["b"]
    assert table()[1]["buses"] == "6"


@pytest.mark.parametrize("out", ["fleet/results", "fleet", ".", "fleet/x/../results"])
def test_output_is_never_input(out):
    Path("fleet/x").mkdir()
    assert redone(out=out) == ["a", "b"]
    everything = [*Path("fleet").glob("[!x]*"), *Path(out).glob("saved/*"), "fleet"]
    assert redone(everything, out) == []
    assert len(table(out)) == 2


def test_another_batchs_results_are_input_only_by_name():
    redone(out="fleet/old")
    assert redone() == ["a", "b"]
    rows = pmuplace.batch("fleet/old", "new", executor=Inline(), pmu_loss=1)
    assert [row.pmus for row in rows] == [3, 5]
