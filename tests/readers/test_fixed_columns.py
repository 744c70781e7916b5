"""UCTE-DEF and IEEE CDF."""

import random

import numpy as np
import powerio
import pytest
from readers.samples import CDF, UCTE
from readers.support import admittance, assert_same_matrix, pairs, refusal, zero_injection

import pmuplace


@pytest.mark.parametrize(
    ("label", "encoding"), [("Orléans", "utf-8"), ("Orléans", "cp1252"), ("北京", "utf-8")]
)
def test_cdf(write, label, encoding):
    network = pmuplace.read(write("a.txt", CDF.replace("Orléans", label), encoding))
    assert (pairs(network), zero_injection(network)) == (["1-5", "5-9"], ["5"])
    assert (network.labels, network.areas) == ((label, "Mid", "End"), ("1",) * 3)
    assert "bus 77" in network.warnings[0]


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: text.replace("-999\n", ""),
        lambda text: text[: text.rindex("-999")],
        lambda text: text.replace("ITEMS\n", "ITEMS\n# a note\n\n"),
        lambda text: text.replace("ITEMS\n", "ITEMS\n" + text.split("\n")[3] + "\n", 1),
        lambda text: "\n".join("\t".join(line.split()) for line in text.split("\n")).replace(
            "\tDATA\t", " DATA "
        ),
        lambda text: "\n".join(line[:75] for line in text.split("\n")[1:]),
    ],
)
def test_cdf_as_people_leave_it(write, edit):
    network, plain = (pmuplace.read(write("a.txt", text)) for text in (edit(CDF), CDF))
    assert (pairs(network), zero_injection(network)) == (["1-5", "5-9"], ["5"])
    assert network.branches.impedance.tolist() == plain.branches.impedance.tolist()


def test_cdf_columns_that_touch_or_are_blank(write):
    buses = [
        "   1 One          12345  3 1.000   0.00  1234.5612345.67      0.0     0.0  345.00",
        "   2 Two           1  1  0 1.000   0.00                                    138.00",
        "   3 Three         1  1  2 1.000   0.00      0.0      0.0      0.0     0.0 138.00",
        "   4 Four          1  1  0 1.000   0.00      0.0      0.0      0.0    -5.0 138.00",
    ]
    branches = [
        "   1    2  1  1 1 1       0.0        0.1" + " " * 36 + " 0.950",
        *(
            "   2    3  1  1 2         0.0        0.2       0.0 1234567",
            "   3    4  1  1 1 0       0.0        0.3",
        ),
    ]
    text = "\n".join(["BUS DATA FOLLOWS", *buses, "BRANCH DATA FOLLOWS 3 ITEMS", *branches, "-999"])
    network = pmuplace.read(write("a.txt", text))
    assert (zero_injection(network), network.kv.tolist()) == (["2"], [345, 138, 138, 138])
    assert (network.areas[0], network.zones[0]) == ("12", "345")
    assert network.branches.names == ("1-2 (1)", "2-3 (2)", "3-4 (1)")
    assert network.branches.tap.tolist() == [0.95, 1, 1]
    assert network.branches.impedance.tolist() == [0.1j, 0.2j, 0.3j]
    assert "cut short" in refusal(write("a.txt", text[: text.rindex("   3    4")]))
    assert "line 5" in refusal(write("a.txt", text.replace("-5.0", "many")))


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        UCTE,
        UCTE.partition("\n")[2],
        UCTE.replace("2007.05.01", "1999.01.01").replace("   5000", " lots"),
        UCTE.replace("##L\n", "##L\n# a note\n\n") + UCTE.split("\n")[9] + "\n##R\nnonsense\n##X\n",
        UCTE.replace("Orléans      0", "Orléans     0"),
    ],
)
def test_ucte(write, text, encoding):
    network = pmuplace.read(write("a.txt", text, encoding))
    assert pairs(network) == ["FAAAAA11-FBBBBB11", "FBBBBB11-FCCCCC11"]
    assert (network.aliases, zero_injection(network)) == ({"FAAAAA12": "FAAAAA11"}, ["FBBBBB11"])
    assert (network.labels[0], network.areas[0], network.kv[0]) == ("Orléans", "FR", 380)
    assert network.stated_substations == ("FAAAAA", "FBBBBB", "FCCCCC")
    assert len(network.branches.ends) == 2 and "bus FZZZZZ11" in network.warnings[-1]


@pytest.mark.parametrize(
    "fields",
    ["0 1", "0 2", "0 0" + " " * 20 + "-1.0", "0 0" + " " * 48 + "-500.00", "0 0            n/a"],
)
def test_ucte_injections(write, fields):
    text = UCTE.replace(UCTE.split("\n")[5], "FBBBBB11".ljust(22) + fields)
    assert zero_injection(pmuplace.read(write("a.uct", text))) == []


