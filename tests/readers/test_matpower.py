import gzip

import numpy as np
import powerio
import pytest
import scipy.io
from readers.samples import MATPOWER as FOUR
from readers.support import admittance, assert_same_matrix, pairs, refusal, zero_injection
from sources import MATPOWER, matpower_case

import pmuplace

CASES = sorted(path.stem for path in MATPOWER.glob("case*.m"))


def test_there_are_78_cases():
    assert len(CASES) == 78


@pytest.mark.parametrize("name", CASES)
def test_each_case_opens_and_agrees_with_powerio(name):
    network = pmuplace.read(matpower_case(name))
    assert network.warnings == ()
    if len(network.buses) > 10_000:
        return  # powerio takes seconds to list their rows
    try:
        theirs = powerio.parse(matpower_case(name)).value
    except powerio.PowerIOError:
        assert (len(network.buses), network.islands) == (533, 1)
        return
    assert network.buses == tuple(
        str(number) for number in sorted(bus["id"] for bus in theirs.buses)
    )
    live = [row for row in theirs.branches if row["in_service"]]
    numbers = np.array(network.buses, int)[network.branches.ends]
    assert numbers.tolist() == [[row["from_id"], row["to_id"]] for row in live]
    ohms = 12.47**2 / 10 if name == "case141" else 1  # powerio leaves this one case in ohms
    impedances = [complex(row["r"], row["x"]) / ohms for row in live]
    assert_same_matrix(network.branches.impedance, impedances)
    if len(network.buses) < 400 and ohms == 1:
        order = [bus["id"] for bus in theirs.buses]
        assert_same_matrix(admittance(network, order), theirs.calc_admittance_matrix().toarray())


def test_built_in_ieee33_has_the_data_of_case33bw():
    built_in, case = pmuplace.read("ieee33"), pmuplace.read(matpower_case("case33bw"))
    assert_same_matrix(admittance(built_in), admittance(case))
    assert zero_injection(built_in) == zero_injection(case) == []
    assert built_in.names(built_in.generator) == ("1",)


def test_status_numbering_and_injections(write):
    network = pmuplace.read(write("four.m", FOUR))
    assert network.buses == ("2", "7", "10", "30")
    assert pairs(network) == ["2-10", "2-30", "7-30"]
    assert zero_injection(network) == ["2", "7"]  # a shunt, and a generator that is off
    assert network.names(network.generator) == ("10",)
    assert network.left_out == {"branches": 1, "devices": 1}


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("mpc", "grid"),
        lambda text: text.replace("mpc.", "").replace("mpc =", "[baseMVA, bus, gen, branch] ="),
        lambda text: text.replace("\t", ", ").replace("\n, ", "\n"),
        lambda text: text.replace("0.9;", "0.9").replace("360;", "360 % note ]"),
        lambda text: text.replace("\t110\t", "\t110 ... more\n"),
        lambda text: text.replace("\t110\t", "\t190/sqrt(3)\t"),
        lambda text: text.replace("360;\n", "360;"),
        lambda text: text + "%{\nmpc.branch(:, 11) = 0;\n%}\n",
        lambda text: text + "if big\n mpc.gen(k, PMAX) = other(3);\nend\nend\n",
        lambda text: text + "function helper\nmpc.bus = [];\n",
        lambda text: text.partition("\n")[2],
        lambda text: "clear all; clc\n" + text.replace("= four", "= my case 4"),
        lambda text: text.replace("= four", "= four ...\n (scale)\narguments\n scale = 1\nend"),
    ],
)
def test_other_ways_to_write_a_case(write, change):
    clean, network = pmuplace.read(write("a.m", FOUR)), pmuplace.read(write("b.m", change(FOUR)))
    assert zero_injection(network) == zero_injection(clean)
    assert_same_matrix(admittance(network), admittance(clean))


def test_a_dc_line_is_an_injection_at_each_end_and_observes_nothing(write):
    network = pmuplace.read(write("a.m", FOUR + "mpc.dcline = [2 7 1 10 9];"))
    assert (zero_injection(network), network.bus_pairs) == ([], 3)
    assert zero_injection(pmuplace.read(write("a.m", FOUR + "mpc.dcline = [2 7 0];"))) == ["2", "7"]


