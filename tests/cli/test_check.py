import json

import command_line
import pytest
from sources import matpower_case

import pmuplace


def run(*arguments):
    return command_line.run("check", *arguments)


@pytest.mark.parametrize(
    "buses",
    [["2", "4"], ["2,4"], ["--pmus", "2,4"], ["2", "--installed", "4"], ["--installed", "2,4"]],
)
def test_ways_to_name_the_buses(buses):
    result = run("seven_bus", *buses, "--json")
    assert (result.exit_code, json.loads(result.stdout)["placement"]) == (0, ["2", "4"])


def test_a_saved_result_brings_its_study_and_a_file_the_buses(tmp_path):
    pmuplace.solve("seven_bus", pmu_loss=1).save(tmp_path / "saved")
    (tmp_path / "pmus.txt").write_text("2\n4\n")
    result = run(tmp_path / "saved", tmp_path / "pmus.txt", "--distance")
    assert result.exit_code == 1
    assert "loss of the PMU at 2: 1, 2, 6" in result.stdout
    assert "add (3): 1, 3, 5" in result.stdout


def test_json_has_the_whole_check():
    arguments = "2,6,9", "--zero-injection", "auto", "--numerical", "--distance", "--line-outage"
    result = run(matpower_case("case14"), *arguments, "--json")
    content = json.loads(result.stdout)
    assert (result.exit_code, content["observable"], content["unobserved"]) == (1, False, [])
    assert (content["sori"], content["boi"]["4"], content["through"]) == (15, 2, {"8": "7"})
    assert {"pmus": [], "circuit": ["7", "8"], "unobserved": ["8"]} in content["failures"]
    assert content["numerical"] == {"rank": 14, "voltages": 14, "unobserved": []}
    assert content["distance"]["extra_cost"] == -4


def test_a_forbidden_bus_fails():
    result = run("seven_bus", "2,4", "--forbid", "4")
    assert result.exit_code == 1
    assert "Forbidden buses with a PMU (1): 4" in result.stdout


def test_a_rank_that_falls_short_fails(tmp_path):
    table = tmp_path / "twins.csv"
    pairs = "1,2", "1,3", "2,4", "2,5", "3,4", "3,5"
    table.write_text("from,to,r,x\n" + "".join(f"{pair},0.01,0.1\n" for pair in pairs))
    assert run(table, 1, "--zero-injection", "2,3").exit_code == 0
    result = run(table, 1, "--zero-injection", "2,3", "--numerical")
    assert result.exit_code == 1
    assert "Numerically unobserved buses (2): 4, 5" in result.stdout


def test_an_impossible_study_is_still_checked():
    result = run("seven_bus", "2,4", "--pmu-loss", "2", "--distance")
    assert result.exit_code == 1
    assert "no optimum" in result.stderr
    assert "FAILS" in result.stdout


@pytest.mark.parametrize("buses", [[], ["2,44"], ["missing.txt"]])
def test_bad_input_exits_2(buses):
    result = run("seven_bus", *buses)
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.startswith("error: ")


def test_a_large_report_fits_two_screens_and_says_how_to_get_the_rest():
    pmus = ",".join(map(str, range(1, 2383, 5)))
    rules = "--pmu-loss", "1", "--line-outage", "--zero-injection", "auto"
    lines = run(matpower_case("case2383wp"), pmus, *rules).stdout.splitlines()
    assert len(lines) <= 62
    assert max(map(len, lines)) <= 100
    assert "--all" in lines[-1]
    whole = run(matpower_case("case2383wp"), pmus, *rules, "--all").stdout
    assert whole.count("\n") > 2383
    assert "more" not in whole


def test_a_bus_name_cannot_command_the_terminal(tmp_path):
    table = tmp_path / "grid.csv"
    table.write_text("from,to\na,b\nb,c\nc,d\u202ex\n", encoding="utf-8")
    assert "Unobserved buses (1): d\\u202ex" in run(table, "b").stdout


def test_a_site_that_only_an_outage_needs_is_critical():
    result = run("seven_bus", "1,2,4,5", "--line-outage")
    assert "Critical PMUs (4): 1, 2, 4, 5" in result.stdout
    assert "  The PMU at 1 is needed to see bus 1 when line 1-2 is out." in result.stdout
    content = json.loads(run("seven_bus", "1,2,4,5", "--line-outage", "--json").stdout)
    assert [(f["circuit"], f["buses"]) for f in content["needed_for"]["5"]] == [(["4", "5"], ["5"])]


def test_a_site_outside_the_candidates_fails():
    result = run("seven_bus", "2,4", "--candidates", "2,3,5")
    assert result.exit_code == 1
    assert "New PMUs outside the candidate buses (1): 4" in result.stdout
    assert "Forbidden" not in result.stdout
    assert run("seven_bus", "2", "--installed", "4", "--candidates", "2,3,5").exit_code == 0


def test_the_headline_says_that_nothing_was_asked():
    result = run("ieee118", "1", "--observe", "kv>=500")
    assert "nothing was asked" in result.stdout
    assert "passes" not in result.stdout


def test_what_is_not_used_is_named(tmp_path):
    assert "--time-limit is not used" in run("seven_bus", "2,4", "--time-limit", "5").stderr
    pmuplace.solve("ieee33", installed=[2]).save(tmp_path / "saved")
    assert "only the installed sites are checked" in run(tmp_path / "saved").stderr


def test_phases_are_doubted_and_then_named(tmp_path):
    table = tmp_path / "feeder.csv"
    table.write_text("from,to,phases\n53,54,ABC\n54,55,A\n52,53,ABC\n")
    result = run(table, "52,55")
    assert (result.exit_code, result.stdout.count("add --phases")) == (0, 1)
    assert "--phases" not in run(table, "52,54").stdout
    result = run(table, "52,55", "--phases")
    assert result.exit_code == 1
    assert "Unobserved buses (1): 54, phases B and C" in result.stdout
    assert "phase A: directly, by 55; phases B and C: no" in result.stdout
    (fault,) = json.loads(run(table, "52,55", "--phases", "--json").stdout)["faults"]
    assert fault["phases"] == {"54": "BC"}


def test_a_repeated_site_is_named_where_a_second_pmu_would_matter():
    assert "repeats 2" in run("seven_bus", "2", "2", "4", "--pmu-loss", "1").stderr
