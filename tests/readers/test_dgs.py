"""PowerFactory DGS: the classes and dialects that pypowsybl drops or refuses."""

import subprocess
import sys

import pytest
from readers.support import (
    admittance,
    assert_same_matrix,
    branch_phases,
    bus_phases,
    pairs,
    refusal,
    zero_injection,
)
from readers.vendor_samples import DGS
from sources import SHARED, matpower_case, needs_shared

import pmuplace

pytest.importorskip("pypowsybl")
PAIRS = ["End-Tee", "Low-Tee", "Orléans/BB-South/BB"]


@pytest.fixture
def read(write):
    return lambda text, **options: pmuplace.read(write("case.txt", text), **options)


def attached(kind, *terminals):
    """The sample with one more element, in cubicles of these terminals."""
    cubicles = "".join(f"{70 + side};C;{at};{side};90\n" for side, at in enumerate(terminals))
    return f"{DGS}{cubicles}$${kind};ID(a:40);loc_name(a:40);fold_id(p)\n90;New;2\n"


@pytest.mark.parametrize(
    "text",
    [
        DGS,
        DGS.replace(";ID(", ";FID(").replace("5.0", "6.0"),
        DGS.replace("0.2;0.4", "0,2;0,4").replace("Cable", '"3;4"'),
        DGS.replace("21;", "##cable;")
        .replace("##cable;0;1", "21;0;1")
        .replace("1##cable;", "121;"),
    ],
)
def test_dialects(read, text):
    network = read(text)
    assert (pairs(network), network.stars, network.warnings) == (PAIRS, 1, ())
    assert network.aliases == {"Bay": "End"}
    assert zero_injection(network) == ["Low", "South/BB", "Tee", "Tertiary"]
    assert list(network.names(network.switched_off)) == ["Tertiary"]
    at = network.index("South/BB")
    assert (network.stated_substations[at], network.zones[at]) == ("South", "West")
    assert (network.kv[at], *network.coordinates[at]) == (110, 3, 47)
    expected = [0.2 + 0.4j, 0.1 + 0.2j, 0.5j, 0.2j, 0.4j, 0.6j]
    assert network.branches.impedance == pytest.approx(expected, abs=1e-6)
    assert network.branches.tap == pytest.approx([1, 1, 1, 1.05, 1, 1])


def test_states(read):
    assert "Low-Tee" not in pairs(read(DGS.replace("Switch;53;1", "Switch;53;0")))
    assert "South/BB-Tertiary" in pairs(read(DGS.replace("Switch;53;1", "Switch;61;0")))
    assert "Tee" not in read(DGS.replace("Tee;2;1;20;0", "Tee;2;1;20;1")).buses
    assert "End" in zero_injection(read(DGS, open=["Breaker"]))
    assert "End-Low" in pairs(read(DGS, close=["Reserve"]))
    assert read(DGS.replace("121;0;1", "121;0;2")).branches.names.count("Line") == 3


@pytest.mark.parametrize("kind", ["ElmSvs", "ElmPvsys", "ElmAsm", "ElmLodmv", "ElmVscmono"])
def test_injections(read, kind):
    network = read(attached(kind, 15, *[18] * (kind == "ElmVscmono")))
    assert "Tee" not in zero_injection(network)
    assert (pairs(network), network.warnings) == (PAIRS, ())


@pytest.mark.parametrize("kind", ["ElmScap", "ElmZpu", "ElmVoltreg", "ElmTr2", "ElmLne"])
def test_branches_need_no_electrical_data(read, kind):
    assert "End-Tertiary" in pairs(read(attached(kind, 14, 16)))


