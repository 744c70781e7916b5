"""The network in a figure: its outlines, lines and marks, in the layers of `assets/layers.js`."""

from functools import cached_property

import numpy as np

from pmuplace.base.arrays import Bools, Complexes, Ints
from pmuplace.output.report import marks
from pmuplace.output.report.drawing import Drawing
from pmuplace.output.report.legend import Entry, entries, stage_in_words
from pmuplace.output.report.marks import COLOURS, DIMMED, MARKS, UNCERTAIN, UNDECIDED
from pmuplace.output.report.pen import Pen, wire_colour

ENCLOSURE = 3.1  # its width in radii
BAND = 4.0  # that of a subnetwork's outline
_DETAILED = 8.0  # a spacing with room for names, shares and outlines
_CONTEXT_DETAILED = 16.0  # one at which the context has marks and names too,
_CONTEXT_ROOM = 55  # if each of its buses in view also has a square this wide
_THINNEST_PHASED = 0.33  # the usual width of a line, where one-phase lines are thinner still
_FINDABLE = 2.6  # a radius that sites keep from afar, unless there are too many of them
_NUMBERED = 3.6  # the same for the marks of stages, whose numerals must be read
_SITE_INK = 0.065  # the most that such a radius may be of the room that each site has
_FAINTEST = 1.3  # a radius at which the other marks would only blur the sites
_NAME_ROOM = 45  # from afar, sites are named if each has a square this wide
_LABEL_ROOM = 55  # if each studied bus has this, a site has its label and its price too
_APART = 2.3  # radii between the marks of one node
_WIRED = {
    UNDECIDED: "wired in the best placement found",
    UNCERTAIN: "a circuit that is sometimes wired",
    marks.PRIMARY: "a circuit that a new PMU measures",
    marks.INSTALLED: "wired already",
}


