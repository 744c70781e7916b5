"""PowerFactory DGS: the classes and dialects that pypowsybl drops or refuses."""

import subprocess
import sys

import pytest
from readers.support import admittance, assert_same_matrix, pairs, refusal, zero_injection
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
