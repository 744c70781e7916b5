"""`open` and `close`: another switching state of a file, before the topology rules apply."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.base.wording import listed, suggestion
from pmuplace.errors import InputError
from pmuplace.network.connected import lowest_connected
from pmuplace.network.labels import LabelIndex, bus_name
from pmuplace.readers.grid import Grid, Node

Element = str | Sequence[Any]  # a branch or switch: its two buses, "7-8", or its name in the file


def switched(grid: Grid, open: Any, close: Any) -> Grid:
    """The grid with these branches and switches open, and those closed."""
    elements = _Elements(grid)
    to_open, to_close = elements.marked("open", open), elements.marked("close", close)
    if len(both := np.flatnonzero(to_open & to_close)):
        raise InputError(f"{elements.name(both[0])} cannot be both opened and closed.")
    for element in np.flatnonzero(to_close).tolist():
        for node in elements.ends[element][grid.kinds[elements.ends[element]] > Node.STAR]:
            raise InputError(
                f"close: {elements.name(element)} cannot be closed, because bus "
                f"{grid.names[node]} is out of service or not defined."
            )
    lines = len(grid.lines.ends)
    closed = (grid.lines.closed | to_close[:lines, None]) & ~to_open[:lines, None]
    return replace(
        grid,
        lines=grid.lines._replace(closed=closed),
        switches=grid.switches._replace(
            closed=(grid.switches.closed | to_close[lines:]) & ~to_open[lines:]
        ),
    )


def split_pair(text: str, is_bus: Callable[[str], bool]) -> tuple[str, str] | None:
    """The two buses of `7-8`, whose names may have hyphens too. None if it is no such pair."""
    cuts = [(text[: at.start()], text[at.end() :]) for at in re.finditer("[-\u2013]", text)]
    pairs = [(near.strip(), far.strip()) for near, far in cuts]
    known = [pair for pair in pairs if all(map(is_bus, pair))]
    if len(known) > 1:
        readings = " or ".join(f"{near} to {far}" for near, far in known)
        raise InputError(f"{text!r} could be {readings}. Give the two buses apart.")
    return known[0] if known else pairs[0] if len(pairs) == 1 else None


def as_items(given: Any) -> list[Any]:
    """The branches in a list of them. One name, or one pair of numbers, is a list of one."""
    if given is None:
        return []
    if hasattr(given, "itertuples"):
        given = given.itertuples(index=False)
    if isinstance(given, str) or not isinstance(given, Iterable):
        return [given]
    items = list(given)
    is_pair = len(items) == 2 and not any(isinstance(item, Iterable) for item in items)
    return [items] if is_pair else items


class _Elements:
    """The lines of a grid, then its switches, found as a user names them."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self.ends = np.concatenate([grid.lines.ends, grid.switches.ends])
        self._names = [
            name
            for part in (grid.lines, grid.switches)
            for name in part.names or [""] * len(part.ends)
        ]

    def name(self, element: int) -> str:
        return self._names[element] or "-".join(self._grid.names[n] for n in self.ends[element])

    def marked(self, keyword: str, given: Any) -> Bools:
        mask = np.zeros(len(self.ends), np.bool_)
        try:
            for item in as_items(given):
                mask[self._named(item) if isinstance(item, str) else self._between(item)] = True
        except InputError as error:
            raise InputError(f"{keyword}: {error.cause}") from None
        return mask

    def _named(self, text: str) -> list[int]:
        pair = split_pair(text, self._is_node)
        if pair and all(map(self._is_node, pair)):
            return self._between(pair)
        if found := self._by_name.get(text.strip().casefold()):
            return found
        if len(parts := re.split("[,;]", text)) > 1:
            return [at for part in parts if part.strip() for at in self._named(part)]
        if pair and any(map(self._is_node, pair)):
            return self._between(pair)
        raise InputError(
            f"there is no branch or switch {text!r}.{suggestion(text, self._names)} "
            "Give its name, or its two buses as in 7-8."
        )

    def _between(self, pair: Any) -> list[int]:
        """Every circuit and switch between two nodes, or else between the buses that hold them."""
        if not isinstance(pair, Iterable) or len(pair := list(pair)) != 2:
            raise InputError(f"{pair!r} is not a pair of buses, nor the name of a branch.")
        near, far = map(self._node, pair)
        for bus_of in np.arange(len(self._grid.names)), self._fused:
            ends = bus_of[self.ends]
            # A tie line is two halves, and a transformer of three windings is three legs.
            inner = np.isin(self._grid.kinds[self.ends], (Node.STAR, Node.BOUNDARY))
            at_near, at_far = ((ends == bus_of[node]).any(axis=1) for node in (near, far))
            shared = np.intersect1d(*(ends[at[:, None] & inner] for at in (at_near, at_far)))
            through = (np.isin(ends, shared) & inner).any(axis=1)
            found = (at_near & at_far) | through
            if found.any() and bus_of[near] != bus_of[far]:
                return [int(element) for element in np.flatnonzero(found)]
        names = self._grid.names
        others = self.ends[(self._fused[self.ends] == self._fused[near]).any(axis=1)]
        beside = sorted({names[n] for n in others.ravel() if self._fused[n] != self._fused[near]})
        raise InputError(
            f"no branch or switch joins {names[near]} and {names[far]}."
            + (f" Those at {names[near]} lead to {listed(beside, 6)}." if beside else "")
        )

    def _is_node(self, name: str) -> bool:
        return self._folded(name) in self._positions or bool(self._labels.find(name))

    def _node(self, bus: Any) -> int:
        name = bus_name(bus)
        if (node := self._positions.get(self._folded(name))) is not None:
            return node
        if (node := self._labels.only(name, self._grid.names)) is not None:
            return node
        raise InputError(f"there is no bus {name!r}.{suggestion(name, self._grid.names)}")

    def _folded(self, name: str) -> str:
        return name.lower() if self._grid.format == "opendss" else name

    @cached_property
    def _positions(self) -> dict[str, int]:
        """Where nodes share a name, it means the one of the best kind."""
        worst_first = np.argsort(-self._grid.kinds, kind="stable").tolist()
        return {self._grid.names[node]: node for node in worst_first}

    @cached_property
    def _labels(self) -> LabelIndex:
        return LabelIndex(enumerate(self._grid.facts.label))

    @cached_property
    def _by_name(self) -> dict[str, list[int]]:
        found = defaultdict(list)
        for element, name in enumerate(self._names):
            found[name.casefold()].append(element)
        if self._grid.format == "opendss":  # whose users say `sw7` for `Line.sw7`
            for name in list(found):
                found.setdefault(name.partition(".")[2], found[name])
        found.pop("", None)
        return dict(found)

    @cached_property
    def _fused(self) -> Ints:
        grid = self._grid
        joins = np.concatenate([grid.switches.ends[grid.switches.closed], grid.ties])
        return lowest_connected(len(grid.names), joins)
