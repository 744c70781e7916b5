"""A result as the page's scripts read it: see `assets/data.js`.

The page holds only the sites that are in some placement, numbered from 0 in their own order.
"""

import hashlib
import json
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.base.ragged import Ragged
from pmuplace.base.wording import csv_cell, digits, printable
from pmuplace.output.exports import site_columns, site_facts
from pmuplace.output.report import legend, marks
from pmuplace.output.report.drawing import Drawing, is_one_choice
from pmuplace.output.report.marks import COLOURS, INSTALLED, MARKS, PRIMARY, Outline
from pmuplace.output.report.one_line import State
from pmuplace.output.report.proposal import Proposal
from pmuplace.output.spreadsheet import Cell
from pmuplace.output.summary import counted_in, is_narrowed
from pmuplace.readers.phases import PHASE_BITS, phases_in_words
from pmuplace.study.sight import VOLTAGE

_STEPS = 100  # coordinates are whole numbers of this fraction of the spacing
_MASKS = range(1, 1 << len(PHASE_BITS))


class _Texts(dict[str, int]):
    """Each distinct text, with its place in the page's one list of them."""

    def places(self, cells: Iterable[Cell]) -> list[int]:
        return [self.setdefault(_text(cell), len(self)) for cell in cells]


def page_data(drawing: Drawing) -> dict[str, Any]:
    best, texts = drawing.best, _Texts({"": 0})
    study = best.study
    data = {
        "name": printable(best.network.name),
        "status": str(best.status),
        "scope": legend.scope(best),
        "unit": counted_in(drawing.sites),
        "noun": drawing.sites.noun,
        "narrowed": is_narrowed(best),
        "oneChoice": is_one_choice(best),
        "observesAll": study.observe is None,
        "priced": study.priced,
        "sequential": study.zib_model == "sequential",
        "pmuLoss": study.pmu_loss,
        "lineOutage": study.line_outage,
        "sites": _sites(drawing, texts),
        "subnetworks": _subnetworks(drawing),
        "proposal": drawing.proposal and _proposal(drawing, drawing.proposal),
    }
    # A link's choices mean the same on any page with the same placements, however it is drawn.
    choices = [choice.nodes.tolist() for choice in best.family.choices]
    placements = json.dumps([drawing.sites.named(drawing.used), choices])
    data |= {
        "fingerprint": hashlib.sha256(placements.encode()).hexdigest()[:12],
        "nodes": _nodes(drawing, texts),
        "states": [_state(drawing, state) for state in drawing.diagram.states],
        "closeUp": drawing.is_close_up,
        "spacing": _STEPS,
        "studySpacing": _STEPS * drawing.study_spacing / drawing.spacing,
        "phaseNames": {mask: phases_in_words(mask) for mask in _MASKS if study.phases},
        "phaseWeights": marks.PHASE_WEIGHTS,
        "enclosures": [(kind, _flat(pairs)) for kind, pairs in drawing.enclosures.items()],
        "levels": [level._asdict() for level in drawing.diagram.levels[0]],
        "legends": {
            "near": _legend(drawing, has_shares=True, staged=False),
            "far": _legend(drawing, has_shares=False, staged=False),
            "staged": _legend(drawing, has_shares=False, staged=True),
        },
        "marks": [
            mark._asdict()
            | {"corners": _down(mark.corners), "sign": _down(mark.sign), "reach": mark.reach}
            for mark in drawing.marks
        ],
        "colours": COLOURS,
        "dimmed": marks.DIMMED,
        "dimmedLine": drawing.context_opacity,
        "contextLine": marks.CONTEXT_LINE,
        "lineOfSite": marks.LINE_OF_SITE,
    }
    shown = list(map(printable, texts))
    cells = enumerate(map(csv_cell, texts))
    return data | {"texts": shown, "cells": {at: cell for at, cell in cells if cell != shown[at]}}


