"""The interactive page: one file made of the template, the style, the scripts and the result."""

import base64
import hashlib
import json
from html import escape
from importlib.resources import files
from string import Template

from pmuplace.base.wording import counted, printable
from pmuplace.output.report import legend
from pmuplace.output.report.drawing import Drawing
from pmuplace.output.report.marks import COLOURS
from pmuplace.output.report.page_data import page_data
from pmuplace.output.summary import caveat, remarks

_MODEL = ("words", "data", "family", "plan", "rank", "observer", "address")
_MAP = ("symbols", "room", "labels", "layers", "painter", "map", "legend")
_SCRIPTS = (*_MODEL, *_MAP, "finder", "details", "proposal", "panel", "table", "main")


def page(drawing: Drawing) -> str:
    """The HTML. Its content security policy lets it run its own script and request nothing."""
    best = drawing.best
    script = "\n".join(['"use strict";', *(_asset(f"{name}.js") for name in _SCRIPTS)])
    data = json.dumps(page_data(drawing), separators=(",", ":"), allow_nan=False)
    texts = {
        "name": best.network.name,
        "study": f"{counted(len(best.network.buses), 'bus')}: {best.study.describe()}.",
        "headline": legend.title(best),
        "caveat": caveat(best) or "",
        "story": legend.story(best),
        "remarks": " ".join(remarks(best)),
        "optimal": legend.meaning_of_optimal(best),
    }
    return Template(_asset("page.html")).substitute(
        {key: escape(printable(text)) for key, text in texts.items()},
        colours="".join(f"--{name}:{colour};" for name, colour in COLOURS.items()),
        style=_asset("page.css"),
        data=data.replace("<", "\\u003c"),
        script=script,
        digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _asset(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text(encoding="utf-8")
