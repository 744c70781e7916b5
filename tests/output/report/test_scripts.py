"""The page's own arithmetic, against Python and the checker."""

import csv
import io
import json
import random
from dataclasses import replace
from fractions import Fraction
from itertools import combinations

import pytest
from brute_force import network_of, studies
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st
from planning_force import planning_studies

import pmuplace
from pmuplace.base.wording import brief
from pmuplace.output.report.drawing import Drawing
from pmuplace.output.report.page_data import page_data
from pmuplace.readers.phases import parse_phases

JUDGING = """([text, index]) => {
  const data = unpacked(text);
  const plan = new Plan(data);
  plan.index = BigInt(index);
  const states = data.states.map((state) => {
    const observer = new Observer(data, state, plan.bought);
    const { name } = data.nodes;
    const buses = [...name.keys()].filter((bus) => name[bus] && !state.absent[bus]);
    const named = (voltage) => [name[observer.busOf(voltage)], state.graph.phase?.[voltage] ?? 0];
    const voltages = buses.flatMap((bus) => observer.voltagesAt(bus));
    return {
      boi: buses.map((bus) => [name[bus], observer.boi(bus)]),
      observers: voltages.map((own) => observer.observers(own).map((j) => data.sites.name[j])),
      voltages: voltages.map(named),
      observed: voltages.filter((voltage) => observer.observes(voltage)).map(named),
      sori: observer.sori(plan.placement),
      without: plan.placement.map((site) => {
        const { lost, exposed, thin, whole } = observer.without(site);
        return { lost: lost.map(named), exposed: exposed.map(named), thin: thin.map(named), whole };
      }),
    };
  });
  return { states, cost: plan.cost(plan.placement), csv: plan.csv() };
}"""
CHOOSING = """([text, conditions]) => {
  const data = unpacked(text);
  const [plan, other, { name, anchored }] = [new Plan(data), new Plan(data), data.sites];
  const accepted = conditions.map(([site, wanted]) => plan.choose(name.indexOf(site), wanted));
  const [all, linked] = [[], []];
  const look = readFragment(other, "").look;
  for (let index = 0n; index < plan.count; index++) {
    plan.index = index;
    all.push(plan.placement.map((site) => name[site]));
    readFragment(other, fragmentOf(plan, look));
    linked.push(other.count === plan.count && other.placement.map((site) => name[site]));
  }
  const groups = [...anchored.values()].map((own) => own.filter((j) => plan.subnetworkOf.has(j)));
  const shares = [
    ...name.map((site, j) => [[site], plan.share(j)]),
    ...groups.map((own) => [own.map((j) => name[j]), plan.shareOfAny(own)]),
  ];
  return { accepted, all, linked, shares };
}"""
BY_PHASE = planning_studies(phases=[True], candidates=(False, True))
RING = network_of(70, [(j, (j + 1) % 70) for j in range(70)])
# A triangle of meters has as many equations as buses, and fixes none of them.
LOOP = (
    network_of(5, [(0, 1), (1, 2), (0, 2), (2, 3), (3, 4)]),
    {"flows": [(0, 1), (1, 2), (0, 2)], "installed": ["3"]},
)
# Meters on every circuit of a zero-injection bus already imply its equation.
HUB = (
    network_of(4, [(0, 1), (1, 2), (2, 3)]),
    {"flows": [(0, 1), (1, 2)], "zero_injection": [1], "installed": ["3"]},
)


@pytest.fixture
def page(open_report, ieee123, base_install):
    return open_report(ieee123)


def solved(network, study):
    try:
        return pmuplace.solve(network, **study)
    except pmuplace.InfeasibleError:
        assume(False)


def checks(best, sites):
    """The check of exactly these sites, even if others are installed, in each state."""
    study = replace(best.study, installed=())
    check = pmuplace.Check(best.network, study, sites)
    return [check, *check.states.values()]


def voltages(graph, nodes):
    """Some nodes of a study's graph, each as its bus and the bit of its phase."""
    at_buses = (node for node in nodes if node < graph.bus_nodes)
    return [(graph.network.buses[graph.bus[node]], int(graph.phase[node])) for node in at_buses]


def failing(check, graph, *rules):
    """The voltages that fall short by some rules."""
    return {
        (bus, bit)
        for fault in check.faults
        for bus, bit in voltages(graph, range(graph.nodes))
        if fault.rule in rules and bus in fault.buses
        if bus not in fault.phases or bit & parse_phases(fault.phases[bus])
    }


def exposed_voltages(best, sites, state):
    check, scenario = checks(best, sites)[state], best.study.scenarios[state]
    graph, position = scenario.graph, best.study.catalogue.position
    exposed = failing(check, graph, "pmu_loss", "line_outage")
    own = dict(
        zip(voltages(graph, range(graph.nodes)), scenario.sight.sole_substation, strict=False)
    )
    # The checker leaves out a loss that holds a smaller one.
    for gone in combinations(sites, 2) if best.study.pmu_loss == 2 else ():
        lost = failing(checks(best, {*sites} - {*gone})[state], graph, "observe")
        exposed.update(voltage for voltage in lost if own[voltage] not in map(position.get, gone))
    return exposed - failing(check, graph, "observe")


