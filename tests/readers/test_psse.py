import json
import re

import numpy as np
import pytest
from readers.samples import raw, raw_transformer
from readers.support import admittance, assert_same_matrix, pairs, refusal, zero_injection

import pmuplace

ROW = ["1-2", "2-3", "3-40", "40-50"]


@pytest.fixture
def read(write):
    return lambda *version, **sections: pmuplace.read(write("a.raw", raw(*version, **sections)))


@pytest.mark.parametrize("version", range(29, 37))
def test_each_version(read, version):
    network = read(version, transformer=raw_transformer("1,3", status=0))
    assert pairs(network) == ROW  # no line or transformer that is out of service
    assert zero_injection(network) == ["2", "3", "40"]  # nor a load or generator
    assert network.branches.impedance.tolist() == [0.01 + 0.1j] * 4
    assert network.plant_mw.tolist() == [9, 9, 0, 0, 0]


@pytest.mark.parametrize("version", [26, 28, 37])
def test_other_versions_are_refused_by_name(write, version):
    assert f"version {version}" in refusal(write("a.raw", raw(version)))


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-8-sig"])
def test_encodings_blanks_and_line_ends(write, encoding):
    text = raw().replace(",", " \t").replace("\n", "\r\n")
    assert pairs(pmuplace.read(write("a.txt", text, encoding))) == ROW


@pytest.mark.parametrize("line", [0, 1, 2])
def test_a_missing_header_line_never_swallows_bus_1(write, line):
    lines = raw().split("\n")
    path = write("a.raw", "\n".join(lines[:line] + lines[line + 1 :]))
    if line:
        assert pairs(pmuplace.read(path)) == ROW
    else:
        assert "does not begin as a PSS/E" in refusal(path)


def test_three_windings_meet_at_a_star_point(read):
    network = read(transformer=raw_transformer("1,3,50"))
    assert (pairs(network), network.stars) == (ROW, 1)
    assert network.branches.impedance[-3:] == pytest.approx([0.1j, 0.2j, 0.3j])


@pytest.mark.parametrize(
    ("status", "pair", "x"), [(2, "1-50", 0.4), (3, "1-3", 0.3), (4, "3-50", 0.5)]
)
def test_with_one_winding_out_it_is_a_branch(read, status, pair, x):
    network = read(transformer=raw_transformer("1,3,50", status))
    assert (set(pairs(network)) - set(ROW), network.stars) == ({pair}, 0)
    assert network.branches.impedance[-1] == pytest.approx(1j * x)


def test_each_unit_code_gives_the_same_transformer(read):
    forms = [
        ["1,3,0,'T',1,1,1,0.0003,-0.0004,2,'',1", "0.006,0.008,100", "1.05,0,30", "0.9,0"],
        ["1,3,0,'T',2,2,1,0.0003,-0.0004,2,'',1", "0.003,0.004,50", "115.5,0,30", "99,0"],
        ["1,3,0,'T',3,3,2,30000,0.001,2,'',1", "150000,0.005,50", "1.05,110,30", "1,99"],
    ]
    first, *others = (admittance(read(transformer=form)) for form in forms)
    turn = np.exp(1j * np.pi / 6)
    assert first[0, 2] == pytest.approx(-turn / (0.006 + 0.008j) / 1.05 / 0.9)
    for other in others:
        assert_same_matrix(other, first)


@pytest.mark.parametrize(
    ("sections", "expected"),
    [
        ({"dc": ["'D',1,1.0", "2,2,13.0", "40,2,13.0"]}, ["3"]),
        ({"dc": ["'D',0,1.0", "2,2,13.0", "40,2,13.0"]}, ["2", "3", "40"]),
        ({"vsc": ["'V',1,1.0", "2,1,1", "3,2,1"]}, ["40"]),
        ({"mtdc": ["'M',2,2,1,1", "2,4", "3,4", "1,2", "2,3", "1,2,'1'"]}, ["40"]),
        ({"facts": ["'F',3,0,1"]}, ["2", "40"]),
        ({"gne": ["'G','M',1,2,1,0,0", "1,1,1", "0.5"], "machine": ["40,'1',1"]}, ["3"]),
        ({"shunt": ["2,'1',1,0,9"], "switched": ["3,1,0,1,1.1,0.9,0,100,' ',5"]}, ["2", "3", "40"]),
    ],
)
def test_what_is_an_injection(read, sections, expected):
    network = read(**sections)
    assert (zero_injection(network), pairs(network)) == (expected, ROW)


