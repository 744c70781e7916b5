"""The phases of tables, graphs and OpenDSS models, and the recorded answers by phase."""

import cmath
import functools
import json
import math
import random

import networkx as nx
import opendssdirect
import pytest
from readers.support import branch_phases, bus_phases, pairs, refusal
from sources import SHARED, needs_shared

import pmuplace
from pmuplace.readers.phases import NEUTRAL, parse_phases, phase_text

SOURCE = "New Circuit.c bus1=s basekv=12.47\nNew Line.trunk s a\n"
UNIT = "New Transformer.{} phases=1 kvs=[7.2 7.2] buses=[{}]\n"
HOUSE = "New Transformer.h phases=1 windings=3 kvs=[7.2 .12 .12] buses=[{}]\n"


@pytest.fixture
def table(write):
    def table(title, *cells):
        rows = "".join(f'{at},{at + 1},"{cell}"\n' for at, cell in enumerate(cells, 1))
        return write("feeder.csv", f"from,to,{title}\n{rows}")

    return table


@pytest.fixture
def script(write):
    return lambda more, **options: pmuplace.read(write("feeder.dss", SOURCE + more), **options)


def test_spellings():
    spelt = {
        "ABC": [
            "ABC",
            "cba",
            "ABCN",
            "1.2.3",
            ".1.2.3.0",
            "1.2.3.4",
            "123",
            "A, B and C",
            "L1L2L3",
        ],
        "AC": ["1.3", "1,3", "C-A", "L1+L3+N", "[1, 3]", "['A', 'C']"],
        "C": ["CN", "c", "Phase C", "3.0", "PhaseCode.CN"],
        "s1s2": ["s1s2", "s12N"],
    }
    for phases, texts in spelt.items():
        assert {phase_text(parse_phases(text)) for text in texts} == {phases}
    assert parse_phases("N") == NEUTRAL
    assert {parse_phases(text) for text in ("ABD", "AA", "1.5", "30", "0", "A2", "")} == {None}


@pytest.mark.parametrize("title", ["phases", "Phase", "Phasing"])
def test_a_column_of_phases(table, title):
    network = pmuplace.read(table(title, "ABC", "1.3", "CN", "c"))
    assert bus_phases(network) == {"1": "ABC", "2": "ABC", "3": "AC", "4": "C", "5": "C"}
    assert not network.warnings
    message = refusal(table(title, "ABC", "AD", "a"))
    assert "feeder.csv" in message and "line 3" in message and "'AD'" in message


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("phase", ["0", "-30", "1.3"]),
        ("Phase (deg)", ["0", "150", "0"]),
        ("phase", ["1", "2", "3"]),
        ("phase", ["built", "planned", "Phase 2"]),
        ("n_phases", ["3", "1", "2"]),
        ("phases", ["3", "1", "2.0"]),
        ("phases", ["3ph", "single-phase", ""]),
        ("phases", ["", "", ""]),
    ],
)
def test_other_columns_are_no_phases(table, title, cells):
    network = pmuplace.read(table(title, *cells))
    assert network.phases is None and len(network.buses) == 4
    assert bool(network.warnings) == (title == "phases" and any(cells))


def test_blanks_counts_and_neutrals(table):
    assert set(bus_phases(pmuplace.read(table("phases", "3", "3"))).values()) == {"ABC"}
    network = pmuplace.read(table("phases", "", "2", "1.2", "N"))
    assert branch_phases(network) == ["ABC", "B", "AB"]
    assert "neutral" in network.warnings[0] and "as three-phase" in network.warnings[1]
    assert branch_phases(pmuplace.read(table("phases", "RYB", "BN", "r"))) == ["ABC", "C", "A"]
    assert "as phase C" in pmuplace.read(table("phases", "ABC", "3")).warnings[0]
    assert "'1ph'" in refusal(table("phases", "ABC", "1ph"))


def test_two_rows_stay_two_circuits(write):
    network = pmuplace.read(write("a.csv", "from,to,phases,to_phases\n1,2,A\n1,2,B\n2,3,B,s12\n"))
    assert branch_phases(network) == ["A", "B", "B>s1s2"]


