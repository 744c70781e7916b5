"""The strokes, marks and text of a figure, on axes that measure in points."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.font_manager import FontProperties
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path
from matplotlib.textpath import text_to_path

from pmuplace.base.arrays import Complexes, Floats
from pmuplace.output.report.legend import Entry
from pmuplace.output.report.marks import (
    COLOURS,
    DIMMED_LINE,
    MARKS,
    PLAIN,
    PRIMARY,
    UNCERTAIN,
    UNDECIDED,
    Mark,
)

_DIAMOND = MARKS[UNCERTAIN].reach  # from its centre to its top
_BANDS, _LINES, _CLEARINGS, _MARKS, _TEXT = range(1, 6)  # layers
_LEGIBLE = 2.8  # a radius with room for a numeral


class Pen:
    """Lines are (m, 2) arrays of their ends."""

    def __init__(self, axes: Axes, families: list[str], looks: Sequence[Mark]) -> None:
        self.axes, self._families, self._looks = axes, families, looks

    @contextmanager
    def within(self, corner: complex, size: complex, *, framed: bool) -> Iterator[None]:
        """If `framed`, cut off what is drawn meanwhile at the edges of this box."""
        before = set(self.axes.get_children())
        yield
        if framed:
            drawn = [artist for artist in self.axes.get_children() if artist not in before]
            box = (corner.real, corner.imag), size.real, size.imag
            frame = Rectangle(*box, fc="none", ec=COLOURS["faint"], lw=0.4, zorder=_MARKS)
            self.axes.add_artist(frame)
            for artist in drawn:
                artist.set_clip_path(frame)

    def clearing(self, centre: complex, size: complex) -> None:
        """Pale the lines in a box."""
        corner = centre - size / 2
        box = (corner.real, corner.imag), size.real, size.imag
        self.axes.add_artist(Rectangle(*box, fc="white", ec="none", alpha=0.75, zorder=_CLEARINGS))

    def leader(self, line: Complexes, colour: str) -> None:
        self.lines(line, colour, 0.45, linestyles=[(0, (1.5, 1.5))])

    def lines(self, lines: Complexes, colour: str, width: float, **style: Any) -> None:
        if len(lines):
            self.axes.add_collection(
                LineCollection(list(_plane(lines)), colors=colour, lw=width, zorder=_LINES, **style)
            )

    def switched(self, lines: Complexes, width: float, closed: bool) -> None:
        dashes = "solid" if closed else (0, (2.5, 2))
        self.lines(lines, COLOURS["switched"], 1.4 * width, linestyles=[dashes])

    def band(self, lines: Complexes, width: float, fill: str, rim: str) -> None:
        """An outline around some lines: a wide stroke, with a narrower and paler one on top."""
        corners = _plane(lines + np.array([0, 1e-3])).reshape(-1, 2)
        path = Path(corners, [Path.MOVETO, Path.LINETO] * len(lines))
        for colour, size in (rim, width + min(1.2, width / 8)), (fill, width):
            self.axes.add_artist(
                PathPatch(path, fill=False, ec=colour, lw=size, capstyle="round", zorder=_BANDS)
            )

    def rings(self, centres: Complexes, radius: Any, colour: str, width: float, fill: str) -> None:
        if len(centres):
            x, y, size = centres.real, centres.imag, (2 * radius) ** 2
            self.axes.scatter(x, y, size, fc=fill, ec=colour, lw=width, zorder=_MARKS)

    def twice(self, centres: Complexes, reach: Any, radius: float) -> None:
        """Two rings, just outside marks of this reach."""
        for out in 0.3, 0.65:
            self.rings(centres, reach + out * radius, COLOURS["ink"], radius / 8, "none")

    def meters(self, centres: Complexes, radius: float) -> None:
        self.rings(centres, 0.62 * radius, COLOURS["meter"], radius / 5, "white")
        self.rings(centres, 0.24 * radius, "none", 0, COLOURS["meter"])

    def marks(
        self,
        kind: int,
        centres: Complexes,
        radius: float,
        shares: Sequence[float] = (),
        alpha: float | None = None,
    ) -> None:
        """Marks of one kind. With `shares`, each is filled to its own."""
        if not len(centres):
            return
        mark = self._looks[kind]
        corners = _plane(np.array([*mark.corners, mark.corners[0]]))
        # As markers, which a vector file defines once, however many there are.
        stamp = partial(
            self.axes.scatter,
            centres.real,
            centres.imag,
            s=(2 * radius * np.abs(corners).max()) ** 2,
            marker=Path(corners, closed=True),
            lw=min(0.8, radius / 4.5),
            zorder=_MARKS,
        )
        if shares or alpha:
            stamp(fc="white", ec="none")
        if shares:
            filled = _plane(centres[:, None] + radius * np.array(list(map(_filled, shares))))
            self.axes.add_collection(
                PolyCollection(list(filled), fc=mark.fill, lw=0, zorder=_MARKS)
            )
        stamp(fc="none" if shares else mark.fill, ec=mark.stroke, label=mark.name, alpha=alpha)
        if mark.sign:
            signs = list(_plane(centres[:, None] + radius * np.array(mark.sign)))
            colour = "white" if mark.fill == mark.stroke else mark.stroke
            self.axes.add_collection(LineCollection(signs, ec=colour, lw=radius / 4, zorder=_MARKS))
        if mark.numeral and radius >= _LEGIBLE:
            size = radius * (1.6 if len(mark.numeral) == 1 else 1.25)
            for centre in centres.tolist():
                self.text(mark.numeral, centre, size, mark.ink, True, "center")

    def symbol(self, entry: Entry, at: complex, has_shares: bool) -> None:
        """What stands beside an entry of the legend."""
        centre, mark, radius = np.array([at]), self._looks[entry.kind], 3.2
        short, long = (np.array([[at - half, at + half]]) for half in (3, 6))
        match entry.symbol:
            case "mark":
                shares = [0.5] if entry.kind == UNCERTAIN and has_shares else []
                self.marks(entry.kind, centre, radius, shares)
            case "ring":
                self.rings(centre, 4.3, MARKS[PRIMARY].fill, 0.7, "none")
            case "subnetwork":
                self.band(short, 6.5, COLOURS["band"], COLOURS["outline"])
            case "substation":
                self.band(short, 6.5, MARKS[PLAIN].tint, COLOURS["faint"])
                self.marks(PLAIN, short[0], radius)
            case "wire":
                self.lines(long, wire_colour(entry.kind), 2, capstyle="round")
            case "dimmed":
                self.lines(long, mark.stroke, 0.8, alpha=DIMMED_LINE)
            case "line":
                self.lines(long, mark.stroke, 0.8 * entry.weight)
            case "twice":
                self.marks(entry.kind, centre, radius)
                self.twice(centre, mark.reach * radius, radius)
            case "meter":
                self.lines(long, mark.stroke, 0.8)
                self.meters(centre, 4)
            case _:
                self.switched(long, 0.8, entry.symbol == "closed")

    def width(self, text: str, size: float, bold: bool) -> float:
        return text_to_path.get_text_width_height_descent(text, self._font(size, bold), False)[0]

    def text(self, text: str, at: complex, size: float, colour: str, bold: bool, ha: str) -> Any:
        return self.axes.text(
            at.real,
            at.imag - 0.08 * size,
            text,
            font=self._font(size, bold),
            color=colour,
            ha=ha,
            va="center",
            parse_math=False,
            usetex=False,
            zorder=_TEXT,
        )

    def _font(self, size: float, bold: bool) -> FontProperties:
        return FontProperties(family=self._families, size=size, weight="bold" if bold else "normal")


def wire_colour(kind: int) -> str:
    """That of the site's mark, where a line of it can be seen."""
    return MARKS[kind].stroke if kind == UNDECIDED else MARKS[kind].fill


def _plane(points: Complexes) -> Floats:
    return np.stack([points.real, points.imag], axis=-1)


def _filled(share: float) -> Complexes:
    """The corners of the lower part of the diamond that has this share of its area."""
    share = 0 if math.isnan(share) else share
    half = math.sqrt(2 * min(share, 1 - share))  # its width at the level
    level = 1j * math.copysign(1 - half, share - 0.5)
    right = 1 if share > 0.5 else half + level
    corners = -1j, right, half + level, level - half, -right.conjugate()
    return np.array([_DIAMOND * corner for corner in corners])
