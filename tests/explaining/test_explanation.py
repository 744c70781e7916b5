import signal
from dataclasses import replace

import pytest
from sources import matpower_case

import pmuplace
from pmuplace.base.budget import Budget
from pmuplace.covering.family import Status
from pmuplace.explaining import explain_within


@pytest.mark.parametrize("study", [{"channels": 3}, {"zero_injection": "auto", "pmu_loss": 1}])
def test_parts_give_what_whole_solves_give(study):
    best = pmuplace.solve("ieee57", **study)
    for entry in pmuplace.explain(best.where(best[0])).sites[::6]:
        other = pmuplace.solve("ieee57", forbid=[entry.site], **study)
        assert entry.extra_cost == other.cost - best.cost
        assert entry.missing_sori == best.sori - other.sori
        away = pmuplace.check("ieee57", best[0], forbid=[entry.site], **study).distance(other)
        assert len(entry.add + entry.remove) == len(away.add + away.remove)


def test_a_choice_is_explained_by_its_chosen_placement():
    choice = pmuplace.choose(pmuplace.solve("ieee69"), {7: 1, 32: 1})
    explained = pmuplace.explain(choice, [7])
    assert explained.placement == choice.placement
    assert explained.sites[0][3:] == (0, 0, ("6",), ("7",), True)


def test_a_bus_stands_for_its_sites():
    best = pmuplace.solve("ieee14", channels=2)
    wired = next(site for site in best[0] if ">" in site)
    assert [e.site for e in pmuplace.explain(best, [wired.partition(">")[0]]).sites] == [wired]
    substations = pmuplace.solve("ieee14", sites="substations")
    assert [e.site for e in pmuplace.explain(substations, [6, 5]).sites] == ["5/6"]


def test_with_no_time_nothing_is_claimed_that_is_not_proved():
    best = pmuplace.solve("ieee118", zero_injection="auto", line_outage=True)
    hurried, full = pmuplace.explain(best, time_limit=0), pmuplace.explain(best)
    assert (hurried.exact, full.exact) == (False, True)
    for entry, proved in zip(hurried.sites, full.sites, strict=True):
        assert entry.needed_for == proved.needed_for
        assert entry[3:5] == proved[3:5] if entry.exact else hurried.price(entry) == "unknown"
    assert all("not solved" in hurried.effect(rule) for rule in hurried.rules)


def test_ctrl_c_keeps_what_is_proved():
    def interrupt(at):
        if at.done == 25 and "best plan" in at.stage:
            signal.raise_signal(signal.SIGINT)

    best = pmuplace.solve("ieee118")
    stopped = explain_within(best, None, Budget(report=interrupt))
    proved = [entry for entry in stopped.sites if entry.exact]
    assert len(proved) == 25
    assert all(entry in pmuplace.explain(best, [entry.site]).sites for entry in proved[:3])


def test_a_placement_that_is_not_proved_optimal_gets_only_plans_found():
    best = pmuplace.solve("ieee14", zero_injection="auto")
    best.family = replace(best.family, status=Status.FEASIBLE)
    explained = pmuplace.explain(best)
    assert not explained.exact
    assert all(explained.price(entry) == "at most +1 PMU" for entry in explained.sites)


def test_what_only_a_dropped_rule_gives_a_meaning_goes_with_it():
    main = pmuplace.Network.from_edges([(1, 2), (2, 3), (3, 4)])
    state = pmuplace.Network.from_edges([(1, 2), (2, 3), (3, 4), (4, 5), (1, 4)]).renamed("tied")
    study = {"channels": 1, "installed": ["4>1"], "forbid": ["2>1"], "costs": {"2>3": 5}}
    best = pmuplace.solve(main, states=[state], observe=[1, 2, 3, 5], **study)
    costs = {entry.rule: entry.cost for entry in pmuplace.explain(best, []).rules}
    assert (best.cost, costs["states"], costs["channels"]) == (3, 2, 2)


def test_substations_and_lines_go_by_their_labels():
    area = "area=5 & kv>=230"
    best = pmuplace.solve(
        matpower_case("case_ACTIVSg2000"),
        sites="substations",
        observe=area,
        candidates=area,
        line_outage=True,
        prices={"site": 120_000, "bus": 10_000, "channel": 500},
    )
    explained = pmuplace.explain(best, ["BROWNWOOD", "KILLEEN 4", "GRAHAM", "JACKSBORO 1"])
    avoidable, unavoidable, *others = explained.sites
    assert any("the 500 kV line GRAHAM - BRYSON 1" in explained.reason(entry) for entry in others)
    assert "when line STEPHENVILLE - GLEN ROSE 1 is out" in explained.reason(avoidable)
    assert "costs 1,500 more: add ALEDO 1, STEPHENVILLE" in explained.alternative(avoidable)
    assert explained.reason(unavoidable) == "Needed to see its own bus."
    assert explained.price(unavoidable) == "unavoidable"
    assert explained.effect(explained.rules[0]) == "Line outages cost 8 substations and 1,057,500."
