"""What tables say beyond the branches: facts of buses, injections, transformers and statuses."""

import numpy as np
import pandas as pd
import pytest
from command_line import run
from readers.support import pairs, refusal, workbook, zero_injection

import pmuplace
from pmuplace.readers.tabular import delimited, table

PATH = [(1, 2), (2, 3), (3, 4)]
LINES = [["from", "to"], *PATH]
# Bus 4 is fused into bus 3, and only bus 2 has no injection.
MODEL = """{"node": [{"id": 1, "u_rated": 1e4, "name": "Oak Hill"}, {"id": 2, "u_rated": 1e4,
"name": "Elm"}, {"id": 3, "u_rated": 1e4, "name": "Ash"}, {"id": 4, "u_rated": 1e4},
{"id": 5, "u_rated": 1e4, "name": "Elm"}],
"line": [{"id": 6, "from_node": 1, "to_node": 2}, {"id": 7, "from_node": 2, "to_node": 3},
{"id": 8, "from_node": 4, "to_node": 5}], "link": [{"id": 9, "from_node": 3, "to_node": 4}],
"source": [{"id": 10, "node": 1}], "sym_load": [{"id": 11, "node": 4}, {"id": 12, "node": 5},
{"id": 13, "node": 2, "status": 0}]}""".replace(
    '"from_node"', '"from_status": 1, "to_status": 1, "from_node"'
)


@pytest.fixture(params=["file", "network"])
def model(request, write):
    path = write("model.json", MODEL)
    return path if request.param == "file" else pmuplace.read(path)


@pytest.mark.parametrize(
    "header",
    [
        "Bus ID,Bus Name,BaseKV,Area,Zone,Substation",
        "Number,Name,Nom kV,Area Num,Zone Num,Sub Name",
        "bus,label,vn_kv,region,loss zone,station",
        "node,description,Voltage level (kV),area,zone,site",
        "bus_i,name,v_nom,bus_area,zone,substation_id",
        "bus,name,Nominal voltage,area,zone,substation",
    ],
)
def test_facts_under_the_headers_that_people_use(write, header):
    rows = "\n1,Abel,138.0,1,11.0,N\n2,Adams,138 kV,1,12,N\n3,,n/a,,,\n4,Agricola,400 V,2,12,S"
    network = pmuplace.read(PATH, bus_table=write("b.csv", header + rows))
    assert (network.labels, network.warnings) == (("Abel", "Adams", "", "Agricola"), ())
    np.testing.assert_array_equal(network.kv, [138, 138, np.nan, 0.4])
    assert (network.areas, network.zones) == (("1", "1", "", "2"), ("11", "12", "", "12"))
    assert network.stated_substations == ("N", "N", "", "S") and network.injection is None


@pytest.mark.parametrize(
    ("header", "values", "kv"),
    [
        ("voltage", "1.04 0.98", None),
        ("Voltage (V)", "400 230", [0.4, 0.23]),
        ("voltage", "20000 400", [20, 0.4]),
        ("kV", "1 1", [1, 1]),
    ],
)
def test_the_unit_of_a_voltage(write, header, values, kv):
    text = "bus,{}\n1,{}\n2,{}".format(header, *values.split())
    found = pmuplace.read([(1, 2)], bus_table=write("b.csv", text)).kv
    assert (found if kv is None else found.tolist()) == kv


def test_rows_find_buses_by_name_old_name_and_label_and_override(write, model):
    text = "bus,label,kv,area,x,y\noak  hill,,110,A,0,1\n4,Yew,20,B,2,3\n2,Fir,,,,\n99,,,,,"
    network = pmuplace.read(model, bus_table=write("b.csv", text))
    assert (network.labels, network.areas) == (
        ("Oak Hill", "Fir", "Yew", "Elm"),
        ("A", "", "B", ""),
    )
    assert (network.kv.tolist(), network.coordinates[2].tolist()) == ([110, 10, 20, 10], [2, 3])
    assert network.warnings == ("The grid lacks bus 99 of the bus table.",)
    assert (network.aliases, network.fused_switches) == ({"4": "3"}, 1)
    assert (network.left_out, network.names(network.switched_off)) == ({"devices": 1}, ("2",))
    assert "fits buses 2 and 5" in refusal(model, bus_table=write("b.csv", "bus,kv\nElm,20"))


def test_a_bus_table_adds_injections_but_takes_none_away(write, model):
    network = pmuplace.read(model, bus_table=write("b.csv", "bus,load\n1,0\n2,0\n3,0\n5,0"))
    assert zero_injection(network) == ["2"]
    assert "injection at buses 1, 3 and 5" in network.warnings[0]
    assert zero_injection(pmuplace.read(model, bus_table=write("b.csv", "bus,load\n2,1"))) == []