def test_line_sections_and_common_impedances(read):
    columns = "ID(a:40);loc_name(a:40);fold_id(p)"
    parts = f"$$ElmLnesec;{columns};typ_id(p);dline(r)\n91;A;32;21;1\n92;B;32;21;3\n"
    assert read(DGS + parts).branches.impedance[1] == pytest.approx(0.2 + 0.4j)
    text = attached("ElmZpu", 14, 16).replace(
        "\n90;New;2", ";Sn(r);nphshift(i);ag(r);r_pu(r);x_pu(r)\n90;New;2;50;0;0;0;0.1"
    )
    buses = ["End", "Tertiary"]
    added = admittance(read(text))[[0, -1]][:, [0, -1]] - admittance(read(DGS))[[0, -1]][:, [0, -1]]
    assert [read(text).buses[at] for at in (0, -1)] == buses
    assert_same_matrix(added, [[-5j, 5j], [5j, -5j]], 1e-5)


def test_what_is_not_understood_is_no_zero_injection(read):
    unknown = read(attached("ElmFuture", 13, 15))
    assert zero_injection(unknown) == ["South/BB", "Tertiary"]
    assert "New (ElmFuture)" in unknown.warnings[0]
    omitted = read(DGS.replace("Spare;15;-1;", "Load;15;0;"))
    assert "Tee" not in zero_injection(omitted) and "one at Tee" in omitted.warnings[0]
    along = read(DGS.replace("43;Houses;2", "43;Houses;2\n44;Farm;32"))
    assert zero_injection(along) == ["South/BB", "Tertiary"]
    assert "Houses" in read(DGS[: DGS.index("66;C")]).warnings[0]


def test_refusals(write):
    assert "3 values for 5 columns" in refusal(write("a.dgs", DGS[: DGS.index("0;43") - 1]))
    assert "has the id 31" in refusal(write("a.dgs", DGS.replace("32;Line", "31;Line")))
    assert "ASCII" in refusal(write("a.dgs", '<?xml version="1.0"?><DGS/>'))


