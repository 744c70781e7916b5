"""Whatever we write that holds one placement is read back as it, and the rest is refused."""

import json
from pathlib import Path

import planning_force as force
import pytest
from command_line import run
from hypothesis import assume, given, settings

import pmuplace
from pmuplace import InputError
from pmuplace.output.summary import summary_json
from pmuplace.study.files import buses_from

CHOOSE = "choose chosen.json --by robustness"
WRITERS = [
    f"{CHOOSE} --export out.csv",
    f"{CHOOSE} --export-sites out.xlsx",
    f"{CHOOSE} --measurements out.csv",
    f"{CHOOSE} --json",
    f"{CHOOSE} --save out.json",
    "list chosen.json",
    "list chosen.json --csv",
    "list chosen.json --jsonl",
    "list chosen.json --sample 3 --export out.xlsx",
    "rollout chosen.json --stages 1,1 --export out.csv",
    "rollout chosen.json --stages 1,1 --export-sites out.csv",
    "rollout chosen.json --stages 1,1 --json",
    "solve chosen.json --export-sites out.csv",
    "solve chosen.json --json",
    "check chosen.json --json",
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(line):
    """The file that a command writes, or one with what it prints."""
    result = run(*line.split())
    assert result.exit_code == 0, result.stderr
    if "out." in line:
        return line.split()[-1]
    Path("printed.txt").write_text(result.stdout, encoding="utf-8")
    return "printed.txt"


@pytest.mark.parametrize("study", ["", "--sites substations", "--channels 2 --installed 4>5"])
def test_every_command_is_read_back(study):
    words = ["ieee14", *study.split()]
    chosen = json.loads(
        run("choose", *words, "--by", "variance", "--save", "chosen.json", "--json").stdout
    )
    network = pmuplace.read("ieee14")
    for line in WRITERS + ["solve chosen.json --export out.xlsx"] * (not study):
        assert sorted(buses_from(network, [written(line)])) == sorted(chosen["placement"]), line
    path = written(WRITERS[0])
    checked = json.loads(run("check", *words, path, "--json").stdout)
    assert (checked["passes"], checked["placement"]) == (True, chosen["placement"])
    assert (
        json.loads(run("list", *words, "--include", path, "--jsonl").stdout) == chosen["placement"]
    )
    assert json.loads(run("solve", *words, "--installed", path, "--json").stdout)["cost"] == 0


def tables_of(choice):
    one = choice.narrowed()
    plan = pmuplace.rollout(one, [1])
    yield from (choice.table(), choice.site_table(), choice.measurements(), plan.table())
    yield from (one.site_table(), one.placement_table())
    if one.study.catalogue.are_buses:
        yield one.bus_table()


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=settings().max_examples // 3)
@given(case=force.planning_studies(equations=False))
def test_the_tables_of_random_studies(case):
    network, study = case
    assume(force.optima(network, study))
    choice = pmuplace.choose(pmuplace.solve(network, **study), "sori")
    assume(choice.placement)
    for table in tables_of(choice):
        table.save("table.csv")
        assert sorted(buses_from(network, ["table.csv"])) == sorted(choice.placement), table


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_awkward_names(suffix):
    names = ["=1+1", "@x", "-a", "#N/A", "# b", "007", "7", "S\u00fcd", "a, b", "c;d", "'e", "bus"]
    network = pmuplace.read([(name, f"leaf {at}") for at, name in enumerate(names)])
    choice = pmuplace.choose(pmuplace.solve(network), dict.fromkeys(names, 1))
    for table in tables_of(choice):
        table.save(path := f"table.{suffix}")
        assert sorted(buses_from(network, [path])) == sorted(names), table
    choice.save("chosen.json")
    for line in "list chosen.json", "list chosen.json --csv", "list chosen.json --jsonl":
        assert sorted(buses_from(network, [written(line)])) == sorted(names), line


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("solve ieee33 --export out.csv", "classes over several placements"),
        ("solve ieee33 --export out.xlsx", "classes over several placements"),
        ("solve ieee33 --export-sites out.csv", "classes over several placements"),
        ("solve ieee33 --save out.json", "holds 4 placements"),
        ("solve ieee33 --json", "holds 4 placements"),
        ("list ieee33", "holds 4 placements"),
        ("list ieee33 --channels 1 --limit 2", "holds 2 placements"),
        ("list ieee33 --csv", "holds 4 placements"),
        ("list ieee33 --jsonl", "holds 4 placements"),
        ("list ieee33 --include 1 --export out.csv", "holds no placement"),
        ("choose ieee33 --by robustness --top 2 --export out.csv", "holds 2 placements"),
        ("choose ieee33 --by robustness --top 2 --json", "holds 2 placements"),
        ("rollout ieee33 --budget 3 --export out.csv", "holds 3 placements"),
        ("rollout ieee33 --budget 3 --json", "holds 3 placements"),
        ("info ieee33 --json", "holds no placement"),
    ],
)
def test_any_other_is_refused_with_the_reason(line, reason):
    result = run("check", "ieee33", path := written(line))
    assert (result.exit_code, result.stdout) == (2, "")
    assert path in result.stderr and reason in result.stderr


