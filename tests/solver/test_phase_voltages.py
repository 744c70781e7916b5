"""From OpenDSS's power flow, through the listed phasors alone, back to its phase voltages."""

from collections import defaultdict
from contextlib import chdir

import numpy as np
import pytest
from opendssdirect import dss
from sources import SHARED, needs_shared

import pmuplace

pytestmark = [needs_shared, pytest.mark.filterwarnings("ignore::UserWarning")]
FEEDERS = SHARED / "grids" / "opendss"
IEEE123 = "123Bus/IEEE123Master.dss"
# Far above the leak to earth that OpenDSS gives a delta winding, and far below any real coupling.
RANK_TOLERANCE = 1e-6


class PowerFlow:
    """OpenDSS's own voltages, currents and admittances, under the names of a network's buses."""

    def __init__(self, path, network):
        self.network, self.engine = network, dss.NewContext()
        with chdir(path.parent):
            self.engine.Text.Command(f'Redirect "{path.name}"')
        self.engine.Solution.Solve()
        circuit = self.engine.Circuit
        # The two sides of a closed switch are one bus, and differ by microvolts.
        solved = zip(circuit.AllNodeNames(), _complex(circuit.AllBusVolts()), strict=True)
        self.voltage = {
            self._node(*name.split(".")): voltage
            for name, voltage in solved
            if network.has_name(name.partition(".")[0])
        }
        self.nodes = list(self.voltage)
        self.current, self.admittance = defaultdict(complex), defaultdict(self._no_row)
        for name in self.engine.PDElements.AllNames():
            circuit.SetActiveElement(name)
            self._add_element(self.engine.CktElement)

    def _node(self, bus, number):
        return self.network.buses[self.network.index(bus)], "-ABC"[int(number)]

    def _no_row(self):
        return np.zeros(len(self.nodes), complex)

    def _add_element(self, element):
        """A bank of one-phase units is one circuit, whose currents add up."""
        buses = [name.partition(".")[0] for name in element.BusNames()]
        if not all(map(self.network.has_name, buses)):
            return
        per_terminal = np.repeat(buses, element.NumConductors())
        nodes = list(map(self._node, per_terminal, element.NodeOrder()))
        matrix = _complex(element.YPrim()).reshape(len(nodes), -1).T
        for near, current, row in zip(nodes, _complex(element.Currents()), matrix, strict=True):
            for far in {bus for bus, _ in nodes} - {near[0]}:
                self.current[near, far] += current
                for node, admittance in zip(nodes, row, strict=True):
                    if node in self.voltage:
                        self.admittance[near, far][self.nodes.index(node)] += admittance

    def not_recovered(self, measurements):
        """The phase voltages that the listed phasors do not give back, by bus."""
        rows, measured = [], []
        for row in measurements.to_pandas().itertuples():
            node = row.bus, row.phase
            if row.phasor == "voltage":
                rows.append(np.array([own == node for own in self.nodes], complex))
                measured.append(self.voltage[node])
            else:
                rows.append(self.admittance[node, row.towards])
                measured.append(self.current[node, row.towards])
        truth = np.array(list(self.voltage.values()))
        matrix = np.array(rows) * np.abs(truth)  # in per unit, and then rows of one size
        sizes = np.linalg.norm(matrix, axis=1)
        inverse = np.linalg.pinv(matrix / sizes[:, None], RANK_TOLERANCE)
        estimate = inverse @ (np.array(measured) / sizes) * np.abs(truth)
        is_determined = np.diag(inverse @ (matrix / sizes[:, None])).real > 1 - RANK_TOLERANCE
        assert np.abs(estimate / truth - 1)[is_determined].max() < 1e-4
        missing = defaultdict(str)
        for (bus, phase), determined in zip(self.nodes, is_determined, strict=True):
            if not determined:
                missing[bus] = "".join(sorted(missing[bus] + phase))
        return missing


def _complex(pairs):
    return np.array(pairs, float).view(complex)


@pytest.mark.parametrize(
    ("file", "behind_a_delta_winding"),
    [
        ("13Bus/IEEE13Nodeckt.dss", {"sourcebus"}),
        ("34Bus/ieee34Mod1.dss", {"sourcebus"}),
        (IEEE123, {"610"}),
    ],
)
def test_the_listed_phasors_give_every_phase_voltage(file, behind_a_delta_winding):
    best = pmuplace.solve(FEEDERS / file, phases=True)
    flow = PowerFlow(FEEDERS / file, best.network)
    for placement in best:
        # The documented limit: a delta winding hides the zero sequence of its bus.
        exempt = dict.fromkeys(behind_a_delta_winding - set(placement), "ABC")
        assert flow.not_recovered(best.measurements(placement)) == exempt


def test_a_single_line_plan_misses_the_phases_that_check_names():
    by_phase = pmuplace.solve(FEEDERS / IEEE123, phases=True)
    flow = PowerFlow(FEEDERS / IEEE123, by_phase.network)
    for placement in pmuplace.solve(by_phase.network):
        missing = flow.not_recovered(by_phase.measurements(placement))
        missing.pop("610", None)
        assert sum(map(len, missing.values())) == 2
        checked = pmuplace.check(by_phase.network, placement, phases=True)
        assert set(checked.unobserved) == set(missing)
