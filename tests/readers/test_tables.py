import pytest
from readers.samples import TABLE
from readers.support import pairs, refusal, workbook, zero_injection

import pmuplace

CLEAN = ["1-2", "2-3", "2-10", "3-10"]
PATH = ["1-2", "2-3", "3-4"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(write, encoding, line_end):
    text = f"from,to{line_end}Pöchlarn,Besançon{line_end}"
    assert pairs(pmuplace.read(write("a.csv", text, encoding))) == ["Besançon-Pöchlarn"]


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text,
        str.upper,
        lambda text: text.replace(",", "\t"),
        lambda text: text.replace(",", " , "),
        lambda text: text.replace(",", " "),
        lambda text: text.replace(",", "   "),
        lambda text: text.replace(",", " ").replace(" 0.", "\t0."),
        lambda text: text.replace(",", " ").replace("0.", "0,"),
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: "sep=|\n" + text.replace(",", "|"),
        lambda text: (
            "|" + text.replace(",", " | ").replace("\n", "|\n|").replace("\n", "\n|--|\n", 1)
        ),
        lambda text: "Feeder 7, as built\n,,,\n\n" + text.replace("\n", "\n,,,,,\n"),
        lambda text: "# a comment\n" + text.replace("open", "open # since May") + "% end",
        lambda text: text + text.partition("\n")[0] + "\nSource: the utility\n",
        lambda text: text.replace("Line,", "#,"),
        lambda text: '"' + text.strip().replace(",", '","').replace("\n", '"\n"') + '"',
        lambda text: (
            text.replace("Status", "out of service").replace("closed", "no").replace("open", "yes")
        ),
        lambda text: text.replace("Status", "Position"),
        lambda text: text.replace("closed", "1.0").replace("open", "0").replace(",10,", ",10.0,"),
    ],
)
def test_forms_of_one_table(write, change):
    network = pmuplace.read(write("a.txt", change(TABLE)))
    assert (pairs(network), network.warnings) == (CLEAN, ())
    assert network.branches.impedance[-1] == 0.05 + 0.5j


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1,2\n2,3\n3,4\n", PATH),  # no header, so bus 1 must not be taken for one
        ("1 2\n2\t3\n3 \t 4", PATH),
        ("1\t2\n2 3\n3\t4\n", PATH),
        ("1 2\n2 3", PATH[:2]),
        ("1 2", PATH[:1]),
        ("0 1\n1 2", ["0-1", "1-2"]),
        ("1 2 0.5\n2 3 0.1\n3 4 0.5", PATH),
        ("0 1 0.5\n1 2 0.1\n2 3 0.5", ["0-1", "1-2", "2-3"]),
        ("1,2\n#2,9\n2,3", PATH[:2]),
        ("from,to\n#1,#2\n#2,3", ["#1-#2", "#2-3"]),
        ("L1,1,2\nL2,2,3\nL3,3,4", PATH),
        ("Anfang;Ende\n1;2\n2;3\n3;4", PATH),
        ("IEEE test feeder data\n1 2\n2 3\n3 4", PATH),
        ("lines = [1 2; 2 3; 3 4];", PATH),
        ("[(1, 2), (2, 3),\n (3, 4)]", PATH),
        ("1.0e+00 2.0e+00\n2.0e+00 3.0e+00\n3.0e+00 4.0e+00", PATH),
        ("to,from\n,\n[-],[-]\n2,1\n3,2\n4,3", PATH),
        ("From Number,From Name,To Number,To Name\n1,a,2,b\n2,b,3,c\n3,c,4,d", PATH),
        ("from,to,type\n1,2,line\n2,9,switch\n9,3,line\n3,4,cable", PATH),
        ("Bus 1,Bus 2\n1,2\n2,3\n3,4", PATH),
        ("Bus 1,Bus 2\nBus 2,Bus 3", ["Bus 1-Bus 2", "Bus 2-Bus 3"]),
        ("Bus 1   Bus 2\nBus 2   Bus 3", ["Bus 1-Bus 2", "Bus 2-Bus 3"]),
        ("N1 N2\nN3 N4\nN4 N1", ["N1-N2", "N1-N4", "N3-N4"]),
        ("source,1\n1,2", ["1-2", "1-source"]),
        ("source,target\nsource,a\na,b", ["a-b", "a-source"]),
        ("a,b\nc,d\nd,e", ["a-b", "c-d", "d-e"]),
        ('from,to\n"a, b/c",d\nd,"e ""f"""', ["a, b/c-d", 'd-e "f"']),
        ("from,to\nUnit #1,Unit #2\nUnit #2,Unit # 3", ["Unit # 3-Unit #2", "Unit #1-Unit #2"]),
        ("from,to\n007,7.10\n7.10,7.1", ["007-7.10", "7.1-7.10"]),
    ],
)
def test_tables_as_people_type_them(write, text, expected):
    assert pairs(pmuplace.read(write("a.txt", text))) == expected