def _legend(drawing: Drawing, *, has_shares: bool, staged: bool) -> list[dict[str, Any]]:
    """With the wires of the placement shown, and the switches of the state shown."""
    wired = drawing.site_kinds[drawing.used[~drawing.sites.whole[drawing.used]]]
    switched = drawing.diagram.switched.any()
    own = {
        legend.Entry("wire", "a circuit that a new PMU measures", PRIMARY): any(wired != INSTALLED),
        legend.Entry("wire", "wired already", INSTALLED): any(wired == INSTALLED),
        legend.Entry("closed", "switched: closed in this state"): switched,
        legend.Entry("open", "open in this state"): switched,
    }
    entries = legend.entries(drawing, has_shares=has_shares, staged=staged)
    entries += [entry for entry, applies in own.items() if applies]
    return [entry._asdict() for entry in entries]


def _nodes(drawing: Drawing, texts: _Texts) -> dict[str, Any]:
    network, diagram = drawing.best.network, drawing.diagram
    points = drawing.points * (_STEPS / drawing.spacing)
    substations, of_bus, _ = network.substations
    # A bus that is a substation by itself, under its own name, has none to speak of.
    homes = (substations[at] for at in of_bus.tolist())
    homes = (home * (home != bus) for home, bus in zip(homes, network.buses, strict=True))
    captions = enumerate(zip(drawing.captions, diagram.names, strict=True))
    old = [*((name, name) for name in network.aliases), *network.old_labels.items()]
    return {
        "name": texts.places(diagram.names),
        "label": texts.places(diagram.labels),
        "kv": texts.places(f"{kv:.7g}" if kv > 0 else "" for kv in diagram.kv.tolist()),
        "substation": texts.places(homes),
        "captions": {node: printable(own) for node, (own, name) in captions if own != name},
        "aliases": [(printable(text), network.index(name)) for name, text in old],
        "marks": (drawing.marked @ (1 << np.arange(len(MARKS)))).tolist(),  # a bit for each kind
        "leaders": [(n, at) for n, at in enumerate(drawing.leader.tolist()) if n != at],
        "level": diagram.levels[1].tolist(),
        "x": np.rint(points.real).astype(np.int64).tolist(),
        "y": np.rint(points.imag.max() - points.imag).astype(np.int64).tolist(),
    }


