"""Seeded random grids of pandapower, PyPSA and power-grid-model, against those libraries."""

import json
import random

import networkx as nx
import numpy as np
import pandapower as pp
import pandapower.topology
import pandas as pd
import power_grid_model as pgm
import pypsa
import pytest
from power_grid_model.utils import json_serialize
from readers.samples import POWER_GRID_MODEL
from readers.support import admittance, assert_same_matrix, pairs, refusal, zero_injection

import pmuplace

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
SEEDS = range(4)
SIZE = 12


def random_pairs(rng):
    return [(rng.randrange(bus), bus) for bus in range(1, SIZE)] + [
        tuple(rng.sample(range(SIZE), 2)) for _ in range(5)
    ]


def joined(network):
    return {frozenset(network.names(ends)) for ends in network.branches.ends}


def random_pandapower(rng):
    net = pp.create_empty_network()
    live = [bus == 0 or rng.random() < 0.9 for bus in range(SIZE)]
    pp.create_buses(net, SIZE, 20, name=[f"N{bus}" for bus in range(SIZE)], in_service=live)
    pp.create_ext_grid(net, 0)
    for near, far in random_pairs(rng):
        on, kind = rng.random() < 0.85, rng.choice("lltss")
        if kind == "s":
            pp.create_switch(net, near, far, "b", on, z_ohm=rng.choice([0, 0.5]))
            continue
        if kind == "l":
            element = pp.create_line(net, near, far, 1, "NAYY 4x50 SE", in_service=on)
        else:
            element = pp.create_transformer_from_parameters(
                net, near, far, 10, 20, 20, 1, 8, 0, 0, in_service=on
            )
        pp.create_switch(net, rng.choice([near, far]), element, kind, rng.random() < 0.85)
    makers = [
        lambda bus, **on: pp.create_load(net, bus, 0.1, **on),
        lambda bus, **on: pp.create_sgen(net, bus, 0.013, **on),
        lambda bus, **on: pp.create_storage(net, bus, 0.07, 1, **on),
        lambda bus, **on: pp.create_ward(net, bus, 0.03, 0, 0, 0, **on),
    ]
    for bus in rng.sample(range(SIZE), 6):
        rng.choice(makers)(bus, in_service=rng.random() < 0.7)
    return net


@pytest.mark.parametrize("seed", SEEDS)
def test_pandapower(seed, write):
    net = random_pandapower(random.Random(seed))
    graph = pandapower.topology.create_nxgraph(net)
    edges = list(graph.edges(keys=True))
    ideal = [edge for edge in edges if edge[2][0] == "switch" and not net.switch.z_ohm[edge[2][1]]]
    fused = nx.Graph([edge[:2] for edge in ideal])
    fused.add_nodes_from(graph)
    name = {bus: str(min(part)) for part in nx.connected_components(fused) for bus in part}
    expected = {frozenset((name[a], name[b])) for a, b, _ in edges if name[a] != name[b]}
    pp.rundcpp(net)
    supplied = net.res_bus.index[net.res_bus.va_degree.notna()]
    powered = {name[bus] for bus in supplied if abs(net.res_bus.p_mw[bus]) > 0 or bus == 0}
    for source in (net, write("net.json", pp.to_json(net))):
        network = pmuplace.read(source)
        assert joined(network) == expected
        assert network.labels == tuple(f"N{bus}" for bus in network.buses)
        for bus in {name[bus] for bus in supplied} & set(network.buses):
            assert network.injection[network.index(bus)] == (bus in powered)


def test_pandapower_facts_switches_and_rarer_injections(write):
    net = pp.create_empty_network()
    pp.create_buses(net, 6, 20, zone=[1, 1, 2, 2, None, 2], substation=[*"AABBCD"], area="West")
    pp.create_lines(net, [0, 2, 3], [1, 3, 4], 1, "NAYY 4x50 SE")
    pp.create_switch(net, 1, 2, "b", z_ohm=0.5, name="Reactor")
    pp.create_transformer_from_parameters(net, 4, 5, 10, 20, 20, 1, 8, 0, 0)
    pp.create_ext_grid(net, 0)
    pp.runpp(net, numba=False)
    assert_same_matrix(admittance(pmuplace.read(net)), net._ppc["internal"]["Ybus"].toarray())
    pp.create_measurement(net, "p", "bus", 0.2, 0.01, 1)
    pp.create_measurement(net, "p", "bus", 0, 0.01, 2)
    pp.create_load(net, 3, np.nan)
    net["charger"] = pd.DataFrame({"bus": [4, 5], "in_service": [True, False]})
    net.line["length_km"] = ["long", 1, 1]
    for source in (net, write("net.json", pp.to_json(net))):
        network = pmuplace.read(source)
        assert (zero_injection(network), network.names(network.switched_off)) == (
            ["2", "5"],
            ("5",),
        )
        assert "'charger' is not a known" in network.warnings[0] and "'long'" in network.warnings[1]
        assert (network.zones, set(network.areas)) == (("1", "1", "2", "2", "", "2"), {"West"})
        assert (network.substations.names, set(network.kv)) == ((*"ABCD",), {20})
        assert network.branches.ends[network.branches.transformer].tolist() == [[4, 5]]
        assert pmuplace.read(source, open=["Reactor"]).islands == 2
    again = pmuplace.read(network.to_networkx())
    for field in ("zones", "areas", "stated_substations", "kv", "switched_off", "injection"):
        assert list(getattr(again, field)) == list(getattr(network, field))
    assert again.branches.ends[again.branches.transformer].tolist() == [[4, 5]]


