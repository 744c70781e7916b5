"""Random studies with every keyword, and their optimal placements by trying every set of sites.

Sites are built here from their definitions, and observability is the numerical rank of their
phasors and the study's equations, with random admittances, judged event by event.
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


class Site(NamedTuple):
    buses: tuple[int, ...]
    wired: tuple[int, ...] | None  # the neighbours; None for all circuits
    windings: int = 0


def neighbours(networks, bus):
    size = len(networks[0].buses)
    pairs = [pair for network in networks for pair in network.branches.ends.tolist()]
    return sorted({a + b - bus for a, b in pairs if bus in (a, b) and max(a, b) < size})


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


def seen_by(site, network, out=()):
    ends = network.branches.ends.tolist()
    return {
        *site.buses,
        *(node for k in circuits_of(site, network) if k not in out for node in ends[k]),
    }


def asked_of(network, study):
    observe = study.get("observe")
    return {
        *(range(len(network.buses)) if observe is None else observe),
        *study.get("redundant", ()),
    }


def observed(network, study, known, out=()):
    """The nodes whose voltage follows from the `known` ones, with some branches out."""
    size, ends = len(network.buses), network.branches.ends.tolist()
    random = np.random.default_rng(2)
    admittance = random.uniform(1, 2, len(ends)) * np.exp(1j * random.uniform(-1, 1, len(ends)))
    incidence = np.zeros((len(ends), network.nodes))
    for k, pair in enumerate(ends):
        incidence[k, pair] = (1, -1) if k not in out else 0
    zero, flows = study.get("zero_injection"), study.get("flows") or ()
    stars = range(size, network.nodes) if zero is not None or flows else ()
    firsts = [[k for k, pair in enumerate(ends) if set(pair) == set(flow)][:1] for flow in flows]
    balances = (incidence.T * admittance) @ incidence
    rows = np.vstack(
        [balances[[*(zero or ()), *stars]], incidence[[k for first in firsts for k in first]]]
    )
    unknown = np.array([node not in known for node in range(network.nodes)])
    if study.get("zib_model") == "sequential":
        for _ in range(network.nodes):
            for row in rows:
                if np.count_nonzero(row * unknown) == 1:
                    unknown &= row == 0
    elif len(rows) and unknown.any():
        _, values, basis = np.linalg.svd(rows[:, unknown])
        null_space = basis[np.count_nonzero(values > 1e-9) :]
        unknown[unknown] = np.abs(null_space).max(axis=0, initial=0) > 1e-9
    return set(np.flatnonzero(~unknown).tolist())


def outages_of(network):
    """The sets of branches that go out together."""
    size, ends = len(network.buses), network.branches.ends.tolist()
    return {
        tuple(n for n, other in enumerate(ends) if n == k or size <= max(pair) == max(other))
        for k, pair in enumerate(ends)
    }


def lost_buses(main, network, study):
    """A function from site names to the buses asked for that some event leaves unobserved."""
    sites, asked = sites_of(main, study), asked_of(main, study)
    sight = cache(lambda name, out: seen_by(sites[name], network, out))
    blind = cache(lambda known, out: asked - observed(network, study, known, out))
    inside = {}
    if study.get("sites") == "substations":
        for bus, name in enumerate(main.stated_substations):
            if all(main.stated_substations[far] == name for far in neighbours([network], bus)):
                inside.setdefault(name, set()).add(bus)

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
            sum(bus in seen_by(sites[name], own) for name in names) > 1
            for own in networks
            for bus in study.get("redundant", ())
        )
        return twice and not any(lost(names) for lost in losses)

    return meets


def costs_of(network, study):
    costs = {}
    for name, site in sites_of(network, study).items():
        currents = len(circuits_of(site, network) if site.wired is None else site.wired)
        amounts = {"site": 1, "bus": len(site.buses), "channel": currents + site.windings}
        prices = study.get("prices") or {"site": 1}
        cost = sum(Fraction(price) * amounts[key] for key, price in prices.items())
        costs[name] = Fraction((study.get("costs") or {}).get(name, cost))
    return costs | dict.fromkeys(study.get("installed", ()), 0)


def gains_of(network, study):
    asked = asked_of(network, study)
    return {
        name: len(seen_by(site, network) & asked) for name, site in sites_of(network, study).items()
    }


def forbidden_of(network, study):
    sites, forbid = sites_of(network, {**study, "installed": ()}), study.get("forbid", ())
    return {n for n, site in sites.items() if n in forbid or {*map(str, site.buses)} & {*forbid}}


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
def planning_studies(draw, most=7, equations=True):
    """(network, keywords), with any mix of the keywords. Buses are numbers, and sites are names."""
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
