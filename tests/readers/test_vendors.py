"""PowerWorld, PSLF and PowerModels: what powerio drops or merges, and what it must agree on."""

import json

import numpy as np
import powerio
import pytest
from readers.support import admittance, assert_same_matrix, pairs, refusal, zero_injection
from readers.vendor_samples import AUX, DGS, EPC, powermodels
from sources import SHARED, matpower_case, needs_shared

import pmuplace
from pmuplace.readers.sources import grid_sources

WINDINGS = AUX[AUX.rindex("Branch (") :]
THREE = "3WXFormer (BusNumPri,BusNumSec,BusNumTer,Circuit,BusNumStar,StatusTer,MVABasePriSec,\
XbasePriSec,XSecTer,XTerPri)\n{\n2 3 4 1 9 Closed 50 0.3 1.0 0.8\n}\n"


@pytest.fixture
def read(write):
    return lambda text, **options: pmuplace.read(write("case.txt", text), **options)


def switched_off(network):
    return list(network.names(network.switched_off))


def legs(network):
    return network.branches.impedance[network.branches.ends.max(axis=1) >= len(network.buses)]


@pytest.mark.parametrize("format", ["powerworld", "pslf", "powermodels-json"])
@pytest.mark.parametrize("name", ["case_RTS_GMLC", "case89pegase"])
def test_a_converted_matpower_case_is_the_same_grid(read, format, name):
    case = pmuplace.read(matpower_case(name))
    network = read(powerio.emit(powerio.parse(matpower_case(name)), format).text)
    assert network.format == format.removesuffix("-json")
    assert (pairs(network), network.zones) == (pairs(case), case.zones)
    assert network.kv.tolist() == case.kv.tolist()
    assert_same_matrix(admittance(network), admittance(case))
    lost = {"316"} if format == "powerworld" else set()  # its export has no DC line
    assert set(zero_injection(network)) - lost == set(zero_injection(case)) - lost


def test_aux(read):
    network = read(AUX)
    assert (pairs(network), network.stars) == (["1-2", "3-5", "5-6"], 1)
    assert (network.aliases, network.warnings) == ({"7": "6"}, ())
    assert (zero_injection(network), switched_off(network)) == (["2", "3", "4", "5"], ["4"])
    assert network.labels[:2] == ("North { 1", "Mid // 2")
    assert network.stated_substations == ("Orléans", "South", "South", "South", "", "")
    assert (network.areas[4], network.zones[4], network.kv[4]) == ("8", "6", 115)
    assert network.coordinates[0].tolist() == [2, 48]
    assert legs(network) == pytest.approx([0.2j, 0.4j, 0.6j])
    other = read(AUX, open=["6-7 (1)"], close=["3-6 (A)", (5, 7)])
    assert (other.aliases, other.bus_pairs) == ({"7": "5"}, 4)


@pytest.mark.parametrize(
    "windings",
    [
        THREE,
        THREE.replace(" 9 ", ' "" '),
        WINDINGS.replace("TransformerWinding", "Transformer") + THREE,
        WINDINGS.replace("TransformerWinding", "Transformer") + THREE.replace(" 9 ", ' "" '),
        WINDINGS.replace("\n2 9", "\n9 2") + THREE,
        "DATA (3WXFormer, [BusName_NomVolt,BusNum3W:1,BusNum3W:2,X3W,X3W:1,X3W:2,LineStatus:2])\n"
        '{\n"Mid // 2_230.00" 3 4 0.6 1.0 0.8 Closed\n}\n',
    ],
)
def test_aux_three_windings_however_they_are_stated(read, windings):
    text = AUX.replace(WINDINGS, windings)
    assert_same_matrix(admittance(read(text)), admittance(read(AUX)))
    assert read(text).stars == 1 and "9" not in read(text).buses
    at = text.rindex("Closed")
    assert pairs(read(text[:at] + "Open" + text[at + 6 :])) == ["1-2", "2-3", "3-5", "5-6"]


