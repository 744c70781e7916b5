"""The installer's list, and what an estimator makes of it."""

import re
from pathlib import Path

import pandapower
import pandapower.networks
import pandas as pd
import pytest
from brute_force import network_of
from command_line import run

import pmuplace

MANUAL = Path(__file__).parents[2] / "docs" / "choosing.md"


def test_measurements_name_the_end_and_the_circuit():
    network = network_of(4, [(0, 1), (1, 0), (2, 3)], [(1, 2, 3)])
    best = pmuplace.solve(network, zero_injection=[2], flows=[(3, 2)])
    assert [row[:7] for row in best.measurements([1], equations=True).rows] == [
        ("1", "voltage", None, None, None, None, "1"),
        ("1", "current", "0", 1, "to", None, "1"),
        ("1", "current", "0", 2, "from", None, "1"),
        ("1", "current", "star point 1", 1, "from", None, "1"),
        ("3", "flow", "2", 1, "to", None, None),
        ("2", "zero injection", None, None, None, None, None),
        ("star point 1", "zero injection", None, None, None, None, None),
    ]
    assert best.measurements([1]).rows == best.measurements([1], equations=True).rows[:4]


def test_a_saved_choice_needs_no_criterion(tmp_path):
    best = pmuplace.solve("ieee14", installed=[2], zero_injection="auto", flows=[(12, 13)])
    (choice := pmuplace.choose(best, "robustness")).save(saved := tmp_path / "chosen.json")
    again = pmuplace.choose(pmuplace.load(saved))
    assert (again.placement, again.exact, again.values) == (choice.placement, True, {})
    assert run("choose", saved, "--measurements", tmp_path / "m.csv", "--equations").exit_code == 0
    listed = pd.read_csv(tmp_path / "m.csv", dtype=str)
    assert set(listed[listed.installed == "yes"].bus) == {"2", "12"}
    assert set(listed[listed.installed == "no"].site) == set(choice.placement) - {"2"}
    far = listed.dropna(subset="towards")
    assert list(far.towards_label) == [best.network.labels[int(bus) - 1] for bus in far.towards]
    assert run("check", saved, tmp_path / "m.csv").exit_code == 0


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("case", ["case14", "case118"])
@pytest.mark.parametrize("study", [{}, {"zero_injection": "auto", "flows": [(1, 0), (3, 4)]}])
def test_pandapower_estimates_the_power_flow_from_the_list_alone(case, study):
    (example,) = re.findall(r"```python\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)
    exec(example, names := {})
    net = getattr(pandapower.networks, case)()
    pandapower.runpp(net, tolerance_mva=1e-11, numba=False)
    best = pmuplace.solve(net, **study)
    estimate = names["estimated"](net, best.measurements(best[0], equations=True))
    errors = (estimate - net.res_bus)[["vm_pu", "va_degree"]].abs()
    assert (errors < 1e-11).all(axis=None)
