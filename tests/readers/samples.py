"""One small grid for each parser, written for these tests."""

import json

MATPOWER = """function mpc = four
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
	10	3	0	0	0	0	1	1	0	110	1	1.1	0.9;
	2	1	0	0	0	19	1	1	0	110	1	1.1	0.9;
	30	1	5	1	0	0	1	1	0	110	1	1.1	0.9;
	7	1	0	0	0	0	1	1	0	110	1	1.1	0.9;
];
mpc.gen = [
	10	0	0	9	-9	1	100	1	9	0;
	7	0	0	9	-9	1	100	0	9	0;
];
mpc.branch = [
	10	2	0.01	0.1	0.02	0	0	0	0	0	1	-360	360;
	2	30	0.02	0.2	0	0	0	0	0.95	5	1	-360	360;
	30	7	0.03	0.3	0	0	0	0	0	0	1	-360	360;
	10	7	0.04	0.4	0	0	0	0	0	0	0	-360	360;
];
mpc.bus_name = {
	'a }%]';
	'it''s'; 'c'; 'd';
};
"""

SECTIONS = {
    29: "bus load generator branch transformer area dc vsc switched table mtdc msl zone "
    "transfer owner facts",
    33: "bus load shunt generator branch transformer area dc vsc table mtdc msl zone transfer "
    "owner facts switched gne machine",
    35: "system bus load shunt generator branch switch transformer area dc vsc table mtdc msl "
    "zone transfer owner facts switched gne machine substation",
    36: "system bus load shunt droop generator ratings branch switch transformer area dc vsc table "
    "mtdc msl zone transfer owner facts switched gne machine types interface elements substation",
}


def raw(version=33, **sections):
    """A RAW file of five buses in a row, with `sections` replacing or adding to its data."""
    old_shunt, new_rates = "0.0,0.0," * (version < 31), "' '," + "0," * 9
    tail = f"0.01,0.1,0.02,{new_rates * (version > 33)}0,0,0,0.0,0.0,0.0,0.0"
    sections = {
        "bus": [f"{bus},'B,{bus}/é',110.0,1,{old_shunt}1,1,1" for bus in (1, 2, 3, 40, 50)],
        "load": ["50,'1',1,1,1,5.0,1.0", "3,'1',0,1,1,5.0,1.0"],
        "generator": [
            f"{bus},'1',0,0,9,-9,1,0,{'0,' * (version > 34)}100,0,1,0,0,1,{status},100,9,0"
            for bus, status in ((1, 1), (2, 0))
        ],
        "branch": [f"{ends},'1',{tail},1" for ends in ("1,2", "2,-3", "3,40", "40,50")]
        + [f"1,50,'1',{tail},0"],
    } | sections
    order = SECTIONS[
        29 if version < 31 else 33 if version < 34 else max(35, min(version, 36))
    ].split()
    head = f"0,100.0 / PSS/E-{version}.0" if version < 30 else f"0,100.0,{version},0,0,50.0"
    lines = [head, "title", ""]
    for name in order:
        lines += [*sections.get(name, []), "0 / end"]
    return "\n".join([*lines, "Q", ""])


def raw_transformer(buses, status=1):
    three = buses.count(",") == 2
    return [
        f"{buses}{'' if three else ',0'},'T',1,1,1,0.0,0.0,2,'name',{status}",
        "0.0,0.3,100,0.0,0.5,100,0.0,0.4,100" if three else "0.0,0.3,100",
        *["1.0,0,0"] * (3 if three else 2),
    ]


