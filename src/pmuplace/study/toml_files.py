"""A whole study in a TOML file."""

import os
import re
import tomllib
from collections.abc import Callable, Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from pmuplace.base.wording import listed
from pmuplace.errors import InputError
from pmuplace.network import Network, read
from pmuplace.readers.text import decode, located, read_bytes
from pmuplace.study.files import BUS_LISTS, buses_from, flows_from, prices_from, values_from
from pmuplace.study.keywords import Place
from pmuplace.study.states import STATE_KEYS, named_states, read_states, require_state_keys

_MOST_NESTING = 20


class StudyFile(NamedTuple):
    keywords: dict[str, Any]
    places: dict[str, Place]  # where each keyword stands, for errors that are found later


def study_from(
    network: Network, path: str | os.PathLike[str], read_state: Callable[[Path], Network] = read
) -> StudyFile:
    """The keywords in a TOML file. The files that it names are found from its own folder."""
    folder, found = Path(path).parent, StudyFile({}, {})
    states: tuple[Network, ...] = ()
    # Flow meters may be on circuits that only another state has.
    for key, value, line in sorted(study_entries(path), key=lambda entry: entry[0] != "states"):
        with located(path, line):
            if key in found.keywords:
                raise InputError(f"{key} is given twice.")
            if key == "states":
                described = [_state(table, folder, read_state) for table in state_tables(value)]
                states = read_states(network, described, _state_lines(path, len(described)))
                value = named_states(states)
            elif isinstance(value, str):
                value = _from_text([network, *states], key, value, folder)
        found.keywords[key], found.places[key] = value, (path, line)
    return found


def study_entries(path: str | os.PathLike[str]) -> Iterator[tuple[str, Any, int | None]]:
    """Each key of a study file, at its top or under `[study]`, with its value and its line."""
    text = _text_of(path)
    try:
        content = tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        cause, _, place = str(error).partition(" (at ")
        line = int(found[1]) if (found := re.match(r"line (\d+)", place)) else None
        raise InputError(f"this is not valid TOML: {cause}.", path, line) from None
    except RecursionError:
        content = None
    except ValueError:
        raise InputError("this TOML has a number too long to read.", path) from None
    if content is None or _is_deeper(content, _MOST_NESTING):
        raise InputError("this TOML is nested too deeply to be a study.", path)
    entries = list(content.items())
    if isinstance(inner := content.get("study"), dict):
        entries = [*inner.items(), *(entry for entry in entries if entry[0] != "study")]
    for key, value in entries:
        found = re.search(rf"^[ \t\[\"']*(study\.)?{re.escape(key)}\b", text, re.MULTILINE)
        yield key.replace("-", "_"), value, found and text.count("\n", 0, found.start()) + 1


def state_tables(value: Any) -> list[dict[str, Any]]:
    """The `[[states]]` tables of a file. A bare file name is a table with just `network`."""
    items = value if isinstance(value, list) else [value]
    tables = [{"network": item} if isinstance(item, str) else item for item in items]
    for table in tables:
        if not isinstance(table, dict) or not table:
            raise InputError(f"each state is a [[states]] table with {listed(STATE_KEYS)}.")
        require_state_keys(table)
        if not isinstance(table.get("network", ""), str):
            raise InputError("the network of a state is the name of a file.")
    return tables


def state_path(folder: Path, name: str) -> Path:
    """A name with no such file beside the study may be that of a built-in network."""
    is_bare = not os.path.lexists(folder / name) and re.fullmatch(r"\w+", name)
    return Path(name) if is_bare else folder / name


def _text_of(path: str | os.PathLike[str]) -> str:
    with located(path):
        return decode(read_bytes(Path(path)), may_be_empty=True)


def _state_lines(path: str | os.PathLike[str], states: int) -> list[int]:
    """The line of each `[[states]]` heading; none if the states are written in another way."""
    texts = enumerate(_text_of(path).split("\n"), 1)
    lines = [line for line, text in texts if re.match(r"\s*\[\[\s*(study\.)?states\s*]]", text)]
    return lines if len(lines) == states else []


def _state(
    table: dict[str, Any], folder: Path, read_state: Callable[[Path], Network]
) -> dict[str, Any]:
    if "network" not in table:
        return table
    return table | {"network": read_state(state_path(folder, table["network"]))}


def _from_text(networks: list[Network], key: str, text: str, folder: Path) -> Any:
    if key in BUS_LISTS:
        return buses_from(networks[0], [text], folder, networks[1:])
    if key == "costs":
        return values_from(networks[0], folder / text, "cost")
    if key == "flows":
        return flows_from(networks, [text], folder)
    return prices_from([text]) if key == "prices" else text


def _is_deeper(value: object, levels: int) -> bool:
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return any(not levels or _is_deeper(item, levels - 1) for item in inner)
