"""The saved result: one JSON file with the network, the study and the whole family."""

import hashlib
import json
import os
import re
import zlib
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from pmuplace.base.atomic import replacing
from pmuplace.base.wording import digits
from pmuplace.covering.diagram import BOTH, EITHER, PICK, Diagram
from pmuplace.covering.family import Family, Status
from pmuplace.errors import InputError
from pmuplace.network.public import Network
from pmuplace.observability.rows import covering_model
from pmuplace.readers.text import read_text
from pmuplace.results.result import Result
from pmuplace.results.saved_network import (
    Json,
    checked_indices,
    mask_of,
    network_from,
    network_json,
    places_of,
    require,
)
from pmuplace.study.keywords import make_study
from pmuplace.study.states import named_states
from pmuplace.study.study import Study, StudyKeywords

VERSION = 3
AnyResult = TypeVar("AnyResult", bound=Result)
_HEAD = 4096  # bytes
_MARK = re.compile(rb'[\x80-\xff\s]*\{[^{]*"format"\s*:\s*"pmuplace"')
_FOREIGN = "this is not a result saved by pmuplace. Make one with `pmuplace solve --save`."


def save(best: Result, path: str | os.PathLike[str]) -> None:
    """Write `best` to `path`, whole or not at all."""
    content = dumps(best)
    with replacing(path) as stream:
        stream.write(content)


def dumps(best: Result) -> bytes:
    """The bytes of a saved file."""
    study = _study_json(best.study)
    body = {"network": network_json(best.network), "study": study, "result": _result_json(best)}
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
    version: Any = content.get("version")
    if isinstance(version, int) and version > VERSION:
        raise InputError(
            f"a newer pmuplace saved this, in format version {version}; this one reads up to "
            f"version {VERSION}. Upgrade pmuplace.",
            path,
        )
    try:
        require(type(version) is int and version >= 1, "it has no valid version")
        body = {key: content[key] for key in ("network", "study", "result")}
        require(content["sha256"] == _digest(body), "its checksum does not match")
        network = network_from(body["network"], version)
        study = _study(network, body["study"], version)
        sites = study.catalogue
        named = body["result"]["sites"] if version > 1 else None
        require(tuple(named or network.buses) == sites.names, "its sites are not its study's")
        family = _family(body["result"], len(sites))
        require(family.empty or _may_meet(study, family), "its placements fail its study")
        require(_may_be_bound(study, family), "its bound is impossible")
        included, excluded = (
            sites.named(checked_indices(body["result"][key], len(sites)))
            for key in ("included", "excluded")
        )
        return kind(network, study, family, included, excluded)
    except KeyError as error:
        raise InputError(f"this saved result is damaged: it lacks {error}.", path) from None
    except (ArithmeticError, AttributeError, IndexError, TypeError, ValueError) as error:
        raise InputError(f"this saved result is damaged: {str(error).rstrip('.')}.", path) from None


def _study_json(study: Study) -> Json:
    states = list(map(network_json, study.states))
    return _resolved_json(study) | {"states": states, "given": _with_amounts_as_text(study.given)}


def _resolved_json(study: Study) -> Json:
    keywords = {key: getattr(study, key) for key in StudyKeywords.__annotations__}
    return _with_amounts_as_text(keywords | {"states": []})


def _with_amounts_as_text(keywords: Mapping[str, Any]) -> Json:
    amounts = keywords.keys() & {"costs", "prices"}
    return {**keywords} | {key: {k: str(v) for k, v in keywords[key].items()} for key in amounts}


def _study(network: Network, saved: Json, version: int) -> Study:
    if version == 1:
        return make_study(network, saved)
    states = [network_from(state, version) for state in saved["states"]]
    resolved = {key: value for key, value in saved.items() if key != "given"}

    def as_worded(wording: Json) -> Study:
        return make_study(network, resolved | wording | {"states": named_states(states)})

    def if_unchanged(wording: Json) -> Study | None:
        try:
            study = as_worded(wording)
        except InputError:
            return None
        again = json.loads(json.dumps(_resolved_json(study)))
        return study if all(again[key] == resolved[key] for key in wording) else None

    # An older release may have read a selector otherwise. The buses that it found then hold.
    return if_unchanged(saved["given"]) or as_worded(
        {key: value for key, value in saved["given"].items() if if_unchanged({key: value})}
    )


def _may_meet(study: Study, family: Family) -> bool:
    """A quick test, of one placement against the rules that need no equation."""
    model, cover = covering_model(study), family.at(0)
    return model.is_cover(cover) and not (model.value == ~cover).any()


def _may_be_bound(study: Study, family: Family) -> bool:
    if family.bound is None or family.empty:
        return True
    return 0 <= family.bound <= int(study.site_costs.units[family.at(0)].sum())


def _digest(body: Json) -> str:
    canonical = json.dumps(body, separators=(",", ":"), sort_keys=True)
    return hashlib.sha256(canonical.encode()).hexdigest()


def _result_json(best: Result) -> Json:
    family = best.family
    return {
        "status": str(family.status),
        "sites": None if best.sites == best.network.buses else best.sites,
        "always": places_of(family.always),
        "choices": [choice.nodes.ravel().tolist() for choice in family.choices],
        "unfinished": family.unfinished.tolist(),
        "bound": None if family.bound is None else digits(family.bound),
        "count": digits(family.count),
        "included": places_of(best.study.catalogue.mask(best.included)),
        "excluded": places_of(best.study.catalogue.mask(best.excluded)),
    }


def _family(saved: Json, size: int) -> Family:
    choices = tuple(Diagram(np.array(nodes).reshape(-1, 3)) for nodes in saved["choices"])
    for choice in choices:
        kind, children = choice.nodes[:, 0], choice.nodes[:, 1:]
        earlier = children < np.arange(len(kind))[:, None]
        require((choice.nodes >= 0).all() and (kind <= EITHER).all(), "a node is of no known kind")
        require(earlier[kind >= BOTH].all(), "a node refers to a later one")
        checked_indices(children[kind == PICK, 0], size)
        require(0 < choice.greatest(lambda _: 1) <= len(choice.columns), "a choice is malformed")
    family = Family(
        mask_of(saved["always"], size),
        choices,
        Status(saved["status"]),
        checked_indices(saved["unfinished"], size),
        None if saved["bound"] is None else int(Decimal(saved["bound"])),
        empty=saved["count"] == "0",
    )
    require(
        family.status != Status.COMPLETE or not len(family.unfinished),
        "it is marked complete, but is not",
    )
    varied = sum(len(choice.columns) for choice in choices)
    require(varied == (family.varied & ~family.always).sum(), "a site is in two choices")
    require(digits(family.count) == saved["count"], "its choices do not give its count")
    return family
