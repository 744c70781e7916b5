"""The figure. Its one axes fills it and measures in points, so marks and text have true sizes."""

import io
import logging
import math
import warnings
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path
from matplotlib.textpath import text_to_path

from pmuplace.base.arrays import Complexes, Floats, Ints
from pmuplace.base.wording import counted, listed, printable
from pmuplace.output.report.drawing import (
    COLOURS,
    MARKS,
    PRIMARY,
    STAR,
    TRIVIAL,
    UNCERTAIN,
    UNDECIDED,
    Drawing,
    title,
)
from pmuplace.output.report.fonts import families_for
from pmuplace.output.report.labels import Room
from pmuplace.output.summary import caveat

_MARGIN, _LEADING = 8.0, 12.0
_LABEL, _CAPTION = 6.0, 8.0  # font sizes
_ROOMY = 8.0  # a spacing at which every bus can have its name
_DIAMOND = MARKS[UNCERTAIN].corners[0].imag  # from its centre to its top
_BAND, _RING = -1, -2  # entries of the legend that are not marks
_SAVING: Any = {
    "svg.fonttype": "none",  # names stay text, to search and edit
    "svg.hashsalt": "pmuplace",
    "pdf.fonttype": 42,  # publishers refuse Type 3
    "savefig.bbox": "standard",
}
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}
_log = logging.getLogger("pmuplace")


