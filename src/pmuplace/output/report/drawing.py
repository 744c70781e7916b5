"""What the page and the figure both draw: the marks, their places, and the outlines round them."""

import math
from collections import deque
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.covering.family import Status
from pmuplace.errors import InputError
from pmuplace.output.report import marks
from pmuplace.output.report.layout import lay_out_groups
from pmuplace.output.report.layout.mesh import nearest_gaps
from pmuplace.output.report.one_line import OneLine, State
from pmuplace.output.summary import is_narrowed
from pmuplace.results.result import Result
from pmuplace.study.sight import VOLTAGE

Pairs = list[tuple[int, int]]


class Drawing:
    """A result, laid out. Each site is marked at its anchor: its bus of the highest voltage."""

    def __init__(self, best: Result) -> None:
        if not best:
            raise InputError("there is no placement to draw: the conditions leave none.")
        self.best, self.sites = best, best.study.catalogue
        self.diagram = OneLine(best.study)
        own = self.sites.buses
        order = np.lexsort((-np.nan_to_num(self.diagram.kv[own.item]), own.owner))
        self.anchor: Ints = own.item[order[own.start[:-1]]]
        self.leader = np.arange(len(self.diagram))  # per node: the anchor of its substation
        offered = ~self.sites.added[own.owner]
        self.leader[own.item[offered]] = self.anchor[own.owner[offered]]
        self.points = lay_out_groups(self.diagram.graph, self.leader)

    @cached_property
    def used(self) -> Ints:
        """The sites that are in some placement."""
        return np.flatnonzero(self.best.family.always | self.best.family.varied)

    @cached_property
    def site_kinds(self) -> Ints:
        """For each site, its place in `MARKS`."""
        best, kinds = self.best, np.full(len(self.sites), marks.TRIVIAL)
        if not is_one_choice(best):
            kinds[self.sites.mask(best.excluded)] = marks.RULED_OUT
        kinds[best.family.always] = marks.PRIMARY
        kinds[best.family.is_unfinished] = marks.UNDECIDED
        kinds[best.family.varied] = marks.UNCERTAIN
        if not is_one_choice(best):
            kinds[self.sites.mask(best.included)] = marks.REQUIRED
        kinds[best.study.is_installed] = marks.INSTALLED
        kinds[best.study.is_forbidden] = marks.FORBIDDEN
        return kinds

    @cached_property
    def marked(self) -> Bools:
        """(nodes, kinds): the marks of each node. One with sites of several classes has several."""
        marked = np.zeros((len(self.diagram), len(marks.MARKS)), bool)
        marked[self.anchor, self.site_kinds] = True
        # That some wirings are not bought is worth a mark only where none is.
        if self.sites.kind == "buses":
            marked[marked[:, marks.UNDECIDED :].any(axis=1), : marks.UNDECIDED] = False
        marked[marked[:, marks.RULED_OUT], marks.TRIVIAL] = False
        marked[marked[:, : marks.FORBIDDEN].any(axis=1), marks.FORBIDDEN] = False
        is_bus = np.array(list(map(bool, self.diagram.names)))
        bare = ~marked.any(axis=1)
        marked[bare, np.where(is_bus, marks.PLAIN, marks.STAR)[bare]] = True
        return marked

    @cached_property
    def captions(self) -> list[str]:
        """What is written beside each node: its bus's name, or at an anchor its substation's."""
        captions = list(self.diagram.names)
        if self.sites.kind == "substations":
            for site in np.flatnonzero(~self.sites.added).tolist():
                captions[self.anchor[site]] = self.sites.names[site]
        return captions

    def share(self, node: int) -> float:
        """The fraction of the placements with any of a node's uncertain sites; NaN if unproved."""
        best, family = self.best, self.best.family
        sites = [j for j in self.sites.at_bus[node].tolist() if family.varied[j]]
        if len(sites) == 1 or best.family.is_unfinished[sites].any():
            return best.family.share(sites[0]) if len(sites) == 1 else math.nan
        choices = [family.choices[place] for place in {family.choice_of[j] for j in sites}]
        rests = [choice.given(dict.fromkeys(sites, False)) for choice in choices]
        total = math.prod(choice.count for choice in choices)
        return (total - math.prod(rest.count if rest else 0 for rest in rests)) / total

    def wires(self, state: State) -> tuple[Ints, Ints]:
        """The circuits that the used sites with a wiring measure: each one's site, and its ends."""
        site, _, branch, end = state.scenario.sight.phasors(self.used[~self.sites.whole[self.used]])
        site, branch, end = (column[branch != VOLTAGE] for column in (site, branch, end))
        return site, np.column_stack([state.ends[branch, end], state.ends[branch, 1 - end]])

    @cached_property
    def outlines(self) -> list[Pairs]:
        """For each subnetwork, the lines that its outline follows."""
        members = (np.unique(self.anchor[list(c.columns)]) for c in self.best.family.choices)
        return [_joining(nodes.tolist(), self.diagram.around) for nodes in members]

    @cached_property
    def enclosures(self) -> dict[int, Pairs]:
        """By kind of mark, the strokes that enclose the substations of several buses."""
        strokes: dict[int, Pairs] = {}
        for site in np.flatnonzero(self.sites.buses.lengths > 1).tolist():
            buses = self.sites.buses[site]
            buses = buses[np.argsort(np.abs(self.points[buses] - self.points[self.anchor[site]]))]
            spots, own = self.points[buses], strokes.setdefault(int(self.site_kinds[site]), [])
            for place in range(1, len(buses)):
                nearest = np.abs(spots[:place] - spots[place]).argmin()
                own.append((int(buses[nearest]), int(buses[place])))
        return dict(sorted(strokes.items()))

    @cached_property
    def spacing(self) -> float:
        """The room that most nodes have, which limits the size of their marks."""
        if len(self.points) < 2:
            return 1.0
        return max(0.05, float(np.quantile(nearest_gaps(self.points), 0.4)))


def is_one_choice(best: Result) -> bool:
    """Whether conditions or a choice have left one optimal placement, so classes say nothing."""
    return is_narrowed(best) and best.count_at_least == 1 and best.status != Status.FEASIBLE


def _joining(members: Sequence[int], around: list[list[int]]) -> Pairs:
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
