"""Random studies with every keyword, and their optimal placements by trying every set of sites.

Sites are built here from their definitions, and observability is the numerical rank of their
phasors and the study's equations, with random admittances, judged event by event.

A voltage is the number of its node, or with `phases` a pair of that and the bit of its phase.
"""

from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
from brute_force import graphs, network_of
from hypothesis import assume
from hypothesis import strategies as st

MOST_SITES = 11
ALL_PHASES, CENTRE_TAPPED = 7, 24


class Site(NamedTuple):
    buses: tuple[int, ...]
    wired: tuple[int, ...] | None  # the neighbours; None for all circuits
    windings: int = 0


def neighbours(networks, bus):
    size = len(networks[0].buses)
    pairs = [pair for network in networks for pair in network.branches.ends.tolist()]
    return sorted({a + b - bus for a, b in pairs if bus in (a, b) and max(a, b) < size})


def bits(mask):
    return [1 << place for place in range(5) if mask >> place & 1]


def conductors_of(network, study, circuit):
    """The pairs of voltages that a circuit joins."""
    near, far = network.branches.ends[circuit].tolist()
    if not study.get("phases"):
        return [(near, far)]
    here, there = map(bits, network.branches.phases[circuit].tolist())
    return [((near, p), (far, q)) for p in here for q in there if p == q or here != there]


def voltages_at(network, study, nodes):
    if not study.get("phases"):
        return set(nodes)
    ends, phases = network.branches.ends, network.branches.phases
    masks = {node: int(np.bitwise_or.reduce(phases[ends == node])) or ALL_PHASES for node in nodes}
    return {(node, bit) for node in nodes for bit in bits(masks[node])}


def buses_of(voltages):
    return {voltage[0] if isinstance(voltage, tuple) else voltage for voltage in voltages}


def wiring_name(bus, wired):
    return f"{bus}>{'+'.join(map(str, wired))}"


def sites_of(network, study):
    """Each site by name, those that `installed` adds too."""
    networks, size = [network, *study.get("states", ())], len(network.buses)
    sites, channels = {}, study.get("channels")
    for bus in range(size):
        around = neighbours(networks, bus)
        if study.get("sites") == "substations":
            name = network.stated_substations[bus]
            sites[name] = Site((*sites.get(name, Site((), None)).buses, bus), None)
        elif channels is None:
            sites[str(bus)] = Site((bus,), None)
        elif len(around) <= channels:
            legs = sum(a == bus and b >= size for a, b in network.branches.ends.tolist())
            sites[str(bus)] = Site((bus,), tuple(around), min(legs, channels - len(around)))
        else:
            for wired in combinations(around, channels):
                sites[wiring_name(bus, wired)] = Site((bus,), wired)
    if (candidates := study.get("candidates")) is not None:
        for name, site in sites.items():
            own = tuple(bus for bus in site.buses if bus in candidates)
            sites[name] = site._replace(buses=own or site.buses)
    for name in study.get("installed", ()):
        if name not in sites:
            bus, sign, wired = name.partition(">")
            sites[name] = Site((int(bus),), tuple(map(int, wired.split("+"))) if sign else None)
    return sites


def circuits_of(site, network):
    """The branches whose current a site measures."""
    ends, size = network.branches.ends.tolist(), len(network.buses)
    at = [k for k, pair in enumerate(ends) if set(pair) & set(site.buses)]
    if site.wired is None:
        return at
    firsts = [[k for k in at if far in ends[k]][:1] for far in site.wired]
    legs = [k for k in at if max(ends[k]) >= size]
    return [k for first in firsts for k in first] + legs[: site.windings]


def seen_by(site, network, out=(), study=None):
    """The voltages that a site observes directly."""
    study = study or {}
    circuits = [k for k in circuits_of(site, network) if k not in out]
    pairs = [pair for k in circuits for pair in conductors_of(network, study, k)]
    return voltages_at(network, study, site.buses).union(*pairs)


def asked_of(network, study):
    """The voltages that must be observed."""
    observe = study.get("observe")
    buses = range(len(network.buses)) if observe is None else observe
    return voltages_at(network, study, {*buses, *study.get("redundant", ())})


