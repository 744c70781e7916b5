"""Encodings and stray bytes."""

import pytest
from readers.support import refusal

import pmuplace
from pmuplace.readers.text import decode, decoding

TABLE = "from,to\nЮг,Центр\nЦентр,Восток\n"  # noqa: RUF001


def test_a_stated_encoding(write):
    path = write("a.csv", TABLE.encode("koi8-r"))
    network = pmuplace.read(path, encoding="KOI8_R")
    assert (network.buses, network.warnings) == (("Восток", "Центр", "Юг"), ())
    assert "line 2: the byte 0xe0 does not fit" in refusal(path, encoding="utf-8")
    for wrong in ("klingon", "hex", "unicode_escape", "", 1251):
        assert "not a known encoding" in refusal(path, encoding=wrong)


@pytest.mark.parametrize("marked", ["utf-8-sig", "utf-16", "utf-32"])
def test_a_byte_order_mark_wins(marked):
    with decoding("cp1251"):
        assert decode(TABLE.encode(marked)) == TABLE


def test_an_encoding_holds_within_its_block_only():
    with decoding("cp866"), decoding(None):
        assert decode(TABLE.encode("cp866")) == TABLE
    assert decode(TABLE.encode()) == TABLE


@pytest.mark.parametrize("stray", ["\0", "\x01", "\x1f", "\0\0"])
@pytest.mark.parametrize("at", [0, 4, 8, 11, 16])
def test_a_stray_byte(write, stray, at):
    text = "from,to\n1,2\n2,3\n"
    network = pmuplace.read(write("a.csv", text[:at] + stray + text[at:]))
    assert (network.buses, network.warnings) == (("1", "2", "3"), ())


def test_zeros_that_pad_or_damage(write):
    rows = "1,2\n" * 2000
    assert pmuplace.read(write("a.csv", rows + "\0" * 512)).buses == ("1", "2")
    assert "line 2001: zero bytes" in refusal(write("a.csv", rows + "\0" * 64 + rows))
    assert "control character" in pmuplace.read(write("a.csv", rows + "2,1\x003\n")).warnings[0]
