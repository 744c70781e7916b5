"""Switches, neutrals, injections and voltage levels, against OpenDSS itself."""

import opendssdirect
import pytest
from readers.opendss_scripts import Writer, as_opendss_solves
from readers.samples import OPENDSS
from readers.support import admittance, assert_same_matrix, pairs, refusal, zero_injection

import pmuplace

RADIAL = ["a-b", "a-head", "b-d", "d-e"]
CONTROL = "New SwtControl.s Line.l2 1 "


@pytest.fixture
def read(write):
    return lambda more, **options: pmuplace.read(write("master.dss", OPENDSS + more), **options)


@pytest.fixture(scope="module")
def engine():
    allowed = opendssdirect.Basic.AllowChangeDir()
    opendssdirect.Basic.AllowChangeDir(False)
    yield opendssdirect.NewContext()
    opendssdirect.Basic.AllowChangeDir(allowed)


def test_random_scripts_against_the_engine(engine, write):
    compared = 0
    for seed in range(120):
        path = write("random.dss", Writer(seed).script())
        expected = as_opendss_solves(engine, path)
        if expected and expected[0]:
            network = pmuplace.read(path)
            assert (pairs(network), list(network.names(network.injection))) == expected, seed
            compared += 1
    assert compared > 90


@pytest.mark.parametrize(
    "more",
    [
        CONTROL + "open",
        CONTROL + "State=close\nOpen Line.l2 1\nEdit SwtControl.s delay=0",
        CONTROL + "normal=open state=close\nReset",
        "New Fuse.f Line.l2 2 action=open",
        "New Recloser.r Line.l2 state=[open, open, open] SinglePhTrip=yes",
        "Open Line.l2 1 1\nOpen Line.l2 1 2\nOpen Line.l2 2 3",
        "var @a=Line @b=1\nvar @c=(@b 1 +)\nOpen @a.l2 @c",
        "Disable Line.l2\nNew Line.n a.4 b.4 phases=1",
        "Disable Line.l2\nNew Line.n a.0 b.0 phases=1 switch=y",
        "Disable Line.l2\nNew Reactor.n a.4 earth.1 phases=1\nNew Line.n earth.1 b.4 phases=1",
        "Disable Line.l2\nNew Line.w a.1.2.3.4 b.1.2.3.4 phases=4\n"
        + "".join(f"Open Line.w 1 {phase}\n" for phase in "123"),
        "Disable Line.l2\nNew Capacitor.series a b states=[0]",
        "Disable Line.l2\nNew Transformer.x buses=[a b] conns=[delta wye]\n"
        "Open Transformer.x 1 1\nOpen Transformer.x 1 2",
    ],
)
def test_what_does_not_connect(read, more):
    assert pairs(read(more)) == ["a-head", "b-d", "d-e"]


@pytest.mark.parametrize("more", ["open lock=yes", "open enabled=no", "open\nSet controlmode=off"])
def test_an_action_that_opendss_never_takes_is_named(read, more):
    network = read(CONTROL + more)
    assert pairs(network) == RADIAL and "swtcontrol.s does not open" in network.warnings[0]


def test_higher_nodes_that_are_fed_as_phases_connect(read):
    network = read("New Line.x a.1.2.3 x.4.5.6\nNew Line.y x.4.5.6 y.11.12.13")
    assert pairs(network) == sorted([*RADIAL, "a-x", "x-y"])


@pytest.mark.parametrize(
    "kind",
    """Load Generator PVSystem Storage Isource Vsource VCCS IndMach012 VSConverter WindGen Generic5
    Storage2 PVSystem2""".split(),  # noqa: SIM905
)
def test_every_kind_of_injection(read, kind):
    more = f"New {kind}.one bus1=e\nNew {kind}.two like=one bus1=a\n"
    assert zero_injection(read(more)) == ["b", "d"]
    network = read(f"{more}BatchEdit {kind}.^t enabled=no")
    assert zero_injection(network) == ["a", "b", "d"]
    assert network.names(network.switched_off) == ("a",)


def test_a_class_is_not_disabled_with_the_one_that_stands_in_for_it(read):
    assert zero_injection(read("New WindGen.w bus1=a\nDisable Generator.*")) == ["b", "d"]


def test_a_series_source_injects_at_both_ends(read):
    assert zero_injection(read("New UPFC.u bus1=a.1 bus2=d.1")) == ["b"]


def test_duplicates_are_apart_where_the_script_allows_them(read):
    network = read("Set AllowDuplicates=yes\nNew Line.l2 bus1=e\n~ bus2=f")
    assert pairs(network) == [*RADIAL, "e-f"]


@pytest.mark.parametrize(
    "more",
    [
        "# a note\n% another\n----\n\\\\ and one more",
        "New Relay.r Line.gone 1\nDisable Load.gone",
        "var @z=2\nEdit Line.l3 x1=(0.5 @z *) phases=(1 @z +)\n~ rmatrix=[@z|0 @z|0 0 @z]",
        "Edit Line.l3 geometry=''",
        "Edit Line.l3 enabled=y\0",
    ],
)
def test_what_does_not_bear_on_the_grid_is_no_refusal(read, more):
    assert pairs(read(more)) == RADIAL


def test_a_variable_that_never_ends_is_refused(write):
    more = "var @a=(@b 1 +) @b=(@a 1 +)\nOpen Line.l2 @a"
    assert "line 14: a variable" in refusal(write("master.dss", OPENDSS + more))


def test_switches_and_open_lines_answer_to_their_names(read):
    assert pairs(read("", open=["sw"])) == ["a-b", "a-head", "c-d", "d-e"]
    assert_same_matrix(
        admittance(read("", close=["Line.tie"])), admittance(read("Enable Line.tie"))
    )


LEVELS = """
New Transformer.reg phases=1 buses=[a.1 r.1] kvs=[7.62 7.62]
New Transformer.step phases=1 buses=[r.1 s.1] kvs=[7.2 2.4]
New Transformer.across phases=1 buses=[a.1.2 t.1.2] kvs=[12.47 4.8]
New Transformer.house phases=1 windings=3 buses=[s.1 h.1.0 h.0.2] kvs=[2.4 .12 .12]
New Line.drop h.1.2 i.1.2 phases=2
"""


def test_voltage_levels_with_and_without_bases(engine, read, write):
    bases = "Set VoltageBases=[12.47, 4.8, 4.16, .48, .208]\nCalcV\n"
    path = write("levels.dss", OPENDSS + LEVELS + bases)
    engine.Text.Command(f'redirect "{path}"')
    network = pmuplace.read(path)
    levels = dict(zip(network.buses, network.kv, strict=True))
    for bus, kv in levels.items():
        engine.Circuit.SetActiveBus(bus)
        # The engine takes the voltage of a node to earth, which `t` does not have.
        assert kv == pytest.approx(4.8 if bus == "t" else engine.Bus.kVBase() * 3**0.5), bus
    assert read(LEVELS).kv.tolist() == [*(levels | {"h": 0.24, "i": 0.24}).values()]


def test_stated_bases_and_transformers(read):
    network = read("Set VoltageBases=[13.2]\nSetkVBase bus=e kVLL=0.46")
    assert network.kv.tolist() == [13.2, 13.2, 13.2, 0.46, 13.2]
    flags = dict(zip(network.branches.names, network.branches.transformer, strict=True))
    assert [name for name, flag in flags.items() if flag] == ["transformer.t"]
