"""XIIDM, and `open` and `close` in a node-breaker model."""

import pytest
from readers.support import pairs, refusal, zero_injection

import pmuplace

LINE = 'r="1" x="16"'
# The double busbar `north`, `main` has a bay for each of the lines to `a`, `b` and `c`.
SWITCHES = {
    "c1": (0, 2), "coupler": (2, 3), "c2": (1, 3),
    "a1": (0, 4), "a2": (1, 4), "aB": (4, 5),
    "b1": (0, 6), "b2": (1, 6), "bB": (6, 7),
    "c_1": (0, 8), "c_2": (1, 8), "cB": (8, 9),
}  # fmt: skip


def document(opened="", level="", more=""):
    opened = {"a2", "b1", "c_2"} ^ set(opened.split())
    switches = "\n".join(
        f'<switch id="{name}" node1="{near}" node2="{far}" open="{str(name in opened).lower()}"/>'
        for name, (near, far) in SWITCHES.items()
    )
    lines = "\n".join(
        f'<line id="L{bus}" {LINE} node1="{node}" voltageLevelId1="N" bus2="{bus}" '
        'voltageLevelId2="F"/>'
        for bus, node in zip("abc", (5, 7, 9), strict=True)
    )
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<network xmlns="http://www.powsybl.org/schema/iidm/1_14" id="t">
<substation id="S" name="Hill" country="FR" geographicalTags="West,Coast">
 <voltageLevel id="N" name="Hill 400" nominalV="400"><nodeBreakerTopology>
  <busbarSection id="north" node="0"/><busbarSection id="main" node="1"/>
  {switches}
 </nodeBreakerTopology></voltageLevel>
</substation>
<voltageLevel id="F" nominalV="380">
 <busBreakerTopology><bus id="a" name="Mill"/><bus id="b"/><bus id="c"/></busBreakerTopology>
 {level}
