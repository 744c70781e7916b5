"""A report that makes the case for one placement, with its explanation and its rollout."""

import json
import random
import re
from dataclasses import replace

import command_line
import pytest
from brute_force import network_of
from page_reader import button, downloaded, select, table
from playwright.sync_api import expect

import pmuplace
from pmuplace.output.report.drawing import Drawing
from pmuplace.output.report.page_data import page_data

pytestmark = pytest.mark.usefixtures("base_install")
OPENING = """(text) => {
  const plan = new Plan(unpacked(text));
  const { look } = readFragment(plan, "");
  const names = () => plan.placement.map((site) => plan.data.sites.name[site]);
  const opened = names();
  plan.index = 0n;
  readFragment(plan, fragmentOf(plan, look));
  return [opened, names()];
}"""


@pytest.fixture(scope="module")
def best():
    return pmuplace.solve("ieee14", line_outage=True, tie_break="none", prices={"site": 1000})


@pytest.fixture(scope="module")
def case(best):
    """Of the last placement, so that it is not the one that a page shows anyway."""
    plan = best.where(best[-1])
    return {"explanation": pmuplace.explain(plan), "rollout": pmuplace.rollout(plan, [3, 2])}


def texts(figure):
    return [text.get_text() for text in figure.axes[0].texts]


def test_the_page_opens_on_the_plan_with_its_stages_reasons_and_rules(open_report, best, case):
    page, explanation, stages = (
        open_report(best, **case),
        case["explanation"],
        case["rollout"].stages,
    )
    assert tuple(row["bus"] for row in downloaded(page)[1]) == best[-1] != best[0]
    expect(page.locator("#effects p")).to_have_text([*map(explanation.effect, explanation.rules)])
    expect(page.locator("#stages td:last-child")).to_have_text(
        [f"{stage.observed} of 14" for stage in stages]
    )
    entries = {entry.site: entry for entry in explanation.sites}
    order = [(str(number), site) for number, own in enumerate(stages, 1) for site in own.buses]
    rows = [(row["Stage"], row["Bus"].split()[0], row["To avoid it"]) for row in table(page)[:-1]]
    assert rows == [(number, site, explanation.price(entries[site])) for number, site in order]
    words = [
        (
            explanation.reason(entries[j], whole=True),
            explanation.alternative(entries[j], whole=True),
        )
        for _, j in order
    ]
    expect(page.locator("#sites .why p:first-child")).to_have_text([" ".join(own) for own in words])
    page.click("#view-map")
    drawn = page.evaluate("""() => report.plan.placement.map((site) => {
      const { sites, marks } = report.data;
      const look = report.painter.lookOf(sites.anchor[site], sites.kind[site]);
      return [marks[look].numeral, sites.name[site]];
    })""")
    assert sorted(map(tuple, drawn)) == sorted(order)
    select(page, order[-1][1])
    expect(page.locator("#why p")).to_contain_text([f"stage {len(stages)} of", *words[-1]])


def test_another_placement_is_not_given_the_plans_reasons(open_report, best, case):
    page = open_report(best, **case)
    other = next(site for site in best[0] if site not in best[-1])
    button(page, f"Require bus {other}").click()
    page.reload()
    expect(page.locator("#strayed")).to_contain_text(
        re.compile(rf"not the plan.* of .*\b{other}\b")
    )
    expect(page.locator("#legend")).not_to_contain_text("stage")
    assert not {"Stage", "To avoid it"} & {*table(page)[0]}
    expect(page.locator(".why, #stages")).to_have_count(0)
    page.locator("#strayed button").click()
    expect(page.locator("#strayed")).to_be_hidden()
    expect(page.locator(".chip")).to_have_count(0)
    assert tuple(row["bus"] for row in downloaded(page)[1]) == best[-1]


def test_the_plan_is_found_among_more_options_than_are_ever_listed(open_report, best):
    ring = pmuplace.solve(network_of(70, [(j, (j + 1) % 70) for j in range(70)]))
    assert ring.subnetworks[0].count > 256
    page, explanation = open_report(best), pmuplace.explain(ring, sites=[])
    for index in random.Random(0).sample(range(ring.count), 5):
        data = page_data(Drawing(ring, replace(explanation, placement=ring[index])))
        assert page.evaluate(OPENING, json.dumps(data)) == [list(ring[index]), list(ring[0])]


