"""Labels, selectors, substations and switching: how a user's words find buses and branches."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from command_line import run
from sources import matpower_case

import pmuplace
from pmuplace import InputError

HIGH = ("8", "9", "10", "26", "30", "38", "63", "64", "65", "68", "81")  # IEEE 118 at 345 kV


def installed(network, *items):
    return pmuplace.solve(network, installed=list(items)).study.installed


def described(table):
    Path("buses.csv").write_text(table)
    return pmuplace.read([(1, 2), (2, 3), (3, 4), (4, 5)], bus_table="buses.csv")


def test_the_command_takes_labels_and_selectors_and_prints_labels():
    flags = "--installed", "Riversde V2", "--installed", "kv>=345"
    printed = run("solve", matpower_case("case118"), *flags).stdout
    assert "1 (Riversde V2), 8 (Olive V1)" in printed
    content = json.loads(run("solve", "ieee118", *flags, "--json").stdout)
    assert content["installed"] == ["1", *HIGH]
    assert content["labels"]["1"] == "Riversde V2"


@pytest.mark.parametrize(
    "text", ["Riversde  V2", "riversdev2", " RIVERSDE v2 ", "Riversde\u00a0V2"]
)
def test_a_label_is_found_whatever_its_case_and_spacing(text):
    assert installed("ieee118", text) == ("1",)


def test_a_name_wins_over_a_label_and_over_a_selector():
    network = replace(pmuplace.read([("a", "b"), ("b", "generators")]), labels=("b", "x", "y"))
    assert installed(network, "b", "generators") == ("b", "generators")


def test_a_label_of_several_buses_is_an_error_that_lists_them():
    with pytest.raises(InputError, match="fits buses 2 and 4"):
        installed(described("bus,name\n2,Mill\n4,MILL\n"), "mill")


def test_two_buses_are_not_taken_for_one_label():
    Path("buses.csv").write_text("bus,name\n5,24\n1,x\n")
    Path("grid.csv").write_text("from,to\n1,2\n2,3\n3,4\n4,5\n")
    result = run("check", "grid.csv", "2 4", "--bus-table", "buses.csv", "--json")
    assert json.loads(result.stdout)["placement"] == ["2", "4"]


@pytest.mark.parametrize(
    ("items", "buses"),
    [
        (["kv>=230"], "12"), (["kv>230"], "1"), (["KV = 230 kV"], "2"), (["kv<230"], "345"),
        (["kv<=13.8"], "5"), (["area=2"], "345"), (["area=02 & kv>100"], "34"),
        (["zone=north"], "13"),
        (["substation=P&G"], "12"), (["substation=p&g & kv<400"], "2"), (["generators"], "5"),
        (["generators&area=2", "zone=North", 2], "1235"),
        (["kv=400|110"], "134"), (["kv!=110|230"], "15"), (["area!=1"], "345"), (["ties"], "23"),
        (["ties & area=2"], "3"), (["substation=P&G | c"], "1245"), (["zone!=North & kv>20"], "24"),
    ],
)  # fmt: skip
def test_selectors(items, buses):
    network = described(
        "bus,kv,area,zone,substation,load,generation\n1,400,1,North,P&G,1,0\n2,230,1,South,P&G,1,0\n"
        "3,110,2,North,B,1,0\n4,110,2,South,C,1,0\n5,13.80000019,2,South,C,0,9\n"
    )
    assert "".join(installed(network, *items)) == buses


@pytest.mark.parametrize(
    "item", ["kv>=230", "area=1", "zone!=1", "substation=A", "ties", "plant_mw>1"]
)
def test_a_selector_on_what_is_not_stated_is_an_error(item):
    with pytest.raises(InputError, match="ieee34 does not s"):
        installed("ieee34", item)


@pytest.mark.parametrize("item", [
        "kv>=high", "kv=>230", "area>1", "zone=", "kv>1 & 7", "kv>1|2", "area=1|", "area=1 &",
        "generators & area=1 & mw>=300", "mw>=300", "mw>=300 & area=1", "area=1&generator",
        "area=1 and kv>=230", "area=1 and ties", "area=1|zone=1", "area=1|ties", "generators|ties",
        "area=1 kv 230",
    ])  # fmt: skip
def test_a_malformed_selector_is_an_error(item):
    with pytest.raises(InputError, match="is no selector"):
        installed("ieee118", item)


def test_a_selector_that_finds_no_bus_warns():
    with pytest.warns(UserWarning, match="'area=7' finds no bus.*areas are 1, 2 and 3"):
        assert installed("ieee39", "area=7") == ()
    assert "finds no bus" in run("solve", "ieee39", "--forbid", "kv>500").stderr


@pytest.mark.parametrize("item", ["area=1|7", "area!=7", "kv=345|354"])
def test_a_value_that_no_bus_has_warns_though_others_are_found(item):
    with pytest.warns(UserWarning, match="no area '7'|no bus has kv=354"):
        assert installed("ieee39", item)


def test_ties_are_the_ends_of_the_circuits_between_areas():
    network = pmuplace.read("ieee39")
    pairs = [ends for ends in network.branches.ends if len({network.areas[at] for at in ends}) > 1]
    assert set(installed(network, "ties")) == {bus for e in pairs for bus in network.names(e)}


def test_a_plant_is_all_generators_of_a_substation_at_its_highest_kv():
    network = described(
        "bus,kv,substation,plant_mw\n1,400,A,0\n2,20,A,150.1\n3,20,A,149.9\n4,110,B,90\n5,110,B,0\n"
    )
    assert installed(network, "plant_mw>=300 MW") == ("1",)
    assert installed(network, "plant_mw<300") == ("4", "5")
    assert installed(network, "plant_mw>0 & kv<400") == ("4", "5")
    with pytest.warns(UserWarning, match="0 MW the generators at bus 5"):
        installed(replace(network, unrated=np.arange(5) == 4), "plant_mw>0")


def test_buses_by_their_number_of_phases():
    Path("grid.csv").write_text("from,to,phases\n1,2,ABC\n2,3,AC\n3,4,c\n")
    found = [installed("grid.csv", item) for item in ("phases=3", "phases<3", "phases=1|3")]
    assert found == [("1", "2"), ("3", "4"), ("1", "2", "4")]
    with pytest.raises(InputError, match="does not state its phases"):
        installed("ieee14", "phases=3")


def test_an_inferred_substation_is_found_by_its_label():
    Path("b.csv").write_text("bus,name\n4,GLEN ROSE 1 0\n7,GLEN ROSE 1 1\n9,GLEN ROSE 1 2\n")
    network = pmuplace.read("ieee14", bus_table="b.csv")
    for item in "glen rose 1", "substation=GLEN ROSE 1":
        assert pmuplace.check(network, [], candidates=item).study.candidates == ("4", "7", "9")
        study = pmuplace.check(network, [], sites="substations", installed=item).study
        assert study.installed == ("4/7/9",)


def test_candidates_by_flag_and_by_file():
    Path("s.toml").write_text('candidates = "1,3,5,7,10,13"')
    best = pmuplace.solve("ieee14", candidates=[1, 3, 5, 7, 10, 13])
    assert best[0] != pmuplace.solve("ieee14")[0]
    for flags in ("--candidates", "1,3,5,7,10,13"), ("--study", "s.toml"):
        assert json.loads(run("solve", "ieee14", *flags, "--json").stdout)["placement"] == [
            *best[0]
        ]
    assert "states no phases" in run("solve", "ieee14", "--phases").stderr


def test_a_bus_that_is_no_candidate_in_a_substation_that_is_on_offer():
    study = {"sites": "substations", "candidates": [1, 2, 3, 4, 5, 8, 10, 11, 12, 13, 14]}
    for keywords in {"forbid": [9]}, {"costs": {9: 2}}:
        with pytest.warns(UserWarning, match="bus 9 has no effect on substation 4/7/9"):
            assert pmuplace.check("ieee14", "4/7/9", **study, **keywords).forbidden == ()
    assert pmuplace.solve("ieee14", **study, installed=[9]).study.installed == ("9",)
    whole = pmuplace.solve("ieee14", **study, installed="substation=4/7/9")
    assert whole.study.installed == ("4/7/9",)
    with pytest.raises(InputError, match="in substation 4/7/9, whose site leaves it out"):
        whole.where(include=[9])
    assert pmuplace.check("ieee14", [4], candidates=["4/7/9"]).study.candidates == ("4", "7", "9")


def test_selectors_work_in_lists_and_study_files():
    Path("list.txt").write_text("kv >= 345\nRiversde V2\n")
    Path("study.toml").write_text('installed = ["kv>=345", "riversde v2"]')
    for flags in (
        ("--installed", "list.txt"),
        ("--study", "study.toml"),
        ("--installed", "1, kv >= 345"),
    ):
        assert json.loads(run("solve", "ieee118", *flags, "--json").stdout)["installed"] == [
            "1",
            *HIGH,
        ]


def test_substations_are_inferred_or_stated():
    assert {"4/7/9", "5/6", "1"} <= set(pmuplace.read("ieee14").substations.names)
    partly = described("bus,kv,substation\n1,400,A\n2,110,\n3,110,\n4,20,\n5,20,3/4\n")
    assert partly.substations.names == ("A", "3/4 (bus 3)", "3/4")
    assert partly.substations.of_bus.tolist() == [0, 0, 1, 1, 2]
    assert "107, inferred" in run("info", "ieee118").stdout


def test_strict_leaves_out_what_is_only_switched_off():
    Path("off.m").write_text(
        "mpc.baseMVA=100; mpc.bus=[1 3 0 0 0 0; 2 1 0 0 0 0; 3 2 0 0 0 0; 4 1 5 0 0 0];\n"
        "mpc.gen=[1 0 0 0 0 1 100 1; 3 0 0 0 0 1 100 0];\nmpc.branch=["
        + ";".join(f"{bus} {bus + 1} 0 0.1 0 0 0 0 0 0 1" for bus in (1, 2, 3))
        + "];"
    )
    with pytest.warns(UserWarning, match="bus 3 is zero only because"):
        assert pmuplace.solve("off.m", zero_injection="auto").study.zero_injection == ("2", "3")
    assert run("solve", "off.m", "--zero-injection", "strict", "--save", "s.json").stderr == ""
    assert pmuplace.load("s.json").study.zero_injection == ("2",)


def test_open_and_close():
    by_pairs = pmuplace.read("ieee33", open=[(7, 8)], close=[(21, 8)])
    again = pmuplace.read(pmuplace.read("ieee33", open="8-7"), close=(8, 21))
    flagged = json.loads(
        run("solve", "ieee33", "--open", "7-8", "--close", "21-8", "--json").stdout
    )
    edges = {frozenset(by_pairs.names(ends)) for ends in by_pairs.branches.ends}
    assert (frozenset(["8", "21"]) in edges, frozenset(["7", "8"]) in edges, len(edges)) == (
        True,
        False,
        32,
    )
    assert list(pmuplace.solve(again)) == list(pmuplace.solve(by_pairs))
    assert tuple(flagged["placement"]) == pmuplace.solve(by_pairs)[0]
    with pytest.raises(InputError, match="no branch or switch joins 1 and 9"):
        pmuplace.read("ieee33", open=[(1, 9)])
    with pytest.raises(InputError, match="both opened and closed"):
        pmuplace.read("ieee33", open=[(1, 2)], close=[(2, 1)])


def test_a_saved_network_can_be_opened_further_but_not_closed():
    pmuplace.solve("ieee33").save("s.json")
    assert json.loads(run("info", "s.json", "--open", "7-8", "--json").stdout)["islands"] == 2
    assert "read its grid file" in run("solve", "s.json", "--close", "21-8").stderr


def test_the_encoding_flag_covers_the_grid_and_its_lists():
    Path("grid.csv").write_bytes("from,to\nŁódź,Kraków\nKraków,Poznań\n".encode("cp1250"))
    Path("list.txt").write_bytes("Łódź\n".encode("cp1250"))
    result = run("solve", "grid.csv", "--encoding", "cp1250", "--installed", "list.txt", "--json")
    assert (json.loads(result.stdout)["placement"], result.stderr) == (["Kraków", "Łódź"], "")


@pytest.mark.parametrize(
    "text", ["a = " + "[" * 5000, "a = " + "[" * 50 + "]" * 50, "a." * 3000 + "a = 1"]
)
def test_deeply_nested_toml_is_bad_input(text):
    Path("study.toml").write_text(text)
    result = run("solve", "ieee33", "--study", "study.toml")
    assert (result.exit_code, result.stderr.count("\n")) == (2, 1)


def test_running_out_of_memory_is_one_line_and_exit_2(monkeypatch):
    monkeypatch.setattr("pmuplace.cli.options.search.solve_study", lambda *_: bytearray(2**60))
    result = run("solve", "ieee33")
    assert (result.exit_code, result.stderr.count("\n")) == (2, 1)
