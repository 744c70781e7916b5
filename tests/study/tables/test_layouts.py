"""Lists and tables of values, however they are laid out."""

from decimal import Decimal
from types import SimpleNamespace

import pytest
from readers.support import workbook

import pmuplace
from pmuplace.study.tables.leftovers import Leftovers
from pmuplace.study.tables.lists import read_list
from pmuplace.study.tables.reader import study_table
from pmuplace.study.tables.values import read_values


def read_bus_list(path, has):
    with study_table(path, "bus", SimpleNamespace(has=has), [], Leftovers()) as table:
        return read_list(table)


def read_bus_values(path, what, has):
    with study_table(path, what, SimpleNamespace(has=has), [], Leftovers()) as table:
        return read_values(table)


def has(name):
    return name in ("1", "2", "3", "Bus 1", "Bus 2", "a,b", "=x")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1\n\n2 # old\n", [(1, "1"), (3, "2")]),
        ("Bus\n1.0\n9\n", [(2, "1"), (3, "9")]),
        ("1, 2;3", [(1, "1"), (1, "2"), (1, "3")]),
        ("1 2", [(1, "1"), (1, "2")]),
        ("Bus 1\nBus 2,a,b", [(1, "Bus 1"), (2, "Bus 2"), (2, "a"), (2, "b")]),
        ("a,b\n'=x\nBus 9", [(1, "a,b"), (2, "=x"), (3, "Bus 9")]),
        ("year,bus\n2020,1\n2021,3", [(2, "1"), (3, "3")]),
        (workbook(List=[["bus"], [1], ["Bus 2"]]), [(2, "1"), (3, "Bus 2")]),
    ],
)
def test_bus_lists(write, content, expected):
    assert read_bus_list(write("a", content), has) == expected


@pytest.mark.parametrize(
    "content",
    [
        "1,1200.5\n2,0.3",
        "1 1200,5\n2 0,3",
        "Costs for 2030\nBus;Cost\n1;1.200,5\n2;0,3",
        'name,bus,year,cost (EUR)\nx,1,2020,"$1,200.50"\ny,2.0,2021,0.30',
        "Knoten\tPreis\n1\t1 200,5\n2\t,3",
        workbook(Costs=[["bus", "cost"], [1, 1200.5], [2, 0.1 + 0.2]]),
    ],
)
def test_bus_values(write, content):
    rows = read_bus_values(write("a", content), "cost", has)
    assert [row[1:] for row in rows] == [("1", Decimal("1200.5")), ("2", Decimal("0.3"))]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('bus,cost\n1,"1,200"', "line 2: the cost '1,200' could be"),
        ("bus;cost\n1;1.200", "line 2: the cost '1.200' could be"),
        ("bus,cost\n1,2,5", "line 2: this row has more cells"),
        ("bus,cost\n1,3\n2,", "line 3: bus 2 has no cost"),
        ("1,nan\n2,1", "line 1: the cost 'nan' is not a number"),
        ("1,2,3\n2,3,4", "each row needs a bus and its cost"),
    ],
)
def test_bad_bus_values(write, text, message):
    with pytest.raises(pmuplace.InputError) as caught:
        read_bus_values(write("a.csv", text), "cost", has)
    assert message in str(caught.value)


NAMES = ["4/7/9", "4>5+7", "kv>=230", "Riversde V2", "kv >= 115 & area=2", "Bus 7", "8"]


@pytest.mark.parametrize("separator", [",", ", ", ";", "\t", " ", "   "])
@pytest.mark.parametrize("headed", [False, True])
def test_lists_and_values_take_whatever_the_caller_knows(write, separator, headed):
    for names in (NAMES, NAMES[::-1], *([name] for name in NAMES)):
        rows = [("bus", "cost")] * headed + [(name, "5") for name in names]
        path = write("a.txt", "\n".join(map(separator.join, rows)))
        assert [row[1:] for row in read_bus_values(path, "cost", NAMES.__contains__)] == [
            (name, 5) for name in names
        ]
        text = "bus\n" * headed + separator.replace(" ", "\n").join(names)
        assert [name for _, name in read_bus_list(write("a", text), NAMES.__contains__)] == names


@pytest.mark.parametrize("cell", ["#N/A", "#REF!", "#DIV/0!"])
def test_a_failed_formula_is_no_comment(write, cell):
    assert read_bus_list(write("a.csv", f"bus\n{cell}\n3\n"), str.isdigit) == [(2, cell), (3, "3")]
    costs = read_bus_values(write("a.csv", f"bus,cost\n{cell},4\n3,5\n"), "cost", str.isdigit)
    assert costs == [(2, cell, 4), (3, "3", 5)]


def test_a_list_or_a_cost_table_that_lacks_something(write):
    with pytest.raises(pmuplace.InputError, match="line 2: this row has no bus"):
        read_bus_list(write("a.csv", "bus,site,year\n,North,2019\n3,South,2020\n"), str.isdigit)
    with pytest.raises(pmuplace.InputError, match="header but no costs"):
        read_bus_values(write("a.csv", "bus,cost\n"), "cost", str.isdigit)
