"""Layouts by Graphviz's sfdp.

It has a process of its own because Graphviz writes to standard error, keeps random state between
layouts, and does not answer Ctrl-C. That process imports this module, which is kept out of
`report/` so that it loads nothing heavy.
"""

import json
import sys
from subprocess import PIPE

from pmuplace.base.budget import Budget
from pmuplace.base.child_process import start_child

Graph = tuple[int, list[list[int]], int]  # the number of nodes, the edges, and a seed
Positions = list[list[float]]
_SMALL = 1000


def sfdp_layouts(graphs: list[Graph]) -> list[Positions]:
    """The positions of each graph's nodes. Raises `OSError` with the cause if Graphviz fails."""
    request = json.dumps(graphs).encode()
    outputs: list[bytes] = []
    with start_child(_serve, stdin=PIPE, stdout=PIPE, stderr=PIPE) as child:
        Budget().watch(lambda: outputs.extend(child.communicate(request)), stop=child.kill)
    answer, errors = outputs
    if child.returncode:
        cause = errors.decode(errors="replace").strip().rpartition("\n")[2]
        raise ChildProcessError(cause or f"exit code {child.returncode}")
    layouts: list[Positions] = json.loads(answer.splitlines()[-1])
    return layouts


def _serve() -> None:
    layouts = [_positions(*graph) for graph in json.load(sys.stdin)]
    print(f"\n{json.dumps(layouts)}")  # on a line of its own, whatever else was printed


def _positions(size: int, edges: list[list[int]], seed: int) -> Positions:
    from pygraphviz import AGraph

    # Repulsion that fades faster than the default does not crush the fringe of the grid.
    forces = "repulsiveforce=3" if size < _SMALL else "repulsiveforce=2; quadtree=fast"
    lines = ";".join(f"{a}--{b}" for a, b in edges)
    style = f'start={seed}; overlap=true; splines=false; node [shape=point, label=""]'
    graph = AGraph(string=f"graph {{ {forces}; {style}; {lines} }}")
    graph.layout("sfdp")
    return [[*map(float, graph.get_node(node).attr["pos"].split(","))] for node in range(size)]
