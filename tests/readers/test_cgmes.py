"""CGMES and distribution CIM, on small models written here."""

import contextlib

import numpy as np
import powerio
import pytest
from hypothesis import given
from hypothesis import strategies as st
from readers.samples import OPENDSS
from readers.support import branch_phases, bus_phases, pairs, refusal, zero_injection
from readers.test_bad_files import mangled

import pmuplace


def thing(kind, id, about=False, **fields):
    """A resource. A value that begins with `#` is a reference."""
    body = "".join(
        f'<cim:{kind}.{field} rdf:resource="{value}"/>'
        if str(value).startswith("#")
        else f"<cim:{kind}.{field}>{value}</cim:{kind}.{field}>"
        for field, value in fields.items()
    )
    subject = f'rdf:about="#{id}"' if about else f'rdf:ID="{id}"'
    return f"<cim:{kind} {subject}>{body}</cim:{kind}>\n"


def state(id, kind="Equipment", **fields):
    return thing(kind, id, about=True, **fields)


def equipment(kind, id, nodes, **fields):
    return thing(kind, id, **fields) + "".join(
        thing(
            "Terminal",
            f"{id}.{at}",
            ConductingEquipment=f"#{id}",
            ConnectivityNode=f"#{node}",
            sequenceNumber=at,
        )
        for at, node in enumerate(nodes, 1)
    )


def line(ends, **fields):
    return equipment("ACLineSegment", ends, ends, **{"r": 1.21, "x": 12.1} | fields)


def node(id, **fields):
    return thing("ConnectivityNode", id, **{"ConnectivityNodeContainer": "#level"} | fields)


def bus(id):
    return node(id) + equipment("BusbarSection", f"bar{id}", id, name=id)


def profile(body, kind="Equipment", id="m", header=""):
    return (
        '<?xml version="1.0"?>\n<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" '
        'xmlns:cim="http://iec.ch/TC57/CIM100#" xmlns:own="http://example.org/vendor#">\n'
        f'<md:FullModel rdf:about="urn:uuid:{id}"><md:Model.profile>{kind}</md:Model.profile>'
        f"{header}</md:FullModel>\n{body}</rdf:RDF>\n"
    )


BASE = (
    thing("BaseVoltage", "kv", nominalVoltage=110)
    + thing("GeographicalRegion", "land", name="BE")
    + thing("SubGeographicalRegion", "part", name="Coast", Region="#land")
    + thing("Substation", "site", name="Hill", Region="#part")
    + thing("VoltageLevel", "level", BaseVoltage="#kv", Substation="#site")
    + "".join(map(bus, "abcd"))
    + line("ab")
    + line("cd")
)
APART, JOINED = ["a-b", "c-d"], ["a-b", "b-d"]
BREAKER = equipment("Breaker", "s", "bc")


@pytest.fixture
def folder(write):
    def folder(more="", states="", **others):
        for name, text in others.items():
            write(f"model/{name}.xml", text)
        write("model/SSH.xml", profile(states, "SteadyStateHypothesis", "ssh"))
        return write("model/EQ.xml", profile(BASE + more)).parent

    return folder


@pytest.fixture
def read(folder):
    return lambda *texts, **others: pmuplace.read(folder(*texts, **others))


def topology(**groups):
    text = state("ab.1", "Terminal", TopologicalNode="#A")
    for group, members in groups.items():
        text += thing("TopologicalNode", group, name=f"T{group}")
        text += "".join(
            state(id, "ConnectivityNode", TopologicalNode=f"#{group}") for id in members
        )
    return profile(text, "Topology", "tp")


def test_facts(read):
    ends = thing("PowerTransformerEnd", "e1", PowerTransformer="#T", x=12.1, ratedU=121)
    ends += thing("PowerTransformerEnd", "e2", PowerTransformer="#T")
    network = read(equipment("PowerTransformer", "T", "bc") + ends)
    assert (network.areas[0], network.zones[0], network.kv[0]) == ("BE", "Coast", 110)
    assert network.substations.names == ("Hill",) and network.warnings == ()
    assert network.branches.names == ("ab", "cd", "T")
    assert network.branches.transformer.tolist() == [False, False, True]
    assert network.branches.impedance == pytest.approx([0.01 + 0.1j] * 2 + [0.1j / 1.21])
    assert network.branches.tap[2] == pytest.approx(1.1)


