"""The interactive page: one file made of the template, the style, the scripts and the result."""

import base64
import hashlib
import json
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

from pmuplace.base.wording import counted, csv_cell, printable
from pmuplace.output.report.drawing import COLOURS, MARKS, Drawing, title
from pmuplace.output.summary import caveat

_MODEL = ("words", "family", "observer", "plan")
_SCRIPTS = (*_MODEL, "labels", "painter", "map", "details", "panel", "main")
_STEPS = 100  # coordinates are whole numbers of this fraction of the spacing


def page(drawing: Drawing) -> str:
    """The HTML. Its content security policy lets it run its own script and request nothing."""
    best = drawing.best
    script = "\n".join(['"use strict";', *(_asset(f"{name}.js") for name in _SCRIPTS)])
    data = json.dumps(_data(drawing), separators=(",", ":"), allow_nan=False)
    return Template(_asset("page.html")).substitute(
        name=escape(printable(best.network.name)),
        study=f"{counted(len(best.network.buses), 'bus')}: {best.study.describe()}.",
        goal="the least cost" if best.study.costs else "the fewest PMUs",
        headline=title(best),
        caveat=caveat(best) or "",
        colours="".join(f"--{name}:{colour};" for name, colour in COLOURS.items()),
        style=_asset("page.css"),
        data=data.replace("<", "\\u003c"),
        script=script,
        digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _asset(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text(encoding="utf-8")


def _data(drawing: Drawing) -> dict[str, Any]:
    best = drawing.best
    network, study, family = best.network, best.study, best._family
    points = drawing.points * (_STEPS / drawing.spacing)
    start, far, circuits = network.adjacency
    near = np.repeat(np.arange(network.nodes), np.diff(start))
    names = network.buses
    return {
        "name": printable(network.name),
        "status": str(best.status),
        "names": [printable(name) for name in names],
        "cells": {
            bus: csv_cell(name)
            for bus, name in enumerate(names)
            if csv_cell(name) != printable(name)
        },
        "aliases": [(printable(old), network.index(old)) for old in network.aliases],
        "kinds": drawing.kinds.tolist(),
        "x": np.rint(points.real).astype(np.int64).tolist(),
        "y": np.rint(points.imag.max() - points.imag).astype(np.int64).tolist(),
        "spacing": _STEPS,
        "pairs": drawing.pairs.ravel().tolist(),
        "parallel": np.flatnonzero(circuits[near < far] > 1).tolist(),  # places among the pairs
        "equations": np.flatnonzero(study.main.balanced).tolist(),
        "sequential": study.zib_model == "sequential",
        "pmuLoss": study.pmu_loss,
        "lineOutage": study.line_outage,
        "always": np.flatnonzero(family.always).tolist(),
        "subnetworks": [
            {
                "nodes": choice.nodes.ravel().tolist(),
                "complete": subnetwork.complete,
                "outline": [node for pair in outline for node in pair],
            }
            for choice, subnetwork, outline in zip(
                family.choices, best.subnetworks, drawing.outlines, strict=True
            )
        ],
        "marks": [
            mark._asdict() | {"corners": [(z.real, -z.imag) for z in mark.corners]}
            for mark in MARKS
        ],
        "colours": COLOURS,
    }
