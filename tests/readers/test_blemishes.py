"""Small faults in ordinary files, which must neither refuse a file nor change its grid."""

import subprocess
import sys

import pytest
from readers.support import pairs, refusal
from readers.test_xiidm import WHOLE, document
from readers.vendor_samples import AUX, EPC, powermodels

import pmuplace
from pmuplace.network.public import build_network
from pmuplace.readers.builder import GridBuilder
from pmuplace.readers.grid import UNKNOWN, Node, Section

CHAIN = "from,to\n" + "".join(f"{bus},{bus + 1}\n" for bus in range(1, 1500))
CASE = """mpc.bus = [1 3 0 0 0 0; 2 1 5 0 0 0];
mpc.branch = [1 2 0 0.1 0 0 0 0 0 0 1];
"""
TEXTS = {
    "a.csv": CHAIN,
    "a.m": CASE,
    "a.aux": AUX,
    "a.epc": EPC,
    "a.xiidm": document(),
    "a.json": powermodels() + "\n",
}


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("stray", [b"\x01", b"\x1b", b"\x7f"])
def test_a_control_byte_ends_each_of_the_last_lines(write, name, stray):
    data = TEXTS[name].encode()
    whole = pmuplace.read(write(name, data))
    network = pmuplace.read(write(name, (stray + b"\n").join(data.rsplit(b"\n", 3))))
    assert (pairs(network), network.warnings) == (pairs(whole), whole.warnings)


@pytest.mark.parametrize("name", TEXTS)
def test_a_lone_byte_after_the_last_line(write, name):
    whole = pmuplace.read(write(name, TEXTS[name]))
    network = pmuplace.read(write(name, TEXTS[name].encode() + b"\xff"))
    assert (pairs(network), network.labels) == (pairs(whole), whole.labels)


def test_the_end_of_xml(write):
    assert pmuplace.read(write("a.xiidm", document() + "x")).warnings == ()
    network = pmuplace.read(write("a.xiidm", document().replace("</network>", "")))
    assert pairs(network) == WHOLE
    assert "a.xiidm is missing, so the file may be cut short" in network.warnings[0]
    for end in '<line id="Lc"', 'id="Lc"', "</voltageLevel>":
        text = document()[: document().rindex(end) + 3]
        assert "cut short" in refusal(write("a.xiidm", text))
    assert "damaged" in refusal(write("a.xiidm", document() + "<line/>"))


@pytest.mark.parametrize("names", ["{'a'; 'b'; 'c'}", "'ab'"])
def test_labels_that_do_not_fit_the_buses(write, names):
    network = pmuplace.read(write("a.m", f"{CASE}mpc.bus_name = {names};\n"))
    assert not network.labels and "for 2 buses" in network.warnings[0]


def test_a_substation_that_only_a_converter_made_up(write):
    network = pmuplace.read(write("a.xiidm", document().replace('"S"', '"powerio-substation"')))
    assert network.substations.stated == 0


@pytest.mark.parametrize(("ones", "inferred"), [(1, 2), (5, 0)])
def test_one_kv_is_a_star_point_or_a_placeholder(ones, inferred):
    grid = GridBuilder()
    for bus in range(12):
        grid.bus(bus)
        grid.describe(bus, kv=1 if bus in range(2, 2 + 2 * ones, 2) else 138)
    for bus in range(11):
        grid.line(bus, bus + 1, True, Section(), transformer=bus == 0)
    assert build_network(grid.finish()).branches.transformer.sum() == 1 + inferred


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("tap", [UNKNOWN, 0])
def test_an_unknown_tap_at_a_boundary_point(tap):
    grid = GridBuilder()
    grid.bus("x", kind=Node.BOUNDARY)
    for bus in "ab":
        grid.bus(bus)
        grid.line("x", bus, True, Section(0.1j, tap=tap))
    assert pairs(build_network(grid.finish())) == ["a-b"]


def test_a_status_of_ticks(write):
    network = pmuplace.read(write("a.csv", "from,to,in service\n1,2,x\n2,3,X\n3,1,\n"))
    assert pairs(network) == ["1-2", "2-3"]


def test_b1_and_b2_beside_the_buses(write):
    network = pmuplace.read(write("a.csv", "bus1,bus2,b1,b2,trans\n1,2,0,0,0\n2,3,0,0,1\n"))
    assert (pairs(network), network.warnings) == (["1-2", "2-3"], ())
    assert network.substations.names == ("1", "2/3")


def test_recognising_a_file_imports_no_other_reader(write):
    script = "import sys, pmuplace; pmuplace.read(sys.argv[1]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script, write("a.m", CASE)], text=True)
    assert "readers.matpower" in loaded
    assert not [name for name in ("cgmes", "xiidm", "pypsa", "psse") if f"readers.{name}" in loaded]
