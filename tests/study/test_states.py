"""How other states are given, and what carries over to a bus that one splits or fuses."""

from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
from command_line import run

import pmuplace
from pmuplace import InputError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def grid(lines, closed="", opened="", **facts):
    """Lines and switches written as `1-2 2-3`, with any columns of a bus table."""
    kinds = (lines, "line", 1), (closed, "switch", 1), (opened, "switch", 0)
    rows = [(*pair.split("-"), *kind) for pairs, *kind in kinds for pair in pairs.split()]
    table = pd.DataFrame(rows, columns=["from", "to", "type", "status"])
    return pmuplace.read(table, bus_table=pd.DataFrame(facts) if facts else None)


def unobserved(main, state, placement, **study):
    (checked,) = pmuplace.check(main, placement, states=[state], **study).states.values()
    return checked.unobserved


def test_a_substation_measures_every_part_of_a_split_bus():
    main = grid("1-2 3-4", "2-3", bus=[1, 2, 3, 4], substation=list("ABBC"))
    assert list(pmuplace.solve(main, sites="substations", states={"open": "2-3"})) == [("B",)]


def test_a_bus_that_only_a_state_has_is_spared_inside_its_substation():
    Path("grid.csv").write_text("from,to,type,status\n1,2,line,1\n2,3,transformer,0\n")
    best = pmuplace.solve("grid.csv", sites="substations", pmu_loss=1, states={"close": "2-3"})
    assert list(best) == [("1", "2")]


def test_a_part_that_moves_to_another_bus_is_still_asked_for():
    main, moved = grid("1-2 3-4 5-6", "2-5", "4-5"), {"open": "2-5", "close": "4-5"}
    assert unobserved(main, moved, [1], observe=[2]) == ("4",)


@pytest.mark.parametrize(
    ("closed", "opened", "state", "listed", "lost"),
    [
        ("", "2-9", {"close": "2-9"}, [2], ("3",)),  # 9 is not in the main network
        ("", "2-9", {"close": "2-9"}, [2, 9], ()),
        ("5-9", "2-9", {"open": "5-9", "close": "2-9"}, [2, 5], ("3",)),
        ("2-9", "", {"open": "2-9"}, [9], ("3",)),
        ("2-9", "", {"open": "2-9"}, [2], ()),
    ],
)
def test_an_equation_needs_the_list_to_vouch_for_all_of_its_bus(
    closed, opened, state, listed, lost
):
    main = grid("1-2 2-3 1-5", closed, opened)
    assert unobserved(main, state, [1], zero_injection=listed) == lost


def test_a_meter_named_by_an_old_name_stays_on_its_own_circuit():
    main = grid("1-2 2-4 3-4", "2-3")
    assert unobserved(main, {"open": "2-3"}, [1], flows=[(2, 4)]) == ("3",)
    assert unobserved(main, {"open": "2-3"}, [1], flows=[(3, 4)]) == ("3", "4")


def test_a_pmu_that_a_state_parts_from_its_site_warns():
    with pytest.warns(UserWarning, match="installed at 3 is at bus 2"):
        pmuplace.solve(grid("1-2 3-4", "2-3"), installed=[3], states={"open": "2-3"})


def test_the_order_of_the_states_does_not_change_the_sites():
    main, states = grid("1-2 8-7 9-7"), [grid("1-9 2-1"), grid("1-9 2-1 8-7", "8-9")]
    one, other = (pmuplace.solve(main, channels=1, states=s) for s in (states, states[::-1]))
    assert (one.sites, list(one)) == (other.sites, list(other))


def test_a_label_finds_a_bus_that_only_a_state_has():
    later = grid("1-2 2-3", bus=[1, 2, 3], name=["West", "Mid", "New East"])
    assert unobserved(grid("1-2"), later, [1], observe="new east") == ("3",)


def test_an_opendss_model_matches_in_any_letter_case():
    pytest.importorskip("opendssdirect")
    Path("model.dss").write_text(
        "new circuit.c bus1=Top\nnew line.a bus1=Top bus2=Mid\nnew line.b bus1=Mid bus2=End\n"
    )
    table = [("Top", "Mid"), ("Mid", "End")]
    for main, state in ("model.dss", table), (table, "model.dss"):
        assert pmuplace.solve(main, states=[state]).pmus == 1
        study = {"zero_injection": "Mid", "channels": 1}
        assert pmuplace.solve(main, states=[state], **study).count == 4


EDGES = [(1, 2), (2, 3), (1, 5)]


@pytest.mark.parametrize(
    "state", [EDGES, iter(EDGES), nx.Graph(EDGES), pd.DataFrame(EDGES, columns=["from", "to"])]
)
def test_a_lone_state_is_a_list_of_one(state):
    (found,) = pmuplace.solve("ieee14", states=state).study.states
    assert found.buses == ("1", "2", "3", "5")


def test_states_that_make_no_sense():
    with pytest.raises(InputError, match=r"not 'opne'\. Did you mean 'open'"):
        pmuplace.solve("ieee14", states=[{"name": "winter", "opne": [(1, 2)]}])
    with pytest.raises(InputError, match="not None"):
        pmuplace.solve("ieee14", states=[None])
    best = pmuplace.solve("ieee14", states=["ieee14", {"name": "ieee14 #1"}])
    assert len({state.name for state in best.study.states}) == 2


def test_an_error_has_the_line_of_its_own_state():
    Path("study.toml").write_text('[[states]]\nopen = "1-2"\n\n[[states]]\nopen = "1-22"\n')
    error = run("solve", "ieee14", "--study", "study.toml").stderr
    assert error.startswith("error: study.toml, line 4: state 2: ")


def test_a_batch_takes_a_test_case_as_a_state():
    assert run("batch", "ieee14", "--state", "ieee14", "--jobs", 1).exit_code == 0


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--state lost.csv", "no such file"),
        ("--study lost.toml", "no such file"),
        ("--study whole.toml --channels 2", "channels cannot be limited"),
    ],
)
def test_a_batch_stops_at_once_where_every_row_would_fail(flags, message):
    Path("lost.toml").write_text('[[states]]\nnetwork = "lost.csv"')
    Path("whole.toml").write_text('sites = "substations"')
    result = run("batch", "ieee14", "ieee30", *flags.split())
    assert (result.exit_code, result.stdout, result.stderr.count(message)) == (2, "", 1)
