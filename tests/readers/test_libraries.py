"""Networks of other libraries, live and in their files, against those libraries' admittances."""

import copy
import json
import sys
from unittest import mock

import networkx as nx
import numpy as np
import pandapower
import pandapower.networks
import pandas as pd
import pypsa
import pytest
import scipy.sparse
from readers.samples import PANDAPOWER, POWER_GRID_MODEL
from readers.support import admittance, assert_same_matrix, pairs, reduced, refusal, zero_injection
from sources import matpower_case

import pmuplace

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def assert_same_as_pandapower(net):
    network = pmuplace.read(net)
    pandapower.runpp(net, calculate_voltage_angles=True, init="dc", numba=False)
    nodes = net._pd2ppc_lookups["bus"][np.array(network.buses, int)]
    theirs = reduced(net._ppc["internal"]["Ybus"].toarray(), nodes)
    assert_same_matrix(admittance(network), theirs, 1e-7)
    return network


@pytest.fixture(scope="module")
def example():
    # Building it ends in a power flow, which would spend seconds in the compiler.
    with mock.patch("pandapower.networks.create_examples.runpp"):
        net = pandapower.networks.example_multivoltage()
    net.xward["in_service"] = False  # its admittance is part of an injection here
    return net


@pytest.fixture
def multivoltage(example):
    return copy.deepcopy(example)


@pytest.mark.parametrize("side", ["hv", "mv", "lv"])
@pytest.mark.parametrize("at_star", [False, True])
def test_pandapower_switches_windings_and_taps(multivoltage, side, at_star):
    net = multivoltage
    settings = [
        "tap_side",
        "tap_pos",
        "tap_at_star_point",
        "tap_step_degree",
        "pfe_kw",
        "i0_percent",
    ]
    net.trafo3w.loc[0, settings] = side, 2, at_star, 0, 30, 0.5
    net.trafo3w["tap_changer_type"] = "Ratio"
    net.trafo.loc[1, ["tap_side", "tap_pos", "tap_changer_type"]] = (
        side.replace("m", "l"),
        -1,
        "Ratio",
    )
    network = assert_same_as_pandapower(net)
    assert (len(network.buses), network.bus_pairs, network.stars) == (27, 27, 1)


def test_pandapower_one_winding_out_and_a_phase_shifter(multivoltage):
    net = multivoltage
    pandapower.create_switch(net, net.trafo3w.mv_bus[0], 0, "t3", closed=False)
    settings = ["tap_side", "tap_neutral", "tap_pos", "tap_step_degree", "tap_changer_type"]
    net.trafo.loc[0, settings] = "lv", 0, 2, 1.5, "Ideal"
    net.line.loc[0, "parallel"] = 2
    network = assert_same_as_pandapower(net)
    assert (network.stars, "33-37" in pairs(network)) == (0, True)


def test_pandapower_json_equals_the_live_net(multivoltage, write):
    network = pmuplace.read(write("net.json", pandapower.to_json(multivoltage)))
    assert_same_matrix(admittance(network), admittance(pmuplace.read(multivoltage)))


def test_pandapower_json_imports_nothing_that_it_names(write):
    document = json.loads(PANDAPOWER)
    document["_object"]["bus"]["_module"] = "this"
    document["_object"]["controller"] = {"_module": "this", "_class": "s", "_object": "{}"}
    network = pmuplace.read(write("net.json", json.dumps(document)))
    assert "this" not in sys.modules
    assert (pairs(network), len(network.branches.ends)) == (["0-1", "1-2"], 3)
    assert zero_injection(network) == ["1"]


def test_the_oldest_pandapower_layout(write):
    tables = {
        "bus": {"vn_kv": {"0": 20, "5": 20}},
        "line": {"from_bus": {"0": 0}, "to_bus": {"0": 5}, "in_service": {"0": True}},
    }
    assert pairs(pmuplace.read(write("net.json", json.dumps(tables)))) == ["0-5"]


def test_power_grid_model(write):
    for document in (
        POWER_GRID_MODEL,
        {
            **POWER_GRID_MODEL["data"],
            "node": [
                {"id": node, "u_rated": volts} for node, volts in POWER_GRID_MODEL["data"]["node"]
            ],
        },
    ):
        network = pmuplace.read(write("input.json", json.dumps(document)))
        assert (pairs(network), network.aliases) == (["1-2", "2-4"], {"3": "2"})
        assert zero_injection(network) == ["2"]
        assert network.branches.impedance == pytest.approx([1 + 2j, 3 + 4j])
        assert network.branches.tap[1] == pytest.approx(1.05 * np.exp(1j * np.pi / 6))
    assert "update data" in refusal(
        write("a.json", json.dumps(POWER_GRID_MODEL | {"type": "update"}))
    )


