"""What the page and the figure both draw: the marks, their places, and the outlines round them."""

import math
from collections import deque
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pmuplace.base.arrays import Bools, Complexes, Ints
from pmuplace.covering.family import Status
from pmuplace.errors import InputError
from pmuplace.output.report import marks
from pmuplace.output.report.layout import lay_out_groups
from pmuplace.output.report.layout.mesh import nearest_gaps
from pmuplace.output.report.one_line import OneLine, State
from pmuplace.output.report.proposal import Explained, Staged, make_proposal
from pmuplace.output.summary import is_narrowed
from pmuplace.results.result import Result
from pmuplace.study.sight import VOLTAGE
from pmuplace.study.titles import short_titles

Pairs = list[tuple[int, int]]
_READABLE = 60  # nodes: so few can all be named, so none is cut off
_NEARLY_ALL = 0.75  # of the network's extent: a study that spans more gains little by a close-up


class Drawing:
    """A result, laid out. Each site is marked at its anchor: its bus of the highest voltage."""

    def __init__(
        self, best: Result, explanation: Explained | None = None, rollout: Staged | None = None
    ) -> None:
        if not best:
            raise InputError("there is no placement to draw: the conditions leave none.")
        self.proposal = make_proposal(best, explanation, rollout)
        self.stages = len(self.proposal.purchases) if self.proposal else 0
        self.marks = [*marks.MARKS, *marks.stage_marks(self.stages)]
        self.best, self.sites = best, best.study.catalogue
        self.diagram, self.titles = OneLine(best.study), short_titles(self.sites)
        own = self.sites.buses
        order = np.lexsort((-np.nan_to_num(self.diagram.kv[own.item]), own.owner))
        self.anchor: Ints = own.item[order[own.start[:-1]]]
        self.leader = np.arange(len(self.diagram))  # per node: the anchor of its substation
        grounds = self.sites.grounds
        offered = ~self.sites.added[grounds.owner]
        self.leader[grounds.item[offered]] = self.anchor[grounds.owner[offered]]
        # The study is what is asked for and what may be bought. The rest of the grid is context.
        self.studied: Bools = np.any(list(map(self.diagram.asked, self.diagram.states)), axis=0)
        self.studied[self.anchor[self.used]] = True
        self.points = lay_out_groups(self.diagram.graph, self.leader, self.studied)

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
        kinds[best.study.is_off_limits] = marks.OFF_LIMITS
        kinds[self.sites.mask(best.study.forbid)] = marks.FORBIDDEN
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
        for kind in marks.FORBIDDEN, marks.OFF_LIMITS:
            marked[marked[:, :kind].any(axis=1), kind] = False
        is_bus = np.array(list(map(bool, self.diagram.names)))
        bare = ~marked.any(axis=1)
        marked[bare, np.where(is_bus, marks.PLAIN, marks.STAR)[bare]] = True
        return marked

    @cached_property
    def stage_looks(self) -> dict[tuple[int, int], int]:
        """By node and kind, the place in `marks` of the stage's mark that is drawn instead."""
        stage = self.proposal.stage if self.proposal else np.zeros(0, np.int64)
        # Where two wirings share a mark, the earlier stage is shown.
        latest_first = np.argsort(-stage)[: np.count_nonzero(stage)]
        return {
            (int(self.anchor[j]), int(self.site_kinds[j])): len(marks.MARKS) + int(stage[j]) - 1
            for j in latest_first
        }

    @cached_property
    def captions(self) -> list[str]:
        """What is written beside each node: its bus's name, or at an anchor its substation's."""
        captions = list(self.diagram.names)
        if self.sites.kind == "substations":
            for site in np.flatnonzero(~self.sites.added).tolist():
                captions[self.anchor[site]] = self.titles[site]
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
        for site in np.flatnonzero(self.sites.grounds.lengths > 1).tolist():
            buses = self.sites.grounds[site]
            # Studied buses come first, so that they are joined where the context is not drawn.
            away = np.abs(self.points[buses] - self.points[self.anchor[site]])
            buses = buses[np.lexsort((away, ~self.studied[buses]))]
            spots, own = self.points[buses], strokes.setdefault(int(self.site_kinds[site]), [])
            for place in range(1, len(buses)):
                nearest = np.abs(spots[:place] - spots[place]).argmin()
                own.append((int(buses[nearest]), int(buses[place])))
        return dict(sorted(strokes.items()))

    @cached_property
    def spacing(self) -> float:
        """The room that most nodes have, which limits the size of their marks."""
        return _spacing(self.points)

    @cached_property
    def study_spacing(self) -> float:
        """The same among the studied nodes alone, with one node for each substation."""
        if self.studied.all():
            return self.spacing
        return max(self.spacing, _spacing(self.points[np.unique(self.leader[self.studied])]))

    @property
    def context_opacity(self) -> float:
        """Of the lines outside the study."""
        return marks.DIMMED_LINE if self.diagram.phases is None else marks.DIMMED_LATERAL

    @cached_property
    def is_close_up(self) -> bool:
        """Whether the map opens on the study, which is only a part of a large network."""
        if len(self.points) <= _READABLE or not self.studied.any():
            return False
        study, whole = (np.diff(_box(own))[0] for own in (self.points[self.studied], self.points))
        return bool(study.real < _NEARLY_ALL * whole.real or study.imag < _NEARLY_ALL * whole.imag)

    @property
    def frame(self) -> tuple[complex, complex]:
        """The lower left and upper right corner of what the map opens on."""
        return _box(self.points[self.studied] if self.is_close_up else self.points)


def is_one_choice(best: Result) -> bool:
    """Whether conditions or a choice have left one optimal placement, so classes say nothing."""
    return is_narrowed(best) and best.count_at_least == 1 and best.status != Status.FEASIBLE


def _box(points: Complexes) -> tuple[complex, complex]:
    x, y = points.real, points.imag
    return complex(x.min(), y.min()), complex(x.max(), y.max())


def _spacing(points: Complexes) -> float:
    return max(0.05, float(np.quantile(nearest_gaps(points), 0.4))) if len(points) > 1 else 1.0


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
