"""What a file leaves unsaid, or says in passing: unknown states, missing tables, placeholders."""

import copy
import json

import numpy as np
import pandapower as pp
import pandapower.topology
import pandas as pd
import pypowsybl
import pypsa
import pytest
from readers.samples import MATPOWER, PANDAPOWER, POWER_GRID_MODEL, UCTE, XIIDM
from readers.support import pairs, refusal, zero_injection

import pmuplace

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


@pytest.fixture(scope="module")
def whole_net():
    net = pp.create_empty_network()
    pp.create_buses(net, 4, 20)
    pp.create_lines(net, [0, 1, 2], [1, 2, 3], 1, "NAYY 4x50 SE")
    pp.create_switch(net, 2, 2, "l")
    pp.create_ext_grid(net, 0)
    return net


@pytest.fixture
def net(whole_net):
    return copy.deepcopy(whole_net)


@pytest.mark.parametrize(
    ("table", "field", "value"),
    [
        ("switch", "closed", None),
        ("switch", "et", "x"),
        ("line", "in_service", np.nan),
        ("bus", "in_service", None),
    ],
)
def test_pandapower_unknown_states(net, table, field, value):
    net[table][field] = value
    assert f"{table} 0 has" in refusal(net) and f"for {field}" in refusal(net)


def test_pandapower_opens_a_line_whose_switch_is_at_another_bus(net):
    net.switch.loc[0, ["bus", "closed"]] = 0, False
    edges = sorted(f"{a}-{b}" for a, b in pandapower.topology.create_nxgraph(net).edges())
    assert pairs(pmuplace.read(net)) == edges == ["0-1", "1-2"]


def test_pandapower_tables_that_only_describe_buses(net):
    net["busbar_section"] = pd.DataFrame({"bus": [1, 2], "name": "BB"})
    net["protection_relays"] = pd.DataFrame({"bus": [1], "in_service": True})
    net["station"] = pd.DataFrame({"bus": [3], "p_mw": 0.3})
    net.bus["substation"] = ["None", "None", "-1", "Mill"]
    network = pmuplace.read(net)
    assert (zero_injection(network), len(network.warnings)) == (["1", "2"], 1)
    assert network.stated_substations == ("", "", "", "Mill")


def test_pandapower_dc_buses_are_numbered_apart(net):
    pp.create_bus_dc(net, 150, index=1), pp.create_bus_dc(net, 150, index=2)
    pp.create_line_dc_from_parameters(net, 1, 2, 1, 0.1, 1)
    pp.create_vsc(net, 3, 1, 0.1, 1, 0.1)
    pp.create_load_dc(net, 2, 1)
    network = pmuplace.read(net)
    assert (len(network.buses), zero_injection(network), network.warnings) == (4, ["1", "2"], ())


@pytest.mark.parametrize("carrier", ["DC", "dc", "HVDC", "DC offshore"])
def test_pypsa_dc_buses_however_their_carrier_is_spelled(carrier):
    psa = pypsa.Network()
    psa.add("Bus", [*"abcd"], carrier=["AC", "low voltage", carrier, carrier])
    psa.add("Line", ["ab", "cd"], bus0=["a", "c"], bus1=["b", "d"], x=1)
    psa.add("Link", "converter", bus0="b", bus1="c")
    network = pmuplace.read(psa)
    assert (network.buses, network.injection) == (("a", "b"), None)  # it has no load or generator
    psa.add("Load", "town", bus="d")
    assert zero_injection(pmuplace.read(psa)) == ["a"]


def test_xiidm_dc_nodes_are_no_buses(write):
    theirs = pypowsybl.network.create_dc_detailed_vsc_symmetrical_monopole_network()
    converters = theirs.get_voltage_source_converters()
    for format in "XIIDM", "JIIDM":
        network = pmuplace.read(write("a.txt", theirs.save_to_string(format)))
        assert len(network.buses) == len(theirs.get_buses())
        assert network.injection.sum() == len(
            {*converters.bus1_id, *theirs.get_generators().bus_id}
        )