</voltageLevel>
<line id="ab" {LINE} bus1="a" voltageLevelId1="F" bus2="b" voltageLevelId2="F"/>
{lines}
{more}
</network>
"""


WHOLE = ["a-b", "a-north", "b-north", "c-north"]


@pytest.fixture
def read(write):
    def read(opened="", level="", more="", **options):
        return pmuplace.read(write("a.xiidm", document(opened, level, more)), **options)

    return read


def test_the_first_busbar_names_the_bus(read):
    network = read()
    assert (pairs(network), network.aliases, network.warnings) == (WHOLE, {"main": "north"}, ())


def test_facts(read):
    network = read(
        more='<area id="Z" name="Grid Co" areaType="ControlArea"><voltageLevelRef id="F"/></area>'
        '<extension id="S"><p:substationPosition><p:coordinate latitude="48" longitude="2"/>'
        "</p:substationPosition></extension>"
        '<substation id="S2"><voltageLevel id="G"><busBreakerTopology><bus id="g"/>'
        "</busBreakerTopology></voltageLevel></substation>"
        '<extension id="S2"><p:substationPosition latitude="49" longitude="3"/></extension>'
        '<twoWindingsTransformer id="T" bus1="b" bus2="c" voltageLevelId1="F" voltageLevelId2="F"/>'
    )
    assert network.labels == ("Mill", "", "", "Hill 400")
    assert network.kv.tolist() == [380, 380, 380, 400]
    assert network.areas == (*["Grid Co"] * 3, "FR")
    assert (network.zones[3], network.stated_substations[3]) == ("West", "Hill")
    assert network.branches.transformer.tolist() == [False] * 4 + [True]
    assert network.coordinates[3].tolist() == [2, 48]


def test_an_open_coupler_leaves_a_busbar_with_one_line(read):
    split = ["a-b", "a-north", "b-main", "c-north"]
    assert pairs(read("coupler")) == pairs(read(open="coupler")) == split
    assert pairs(read("coupler", close=[("north", "main")])) == WHOLE


@pytest.mark.parametrize(
    ("level", "injecting"),
    [
        ('<battery id="x" bus="a"/><vscConverterStation id="y" bus="b"/>', "ab"),
        ('<voltageSourceConverter id="x" bus1="a" bus2="c" dcNode1="d"/>', "ac"),
        ('<danglingLine id="x" bus="a" p0="0"/><boundaryLine id="y" connectableBus="b"/>', "a"),
        ('<shunt id="x" bus="a"/><ground id="y" bus="b"/><load id="z" connectableBus="c"/>', ""),
        ('<flywheel id="x" bus="c"/>', "c"),
    ],
)
def test_what_is_an_injection(read, level, injecting):
    network = read(level=level)
    assert "".join(network.names(network.injection)) == injecting
    assert any("not read as injections: x" in text for text in network.warnings) == ("fly" in level)


def test_fictitious_injections(write):
    text = document().replace('id="b"', 'id="b" fictitiousQ0="2"')
    text = text.replace("</nodeB", '<inj node="4" fictitiousP0="1"/></nodeB')
    assert zero_injection(pmuplace.read(write("a.xiidm", text))) == ["a", "c"]


def test_a_load_that_is_off_is_remembered(read):
    network = read(level='<load id="z" connectableBus="c"/>')
    assert network.names(network.switched_off) == ("c",)


def test_only_a_tie_line_pairs_boundary_lines(read):
    halves = "".join(f'<danglingLine id="h{bus}" bus="{bus}" pairingKey="X"/>' for bus in "bc")
    apart = read(level=halves)
    assert (pairs(apart), zero_injection(apart)) == (WHOLE, ["a", "north"])
    assert "pairing key (X)" in apart.warnings[0]
    tied = read(level=halves, more='<tieLine id="T" danglingLineId1="hb" danglingLineId2="hc"/>')
    assert "b-c" in pairs(tied) and not tied.injection.any() and "T" in tied.branches.names


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("<?xml", "\n<!-- exported -->\n<?xml"),
        ("<substation", "<!-- a -- b --><substation"),
        ("Hill 400", "R&D \x01"),
        ('x="16"', 'x="n/a"'),
        (' nominalV="400"', ""),
        ('<bus id="b"/>', '<bus id="b"><property name="p"/></bus><bus id="b"/>'),
        ("<network", '<!DOCTYPE network SYSTEM "absent.dtd"><network'),
        ("</network>", "</network>\0\0"),
    ],
)
def test_what_does_not_bear_on_the_topology_refuses_nothing(write, old, new):
    assert pairs(pmuplace.read(write("a.xiidm", document().replace(old, new)))) == WHOLE


@pytest.mark.parametrize("encoding", ["cp1251", "utf-16", "utf-8"])
def test_the_declared_encoding_counts_unless_the_text_is_unicode(write, encoding):
    text = document().replace("UTF-8", "windows-1251").replace("Mill", "Юг")
    assert pmuplace.read(write("a.xiidm", text, encoding)).labels[0] == "Юг"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('open="true"', 'open="ajar"', "line 10: this switch has 'ajar' for open"),
        ("</network>", "</net", "cut short"),
        ('<line id="ab"', '<cable id="ab"', "this cable joins buses"),
        ("<network", '<!DOCTYPE n [<!ENTITY e SYSTEM "a.xiidm">]><network', "line 2: XML entity"),
    ],
)
def test_what_does_is_refused_with_its_line(write, old, new, message):
    assert message in refusal(write("a.xiidm", document().replace(old, new)))


@pytest.mark.parametrize("element", ["La", ("north", "a"), "Hill 400-Mill", "aB"])
def test_opening_and_closing_a_line_with_its_breaker(read, element):
    assert pairs(read(open=[element])) == pairs(read("aB")) == ["a-b", "b-north", "c-north"]
    assert pairs(read("aB", close=[element])) == WHOLE


def test_closing_a_line_closes_its_whole_bay_if_that_leads_to_one_bus(read):
    assert pairs(read("aB a1", close="La")) == WHOLE


def test_with_a_choice_of_buses_the_switches_are_named(read):
    with pytest.raises(pmuplace.InputError, match="Close aB and a1; or aB and a2"):
        read("aB a1 coupler", close="La")
    assert "a-main" in pairs(read("aB a1 coupler", close=["La", "a2"]))
    assert "a-main" in pairs(read("aB a1 coupler", close=[("main", "a")]))
    with pytest.raises(pmuplace.InputError, match=r"La is behind open switches\. Close aB"):
        read(close="La", open="aB")


def test_opening_two_nodes_names_the_circuits_left_between_their_buses(write):
    text = document().replace("</busB", '<switch id="s" bus1="b" bus2="c" open="false"/></busB')
    network = pmuplace.read(write("a.xiidm", text), open=[("north", "b")])
    assert "Lb" not in network.branches.names and "Left Lc closed" in network.warnings[0]


def test_switching_that_does_nothing_says_so(read):
    assert "La is still open" in read("aB a1", close="aB").warnings[0]
    assert "Closing aB connects nothing, with a1 and a2" in read("aB a1", close="aB").warnings[1]
    with pytest.raises(pmuplace.InputError, match="one bus, through c1, coupler and c2"):
        read(open=[("north", "main")])
    stub = f'<line id="stub" {LINE} node1="77" voltageLevelId1="N" bus2="a" voltageLevelId2="F"/>'
    with pytest.raises(pmuplace.InputError, match="nothing else is at its end N/77"):
        read(more=stub, close="stub")