def test_reasons_stay_text_and_a_site_outside_the_plan_is_told_apart(open_report, awkward_facts):
    network = replace(awkward_facts.network, labels=tuple(f"<i>{j}" for j in "ABCDEFG"))
    best = pmuplace.solve(network, installed="b", forbid="f")
    explanation = pmuplace.explain(best, sites=["a", "g"])
    page = open_report(best, explanation=explanation)
    outside, inside = explanation.sites
    expect(page.locator("#unbought p")).to_have_text(f"a: {explanation.alternative(outside)}")
    select(page, "g")
    assert "<i>" in explanation.reason(inside)
    expect(page.locator("#why")).to_contain_text(explanation.reason(inside))
    page.click("#view-table")
    assert page.locator("i").count() == 0


def test_the_figure_has_the_stages_prices_and_rules(best, case):
    figure, explanation = best.figure(**case), case["explanation"]
    marks = {drawn.get_label(): len(drawn.get_offsets()) for drawn in figure.axes[0].collections}
    for number, stage in enumerate(case["rollout"].stages, 1):
        assert marks[f"stage {number}"] == len(stage.buses)
        assert f"for {stage.cost:,}; {stage.observed} of 14 buses" in " ".join(texts(figure))
    for entry in explanation.sites:
        label = f"node {best.network.index(entry.site)}"
        own = [text.get_text() for text in figure.axes[0].texts if text.get_label() == label]
        assert own[-1] == explanation.price(entry)
    assert explanation.effect(explanation.rules[0]) in " ".join(texts(figure))
    # Where the map has no room for the prices, they are listed under it.
    small = best.figure(width=3, **case).axes[0].texts
    lines = (text.get_text() for text in sorted(small, key=lambda text: -text.get_position()[1]))
    crowded = " ".join(lines).partition("to avoid a site: ")[2]
    listed = re.findall(r"([^;(]+) \(([^)]+)\)", crowded.partition(").")[0] + ")")
    prices = {site: price.strip() for price, sites in listed for site in sites.split(", ")}
    assert prices == {entry.site: explanation.price(entry) for entry in explanation.sites}


def test_parts_of_other_placements_or_studies_are_refused(best, case, tmp_path):
    first, path = pmuplace.explain(best, sites=[]), tmp_path / "plan.html"
    for result, given, cause in [
        (best, case | {"explanation": first}, "another placement"),
        (best.where(best[0]), {"rollout": case["rollout"]}, "does not hold"),
        (pmuplace.solve("ieee14"), {"explanation": first}, "another study"),
        (best, {"explanation": True}, "what explain returns"),
        (best, {"rollout": [3, 2]}, "what the function rollout returns"),
    ]:
        with pytest.raises(pmuplace.InputError, match=cause):
            result.report(path, **given)
    assert not path.exists()


def test_the_command_explains_the_placement_on_which_the_rollout_ends(tmp_path):
    best, path = pmuplace.solve("ieee33", tie_break="none"), tmp_path / "plan.html"
    (tmp_path / "weights.csv").write_text("bus,weight\n18,50\n33,50\n")
    rollout = pmuplace.rollout(best, [2], weights={18: 50, 33: 50})
    flags = "--tie-break", "none", "--stages", "2", "--weights", tmp_path / "weights.csv"
    assert command_line.run("report", "ieee33", *flags, "--explain", "-o", path).exit_code == 0
    explanation = pmuplace.explain(best.where(rollout.placement))
    best.report(tmp_path / "same.html", explanation=explanation, rollout=rollout)
    assert path.read_text() == (tmp_path / "same.html").read_text()


def test_what_a_time_limit_left_unproved_is_said(ieee118, tmp_path):
    ieee118.save(saved := tmp_path / "saved.json")
    path = tmp_path / "plan.html"
    result = command_line.run("report", saved, "--explain", "--time-limit", "1e-9", "-o", path)
    assert result.exit_code == 3
    for text in result.stdout, path.read_text():
        assert "The explanation was stopped early" in text


@pytest.mark.parametrize(
    ("flags", "cause"),
    [(["--weights", "w.csv"], "add --stages"), (["--stages", "2", "--spend", "5"], "not both")],
)
def test_flags_that_make_no_order_are_refused(flags, cause, tmp_path):
    result = command_line.run("report", "ieee14", *flags, "-o", tmp_path / "plan.html")
    assert (result.exit_code, cause in result.stderr) == (2, True)
