"""Parts of a study as people write them down: lists of buses or flows, prices, and tables."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from decimal import Decimal
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

from pmuplace.base.wording import named_buses
from pmuplace.errors import InputError
from pmuplace.network import Network
from pmuplace.network.elements import split_pair
from pmuplace.readers.text import located
from pmuplace.study.naming import could_name_sites, told, wiring_named
from pmuplace.study.requirements import DETECTED
from pmuplace.study.selectors import (
    bus_named,
    further_values,
    is_like_a_selector,
    is_selector,
    number_with_comma,
)
from pmuplace.study.tables.leftovers import Leftovers
from pmuplace.study.tables.lists import read_list
from pmuplace.study.tables.pairs import read_branches, read_pairs
from pmuplace.study.tables.placements import placement_in
from pmuplace.study.tables.reader import StudyTable, study_table
from pmuplace.study.tables.values import read_values
from pmuplace.study.typed import FILE, Find, parted_at_files
from pmuplace.study.vocabulary import Vocabulary

_FILE_NAME = re.compile(r".*\.(txt|csv|tsv|dat|lst|xlsx|jsonl?)", re.IGNORECASE)


def buses_from(network: Network, texts: Iterable[str], topic: str = "bus") -> list[str]:
    """`TextReader.buses` for the arguments of a flag that is no part of the study."""
    with _reader_apart(network) as reader:
        return [name for text in texts for name in reader.buses(text, topic)]


def values_from(network: Network, path: str | os.PathLike[str], what: str) -> dict[str, Decimal]:
    """`TextReader.values`, likewise."""
    with _reader_apart(network) as reader:
        return reader.values([f"{FILE}{path}"], what)


@contextmanager
def _reader_apart(network: Network) -> Iterator["TextReader"]:
    with told(None) as warnings:
        leftovers = Leftovers()
        yield TextReader(Vocabulary(network), Path, warnings, leftovers)
        warnings += leftovers.warnings()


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


class TextReader:
    """Reads texts that are each one item, a list, or the name of a file of them.

    A bus's name wins over a file's; failing that, `@name` is always a file.
    """

    def __init__(
        self, words: Vocabulary, find: Find, warnings: list[str], leftovers: Leftovers
    ) -> None:
        self._words, self._network = words, words.network
        self._find, self._warnings, self._leftovers = find, warnings, leftovers
        self.retired: list[str] = []  # the PMUs or meters that the tables say are out of service

    def buses(self, text: str, topic: str) -> list[str]:
        """Buses, sites and selectors. A file that pmuplace wrote stands for its one placement.

        Typed names are not checked here.
        """
        if self._network.has_name(text) or text in DETECTED:
            return [text]
        if len(parts := self._parted_at_files(text)) > 1:
            return [name for part in parts for name in self.buses(part, topic)]
        if self._is_file_name(text):
            return self._buses_in(self._path(text), topic)
        if re.search("[,;]", text) and self._is_one_name(text):
            return [text]
        items = [own for item in re.split("[,;]", text) for own in self._by_blanks(item.strip())]
        self._doubt_values(items)
        return items

    def values(self, texts: Iterable[str], what: str) -> dict[str, Decimal]:
        """Tables of the cost or weight of each bus or site. Buses get the names they have now."""
        values: dict[str, Decimal] = {}
        for path in map(self._path, filter(None, texts)):
            with self._table(path, what) as table:
                rows = read_values(table)
            for line, name, value in rows:
                with located(path, line):
                    key = _known(self._network, name)
                    if what == "cost" and value < 0:
                        raise InputError(f"the cost of bus {name} is negative: {value}.")
                    if values.setdefault(key, value) != value:
                        raise InputError(
                            f"bus {key} is given two {what}s, {values[key]} and {value}."
                        )
        return values

    def flows(self, text: str) -> list[Any]:
        """The pairs of buses in a list such as `2-3,3-4`, or in a table."""
        words, pairs = self._words, list[Any]()
        if len(parts := self._parted_at_files(text)) > 1:
            return [pair for part in parts for pair in self.flows(part)]
        if not self._is_file_name(text):
            for item in filter(None, map(str.strip, re.split("[,;]", text))):
                pair = split_pair(item, words.is_bus)
                pairs += [pair] if pair else item.split() if "-" in item else [item]
            return pairs
        with self._table(path := self._path(text), "flows") as table:
            rows = read_pairs(table)
        self.retired += table.retired
        for line, near, far in rows:
            with located(path, line):
                if missing := [name for name in (near, far) if not words.is_bus(name)]:
                    self._network.index(missing[0])
                if not words.are_joined(near, far):
                    raise InputError(f"no circuit in service joins buses {near} and {far}.")
        return [(near, far) for _, near, far in rows]

    def branches(self, text: str, topic: str) -> list[Any]:
        """What a file lists to `open` or to `close`."""
        with self._table(self._path(text), topic) as table:
            return read_branches(table)

    def _table(self, path: Path, topic: str) -> AbstractContextManager[StudyTable]:
        return study_table(path, topic, self._words, self._warnings, self._leftovers)

    def _path(self, text: str) -> Path:
        return self._find(text.removeprefix(FILE))

    def _parted_at_files(self, text: str) -> list[str]:
        """`2,6,@more.csv` as its files and the lists between them."""
        return [text] if self._words.has(text) else parted_at_files(self._find, text)

    def _is_file_name(self, text: str) -> bool:
        return (
            text.startswith(FILE)
            or os.path.isfile(self._find(text))  # noqa: PTH113 - Path's raises on a long list
            or ("," not in text and _FILE_NAME.fullmatch(text) is not None)
        )

    def _is_one_name(self, text: str) -> bool:
        """Whether the commas in `text` are part of a label, a substation's name or a wiring."""
        network = self._network
        near, _, far = text.partition(">")
        if near in network and all(name in network for name in far.split("+")):
            return True
        return text in network or bool(network.substation_named(text.removeprefix("substation=")))

    def _by_blanks(self, item: str) -> list[str]:
        """`2 6` is two buses, even where a label reads 26."""
        network, knows, words = self._network, self._words.has, item.split()
        is_one = network.has_name(item) or (knows(item) and not all(map(network.has_name, words)))
        if item and (is_one or ("&" in words and is_like_a_selector(item))):
            return [item]
        if sum(is_selector(network, word) for word in words) > 1:
            self._warnings.append(
                f"{item!r} is read as a list, whose buses add up. For those that meet every "
                f"condition, write {' & '.join(words)!r}."
            )
        return words if not item or any(map(knows, words)) else [item]

    def _doubt_values(self, items: Sequence[str]) -> None:
        """`zone=2,3` is zone 2 and bus 3, and `kv>13,8` has bus 8: seldom what was meant."""
        network = self._network
        for at, item in enumerate(items[:-1]):
            if not is_selector(network, item):
                continue
            later = (items[place] for place in range(at + 1, len(items)))
            if more := further_values(network, item, later):
                advice = f"For several values, write {'|'.join([item, *more])!r}."
            elif whole := number_with_comma(network, item, items[at + 1]):
                more, advice = [items[at + 1]], f"For one number, write {whole!r}."
            else:
                continue
            if missing := [name for name in more if not self._words.has(name)]:
                cause = f"{network.name} has no bus {missing[0]!r}"
                if "&" in missing[0]:
                    cause = f"the comma after {item} ends that selector"
                raise InputError(f"{cause}. {advice}")
            written, buses = ",".join([item, *more]), named_buses(more)
            self._warnings.append(f"{written!r} is read as {item}, and also {buses}. {advice}")

    def _buses_in(self, path: Path, topic: str) -> list[str]:
        network, words = self._network, self._words
        with self._table(path, topic) as table:
            rows = placement_in(table)
            rows = read_list(table) if rows is None else rows
        self.retired += table.retired
        for line, on_line in groupby(rows, itemgetter(0)):
            names = [name for _, name in on_line]
            if all(map(network.has_name, names)):
                continue
            with located(path, line):
                self._doubt_values(names)
                for name in names:
                    if name in network or not words.has(name):
                        _known(network, name)
                    elif topic == "installed" and not words.is_bus(name):
                        self._require_wired(name)
        return [name for _, name in rows]

    def _require_wired(self, name: str) -> None:
        if not is_selector(self._network, name) and not self._network.substation_named(name):
            wiring_named(self._words.neighbours, name)


def _known(network: Network, name: str) -> str:
    """A bus under the name that it has now. Anything else that may name sites stays as it is."""
    if network.has_name(name) or not could_name_sites(network, name):
        return network.buses[bus_named(network, name)]
    if name in network and not network.substation_named(name):
        network.index(name)  # a label that fits several buses is refused with its line
    return name