@pytest.mark.parametrize(
    ("states", "expected"),
    [
        ("", JOINED),
        (state("s", open="true"), APART),
        (state("s", normalOpen="true"), APART),
        (state("s", normalOpen="true", open="false"), JOINED),
        (state("s", inService="false"), APART),
        (thing("SvStatus", "v", ConductingEquipment="#s", inService="false"), APART),
        (state("s.1", "Terminal", connected="false"), APART),
        (state("s.2", "Terminal", connected="false"), APART),
        (thing("SwitchPhase", "p", Switch="#s", closed="false"), APART),
        ('<cim:Breaker rdf:about="#s"><own:Relay.open>true</own:Relay.open></cim:Breaker>', JOINED),
    ],
)
def test_a_switch_joins_if_closed_in_service_and_connected(folder, states, expected):
    assert pairs(pmuplace.read(path := folder(BREAKER, states))) == expected
    assert pairs(pmuplace.read(path, close="s")) == JOINED
    assert pairs(pmuplace.read(path, open="s")) == APART


def test_the_topology_profile_names_buses_but_the_switches_make_them(folder):
    path = folder(BREAKER, TP=topology(A="a", B="bc", D="d"))
    assert pairs(pmuplace.read(path)) == ["TA-TB", "TB-TD"]
    assert pairs(pmuplace.read(path, open="s")) == ["c-TD", "TA-TB"]
    stale = pmuplace.read(folder(BREAKER, state("s", open="true")))
    assert stale.islands == 2 and "Open switches split" in stale.warnings[0]
    assert pmuplace.read(folder(BREAKER, state("s", normalOpen="true"))).islands == 1
    assert pmuplace.read(folder()).islands == 1  # the profile alone says that b and c are one


def test_closing_a_breaker_puts_on_what_only_it_kept_off(folder):
    bay = node("x") + equipment("Breaker", "s", "bx") + equipment("ConformLoad", "u", "x")
    states = state("s", open="true") + state("u.1", "Terminal", connected="false")
    path = folder(bay, states + thing("SvStatus", "v", ConductingEquipment="#u", inService="false"))
    assert pmuplace.read(path).switched_off.tolist() == [False, True, False, False]
    assert zero_injection(pmuplace.read(path, close="s")) == ["a", "c", "d"]


def test_a_line_that_ends_on_a_bare_node_makes_no_bus(read):
    assert pairs(read(node("x") + line("bx"))) == APART
    assert pairs(read(node("x") + line("bx") + line("xc"))) == ["a-b", "b-x", "c-d", "c-x"]


@pytest.mark.parametrize(
    ("kind", "injects"),
    [
        *((kind, True) for kind in ("EquivalentInjection", "AsynchronousMachine", "CsConverter")),
        *((kind, True) for kind in ("StaticVarCompensator", "PowerElectronicsConnection")),
        *((kind, False) for kind in ("LinearShuntCompensator", "EquivalentShunt", "PetersenCoil")),
        ("Electrolyser", True),
    ],
)
def test_what_is_an_injection(read, kind, injects):
    network = read(equipment(kind, "u", "b"))
    assert network.injection.tolist() == [False, injects, False, False]
    assert bool(network.warnings) == (kind == "Electrolyser")
    off = read(equipment(kind, "u", "b"), state("u.1", "Terminal", connected="false"))
    assert not off.injection.any() and off.switched_off.any() == injects


def test_solved_injections(read):
    solved = "".join(
        thing("SvInjection", f"v{group}", TopologicalNode=f"#{group}", pInjection=0, qInjection=q)
        for group, q in (("A", 0), ("B", 3), ("absent", 3))
    )
    network = read("", solved, TP=topology(A="a", B="b", C="c", D="d"))
    assert zero_injection(network) == ["TA", "TC", "TD"]


@pytest.mark.parametrize(
    "boundary",
    [
        profile(node("x"), "EquipmentBoundary", "bd"),
        profile(node("x", boundaryPoint="true"), id="bd"),
        profile(node("x") + thing("BoundaryPoint", "p", ConnectivityNode="#x"), id="bd"),
        profile("", id="bd"),
    ],
    ids=["file", "flag", "class", "absent"],
)
def test_boundary_points(read, boundary):
    half = line("bx") + equipment("EquivalentInjection", "u", "x", p=5)
    alone, paired = read(half, BD=boundary), read(half + line("xc"), BD=boundary)
    assert (pairs(alone), zero_injection(alone)) == (APART, ["a", "c", "d"])
    assert pairs(paired) == ["a-b", "b-c", "c-d"] and not paired.injection.any()
    assert paired.branches.impedance[-1] == pytest.approx(0.02 + 0.2j)
    assert any("boundary set" in text for text in alone.warnings) == ('"x"' not in boundary)
    tapped = read(half + line("xc") + equipment("ConformLoad", "l", "x"), BD=boundary)
    assert "x" in tapped.names(tapped.injection)