def test_a_series_facts_device_is_a_branch(read):
    assert "1-40" in pairs(read(facts=["'F',1,40,1"]))


def test_switching_devices_fuse_buses(read):
    rates = "0," * 12
    for version, rating in (35, rates), (35, "'SET',"), (36, rates), (36, ","):
        switches = [f"2,3,'1',0.0001,{rating}1,1", f"1,50,'1',0.0001,{rating}0,1"]
        network = read(version, switch=switches)
        assert (pairs(network), network.aliases) == (["1-2", "2-40", "40-50"], {"3": "2"})
    assert read(branch=["1,2,'1',0,1", "2,3,'@1',0,0.0001"]).aliases == {"3": "2"}


def station(*closed):
    """Bus 2 as two busbars, nodes 1 and 2, with a line on each."""
    switches = ("1,2", "1,3", "2,4", "1,5", "2,6")
    return [
        "1,'S',50.0,8.0,0.1",
        *(f"{node},'N',2,1" for node in range(1, 7)),
        "0",
        *(f"{ends},'1','S',2,{state},1" for ends, state in zip(switches, closed, strict=True)),
        "0",
        *("2,3,'B',1,'1'", "2,4,'B',3,'1'", "2,5,'L','1'", "2,6,'L','2'"),
        "0",
    ]


def test_substation_switches(read):
    def substation(*closed):
        return read(35, substation=station(*closed), load=["2,'1',1", "2,'2',1"])

    assert pairs(substation(1, 1, 1, 1, 1)) == ROW
    assert pairs(substation(0, 1, 1, 1, 1)) == ["1-2", "2.2-3", "3-40", "40-50"]
    assert pairs(substation(1, 1, 0, 1, 1)) == ["1-2", "3-40", "40-50"]  # open at one end
    assert "2" in zero_injection(substation(1, 1, 1, 0, 0))


def test_an_open_coupler_leaves_a_busbar_with_one_line(read):
    network = read(35, substation=station(0, 1, 1, 0, 1), load=["2,'2',1"])
    assert pairs(network) == ["1-2.1", "2-3", "3-40", "40-50"]
    assert network.stated_substations == ("", "S", "S", "", "", "")
    assert network.labels[1:3] == ("B,2/é", "B,2/é")


def test_the_bus_number_stays_with_a_ring_and_not_a_spare_busbar(read):
    switches = "1,2,'1','A',2,1", "2,3,'1','B',2,1", "3,4,'1','C',3,0"
    ends = "2,1,'B',1,'1'", "2,2,'B',3,'1'", "2,3,'L','1'"
    data = ["1,'S',0,0", *(f"{at},'N',2,1" for at in range(1, 5)), "0", *switches, "0", *ends, "0"]
    assert pairs(read(35, substation=data)) == ROW


@pytest.mark.parametrize(("breaker", "disconnector", "node"), [(0, 1, 1), (1, 0, 1), (1, 1, 0)])
def test_an_open_bay_makes_no_bus_and_can_be_closed(write, breaker, disconnector, node):
    switches = f"1,2,'1','D',3,{disconnector}", f"2,3,'1','CB',2,{breaker}", "1,4,'1','D',3,1"
    nodes = (f"{at},'N',2,{node if at == 3 else 1}" for at in range(1, 5))
    data = ["1,'S',0,0", *nodes, "0", *switches, "0", "2,3,'B',1,'1'", "2,4,'B',3,'1'", "0"]
    path = write("a.raw", raw(35, substation=data))
    assert pairs(pmuplace.read(path)) == ROW[1:]
    for element in "1-2 (1)", (1, 2), ["CB", "D (1:1-2)"]:
        elements = element if isinstance(element, list) else [element]
        assert pairs(pmuplace.read(path, close=elements)) == ROW


@pytest.mark.parametrize("version", [29, 33, 35])
def test_facts(read, version):
    shunt = "0.0,0.0," * (version < 31)
    rows = [f"{bus},'O'' NEIL  {bus}',{bus}.5,1,{shunt}7,8,1" for bus in (1, 2, 3, 40, 50)]
    network = read(version, bus=rows, transformer=raw_transformer("1,3"))
    assert (network.labels[0], network.areas[0], network.zones[0]) == ("O' NEIL 1", "7", "8")
    assert network.kv.tolist() == [1.5, 2.5, 3.5, 40.5, 50.5]
    assert read(version, transformer=raw_transformer("1,3")).substations.names[0] == "1/3"


