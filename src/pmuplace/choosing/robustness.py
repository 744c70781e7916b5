"""The fewest buses lost to the worst failure of one site in one state, and then on average.

A failure's loss is a sum of terms, each of which depends on a few subnetworks. Subnetworks that no
failure couples are ranked apart. Coupled ones are swept in turn, remembering only what later terms
need, so that even a long chain of them is ranked exactly.
"""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from pmuplace.base.budget import Progress
from pmuplace.choosing.levels import Levels, Piece, Sets, combinations, leading, level
from pmuplace.choosing.losses import Loss, losses
from pmuplace.choosing.ranking import Chosen, Comparison, Value, searched
from pmuplace.covering.diagram import Diagram
from pmuplace.covering.family import Family
from pmuplace.observability.equations import Equations
from pmuplace.study.study import Study

Key = tuple[int, Fraction]  # the worst loss, and the sum over the states of the mean loss
Outcomes = dict[tuple[int, int], Levels]  # by worst loss and number of PMUs: the summed loss


class _Group(NamedTuple):
    """Coupled choices, in the order of the sweep, and all terms that depend on them."""

    choices: list[Diagram]
    terms: list[Loss]


class _State(NamedTuple):
    """All that the rest of a sweep needs to know of the options taken so far."""

    chosen: Chosen  # among the columns of terms that are not yet known
    lost: frozenset[tuple[int, int]]  # so far, by each failure that has terms to come
    worst: int
    pmus: int


class Robustness:
    """The criterion `robustness`."""

    names: tuple[str, ...] = ("worst_loss", "mean_loss")

    def __init__(self, study: Study) -> None:
        self._states = [(scenario, Equations.of(scenario)) for scenario in study.scenarios]
        notes = {
            "With pmu_loss no single failure loses a bus, so robustness is a tie.": study.pmu_loss,
            "Each failure is tried in every state: the worst and the mean are over all of them.": (
                study.states
            ),
        }
        self.notes = tuple(note for note, applies in notes.items() if applies)

    def values(self, key: Key) -> tuple[Value, ...]:
        return key[0], float(key[1] / len(self._states))

    def pieces(self, family: Family, comparison: Comparison) -> Iterator[tuple[Key, Piece]]:
        certain, terms = losses(family, self._states)
        groups, floor = _groups(family, terms), max(certain.values(), default=0)
        swept = []
        for done, group in enumerate(groups):
            comparison.budget.report(Progress("robustness", done, len(groups), unit="groups"))
            swept.append(_sweep(group, certain, floor, comparison))
        floor = max([floor, *(min(outcomes)[0] for outcomes in swept if outcomes)])
        results = [
            outcomes or _search(group, certain, floor, comparison)
            for group, outcomes in zip(groups, swept, strict=True)
        ]
        floor = max([floor, *(min(outcomes)[0] for outcomes in results)])
        higher = {worst for outcomes in results for worst, _ in outcomes if worst > floor}
        for worst in floor, *sorted(higher):
            for mean, piece in _by_mean(family, results, worst, certain.total()):
                yield (worst, mean), piece


def _by_mean(
    family: Family, results: list[Outcomes], worst: int, certain: int
) -> Iterator[tuple[Fraction, Piece]]:
    """The placements in which no failure loses more than `worst`, by rising mean loss."""
    # Only the first group's options can differ in their number of PMUs.
    first, *others = [_up_to(outcomes, worst) for outcomes in results] or [{0: {0: Sets().add()}}]
    fixed = int(family.always.sum()) + sum(min(by_size) for by_size in others)
    rest = [by_size[min(by_size)] for by_size in others]

    def of_size(pmus: int) -> Iterator[tuple[Fraction, Piece]]:
        for amount, piece in combinations(family, [first[pmus], *rest]):
            yield Fraction(certain + amount, fixed + pmus or 1), piece

    return iter(heapq.merge(*map(of_size, first), key=lambda item: item[0]))


def _up_to(outcomes: Outcomes, most: int) -> dict[int, Levels]:
    by_size: dict[int, Levels] = defaultdict(dict)
    for (worst, pmus), levels in outcomes.items():
        if worst <= most:
            for amount, sets in levels.items():
                level(by_size[pmus], amount).add(sets)
    return by_size


