"""From another library's power flow, through the chosen phasors, back to its voltages."""

from collections import defaultdict

import numpy as np
import pandapower
import pandapower.networks
import pytest
from scipy.linalg import null_space

import pmuplace
from pmuplace.study.keywords import make_study
from pmuplace.study.measurement import admittance_matrix, measurement_matrix

ACCURACY = {"voltage": 0.002, "current": 0.005}


def power_flow(net):
    """The voltage of each bus, and the currents from each bus towards each other."""
    pandapower.runpp(net, tolerance_mva=1e-10, numba=False)
    voltage = net.res_bus.vm_pu * np.exp(1j * np.radians(net.res_bus.va_degree))
    currents = defaultdict(list)
    for kind, sides in ("line", ("from", "to")), ("trafo", ("hv", "lv")):
        for index, branch in net[kind][net[kind].in_service].iterrows():
            flow = net[f"res_{kind}"].loc[index]
            for near, far in sides, sides[::-1]:
                power = (flow[f"p_{near}_mw"] + 1j * flow[f"q_{near}_mvar"]) / net.sn_mva
                bus, other = branch[f"{near}_bus"], branch[f"{far}_bus"]
                currents[str(bus), str(other)].append(np.conj(power / voltage[bus]))
    return voltage.rename(str), currents


@pytest.mark.parametrize(
    ("case", "study"), [("case33bw", {}), ("case118", {}), ("case118", {"zero_injection": "auto"})]
)
def test_the_estimate_is_the_power_flow_and_has_the_predicted_variance(case, study):
    net = getattr(pandapower.networks, case)()
    net.bus["name"] = net.bus.index.astype(str)
    network = pmuplace.read(net)
    voltage, currents = power_flow(net)
    best = pmuplace.solve(network, **study)
    choice = pmuplace.choose(best, pmuplace.Variance(**ACCURACY))
    listed = choice.measurements().rows
    measured = np.array(
        [
            voltage[bus] if phasor == "voltage" else currents[bus, towards][circuit - 1]
            for bus, phasor, towards, circuit, *_ in listed
        ]
    )
    error = np.array([ACCURACY[row[1]] for row in listed])

    matrix = measurement_matrix(
        network, make_study(network, {}).main.sight.phasors(network.indices(choice.placement))
    )
    balances = admittance_matrix(network, network.indices(best.study.zero_injection or ()))
    basis = null_space(balances.toarray()) if study else np.eye(network.nodes)
    estimator = basis @ np.linalg.pinv(matrix @ basis / error[:, None]) / error
    truth = voltage[list(network.buses)].to_numpy()
    assert np.abs(estimator @ measured - truth).max() < 1e-8

    noise = np.random.default_rng(0).normal(size=(20_000, len(listed), 2)) @ [1, 1j] / np.sqrt(2)
    estimates = (measured + noise * error) @ estimator.T
    found = np.mean(np.abs(estimates - truth) ** 2)
    assert found == pytest.approx(choice.values["variance"], rel=0.01)
