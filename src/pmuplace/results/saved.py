"""The saved result: one JSON file with the network, the study and the whole family."""

import hashlib
import json
import os
import re
import zlib
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from pmuplace.base.arrays import Bools, Complexes, Floats, Ints
from pmuplace.base.atomic import replacing
from pmuplace.base.wording import digits
from pmuplace.covering.diagram import BOTH, EITHER, PICK, Diagram
from pmuplace.covering.family import Family, Status
from pmuplace.errors import InputError
from pmuplace.network.model import Branches, Network
from pmuplace.observability.rows import covering_model
from pmuplace.readers.text import read_text
from pmuplace.results.result import Result
from pmuplace.study.keywords import Study, make_study

VERSION = 1
Json = dict[str, Any]
AnyResult = TypeVar("AnyResult", bound=Result)
_HEAD = 4096  # bytes
_MARK = re.compile(rb'[\x80-\xff\s]*\{[^{]*"format"\s*:\s*"pmuplace"')
_PLAIN = {
    "name": str,
    "stars": int,
    "per_unit": bool,
    "unbalanced": bool,
    "format": str,
    "fused_switches": int,
}
_FOREIGN = "this is not a result saved by pmuplace. Make one with `pmuplace solve --save`."


def save(best: Result, path: str | os.PathLike[str]) -> None:
    """Write `best` to `path`, whole or not at all."""
    content = dumps(best)
    with replacing(path) as stream:
        stream.write(content)


def dumps(best: Result) -> bytes:
    """The bytes of a saved file."""
    study = {**vars(best.study), "costs": {bus: str(c) for bus, c in best.study.costs.items()}}
    body = {"network": _network_json(best.network), "study": study, "result": _result_json(best)}
    head = {"format": "pmuplace", "version": VERSION, "sha256": _digest(body)}
    return json.dumps(head | body, separators=(",", ":"), allow_nan=False).encode() + b"\n"


def is_saved(path: str | os.PathLike[str]) -> bool:
    """Whether a file claims to be a saved result."""
    try:
        if not Path(path).is_file():
            return False
        with Path(path).open("rb") as stream:
            head = stream.read(_HEAD)
        if head.startswith(b"\x1f\x8b"):
            head = zlib.decompressobj(wbits=31).decompress(head, _HEAD)
    except (OSError, ValueError, zlib.error):
        return False
    return _MARK.match(head.replace(b"\0", b"")) is not None  # UTF-16 is ASCII with zero bytes


def open_saved(path: str | os.PathLike[str], kind: type[AnyResult]) -> AnyResult:
    """The result in a saved file, as an instance of `kind`."""
    try:
        content = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        cause = f"this saved result is damaged or cut short: {error.msg}."
        raise InputError(cause if is_saved(path) else _FOREIGN, path, error.lineno) from None
    except (RecursionError, ValueError) as error:
        raise error if isinstance(error, InputError) else InputError(_FOREIGN, path) from None
    if not isinstance(content, dict) or content.get("format") != "pmuplace":
        raise InputError(_FOREIGN, path)
    version = content.get("version")
    if isinstance(version, int) and version > VERSION:
        raise InputError(
            f"a newer pmuplace saved this, in format version {version}; this one reads up to "
            f"version {VERSION}. Upgrade pmuplace.",
            path,
        )
    try:
        _require(type(version) is int and version == VERSION, "it has no valid version")
        body = {key: content[key] for key in ("network", "study", "result")}
        _require(content["sha256"] == _digest(body), "its checksum does not match")
        network = _network(body["network"])
        family = _family(body["result"], len(network.buses))
        study = make_study(network, body["study"])
        _require(family.empty or _may_meet(network, study, family), "its placements fail its study")
        included, excluded = (
            network.names(_indices(body["result"][key], len(network.buses)))
            for key in ("included", "excluded")
        )
        return kind(network, study, family, included, excluded)
    except KeyError as error:
        raise InputError(f"this saved result is damaged: it lacks {error}.", path) from None
    except (ArithmeticError, AttributeError, IndexError, TypeError, ValueError) as error:
        raise InputError(f"this saved result is damaged: {str(error).rstrip('.')}.", path) from None


def _may_meet(network: Network, study: Study, family: Family) -> bool:
    """A quick test, of one placement against the rules that need no zero-injection equation."""
    model, cover = covering_model(network, study)[0], family.at(0)
    return model.is_cover(cover) and not (model.value == ~cover).any()


def _digest(body: Json) -> str:
    canonical = json.dumps(body, separators=(",", ":"), sort_keys=True)
    return hashlib.sha256(canonical.encode()).hexdigest()


def _require(condition: object, otherwise: str) -> None:
    if not condition:
        raise ValueError(otherwise)


