"""Random feeders with no coupling between phases, where OpenDSS's admittances judge exactly."""

import random

import numpy as np
from opendssdirect import dss

import pmuplace

TOLERANCE = 1e-7


class Feeder:
    """Laterals, banks, three-winding transformers, loops and open poles, numbered at random."""

    def __init__(self, rng):
        self.rng, self.text = rng, "Clear\nNew Circuit.c basekv=12.47 bus1=s\n"
        self.nodes = {"s": {"A": 1, "B": 2, "C": 3}}
        while len(self.nodes) < 8:
            self.grow(rng.choice([*self.nodes]))
        near, far = rng.sample([*self.nodes], 2)
        if shared := sorted(self.nodes[near].keys() & self.nodes[far].keys()):
            self.add([near, far], shared, is_line=True)

    def grow(self, parent):
        rng, own = self.rng, [*self.nodes[parent]]
        phases, buses = rng.sample(own, rng.choice([len(own), rng.randint(1, len(own))])), [parent]
        for _ in range(rng.choice([1, 1, 2])):
            buses.append(f"b{len(self.nodes)}")
            self.nodes[buses[-1]] = dict(zip(phases, rng.sample([1, 2, 3], 3), strict=False))
        is_bank = len(phases) == 2 or rng.random() < 0.3
        for unit in phases if is_bank else [phases]:
            self.add(buses, unit, is_line=len(buses) == 2 and rng.random() < 0.7)

    def add(self, buses, phases, is_line):
        rng, name = self.rng, f"{'Line' if is_line else 'Transformer'}.e{len(self.text)}"
        ends = [".".join([bus, *(str(self.nodes[bus][at]) for at in phases)]) for bus in buses]
        r, x = rng.uniform(1, 3), rng.uniform(5, 9)
        self.text += f"New {name} phases={len(phases)} " + (
            f"bus1={ends[0]} bus2={ends[1]} r1={r} r0={r} x1={x} x0={x} c1=0 c0=0\n"
            if is_line
            else f"windings={len(ends)} buses=[{' '.join(ends)}] xhl={r} xht={x} xlt=7 ppm=0\n"
        )
        if len(phases) > 1 and rng.random() < 0.4:
            self.text += f"Open {name} {rng.randint(1, len(ends))} {rng.randint(1, len(phases))}\n"

    def currents(self, engine):
        """The phase voltages, and each current with the voltage where it is taken, as a row."""
        engine.Text.Commands(self.text)
        engine.Solution.BuildYMatrix(2, False)
        named = {(bus, at): (bus, p) for bus, own in self.nodes.items() for p, at in own.items()}
        voltages, rows = [*named.values()], []
        for name in engine.PDElements.AllNames():
            engine.Circuit.SetActiveElement(name)
            size = engine.CktElement.NumConductors()
            points = [
                named.get((bus, int(node)))
                for bus, *nodes in (end.split(".") for end in engine.CktElement.BusNames())
                for node in [*nodes, 0][:size]
            ]
            matrix = np.array(engine.CktElement.YPrim()).view(complex).reshape(len(points), -1)
            placed = matrix @ np.array([[point == at for at in voltages] for point in points])
            for point, row in zip(points, placed, strict=True):
                if point and np.count_nonzero(abs(row) > TOLERANCE) > 1:
                    rows.append((point, row))
        return voltages, rows


def test_check_by_phase_agrees_with_the_rank_of_the_admittances(write):
    engine = dss.NewContext()
    for seed in range(40):
        rng = random.Random(seed)
        feeder = Feeder(rng)
        network = pmuplace.read(write("feeder.dss", feeder.text))
        voltages, currents = feeder.currents(engine)
        live = {point for point, _ in currents}
        for _ in range(4):
            pmus, zero = rng.sample(network.buses, 2), rng.sample(network.buses, 4)
            rows = [[at == point for at in voltages] for point in live if point[0] in pmus]
            rows += [row for (bus, _), row in currents if bus in pmus]
            rows += [sum(row for at, row in currents if at == p) for p in live if p[0] in zero]
            matrix = np.array(rows, complex)
            matrix /= np.linalg.norm(matrix, axis=1, keepdims=True)
            is_known = np.diag(np.linalg.pinv(matrix, TOLERANCE) @ matrix).real > 1 - 1e-9
            blind = {bus for bus, phase in live if not is_known[voltages.index((bus, phase))]}
            checked = pmuplace.check(network, pmus, phases=True, zero_injection=zero)
            assert set(checked.unobserved) == blind, seed
