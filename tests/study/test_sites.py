"""Sites and requirements as a user meets them. Their exactness is tested against brute force."""

import csv
import json
from pathlib import Path

import pytest
from command_line import run

import pmuplace
from pmuplace import InfeasibleError, InputError

METERS = [(2, 3), (3, 4), (6, 11), (6, 12), (7, 8)]
RECONFIGURED = {"name": "winter", "open": "7-8,9-10,14-15,32-33", "close": "21-8,9-15,12-22,18-33"}


def solved(*words):
    return json.loads(run("solve", *words, "--json").stdout)


def test_the_summary_speaks_of_substations_and_wirings():
    printed = run("solve", "ieee118", "--sites", "substations").stdout
    assert "31 substations, SORI 179: 48 optimal placements." in printed
    assert "Equip these 25 substations:" in printed
    assert "at bus 3, wired to 2 and 4" in run("solve", "ieee33", "--installed", "3>4+2").stdout


def test_prices_count_what_a_site_measures_and_costs_override_them():
    study = {"sites": "substations", "prices": {"site": 120000, "bus": 10000, "channel": 500}}
    # Buses 5 and 6 have four circuits each, and share the transformer.
    assert pmuplace.check("ieee14", ["5/6"], **study).cost == 120000 + 2 * 10000 + 7 * 500
    assert pmuplace.check("ieee14", ["5/6"], costs={6: 7}, **study).cost == 7
    assert pmuplace.check("ieee14", ["5/6"], costs={6: 7, "5/6": 8}, **study).cost == 8
    assert solved("ieee14", "--channels", 1, "--price", "site=3,channel=1")["cost"] == 28


def test_costs_that_dwarf_the_default_warn():
    Path("costs.csv").write_text("bus,cost\n2,45000\n5,45000\n8,45000\n")
    assert "leave out 30 buses" in run("solve", "ieee33", "--costs", "costs.csv").stderr
    assert run("solve", "ieee33", "--costs", "costs.csv", "--price", "site=40000").stderr == ""


def test_queries_take_site_names():
    best = pmuplace.solve("ieee14", channels=3)
    assert best.share("4>3+5+7") + best.share("4>7+5+3") == 2 * best.share("4>3+5+7")
    assert [site.partition(">")[0] for site in best[0]] == ["2", "6", "7", "9"]
    assert (best.where(exclude=[2]).count, best.where(exclude=[4]).count) == (0, 2)
    assert best[0] in best and [2, 6, 7, 9] not in best
    with pytest.raises(InputError, match="'2' is no site with 3 channels"):
        pmuplace.check("ieee14", [2], channels=3)
    with pytest.raises(InputError, match="it is in substation 5/6"):
        pmuplace.check("ieee14", [5], sites="substations")
    assert not pmuplace.check("ieee14", ["2>1", 6, 7, 9])
    assert pmuplace.check("ieee14", ["2>1+3", 6, 7, 9])


def test_a_hub_with_too_many_wirings_is_refused_at_once():
    star = [("hub", leaf) for leaf in range(20_000)]
    for channels in 2, 10_000:
        with pytest.raises(InputError, match="bus hub alone has 20,000 neighbours"):
            pmuplace.solve(star, channels=channels)


def test_the_spared_buses_are_counted():
    # Each of the ten generators has a step-up transformer, but for that at bus 39.
    assert solved("ieee39", "--sites", "substations", "--pmu-loss", 1)["spared"] >= 9
    assert (
        "Spared: 1 bus."
        in run(
            "solve", "ieee118", "--sites", "substations", "--pmu-loss", 1, "--observe", 116
        ).stdout
    )


def test_flow_meters_on_ieee14():
    assert list(pmuplace.solve("ieee14", flows=METERS)) == [("2", "6", "9"), ("5", "6", "9")]
    both = pmuplace.solve("ieee14", flows=METERS, zero_injection=[8, 11, 13])
    assert list(both) == [("2", "9"), ("5", "9")]
    assert not pmuplace.check("ieee14", [2, 6, 9], flows=METERS).numerical().unobserved
    assert (
        "through the meter flow(7, 8)" in run("check", "ieee14", "2,6,9", "--flows", "7-8").stdout
    )


@pytest.mark.parametrize(
    "text",
    [
        "from,to\n{}", "{}", "Flow meters\n\nAt,Towards\n{}", "To Bus,From Bus\n{}",
        "meter,from,to\nm1,2,3\nm2,3,4\nm3,6,11\nm4,6,12\nm5,7,8\n", "2-3\n3-4\n6-11\n6-12\n7-8\n",
    ],
)  # fmt: skip
def test_a_table_of_flow_meters(text):
    Path("flows.csv").write_text(text.format("\n".join(f"{a},{b}" for a, b in METERS)))
    assert solved("ieee14", "--flows", "flows.csv")["uncertain"] == ["2", "5"]