def test_ucte_switching_and_faults(write):
    path = write("a.uct", UCTE)
    network = pmuplace.read(path, open=["FAAAAA11 FAAAAA12 1"], close=[("FAAAAA11", "FCCCCC11")])
    assert (len(network.buses), network.bus_pairs) == (4, 3)
    assert "line 12: this branch has the status '5'" in refusal(
        write("a.uct", UCTE.replace("1 8 ", "1 5 "))
    )
    hidden = pmuplace.read(write("a.uct", UCTE.replace("FBBBBB11 FC", "##C\nFBBBBB11 FC")))
    assert "3 records in a comment" in hidden.warnings[0]


def random_ucte(seed, boundaries):
    """Sites with two busbars at each of two voltages, and branches of every status."""
    draw = random.Random(seed)
    sites = [f"{country}SITE{n}" for country in "FB" for n in range(3)]
    text = "##C 2007.05.01\n##N\n"
    for country in ("FR", "BE"):
        text += f"##Z{country}\n"
        for code in (s + end for s in sites if s[0] == country[0] for end in ("11", "12", "21")):
            powers = " ".join(f"{draw.choice([0] * 8 + [-5]):7.1f}" for _ in range(4))
            text += f"{code:22}0 {draw.choice('0000002')} 400.00 {powers}\n"
    text += "##ZXX\n" + "".join(f"XEDGE{n}11{'':14}0 0\n" for n in range(boundaries)) + "##L\n"
    ends = [
        (f"{a}{level}", f"{b}{level[0]}1", draw.choice("000189"))
        for level in ("11", "12", "21")
        for a in sites
        for b in sites
        if a < b and draw.random() < 0.4
    ]
    ends += [(f"{site}11", f"{site}12", draw.choice("27")) for site in sites]
    for n in range(boundaries):
        halves = [draw.choice(sites[:3]), draw.choice(sites[3:])][: draw.choice([1, 2, 2])]
        ends += [(f"{site}11", f"XEDGE{n}11", draw.choice("0008")) for site in halves]
    text += "".join(f"{a} {b} 1 {state} 1.0000 10.000 20.00000   1000\n" for a, b, state in ends)
    data = "400.0 225.0 500.0 0.5000 20.000 -5.00000 1.0000"
    text += "##T\n" + "".join(f"{s}11 {s}21 1 {draw.choice('0018')} {data}\n" for s in sites)
    taps = (
        "1.500  9 {:3}",
        *(f"{'':19}2.000 60.00  9 {{:3}}{kind:>11}" for kind in ("ASYM", "SYMM")),
    )
    rows = (f"{s}11 {s}21 1 {draw.choice(taps).format(draw.randint(-9, 9))}\n" for s in sites)
    return text + "##R\n" + "".join(rows)


@pytest.mark.parametrize("seed", range(15))
def test_ucte_gives_the_bus_view_of_pypowsybl(write, seed):
    path = write("a.uct", random_ucte(seed, boundaries=3))
    theirs, ours = pytest.importorskip("pypowsybl").network.load(path), pmuplace.read(path)
    view = theirs.get_bus_breaker_view_buses()["bus_id"]
    name = {bus: min(view.index[view == bus]) for bus in view}
    halves = theirs.get_boundary_lines().query("connected")
    ends = [
        pair
        for table in (theirs.get_lines(), theirs.get_2_windings_transformers())
        for pair in table.query("connected1 & connected2")[["bus1_id", "bus2_id"]].values
    ]
    meeting = [group.tolist() for _, group in halves.groupby("pairing_key")["bus_id"]]
    ends += [group for group in meeting if len(group) == 2]
    expected = {"-".join(sorted(name[bus] for bus in pair)) for pair in ends}
    injecting = {*theirs.get_loads()["bus_id"], *theirs.get_generators()["bus_id"]}
    injecting |= set(halves.query("~paired")["bus_id"])  # a tie line open at one end is none
    buses = {bus for pair in ends for bus in pair}
    assert set(pairs(ours)) == expected
    assert set(zero_injection(ours)) == {name[bus] for bus in buses - injecting}


@pytest.mark.parametrize("seed", range(3))
def test_ucte_gives_the_admittances_of_powerio(write, seed):
    text = random_ucte(seed, boundaries=0).replace(" 1 2 ", " 1 0 ").replace(" 1 7 ", " 1 0 ")
    ours, theirs = pmuplace.read(path := write("a.uct", text)), powerio.parse(path).value
    codes = [line[:8] for line in text[: text.index("##L")].split("\n") if line[:1] in ("F", "B")]
    keep = [codes.index(bus) for bus in ours.buses]
    matrix = theirs.calc_admittance_matrix().toarray()
    assert_same_matrix(admittance(ours), matrix[np.ix_(keep, keep)])


def test_names_padded_by_bytes_leave_the_columns_in_place(write):
    cdf = write("a.cdf", CDF.replace("Orléans", "北京   ").replace("End    ", "上海   "), "gbk")
    ucte = write("a.uct", UCTE.replace("FCCCCC11      ", "FCCCCC11 北京 "), "gbk")
    assert zero_injection(pmuplace.read(cdf, encoding="gbk")) == ["5"]
    assert zero_injection(pmuplace.read(ucte, encoding="gbk")) == ["FBBBBB11"]
    assert pmuplace.read(ucte, encoding="gbk").labels[2] == "北京"