def _sites(drawing: Drawing, texts: _Texts) -> dict[str, Any]:
    study, sites, used = drawing.best.study, drawing.sites, drawing.used
    rows, costs = site_facts(study, used), study.site_costs
    columns = {"bus" if sites.are_buses else "site": texts.places(sites.named(used))}
    for at, key in enumerate(site_columns(study)):
        columns[key] = texts.places(row[at] for row in rows)
    places = max(0, -int(costs.unit.as_tuple().exponent))
    numerator, denominator = costs.unit.as_integer_ratio()
    return {
        "columns": columns,  # those of the download
        "title": [] if sites.kind == "buses" else texts.places(drawing.titles[j] for j in used),
        "kind": drawing.site_kinds[used].tolist(),
        "anchor": drawing.anchor[used].tolist(),
        "always": _marked(drawing.best.family.always[used]),
        "wired": _marked(~sites.whole[used]),
        "added": _marked(sites.added[used]),
        # Costs are whole numbers of unit / 10^places, as text because they may pass 2^53.
        "units": texts.places(costs.units[used].tolist()),
        "unit": digits(numerator * 10**places // denominator),
        "places": places,
    }


def _subnetworks(drawing: Drawing) -> list[dict[str, Any]]:
    best, place = drawing.best, np.searchsorted(drawing.used, np.arange(len(drawing.sites)))
    return [
        {
            "nodes": _flat(choice.renumbered(place).nodes),
            "complete": subnetwork.complete,
            "outline": _flat(outline),
        }
        for choice, subnetwork, outline in zip(
            best.family.choices, best.subnetworks, drawing.outlines, strict=True
        )
    ]


def _proposal(drawing: Drawing, proposal: Proposal) -> dict[str, Any]:
    used = drawing.used
    place = dict(zip(used.tolist(), range(len(used)), strict=True))
    return {
        "sites": _marked(proposal.bought[used]),
        "stage": proposal.stage[used].tolist(),
        "looks": [(*key, look) for key, look in drawing.stage_looks.items()],
        "reasons": [
            {
                "site": place.get(j),
                "bus": int(drawing.anchor[j]),
                "title": printable(drawing.titles[j]),
            }
            | {key: printable(words) for key, words in reason._asdict().items()}
            for j, reason in proposal.reasons.items()
        ],
        "effects": list(map(printable, proposal.effects)),
        "purchases": [
            {key: value if value is None else _text(value) for key, value in own._asdict().items()}
            for own in proposal.purchases
        ],
        "asked": proposal.asked,
        "notes": list(map(printable, proposal.rollout_notes)),
        "caveats": proposal.caveats,
    }


def _state(drawing: Drawing, state: State) -> dict[str, Any]:
    """Its one-line diagram, in the nodes of the drawing; and the graph in which it is judged."""
    diagram, node, used = drawing.diagram, state.node, drawing.used
    scenario = state.scenario.single_line
    site, _, branch, end = scenario.sight.phasors(used)
    site, is_current = np.searchsorted(used, site), branch != VOLTAGE
    absent = np.ones(len(diagram), bool)
    absent[node] = False
    return {
        "name": printable(scenario.network.name),
        "ends": _flat(state.ends),
        "phases": None if diagram.phases is None else diagram.phases_of(state).tolist(),
        "fused": state.fused.tolist(),
        "absent": _marked(absent),
        "unasked": _marked(~diagram.asked(state)),
        "redundant": node[scenario.redundant].tolist(),
        "balanced": node[scenario.balanced].tolist(),
        "metered": scenario.metered.tolist(),
        # A current goes by the place in `ends` of the branch end where it is taken.
        "currents": Ragged.of_pairs(
            len(used), site[is_current], (2 * branch + end)[is_current]
        ).lists(),
        "graph": _graph(state, used),
    }


def _graph(state: State, used: Ints) -> dict[str, Any]:
    """The voltages and conductors of `scenario.graph`, and which sites observe each voltage."""
    scenario = state.scenario
    graph, sight = scenario.graph, scenario.sight
    # Without phases they are the drawing's nodes and the branches, which the page has already.
    number = np.arange(graph.nodes) if graph.by_phase else state.node
    kept = np.flatnonzero(np.isin(sight.observers.item, used))
    by_site = Ragged.of_pairs(len(used), np.searchsorted(used, sight.observers.item[kept]), kept)
    spared = np.flatnonzero(scenario.spared & np.isin(sight.sole_substation, used))
    own = np.searchsorted(used, sight.sole_substation[spared])
    data = {
        "observed": Ragged(by_site.start, number[sight.observers.owner[by_site.item]]).lists(),
        "spared": np.column_stack([number[spared], own]).tolist(),  # each with its substation
        "metered": scenario.metered.tolist(),
    }
    if scenario.line_outage:
        data["via"] = Ragged(by_site.start, sight.via[by_site.item]).lists()
    if graph.by_phase:
        data["bus"], data["phase"] = state.node[graph.bus].tolist(), graph.phase.tolist()
        data["ends"], data["circuit"] = _flat(graph.ends), graph.circuit.tolist()
    return data


def _text(cell: Cell) -> str:
    return "" if cell is None else format(cell, "f") if isinstance(cell, Decimal) else str(cell)


def _marked(mask: Bools) -> list[int]:
    return np.flatnonzero(mask).tolist()


def _flat(rows: Any) -> list[int]:
    flat: list[int] = np.ravel(rows).tolist()
    return flat


def _down(outline: Outline) -> list[tuple[float, float]]:
    """As a canvas has it, with y downwards."""
    return [(point.real, -point.imag) for point in outline]
