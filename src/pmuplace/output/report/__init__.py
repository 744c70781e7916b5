"""All optimal placements at once: an interactive page, a figure, and a notebook's summary."""

import logging
import os
from collections.abc import Sequence
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING

from pmuplace.base.atomic import replacing
from pmuplace.errors import InputError, import_extra
from pmuplace.output.report.drawing import Drawing
from pmuplace.output.report.page import page
from pmuplace.output.report.proposal import Explained, Staged
from pmuplace.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PAGES, _FIGURES = ("html", "htm"), ("svg", "png", "pdf")
_log = logging.getLogger("pmuplace")


def output_format(path: str | os.PathLike[str]) -> str:
    """The format that `path` asks for, or an `InputError` if it cannot be written."""
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in _PAGES + _FIGURES:
        raise InputError("the name of a report ends in .html, .svg, .png or .pdf.", path)
    if not Path(path).parent.is_dir():
        raise InputError("cannot be written: there is no such folder.", path)
    if suffix in _FIGURES:
        import_extra("matplotlib", "plot", "A figure")
    return suffix


def check_width(width: object) -> None:
    if width is not None and not (isinstance(width, Real) and 3 <= float(width) <= 100):
        raise InputError(f"a figure's width is from 3 to 100 inches, not {width!r}.")


def make_figure(
    best: Result, width: float | None, explanation: Explained | None, rollout: Staged | None
) -> "Figure":
    check_width(width)
    import_extra("matplotlib", "plot", "A figure")
    from pmuplace.output.report.figure import figure

    return figure(Drawing(best, explanation, rollout), width)


def write_reports(
    best: Result,
    paths: Sequence[str | os.PathLike[str]],
    width: float | None,
    explanation: Explained | None,
    rollout: Staged | None,
) -> None:
    """Write the page or the figure to each path, by its ending, from one layout."""
    check_width(width)
    formats = [output_format(path) for path in paths]
    if width is not None and not set(formats) & set(_FIGURES):
        _log.warning("The width is not used: it is that of a figure, and a page fills its window.")
    drawing = Drawing(best, explanation, rollout)
    for path, suffix in zip(paths, formats, strict=True):
        if suffix in _PAGES:
            content = page(drawing).encode()
        else:
            from pmuplace.output.report.figure import figure_file

            content = figure_file(drawing, suffix, width)
        with replacing(path) as stream:
            stream.write(content)