def _network_json(network: Network) -> Json:
    branches = network.branches
    return {key: kind(getattr(network, key)) for key, kind in _PLAIN.items()} | {
        "buses": network.buses,
        "aliases": dict(network.aliases),
        "left_out": {kind: int(count) for kind, count in network.left_out.items()},
        "warnings": network.warnings,
        "injection": _places(network.injection),
        "generator": _places(network.generator),
        "shunt": _numbers(network.shunt),
        "coordinates": _numbers(network.coordinates),
        "branches": {
            "ends": branches.ends.ravel().tolist(),
            "impedance": _numbers(branches.impedance),
            "shunt": _numbers(branches.shunt),
            "tap": _numbers(branches.tap),
            "names": branches.names,
        },
    }


def _network(saved: Json) -> Network:
    buses, lines = tuple(saved["buses"]), saved["branches"]
    _require(
        buses and len({bus for bus in buses if isinstance(bus, str)}) == len(buses),
        "its buses are not distinct names",
    )
    for key, kind in _PLAIN.items():
        _require(type(saved[key]) is kind, f"its {key} is of the wrong type")
    _require(0 <= saved["stars"] <= len(lines["ends"]), "its number of star points is impossible")
    texts = [*lines["names"], *saved["warnings"], *saved["aliases"].values()]
    _require(all(isinstance(text, str) for text in texts), "a name or a warning is not text")
    size, nodes = len(buses), len(buses) + saved["stars"]
    ends = _indices(lines["ends"], nodes).reshape(-1, 2)
    _require(len(lines["names"]) in (0, len(ends)), "its branches and their names differ in number")
    branches = Branches(
        ends,
        _complexes(lines["impedance"]).reshape(len(ends)),
        _complexes(lines["shunt"]).reshape(len(ends), 2),
        _complexes(lines["tap"]).reshape(len(ends)),
        tuple(lines["names"]),
    )
    places = saved["coordinates"]
    return Network(
        **{key: saved[key] for key in _PLAIN},
        buses=buses,
        branches=branches,
        aliases=dict(saved["aliases"]),
        left_out=dict(saved["left_out"]),
        warnings=tuple(saved["warnings"]),
        injection=None if saved["injection"] is None else _mask(saved["injection"], size),
        generator=None if saved["generator"] is None else _mask(saved["generator"], size),
        shunt=None if saved["shunt"] is None else _complexes(saved["shunt"]).reshape(nodes),
        coordinates=None if places is None else np.array(places, float).reshape(size, 2),
    )


def _result_json(best: Result) -> Json:
    family = best._family
    return {
        "status": str(family.status),
        "always": _places(family.always),
        "choices": [choice.nodes.ravel().tolist() for choice in family.choices],
        "unfinished": family.unfinished.tolist(),
        "bound": None if family.bound is None else digits(family.bound),
        "count": digits(family.count),
        "included": best.network.indices(best.included).tolist(),
        "excluded": best.network.indices(best.excluded).tolist(),
    }


def _family(saved: Json, size: int) -> Family:
    choices = tuple(Diagram(np.array(nodes).reshape(-1, 3)) for nodes in saved["choices"])
    for choice in choices:
        kind, children = choice.nodes[:, 0], choice.nodes[:, 1:]
        earlier = children < np.arange(len(kind))[:, None]
        _require((choice.nodes >= 0).all() and (kind <= EITHER).all(), "a node is of no known kind")
        _require(earlier[kind >= BOTH].all(), "a node refers to a later one")
        _indices(children[kind == PICK, 0], size)
        _require(0 < choice.greatest(lambda _: 1) <= len(choice.columns), "a choice is malformed")
    family = Family(
        _mask(saved["always"], size),
        choices,
        Status(saved["status"]),
        _indices(saved["unfinished"], size),
        None if saved["bound"] is None else int(Decimal(saved["bound"])),
        empty=saved["count"] == "0",
    )
    _require(
        family.status != Status.COMPLETE or not len(family.unfinished),
        "it is marked complete, but is not",
    )
    varied = sum(len(choice.columns) for choice in choices)
    _require(varied == (family.varied & ~family.always).sum(), "a bus is in two choices")
    _require(digits(family.count) == saved["count"], "its choices do not give its count")
    return family


def _places(mask: Bools | None) -> list[int] | None:
    return None if mask is None else np.flatnonzero(mask).tolist()


def _indices(places: Any, size: int) -> Ints:
    indices = np.array(places, np.int64).reshape(-1)
    _require(((indices >= 0) & (indices < size)).all(), "it refers to a bus that it does not have")
    return indices


def _mask(places: list[int], size: int) -> Bools:
    mask = np.zeros(size, bool)
    mask[_indices(places, size)] = True
    return mask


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
