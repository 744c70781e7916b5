"""The formats that go through powerio, on the points where it needs help."""

import io
import zipfile

import pytest
from readers.samples import XIIDM
from readers.support import pairs, refusal, zero_injection

import pmuplace


def test_xiidm_open_breakers_and_a_winding_out(write):
    network = pmuplace.read(write("a.xml", XIIDM, "latin-1"))
    assert (pairs(network), network.aliases) == (["a1-bar", "a1-bé"], {"a2": "a1"})
    assert network.branches.names == ("live", "T")
    assert network.branches.impedance[1] == pytest.approx(0.03j)
    assert zero_injection(network) == ["a1", "bar"]  # a boundary is an injection


def test_xiidm_in_a_zip(write):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("grid.xiidm", XIIDM.encode("latin-1"))
    assert pmuplace.read(write("a.zip", packed.getvalue())).bus_pairs == 2


def test_bad_xml_is_refused(write):
    assert "cannot be read as XIIDM" in refusal(write("a.xiidm", XIIDM[:-200]))
    entity = XIIDM.replace("<network", '<!DOCTYPE a [<!ENTITY b "c">]><network', 1)
    assert "entity" in refusal(write("a.xiidm", entity))
    assert "neither XIIDM nor CGMES" in refusal(write("a.xml", "<html></html>"))
