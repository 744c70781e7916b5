import csv
import json

import pytest
from command_line import run

import pmuplace


def test_json_and_table_have_the_figures_of_the_library(tmp_path):
    study = {"zero_injection": "auto", "line_outage": True}
    pmuplace.solve("ieee14", **study).save(tmp_path / "saved")
    result = run("explain", tmp_path / "saved", "--json", "--export", tmp_path / "why.csv")
    content, explained = (
        json.loads(result.stdout),
        pmuplace.explain(pmuplace.solve("ieee14", **study)),
    )
    assert (result.exit_code, content["exact"]) == (0, True)
    rows = list(csv.DictReader((tmp_path / "why.csv").read_text().splitlines()))
    for entry, own, row in zip(explained.sites, content["sites"], rows, strict=True):
        assert (own["site"], own["extra_cost"]) == (row["site"], entry.extra_cost)
        assert row["extra_cost"] == ("" if entry.extra_cost is None else str(entry.extra_cost))
        assert own["add"] == list(entry.add)
    assert content["rules"][0] == {"rule": "line_outage", "cost": 3, "pmus": 3, "exact": True}
    checked = json.loads(run("check", tmp_path / "saved", *content["placement"], "--json").stdout)
    assert checked["needed_for"] == {own["site"]: own["needed_for"] for own in content["sites"]}


def test_sites_outside_the_plan_and_installed_ones():
    text = run("explain", "seven_bus", "--installed", "2", "--forbid", "5", "2", "5", "1").stdout
    assert "The PMU at 2 is installed, and needed to see buses 1, 2 and 6." in text
    assert "A PMU at 5 is not in the plan.\n  It is forbidden, so no plan has it." in text
    assert "With it the best plan needs 1 PMU more, with no other change." in text
    assert "The installed PMU saves 1 PMU." in text


def test_a_large_plan_is_cut_to_its_dearest_sites():
    text = run("explain", "ieee123").stdout
    assert text.count("The PMU at") == 12
    assert "For the other 33" in text
    assert run("explain", "ieee123", "--all").stdout.count("The PMU at") == 45


def test_a_time_limit_exits_3(tmp_path):
    pmuplace.solve("ieee57").save(tmp_path / "saved")
    result = run("explain", tmp_path / "saved", "--time-limit", "0")
    assert result.exit_code == 3
    assert "stopped early" in result.stdout
    assert "cannot be avoided" not in result.stdout


@pytest.mark.parametrize("words", [["99"], ["--export", "why.txt"], ["--include", "1"]])
def test_bad_input_exits_2(words):
    result = run("explain", "seven_bus", *words)
    assert (result.exit_code, result.stdout) == (2, "")