def test_reading_prints_and_writes_nothing(write, tmp_path):
    path = write("a.dgs", DGS)
    code = "import pmuplace, sys; assert pmuplace.read(sys.argv[1]).stars"
    done = subprocess.run([sys.executable, "-c", code, path], capture_output=True, cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
    assert list(tmp_path.iterdir()) == [path]


@needs_shared
def test_ieee14_is_matpowers():
    network, case = pmuplace.read(SHARED / "grids/dgs/ieee14.dgs"), matpower_case("case14")
    assert_same_matrix(admittance(network), admittance(pmuplace.read(case)), 1e-4)
    assert network.branches.transformer.sum() == 3


FEEDER = """$$General;ID(a:40);Descr(a:40);Val(a:40)
1;Version;5.0
$$ElmTerm;ID(a:40);loc_name(a:40);phtech(i);uknom(r)
11;Trunk;1;12.47
12;Regulated;1;12.47
13;Two;5;12.47
14;One;7;12.47
15;House;3;0.24
16;Behind;1;12.47
$$TypLne;ID(a:40);loc_name(a:40);nlnph(i);nneutral(i)
21;Pair;2;1
22;Single;1;1
23;Neutral;0;1
$$TypTr2;ID(a:40);loc_name(a:40);nt2ph(i)
24;Unit;1
$$ElmLne;ID(a:40);loc_name(a:40);typ_id(p)
31;Lateral;21
32;Tap;22
33;Return;23
$$ElmTr2;ID(a:40);loc_name(a:40);typ_id(p)
34;A;24
35;B;24
36;C;24
37;Service;24
$$ElmLod;ID(a:40);loc_name(a:40)
$$StaCubic;ID(a:40);fold_id(p);obj_bus(i);obj_id(p);it2p1(i);it2p2(i);cPhInfo(a:10)
51;12;0;31;2;1;cbN
52;13;1;31;0;1;DP1DP2N
53;13;0;32;1;0;DP2N
54;14;1;32;0;1;SPN
55;12;0;33;0;1;N
56;16;1;33;0;1;N
57;11;0;34;0;1;aN
58;12;1;34;0;1;aN
59;11;0;35;1;0;bN
60;12;1;35;1;0;bN
61;11;0;36;2;0;cN
62;12;1;36;2;0;cN
63;14;0;37;0;1;SPN
64;15;1;37;0;1;DP1DP2N
"""


@pytest.mark.parametrize("unread", ["cPhInfo", "it2p"])
def test_phases_are_traced_through_the_smaller_terminals(read, unread):
    network = read(FEEDER.replace(unread, "other"))
    expected = {"Trunk": "ABC", "Regulated": "ABC", "Two": "BC", "One": "B", "House": "s1s2"}
    assert bus_phases(network) == expected
    assert branch_phases(network) == ["BC", "B", "ABC", "B>s1s2"]
    assert not any("which phases" in warning for warning in network.warnings)


def test_a_line_has_as_many_phases_at_one_end_as_at_the_other(read):
    assert branch_phases(read(FEEDER.replace("1;0;DP2N", "1;0;DP2DP1N")))[1] == "B"


def test_an_export_without_sources_says_so(read):
    assert any("no table of generators" in warning for warning in read(FEEDER).warnings)


def test_phases_that_are_not_stated(read):
    assert read(DGS).phases is None
    zeros = FEEDER.replace("Neutral;0;1", "Unset;0;0").replace(";33;0;1;N", ";33;0;0;")
    assert bus_phases(read(zeros))["Behind"] == "ABC"
    network = read(FEEDER.replace("cPhInfo", "other").replace("it2p", "other"))
    assert any("which phases" in warning and "Lateral" in warning for warning in network.warnings)


def test_what_a_converter_feeds_with_dc_is_no_bus(read):
    untyped = DGS.replace("18;Pole;2;0;20;0;1;", "18;Pole;2;0;20;0;0;\n19;Far;2;0;20;0;0;")
    text = untyped.replace("33;Reserve", "37;Cable;2;21;2;0;1\n33;Reserve")
    text += "70;C;15;0;90\n71;C;18;1;90\n72;C;18;0;37\n73;C;19;1;37\n"
    network = read(text + "$$ElmRecmono;ID(a:40);loc_name(a:40)\n90;Rectifier\n")
    assert (pairs(network), network.warnings) == (PAIRS, ())


def test_foreign_keys_placeholders_and_missing_states(read):
    keyed = DGS.replace("fold_id(p)\n43;Houses;2", "fold_id(p);for_name(a:20)\n43;Houses;2;H1")
    network = read(keyed.replace("17;0;43", "17;0;##H1").replace("15;-1;", "15;-1;-1"))
    assert (zero_injection(network), network.warnings) == (zero_injection(read(DGS)), ())
    assert "no state" in read(DGS.replace("Breaker;2;1", "Breaker;2;")).warnings[0]
    other = DGS.replace("on_off(i)\n36;Breaker;2;1", "isclosed(i)\n36;Breaker;2;0")
    assert not read(other).aliases
    no_loads = DGS[: DGS.index("$$ElmLodlv")] + DGS[DGS.index("$$StaSwitch") : DGS.index("66;C")]
    network = read(no_loads)
    assert network.injection is None and "no table of loads" in network.warnings[0]


@pytest.mark.parametrize(
    ("kind", "columns", "values", "mw"),
    [
        ("ElmSym", "Pmax_uc(r);ngnum(i)", "40;3", 120),
        ("ElmGenstat", "Pmax_uc(r);sgn(r);cosn(r)", "9999;10;0.8", 8),
        ("ElmPvsys", "sgn(r);outserv(i)", "500;1", 0.5),
    ],
)
def test_capacities(read, kind, columns, values, mw):
    network = read(attached(kind, 15).replace("\n90;New;2", f";{columns}\n90;New;2;{values}"))
    assert network.plant_mw[network.index("Tee")] == network.plant_mw.sum() == mw
