"""The network in a figure: its outlines, lines, marks and names."""

import math
from functools import cached_property

import numpy as np

from pmuplace.base.arrays import Complexes, Ints
from pmuplace.base.wording import printable
from pmuplace.output.report import marks
from pmuplace.output.report.drawing import Drawing
from pmuplace.output.report.labels import Room, Shape
from pmuplace.output.report.legend import Entry
from pmuplace.output.report.marks import COLOURS, DIMMED, MARKS, UNCERTAIN, UNDECIDED
from pmuplace.output.report.pen import Pen, wire_colour

LABEL = 6.0  # font size
_DETAILED = 8.0  # a spacing with room for names, shares and outlines
_APART = 2.3  # radii between the marks of one node
_ENCLOSURE = 3.1  # its width in radii
_BAND = 4.0  # that of a subnetwork's outline
_WIRED = {
    UNDECIDED: "wired in the best placement found",
    UNCERTAIN: "a circuit that is sometimes wired",
    marks.PRIMARY: "a circuit that a new PMU measures",
    marks.INSTALLED: "wired already",
}


class FigureMap:
    """The main network, with its nodes at `points` and typically `spacing` apart."""

    def __init__(self, drawing: Drawing, points: Complexes, spacing: float) -> None:
        self.drawing, self.points, self.spacing = drawing, points, spacing
        self.detailed = spacing >= _DETAILED
        self.radius = min(4.2, 0.72 * spacing**0.5, max(0.35, 0.42 * spacing))
        self.thickness = min(0.8, max(0.15, self.radius / 4.5))
        self._main = drawing.diagram.states[0]
        self._asked = np.zeros(len(points), bool)
        self._asked[self._main.node] = self._main.scenario.asked
        if drawing.best.study.observe is None:
            self._asked[self._main.node] = True  # star points too
        self._twice = np.flatnonzero(self._main.scenario.redundant)
        self._meters = points[self._main.ends[self._main.scenario.metered]].mean(axis=1)
        # How far each node's marks reach from its centre.
        reach = (drawing.marked * [mark.reach for mark in MARKS]).max(axis=1)
        reach[self.found] = 1.7
        self._reach = self.radius * (reach + _APART / 2 * (drawing.marked.sum(axis=1) - 1))

    @cached_property
    def found(self) -> Ints:
        """Where the best placement found has an undecided site."""
        drawing = self.drawing
        return np.unique(drawing.anchor[drawing.best._first & (drawing.site_kinds == UNDECIDED)])

    @cached_property
    def wires(self) -> dict[int, Ints]:
        """By kind of site, the ends of the circuits that are wired in some state."""
        drawing = self.drawing
        parts = zip(*map(drawing.wires, drawing.diagram.states), strict=True)
        sites, ends = map(np.concatenate, parts)
        kinds = drawing.site_kinds[sites]
        kinds[kinds == marks.REQUIRED] = marks.PRIMARY
        return {kind: np.unique(ends[kinds == kind], axis=0) for kind in np.unique(kinds).tolist()}

    @cached_property
    def _shares(self) -> dict[int, float]:
        nodes = np.flatnonzero(self.drawing.marked[:, UNCERTAIN] & self.detailed).tolist()
        return {node: self.drawing.share(node) for node in nodes}

    def entries(self) -> list[Entry]:
        """What the legend must explain here, and the page shows in another way."""
        diagram = self.drawing.diagram
        closed = diagram.in_service(self._main)[diagram.switched]
        own = {
            Entry("closed", "open in another state"): closed.any(),
            Entry("open", "closed only in another state"): not closed.all(),
            Entry("ring", "in the best placement found"): len(self.found),
        }
        wires = [Entry("wire", _WIRED[kind], kind) for kind in reversed(self.wires)]
        return wires + [entry for entry, applies in own.items() if applies]

    def draw(self, pen: Pen, origin: complex) -> None:
        points = self.points + origin
        self._bands(pen, points)
        self._lines(pen, points)
        pen.meters(self._meters + origin, self.radius)
        marked = self.drawing.marked
        shift = marked.cumsum(axis=1) - (marked.sum(axis=1, keepdims=True) + 1) / 2
        for kind in range(len(MARKS)):
            at, here = points + _APART * self.radius * shift[:, kind], marked[:, kind]
            faint = here & ~self._asked & (kind < UNDECIDED)
            pen.marks(kind, at[faint], self.radius, alpha=DIMMED)
            shares = list(self._shares.values()) * (kind == UNCERTAIN)
            # From afar, what is settled stands out and the rest recedes.
            radius = self.radius * (1 if self.detailed or kind > UNCERTAIN else 0.8)
            pen.marks(kind, at[here & ~faint], radius, shares)
        blue, ring = MARKS[marks.PRIMARY].fill, self._reach[self.found] - self.radius / 8
        pen.rings(points[self.found], ring, blue, self.radius / 4, "none")
        pen.twice(points[self._twice], self._reach[self._twice], self.radius)

    def _bands(self, pen: Pen, points: Complexes) -> None:
        drawing = self.drawing
        for outline, subnetwork in zip(drawing.outlines, drawing.best.subnetworks, strict=True):
            if self.detailed or not subnetwork.complete:
                rim = COLOURS["outline" if subnetwork.complete else "alarm"]
                pen.band(points[np.array(outline)], _BAND * self.radius, COLOURS["band"], rim)
        for kind, strokes in drawing.enclosures.items():
            if not self.detailed and kind < UNDECIDED:
                continue
            rim = MARKS[kind if kind >= UNDECIDED else marks.PLAIN].stroke
            pen.band(points[np.array(strokes)], _ENCLOSURE * self.radius, MARKS[kind].tint, rim)

    def _lines(self, pen: Pen, points: Complexes) -> None:
        diagram = self.drawing.diagram
        lines, (looks, level) = points[diagram.pairs], diagram.levels
        level, asked = level[diagram.pairs].min(axis=1), self._asked[diagram.pairs].all(axis=1)
        for some, alpha in (~asked, 1.5 * DIMMED), (asked, None):
            for place, (_, colour, weight) in enumerate(looks):
                these = some & (level == place) & ~diagram.switched
                pen.lines(lines[these], colour, weight * self.thickness, alpha=alpha)
        closed = diagram.in_service(self._main)
        pen.switched(lines[diagram.switched & closed], self.thickness, True)
        pen.switched(lines[~closed], self.thickness, False)
        for kind, ends in self.wires.items():
            near, far = points[ends].T
            part, width = (0.3, 0.42) if kind == UNCERTAIN else (0.44, 0.6)
            stubs = np.column_stack([near, near + part * (far - near)])
            pen.lines(stubs, wire_colour(kind), width * self.radius, capstyle="round")

    def write(self, pen: Pen, origin: complex, size: complex) -> None:
        """Names, the most telling first, for as long as there is room beside their marks."""
        if not self.detailed:
            return
        drawing, room, reach = self.drawing, Room(size), self._reach.copy()
        room.add_lines(self.points[drawing.diagram.pairs])
        outlines = np.array([pair for outline in drawing.outlines for pair in outline], np.int64)
        near, far = self.points[outlines.reshape(-1, 2)].T
        aside = 1j * np.exp(1j * np.angle(far - near)) * _BAND / 2 * self.radius
        for side in aside, -aside:  # the rims of the outlines
            room.add_lines(np.column_stack([near + side, far + side]))
        reach[self._twice] += 0.7 * self.radius
        for strokes in drawing.enclosures.values():
            reach[np.ravel(strokes)] = reach[np.ravel(strokes)].clip(_ENCLOSURE / 2 * self.radius)
        reach[list(self._shares)] = reach[list(self._shares)].clip(_BAND / 2 * self.radius)
        places = zip(self.points.tolist(), reach.tolist(), strict=True)
        discs = [Shape(point, 0, margin) for point, margin in places]
        for disc in *discs, *(Shape(at, 0, 0.7 * self.radius) for at in self._meters.tolist()):
            room.take(disc)
        font = min(LABEL, max(4.5, self.spacing / 3))

        def label(node: int, rows: list[tuple[str, bool]], ink: str, leader: bool) -> bool:
            """Write rows of (text, bold), if there is room for them."""
            across = max(pen.width(text, font, bold) for text, bold in rows)
            box = complex(across + 0.5, font * (len(rows) - 0.15))
            if (spot := room.beside(discs[node], box, leader=leader)) is None:
                return False
            # Rows of unequal lengths keep to the side where their mark is.
            apart = (discs[node].centre - spot.centre).real
            side = int(np.sign(apart)) * (abs(apart) > across / 2)
            top = origin + spot.centre + complex(side * across, font * (len(rows) - 1)) / 2
            for row, (text, bold) in enumerate(rows):
                at, align = top - 1j * font * row, ("left", "center", "right")[side + 1]
                pen.text(text, at, font, ink, bold, align).set_label(f"node {node}")
            if spot.leader:
                pen.lines(origin + np.array([spot.leader]), ink, 0.45, linestyles=[(0, (1.5, 1.5))])
            return True

        kinds = (drawing.marked * np.arange(len(MARKS))).max(axis=1)
        kinds[drawing.marked[:, UNCERTAIN]] = len(MARKS)
        named = [node for node, caption in enumerate(drawing.captions) if caption]
        for node in sorted(named, key=lambda node: (-kinds[node], not self._asked[node])):
            rows, bought = [(printable(drawing.captions[node]), False)], kinds[node] >= UNDECIDED
            ink = COLOURS["ink" if bought else "muted" if self._asked[node] else "faint"]
            wordings = [rows]
            if node in self._shares:
                ink, name = MARKS[UNCERTAIN].stroke, (rows[0][0], True)
                wordings = [[name, (_percent(self._shares[node]), False)], [name]]
            leaders = (False, True) if bought or self._asked[node] else (False,)
            any(label(node, rows, ink, leader) for rows in wordings for leader in leaders)
        for number, outline in enumerate(drawing.outlines, 1):
            members = [near for near, far in outline if near == far]
            tries = ((node, leader) for leader in (False, True) for node in members)
            any(label(node, [(f"S{number}", True)], COLOURS["ink"], far) for node, far in tries)


def _percent(share: float) -> str:
    if math.isnan(share):
        return "?"
    if 0 < share < 0.01 or 0.99 < share < 1:
        return "<1%" if share < 0.5 else ">99%"
    return f"{int(100 * share + 0.5)}%"