def test_observe_says_what_is_asked_for_and_what_is_seen_anyway():
    content = solved("ieee118", "--observe", "kv>=345")
    checked = pmuplace.check("ieee118", content["placement"])
    assert (content["asked"], content["asked"] + content["seen_anyway"]) == (
        11,
        len(checked.observers),
    )


def test_states_in_files_flags_and_saved_results():
    keys = "\n".join(f"{key} = {value!r}" for key, value in RECONFIGURED.items())
    Path("study.toml").write_text(f"[[states]]\n{keys}\n")
    assert solved("ieee33", "--study", "study.toml", "--save", "both.json")["pmus"] == 12
    winter = pmuplace.read("ieee33", open=RECONFIGURED["open"], close=RECONFIGURED["close"])
    with Path("winter.csv").open("w", newline="") as stream:
        csv.writer(stream).writerows([("from", "to"), *map(winter.names, winter.branches.ends)])
    assert (
        solved("ieee33", "--state", "winter.csv")["placement"] == solved("both.json")["placement"]
    )
    result = run("check", "both.json", ",".join(pmuplace.solve("ieee33")[0]))
    assert (result.exit_code, "FAILS in state winter" in result.stdout) == (1, True)


def test_a_state_starts_from_the_file_and_finds_its_own_zero_injection_buses():
    main = pmuplace.read("ieee33", open=[(7, 8)], close=[(21, 8)])
    (state,) = pmuplace.solve(main, states=[{"open": [(1, 2)]}]).study.states
    assert (state.islands, "1" in state, state.bus_pairs) == (1, False, 31)
    Path("later.csv").write_text("bus,load\n" + "\n".join(f"{bus},1" for bus in range(1, 15)))
    later = pmuplace.read("ieee14", bus_table="later.csv")
    assert pmuplace.solve("ieee14", zero_injection="auto").pmus == 3
    assert pmuplace.solve("ieee14", zero_injection="auto", states=[later]).pmus == 4


def test_states_that_fuse_split_and_add_buses():
    Path("grid.csv").write_text("from,to,type\n1,2,line\n2,3,switch\n3,4,line\n")
    fused, split = pmuplace.read("grid.csv"), pmuplace.read("grid.csv", open=[(2, 3)])
    assert list(pmuplace.solve(fused)) == [("2",)]
    # The PMU stays with the part that keeps the name, and the other part must be seen too.
    assert list(pmuplace.solve(fused, states=[split])) == [("2", "4")]
    assert pmuplace.solve(split, states=[fused]).count == 4
    assert pmuplace.check(split, [3], states=[fused]).states["grid #1"].observable
    grown = [(1, 2), (2, 4), (4, "new")]
    assert list(pmuplace.solve(fused, states=[grown])) == [("2", "4")]
    assert "4>new" in pmuplace.solve(fused, states=[grown], channels=1).primary
    with pytest.raises(InfeasibleError, match="In state 'network', no placement observes bus far"):
        pmuplace.solve(fused, states=[[*grown, ("new", "far")]])


def test_an_equation_does_not_survive_fusing_with_a_bus_that_injects():
    Path("grid.csv").write_text(
        "from,to,type,status\n1,2,line,1\n2,3,line,1\n2,4,switch,0\n4,1,line,1\n"
    )
    assert pmuplace.check("grid.csv", [1], zero_injection=[2])
    assert not pmuplace.check("grid.csv", [1], zero_injection=[2], states=[{"close": [(2, 4)]}])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--sites substations --channels 2", "channels cannot be limited"),
        ("--sites substation", "Did you mean 'substations'"),
        ("--channels 0", "1 or more"),
        ("--installed 4>6", "'6' is not a neighbour of bus 4"),
        ("--installed 5/6", "is a substation, not a bus"),
        ("--sites substations --installed 5/6 --forbid 5", "both installed and forbidden"),
        ("--price site=120,000", "without commas"),
        ("--price pmu=1", "not of 'pmu'"),
        ("--price site=-1", "negative"),
        ("--observe kv>=230", "does not state the kV"),
        ("--flows 1-14", "no circuit in service joins buses 1 and 14"),
        ("--flows 2-99", "no bus '99'"),
        ("--flows 2,3,4", "not a pair of buses"),
        ("--flows 2-3 --method hybrid", "does not support flows"),
        ("--state ieee34", "shares no bus"),
        ("--tie-break cost", "sori, none"),
    ],
)
def test_a_rule_that_cannot_be_met_is_one_clear_error(flags, message):
    result = run("solve", "ieee14", *flags.split())
    assert (result.exit_code, result.stderr.count("\n"), result.stdout) == (2, 1, "")
    assert message in result.stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('flows = [[1, 14]]', "no circuit"), ('installed = ["4>6"]', "no wiring"),
        ('[[states]]\nopen = "1-14"', "state 1: open"), ('[[states]]\nopne = "1-2"', "'open'"),
        ("[prices]\nsites = 1", "'site'"),
    ],
)  # fmt: skip
def test_errors_in_a_study_file_have_their_line(text, message):
    Path("study.toml").write_text(f"pmu_loss = 0\n{text}")
    error = run("solve", "ieee14", "--study", "study.toml").stderr
    assert error.startswith("error: study.toml, line 2: ") and message in error


