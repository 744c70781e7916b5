"""A saved result, a study file and flags, each over the one before: nothing is lost unsaid."""

import json
import shlex
from pathlib import Path

import pytest
from command_line import run

import pmuplace


def solved(*words):
    """The study that `solve` comes to, and its warnings."""
    result = run("solve", *words, "--save", "out.json")
    assert result.exit_code == 0, result.stderr
    return pmuplace.load("out.json").study, result.stderr


@pytest.mark.parametrize(
    ("key", "old", "flag", "new", "both", "dropped"),
    [
        ("forbid", [2], "--forbid", "6,9", [2, 6, 9], "2"),
        ("installed", ["4>5"], "--installed", "@six.txt", ["4>5", 6], "4>5"),
        ("observe", [1], "--observe", "six.txt", [1, 6], "1"),
        ("redundant", [1], "--redundant", "3 5", [1, 3, 5], "1"),
        ("candidates", [1], "--candidates", "2,6,7,9", [1, 2, 6, 7, 9], "1"),
        ("zero_injection", "auto", "--zero-injection", "9", ["auto", 9], "auto"),
        ("flows", [(2, 3)], "--flows", "3-4", [(2, 3), (3, 4)], "2-3"),
        ("costs", {2: 3, 6: 5}, "--costs", "costs.csv", {2: 3, 6: 2}, "2"),
        ("prices", {"site": 5, "bus": 1}, "--price", "bus=2", {"site": 5, "bus": 2}, "site=5"),
    ],
)
def test_a_flag_replaces_with_a_warning_or_adds(key, old, flag, new, both, dropped):
    Path("six.txt").write_text("6")
    Path("costs.csv").write_text("bus,cost\n6,2\n")
    rest = {"observe": [1]} if key == "candidates" else {}
    pmuplace.solve("ieee14", **rest, **{key: old}).save("saved.json")
    in_toml = json.dumps(old).replace(":", " =")
    Path("s.toml").write_text(f"{key} = {in_toml}\n" + ("observe = [1]" if rest else ""))
    for earlier in ["saved.json"], ["ieee14", "--study", "s.toml"]:
        assert f"drops {dropped}. To add" in solved(*earlier, flag, new)[1]
        study, warnings = solved(*earlier, flag, f"+{new}")
        assert study == pmuplace.check("ieee14", [], **rest, **{key: both}).study
        assert "warning" not in warnings


def test_what_is_kept_in_other_words_is_not_called_dropped():
    pmuplace.solve("ieee118", forbid=["Olive V1", 9, 1], flows=[(1, 2)]).save("saved.json")
    warnings = solved("saved.json", "--forbid", "8,9,1", "--flows", "2-1")[1]
    assert "warning" not in warnings
    assert "drops 1." in run("solve", "saved.json", "--forbid", "kv>=345").stderr


def test_a_file_adds_to_a_saved_result_and_a_flag_to_both():
    pmuplace.solve("ieee14", forbid=[2], states=[{"name": "a", "open": "1-2"}]).save("saved.json")
    Path("s.toml").write_text('forbid = ["+10", 12]\nstates = ["+", {name = "b", open = "2-3"}]')
    study, _ = solved("saved.json", "--study", "s.toml", "--forbid", "+9", "--state", "+ieee14")
    assert study.forbid == ("2", "9", "10", "12")
    assert [state.name for state in study.states] == ["a", "b", "ieee14 #3"]
    assert "drops a." in solved("saved.json", "--state", "ieee14")[1]


def test_a_name_wins_over_the_plus():
    pmuplace.solve([("+a", "a"), ("a", "b"), ("b", "c")], forbid="c").save("saved.json")
    study, warnings = solved("saved.json", "--forbid", "+a")
    assert (study.forbid, "drops c" in warnings) == (("+a",), True)
    assert solved("saved.json", "--forbid", "++a")[0].forbid == ("+a", "c")


def test_adding_to_every_bus_changes_nothing():
    study, warnings = solved("ieee14", "--observe", "+3")
    assert (study.observe, "every bus already" in warnings) == (None, True)


def test_a_study_file_with_a_bus_table_and_files_in_its_lists(write):
    write("d/buses.csv", "bus,area\n" + "".join(f"{b},{1 + (b > 5)}\n" for b in range(1, 15)))
    write("d/pmus.csv", "bus,wired_to,vendor\n4,5+7,A\n")
    write("d/flows.csv", "from,to\n2,3\n")
    write("d/open.txt", "1-2\n6 11\n")
    file = write(
        "d/s.toml",
        'bus_table = "buses.csv"\nobserve = "area=2"\ninstalled = [1, "@pmus.csv"]\n'
        'flows = [[3, 4], "@flows.csv"]\n[[states]]\nopen = ["@open.txt", "9-10"]',
    )
    study, _ = solved("ieee14", "--study", file)
    assert (len(study.observe), study.installed, len(study.flows)) == (9, ("1", "4>5+7"), 2)
    assert study.states[0].bus_pairs == 17
    (row,) = pmuplace.batch("ieee14", "out", studies=file, installed=["+2"], jobs=1)
    assert pmuplace.load(row.saved).study == solved("out.json", "--installed", "+2")[0]
    assert "column 'vendor' is not used" in row.warnings
    assert (
        "one of the inputs"
        in run("solve", "ieee14", "--study", file, "--export", "d/pmus.csv").stderr
    )


