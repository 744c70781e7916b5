"""An AND/OR diagram: a family of sets of columns, to count, index and query without listing it."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from pmuplace.base.arrays import Ints

NOTHING, PICK, BOTH, EITHER = range(4)
_SORTED_UP_TO = 256  # families this small are kept in lexicographic order, whatever made them
_CHUNK = 1 << 16
Node = tuple[int, int, int]


class Diagram:
    """A non-empty family of sets. Each node is (kind, a, b), and the last is the root.

    - NOTHING: the empty set alone.
    - PICK: the set of column a alone.
    - BOTH: each union of a set of node a and a set of node b, which share no column.
    - EITHER: the sets of node a and those of node b, which share no set.

    Nodes refer only to earlier ones, so each query is one pass, with no recursion. Every PICK is
    reached from the root.
    """

    def __init__(
        self, nodes: Ints | Sequence[Node], columns: tuple[int, ...] = (), count: int = 0
    ) -> None:
        """`columns` and `count` may be given where they are known already."""
        self.nodes: Ints = np.asarray(nodes, np.int64)
        if columns:
            self.columns = columns
        if count:
            self.count = count

    @classmethod
    def of_sets(cls, sets: Iterable[Iterable[int]]) -> "Diagram":
        """The family of these distinct sets."""
        return cls.either([cls.product(columns, []) for columns in sets])

    @classmethod
    def product(cls, columns: Iterable[int], parts: Sequence["Diagram"]) -> "Diagram":
        """`columns`, with one set from each part."""
        picks = [cls([(PICK, column, 0)]) for column in columns]
        return cls._chain(BOTH, [*picks, *parts] or [cls([(NOTHING, 0, 0)])])

    @classmethod
    def either(cls, parts: Sequence["Diagram"]) -> "Diagram":
        """The sets of all parts, which must have none in common."""
        return cls._chain(EITHER, parts)

    @classmethod
    def _chain(cls, kind: int, parts: Sequence["Diagram"]) -> "Diagram":
        sizes = np.array([len(part.nodes) for part in parts])
        ends = np.cumsum(sizes)
        nodes = np.concatenate([part.nodes for part in parts])
        nodes[:, 1:] += (np.repeat(ends - sizes, sizes) * (nodes[:, 0] >= BOTH))[:, None]
        so_far = np.concatenate([ends[:1] - 1, ends[-1] + np.arange(len(parts) - 1)])[:-1]
        links = np.column_stack([np.full(len(so_far), kind), so_far, ends[1:] - 1])
        return cls(np.concatenate([nodes, links]))

    def renumbered(self, columns: Ints) -> "Diagram":
        """The same family with column j called `columns[j]`."""
        nodes = self.nodes.copy()
        picks = nodes[:, 0] == PICK
        nodes[picks, 1] = columns[nodes[picks, 1]]
        return Diagram(nodes)

    @cached_property
    def columns(self) -> tuple[int, ...]:
        """The columns that are in some set, in rising order."""
        return tuple(sorted({a for kind, a, _ in self._walk() if kind == PICK}))

    @cached_property
    def count(self) -> int:
        """The number of sets."""
        if len(self.nodes) <= _CHUNK:
            return self._counts[-1]
        # Keeping every node's big integer would take memory quadratic in the diagram's size.
        inner = np.flatnonzero(self.nodes[:, 0] >= BOTH)
        uses = np.bincount(self.nodes[inner, 1:].ravel(), minlength=len(self.nodes)).tolist()
        counts: list[int] = []
        for kind, a, b in self._walk():
            if kind < BOTH:
                counts.append(1)
                continue
            counts.append(counts[a] * counts[b] if kind == BOTH else counts[a] + counts[b])
            for child in a, b:
                uses[child] -= 1
                if not uses[child]:
                    counts[child] = 0
        return counts[-1]

    def at(self, index: int) -> list[int]:
        """Set number `index`, from 0, in rising order."""
        return self._sorted[index] if self._is_small else self._unrank(index)

    @cached_property
    def holding(self) -> dict[int, int]:
        """For each column, the number of sets that hold it."""
        counts, nodes = self._counts, list(self._walk())
        ways = [0] * len(nodes)  # to complete a set of this node into a set of the root
        ways[-1] = 1
        holding = dict.fromkeys(self.columns, 0)
        for node in reversed(range(len(nodes))):
            kind, a, b = nodes[node]
            if kind == PICK:
                holding[a] += ways[node]
            elif kind != NOTHING:
                ways[a] += ways[node] * (counts[b] if kind == BOTH else 1)
                ways[b] += ways[node] * (counts[a] if kind == BOTH else 1)
            ways[node] = 0
        return holding

    def greatest(self, weight: Callable[[int], int]) -> int:
        """The greatest sum of integer weights over the columns of one set."""
        return self._greatest(weight)[-1]

    def best(self, weight: Callable[[int], int]) -> tuple[int, "Diagram"]:
        """That greatest sum, and all the sets that reach it."""
        best, nodes = self._greatest(weight), list(self._walk())
        for node, (kind, a, b) in enumerate(nodes):
            if kind == EITHER and best[a] != best[b]:
                nodes[node] = (BOTH, a if best[a] > best[b] else b, -1)
        return best[-1], _tidied(nodes)

    def given(self, values: Mapping[int, bool]) -> "Diagram | None":
        """The sets that hold the columns mapped to True and no others of `values`, if any do."""
        total, kept = self.best(lambda j: 2 * values[j] - 1 if j in values else 0)
        return kept if total == sum(values.values()) else None

    def holds(self, chosen: Collection[int]) -> bool:
        """Whether the part of `chosen` among this diagram's columns is one of its sets."""
        wanted = sum(column in chosen for column in self.columns)
        return self.greatest(lambda j: 1 if j in chosen else -1) == wanted

    def settled(self) -> tuple[list[int], "Diagram | None"]:
        """The columns that every set holds, and the family without them if a choice is left."""
        if self.count == 1:
            return list(self.columns), None
        always = {column for column, sets in self.holding.items() if sets == self.count}
        return sorted(always), self._without(always) if always else self

    def projected(self, columns: Collection[int]) -> "Diagram":
        """The sets of one factor: `columns` must be independent of all the others."""
        some = set(self._unrank(0))
        others = {j: j in some for j in self.columns if j not in columns}
        kept = self.given(others)
        assert kept is not None  # it has the set `some`
        return kept._without(others)

    def _without(self, columns: Collection[int]) -> "Diagram":
        """With some columns, which no two sets differ in, taken out of each set."""
        return _tidied(
            [
                (NOTHING, 0, 0) if kind == PICK and a in columns else (kind, a, b)
                for kind, a, b in self._walk()
            ]
        )

    def _walk(self) -> Iterator[Node]:
        for low in range(0, len(self.nodes), _CHUNK):
            yield from zip(*self.nodes[low : low + _CHUNK].T.tolist(), strict=True)

    @cached_property
    def _counts(self) -> list[int]:
        counts: list[int] = []
        for kind, a, b in self._walk():
            if kind < BOTH:
                counts.append(1)
            else:
                counts.append(counts[a] * counts[b] if kind == BOTH else counts[a] + counts[b])
        return counts

    def _greatest(self, weight: Callable[[int], int]) -> list[int]:
        best: list[int] = []
        for kind, a, b in self._walk():
            if kind < BOTH:
                best.append(weight(a) if kind == PICK else 0)
            else:
                best.append(best[a] + best[b] if kind == BOTH else max(best[a], best[b]))
        return best

    @property
    def _is_small(self) -> bool:
        return self.count <= _SORTED_UP_TO and len(self.nodes) <= _CHUNK

    @cached_property
    def _sorted(self) -> list[list[int]]:
        return sorted(self._unrank(index) for index in range(self.count))

    @cached_property
    def _lists(self) -> list[list[int]]:
        return self.nodes.T.tolist()  # type: ignore[no-any-return]

    def _unrank(self, index: int) -> list[int]:
        counts, (kinds, firsts, seconds) = self._counts, self._lists
        columns, stack = [], [(len(counts) - 1, index)]
        while stack:
            node, index = stack.pop()
            kind, a, b = kinds[node], firsts[node], seconds[node]
            if kind == PICK:
                columns.append(a)
            elif kind == BOTH:
                high, low = divmod(index, counts[b])
                stack += (a, high), (b, low)
            elif kind == EITHER:
                stack.append((a, index) if index < counts[a] else (b, index - counts[a]))
        return sorted(columns)


def _tidied(nodes: Sequence[Node]) -> Diagram:
    """Without the nodes that the root does not reach or that add nothing. Node -1 is NOTHING."""
    reached = [False] * (len(nodes) + 1)
    reached[-2] = True
    for node in reversed(range(len(nodes))):
        kind, a, b = nodes[node]
        if reached[node] and kind >= BOTH:
            reached[a] = reached[b] = True
    kept: list[Node] = [(NOTHING, 0, 0)]
    moved = [0] * (len(nodes) + 1)
    for node, (kind, a, b) in enumerate(nodes):
        if not reached[node] or kind == NOTHING:
            continue
        if kind == BOTH and not (moved[a] and moved[b]):
            moved[node] = moved[a] + moved[b]
        else:
            moved[node] = len(kept)
            kept.append((kind, a, 0) if kind == PICK else (kind, moved[a], moved[b]))
    return Diagram(kept)
