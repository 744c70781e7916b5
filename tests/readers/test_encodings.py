"""Encodings and stray bytes."""

import random

import pytest
from readers.support import refusal, workbook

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


PLACES = [
    ("cp1252", "Köln München Nürnberg Gießen Öhringen Überlingen Größe Süd Bonn Ulm"),
    ("cp1252", "Orléans Besançon Nîmes Sète Évry Châlons Saint-Étienne Œuilly Île Lyon"),
    ("cp1252", "Málaga León Logroño Ávila Nº1 Goiânia Maceió CONCEIÇÃO Iguaçu Tucuruí"),
    ("cp1252", "Växjö Åre Tromsø Ærø Jyväskylä Äänekoski Å Þórshöfn Ísafjörður Oslo"),
    ("cp1252", "Forlì Cantù Città Nardò 20°C 95mm² 5µF “Nord” 5€ ±5 Ø12 Roma"),
    ("cp1251", "Москва Тверь Курск Орёл Северная Южная Центр ГЭС-1 Київ Львів"),
    ("koi8-r", "Москва Тверь Курск Северная Южная Центр Восток Запад"),
    ("gbk", "北京 上海 广州 深圳 天津 重庆 城东变 城西变 一号母线 变电站"),
    ("big5", "台北 台中 高雄 台南 新竹 基隆 桃園 變電所"),
    ("cp932", "東京 大阪 名古屋 横浜 京都 札幌 新宿変電所 さいたま つくば ｾﾝﾀｰ"),
    ("cp949", "서울 부산 대구 인천 광주 대전 울산 신안성 동서울 변전소"),
    ("cp1253", "Αθήνα Πάτρα Λάρισα Βόλος Ηράκλειο Χανιά Καβάλα Κοζάνη"),
]


@pytest.mark.parametrize(("encoding", "places"), PLACES)
def test_small_tables_in_code_pages(write, encoding, places):
    rng = random.Random(1)
    for _ in range(15):
        names = rng.sample(places.split(), rng.randint(2 if encoding == "cp1252" else 4, 7))
        text = "from;to\n" + "".join(f"{names[0]};{name}\n" for name in names[1:])
        network = pmuplace.read(write("a.csv", text.encode(encoding)))
        assert set(network.buses) == set(names)
        if encoding != "cp1252":
            assert "a.csv is a guess" in network.warnings[0] and "--encoding" in network.warnings[0]


def test_a_western_reading_is_doubted_only_where_another_is_far_likelier(write):
    german = "from,to\nKöln,München\nMünchen,Gießen\n".encode("cp1252")
    assert pmuplace.read(write("a.csv", german)).warnings == ()
    czech = write("a.csv", "from,to\nPlzeň,Přerov\nPřerov,Třebíč\nPřerov,Děčín\n".encode("cp1250"))
    assert "--encoding" in pmuplace.read(czech).warnings[0]
    turkish = write("b.csv", "from,to\nElazığ,Ankara\n".encode("cp1254"))  # noqa: RUF001
    assert "--encoding" in pmuplace.read(turkish).warnings[0]
    assert "Přerov" in pmuplace.read(czech, encoding="cp1250").buses


@pytest.mark.parametrize("space", ["\xa0", "\u202f", "\u2007", " \u200b"])
def test_a_no_break_space_is_a_space(write, space):
    rows = [["from", "to"], ["Oak Hill", "Elm"], [f"Oak{space}Hill", f"Ash{space}"]]
    text = "\n".join(map(",".join, rows))
    for source in (write("a.csv", text), write("a.xlsx", workbook(lines=rows))):
        assert pmuplace.read(source).buses == ("Ash", "Elm", "Oak Hill")
