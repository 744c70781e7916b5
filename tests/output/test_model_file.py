"""Exported models, solved by CP-SAT."""

import json
import re
import subprocess
import sys
from dataclasses import replace

import highspy
import planning_force as force
import pytest
from hypothesis import given, settings

import pmuplace
from pmuplace.covering.family import Status

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

# OR-Tools brings a HiGHS of its own, which must not meet highspy's in one process.
CP_SAT = """
import json, sys
from ortools.linear_solver.python import model_builder_helper as helper

found = []
for path in sys.argv[1:]:
    model, solver = helper.ModelBuilderHelper(), helper.ModelSolverHelper("sat")
    assert model.import_from_mps_file(path)
    solver.set_solver_specific_parameters("num_workers:1 linearization_level:2")
    solver.solve(model)
    assert solver.status() == helper.SolveStatus.OPTIMAL
    chosen = [model.var_name(j) for j, x in enumerate(solver.variable_values()) if x > 0.5]
    found.append((solver.objective_value(), chosen))
print(json.dumps(found))
"""


def by_cp_sat(paths):
    """The least cost of each file, and a solution. CP-SAT reads only MPS, so HiGHS rewrites LP."""
    files = [path.with_suffix(".lp.mps") if path.suffix == ".lp" else path for path in paths]
    for path, file in zip(paths, files, strict=True):
        if path != file:
            highs = highspy.Highs()
            highs.silent()
            assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
            highs.writeModel(str(file))
    command = [sys.executable, "-c", CP_SAT, *map(str, files)]
    return json.loads(
        subprocess.run(command, stdout=subprocess.PIPE, check=True, timeout=200).stdout
    )


def test_another_solver_gets_our_cost(tmp_path):
    costs = {}

    def export(best):
        for suffix in ".mps", ".lp":
            best.export_model(path := tmp_path / f"{len(costs)}{suffix}")
            costs[path] = float(best.cost)

    @settings(max_examples=settings().max_examples // 3)
    @given(force.planning_studies(phases=(False, True), candidates=(False, True)))
    def export_random_studies(case):
        try:
            best = pmuplace.solve(case[0], **case[1])
        except pmuplace.InfeasibleError:
            return
        export(best)

    export_random_studies()
    export(pmuplace.solve("ieee57", zero_injection="auto", line_outage=True))
    prices = {"site": "40000.5", "channel": 4000}
    pmuplace.solve("ieee118", zero_injection="auto", prices=prices).save(tmp_path / "saved")
    export(pmuplace.load(tmp_path / "saved"))
    assert [cost for cost, _ in by_cp_sat(list(costs))] == pytest.approx(list(costs.values()))


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
def test_any_name_is_safe_and_can_be_traced(tmp_path, suffix):
    hubs = ["a b", "a_b", "a-b", "1e5", "End", "Łódź", "x: >= 1 \\ *", "y" * 50, "y" * 50 + "z"]
    network = pmuplace.Network.from_edges([(hub, f"{hub}{k}") for hub in hubs for k in (1, 2)])
    pmuplace.solve(network).export_model(path := tmp_path / f"model{suffix}")
    text = path.read_text("ascii")
    remarks = " ".join(line[2:] for line in text.splitlines() if line[0] in "*\\")
    changed = re.findall(r'(site\d\w*) is ("(?:[^"\\]|\\.)*")', remarks)
    names = {variable: json.loads(name) for variable, name in changed}
    ((_, chosen),) = by_cp_sat([path])
    assert {names.get(variable, variable.removeprefix("site_")) for variable in chosen} == {*hubs}
    assert max(map(len, text.splitlines())) <= 100


def test_a_model_without_a_proof_says_so(tmp_path):
    best = pmuplace.solve("ieee14", zero_injection="auto")
    best.family = replace(best.family, status=Status.FEASIBLE)
    with pytest.warns(UserWarning, match="lower bound"):
        best.export_model(tmp_path / "model.lp")
    assert "not proved" in (tmp_path / "model.lp").read_text()


def test_another_suffix_is_refused(tmp_path):
    with pytest.raises(pmuplace.InputError, match=r"\.mps or \.lp"):
        pmuplace.solve("seven_bus").export_model(tmp_path / "model.txt")
    assert not list(tmp_path.iterdir())