@pytest.mark.parametrize(
    ("header", "row", "buses"),
    [
        ("DCTransmissionLine (BusNumRect,BusNumInv,Circuit,Status)", "2 5 1", {"2", "5"}),
        ("DATA (DCTransmissionLine, [BusNum,BusNum:1,LineStatus])", "2 5", {"2", "5"}),
        ("VSCDCLine (Name,BusNumFrom,BusNumTo,Status)", '"Link" 3 5', {"3", "5"}),
        ("DATA (MTDCConverter, [MTDCNum,BusNum,BusNum:1,MTDCConvStatus])", "1 5 2", {"5"}),
        ("DATA (Shunt, [BusNum,ShuntID,SSCMode,SSStatus])", '5 1 "SVC"', {"5"}),
        ("DATA (Load, [BusNum,LoadID,LoadSMW,DistMWInput,LoadStatus])", "5 1 0 3", {"5"}),
    ],
)
def test_aux_injections(read, header, row, buses):
    on, off = (read(f"{AUX}{header}\n{{\n{row} {state}\n}}\n") for state in ("Closed", "Open"))
    assert set(zero_injection(on)) == {"2", "3", "4", "5"} - buses
    assert set(switched_off(off)) == {"4"} | buses


def test_aux_updates_and_transformers_with_no_branch_row(read):
    network = read(
        AUX + 'DATA (BRANCH, [BusNum,BusNum:1,LineCircuit,linestatus])\n{\n6 5 "1" "Open"\n}\n'
        "Transformer (BusNumFrom,BusNumTo,Circuit,XFMVABase,XFNomkVbaseFrom,Xxfbase,TapFixedFrom)\n"
        "{\n1 6 1 25 253 0.1 1.05\n}\n"
    )
    assert pairs(network) == ["1-2", "1-6", "3-5"]
    at = network.branches.names.index("1-6 (1)")
    assert network.branches.impedance[at] == pytest.approx(0.4j)
    assert network.branches.tap[at] == pytest.approx(1.155) and network.branches.transformer[at]


def test_aux_line_shunts_follow_their_line(read):
    header = "LineShunt (BusNumFrom,BusNumTo,Circuit,ID,BusNumLoc,Status,MvarNom)"
    network = read(AUX + header + "\n{\n3 5 1 1 5 Closed -30\n3 6 A 1 3 Closed -40\n}\n")
    added = admittance(network) - admittance(read(AUX))
    assert_same_matrix(added, np.diag([0, 0, 0, 0, -0.3j, 0]))


def test_aux_warns_of_what_it_does_not_apply(read):
    script = "SCRIPT\n{\nEnterMode(EDIT);\nScale(LOAD, FACTOR, [0], SYSTEM);\n}\n"
    assert read(AUX + script).warnings == ("Did not apply Scale, which may change the grid.",)
    line = "MultiSectionLine (BusNumFrom,BusNumTo,Circuit)\n{\n3 6 &1\n"
    assert "bus 5" in read(AUX + line + "<SUBDATA Bus>\n5\n</SUBDATA>\n}\n").warnings[0]
    assert read(AUX.replace("Load (", "LoadModelGroup (")).injection is None


def test_aux_refusals(write):
    contingencies = 'DATA (Contingency, [CTGLabel])\n{\n"A"\n}\n'
    for text in contingencies, "\\relax\n\\newlabel{a}{{1}{1}}\n", AUX[: AUX.index("Gen (")]:
        assert "no PowerWorld case" in refusal(write("a.aux", text))
    assert "line 36" in refusal(write("a.aux", AUX.replace('"Line" "Open"', '"Line" "Ajar"')))
    for old, new in [
        ("Gen (", "stray words Gen ("),
        ('3 5 "1" "Line"', '3 5 "1" "2" "Line"'),
        ('"Closed" 50 0.3', '"Closed" 50'),
    ]:
        line = AUX[: AUX.index(old)].count("\n") + 1
        assert f"line {line}:" in refusal(write("a.aux", AUX.replace(old, new)))


@pytest.mark.parametrize("respell", [str.lower, str.upper])
def test_aux_in_any_letter_case(read, respell):
    network = read(respell(AUX))
    assert (pairs(network), switched_off(network)) == (pairs(read(AUX)), ["4"])
    assert (zero_injection(network), network.kv[3]) == (["2", "3", "4", "5"], 13.8)


def test_aux_without_its_last_brace(read):
    network = read(AUX.removesuffix("}\n"))
    assert network.stars == 1 and "may be cut short" in network.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        AUX.replace('3 6 "A" "Line" "Open"', '3 66 "A" "Line" "Closed"').replace(
            '4 "1" "Open"', '77 "1" "Closed"'
        ),
        EPC.replace('6 "End" 115 "A " 1 "" : 0', '66 "End" 115 "A " 1 "" : 1').replace(
            '4 "Tertiary" 13.8 "1 " "" : 0', '77 "Tertiary" 13.8 "1 " "" : 1'
        ),
        powermodels(
            branch={"9": {"f_bus": 3, "t_bus": 66, "br_status": 1}}, load={"2": {"load_bus": 77}}
        ),
    ],
    ids=["aux", "epc", "powermodels"],
)
def test_elements_at_undefined_buses_are_left_out(read, text):
    network = read(text)
    assert "3" in zero_injection(network) and not {"66", "77"} & {*network.buses}
    assert network.warnings == (
        "Left out 1 branch (3-66): the file does not define bus 66.",
        "Left out 1 device: the file does not define bus 77.",
    )


