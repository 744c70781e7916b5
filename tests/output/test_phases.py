"""What the summary and the tables say of phases."""

import json

import pandas as pd
import planning_force as force
import pytest
from command_line import run

import pmuplace

# The one-phase lateral from 3 is the only place from which a single PMU sees both 2 and 4.
LATERAL = "from,to,phases\n1,2,ABC\n2,3,A\n3,4,A\n0,1,ABC\n0,5,ABC\n"


@pytest.fixture
def lateral(write):
    return write("lateral.csv", LATERAL)


def test_a_single_line_result_names_the_flag_in_one_line(lateral):
    lines = [line for line in run("solve", lateral).stdout.splitlines() if "--phases" in line]
    assert lines == ["Some phases may be unobserved (bus 2): add --phases."]
    assert json.loads(run("solve", lateral, "--json").stdout)["warnings"] == lines
    assert lines[0] in run("choose", lateral, "--by", "sori").stdout
    assert "--phases" not in run("solve", lateral, "--phases").stdout


@pytest.mark.parametrize("phases", ["ABC", "B"])
def test_there_is_no_doubt_where_every_branch_has_the_same_phases(write, phases):
    table = write("even.csv", LATERAL.replace("ABC", "A").replace("A", phases))
    printed = run("solve", table, "--line-outage", "--zero-injection", "1,3")
    assert (printed.exit_code, "phases" in printed.stdout) == (0, False)


@pytest.mark.parametrize("name", ["ieee34", "ieee123"])
def test_there_is_no_doubt_where_every_placement_sees_every_phase(name):
    best = pmuplace.solve(name)
    asked, sites = force.asked_of(best.network, {"phases": True}), best.network.indices
    for placement in best:
        everywhere = force.Site(tuple(sites(placement).tolist()), None)
        assert force.seen_by(everywhere, best.network, (), {"phases": True}) == asked
    assert "--phases" not in run("solve", name).stdout


@pytest.mark.parametrize("option", [("--channels", "1"), ("--flows", "2-1")])
def test_a_first_circuit_that_lacks_a_parallel_ones_phases_is_named(write, option):
    for rows, is_named in ("1,2,A\n2,1,ABC\n", True), ("2,1,ABC\n1,2,A\n", False):
        table = write("parallel.csv", f"from,to,phases\n{rows}2,3,ABC\n")
        printed = " ".join(run("solve", table, "--phases", *option).stdout.split())
        assert ("parallel ones (1-2)" in printed, "The PMUs:" in printed) == (is_named, True)
        assert "parallel ones" not in run("solve", table, "--phases").stdout


def test_pmus_are_counted_by_their_phases(lateral):
    best = pmuplace.solve(lateral, phases=True, forbid=[2], tie_break="none")
    counts = [
        [sum(site in "34" for site in own), 0, sum(site in "015" for site in own)] for own in best
    ]
    assert [list(row[-3:]) for row in best.placement_table().rows] == counts
    assert best.placement_table().columns[-3:] == ("one_phase", "two_phase", "three_phase")
    printed = run("solve", lateral, "--phases", "--forbid", "2").stdout
    assert "The PMUs: 1 one-phase, 0 two-phase and 2 three-phase." in printed
    for table in best.bus_table(), best.site_table():
        assert [row[-2:] for row in table.rows] == [
            (1, "A") if bus in "34" else (3, "ABC") for bus in "012345"
        ]


def test_the_installers_list_has_a_row_for_each_phase(lateral, tmp_path):
    best = pmuplace.solve(lateral, phases=True, zero_injection=[3], flows=[(5, 0)])
    best.measurements([2], equations=True).save(tmp_path / "list.csv")
    listed = pd.read_csv(tmp_path / "list.csv").fillna(-1)
    assert listed.groupby(["phasor", "bus", "towards"])["phase"].sum().to_dict() == {
        ("voltage", 2, -1): "ABC",
        ("current", 2, 1): "ABC",
        ("current", 2, 3): "A",
        ("flow", 5, 0): "ABC",
        ("zero injection", 3, -1): "A",
    }


def test_the_phases_of_a_bus_need_not_be_at_their_most_together(write):
    # Bus 0 is seen on phase A from 1 or on phase B from 2, and one of the two is bought.
    table = write("fork.csv", "from,to,phases\n0,1,A\n0,2,B\n1,2,C\n1,3,ABC\n2,3,ABC\n")
    best = pmuplace.solve(table, phases=True, observe=[3], forbid=[3])
    assert list(best) in ([("1",), ("2",)], [("2",), ("1",)])
    assert best.bus_table().rows[0][4:6] == (0, 0)
