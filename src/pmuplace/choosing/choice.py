"""`choose`: from all optimal placements to the one to build."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cache
from itertools import chain
from typing import NamedTuple

from pmuplace.base.arrays import Bools
from pmuplace.base.budget import Budget
from pmuplace.base.wording import counted, listed, plural
from pmuplace.choosing.criteria import Wish, make_criterion
from pmuplace.choosing.ranking import Comparison, Criterion, Key, Value
from pmuplace.covering.family import Family, Status
from pmuplace.errors import InputError
from pmuplace.output.exports import placement_cells
from pmuplace.output.purchase import purchase_table
from pmuplace.output.spreadsheet import Table
from pmuplace.placements import Placements
from pmuplace.results.result import Placement, require_placements
from pmuplace.solver import make_budget
from pmuplace.study.keywords import whole_number

DEFAULT_ENUMERATE_LIMIT = 50_000


class Ranked(NamedTuple):
    """A placement, and its value for each criterion."""

    placement: Placement
    values: Mapping[str, Value]


@dataclass(frozen=True, eq=False, repr=False)
class Choice:
    """The best placements by some criteria, and how much of that is proved."""

    ranking: tuple[Ranked, ...]  # the best first
    best_found: tuple[str, ...]  # the values that are only the best that a search found
    ties: int | None  # the placements with the values of the first; None unless `exact`
    stopped: bool  # by the time limit or Ctrl-C
    notes: tuple[str, ...]  # what the values assume
    _among: Placements = field(kw_only=True)

    @property
    def placement(self) -> Placement:
        return self.ranking[0].placement

    @property
    def values(self) -> Mapping[str, Value]:
        return self.ranking[0].values

    @property
    def sori(self) -> int:
        """The chosen placement's own."""
        return int(self._among.study.site_sori[self._cover].sum())

    @property
    def cost(self) -> Decimal:
        """What its new sites cost; without `costs` and `prices`, their number."""
        return self._among.cost

    @property
    def exact(self) -> bool:
        """Whether it is proved that no optimal placement ranks higher."""
        return self.ties is not None

    def table(self) -> Table:
        """The ranking, a row for each placement."""
        placements = [ranked.placement for ranked in self.ranking]
        pmus, cells = placement_cells(self._among.study, placements, max(map(len, placements)))
        proof = ("exact" if self.exact else "best found", str(self._among.status))
        rows = [
            (place + 1, *ranked.values.values(), *proof, *cells[place])
            for place, ranked in enumerate(self.ranking)
        ]
        columns = _distinct(["rank", *self.values, "proof", "status", *pmus])
        return Table("ranking", tuple(columns), rows)

    def site_table(self) -> Table:
        """The chosen sites: where each is, what it measures and what it costs."""
        return purchase_table(self._among.study, self.placement)

    def measurements(self, *, equations: bool = False) -> Table:
        """Its phasors; with `equations`, the flow meters and zero-injection equations too."""
        return self._among.measurements(self.placement, equations=equations)

    def narrowed(self) -> Placements:
        """The result with only the chosen placement, to roll out, draw or save."""
        among, cover = self._among, self._cover
        sites, family = among.study.catalogue, among.family
        taken = cover & family.varied
        # A site that costs nothing may still be optional once all the chosen ones are taken.
        optional = family.given(dict.fromkeys(taken.nonzero()[0].tolist(), True)).varied
        return Placements(
            among.network,
            among.study,
            replace(family, always=cover, choices=()),
            sites.named(sites.mask(among.included) | taken),
            sites.named(sites.mask(among.excluded) | optional),
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write that result, from which `load` and every command go on."""
        self.narrowed().save(path)

    @property
    def _cover(self) -> Bools:
        return self._among.study.catalogue.mask(self.placement)

    def __repr__(self) -> str:
        values = ", ".join(f"{name} {value_text(value)}" for name, value in self.values.items())
        values = values or "the only placement"
        claim = "exact" if self.exact else "best found"
        noun = plural(self._among.study.catalogue.noun, len(self.placement))
        return f"<Choice of {noun} {listed(self.placement)}: {values} ({claim})>"


def value_text(value: Value) -> str:
    return f"{value:.9g}" if isinstance(value, float) else str(value)


def choose(
    best: Placements,
    *criteria: Wish,
    top: int = 1,
    time_limit: float | None = None,
    enumerate_limit: int = DEFAULT_ENUMERATE_LIMIT,
) -> Choice:
    """The `top` best of the optimal placements. Each criterion breaks the ties of the one before.

    A criterion is one of:

    - a mapping of site, bus or selector to weight, `"generators"`, `"sori"` or `Critical(buses)`:
      the greatest sum;
    - `"robustness"`: the fewest buses lost to the worst failure of one site, then on average;
    - `"variance"` or `Variance(voltage=, current=)`: the least mean variance of the estimate;
    - a function from a placement to a number: the least value.

    Sums are always exact. The others are exact where no more than `enumerate_limit` placements
    must be compared together. Beyond that, and after `time_limit` seconds or Ctrl-C, the result
    is the best found: see its `exact`. A result with one placement needs no criterion.
    """
    budget = make_budget(time_limit)
    require_placements(best, "choose")
    made = [make_criterion(best.study, wish) for wish in criteria]
    return choose_by(best, made, top, enumerate_limit, budget)


def choose_by(
    best: Placements, criteria: Sequence[Criterion], top: int, limit: int, budget: Budget
) -> Choice:
    """`choose`, for criteria that are made already."""
    require_criteria(best, criteria, "at least one criterion")
    if not whole_number("top", top) or not whole_number("enumerate_limit", limit):
        raise InputError(f"{'enumerate_limit' if top else 'top'} is 1 or more, not 0.")
    ranker = _Ranker(criteria, limit, budget)
    with budget.catching_interrupt():
        found, ties = ranker.ranked(best.family, 0, top)
    if budget.halted() and not ranker.stopped:
        raise KeyboardInterrupt  # nothing in the result would show it
    names = _distinct([name for criterion in criteria for name in criterion.names])
    ranking = []
    for keys, cover in found:
        values = [v for c, key in zip(criteria, keys, strict=True) for v in c.values(key)]
        placement = best.study.catalogue.named(cover)
        ranking.append(Ranked(placement, dict(zip(names, values, strict=True))))
    exact = ranker.exact_criteria if best.status == Status.COMPLETE else 0
    best_found = tuple(names[sum(len(criterion.names) for criterion in criteria[:exact]) :])
    notes = tuple(dict.fromkeys(note for criterion in criteria for note in criterion.notes))
    is_exact = best.status == Status.COMPLETE and not best_found
    return Choice(
        tuple(ranking), best_found, ties if is_exact else None, ranker.stopped, notes, _among=best
    )


def require_criteria(best: Placements, criteria: Sequence[object], wanted: str) -> None:
    """Raise `InputError` if there are placements to choose among, and nothing to choose by."""
    if not criteria and best.count_at_least > 1:
        among = counted(best.count_at_least, "placement")
        raise InputError(f"there is nothing to choose by among {among}. Give {wanted}.")


_Found = list[tuple[tuple[Key, ...], Bools]]


class _Ranker:
    """Each criterion cuts a family into pieces of equal rank, and the next ranks inside them."""

    def __init__(self, criteria: Sequence[Criterion], limit: int, budget: Budget) -> None:
        self._criteria, self._limit, self._budget = criteria, limit, budget
        self.exact_criteria, self.stopped = len(criteria), False

    def ranked(self, family: Family, depth: int, top: int) -> tuple[_Found, int]:
        """The best covers by the criteria from `depth` on, and how many tie with the first."""
        if depth == len(self._criteria):
            return [((), family.at(index)) for index in range(min(top, family.count))], family.count
        # A search moves only to do better, so in a tie the later criteria keep their say.
        start = cache(lambda: self.ranked(family, depth + 1, 1)[0][0][1])
        comparison = Comparison(top, self._limit, self._budget, start)
        found: dict[bytes, tuple[tuple[Key, ...], Bools]] = {}
        ties: Counter[tuple[Key, ...]] = Counter()
        keys: list[Key] = []
        for key, piece in self._criteria[depth].pieces(family, comparison):
            if len(found) >= top:
                # One more piece of a tie matters to the count of ties, or to a later criterion.
                matters = key == keys[0 if depth + 1 == len(self._criteria) else -1]
                if not matters or comparison.must_stop():
                    break
            keys.append(key)
            inside, tied = self.ranked(piece(), depth + 1, top)
            ties[key, *inside[0][0]] += tied
            for later, cover in inside:
                found.setdefault(cover.tobytes(), ((key, *later), cover))
        self.stopped |= comparison.stopped
        if not comparison.exact:
            self.exact_criteria = min(self.exact_criteria, depth)
        best = sorted(found.values(), key=lambda item: item[0])[:top]
        return best, ties[best[0][0]]


def _distinct(names: Sequence[str]) -> list[str]:
    """`weight`, `weight_2` and so on."""
    distinct: dict[str, None] = {}
    for name in names:
        numbered = (f"{name}_{number}" for number in range(2, len(names) + 2))
        distinct[next(new for new in chain([name], numbered) if new not in distinct)] = None
    return list(distinct)
