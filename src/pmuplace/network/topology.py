"""The topology rules: how the elements that a reader found become a network.

Every format goes through `apply_rules`, so a grid has the same answer whichever file holds it.
"""

from collections import Counter
from typing import TypeVar

import numpy as np

from pmuplace.base.arrays import Bools, Complexes, Ints
from pmuplace.base.wording import counted, listed, named_buses
from pmuplace.errors import InputError
from pmuplace.network.boundaries import resolve_boundaries
from pmuplace.network.closed_switches import with_switch_branches
from pmuplace.network.connected import lowest_connected
from pmuplace.network.equivalents import dissolve_stars, hanging_admittance, merge_banks
from pmuplace.network.facts import bus_facts, transformers
from pmuplace.network.fusing import joins, marked, open_ends
from pmuplace.network.model import Branches, PlainNetwork
from pmuplace.network.order import natural_order
from pmuplace.network.plants import plant_facts
from pmuplace.readers.grid import Device, Grid, Lines, Node
from pmuplace.readers.phases import SPLIT_PHASE, THREE_PHASES, phases_at

AnyNetwork = TypeVar("AnyNetwork", bound=PlainNetwork)


def apply_rules(grid: Grid, kind: type[AnyNetwork]) -> AnyNetwork:
    """The network that `grid` describes, as an instance of `kind`."""
    grid = resolve_boundaries(with_switch_branches(grid))
    order = natural_order(grid.names)
    order = order[np.argsort(grid.kinds[order] == Node.STAR, kind="stable")]
    alive = (grid.kinds < Node.OUT_OF_SERVICE) & (grid.kinds != Node.BOUNDARY)
    closed = grid.switches.closed & alive[grid.switches.ends].all(axis=1)
    ranks = grid.kinds if grid.ranks is None else grid.ranks
    anonymous = marked(len(ranks), grid.anonymous)
    fused = _fuse(ranks, order, joins(grid, alive))
    alive &= ~open_ends(grid, fused) & ~_broken_stars(grid)

    live = grid.devices.in_service & alive[grid.devices.node]
    device_nodes, device_kinds = fused[grid.devices.node[live]], grid.devices.kind[live]
    shunt = np.zeros(len(fused), np.complex128)
    np.add.at(shunt, device_nodes, grid.devices.admittance[live])
    lines, left_out = _circuits(grid, alive, fused, shunt)

    attached = marked(len(fused), lines.ends)
    if grid.keeps_lone_buses:
        attached[fused[grid.kinds == Node.BUS]] = True
    nodes = order[attached[order]]
    buses = nodes[grid.kinds[nodes] != Node.STAR]
    if not len(buses):
        cause = "no branch is in service, so there is no network to observe."
        raise InputError(" ".join([cause, *_undefined_warnings(grid)]))
    number = np.empty(len(fused), np.int64)
    number[nodes] = np.arange(len(nodes))

    unused = order[~attached[fused[order]]]
    idle = unused[np.isin(grid.kinds[unused], (Node.BUS, Node.OUT_OF_SERVICE))]
    idle = idle[ranks[idle] == ranks[fused[idle]]]  # not a busbar beside the name of its bus
    left_out |= {
        "buses": len(idle),
        "switches": int((~closed).sum()),
        "devices": int((~live).sum()),
    }
    injection = marked(len(fused), device_nodes[device_kinds != Device.SHUNT])
    generator = marked(len(fused), device_nodes[device_kinds == Device.GENERATOR])
    old = order[(fused[order] != order) & attached[fused[order]] & ~anonymous[order]]
    aliases = _aliases(grid, old, fused)
    states_phases = grid.lines.phases.any() or grid.switches.phases.any()
    network = kind(
        name=grid.name,
        buses=_names(grid, buses),
        branches=Branches(
            number[lines.ends],
            lines.impedance,
            lines.shunt,
            lines.tap,
            tuple(lines.names),
            transformers(grid, lines),
            lines.phases if states_phases else None,
        ),
        stars=len(nodes) - len(buses),
        injection=injection[buses] if grid.states_injections else None,
        generator=generator[buses] if grid.states_injections or generator.any() else None,
        shunt=shunt[nodes] if np.isfinite(lines.impedance).any() else None,
        switched_off=_switched_off(grid, fused, attached)[buses] & ~injection[buses],
        **bus_facts(grid, fused, buses),
        **plant_facts(grid, fused, buses),
        aliases=aliases,
        old_labels=_old_labels(grid, old, aliases),
        per_unit=grid.per_unit,
        unbalanced=grid.unbalanced,
        warnings=(
            *grid.warnings,
            *_undefined_warnings(grid),
            *_idle_warnings(grid, idle, injection[fused[idle]]),
            *(_mixed_phase_warnings(grid, lines, buses) if states_phases else ()),
        ),
        format=grid.format,
        fused_switches=int(closed.sum()),
        left_out={what: count for what, count in left_out.items() if count},
    )
    network.adjacency  # noqa: B018 - every use needs it, so its cost belongs to reading
    return network


def _fuse(ranks: Ints, order: Ints, switches: Ints) -> Ints:
    """For each node, the node whose name its bus takes: the first of the best rank."""
    by_merit = order[np.argsort(ranks[order], kind="stable")]
    merit = np.empty_like(by_merit)
    merit[by_merit] = np.arange(len(by_merit))
    return by_merit[lowest_connected(len(merit), merit[switches])[merit]]


