"""Studies as people write them down: bus lists, tables of costs, and TOML files."""

import os
import re
import tomllib
from collections.abc import Iterable
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any, cast

from pmuplace.errors import InputError
from pmuplace.network import Network
from pmuplace.readers.bus_values import read_bus_list, read_bus_values
from pmuplace.readers.text import located, read_text
from pmuplace.study import StudyKeywords, make_study

BUS_LISTS = ("zero_injection", "installed", "forbid")
_FILE_NAME = re.compile(r".*\.(txt|csv|tsv|dat|lst|xlsx)", re.IGNORECASE)


def buses_from(network: Network, texts: Iterable[str], folder: Path = Path()) -> list[str]:
    """The buses that some arguments name. Each is a bus, a list of buses, or a file of them.

    A bus's name wins over a file's; `@name` is always a file. Typed names are not checked here.
    """
    buses: list[str] = []
    for text in texts:
        if _has(network, text) or text == "auto":
            buses.append(text)
        elif (
            text.startswith("@")
            or os.path.isfile(folder / text)
            or ("," not in text and _FILE_NAME.fullmatch(text))
        ):  # noqa: PTH113
            buses += _buses_in(network, folder / text.removeprefix("@"))
        else:
            for item in map(str.strip, re.split("[,;]", text)):
                words = item.split()
                several = not _has(network, item) and any(_has(network, word) for word in words)
                buses += words if several or not item else [item]
    return buses


def values_from(network: Network, path: str | os.PathLike[str], what: str) -> dict[str, Decimal]:
    """A table of each bus's cost or weight, under the names that the network has now."""
    values: dict[str, Decimal] = {}
    for line, name, value in read_bus_values(path, what, partial(_has, network)):
        with located(path, line):
            bus = network.buses[network.index(name)]
            if what == "cost" and value < 0:
                raise InputError(f"the cost of bus {name} is negative: {value}.")
            if values.setdefault(bus, value) != value:
                raise InputError(f"bus {bus} is given two {what}s, {values[bus]} and {value}.")
    return values


def study_from(network: Network, path: str | os.PathLike[str]) -> StudyKeywords:
    """The keywords in a TOML file. The files that it names are found from its own folder."""
    text, folder = read_text(path), Path(path).parent
    keywords: dict[str, Any] = {}
    for written, value in parse_study(text, path).items():
        key = written.replace("-", "_")
        found = re.search(rf"^[ \t\[\"']*{re.escape(written)}\b", text, re.MULTILINE)
        with located(path, found and text.count("\n", 0, found.start()) + 1):
            if key in keywords:
                raise InputError(f"{key} is given twice.")
            if key in BUS_LISTS and isinstance(value, str):
                value = buses_from(network, [value], folder)
            elif key == "costs" and isinstance(value, str):
                value = values_from(network, folder / value, "cost")
            make_study(network, cast(StudyKeywords, {key: value}))
        keywords[key] = value
    return cast(StudyKeywords, keywords)


def parse_study(text: str, path: str | os.PathLike[str]) -> dict[str, Any]:
    """The keys of a study file, at its top or under `[study]`, not yet checked."""
    try:
        content = tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        cause, _, place = str(error).partition(" (at ")
        line = int(found[1]) if (found := re.match(r"line (\d+)", place)) else None
        raise InputError(f"this is not valid TOML: {cause}.", path, line) from None
    inner = content.get("study")
    return inner if isinstance(inner, dict) and len(content) == 1 else content


def _buses_in(network: Network, path: Path) -> list[str]:
    found = read_bus_list(path, partial(_has, network))
    for line, name in found:
        with located(path, line):
            network.index(name)
    return [name for _, name in found]


def _has(network: Network, name: str) -> bool:
    return name in network._positions or name in network.aliases
