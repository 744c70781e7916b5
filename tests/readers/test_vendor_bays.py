"""The open end of a line, in the formats whose nodes are all numbered as buses."""

import json
from itertools import product

import pytest
from readers.support import pairs

import pmuplace

# Busbars 1, 2 and 3 are in a row. A line from 13 to 31 closes the ring, through a disconnector
# and a breaker at one end, and a breaker at the other.
LINES = (1, 2), (2, 3), (13, 31)
SWITCHES = (1, 12), (12, 13), (31, 3)
NODES = 1, 2, 3, 12, 13, 31


def aux(states, junctions=None):
    kinds = {bus: "Junction" if bus in (junctions or ()) else "BusbarSection" for bus in NODES}
    buses = [f'{bus} 138 "{"" if junctions is None else kinds[bus]}"' for bus in NODES]
    branches = [f"{near} {far} Line Closed" for near, far in LINES] + [
        f"{near} {far} {kind} {state}"
        for (near, far), kind, state in zip(
            SWITCHES, ("Disconnect", "Breaker", "Breaker"), states, strict=True
        )
    ]
    sections = {
        "Bus (Number,NomkV,NodeType)": buses,
        "Branch (BusNumFrom,BusNumTo,BranchDeviceType,Status)": branches,
        "Gen (BusNum,ID)": ["1 1"],
        "Load (BusNum,ID)": ["3 1"],
    }
    return "".join("\n".join([head, "{", *rows, "}\n"]) for head, rows in sections.items())


def epc(states):
    sections = {
        "bus": [f'{bus} "" 138 : 1 1 1 0 1 1' for bus in NODES],
        "branch": [f'{near} "" 138 {far} "" 138 "1" 1 "" : 1 0 0.1 0' for near, far in LINES],
        "breaker": [
            f'{near} "" 138 {far} "" 138 "1" : {state}'
            for (near, far), state in zip(SWITCHES, states, strict=True)
        ],
        "generator": ['1 "" 138 "1" "" : 1 1 "" 138 1 1 1 1 5'],
        "load": ['3 "" 138 "1" "" : 1 5 1'],
    }
    data = ("\n".join([f"{name} data [{len(rows)}]", *rows]) for name, rows in sections.items())
    return "\n".join(["title", "!", *data, "end\n"])


def pandapower(states):
    def table(columns, rows, index=None):
        return {"columns": columns.split(), "index": index or [*range(len(rows))], "data": rows}

    switches = [[*ends, "b", state] for ends, state in zip(SWITCHES, states, strict=True)]
    net = {
        "bus": table("vn_kv type", [[138, kind] for kind in "bbbnnn"], NODES),
        "line": table("from_bus to_bus length_km x_ohm_per_km", [[*ends, 1, 1] for ends in LINES]),
        "switch": table("bus element et closed", switches),
    }
    return json.dumps(net)


@pytest.mark.parametrize("text", [aux, epc, pandapower, lambda states: aux(states, (12, 13, 31))])
def test_a_line_behind_any_open_switch_is_open_and_can_be_closed(write, text):
    for states in product((0, 1), repeat=3):
        path = write("case.txt", text(states))
        network = pmuplace.read(path)
        assert network.buses == ("1", "2", "3") and not network.warnings
        assert ("1-3" in pairs(network)) == all(states)
        assert pairs(pmuplace.read(path, close=["1-3"])) == ["1-2", "1-3", "2-3"]


def test_a_stated_busbar_is_a_bus_though_it_has_one_line(write):
    network = pmuplace.read(write("a.aux", aux((1, 1, 0), junctions=(12, 13))))
    assert pairs(network) == ["1-2", "1-31", "2-3"]


@pytest.mark.parametrize(
    ("states", "switching", "warning"),
    [
        (
            (1, 1, 1),
            {"close": "1-2,13-31"},
            "Closing 1-2 and 13-31 changes nothing: they are closed",
        ),
        ((1, 1, 1), {"close": "31-3"}, "Closing 31-3 changes nothing: it is closed"),
        ((1, 1, 0), {"open": "31-3"}, "Opening 31-3 changes nothing: it is open"),
        ((1, 1, 0), {"open": "1-2,13-31"}, "Opening 13-31 changes nothing: it is open"),
        ((1, 1, 0), {"open": "13-31", "close": "31-3"}, None),
        ((1, 1, 0), {"close": "13-31"}, None),
    ],
)
def test_what_is_in_the_position_asked_for_is_named(write, states, switching, warning):
    network = pmuplace.read(write("a.aux", aux(states)), **switching)
    idle = [own for own in network.warnings if "already" in own]
    assert idle == ([f"{warning} already."] if warning else [])


def test_a_pair_of_buses_is_not_idle_if_one_of_its_circuits_moves(write):
    path = write("a.csv", "from,to,status\n1,2,open\n1,2,closed\n2,3,closed\n3,1,closed\n")
    assert (
        pmuplace.read(path, open="1-2").warnings == pmuplace.read(path, close="1-2").warnings == ()
    )
