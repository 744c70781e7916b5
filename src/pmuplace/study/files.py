"""Parts of a study as people write them down: lists of buses or flows, prices, and tables."""

import os
import re
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

from pmuplace.errors import InputError
from pmuplace.network import Network
from pmuplace.network.elements import split_pair
from pmuplace.readers.bus_values import read_bus_list, read_bus_values
from pmuplace.readers.text import Source, located
from pmuplace.study.naming import could_name_sites
from pmuplace.study.pair_tables import read_pairs
from pmuplace.study.placement_files import placement_in
from pmuplace.study.requirements import DETECTED
from pmuplace.study.selectors import bus_named

BUS_LISTS = ("zero_injection", "installed", "forbid", "observe", "redundant", "candidates")
_FILE_NAME = re.compile(r".*\.(txt|csv|tsv|dat|lst|xlsx|jsonl?)", re.IGNORECASE)


def buses_from(
    network: Network, texts: Iterable[str], folder: Path = Path(), states: Sequence[Network] = ()
) -> list[str]:
    """The buses, sites and selectors in some arguments. Each is one, a list, or a file of them.

    A file that pmuplace wrote stands for its one placement. A bus's name wins over a file's;
    `@name` is always a file. Typed names are not checked here.
    """

    def knows(name: str) -> bool:
        return could_name_sites(network, name) or any(name in state for state in states)

    buses: list[str] = []
    for text in texts:
        if network.has_name(text) or text in DETECTED:
            buses.append(text)
        elif is_file_name(text, folder):
            buses += _buses_in(network, folder / text.removeprefix("@"), knows)
        elif re.search("[,;]", text) and _is_one_name(network, text):
            buses.append(text)
        else:
            for item in map(str.strip, re.split("[,;]", text)):
                words = item.split()
                # `2 6` is two buses even where a label reads 26.
                one = network.has_name(item) or (
                    knows(item) and not all(map(network.has_name, words))
                )
                buses += words if not item or (not one and any(map(knows, words))) else [item]
    return buses


def is_file_name(text: str, folder: Path) -> bool:
    return (
        text.startswith("@")
        or os.path.isfile(folder / text)  # noqa: PTH113 - Path.is_file raises on a long list
        or ("," not in text and _FILE_NAME.fullmatch(text) is not None)
    )


def values_from(network: Network, path: str | os.PathLike[str], what: str) -> dict[str, Decimal]:
    """A table of the cost or weight of each bus or site. Buses get the names that they have now."""
    values: dict[str, Decimal] = {}
    for line, name, value in read_bus_values(path, what, partial(could_name_sites, network)):
        with located(path, line):
            key = _known(network, name)
            if what == "cost" and value < 0:
                raise InputError(f"the cost of bus {name} is negative: {value}.")
            if values.setdefault(key, value) != value:
                raise InputError(f"bus {key} is given two {what}s, {values[key]} and {value}.")
    return values


def flows_from(networks: list[Network], texts: Iterable[str], folder: Path = Path()) -> list[Any]:
    """The pairs of buses in some arguments. Each is a list such as `2-3,3-4`, or a table."""

    def is_bus(name: str) -> bool:
        return any(name in network for network in networks)

    pairs: list[Any] = []
    for text in texts:
        if not is_file_name(text, folder):
            for item in filter(None, map(str.strip, re.split("[,;]", text))):
                pair = split_pair(item, is_bus)
                pairs += [pair] if pair else item.split() if "-" in item else [item]
            continue
        path = folder / text.removeprefix("@")
        for line, near, far in read_pairs(path, is_bus):
            with located(path, line):
                if missing := [name for name in (near, far) if not is_bus(name)]:
                    networks[0].index(missing[0])
                if not any(_joins(network, near, far) for network in networks):
                    raise InputError(f"no circuit in service joins buses {near} and {far}.")
            pairs.append((near, far))
    return pairs


def prices_from(texts: Iterable[str]) -> dict[str, str]:
    """The prices in arguments such as `site=120000,bus=10000`."""
    prices: dict[str, str] = {}
    for item in (item.strip() for text in texts for item in re.split("[,;]", text)):
        key, sign, value = map(str.strip, item.partition("="))
        if item and not sign:
            raise InputError(
                f"prices are written as site=120000,bus=10000,channel=500; {item!r} does not fit. "
                "Write amounts without commas."
            )
        if item and prices.setdefault(key.lower(), value) != value:
            raise InputError(f"the price of a {key} is given twice.")
    return prices


def _is_one_name(network: Network, text: str) -> bool:
    """Whether the commas in `text` are part of a label, a substation's name or a wiring."""
    near, _, far = text.partition(">")
    if near in network and all(name in network for name in far.split("+")):
        return True
    return text in network or bool(network.substation_named(text.removeprefix("substation=")))


def _joins(network: Network, near: str, far: str) -> bool:
    if near not in network or far not in network:
        return False
    return bool(network.first_circuits(network.indices([near]), network.indices([far]))[0] >= 0)


def _known(network: Network, name: str) -> str:
    """A bus under the name that it has now. Anything else that may name sites stays as it is."""
    if network.has_name(name) or not could_name_sites(network, name):
        return network.buses[bus_named(network, name)]
    if name in network and not network.substation_named(name):
        network.index(name)  # a label that fits several buses is refused with its line
    return name


def _buses_in(network: Network, path: Path, knows: Callable[[str], bool]) -> list[str]:
    source, names = Source(path), []
    placement = placement_in(source, network, knows)
    for line, name in read_bus_list(source, knows) if placement is None else placement:
        with located(path, line):
            if name in network or not knows(name):
                _known(network, name)
        names.append(name)
    return names