def test_graphs_carry_phases_both_ways(script):
    network = script(HOUSE.format("a.3 x.1.0 x.0.2") + "New Line.b phases=2 bus1=a.1.2 b.1.2\n")
    graph = network.to_networkx()
    assert graph.nodes["x"]["phases"] == "s1s2"
    assert bus_phases(pmuplace.read(graph)) == bus_phases(network)
    graph = nx.Graph([(1, 2, {"phases": "abc"}), (2, 3, {"phases": [2]}), (2, 4, {"phases": 1.3})])
    assert branch_phases(pmuplace.read(graph)) == ["ABC", "B", "AC"]
    graph.edges[2, 3]["phases"] = "blue"
    assert "edge 2-3, phases is 'blue'" in refusal(graph)


def test_an_edge_without_a_direction_must_say_which_end_has_to_phases():
    graph = nx.Graph([("house", "drop", {"phases": "s1s2"})])
    graph.add_edge("pole", "house", phases="B", to_phases="s1s2")
    assert "from_bus" in refusal(graph)
    graph.edges["pole", "house"]["from_bus"] = "pole"
    assert bus_phases(pmuplace.read(graph)) == {"drop": "s1s2", "house": "s1s2", "pole": "B"}


def test_lists_and_dictionaries_of_edges_have_a_graphs_attributes():
    edges = [
        (1, 2, {"phases": "ABC"}),
        (2, 3, {"phases": "B", "to_phases": "s1s2", "from_bus": 2}),
        (1, 4, {"phases": "c"}),
        (1, 3, {"phases": "A", "in_service": False}),
    ]
    graph = nx.Graph(edges)
    for source in edges, graph.edges(data=True), nx.to_dict_of_dicts(graph):
        network = pmuplace.read(source)
        assert bus_phases(network) == {"1": "ABC", "2": "ABC", "3": "s1s2", "4": "C"}
        assert (pairs(network), network.injection) == (["1-2", "1-4", "2-3"], None)
    assert "as three-phase" in pmuplace.read([*edges, (4, 5)]).warnings[0]
    assert pmuplace.read([(1, 2, {"weight": 3})]).phases is None
    assert "edge 1-2, phases is 'blue'" in refusal([(1, 2, {"phases": "blue"})])


def test_a_secondary_without_its_transformers_far_phases_is_named(table):
    assert "meet at bus 2" in pmuplace.read(table("phases", "A", "s1s2")).warnings[0]


def random_feeder(seed):
    """Laterals and regulators that number their nodes at random, and the nodes of each bus."""
    rng, nodes, text = random.Random(seed), {"s": [1, 2, 3], "a": [1, 2, 3]}, SOURCE
    for bus in (f"b{at}" for at in range(12)):
        parent = rng.choice([*nodes])
        near = rng.sample(nodes[parent], rng.randint(1, len(nodes[parent])))
        nodes[bus] = far = rng.sample([1, 2, 3], len(near))
        if rng.random() < 0.3:
            for here, there in zip(near, far, strict=True):
                text += UNIT.format(f"{bus}_{here}", f"{parent}.{here} {bus}.{there}")
        else:
            ends = f"{parent}.{'.'.join(map(str, near))} {bus}.{'.'.join(map(str, far))}"
            text += f"New Line.{bus} phases={len(near)} bus1={ends} length=0.01\n"
    return text, nodes


