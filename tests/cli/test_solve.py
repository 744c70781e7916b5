"""`solve` and `list`, and the ways to write down a study."""

import csv
import json
import os
import pty
import subprocess
import sys

import highspy
import pytest
from command_line import PROGRAM, run, run_anew
from sources import matpower_case

import pmuplace


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_solve_json():
    found = json.loads(run("solve", "ieee34", "--json").stdout)
    assert (found["status"], found["buses"], found["pmus"], found["sori"]) == (
        "complete",
        34,
        12,
        42,
    )
    assert (found["count"], found["uncertain"]) == ("2", ["814", "850"])
    assert sorted(found["placement"]) == sorted([*found["primary"], "814"])
    assert found["subnetworks"][0]["options"] == [["814"], ["850"]]


def test_the_summary_fits_two_screens_and_says_how_to_get_the_rest():
    short = run("solve", matpower_case("case2383wp")).stdout
    assert len(short.splitlines()) <= 50
    assert "--all" in short
    whole = run("solve", matpower_case("case2383wp"), "--all").stdout
    best = pmuplace.solve(matpower_case("case2383wp"))
    words = whole.translate(str.maketrans(",;{}", "    ")).split()
    assert {*best.primary, *best.uncertain} <= set(words)


def test_list_in_each_form():
    expected = [list(placement) for placement in pmuplace.solve("ieee123")]
    assert [line.split(", ") for line in run("list", "ieee123").stdout.splitlines()] == expected
    assert list(map(json.loads, run("list", "ieee123", "--jsonl").stdout.splitlines())) == expected
    rows = list(csv.reader(run("list", "ieee123", "--csv", "--limit", 5).stdout.splitlines()))
    assert rows[1:] == expected[:5]
    drawn = run("list", "ieee123", "--sample", 3, "--seed", 7).stdout.splitlines()
    assert drawn == [", ".join(p) for p in pmuplace.solve("ieee123").sample(3, seed=7)]
    assert len(run("list", "ieee123", "--include", 63).stdout.splitlines()) == 4


def test_list_ends_quietly_in_a_closed_pipe(tmp_path):
    (tmp_path / "pairs.csv").write_text("".join(f"a{j},b{j}\n" for j in range(19)))
    words = [*PROGRAM, "list", "pairs.csv", "--columns", "1,2"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_names_stay_text(tmp_path):
    (tmp_path / "odd.csv").write_text("from,to\nx,=1+1\n=1+1,y\np,[red]\x1b[2J\n[red]\x1b[2J,q\n")
    assert "=1+1, [red]\\x1b[2J" in run("solve", "odd.csv").stdout
    assert "'=1+1,[red]\\x1b[2J" in run("list", "odd.csv", "--csv").stdout


def test_a_study_from_flags_files_and_toml(tmp_path):
    (folder := tmp_path / "plan").mkdir()
    (folder / "existing.txt").write_text("bus\n3\n7\n")
    (folder / "costs.csv").write_text("bus;cost\n30;0,5\n")
    (folder / "study.toml").write_text(
        'pmu-loss = 1\ninstalled = "existing.txt"\nforbid = [10]\ncosts = "costs.csv"\n'
    )
    rules = {"installed": [3, 7], "forbid": [10], "costs": {30: 0.5}}
    flags = ["--installed", "3", "--installed", "7", "--forbid", "10", "--costs", "plan/costs.csv"]
    for words, pmu_loss in (
        (flags, 0),
        (["--installed", "3,7", *flags[4:]], 0),
        (["--installed", "plan/existing.txt", *flags[4:]], 0),
        (["--study", "plan/study.toml"], 1),
        (["--study", "plan/study.toml", "--pmu-loss", "0"], 0),
    ):
        listed = run("list", "ieee33", *words).stdout.splitlines()
        assert listed == [
            ", ".join(p) for p in pmuplace.solve("ieee33", pmu_loss=pmu_loss, **rules)
        ]
    (folder / "plain.toml").write_text("")
    assert run("list", "ieee33", "--study", "plan/plain.toml").stdout.count("\n") == 4


@pytest.mark.parametrize(
    ("content", "words", "message"),
    [
        (None, ["missing.m"], "missing.m: no such file"),
        (b"", ["given.m"], "given.m: the file is empty"),
        (b"\x00\x01\x02" * 99, ["given.m"], "binary"),
        (matpower_case("case14").read_bytes()[:1500], ["given.m"], "given.m, line"),
        (None, ["ieee33", "--forbid", "333"], "no bus '333'. Did you mean '33'"),
        (None, ["ieee33", "--installed", "lost.txt"], "lost.txt: no such file"),
        (b"2\n99\n", ["ieee33", "--installed", "given.m"], "given.m, line 2"),
        (b"\npmu_los = 1", ["ieee33", "--study", "given.m"], "line 2: 'pmu_los' is not a study"),
        (b"\nforbid = [", ["ieee33", "--study", "given.m"], "not valid TOML"),
        (b"bus,cost\n2,-1\n", ["ieee33", "--costs", "given.m"], "line 2: the cost of bus 2 is neg"),
        (None, ["ieee33", "--method", "magic"], "auto, hybrid, exhaustive"),
        (None, ["ieee33", "--explain"], "--method hybrid"),
        (None, ["ieee33", "--pmu-loss", "many"], "--pmu-loss"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_gets_one_message_and_exit_2(content, words, message, tmp_path):
    if content is not None:
        (tmp_path / "given.m").write_bytes(content)
    done = run("solve", *words)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


def test_an_impossible_study_exits_1():
    done = run_anew("solve", "ieee33", "--pmu-loss", 2)
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.startswith("error: No placement survives the loss of 2 PMUs")


def test_a_stopped_search_exits_3(tmp_path):
    edges = [(j, (j + step) % 400) for j in range(400) for step in (1, 19, 97)]
    (tmp_path / "dense.csv").write_text("from,to\n" + "".join(f"{a},{b}\n" for a, b in edges))
    done = run("solve", "dense.csv", "--time-limit", 0, "--save", "dense.json")
    assert done.exit_code == 3
    assert "NOT COMPLETE" in done.stdout
    listed = run("list", "dense.json")
    assert listed.exit_code == 3
    assert "NOT COMPLETE" in listed.stderr


def test_progress_goes_to_a_terminal():
    ours, theirs = pty.openpty()
    words, terminal = [*PROGRAM, "solve", "ieee33", "--json"], {**os.environ, "TERM": "xterm"}
    done = subprocess.run(words, stdout=subprocess.PIPE, stderr=theirs, env=terminal)
    assert json.loads(done.stdout)["count"] == "4"
    assert b"Ctrl-C stops, and keeps" in os.read(ours, 1 << 16)
    os.close(ours)
    os.close(theirs)


def test_a_small_network_loads_nothing_heavy():
    script = "import sys, pmuplace; pmuplace.solve('ieee123'); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numba", "scipy", "highspy", "powerio", "pandas"} & set(loaded)


def test_the_exported_model_has_the_optimum(tmp_path):
    path = tmp_path / "model.mps"
    assert run("solve", "ieee14", "--zero-injection", "auto", "--export-model", path).exit_code == 0
    other = highspy.Highs()
    other.silent()
    other.readModel(str(path))
    other.run()
    assert other.getObjectiveValue() == pytest.approx(3)
    refused = run("solve", "no such grid", "--export-model", tmp_path / "model.csv")
    assert (refused.exit_code, ".mps" in refused.stderr) == (2, True)
