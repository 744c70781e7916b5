"""What a row or an unknown needs of a cover, as a small automaton.

Each set of columns puts a need in one of a few states. Two sets that share no column put it in a
state that follows from their own two, so a table need only remember those.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pmuplace.base.arrays import Ints
from pmuplace.covering.model import FREE, CoveringModel
from pmuplace.covering.unknowns import NO_CIRCUIT, Contingency, EquationSystem, Unknown

UNSEEN, DEAD = 0, -1  # the state without any column, and one from which no cover follows
# The states of an unknown that must survive a loss. The first column to observe it guesses whether
# it will stay ALONE. Each cover bears out just one guess, so it is still counted once.
_ONCE, _TWICE, ALONE = 1, 2, 3
_AFTER_GUESSES = [
    [UNSEEN, _ONCE, _TWICE, ALONE],
    [_ONCE, _TWICE, _TWICE, DEAD],
    [_TWICE, _TWICE, _TWICE, DEAD],
    [ALONE, DEAD, DEAD, DEAD],
]
_SAFE = 1  # no outage blinds the unknown. In each later state, the outage of one circuit does.

States = frozenset[int]
Gift = tuple[int, ...]  # the states that one column may give a need: one for each guess
Holders = frozenset[int]  # the equations that hold an unknown


class Claim(NamedTuple):
    """The unknowns that are left to the equations, each as its holders."""

    always: tuple[Holders, ...] = ()
    after_events: frozenset[tuple[Holders, ...]] = frozenset()  # in place of those


@dataclass(eq=False)
class Need:
    gives: dict[int, Gift]  # for each column
    joined: list[list[int]]  # for the states of two sets of columns, that of both together
    claims: list[Claim | None]  # for each state in which it may end, what that leaves; else None
    holders: Holders = frozenset()
    start: int = UNSEEN  # the state that fixed columns give it, if they are not in `gives`
    breadth: int = 2  # how many of its states a table tends to hold
    _transitions: dict[tuple[States, States], Ints] = field(default_factory=dict)

    def transitions(self, inside: Iterable[Gift], outside: Iterable[Gift]) -> Ints:
        """`joined`, with one state for all those that the columns still `outside` treat alike.

        The columns `inside` can give that state too, so other tables have reckoned with it.
        """
        present, future = key = self._reach(inside), self._reach(outside)
        if key not in self._transitions:
            claims = [*self.claims, None]  # the last is that of DEAD
            first, alike = dict[tuple[Claim | None, ...], int](), np.full(len(claims), DEAD)
            for state in sorted(present):
                fate = tuple(claims[self.joined[state][other]] for other in future)
                if any(claim is not None for claim in fate):
                    alike[state] = first.setdefault(fate, state)
            self._transitions[key] = alike[self.joined]
        return self._transitions[key]

    def _reach(self, gifts: Iterable[Gift]) -> States:
        """The states that the sets of some columns give."""
        reached, idle = {UNSEEN}, set()
        for gift in gifts:
            if gift not in idle:
                more = {self.joined[state][own] for state in reached for own in gift} - {DEAD}
                if more <= reached:
                    idle.add(gift)
                reached |= more
        return frozenset(reached)


def needs_of(model: CoveringModel, system: EquationSystem) -> list[Need]:
    """The needs that the fixed columns of a model leave open."""
    make = {
        Contingency.NONE: _observed,
        Contingency.LOSS: _surviving_a_loss,
        Contingency.OUTAGE: _surviving_an_outage,
    }[system.contingency]
    value, needs, implied = model.value.tolist(), [], set[frozenset[int]]()
    for columns, equations in system.unknowns:
        unknown = Unknown({j: via for j, via in columns.items() if value[j]}, equations)
        free = [j for j in columns if value[j] == FREE]
        if need := make(unknown, free):
            needs.append(need)
            if system.contingency == Contingency.OUTAGE and not equations:
                implied.update(_outage_rows(unknown, frozenset(free)))
    for given, demand in _open_rows(model.with_rows(system.rows)):
        if demand > 1 or frozenset(given) not in implied:
            needs.append(_row(given, demand))
    return needs


def _open_rows(model: CoveringModel) -> Iterator[tuple[dict[int, int], int]]:
    """Each unmet row, as what its free columns give and what it still demands."""
    short = model.demand - model.supply(model.value == 1)
    for row in np.flatnonzero(short > 0).tolist():
        entries = np.arange(model.start[row], model.start[row + 1])
        entries = entries[model.value[model.column[entries]] == FREE]
        columns, given = model.column[entries].tolist(), model.coefficient[entries].tolist()
        yield dict(zip(columns, given, strict=True)), int(short[row])


def _row(given: Mapping[int, int], demand: int) -> Need:
    """Its state is how much it has been given."""
    units = np.arange(demand + 1)
    return Need(
        gives={j: (min(amount, demand),) for j, amount in given.items()},
        joined=np.minimum(units[:, None] + units, demand).tolist(),
        claims=[Claim() if amount == demand else None for amount in units],
        breadth=demand + 1,
    )


def _unobserved(holders: Holders) -> Claim | None:
    return Claim((holders,)) if holders else None


def _observed(unknown: Unknown, free: list[int]) -> Need | None:
    if len(free) < len(unknown.columns):
        return None
    holders = frozenset(unknown.equations)
    return Need(
        dict.fromkeys(free, (1,)), [[0, 1], [1, 1]], [_unobserved(holders), Claim()], holders
    )


def _surviving_a_loss(unknown: Unknown, free: list[int]) -> Need | None:
    """A column that is ALONE makes the claim itself, for all the unknowns that its loss blinds."""
    if len(unknown.columns) - len(free) > 1:
        return None
    holders = frozenset(unknown.equations)
    guesses: Gift = (_ONCE, ALONE) if holders else (_ONCE,)
    gives = dict.fromkeys(unknown.columns, guesses)
    claims = [_unobserved(holders), None, Claim(), Claim()]
    return Need(gives, _AFTER_GUESSES, claims, holders, breadth=len(claims))


def _surviving_an_outage(unknown: Unknown, free: list[int]) -> Need | None:
    circuits = sorted(set(unknown.columns.values()) - {NO_CIRCUIT})
    state_of = {via: state for state, via in enumerate([NO_CIRCUIT, *circuits], _SAFE)}
    fixed = {state_of[unknown.columns[j]] for j in unknown.columns.keys() - free}
    if _SAFE in fixed or len(fixed) > 1:
        return None

    def claim(always: tuple[Holders, ...], outages: Iterable[int]) -> Claim | None:
        left = [frozenset(e for e, via in unknown.equations.items() if via != c) for c in outages]
        return Claim(always, frozenset(zip(left))) if all([*always, *left]) else None

    holders, states = frozenset(unknown.equations), np.arange(len(state_of) + 1)
    first, second = states[:, None], states
    adds_nothing = (first == second) | (first == UNSEEN) | (second == UNSEEN)
    return Need(
        gives={j: (state_of[unknown.columns[j]],) for j in free},
        joined=np.where(adds_nothing, np.maximum(first, second), _SAFE).tolist(),
        claims=[
            claim((holders,), set(unknown.equations.values()) - {NO_CIRCUIT}),
            Claim(),
            *(claim((), [circuit]) for circuit in circuits),
        ],
        holders=holders,
        start=max(fixed, default=UNSEEN),
    )


def _outage_rows(unknown: Unknown, free: frozenset[int]) -> Iterator[frozenset[int]]:
    """The free columns of the rows that an open need without equations stands for."""
    yield free
    for circuit in set(unknown.columns.values()) - {NO_CIRCUIT}:
        if all(j in free or via == circuit for j, via in unknown.columns.items()):
            yield frozenset(j for j in free if unknown.columns[j] != circuit)