@pytest.mark.parametrize(
    "record",
    [
        ["'G','M',1,2,1,0,0,1,1,2", "0.5"],
        ["'G','M',1,2,0,1,0,0,1,1,2", "0.5"],
        ["'G','M',1,2,12,0,0", "1,1,2", "1,2,3,4,5,6,7,8,9,10", "11,12"],
        ["'G','M',1,2,12,0,0", "1,1,2", "1,2,3,4,5,6,7,8,9,10,11,12"],
    ],
)
def test_each_layout_of_a_gne_record(read, record):
    assert zero_injection(read(gne=record, machine=["40,'1',1"])) == ["3"]


@pytest.mark.parametrize(("version", "record"), [(30, "1,-40,'&1',2,3"), (33, "1,40,'&1',1,2,3")])
def test_dummy_buses_are_no_place_for_a_pmu(read, version, record):
    assert "rule out buses 2 and 3 " in read(version, msl=[record]).warnings[0]


def test_comments_repeats_and_missing_end_records(write):
    text = raw(transformer=raw_transformer("1,3"))
    lines = text.split("\n")
    last = max(at for at, line in enumerate(lines) if line == "1.0,0,0")
    for variant in (
        ["/ exported", *lines],
        [*lines[:5], "  @! note", "# note", "/ note", lines[3], *lines[5:]],
        lines[: last + 1],
        [*lines[: last + 2], "1,1,0.0,10.0,'AREA'"],
    ):
        network = pmuplace.read(write("a.raw", "\n".join(variant)))
        assert pairs(network) == pairs(pmuplace.read(write("b.raw", text)))
        assert bool(network.warnings) == ("Q" not in variant)
    lost = "\n".join(line for line in lines[: last + 1] if not line.startswith(("40,50", "1,50")))
    assert "cut short in its transformer data" in refusal(write("a.raw", lost))


def test_version_36_has_sections_and_switching_devices_of_its_own(read, write):
    sections = {
        "system": ["GENERAL, THRSHZ=0.0001", 'SWDRATNAM, 1, "RATE1 ", 0, "MVA", "SET 1"'],
        "droop": ["'DROOP A', 1, 0, 10.1, -50.0, 100.0, 0.97, 1.03, 0.95, 1.05"],
        "ratings": ["'OIL', 'BREAKERS', 701.0, 702.0"],
        "switch": ["40,50,'@1',1E-4,'OIL',1,0,2,2,'A'", "1,50,'*1',1E-4,'  ',0,1,2,3,'B'"],
        "types": ["'MILLS', 'INDUSTRY'"],
        "interface": ["'NORTH', 62, 2, 701.0"],
        "elements": ["'NORTH', 1, 1, 2, 0, '1', 1, 1, 1.0"],
        "substation": station(0, 1, 1, 1, 1),
    }
    bare = raw(36, load=["2,'1',1", "2,'2',1"], **sections)
    names = (
        "BUS,LOAD,FIXED SHUNT,VOLTAGE DROOP CONTROL,GENERATOR,SWITCHING DEVICE RATING SET,BRANCH,"
        "SYSTEM SWITCHING DEVICE,TRANSFORMER,AREA,TWO-TERMINAL DC,VSC DC LINE,IMPEDANCE CORRECTION,"
        "MULTI-TERMINAL DC,MULTI-SECTION LINE,ZONE,INTER-AREA TRANSFER,OWNER,FACTS DEVICE,"
        "SWITCHED SHUNT,GNE,INDUCTION MACHINE,LOAD TYPE,INTERFACE,INTERFACE ELEMENT,SUBSTATION"
    )
    titles = iter(names.split(","))
    titled = re.sub("/ end", lambda _: f"/ END, BEGIN {next(titles, 'NO')} DATA", bare)
    for text in bare, titled, titled.replace(",36,", ",,"):
        network = pmuplace.read(write("a.raw", text))
        assert (pairs(network), network.aliases["50"]) == (["1-2", "2.2-3", "3-40"], "40")
        assert (zero_injection(network), network.warnings) == (["3", "40"], ())


@pytest.mark.parametrize(("layout", "stated"), [(35, 36), (34, 35), (35, 34)])
def test_the_layout_of_another_version_is_refused(write, layout, stated):
    text = raw(layout).replace(f",{layout},", f",{stated},").replace(",1,1,100,", ",1.0,1,100.0,")
    assert f"not laid out as in RAW version {stated}" in refusal(write("a.raw", text))