def _switched_off(grid: Grid, fused: Ints, attached: Bools) -> Bools:
    """The buses with an injection that is out of service, or that lies behind something open."""
    injects = fused[grid.devices.node[grid.devices.kind != Device.SHUNT]]
    ends = fused[np.concatenate([grid.lines.ends, grid.switches.ends])]
    outside = ~attached[ends]
    part = lowest_connected(len(fused), ends[outside.all(axis=1)])
    behind = outside & marked(len(fused), part[injects])[part[ends]]
    return marked(len(fused), np.concatenate([injects, ends[:, ::-1][behind]]))


def _broken_stars(grid: Grid) -> Bools:
    """The star points of transformers with a winding at a bus that the file does not define."""
    terminal, star = grid.lines.ends.T
    broken = (grid.kinds[terminal] == Node.UNDEFINED) & (grid.kinds[star] == Node.STAR)
    return marked(len(grid.names), star[broken])


@np.errstate(all="ignore")  # an unknown or zero impedance is no reason to warn
def _circuits(
    grid: Grid, alive: Bools, fused: Ints, shunt: Complexes
) -> tuple[Lines, dict[str, int]]:
    """The lines that connect, and how many do not. Those that only charge join `shunt`."""
    lines = grid.lines._replace(
        ends=fused[grid.lines.ends], closed=grid.lines.closed & alive[grid.lines.ends]
    )
    if lines.phases.any() or grid.switches.phases.any():
        stated = np.where(lines.phases == 0, THREE_PHASES, lines.phases)
        lines = lines._replace(phases=stated & ~lines.open_phases)
    is_star = grid.kinds == Node.STAR
    connects = lines.closed.all(axis=1)
    loops = connects & (lines.ends[:, 0] == lines.ends[:, 1])
    defined = (grid.kinds[lines.ends] != Node.UNDEFINED).all(axis=1)
    hanging = lines.only(defined & lines.closed.any(axis=1) & ~connects)
    np.add.at(shunt, hanging.ends[hanging.closed], hanging_admittance(hanging))
    np.add.at(shunt, lines.ends[loops, 0], lines.shunt[loops].sum(axis=1))
    lines = dissolve_stars(lines.only(connects & ~loops), is_star, shunt)
    # The legs of a star count as the one transformer that they are.
    to_star = is_star[grid.lines.ends[:, 1]]
    dead_stars = np.setdiff1d(grid.lines.ends[to_star, 1], grid.lines.ends[to_star & connects, 1])
    open_legs = to_star & ~connects & ~np.isin(grid.lines.ends[:, 1], dead_stars)
    left_out = {
        "branches": int((~connects & ~to_star).sum()) + len(dead_stars),
        "windings": int(open_legs.sum()),
        "self_loops": int(loops.sum()),
    }
    return merge_banks(lines, is_star), left_out


def _names(grid: Grid, nodes: Ints) -> tuple[str, ...]:
    return tuple(map(grid.names.__getitem__, nodes.tolist()))


def _aliases(grid: Grid, old: Ints, fused: Ints) -> dict[str, str]:
    """The old names of fused buses, but for any that would be ambiguous."""
    if not len(old):
        return {}
    uses = Counter(_names(grid, np.flatnonzero(grid.kinds < Node.BOUNDARY)))
    pairs = zip(_names(grid, old), _names(grid, fused[old]), strict=True)
    return {name: bus for name, bus in pairs if uses[name] == 1}


def _old_labels(grid: Grid, old: Ints, aliases: dict[str, str]) -> dict[str, str]:
    labels = {grid.names[node]: grid.facts.label[node] for node in old if grid.facts.label}
    return {name: label for name, label in labels.items() if label and name in aliases}


def _undefined_warnings(grid: Grid) -> list[str]:
    undefined = grid.kinds == Node.UNDEFINED
    warnings = []
    for noun, ends in (("branch", grid.lines.ends), ("switch", grid.switches.ends)):
        if len(bad := ends[undefined[ends].any(axis=1)]):
            # A star point has the name of its transformer.
            stars = grid.kinds[bad[:, 1]] == Node.STAR
            pairs = [
                "-".join(_names(grid, pair[int(star) :]))
                for pair, star in zip(bad, stars, strict=True)
            ]
            missing = _names(grid, np.unique(bad[undefined[bad]]))
            warnings.append(
                f"Left out {counted(len(bad), noun)} ({listed(pairs)}): "
                f"the file does not define {named_buses(missing)}."
            )
    if len(bad := grid.devices.node[undefined[grid.devices.node]]):
        warnings.append(
            f"Left out {counted(len(bad), 'device')}: "
            f"the file does not define {named_buses(_names(grid, np.unique(bad)))}."
        )
    return warnings


def _mixed_phase_warnings(grid: Grid, lines: Lines, buses: Ints) -> list[str]:
    """Only a transformer turns a phase into the legs of a secondary, so no bus has both."""
    held = phases_at(len(grid.names), lines.ends, lines.phases)[buses]
    mixed = buses[(held & THREE_PHASES != 0) & (held & SPLIT_PHASE != 0)]
    if not len(mixed):
        return []
    return [
        f"Both phases and the legs s1 or s2 meet at {named_buses(_names(grid, mixed))}, and count "
        "as different voltages. State a centre-tapped transformer's phases at each of its ends."
    ]


def _idle_warnings(grid: Grid, idle: Ints, injection: Bools) -> list[str]:
    reasons = {
        "out of service": grid.kinds[idle] == Node.OUT_OF_SERVICE,
        "nothing in service is attached": (grid.kinds[idle] == Node.BUS) & ~injection,
        "there is load or generation, but no branch in service": injection,
    }
    return [
        f"Left out {named_buses(_names(grid, idle[mask]))}: {reason}."
        for reason, mask in reasons.items()
        if mask.any()
    ]
