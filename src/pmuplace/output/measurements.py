"""The installer's list: what a placement measures, and the equations that go with it."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from pmuplace.base.arrays import Ints
from pmuplace.output.exports import FACTS, bus_facts
from pmuplace.output.spreadsheet import Cell, Table
from pmuplace.readers.phases import PHASE_NAMES
from pmuplace.study.measurement import node_name
from pmuplace.study.sight import VOLTAGE, Phasors
from pmuplace.study.study import Study

_FAR_FACTS = ("label", "kv", "substation")
_COLUMNS = (
    *("bus", "phasor", "towards", "circuit", "end", "branch", "site"),
    *FACTS,
    "installed",
    *(f"towards_{fact}" for fact in _FAR_FACTS),
)
_Cells = tuple[Cell, ...]


def measurement_table(study: Study, sites: Ints, equations: bool = False) -> Table:
    """Each voltage phasor, and each current phasor with the branch end where it is taken.

    With `equations`, the study's flow meters and zero-injection equations follow. They have no
    site. By phase, each row stands once for each of its phases.
    """
    parts = [(study.main.sight.phasors(sites), "voltage", "current")]
    if equations:
        parts += [(_flow_meters(study), "", "flow"), (_balances(study), "zero injection", "")]
    graph, rows = study.main.graph, list[_Cells]()
    for measured, at_bus, on_branch in parts:
        own = list(_rows(study, measured, at_bus, on_branch))
        if study.phases:
            nodes = study.main.sight.nodes_of(measured)
            phases = zip(nodes.owner.tolist(), graph.phase[nodes.item].tolist(), strict=True)
            own = [(*own[place], PHASE_NAMES[bit]) for place, bit in phases]
        rows += own
    return Table("measurements", (*_COLUMNS, "phase") if study.phases else _COLUMNS, rows)


def _rows(study: Study, measured: Phasors, at_bus: str, on_branch: str) -> Iterator[_Cells]:
    """A row for each phasor, with one of two words for its kind."""
    network, names = study.main.network, study.catalogue.names
    branches, installed = network.branches, study.is_installed.tolist()
    facts = bus_facts(network) + [(None,) * len(FACTS)] * network.stars
    far_places = [FACTS.index(fact) for fact in _FAR_FACTS]
    circuits: Counter[tuple[int, int, int]] = Counter()
    for site, bus, branch, end in zip(*(column.tolist() for column in measured), strict=True):
        where: _Cells = (at_bus, None, None, None, None)
        far_facts: _Cells = (None,) * len(_FAR_FACTS)
        if branch != VOLTAGE:
            far = int(branches.ends[branch, 1 - end])
            circuits[pair := (site, min(bus, far), max(bus, far))] += 1
            name = branches.names[branch] if branches.names else ""
            towards = node_name(network, far)
            where = (on_branch, towards, circuits[pair], ("from", "to")[end], name or None)
            far_facts = tuple(facts[far][place] for place in far_places)
        site_name, is_installed = None, "yes" if branch != VOLTAGE else None
        if site >= 0:
            site_name, is_installed = names[site], "yes" if installed[site] else "no"
        yield (node_name(network, bus), *where, site_name, *facts[bus], is_installed, *far_facts)


def _flow_meters(study: Study) -> Phasors:
    """The main network's meters, each at the bus that `flows` names first."""
    network, branch = study.main.network, study.main.single_line.metered
    named = network.find([name for pair in study.flows for name in pair]).reshape(-1, 2)
    ends, pairs = network.branches.ends[branch], set(map(tuple, named.tolist()))
    end = np.array([(near, far) not in pairs for near, far in ends.tolist()], np.int64)
    return Phasors(np.full(len(branch), -1), ends[np.arange(len(branch)), end], branch, end)


def _balances(study: Study) -> Phasors:
    nodes = np.flatnonzero(study.main.single_line.balanced)
    none = np.full(len(nodes), -1)
    return Phasors(none, nodes, np.full(len(nodes), VOLTAGE), np.zeros_like(nodes))