def test_keywords_that_have_no_effect_warn_in_python_too():
    with pytest.warns(UserWarning, match="only the keys"):
        pmuplace.check("ieee14", [], installed={4: "5+7"})
    with pytest.warns(UserWarning, match="no effect without equations"):
        pmuplace.check("ieee14", [], zib_model="sequential")


def test_a_comma_after_a_selector_is_doubted():
    study, warnings = solved("ieee39", "--observe", "area=2,3")
    assert study == pmuplace.check("ieee39", [], observe=["area=2", 3]).study
    assert "'area=2|3'" in warnings
    assert solved("ieee39", "--observe", "area=2,31")[1] == ""
    assert "'kv=138|345'" in run("solve", "ieee118", "--observe", "kv=138,345").stderr


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("ieee14 --pmu-loss 1 --pmu-loss 0", "--pmu-loss is given 2 times"),
        ("ieee14 --line-outage --no-line-outage", "--line-outage is given 2 times"),
        ("ieee39 --observe 'generators area=1'", "write 'generators & area=1'"),
        ("ieee14 --zib-model simultaneous", "no effect without equations"),
        ("ieee14 --installed 2,2 --pmu-loss 1", "counts once"),
        ("saved.json --method hybrid", "no search under --method"),
        ("saved.json --columns a,b", "goes with a branch table"),
        ("saved.json --pmu-loss 1", "was narrowed"),
    ],
)
def test_a_flag_that_has_no_effect_is_named(words, said):
    pmuplace.solve("ieee33").where(include=[5]).save("saved.json")
    assert said in run("solve", *shlex.split(words)).stderr


@pytest.mark.parametrize(
    ("rows", "installed", "warning"),
    [
        ("9,,retired\n13,,on", "4>5+7 13", "takes 9 off the list of the saved result"),
        ("4,7 5,retired\n4,9,on", "4>9 9", "takes 4>5+7 off"),
        ("Bus 4 HV,,retired\n9,,planned", "9", "takes 4>5+7 off"),
        ("4,3,retired", "4>5+7 9", "leaves 4>5+7 on the list"),
    ],
)
def test_a_table_that_adds_also_retires(rows, installed, warning):
    pmuplace.solve("ieee14", installed=["4>5+7", 9]).save("saved.json")
    Path("pmus.csv").write_text(f"bus,wired_to,status\n{rows}\n")
    study, warnings = solved("saved.json", "--installed", "+pmus.csv")
    assert study.installed == tuple(installed.split())
    assert warning in warnings


def test_a_table_that_adds_retires_flow_meters_too():
    pmuplace.solve("ieee14", flows=[(2, 3), (3, 4)]).save("saved.json")
    Path("meters.csv").write_text("from,to,status\n3,2,retired\n1,2,in service\n")
    study, warnings = solved("saved.json", "--flows", "+meters.csv")
    assert study.flows == (("3", "4"), ("1", "2"))
    assert "takes 2-3 off" in warnings


def test_any_item_of_a_typed_list_may_be_a_file():
    Path("six.txt").write_text("6")
    Path("flows.csv").write_text("3,4")
    Path("s.toml").write_text('forbid = "@six.txt, 1"\nflows = "1-2,@flows.csv"')
    study, _ = solved("ieee14", "--study", "s.toml", "--installed", "2,@six.txt", "--forbid", "")
    assert (study.installed, study.flows) == (("2", "6"), (("1", "2"), ("3", "4")))
    assert solved("ieee14", "--study", "s.toml")[0].forbid == ("1", "6")


@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        ("plant_mw>=1,200", "also bus 200. For one number, write 'plant_mw>=1200'"),
        ("kv>13,8", "also bus 8. For one number, write 'kv>13.8'"),
        ("area=5,6 & kv>=230", "write 'area=5|6 & kv>=230'"),
        ("kv>=230,8", None),
        ("plant_mw>=300,200", None),
    ],
)
def test_a_comma_that_cuts_a_selector_short_is_doubted(typed, advice):
    Path("grid.csv").write_text("from,to\n6,8\n8,200\n")
    Path("buses.csv").write_text("bus,kv,area,plant_mw\n6,13.8,5,2\n8,230,6,1300\n200,230,6,0\n")
    said = run("solve", "grid.csv", "--bus-table", "buses.csv", "--observe", typed).stderr
    assert advice in said if advice else not said