def test_listed_placements_that_share_no_bus_are_refused():
    ring = pmuplace.read([(j, (j + 1) % 6) for j in range(6)])
    pmuplace.solve(ring).save("ring.json")
    with pytest.raises(InputError, match="holds 3 placements"):
        buses_from(ring, [written("list ring.json")])


def test_json_that_is_cut_short_is_refused():
    best = pmuplace.solve("ieee33").where([4, 27])
    Path("cut.json").write_text(json.dumps(summary_json(best))[:-9])
    with pytest.raises(InputError, match="cut short"):
        buses_from(best.network, ["cut.json"])


def test_a_bus_table_that_names_the_sites_at_each_bus():
    best = pmuplace.solve([(1, 2), (1, 3)], channels=1, forbid=[2, 3])
    best.bus_table().save("buses.csv")
    assert buses_from(best.network, ["buses.csv"]) == ["1>2", "1>3"]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("2, 4\n6, 9\n", "2 4 6 9"),
        ("9, 2\n2, 4\n", "9 2 2 4"),
        ("[2, 6, 9]", "2 6 9"),
        ("bus,class,status\n2,A,in service\n6,B,planned\n", "2 6"),
        ("bus,site,year\n2,North,2019\n6,South,2020\n", "2 6"),
        ("site,substation,year\n4>5+7,4/7/9,2019\n2>1,2,2020\n", "4>5+7 2>1"),
        ("site\n4/7/9\n2\n", "4/7/9 2"),
        ("bus,class,share,status\n2,primary,1,complete\n6,uncertain,0.5,complete\n", "2 6"),
        ("bus;class;share;subnetwork;status\n1;trivial;0;;complete\n3;trivial;0;;complete", "1 3"),
    ],
)
@pytest.mark.filterwarnings("ignore:In own.csv, column")
def test_a_planners_own_list_is_read_whole(text, names):
    Path("own.csv").write_text(text)
    assert buses_from(pmuplace.read("ieee14"), ["own.csv"]) == names.split()


def test_check_takes_the_one_placement_of_a_saved_result():
    run("solve", "ieee33", "--save", "all.json")
    assert "holds 4 placements" in run("check", "all.json").stderr
    run("choose", "all.json", "--by", "sori", "--include", "5,30", "--save", "one.json")
    assert run("check", "one.json").exit_code == 0
    assert run("check", "one.json", "--pmu-loss", 1).exit_code == 1
    other = ",".join(pmuplace.load("all.json").where([4])[0])
    distance = json.loads(run("check", "one.json", other, "--distance", "--json").stdout)[
        "distance"
    ]
    assert (distance["add"], distance["remove"]) == ([], [])