@pytest.mark.parametrize("version", [30, 33, 34, 35, 36])
@pytest.mark.parametrize("header", [",,,,,", "", "0", ", 100.0 / no version", "/ defaults"])
def test_a_header_of_defaults_leaves_the_version_to_the_records(write, version, header):
    text = raw(version).replace(",1,1,100,", ",1.0,1,100.0,").partition("\n")[2]
    network = pmuplace.read(write("a.txt", f"{header}\n{text}"))
    assert (pairs(network), zero_injection(network)) == (ROW, ["2", "3", "40"])
    assert network.plant_mw.tolist() == [9, 9, 0, 0, 0]


def test_a_bus_may_be_given_by_its_extended_name(read, write):
    buses = [f"{bus},'Bus {bus}',110.0,1" for bus in (1, 2, 3, 40, 50)]
    sections = {
        "load": ["'BUS 3       110.00','1',1"],
        "branch": ["1,'-Bus 2       110.0','1',0,1", "2,3,'1',0,1"],
        "transformer": raw_transformer("3,'BUS 40 110','BUS 50 110'"),
    }
    network = read(bus=buses, **sections)
    assert (pairs(network), network.stars) == (["1-2", "2-3"], 1)
    assert zero_injection(network) == ["2", "40", "50"]
    assert "no bus has the name" in refusal(write("a.raw", raw(**sections)))
    twins = [*buses, "60,'Bus 3',110.0,1"]
    assert "several buses have" in refusal(write("a.raw", raw(bus=twins, **sections)))


def test_states_that_are_not_just_on_or_off(read, write):
    switch = f"2,3,'1',0.0001,{'0,' * 12}"
    assert read(35, switch=[switch + "2"]).aliases == {"3": "2"}  # stuck closed
    assert "the status -1" in refusal(write("a.raw", raw(35, switch=[switch + "-1"])))
    assert "the status 9" in refusal(write("a.raw", raw(35, substation=station(9, 1, 1, 1, 1))))
    for status in 2, 4:  # one of its two windings is out
        assert pairs(read(transformer=raw_transformer("1,3", status))) == ROW
    twice = ["1,2,'1',0,1", f"2,1,'1',0,1,{'0,' * 8}0"]
    assert "records of 2-1 (1), in service and out" in read(branch=twice).warnings[0]


def test_a_swing_bus_supplies_a_grid_with_no_generator(read):
    buses = [f"{bus},'B',110.0,{3 if bus == 40 else 1}" for bus in (1, 2, 3, 40, 50)]
    assert zero_injection(read(bus=buses, generator=[])) == ["1", "2", "3"]
    assert zero_injection(read(bus=buses)) == ["2", "3", "40"]


def test_rawx(write):
    tables = {
        "caseid": {"fields": ["ic", "sbase"], "data": [0, 100]},
        "bus": {"fields": ["ibus", "ide"], "data": [[1, 3], [2, 1], [3, 1]]},
        "acline": {"fields": ["ibus", "jbus", "xpu", "stat"], "data": [[1, 2, 1, 1], [2, 3, 1, 0]]},
    }
    network = pmuplace.read(write("a.json", json.dumps({"network": tables})))
    assert (pairs(network), network.injection) == (["1-2"], None)  # it has no table of loads
    tables["load"] = {"fields": ["ibus"], "data": []}
    tables["generator"] = {"fields": ["ibus", "pt"], "data": [[1, 40], [1, 9999], [1, None]]}
    network = pmuplace.read(write("a.json", json.dumps({"network": tables})))
    assert (zero_injection(network), network.plant_mw.tolist()) == (["2"], [40, 0])


def test_damage_is_named(write):
    text = raw()
    early = write("a.raw", "\n".join(text.split("\n")[:-14]))
    assert "ends early" in pmuplace.read(early).warnings[0]
    assert "cut short in its branch data" in refusal(write("a.raw", text[: text.index("3,40,'1'")]))
    assert "line 5: bus 1 is defined twice" in refusal(
        write("a.raw", text.replace("\n2,'B", "\n1,'B"))
    )
    assert "'x' for rpu" in refusal(write("a.raw", text.replace("0.01", "x")))


@pytest.mark.parametrize(
    ("buses", "status", "kept"),
    [("1,60", 1, True), ("1,60", 0, False), ("1,3,60", 2, True), ("1,3,60", 3, False)],
)
def test_a_transformer_in_service_keeps_a_bus_of_type_4(write, buses, status, kept):
    rows = [f"{bus},'B',110.0,{4 if bus == 60 else 1},1,1,1" for bus in (1, 2, 3, 40, 50, 60)]
    network = pmuplace.read(
        write("a.raw", raw(bus=rows, transformer=raw_transformer(buses, status)))
    )
    assert ("60" in network.buses) == kept
    assert "bus 60" in network.warnings[0]