def figure(drawing: Drawing, width: float | None) -> Figure:
    """The figure, `width` inches wide, or as wide as suits the network."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        return _Sheet(drawing, width).figure


def figure_file(drawing: Drawing, suffix: str, width: float | None) -> bytes:
    """The figure as SVG, PNG or PDF: the same bytes each time."""
    stream = io.BytesIO()
    with mpl.rc_context(_SAVING), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        sheet = _Sheet(drawing, width)
        dpi = min(300, 8000 / max(sheet.figure.get_size_inches()))
        sheet.figure.savefig(stream, format=suffix, dpi=dpi, metadata=_UNDATED[suffix])
    if sheet.missing and suffix != "svg":
        letters = printable(listed(sorted(sheet.missing), 6))
        _log.warning("No installed font has %s. An SVG or HTML report keeps them.", letters)
    return stream.getvalue()


class _Sheet:
    """Draws from the bottom up: the legend, the network, the caption."""

    def __init__(self, drawing: Drawing, inches: float | None) -> None:
        self.drawing, best = drawing, drawing.best
        self.names = [printable(name) for name in best.network.buses]
        self.families, self.missing = families_for([printable(best.network.name), *self.names])
        extent = complex(drawing.points.real.max(), drawing.points.imag.max())
        name = float(np.quantile([len(name) for name in self.names], 0.9)) * _LABEL * 0.62
        pad = complex(max(22.0, min(name / 2 + 10, 45)), 28)
        if inches is None:
            wanted = max(extent.real, extent.imag) / drawing.spacing * max(20, name + 4) / 72
            # Where no width has room for names, a wider figure would only be harder to print.
            inches = min(max(7.2, wanted), 12) if wanted < 30 else 9
        self.width = 72 * float(inches)
        self.figure = Figure(facecolor="white", dpi=150)
        self.figure.set_layout_engine("none")
        self.axes = self.figure.add_axes((0, 0, 1, 1))
        self.axes.set_axis_off()

        bottom = self._legend()
        scale = min(
            (self.width - 2 * pad.real) / max(extent.real, 1e-9),
            self.width / max(extent.imag, 1e-9),
            max(48, name + 10) / drawing.spacing,
        )
        self.spacing = scale * drawing.spacing
        self.least = min(2, max(0.3, 45 / len(self.names) ** 0.5))  # radius, however crowded
        self.radius = min(4.2, max(self.least, 0.23 * self.spacing))
        self.origin = 1j * bottom
        size = complex(self.width, extent.imag * scale + 2 * pad.imag)
        self.points = self.origin + (drawing.points - extent / 2) * scale + size / 2
        self._network()
        self._labels(size)
        height = self._caption(bottom + size.imag)
        self.figure.set_size_inches(self.width / 72, height / 72)
        self.axes.set(xlim=(0, self.width), ylim=(0, height), aspect="equal")

    def _network(self) -> None:
        drawing, best = self.drawing, self.drawing.best
        for outline, subnetwork in zip(drawing.outlines, best.subnetworks, strict=True):
            self._band(self.points[np.array(outline)], self._band_width, subnetwork.complete)
        thickness = min(0.9, max(min(0.5, 0.65 * self.least), self.radius / 4))
        lines = _plane(self.points[drawing.pairs])
        self.axes.add_collection(
            LineCollection(list(lines), colors=COLOURS["line"], linewidths=thickness, zorder=2)
        )
        for kind in np.unique(drawing.kinds).tolist():
            nodes = np.flatnonzero(drawing.kinds == kind)
            shares = map(best.share, best.network.names(nodes)) if kind == UNCERTAIN else []
            self._marks(kind, self.points[nodes], self._radius(kind), list(shares))
        if len(self._found):
            self._rings(self.points[self._found], self._radius(UNDECIDED))

    @cached_property
    def _found(self) -> Ints:
        """The undecided buses that the best placement found uses."""
        used = self.drawing.best.network.indices(self.drawing.best[0])
        return np.intersect1d(used, np.flatnonzero(self.drawing.kinds == UNDECIDED))

    def _rings(self, centres: Complexes, radius: float) -> None:
        size, colour = (3.1 * radius) ** 2, MARKS[PRIMARY].fill
        self.axes.scatter(
            centres.real, centres.imag, size, fc="none", ec=colour, lw=radius / 4, zorder=3
        )

    @property
    def _band_width(self) -> float:
        return 3.6 * self._radius(UNCERTAIN)

    def _radius(self, kind: int) -> float:
        """Where marks must be tiny, those that the figure is about stay in sight."""
        return max(self.radius, min(2.8, 2.4 * self.least)) if kind > PRIMARY else self.radius

    def _band(self, lines: Complexes, width: float, complete: bool = True) -> None:
        """An outline around some lines: a wide stroke, with a narrower and paler one on top."""
        corners = _plane(lines + np.array([0, 1e-3])).reshape(-1, 2)
        path = Path(corners, [Path.MOVETO, Path.LINETO] * len(lines))
        rim = COLOURS["outline" if complete else "alarm"]
        for colour, size in (rim, width + min(1.4, width / 7)), (COLOURS["band"], width):
            self.axes.add_artist(
                PathPatch(path, fill=False, ec=colour, lw=size, capstyle="round", zorder=1)
            )

    def _marks(self, kind: int, centres: Complexes, radius: float, shares: list[float]) -> None:
        mark = MARKS[kind]
        corners = _plane(np.array([*mark.corners, mark.corners[0]]))
        # As markers, which a vector file defines once, however many there are.
        stamp = partial(
            self.axes.scatter,
            centres.real,
            centres.imag,
            s=(2 * radius * np.abs(corners).max()) ** 2,
            marker=Path(corners, closed=True),
            lw=min(0.8, radius / 4.5),
            zorder=3,
        )
        if kind == UNCERTAIN:
            stamp(fc="white", ec="none")
            filled = _plane(centres[:, None] + radius * np.array(list(map(_filled, shares))))
            self.axes.add_collection(PolyCollection(list(filled), fc=mark.fill, lw=0, zorder=3))
        stamp(fc="none" if kind == UNCERTAIN else mark.fill, ec=mark.stroke, label=mark.name)

    def _labels(self, size: complex) -> None:
        """Names, the most telling first, for as long as there is room beside their buses."""
        drawing, best = self.drawing, self.drawing.best
        roomy = self.spacing >= _ROOMY
        if not roomy and len(best.uncertain) > 60:
            return
        points, room = (self.points - self.origin).tolist(), Room(size)
        room.add_lines(self.points[drawing.pairs] - self.origin)
        kinds = drawing.kinds.tolist()
        reach = [self._radius(k) * max(z.imag for z in m.corners) for k, m in enumerate(MARKS)]
        for point, kind in zip(points, kinds, strict=True):
            room.take(point, reach[kind] * (1.5 + 1.5j))
        for bus in sorted(range(len(self.names)), key=lambda bus: -kinds[bus]):
            kind, rivals = kinds[bus], [points[other] for other in drawing.around[bus][:20]]
            gap = self._band_width / 2 + 1.5 if kind == UNCERTAIN else reach[kind] + 1.8
            where = partial(room.beside, [points[bus]], gap, rivals=rivals if roomy else [])
            name, ink = (self.names[bus], kind == UNCERTAIN), MARKS[UNCERTAIN].stroke
            if kind == UNCERTAIN:
                share = _percent(best.share(best.network.buses[bus])), False
                if not self._label([name, share], where, ink) and self._label([name], where, ink):
                    self._label([share], where, ink)
            elif roomy:
                self._label([name], where, COLOURS["muted" if kind == TRIVIAL else "ink"])
        for number, outline in enumerate(drawing.outlines, 1):
            spots = [(points[a] + points[b]) / 2 for a, b in outline]
            where = partial(room.beside, spots, self._band_width / 2 + 2, rivals=[])
            self._label([(f"S{number}", True)], where, COLOURS["ink"])

    def _label(
        self, rows: list[tuple[str, bool]], where: Callable[[complex], complex | None], ink: str
    ) -> bool:
        """Write rows of (text, bold), if `where` finds room for a box of their size."""
        size = _LABEL if self.spacing < _ROOMY else min(_LABEL, max(4.5, self.spacing / 3))
        across = max(self._width(text, size, bold) for text, bold in rows)
        centre = where(complex(across + 0.5, size * (len(rows) - 0.15)))
        if centre is None:
            return False
        for row, (text, bold) in enumerate(rows):
            at = self.origin + centre + 1j * size * ((len(rows) - 1) / 2 - row)
            self._text(text, at, size, ink, bold, "center")
        return True

    def _legend(self) -> float:
        """Draw it, and give its top."""
        best, counts = self.drawing.best, np.bincount(self.drawing.kinds, minlength=len(MARKS))
        entries: list[tuple[int, str]] = [
            (kind, f"{counts[kind]:,} {MARKS[kind].name}: {MARKS[kind].meaning}")
            for kind in sorted(np.flatnonzero(counts).tolist(), key=lambda k: (k != PRIMARY, -k))
            if kind != STAR
        ]
        if len(self._found):
            entries.append((_RING, "a PMU in the best placement found"))
        if counts[STAR]:
            entries.append((STAR, "transformer's star point"))
        if best.subnetworks:
            known = "" if best.count is not None else " found"
            entries.append((_BAND, counted(len(best.subnetworks), "subnetwork") + known))
        spots, x, row = [], _MARGIN, 0
        for _, text in entries:
            width = 15 + self._width(text, _CAPTION - 1, False)
            if x + width > self.width - _MARGIN and x > _MARGIN:
                x, row = _MARGIN, row + 1
            spots.append(complex(x + 6, -row * _LEADING))
            x += width + 12
        for (kind, text), spot in zip(entries, spots, strict=True):
            spot += 1j * (_MARGIN + (row + 0.4) * _LEADING)
            if kind == _BAND:
                self._band(np.array([[spot - 3, spot + 3]]), 6.5)
            elif kind == _RING:
                self._rings(np.array([spot]), 2.8)
            else:
                self._marks(kind, np.array([spot]), 3.4, [0.5])
            self._text(text, spot + 9, _CAPTION - 1, COLOURS["ink"], False, "left")
        return _MARGIN + (row + 1) * _LEADING

    def _caption(self, bottom: float) -> float:
        """Draw it, and give its top."""
        best, y = self.drawing.best, bottom

        def paragraph(text: str, size: float, colour: str, bold: bool, indent: float = 0) -> None:
            nonlocal y
            lines: list[str] = []
            for word in text.split(" "):
                longer = f"{lines[-1]} {word}" if lines else word
                if lines and self._width(longer, size, bold) < self.width - 2 * (_MARGIN + indent):
                    lines[-1] = longer
                else:
                    lines.append(word)
            for line in reversed(lines):
                spot = complex(_MARGIN + indent, y + _LEADING / 2)
                self._text(line, spot, size, colour, bold, "left")
                y += _LEADING

        if warning := caveat(best):
            y += 3
            paragraph(warning, _CAPTION, "white", True, 5)
            box = (_MARGIN, bottom), self.width - 2 * _MARGIN, y + 3 - bottom
            self.axes.add_artist(Rectangle(*box, fc=COLOURS["alarm"], ec="none"))
            y += 7
        size = counted(len(self.names), "bus")
        paragraph(
            f"{printable(best.network.name)}, {size}: {best.study.describe()}.",
            _CAPTION,
            COLOURS["muted"],
            False,
        )
        paragraph(title(best), _CAPTION + 1, COLOURS["ink"], True)
        return y + _MARGIN

    def _font(self, size: float, bold: bool) -> FontProperties:
        return FontProperties(family=self.families, size=size, weight="bold" if bold else "normal")

    def _width(self, text: str, size: float, bold: bool) -> float:
        return text_to_path.get_text_width_height_descent(text, self._font(size, bold), False)[0]

    def _text(self, text: str, at: complex, size: float, colour: str, bold: bool, ha: str) -> None:
        self.axes.text(
            at.real,
            at.imag - 0.08 * size,
            text,
            font=self._font(size, bold),
            color=colour,
            ha=ha,
            va="center",
            parse_math=False,
            usetex=False,
            zorder=4,
        )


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


def _percent(share: float) -> str:
    if math.isnan(share):
        return "?"
    return "<1%" if share < 0.01 else ">99%" if share > 0.99 else f"{int(100 * share + 0.5)}%"