@pytest.fixture(scope="module")
def psa():
    network = pypsa.Network()
    network.add("Bus", ["a", "b", "c"], v_nom=110, x=[1, 2, 3], y=5)
    network.add("Bus", ["d", "e"], v_nom=20)
    network.add("Bus", "gas", carrier="H2")
    network.add("Line", "ab", bus0="a", bus1="b", r=1, x=9, b=1e-4)
    network.add(
        "Line", "bc", bus0="b", bus1="c", type="149-AL1/24-ST1A 110.0", length=9, num_parallel=2
    )
    network.add("Line", "off", bus0="a", bus1="c", x=9, active=False)
    network.add("Transformer", "cd", bus0="c", bus1="d", type="25 MVA 110/20 kV", tap_position=2)
    network.add(
        "Transformer",
        "ce",
        bus0="c",
        bus1="e",
        x=0.1,
        b=-0.01,
        s_nom=40,
        tap_ratio=1.1,
        phase_shift=5,
    )
    network.add("ShuntImpedance", "cap", bus="c", b=1e-3)
    network.add("Generator", "g", bus="a")
    network.add("Load", "off", bus="b", active=False)
    network.add("Link", "cell", bus0="d", bus1="gas")
    return network


def test_pypsa_live_and_as_a_folder(psa, tmp_path):
    psa.export_to_csv_folder(tmp_path / "export")
    networks = [pmuplace.read(psa), pmuplace.read(tmp_path / "export")]
    psa.determine_network_topology()
    part = psa.sub_networks.obj.iloc[0]
    part.calculate_Y()
    for network in networks:
        assert pairs(network) == ["a-b", "b-c", "c-d", "c-e"]
        assert zero_injection(network) == ["b", "c", "e"]
        assert_same_matrix(100 * admittance(network, list(part.buses_o)), part.Y.toarray())


def test_networkx_graphs():
    graph = nx.MultiGraph([(1, 2), (1, 2), (2, 10), (10, 10)])
    graph.add_node("lone")
    network = pmuplace.read(graph)
    assert (network.buses, network.islands) == (("1", "2", "10", "lone"), 2)
    assert len(network.branches.ends) == 3 and network.injection is None
    assert len(pmuplace.read(nx.path_graph(3).to_directed()).branches.ends) == 2
    assert "both named '1'" in refusal(nx.Graph([(1, "1")]))


def test_to_networkx_and_back(multivoltage):
    network = pmuplace.read(multivoltage)
    graph = network.to_networkx()
    assert (graph.number_of_edges(), nx.number_connected_components(graph)) == (
        len(network.branches.ends),
        1,
    )
    again = pmuplace.read(graph)
    assert (again.buses, again.stars) == (network.buses, 1)
    assert zero_injection(again) == zero_injection(network)
    assert_same_matrix(admittance(again), admittance(network))


@pytest.mark.parametrize(
    "form", [np.array, scipy.sparse.csr_array, scipy.sparse.coo_matrix, pd.DataFrame]
)
def test_matrices(form):
    case = pmuplace.read(matpower_case("case89pegase"))  # it has phase shifters
    ybus = admittance(case)
    network = pmuplace.read(form(ybus))
    assert_same_matrix(admittance(network), ybus)
    assert pmuplace.read(form(ybus != 0)).bus_pairs == case.bus_pairs


def test_pandas_tables():
    frame = pd.DataFrame({"km": [1.5, 2], "to": [2.0, 3.0], "from": [1, 2], "in_service": True})
    assert pairs(pmuplace.read(frame)) == ["1-2", "2-3"]
    assert pairs(pmuplace.read(frame.set_index(["from", "to"]))) == ["1-2", "2-3"]
    assert pairs(pmuplace.read(pd.DataFrame([[0, 1], [1, 2]]))) == ["0-1", "1-2"]
    assert pairs(pmuplace.read(pd.DataFrame({"p": ["a", "b"], "q": ["b", "c"]}))) == ["a-b", "b-c"]
    assert pairs(pmuplace.read(nx.to_pandas_adjacency(nx.Graph(["ab", "bc"])))) == ["a-b", "b-c"]
    assert "two buses" in refusal(frame.assign(to=[2, None]))
    buses = pd.DataFrame({"load": [1, 0, 2], "generation": 0}, index=[1, 2, 3])
    assert zero_injection(pmuplace.read(frame, bus_table=buses)) == ["2"]
