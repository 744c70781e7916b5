"""The page of a study with sites and requirements, and its table."""

import csv
import json
from dataclasses import replace
from decimal import Decimal

import pytest
from command_line import run
from page_reader import button, downloaded, named, select, table
from playwright.sync_api import expect

import pmuplace
from pmuplace.output.exports import SITE_FACTS

pytestmark = pytest.mark.usefixtures("base_install")


def test_the_table_says_what_each_site_measures_and_costs(open_report):
    prices = {"site": 120000, "bus": 10000, "channel": "500.25"}
    network = replace(pmuplace.read("ieee30"), labels=(), kv=None)
    best = pmuplace.solve(network, sites="substations", prices=prices, installed=["15>18+23"])
    *rows, total = table(open_report(best))
    assert tuple(row["Site"] for row in rows) == best[0]
    phasors = best.measurements(best[0]).to_pandas()
    for row in rows:
        own = phasors[phasors.site == row["Site"]]
        assert int(row["Currents"]) == sum(own.phasor == "current")
        far = [name.split("\xa0")[0] for name in row["Circuits to"].split(", ")]
        assert {*own.towards.dropna()} <= {bus for name in far for bus in name.split("/")}
        assert all({*name.split("/")} & {*own.towards} for name in far)
    costs = [Decimal(row["Cost"].replace(",", "")) for row in (*rows, total)]
    assert sum(costs[:-1]) == costs[-1] == best.cost


def test_the_table_names_a_site_once_and_its_circuits_by_labels(open_report, ieee118, substations):
    page = open_report(ieee118)
    button(page, "Require bus 53").click()
    rows = {row["Bus"].split()[0]: row for row in table(page)}
    assert tuple(rows) == (*ieee118.where(include="53")[0], "Total")
    assert rows["68"] == {
        "Bus": "68 Sporn V1",
        "kV": "345",
        "Circuits to": "Muskngum V1, Sporn V2, Kanawha V1, KygerCrk V2",
        "Currents": "4",
        "Status": "settled",
    }
    assert rows["53"]["Status"] == "required"
    roanoke = next(row for row in table(open_report(substations)) if row["Site"] == "Roanoke")
    assert roanoke["Buses"] == "6, 9, 10, 11"
    lines, transformers = roanoke["Circuits to"].split("; ")
    assert lines.startswith("Claytor, Hancock, ")
    assert "132/33\xa0kV" in transformers


@pytest.mark.parametrize("study", ["substations", "channels", "required"])
def test_the_download_is_the_rows_of_the_site_table(open_report, study, request, tmp_path):
    best = request.getfixturevalue(study)
    path, rows = downloaded(open_report(best))
    first = "bus" if study == "required" else "site"
    assert tuple(rows[0]) == (first, *SITE_FACTS)
    best.site_table().save(tmp_path / "sites.csv")
    with (tmp_path / "sites.csv").open(encoding="utf-8-sig") as stream:
        expected = [row for row in csv.DictReader(stream) if row["site"] in best[0]]
    assert [[*row.values()] for row in rows] == [
        [row[key] for key in ("site", *SITE_FACTS)] for row in expected
    ]
    best.save(tmp_path / "saved.json")
    (tmp_path / "plan.csv").write_bytes(path.read_bytes())
    checked = run("check", tmp_path / "saved.json", tmp_path / "plan.csv", "--json")
    assert (checked.exit_code, tuple(json.loads(checked.stdout)["placement"])) == (0, best[0])


def test_any_bus_of_a_substation_leads_to_it(open_report, substations):
    page = open_report(substations)
    select(page, "11")
    expect(page.locator("#site")).to_have_text("Substation Roanoke, measured at buses 6, 9, 10, 11")
    expect(page.locator("#class")).to_have_text("Primary: every optimal placement equips it.")
    seen = pmuplace.check(substations.network, ["6/9/10/11"], sites="substations").observers
    assert named(page, "observed") == list(seen)
    select(page, "15")
    expect(page.locator("#site")).to_have_text("15>18+23: a PMU wired to 18, 23")


def test_one_chooses_among_the_wirings_of_a_bus(open_report, channels):
    page = open_report(channels)
    select(page, "2")
    wirings = [site for site in channels.uncertain if site.startswith("2>")]
    assert named(page, "wirings") == sorted(wirings, key=channels.share, reverse=True)
    button(page, f"Require site {wirings[-1]}").click()
    left = channels.where(include=wirings[-1])
    expect(page.locator("#count")).to_have_text(f"{left.count:,}")
    page.locator("#wirings").get_by_text(wirings[-1]).click()
    assert {*named(page, "observed")} == {"2", *wirings[-1][2:].split("+")}
    assert [row["site"] for row in downloaded(page)[1]] in left


def test_each_state_can_be_shown_and_sori_follows_the_placement(open_report, required):
    page, rules = open_report(required), required.study.keywords()
    expect(page.locator("#legend")).to_contain_text("not among the 11 buses asked for")
    for placement in required[:6]:
        sori = pmuplace.check(required.network, placement, **rules).sori
        expect(page.locator("#shown")).to_contain_text(f"SORI {sori}.")
        page.click("#next")
    page.select_option("#state", label="State: <b>outage")
    opened = page.evaluate("report.painter.lines.open.map((node) => report.data.nodes.name[node])")
    assert opened == ["4", "5", "6", "11"]
    outage = pmuplace.check(required.network, required[6], **rules).states["<b>outage"]
    for bus in "4", "5":
        select(page, bus)
        assert tuple(named(page, "observers")) == outage.observers[bus]
    for bus, note in ("4", "twice"), ("2", "metered to 3"), ("14", "does not ask for it"):
        select(page, bus)
        expect(page.locator("#notes")).to_contain_text(note)


def test_a_narrowed_result_claims_nothing_about_the_others(open_report, ieee123, tmp_path):
    page = open_report(ieee123.where(include="52", exclude="62"))
    expect(page.locator("#count")).to_have_text("4")
    for bus, words in {
        "52": "Required by the conditions",
        "53": "Trivial: no placement that fits the conditions",
        "62": "Ruled out by the conditions",
        "67": "Primary: every placement that fits the conditions",
    }.items():
        select(page, bus)
        expect(page.locator("#class")).to_contain_text(words)
    choice = pmuplace.choose(ieee123, "robustness")
    choice.save(tmp_path / "choice.json")
    page = open_report(pmuplace.load(tmp_path / "choice.json"))
    expect(page.locator("#legend")).to_contain_text("45 in this placement")
    assert "Status" not in table(page)[0]
    assert tuple(row["bus"] for row in downloaded(page)[1]) == choice.placement


def test_a_study_that_needs_no_pmu_has_an_empty_table(open_report):
    page = open_report(pmuplace.solve("ieee14", observe=[]))
    expect(page.locator("#story")).to_have_text("No PMU is needed.")
    select(page, "1")
    expect(page.locator("#how")).to_have_text("The bus is not observed")
    assert [row["Bus"] for row in table(page)] == ["Total"]


def test_a_substation_keeps_its_class_beside_a_pmu_that_is_installed_there(open_report):
    best = pmuplace.solve("ieee14", sites="substations", installed=["5>1"], forbid=["5/6"])
    page = open_report(best)
    expect(page.locator("#marks")).to_contain_text("1 forbidden")
    select(page, "6")
    expect(page.locator("#class")).to_contain_text("Forbidden")
    select(page, "5")
    expect(page.locator("#class")).to_contain_text("Installed")
