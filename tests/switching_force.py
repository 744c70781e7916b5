"""Random studies whose states fuse, split, drop and add buses, judged from the definitions.

A bus is here the set of its name and its old names, and two buses of different states match where
those sets meet. Each state becomes a plain study of its own nodes, which `planning_force` judges by
numerical rank.
"""

from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
from planning_force import conductors_of, observed, outages_of, voltages_at

from pmuplace.network.public import build_network
from pmuplace.network.switching import switched
from pmuplace.readers.builder import GridBuilder
from pmuplace.readers.grid import Device, Facts, Section


class Site(NamedTuple):
    buses: tuple[str, ...]  # of the main network
    wired: tuple[str, ...] | None = None  # None for all circuits
    windings: int = 0
    is_substation: bool = False


def names_of(network):
    """For each node, its name and then its old names."""
    old = network.aliases
    return [[bus, *(name for name in old if old[name] == bus)] for bus in network.buses]


class State:
    """One network, seen from the main one."""

    def __init__(self, main, network, study):
        self.study = study
        self.main, self.network, self.size = main, network, len(network.buses)
        self.ends = network.branches.ends.tolist()
        self.names = names_of(network)
        self.node = {name: node for node, names in enumerate(self.names) for name in names}
        self.in_main = {name: names for names in names_of(main) for name in names}

    def parts(self, name):
        """The nodes that hold some part of a bus: that with its own name first."""
        names = self.in_main.get(name, [name])
        return [self.node[own] for own in names if own in self.node]

    def origin(self, node):
        """The name of a node in the main network, or else its own."""
        names = self.names[node]
        return next((self.in_main[name][0] for name in names if name in self.in_main), names[0])

    def around(self, node):
        return {a + b - node for a, b in self.ends if node in (a, b)}

    def first(self, near, far):
        """The first circuit from some nodes to others, as a list of one or none."""
        pairs = [{a, b} for a in near for b in far]
        return [k for k, pair in enumerate(self.ends) if set(pair) in pairs][:1]

    def voltages(self, site):
        most = None if site.is_substation else 1
        return {node for bus in site.buses for node in self.parts(bus)[:most]}

    def seen_by(self, site, out=()):
        own = self.voltages(site)
        circuits = [k for k, pair in enumerate(self.ends) if own & set(pair)]
        if site.wired is not None:
            circuits = [k for k in circuits if max(self.ends[k]) >= self.size][: site.windings]
            for far in map(self.parts, site.wired):
                circuits += self.first(own, far[:1]) or self.first(own, far)
        live = [k for k in circuits if k not in out]
        pairs = [pair for k in live for pair in conductors_of(self.network, self.study, k)]
        return self.phases_at(own).union(*pairs)

    def phases_at(self, nodes):
        return voltages_at(self.network, self.study, nodes)

    def listed(self, names):
        return {node for name in names for node in self.parts(name)}

    def asked(self, study):
        if study["observe"] is None:
            return self.phases_at(range(self.size))
        return self.phases_at(self.listed([*study["observe"], *study["redundant"]]))

    def equations(self, study):
        """The study's equations, in this network's nodes."""
        flows, zero = [], study["zero_injection"]
        for pair in study["flows"]:
            circuit = self.first(*([self.node[n]] if n in self.node else [] for n in pair))
            one, other = map(self.in_main.get, pair)
            if not circuit and one and other and one != other:
                circuit = self.first(*map(self.parts, pair))
            flows += [self.ends[k] for k in circuit]
        if zero == "auto":
            zero = [node for node in range(self.size) if not self.network.injection[node]]
        elif zero is not None:
            zero = [node for node in self.listed(zero) if self._is_balanced(node, set(zero))]
        if zero is None and study["flows"]:
            zero = []  # the star points still have their equations
        return study | {"flows": flows, "zero_injection": zero}

    def _is_balanced(self, node, listed):
        names, injection = set(self.names[node]), self.network.injection
        if (injection is not None and not injection[node]) or names.isdisjoint(self.in_main):
            return True
        return all(names & listed & set(self.in_main.get(name, [name])) for name in names)

    def spared(self, sites):
        """For each voltage that nothing but its own substation could observe, that site."""
        whole = {name: site for name, site in sites.items() if site.is_substation}
        sights = {name: self.seen_by(site) for name, site in whole.items()}
        substation, spared = self.network.substations.of_bus, {}
        for node, voltage in ((n, v) for n in range(self.size) for v in self.phases_at([n])):
            if len(able := [name for name in whole if voltage in sights[name]]) == 1:
                own = self.voltages(whole[able[0]])
                is_new = self.origin(node) not in self.in_main
                if node in own or (is_new and substation[node] in substation[list(own)]):
                    spared[voltage] = able[0]
        return spared


