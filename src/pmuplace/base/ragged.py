"""Lists of integers of unequal lengths, held in two flat arrays."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, pairwise

import numpy as np

from pmuplace.base.arrays import Bools, Ints


def distinct(values: Ints) -> Ints:
    """`np.unique` by sorting, which is several times quicker than its hashing on such numbers."""
    values = np.sort(values)
    once: Ints = values[np.append(True, values[1:] != values[:-1])[: len(values)]]
    return once


@dataclass(frozen=True, eq=False)
class Ragged:
    """List i is `item[start[i]:start[i + 1]]`."""

    start: Ints
    item: Ints

    @classmethod
    def of_lengths(cls, lengths: Ints, item: Ints) -> "Ragged":
        return cls(np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64), item)

    @classmethod
    def of_lists(cls, lists: Sequence[Sequence[int]]) -> "Ragged":
        lengths = np.fromiter(map(len, lists), np.int64, len(lists))
        return cls.of_lengths(lengths, np.fromiter(chain.from_iterable(lists), np.int64))

    @classmethod
    def of_pairs(cls, size: int, owner: Ints, item: Ints) -> "Ragged":
        """`size` lists, with each item in that of its owner, in the order given."""
        order = np.argsort(owner, kind="stable")
        return cls.of_lengths(np.bincount(owner, minlength=size), item[order])

    @classmethod
    def joined(cls, parts: Iterable["Ragged"]) -> "Ragged":
        lengths, items = zip(*((part.lengths, part.item) for part in parts), strict=True)
        return cls.of_lengths(np.concatenate(lengths), np.concatenate(items))

    def __len__(self) -> int:
        return len(self.start) - 1

    def __getitem__(self, index: int) -> Ints:
        return self.item[self.start[index] : self.start[index + 1]]

    @cached_property
    def lengths(self) -> Ints:
        return np.diff(self.start)

    @cached_property
    def owner(self) -> Ints:
        """For each item, the list that it is in."""
        return np.repeat(np.arange(len(self)), self.lengths)

    def places(self, indices: Ints) -> Ints:
        """Where in `item` the items of these lists are, list after list."""
        lengths = self.lengths[indices]
        shift = self.start[indices] - (np.cumsum(lengths) - lengths)
        places: Ints = np.repeat(shift, lengths) + np.arange(lengths.sum())
        return places

    def take(self, indices: Ints) -> "Ragged":
        """These lists, in this order."""
        return Ragged.of_lengths(self.lengths[indices], self.item[self.places(indices)])

    def only(self, keep: Bools) -> "Ragged":
        """The same lists, with only the items under a mask."""
        return Ragged.of_lengths(self.sums(keep), self.item[keep])

    def sums(self, values: Ints | Bools) -> Ints:
        """For each list, the sum of its items' values."""
        return np.diff(np.concatenate([[0], np.cumsum(values)]).astype(np.int64)[self.start])

    def transposed(self, size: int) -> "Ragged":
        """For each of `size` items, the lists that hold it, in rising order."""
        return Ragged.of_pairs(size, self.item, self.owner)

    def lists(self) -> list[list[int]]:
        items = self.item.tolist()
        return [items[low:high] for low, high in pairwise(self.start.tolist())]