def test_a_terminal_at_no_node_leaves_no_false_zero_injection_bus(read):
    network = read(line("bx").replace('<cim:Terminal.ConnectivityNode rdf:resource="#x"/>', ""))
    assert (pairs(network), zero_injection(network)) == (APART, ["a", "c", "d"])
    assert "no node for a terminal of 1 element (bx)" in network.warnings[0]


def test_clamps_and_cuts_divide_their_line(read):
    clamp = equipment("Clamp", "k", "c", ACLineSegment="#ad", lengthFromTerminal1=1)
    network = read(line("ad", length=4) + clamp)
    assert pairs(network) == ["a-b", "a-c", "c-d"]
    assert network.branches.impedance[-2:].imag == pytest.approx([0.025, 0.075])
    assert pairs(read(line("ad") + thing("Cut", "k", ACLineSegment="#ad", open="true"))) == APART


def test_names_that_repeat_get_the_ids_that_powerio_gives(write):
    text = profile(BASE + BREAKER, "http://iec.ch/TC57/ns/CIM/CoreEquipment-EU/3.0")
    text = text.replace(">a<", ">b<").replace(">d<", ">b<")
    for kind, owner in {
        "BusbarSection.name": "IdentifiedObject.name",
        "Terminal.sequenceNumber": "ACDCTerminal.sequenceNumber",
        "<rdf:RDF": '<rdf:RDF xmlns:md="http://iec.ch/TC57/61970-552/ModelDescription/1#"',
    }.items():
        text = text.replace(kind, owner)
    path = write("model/m_EQ.xml", text)
    theirs = powerio.serialize(powerio.parse(path.parent, format="cgmes")).text
    network = pmuplace.read(path.parent)
    assert network.labels == ("b", "b", "b")
    assert all(f'"{name[3:-1]}"' in theirs for name in network.buses)


def test_switches_that_share_a_name_are_told_apart(folder):
    path = folder(equipment("Fuse", "s", "bc", name="F") + equipment("Fuse", "t", "ad", name="F"))
    assert pairs(pmuplace.read(path, open="F (t)")) == JOINED
    assert "no branch or switch 'F'" in refusal(path, open="F")


def test_what_does_not_bear_on_the_topology_refuses_nothing(read):
    junk = (
        line("ab")
        + line("bc", x="", r="n/a", name="R&D")
        + state("gone", "Terminal", connected="true")
        + thing("SvVoltage", "v", TopologicalNode="#gone")
        + thing("RatioTapChanger", "r", TransformerEnd="#gone")
        + "<!-- a -- b -->"
    )
    damaged = {name: profile("<cim:x", name, name) for name in ("Dynamics", "GeographicalLocation")}
    network = read(junk, **damaged)
    assert network.branches.names == ("ab", "cd", "R&D")
    assert np.isnan(network.branches.impedance[2])
    assert network.warnings == (
        "Left out the coordinates in GeographicalLocation.xml: it is damaged.",
    )


def test_associations_from_the_other_end_and_nested_resources(read):
    text = """<cim:ACLineSegment rdf:ID="L">
      <cim:ConductingEquipment.Terminals><cim:Terminal rdf:ID="t1">
        <cim:Terminal.ConnectivityNode rdf:resource="#b"/>
      </cim:Terminal></cim:ConductingEquipment.Terminals>
      <cim:ConductingEquipment.Terminals rdf:resource="#t2"/>
    </cim:ACLineSegment><cim:Terminal rdf:ID="t2"/>"""
    assert "b-c" in pairs(read(text + state("c", "ConnectivityNode", Terminals="#t2")))


def test_two_snapshots(read):
    first, second = state("s", open="false"), state("s", open="true")
    mixed = read(BREAKER, first, later=profile(second, id="later"))
    assert pairs(mixed) == APART and "in two ways" in mixed.warnings[0]
    update = profile(first, id="new", header='<md:Model.Supersedes rdf:resource="urn:uuid:ssh"/>')
    updated = read(BREAKER, second, later=update)
    assert (pairs(updated), updated.warnings) == (JOINED, ())


def test_refusals_name_the_file_and_the_cause(folder, write):
    assert "EQ.xml, line 27: u joins buses" in refusal(folder(equipment("Coupler", "u", "bc")))
    assert "'ajar' for open" in refusal(folder(BREAKER, state("s", open="ajar")))
    assert "cut.xml, line 4: this cannot be" in refusal(folder(cut=profile(BASE)[:330]))
    assert "difference model" in refusal(folder(cut=profile("<dm:DifferenceModel/>")))
    assert "no equipment" in refusal(write("a.xml", profile(state("s", open="true"))))
    bus_branch = profile(BASE.replace("Terminal.ConnectivityNode", "Terminal.other"))
    assert "topology profile" in refusal(write("a.xml", bus_branch))


