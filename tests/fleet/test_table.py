"""What a batch takes, and what it writes."""

import json
import os
import pickle
from decimal import Decimal
from pathlib import Path

import command_line
import pandas as pd
import pytest
from fleet.support import (
    LINES,
    MASTER,
    Inline,
    brute_force,
    chain,
    feeder,
    figures,
    lattice,
    pypsa_folder,
    table,
    tree,
    write,
)

import pmuplace
from pmuplace import InputError
from pmuplace.fleet import job_queue


def batch(sources, out="out", **keywords):
    return pmuplace.batch(sources, out, executor=Inline(), **keywords)


@pytest.fixture
def command(monkeypatch):
    """The command, with its jobs done in this process."""

    def submit(_, job):
        return Inline().submit(lambda: pickle.dumps(job.run()))

    monkeypatch.setattr(job_queue.LocalWorkers, "submit", submit)
    return lambda line: command_line.run("batch", "--out", "out", *line.split())


def test_rows_and_saved_results_agree_with_brute_force():
    grids = {f"fleet/f{seed}.csv": tree(7 + seed, seed) for seed in range(6)}
    for path, edges in grids.items():
        feeder(path, edges)
    studies = [write("plain.toml", "pmu_loss = 0"), write("n1.toml", "pmu_loss = 1")]
    rows = pmuplace.batch("fleet", "out", studies=studies)
    assert [(row.source, row.study) for row in rows] == [
        (path, study) for path in grids for study in ("plain", "n1")
    ]
    for row, cells in zip(rows, table(), strict=True):
        expected = brute_force(grids[row.source], pmu_loss=int(row.study == "n1"))
        saved = pmuplace.load(Path("out", cells["saved"]))
        assert figures(row) == expected == (saved.pmus, saved.sori, str(saved.count))
        assert (int(cells["pmus"]), int(cells["sori"]), cells["count"]) == expected
        assert (cells["status"], Path(row.saved)) == ("complete", Path("out", cells["saved"]))


def test_every_kind_of_source_once_each():
    feeder("fleet/a.csv", chain(6))
    pypsa_folder("fleet/export")
    write("fleet/dss/Master.dss", MASTER.format(lines="Lines.dss"))
    write("fleet/dss/Lines.dss", LINES)
    pmuplace.solve("ieee34").save("kept.json")
    rows = batch(
        ["fleet", "./fleet/a.csv", Path("fleet/export").absolute(), "kept.json", "ieee123"]
    )
    assert {row.source: figures(row) for row in rows} == {
        "fleet/a.csv": (2, 6, "1"),
        "fleet/dss/Master.dss": (1, 3, "1"),
        "fleet/export": (1, 3, "1"),
        "kept.json": (12, 42, "2"),
        "ieee123": (45, 162, "12"),
    }
    assert len(rows) == 5


def test_a_saved_result_keeps_its_study_unless_that_is_overridden():
    pmuplace.solve(chain(6), pmu_loss=1).save("kept.json")
    rows = batch("kept.json", studies={"as saved": {}, "plain": {"pmu_loss": 0}})
    assert [figures(row) for row in rows] == [brute_force(chain(6), 1), brute_force(chain(6))]


def test_like_names_get_their_own_saved_files():
    paths = ["a/feeder.csv", "b/feeder.csv", "a/Feeder.txt", "a/" + "é" * 120 + ".csv"]
    for size, path in enumerate(paths, 4):
        feeder(path, chain(size))
    studies = [write(f"{folder}/study.toml", "pmu_loss = 0") for folder in ("x", "y")]
    rows = batch(paths, studies=studies)
    assert {row.study for row in rows} == {"x/study.toml", "y/study.toml"}
    assert len({row.saved.casefold() for row in rows}) == 8
    assert [len(pmuplace.load(row.saved).network.buses) for row in rows[::2]] == [4, 5, 6, 7]