def test_each_phase_has_its_angle_in_a_power_flow(write):
    allowed = opendssdirect.Basic.AllowChangeDir()
    opendssdirect.Basic.AllowChangeDir(False)
    engine = opendssdirect.NewContext()
    opendssdirect.Basic.AllowChangeDir(allowed)
    for seed in range(15):
        text, nodes = random_feeder(seed)
        engine.Text.Commands(["clear", *text.splitlines(), "solve"])
        expected = {}
        for bus in nodes:
            engine.Circuit.SetActiveBus(bus)
            parts = engine.Bus.Voltages()
            angles = (cmath.phase(complex(*parts[at : at + 2])) for at in range(0, len(parts), 2))
            expected[bus] = "".join(sorted("ABC"[round(-3 * at / math.tau)] for at in angles))
        network = pmuplace.read(write("random.dss", text))
        assert bus_phases(network) == expected, seed
        assert len(network.branches.ends) == 13  # a bank is one circuit


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        # A neutral under a phase's number, and a phase under the neutral's.
        (
            "New Line.b phases=2 bus1=a.3.4 b.1.2\nNew Line.c phases=2 bus1=b.1.2 c.1.2",
            {"b": "C", "c": "C"},
        ),
        (
            "New Line.b phases=2 bus1=a.2.0 b.1.3\nNew Line.c phases=2 bus1=b.1.3 c.2.1",
            {"b": "B", "c": "B"},
        ),
        ("New Line.b phases=2 bus1=a.2.3 b.1.4", {"b": "BC"}),
        # Neutrals that only an earthing reactor or a load's star point shows to be such.
        (
            "New Line.b phases=1 bus1=a.2 b.1\nNew Line.c phases=2 bus1=b.1.2 c.1.2\n"
            "New Reactor.earth phases=1 bus1=c.2 r=5 x=0",
            {"b": "B", "c": "B"},
        ),
        (
            "New Line.b phases=4 bus1=a.1.2.3.9 b.1.2.3.9\nNew Line.c phases=2 bus1=b.2.9 c.1.2\n"
            "New Load.wye bus1=b.1.2.3.9",
            {"b": "ABC", "c": "B"},
        ),
        # A reactor on a phase, a winding that starts at its neutral, and an earthed corner.
        (UNIT.format(1, "a.3 b.1") + "New Reactor.r phases=1 bus1=b.1", {"b": "C"}),
        (
            "New Line.b phases=2 bus1=a.2.0 b.1.2\n" + HOUSE.format("b.2.1 c.1.0 c.0.2"),
            {"b": "B", "c": "s1s2"},
        ),
        ("New Transformer.b buses=[a b.1.2.0] conns=[delta delta]", {"b": "AB"}),
        # Centre taps: earthed, and on a wire of their own.
        (
            HOUSE.format("a.2 b.1.0 b.0.2") + "New Line.c phases=1 bus1=b.2 c.1",
            {"b": "s1s2", "c": "s2"},
        ),
        (HOUSE.format("a.1.3 b.1.3 b.3.2") + "New Line.c b c", {"b": "s1s2", "c": "s1s2"}),
        # Open delta; open wye to open delta with a lighting leg; wye with a floating neutral.
        (UNIT.format(1, "a.1.2 b.1.2") + UNIT.format(2, "a.3.2 b.3.2"), {"b": "ABC"}),
        (HOUSE.format("a.1 b.1.4 b.4.2") + UNIT.format(2, "a.2 b.2.3"), {"b": "ABC"}),
        ("".join(UNIT.format(at, f"a.{at} b.{at}.4") for at in "123"), {"b": "ABC"}),
        (UNIT.format(1, "a.2.3 b.1.2"), {"b": "BC"}),
        # A regulator as a booster between two jumpers.
        (
            "New Line.b phases=1 bus1=a.3 b.1\nNew Line.c phases=1 bus1=b.2 c.1\n"
            + UNIT.format(1, "b.1.0 b.1.2"),
            {"b": "C", "c": "C"},
        ),
        ("New Line.b a b\nOpen Line.b 2 1", {"b": "BC"}),
        ("New Transformer.b buses=[a b]\nOpen Transformer.b 1 3", {"b": "AB"}),
    ],
)
def test_opendss_wirings(script, more, expected):
    network = script(more)
    assert bus_phases(network) == {"s": "ABC", "a": "ABC"} | expected
    assert len(network.branches.ends) == len(pairs(network)) == 1 + len(expected)


