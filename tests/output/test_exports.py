import csv
import math

import openpyxl
import pandas as pd
import pytest
from choosing.oracles import Oracle, random_result, solved_case, unfinished

import pmuplace
from pmuplace import InputError, Table

AWKWARD = ["=1+1", "@SUM(A1)", "#N/A", "007", "S\u00fcd", "bell\a", "_x0041_", "\uffff"]


@pytest.mark.parametrize("seed", range(20))
def test_the_bus_table_matches_the_listed_placements(seed):
    best = random_result(seed, (8, 25), 200) if seed else solved_case("case118")
    oracle, placements = Oracle(best.network, best.study), list(best)
    rows = best.bus_table().rows
    assert tuple(row[0] for row in rows) == best.network.buses
    for bus, kind, share, subnetwork, fewest, most, status, *_ in rows:
        boi = [oracle.boi(placement, bus) for placement in placements]
        assert share == sum(bus in placement for placement in placements) / len(placements)
        assert kind == {0: "trivial", 1: "primary"}.get(share, "uncertain")
        assert (fewest, most, status) == (min(boi), max(boi), "complete")
        assert (subnetwork is not None) == (kind == "uncertain")
        assert subnetwork is None or bus in best.subnetworks[subnetwork - 1].buses


def test_what_is_not_proved_is_left_empty():
    best = unfinished(solved_case("case118"))
    frame = best.bus_table().to_pandas().set_index("bus")
    open_buses = [*best.undecided, *best.subnetworks[0].buses]
    assert frame.loc[list(best.undecided), "class"].tolist() == ["undecided"]
    assert frame.loc[open_buses, ["share", "boi_min", "boi_max"]].isna().all(axis=None)
    assert frame["share"].isna().sum() == len(open_buses)
    assert set(frame["status"]) == set(best.placement_table().to_pandas()["status"]) == {"optimal"}


def test_placements_of_a_huge_family_need_a_limit_or_a_sample():
    best = solved_case("case2383wp")
    with pytest.raises(InputError, match="too many for one table"):
        best.placement_table()
    assert [row[1:] for row in best.placement_table(limit=3).rows] == best[:3]
    assert [row[1:] for row in best.placement_table(sample=2, seed=1).rows] == best.sample(
        2, seed=1
    )


@pytest.fixture
def awkward():
    return pmuplace.solve([("hub", name) for name in AWKWARD], forbid=["hub"])


def test_names_stay_text_in_a_spreadsheet(awkward, tmp_path):
    for table in awkward.bus_table(), awkward.placement_table(), awkward.measurements(AWKWARD):
        table.save(tmp_path / "table.xlsx")
        cells = [
            cell for row in openpyxl.load_workbook(tmp_path / "table.xlsx").active for cell in row
        ]
        texts = {cell.value for cell in cells if cell.data_type == "s"}
        assert {*AWKWARD[:5], "bell\\x07"} <= texts
        assert {cell.data_type for cell in cells} <= {"s", "n"}
        assert set(AWKWARD) <= set(table.to_pandas().to_numpy().ravel().tolist())


def test_names_stay_text_in_csv(awkward, tmp_path):
    awkward.bus_table().save(tmp_path / "buses.CSV")
    with (tmp_path / "buses.CSV").open(encoding="utf-8-sig") as stream:
        shares = {row["bus"]: float(row["share"]) for row in csv.DictReader(stream)}
    assert shares["'=1+1"] == shares["'@SUM(A1)"] == shares["S\u00fcd"] == 1
    assert shares["hub"] == 0


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_numbers_stay_numbers(suffix, tmp_path):
    choice = pmuplace.choose(pmuplace.solve("ieee33"), {4: -0.5, 5: -1}, lambda _: math.inf, top=2)
    choice.table().save(path := tmp_path / f"ranking.{suffix}")
    frame = pd.read_csv(path) if suffix == "csv" else pd.read_excel(path)
    assert frame["weight"].tolist() == choice.table().to_pandas()["weight"].tolist() == [-0.5, -1]
    assert frame["function"].astype(float).tolist() == [math.inf] * 2


def test_a_table_that_cannot_be_written_leaves_the_file_alone(tmp_path):
    (path := tmp_path / "wide.xlsx").write_text("kept")
    with pytest.raises(InputError, match="do not fit in a spreadsheet"):
        Table("wide", ("pmu",) * 20_000, []).save(path)
    with pytest.raises(InputError, match=r"\.csv or \.xlsx"):
        Table("narrow", ("pmu",), []).save(tmp_path / "table.xls")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["kept"]