def forms(network, folder):
    network.export_to_netcdf(folder / "a.nc")
    network.export_to_netcdf().to_netcdf(folder / "classic.nc", format="NETCDF3_64BIT")
    yield from (network, folder / "a.nc", folder / "classic.nc")
    if not network.has_scenarios:  # which PyPSA cannot write as CSV
        network.export_to_csv_folder(folder / "csv")
        yield folder / "csv"


@pytest.mark.parametrize("seed", SEEDS[:2])
def test_pypsa(seed, tmp_path):
    rng, psa = random.Random(seed), pypsa.Network()

    def add(component, count, **fields):
        psa.add(
            component,
            [f"{component} {at}" for at in range(count)],
            active=[rng.random() < 0.9 for _ in range(count)],
            build_year=rng.choices([0, 2000, 2020, 2025], [3, 1, 1, 1], k=count),
            lifetime=rng.choices([np.inf, 20, 21], [6, 1, 1], k=count),
            **fields,
        )

    buses = [f"b{bus}" for bus in range(SIZE)]
    psa.add("Bus", buses, v_nom=110, country="DK")
    psa.investment_periods = [2020, 2030]
    near, far = ([buses[end] for end in side] for side in zip(*random_pairs(rng), strict=True))
    add("Line", 13, bus0=near[:13], bus1=far[:13], x=1)
    add("Transformer", 3, bus0=near[13:], bus1=far[13:], x=0.1, s_nom=10)
    for component in ("Generator", "StorageUnit", "Store"):
        add(component, 2, bus=rng.sample(buses, 2))
    add("Link", 1, **dict(zip(("bus0", "bus1", "bus2"), rng.sample(buses, 3), strict=True)))
    active = {
        name: psa.c[name].static[psa.c[name].get_active_assets(2020)]
        for name in ("lines", "transformers", "generators", "storage_units", "stores", "links")
    }
    lines, transformers = (active.pop(name)[["bus0", "bus1"]].values for name in list(active)[:2])
    injecting = {bus for frame in active.values() for bus in frame.filter(regex="^bus").values.flat}
    for source in forms(psa, tmp_path):
        network = pmuplace.read(source)
        assert joined(network) == set(map(frozenset, [*lines, *transformers]))
        assert set(zero_injection(network)) == set(network.buses) - injecting
        assert network.branches.transformer.sum() == len(transformers)
        assert (set(network.kv), set(network.areas)) == ({110}, {"DK"})
        assert "first investment period, 2020" in network.warnings[0]


def chain_of_buses():
    psa = pypsa.Network()
    psa.add("Bus", [*"abcd"])
    psa.add("Bus", "dc", carrier="DC")
    psa.add("Line", [*"klmn"], bus0=[*"abcd"], bus1=[*"bcd", "dc"], x=1, build_year=2050)
    return psa


def test_pypsa_injections_without_a_device(tmp_path):
    psa = chain_of_buses()
    psa.buses_t.p = pd.DataFrame({"a": 5.0, "b": 1e-9}, psa.snapshots)
    for source in forms(psa, tmp_path):
        network = pmuplace.read(source)
        assert (zero_injection(network), network.kv) == (["b", "c"], None)
    (tmp_path / "csv/chargers.csv").write_text("name,bus\nx,b\n")
    (tmp_path / "csv/costs.csv").write_text("bus,cost\nc,1\n")
    (tmp_path / "csv/stores.csv").write_text("")
    assert zero_injection(pmuplace.read(tmp_path / "csv")) == ["c"]