def tank(phase):
    ends = "".join(
        thing("Terminal", f"t{phase}{at}", ConductingEquipment="#T", ConnectivityNode=f"#{at}")
        + thing(
            "TransformerTankEnd",
            f"e{phase}{at}",
            TransformerTank=f"#k{phase}",
            Terminal=f"#t{phase}{at}",
            orderedPhases=f"#OrderedPhaseCodeKind.{phase}N",
        )
        for at in "bc"
    )
    return (
        thing("TransformerTank", f"k{phase}", PowerTransformer="#T", TransformerTankInfo="#i")
        + ends
    )


FEEDER = (
    thing("Feeder", "f")
    + thing("BaseVoltage", "kv", nominalVoltage=10_000)
    + "".join(node(id, ConnectivityNodeContainer="#f") for id in "abcd")
    + equipment("EnergySource", "source", "a", BaseVoltage="#kv")
    + equipment("ACLineSegment", "ab", "ab", length=100, PerLengthImpedance="#code")
    + thing("PerLengthPhaseImpedance", "code")
    + "".join(
        thing("PhaseImpedanceData", f"z{i}{j}", PhaseImpedance="#code", row=i, column=j, x=x)
        for i, j, x in ((1, 1, 0.003), (2, 1, 0.001), (2, 2, 0.003))
    )
    + line("cd", BaseVoltage="#kv")
    + line("ad")
    + thing("ACLineSegmentPhase", "n", ACLineSegment="#ad", phase="#SinglePhaseKind.N")
    + thing("PowerTransformer", "T")
    + "".join(map(tank, "ABC"))
    + thing("TransformerTankInfo", "i")
    + thing("TransformerEndInfo", "i1", TransformerTankInfo="#i", ratedU=10_000 / 3**0.5)
    + thing("TransformerEndInfo", "i2", TransformerTankInfo="#i", ratedU=10_000 / 3**0.5)
    + thing("ShortCircuitTest", "test", EnergisedEnd="#i1", GroundedEnds="#i2", leakageImpedance=2)
    + thing("RatioTapChanger", "tap", TransformerEnd="#eAb", step=6, stepVoltageIncrement=0.5)
)


def test_a_feeder_has_volts_banks_and_neutrals(write):
    network = pmuplace.read(write("a.xml", profile(FEEDER)))
    assert (pairs(network), network.warnings) == (["a-b", "b-c", "c-d"], ())
    assert network.kv.tolist() == [10] * 4 and network.unbalanced
    assert network.branches.names == ("ab", "cd", "T")
    assert network.branches.impedance == pytest.approx([0.2j, 1.21 + 12.1j, 2j])
    assert network.branches.tap[2] == pytest.approx(1.01)


def test_nodes_outside_any_substation_are_buses(write):
    nodes = (node(id, ConnectivityNodeContainer="#all", description=f"Mill {id}") for id in "ab")
    text = profile(thing("ConnectivityNodeContainer", "all") + "".join(nodes) + line("ab"))
    network = pmuplace.read(write("a.xml", text.replace("iec.ch/TC57/CIM100", "ucaiug.org/cim18")))
    assert (network.buses, network.labels) == (("a", "b"), ("Mill a", "Mill b"))


def test_a_feeder_that_opendss_exports_is_the_same_grid(write):
    engine = pytest.importorskip("opendssdirect").NewContext()
    engine.Basic.AllowChangeDir(False)
    script = write("a.dss", OPENDSS + "Set voltagebases=[12.47 0.48]\nCalcv\n")
    engine.Text.Commands(f'{script.read_text()}Solve\nExport cim100 file="{script}.xml"')
    exported, network = pmuplace.read(f"{script}.xml"), pmuplace.read(script)
    assert (pairs(exported), zero_injection(exported)) == (pairs(network), zero_injection(network))
    assert exported.branches.impedance == pytest.approx(network.branches.impedance, rel=1e-6)
    laterals = (
        "New Line.x phases=2 bus1=a.1.3 x.1.3\nNew Line.y phases=1 bus1=x.3 y.3 switch=y\n"
        "New Transformer.z phases=1 windings=3 kvs=[7.2 .12 .12] buses=[y.3 z.1.0 z.0.2]\n"
        "New Line.w phases=2 bus1=z.1.2 w.1.2\nNew Load.w phases=1 bus1=w.1 kv=.12 kw=1\n"
    )
    script = write("a.dss", OPENDSS + laterals + "Set voltagebases=[12.47 0.48 0.208]\nCalcv\n")
    engine.Text.Commands(f'{script.read_text()}Solve\nExport cim100 file="{script}.xml"')
    phases = bus_phases(pmuplace.read(script))
    assert bus_phases(pmuplace.read(f"{script}.xml")) == phases and phases["w"] == "s1s2"