def test_unknown_states_of_other_formats(write):
    model = copy.deepcopy(POWER_GRID_MODEL)
    del model["data"]["link"][0]["to_status"]
    assert "link 7 has no value for to_status" in refusal(write("a.json", json.dumps(model)))
    assert "no value for open" in refusal(write("a.xiidm", XIIDM.replace(' open="false"', "")))
    switch = "mpc.switch = [1 2 0 0 NaN 100 1];"
    assert "row 1 of switch has no state" in refusal(write("a.m", MATPOWER + switch))


def test_a_topology_alone_has_unknown_injections(write):
    net, model = json.loads(PANDAPOWER), copy.deepcopy(POWER_GRID_MODEL)
    del net["_object"]["load"], model["data"]["source"], model["data"]["sym_load"]
    nodes, mark, lines = UCTE.partition("##L")
    codes = "\n".join(line[:26] for line in nodes.split("\n"))
    for text in json.dumps(net), json.dumps(model), codes + mark + lines:
        assert pmuplace.read(write("a.txt", text)).injection is None


@pytest.mark.parametrize(
    "command",
    [
        "evalin('caller', 'mpc.branch(1, 11) = 0;');",
        "assignin('caller', 'mpc', other);",
        "feval('eval', 'mpc.branch(1, 11) = 0;');",
        "run('outage.m');",
        "outage;",
        "load outage.mat",
        "mpc = apply_changes(1, mpc, changes);",
    ],
)
def test_matlab_commands_that_may_change_the_grid(write, command):
    assert "line" in refusal(write("a.m", f"{MATPOWER}\n{command}\n")).partition("a.m")[2]


def test_matlab_text_that_is_evaluated_is_followed(write):
    text = MATPOWER + "eval('mpc.branch(1, 11) = 0;');"
    assert pairs(pmuplace.read(write("a.m", text))) == ["2-30", "7-30"]


def test_powermodels_states_and_tables_that_are_missing(write):
    states = {"br_status": 1}, {"status": 0}, {}
    ends = (1, 2), (1, 3), (2, 3)
    case = {
        "baseMVA": 100,
        "bus": {str(bus): {"index": bus, "bus_i": bus, "bus_type": 1} for bus in (1, 2, 3)},
        "branch": {
            str(at): {"f_bus": near, "t_bus": far, "br_x": 0.1} | state
            for at, ((near, far), state) in enumerate(zip(ends, states, strict=True), 1)
        },
        "gen": {},
        "load": None,
    }
    network = pmuplace.read(write("a.json", json.dumps(case)), format="powermodels")
    assert (pairs(network), network.injection) == (["1-2", "2-3"], None)
    assert network.warnings == ("No state is given for 2-3: taken as closed.",)


def test_placeholders_for_no_substation(write):
    aux = (
        'Bus (Number,SubName)\n{\n1 "None"\n2 "Mill"\n}\nBranch (BusNumFrom,BusNumTo)\n{\n1 2\n}\n'
    )
    assert pmuplace.read(write("a.aux", aux)).stated_substations == ("", "Mill")
    epc = (
        'title\n!\nsubstation data [1]\n0 "none" : 0 0\nbus data [2]\n1 "" 138 : 1 1 1 0 1 1\n'
        '2 "" 138 : 1 1 1 0 1 1\nbranch data [1]\n1 "" 138 2 "" 138 "1" 1 "" : 1 0 0.1 0\nend\n'
    )
    assert not any(pmuplace.read(write("a.epc", epc)).stated_substations)


@pytest.mark.parametrize(("area", "areas"), [(",2", ("1", "2")), ("", ())])
def test_a_blank_area_in_psse_is_its_default_where_others_are_stated(write, area, areas):
    text = f"0,100,33\n\n\n1,'A',110,3\n2,'B',110,1{area}\n0\n0\n0\n0\n1,2,'1',0,0.1\n0\n0\nQ\n"
    assert pmuplace.read(write("a.raw", text)).areas == areas
