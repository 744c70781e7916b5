"""The tables of a result: its buses, sites and placements.

Each row of a table about the optimal placements carries the result's status, so that no copy of
it passes for complete when it is not.
"""

import math
from collections import Counter
from collections.abc import Iterable
from itertools import islice

import numpy as np

from pmuplace.base.arrays import Ints
from pmuplace.base.wording import brief
from pmuplace.errors import InputError
from pmuplace.network import Network
from pmuplace.output.phases import PHASE_COUNTS, site_masks
from pmuplace.output.spreadsheet import Cell, Table
from pmuplace.readers.phases import phase_counts, phase_text
from pmuplace.results.boi import boi_range, bus_shares, count_range
from pmuplace.results.result import Placement, Result
from pmuplace.study.costs import phasor_counts
from pmuplace.study.keywords import whole_number
from pmuplace.study.study import Study

FACTS = ("label", "kv", "area", "zone", "substation")
SITE_FACTS = (*FACTS, "buses", "wired_to", "voltages", "currents", "cost")
_MOST_CELLS = 2 * 10**7


def bus_table(best: Result) -> Table:
    """Each bus's class, share, subnetwork and range of BOI, and what the file says of it.

    Where sites are not buses, a bus's class says how often some site measures its voltage.
    """
    _require_some(best)
    network, family, sites = best.network, best.family, best.study.catalogue
    fewest, most = (bound.tolist() for bound in boi_range(best))
    least_there, most_there = count_range(family, sites.buses, len(network.buses))
    unproved = best.study.main.sight.boi(best.family.is_unfinished).tolist()
    facts, further = bus_facts(network), dict[str, list[Cell]]()
    if best.study.observe is not None:
        further["asked"] = _yes_or_no(network, best.study.observe)
    if not sites.are_buses:
        used = sites.at_bus.only((family.always | family.varied)[sites.at_bus.item])
        further["sites"] = [", ".join(sites.named(own)) or None for own in used.lists()]
    if best.study.candidates is not None:
        further["candidate"] = _yes_or_no(network, best.study.candidates)
    if best.study.phases:
        assert network.phases is not None
        further["phases"] = phase_counts(network.phases).tolist()
        further["phase_names"] = list(map(phase_text, network.phases.tolist()))
    rows: list[tuple[Cell, ...]] = []
    for bus, (own, share) in enumerate(zip(sites.at_bus.lists(), bus_shares(best), strict=True)):
        places = [family.choice_of[j] + 1 for j in own if j in family.choice_of]
        kind = "primary" if least_there[bus] else "uncertain" if most_there[bus] else "trivial"
        rows.append(
            (
                network.buses[bus],
                "undecided" if math.isnan(share) and kind != "uncertain" else kind,
                None if math.isnan(share) else share,
                min(places, default=None),
                *((None, None) if unproved[bus] else (fewest[bus], most[bus])),
                str(best.status),
                *facts[bus],
                *(column[bus] for column in further.values()),
            )
        )
    columns = ("bus", "class", "share", "subnetwork", "boi_min", "boi_max", "status", *FACTS)
    return Table("buses", (*columns, *further), rows)


def site_table(best: Result) -> Table:
    """Each site's class, share and subnetwork, where it is, what it measures and what it costs."""
    _require_some(best)
    classes = ("primary", "uncertain", "trivial", "undecided")
    class_of = {site: name for name in classes for site in getattr(best, name)}
    rows: list[tuple[Cell, ...]] = []
    for j, facts in enumerate(site_facts(best.study, np.arange(len(best.sites)))):
        name, share, place = best.sites[j], best.family.share(j), best.family.choice_of.get(j)
        figures = None if math.isnan(share) else share, None if place is None else place + 1
        rows.append((name, class_of[name], *figures, str(best.status), *facts))
    columns = ("site", "class", "share", "subnetwork", "status", *site_columns(best.study))
    return Table("sites", columns, rows)


