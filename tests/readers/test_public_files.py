"""The public files in ../shared, against their recorded answers and against powerio."""

import csv
import json
import zipfile

import numpy as np
import powerio
import pytest
from command_line import run
from readers.support import admittance, assert_same_matrix, pairs, reduced, zero_injection
from sources import SHARED, matpower_case, needs_shared

import pmuplace
from pmuplace.readers.sources import grid_sources

pytestmark = needs_shared
GRIDS = SHARED / "grids"


def expected_rows(name="files.tsv"):
    table = SHARED / "expected" / name
    return (
        list(csv.DictReader(table.read_text().splitlines(), delimiter="\t"))
        if table.exists()
        else []
    )


def answer(network):
    best = pmuplace.solve(network)
    return best.pmus, best.sori, best.count


@pytest.mark.parametrize("row", expected_rows(), ids=lambda row: row["path"])
def test_each_file_has_its_recorded_answer(row):
    network = pmuplace.read(SHARED / row["path"])
    assert (len(network.buses), network.bus_pairs) == (int(row["buses"]), int(row["bus_pairs"]))
    if row["pmus"]:
        assert answer(network) == (int(row["pmus"]), int(row["sori"]), int(row["count"]))


@pytest.mark.parametrize(
    "row",
    [*expected_rows("readings.tsv"), *expected_rows("more_readings.tsv")],
    ids=lambda row: row["path"],
)
def test_each_trap_has_its_recorded_reading(row, monkeypatch):
    monkeypatch.chdir(SHARED)
    words = row["path"], *row["flags"].split(), "--json"
    if (info := run("info", *words)).exit_code:
        assert row["or_message"] and row["or_message"] in info.stderr
        return
    found = json.loads(run("solve", *words).stdout) | json.loads(info.stdout)
    found = {column: found[column] for column in found.keys() & row.keys()}
    found |= {"count": int(found["count"]), "zero_injection": len(found["zero_injection"] or ())}
    recorded = {column: int(row[column]) for column in found if row[column]}
    assert recorded.items() <= found.items()


def test_every_other_file_opens_or_is_refused_by_name():
    known = {SHARED / row["path"] for row in expected_rows()}
    opened = set()
    for path in GRIDS.rglob("*"):
        if path.is_file() and path not in known:
            try:
                pmuplace.read(path)
                opened.add(path.stem)
            except pmuplace.InputError as error:
                assert error.file
    assert opened >= {
        *("seven_bus", "ieee33", "ieee34", "ieee123", "branch", "lines", "transformers"),
        *("MicroGrid_Assembled", "MiniGrid_NodeBreaker", "multipleStatusTests"),
        *("Run_IEEE123Bus", "Run_IEEE34Mod1", "ieee34Mod2"),
        *("v23_ieee118", "v29_matpower_case2", "v30_matpower_case3"),
    }


@pytest.mark.parametrize("path", ["cdf/ieee118cdf.txt", "psse/v23_ieee118.raw"])
def test_ieee118_is_the_same_in_each_format(path):
    network, case = pmuplace.read(GRIDS / path), pmuplace.read(matpower_case("case118"))
    assert answer(network) == answer(case) == (32, 164, 76)
    assert len(zero_injection(network)) == 10
    assert (pairs(network), zero_injection(network)) == (pairs(case), zero_injection(case))


def test_ieee33_is_the_same_in_each_format():
    sources = "ieee33", GRIDS / "feeders/ieee33.csv", GRIDS / "pandapower/case33bw.json"
    networks = [pmuplace.read(source) for source in (*sources, matpower_case("case33bw"))]
    assert {answer(network) for network in networks} == {(11, 34, 4)}
    assert_same_matrix(admittance(networks[0]), admittance(networks[2]))


@pytest.mark.parametrize("name", ["seven_bus", "ieee33", "ieee34", "ieee123"])
def test_built_in_networks_are_the_feeder_tables(name):
    assert pairs(pmuplace.read(name)) == pairs(pmuplace.read(GRIDS / "feeders" / f"{name}.csv"))


def test_zero_injection_buses_are_as_recorded():
    lines = map(json.loads, (SHARED / "expected" / "optima.jsonl").read_text().splitlines())
    counts = {
        line["network"].removeprefix("matpower:"): line["zero_injection_buses"]
        for line in lines
        if "zero_injection_buses" in line and line["study"].get("zero_injection") == "auto"
    }
    assert counts
    for name, recorded in counts.items():
        found = zero_injection(pmuplace.read(matpower_case(name)))
        assert (len(found) if isinstance(recorded, int) else sorted(found)) == (
            recorded if isinstance(recorded, int) else sorted(recorded)
        )