def observed(network, study, known, out=()):
    """The voltages that follow from the `known` ones, with some branches out."""
    size, ends = len(network.buses), network.branches.ends.tolist()
    voltages = sorted(voltages_at(network, study, range(network.nodes)))
    place = {voltage: place for place, voltage in enumerate(voltages)}
    wires = [(k, pair) for k in range(len(ends)) for pair in conductors_of(network, study, k)]
    random = np.random.default_rng(2)
    admittance = random.uniform(1, 2, len(wires)) * np.exp(1j * random.uniform(-1, 1, len(wires)))
    incidence = np.zeros((len(wires), len(voltages)))
    for wire, (k, pair) in enumerate(wires):
        incidence[wire, [place[end] for end in pair]] = (1, -1) if k not in out else 0
    zero, flows = study.get("zero_injection"), study.get("flows") or ()
    stars = range(size, network.nodes) if zero is not None or flows else ()
    balanced = [place[own] for own in voltages_at(network, study, [*(zero or ()), *stars])]
    firsts = [[k for k, pair in enumerate(ends) if set(pair) == set(flow)][:1] for flow in flows]
    metered = [wire for wire, (k, _) in enumerate(wires) if [k] in firsts]
    rows = np.vstack([((incidence.T * admittance) @ incidence)[balanced], incidence[metered]])
    unknown = np.array([voltage not in known for voltage in voltages])
    if study.get("zib_model") == "sequential":
        for _ in voltages:
            for row in rows:
                if np.count_nonzero(row * unknown) == 1:
                    unknown &= row == 0
    elif len(rows) and unknown.any():
        _, values, basis = np.linalg.svd(rows[:, unknown])
        null_space = basis[np.count_nonzero(values > 1e-9) :]
        unknown[unknown] = np.abs(null_space).max(axis=0, initial=0) > 1e-9
    return {voltages[place] for place in np.flatnonzero(~unknown)}


def outages_of(network):
    """The sets of branches that go out together."""
    size, ends = len(network.buses), network.branches.ends.tolist()
    return {
        tuple(n for n, other in enumerate(ends) if n == k or size <= max(pair) == max(other))
        for k, pair in enumerate(ends)
    }


def lost_buses(main, network, study):
    """A function from site names to the voltages asked for that some event leaves unobserved."""
    sites, asked = sites_of(main, study), asked_of(network, study)
    sight = cache(lambda name, out: seen_by(sites[name], network, out, study))
    blind = cache(lambda known, out: asked - observed(network, study, known, out))
    inside = {}
    if study.get("sites") == "substations":
        whole = sites_of(main, {"sites": "substations"})
        sights = {name: seen_by(site, network, (), study) for name, site in whole.items()}
        for name, site in whole.items():
            others = (sight for other, sight in sights.items() if other != name)
            inside[name] = voltages_at(network, study, site.buses).difference(*others)

    def unobserved(names, out=()):
        return blind(frozenset().union(*(sight(name, out) for name in names)), out)

    def lost(names):
        found = set()
        for count in range(study.get("pmu_loss", 0) + 1):
            for gone in combinations(names, count):
                spared = set().union(*(inside.get(name, ()) for name in gone))
                found |= unobserved(set(names) - set(gone)) - spared
        for out in outages_of(network) if study.get("line_outage") else ():
            found |= unobserved(names, out)
        return found

    return lost


def judge(network, study):
    """A function that says whether some sites, by name, meet the study in every state."""
    sites, networks = sites_of(network, study), [network, *study.get("states", ())]
    losses = [lost_buses(network, own, study) for own in networks]

    def meets(names):
        twice = all(
            sum(voltage in seen_by(sites[name], own, (), study) for name in names) > 1
            for own in networks
            for voltage in voltages_at(own, study, study.get("redundant", ()))
        )
        return twice and not any(lost(names) for lost in losses)

    return meets


def phases_measured(site, network, study, circuit):
    end = network.branches.ends[circuit, 0] not in site.buses
    return len({pair[int(end)] for pair in conductors_of(network, study, circuit)})


def currents_of(site, network, study):
    """How many currents a site pays for. A wire counts as in the first state with its circuit."""

    def phases(own, circuit):
        return phases_measured(site, own, study, circuit)

    total = sum(phases(network, circuit) for circuit in circuits_of(site, network))
    for far in set(site.wired or ()) - set(neighbours([network], site.buses[0])):
        wire = Site(site.buses, (far,))
        total += next(phases(own, k) for own in study["states"] for k in circuits_of(wire, own))
    return total


def costs_of(network, study):
    costs = {}
    for name, site in sites_of(network, study).items():
        voltages = len(voltages_at(network, study, site.buses))
        amounts = {"site": 1, "bus": voltages, "channel": currents_of(site, network, study)}
        prices = study.get("prices") or {"site": 1}
        cost = sum(Fraction(price) * amounts[key] for key, price in prices.items())
        costs[name] = Fraction((study.get("costs") or {}).get(name, cost))
    return costs | dict.fromkeys(study.get("installed", ()), 0)


def gains_of(network, study):
    asked, sites = asked_of(network, study), sites_of(network, study)
    return {name: len(seen_by(site, network, (), study) & asked) for name, site in sites.items()}


def forbidden_of(network, study):
    """The sites that `forbid` names, and the new ones with no candidate bus."""
    sites, forbid = sites_of(network, {**study, "installed": ()}), study.get("forbid", ())
    named = {n for n, site in sites.items() if n in forbid or {*map(str, site.buses)} & {*forbid}}
    if study.get("candidates") is None:
        return named
    off_limits = {n for n, site in sites.items() if not {*site.buses} & {*study["candidates"]}}
    return named | off_limits - {*study.get("installed", ())}