def placement_table(best: Result, limit: int | None, sample: int | None, seed: int | None) -> Table:
    """A row for each placement, with a column for each site."""
    size = best.count_at_least if sample is None else whole_number("sample", sample)
    size = size if limit is None else min(size, whole_number("limit", limit))
    most = best.pmu_range[1] if best else 0
    if size * most > _MOST_CELLS:
        raise InputError(
            f"{brief(size)} placements are too many for one table. Ask for at most "
            f"{_MOST_CELLS // most:,}, with a limit or a sample."
        )
    placements = islice(best if sample is None else best._sampled(size, seed), size * bool(best))
    columns, cells = placement_cells(best.study, placements, most)
    return Table("placements", ("status", *columns), [(str(best.status), *own) for own in cells])


def placement_cells(
    study: Study, placements: Iterable[Placement], most: int
) -> tuple[list[str], list[tuple[Cell, ...]]]:
    """Columns and rows for placements of up to `most` sites; by phase, with their counts."""
    columns, placements = [f"pmu_{place + 1}" for place in range(most)], list(placements)
    rows: list[tuple[Cell, ...]] = [(*own, *[None] * (most - len(own))) for own in placements]
    if not study.phases:
        return columns, rows
    phases = dict(zip(study.catalogue.names, phase_counts(site_masks(study)).tolist(), strict=True))
    counts = (Counter(map(phases.get, own)) for own in placements)
    rows = [(*row, *(own[n] for n in PHASE_COUNTS)) for row, own in zip(rows, counts, strict=True)]
    return [*columns, *PHASE_COUNTS.values()], rows


def bus_facts(network: Network) -> list[tuple[Cell, ...]]:
    """For each bus, its cells under `FACTS`."""
    size = len(network.buses)
    label, area, zone = (
        [text or None for text in column] or [None] * size
        for column in (network.labels, network.areas, network.zones)
    )
    levels = [math.nan] * size if network.kv is None else network.kv.tolist()
    kv = [None if math.isnan(level) else float(f"{level:.7g}") for level in levels]
    names, of_bus, _ = network.substations
    return list(zip(label, kv, area, zone, (names[at] for at in of_bus.tolist()), strict=True))


def site_columns(study: Study) -> tuple[str, ...]:
    """`SITE_FACTS`, and in a study by phase two more."""
    return (*SITE_FACTS, "phases", "phase_names") if study.phases else SITE_FACTS


def site_facts(study: Study, chosen: Ints) -> list[tuple[Cell, ...]]:
    """For each of some sites, its cells under `site_columns`."""
    sites, network = study.catalogue, study.main.network
    facts, costs = bus_facts(network), study.site_costs
    voltages, currents = phasor_counts(study.main.sight)
    rows: list[tuple[Cell, ...]] = []
    for site in chosen.tolist():
        buses = sites.buses[site].tolist()
        far = [sites.neighbours.names[place] for place in sites.wires[site].tolist()]
        bus_label, *place = facts[sites.highest_bus(site)]
        rows.append(
            (
                sites.label(site) or bus_label,
                *place,
                ", ".join(network.names(buses)),
                "all circuits" if sites.whole[site] else ", ".join(far) or None,
                int(voltages[site]),
                int(currents[site]),
                costs.worth(int(costs.units[site])),
            )
        )
    if not study.phases:
        return rows
    masks = site_masks(study)[chosen]
    phases = zip(phase_counts(masks).tolist(), map(phase_text, masks.tolist()), strict=True)
    return [(*row, *own) for row, own in zip(rows, phases, strict=True)]


def _yes_or_no(network: Network, names: Iterable[str]) -> list[Cell]:
    listed = set(names)
    return ["yes" if bus in listed else "no" for bus in network.buses]


def _require_some(best: Result) -> None:
    if not best:
        raise InputError("there is no placement here, so the buses have no class.")
