"""The smallest tables: one for each column, in sets that share nothing with each other."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pmuplace.engine.equations.needs import UNSEEN, Gift, Need

NO_COLUMN = -1


class Leaf(NamedTuple):
    """A column and the needs that it serves; or, without a column, the start of one need."""

    column: int
    gives: dict[int, Gift]  # for each need

    @property
    def ways(self) -> int:
        """To choose the column, with all its guesses."""
        return math.prod(map(len, self.gives.values()))


def components(needs: Sequence[Need]) -> Iterator[list[Leaf]]:
    """The leaves of each set of needs that shares no column and no equation with the others."""
    gives: dict[int, dict[int, Gift]] = {}
    holds: dict[int, list[int]] = {}
    for index, need in enumerate(needs):
        for column, given in need.gives.items():
            gives.setdefault(column, {})[index] = given
        for equation in need.holders:
            holds.setdefault(equation, []).append(index)
    seen = set()
    for seed in range(len(needs)):
        if seed in seen:
            continue
        seen.add(seed)
        found, leaves = [seed], list[Leaf]()
        for index in found:
            need = needs[index]
            columns = [Leaf(j, gives.pop(j)) for j in need.gives if j in gives]
            leaves += columns
            if need.start != UNSEEN or not need.gives:
                leaves.append(Leaf(NO_COLUMN, {index: (need.start,)}))
            linked = [other for leaf in columns for other in leaf.gives]
            linked += (other for equation in need.holders for other in holds.pop(equation, ()))
            found += sorted(set(linked) - seen)
            seen.update(linked)
        if len(leaves) == 1:  # only a join judges a need
            leaves.append(Leaf(NO_COLUMN, {seed: (UNSEEN,)}))
        yield leaves