def test_a_branch_to_an_undefined_bus_is_left_out_by_name(write):
    network = pmuplace.read(write("a.m", FOUR.replace("\t30\t7\t", "\t30\t99\t")))
    assert network.buses == ("2", "10", "30")
    assert "30-99" in network.warnings[0] and "bus 7" in network.warnings[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FOUR[:400], "line 14: the [ here is never closed"),
        (FOUR.partition("mpc.branch")[0], "no branch matrix"),
        (FOUR.replace("\t0.02\t0.2", "\t0.2"), "line 16: this row has 12 values"),
        (FOUR.replace("0.03", "O.03"), "line 17: 'O.03' is not a number"),
        (FOUR.replace("\n\t7\t1", "\n\t2\t1"), "bus 2 is defined twice"),
        (FOUR.replace("\t30\t7\t", "\t30\t7.5\t"), "7.5 for a bus number"),
    ],
)
def test_damage_is_named(write, text, message):
    assert message in refusal(write("a.m", text))


def test_mat_files_and_case_dictionaries(tmp_path, write):
    case = {
        "baseMVA": 100,
        "bus": np.array([[1, 3, 0, 0, 0, 0], [2, 1, 1, 0, 0, 0]], float),
        "gen": np.array([[1, 0, 0, 0, 0, 1, 100, 1]], float),
        "branch": np.array([[1, 2, 0, 0.1, 0, 0, 0, 0, 0, 0, 1]]),
    }
    assert pairs(pmuplace.read(case)) == ["1-2"]
    for content in ({"anything": case}, case):
        scipy.io.savemat(tmp_path / "a.mat", content)
        assert pairs(pmuplace.read(tmp_path / "a.mat")) == ["1-2"]
    assert "cut short" in refusal(write("cut.mat", (tmp_path / "a.mat").read_bytes()[:300]))
    scipy.io.savemat(tmp_path / "a.mat", {"one": case, "two": case})
    assert "one, two" in refusal(tmp_path / "a.mat")


@pytest.mark.parametrize("name", ["case.txt", "CASE.M", "case", "case.csv"])
def test_content_outranks_the_extension(write, name):
    assert pmuplace.read(write(name, FOUR)).format == "matpower"


def test_gzip(write):
    assert pmuplace.read(write("four.m.gz", gzip.compress(FOUR.encode()))).name == "four"


@pytest.mark.parametrize(
    "table",
    [
        "mpc.storage = [7 {0}1; 2 {0}0];".format("0 " * 15),
        "mpc.storage = [7 {0}1; 2 {0}0];".format("0 " * 14),
        "mpc.dcconv = [1 7 {0}1 0; 2 2 {0}0 1];".format("0 " * 19),
        "mpc.convdc = {{\n1 7 {0}1 0;\n2 2 {0}0 1;\n}};".format("0 " * 19),
    ],
)
def test_storage_and_converters_are_injections(write, table):
    network = pmuplace.read(write("a.m", FOUR + table))
    assert (zero_injection(network), network.warnings) == (["2"], ())


def test_switches_fuse_when_closed_and_in_service(write):
    table = "mpc.switch = [30 7 0 0 1 9 1; 2 10 0 0 0 9 1; 2 30 0 0 1 9 0];"
    network = pmuplace.read(write("a.m", FOUR + table))
    assert (pairs(network), network.aliases) == (["2-7", "2-10"], {"30": "7"})


@pytest.mark.parametrize("value", ["[7 1]", "{'a'}", "struct('a', 1)"])
def test_a_storage_table_of_another_kind_is_named(write, value):
    network = pmuplace.read(write("a.m", f"{FOUR}mpc.storage = {value};"))
    assert zero_injection(network) == ["2", "7"]
    assert "storage table was not read" in network.warnings[0]


def test_three_phase_tables_are_refused_by_name(write):
    assert "three-phase" in refusal(write("a.m", FOUR + "mpc.bus3p = [1 1 12.47];"))
    assert len(pmuplace.read(write("a.m", FOUR + "mpc.bus3p = [];")).buses) == 4


