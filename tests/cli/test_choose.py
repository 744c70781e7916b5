import json
import re
from pathlib import Path

import pandas as pd
import pytest
from choosing.oracles import solved_case, unfinished
from command_line import run
from sources import matpower_case

import pmuplace
from pmuplace.covering.family import Status


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("five.csv").write_text("bus,weight\n5,0.1\n27,0.2\n")
    Path("thirty.csv").write_text("30;1\n")
    Path("wrong.csv").write_text("bus,weight\n5,1\n99,2\n")
    Path("bare.csv").write_text("bus,weight\n")
    Path("grid.csv").write_text("from,to\n=1+1,b\n")


def as_json(line):
    result = run(*line.split(), "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def test_prefer_and_by_apply_in_the_order_given():
    mixed = as_json("choose ieee33 --prefer five.csv --by variance --prefer thirty.csv --top 9")
    assert list(mixed["values"]) == ["weight", "variance", "weight_2"]
    assert (mixed["values"]["weight"], mixed["values"]["weight_2"]) == (0.3, 0)
    assert (mixed["exact"], mixed["ties"], len(mixed["ranking"])) == (True, "1", 4)
    other = as_json("choose ieee33 --prefer five.csv --prefer thirty.csv --by variance")
    assert "30" in other["placement"]
    first = as_json("choose ieee33 --by robustness --prefer five.csv")
    assert first["values"] == {"worst_loss": 3, "mean_loss": 32 / 11, "weight": 0}


def test_the_shortcuts_and_the_accuracy_are_those_of_the_library():
    line = "--prefer generators --prefer critical:29,79 --by variance --current-accuracy 0.02"
    found = as_json(f"choose {matpower_case('case118')} {line}")
    criteria = "generators", pmuplace.Critical([29, 79]), pmuplace.Variance(current=0.02)
    choice = pmuplace.choose(solved_case("case118"), *criteria)
    assert (tuple(found["placement"]), found["values"]) == choice.ranking[0]


def test_a_search_is_never_called_exact():
    result = run("choose", "ieee33", "--by", "variance", "--enumerate-limit", 2, "--top", 2)
    assert result.exit_code == 0
    assert "Best found: install" in result.stdout
    assert "Not proved best" in result.stdout
    assert "Exact" not in result.stdout


@pytest.mark.parametrize(
    "line",
    [
        "solve --export out.csv",
        "list --export out.csv",
        "choose --by robustness --export out.csv",
        "choose --by robustness --export out.csv --json",
        "rollout --stages 5,27 --export out.csv",
        "rollout --stages 5,27 --export out.csv --json",
    ],
)
def test_a_result_that_is_not_complete_is_never_shown_as_complete(line):
    unfinished(solved_case("case118")).save("partial.json")
    result = run(*line.split(), "partial.json")
    assert result.exit_code == 3
    assert "NOT COMPLETE" in result.stdout + result.stderr
    assert "Exact" not in result.stdout
    assert '"exact": true' not in result.stdout
    assert set(pd.read_csv("out.csv")["status"]) == {"optimal"}


@pytest.mark.parametrize(
    "line", ["choose --by variance", "rollout --stages 20", "rollout --budget 20"]
)
def test_running_out_of_time_is_exit_3(line):
    solved_case("case118").save("saved.json")
    result = run(*line.split(), "saved.json", "--time-limit", 0)
    assert result.exit_code == 3
    assert "stopped early" in " ".join(result.stdout.split())


def test_rollout_and_budget(monkeypatch):
    plan = as_json("rollout ieee33 --stages 3,3,4 --installed 2 --forbid 4")
    assert [len(stage["buses"]) for stage in plan["stages"]] == [3, 3, 4]
    assert (plan["observed_at_start"], plan["stages"][-1]["observed"]) == (4, 33)
    assert "4" not in plan["placement"]
    monkeypatch.setattr("pmuplace.cli.options.search.solve_study", None)
    curve = as_json(f"rollout {matpower_case('case14')} --budget 4 --export curve.xlsx")["curve"]
    assert [point["observed"] for point in curve] == [6, 10, 13, 14]
    assert pd.read_excel("curve.xlsx")["observed"].tolist() == [6, 10, 13, 14]


def test_a_choice_is_carried_on():
    run("solve", "ieee118", "--tie-break", "none", "--save", "all.json")
    chosen = as_json("choose all.json --prefer generators --by sori --exclude 1 --save one.json")
    placement = chosen["placement"]
    assert "1" not in placement
    assert chosen["sori"] == chosen["values"]["sori"] == as_json("check one.json")["sori"] < 164
    assert as_json("rollout one.json --stages 9,9")["placement"] == placement
    assert set(as_json("rollout one.json --budget 9")["placement"]) < set(placement)
    assert run("list", "one.json").stdout == ", ".join(placement) + "\n"
    assert "one placement, picked from the optimal ones" in run("solve", "one.json").stdout
    assert run("choose", "all.json", "--by", "sori", "--save", "all.json").exit_code == 2


def test_a_choice_among_unproved_placements_stays_unproved():
    unfinished(solved_case("case118"), Status.FEASIBLE).save("partial.json")
    assert run("choose", "partial.json", "--by", "sori", "--save", "one.json").exit_code == 3
    again = pmuplace.load("one.json")
    assert (again.status, again.count_at_least) == ("feasible", 1)


@pytest.mark.parametrize(
    "line",
    [
        "choose --by robustness --by variance --prefer generators --top 9",
        "rollout --stages 3,3 --weights five.csv",
        "rollout --budget 900000 --weights five.csv",
    ],
)
@pytest.mark.parametrize("sites", ["--sites substations", "--channels 3"])
def test_the_text_fits_50_columns_and_ends_on_its_headline(line, sites, monkeypatch):
    for module in "choose", "rollout", "output":
        monkeypatch.setattr(f"pmuplace.cli.{module}.screen_width", lambda: 50)
    text = run(*f"{line} ieee30 {sites} --price site=120000,bus=9000".split()).stdout
    lines = text.splitlines()
    assert max(map(len, lines)) <= 50
    assert all(own.count("(") == own.count(")") for own in lines if own.startswith(" "))
    assert re.search(r"Chosen|Exact: in|can observe a|optimal placement", " ".join(lines[-22:]))


def test_exports():
    assert run("solve", "grid.csv", "--export", "buses.xlsx").exit_code == 0
    assert set(pd.read_excel("buses.xlsx")["bus"]) == {"=1+1", "b"}
    assert run("list", "ieee33", "--include", 5, "--limit", 2, "--export", "two.csv").stdout == ""
    assert pd.read_csv("two.csv")["pmu_2"].tolist() == [5, 5]
    assert run("list", "ieee33", "--include", 1, "--export", "two.csv").exit_code == 0
    assert pd.read_csv("two.csv").empty
    run("choose", "ieee33", "--by", "robustness", "--measurements", "phasors.csv")
    assert pd.read_csv("phasors.csv")["phasor"].value_counts().tolist() == [34 - 11, 11]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("choose ieee33", "nothing to choose by among 4 placements"),
        ("choose ieee33 --by sori --equations", "--equations goes with --measurements"),
        ("choose ieee33 --by varience", "Did you mean 'variance'?"),
        ("choose ieee33 --prefer absent.csv", "absent.csv: no such file"),
        ("choose ieee33 --prefer wrong.csv", "wrong.csv, line 3: ieee33 has no bus '99'"),
        ("choose ieee33 --prefer bare.csv", "bare.csv: the table has a header but no weights"),
        ("choose ieee33 --prefer critical:", "no critical bus"),
        ("choose ieee34 --by variance", "ieee34 has no impedances"),
        ("choose ieee33 --by variance --voltage-accuracy 0", "voltage accuracy"),
        ("choose ieee33 --by robustness --voltage-accuracy 1", "go with --by variance"),
        ("choose ieee33 --prefer five.csv --export five.csv", "one of the inputs"),
        ("choose ieee33 --by variance --export a.csv --measurements ./a.csv", "one name"),
        ("solve grid.csv --export grid.csv", "one of the inputs"),
        ("solve grid.csv --save grid.csv", "one of the inputs"),
        ("solve ieee33 --costs five.csv --export five.csv", "one of the inputs"),
        ("solve ieee33 --export buses.pdf", ".csv or .xlsx"),
        ("solve ieee33 --export absent/buses.csv", "folder does not exist"),
        ("list ieee33 --csv --export a.csv", "only one of"),
        ("rollout ieee33", "either --stages"),
        ("rollout ieee33 --stages 3 --budget 3", "either --stages"),
        ("rollout ieee33 --stages 3,,x", "numbers of PMUs"),
        ("rollout ieee33 --stages 3,0", "at least one PMU"),
        ("rollout ieee33 --budget 3 --price site=9000", "a budget is money"),
        ("rollout ieee33 --budget 2.5", "whole number"),
        ("rollout ieee33 --budget 250,000 --price site=9000", "one number"),
        ("rollout ieee33 --spend 250,000 --price site=9000", "between thousands"),
        ("rollout ieee33 --spend 9000", "need costs or prices"),
        ("rollout ieee33 --stages 3 --weights wrong.csv", "wrong.csv, line 3"),
        ("rollout ieee33 --stages 3 --weights five.csv --export five.csv", "one of the inputs"),
        ("rollout ieee33 --stages 3 --include 1", "none fits"),
        ("choose ieee33 --by sori --exclude 2", "none fits"),
        ("choose ieee33 --observe 5 --prefer critical:6", "none of the critical buses"),
    ],
)
def test_bad_input_is_exit_2_and_changes_no_file(line, message):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    result = run(*line.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert before == {path: path.read_bytes() for path in Path().iterdir()}