def _groups(family: Family, terms: list[Loss]) -> list[_Group]:
    """The choices that must be ranked together. Those of uneven size share the first group."""
    links: dict[int, set[int]] = defaultdict(set)  # a failure, or -1 for size -> choices
    by_failure: dict[int, list[Loss]] = defaultdict(list)
    for term in terms:
        links[term.failure].update(family.choice_of[j] for j in term.scope)
        by_failure[term.failure].append(term)
    for place, choice in enumerate(family.choices):
        if choice.greatest(lambda _: 1) != -choice.greatest(lambda _: -1):
            links[-1].add(place)
    links_at: dict[int, list[int]] = defaultdict(list)
    for link, places in sorted(links.items()):
        for place in places:
            links_at[place].append(link)
    groups, seen, used = [], set[int](), set[int]()
    for seed in *sorted(links[-1]), *range(len(family.choices)):
        group, waiting = _Group([], []), [seed]
        while waiting:  # depth first and dead ends first, so that little is left half done
            if (place := waiting.pop()) in seen:
                continue
            seen.add(place)
            group.choices.append(family.choices[place])
            for link in set(links_at[place]) - used:
                used.add(link)
                group.terms.extend(by_failure[link])
                waiting += sorted(links[link], key=lambda at: (-len(links_at[at]), -at))
        if group.choices:
            groups.append(group)
    return groups


def _sweep(
    group: _Group, certain: Counter[int], floor: int, comparison: Comparison
) -> Outcomes | None:
    """The best outcomes of a group, exactly; None if that takes too many states or too long."""
    step_of = {j: step for step, choice in enumerate(group.choices) for j in choice.columns}
    due: list[list[Loss]] = [[] for _ in group.choices]
    last_of_failure: Counter[int] = Counter()
    last_of_column: Counter[int] = Counter()
    for term in group.terms:
        step = max(map(step_of.__getitem__, term.scope))
        due[step].append(term)
        last_of_failure[term.failure] = max(last_of_failure[term.failure], step)
        for j in term.scope:
            last_of_column[j] = max(last_of_column[j], step)

    def advanced(state: _State, option: list[int], step: int) -> tuple[_State, int]:
        chosen, lost, added = state.chosen.union(option), dict(state.lost), 0
        for term in due[step]:
            if buses := term(chosen):
                lost[term.failure] = lost.get(term.failure, 0) + buses
                added += buses
        return _State(
            frozenset(j for j in chosen if last_of_column[j] > step),
            frozenset(item for item in lost.items() if last_of_failure[item[0]] > step),
            max(state.worst, _worst(lost.items(), certain)),
            state.pmus + len(option),
        ), added

    states = {_State(frozenset(), frozenset(), floor, 0): leading({0: Sets().add()}, 1)}
    for step, choice in enumerate(group.choices):
        if len(states) * choice.count > comparison.limit:
            return None
        reached: dict[_State, Levels] = defaultdict(dict)
        for option in map(choice.at, range(choice.count)):
            if comparison.must_stop():
                return None
            for state, levels in states.items():
                after, added = advanced(state, option, step)
                for amount, sets in levels.items():
                    level(reached[after], amount + added).add(sets, *option)
        states = {state: leading(levels, comparison.top) for state, levels in reached.items()}
    return {(state.worst, state.pmus): levels for state, levels in states.items()}


def _search(group: _Group, certain: Counter[int], floor: int, comparison: Comparison) -> Outcomes:
    terms_at: dict[int, list[Loss]] = defaultdict(list)
    for term in group.terms:
        for j in term.scope:
            terms_at[j].append(term)

    def score(current: Chosen, candidates: Sequence[Chosen]) -> Iterator[tuple[int, int]]:
        now: Counter[int] = Counter()
        for term in group.terms:
            now[term.failure] += term(current)
        for candidate in candidates:
            lost = now.copy()
            for term in {term for j in candidate ^ current for term in terms_at[j]}:
                lost[term.failure] += term(candidate) - term(current)
            yield max(floor, _worst(lost.items(), certain)), lost.total()

    outcomes: Outcomes = defaultdict(dict)
    for (worst, amount), columns in searched(group.choices, score, comparison):
        level(outcomes[worst, len(columns)], amount).add(*columns)
    return outcomes


def _worst(lost: Iterable[tuple[int, int]], certain: Counter[int]) -> int:
    return max((certain[failure] + buses for failure, buses in lost), default=0)
