"""Studies as people write them down: bus lists, tables of costs, and TOML files."""

import os
import re
import tomllib
from collections.abc import Iterable, Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any, cast

from pmuplace.errors import InputError
from pmuplace.network import Network
from pmuplace.readers.bus_values import read_bus_list, read_bus_values
from pmuplace.readers.text import decode, located, read_bytes
from pmuplace.study.keywords import StudyKeywords, make_study

BUS_LISTS = ("zero_injection", "installed", "forbid")
_FILE_NAME = re.compile(r".*\.(txt|csv|tsv|dat|lst|xlsx)", re.IGNORECASE)


def buses_from(network: Network, texts: Iterable[str], folder: Path = Path()) -> list[str]:
    """The buses that some arguments name. Each is a bus, a list of buses, or a file of them.

    A bus's name wins over a file's; `@name` is always a file. Typed names are not checked here.
    """
    buses: list[str] = []
    for text in texts:
        if text in network or text == "auto":
            buses.append(text)
        elif (
            text.startswith("@")
            or os.path.isfile(folder / text)  # noqa: PTH113 - Path.is_file raises on a long list
            or ("," not in text and _FILE_NAME.fullmatch(text))
        ):
            buses += _buses_in(network, folder / text.removeprefix("@"))
        else:
            for item in map(str.strip, re.split("[,;]", text)):
                words = item.split()
                several = item not in network and any(word in network for word in words)
                buses += words if several or not item else [item]
    return buses


def values_from(network: Network, path: str | os.PathLike[str], what: str) -> dict[str, Decimal]:
    """A table of each bus's cost or weight, under the names that the network has now."""
    values: dict[str, Decimal] = {}
    for line, name, value in read_bus_values(path, what, network.__contains__):
        with located(path, line):
            bus = network.buses[network.index(name)]
            if what == "cost" and value < 0:
                raise InputError(f"the cost of bus {name} is negative: {value}.")
            if values.setdefault(bus, value) != value:
                raise InputError(f"bus {bus} is given two {what}s, {values[bus]} and {value}.")
    return values


def study_from(network: Network, path: str | os.PathLike[str]) -> StudyKeywords:
    """The keywords in a TOML file. The files that it names are found from its own folder."""
    keywords: dict[str, Any] = {}
    folder = Path(path).parent
    for key, value, line in study_entries(path):
        with located(path, line):
            if key in keywords:
                raise InputError(f"{key} is given twice.")
            if key in BUS_LISTS and isinstance(value, str):
                value = buses_from(network, [value], folder)
            elif key == "costs" and isinstance(value, str):
                value = values_from(network, folder / value, "cost")
            make_study(network, cast(StudyKeywords, {key: value}))
        keywords[key] = value
    return cast(StudyKeywords, keywords)


def study_entries(path: str | os.PathLike[str]) -> Iterator[tuple[str, Any, int | None]]:
    """Each key of a study file, at its top or under `[study]`, with its value and its line."""
    with located(path):
        text = decode(read_bytes(Path(path)), may_be_empty=True)
    try:
        content = tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        cause, _, place = str(error).partition(" (at ")
        line = int(found[1]) if (found := re.match(r"line (\d+)", place)) else None
        raise InputError(f"this is not valid TOML: {cause}.", path, line) from None
    inner = content.get("study")
    for key, value in (inner if isinstance(inner, dict) and len(content) == 1 else content).items():
        found = re.search(rf"^[ \t\[\"']*{re.escape(key)}\b", text, re.MULTILINE)
        yield key.replace("-", "_"), value, found and text.count("\n", 0, found.start()) + 1


def _buses_in(network: Network, path: Path) -> list[str]:
    found = read_bus_list(path, network.__contains__)
    for line, name in found:
        with located(path, line):
            network.index(name)
    return [name for _, name in found]