class Judge:
    """A study's sites, and what a set of them leaves short."""

    def __init__(self, main, study):
        self.study, self.main = study, State(main, main, study)
        self.states = [self.main, *(State(main, network, study) for network in study["states"])]
        self.sites, self.off_limits = (whole := dict(self._offered())).copy(), set()
        for name, site in whole.items() if study["candidates"] is not None else ():
            if own := tuple(bus for bus in site.buses if bus in study["candidates"]):
                self.sites[name] = site._replace(buses=own)
            elif name not in study["installed"]:
                self.off_limits.add(name)
        for name in study["installed"]:
            bus, sign, wired = name.partition(">")
            self.sites.setdefault(name, Site((bus,), tuple(wired.split("+")) if sign else None))
        self.rules = {
            state: (state.asked(study), state.equations(study), state.spared(whole))
            for state in self.states
        }
        self._sights = {}

    def neighbours(self, bus):
        at = self.main.node[bus]
        found = {self.main.origin(far) for far in self.main.around(at) if far < self.main.size}
        more = set()
        for state in self.states[1:]:
            for node in state.parts(bus)[:1]:
                new = state.around(node) - state.listed(found)
                more |= {state.origin(far) for far in new if far < state.size}
        return sorted((found | more) - {bus}, key=int)

    def _offered(self):
        main, channels = self.main.network, self.study.get("channels")
        if self.study.get("sites") == "substations":
            names, of_bus, _ = main.substations
            for place, name in enumerate(names):
                yield name, Site(main.names(of_bus == place), is_substation=True)
            return
        for node, bus in enumerate(main.buses):
            around = self.neighbours(bus)
            if channels is None:
                yield bus, Site((bus,))
            elif len(around) <= channels:
                legs = sum(far >= self.main.size for far in self.main.around(node))
                yield bus, Site((bus,), tuple(around), min(legs, channels - len(around)))
            else:
                for wired in combinations(around, channels):
                    yield f"{bus}>{'+'.join(wired)}", Site((bus,), wired)

    def sight(self, state, name, out=()):
        if (key := (state, name, out)) not in self._sights:
            self._sights[key] = state.seen_by(self.sites[name], out)
        return self._sights[key]

    def sori(self, names):
        return sum(len(self.sight(self.main, name) & self.rules[self.main][0]) for name in names)

    def blind(self, state, known, gone, out):
        asked, equations, spared = self.rules[state]
        asked = {node for node in asked - known if spared.get(node) not in gone}
        return asked and asked - observed(state.network, equations, known, out)

    def events(self, state, names):
        """The sites lost and the branches out, starting with none."""
        for count in range(self.study["pmu_loss"] + 1):
            yield from ((gone, ()) for gone in combinations(names, count))
        yield from (((), out) for out in outages_of(state.network) if self.study["line_outage"])

    def holds_in(self, state, names):
        for node in state.phases_at(state.listed(self.study["redundant"])):
            if sum(node in self.sight(state, name) for name in names) < 2:
                return False
        for gone, out in self.events(state, names):
            known = set().union(*(self.sight(state, n, out) for n in names if n not in gone))
            if self.blind(state, known, gone, out):
                return False
        return True

    def meets(self, names):
        return all(self.holds_in(state, names) for state in self.states)

    def optima(self):
        """The optimal sets of site names, where every site costs 1. None if there is none."""
        installed = self.study["installed"]
        free = sorted(self.sites.keys() - {*installed} - self.off_limits)
        if not self.meets([*installed, *free]):
            return None
        for count in range(len(free) + 1):
            tried = ([*installed, *new] for new in combinations(free, count))
            if found := {frozenset(names) for names in tried if self.meets(names)}:
                most = max(map(self.sori, found))
                return {
                    n for n in found if self.study["tie_break"] == "none" or self.sori(n) == most
                }