def test_pypsa_scenarios(tmp_path):
    psa = chain_of_buses()
    psa.add("Load", "heat", bus="b", active=False)
    psa.set_scenarios({"mild": 0.5, "cold": 0.5})
    psa.loads.loc[("cold", "heat"), "active"] = True
    for source in forms(psa, tmp_path):
        network = pmuplace.read(source)
        assert (len(network.branches.ends), zero_injection(network)) == (3, ["a", "c"])


def test_netcdf_that_is_damaged_or_something_else(write, tmp_path):
    for path in list(forms(chain_of_buses(), tmp_path))[1:3]:
        assert "damaged or cut short" in refusal(write("b.nc", path.read_bytes()[:-20]))
    assert "is a netCDF file" in refusal(write("b.nc", "from,to\n1,2"))
    pd.DataFrame({"rain": [1]}).to_xarray().to_netcdf(path)
    assert "not a PyPSA network" in refusal(path)


@pytest.mark.parametrize("seed", SEEDS)
def test_power_grid_model(seed, write):
    rng, ids = random.Random(seed), iter(range(1000))

    def table(name, count, **fields):
        rows = pgm.initialize_array("input", name, count)
        for field, values in {"id": [next(ids) for _ in range(count)], **fields}.items():
            rows[field] = values
        return rows

    def branches(name, ends, **fields):
        near, far = zip(*ends, strict=True)
        on = {f"{end}_status": rng.choices([0, 1], [1, 12], k=len(ends)) for end in ("from", "to")}
        return table(name, len(ends), from_node=near, to_node=far, **on, **fields)

    ends = rng.sample(random_pairs(rng), 16)
    data = {
        "node": table("node", SIZE, u_rated=1e4),
        "line": branches("line", ends[:13], r1=1, x1=2, c1=0, tan1=0),
        "link": branches("link", ends[13:]),
        "source": table("source", 1, node=0, status=1, u_ref=1),
        "sym_load": table(
            "sym_load", 5, node=rng.sample(range(SIZE), 5), status=[1, 1, 1, 0, 0], type=0,
            p_specified=1e4, q_specified=0,
        ),
    }  # fmt: skip
    flow = pgm.PowerGridModel(data).calculate_power_flow()["node"]
    for source in (data, write("input.json", json_serialize(data, use_compact_list=seed % 2))):
        network = pmuplace.read(source)
        kept = [node for node in flow if node["energized"] and node["id"] in network]
        at = [network.index(node["id"]) for node in kept]
        voltage, power = np.zeros((2, network.nodes), complex)
        voltage[at] = [node["u_pu"] * np.exp(1j * node["u_angle"]) for node in kept]
        np.add.at(power, at, [complex(node["p"], node["q"]) / 1e8 for node in kept])
        # Its voltages give its powers only through the same branches.
        ours = voltage * (admittance(network) @ voltage).conj()
        np.testing.assert_allclose(ours, power, atol=2e-6)
        assert network.injection[abs(power) > 1e-5].all() and set(network.kv) == {10}
        assert set(network.names(network.injection & (voltage != 0) & (abs(power) < 1e-5))) <= {"0"}


@pytest.mark.parametrize(
    ("name", "row", "zero"),
    [
        ("sym_power_sensor", {"measured_object": 2, "measured_terminal_type": 9}, []),
        ("asym_power_sensor", {"measured_object": 3, "measured_terminal_type": 9,
                               "p_measured": [0, 5, 0]}, []),
        ("sym_power_sensor", {"measured_object": 2, "measured_terminal_type": 9,
                              "p_measured": 0, "q_measured": 0}, ["2"]),
        ("battery", {"node": 2, "status": 1}, []),
        ("battery", {"node": 2, "status": 0}, ["2"]),
    ],
)  # fmt: skip
def test_power_grid_model_injections_without_an_appliance(write, name, row, zero):
    document = POWER_GRID_MODEL | {"data": POWER_GRID_MODEL["data"] | {name: [{"id": 90, **row}]}}
    network = pmuplace.read(write("input.json", json.dumps(document)))
    assert (pairs(network), zero_injection(network)) == (["1-2", "2-4"], zero)
    assert network.substations.names == ("1", "2/4")


def test_networkx_attributes_that_are_missing_or_foreign(write):
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {0: {"label": "Oak", "kv": "high", "pos": None}, 1: {"kv": 20}})
    network = pmuplace.read(graph, bus_table=write("b.csv", "bus,load,gen\nOak,0,1\n1,0,0\n2,1,0"))
    assert (zero_injection(network), network.kv[1]) == (["1"], 20)
    assert pmuplace.read(network.to_networkx()).labels == ("Oak", "", "")
    nx.set_node_attributes(graph, {0: None, 1: False, 2: np.nan}, "injection")
    assert zero_injection(pmuplace.read(graph)) == ["1"]
