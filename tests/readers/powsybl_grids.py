"""Seeded random grids built in PowSyBl, and what its own bus view says of them."""

import random
from collections import Counter
from itertools import pairwise

import networkx as nx
import pandas as pd
import pypowsybl

FORMS = {
    "xiidm": ("XIIDM", {}),
    "1.9.xiidm": ("XIIDM", {"iidm.export.xml.version": "1.9"}),
    "jiidm": ("JIIDM", {}),
    "16.zip": ("CGMES", {"iidm.export.cgmes.cim-version": "16"}),
    "100.zip": ("CGMES", {"iidm.export.cgmes.cim-version": "100"}),
    "raw": ("PSS/E", {"psse.export.update": "false"}),
}


def export(network, folder, form, **options):
    format, parameters = FORMS[form]
    path = folder / f"grid.{form}"
    if format == "CGMES":
        path.write_bytes(network.save_to_binary_buffer(format, parameters | options).getvalue())
    else:
        network.save(path, format, parameters | options)
    return path


class RandomGrid:
    """Substations of up to three levels, each with one or two busbars, in either topology."""

    def __init__(self, seed, outages=0.12):
        self.random, self.outages = random.Random(seed), outages
        self.network = pypowsybl.network.create_empty(f"grid{seed}")
        self.rows, self.nodes, self.count = {}, {}, Counter()
        self.kv, self.busbars = {}, {}
        share = self.random.choice([0, 0.5, 0.5, 1])  # of node-breaker levels
        stations = [self.substation(f"S{at}", share) for at in range(self.random.randint(3, 5))]
        tops = [levels[0] for levels in stations]
        chain = list(pairwise(tops))
        for near, far in chain + [self.random.sample(tops, 2) for _ in tops]:
            ends = self.end(near, "1") | self.end(far, "2")
            self.add("lines", r=self.value(1), x=self.value(20), b1=2e-5, b2=2e-5, **ends)
        for level in self.kv:
            self.devices(level)
        for _ in range(self.random.randint(0, 2)):
            self.boundary_line(self.random.choice(tops), self.name("X"))
        for _ in range(self.random.randint(0, 2)):
            key = self.name("X")
            near, far = (self.boundary_line(top, key, 0) for top in self.random.sample(tops, 2))
            self.add("tie_lines", boundary_line1_id=near, boundary_line2_id=far)
        self.build()

    def name(self, kind):
        self.count[kind] += 1
        return f"{kind}{self.count[kind]}"

    def value(self, about):
        return round(about * self.random.uniform(0.5, 1.5), 3)

    def is_out(self):
        return self.random.random() < self.outages

    def add(self, table, **row):
        row.setdefault("id", self.name(table.replace("_", "")))
        self.rows.setdefault(table, []).append(row)
        return row["id"]

    def substation(self, station, share):
        self.add("substations", id=station, country=self.random.choice(["BE", "NL"]))
        levels = []
        for kv in (400, 220, 20)[: self.random.randint(1, 3)]:
            levels.append(level := f"{station}V{kv}")
            is_detailed = self.random.random() < share
            kind = "NODE_BREAKER" if is_detailed else "BUS_BREAKER"
            self.add(
                "voltage_levels", id=level, substation_id=station, nominal_v=kv, topology_kind=kind
            )
            self.kv[level] = kv
            self.busbars[level] = bars = [
                f"{level}B{at}" for at in range(self.random.randint(1, 2))
            ]
            for node, bar in enumerate(bars):
                if is_detailed:
                    self.add("busbar_sections", id=bar, voltage_level_id=level, node=node)
                else:
                    self.add("buses", id=bar, voltage_level_id=level)
            if is_detailed:
                self.nodes[level] = len(bars)
            if len(bars) == 2:
                self.coupler(level, self.random.random() < 0.5)
        if len(levels) == 3 and self.random.random() < 0.7:
            legs = {}
            for side, level in zip("123", levels, strict=True):
                legs |= self.end(level, side) | {f"rated_u{side}": self.kv[level] * 1.02}
                legs |= {f"r{side}": self.value(1), f"x{side}": self.value(30)}
                legs |= {f"g{side}": 0.0, f"b{side}": 0.0}
            self.add("3_windings_transformers", rated_u0=400.0, **legs)
        else:
            for high, low in pairwise(levels):
                base = self.kv[low] ** 2 / 100
                data = {"rated_u1": self.kv[high] * 0.98, "rated_u2": self.kv[low] * 1.03}
                data |= {"r": 0.002 * base, "x": self.value(0.05 * base), "g": 0.0, "b": 0.0}
                self.add(
                    "2_windings_transformers", **data, **self.end(high, "1"), **self.end(low, "2")
                )
        return levels

    def node(self, level):
        self.nodes[level] += 1
        return self.nodes[level] - 1

    def switch(self, level, near, far, kind, is_open):
        row = {"node1": near, "node2": far, "retained": kind == "BREAKER"}
        self.add("switches", voltage_level_id=level, kind=kind, open=is_open, **row)

    def coupler(self, level, is_open):
        if level in self.nodes:
            near, far = self.node(level), self.node(level)
            self.switch(level, 0, near, "DISCONNECTOR", False)
            self.switch(level, near, far, "BREAKER", is_open)
            self.switch(level, 1, far, "DISCONNECTOR", False)
        else:
            ends = dict(zip(("bus1_id", "bus2_id"), self.busbars[level], strict=True))
            self.add("switches", voltage_level_id=level, kind="BREAKER", open=is_open, **ends)

    def end(self, level, side=""):
        """The fields that put a terminal at a busbar, through a bay if the level has them."""
        bar = self.random.randrange(len(self.busbars[level]))
        place = {f"voltage_level{side}_id": level}
        if level not in self.nodes:
            name = self.busbars[level][bar]
            return place | {
                f"connectable_bus{side}_id": name,
                f"bus{side}_id": name,
                f"connected{side}": not self.is_out(),
            }
        inner, outer = self.node(level), self.node(level)
        for other in range(len(self.busbars[level])):
            is_open = other != bar or (self.is_out() and self.random.random() < 0.5)
            self.switch(level, other, inner, "DISCONNECTOR", is_open)
        self.switch(level, inner, outer, "BREAKER", self.is_out())
        return place | {f"node{side}": outer}

    def devices(self, level):
        limits = {"min_p": 0.0, "max_p": 500.0, "target_p": 10.0, "target_q": 0.0}
        for table, chance, data in [
            ("loads", 0.5, {"p0": 10.0, "q0": 2.0}),
            ("generators", 0.25, limits | {"voltage_regulator_on": False}),
            ("batteries", 0.1, limits),
        ]:
            if self.random.random() < chance:
                self.add(table, **data, **self.end(level))

    def boundary_line(self, level, key, exchange=5.0):
        data = {"r": self.value(1), "x": self.value(10), "g": 0.0, "b": 0.0, "q0": 0.0}
        return self.add(
            "boundary_lines", p0=float(exchange), pairing_key=key, **data, **self.end(level)
        )

    def build(self):
        first = ["substations", "voltage_levels", "buses", "busbar_sections", "switches"]
        for table in sorted(
            self.rows, key=lambda t: first.index(t) if t in first else 9 + (t == "tie_lines")
        ):
            alike = {}
            for row in self.rows[table]:
                alike.setdefault(frozenset(row), []).append(row)
            for rows in alike.values():
                frame = pd.DataFrame(rows).set_index("id")
                states = frame.filter(regex="^connected")
                getattr(self.network, f"create_{table}")(frame.drop(columns=states.columns))
                if not states.columns.empty:
                    getattr(self.network, f"update_{table}")(states)


