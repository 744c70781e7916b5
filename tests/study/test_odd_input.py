"""Awkward names, and the shapes in which Python programs hold a study."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from command_line import run

import pmuplace
from pmuplace import InputError


@pytest.mark.parametrize(
    "flows", [("2", "3"), (2, 3), "2-3", "2-3, 3-2", [iter((2, 3))], np.array([["2", "3"]])]
)
def test_one_flow_meter_in_any_shape(flows):
    assert pmuplace.solve("ieee14", flows=flows).study.flows == (("2", "3"),)


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"observe": pd.Series([True] * 14)}, "observe: True is no bus"),
        ({"zero_injection": [True]}, "True is no bus"),
        ({"forbid": pd.DataFrame({1: [5, 6]})}, "one column"),
        ({"channels": True}, "1 or more, not True"),
        ({"flows": np.array(3)}, "not a pair"),
    ],
)
def test_what_would_be_misread_is_refused(study, message):
    with pytest.raises(InputError, match=message):
        pmuplace.solve("ieee14", **study)


def test_what_finds_no_bus_warns_wherever_it_stands():
    best = pmuplace.solve("ieee118", observe=np.array(3))
    with pytest.warns(UserWarning, match="finds no bus") as caught:
        best.where(exclude="kv>999")
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match="finds no bus"):
        pmuplace.check("ieee118", "kv>999")
    assert run("list", "ieee118", "--include", "kv>999").stderr.startswith("warning: 'kv>999'")
    assert "no bus is asked for" in run("solve", "ieee14", "--observe", "").stderr


def test_a_checked_wiring_costs_what_its_bus_does():
    for study in {}, {"channels": 2}:
        assert pmuplace.check("ieee14", ["4>5"], costs={4: 3}, **study).cost == 3


def test_a_substations_own_cost_settles_those_of_its_buses():
    with pytest.raises(InputError, match="two costs, 1 and 2"):
        pmuplace.check("ieee14", "5/6", sites="substations", costs={5: 1, 6: 2})
    costs = {5: 1, 6: 2, "5/6": 3}
    assert pmuplace.check("ieee14", "5/6", sites="substations", costs=costs).cost == 3


def test_installed_wirings_stand_in_natural_order():
    best = pmuplace.solve("ieee14", channels=2, installed=["4>7+5", "4>3", "4>2", 4])
    assert best.study.installed == ("4", "4>2", "4>3", "4>5+7")


def test_a_wiring_among_names_that_hold_its_signs():
    edges = [("a", "b"), ("a", "b+c"), ("a", "d"), ("a>b", "z")]
    best = pmuplace.solve(edges, installed=["a>d+b+c", "a>b>z"])
    assert best.study.installed == ("a>b+c+d", "a>b>z")


def test_a_bus_with_the_name_of_another_substation():
    table = pd.DataFrame({"bus": [1, 2, 3], "substation": ["3", "3", "1"]})
    network = pmuplace.read([(1, 2), (2, 3)], bus_table=table)
    best = pmuplace.solve(network, sites="substations", installed=["bus 1"])
    assert best.study.installed == ("bus 1",)
    best.save("best.json")
    assert run("check", "best.json", *best[0]).exit_code == 0


def test_a_lost_substation_is_called_one():
    printed = run("check", "ieee14", "4/7/9", "5/6", "--sites", "substations", "--pmu-loss", 1)
    assert "loss of substation 4/7/9" in printed.stdout


@pytest.mark.parametrize("edit", [{"bound": "-1"}, {"bound": "5"}, {"included": [1.5]}])
def test_a_saved_file_of_nonsense_with_a_true_checksum(edit):
    pmuplace.solve("ieee14").save(path := Path("best.json"))
    content = json.loads(path.read_text())
    content["result"] |= edit
    body = {key: content[key] for key in ("network", "study", "result")}
    text = json.dumps(body, sort_keys=True, separators=(",", ":"))
    path.write_text(json.dumps(content | {"sha256": hashlib.sha256(text.encode()).hexdigest()}))
    with pytest.raises(InputError, match=r"impossible|no whole number"):
        pmuplace.load(path)
