"""Each column of a study table is used, or else named."""

import json

import pytest
from command_line import run
from readers.support import workbook

import pmuplace
from pmuplace import InputError
from pmuplace.study.layers import Layer, layered_study
from pmuplace.study.typed import Typed

IEEE118 = pmuplace.read("ieee118")  # bus 65 has the neighbours 38, 64, 66 and 68


def study_of(write, key, content):
    layer = Layer({key: [Typed(str(write("t.csv", content)))]})
    return layered_study(IEEE118, [layer], pmuplace.read)


@pytest.mark.parametrize(
    "text",
    [
        "Bus,wired_to,status\n65,64+68,in service\n30,,retired\n8,,In Service\n",
        'No,Bus No.,Wired To,In service?\n1,65,"68, 64",yes\n2,30,all,no\n3,8,All circuits,Y\n',
        "PMU;Location;Monitored lines;Retired\n1;65;65-64 and 68-65;\n2;30;gone;x\n3;8;;\n",
        "bus\tto 1\tto 2\tactive\n65\t64.0\t68\tx\n30\t8\t\t\n8\t\t\tx\n",
        "Bus,State,Neighbours\nMuskngum V1,on,64,68\n30,planned\n8,on\n",
        "bus,status,channels,notes\n65,1,64 68,new\n30,0,,\n8,1,all,\n",
        "substation,bus,far end,installed\n65/66,65,64/68,true\n17/30,30,,false\n5/8,8,,true\n",
        "Substation,Bus,Asset status,Connections\nMuskngum,65,I/S,64+68\n"
        "Sorenson,30,O/S,\nOlive,8,I/S,",
        "Bus,Status of PMU,Channels to\n65,in service since 2015,64 68\n"
        "30,Retired (2019),\n8,on",
        "Bus   wired_to   status\n65    64+68      in service\n"
        "8                on\n30               off",
        "site,wired_to,status\n65>64+68,68|64,OK\n30,,out-of-service\n8,,ok\n",
        workbook(Notes=[["bus"]], PMUs=[["Bus", "Wiring", "Status"], [65, "64&68", "active"],
                                        [30, None, "Decommissioned"], [8, None, "active"]]),
    ],
)  # fmt: skip
def test_wiring_and_status_as_people_put_them(write, text):
    study = study_of(write, "installed", text)
    assert study.installed == ("8", "65>64+68")
    (warning,) = study.warnings
    assert "1 row is left out: 30 (" in warning