OPENDSS = """Clear
New Circuit.small basekv=12.47 bus1=Head
New Linecode.lc nphases=3 r1=0.1 x1=0.3 r0=0.3 x0=0.9 c1=10 c0=4 units=km
New Line.l1 bus1=Head bus2=a linecode=lc length=2 units=km
New Line.l2 a b lc 1
New Line.sw bus1=b bus2=c switch=yes
New Line.l3 bus1=c bus2=d linecode=lc length=1
New Line.tie bus1=d bus2=Head linecode=lc length=1 enabled=n
New Transformer.t buses=[d e] kvs=[12.47 0.48] kvas=[500 500] xhl=5
~ %rs=[0.5 0.5] ! a comment
New Load.one bus1=e kv=0.48 kw=10
New Capacitor.cap bus1=a kv=12.47 kvar=600
"""


def _frame(columns, *rows):
    table = {"columns": columns.split(), "index": list(range(len(rows))), "data": rows}
    return {"_module": "pandas.core.frame", "_class": "DataFrame", "_object": json.dumps(table)}


PANDAPOWER = json.dumps(
    {
        "_module": "pandapower.auxiliary",
        "_class": "pandapowerNet",
        "_object": {
            "bus": _frame("vn_kv in_service", *[[20, True]] * 4),
            "line": _frame(
                "from_bus to_bus length_km r_ohm_per_km x_ohm_per_km parallel in_service",
                [0, 1, 1, 0.1, 0.3, 2, True],
                [1, 2, 1, 0.1, 0.3, 1, True],
            ),
            "switch": _frame("bus element et closed", [2, 3, "b", True]),
            "ext_grid": _frame("bus in_service", [0, True]),
            "load": _frame("bus in_service", [3, True]),
            "sn_mva": 1,
        },
    }
)

_LINE = {"from_status": 1, "to_status": 1, "r1": 1, "x1": 2, "c1": 1e-6, "tan1": 0}
POWER_GRID_MODEL = {
    "version": "1.0",
    "type": "input",
    "is_batch": False,
    "attributes": {"node": ["id", "u_rated"]},
    "data": {
        "node": [[1, 1e4], [2, 1e4], [3, 1e4], [4, 400]],
        "line": [
            {"id": 5, "from_node": 1, "to_node": 2, **_LINE},
            {"id": 6, "from_node": 1, "to_node": 3, **_LINE, "to_status": 0},
        ],
        "link": [{"id": 7, "from_node": 2, "to_node": 3, "from_status": 1, "to_status": 1}],
        "transformer": [
            {"id": 8, "from_node": 3, "to_node": 4, "from_status": 1, "to_status": 1}
            | {"u1": 1e4, "u2": 400, "sn": 1e6, "uk": 0.05, "pk": 3e4, "i0": 0, "p0": 0, "clock": 1}
            | {"tap_side": 0, "tap_pos": 2, "tap_min": -2, "tap_max": 2, "tap_size": 250}
        ],
        "source": [{"id": 9, "node": 1, "status": 1}],
        "sym_load": [{"id": 10, "node": 4, "status": 1}, {"id": 11, "node": 2, "status": 0}],
    },
}

_CARD = "  1  1  {} 1.000    0.0 {:8.1f}      0.0      0.0     0.0   110.0  1.000     0.0     0.0"
_BRANCH = "  1  1 1 0  0.01000   0.10000     0.0200     0     0     0    0 0  0.0       0.0 0.0"
CDF = "\n".join(
    [
        " 01/01/00 TEST                 100.0  2000 W Three buses",
        "BUS DATA FOLLOWS                             3 ITEMS",
        *(
            f"{bus:4} {name:12}{_CARD.format(kind, load)}   0.0    0.0        0"
            for bus, name, kind, load in ((1, "Orléans", 3, 0), (5, "Mid", 0, 0), (9, "End", 0, 4))
        ),
        "-999",
        "BRANCH DATA FOLLOWS                          3 ITEMS",
        *(f"{near:4} {far:4}{_BRANCH}" for near, far in ((1, 5), (5, 9), (9, 77))),
        "-999",
        "END OF DATA\n",
    ]
)

