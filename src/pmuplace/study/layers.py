"""A study from several sources, each over the one before: a saved result, a file, the flags.

A list replaces the one before it, with a warning of what is lost, unless it starts with `+`.
"""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pmuplace.base.wording import listed
from pmuplace.errors import InputError
from pmuplace.network import Network
from pmuplace.network.elements import split_pair
from pmuplace.readers.text import decoding
from pmuplace.study.draft import NO_EQUATIONS, Place, at_place
from pmuplace.study.entries import Entries
from pmuplace.study.files import TextReader, prices_from
from pmuplace.study.flows import flow_items
from pmuplace.study.keywords import make_study
from pmuplace.study.states import named_states, read_states
from pmuplace.study.study import Study
from pmuplace.study.tables.leftovers import Leftovers
from pmuplace.study.typed import ADD, BUS_LISTS, LISTS, Find, Typed, state_path, texts_in
from pmuplace.study.vocabulary import Vocabulary

_EVERY_BUS = ("observe", "candidates")  # the lists that hold every bus until they are given
_MOST_NAMED = 8
_SAVED = "the saved result"


@dataclass(frozen=True)
class Layer:
    """Some keywords from one source. Each of `LISTS` may be a list with `Typed` items."""

    keywords: Mapping[str, Any]
    name: str = ""  # as in "the forbid list of the saved result"; empty for the flags
    find: Find = Path
    places: Mapping[str, Place] = field(default_factory=dict)
    state_lines: Sequence[int] = ()

    def at(self, key: str) -> AbstractContextManager[None]:
        """Give errors the file and line of a keyword."""
        return at_place(self.places, key)


def saved_layer(study: Study | None) -> Layer:
    return Layer({} if study is None else study.keywords(), _SAVED)


def layered_study(
    network: Network, layers: Sequence[Layer], read_state: Callable[[Path], Network]
) -> Study:
    """The study that the layers come to. Its warnings tell of all that was given and not used."""
    stack = _Stack(network, read_state)
    with decoding(None) as guesses:
        # States come first, since the other lists may name buses that only a state has.
        for layer in layers:
            if "states" in layer.keywords:
                stack.put_states(layer)
        for layer in layers:
            for key in layer.keywords:
                if key != "states":
                    stack.put(layer, key)
    given, warnings = stack.keywords, [*guesses, *stack.warnings, *stack.leftovers.warnings()]
    # Only here can a model that is asked for be told from the default.
    is_asked = any("zib_model" in layer.keywords for layer in layers if layer.name != _SAVED)
    if is_asked and given.get("zero_injection") is None and not flow_items(given.get("flows")):
        warnings.append(NO_EQUATIONS)
    return make_study(network, given, stack.places, warnings=warnings)


