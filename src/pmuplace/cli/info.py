"""`pmuplace info`: what was read, and what the topology rules did to it."""

import textwrap
from collections import defaultdict

import numpy as np

from pmuplace.base.wording import counted, listed
from pmuplace.cli.common import DONE, say, say_json, screen_width
from pmuplace.cli.options import GridOptions, Json
from pmuplace.network import Network

_LEFT_OUT = {
    "buses": ("bus", "with no branch in service"),
    "branches": ("branch", "open or out of service"),
    "windings": ("transformer winding", "out of service"),
    "switches": ("switch", "open"),
    "self_loops": ("branch", "from a bus to itself"),
    "devices": ("device", "out of service"),
}
_LABEL_WIDTH = 16


def info(grid: GridOptions, json: Json = False) -> int:
    """Show what was read from a grid file, and what was fused or left out."""
    network = grid.read(warn=json).network  # the text has the warnings among its rows
    if json:
        say_json(_content(network))
    else:
        say(f"{network.name} ({network.format})" if network.format else network.name)
        for label, text in _facts(network):
            first, *rest = textwrap.wrap(
                text, screen_width() - _LABEL_WIDTH, break_on_hyphens=False
            )
            say(label.ljust(_LABEL_WIDTH) + first)
            for line in rest:
                say(" " * _LABEL_WIDTH + line)
    return DONE


def _zero_injection(network: Network) -> tuple[str, ...] | None:
    return None if network.injection is None else network.names(~network.injection)


def _branches(network: Network) -> int:
    """The circuits between two buses, which leaves out the legs of star points."""
    return int((network.branches.ends < len(network.buses)).all(axis=1).sum())


def _content(network: Network) -> dict[str, object]:
    return {
        "format": network.format,
        "buses": len(network.buses),
        "branches": _branches(network),
        "bus_pairs": network.bus_pairs,
        "islands": network.islands,
        "fused": dict(network.aliases),
        "zero_injection": _zero_injection(network),
        "warnings": network.warnings,
    }


def _facts(network: Network) -> list[tuple[str, str]]:
    branches = f"{_branches(network):,}, between {counted(network.bus_pairs, 'pair')} of buses"
    if network.stars:
        branches += f"; and {counted(network.stars, 'three-winding transformer')}"
    left_out = [
        f"{counted(network.left_out[kind], noun)} {state}"
        for kind, (noun, state) in _LEFT_OUT.items()
        if kind in network.left_out
    ]
    return [
        ("Buses", f"{len(network.buses):,}"),
        ("Branches", branches),
        ("Islands", f"{network.islands:,}"),
        ("Fused", _fused(network)),
        ("Left out", "; ".join(left_out) or "nothing"),
        ("Zero injection", _zero_injection_text(network)),
        ("Impedances", _impedances(network)),
        ("Coordinates", _coordinates(network)),
        *(("Warning", warning) for warning in network.warnings),
    ]


def _fused(network: Network) -> str:
    old_names = defaultdict(list)
    for old, bus in network.aliases.items():
        old_names[bus].append(old)
    groups = [
        " = ".join([bus, *names[:4], *["..."] * (len(names) > 4)])
        for bus in network.buses
        if (names := old_names.get(bus))
    ]
    switches = counted(network.fused_switches, "closed switch") if network.fused_switches else ""
    return ": ".join(filter(None, [switches, listed(groups, 8)])) or "nothing"


def _zero_injection_text(network: Network) -> str:
    buses = _zero_injection(network)
    if buses is None:
        return "not stated"
    return f"{counted(len(buses), 'bus')}: {listed(buses, 20)}" if buses else "no bus"


def _impedances(network: Network) -> str:
    unknown = int((~np.isfinite(network.branches.impedance)).sum())
    if unknown == len(network.branches.impedance):
        return "not stated"
    parts = ["per unit" if network.per_unit else "in the file's own unit"]
    if network.unbalanced:
        parts.append("the positive sequence of an unbalanced model")
    if unknown:
        parts.append(f"unknown for {counted(unknown, 'branch')}")
    return "; ".join(parts)


def _coordinates(network: Network) -> str:
    if network.coordinates is None:
        return "not stated"
    return f"for {counted(int(np.isfinite(network.coordinates).all(axis=1).sum()), 'bus')}"
