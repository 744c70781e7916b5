"""Generators' capacity, which is the same whichever format holds the grid."""

import json

import numpy as np
import pandapower as pp
import powerio
import pypsa
import pytest
from readers.samples import UCTE
from readers.support import zero_injection
from readers.vendor_samples import powermodels
from sources import SHARED, matpower_case, needs_shared

import pmuplace

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def case(*limits, more=""):
    generators = "\n".join(f"1 0 0 0 0 1 100 0 {limit} 0" for limit in limits)
    return (
        "mpc.baseMVA = 100;\nmpc.bus = [1 3 0 0 0 0; 2 1 5 0 0 0];\n"
        f"mpc.gen = [{generators}];\nmpc.branch = [1 2 0 1 0 0 0 0 0 0 1];\n{more}"
    )


@pytest.mark.parametrize(
    "format", ["psse", "psse35", "psse-rawx", "powerworld", "pslf", "powermodels-json",
               "pandapower-json", "xiidm", "jiidm"]
)  # fmt: skip
def test_a_converted_case_has_the_capacity_of_its_gen_matrix(write, format):
    source = powerio.parse(matpower_case("case_RTS_GMLC"))
    expected = {}
    for generator in source.value.generators:  # of which many are off
        expected[generator["bus"]] = expected.get(generator["bus"], 0) + generator["pmax"]
    for path in matpower_case("case_RTS_GMLC"), write("case", powerio.emit(source, format).text):
        mw = pmuplace.read(path).plant_mw
        assert sorted(mw[mw > 0]) == pytest.approx(sorted(filter(None, expected.values())))


@needs_shared
@pytest.mark.parametrize(
    ("path", "name"),
    [
        ("pslf/case118.epc", "case118"),
        ("powermodels/case118.json", "case118"),
        ("matpower/case24_ieee_rts.mat", "case24_ieee_rts"),
    ],
)
def test_public_files_agree_with_matpower(path, name):
    ours, theirs = pmuplace.read(SHARED / "grids" / path), pmuplace.read(matpower_case(name))
    assert ours.plant_mw == pytest.approx(theirs.plant_mw, abs=1e-3) and theirs.plant_mw.any()


@needs_shared
def test_powerworld_text_and_binary_agree_with_powerio():
    text, binary = (SHARED / f"grids/powerworld/ACTIVSg200.{end}" for end in ("aux", "pwb"))
    expected = np.zeros(200)
    for generator in powerio.parse(text).value.generators:
        expected[generator["bus"] - 1] += generator["pmax"]
    for path in text, binary:
        assert pmuplace.read(path).plant_mw == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("limit", ["9999", "99999", "9999.9", "99990", "1e9", "Inf", "NaN"])
def test_a_placeholder_states_no_capacity(write, limit):
    assert pmuplace.read(write("a.m", case(limit))).plant_mw is None
    assert pmuplace.read(write("a.m", case(limit, 999, -5))).plant_mw.tolist() == [999, 0]


def test_matlab_code_that_sets_the_capacity(write):
    doubled = case(30, more="mpc.gen(:, 9) = 2 * mpc.gen(:, 9);")
    assert pmuplace.read(write("a.m", doubled)).plant_mw.tolist() == [60, 0]
    network = pmuplace.read(write("a.m", case(30, more="mpc.gen(:, 9) = forecast();")))
    assert network.plant_mw is None and "capacities of the generators" in network.warnings[0]


def test_pandapower_gives_a_limit_or_else_a_rating(write):
    net = pp.create_empty_network()
    pp.create_buses(net, 4, 20)
    pp.create_lines(net, [0, 1, 2], [1, 2, 3], 1, "NAYY 4x50 SE")
    pp.create_ext_grid(net, 0)
    pp.create_gen(net, 1, 5, max_p_mw=40, sn_mva=50, in_service=False)
    pp.create_gen(net, 2, 5, max_p_mw=1e9, sn_mva=100)
    pp.create_sgen(net, 2, 5, sn_mva=7)
    pp.create_load(net, 3, 5, max_p_mw=9)
    for source in net, write("a.json", pp.to_json(net)):
        assert pmuplace.read(source).plant_mw.tolist() == [0, 40, 7, 0]
    net.gen = net.gen.drop(columns="max_p_mw").assign(min_p_kw=[-3000, -1e9])  # as in version 1
    assert pmuplace.read(net).plant_mw.tolist() == [0, 3, 7, 0]


def test_pypsa_counts_what_is_built_in_the_first_period_once():
    psa = pypsa.Network()
    psa.add("Bus", ["a", "b"])
    psa.add("Line", "ab", bus0="a", bus1="b", x=1)
    psa.add("Generator", "slack", bus="a")
    assert pmuplace.read(psa).plant_mw is None
    psa.add("Generator", ["off", "later"], bus="b", p_nom=[30, 500], build_year=[0, 2040])
    psa.generators.loc["off", "active"] = False
    assert pmuplace.read(psa).plant_mw.tolist() == [0, 530]
    psa.set_investment_periods([2030, 2040])
    psa.set_scenarios({"wet": 0.5, "dry": 0.5})
    assert pmuplace.read(psa).plant_mw.tolist() == [0, 30]


@pytest.mark.parametrize(
    ("limits", "mw"), [((0, -250), 250), ((-250, -40), 250), ((9999, -9999), None), ((0, 0), None)]
)
def test_ucte_counts_generation_as_negative(write, limits, mw):
    lines = UCTE.split("\n")
    at = next(at for at, line in enumerate(lines) if line.startswith("##Z")) + 1
    lines[at] = lines[at][:48].ljust(48) + " -10.000 0.00000" + "".join(f"{x:8.1f}" for x in limits)
    network = pmuplace.read(write("a.uct", "\n".join(lines)))
    assert mw == (network.plant_mw if mw is None else np.sum(network.plant_mw))


def test_per_unit_capacity_is_a_round_number_of_mw(write):
    case = json.loads(powermodels(gen={"2": {"gen_bus": 3, "pmax": 5.1}}))
    network = pmuplace.read(write("a.json", json.dumps(case)))
    assert (network.plant_mw.tolist(), zero_injection(network)) == ([0, 0, 510, 0, 0], ["2", "4"])