class _Stack:
    """The keywords of the layers so far."""

    def __init__(self, network: Network, read_state: Callable[[Path], Network]) -> None:
        self._network, self._read_state = network, read_state
        self._states: tuple[Network, ...] = ()
        self._words = Vocabulary(network)
        self._sources: dict[str, str] = {}  # the names of the layers that each keyword is from
        self.keywords: dict[str, Any] = {}
        self.places: dict[str, Place] = {}
        self.warnings: list[str] = []
        self.leftovers = Leftovers()

    def put_states(self, layer: Layer) -> None:
        with layer.at("states"):
            adds, given = self._unmarked(layer, "states")
            if isinstance(given, list):
                given = [self._state(layer, item) for item in given]
            kept = self._states if adds else ()
            states = read_states(self._network, given, layer.state_lines, kept)
        lost = [old.name for old in self._states if not any(_same(old, new) for new in states)]
        self._settle(layer, "states", named_states(states), lost, adds=adds)
        self._states = states
        self._words = Vocabulary(self._network, [*self._words.states, *states])

    def put(self, layer: Layer, key: str) -> None:
        adds, value, lost = False, layer.keywords[key], list[str]()
        reader = self._reader(layer)
        with layer.at(key):
            if key in LISTS:
                adds, value = self._unmarked(layer, key)
                value = self._read(reader, key, value)
            earlier = self.keywords.get(key)
            if adds and earlier is None and key in _EVERY_BUS:
                self.warnings.append(
                    f"{_spelling(layer, key)} adds to a list that holds every bus already. To "
                    f"have only these, leave out the {ADD}."
                )
                return
            if key in LISTS and earlier is not None and self._entries.of(key, earlier):
                if adds:
                    kept = self._without_retired(layer, key, earlier, reader.retired)
                    value = self._entries.joined(key, kept, value)
                elif value is not None or key not in _EVERY_BUS:
                    lost = self._entries.lost(key, earlier, value)
        self._settle(layer, key, value, lost, adds=adds)

    @property
    def _entries(self) -> Entries:
        return Entries(self._words)

    def _without_retired(self, layer: Layer, key: str, earlier: Any, retired: list[str]) -> Any:
        """An earlier list, less what a table that adds to it says is out of service."""
        if not retired:
            return earlier
        kept, dropped, doubted = self._entries.retiring(key, earlier, retired)
        flag, source = _spelling(layer, key), self._sources[key]
        if dropped:
            self.warnings.append(
                f"{flag} takes {listed(dropped, _MOST_NAMED)} off the list of {source}, as out of "
                "service."
            )
        if doubted:
            self.warnings.append(
                f"{flag} leaves {listed(doubted, _MOST_NAMED)} on the list of {source}, though a "
                f"PMU there is out of service. To change that, give the whole list, with no {ADD}."
            )
        return kept

    def _settle(self, layer: Layer, key: str, value: Any, lost: list[str], *, adds: bool) -> None:
        if lost:
            self.warnings.append(
                f"{_spelling(layer, key)} replaces the list of {self._sources[key]}, and drops "
                f"{listed(lost, _MOST_NAMED)}. To add to that list, start with {ADD}."
            )
        is_joined = adds and bool(self._sources.get(key))
        self._sources[key] = f"{self._sources[key]} and {layer.name}" if is_joined else layer.name
        self.places.pop(key, None)
        if key in layer.places:
            self.places[key] = layer.places[key]
        self.keywords[key] = value

    def _unmarked(self, layer: Layer, key: str) -> tuple[bool, Any]:
        """Whether a list starts with the mark that adds, and the list without such marks."""
        value = layer.keywords[key]
        items = value if isinstance(value, list) else [value]
        marked = [self._is_marked(layer, item) for item in items]
        if not any(marked):
            return False, value
        rest: list[Any] = []
        for item, is_marked in zip(items, marked, strict=True):
            if not is_marked:
                rest.append(item)
            elif text := _text(item).lstrip().removeprefix(ADD).lstrip():
                rest.append(Typed(text) if isinstance(item, Typed) else text)
        return marked[0], rest

    def _is_marked(self, layer: Layer, item: Any) -> bool:
        """A bus or a file whose name begins with the mark wins over it."""
        text, words = _text(item).strip(), self._words
        if not text.startswith(ADD):
            return False
        first = re.split("[,;]", text)[0].strip()
        starts = [text, first, *first.split()[:1], *(split_pair(first, words.is_bus) or ())[:1]]
        is_file = isinstance(item, Typed) and os.path.lexists(layer.find(text))
        return not is_file and not any(map(words.has, starts))

    def _state(self, layer: Layer, item: Any) -> Any:
        if isinstance(item, Typed):
            return self._read_state(state_path(layer.find, item.text))
        if not isinstance(item, dict):
            return item
        state = dict(item)
        if isinstance(source := item.get("network"), Typed):
            state["network"] = self._state(layer, source)
        for key in item.keys() & {"open", "close"}:
            if texts := texts_in(item[key]):
                reader = self._reader(layer)
                state[key] = [own for own in item[key] if not isinstance(own, Typed)]
                state[key] += [own for text in texts for own in reader.branches(text, key)]
        return state

    def _reader(self, layer: Layer) -> TextReader:
        return TextReader(self._words, layer.find, self.warnings, self.leftovers)

    def _read(self, reader: TextReader, key: str, value: Any) -> Any:
        """A list with its typed items read."""
        if not (texts := texts_in(value)):
            is_empty = isinstance(value, list) and not value
            return None if is_empty and key in ("costs", "prices") else value
        plain = [item for item in value if not isinstance(item, Typed)]
        if key in BUS_LISTS:
            return [*plain, *(name for text in texts for name in reader.buses(text, key))]
        if key == "flows":
            typed = [pair for text in texts for pair in reader.flows(text)]
            return self._entries.joined(key, plain, typed) if plain else typed
        if plain:
            raise InputError(f"{key} is a table, or a list of texts; not of {plain[0]!r:.40}.")
        return reader.values(texts, "cost") if key == "costs" else prices_from(texts)


def _text(item: Any) -> str:
    return item.text if isinstance(item, Typed) else item if isinstance(item, str) else ""


def _spelling(layer: Layer, key: str) -> str:
    flag = "--state" if key == "states" else f"--{key.replace('_', '-')}"
    return f"{key} in {layer.name}" if layer.name else flag


def _same(state: Network, other: Network) -> bool:
    return state.buses == other.buses and np.array_equal(state.branches.ends, other.branches.ends)