@pytest.mark.parametrize(
    "path",
    [
        *("psse/IEEE 39 bus.RAW", "psse/IEEE300Bus.raw", "psse/v34_case14.raw"),
        *("psse/v33_ieee14_whitespace.raw", "psse/v35_ieee14_nodebreaker.raw"),
        *("psse/v35_twoSubstations.rawx", "cdf/ieee118cdf.txt", "xiidm/nordic32.xiidm"),
    ],
)
def test_admittances_agree_with_powerio(path):
    network, theirs = pmuplace.read(GRIDS / path), powerio.parse(GRIDS / path).value
    matrix = reduced(theirs.calc_admittance_matrix().toarray(), np.arange(theirs.n_buses))
    if network.format in ("psse", "cdf"):
        assert_same_matrix(admittance(network, [bus["id"] for bus in theirs.buses]), matrix)
    else:  # powerio numbers these buses itself
        assert_same_matrix(np.sort(abs(admittance(network)).ravel()), np.sort(abs(matrix).ravel()))


def test_raw_29_gives_the_admittances_of_its_text():
    network = pmuplace.read(GRIDS / "psse/v29_matpower_case2.raw")
    at = network.branches.names.index("7-2 (1)")
    assert network.branches.impedance[at] == pytest.approx(0.0625j)
    assert network.branches.tap[at] == pytest.approx(1.04 * np.exp(1j * np.radians(150)))
    assert zero_injection(network) == ["4", "7", "9"]


def test_a_cgmes_folder_reads_as_its_zip(tmp_path):
    archive = GRIDS / "cgmes/MicroGrid_Assembled.zip"
    zipfile.ZipFile(archive).extractall(tmp_path / "model")
    folder, packed = pmuplace.read(tmp_path / "model"), pmuplace.read(archive)
    assert pairs(folder) == pairs(packed)
    assert folder.stars == 1 and folder.coordinates is not None
    assert grid_sources(tmp_path) == [tmp_path / "model"]


def edited_minigrid(tmp_path, edit):
    archive = zipfile.ZipFile(GRIDS / "cgmes/MiniGrid_NodeBreaker.zip")
    for name in archive.namelist():
        if text := edit(name, archive.read(name).decode()):
            (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("ACLineSegment", "EquivalentBranch"),
        ("cim:Breaker", "cim:Recloser"),
        ("AsynchronousMachine", "EnergySource"),
    ],
)
def test_cgmes_classes_that_play_the_same_part(tmp_path, old, new):
    def edit(name, text):
        return "" if "_TP_v" in name or "_SV" in name else text.replace(old, new)

    network = pmuplace.read(edited_minigrid(tmp_path, edit))
    whole = pmuplace.read(GRIDS / "cgmes/MiniGrid_NodeBreaker.zip")
    assert (len(network.buses), network.bus_pairs, network.stars) == (11, 9, 2)
    assert len(zero_injection(network)) == len(zero_injection(whole))
    assert "7" not in zero_injection(whole)  # which has only induction motors


def test_cgmes_without_its_boundary_set_is_read_and_says_so(tmp_path):
    network = pmuplace.read(
        edited_minigrid(tmp_path, lambda name, text: "_BD" not in name and text)
    )
    whole = pmuplace.read(GRIDS / "cgmes/MiniGrid_NodeBreaker.zip")
    assert (pairs(network), zero_injection(network)) == (pairs(whole), zero_injection(whole))


def test_distribution_cim_has_the_lines_of_its_opendss_model():
    network = pmuplace.read(GRIDS / "cim/ieee13x.xml")
    model = pmuplace.read(GRIDS / "opendss/13Bus/IEEE13Nodeckt.dss")
    assert set(pairs(network)) - set(pairs(model)) == {"670-house"}
    assert len(network.branches.ends) == network.bus_pairs and network.unbalanced
    assert np.isfinite(network.coordinates).all()
    assert network.kv[network.indices(["632", "634", "sourcebus"])].tolist() == [4.16, 0.48, 115]
    ours, theirs = (
        {
            name.rpartition(".")[2]: z
            for name, z in zip(grid.branches.names, grid.branches.impedance, strict=True)
        }
        for grid in (network, model)
    )
    for name in "650632", "670671", "xfm1":
        assert ours[name] == pytest.approx(theirs[name], rel=2e-3)


def test_a_bus_table_gives_injections_and_coordinates():
    folder = GRIDS / "tables/rts_gmlc"
    network = pmuplace.read(folder / "branch.csv", bus_table=folder / "bus.csv")
    case = pmuplace.read(matpower_case("case_RTS_GMLC"))
    assert pairs(network) == pairs(case)
    assert (
        {"111", "124"} <= set(zero_injection(network)) <= set(zero_injection(case)) | {"113", "316"}
    )
    assert network.coordinates[network.index(101)] == pytest.approx([-113.835641977, 33.3961032628])


def test_the_grids_of_a_folder():
    found = [path.relative_to(GRIDS).as_posix() for path in grid_sources(GRIDS)]
    names = {path.rpartition("/")[2] for path in found if path.startswith(("opendss", "pypsa"))}
    assert names >= {
        *("IEEE123Master.dss", "IEEE123Switches.dss", "IEEE13Nodeckt.dss"),
        *("ieee34Mod1.dss", "ieee34Mod2.dss", "Master.dss", "scigrid-de"),
    }
    assert not names & {"Run_IEEE123Bus.DSS", "IEEELineCodes.DSS", "lines.csv", "buses.csv"}
    assert {row["path"].removeprefix("grids/") for row in expected_rows()} <= set(found)
