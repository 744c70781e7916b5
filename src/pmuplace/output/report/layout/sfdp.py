"""A script: lays out the graphs given as JSON on standard input, with Graphviz's sfdp.

It has a process of its own because Graphviz writes to standard error, keeps random state between
layouts, and does not answer Ctrl-C.
"""

import json
import sys

_SMALL = 1000


def positions(size: int, edges: list[list[int]], seed: int) -> list[list[float]]:
    from pygraphviz import AGraph

    # Repulsion that fades faster than the default does not crush the fringe of the grid.
    forces = "repulsiveforce=3" if size < _SMALL else "repulsiveforce=2; quadtree=fast"
    lines = ";".join(f"{a}--{b}" for a, b in edges)
    style = f'start={seed}; overlap=true; splines=false; node [shape=point, label=""]'
    graph = AGraph(string=f"graph {{ {forces}; {style}; {lines} }}")
    graph.layout("sfdp")
    return [[*map(float, graph.get_node(node).attr["pos"].split(","))] for node in range(size)]


if __name__ == "__main__":
    json.dump([positions(*graph) for graph in json.load(sys.stdin)], sys.stdout)