@pytest.mark.parametrize("word", ["n/a", "NaN"])
@pytest.mark.parametrize(
    ("text", "numbers"),
    [(AUX, ['7 "1" "Closed" 10', "0.01 0.1"]), (EPC, ['"1 " "" : 1 10', ": 1 0 -0.04"])],
    ids=["aux", "epc"],
)
def test_unknown_loads_and_impedances_refuse_nothing(read, text, numbers, word):
    whole = read(text)
    for number in numbers:
        text = text.replace(number, f"{number.rpartition(' ')[0]} {word}")
    network = read(text)
    assert (pairs(network), zero_injection(network)) == (pairs(whole), zero_injection(whole))
    assert np.isnan(network.branches.impedance).sum() == 1


def test_a_bus_may_be_repeated_but_not_changed(read, write):
    epc = EPC.replace("bus data [6]", "bus data [7]")
    assert pairs(read(epc.replace("# a comment", '2 "Mid" 230 : 1 1 1 0 5 6'))) == pairs(read(EPC))
    changed = epc.replace("# a comment", '2 "Mid" 230 : 4 1 1 0 5 6')
    assert "line 12: bus 2 is defined twice" in refusal(write("a", changed))
    again = json.loads(powermodels())["bus"]["2"]
    assert read(powermodels(bus={"9": again})).bus_pairs == 4
    assert "twice" in refusal(write("a", powermodels(bus={"9": again | {"bus_type": 4}})))


def test_single_precision_voltages_are_rounded(read):
    assert read(AUX.replace("13.8", "13.800000190734863")).kv[3] == 13.8


@needs_shared
def test_the_binary_and_the_text_of_one_case_agree(write):
    text, binary = (SHARED / f"grids/powerworld/ACTIVSg200.{end}" for end in ("aux", "pwb"))
    whole, part = pmuplace.read(text), pmuplace.read(write("case", binary.read_bytes()))
    assert (pairs(part), zero_injection(part)) == (pairs(whole), zero_injection(whole))
    assert (part.labels, part.zones) == (whole.labels, whole.zones)
    assert part.branches.transformer.sum() == whole.branches.transformer.sum() == 66
    assert_same_matrix(admittance(part), admittance(whole), 1e-2)
    assert len(set(whole.stated_substations)) == 111
    assert len(part.warnings) == 1 and "only in part" in part.warnings[0]
    assert "binary case" in refusal(write("a.pwb", binary.read_bytes()[:3000]))


@needs_shared
def test_what_a_binary_case_hides_makes_no_zero_injection_bus(write):
    path = SHARED / "grids/powerworld/ACTIVSg200.pwb"
    assert "1" in zero_injection(pmuplace.read(path))
    volts = [np.float64(bus["vm"]).tobytes() for bus in powerio.parse(path).value.buses]
    data = path.read_bytes().replace(volts[0], np.float64(1.01).tobytes())
    network = pmuplace.read(write("a.pwb", data))
    assert "1" not in zero_injection(network) and "buses 1, 2" in network.warnings[1]
    for volt in volts:
        data = data.replace(volt, np.float64(1).tobytes())
    assert pmuplace.read(write("a.pwb", data)).injection is None


def with_section(name, *records):
    return EPC.replace("\nend", "\n".join([f"\n{name} data [{len(records)}]", *records, "end"]))


def test_epc(read):
    network = read(EPC)
    assert (pairs(network), network.stars, network.warnings) == (["1-2", "3-5", "5-6"], 1, ())
    assert (zero_injection(network), switched_off(network)) == (["2", "3", "4", "5"], ["4"])
    assert (network.labels[0], network.stated_substations[0]) == ("North: 1", "Orléans")
    assert (network.areas[4], network.zones[4], network.kv[4]) == ("8", "6", 115)
    assert legs(network) == pytest.approx([0.2j, 0.4j, 0.6j])
    assert sorted(network.branches.tap.real)[-2:] == pytest.approx([1, 1.05])
    assert "3-6" in pairs(read(EPC, close=["3-6 (A)"]))


