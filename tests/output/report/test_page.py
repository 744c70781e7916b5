"""The page, driven in a real browser as a reader would drive it."""

import random
import re

import pytest
from brute_force import network_of
from page_reader import button, downloaded, named, select, view, written
from playwright.sync_api import expect
from sources import matpower_case

import pmuplace
from pmuplace.base.wording import digits
from pmuplace.output.exports import SITE_FACTS
from pmuplace.study.files import buses_from


def test_requiring_a_bus_updates_count_shares_and_placement(open_report, ieee123):
    page = open_report(ieee123)
    expect(page.locator("header")).to_contain_text("45 PMUs, SORI 162: 12 optimal placements")
    expect(page.locator("#caveat")).to_be_hidden()
    expect(page.locator("#count")).to_have_text("12")
    shares = page.locator("details", has_text="S2").locator("td:nth-child(2)")
    expect(shares).to_have_text(["33%"] * 3)
    button(page, "Require bus 63").click()
    expect(page.locator("#count")).to_have_text("4")
    expect(shares).to_have_text(["0%", "100%", "0%"])
    assert "100%" in written(page)
    path, rows = downloaded(page)
    assert tuple(row["bus"] for row in rows) == ieee123.where(include=["63"])[0]
    assert tuple(rows[0]) == ("bus", *SITE_FACTS)
    assert tuple(buses_from(ieee123.network, [f"@{path}"])) == ieee123.where(include=["63"])[0]
    page.locator(".chip").click()
    expect(page.locator("#count")).to_have_text("12")


def test_a_choice_that_leaves_nothing_is_refused_with_its_reason(open_report, ieee123):
    page = open_report(ieee123)
    button(page, "Rule out bus 62").click()
    button(page, "Rule out bus 63").click()
    last = button(page, "Rule out bus 64")
    expect(last).to_have_attribute("aria-disabled", "true")
    last.press("Enter")
    expect(page.locator("#refusal")).to_have_text(
        "Bus 64 cannot be ruled out: with 62 ruled out, 63 ruled out, "
        "every optimal placement has it."
    )
    expect(page.locator("#count")).to_have_text("4")
    page.get_by_text("Clear all").click()
    expect(page.locator("#count")).to_have_text("12")
    expect(page.locator("#refusal")).to_be_hidden()


def test_counts_of_a_large_grid_equal_pythons_digit_for_digit(open_report, base_install):
    best = pmuplace.solve(matpower_case("case2383wp"))
    page, draw = open_report(best), random.Random(0)
    largest = max(best.subnetworks, key=lambda subnetwork: subnetwork.count)
    for step in range(8):
        near = [bus for bus in largest.buses if bus in best.uncertain]
        bus, wanted = draw.choice(near if step < 4 else best.uncertain), step % 2
        select(page, bus)
        button(page, f"{'Require' if wanted else 'Rule out'} bus {bus}").click()
        best = best.where(include=bus) if wanted else best.where(exclude=bus)
        shown = page.text_content("#exact").partition(": ")[2]
        assert re.sub(r"\D", "", shown) == digits(best.count)
    shares = page.evaluate("report.data.sites.name.map((name, j) => [name, report.plan.share(j)])")
    assert dict(shares) == pytest.approx({bus: best.share(bus) for bus, _ in shares})
    page.click("#random")
    assert [row["bus"] for row in downloaded(page)[1]] in best


def test_stepping_and_picking_options_change_the_shown_placement(open_report, ieee123):
    page = open_report(ieee123)
    page.click("#previous")
    expect(page.locator("#shown")).to_contain_text("placement 12:")
    assert tuple(row["bus"] for row in downloaded(page)[1]) == ieee123[-1]
    page.locator(".options").get_by_text("52", exact=True).click()
    assert tuple(row["bus"] for row in downloaded(page)[1]) == ieee123[5]
    expect(page.locator("#count")).to_have_text("12")