def test_a_switch_with_one_pole_closed_is_a_branch_until_it_is_closed(script):
    text = "New Line.sw a b switch=y\nNew Line.c b c\nOpen Line.sw 1 1\nOpen Line.sw 2 3\n"
    network = script(text)
    assert (pairs(network), branch_phases(network)[-1]) == (["a-b", "a-s", "b-c"], "B")
    assert pairs(pmuplace.read(network, close=["sw"])) == ["a-c", "a-s"]
    assert pairs(script(text, open=["a-b"])) == ["a-s", "b-c"]
    assert branch_phases(script("New Line.b a b\nOpen Line.b 1 1", close=["b"])) == ["ABC"] * 2


def test_a_saved_network_cannot_close_a_pole_and_says_so(script, tmp_path):
    pmuplace.solve(script("New Line.b a b\nOpen Line.b 1 1")).save(tmp_path / "plan.json")
    network = pmuplace.read(pmuplace.load(tmp_path / "plan.json").network, close=["a-b"])
    assert branch_phases(network)[-1] == "BC" and "lost its open phases" in network.warnings[-1]


@pytest.mark.parametrize("winding", [1, 2, 3])
def test_an_open_pole_of_a_three_winding_transformer_is_its_windings_alone(script, winding):
    text = f"New Transformer.t windings=3 buses=[a b c]\nOpen Transformer.t {winding} 3\n"
    assert branch_phases(script(text))[1:] == ["AB" if at == winding else "ABC" for at in (1, 2, 3)]
    assert branch_phases(script(text, close=["t"])) == ["ABC"] * 4


def test_one_core_across_two_phases_has_one_equation(script):
    network = script(HOUSE.format("a.2.3 b.1.0 c.1.0"))
    for pmus, blind in (["a"], {"b", "c"}), (["a", "b"], set()):
        assert (
            set(pmuplace.check(network, pmus, phases=True, zero_injection=[]).unobserved) == blind
        )


def test_an_unknown_word_is_not_silently_closed(script, write):
    text = "New Line.b a b\nNew {}.k switchedobj=Line.b state=[{}]\n"
    for kind in "Fuse", "Relay", "Recloser":
        message = refusal(write("a.dss", SOURCE + text.format(kind, "blown")))
        assert "line 4" in message and "'blown'" in message
    network = script(text.format("SwtControl", "tripped"))
    assert "a-b" in pairs(network) and "'tripped'" in network.warnings[0]


def test_a_lateral_behind_an_open_switch_has_the_phase_that_would_feed_it(script):
    text = (
        "New Line.sw phases=1 bus1=a.3 b.1 switch=y enabled=no\nNew Line.c phases=1 bus1=b.1 c.1\n"
    )
    assert bus_phases(script(text, close=["sw"])) == {"a": "ABC", "c": "C", "s": "ABC"}


def test_opendss_capacities_and_a_closing_clear(script):
    network = script(
        "New Generator.g bus1=a kw=1500\nNew Generator.h like=g bus1=a enabled=no\n"
        "New PVSystem.p bus1=s pmpp=(50 2 *)\nNew Load.l bus1=s kw=900\n"
        "Solve\nClearAll\nSet mode=snap"
    )
    assert dict(zip(network.buses, network.plant_mw, strict=True)) == {"a": 3, "s": 0.1}
    assert script("").plant_mw is None
    assert script("Clear\nNew Circuit.d bus1=t\nNew Line.u t u\nClear").buses == ("t", "u")


@needs_shared
@pytest.mark.parametrize("name", ["ieee34", "ieee123"])
def test_built_in_feeders_have_the_recorded_phases(name):
    recorded = pmuplace.read(SHARED / f"grids/feeders/{name}_phases.csv")
    assert branch_phases(pmuplace.read(name)) == branch_phases(recorded)


@needs_shared
def test_every_recorded_answer_by_phase():
    read = functools.cache(pmuplace.read)
    for line in map(json.loads, (SHARED / "expected/feeders.jsonl").read_text().splitlines()):
        study = {"candidates" if key == "equip" else key: to for key, to in line["study"].items()}
        best = pmuplace.solve(read(SHARED / line["network"]), **study)
        assert (best.pmus, best.sori, best.count) == (
            line["pmus"],
            line["sori"],
            int(line["count"]),
        )
