"""A branch is opened by the name that people have given it, as it is by its id."""

import json

import pytest
from readers.samples import PANDAPOWER, UCTE, XIIDM, raw, raw_transformer
from readers.support import refusal
from readers.vendor_samples import AUX, EPC

import pmuplace

RATES = "0," * 12
LINE = "FBBBBB11 FCCCCC11 1 0 0.5000 10.000 0.000000   5000"


def pandapower():
    net = json.loads(PANDAPOWER)
    lines = json.loads(net["_object"]["line"]["_object"])
    lines["columns"].append("name")
    lines["data"] = [[*row, name] for row, name in zip(lines["data"], ("", "Mill"), strict=True)]
    net["_object"]["line"]["_object"] = json.dumps(lines)
    return json.dumps(net)


FILES = {
    "2-3 (1)": raw(35, branch=["1,2,'1',0,1", "2,3,'1',0,1,0,'MILL   '"]),
    "1-3 (T)": raw(transformer=raw_transformer("1,3")).replace("'name'", "'Mill'"),
    "1-50 (@1)": raw(36, switch=["1,50,'@1',0.0001,'',1,1,1,2,'Mill'"]),
    "1-40 (@1)": raw(35, switch=[f"1,40,'@1',0.0001,{RATES}1,1,1,2,'Mill'"]),
    "3-5 (1)": AUX + 'Branch (BusNumFrom,BusNumTo,AllLabels)\n{\n3 5 "Old,Mill"\n}\n',
    "5-6 (1)": EPC.replace('6 "End" 115 "1 " 1 ""', '6 "End" 115 "1 " 1 "Mill"'),
    "2-3-4 (1)": EPC.replace('3 "Low" 115 "1 " ""', '3 "Low" 115 "1 " "Mill"'),
    "line 1": pandapower(),
    "live": XIIDM.replace('id="live"', 'id="live" name="Mill"'),
    "s": XIIDM.replace('id="s"', 'id="s" name="Mill"'),
    LINE[:19]: UCTE.replace(LINE, f"{LINE} Mill"),
}


@pytest.mark.parametrize("own", FILES)
def test_a_name_opens_what_the_id_does(write, own):
    path = write("case.txt", FILES[own])
    whole, by_id, by_name = (
        (network.buses, network.branches.names)
        for network in (pmuplace.read(path, open=names) for names in ([], [own], ["Mill"]))
    )
    assert by_name == by_id != whole


def test_a_name_never_opens_another_circuit_with_the_same_id(write):
    path = write("a.raw", raw(35, branch=["1,2,'1',0,1,0,'Mill'", "1,2,'1',0,1,0,'Oak'"]))
    assert "no branch or switch 'Mill'" in refusal(path, open=["Mill"])