@pytest.mark.parametrize(
    ("text", "columns", "expected"),
    [
        ("1 1 2\n2 2 3\n3 3 4", (2, 3), PATH),
        ("bus1,bus2,bus3\n9,1,2\n9,2,3\n9,3,4", ("BUS2", "bus3"), PATH),
        ("Anfang,Ende\nUlm,Bonn\nBonn,Kiel", "Anfang,Ende", ["Bonn-Kiel", "Bonn-Ulm"]),
        ("Jena,Gera\nUlm,Bonn\nBonn,Kiel", "1,2", ["Bonn-Kiel", "Bonn-Ulm", "Gera-Jena"]),
    ],
)
def test_ambiguity_names_the_flag_that_settles_it(write, text, columns, expected):
    assert "--columns" in refusal(path := write("a.csv", text))
    assert pairs(pmuplace.read(path, columns=columns)) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to\n1,2\n3\n4,5", "line 3: a branch needs two buses"),
        ("1 2\n2 3\n3", "line 3: a branch needs two buses"),
        ("from,to\n", "no branches"),
        ("from,to,status\n1,2,maybe", "line 2: status is 'maybe'"),
        ('from,to\n1,2\n"3,4\n4,5', "line 3: a quote opens"),
        ("from,to\na,b\nb,c, the second\nc,d", "line 3: this row has 3 cells"),
        ("from to\nb c\nNew York c\nc d", "line 3: this row has 3 cells"),
        ("lines = [1 2\n2 3", "cut short"),
        ("1 1 0 0\n1 1 1 0\n0 1 1 1", "3 rows and 4 columns"),
        ("1 1 0\n0 1 1\n1 1 1", "not symmetric"),
        (",a,b,c\na,n/a,1,0\nb,1,1,1\nc,0,1,1", "looks like a matrix"),
        ("bus,load\n1,5\n2,1", "table of buses"),
        ("# nothing\n", "empty"),
    ],
)
def test_faults_are_named(write, text, message):
    assert message in refusal(write("a.csv", text))


def test_one_name_in_two_forms_of_unicode_and_beside_a_stray_byte(write):
    text = "from,to\nPöchlarn,Köln\nKo\u0308ln,Ulm\n".encode() + "Ulm,Orléans".encode("cp1252")
    assert pmuplace.read(write("a.csv", text)).buses == ("Köln", "Orléans", "Pöchlarn", "Ulm")


def test_a_misspelt_column_gets_a_suggestion(write):
    assert "Did you mean 'From Bus'" in refusal(
        write("a.csv", TABLE), columns=("Form Bus", "To Bus")
    )


def test_names_that_differ_only_in_case_get_a_warning(write):
    assert "'Ulm' / 'ULM'" in pmuplace.read(write("a.csv", "from,to\nUlm,a\nULM,b")).warnings[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 1 0\n1 1 1\n0 1 1", PATH[:2]),
        ("0,1,0\n0,0,1\n0,0,0", PATH[:2]),
        ("A = [0 1 0; 1 0 1; 0 1 0];", PATH[:2]),
        ("a,b,c\n0,1,0\n1,0,1\n0,1,0", ["a-b", "b-c"]),
        ("  a b c\na 0 1 0\nb 1 0 1\nc 0 1 0", ["a-b", "b-c"]),
        (",c,a,b\na,,,1\nb,1,1,\nc,,,1", ["a-b", "b-c"]),
        (",Bus 1,Bus 2\nBus 1,1,1\nBus 2,1,1", ["Bus 1-Bus 2"]),
        ("bus,5,6,7\n5,1,1,0\n6,1,1,1\n7,0,1,1", ["5-6", "6-7"]),
        ("-5 5 0\n5 -9 4\n0 4 -4", PATH[:2]),
        ("1-5j,-1+5j,0\n-1+5j,1-j9,j4\n0,j4,-j4", PATH[:2]),
        ("1 - 5i  -1 + 5i  0 + 0i\n-1 + 5i  1 - 9i  0 + 4i\n0 + 0i  0 + 4i  0 - 4i", PATH[:2]),
        ("1.0 -5.0i -1.0 +5.0i\n-1.0 +5.0i 1.0 -5.0i", PATH[:1]),
    ],
)
def test_matrices(write, text, expected):
    network = pmuplace.read(write("a.txt", text))
    assert (pairs(network), network.format) == (expected, "matrix")


