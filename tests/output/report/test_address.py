"""Choices that live in the page's address."""

import pytest
from page_reader import button, downloaded, select
from playwright.sync_api import expect

import pmuplace

pytestmark = pytest.mark.usefixtures("base_install")


def fragment(page):
    return page.evaluate("location.hash")


def test_a_reload_keeps_the_choices_and_a_link_shares_them(open_report, required):
    page = open_report(required)
    button(page, f"Rule out bus {required.uncertain[0]}").click()
    page.click("#previous")
    page.select_option("#state", index=1)
    select(page, "4")
    page.click("#view-table")
    before, rows = page.inner_text("main"), downloaded(page)[1]
    page.reload()
    for again in page, open_report(required, fragment(page)):
        assert again.inner_text("main") == before
        assert downloaded(again)[1] == rows
        assert again.input_value("#state") == "State: <b>outage"


def test_names_of_any_kind_go_through_a_link(open_report):
    ring = pmuplace.Network.from_edges([("a&b=#", "100% +"), ("100% +", "ö"), ("ö", "a&b=#")])
    page = open_report(pmuplace.solve(ring))
    for bus in "a&b=#", "100% +":
        button(page, f"Rule out bus {bus}").click()
    select(page, "ö")
    page.reload()
    expect(page.locator("#count")).to_have_text("1")
    expect(page.locator("#details h2")).to_have_text("Bus ö")


def test_a_damaged_or_foreign_fragment_changes_nothing_and_says_so(open_report, ieee123, ieee118):
    other = open_report(ieee118)
    button(other, "Require bus 52").click()  # which ieee123 could take too
    page = open_report(ieee123)
    for choice in "Require bus 52", "Rule out bus 62":
        button(page, choice).click()
    own = fragment(page)
    sealed = (
        "(entries) => `#${new URLSearchParams([['plan', seal(report.data, entries)], ...entries])}`"
    )
    nonsense = [
        [["require", "52"], ["require", "53"]],
        [["require", "1"]],
        [["require", "__proto__"]],
        [["show", "S1.3"]],
        [["show", "S9.1"]],
        [["show", "S1.0"]],
    ]
    damaged = [own[:-1], own.rpartition("&")[0], "#require=52", "#plan=%E0%A4%A&bus=<img src=x>"]
    for bad in fragment(other), *damaged, *(page.evaluate(sealed, n) for n in nonsense):
        for given, count in (own, "4"), (bad, "12"):
            page.evaluate("(given) => { location.hash = given; }", given)
            expect(page.locator("#count")).to_have_text(count)
        expect(page.locator("#refusal")).to_contain_text("none of them is applied")
    page.reload()
    expect(page.locator("#refusal")).to_be_visible()
    page.evaluate("location.hash = '#top'")
    expect(page.locator("#refusal")).to_be_hidden()
