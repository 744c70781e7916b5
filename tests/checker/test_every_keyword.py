"""The checker under every mix of keywords, against the numerical rank of each event."""

from itertools import combinations

import numpy as np
import planning_force as force
import pytest
from checker.definitions import randoms
from hypothesis import given, settings

from pmuplace import check, solve
from pmuplace.readers.phases import parse_phases

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
studies = force.planning_studies(phases=(False, True), candidates=(False, True))


def some_sites(rng, network, study):
    share = rng.choice([0.3, 0.6, 0.9])
    sites = {name for name in force.sites_of(network, study) if rng.random() < share}
    return sites | set(study["installed"])


def shortfalls(main, study, names):
    """The voltages that fall short, by state, rule, sites lost and terminals of the circuit out."""
    sites, found = force.sites_of(main, study), {}
    for network in main, *study["states"]:
        state, ends = None if network is main else network.name, network.branches.ends

        def seen(name, out=(), network=network):
            return force.seen_by(sites[name], network, out, study)

        def unobserved(names, out=(), network=network):
            known = set().union(*(seen(name, out) for name in names))
            return force.asked_of(network, study) - force.observed(network, study, known, out)

        twice = force.voltages_at(network, study, study["redundant"])
        found[state, "observe", (), ()] = unobserved(names)
        found[state, "redundant", (), ()] = {
            voltage for voltage in twice if sum(voltage in seen(name) for name in names) < 2
        }
        for count in range(1, study["pmu_loss"] + 1):
            for gone in combinations(sorted(names), count):
                found[state, "pmu_loss", gone, ()] = unobserved(names - set(gone))
        for out in force.outages_of(network) if study["line_outage"] else ():
            terminals = np.unique(ends[list(out)])
            circuit = network.names(terminals[terminals < len(network.buses)])
            found[state, "line_outage", (), circuit, out] = unobserved(names, out)
    return found


def spared(main, network, study, gone):
    if study.get("sites") != "substations":
        return set()
    whole = force.sites_of(main, {"sites": "substations"})
    return {
        voltage
        for name in whole.keys() & set(gone)
        for voltage in force.voltages_at(network, study, whole[name].buses)
        if not any(
            voltage in force.seen_by(site, network, (), study)
            for other, site in whole.items()
            if other != name
        )
    }


def expected_faults(main, study, short, before=None):
    """What falls short, and neither did `before` nor does without an event; the least losses."""
    networks = {None: main} | {state.name: state for state in study["states"]}
    faults = set()
    for key, voltages in short.items():
        state, rule, gone, circuit = key[:4]
        voltages = voltages - (before[key] if before else set())
        if gone or circuit:
            voltages -= short[state, "observe", (), ()] | spared(main, networks[state], study, gone)
        smaller = (f for f in faults if f[:2] == (state, "pmu_loss") and set(f[2]) < set(gone))
        if voltages and not any(smaller):
            faults.add((state, rule, gone, circuit, frozenset(voltages)))
    return faults


def as_voltages(main, study, faults):
    networks = {None: main} | {state.name: state for state in study["states"]}
    return {
        (
            fault.state,
            fault.rule,
            tuple(sorted(fault.pmus)),
            fault.circuit,
            frozenset(
                voltage
                for bus in fault.buses
                for voltage in force.voltages_at(networks[fault.state], study, [int(bus)])
                if bus not in fault.phases or voltage[1] & parse_phases(fault.phases[bus])
            ),
        )
        for fault in faults
    }


@settings(max_examples=settings().max_examples // 2)
@given(studies, randoms)
def test_faults_and_what_each_site_is_needed_for(case, rng):
    network, study = case
    names = some_sites(rng, network, study)
    checked, short = check(network, names, **study), shortfalls(network, study, names)
    faults = [fault for own in (checked, *checked.states.values()) for fault in own.faults]
    assert as_voltages(network, study, faults) == expected_faults(network, study, short)
    not_allowed = names & force.forbidden_of(network, study)
    assert {*checked.forbidden, *checked.off_limits} == not_allowed
    assert checked.passes == (force.judge(network, study)(tuple(names)) and not not_allowed)
    assert checked.sori == sum(map(force.gains_of(network, study).get, names))
    for site in rng.sample(sorted(names), min(2, len(names))):
        needs = expected_faults(network, study, shortfalls(network, study, names - {site}), short)
        assert as_voltages(network, study, checked.needed_for(site)) == needs
        assert (site in checked.critical_pmus) == bool(needs)


@settings(max_examples=settings().max_examples // 4)
@given(force.planning_studies(phases=[True]), randoms)
def test_the_rank_by_phase(case, rng):
    network, study = case
    study |= {"zib_model": "simultaneous"}
    random = np.random.default_rng(0)
    network.branches.impedance[:] = random.uniform(0.5, 2, (len(network.branches.ends), 2)) @ [
        1,
        1j,
    ]
    checked = check(network, some_sites(rng, network, study), **study)
    assert checked.numerical().unobserved == checked.unobserved


@pytest.mark.parametrize("events", [{"line_outage": True}, {"pmu_loss": 1}])
def test_a_site_is_needed_for_just_what_fails_without_it(events):
    study = {"zero_injection": "auto", "redundant": [9, 12], **events}
    placement = solve("ieee30", **study)[0]
    checked = check("ieee30", placement, **study)
    assert checked.critical_pmus == placement
    for site in placement:
        rest = set(placement) - {site}
        assert checked.needed_for(site) == check("ieee30", rest, **study).faults
