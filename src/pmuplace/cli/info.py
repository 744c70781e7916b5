"""`pmuplace info`: what was read, and what the topology rules did to it."""

from collections import Counter, defaultdict

import numpy as np

from pmuplace.base.wording import counted, listed, unbroken, wrapped
from pmuplace.cli.common import DONE, say, say_json, screen_width
from pmuplace.cli.options import GridOptions, Json
from pmuplace.network import Network
from pmuplace.network.order import natural_order
from pmuplace.output.phases import PHASE_COUNTS
from pmuplace.readers.phases import phase_counts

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
            first, *rest = wrapped(text, screen_width() - _LABEL_WIDTH)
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
        "switched_off": _switched_off(network),
        "voltage_levels": [{"kv": kv, "buses": buses} for kv, buses in _levels(network)],
        "phases": _phase_counts(network),
        "substations": len(network.substations.names),
        "substations_stated": network.substations.stated,
        "labels": {
            bus: label for bus, label in zip(network.buses, network.labels, strict=False) if label
        },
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
        ("Voltage levels", _levels_text(network)),
        *_phases(network),
        ("Substations", _substations(network)),
        ("Labels", _labels(network)),
        *_regions("Areas", network.areas),
        *_regions("Zones", network.zones),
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
        " = ".join([bus, *names] if len(names) <= 4 else [bus, *names[:4], "..."])
        for bus in network.buses
        if (names := old_names.get(bus))
    ]
    switches = counted(network.fused_switches, "closed switch") if network.fused_switches else ""
    return ": ".join(filter(None, [switches, listed(groups, 8)])) or "nothing"


def _zero_injection_text(network: Network) -> str:
    buses = _zero_injection(network)
    if buses is None:
        return "not stated"
    text = f"{counted(len(buses), 'bus')}: {listed(buses, 20)}" if buses else "no bus"
    if off := _switched_off(network):
        text += f"; at {len(off):,} of them something is only switched off: {listed(off, 10)}"
    return text


def _switched_off(network: Network) -> tuple[str, ...]:
    known = network.injection is not None and network.switched_off is not None
    return network.names(network.switched_off) if known else ()  # type: ignore[arg-type]


def _levels(network: Network) -> list[tuple[float, int]]:
    """Each base voltage with its number of buses, the highest first."""
    known = [] if network.kv is None else network.kv[np.isfinite(network.kv)].tolist()
    return sorted(Counter(float(f"{kv:.6g}") for kv in known).items(), reverse=True)


def _levels_text(network: Network) -> str:
    levels = _levels(network)
    texts = [unbroken(f"{kv:g} kV ({buses:,})") for kv, buses in levels]
    unknown = len(network.buses) - sum(buses for _, buses in levels)
    rest = f"; unknown for {counted(unknown, 'bus')}" if unknown else ""
    return listed(texts, 16) + rest if levels else "not stated"


def _phase_counts(network: Network) -> dict[str, int] | None:
    """How many buses have one, two and three phases. A secondary's legs count as two."""
    if network.phases is None:
        return None
    counts = np.minimum(phase_counts(network.phases), len(PHASE_COUNTS))
    return {key: int((counts == size).sum()) for size, key in PHASE_COUNTS.items()}


def _phases(network: Network) -> list[tuple[str, str]]:
    if (counts := _phase_counts(network)) is None:
        return [("Phases", "not saved")] if "phases" in network.not_saved else []
    kinds = [unbroken(f"{buses:,} {key.replace('_', '-')}") for key, buses in counts.items()]
    return [("Phases", f"{listed(kinds)} buses")]


def _substations(network: Network) -> str:
    if network.branches.transformer is None:
        return "not saved"
    names, _, stated = network.substations
    if stated:
        rest = len(names) - stated
        return (
            f"{len(names):,}, stated" if not rest else f"{stated:,} stated, and {rest:,} inferred"
        )
    how = "from the transformers" if len(names) < len(network.buses) else "as one for each bus"
    return f"{len(names):,}, inferred {how}"


def _labels(network: Network) -> str:
    labelled = [bus for bus, label in zip(network.buses, network.labels, strict=False) if label]
    if not labelled:
        return "not stated"
    return f"for {counted(len(labelled), 'bus')}, such as {unbroken(network.title(labelled[0]))}"


def _regions(heading: str, column: tuple[str, ...]) -> list[tuple[str, str]]:
    names = list(set(filter(None, column)))
    in_order = [unbroken(names[place]) for place in natural_order(names)] if names else []
    return [(heading, listed(in_order))] if len(names) > 1 else []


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
