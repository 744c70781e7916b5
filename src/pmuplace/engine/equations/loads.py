"""How much a part of a cover asks of the equations that it shares with the rest.

By Hall's theorem, unknowns can be matched to equations unless some of them outnumber the equations
that hold them. The *load* on a set Q of shared equations is the greatest excess of some unknowns
over the equations outside Q that hold them. It sums up all ways to hand out the equations, so a set
of columns has one load, and is counted once, however many ways there are.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pmuplace.base.arrays import Ints
from pmuplace.engine.equations.allowance import TooWideError
from pmuplace.engine.equations.needs import DEAD, Claim, Holders

Bytes = NDArray[np.int8]
_INTACT, _WORST = 0, -1  # layers: before any event, and after the worst one if there are events
_MOST_EQUATIONS = 16  # in one claim
_MOST_TERMS = 64  # in one sum, so that it fits in a byte


class Loads(NamedTuple):
    """Some loads, numbered along the last axis.

    The first axis is the layer, and each of the others says whether one equation is in Q.
    """

    equations: tuple[int, ...]  # in rising order
    values: Bytes

    @property
    def size(self) -> int:
        return int(self.values.shape[-1])

    def take(self, numbers: Ints) -> "Loads":
        return Loads(self.equations, self.values.take(numbers, axis=-1))

    def over(self, equations: Sequence[int]) -> Bytes:
        """`values`, with an axis of length 1 for each further equation."""
        shape = [2 if equation in self.equations else 1 for equation in equations]
        return self.values.reshape(len(self.values), *shape, self.size)


def loads_of(claims: Sequence[Claim], layers: int) -> Loads:
    lists = [[claim.always, *claim.after_events] for claim in claims]
    equations = sorted({e for own in lists for unknowns in own for held in unknowns for e in held})
    if len(equations) > _MOST_EQUATIONS:
        raise TooWideError
    values = np.zeros((layers, *(2 for _ in equations), len(claims)), np.int8)

    def load(unknowns: Sequence[Holders]) -> Bytes:
        total = np.zeros(values.shape[1:-1], np.int8)
        for holders in unknowns:
            total[tuple(1 if e in holders else slice(None) for e in equations)] += 1
        return total

    for number, own in enumerate(lists):
        if any(own):
            values[_WORST, ..., number] = np.max([load(unknowns) for unknowns in own], axis=0)
            values[_INTACT, ..., number] = load(own[0])
    return Loads(tuple(equations), values)


def summed(terms: Sequence[Loads], closing: Holders) -> tuple[Loads, Ints]:
    """The distinct sums of two or more terms, number by number; and which each is, or DEAD.

    The equations that are `closing` hold nothing outside these terms, so they are left out.
    """
    if len(terms) > _MOST_TERMS:
        raise TooWideError
    equations = sorted({equation for term in terms for equation in term.equations})
    total = terms[0].over(equations)
    for term in terms[1:]:
        values = term.over(equations)
        both = total + values[_INTACT]
        if len(both) > 1:  # the event strikes one part or the other
            np.maximum(both[_WORST], total[_INTACT] + values[_WORST], out=both[_WORST])
        total = both
    for axis in reversed(range(len(equations))):
        if equations[axis] in closing:
            without, within = _halves(total, axis)
            total = np.maximum(without, within - 1)
    shared = tuple(equation for equation in equations if equation not in closing)
    for axis in range(len(shared)):
        without, within = _halves(total, axis)
        np.maximum(without, within - 1, out=without)
    loads, number = _distinct_bearable(Loads(shared, total))
    return _without_idle(loads), number


def _halves(values: Bytes, axis: int) -> tuple[Bytes, Bytes]:
    """The loads on the sets without one equation, and on those with it."""
    before: tuple[Any, ...] = (slice(None),) * (1 + axis)
    return values[*before, 0], values[*before, 1]


def _without_idle(loads: Loads) -> Loads:
    """Without the equations that make no difference to any load, each of which halves the work."""
    equations, values = list(loads.equations), loads.values
    for axis in reversed(range(len(equations))):
        without, within = _halves(values, axis)
        if np.array_equal(without, within):
            del equations[axis]
            values = without
    return Loads(tuple(equations), np.ascontiguousarray(values))


def _distinct_bearable(loads: Loads) -> tuple[Loads, Ints]:
    """A load on the empty set is an excess of unknowns that no equation can take."""
    bearable = np.flatnonzero(loads.values[_WORST].reshape(-1, loads.size)[0] == 0)
    rows = np.ascontiguousarray(loads.values.reshape(-1, loads.size).T[bearable])
    known: dict[bytes, int] = {}
    number = np.full(loads.size, DEAD)
    texts = rows.view(f"V{rows.shape[1]}").ravel().tolist()
    number[bearable] = [known.setdefault(text, len(known)) for text in texts]
    sample = np.zeros(len(known), np.int64)
    sample[number[bearable]] = bearable
    return loads.take(sample), number
