"""A form for a family that depends only on its covers, and not on how they were found.

Each choice is split into independent factors, which is possible in one way only. A factor is then
drawn by deciding one column at a time, and splitting what is left again.
"""

import random
from dataclasses import replace
from functools import cache

from pmuplace.covering.diagram import BOTH, EITHER, NOTHING, PICK, Diagram, Node
from pmuplace.covering.family import Family

_MOST_SETS = 10_000  # in a factor that is drawn again; with many more that can take minutes
_FEW_SETS = 8  # these are just listed
_LOPSIDED = 16  # as are those of which no column splits off one part in so many
_PRIME = 2**127 - 1  # so large that two values never agree by chance


def canonical(family: Family) -> tuple[Family, list[Diagram]]:
    """The same covers, and those of the new choices that were too large to be drawn again."""
    choices, large = [], []
    for factor in (factor for choice in family.choices for factor in factors(choice)):
        if factor.count > _MOST_SETS:
            large.append(factor)
        else:
            choices.append(_Drawing().of(factor))
    return replace(family, choices=(*choices, *large)), large


def factors(choice: Diagram) -> list[Diagram]:
    """The smallest independent choices of which `choice` is the product, by their first column.

    Give each column a random weight, and each set the product of its columns' weights. A change in
    one column's weight then changes the weighted shares of the columns of its factor, and no others
    (Shpilka and Volkovich, ICALP 2010). No column may be in all sets.
    """
    if choice.count in (2, 3, 5, 7):  # a prime number is no product
        return [choice]
    nodes, left, groups = choice.nodes.tolist(), set(choice.columns), []
    shares = _shares(nodes, changed=None)
    while left:
        changed = _shares(nodes, changed=min(left))
        groups.append({j for j in left if changed[j] != shares[j]})
        left -= groups[-1]
    return [choice] if len(groups) == 1 else [choice.projected(group) for group in groups]


@cache
def _weight(column: int) -> int:
    return random.Random(column).randrange(_PRIME)


def _totals(nodes: list[Node], changed: int | None = None) -> list[int]:
    """For each node, the weight of its sets. The `changed` column weighs double."""
    totals: list[int] = []
    for kind, a, b in nodes:
        if kind == NOTHING:
            totals.append(1)
        elif kind == PICK:
            totals.append(2 * _weight(a) if a == changed else _weight(a))
        else:
            totals.append(
                (totals[a] * totals[b] if kind == BOTH else totals[a] + totals[b]) % _PRIME
            )
    return totals


def _shares(nodes: list[Node], changed: int | None) -> dict[int, int]:
    """For each column, the weight of the sets that hold it over that of all, modulo the prime."""
    totals, shares = _totals(nodes, changed), dict[int, int]()
    outside = [0] * (len(nodes) - 1) + [pow(totals[-1], -1, _PRIME)]
    for node in reversed(range(len(nodes))):
        (kind, a, b), rest = nodes[node], outside[node] % _PRIME
        if kind == PICK:
            shares[a] = (shares.get(a, 0) + rest * totals[node]) % _PRIME
        elif kind != NOTHING:
            outside[a] += rest * totals[b] if kind == BOTH else rest
            outside[b] += rest * totals[a] if kind == BOTH else rest
    return shares


class _Drawing:
    """The nodes of one diagram, each made once."""

    def __init__(self) -> None:
        self._nodes: dict[Node, int] = {(NOTHING, 0, 0): 0}
        self._by_total: dict[int, int] = {}  # the node of each factor, by the weight of its sets

    def of(self, factor: Diagram) -> Diagram:
        self._decided(factor)
        return Diagram(list(self._nodes), factor.columns, factor.count)

    def _decided(self, factor: Diagram) -> int:
        """The sets with the column that splits them most evenly, or else those without it."""
        if (count := factor.count) > _FEW_SETS:
            fewer = {j: min(sets, count - sets) for j, sets in factor.holding.items()}
            column = max(factor.columns, key=fewer.__getitem__)
            if _LOPSIDED * fewer[column] >= count:
                sides = (factor.given({column: value}) for value in (True, False))
                return self._joined(EITHER, [self._product(side) for side in sides if side])
        sets = sorted(map(factor.at, range(count)))
        return self._joined(EITHER, [self._joined(BOTH, self._picks(own)) for own in sets])

    def _product(self, diagram: Diagram) -> int:
        always, choice = diagram.settled()
        parts = self._picks(always)
        for factor in factors(choice) if choice else ():
            total = _totals(factor.nodes.tolist())[-1]
            if total not in self._by_total:
                self._by_total[total] = self._decided(factor)
            parts.append(self._by_total[total])
        return self._joined(BOTH, parts)

    def _picks(self, columns: list[int]) -> list[int]:
        return [self._node(PICK, column, 0) for column in columns]

    def _joined(self, kind: int, parts: list[int]) -> int:
        """No parts at all are the empty set."""
        joined, *others = parts or [0]
        for part in others:
            joined = self._node(kind, joined, part)
        return joined

    def _node(self, kind: int, a: int, b: int) -> int:
        return self._nodes.setdefault((kind, a, b), len(self._nodes))