class FigureMap:
    """The main network at `scale`, with its nodes at `points`, as far as it lies within `size`."""

    def __init__(self, drawing: Drawing, points: Complexes, scale: float, size: complex) -> None:
        self.drawing, self.points, self.size = drawing, points, size
        self._main = drawing.diagram.states[0]
        main = self._main.scenario.single_line
        self.asked = drawing.diagram.asked(self._main)
        self.is_site = np.zeros(len(points), bool)
        self.is_site[drawing.anchor[drawing.used]] = True
        self.is_passed_over = self.is_site & (drawing.stages > 0)  # by the rollout
        if drawing.proposal:
            self.is_passed_over[drawing.anchor[drawing.proposal.bought]] = False
        self.twice = np.flatnonzero(main.redundant)
        self.meters: Complexes = points[self._main.ends[main.metered]].mean(axis=1)

        self.spacing, context = scale * drawing.study_spacing, scale * drawing.spacing
        room = (size.real * size.imag / max(1, self.is_site.sum())) ** 0.5
        self.detailed = self.spacing >= _DETAILED
        # Beside the stages of one plan, the other placements' sites are only hinted at.
        self.has_shares = self.detailed and not drawing.stages
        self.few_sites = room >= _NAME_ROOM
        self.few_buses = drawing.studied.sum() * _LABEL_ROOM**2 <= size.real * size.imag
        self.is_named = self.detailed or self.few_sites
        self.radius, self._context_radius = _radius(self.spacing), _radius(context)
        findable = min(_NUMBERED if drawing.stages else _FINDABLE, _SITE_INK * room)
        self._site_radius = max(self.radius, findable)
        self.ring_radius = max(self.radius, 1.6)  # of meters, and round what is redundant
        self._radii = np.where(drawing.studied, self.radius, self._context_radius)
        self._radii[self.is_site] = self._site_radius

        inside = self._inside(points[:, None], 6)
        is_sparse = (inside & ~drawing.studied).sum() * _CONTEXT_ROOM**2 <= size.real * size.imag
        has_context = context >= _CONTEXT_DETAILED and is_sparse
        self.enclosed_radius = self._context_radius if has_context else self.radius
        self.has_mark: Bools = drawing.studied | (inside & has_context)
        self.has_mark &= self.is_site | (self._radii > _FAINTEST)
        # Lines that no name can keep clear of are paled behind it.
        self.is_crossed = not self.has_mark.all()
        self.is_cut = not self._inside(points[:, None], 0).all()
        # How far each node's marks reach from its centre.
        reach = (drawing.marked * [mark.reach for mark in MARKS]).max(axis=1)
        for (node, _), look in drawing.stage_looks.items():
            reach[node] = max(reach[node], drawing.marks[look].reach)
        reach[self.ringed] = 1.7
        self.reach = self._radii * (reach + _APART / 2 * (drawing.marked.sum(axis=1) - 1))

    def _inside(self, shapes: Complexes, margin: float) -> Bools:
        """Whether the box round each row of points reaches into the map, less a margin."""
        x, y, corner = shapes.real, shapes.imag, self.size - margin * (1 + 1j)
        across = (x.max(axis=1) >= margin) & (x.min(axis=1) <= corner.real)
        return np.asarray(across & (y.max(axis=1) >= margin) & (y.min(axis=1) <= corner.imag))

    @cached_property
    def ringed(self) -> Ints:
        """The plan's sites that are not settled; without a plan, the undecided ones first found."""
        drawing, kinds = self.drawing, self.drawing.site_kinds
        if drawing.proposal is None:
            return np.unique(drawing.anchor[drawing.best._first & (kinds == UNDECIDED)])
        is_open = (kinds < marks.PRIMARY) & (drawing.proposal.stage == 0)
        return np.unique(drawing.anchor[drawing.proposal.bought & is_open])

    @cached_property
    def wires(self) -> dict[int, Ints]:
        """By kind of site, the ends of the circuits that are wired in some state."""
        drawing = self.drawing
        parts = zip(*map(drawing.wires, drawing.diagram.states), strict=True)
        sites, ends = map(np.concatenate, parts)
        kinds = drawing.site_kinds[sites]
        kinds[kinds == marks.REQUIRED] = marks.PRIMARY
        if drawing.proposal:  # just its own
            ends, kinds = (column[drawing.proposal.bought[sites]] for column in (ends, kinds))
            kinds[kinds != marks.INSTALLED] = marks.PRIMARY
        return {kind: np.unique(ends[kinds == kind], axis=0) for kind in np.unique(kinds).tolist()}

    @cached_property
    def shares(self) -> dict[int, float]:
        nodes = np.flatnonzero(self.drawing.marked[:, UNCERTAIN] & self.has_shares).tolist()
        return {node: self.drawing.share(node) for node in nodes}

    @cached_property
    def priced(self) -> dict[int, int]:
        """By node, the plan's site whose price is written there. That takes room, and one site."""
        proposal, anchor = self.drawing.proposal, self.drawing.anchor
        if proposal is None or not (self.few_buses and self.is_named):
            return {}
        there = np.bincount(anchor[proposal.bought], minlength=len(self.points))
        return {
            int(anchor[j]): j
            for j in proposal.reasons
            if proposal.bought[j] and there[anchor[j]] == 1
        }

    @cached_property
    def enclosures(self) -> dict[int, Ints]:
        """By kind of mark, the strokes of the substations' enclosures that are drawn."""
        every = {kind: np.array(strokes) for kind, strokes in self.drawing.enclosures.items()}
        drawn = {kind: own[self.has_mark[own].all(axis=1)] for kind, own in every.items()}
        return {
            k: own for k, own in drawn.items() if len(own) and (self.detailed or k >= UNDECIDED)
        }

    def entries(self) -> list[Entry]:
        """The legend of what is drawn."""
        drawing, diagram = self.drawing, self.drawing.diagram
        drawn = np.count_nonzero(drawing.marked[self.has_mark], axis=0)
        shared = [
            entry
            for entry in entries(drawing, has_shares=self.has_shares, staged=drawing.stages > 0)
            if entry.symbol != "mark" or entry.kind >= len(MARKS) or drawn[entry.kind]
            if entry.symbol != "substation" or self.enclosures
        ]
        for place in range(drawing.stages):  # they come first
            shared[place] = shared[place]._replace(text=stage_in_words(drawing, place + 1))
        closed = diagram.in_service(self._main)[diagram.switched]
        plan = "in this plan" if drawing.proposal else "in the best placement found"
        own = {
            Entry("closed", "open in another state"): closed.any(),
            Entry("open", "closed only in another state"): not closed.all(),
            Entry("ring", plan): len(self.ringed),
        }
        wires = [Entry("wire", _WIRED[kind], kind) for kind in reversed(self.wires)]
        return shared + wires + [entry for entry, applies in own.items() if applies]

    def draw(self, pen: Pen, origin: complex) -> None:
        points = self.points + origin
        with pen.within(origin, self.size, framed=self.is_cut):
            self._bands(pen, points)
            self._lines(pen, points)
            pen.meters(self.meters + origin, self.ring_radius)
        self._marks(pen, points)
        blue, ring = MARKS[marks.PRIMARY].fill, self.reach[self.ringed] - self._site_radius / 8
        pen.rings(points[self.ringed], ring, blue, self._site_radius / 4, "none")
        pen.twice(points[self.twice], self.reach[self.twice], self.ring_radius)

    def _marks(self, pen: Pen, points: Complexes) -> None:
        marked = self.drawing.marked
        shift = marked.cumsum(axis=1) - (marked.sum(axis=1, keepdims=True) + 1) / 2
        nodes, kinds = np.nonzero(marked & self.has_mark[:, None])
        at, radii = (
            points[nodes] + _APART * self._radii[nodes] * shift[nodes, kinds],
            self._radii[nodes],
        )
        pairs = zip(nodes.tolist(), kinds.tolist(), strict=True)
        looks = np.array([self.drawing.stage_looks.get(pair, pair[1]) for pair in pairs], np.int64)
        faint = ~self.asked[nodes] & (kinds < marks.FORBIDDEN)  # later ones are pale, or bought
        if not self.has_shares:  # what is settled stands out and the rest recedes
            radii[(looks == UNCERTAIN) | ((looks < UNCERTAIN) & (not self.detailed))] *= 0.7
        groups = np.unique(np.column_stack([looks, radii, faint]), axis=0).tolist()
        # The stages come last, with the first on top.
        groups.sort(key=lambda group: (min(group[0], len(MARKS)), -group[0]))
        for look, radius, dim in groups:
            here = (looks == look) & (radii == radius) & (faint == dim)
            shares = [self.shares[n] for n in nodes[here] if look == UNCERTAIN and self.has_shares]
            pen.marks(int(look), at[here], radius, shares, DIMMED if dim else None)

    def _bands(self, pen: Pen, points: Complexes) -> None:
        drawing = self.drawing
        for outline, subnetwork in zip(drawing.outlines, drawing.best.subnetworks, strict=True):
            if self.has_shares or not subnetwork.complete:
                rim = COLOURS["outline" if subnetwork.complete else "alarm"]
                pen.band(points[np.array(outline)], BAND * self.radius, COLOURS["band"], rim)
        for kind, strokes in self.enclosures.items():
            rim = MARKS[kind].stroke if kind >= UNDECIDED else COLOURS["faint"]
            pen.band(points[strokes], ENCLOSURE * self.enclosed_radius, MARKS[kind].tint, rim)

    def _lines(self, pen: Pen, points: Complexes) -> None:
        diagram = self.drawing.diagram
        lines, (looks, level) = points[diagram.pairs], diagram.levels
        level, shown = level[diagram.pairs].min(axis=1), self._inside(self.points[diagram.pairs], 0)
        studied = (self.asked | self.is_site)[diagram.pairs].all(axis=1)
        weights = np.array([look.weight for look in looks])[level]
        if diagram.phases is not None:
            weights = np.array([marks.PHASE_WEIGHTS[count] for count in diagram.phases.tolist()])
        # Lines are not left as hairs between sites that are drawn larger than their room.
        least = _thickness(marks.LINE_OF_SITE * min(_FINDABLE, self._site_radius))
        if diagram.phases is not None:
            least = max(least, _THINNEST_PHASED)
        radii = min(self._context_radius, marks.CONTEXT_LINE * self.radius), self.radius
        faint, full = (max(least, _thickness(radius)) for radius in radii)
        for some, alpha, usual in (
            (~studied, self.drawing.context_opacity, faint),
            (studied, None, full),
        ):
            for place, look in enumerate(looks):
                these = some & shown & (level == place) & ~diagram.switched
                for weight in np.unique(weights[these]).tolist():
                    own = lines[these & (weights == weight)]
                    pen.lines(own, look.colour, weight * usual, alpha=alpha, capstyle="round")
        closed = diagram.in_service(self._main)
        pen.switched(lines[diagram.switched & closed], full, True)
        pen.switched(lines[~closed], full, False)
        for kind, ends in self.wires.items():
            near, far = points[ends].T
            part, width = (0.3, 0.42) if kind == UNCERTAIN else (0.44, 0.6)
            stubs = np.column_stack([near, near + part * (far - near)])
            pen.lines(stubs, wire_colour(kind), width * self.radius, capstyle="round")


def _radius(spacing: float) -> float:
    return float(min(4.2, 0.72 * spacing**0.5, max(0.35, 0.42 * spacing)))


def _thickness(radius: float) -> float:
    return min(0.8, max(0.15, radius / 4.5))
