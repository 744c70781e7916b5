"""The branches and switches of a grid, found as a user names them."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from pmuplace.base.arrays import Bools, Ints
from pmuplace.base.wording import listed, suggestion
from pmuplace.errors import InputError
from pmuplace.network.bays import Bays
from pmuplace.network.closed_switches import fusing_switches, one_bus
from pmuplace.network.connected import lowest_connected
from pmuplace.network.labels import LabelIndex, bus_name
from pmuplace.readers.grid import Grid, Node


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


def _in_any_order(name: str) -> str:
    """One text for `2-4 (BL)` and `4-2(bl)`: a name of buses and a circuit has no direction."""
    name = name.strip().casefold()
    if not (named := re.fullmatch(r"([^()]+)\(([^()]*)\)", name)):
        return name
    buses = sorted(bus.strip() for bus in re.split("[-\u2013]", named[1]))
    return f"{'-'.join(buses)} ({named[2].strip()})"


class Elements:
    """The lines of a grid, then its switches, found as a user names them."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self.ends = np.concatenate([grid.lines.ends, grid.switches.ends])
        self.meant: dict[int, tuple[int, int]] = {}  # the buses by which a user named an element
        self._names = [
            name
            for part in (grid.lines, grid.switches)
            for name in part.names or [""] * len(part.ends)
        ]

    def name(self, element: int) -> str:
        return self._names[element] or "-".join(self._grid.names[n] for n in self.ends[element])

    def beside(self, chosen: Bools) -> list[int]:
        """The other lines between the buses that hold the nodes by which `chosen` were named."""
        pairs = {pair for pair in self.meant.values() if len({*self._fused[list(pair)]}) > 1}
        found = {at for pair in pairs for at in self._joining(self._fused, *pair)}
        lines = self._grid.lines
        live = np.flatnonzero((lines.closed & ~self.bays.is_open_end[lines.ends]).all(axis=1))
        return [at for at in live.tolist() if at in found and not chosen[at]]

    def found(self, keyword: str, given: Any) -> list[list[int]]:
        """For each pair or name in a list, the elements that it stands for."""
        found: list[list[int]] = []
        try:
            for item in as_items(given):
                found += self._named(item) if isinstance(item, str) else [self._between(item)]
        except InputError as error:
            raise InputError(f"{keyword}: {error.cause}") from None
        return found

    def mask(self, found: list[list[int]]) -> Bools:
        return np.isin(np.arange(len(self.ends)), [at for own in found for at in own])

    def _named(self, text: str) -> list[list[int]]:
        pair = split_pair(text, self._is_node)
        if pair and all(map(self._is_node, pair)):
            return [self._between(pair)]
        if found := self._by_name.get(text.strip().casefold()):
            return [[at for at in found if self._names[at] == text.strip()] or found]
        if found := self._by_name.get(self._own_name(text).casefold()):
            return [found]
        if len(parts := re.split("[,;]", text)) > 1:
            return [own for part in parts if part.strip() for own in self._named(part)]
        if pair and any(map(self._is_node, pair)):
            return [self._between(pair)]
        raise InputError(
            f"there is no branch or switch {text!r}.{suggestion(text, self._names)} "
            "Give its name, or its two buses as in 7-8."
        )

    def _own_name(self, text: str) -> str:
        """The name of the element that the file also knows by `text`, if there is one."""
        own = [*self._by_other_name.get(_in_any_order(text), ())]
        if len(own) > 1:
            raise InputError(f"{text!r} fits {listed(own)}. Name the one that you mean.")
        return own[0] if own else ""

    def _between(self, pair: Any) -> list[int]:
        """Every circuit and switch between two nodes, or else between the buses that hold them."""
        if not isinstance(pair, Iterable) or len(pair := list(pair)) != 2:
            raise InputError(f"{pair!r} is not a pair of buses, nor the name of a branch.")
        near, far = map(self._node, pair)
        for bus_of in self._groupings():
            if bus_of[near] != bus_of[far] and len(found := self._joining(bus_of, near, far)):
                self.meant |= dict.fromkeys(found, (near, far))
                return found
        names = self._grid.names
        if near != far and self._fused[near] == self._fused[far]:
            between = [self.name(switch) for switch in self._closed_path(near, far)]
            raise InputError(
                f"no branch or switch joins {names[near]} and {names[far]} directly: they are one "
                "bus" + (f", through {listed(between, 6)}. Name one of those." if between else ".")
            )
        others = self.ends[(self._fused[self.ends] == self._fused[near]).any(axis=1)]
        beside = sorted({names[n] for n in others.ravel() if self._fused[n] != self._fused[near]})
        raise InputError(
            f"no branch or switch joins {names[near]} and {names[far]}."
            + (f" Those at {names[near]} lead to {listed(beside, 6)}." if beside else "")
        )

    def _groupings(self) -> Iterator[Ints]:
        """What a node may stand for, by preference: itself with its bays, its bus, itself alone."""
        grid, size = self._grid, len(self._grid.names)
        closed = grid.switches.ends[fusing_switches(grid)]
        in_bays = closed[(grid.kinds[closed] == Node.JUNCTION).any(axis=1)]
        yield lowest_connected(size, np.concatenate([in_bays, grid.ties]))
        yield self._fused
        yield lowest_connected(size, grid.ties)

    def _joining(self, bus_of: Ints, near: int, far: int) -> list[int]:
        """The elements between two groups of nodes, with the lines that open bays keep off them."""
        ends, kinds, lines = bus_of[self.ends], self._grid.kinds, len(self._grid.lines.ends)
        at_near, at_far = (ends == bus_of[node] for node in (near, far))
        for line, end in np.argwhere(self.bays.is_open_end[self.ends[:lines]]).tolist():
            buses = self.bays.routes(self.ends[line, end])
            at_near[line, end] |= self.bays.fused[near] in buses
            at_far[line, end] |= self.bays.fused[far] in buses
        # A tie line is two halves, and a transformer of three windings is three legs.
        inner = np.isin(kinds[self.ends], (Node.STAR, Node.BOUNDARY))
        only = at_near & ~at_far, at_far & ~at_near
        shared = np.intersect1d(*(ends[at[:, ::-1] & inner] for at in only))
        through = np.isin(ends, shared) & inner
        found: list[int] = np.flatnonzero(
            ((at_near & at_far[:, ::-1]) | through).any(axis=1)
        ).tolist()
        return found

    def _closed_path(self, near: int, far: int) -> list[int]:
        """The fewest closed switches that lead from one node of a bus to another."""
        grid = self._grid
        point = lowest_connected(len(grid.names), grid.ties)
        inside = grid.switches.closed & (self._fused[grid.switches.ends[:, 0]] == self._fused[near])
        exits = defaultdict(list)
        for switch in (len(grid.lines.ends) + np.flatnonzero(inside)).tolist():
            one, other = point[self.ends[switch]].tolist()
            exits[one].append((switch, other))
            exits[other].append((switch, one))
        paths: dict[int, list[int]] = {point[near]: []}
        pending = [point[near]]
        for node in pending:
            for switch, other in exits[node]:
                if other not in paths:
                    paths[other] = [*paths[node], switch]
                    pending.append(other)
        return paths[point[far]]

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
    def bays(self) -> Bays:
        """Those of the file's own state."""
        return Bays(self._grid)

    @cached_property
    def _positions(self) -> dict[str, int]:
        """Where nodes share a name, it means the one of the best kind."""
        worst_first = np.argsort(-self._grid.kinds, kind="stable").tolist()
        return {self._grid.names[node]: node for node in worst_first}

    @cached_property
    def _labels(self) -> LabelIndex:
        """The nodes of a bus may share a label, which then means that bus."""
        labels = list(enumerate(self._grid.facts.label))
        first = {(self._fused[node], label): node for node, label in reversed(labels) if label}
        is_bus = ~self.bays.is_open_end
        return LabelIndex((node, label) for (_, label), node in first.items() if is_bus[node])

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
    def _by_other_name(self) -> dict[str, dict[str, None]]:
        found: dict[str, dict[str, None]] = defaultdict(dict)
        for other, own in [*self._grid.other_names, *zip(self._names, self._names, strict=True)]:
            if other.strip():
                found[_in_any_order(other)][own] = None
        return found

    @cached_property
    def _fused(self) -> Ints:
        return one_bus(self._grid)
