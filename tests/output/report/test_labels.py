"""No label lies on a mark or on another label, or can be taken for that of another bus."""

from collections import defaultdict
from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.transforms import Bbox

from pmuplace.output.report.marks import MARKS

# Every mark and text as the canvas is asked to draw it, whatever the page means to draw.
WATCH = """(zoom) => {
  const [marks, texts, pen] = [[], [], CanvasRenderingContext2D.prototype];
  const [mark, write] = [Symbols.prototype.mark, pen.fillText];
  Symbols.prototype.mark = function (kind, x, y, radius, look = {}) {
    marks.push([x, y, radius * (look.ringed ? RING : this.data.marks[kind].reach)]);
    mark.call(this, kind, x, y, radius, look);
  };
  pen.fillText = function (text, x, y) {
    const ink = this.measureText(text);
    const [left, top] = [x - ink.actualBoundingBoxLeft, y - ink.actualBoundingBoxAscent];
    const box = [left, top, x + ink.actualBoundingBoxRight, y + ink.actualBoundingBoxDescent];
    texts.push([label, box]);
  };
  let label = 0;
  const draw = Labels.prototype.draw;
  Labels.prototype.draw = function (given) { label++; draw.call(this, given); };
  report.map.resize();
  report.map.zoom(zoom);
  marks.length = texts.length = 0;
  report.map.paint();
  [Symbols.prototype.mark, pen.fillText, Labels.prototype.draw] = [mark, write, draw];
  const { labels, xs, ys } = report.painter;
  const owners = labels.written.map(({ node, dots }) => [xs[node], ys[node], dots.length]);
  return { marks, texts, owners };
}"""


def gaps(box, marks):
    """From a box to the edge of each mark, given as x, y and radius."""
    x, y, radius = marks.T
    return np.hypot(x - x.clip(box.x0, box.x1), y - y.clip(box.y0, box.y1)) - radius


def assert_clear(boxes, marks):
    assert min(gaps(box, marks).min() for box in boxes) > 0
    assert not any(a.fully_overlaps(b) for a, b in combinations(boxes, 2))


@pytest.mark.parametrize("study", ["ieee118", "substations", "channels"])
def test_the_pages_labels_are_clear_at_any_size(open_report, study, request):
    page = open_report(request.getfixturevalue(study))
    for width, zoom in (1400, 1), (1400, 3), (390, 0.4):
        page.set_viewport_size({"width": width, "height": 850})
        seen = page.evaluate(WATCH, zoom)
        marks, rows = np.array(seen["marks"]), defaultdict(list)
        for label, box in seen["texts"]:
            rows[label].append(Bbox.from_extents(box))
        boxes = [Bbox.union(own) for own in rows.values()]
        assert_clear(boxes, marks)
        for box, (x, y, leader) in zip(boxes, seen["owners"], strict=True):
            nearest = marks[gaps(box, marks).argmin()]
            # The marks of a bus with sites of several classes stand side by side.
            assert leader or (nearest[1] == y and abs(nearest[0] - x) < 2 * nearest[2])
        assert zoom != 1 or len(boxes) > 0.95 * len(marks)


@pytest.mark.parametrize(("study", "width"), [("ieee118", None), ("ieee118", 4), ("channels", 3)])
def test_the_figures_labels_are_clear(study, width, request):
    best = request.getfixturevalue(study)
    figure = best.figure(width=width)
    axes, renderer = figure.axes[0], FigureCanvasAgg(figure).get_renderer()
    corners = {mark.name: mark.reach / np.abs(np.real(mark.corners)).max() for mark in MARKS}
    marks = np.array(
        [
            (x, y, drawn.get_sizes()[0] ** 0.5 / 2 * corners[drawn.get_label()])
            for drawn in axes.collections
            if drawn.get_label() in corners
            for x, y in drawn.get_offsets()
        ]
    )
    labels = [text for text in axes.texts if text.get_label().startswith("node")]
    boxes = [text.get_window_extent(renderer) for text in labels]
    # A text's extent has room for accents and descenders, which digits do not use.
    boxes = [box.transformed(axes.transData.inverted()).expanded(1, 0.7) for box in boxes]
    assert_clear(boxes, marks)
    assert len(labels) > len(best.network.buses) / 2
    assert width or set(best.network.buses) <= {text.get_text() for text in labels}
