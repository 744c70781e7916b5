"""A network as the plain JSON values of a saved file, and back."""

from typing import Any

import numpy as np

from pmuplace.base.arrays import Bools, Complexes, Floats, Ints
from pmuplace.network.model import Branches
from pmuplace.network.public import Network
from pmuplace.readers.phases import PHASE_BITS

Json = dict[str, Any]
_PLAIN = {
    "name": str,
    "stars": int,
    "per_unit": bool,
    "unbalanced": bool,
    "format": str,
    "fused_switches": int,
}
_TEXTS = ("labels", "areas", "zones", "stated_substations")
# What a network of format version 1 lacks, each as it is written where it is not known.
_SINCE_VERSION_2: Json = {key: [] for key in _TEXTS} | {
    "kv": None,
    "switched_off": None,
    "old_labels": {},
}
_SINCE_VERSION_3: Json = {"plant_mw": None, "unrated": None, "not_saved": ["phases", "plant_mw"]}


def network_json(network: Network) -> Json:
    branches = network.branches
    return {key: kind(getattr(network, key)) for key, kind in _PLAIN.items()} | {
        "buses": network.buses,
        "aliases": dict(network.aliases),
        "left_out": {kind: int(count) for kind, count in network.left_out.items()},
        "warnings": network.warnings,
        "injection": places_of(network.injection),
        "generator": places_of(network.generator),
        "shunt": _numbers(network.shunt),
        "coordinates": _numbers(network.coordinates),
        "switched_off": places_of(network.switched_off),
        "kv": _numbers(network.kv),
        "plant_mw": _numbers(network.plant_mw),
        "unrated": places_of(network.unrated),
        "not_saved": network.not_saved,
        **{key: getattr(network, key) for key in _TEXTS},
        "old_labels": dict(network.old_labels),
        "branches": {
            "ends": branches.ends.ravel().tolist(),
            "impedance": _numbers(branches.impedance),
            "shunt": _numbers(branches.shunt),
            "tap": _numbers(branches.tap),
            "names": branches.names,
            "transformer": places_of(branches.transformer),
            "phases": None if branches.phases is None else branches.phases.ravel().tolist(),
        },
    }


def network_from(saved: Json, version: int) -> Network:
    """The network, or `ValueError` or `KeyError` if the values make none."""
    if version == 1:
        saved = _SINCE_VERSION_2 | saved | {"branches": saved["branches"] | {"transformer": None}}
    if version < 3:
        saved = _SINCE_VERSION_3 | saved | {"branches": saved["branches"] | {"phases": None}}
    buses, lines = tuple(saved["buses"]), saved["branches"]
    require(
        buses and len({bus for bus in buses if isinstance(bus, str)}) == len(buses),
        "its buses are not distinct names",
    )
    for key, kind in _PLAIN.items():
        require(type(saved[key]) is kind, f"its {key} is of the wrong type")
    require(0 <= saved["stars"] <= len(lines["ends"]), "its number of star points is impossible")
    texts = [*lines["names"], *saved["warnings"], *saved["aliases"].values()]
    texts += [*saved["old_labels"].values(), *(text for key in _TEXTS for text in saved[key])]
    require(all(len(saved[key]) in (0, len(buses)) for key in _TEXTS), "a bus lacks an entry")
    require(saved["old_labels"].keys() <= saved["aliases"].keys(), "a label is of no bus")
    require(all(isinstance(text, str) for text in texts), "a name or a warning is not text")
    size, nodes = len(buses), len(buses) + saved["stars"]
    ends = checked_indices(lines["ends"], nodes).reshape(-1, 2)
    require(len(lines["names"]) in (0, len(ends)), "its branches and their names differ in number")
    branches = Branches(
        ends,
        _complexes(lines["impedance"]).reshape(len(ends)),
        _complexes(lines["shunt"]).reshape(len(ends), 2),
        _complexes(lines["tap"]).reshape(len(ends)),
        tuple(lines["names"]),
        None if lines["transformer"] is None else mask_of(lines["transformer"], len(ends)),
        None if lines["phases"] is None else _phases(lines["phases"]).reshape(len(ends), 2),
    )
    require({*saved["not_saved"]} <= {*_SINCE_VERSION_3["not_saved"]}, "it lacks an unknown part")
    kv, plant_mw = (
        None if saved[key] is None else np.array(saved[key], float).reshape(size)
        for key in ("kv", "plant_mw")
    )
    places = saved["coordinates"]
    injection, generator, switched_off, unrated = (
        None if saved[key] is None else mask_of(saved[key], size)
        for key in ("injection", "generator", "switched_off", "unrated")
    )
    return Network(
        **{key: saved[key] for key in _PLAIN},
        **{key: tuple(saved[key]) for key in _TEXTS},  # type: ignore[arg-type]
        buses=buses,
        kv=kv,
        plant_mw=plant_mw,
        unrated=unrated,
        not_saved=tuple(saved["not_saved"]),
        old_labels=dict(saved["old_labels"]),
        branches=branches,
        aliases=dict(saved["aliases"]),
        left_out=dict(saved["left_out"]),
        warnings=tuple(saved["warnings"]),
        injection=injection,
        generator=generator,
        switched_off=switched_off,
        shunt=None if saved["shunt"] is None else _complexes(saved["shunt"]).reshape(nodes),
        coordinates=None if places is None else np.array(places, float).reshape(size, 2),
    )


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise ValueError(otherwise)


def places_of(mask: Bools | None) -> list[int] | None:
    return None if mask is None else np.flatnonzero(mask).tolist()


def checked_indices(places: Any, size: int) -> Ints:
    indices = np.array(places, np.int64).reshape(-1)
    require(np.array_equal(indices, places), "it numbers a bus with what is no whole number")
    require(((indices >= 0) & (indices < size)).all(), "it refers to a bus that it does not have")
    return indices


def mask_of(places: list[int], size: int) -> Bools:
    mask = np.zeros(size, bool)
    mask[checked_indices(places, size)] = True
    return mask


def _phases(masks: list[int]) -> Ints:
    known = range(1, PHASE_BITS.sum() + 1)
    require(all(mask in known for mask in set(masks)), "a branch has phases that do not exist")
    return np.array(masks, np.int64)


def _numbers(values: Floats | Complexes | None) -> list[float | str | None] | None:
    """One flat list, complex numbers as two. JSON has no NaN or infinity."""
    if values is None:
        return None
    flat = np.ascontiguousarray(values, np.result_type(values, float)).view(np.float64).ravel()
    # Whole numbers are written as such: a program that reformats JSON would do so anyway.
    numbers: list[float | str | None] = [
        int(number) if number.is_integer() and abs(number) < 1e15 else number
        for number in flat.tolist()
    ]
    for place in np.flatnonzero(~np.isfinite(flat)).tolist():
        numbers[place] = None if np.isnan(flat[place]) else str(flat[place])
    return numbers


def _complexes(numbers: list[float | str | None]) -> Complexes:
    return np.array(numbers, np.float64).view(np.complex128)