def test_flags_rework_a_saved_study_from_its_own_words():
    solved("ieee14", "--channels", 2, "--forbid", 4, "--save", "two.json")
    assert solved("two.json", "--channels", 3) == solved("ieee14", "--channels", 3, "--forbid", 4)


def test_a_batch_takes_every_keyword_and_notices_a_changed_state():
    Path("other.csv").write_text("from,to\n1,2\n2,3\n")
    Path("flows.csv").write_text("from,to\n2,3\n")
    Path("study.toml").write_text(
        'flows = "flows.csv"\nchannels = 2\n[[states]]\nnetwork = "other.csv"'
    )
    flags = "--observe", "1,2,3", "--price", "site=5", "--tie-break", "none", "--redundant", "2"

    def rows(*more):
        return json.loads(run("batch", "ieee14", *flags, *more, "--jobs", 1, "--json").stdout)[
            "rows"
        ]

    for more in ("--study", "study.toml"), ("--state", "other.csv", "--flows", "flows.csv"):
        alone = solved("ieee14", *flags, *more)
        assert [(row["cost"], row["count"]) for row in rows(*more)] == [
            (alone["cost"], alone["count"])
        ]
        assert rows(*more)[0]["reused"]
        Path("other.csv").write_text(Path("other.csv").read_text() + "1,3\n")
        assert not rows(*more)[0]["reused"]
    (row,) = pmuplace.batch("ieee33", "out", states=[RECONFIGURED], sites="substations", jobs=1)
    assert (row.pmus, "substation of its own" in row.warnings) == (12, True)


def test_no_name_or_number_breaks_on_a_narrow_screen():
    from pmuplace.output.summary import summary_lines

    best = pmuplace.solve("case_ACTIVSg10k")
    lines = list(summary_lines(best, width=50))
    assert max(map(len, lines)) <= 50
    assert all(line.count("(") == line.count(")") for line in lines if line.startswith("  "))
    assert not any(
        line.endswith((" x", " about")) or line.lstrip().startswith("x 10") for line in lines
    )
    assert "optimal" in "".join(lines[-3:])


def test_a_list_may_name_a_bus_that_only_a_state_has():
    Path("now.csv").write_text("from,to\n1,2\n2,3\n")
    Path("later.csv").write_text("from,to\n1,2\n2,3\n3,new\n")
    Path("asked.txt").write_text("new\n")
    assert solved("now.csv", "--state", "later.csv", "--observe", "asked.txt")["placement"] == ["3"]


def test_a_wiring_to_a_bus_with_a_comma_is_one_name():
    Path("grid.csv").write_text('from,to\na,"u,v"\na,b\n')
    assert solved("grid.csv", "--installed", "a>u,v")["installed"] == ["a>u,v"]


def test_closing_an_open_switch_of_a_table_fuses_its_buses():
    Path("grid.csv").write_text("from,to,type\n1,2,line\n2,3,open switch\n3,4,line\n")
    assert pmuplace.read("grid.csv").islands == 2
    assert pmuplace.read("grid.csv", close="2-3").buses == ("1", "2", "4")


def test_a_bus_table_of_wirings_is_read_back_as_those_wirings():
    content = solved("ieee33", "--channels", 2, "--export", "buses.csv")
    assert solved("ieee33", "--installed", "buses.csv")["installed"] == content["placement"]


def test_costs_with_too_many_digits_are_warned_of(recwarn):
    with pytest.warns(UserWarning, match="too many digits.*Round them"):
        pmuplace.check("ieee118", [1], prices={"site": 40000 / 1.07, "channel": 500})
    pmuplace.check("ieee118", [1], prices={"site": round(40000 / 1.07, 2), "channel": 500})
    assert not recwarn


def test_the_cost_of_a_bus_that_no_site_holds_is_warned_of():
    with pytest.warns(UserWarning, match="costs: Naming bus 7 has no effect"):
        study = {"sites": "substations", "observe": [4], "candidates": [4], "costs": {7: 3}}
        assert pmuplace.solve("ieee14", **study).cost == 1
