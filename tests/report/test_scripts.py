"""The page's own arithmetic, against Python and the checker."""

import json
import random
from itertools import combinations

import pytest
from brute_force import network_of, studies
from hypothesis import assume, example, given
from hypothesis import strategies as st
from sources import matpower_case

import pmuplace
from pmuplace.base.wording import brief
from pmuplace.output.report.drawing import Drawing
from pmuplace.output.report.page import _data

LOSSES = """([text, pmus]) => {
  const observer = new Observer(JSON.parse(text));
  return pmus.map((pmu) => ({
    observed: observer.observedBy(pmu), ...observer.without(pmu, (bus) => pmus.includes(bus)),
  }));
}"""
CHOOSING = """([text, conditions]) => {
  const plan = new Plan(JSON.parse(text));
  const accepted = conditions.map(([bus, wanted]) => plan.choose(bus, wanted));
  const all = [];
  for (let index = 0n; index < plan.count; index++) {
    plan.index = index;
    all.push(plan.placement.map((bus) => plan.data.names[bus]));
  }
  return { accepted, all, shares: plan.data.names.map((_, bus) => plan.share(bus)) };
}"""


@pytest.fixture
def page(open_report, ieee123, base_install):
    return open_report(ieee123)


def solved(network, study):
    try:
        return pmuplace.solve(network, **study)
    except pmuplace.InfeasibleError:
        assume(False)


def assert_losses_agree(page, best):
    network, placement = best.network, best[0]
    rules = best.study.keywords() | {"installed": ()}
    pmus = network.indices(placement).tolist()
    answers = page.evaluate(LOSSES, [json.dumps(_data(Drawing(best))), pmus])
    for pmu, answer in zip(placement, answers, strict=True):
        rest = [bus for bus in placement if bus != pmu]
        check = pmuplace.check(network, rest, **rules)
        exposed = {bus for failure in check.failures for bus in failure.unobserved}
        # The checker leaves out a loss that holds a smaller one.
        for gone in combinations(rest, min(2, len(rest))) if best.study.pmu_loss == 2 else ():
            exposed.update(pmuplace.check(network, {*rest} - {*gone}, **rules).unobserved)
        assert network.names(answer["observed"]) == tuple(pmuplace.check(network, [pmu]).observers)
        assert network.names(answer["lost"]) == check.unobserved
        assert set(network.names(answer["exposed"])) == exposed - set(check.unobserved)
        assert answer["whole"]


@given(studies())
@example((network_of(3, [(0, 1), (1, 2), (0, 2)]), {"zero_injection": [0, 1, 2]}))
@example((network_of(3, [], [(0, 1, 2)]), {}))
@example((network_of(4, [(2, 3)], [(0, 1, 2)]), {"zero_injection": [], "line_outage": True}))
def test_what_is_lost_agrees_with_the_checker(page, case):
    assert_losses_agree(page, solved(*case))


@pytest.mark.parametrize("model", ["simultaneous", "sequential"])
@pytest.mark.parametrize("events", [{}, {"pmu_loss": 1}, {"line_outage": True}])
def test_what_is_lost_on_a_real_grid(page, model, events):
    study = {"zero_injection": "auto", "zib_model": model, **events}
    assert_losses_agree(page, pmuplace.solve(matpower_case("case39"), **study))


@given(studies(), st.lists(st.tuples(st.integers(0, 99), st.booleans()), max_size=4))
@example((network_of(70, [(j, (j + 1) % 70) for j in range(70)]), {}), [])
@example((network_of(70, [(j, (j + 1) % 70) for j in range(70)]), {}), [(0, False), (9, True)])
def test_conditions_agree_with_filtering_the_list(page, case, picks):
    best = solved(*case)
    network, free = best.network, best.uncertain
    conditions = {free[place % len(free)]: wanted for place, wanted in picks if free}
    numbered = [(network.index(bus), wanted) for bus, wanted in conditions.items()]
    answer = page.evaluate(CHOOSING, [json.dumps(_data(Drawing(best))), numbered])
    left = list(best)
    for (bus, wanted), accepted in zip(conditions.items(), answer["accepted"], strict=True):
        fitting = [placement for placement in left if (bus in placement) == wanted]
        assert accepted == bool(fitting)
        left = fitting or left
    found = list(map(tuple, answer["all"]))
    assert sorted(found) == sorted(left)
    assert conditions or found == left
    shares = [sum(bus in placement for placement in left) / len(left) for bus in network.buses]
    assert answer["shares"] == pytest.approx(shares)


def test_huge_counts_are_rounded_as_in_python(page):
    draw = random.Random(0)
    numbers = [10**15 - 1, 10**15, 997 * 10**40, *(draw.getrandbits(300) for _ in range(20))]
    answers = page.evaluate("all => all.map((n) => brief(BigInt(n)))", list(map(str, numbers)))
    plain = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹\N{MULTIPLICATION SIGN}", "0123456789x")
    assert [a.translate(plain) for a in answers] == [brief(n).replace("^", "") for n in numbers]