def test_epc_sections_of_a_line_are_in_series(read):
    lines = read(EPC).branches
    assert lines.names.count("1-2 (1)") == 1 and lines.impedance[0] == pytest.approx(0.06j)
    assert read(EPC.replace(": 1 0 -0.04", ": 2 0 -0.04")).branches.impedance[0] == 0.1j
    assert "1-2" not in pairs(read(EPC.replace(": 1 0 -0.04", ": 0 0 -0.04")))


@pytest.mark.parametrize(("status", "pair"), [(2, "2-4"), (3, "2-3"), (4, "3-4")])
def test_epc_one_winding_open(read, status, pair):
    network = read(EPC.replace(': 1 1 0 ""', f': {status} 1 0 ""'))
    assert set(pairs(network)) == {"1-2", "3-5", "5-6", pair}


@pytest.mark.parametrize(
    ("name", "record"),
    [
        ("dc converter", '5 "Far" 115 2 "Pole" 500 "1" "" : {} 1'),
        ("vs converter", '5 "Far" 115 2 "Pole" 500 "1" "" : {} 1'),
        ("motor", '5 "Far" 115 "1" "" : {}'),
        ("svd", '5 "Far" 115 "1" "" : {} 5 0 "" 0 1 1 0 0.1'),
    ],
)
def test_epc_injections(read, name, record):
    assert zero_injection(read(with_section(name, record.format(1)))) == ["2", "3", "4"]
    assert switched_off(read(with_section(name, record.format(0)))) == ["4", "5"]


def test_epc_breakers_shunts_and_unknown_sections(read):
    breaker = '5 "Far" 115 6 "End" 115 "B" : 1'
    assert read(with_section("breaker", breaker)).aliases == {"6": "5"}
    shunts = (
        '3 "Low" 115 "t" 5 "Far" 115 "1 " 1 "" : 1 1 1 0 -0.3',
        '3 "Low" 115 "f" 6 "End" 115 "A " 1 "" : 1 1 1 0 -0.4',
    )
    added = admittance(read(with_section("shunt", *shunts))) - admittance(read(EPC))
    assert_same_matrix(added, np.diag([0, 0, 0, 0, -0.3j, 0]))
    network = read(with_section("ped", '5 "Far" 115 "1" : 1'))
    assert "5" not in zero_injection(network) and "ped data" in network.warnings[0]
    assert "5" not in read(EPC.replace('"Far" 115 : 1', '"Far" 115 : -4')).buses


@pytest.mark.parametrize("none", [0, -1])
def test_epc_placeholders_for_no_bus(read, none):
    text = EPC.replace(
        '0 "" 0 0 0 "" 0 4 "Tertiary" 13.8', f'{none} "" 0 0 {none} "" 0 {none} "" 0'
    )
    text = text.replace(": 1 1 0 230", f': 1 {none} "" 230')
    network = read(text)
    assert (pairs(network), network.stars) == (["1-2", "2-3", "3-5", "5-6"], 0)
    others = [
        ("shunt", f'3 "Low" 115 "b" {none} "" 0 "" 0 "" : 1 1 1 0 0.3'),
        ("svd", f'3 "Low" 115 "1" "" : 1 0 {none} "" 0 1 1 0 0.3'),
    ]
    for name, record in others:
        assert zero_injection(read(with_section(name, record))) == zero_injection(read(EPC))


def test_epc_unknown_states_and_missing_tables(read, write):
    assert "the status 7" in refusal(write("a", EPC.replace('"A " 1 "" : 0', '"A " 1 "" : 7')))
    assert "no status" in refusal(write("a", EPC.replace('"A " 1 "" : 0', '"A " 1 "" : n/a')))
    assert "the status -1" in refusal(write("a", EPC.replace(': 1 1 0 ""', ': -1 1 0 ""')))
    breaker = '5 "Far" 115 6 "End" 115 "B" : 9'
    assert "the status 9" in refusal(write("a", with_section("breaker", breaker)))
    assert read(EPC[: EPC.index("load data")] + "end\n").injection is None
    assert read(with_section("busbar", '5 "Far" 115 "1" : 1')).warnings == ()


def test_epc_cut_short(read, write):
    assert "line 17: the header announces 4" in refusal(write("a", EPC.replace("[5]", "[4]")))
    assert "load data" in refusal(write("a", EPC.replace("load data", "load  data")))
    assert "cut short" in read(EPC.removesuffix("end\n")).warnings[0]
    assert read(EPC[: EPC.index("load data")]).injection is None