def bus_view(network, boundary_buses=False):
    """PowSyBl's buses that have a branch, as a graph like that of `graph_of`.

    RAW has no boundary lines, so with `boundary_buses` each ends at a bus with a load.
    """
    halves = network.get_boundary_lines()
    tables = [network.get_loads(), network.get_generators(), network.get_batteries()]
    ends = [
        *network.get_lines()[["bus1_id", "bus2_id"]].values,
        *network.get_2_windings_transformers()[["bus1_id", "bus2_id"]].values,
        *network.get_3_windings_transformers()[["bus1_id", "bus2_id", "bus3_id"]].values,
        *(
            halves.bus_id[pair]
            for pair in network.get_tie_lines()[["boundary_line1_id", "boundary_line2_id"]].values
        ),
    ]
    unpaired, levels = halves[~halves.paired], network.get_voltage_levels()
    kv = dict(network.get_buses().voltage_level_id.map(levels.nominal_v))
    injecting = {bus for table in tables for bus in table.bus_id}
    if boundary_buses:
        ends += unpaired.bus_id.items()
        kv |= dict(unpaired.voltage_level_id.map(levels.nominal_v))
    injecting |= set(unpaired.index if boundary_buses else unpaired.bus_id)
    graph = nx.MultiGraph()
    for star, buses in enumerate(set(buses) - {""} for buses in ends):
        graph.add_edges_from(
            [buses] if len(buses) == 2 else [(b, star) for b in buses if len(buses) > 2]
        )
    for bus, data in graph.nodes(data=True):
        data["facts"] = (kv[bus], bus in injecting) if bus in kv else "star"
    return graph


def graph_of(network):
    """An edge for each circuit; each bus has its kV and whether it injects."""
    graph = nx.MultiGraph(network.branches.ends.tolist())
    for bus, data in graph.nodes(data=True):
        is_bus = bus < len(network.buses)
        data["facts"] = (network.kv[bus], network.injection[bus]) if is_bus else "star"
    return graph


def is_same_grid(ours, theirs):
    """Each format names the buses in its own way, so they are matched by the shape of the grid."""
    return nx.is_isomorphic(ours, theirs, node_match=dict.__eq__)