def test_substations_that_look_alike_get_a_warning(write):
    network = pmuplace.read([(1, 2)], bus_table=write("b.csv", "bus,substation\n1,Elm\n2,ELM"))
    assert "different substations: 'ELM' / 'Elm'" in network.warnings[0]


def test_a_row_of_totals_is_no_branch(write):
    assert pairs(pmuplace.read(write("a.csv", "id,from,to\na,1,2\nb,2,3\nTotal,3,5"))) == [
        "1-2",
        "2-3",
    ]


def test_a_label_from_the_table_opens_a_branch(write):
    buses = write("b.csv", "bus,name\n1,a\n2,b\n3,c\n4,d")
    assert pairs(pmuplace.read(PATH, bus_table=buses, open=["b-c"])) == ["1-2", "3-4"]


def test_coordinates_with_no_header_in_any_letter_case(write):
    places = write("BusCoords.dat", "// feeder\nSRC  0 0\nb1   9 9\nB1   1.5 2\n")
    network = pmuplace.read([("src", "B1")], bus_table=places)
    assert network.coordinates.tolist() == [[1.5, 2], [0, 0]]


@pytest.mark.parametrize("cell", ["n/a", "NaN", "#N/A", "#REF!", "?", "null"])
@pytest.mark.parametrize("column", ["load", "generation", "storage (MW)"])
def test_an_unknown_power_is_not_zero(write, column, cell):
    text = f"bus,Qd,{column},type\n1,0,0,slack\n2,0,0,\n3,0,{cell},\n4,0,2,"
    network = pmuplace.read(PATH, bus_table=write("b.csv", text))
    assert zero_injection(network) == ["2"] and "bus 3 is unknown" in network.warnings[0]


def test_nan_in_a_pandas_table_is_unknown_and_a_blank_cell_is_zero(write):
    frame = pd.DataFrame({"load": [1, 0, np.nan, 1], "Pg": 0, "area": None}, index=[1, 2, 3, 4])
    network = pmuplace.read(PATH, bus_table=frame)
    assert (zero_injection(network), network.areas) == (["2"], ())
    network = pmuplace.read(PATH, bus_table=write("b.csv", frame.to_csv()))
    assert zero_injection(network) == ["2", "3"] and "bus 3 is blank" in network.warnings[0]


def test_sheets_of_substations_generators_transformers_and_switches(write):
    book = workbook(
        Lines=[["From", "From Name", "To", "To Name"], [1, "Oak", 2, "Elm"], [2, "Elm", 3, ""]],
        Transformers=[["from", "to"], [3, 4]],
        Breakers=[["name", "from", "to", "status"], ["Q1", 4, 5, "open"]],
        Substations=[["Substation", "load"], *[[bus, 0] for bus in range(1, 6)]],
        Generators=[["id", "bus", "status"], [2, 1, 1], [1, 4, 0]],
    )
    network = pmuplace.read(write("a.xlsx", book), close=["Q1"])
    assert (network.aliases, network.warnings) == ({"5": "4"}, ())
    assert (network.labels[:2], network.substations.names) == (("Oak", "Elm"), ("1", "2", "3/4"))
    assert (zero_injection(network), network.names(network.switched_off)) == ([*"234"], ("4",))


def test_a_sheet_of_substations_that_are_not_the_buses_is_left_out(write):
    book = workbook(Lines=LINES, Substations=[["Name", "lat", "lon"], ["North", 1, 2]])
    assert "not read: 'Substations'" in pmuplace.read(write("a.xlsx", book)).warnings[0]


def test_a_bus_table_adds_to_the_workbooks_own(write):
    own = [["bus", "load", "gen"], [1, 0, 1], [2, 0, 0], [3, 1, 0], [4, 1, 0]]
    book = write("a.xlsx", workbook(Lines=LINES, Buses=own))
    network = pmuplace.read(book, bus_table=write("b.csv", "bus,name\n2,Elm"))
    assert (zero_injection(network), network.title(2)) == (["2"], "2 (Elm)")


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("type", "line Transformer cable"),
        ("kind", "L XFMR L"),
        ("Tr Ratio", "0 1 0"),
        ("tap", "1 0.97 1"),
        ("is_transformer", "no yes no"),
    ],
)
def test_transformers_in_a_branch_table(write, header, cells):
    text = "from,to,{}\n1,2,{}\n2,3,{}\n3,4,{}".format(header, *cells.split())
    network = pmuplace.read(write("a.csv", text))
    assert (network.substations.names, network.warnings) == (("1", "2/3", "4"), ())


