"""When closed switches fuse their two sides."""

import pytest
from readers.support import branch_phases, pairs

import pmuplace

TRUNKS = "from,to,phases,type\n1,2,ABC,line\n3,4,ABC,line\n"


@pytest.fixture
def read(write):
    def read(*switches, text=TRUNKS, **options):
        rows = "".join(f"{row.replace(' ', ',')},switch\n" for row in switches)
        return pmuplace.read(write("feeder.csv", text + rows), **options)

    return read


@pytest.mark.parametrize(
    "switches",
    [
        ["2 3 ABC"],
        ["2 3 "],
        ["2 3 A", "3 2 BC"],
        ["2 5 A", "5 3 A", "2 6 BC", "6 3 BC"],
    ],
)
def test_switches_that_together_join_every_phase_fuse(read, switches):
    network = read(*switches)
    assert (pairs(network), network.fused_switches) == (["1-2", "2-4"], len(switches))


@pytest.mark.parametrize(
    ("switches", "phases"),
    [(["2 3 B"], "B"), (["2 3 A", "3 2 C"], "AC"), (["2 5 A", "5 3 A"], "A")],
)
def test_others_are_one_branch(read, switches, phases):
    network = read(*switches)
    assert pairs(network) == ["1-2", "2-3", "3-4"]
    assert branch_phases(network) == ["ABC", "ABC", phases] and not network.warnings
    assert pairs(read(*switches, open=["2-3"])) == ["1-2", "3-4"]


def test_the_fuse_of_a_lateral_fuses(read):
    network = read("2 5 C", text=TRUNKS + "5,6,C,line\n")
    assert (pairs(network), network.aliases) == (["1-2", "2-6", "3-4"], {"5": "2"})


@pytest.mark.parametrize(("kv", "fuses"), [(400, True), (1, True), (220, False)])
def test_a_bus_has_one_voltage_level(write, kv, fuses):
    path = write("a.csv", "from,to,type\n1,2,line\n2,5,switch\n5,3,switch\n3,4,line\n")
    network = pmuplace.read(path, bus_table=[("bus", "kv"), (2, 380), (3, kv)])
    assert ("3" in network.aliases) == fuses
    assert any("two voltage levels" in warning for warning in network.warnings) != fuses