def test_many_options_are_paged(open_report, base_install):
    page = open_report(pmuplace.solve(network_of(40, [(j, (j + 1) % 40) for j in range(40)])))
    total = int(page.text_content("#count"))
    seen = set()
    for _ in range(-(-total // 8)):
        seen.update(page.locator(".options button").all_text_contents())
        page.get_by_text("Later").press("Enter")
    assert len(seen) == total > 8


def test_clicking_a_pmu_shows_what_it_observes_and_what_is_lost(open_report, ieee123):
    page = open_report(ieee123)
    x, y = page.evaluate(
        "bus => (report.map.resize(), [report.painter.xs[bus], report.painter.ys[bus]])",
        ieee123.network.index("67"),
    )
    page.click("#map", position={"x": x, "y": y})
    assert named(page, "observed") == ["60", "67", "68", "72", "97"]
    assert named(page, "lost") == ["68"]
    page.locator("#lost").get_by_text("68").click()
    assert named(page, "observers") == ["67"]


def test_installed_forbidden_and_redundant_pmus_are_told_apart(open_report):
    page = open_report(pmuplace.solve("ieee33", installed="18", forbid="5", pmu_loss=1))
    expect(page.locator("#marks")).to_contain_text("1 installed")
    expect(page.locator("#marks")).to_contain_text("1 forbidden")
    select(page, "5")
    expect(page.locator("#class")).to_contain_text("Forbidden")
    select(page, "18")
    expect(page.locator("#class")).to_contain_text("Installed")
    assert named(page, "lost") == []
    assert "18" in named(page, "exposed")


def test_everything_works_by_keyboard(open_report, ieee123):
    page = open_report(ieee123)
    for _ in "map", "table", "print", "the map itself":
        page.keyboard.press("Tab")
    expect(page.locator("#map")).to_be_focused()
    start = view(page)
    page.keyboard.press("ArrowRight")
    page.keyboard.press("+")
    assert view(page)["x"] > start["x"]
    assert view(page)["scale"] > start["scale"]
    page.keyboard.press("0")
    assert view(page) == start
    page.keyboard.press("/")
    page.keyboard.type("63")
    for key in "Enter", "Tab", "Tab", "Space":
        page.keyboard.press(key)
    expect(page.locator("#count")).to_have_text("4")
    expect(button(page, "Require bus 63")).to_be_focused()
    page.keyboard.press("Escape")
    expect(page.locator("#details h2")).to_have_count(0)


def test_a_deep_feeder_opens_pans_and_zooms(open_report):
    size = 20_000
    edges = [(j - 1 if j % 7 else j // 2, j) for j in range(1, size)]
    page = open_report(pmuplace.solve(network_of(size, edges)))
    page.mouse.move(500, 400)
    start, picture = view(page), page.locator("#map").screenshot()
    page.mouse.down()
    page.mouse.move(600, 450)
    page.mouse.up()
    assert view(page)["x"] == pytest.approx(start["x"] - 100 / start["scale"])
    assert page.locator("#map").screenshot() != picture
    page.dispatch_event("#map", "wheel", {"deltaY": -300})
    assert view(page)["scale"] > start["scale"]
    select(page, "19999")
    assert "19999" in written(page)


def test_names_appear_as_typed(open_report, awkward):
    page, names = open_report(awkward), awkward.network.buses
    assert page.title().startswith("</title><i>$y$")
    assert page.text_content("h1 bdi") == "</title><i>$y$"
    assert set(names) <= set(written(page))
    for name in names:
        select(page, name)
    assert page.locator("i, #details b").count() == 0
    page.fill("#search", "nowhere")
    expect(page.locator("#matches")).to_have_text("No bus or substation has that name or label.")


def test_the_download_keeps_names_as_text(open_report, awkward):
    network = awkward.network
    path, rows = downloaded(open_report(pmuplace.solve(network, installed=network.buses)))
    assert [row["bus"] for row in rows] == [re.sub("^=", "'=", name) for name in network.buses]
    assert tuple(buses_from(network, [f"@{path}"])) == network.buses


def test_an_unfinished_result_is_never_presented_as_complete(open_report, unfinished):
    page = open_report(unfinished)
    expect(page.locator("#caveat")).to_be_in_viewport()
    expect(page.locator("#caveat")).to_contain_text("NOT COMPLETE")
    expect(page.locator("#count")).to_have_text("at least 12")
    expect(page.locator("details.unfinished td:nth-child(2)")).to_have_text(["not known"] * 3)
    expect(button(page, "Require bus 63")).to_have_count(int(unfinished.status == "optimal"))
    button(page, "Require bus 52").click()
    expect(page.locator("#count")).to_have_text("at least 6")
    select(page, "65")
    expect(page.locator("#class")).to_contain_text("Undecided")
    page.click("#view-table")
    expect(page.locator("#sites tr", has_text="not proved").locator("button")).to_have_text(
        ["60", "65"]
    )
    with page.expect_download() as download:
        page.click("#download")
    assert ("not-proved" in download.value.suggested_filename) == (unfinished.status == "feasible")


def test_the_printed_page_has_the_choices_as_text_and_no_controls(open_report, ieee123):
    page = open_report(ieee123)
    button(page, "Require bus 63").click()
    assert page.pdf().startswith(b"%PDF")
    page.emulate_media(media="print")
    expect(page.locator("#download")).to_be_hidden()
    expect(page.locator("#map")).to_be_visible()
    printed = page.inner_text("#printed")
    assert "S2 1 of 3 options: {63}" in printed
    rows = page.locator("#sites tbody td.name")
    expect(rows).to_have_text(list(ieee123.where(include="63")[0]))
    expect(rows.last).to_be_visible()


def test_labels_substations_and_states_appear_as_typed(open_report, awkward_facts):
    page = open_report(awkward_facts)
    expect(page.locator("#headline")).to_contain_text("b (<i>B x 10^2)")
    expect(page.locator("#study")).to_contain_text("(<i>state)")
    select(page, "a")
    expect(page.locator("#facts")).to_have_text(r"<i>A\x1b · substation <i>1")
    select(page, "c")
    button(page, "Require bus c").click()
    page.fill("#search", "<i>")
    page.click("#view-table")
    expect(page.locator("#sites")).to_contain_text("=C()")
    assert page.locator("i").count() == 0
    assert [(row["label"], row["substation"]) for row in downloaded(page)[1]][1] == ("'=C()", "'@3")


def test_search_finds_labels_and_substations(open_report, ieee118, base_install):
    page = open_report(ieee118)
    for typed, bus in ("riversde  v2", "1"), ("CABINCRK", "80"), ("68/69/116", "68"), ("11", "11"):
        page.fill("#search", typed)
        page.keyboard.press("Enter")
        expect(page.locator("#details h2")).to_have_text(f"Bus {bus}")
    page.fill("#search", "sporn")
    expect(page.locator("#matches button")).to_contain_text(["68 Sporn V1 · 345 kV", "69 Sporn V2"])


def test_the_filter_hides_a_level_and_says_what_that_hides(open_report, ieee118, base_install):
    page = open_report(ieee118)
    page.get_by_role("button", name="138 kV").click()
    kv = dict(zip(ieee118.network.buses, ieee118.network.kv, strict=True))
    assert {*written(page)} & {*kv} == {bus for bus in kv if kv[bus] > 138}
    hidden = sum(kv[bus] == 138 for bus in ieee118[0])
    expect(page.locator("#unseen")).to_have_text(f"This hides {hidden} PMUs.")
    select(page, "1")
    expect(page.locator("#unseen")).to_have_count(0)


def test_on_a_phone_a_bus_and_its_details_are_both_in_sight(open_report, ieee118, base_install):
    page = open_report(ieee118, size={"width": 360, "height": 700})
    select(page, "80")
    expect(page.locator("#class")).to_be_in_viewport(ratio=1)
    stage, sheet = (page.locator(part).bounding_box() for part in ("#stage", "#details"))
    assert -1 <= stage["y"] <= sheet["y"] - stage["height"] + 1
    for shown in "#view-table", "#view-map":
        page.click(shown)
        assert page.evaluate("document.documentElement.scrollWidth") == 360