@pytest.mark.parametrize(
    ("text", "installed", "warning"),
    [
        ("bus,wired to\n65,none\n8,9\n", "8>9 65>", None),
        ("From bus,To bus\n65,64\n65,68\n", "65>64 65>68", "a PMU of its own"),
        ("bus,wired_to\n65,?\n", "65", "wiring at bus 65 is not given"),
        ("bus,status\n65,\n8,on\n", "8 65", "empty for bus 65"),
        ("bus,status\n65,retired\n65,active\n", "65", "line 2"),
        ("bus,channels\n4,5\n", "4", "column 'channels' is not used"),
        ("bus,state\n4,OK\n8,TX\n", "4 8", "column 'state' is not used"),
        ("bus,installed\n4,2019\n", "4", "column 'installed' is not used"),
        ("bus,PMU\n4,yes\n8,no\n", "4", "8 (PMU: no, line 3)"),
        ("bus,wired_to\n65,64;68\n", "65>64+68", None),
        ("bus,monitored line\n65,64\n", "65>64", None),
        ("bus,lines\n1,2\n", "1", "column 'lines' is not used"),
        ("bus,lines\n12,11\n", "12>11", None),
        ("bus,to_name\n30,Olive V1\n", "30>8", None),
        ("bus,notes\n4,Retired\n8,near a retired plant\n", "4 8", "remarks on 4 (Retired) are"),
        ("bus,PMU\n4,SEL-421\n8,\n", "4 8", "column 'PMU' is not used"),
        ("bus,connected to\n4,PDC East\n", "4", "column 'connected to' is not used"),
        ("bus,reports to\n4,Olive V1\n", "4", "column 'reports to' is not used"),
        ("bus,channels\n4,3+6\n", "4", "column 'channels' is not used"),
        ("bus,spare\n4,1\n", "4", "column 'spare' is not used"),
        ("bus,far end\n4,none\n", "4>", None),
        ("PMU ID,bus\nPMU1,4\nPMU2,8\n", "4 8", None),
        ("id,bus\n1,4\n2,8\n", "4 8", None),
    ],
)
def test_doubtful_pmus(write, text, installed, warning):
    study = study_of(write, "installed", text)
    assert study.installed == tuple(installed.split())
    assert [warning in own for own in study.warnings] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("65,,soon", "'soon' under 'status'"),
        ("65,,in service 2031", "'in service 2031' under 'status'"),
        ("65,64+69,on", "'69' is not a neighbour of bus 65"),
        ("65>64,68,on", "another wiring"),
        ("65/66,64,on", "is no bus"),
        ("650,64,on", "has no bus '650'"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(write, row, cause):
    with pytest.raises(InputError, match=f"t.csv, line 3: .*{cause}"):
        study_of(write, "installed", f"bus,wired_to,status\n8,,on\n{row}\n")


@pytest.mark.parametrize(
    ("key", "content", "unused"),
    [
        ("forbid", "bus,until,Remarks,name,kv,empty\n4,2030,wet,x,138,\n", "column 'until' is"),
        ("forbid", "bus,wired_to,status\n4,5,lifted\n", "columns 'wired_to' and 'status' are"),
        ("forbid", "installed,forbid\n8,4\n", "column 'installed' is"),
        ("observe", ",bus,weight\n0,4,2\n", "column 'weight' is"),
        ("candidates", "bus,candidate\n4,yes\n5,no\n", None),
        ("redundant", "bus,class,status\n4,primary,complete\n", None),
        ("forbid", workbook(Forbid=[["bus"], [4]], Buses=[["bus"], [5]]), "sheet 'Buses' is"),
        ("costs", "bus,cost,opex\n4,2,3\n", "column 'opex' is"),
        ("costs", "4,2,rural\n", "column number 3 is"),
        ("flows", "from,to,circuit,comment\n4,5,2,old\n", "column 'circuit' is"),
    ],
)
def test_what_is_not_used_is_named(write, key, content, unused):
    study = study_of(write, key, content)
    assert [*getattr(study, key)] in (["4"], [("4", "5")])
    assert study.warnings == ((f"In t.csv, {unused} not used.",) if unused else ())


@pytest.mark.parametrize("header", ["", "bus,cost\n"])
def test_a_bar_within_a_selector_parts_no_cells(write, header):
    assert len(study_of(write, "costs", f"{header}kv=161|345,2\n").costs) == 12


def test_our_own_tables_give_no_warning(write, tmp_path):
    study = {"channels": 3, "installed": ["4>5"], "observe": [1, 8, 14], "candidates": range(1, 12)}
    choice = pmuplace.choose(best := pmuplace.solve("ieee14", **study), "sori")
    path = tmp_path / "ours.csv"
    for table in choice.site_table(), choice.measurements(), pmuplace.rollout(best, [1]).table():
        table.save(path)
        result = run("solve", "ieee14", "--channels", 3, "--installed", path, "--json")
        assert (len(json.loads(result.stdout)["installed"]), result.stderr) == (best.pmus, "")
    best.site_table().save(path)
    assert (
        run("solve", "ieee14", "--channels", 3, "--installed", "4>5", "--costs", path).stderr == ""
    )


def test_a_placement_keeps_what_is_planned(write):
    path = write("plan.csv", "bus,status\n2,in service\n6,planned\n9,retired\n")
    assert json.loads(run("check", "ieee14", path, "--json").stdout)["placement"] == ["2", "6"]


def test_an_explanation_is_read_back_as_the_sites_of_its_placement(write, tmp_path):
    best = pmuplace.solve("ieee14")
    pmuplace.explain(best, [1, 2, 6]).table().save(tmp_path / "why.csv")
    study = study_of(write, "installed", (tmp_path / "why.csv").read_text())
    assert study.installed == ("2", "6")
    assert study.warnings == ("In t.csv, 1 row is left out: 1 (in_placement: no, line 2).",)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("from,to,status\n4,5,in service\n8,9,retired\n", "1 row is left out: 8-9 (retired"),
        ("Meter,Branch,In service\nM1,4-5,yes\nM2,8-9,no\n", "1 row is left out: 8-9 (In"),
        ("from,to,status\n4,5,closed\n", "column 'status' is not used"),
    ],
)
def test_a_flow_meter_counts_if_it_is_in_service(write, text, warning):
    study = study_of(write, "flows", text)
    assert study.flows == (("4", "5"),)
    assert warning in study.warnings[0]


@pytest.mark.parametrize(
    ("content", "unused"),
    [
        ("bus,cost,forbid,owner\n4,2,yes,us\n5,3,no,us\n", "column 'owner'"),
        (
            workbook(Costs=[["bus", "cost"], [4, 2], [5, 3]], Forbid=[["bus"], [4]], Old=[[7]]),
            "sheet 'Old'",
        ),
    ],
)
def test_what_another_keyword_reads_of_a_file_is_used(write, content, unused):
    typed = [Typed(str(write("t.csv", content)))]
    study = layered_study(IEEE118, [Layer({"costs": typed, "forbid": typed})], pmuplace.read)
    assert (study.forbid, study.costs) == (("4",), {"4": 2, "5": 3})
    assert study.warnings == (f"In t.csv, {unused} is not used.",)


@pytest.mark.parametrize("word", ["Station", "Site"])
def test_a_header_is_not_the_stem_of_some_labels(write, word):
    grid = write("grid.csv", "from,to,type\n1,2,transformer\n2,3,line\n3,4,line\n")
    labels = write("buses.csv", f"bus,name\n1,{word} 1\n2,{word} 2\n3,Mill\n4,Elm\n")
    network = pmuplace.read(grid, bus_table=labels)
    assert network.substation_labels[0] == word
    keywords = {
        "sites": "substations",
        "installed": [Typed(str(write("pmus.csv", f"{word}\n3\n")))],
        "costs": [Typed(str(write("costs.csv", f"{word},cost\n4,2\n")))],
        "forbid": [Typed(word)],
    }
    study = layered_study(network, [Layer(keywords)], pmuplace.read)
    assert (study.installed, study.costs, study.forbid) == (("3",), {"4": 2}, ("1/2",))


@pytest.mark.parametrize(
    ("rows", "installed"), [("1,Olive\n2,Breed", ("5/8", "10")), ("1,Riversde", ("1",))]
)
def test_the_numbers_of_the_rows_are_no_buses_beside_substations(write, rows, installed):
    typed = [Typed(str(write("t.csv", f"No,Substation\n{rows}\n")))]
    layer = Layer({"sites": "substations", "installed": typed})
    assert layered_study(IEEE118, [layer], pmuplace.read).installed == installed