@pytest.mark.filterwarnings("error::RuntimeWarning")
@given(data=st.data(), body=st.sampled_from([BASE + BREAKER + line("bx"), FEEDER]))
def test_mangled_models(tmp_path, data, body):
    (path := tmp_path / "a.xml").write_text(profile(data.draw(mangled(body))), encoding="utf-8")
    with contextlib.suppress(pmuplace.InputError):
        network = pmuplace.read(path)
        assert len(set(network.buses)) == len(network.buses) > 0


def poles(**closed):
    return "".join(
        thing("SwitchPhase", phase, Switch="#s", phaseSide1=f"#SinglePhaseKind.{phase}", closed=on)
        for phase, on in closed.items()
    )


def test_a_switch_that_is_closed_on_some_phases_is_a_branch(folder):
    path = folder(BREAKER + poles(A="true", B="false", C="true", N="true"))
    network = pmuplace.read(path)
    assert (pairs(network), branch_phases(network)[-1]) == (["a-b", "b-c", "c-d"], "AC")
    assert pairs(pmuplace.read(path, close=["s"])) == JOINED
    assert pairs(pmuplace.read(folder(BREAKER + poles(A="false", N="true")))) == APART


def test_terminals_may_state_the_phases(read):
    assert read(line("bc"), state("bc.1", "Terminal", phases="#PhaseCode.ABC")).phases is None
    network = read(line("bc"), state("cd.1", "Terminal", phases="#PhaseCode.BN"))
    assert bus_phases(network) == {"a": "ABC", "b": "ABC", "c": "ABC", "d": "B"}


def on_phases(**codes):
    """The phases of terminals, such as `cd1` for the first of the line cd."""
    return "".join(
        state(f"{end[:-1]}.{end[-1]}", "Terminal", phases=f"#PhaseCode.{code}")
        for end, code in codes.items()
    )


def test_no_element_gains_phases_that_one_of_its_ends_lacks(read):
    assert branch_phases(read("", on_phases(cd1="ABC", cd2="BN"))) == ["ABC", "B"]
    network = read(equipment("PowerTransformer", "T", "bc"), on_phases(T1="BN", cd1="BN"))
    assert bus_phases(network)["c"] == "B"
    assert "phases XN" in read("", on_phases(ab1="XN", cd1="BN")).warnings[-1]


def test_the_legs_of_a_four_wire_delta_are_two_of_its_three_phases(read):
    network = read(equipment("PowerTransformer", "T", "bc"), on_phases(T1="BN", T2="s12N"))
    assert (bus_phases(network)["c"], branch_phases(network)[-1]) == ("ABC", "B>AB")


def test_states_that_are_missing_or_in_dispute(read):
    assert "no state as closed: s" in read(BREAKER).warnings[0]
    solved = thing("SvSwitch", "sv", Switch="#s", open="true")
    assert pairs(read(BREAKER + solved, state("s", open="false"))) == APART
    uuid = "0a1b2c3d-0000-4000-8000-00000000abcd"
    assert pairs(read(equipment("Breaker", uuid, "bc"), state(uuid.upper(), open="true"))) == APART
    load = equipment("EnergyConsumer", "l", "b")
    load += thing("SvStatus", "sv", ConductingEquipment="#l", inService="false")
    assert "b" not in zero_injection(read(load, state("l", p=5)))
    assert "b" in zero_injection(read(load, state("l", p=0)))


def test_capacities_and_ids(folder):
    more = thing("ThermalGeneratingUnit", "u", maxOperatingP=300)
    more += equipment("SynchronousMachine", "g", "a", GeneratingUnit="#u", ratedS=999)
    more += equipment("SynchronousMachine", "h", "b", GeneratingUnit="#u")
    more += equipment("SynchronousMachine", "i", "c", ratedS=50, ratedPowerFactor=0.8)
    more += equipment("SynchronousMachine", "j", "d", ratedS=50, type="#Kind.condenser")
    path = folder(more + line("bc", name="Tie"), state("g", inService="false"))
    assert pmuplace.read(path).plant_mw.tolist() == [150, 150, 40, 0]
    assert pairs(pmuplace.read(path, open=["_bc"])) == APART