def optima(network, study):
    """The optimal sets of site names, their cost, and their SORIs; None if there is none."""
    meets, costs, gains = judge(network, study), costs_of(network, study), gains_of(network, study)
    installed = tuple(study.get("installed", ()))
    free = sorted(costs.keys() - {*installed} - forbidden_of(network, study))
    if not meets((*installed, *free)):
        return None

    def sori(names):
        return sum(map(gains.get, names))

    def rank(names):
        return sum(map(costs.get, names)), -sori(names) * (study.get("tie_break") != "none")

    subsets = ((*installed, *new) for k in range(len(free) + 1) for new in combinations(free, k))
    ranked = sorted((rank(names), names) for names in subsets)
    best = next(key for key, names in ranked if meets(names))
    found = {frozenset(names) for key, names in ranked if key == best and meets(names)}
    return found, best[0], sorted(map(sori, found))


@st.composite
def with_phases(draw, network):
    """The network with random phases, and now and then a centre-tapped transformer."""
    mask, masks = st.sampled_from([ALL_PHASES] * 3 + [1, 1, 2, 3, 4, 5, 6]), []
    of_star = draw(mask)
    for pair in network.branches.ends.tolist():
        own = of_star if max(pair) >= len(network.buses) else draw(mask)
        is_tapped = own == 1 and max(pair) < len(network.buses) and draw(st.integers(0, 3)) == 3
        masks.append((own, CENTRE_TAPPED if is_tapped else own))
    phases = np.array(masks, np.int64).reshape(-1, 2)
    return replace(network, branches=network.branches._replace(phases=phases))


@st.composite
def planning_studies(draw, most=7, equations=True, phases=(False,), candidates=(False,)):
    """(network, keywords), with any mix of the keywords. Buses are numbers, and sites are names.

    `phases` and `candidates` are the chances that the study has those keywords.
    """
    size, edges = draw(graphs(most))
    bus, pairs = st.integers(0, size - 1), list(combinations(range(size), 2))
    some = st.lists(st.booleans(), min_size=size, max_size=size).map(
        lambda marks: np.flatnonzero(marks).tolist()
    )
    three = st.lists(bus, min_size=3, max_size=3, unique=True)
    transformers = draw(st.lists(three, max_size=1)) if size >= 3 else []
    network = network_of(size, edges, transformers)
    study = {
        "pmu_loss": draw(st.sampled_from([0, 0, 0, 1, 1, 2])),
        "line_outage": draw(st.booleans()),
        "tie_break": draw(st.sampled_from(["sori", "sori", "none"])),
        "observe": draw(st.one_of(st.none(), some)),
        "redundant": draw(st.one_of(st.just([]), st.lists(bus, max_size=2))),
        "states": [],
    }
    for number in range(draw(st.sampled_from([0, 0, 1, 2])) if pairs else 0):
        kept = [edge for edge in edges if draw(st.integers(0, 3))]
        other = network_of(
            size, kept + draw(st.lists(st.sampled_from(pairs), max_size=2)), transformers
        )
        study["states"].append(replace(other, name=f"state {number}"))
    if equations:
        every_edge = [
            *edges,
            *(e for s in study["states"] for e in s.branches.ends.tolist() if max(e) < size),
        ]
        study["zero_injection"] = draw(st.one_of(st.none(), some, some))
        study["zib_model"] = draw(st.sampled_from(["simultaneous"] * 2 + ["sequential"]))
        if draw(st.booleans()):
            study["flows"] = [tuple(edge) for edge in every_edge if draw(st.booleans())]
    if draw(st.sampled_from(phases)):
        network, *study["states"] = (draw(with_phases(own)) for own in [network, *study["states"]])
        study["phases"] = True
    if draw(st.sampled_from(candidates)):
        study["candidates"] = [at for at in range(size) if draw(st.integers(0, 3)) < 3]
    kind = draw(st.sampled_from(["buses", "substations", "channels"]))
    if kind == "substations":
        names = draw(st.lists(st.sampled_from("ABCDE"), min_size=size, max_size=size))
        network = replace(network, stated_substations=tuple(names))
        study["sites"] = kind
    elif kind == "channels":
        fitting = [
            channels
            for channels in range(1, size + 1)
            if len(sites_of(network, study | {"channels": channels})) <= MOST_SITES
        ]
        study["channels"] = draw(st.sampled_from(fitting[:2]))
    offered = sorted(sites_of(network, study))
    installed = set(draw(st.lists(st.sampled_from([*offered, *network.buses]), max_size=1)))
    for at in draw(st.lists(bus, max_size=2)):
        wired = [far for far in neighbours([network, *study["states"]], at) if draw(st.booleans())]
        installed |= {wiring_name(at, wired)} if wired else set()
    study["installed"] = sorted(installed)
    study["forbid"] = draw(st.lists(st.sampled_from([*offered, *network.buses]), max_size=1))
    assume(installed.isdisjoint({*study["forbid"], *forbidden_of(network, study)}))
    amounts = st.sampled_from(["0", "0.1", "0.2", "0.3", "1", "2"])
    keys = st.sampled_from(["site", "bus", "channel"])
    study["prices"] = draw(st.one_of(st.none(), st.dictionaries(keys, amounts)))
    study["costs"] = draw(st.one_of(st.none(), st.dictionaries(st.sampled_from(offered), amounts)))
    return network, study