UCTE = """##C 2007.05.01
##N
##ZFR
FAAAAA11 Orléans      0 0        0.00000 0.00000 -10.000 0.00000
FAAAAA12              0 0        0.00000 0.00000 0.00000 0.00000
FBBBBB11              0 0        0.00000 0.00000 0.00000 0.00000
FCCCCC11              0 0        10.0000 0.00000 0.00000 0.00000
##L
FAAAAA11 FAAAAA12 1 2 0.0000 0.0000 0.000000   5000
FAAAAA12 FBBBBB11 1 0 0.5000 10.000 0.000000   5000
FBBBBB11 FCCCCC11 1 0 0.5000 10.000 0.000000   5000
FAAAAA11 FCCCCC11 1 8 0.5000 10.000 0.000000   5000
FCCCCC11 FZZZZZ11 1 0 0.5000 10.000 0.000000   5000
"""

XIIDM = """<?xml version="1.0" encoding="ISO-8859-1"?>
<network xmlns="http://www.powsybl.org/schema/iidm/1_12" id="t" forecastDistance="0"
 caseDate="2020-01-01T00:00:00.000Z" sourceFormat="test"
 minimumValidationLevel="STEADY_STATE_HYPOTHESIS">
<substation id="S">
 <voltageLevel id="A" nominalV="400" topologyKind="BUS_BREAKER">
  <busBreakerTopology><bus id="a1"/><bus id="a2"/>
   <switch id="s" kind="BREAKER" retained="true" open="false" bus1="a1" bus2="a2"/>
  </busBreakerTopology>
  <load id="off" loadType="UNDEFINED" p0="1" q0="0" connectableBus="a1"/>
 </voltageLevel>
 <voltageLevel id="B" nominalV="220" topologyKind="BUS_BREAKER">
  <busBreakerTopology><bus id="bé"/></busBreakerTopology>
  <danglingLine id="edge" p0="1" q0="0" r="1" x="2" g="0" b="0" bus="bé" connectableBus="bé"/>
 </voltageLevel>
 <voltageLevel id="C" nominalV="20" topologyKind="BUS_BREAKER">
  <busBreakerTopology><bus id="c"/></busBreakerTopology>
 </voltageLevel>
 <threeWindingsTransformer id="T" ratedU0="400"
  r1="0" x1="16" g1="0" b1="0" ratedU1="400" bus1="a1" connectableBus1="a1" voltageLevelId1="A"
  r2="0" x2="32" g2="0" b2="0" ratedU2="220" bus2="bé" connectableBus2="bé" voltageLevelId2="B"
  r3="0" x3="48" g3="0" b3="0" ratedU3="20" connectableBus3="c" voltageLevelId3="C"/>
</substation>
<substation id="S2">
 <voltageLevel id="N" nominalV="400" topologyKind="NODE_BREAKER">
  <nodeBreakerTopology><busbarSection id="bar" node="0"/>
   <switch id="n1" kind="BREAKER" retained="false" open="true" node1="0" node2="1"/>
   <switch id="n2" kind="BREAKER" retained="false" open="true" node1="0" node2="2"/>
   <switch id="n3" kind="BREAKER" retained="false" open="false" node1="0" node2="3"/>
  </nodeBreakerTopology>
  <load id="cut" loadType="UNDEFINED" p0="1" q0="0" node="2"/>
 </voltageLevel>
</substation>
<line id="open" r="1" x="2" g1="0" b1="0" g2="0" b2="0" bus1="a1" connectableBus1="a1"
 voltageLevelId1="A" node2="1" voltageLevelId2="N"/>
<line id="live" r="1" x="2" g1="0" b1="0" g2="0" b2="0" bus1="a2" connectableBus1="a2"
 voltageLevelId1="A" node2="3" voltageLevelId2="N"/>
</network>
"""

TABLE = """Line,From Bus,To Bus,R (pu),X (pu),Status
1,1,2,0.01,0.1,closed
2,2,3,0.02,0.2,closed
3,3,10,0.03,0.3,closed
4,1,10,0.04,0.4,open
5,2,10,0.05,0.5,closed
"""