def switched_networks(random, size, states):
    """One random grid with switches, in a main state and some others."""

    def some(items, share):
        return [item for item in items if random.random() < share]

    points = random.sample(range(1, size + 1), size)
    pairs = [(points[random.randint(max(0, j - 4), j - 1)], points[j]) for j in range(1, size)]
    pairs += [tuple(random.sample(points, 2)) for _ in range(size // 3)]
    pairs += some(pairs, 0.1)
    switches = some(pairs[1:], 0.3)
    builder = GridBuilder()
    for place, point in enumerate(points):
        builder.bus(point)
        builder.describe(point, substation=f"S{place // 2}")
    for point in some(points, 0.5):
        builder.device(point, Device.LOAD)
    for pair in pairs:
        if pair in switches:
            builder.switch(*pair, True)
        else:
            builder.line(*pair, True, Section(), transformer=random.random() < 0.3)
    for _ in some(range(size // 6), 0.5):
        builder.star([(point, True, Section()) for point in random.sample(points, 3)], "")
    grid = builder.finish()
    grid.states_injections = random.random() < 0.5
    if random.random() < 0.5:
        grid.facts = Facts()
    for number in range(states + 1):
        opened = some(switches, 0.5) + some(pairs[1:], 0.1)
        yield build_network(switched(grid, opened, None)).renamed(f"state {number}")


def switching_study(random, size):
    """(network, keywords), with any mix of the keywords that name buses."""

    def some(items, share):
        return [item for item in items if random.random() < share]

    def with_phases(network):
        masks = [random.choice([7, 7, 7, 1, 2, 3, 5]) for _ in network.branches.ends]
        return replace(network, branches=network.branches._replace(phases=np.c_[masks, masks]))

    networks = main, *states = [
        with_phases(own) for own in switched_networks(random, size, random.choice([1, 1, 2]))
    ]
    names = sorted({name for own in networks for names in names_of(own) for name in names})
    lines = [
        tuple(random.choice(names_of(own)[node]) for node in pair)
        for own in networks
        for pair in own.branches.ends.tolist()
        if max(pair) < len(own.buses)
    ]
    zero = [None, some(names, 0.3), some(names, 0.7), *["auto"] * (main.injection is not None)]
    study = {
        "states": states,
        "pmu_loss": random.choice([0, 0, 0, 1]),
        "line_outage": random.random() < 0.3,
        "tie_break": random.choice(["sori", "sori", "none"]),
        "observe": random.choice([None, some(names, 0.6) or None]),
        "redundant": some(names, random.choice([0, 0.1])),
        "zero_injection": random.choice(zero),
        "zib_model": random.choice(["simultaneous"] * 3 + ["sequential"]),
        "flows": some(lines, random.choice([0, 0.1, 0.3])),
        "installed": [],
        "phases": random.random() < 0.3,
        "candidates": random.choice([None, None, some(main.buses, 0.85)]),
        **random.choice([{}, {"sites": "substations"}, {"channels": random.choice([1, 2, 3])}]),
    }
    judge = Judge(main, study)
    for bus in some(main.buses, 0.15):
        wired = some(judge.neighbours(bus), 0.5)
        study["installed"].append(f"{bus}>{'+'.join(wired)}" if wired else bus)
    return main, study