def test_labels_voltages_areas_and_transformers():
    network = pmuplace.read(matpower_case("case118"))
    assert (network.labels[0], network.areas[0], network.zones[0]) == ("Riversde V2", "1", "1")
    assert network.names(network.kv >= 345) == tuple(
        map(str, (8, 9, 10, 26, 30, 38, 63, 64, 65, 68, 81))
    )
    assert network.branches.transformer.sum() == 11


LABELS = "mpc.bus_name = {'North  1'; 'it''s % b'; \"c\"; '7'};\n"


@pytest.mark.parametrize("padding", ["", " " * 3000])
def test_labels_follow_their_rows(write, padding):
    network = pmuplace.read(write("a.m", FOUR + LABELS.replace("{", "{" + padding)))
    assert network.labels == ("it's % b", "", "North 1", "c")
    edits = "mpc.bus(2, :) = []; mpc.bus_name(2) = []; mpc.bus_name{end} = 'last';"
    assert pmuplace.read(write("a.m", FOUR + LABELS + edits)).labels == ("last", "c")


def test_labels_in_a_mat_file(tmp_path):
    case = {"bus": [[2, 3, 0, 0, 0, 0], [1, 1, 1, 0, 0, 0]], "branch": [[1, 2, *[1] * 9]]}
    for names in (np.array(["North", "S"], object), ["North", "S"]):  # cells, and a char matrix
        scipy.io.savemat(tmp_path / "a.mat", {"mpc": case | {"bus_name": names}})
        assert pmuplace.read(tmp_path / "a.mat").labels == ("S", "North")


def test_a_transformer_has_a_ratio_or_ends_of_different_kv(write):
    network = pmuplace.read(write("a.m", FOUR + "mpc.bus(1, BASE_KV) = 111;"))
    assert network.branches.transformer.tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("statement", "what"),
    [("mpc.bus(:, 10) = levels(1);", "voltages"), ("mpc.bus_name = names(1);", "labels")],
)
def test_unknown_descriptions_are_left_out_with_a_warning(write, statement, what):
    network = pmuplace.read(write("a.m", FOUR + statement))
    assert network.warnings == (
        f"The {what} of the buses were not read: line 24 is not understood.",
    )
    assert (not network.labels, network.kv is None) == (what == "labels", what == "voltages")


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("mpc.bus(2, QD) = -1;", ["7"]),
        ("mpc.gen(1, :) = [];", ["2", "7"]),  # only the reference bus is left to supply it
        ("mpc.bus(4, BUS_TYPE) = PV;", ["2", "7"]),  # its generator is listed, and off
        ("mpc.gen(2, GEN_STATUS) = NaN;", ["2"]),
    ],
)
def test_ways_to_state_an_injection(write, statement, expected):
    assert zero_injection(pmuplace.read(write("a.m", FOUR + statement))) == expected


def test_a_load_of_nan_is_not_zero(write):
    network = pmuplace.read(write("a.m", FOUR.replace("\t2\t1\t0", "\t2\t1\tNaN")))
    assert zero_injection(network) == ["7"] and "NaN at bus 2" in network.warnings[0]


def test_a_generator_that_is_off_or_only_implied_is_remembered(write):
    network = pmuplace.read(write("a.m", FOUR + "mpc.bus(2, BUS_TYPE) = PV;"))
    assert zero_injection(network) == list(network.names(network.switched_off)) == ["2", "7"]


def test_a_bus_may_be_listed_twice_alike(write):
    network = pmuplace.read(write("a.m", FOUR + "mpc.bus = [mpc.bus; mpc.bus(2, :)];"))
    assert_same_matrix(admittance(network), admittance(pmuplace.read(write("b.m", FOUR))))


def test_an_unread_table_of_devices_is_named(write):
    tables = "%column_names% RES_bus p\nmpc.RES = [2 1];\n%column_names% x y\nmpc.place = [2 1];"
    (warning,) = pmuplace.read(write("a.m", FOUR + tables)).warnings
    assert "RES table was not read" in warning
