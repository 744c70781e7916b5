"""Lists whose items are still as a person typed them, and the files that those may name."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

BUS_LISTS = ("zero_injection", "installed", "forbid", "observe", "redundant", "candidates")
LISTS = (*BUS_LISTS, "flows", "costs", "prices", "states")
ADD, FILE = "+", "@"  # the marks before a list that adds to an earlier one, and before a file
Find = Callable[[str], Path]  # from the name of a file, as it is written, to where it is


@dataclass(frozen=True)
class Typed:
    """An item of a list that may be one entry, several, or a file of them."""

    text: str


class NamedFile(NamedTuple):
    key: str  # "states" for a grid; else the keyword whose table it is
    name: str  # as it is written, without the marks
    path: Path


def typed_if_file(value: Any) -> Any:
    """A list, or one text, in which only each `@FILE` is still to be read."""
    items = value if isinstance(value, list) else [value]
    is_file = [isinstance(own, str) and own.removeprefix(ADD).startswith(FILE) for own in items]
    if not any(is_file):
        return value
    return [Typed(item) if typed else item for item, typed in zip(items, is_file, strict=True)]


def texts_in(value: Any) -> list[str]:
    """The texts of the typed items of a list."""
    return [own.text for own in value if isinstance(own, Typed)] if type(value) is list else []


def parted_at_files(find: Find, text: str) -> list[str]:
    """A list such as `2,6,@more.csv`, as each of its files and the lists between them."""
    if os.path.isfile(find(text.removeprefix(FILE))):  # noqa: PTH113 - Path's raises on a long list
        return [text]
    parts = re.split(f"(?:^|[,;])\\s*({FILE}[^,;]*)", text)
    return list(filter(None, (part.strip(",; ") for part in parts))) or [text]


def state_path(find: Find, name: str) -> Path:
    """A name with no such file may be that of a built-in network."""
    name = name if os.path.lexists(find(name)) else name.removeprefix(FILE)
    is_bare = not os.path.lexists(find(name)) and re.fullmatch(r"\w+", name)
    return Path(name) if is_bare else find(name)


def named_files(keywords: Mapping[str, Any], find: Find) -> Iterator[NamedFile]:
    """The files that typed items name, unless a bus has such a name.

    Where an item can be nothing but a file, it is among them even if there is none.
    """
    for key, text in _typed(keywords, find):
        bare = text.strip().removeprefix(ADD).lstrip()
        names = [text, bare, text.removeprefix(FILE), bare.removeprefix(FILE)]
        exists = os.path.lexists if key == "states" else os.path.isfile
        found = [name for name in names if name and exists(find(name))]
        if not found and bare and (key in ("costs", "states") or bare.startswith(FILE)):
            found = names[-1:]
        yield from (NamedFile(key, name, find(name)) for name in dict.fromkeys(found))


def _typed(keywords: Mapping[str, Any], find: Find) -> Iterator[tuple[str, str]]:
    for key, value in keywords.items():
        for text in texts_in(value) if key != "prices" else ():
            parts = parted_at_files(find, text.strip().removeprefix(ADD).lstrip())
            is_list = len(parts) > 1 and key in (*BUS_LISTS, "flows")
            yield from ((key, own) for own in (parts if is_list else [text]))
    states = keywords.get("states")
    for state in states if isinstance(states, list) else ():
        if isinstance(state, dict):
            yield from (("states", text) for text in texts_in([state.get("network")]))
            yield from _typed({key: state.get(key) for key in ("open", "close")}, find)
