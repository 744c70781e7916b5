"""The names in a figure, the most telling first, for as long as there is room by their marks."""

import math

import numpy as np

from pmuplace.base.wording import printable
from pmuplace.output.report.figure_map import BAND, ENCLOSURE, FigureMap
from pmuplace.output.report.labels import BESIDE, FAR, NEAR, Leaders, Room, Shape
from pmuplace.output.report.marks import COLOURS, MARKS, TRIVIAL, UNCERTAIN, UNDECIDED
from pmuplace.output.report.pen import Pen

LABEL = 6.0  # font size
_SMALLEST = 4.5

Caption = list[tuple[str, bool]]  # each a text, and whether it is bold


class FigureNames:
    """Finds room on a map whose lower left corner is at `origin`."""

    def __init__(self, network: FigureMap, pen: Pen, origin: complex) -> None:
        self._map, self._pen, self._origin = network, pen, origin
        self._drawing, self._room = network.drawing, Room(network.size)
        self._font = min(LABEL, max(_SMALLEST, network.spacing / 3)) if network.detailed else 5.0
        self._discs = self._take_marks()

    def _take_marks(self) -> dict[int, Shape]:
        network, drawing, room = self._map, self._drawing, self._room
        points, radius, reach = network.points, network.radius, network.reach.copy()
        room.add_lines(
            points[drawing.diagram.pairs[network.has_mark[drawing.diagram.pairs].all(1)]]
        )
        if network.has_shares:
            outlines = [pair for outline in drawing.outlines for pair in outline]
            near, far = points[np.array(outlines, np.int64).reshape(-1, 2)].T
            aside = 1j * np.exp(1j * np.angle(far - near)) * BAND / 2 * radius
            for side in aside, -aside:  # the rims of the outlines
                room.add_lines(np.column_stack([near + side, far + side]))
            reach[list(network.shares)] = reach[list(network.shares)].clip(BAND / 2 * radius)
        for strokes in network.enclosures.values():
            reach[strokes] = reach[strokes].clip(ENCLOSURE / 2 * network.enclosed_radius)
        reach[network.twice] += 0.7 * network.ring_radius
        nodes = np.flatnonzero(network.has_mark if network.detailed else network.is_site).tolist()
        discs = {node: Shape(complex(points[node]), 0, float(reach[node])) for node in nodes}
        for disc in *discs.values(), *(Shape(at, 0, 0.7 * radius) for at in network.meters):
            room.take(disc)
        return discs

    def write(self) -> None:
        drawing, asked = self._drawing, self._map.asked
        kinds = (drawing.marked * np.arange(len(MARKS))).max(axis=1) * drawing.studied
        kinds[list(self._map.shares)] = len(MARKS)
        kinds[self._map.is_passed_over] = TRIVIAL
        named = [node for node in self._discs if drawing.captions[node]]
        # The most hemmed in go first, so that more find room.
        crowd = {node: self._room.crowd(disc) for node, disc in self._discs.items()}
        for node in sorted(named, key=lambda node: (-kinds[node], not asked[node], -crowd[node])):
            bought = kinds[node] >= UNDECIDED
            ink = COLOURS["ink" if bought else "muted" if asked[node] else "faint"]
            if node in self._map.shares:
                ink = MARKS[UNCERTAIN].stroke
            leaders = (BESIDE, NEAR) if bought or asked[node] else (BESIDE,)
            wordings = self._wordings(node)
            tries: list[tuple[Caption, Leaders]] = [
                (rows, leader) for rows in wordings for leader in leaders
            ]
            if bought and (self._map.few_sites or self._map.few_buses):
                tries += [(rows, FAR) for rows in wordings]
            any(self._label(node, rows, ink, leader) for rows, leader in tries)
        for number, outline in enumerate(drawing.outlines if self._map.has_shares else [], 1):
            members = [near for near, far in outline if near == far]
            spots = ((node, leader) for leader in (BESIDE, NEAR) for node in members)
            any(self._label(at, [(f"S{number}", True)], COLOURS["ink"], far) for at, far in spots)

    def _wordings(self, node: int) -> list[Caption]:
        """What might be written at a node, from the fullest to the shortest."""
        network, diagram = self._map, self._drawing.diagram
        caption = self._drawing.captions[node]
        is_site = network.is_site[node] and not network.is_passed_over[node]
        bold = node in network.shares or bool(is_site and network.few_buses)
        name, figures = [(printable(caption), bold)], []
        if node in network.priced and (proposal := self._drawing.proposal):
            figures = [(printable(proposal.reasons[network.priced[node]].price), False)]
        elif node in network.shares:
            figures = [(_percent(network.shares[node]), False)]
        names = [name]
        if (
            is_site
            and network.few_buses
            and diagram.labels[node]
            and caption == diagram.names[node]
        ):
            names.insert(0, [*name, (printable(diagram.labels[node]), False)])
        if is_site and " " in caption:
            names.append([(printable(half), bold) for half in _halved(caption)])
        return [rows + figures for rows in names] + (
            names if figures and node not in network.priced else []
        )

    def _label(self, node: int, rows: Caption, ink: str, leaders: Leaders) -> bool:
        """Write the rows, if there is room for them."""
        pen, font, disc = self._pen, self._font, self._discs[node]
        across = max(pen.width(text, font, bold) for text, bold in rows)
        box = complex(across + 0.5, font * (len(rows) - 0.15))
        if (spot := self._room.beside(disc, box, leaders)) is None:
            return False
        if self._map.is_crossed:
            pen.clearing(self._origin + spot.centre, box + 1 + 1j)
        # Rows of unequal lengths keep to the side where their mark is.
        apart = (disc.centre - spot.centre).real
        side = int(np.sign(apart)) * (abs(apart) > across / 2)
        top = self._origin + spot.centre + complex(side * across, font * (len(rows) - 1)) / 2
        for row, (text, bold) in enumerate(rows):
            at, align = top - 1j * font * row, ("left", "center", "right")[side + 1]
            pen.text(text, at, font, ink, bold, align).set_label(f"node {node}")
        if spot.leader:
            pen.leader(self._origin + np.array([spot.leader]), ink)
        return True


def _halved(text: str) -> tuple[str, str]:
    """Some words in two rows, broken at the space nearest the middle."""
    spaces = (at for at, letter in enumerate(text) if letter == " ")
    at = min(spaces, key=lambda at: abs(2 * at - len(text)))
    return text[:at], text[at + 1 :]


def _percent(share: float) -> str:
    if math.isnan(share):
        return "?"
    if 0 < share < 0.01 or 0.99 < share < 1:
        return "<1%" if share < 0.5 else ">99%"
    return f"{int(100 * share + 0.5)}%"