def assert_page_agrees(page, best, index=0):
    index %= best.count
    answer = page.evaluate(JUDGING, [json.dumps(page_data(Drawing(best))), str(index)])
    titles, *rows = csv.reader(io.StringIO(answer["csv"]))
    placement, costs = tuple(row[0] for row in rows), [row[titles.index("cost")] for row in rows]
    assert placement == best[index]
    whole = pmuplace.check(best.network, placement, **best.study.keywords())
    assert Fraction(answer["cost"]) == whole.cost == sum(map(Fraction, costs))
    for state, check in enumerate([whole, *whole.states.values()]):
        found, graph = answer["states"][state], best.study.scenarios[state].graph
        assert (dict(found["boi"]), found["sori"]) == (check.boi, check.sori)
        every, coverage = voltages(graph, range(graph.nodes)), check._coverage
        observers = (list(check._site_names(sorted(own))) for own in coverage.observers)
        given = zip(map(tuple, found["voltages"]), found["observers"], strict=True)
        assert dict(given) == dict(zip(every, observers, strict=False))
        assert {*map(tuple, found["observed"])} == {*every} - {*voltages(graph, coverage.hidden)}
        for site, loss in zip(placement, found["without"], strict=True):
            rest = [other for other in placement if other != site]
            without = checks(best, rest)[state]
            assert {*map(tuple, loss["lost"])} == failing(without, graph, "observe")
            assert {*map(tuple, loss["thin"])} == failing(without, graph, "redundant")
            assert {*map(tuple, loss["exposed"])} == exposed_voltages(best, rest, state)
            assert loss["whole"]


@given(
    st.one_of(planning_studies(candidates=(False, True)), BY_PHASE, studies()), st.integers(0, 99)
)
@example((network_of(3, [(0, 1), (1, 2), (0, 2)]), {"zero_injection": [0, 1, 2]}), 0)
@example((network_of(3, [], [(0, 1, 2)]), {}), 0)
@example((network_of(4, [(2, 3)], [(0, 1, 2)]), {"zero_injection": [], "line_outage": True}), 0)
@example(LOOP, 0)
@example(HUB, 0)
@example((network_of(2, []), {"costs": {0: "1e30", 1: "0.000001"}}), 0)
def test_the_page_judges_a_placement_as_the_checker_does(page, case, index):
    assert_page_agrees(page, solved(*case), index)


@pytest.mark.parametrize("model", ["simultaneous", "sequential"])
@pytest.mark.parametrize("events", [{}, {"pmu_loss": 1}, {"line_outage": True}])
def test_what_is_lost_on_a_real_grid(page, model, events):
    flows = [(4, 5), (5, 6), (5, 8), (6, 7), (7, 8), (26, 28), (26, 29), (28, 29)]
    study = {"zero_injection": "auto", "zib_model": model, "flows": flows, **events}
    assert_page_agrees(page, pmuplace.solve("ieee39", **study))


def test_states_that_fuse_split_add_and_drop_buses(page):
    edges = [("a", "b"), ("b", "c"), ("c", "d"), ("d", "e"), ("e", "f"), ("b", "e")]
    whole = pmuplace.Network.from_edges(edges, name="whole")
    fused = pmuplace.Network.from_edges([("a", "b"), ("b", "c"), ("c", "e"), ("b", "e")])
    fused = replace(fused, aliases={"d": "c"})
    for main, state in (whole, fused), (fused, whole):
        for study in {}, {"channels": 1}, {"zero_injection": ["e"]}:
            assert_page_agrees(page, pmuplace.solve(main, states=[state], **study))


@settings(max_examples=settings().max_examples // 2)
@given(
    st.one_of(studies(), planning_studies(7, False, (False, True), (False, True))),
    st.lists(st.tuples(st.integers(0, 99), st.booleans()), max_size=4),
)
@example((RING, {}), [])
@example((RING, {}), [(0, False), (9, True)])
@example((pmuplace.read("ieee14"), {"channels": 2}), [(3, False)])
def test_conditions_and_links_agree_with_filtering_the_list(page, case, picks):
    best = solved(*case)
    free = best.uncertain
    conditions = {free[place % len(free)]: wanted for place, wanted in picks if free}
    answer = page.evaluate(CHOOSING, [json.dumps(page_data(Drawing(best))), [*conditions.items()]])
    left = list(best)
    for (site, wanted), accepted in zip(conditions.items(), answer["accepted"], strict=True):
        fitting = [placement for placement in left if (site in placement) == wanted]
        assert accepted == bool(fitting)
        left = fitting or left
    found = list(map(tuple, answer["all"]))
    assert sorted(found) == sorted(left)
    assert conditions or found == left
    assert answer["linked"] == answer["all"]
    for sites, share in answer["shares"]:
        held = sum(not {*sites}.isdisjoint(placement) for placement in left)
        assert share == pytest.approx(held / len(left))


def test_huge_counts_are_rounded_as_in_python(page):
    draw = random.Random(0)
    numbers = [10**15 - 1, 10**15, 997 * 10**40, *(draw.getrandbits(300) for _ in range(20))]
    answers = page.evaluate("all => all.map((n) => brief(BigInt(n)))", list(map(str, numbers)))
    plain = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹\N{MULTIPLICATION SIGN}", "0123456789x")
    assert [a.translate(plain) for a in answers] == [brief(n).replace("^", "") for n in numbers]
