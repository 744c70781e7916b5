"""A whole study in a TOML file."""

import os
import re
import tomllib
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from pmuplace.base.wording import listed, suggestion
from pmuplace.errors import InputError
from pmuplace.readers.text import decode, located, read_bytes
from pmuplace.study.draft import Place
from pmuplace.study.layers import Layer
from pmuplace.study.states import STATE_KEYS, require_state_keys
from pmuplace.study.study import StudyKeywords
from pmuplace.study.typed import LISTS, Typed, typed_if_file

_MOST_NESTING = 20
_KEYS = (*StudyKeywords.__annotations__, "bus_table")
_FLAGS = ("format", "encoding", "columns", "open", "close", "method", "time_limit", "memory_limit")


class StudyFile(NamedTuple):
    layer: Layer
    bus_table: Path | None


def read_study_file(path: str | os.PathLike[str] | None) -> StudyFile:
    """What a TOML file says, if there is one. The files that it names are found from its folder."""
    if path is None:
        return StudyFile(Layer({}), None)
    with located(path):
        text = decode(read_bytes(Path(path)), may_be_empty=True, name=Path(path).name)
        entries = list(_entries(text))
    keywords: dict[str, Any] = {}
    places: dict[str, Place] = {}
    for key, value, line in entries:
        with located(path, line):
            if key in keywords:
                raise InputError(f"{key} is given twice.")
            keywords[key], places[key] = _value(key, value), (path, line)
    find, table = Path(path).parent.joinpath, keywords.pop("bus_table", None)
    lines = _state_lines(text, len(keywords.get("states", ())))
    layer = Layer(keywords, Path(path).name, find, places, lines)
    return StudyFile(layer, None if table is None else find(table))


def _entries(text: str) -> Iterator[tuple[str, Any, int | None]]:
    """Each key of a study file, at its top or under `[study]`, with its value and its line."""
    try:
        content = tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        cause, _, place = str(error).partition(" (at ")
        line = int(found[1]) if (found := re.match(r"line (\d+)", place)) else None
        raise InputError(f"this is not valid TOML: {cause}.", line=line) from None
    except RecursionError:
        content = None
    except ValueError:
        raise InputError("this TOML has a number too long to read.") from None
    if content is None or _is_deeper(content, _MOST_NESTING):
        raise InputError("this TOML is nested too deeply to be a study.")
    entries = list(content.items())
    if isinstance(inner := content.get("study"), dict):
        entries = [*inner.items(), *(entry for entry in entries if entry[0] != "study")]
    for key, value in entries:
        found = re.search(rf"^[ \t\[\"']*(study\.)?{re.escape(key)}\b", text, re.MULTILINE)
        yield key.replace("-", "_"), value, found and text.count("\n", 0, found.start()) + 1


def _value(key: str, value: Any) -> Any:
    """A value with its texts marked that are still to be read. In a list, a text is one item."""
    if key not in _KEYS:
        flag = f" Give it as a flag, --{key.replace('_', '-')}."
        hint = flag if key in _FLAGS else suggestion(key, _KEYS)
        raise InputError(f"{key!r} is not a study keyword.{hint}")
    if key == "bus_table":
        if not isinstance(value, str) or not value:
            raise InputError("bus_table is the name of a file.")
        return value.removeprefix("@")
    if key == "states":
        return list(map(_state, value if isinstance(value, list) else [value]))
    if key in LISTS and isinstance(value, str):
        return [Typed(value)]
    if key in ("costs", "prices") and isinstance(value, list):
        return [Typed(item) if isinstance(item, str) else item for item in value]
    return typed_if_file(value) if key in LISTS else value


def _state(item: Any) -> Any:
    """A `[[states]]` table, or the name of a file."""
    if isinstance(item, str):
        return Typed(item)
    if not isinstance(item, dict) or not item:
        raise InputError(f"each state is a [[states]] table with {listed(STATE_KEYS)}.")
    require_state_keys(item)
    if not isinstance(item.get("network", ""), str):
        raise InputError("the network of a state is the name of a file.")
    state = item | {key: typed_if_file(item[key]) for key in item.keys() & {"open", "close"}}
    return state | {"network": Typed(item["network"])} if "network" in item else state


def _state_lines(text: str, states: int) -> list[int]:
    """The line of each `[[states]]` heading; none if the states are written in another way."""
    texts = enumerate(text.split("\n"), 1)
    lines = [line for line, text in texts if re.match(r"\s*\[\[\s*(study\.)?states\s*]]", text)]
    return lines if len(lines) == states else []


def _is_deeper(value: object, levels: int) -> bool:
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return any(not levels or _is_deeper(item, levels - 1) for item in inner)
