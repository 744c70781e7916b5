"""The same work by CP-SAT and Graphillion: count all optimal placements of the plain study.

Each run has a process of its own and a time limit (60 s, or the argument). The network is loaded,
and the library warmed up, before the clock starts.
"""

import multiprocessing
import resource
import sys
import time
from multiprocessing.connection import Connection
from typing import Any

CASES = ["ieee33", "ieee123", "case57", "case118", "case300", "case1354pegase", "case2383wp"]
MEMORY = 8 * 2**30


def by_pmuplace(network: Any, *_: Any) -> int:
    import pmuplace
    from pmuplace.base.compiler import load_compiled

    load_compiled()  # in the warm-up, as the peers load their machine code
    return pmuplace.solve(network).count


def by_cp_sat(_: Any, rows: list[list[int]], weights: list[int]) -> int:
    from ortools.sat.python import cp_model

    class Counter(cp_model.CpSolverSolutionCallback):
        count = 0

        def on_solution_callback(self) -> None:
            self.count += 1

    model = cp_model.CpModel()
    pmu = [model.new_bool_var(str(bus)) for bus in range(len(rows))]
    for buses in rows:
        model.add_bool_or(pmu[bus] for bus in buses)
    total = cp_model.LinearExpr.weighted_sum(pmu, weights)
    model.minimize(total)
    solver, counter = cp_model.CpSolver(), Counter()
    solver.parameters.linearization_level = 2  # without the LP's bound it proves far less
    solver.parameters.num_workers = 1
    assert solver.solve(model) == cp_model.OPTIMAL
    model.clear_objective()
    model.add(total == sum(w for w, x in zip(weights, pmu, strict=True) if solver.value(x)))
    solver.parameters.enumerate_all_solutions = True
    assert solver.solve(model, counter) == cp_model.OPTIMAL
    return counter.count


def by_graphillion(_: Any, rows: list[list[int]], weights: list[int]) -> int:
    from graphillion import GraphSet, VertexSetSet

    edges = [(bus, other) for bus, buses in enumerate(rows) for other in buses if bus < other]
    GraphSet.set_universe(edges)
    covers, cost = VertexSetSet.dominating_sets(edges), dict(enumerate(weights))
    least = sum(cost[bus] for bus in next(covers.min_iter(cost)))
    return covers.cost_le(cost, least).len()


def work(method: str, pipe: Connection) -> None:
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    problems = pipe.recv()
    globals()[method](*problems[0])
    pipe.send("warm")
    start = time.perf_counter()
    count = globals()[method](*problems[1])
    pipe.send((count, time.perf_counter() - start))


def attempt(method: str, problems: list[Any], limit: float) -> tuple[int, float] | str:
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.get_context("spawn").Process(target=work, args=(method, theirs))
    process.start()
    theirs.close()
    try:
        ours.send(problems)
        ours.recv()
        return ours.recv() if ours.poll(limit) else f"over {limit:g} s"
    except EOFError:
        return "failed"
    finally:
        process.kill()
        process.join()


def main(limit: float) -> None:
    # Imported here, so that a peer's process does not load highspy: OR-Tools has its own HiGHS.
    from common import case, connectivity, header, row, weights

    import pmuplace
    from pmuplace.base.wording import brief

    def problem(network: Any) -> tuple[Any, ...]:
        matrix = connectivity(network)
        return network, matrix.tolil().rows.tolist(), weights(matrix).tolist()

    def lattice(side: int) -> Any:
        across = [(j, j + 1) for j in range(side * side) if (j + 1) % side]
        return pmuplace.read(across + [(j, j + side) for j in range(side * side - side)])

    networks = {
        name: case(name) if name.startswith("case") else pmuplace.read(name) for name in CASES
    }
    networks |= {f"{side} x {side} lattice": lattice(side) for side in (8, 11)}
    header("grid", "placements", "pmuplace (s)", "CP-SAT (s)", "Graphillion (s)")
    for name, network in networks.items():
        runs = []
        for method in "by_pmuplace", "by_cp_sat", "by_graphillion":
            warm_up = network if method == "by_pmuplace" else pmuplace.read("seven_bus")
            runs.append(attempt(method, [problem(warm_up), problem(network)], limit))
        (count,) = {run[0] for run in runs if not isinstance(run, str)}
        row(name, brief(count), *(run if isinstance(run, str) else f"{run[1]:.3f}" for run in runs))


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 60)