def test_a_workbook_with_sheets_of_lines_transformers_and_buses(write):
    path = write(
        "a.xlsx",
        workbook(
            Notes=[["About", "this"]],
            Lines=[["Feeder 7"], [], [None, "From", "To"], [None, 1, 2.0], [None, "2", 3]],
            Transformers=[["HV bus", "LV bus"], [3, 4]],
            Buses=[
                ["Bus", "Type", "P load"],
                [1, "slack", 0],
                [2, "PQ", 0],
                [3, "PQ", 1],
                [4, "PQ", 2],
            ],
        ),
    )
    network = pmuplace.read(path)
    assert (pairs(network), zero_injection(network)) == (PATH, ["2"])
    assert network.warnings == ("Sheets that were not read: 'Notes'.",)
    two = workbook(Summer=[["from", "to"], [1, 2]], Winter=[["from", "to"], [1, 3]])
    assert "'Summer' and 'Winter'" in refusal(write("a.xlsx", two))
    net = workbook(bus=[["vn_kv"]], ext_grid=[["bus"]], line=[["from_bus", "to_bus"], [0, 1]])
    assert "to_json" in refusal(write("a.xlsx", net))  # its switches would be missed
    assert "cut short" in refusal(write("a.xlsx", two[:900]))


def test_a_bus_table(write):
    buses = write("b.csv", "Bus;Pd (MW);Pg;x;y\n1;0;5;0,5;1\n2;0;0;1;1\n3;1,5;0;2;1\n99;0;0;3;3")
    network = pmuplace.read(write("a.csv", TABLE), bus_table=buses)
    assert zero_injection(network) == ["2"]  # bus 10 is not listed, so nothing is assumed
    assert network.names(network.generator) == ("1",)
    assert network.coordinates[0].tolist() == [0.5, 1]
    assert "lacks bus 10" in network.warnings[0] and "bus 99" in network.warnings[1]
    bad = write("b.csv", "bus,load\n1,0\n2,much")
    assert "b.csv, line 3" in refusal(write("a.csv", TABLE), bus_table=bad)


@pytest.mark.parametrize(
    ("header", "kind", "expected"),
    [
        ("type", "Open switch", ["1-2", "3-4"]),
        ("type", "Tie switch (N.O.)", ["1-2", "3-4"]),
        ("type", "HVDC link", ["1-2", "3-4"]),
        ("type", "closed breaker", ["1-2", "2-4"]),
        ("Config.", "Switch", ["1-2", "2-4"]),
        ("type", "sectionalizing switch", PATH),
    ],
)
def test_kinds_of_branch(write, header, kind, expected):
    network = pmuplace.read(write("a.csv", f"from,to,{header}\n1,2,line\n2,3,{kind}\n3,4,line\n"))
    assert (pairs(network), network.warnings) == (expected, ())


def test_a_tie_with_no_status_is_named(write):
    network = pmuplace.read(write("a.csv", "from,to,type\n1,2,line\n2,3,tie switch\n3,4,line\n"))
    assert pairs(network) == PATH and "1 tie as in service" in network.warnings[0]


def test_a_dc_link_in_a_table_is_an_injection_at_each_end(write):
    buses = write("buses.csv", "bus,load,generation\n1,0,5\n2,0,0\n3,0,0\n4,0,0\n")
    lines = [["from", "to", "type"], [1, 2, "line"], [2, 3, "dc"]]
    book = write("a.xlsx", workbook(lines=lines, transformers=[["from", "to"], [3, 4]]))
    network = pmuplace.read(book, bus_table=buses)
    assert (network.islands, zero_injection(network)) == (2, ["4"])


def test_matrix_market_is_refused_by_name(write):
    text = "%%MatrixMarket matrix coordinate pattern general\n2 2 2\n1 2\n2 1\n"
    assert "scipy.io.mmread" in refusal(write("a.mtx", text))
