"""The canonical form of a family, against its listed sets."""

import random
from itertools import combinations, product

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pmuplace.covering.canonical import canonical
from pmuplace.covering.diagram import Diagram
from pmuplace.covering.family import Family

COLUMNS = 9


def family_of(diagrams):
    whole = Family(np.zeros(COLUMNS, bool), tuple(diagrams))
    return whole.narrowed(dict(enumerate(whole.choices)))


def listed(choice):
    return {frozenset(choice.at(k)) for k in range(choice.count)}


def is_product(choice):
    sets, columns = listed(choice), choice.columns
    sides = (set(side) for n in range(1, len(columns)) for side in combinations(columns, n))
    return any(
        len({s & own for s in sets}) * len({s - own for s in sets}) == len(sets) for own in sides
    )


@given(seed=st.integers(0, 2**32))
def test_two_drawings_of_one_family_get_the_same_nodes(seed):
    draw = random.Random(seed)
    columns, cut = draw.sample(range(COLUMNS), COLUMNS), draw.randint(2, 7)
    parts = []
    for own in columns[:cut], columns[cut:]:
        subsets = [s for n in range(len(own) + 1) for s in combinations(own, n)]
        parts.append(draw.sample(subsets, draw.randint(2, min(40, len(subsets)))))
    sets = [first + second for first, second in product(*parts)]
    draw.shuffle(sets)
    apart, _ = canonical(family_of(map(Diagram.of_sets, parts)))
    together, _ = canonical(family_of([Diagram.of_sets(sets)]))
    assert [c.nodes.tolist() for c in apart.choices] == [c.nodes.tolist() for c in together.choices]
    found = [np.flatnonzero(together.at(k)).tolist() for k in range(together.count)]
    assert sorted(found) == sorted(map(sorted, sets))
    assert all(Diagram(choice.nodes).count == choice.count for choice in together.choices)
    assert not any(map(is_product, together.choices))
