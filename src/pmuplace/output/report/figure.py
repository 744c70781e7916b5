"""The figure. Its one axes fills it and measures in points, so marks and text have true sizes."""

import io
import logging
import warnings
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from pmuplace.base.wording import listed, printable
from pmuplace.output.report.drawing import Drawing
from pmuplace.output.report.figure_map import FigureMap
from pmuplace.output.report.figure_names import LABEL, FigureNames
from pmuplace.output.report.fonts import families_for
from pmuplace.output.report.legend import Entry, proposal_notes, title
from pmuplace.output.report.marks import COLOURS, UNCERTAIN
from pmuplace.output.report.pen import Pen
from pmuplace.output.summary import caveat, opening

_MARGIN, _LEADING = 8.0, 12.0
_SCALES = ("level", "line")  # the entries of each keep to one row of the legend
_CAPTION = 8.0  # font size
_LEAST_HEIGHT = 0.4  # of its width, for a map that is cut out of a larger grid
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
    """Draws from the bottom up: the case for the plan, the legend, the network, the caption."""

    def __init__(self, drawing: Drawing, inches: float | None) -> None:
        self.drawing, best = drawing, drawing.best
        names = [printable(caption) for caption in drawing.captions if caption]
        self.study = printable(opening(best.network, best.study))
        labels = (printable(drawing.diagram.labels[node]) for node in drawing.anchor[drawing.used])
        families, self.missing = families_for(
            [self.study, title(best), *names, *labels, *proposal_notes(drawing)]
        )
        studied = [
            len(drawing.captions[node]) for node in np.unique(drawing.leader[drawing.studied])
        ]
        lengths = list(map(len, names)) if drawing.studied.all() else studied or [0]
        name = float(np.quantile(lengths, 0.9)) * LABEL * 0.62
        low, high = drawing.frame
        if inches is None:
            longest = max((high - low).real, (high - low).imag)
            wanted = longest / drawing.study_spacing * max(22, name + 4) / 72
            # Where no width has room for names, a wider figure would only be harder to print.
            inches = min(max(7.2, wanted), 12) if wanted < 20 else 9
        self.width = 72 * float(inches)
        self.figure = Figure(facecolor="white", dpi=150)
        self.figure.set_layout_engine("none")
        axes = self.figure.add_axes((0, 0, 1, 1))
        axes.set_axis_off()
        looks = list(drawing.marks)
        if drawing.stages:  # the diamonds that remain are not in the plan
            looks[UNCERTAIN] = looks[UNCERTAIN]._replace(fill=looks[UNCERTAIN].tint)
        self.pen = Pen(axes, families, looks)

        network = self._map(name)
        notes = proposal_notes(drawing, set(network.priced.values()))
        bottom = _MARGIN
        for note in reversed(notes):
            bottom = self._paragraph(note, bottom, _CAPTION - 1, COLOURS["ink"])
        bottom = self._legend(network, bottom + 4 * bool(notes)) + 4 * network.is_cut
        origin = complex((self.width - network.size.real) / 2, bottom)
        network.draw(self.pen, origin)
        if network.is_named:
            FigureNames(network, self.pen, origin).write()
        height = self._caption(bottom + network.size.imag + 4 * network.is_cut)
        self.figure.set_size_inches(self.width / 72, height / 72)
        axes.set(xlim=(0, self.width), ylim=(0, height), aspect="equal")

    def _map(self, name: float) -> FigureMap:
        """The study, as large as the width allows, with room for names that are `name` wide."""
        drawing, (low, high) = self.drawing, self.drawing.frame
        is_whole, extent = not drawing.is_close_up, high - low
        width = self.width if is_whole else self.width - 2 * _MARGIN
        pad = complex(max(22.0, min(name / 2 + 10, 45)), 28)
        scale = min(
            (width - 2 * pad.real) / max(extent.real, 1e-9),
            width / max(extent.imag, 1e-9),
            max(48, name + 10) / drawing.spacing,
        )
        height = extent.imag * scale + 2 * pad.imag
        size = complex(width, height if is_whole else max(height, _LEAST_HEIGHT * width))
        return FigureMap(
            drawing, (drawing.points - (low + high) / 2) * scale + size / 2, scale, size
        )

    def _legend(self, network: FigureMap, bottom: float) -> float:
        """Draw it, and give its top."""
        items = network.entries()
        levels = {level.name: level for level in self.drawing.diagram.levels[0]}
        items += [Entry("level", name) for name in reversed(levels) if len(levels) > 1]
        rows: list[tuple[Entry | None, str, complex]] = []
        x, y, font = _MARGIN, 0.0, _CAPTION - 1
        for place, entry in enumerate(items):
            lines = self._wrapped(entry.text, font, False, self.width - 2 * _MARGIN - 16)
            width = 16 + max(self.pen.width(line, font, False) for line in lines)
            starts = entry.symbol in _SCALES and entry.symbol != items[place - 1].symbol
            together = [own for own in items[place + 1 :] if starts and own.symbol == entry.symbol]
            needed = width + sum(28 + self.pen.width(own.text, font, False) for own in together)
            if x + needed > self.width - _MARGIN and x > _MARGIN:
                x, y = _MARGIN, y - _LEADING
            for row, line in enumerate(lines):
                y -= _LEADING * bool(row)
                rows.append((None if row else entry, line, complex(x + 6, y)))
            x += width + 12
        for item, line, spot in rows:
            spot += 1j * (bottom - y + 0.4 * _LEADING)
            if item and item.symbol == "level":
                _, colour, weight = levels[item.text]
                self.pen.lines(np.array([[spot - 6, spot + 6]]), colour, 0.8 * weight)
            elif item:
                self.pen.symbol(item, spot, network.has_shares)
            self.pen.text(line, spot + 10, font, COLOURS["ink"], False, "left")
        return bottom - y + _LEADING

    def _caption(self, bottom: float) -> float:
        """Draw it, and give its top."""
        best, y = self.drawing.best, bottom
        if warning := caveat(best):
            y = self._paragraph(printable(warning), y + 3, _CAPTION, "white", bold=True, indent=5)
            box = (_MARGIN, bottom), self.width - 2 * _MARGIN, y + 3 - bottom
            self.pen.axes.add_artist(Rectangle(*box, fc=COLOURS["alarm"], ec="none"))
            y += 7
        y = self._paragraph(self.study, y, _CAPTION, COLOURS["muted"])
        return self._paragraph(title(best), y, _CAPTION + 1, COLOURS["ink"], bold=True) + _MARGIN

    def _paragraph(
        self, text: str, y: float, size: float, colour: str, bold: bool = False, indent: float = 0
    ) -> float:
        """Draw it above `y`, and give its top."""
        for line in reversed(self._wrapped(text, size, bold, self.width - 2 * (_MARGIN + indent))):
            spot = complex(_MARGIN + indent, y + _LEADING / 2)
            self.pen.text(line, spot, size, colour, bold, "left")
            y += _LEADING
        return y

    def _wrapped(self, text: str, size: float, bold: bool, room: float) -> list[str]:
        lines: list[str] = []
        for word in text.split(" "):
            if lines and self.pen.width(f"{lines[-1]} {word}", size, bold) < room:
                lines[-1] += f" {word}"
            else:
                lines.append(word)
        return lines