def test_three_windings_are_not_taken_for_a_branch(write):
    text = "hv_bus,mv_bus,lv_bus\n1,,2\n2,3,4"
    assert "line 3: a branch table cannot hold" in refusal(write("a.csv", text))


@pytest.mark.parametrize(
    ("header", "cells", "branches", "warned"),
    [
        ("u", "1 0 1", 2, False),
        ("U", "110 110 20", 3, False),
        ("Schaltzustand", "ein aus ein", 3, True),
        ("State", "A B A", 3, True),
        ("flag", "1 0 1", 3, True),
        ("remark", "on off on", 3, True),
        ("State", "TX OK TX", 3, False),
        ("length", "1 0 1", 3, False),
        ("circuit", "1 1 1", 3, False),
    ],
)
def test_columns_that_look_like_a_status(write, header, cells, branches, warned):
    text = "from,to,{}\n1,2,{}\n2,3,{}\n3,4,{}".format(header, *cells.split())
    network = pmuplace.read(write("a.csv", text))
    assert network.bus_pairs == branches
    assert [f"{header!r} looks like a status" in line for line in network.warnings] == [
        True
    ] * warned


@pytest.mark.parametrize("row", ["1,2,3\n", '"a","b","c"\n', "1 2  3\n"])
def test_text_past_the_limit_is_refused_before_it_is_split(monkeypatch, row):
    monkeypatch.setattr(table, "MAX_CELLS", 300)
    monkeypatch.setattr(delimited, "_CHUNK", 64)
    assert len(delimited.split_text(row * 100)) == 100
    monkeypatch.setattr(delimited, "_unbracketed", None)
    with pytest.raises(pmuplace.InputError, match="limit of 300 cells"):
        delimited.split_text(row * 110)


def test_rows_past_the_limit_are_not_read(write, monkeypatch):
    monkeypatch.setattr(table, "MAX_CELLS", 300)
    rows = enumerate([["x"] * 100] + [["x"]] * 50)
    with pytest.raises(pmuplace.InputError, match="limit of 300 cells"):
        table.Table.from_rows(rows)
    assert next(rows)[0] == 4
    book = workbook(Lines=[[1, 2, *[None] * 200, "far"], [2, 3]])
    assert "limit of 300 cells" in refusal(write("a.xlsx", book))


def test_a_column_that_is_filled_but_not_used_is_named(write):
    text = "bus,kv,V,owner,Remarks,empty,cost\n" + "".join(
        f"{n},110,1.01,X,ok,,3\n" for n in "1234"
    )
    network = pmuplace.read(PATH, bus_table=write("buses.csv", text))
    assert network.warnings == ("Did not use the bus table's columns 'V', 'owner' and 'cost'.",)


def test_our_own_table_of_buses_is_a_bus_table(tmp_path):
    assert not run("solve", "ieee14", "--export", path := tmp_path / "buses.csv").exit_code
    assert not pmuplace.read("ieee14", bus_table=path).warnings


@pytest.mark.parametrize("nothing", ["-", "None", "N/A", "NULL", "-1"])
def test_a_word_for_none_is_no_bus_and_no_substation(write, nothing):
    assert "line 4" in refusal(write("a.csv", f"from,to\n1,2\n2,3\n{nothing},1\n"))
    rows = [("bus", "substation"), (1, "Oak"), (2, "Oak"), (3, nothing), (4, nothing)]
    assert pmuplace.read(PATH, bus_table=rows).substations.names == ("Oak", "3", "4")


def test_an_unknown_state_is_not_silently_closed(write):
    network = pmuplace.read(write("a.csv", "from,to,status\n1,2,closed\n2,3,\n3,4,open\n"))
    assert network.warnings[0] == "Took 1 branch with a blank 'status' as in service."
    assert not pmuplace.read(write("a.csv", "from,to,status\n1,2,\n2,3,\n1,3,open\n")).warnings
    graph = pmuplace.read(PATH).to_networkx()
    graph.edges["3", "4", 0]["in_service"] = "open"
    assert pairs(pmuplace.read(graph)) == ["1-2", "2-3"]
    graph.edges["3", "4", 0]["in_service"] = "planned"
    assert "'planned'" in refusal(graph)


def test_a_circuit_is_found_with_its_buses_either_way_round(write):
    path = write("a.csv", "from,to,name\n2,4,2-4 (BL)\n2,4,2-4 (1)\n4,5,4-5 (BL)\n")
    for name in "4-2 (BL)", "4 - 2(bl)":
        assert pmuplace.read(path, open=[name]).branches.names == ("2-4 (1)", "4-5 (BL)")