def test_trouble_costs_only_its_own_row():
    feeder("fleet/good.csv", [(1, 2), (2, 3), (3, 1)])
    feeder("fleet/radial.csv", chain(3))
    write("fleet/torn.csv", "from,to\n1,2\n3,\n")
    Path("nothing").mkdir()
    Path("fleet/dangling.csv").symlink_to("nowhere.csv")
    os.mkfifo("pipe.csv")
    sources = ["fleet", "nothing", "iee123", "pipe.csv", "fleet/dangling.csv"]
    good, radial, *bad = batch(sources, pmu_loss=2)
    assert (good.status, good.pmus, good.error) == ("complete", 3, None)
    assert (radial.status, radial.pmus, radial.saved) == ("infeasible", None, None)
    assert "buses 1 and 3" in radial.error
    causes = [
        "torn.csv, line 3",
        "no grid file",
        "Did you mean 'ieee123'",
        "no pipe",
        "no such file",
    ]
    for row, cause in zip(bad, causes, strict=True):
        assert (row.status, row.count) == ("error", None)
        assert row.error.startswith(row.source)
        assert cause in row.error


def test_an_unfinished_search_has_no_count(command):
    feeder("mesh.csv", lattice(20))
    result = command("mesh.csv seven_bus --time-limit 0")
    cells = table()[0]
    assert (result.exit_code, cells["status"], cells["count"]) == (3, "feasible", "")
    assert int(cells["bound"]) < int(cells["pmus"])
    assert "NOT COMPLETE" in result.stdout
    (again,) = batch(Path("out", cells["saved"]), "other")
    assert (again.status, again.count) == ("feasible", None)


def test_a_huge_count_is_exact():
    feeder("pairs.csv", [(f"a{pair}", f"b{pair}") for pair in range(700)])
    rows = batch("pairs.csv")
    assert table()[0]["count"] == str(2**700)
    assert pd.DataFrame(rows)["count"][0] == str(2**700)


def test_text_stays_text(command):
    name = "=1+1,\x1b[2J\n.csv"
    feeder(f"fleet/{name}", chain(3))
    feeder(os.fsdecode(b"fleet/caf\xe9.csv"), chain(3))
    write("@all.toml", 'forbid = ["9"]')
    os.chdir("fleet")
    result = command(". --study ../@all.toml")
    first, second = table()
    assert (first["source"], first["study"]) == ("'=1+1,\\x1b[2J\\n.csv", "'@all")
    assert first["error"].startswith("../@all.toml, line 1")
    assert second["source"] == "caf\\udce9.csv"
    assert "\x1b" not in result.output


def test_warnings_of_the_reader_reach_the_table():
    write("m.dss", f"New Circuit.c bus1=a\n{LINES}Buscoords lost.csv\n")
    assert "lost.csv" in batch("m.dss")[0].warnings


def test_a_studys_warnings_are_told_even_where_it_is_infeasible(command):
    words = "ieee118 --observe kv>=900 --study free.toml --study blocked.toml"
    write("free.toml", "pmu_loss = 0")
    write("blocked.toml", "redundant = [10]\nforbid = [9]")
    told = command(words).stderr
    free, blocked = table()
    assert (free["status"], blocked["status"]) == ("complete", "infeasible")
    assert "kv>=900" in free["warnings"] and "kv>=900" in blocked["warnings"]
    assert free["warnings"] in told


def test_what_has_no_effect_is_named(caplog):
    pmuplace.solve("ieee33").where(include=[2]).save("some.json")
    (first,) = batch("some.json", format="psse")
    assert "narrowed" in first.warnings
    assert len(batch(["ieee33", first.saved])) == 1
    assert caplog.messages == [
        "--format is not used, since every source is a saved result.",
        f"{first.saved} belongs to this batch's output, so it has no row.",
    ]


def test_keywords_serve_every_network_and_override_the_studies():
    paths = [feeder(f"{name}.csv", chain(3)) for name in "ab"]
    costs = pd.Series({1: 0.1, 3: 0.2})
    rows = batch(paths, studies={"s": {"forbid": [1]}}, forbid=iter([2]), costs=costs)
    assert [(row.pmus, row.cost) for row in rows] == [(2, Decimal("0.3"))] * 2