@pytest.mark.parametrize(("state", "status"), [(1, 1), (1, 0), (0, 1)])
def test_powermodels_switches(read, state, status):
    switch = {"f_bus": 2, "t_bus": 4, "state": state, "status": status, "name": "Tie"}
    text = powermodels(switch={"1": switch})
    assert bool(read(text).aliases) == bool(state and status)
    assert read(text, close=["Tie"]).aliases == {"4": "2"}


@pytest.mark.parametrize(
    ("table", "row", "status"),
    [
        ("storage", {"storage_bus": 3}, "status"),
        ("convdc", {"busac_i": 3, "busdc_i": 2}, "status"),
        ("dcline", {"f_bus": 1, "t_bus": 3}, "br_status"),
    ],
)
def test_powermodels_injections(read, table, row, status):
    on, off = (read(powermodels(**{table: {"1": row | {status: state}}})) for state in (1, 0))
    assert (zero_injection(on), switched_off(off)) == (["2", "4"], ["3"])


@pytest.mark.parametrize(("index", "bus_i"), [(0, 1), (10, 0), (-1, 0)])
def test_powermodels_finds_a_bus_by_the_number_that_its_branches_use(read, index, bus_i):
    case = json.loads(powermodels())
    for row in case["bus"].values():
        row["index"] += index
        row["bus_i"] += bus_i
    network = read(json.dumps(case))
    assert (network.labels, network.warnings) == (("B1", "B2", "B3", "B4", "B5"), ())
    assert (network.buses[0], zero_injection(network)) == ("1", ["2", "3", "4"])


def test_powermodels_index_wins_where_both_numbers_fit(read):
    case = json.loads(powermodels())
    for row in case["bus"].values():
        row["bus_i"] = 6 - row["index"]
    assert read(json.dumps(case)).labels[0] == "B1"


def test_powermodels_tables_that_put_nothing_at_an_ac_bus(read):
    dc = {"busdc": {"2": {"busdc_i": 2}}, "gendc": {"1": {"gen_bus": 2}}}
    network = read(powermodels(busbar={"1": {"bus": 3}}, dcconv={"1": {"busac_i": 4}}, **dc))
    assert (zero_injection(network), network.warnings) == (["2", "3"], ())
    case = json.loads(powermodels())
    del case["load"]
    assert read(json.dumps(case)).injection is None


def test_powermodels_unknown_states_are_refused(write):
    ends = {"f_bus": 1, "t_bus": 3}
    text = powermodels(branch={"9": ends | {"br_status": None}})
    assert "branch 9 has no value for br_status" in refusal(write("a", text))
    assert "has no value for state" in refusal(write("a", powermodels(switch={"1": ends})))


def test_powermodels_values_as_other_programs_write_them(read):
    text = powermodels(gen={"2": {"gen_bus": 3.0, "gen_status": "0", "qmax": float("inf")}})
    assert switched_off(read(text)) == ["3"]
    unknown = read(text.replace("0.1", '"n/a"'))
    assert unknown.bus_pairs == 4 and np.isnan(unknown.branches.impedance).all()
    assert "branch 1 has 'n/a' for br_x" in unknown.warnings[0]


def test_powermodels_star_points_extensions_and_several_networks(read, write):
    star = {"bus_i": 9, "index": 9, "bus_type": 1, "source_id": ["transformer", 9, 1, 3, 5, "1"]}
    windings = {
        f"1{n}": {"index": 10 + n, "f_bus": n, "t_bus": 9, "br_x": 1, "br_status": 1}
        for n in (1, 3, 5)
    }
    network = read(powermodels(bus={"9": star}, branch=windings, facts={"1": {"facts_bus": 2}}))
    assert (len(network.buses), network.stars, zero_injection(network)) == (5, 1, ["3", "4"])
    assert "table facts" in network.warnings[0] and network.labels[0] == "B1"
    case = json.loads(powermodels())
    several = read(json.dumps({"multinetwork": True, "nw": {"10": {}, "2": case}}))
    assert several.bus_pairs == 4 and "network 2" in several.warnings[0]
    assert "multi-conductor" in refusal(write("a.json", json.dumps(case | {"conductors": 3})))
    assert "multi-conductor" in refusal(write("a.json", json.dumps(case | {"linecode": {}})))


def test_vendor_files_are_found_under_a_folder(write, tmp_path):
    files = {"a.AUX": AUX, "b.epc": EPC, "c.dgs": DGS, "d.pwb": "", "e.nc": "", "f.jiidm": ""}
    paths = [write(name, text) for name, text in files.items()]
    assert "diagram" in refusal(write("a.pwd", b"\0\1"))
    assert grid_sources(tmp_path) == paths
    assert pmuplace.read(paths[1], format="pslf").format == "pslf"
