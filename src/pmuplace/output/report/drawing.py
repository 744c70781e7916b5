"""What the page and the figure both draw: the marks, their places and the subnetworks' outlines."""

import re
from collections import deque
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Ints
from pmuplace.errors import InputError
from pmuplace.output.report.layout import connected_pairs, lay_out
from pmuplace.output.report.layout.mesh import nearest_gaps
from pmuplace.output.summary import headline
from pmuplace.results.result import Result


class Mark(NamedTuple):
    """How one kind of node looks."""

    name: str
    meaning: str
    corners: tuple[complex, ...]  # of its shape, about 1 from the centre
    fill: str
    stroke: str


def _polygon(sides: int, radius: float, turn: float = 0) -> tuple[complex, ...]:
    angles = 2 * np.pi * (np.arange(sides) + turn) / sides
    return tuple((radius * 1j * np.exp(1j * angles)).round(3).tolist())


_CROSS = tuple(
    corner * 1j**turn for turn in range(4) for corner in (0.28, 0.8 + 0.52j, 0.52 + 0.8j)
)
# In the order of drawing: the later lie on top.
STAR, TRIVIAL, FORBIDDEN, PRIMARY, INSTALLED, UNDECIDED, UNCERTAIN = range(7)
MARKS = (
    Mark("star point", "inside a transformer", _polygon(3, 0.45, 0.5), "#6b7686", "#6b7686"),
    Mark("trivial", "never a PMU", _polygon(16, 0.55), "#ffffff", "#6b7686"),
    Mark("forbidden", "cannot take a PMU", _CROSS, "#4a5260", "#4a5260"),
    Mark("primary", "always a PMU", _polygon(4, 1.15, 0.5), "#1f5a9e", "#1f5a9e"),
    Mark("installed", "a PMU is there", _polygon(3, 1.3), "#0b8a6a", "#0b7359"),
    Mark("undecided", "not proved", _polygon(5, 1.05), "#e6d5f5", "#7a3fb0"),
    Mark("uncertain", "filled to its share", _polygon(4, 1.5), "#f08a00", "#a84b00"),
)
COLOURS = {
    "ink": "#1c2430",
    "muted": "#5b6574",
    "line": "#98a2b0",
    "band": "#fff0d4",
    "outline": "#e0a040",
    "alarm": "#b3261e",
}


def title(best: Result) -> str:
    """The headline, with its power of ten typeset."""
    raised = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
    return re.sub(
        r"x 10\^(\d+)",
        lambda power: f"\N{MULTIPLICATION SIGN} 10{power[1].translate(raised)}",
        headline(best),
    )


class Drawing:
    """A result, laid out."""

    def __init__(self, best: Result) -> None:
        if not best:
            raise InputError("there is no placement to draw: the conditions leave none.")
        self.best = best
        self.pairs = connected_pairs(best.network)
        self.points = lay_out(best.network)

    @cached_property
    def kinds(self) -> Ints:
        """For each node, its place in `MARKS`."""
        best, network = self.best, self.best.network
        kinds = np.full(network.nodes, STAR)
        kinds[: len(network.buses)] = TRIVIAL
        for kind, buses in (
            (PRIMARY, best.primary),
            (UNCERTAIN, best.uncertain),
            (UNDECIDED, best.undecided),
            (INSTALLED, best.study.installed),
            (FORBIDDEN, best.study.forbid),
        ):
            kinds[network.indices(buses)] = kind
        return kinds

    @cached_property
    def around(self) -> list[list[int]]:
        """The neighbours of each node."""
        start, node, _ = self.best.network.adjacency
        flat = node.tolist()
        return [flat[low:high] for low, high in pairwise(start.tolist())]

    @cached_property
    def outlines(self) -> list[list[tuple[int, int]]]:
        """For each subnetwork, the branches that its outline follows."""
        return [_joining(choice.columns, self.around) for choice in self.best._family.choices]

    @cached_property
    def spacing(self) -> float:
        """The room that most nodes have, which limits the size of their marks."""
        if len(self.points) < 2:
            return 1.0
        return max(0.05, float(np.quantile(nearest_gaps(self.points), 0.4)))


def _joining(members: Sequence[int], around: list[list[int]]) -> list[tuple[int, int]]:
    """Short paths that join `members`, found by growing from one of them to the nearest next."""
    missing, joined = set(members[1:]), {members[0]}
    hops, towards, waiting = {members[0]: 0}, dict[int, int](), deque(members[:1])
    while missing and waiting:
        near = waiting.popleft()
        for node in around[near]:
            if hops.get(node, len(around)) > hops[near] + 1:
                hops[node], towards[node] = hops[near] + 1, near
                waiting.append(node)
        for node in sorted(missing.intersection(around[near])):
            while node not in joined:
                joined.add(node)
                missing.discard(node)
                hops[node] = 0
                waiting.appendleft(node)
                node = towards[node]
    inner = [(a, b) for a in sorted(joined) for b in around[a] if a < b and b in joined]
    return inner + [(node, node) for node in members]