def test_flags_and_their_files(command):
    for name in "ab":
        write(f"fleet/{name}.csv", "x,p,q\n7,1,2\n8,2,3\n")
    write("fleet/costs.csv", "bus,cost\n3,2.5\n")
    write("fleet/there.txt", "1\n")
    flags = "--costs fleet/costs.csv --installed fleet/there.txt --forbid 2 --columns p,q"
    result = command(f"fleet {flags} --json")
    rows = json.loads(result.stdout)["rows"]
    assert [(row["source"], row["pmus"], row["cost"], row["count"]) for row in rows] == [
        ("fleet/a.csv", 2, 2.5, "1"),
        ("fleet/b.csv", 2, 2.5, "1"),
    ]


def test_a_file_of_the_study_is_no_network_even_by_name(caplog):
    paths = [feeder("a.csv", chain(3)), write("costs.csv", "2,5\n")]
    (row,) = batch(paths, studies=write("s.toml", 'costs = "costs.csv"'))
    assert row.cost == 2
    assert "costs.csv belongs to a study" in caplog.text


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("ieee33", 0),
        ("ieee33 --pmu-loss 2", 1),
        ("ieee33 mesh.csv --pmu-loss 2 --time-limit 0", 1),
        ("ieee33 missing.csv --pmu-loss 2", 2),
    ],
)
def test_exit_codes(command, line, code):
    feeder("mesh.csv", lattice(20))
    assert [command(line).exit_code for _ in range(2)] == [code, code]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"studies": "absent.toml"}, "absent.toml: no such file"),
        ({"studies": "broken.toml"}, "broken.toml, line 1: this is not valid TOML"),
        ({"studies": "typo.toml"}, "typo.toml, line 3: 'pmu_los' is not a study keyword"),
        ({"studies": "costly.toml"}, "lost.csv: no such file"),
        ({"studies": [{"pmu_loss": 1}]}, "a list of TOML files, or a dict"),
        ({"studies": {"pmu_loss": 1}}, "is a TOML file or a dict"),
        ({"pmu_loss": -1}, "pmu_loss is a whole number"),
        ({"costs": "costs.csv"}, "costs maps each bus"),
        ({"method": "quick"}, "method is one of"),
        ({"format": "pdf"}, "format is one of"),
        ({"columns": (1, 2, 3)}, "columns names the two"),
        ({"encoding": "klingon"}, "klingon"),
        ({"time_limit": -1}, "time_limit"),
        ({"jobs": 0}, "jobs is a whole number"),
        ({"executor": "tcp://127.0.0.1:8786"}, "concurrent.futures.Executor"),
        ({"sources": []}, "no network"),
        ({"sources": [chain(3)]}, "a source is a path"),
        ({"out": "typo.toml"}, "cannot be the output folder"),
    ],
)
def test_what_would_spoil_every_row_is_refused_at_once(keywords, message):
    write("broken.toml", "pmu_loss 1\n")
    write("typo.toml", 'forbid = ["x"]\n\npmu_los = 1\n')
    write("costly.toml", 'costs = "lost.csv"')
    with pytest.raises(InputError, match=message):
        pmuplace.batch(**{"sources": "ieee33", "out": "out", **keywords})
    assert not Path("out").exists()


def test_a_table_of_the_users_is_not_overwritten():
    mine = feeder("out/table.csv", chain(2))
    with pytest.raises(InputError, match="would be overwritten"):
        batch("ieee33")
    assert mine.read_text() == "from,to\n1,2\n"


def test_two_batches_do_not_share_a_folder():
    def meanwhile(call):
        with pytest.raises(InputError, match="another batch"):
            batch("ieee34")
        return call()

    (row,) = pmuplace.batch("ieee33", "out", executor=Inline(meanwhile))
    assert row.status == "complete"
